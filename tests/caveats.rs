//! Doubt reaches the user, through every kind of run and every output.

use hopfold_continuation::CaveatKind;

use super::*;

fn cut_short() -> Value {
    let mut session = brusselator();
    session["parameters"]["B"] = json!(1.5);
    session["runs"][0]["options"] = json!({"MaxNumPoints": 5});
    session
}

fn diagram(model: &str, arguments: &str) -> (Desk, String) {
    let desk = Desk::new();
    desk.write("m.txt", model.replace(';', "\n"));
    let said = desk.remarks(&format!("diagram m.txt --out out --no-plots {arguments}"));
    (desk, said)
}

#[test]
fn a_sound_result_has_no_caveat() {
    let (desk, said) = diagram("x' = p*x - x^3; y' = x - y; x in [-3, 3]; y in [-3, 3]", "--vary p=-1:1");
    assert_eq!((desk.caveats(), said.as_str()), (vec![], ""));
}

#[test]
fn a_count_fails_on_a_branch_that_was_cut_short() {
    let (desk, mut session) = (Desk::new(), cut_short());
    session["expect"] = json!([{"run": "eq", "type": "H", "count": 0}]);
    desk.write("s.json", session.to_string());
    assert_mentions(&desk.line(1, "verify s.json"), &["MaxNumPoints", "[step-limit"]);
    desk.line(0, "run s.json --out out --no-plots");
    let caveat = &desk.json("out/results.json")["runs"][0]["caveats"][0];
    assert!(caveat["branch"] == "eq" && caveat["at"]["B"].as_f64() < Some(5.0), "{caveat}");
}

#[test]
fn a_sweep_says_which_members_were_cut_short_also_once_merged() {
    let (desk, mut session) = (Desk::new(), cut_short());
    let sweep = json!({"id": "all", "type": "sweep", "repeat": "eq", "grid": {"A": [2, 2.5]}});
    session["runs"].as_array_mut().unwrap().push(sweep);
    desk.write("s.json", session.to_string());
    (1..=2).for_each(|k| drop(desk.line(0, &format!("run s.json --shard {k}/2 --out {k} --no-plots"))));
    assert_mentions(&desk.line(0, "merge 1 2 --out out --no-plots"), &["2 incomplete"]);
    assert_eq!(
        desk.read("out/all.csv")
            .lines()
            .filter(|row| row.contains(",incomplete,") && row.contains("step-limit"))
            .count(),
        2
    );
    assert_eq!(desk.json("out/results.json")["runs"][1]["caveats"][0]["kind"], "step-limit");
}

#[test]
fn a_plane_keeps_the_caveats_of_its_slices() {
    let chain: String = (1..9).map(|k| format!("; x{k}' = x{} - x{k}", k - 1)).collect();
    let (desk, _) = diagram(&format!("x0' = p + q*x0 - x0^3{chain}"), "--vary p=-1:1 --vary q=-1:1 --no-cycles");
    assert_eq!(desk.caveats().iter().filter(|kind| *kind == "search-incomplete").count(), 1);
}

#[test]
fn each_kind_is_printed_once() {
    // Three asymptotes, and so six guessed ends.
    let (desk, said) = diagram("x' = 1 - x*p*(p - 1)*(p + 1)", "--vary p=-2:2 --no-cycles");
    assert!(desk.caveats().iter().filter(|kind| *kind == "end-guessed").count() >= 6, "{said}");
    assert_eq!(said.matches("[end-guessed").count(), 1);
}

#[test]
fn cycles_that_were_not_sought_are_not_said_to_be_absent() {
    let (desk, _) = diagram("x' = p*x - y - x^3; y' = x", "--vary p=-1:1 --no-cycles");
    assert!(desk.caveats().contains(&"not-followed".to_owned()));
    let table = desk.line(0, "run out/session.json --out out --no-plots");
    assert!(table.contains("no equilibrium") && !table.contains("none found"), "{table}");
}

#[test]
fn every_kind_is_in_the_manual() {
    let manual = std::fs::read_to_string(project("docs/results.md")).unwrap();
    CaveatKind::ALL.iter().for_each(|kind| assert_mentions(&manual, &[&format!("| `{}` |", kind.name())]));
}
