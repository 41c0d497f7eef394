//! The shipped sessions and the reference cases, held against their `expect` lists.

use super::*;

fn verify(folder: &str) {
    let output = Desk::new().command(&["verify", "--quiet"]).args(files_in(project(folder), "json")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}

macro_rules! folders {
    ($($name:ident: $folder:literal),*) => {$(
        #[test]
        fn $name() {
            verify($folder);
        }
    )*};
}

folders! {
    sessions: "sessions", papers: "tests/cases/papers", hard: "tests/cases/hard", cycles: "tests/cases/cycles",
    codim2: "tests/cases/codim2", cycle_curves: "tests/cases/cycle-curves", speed: "tests/cases/speed",
    large: "tests/cases/large", trust: "tests/cases/trust", wild: "tests/cases/wild",
    shapes: "tests/cases/shapes", forced: "tests/cases/forced", maps: "tests/cases/maps",
    delays: "tests/cases/delays", peers: "tests/cases/peers"
}

#[test]
#[ignore = "takes two minutes"]
fn heavy() {
    verify("tests/cases/heavy");
}

/// The printed table of a case's diagram has these words in its rows, which meet at these values.
fn assert_table(case: &str, words: &[&str], cuts: &[f64], tolerance: f64) {
    let file = project(&format!("tests/cases/{case}.json"));
    let output = Desk::new().command(&["run", &file, "--out", "out", "--no-plots"]).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let lines = text
        .lines()
        .skip_while(|line| line.split_whitespace().nth(1) != Some("from"))
        .skip(1)
        .take_while(|line| !line.is_empty());
    let rows: Vec<Vec<&str>> = lines.map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(rows.iter().map(|row| row[2..].join(" ")).collect::<Vec<_>>(), words, "{case}");
    for (row, cut) in rows.iter().zip(cuts) {
        assert!((row[1].parse::<f64>().unwrap() - cut).abs() < tolerance, "{case}: {row:?}");
    }
}

#[test]
fn tables_have_each_attractor_once_and_no_velocity_is_absent() {
    let (rest, cycle, both) = ("equilibrium", "cycle", "cycle + equilibrium");
    assert_table("wild/family-twice-clock", &[rest, cycle, rest], &[6.158278, 46.475042], 1e-5);
    assert_table("wild/hidden-cycle-hodgkin-huxley", &[rest, both], &[6.27], 0.03);
    assert_table("wild/lost-cycles-around-a-node", &[rest, cycle, rest], &[-1.0, 1.0], 1e-5);
    assert_table("wild/canard-fold-oregonator", &[rest, both, cycle, both, rest], &[0.51, 0.52, 2.2539, 2.30927], 5e-3);
    assert_table(
        "wild/infinite-period-jansen-rit",
        &[rest, "2 equilibria", both, "2 cycles", cycle, rest],
        &[-12.15, 89.83, 113.58, 137.38, 315.7],
        0.01,
    );
}

#[test]
fn tables_are_cut_at_corners_and_name_rotations_centres_and_extinction() {
    let table = |case: &str, words: &[&str], cuts: &[f64]| assert_table(&format!("shapes/{case}"), words, cuts, 2e-3);
    let (rest, two, origin) = ("equilibrium", "2 equilibria", "the origin");
    table("angle-pendulum", &[rest, "equilibrium + rotation", "rotation"], &[0.597383, 1.0]);
    table("angle-with-pole", &[rest, "none found: the given state meets a pole (seen)", rest], &[-1.0, 1.0]);
    table("infinity-replicator", &["equilibrium + the origin"], &[]);
    table("kink-ice-albedo", &[rest, two, rest], &[298.5472, 376.0128]);
    table("kink-stommel", &[rest, two, rest], &[0.9, 1.2201]);
    table("kink-threshold-linear", &[origin, "equilibrium + the origin", rest], &[-0.375, 0.0]);
    table("singular-origin-ratio-dependent", &[rest, "cycle", origin], &[1.5, 1.52]);
    table("undamped-pitchfork-hoop", &["neutral equilibrium", "2 neutral equilibria"], &[1.0]);
}

#[test]
fn no_reference_value_is_smaller_than_its_tolerance() {
    let folders = std::fs::read_dir(project("tests/cases")).unwrap().map(|entry| entry.unwrap().path());
    for file in folders.chain([project("sessions").into()]).flat_map(|folder| files_in(folder, "json")) {
        let session: Value = serde_json::from_str(&std::fs::read_to_string(&file).unwrap()).unwrap();
        for claim in session["expect"].as_array().unwrap() {
            let tolerance = |value: f64| {
                claim["atol"].as_f64().unwrap_or(1e-9) + claim["rtol"].as_f64().unwrap_or(1e-6) * value.abs()
            };
            let sections = ["parameters", "state", "values"].into_iter().filter_map(|key| claim[key].as_object());
            for value in sections.flat_map(|section| section.values()).filter_map(Value::as_f64) {
                assert!(value == 0.0 || tolerance(value) < value.abs(), "{}: {value} in {claim}", file.display());
            }
        }
    }
}

#[test]
fn a_wrong_claim_fails_and_its_note_is_shown() {
    let (desk, mut session) = (Desk::new(), brusselator());
    session["expect"] = json!([
        {"run": "eq", "type": "H", "parameters": {"B": 5.0001}, "note": "a misprint"},
        {"run": "eq", "type": "H", "count": 2},
        {"run": "eq", "type": "H", "values": {"omega": 2}}
    ]);
    desk.write("s.json", session.to_string());
    let output = desk.command(&["verify", "s.json"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(&String::from_utf8_lossy(&output.stdout), &["FAIL", "a misprint", "found 1", "1 of 3 claims hold"]);
}

#[test]
fn a_branch_cut_short_by_the_papers_own_point_limit_says_so() {
    let desk = Desk::new();
    let session = std::fs::read_to_string(project("sessions/matcont-settings.json")).unwrap();
    desk.write("s.json", session.replace("\"MaxNumPoints\": 3000", "\"MaxNumPoints\": 300"));
    desk.line(0, "run s.json --out out --no-plots");
    assert_mentions(&desk.json("out/results.json")["runs"][0]["warnings"].to_string(), &["MaxNumPoints"]);
    assert!(desk.points("H").iter().all(|point| point["parameters"]["m1"].as_f64() < Some(8.0)));
}

/// A diagram given only the plane and a region finds each point of codimension 2 that the case lists in that plane.
fn plane_has_the_listed_points(case: &str, within: Value) {
    let (desk, text) = (Desk::new(), std::fs::read_to_string(project(case)).unwrap());
    let mut session: Value = serde_json::from_str(&text).unwrap();
    let runs = session["runs"].as_array().unwrap().clone();
    let vary = runs.iter().map(|run| &run["vary"]).find(|vary| vary.as_object().unwrap().len() == 2).unwrap();
    let mut claims = session["expect"].as_array().unwrap().clone();
    claims.retain(|claim| claim["count"].is_null() && ["CP", "BT", "GH"].iter().any(|kind| claim["type"] == *kind));
    claims.iter_mut().for_each(|claim| claim["run"] = json!("plane"));
    assert!(claims.len() >= 4);
    session["runs"] = json!([{"id": "plane", "type": "diagram", "vary": vary, "within": within}]);
    session["expect"] = json!(claims);
    session.as_object_mut().unwrap().remove("state");
    desk.write("s.json", session.to_string());
    desk.line(0, "verify s.json");
}

#[test]
fn the_plane_of_bazykin() {
    plane_has_the_listed_points("tests/cases/codim2/bazykin.json", json!({"x": [0, 150], "y": [0, 150]}));
}

#[test]
fn the_plane_of_co_oxidation() {
    plane_has_the_listed_points("tests/cases/codim2/co-oxidation.json", json!({"x": [0, 1], "y": [0, 1], "s": [0, 1]}));
}
