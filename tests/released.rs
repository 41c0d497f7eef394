//! Both promises of compatibility, held against what each release offered and stored.

use std::collections::BTreeSet;

use super::*;

fn each_release(test: impl Fn(&Desk)) {
    for release in std::fs::read_dir(project("tests/released")).unwrap() {
        let desk = Desk::new();
        desk.copy(&release.unwrap().path(), ".");
        test(&desk);
    }
}

/// The path and type of every field, with runs known by their id and everything else by its type.
fn fields(value: &Value, path: &str) -> BTreeSet<String> {
    let tag = |item: &Value| item[if path == ".runs" { "id" } else { "type" }].to_string();
    match value {
        Value::Object(all) => all.iter().flat_map(|(key, inner)| fields(inner, &format!("{path}.{key}"))).collect(),
        Value::Array(all) => all.iter().flat_map(|item| fields(item, &format!("{path}[{}]", tag(item)))).collect(),
        leaf => [format!("{path}: {:?}", std::mem::discriminant(leaf))].into(),
    }
}

#[test]
fn every_flag_is_still_there() {
    each_release(|desk| {
        for (command, flag) in desk.read("flags.txt").lines().map(|line| line.split_once(' ').unwrap()) {
            assert_mentions(&desk.call(0, &[command, "--help"]), &[flag]);
        }
    });
}

#[test]
fn a_stored_session_gives_every_field_and_column_that_it_gave() {
    each_release(|desk| {
        desk.line(0, "run study.json --out fresh --no-plots");
        let [old, new] = ["study", "fresh"].map(|name| fields(&desk.json(&format!("{name}/results.json")), ""));
        assert_eq!(old.difference(&new).collect::<Vec<_>>(), [&""; 0]);
        for table in files_in(desk.path("study"), "csv") {
            let name = table.file_name().unwrap().to_str().unwrap();
            let [old, new] = ["study", "fresh"].map(|folder| desk.read(&format!("{folder}/{name}")));
            assert!(new.starts_with(old.lines().next().unwrap()), "{name}");
        }
    });
}

#[test]
fn stored_results_are_drawn_and_stored_shards_merge_whole() {
    each_release(|desk| {
        desk.line(0, "plot study --out drawn");
        for run in ["eq", "lc", "onset", "orbit", "line", "plane"] {
            assert!(desk.path(&format!("drawn/{run}.svg")).exists(), "{run}");
        }
        desk.line(0, "merge part-1 part-2 --out whole");
        let rows = |folder: &str| desk.read(&format!("{folder}/moves.csv")).lines().count() - 1;
        assert_eq!(rows("whole"), rows("part-1") + rows("part-2"));
    });
}

#[test]
fn stored_results_are_replaced_and_their_leftovers_removed() {
    each_release(|desk| {
        desk.write("study/notes.csv", "mine");
        assert_eq!(desk.remarks("run sweep.json --out study --no-plots"), "");
        let tables = files_in(desk.path("study"), "csv");
        assert_eq!(tables, ["eq", "moves", "notes"].map(|name| desk.path(&format!("study/{name}.csv"))));
        assert_eq!(desk.remarks("run sweep.json --shard 1/2 --out part-1 --no-plots"), "");
    });
}
