//! Other tools' files. The three in `models/` hold one oscillator, whose Hopf point is at mu = 1/2 with l1 = -2.

use super::*;

fn assert_hopf(desk: &Desk, name: &str) {
    let hopf = &desk.points("H")[0];
    assert_close(&hopf["parameters"][name], 0.5, 1e-10);
    assert_close(&hopf["values"]["omega"], 2.0, 1e-10);
    assert_close(&hopf["values"]["l1"], -2.0, 1e-9);
}

#[test]
fn an_ode_file_is_a_model() {
    let desk = Desk::new();
    let file = project("tests/models/oscillator.ode");
    desk.call(0, &["diagram", &file, "--vary", "Mu=0:1", "--out", "out", "--no-plots"]);
    assert_hopf(&desk, "Mu");
    desk.call(0, &["import", &file, "-o", "s.json"]);
    desk.line(0, "run s.json --out out --no-plots");
}

#[test]
fn xppauts_own_rules_hold() {
    let desk = Desk::new();
    // Powers group from the left, and a comparison binds more tightly than a sum.
    desk.write("m.ode", "a'=2^3^2-a\nb'=3+1<2-b\nc'=IF(1>2)THEN(5)ELSE(7)-C\nu[1..2]'=[j]-u[j]\ndone");
    desk.line(0, "simulate m.ode --time 50 --out out --no-plots");
    let state = &desk.points("END")[0]["state"];
    for (name, value) in [("a", 64.0), ("b", 4.0), ("c", 7.0), ("u1", 1.0), ("u2", 2.0)] {
        assert_close(&state[name], value, 1e-5);
    }
}

/// The values are XPPAUT 6.11's.
#[test]
fn xppauts_oddities_hold() {
    let desk = Desk::new();
    let cases = [("mod(5,-3)", 2), ("mod(-5,-3)", -5), ("mod(-5,n)", 1), ("not(0)<2", 0), ("not(0)*3", 3), ("f(2)", 4)];
    for (formula, value) in cases {
        desk.write("m.ode", format!("par n=3\nf(t)=t^2\nx'=({formula})-x\ndone"));
        desk.line(0, "equilibria m.ode --out out --no-plots");
        assert_close(&desk.points("EQ")[0]["state"]["x"], value.into(), 1e-12);
    }
}

#[test]
fn the_length_of_a_sum_cannot_be_set_afterwards() {
    let desk = Desk::new();
    desk.write("m.ode", "par n=3\nx'=sum(1,n)of(i')-n*x\ndone");
    desk.line(0, "equilibria m.ode --set n=3 --out out --no-plots");
    for line in ["equilibria m.ode --set n=5", "diagram m.ode --vary n=1:5"] {
        assert_mentions(&desk.line(2, line), &["`n`", "`sum`", "line 1"]);
    }
}

#[test]
fn what_is_no_ode_is_refused_with_its_line() {
    let desk = Desk::new();
    for (line, feature) in [("x'=-delay(x,x)", "delay"), ("markov z 2", "markov"), ("x(t)=int{exp(-t)#x}", "integral")]
    {
        desk.write("m.ode", format!("par a=1\ny'=-y\n{line}\ndone"));
        assert_mentions(&desk.line(2, "import m.ode"), &["m.ode", "line 3", feature]);
    }
}

#[test]
fn matcont_files_give_a_session_to_fill_in() {
    let [mat, code] = ["Oscillator.mat", "Oscillator.m"];
    for (names, state) in [(&[mat][..], "u"), (&[code], "x1"), (&[mat, code], "u")] {
        let desk = Desk::new();
        names
            .iter()
            .for_each(|name| desk.write(name, std::fs::read(project(&format!("tests/models/{name}"))).unwrap()));
        desk.line(0, &format!("import {} -o s.json", names.join(" ")));
        let session = desk.json("s.json");
        assert_eq!((&session["parameters"], &session["options"]), (&json!({"mu": null, "w": null}), &Value::Null));
        assert_mentions(&desk.line(2, "run s.json"), &["mu", "no value"]);

        desk.line(0, &format!("diagram {} --set w=2 --vary mu=0:1 --out out --no-plots", names[0]));
        assert_hopf(&desk, "mu");
        assert_close(&desk.points("H")[0]["state"][state], 0.0, 1e-12);
    }
}

#[test]
fn matcont_options_come_only_when_asked_for() {
    let session = Desk::new().call(0, &["import", &project("tests/models/Oscillator.mat"), "--options"]);
    assert_eq!(serde_json::from_str::<Value>(&session).unwrap()["options"], json!({"MaxStepsize": 0.05}));
}
