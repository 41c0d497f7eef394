//! The compiled model is the typed one: tapes against a plain evaluation of the syntax tree.

use hopfold_model::{Field, Interval, Model};
use proptest::{prelude::*, test_runner::RngSeed};

/// The first two are states and the others parameters.
const NAMES: [&str; 5] = ["x", "y", "a", "b", "w"];

#[derive(Debug, Clone)]
enum Tree {
    Name(usize),
    Number(f64),
    Call(&'static str, Box<Tree>),
    Binary(char, Box<Tree>, Box<Tree>),
}

fn op(a: &Tree, sign: char, b: &Tree) -> Tree {
    Tree::Binary(sign, a.clone().into(), b.clone().into())
}

fn call(name: &'static str, a: &Tree) -> Tree {
    Tree::Call(name, a.clone().into())
}

impl Tree {
    fn text(&self) -> String {
        match self {
            Tree::Name(k) => NAMES[*k].to_owned(),
            Tree::Number(value) => format!("({value:e})"),
            Tree::Call(name, a) => format!("{name}({})", a.text()),
            Tree::Binary('M', a, b) => format!("max({}, {})", a.text(), b.text()),
            Tree::Binary(sign, a, b) => format!("({} {sign} {})", a.text(), b.text()),
        }
    }

    /// The value, with a bound on what rounding has done to it; nothing if any part is undefined or out of range.
    fn value(&self, at: &[f64; 5]) -> Option<(f64, f64)> {
        let spread = |f: &dyn Fn(f64, f64) -> f64, (a, da): (f64, f64), (b, db): (f64, f64)| {
            let corners = [f(a - da, b - db), f(a - da, b + db), f(a + da, b - db), f(a + da, b + db)];
            let (value, errors) = (f(a, b), corners.map(|corner| (corner - f(a, b)).abs()));
            let error = errors.iter().sum::<f64>() + 4.0 * f64::EPSILON * value.abs();
            let has_digits = da <= 0.1 * a.abs() && db <= 0.1 * b.abs();
            let underflows = value.abs() < 1e-100 && (value != 0.0 || (a != 0.0 && b != 0.0));
            (has_digits && !underflows && error < 1e100 && value.abs() < 1e100).then_some((value, error))
        };
        let literal = |value: f64| (value, f64::EPSILON * value.abs());
        match self {
            Tree::Name(k) => Some(literal(at[*k])),
            Tree::Number(value) => Some(literal(*value)),
            Tree::Call(name, a) => {
                let function = match *name {
                    "exp" => f64::exp,
                    "ln" => f64::ln,
                    "log10" => f64::log10,
                    "sqrt" => f64::sqrt,
                    "tanh" => f64::tanh,
                    "atan" => f64::atan,
                    _ => f64::abs,
                };
                spread(&|a, _| function(a), a.value(at)?, (1.0, 0.0))
            }
            Tree::Binary(sign, a, b) => {
                let operation = |a: f64, b: f64| match sign {
                    '+' => a + b,
                    '-' => a - b,
                    '*' => a * b,
                    '/' => a / b,
                    '^' => a.powf(b),
                    _ => a.max(b),
                };
                spread(&operation, a.value(at)?, b.value(at)?)
            }
        }
    }
}

/// From 1e-12 to 1e12, with one to three digits.
fn constants() -> impl Strategy<Value = f64> {
    let exponents = prop_oneof![-14..10, -2..1];
    (1..1000, exponents).prop_map(|(digits, exponent)| format!("{digits}e{exponent}").parse().unwrap())
}

/// The shapes that models have: rate laws, balances, thresholds, and quotients that are 0/0 or only look so.
fn trees() -> impl Strategy<Value = Tree> {
    let names = || (0..NAMES.len()).prop_map(Tree::Name);
    prop_oneof![2 => names(), 1 => constants().prop_map(Tree::Number)].prop_recursive(3, 12, 2, move |inner| {
        let parts = (inner.clone(), inner, names(), constants().prop_map(Tree::Number), 1..6, 0..20usize);
        parts.prop_map(|(u, v, name, k, n, shape)| {
            let (one, n, gap) = (Tree::Number(1.0), Tree::Number(f64::from(n)), op(&name, '-', &u));
            let secant = |f: &dyn Fn(&Tree) -> Tree| op(&op(&f(&name), '-', &f(&u)), '/', &gap);
            match shape {
                0..5 => op(&u, ['+', '-', '*', '/', 'M'][shape], &v),
                5 => op(&op(&name, '^', &n), '/', &op(&op(&k, '^', &n), '+', &op(&name, '^', &n))),
                6 => op(&op(&op(&op(&u, '-', &v), '+', &op(&k, '*', &name)), '-', &Tree::Name(2)), '/', &name),
                7 => op(&name, '/', &op(&name, '+', &op(&k, '*', &call("exp", &op(&Tree::Number(-50.0), '/', &u))))),
                8 => op(&name, '/', &op(&name, '+', &op(&op(&u, '-', &one), 'M', &Tree::Number(0.0)))),
                9 => op(&gap, '/', &op(&one, '-', &call("exp", &op(&gap, '/', &k)))),
                10 => op(&op(&gap, '+', &k), '/', &op(&one, '-', &call("exp", &gap))),
                11 => op(&call("tanh", &op(&k, '*', &name)), '/', &name),
                12 => secant(&|z| call("exp", z)),
                13 => secant(&|z| call("ln", z)),
                14 => secant(&|z| call("sqrt", z)),
                15 => secant(&|z| op(z, '^', &n)),
                16 => secant(&|z| op(z, '^', &Tree::Name(4))),
                17 => op(&name, '*', &u),
                18 => call("log10", &call("abs", &u)),
                _ => call("atan", &u),
            }
        })
    })
}

fn compiled(tree: &Tree, at: &[f64; 5], free: bool) -> (Field, Vec<f64>) {
    let text = format!("x' = {}\ny' = a + b + w\na = 0\nb = 0\nw = 0", tree.text());
    let field = Model::parse(&text).unwrap().field(&at[2..], if free { &[0, 1, 2] } else { &[] });
    let inputs = at[..field.inputs()].to_vec();
    (field, inputs)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, max_shrink_iters: 200, max_global_rejects: 200_000, ..Default::default() })]

    #[test]
    fn tapes_have_the_value_of_the_syntax_tree(
        tree in trees(),
        at in prop::array::uniform5(prop_oneof![4 => constants(), 1 => constants().prop_map(|it| -it)]),
        free in any::<bool>(),
    ) {
        let plain = tree.value(&at).filter(|(value, error)| *error <= 1e-10 * value.abs());
        prop_assume!(plain.is_some());
        let ((expected, error), (field, inputs), text) = (plain.unwrap(), compiled(&tree, &at, free), tree.text());
        let agrees = |found: f64| (found - expected).abs() <= 1e-7 * expected.abs();
        let found = field.evaluator().evaluate(&inputs)[0];
        prop_assert!(agrees(found), "{text} = {found}, not {expected}");

        let (per_capita, factored) = field.per_capita();
        let product = at[0] * per_capita.evaluator().evaluate(&inputs)[0];
        prop_assert!(!factored[0] || agrees(product), "x times its share of {text} = {product}, not {expected}");

        let (mut enclosure, point) = (field.enclosure(), inputs.iter().map(|&x| Interval::point(x)).collect::<Vec<_>>());
        prop_assert!(enclosure.enclose(&point, false));
        let range = enclosure.rates()[0];
        prop_assert!(range.low <= expected + error && expected - error <= range.high, "{text}: {range:?} lacks {expected}");
    }

    #[test]
    fn narrowing_keeps_every_zero(tree in trees(), at in prop::array::uniform5(0.1..9.0), reach in [0.0..3.0, 0.0..3.0]) {
        // The expression less its own value at a point has a zero there.
        let mut at_point = tree.text();
        for k in 0..2 {
            let (name, value) = (NAMES[k], format!("({})", at[k]));
            at_point = at_point.replace("exp", "EXP").replace("max", "MAX").replace(name, &value).to_lowercase();
        }
        prop_assume!(tree.value(&at).is_some());
        let text = format!("x' = {} - {at_point}\ny' = a + b + w\na = 0\nb = 0\nw = 0", tree.text());
        let field = Model::parse(&text).unwrap().field(&at[2..], &[]);
        let mut sides = [0, 1].map(|k| Interval::new(at[k].next_down() - reach[k], at[k].next_up() + reach[1 - k]));
        prop_assert!(field.enclosure().narrow(&mut sides, &[0]), "{text}");
        prop_assert!((0..2).all(|k| sides[k].low <= at[k].next_up() && at[k].next_down() <= sides[k].high), "{text}");
    }
}

