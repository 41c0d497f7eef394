//! Sweeps of the Brusselator's Hopf point, B = 1 + A^2.

use super::*;

fn desk_with(mut sweep: Value) -> Desk {
    let (desk, mut session) = (Desk::new(), brusselator());
    (sweep["id"], sweep["type"], sweep["repeat"]) = (json!("all"), json!("sweep"), json!("eq"));
    session["runs"].as_array_mut().unwrap().push(sweep);
    desk.write("s.json", session.to_string());
    desk
}

fn grid() -> Desk {
    desk_with(json!({"grid": {"A": {"from": 0.5, "to": 2.5, "points": 41}}}))
}

fn rows(desk: &Desk) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_path(desk.path("out/all.csv")).unwrap().deserialize().map(Result::unwrap).collect()
}

#[test]
fn every_member_has_its_hopf_point() {
    let desk = grid();
    desk.line(0, "run s.json --out out");
    let rows = rows(&desk);
    assert_eq!(rows.len(), 41);
    for [a, b] in rows.iter().map(|row| ["A", "B"].map(|name| row[name].parse::<f64>().unwrap())) {
        assert!((b - 1.0 - a * a).abs() < 1e-9);
    }
    assert!(desk.path("out/all.svg").exists());
}

#[test]
fn a_failed_member_is_recorded_and_the_rest_go_on() {
    let desk = desk_with(json!({"csv": "members.csv"}));
    desk.write("s.json", desk.read("s.json").replace("= A -", "= sqrt(A) -"));
    desk.write("members.csv", "\u{feff}A\r\n1\r\n-1\r\n4\r\n");
    desk.line(0, "run s.json --out out --no-plots");
    let rows = rows(&desk);
    assert_eq!(rows.iter().map(|row| row["status"].as_str()).collect::<Vec<_>>(), ["ok", "failed", "ok"]);
    assert!(!rows[1]["message"].is_empty());
}

#[test]
fn a_sweep_resumes_from_a_torn_journal_without_repeating_work() {
    let desk = grid();
    desk.line(0, "run s.json --out out --no-plots");
    let (journal, whole) = (desk.read("out/all.jsonl"), desk.read("out/all.csv"));
    // The mark survives only if the first member is not computed again.
    desk.write("out/all.jsonl", journal[..journal.len() / 2].replacen("supercritical", "marked", 1));
    desk.line(0, "run s.json --out out --no-plots");
    assert_eq!(desk.read("out/all.csv"), whole.replacen("supercritical", "marked", 1));
}

#[test]
fn shards_merge_to_the_whole_and_a_missing_one_is_named() {
    let desk = grid();
    desk.line(0, "run s.json --out whole --no-plots");
    (1..=3).for_each(|k| drop(desk.line(0, &format!("run s.json --shard {k}/3 --out {k} --no-plots"))));
    assert_mentions(&desk.line(2, "merge 1 3 --out out"), &["missing shard 2/3"]);
    desk.line(0, "merge 3 1 2 --out out");
    assert_eq!(desk.read("out/all.csv"), desk.read("whole/all.csv"));
}

#[test]
fn a_spreadsheet_error_is_no_comment() {
    let desk = desk_with(json!({"csv": "members.csv"}));
    desk.write("members.csv", "# a comment\nA\n1\n#DIV/0!\n");
    assert_mentions(&desk.line(2, "run s.json"), &["members.csv", "line 4"]);
}

#[test]
fn decimal_commas_and_a_column_of_remarks_are_read() {
    let desk = desk_with(json!({"csv": "members.csv"}));
    desk.write("members.csv", "A;Remarks\n1,5;checked, twice\n2;\n");
    assert_mentions(&desk.remarks("run s.json --out out --no-plots"), &["`Remarks`"]);
    assert_eq!(rows(&desk).iter().map(|row| row["A"].as_str()).collect::<Vec<_>>(), ["1.5", "2.0"]);
}

#[test]
fn what_may_be_a_misspelt_name_or_a_thousands_separator_is_refused() {
    let desk = desk_with(json!({"csv": "members.csv"}));
    for (table, words) in
        [("A,a\n1,2", "`a`"), ("A;Remarks\n1.5;x\n\n1,250;y", "line 4"), ("A,Remarks\n1,5\n", "`Remarks`")]
    {
        desk.write("members.csv", table);
        assert_mentions(&desk.line(2, "run s.json"), &[words]);
    }
}

#[test]
fn a_journal_that_was_cut_short_is_not_drawn() {
    let desk = grid();
    desk.line(0, "run s.json --out out --no-plots");
    desk.write("out/all.jsonl", desk.read("out/all.jsonl").split_inclusive('\n').take(11).collect::<String>());
    assert_mentions(&desk.line(2, "plot out"), &["all.jsonl", "10 members of 41"]);
}
