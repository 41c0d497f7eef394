//! Equations as people paste them.

use super::*;

#[test]
fn every_spelling_of_one_model_has_its_equilibria() {
    for file in files_in(project("tests/models/pasted"), "txt") {
        let desk = Desk::new();
        desk.call(0, &["equilibria", file.to_str().unwrap(), "--no-plots", "--out", "out"]);
        let rounded = |point: &Value| {
            point["state"]
                .as_object()
                .unwrap()
                .values()
                .map(|it| (1e9 * it.as_f64().unwrap()).round() / 1e9)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            desk.points("EQ").iter().map(rounded).collect::<Vec<_>>(),
            [[0.0, 0.0], [1.0, 1.0], [2.0, 0.0]],
            "{file:?}"
        );
        // The session that is stored has plain equations.
        assert!(!desk.line(0, "run out/session.json --no-plots --out again").contains("read as"), "{file:?}");
    }
}

#[test]
fn a_reading_is_shown_and_what_is_unused_or_ambiguous_is_explained() {
    let desk = Desk::new();
    desk.write("a.txt", "\\dot{x} = Kx - x^{2}\nK = 2\nk = 3\nx0 = 1\nh = x^2");
    assert_mentions(&desk.line(0, "equilibria a.txt --no-plots --out out"), &["read as", "line 1", "x' = K*x - x^2"]);
    let warnings = desk.json("out/results.json")["runs"][0]["warnings"].to_string();
    assert_mentions(&warnings, &["line 3: `k` is never used; did you mean `K`?", "`x(0) = ...`", "`aux h`"]);
    desk.write("b.txt", "x' = xy\ny' = -y");
    assert_mentions(&desk.line(2, "equilibria b.txt"), &["line 1", "`x*y`"]);
}