fn field(text: &str) -> Field {
    let model = Model::parse(&text.replace(';', "\n")).unwrap();
    model.field(&model.parameters().iter().map(|it| it.default.unwrap()).collect::<Vec<_>>(), &[])
}

#[test]
fn what_only_looks_like_zero_over_zero_is_left_alone() {
    let rate = |text: &str, x: f64| field(text).evaluator().evaluate(&[x])[0];
    assert_eq!(rate("x' = x^4/(1e-6^4 + x^4)", 0.0), 0.0);
    assert_eq!(rate("x' = (x - y - a + b + c*w)/w; y = 2; a = 1; b = 5; c = 3; w = 4", 6.0), 5.0);
    assert!(rate("x' = (x + 1e-300)/(1 - exp(-x))", 0.0).is_infinite());
    assert_eq!(rate("x' = (x^n - 1)/(x - 1); n = 2", -3.0), -2.0);
    assert_eq!(rate("x' = floor(log10(x))", 1000.0), 3.0);
}

#[test]
fn a_zero_that_holds_in_decimals_is_cancelled() {
    let found = field("v' = 0.1*(23 - v)/(exp(2.3 - 0.1*v) - 1)").evaluator().evaluate(&[23.0])[0];
    assert!((found - 1.0).abs() < 1e-15, "{found}");
}

