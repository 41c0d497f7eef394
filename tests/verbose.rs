//! The log, which only `-v` and `-vv` show.

use super::*;

#[test]
fn once_tells_the_time_and_twice_why_steps_fail() {
    let desk = Desk::new();
    // The curve x = p^2 ends at p = 0, on the edge of the root's domain.
    desk.write("m.txt", "x' = p - sqrt(x)\nx in [-1, 5]");
    let [silent, once, twice] = ["", " -v", " -vv"].map(|flag| {
        let line = format!("diagram m.txt --vary p=-1:2 --out out --no-plots{flag}");
        String::from_utf8(desk.command(&line.split(' ').collect::<Vec<_>>()).output().unwrap().stderr).unwrap()
    });
    assert!(!silent.contains("log:"), "{silent}");
    assert_mentions(&once, &["the equilibria through p = ", "the run `diagram` took", "storing the results took"]);
    assert!(!once.contains("fails:"), "{once}");
    assert_mentions(&twice, &["fails: the equations have no value there"]);
}

#[test]
fn a_dropped_candidate_has_its_reason() {
    let desk = Desk::new();
    // l1 is the same all along the Hopf curve p = 0, which meets a branch point at q = 0.
    desk.write("m.txt", "x' = p*x - y - x*(x^2 + y^2)\ny' = x + p*y - y*(x^2 + y^2)\nz' = q*z - z^2");
    let said = desk.remarks("diagram m.txt --vary p=-1:1 --vary q=-1:1 --no-cycles --out out --no-plots -v");
    assert_mentions(&said, &["is dropped: l1 has neither a zero nor a pole"]);
}
