//! Pasted equations are read as the plain ones that they mean, or are refused.

use hopfold_model::Model;

#[track_caller]
fn assert_reads(pasted: &str, plain: &str) {
    let [found, wanted] = [pasted, &plain.replace(';', "\n")].map(|text| Model::parse(text).unwrap());
    let starts =
        |model: &Model| model.states().iter().map(|it| (it.name.clone(), it.start, it.within)).collect::<Vec<_>>();
    let rates = |model: &Model| {
        let value = |name: &str| {
            0.3 + f64::from(name.bytes().fold(0u8, |sum, it| sum.wrapping_mul(7).wrapping_add(it))) / 200.0
        };
        let values: Vec<f64> =
            model.parameters().iter().map(|it| it.default.unwrap_or_else(|| value(&it.name))).collect();
        let state: Vec<f64> = model.states().iter().map(|it| value(&it.name)).collect();
        model.field(&values, &[]).evaluator().evaluate(&state).to_vec()
    };
    assert_eq!(starts(&found), starts(&wanted), "{:?}", found.readings());
    let agrees = rates(&found).iter().zip(rates(&wanted)).all(|(a, b)| (a - b).abs() <= 1e-13 * b.abs());
    assert!(agrees, "{:?}", found.equations());
}

#[track_caller]
fn assert_refused(pasted: &str, words: &str) {
    let error = Model::parse(pasted).map(|model| model.equations().to_vec()).unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

#[test]
fn latex() {
    assert_reads(
        r"\frac{\mathrm{d}N}{\mathrm{d}t} = rN\left(1-\frac{N}{K}\right) - \beta_{1}N^2P",
        "N' = r*N*(1 - N/K) - beta_1*N^2*P",
    );
    assert_reads(
        r"C\dfrac{dV}{dt} &= I_{\text{app}} - g_{Na}m_\infty^{3}h(V - E_{Na}) \label{v}",
        "V' = (I_app - g_Na*m_inf^3*h*(V - E_Na))/C",
    );
    assert_reads(
        r"$\ddot{\theta} + c\dot{\theta} + \sin 2\theta \cos^2\theta = e^{-kt}$",
        "theta'' = exp(-k*t) - c*theta' - sin(2*theta)*cos(theta)^2",
    );
    assert_reads(
        r"\dot x_1 = k_1x_2 - \sqrt[3]{x_1} , \quad \dot{x}_{2} = \tfrac12 x_1^n y",
        "x_1' = k_1*x_2 - x_1^(1/3); x_2' = x_1^n*y/2",
    );
    assert_reads(
        "\\begin{cases}\nS'(t) = -bS(t)I(t) \\\\\n&\\quad + mu, \\\\[2pt]\nI' = bSI.\n\\end{cases}\nmu = 2",
        "S' = -b*S*I + 2; I' = b*S*I",
    );
    assert_reads("\\frac{d^2x}{d\\tau^2} = -x\n0 \\le x \\le 2", "x'' = -x; x in [0, 2]");
    assert_refused(r"\dot{x} = a/bx", "above or below");
    assert_refused(r"\dot{x} = \sin^{-1} x", "inverse");
    assert_refused(r"\dot{x} = \int x", "`\\int` is not read");
}

#[test]
fn code() {
    let plain = "x' = a*x - x*y; y' = exp(x) - y^2";
    assert_reads(
        "import numpy as np\ndef f(t, z, a):\n    x, y = z\n    return [a*x - x*y,\n        np.exp(x) - y**2]",
        plain,
    );
    assert_reads(
        "def f(u, t, p):\n  x = u[0]\n  y = u[1]\n  dx = p['a']*x - x*y\n  dy = np.exp(x) - np.power(y, 2)\n  return np.array([dx, dy])",
        plain,
    );
    assert_reads("function du = f(t, u, p)\nx = u(1); y = u(2);\ndu = [p.a*x - x.*y\n  exp(x) - y.^2];\nend", plain);
    assert_reads(
        "f <- function(t, s, p) {\n with(as.list(c(s, p)), {\n dx <- a*x - x*y\n dy <- exp(x) - y^2\n list(c(dx, dy))\n })\n}",
        plain,
    );
    assert_reads("eqs = {x'[t] == a x[t] - x[t] y[t], (* prey *)\n y'[t] == E^x[t] - y[t]^2};", plain);
    assert_reads("f = @(t, y) [y(2); -y(1)];", "y1' = y2; y2' = -y1");
    assert_reads("C dV/dt = -g*V\nC := 2: g := 4:", "V' = -2*V");
    assert_reads("xdot = a*x - x*y\nydot = exp(x) - y^2", plain);
    assert_reads(
        "dydt = zeros(2,1);\ndydt(1) = p(1)*y(2);\ndydt(2) = -y(1);\np = [3 4];\ny0 = [1; 2];",
        "y1' = 3*y2; y2' = -y1; y1(0) = 1; y2(0) = 2",
    );
    assert_reads("dX <- -k*X\npars <- c(k = 2,\n  j = 1)\nstate <- c(X = 5)", "X' = -2*X; X(0) = 5");
    assert_reads("dSdt = -S*I\ndIdt = S*I - I\ndRdt = -dSdt - dIdt", "S' = -S*I; I' = S*I - I; R' = I");
    assert_reads("x' = np.where(x > 0.1, |x - 5|, 2)\nwhere a = 1 and b = 2 c=3", "x' = 5 - x");
    assert_refused("T = 2\nx' = t % T", "mod(a, b)");
    assert_refused("x' = 2x", "operator is missing");
    assert_refused("x*x' + x'^2 = 1", "solve the equation");
    assert_refused("dx/dt = y\ndy/ds = x", "one derivative is in `t`");
}

#[test]
fn what_is_plain_keeps_its_meaning() {
    let states = |text: &str, claimed: &[&str]| Model::from_lines(text.split(';'), claimed).unwrap().states().len();
    assert_eq!(states("x' = dydt; dydt = x*y", &[]), 1);
    assert_eq!([states("x' = y; dydt = -x", &[]), states("x' = y; dydt = -x", &["y"])], [2, 1]);
    let model = Model::parse("x' = dx/dt + time + aux\ntime = 1\naux = 2").unwrap();
    assert!(model.readings().is_empty() && model.parameter("dt").is_some());
}

#[test]
fn a_huge_word_is_not_split_into_letters() {
    assert_eq!(Model::parse(&format!(r"\dot{{x}} = {}", "a".repeat(1_000_000))).unwrap().parameters().len(), 1);
}

#[test]
fn a_rate_or_a_helper_may_be_differentiated() {
    assert_reads("x' = -x\nh = x^2*t\ny' = h' + x'", "x' = -x; y' = x^2 - 2*x^2*t - x");
    assert_refused("x' = y'\ny' = x'", "depends on itself");
}
