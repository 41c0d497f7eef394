//! Bad input gets the file, the place and the cause, before anything is computed.

use super::*;

#[track_caller]
fn assert_refused(session: &str, words: &[&str]) {
    let desk = Desk::new();
    desk.write("s.json", session);
    let message = desk.line(2, "run s.json --out out");
    assert_mentions(&message, &["s.json"]);
    assert_mentions(&message, words);
    assert!(!desk.path("out").exists());
}

#[test]
fn faults_in_a_session_are_named() {
    let faults: [(&str, &str, &[&str]); 13] = [
        ("\"runs\":", "\"runs\"", &["line 1"]),
        ("\"vary\"", "\"vray\"", &["runs[0]", "vray", "vary"]),
        ("\"equilibrium\"", "\"equilibrum\"", &["runs[0]", "equilibrium"]),
        ("A - (B", "a - (B", &["equation 1", "`a`", "did you mean `A`"]),
        ("\"A\":2", "\"A\":null", &["`A`", "no value"]),
        ("\"y' = B*x", "\"p = q\",\"q = p\",\"y' = p*x", &["cyclic", "p -> q -> p"]),
        ("[1,8]", "[8,1]", &["vary", "revers"]),
        ("\"A\":2", "\"A\":1e999", &["line 1"]),
        ("\"A\":2", "\"A\":\"NaN\"", &["parameters.A"]),
        ("\"A\":2", "\"A\":\"2,5\"", &["parameters.A", "comma"]),
        ("{\"model\"", "{\"version\":2,\"model\"", &["version", "newer"]),
        ("}]", "},{\"id\":\"c\",\"type\":\"cycle\",\"from\":\"eg:H1\",\"vary\":{\"B\":[1,8]}}]", &["runs[1]", "`eq`"]),
        ("\"vary\"", "\"options\":{\"MaxStepsise\":1},\"vary\"", &["MaxStepsize"]),
    ];
    for (good, bad, words) in faults {
        assert_refused(&brusselator().to_string().replacen(good, bad, 1), words);
    }
}

#[test]
fn ambiguous_equations_name_the_cause() {
    for (bad, word) in [("2x", "*"), ("A(B + 1)", "*"), ("0,5*x", "comma")] {
        assert_refused(&brusselator().to_string().replace("(B + 1)*x", bad), &["equation 1", word]);
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let doubling: String = (1..60).map(|k| format!("f{k}(u) = f{0}(u + 1) + f{0}(2*u)\n", k - 1)).collect();
    let files = [
        ("large.txt", format!("x' = -x\n#{}", "a".repeat(17 << 20))),
        ("nested.txt", format!("x' = {}x{}", "(".repeat(100_000), ")".repeat(100_000))),
        ("nested.ode", format!("x' = {}x{}", "(".repeat(100_000), ")".repeat(100_000))),
        ("helpers.txt", format!("f0(u) = sin(u)\n{doubling}x' = f59(x)")),
        ("array.ode", "x[1..999999999]' = -x[j]".to_owned()),
        ("states.txt", (0..100_001).map(|k| format!("x{k}' = 1\n")).collect()),
    ];
    let desk = Desk::new();
    for (name, content) in files {
        desk.write(name, content);
        assert_mentions(&desk.call(2, &["equilibria", name]), &[name, "limit"]);
    }
    assert_refused(
        &brusselator().to_string().replace("\"vary\"", "\"options\":{\"MaxNumPoints\":1e9},\"vary\""),
        &["1000000"],
    );
}

#[test]
fn a_failed_run_loses_no_other() {
    let (desk, mut session) = (Desk::new(), brusselator());
    let runs = session["runs"].as_array_mut().unwrap();
    runs.push(json!({"id": "none", "type": "cycle", "from": "eq:H2", "vary": {"B": [1, 8]}}));
    runs.push(json!({"id": "lc", "type": "cycle", "from": "eq:H1", "vary": {"B": [1, 6]}}));
    desk.write("s.json", session.to_string());
    assert_mentions(&desk.line(1, "run s.json --out out --no-plots"), &["none", "H2", "H1"]);
    let results = desk.json("out/results.json");
    assert_eq!([0, 1, 2].map(|run| results["runs"][run]["status"].as_str().unwrap()), ["ok", "failed", "ok"]);
}
