//! The files that a run leaves.

use super::*;

#[test]
fn a_run_id_stays_text_and_stays_in_the_folder() {
    let (desk, mut session) = (Desk::new(), brusselator());
    let id = "../<b>&up";
    session["runs"][0]["id"] = json!(id);
    desk.write("s.json", session.to_string());
    desk.line(0, "run s.json --out out");
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 2);
    let run = &desk.json("out/results.json")["runs"][0];
    assert_eq!(run["id"], id);
    let table = desk.read(&format!("out/{}", run["branches"][0]["csv"].as_str().unwrap()));
    assert!(table.starts_with("B,x,y,stable"), "{table}");
    assert!(!desk.read("out/report.html").contains("<b>&up"));
}

#[test]
fn a_saved_diagram_session_gives_the_same_output_on_any_number_of_threads() {
    let desk = Desk::new();
    desk.line(0, "diagram panic-sanctuary --vary a3=0.01:0.37 --out one --threads 1 --no-plots");
    desk.line(0, "run one/session.json --out four --threads 4 --no-plots");
    let [one, four] = ["one", "four"].map(|folder| {
        let mut results = desk.json(&format!("{folder}/results.json"));
        results["runs"][0]["seconds"].take();
        let tables = files_in(desk.path(folder), "csv").into_iter().map(|file| std::fs::read(file).unwrap());
        (results, tables.collect::<Vec<_>>())
    });
    assert!(one == four);
}

#[test]
fn the_notice_goes_with_the_font() {
    assert_mentions(&Desk::new().line(0, "notices"), &["Bitstream", "Permission is hereby granted"]);
}

#[test]
fn an_orbit_diagram_is_stored_and_drawn_again_and_refused_in_a_plane() {
    let desk = Desk::new();
    desk.write("m.txt", "x' = x*(p - x^2 - y^2) - q*y\ny' = y*(p - x^2 - y^2) + q*x\nq = 1");
    desk.line(0, "diagram m.txt --vary p=-1:1 --orbit-diagram --out out --no-plots");
    let csv = std::fs::read_to_string(desk.path("out/diagram-orbit-diagram.csv")).unwrap();
    let last: Vec<f64> = csv.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap_or(0.0)).collect();
    assert!(csv.starts_with("p,x,y,lyapunov\n") && (last[1] - last[0].sqrt()).abs() < 2e-3, "{last:?}");
    desk.line(0, "plot out --y x --out figures");
    assert_mentions(
        &std::fs::read_to_string(desk.path("figures/diagram-orbit-diagram-x.svg")).unwrap(),
        &["maxima of x"],
    );
    desk.line(2, "diagram m.txt --vary p=-1:1 --vary q=1:2 --orbit-diagram --out plane");
}
