//! The tape's derivatives against independent methods, and its number types against each other.

use hopfold_model::{Field, Interval, Model};
use num_complex::Complex64 as C;
use proptest::{prelude::*, test_runner::RngSeed};

fn field(text: &str) -> Field {
    let model = Model::parse(text).unwrap();
    let values: Vec<f64> = model.parameters().iter().map(|p| p.default.unwrap()).collect();
    model.field(&values, &[])
}

/// Taylor coefficients of the first rate along `direction`.
fn series(field: &Field, at: &[f64], direction: &[f64]) -> Vec<f64> {
    let mut taylor = field.taylor(1, 5);
    let inputs: Vec<C> = at.iter().zip(direction).flat_map(|(&x, &d)| [x, d, 0., 0., 0., 0.].map(C::from)).collect();
    taylor.expand(&inputs, false);
    taylor.rate(0).iter().map(|term| term.re).collect()
}

/// An expression with its own evaluation in complex numbers.
#[derive(Debug, Clone)]
enum Tree {
    Input(usize),
    Number(f64),
    Unary(usize, Box<Tree>),
    Binary(usize, Box<Tree>, Box<Tree>),
}

type Unary = (&'static str, fn(C) -> C);
const UNARY: [Unary; 17] = [
    ("exp(sin(@))", |z| z.sin().exp()),
    ("log(2 + cos(@))", |z| (2.0 + z.cos()).ln()),
    ("log10(2 + sin(@))", |z| (2.0 + z.sin()).log10()),
    ("sqrt(3 + (@)^2)", |z| (3.0 + z * z).sqrt()),
    ("tan(sin(@)/2)", |z| (z.sin() / 2.0).tan()),
    ("sinh(cos(@))", |z| z.cos().sinh()),
    ("cosh(sin(@))", |z| z.sin().cosh()),
    ("tanh(@)", |z| z.tanh()),
    ("asin(sin(@)/2)", |z| (z.sin() / 2.0).asin()),
    ("acos(sin(@)/2)", |z| (z.sin() / 2.0).acos()),
    ("atan(@)", |z| z.atan()),
    ("asinh(@)", |z| z.asinh()),
    ("acosh(3 + sin(@))", |z| (3.0 + z.sin()).acosh()),
    ("atanh(sin(@)/2)", |z| (z.sin() / 2.0).atanh()),
    ("(-(sin(@))^3)", |z| -z.sin().powi(3)),
    ("(2 + sin(@))**-1.5", |z| (2.0 + z.sin()).powf(-1.5)),
    ("abs(sin(@) - 2)", |z| 2.0 - z.sin()),
];
type Binary = (&'static str, fn(C, C) -> C);
const BINARY: [Binary; 5] = [
    ("(@ + $)", |a, b| a + b),
    ("(@ - $)", |a, b| a - b),
    ("(@ * $)", |a, b| a * b),
    ("(@/(2 + sin($)))", |a, b| a / (2.0 + b.sin())),
    ("((2 + sin(@))^cos($))", |a, b| (2.0 + a.sin()).powc(b.cos())),
];

impl Tree {
    fn text(&self) -> String {
        match self {
            Tree::Input(i) => ["x", "y"][*i].to_owned(),
            Tree::Number(value) => format!("({value})"),
            Tree::Unary(k, a) => UNARY[*k].0.replace('@', &a.text()),
            Tree::Binary(k, a, b) => BINARY[*k].0.replace('@', &a.text()).replace('$', &b.text()),
        }
    }

    fn value(&self, at: [C; 2]) -> C {
        match self {
            Tree::Input(i) => at[*i],
            Tree::Number(value) => value.into(),
            Tree::Unary(k, a) => UNARY[*k].1(a.value(at)),
            Tree::Binary(k, a, b) => BINARY[*k].1(a.value(at), b.value(at)),
        }
    }

    /// Taylor coefficient `k` by Cauchy's integral formula.
    fn cauchy(&self, at: [f64; 2], direction: [f64; 2], k: i32) -> f64 {
        let points = (0..64).map(|j| C::from_polar(0.08, std::f64::consts::TAU * f64::from(j) / 64.0));
        points.map(|z| (self.value([0, 1].map(|i| at[i] + z * direction[i])) / z.powi(k)).re).sum::<f64>() / 64.0
    }
}

fn trees() -> impl Strategy<Value = Tree> {
    prop_oneof![3 => (0..2usize).prop_map(Tree::Input), 1 => (-1.0..1.0).prop_map(Tree::Number)].prop_recursive(
        3,
        12,
        2,
        |inner| {
            prop_oneof![
                (0..UNARY.len(), inner.clone()).prop_map(|(k, a)| Tree::Unary(k, a.into())),
                (0..BINARY.len(), inner.clone(), inner).prop_map(|(k, a, b)| Tree::Binary(k, a.into(), b.into())),
            ]
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn derivatives_match_cauchy_integrals(tree in trees(), at in [-1.0..1.0, -1.0..1.0], d in [-1.0..1.0, -1.0..1.0]) {
        let field = field(&format!("x' = {}\ny' = 0", tree.text()));
        for (k, found) in (0..).zip(series(&field, &at, &d)) {
            let expected = tree.cauchy(at, d, k);
            prop_assert!((found - expected).abs() < 1e-8 * (1.0 + expected.abs()), "order {k}: {found} {expected}");
        }
        let mut evaluator = field.evaluator();
        evaluator.linearise(&at);
        let slope: f64 = evaluator.entries().map(|(_, column, value)| value * d[column]).sum();
        prop_assert!((slope - tree.cauchy(at, d, 1)).abs() < 1e-11);
        let third = field.multilinear(3).evaluator().evaluate(&[at, d, d, d].concat())[0];
        prop_assert!((third / 6.0 - tree.cauchy(at, d, 3)).abs() < 1e-9);
    }

    #[test]
    fn batches_and_boxes_agree_with_points(tree in trees(), at in [-3.0..3.0, -3.0..3.0], width in 0.0..2.0) {
        let field = field(&format!("x' = {}\ny' = x*y", tree.text()));
        let point = |k: usize, i: usize| at[i] + width * ((k * (7 + 4 * i)) % 40) as f64 / 40.0;
        let entries = field.pattern().len();
        let (mut rates, mut partials) = (vec![0.0; 80], vec![0.0; 40 * entries]);
        field.batch().evaluate(40, point, &mut rates, Some(&mut partials));
        let mut enclosure = field.enclosure();
        prop_assert!(enclosure.enclose(&at.map(|x| Interval::new(x, x + width)), true));
        let mut evaluator = field.evaluator();
        for k in 0..40 {
            evaluator.linearise(&[point(k, 0), point(k, 1)]);
            let single = evaluator.rates().iter().chain(evaluator.partials());
            let batched = rates[2 * k..][..2].iter().chain(&partials[entries * k..][..entries]);
            for ((a, b), range) in single.zip(batched).zip(enclosure.rates().iter().chain(enclosure.partials())) {
                prop_assert!((a - b).abs() <= 1e-13 * (1.0 + a.abs()) && range.contains(*a));
            }
        }
    }
}

#[test]
fn removable_singularities_have_their_series() {
    let ramp = [1.0, 0.5, 1.0 / 12.0, 0.0, -1.0 / 720.0, 0.0];
    let cases = [
        ("x/(1 - exp(-x))", 0.0, ramp),
        ("1/(1 - exp(-x))*x", 0.0, ramp),
        ("k*(x - h)/(k - k*exp(h - x))\nh = 3\nk = 7", 3.0, ramp),
        ("0.1*(x + 40)/(1 - exp(-(x + 40)/10))", -40.0, [1.0, 0.05, 1.0 / 1200.0, 0.0, -1e-4 / 720.0, 0.0]),
        ("sin(x)/x", 0.0, [1.0, 0.0, -1.0 / 6.0, 0.0, 1.0 / 120.0, 0.0]),
        ("(1 - cos(x))/x^2", 0.0, [0.5, 0.0, -1.0 / 24.0, 0.0, 1.0 / 720.0, 0.0]),
        ("x/tanh(x)", 0.0, [1.0, 0.0, 1.0 / 3.0, 0.0, -1.0 / 45.0, 0.0]),
        ("log(x)/(x - 1)", 1.0, [1.0, -0.5, 1.0 / 3.0, -0.25, 0.2, -1.0 / 6.0]),
        ("(x^3 - 8)/(x - 2)", 2.0, [12.0, 6.0, 1.0, 0.0, 0.0, 0.0]),
        ("(exp(x) - 1 - x)/x^2", 0.0, [2.0, 6.0, 24.0, 120.0, 720.0, 5040.0].map(f64::recip)),
        ("(1 - exp(-a*x))/a\na = 0", 1.0, [1.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
    ];
    for (text, at, expected) in cases {
        for offset in [0.0, 1e-12] {
            let found = series(&field(&format!("x' = {text}")), &[at + offset], &[1.0]);
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10), "{text}: {found:?}");
        }
    }
}

#[test]
fn a_true_pole_stays_one() {
    assert!(field("x' = (x + 1e-9)/(1 - exp(-x))").evaluator().evaluate(&[0.0])[0].is_infinite());
}

#[test]
fn totals_are_found_only_where_terms_cancel() {
    let sir = "S' = -b*S*I/(S + I + R)\nI' = I*(b*S/(S + I + R) - g)\nR' = g*I/2 - w*R\nb = 2\ng = 0.3\n";
    let totals = field(&format!("{sir}w = 0")).conserved_totals(&[9.0, 1.0, 2.0]);
    assert_eq!((totals.len(), totals[0].state, totals[0].value), (1, 0, 14.0));
    assert_eq!(totals[0].others, [(1, 1.0), (2, 2.0)]);
    assert!(field(&format!("{sir}w = 1e-20")).conserved_totals(&[9.0, 1.0, 2.0]).is_empty());
}

#[test]
fn log_coordinates_survive_underflow() {
    let (field, signs) = field("x' = x*(1 - x) - x*y/(2 + x)\ny' = x - y").logarithmic(&[1.0, 1.0]);
    assert_eq!(signs, [1.0, 0.0]);
    assert_eq!(field.evaluator().evaluate(&[-2000.0, 3.0]), [-0.5, -3.0]);
}

#[test]
fn stages_survive_underflow_together_unless_something_else_feeds_them() {
    let staged = |source: &str| {
        let text = format!("e' = 3*s*(i + e/2)/(1 + i) - 2*e + {source}\ni' = 2*e - i - i/(0.25 + i)\ns' = 1 - s");
        field(&text).logarithmic_with_stages(&[1.0; 3], &[vec![0, 1]])
    };
    let (field, signs) = staged("0");
    assert_eq!(signs, [1.0, 1.0, 0.0]);
    for (log, crowding) in [(0.0, 1.0), (-2000.0, 0.0)] {
        // There are four exposed to each infectious.
        let rates = field.evaluator().evaluate(&[log + 4f64.ln(), log, 2.0]).to_vec();
        let expected = [4.5 / (1.0 + crowding) - 2.0, 7.0 - 1.0 / (0.25 + crowding), -1.0];
        assert!(rates.iter().zip(expected).all(|(rate, expected)| (rate - expected).abs() < 1e-11), "{rates:?}");
    }
    assert_eq!(staged("1e-9").1, [0.0; 3]);
}