#[test]
fn constants_are_enclosed_with_their_rounding() {
    for (text, exact) in
        [("(1e16 + 1) - 1e16", 1.0), ("1e16*(pi - 3.141592653589793)", 2.384_626_4), ("1e-200*1e-200*1e200*1e200", 1.0)]
    {
        let mut enclosure = field(&format!("x' = {text}")).enclosure();
        assert!(enclosure.enclose(&[Interval::point(0.0)], false) && enclosure.rates()[0].contains(exact), "{text}");
    }
}

#[test]
fn narrowing_follows_a_chain_of_equations() {
    let mut sides = [Interval::new(-10.0, 10.0); 2];
    let mut enclosure = field("x' = exp(x) - 2; y' = (x - y)*(1 + y^2)").enclosure();
    assert!((0..2).all(|_| enclosure.narrow(&mut sides, &[0, 1])));
    assert!(sides.iter().all(|side| side.contains(2f64.ln()) && side.width() < 1e-12), "{sides:?}");
}

#[test]
fn totals_survive_rates_that_are_decades_apart() {
    let chain = "p = 370*C - 1e9*B; q = 1e-9*B/3 - 0.01*O; C' = -p; B' = p - q; O' = q/0.7";
    let totals = field(chain).conserved_totals(&[1.0, 0.0, 0.0]);
    assert_eq!((totals.len(), &totals[0].others[..]), (1, &[(1, 1.0), (2, 0.7)][..]));
    assert!(field(&format!("{chain} - 1e-30*O")).conserved_totals(&[1.0, 0.0, 0.0]).is_empty());
}
