//! hopfold replaces only what hopfold wrote.

use super::*;

const PREY: &str = "x' = x*(1 - x/K) - x*y/(1 + x)\ny' = x*y/(1 + x) - y/2\nK = 2\nx in [0, 20]\ny in [0, 20]";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("prey.txt", PREY);
    desk
}

fn diagram(highest: u32, more: &str) -> String {
    format!("diagram prey.txt --vary K=0.5:{highest} {more}")
}

#[test]
fn a_file_of_ones_own_stops_the_command_unless_it_is_empty_or_forced() {
    for name in ["session.json", "results.json", "report.html"] {
        let desk = desk();
        desk.write(name, brusselator().to_string());
        assert_mentions(&desk.line(2, &diagram(2, "--out .")), &[name, "--force"]);
        assert_eq!((desk.json(name), std::fs::read_dir(desk.path("")).unwrap().count()), (brusselator(), 2));
        desk.line(0, &diagram(2, "--out . --force"));
        desk.write(name, "");
        desk.line(0, &diagram(2, "--out ."));
        assert!(desk.read(name).len() > 100);
    }
}

#[test]
fn leftovers_go_and_what_the_user_added_or_changed_stays() {
    let desk = desk();
    desk.line(0, &diagram(6, "--out out"));
    std::fs::copy(desk.path("out/diagram.svg"), desk.path("out/diagram-final.svg")).unwrap();
    let own = ["out/notes.csv", "out/diagram-period.svg", "out/diagram-equilibrium-1.csv"];
    own.iter().for_each(|name| desk.write(name, "mine"));
    let said = desk.remarks(&diagram(2, "--out out --no-plots"));
    assert_mentions(&said, &["diagram-equilibrium-1.csv", "diagram-equilibrium-1-2.csv"]);
    assert!(own.iter().all(|name| desk.read(name) == "mine") && desk.path("out/diagram-final.svg").exists());
    for name in ["diagram-cycle-1.csv", "diagram.svg", "diagram-period.png", "report.html"] {
        assert!(!desk.path("out").join(name).exists(), "{name}");
    }
    desk.line(0, "plot out");
}

#[test]
fn an_input_is_never_replaced_or_removed() {
    let desk = desk();
    desk.line(0, &diagram(2, "--out out --no-plots"));
    desk.line(0, "run out/session.json --out out --no-plots");
    assert!(desk.path("out/session.json").exists());
    desk.write("results.json", brusselator().to_string());
    assert_mentions(&desk.line(2, "run results.json --out . --force"), &["is an input"]);
    assert_mentions(&desk.line(2, "import prey.txt -o ./prey.txt --force"), &["is an input"]);
    assert_eq!((desk.json("results.json"), desk.read("prey.txt")), (brusselator(), PREY.to_owned()));
}

#[test]
fn a_ledger_cannot_name_a_file_outside_its_folder() {
    let desk = desk();
    desk.line(0, &diagram(2, "--out out --no-plots"));
    desk.write("out/.hopfold-files", desk.read("out/.hopfold-files") + "growing ../prey.txt\ngrowing ../other.txt\n");
    desk.write("other.txt", "mine");
    desk.line(0, &diagram(2, "--out out --no-plots"));
    assert_eq!(desk.read("other.txt"), "mine");
}

#[test]
fn an_import_replaces_an_earlier_one_only_while_that_is_unedited() {
    let desk = desk();
    desk.line(0, "import prey.txt -o s.json");
    desk.write("prey.txt", PREY.replace("K = 2", "K = 3"));
    desk.line(0, "import prey.txt -o s.json");
    let edited = desk.read("s.json").replace("\"K\": 3", "\"K\": 4");
    desk.write("s.json", &edited);
    assert_mentions(&desk.line(2, "import prey.txt -o s.json"), &["s.json", "--force"]);
    assert_eq!(desk.read("s.json"), edited);
    desk.line(0, "import prey.txt -o s.json --force");
    assert_eq!(desk.json("s.json")["parameters"]["K"], 3);
}

#[test]
fn a_table_that_was_cut_short_is_not_drawn() {
    let desk = desk();
    desk.line(0, &diagram(6, "--out out --no-plots"));
    let table = desk.read("out/diagram-cycle-1.csv");
    desk.write("out/diagram-cycle-1.csv", table.split_inclusive('\n').take(4).collect::<String>());
    assert_mentions(&desk.line(2, "plot out"), &["diagram-cycle-1.csv", "3 rows"]);
}
