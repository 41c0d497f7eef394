//! Signals, full devices and a cap on memory lose nothing that was finished.

use std::{process::Child, time::Duration};

use super::*;

/// Starts a session whose first run is quick, and waits until hopfold has begun on it.
fn start(desk: &Desk, second_run: Value) -> Child {
    let mut session = brusselator();
    session["runs"].as_array_mut().unwrap().push(second_run);
    desk.write("s.json", session.to_string());
    let child = desk.command(&["run", "s.json", "--out", "out", "--quiet"]).spawn().unwrap();
    std::thread::sleep(Duration::from_secs(3));
    child
}

fn end(mut child: Child, signal: &str) -> Option<i32> {
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
    child.wait().unwrap().code()
}

fn endless_cycles() -> Value {
    let options = json!({"MaxStepsize": 1e-6, "MaxNumPoints": 1e6, "ntst": 500});
    json!({"id": "slow", "type": "cycle", "from": "eq:H1", "vary": {"B": [1, 8]}, "options": options})
}

#[test]
fn an_interruption_keeps_the_finished_runs_and_the_branch_so_far() {
    for signal in ["INT", "TERM"] {
        let desk = Desk::new();
        assert_eq!(end(start(&desk, endless_cycles()), signal), Some(1));
        let runs = &desk.json("out/results.json")["runs"];
        assert_eq!((&runs[0]["status"], &runs[1]["status"]), (&json!("ok"), &json!("failed")));
        assert!(runs[1]["branches"][0]["points"].as_u64() > Some(1));
        assert_eq!(runs[1]["caveats"][0]["kind"], "interrupted");
    }
}

#[test]
fn a_request_to_terminate_that_arrives_twice_loses_nothing() {
    let desk = Desk::new();
    let mut child = start(&desk, endless_cycles());
    let twice = format!("kill {0}; sleep 0.002; kill {0}", child.id());
    Command::new("sh").args(["-c", &twice]).status().unwrap();
    child.wait().unwrap();
    assert_eq!(desk.json("out/results.json")["runs"][0]["status"], "ok");
}

#[test]
fn a_folder_has_one_writer_and_is_free_again_when_that_is_killed() {
    let desk = Desk::new();
    let child = start(&desk, endless_cycles());
    desk.write("other.json", brusselator().to_string());
    let refused = desk.command(&["run", "other.json", "--out", "out", "--force"]).output().unwrap();
    assert_eq!(end(child, "KILL"), None);
    assert_mentions(&String::from_utf8_lossy(&refused.stderr), &["another hopfold"]);
    desk.line(0, "run other.json --out out --no-plots");
}

#[test]
fn a_full_output_is_an_error_and_loses_no_results() {
    let desk = Desk::new();
    desk.write("s.json", brusselator().to_string());
    for line in [&["schema"][..], &["--help"], &["run", "s.json", "--out", "out", "--no-plots"]] {
        let output = desk.command(line).stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &["standard output"]);
    }
    assert_eq!(desk.points("H").len(), 1);
}

#[test]
fn a_run_that_needs_more_memory_than_there_is_fails_with_a_message() {
    let (desk, names) = (Desk::new(), (0..4400).map(|k| format!("x{k}")).collect::<Vec<_>>());
    let rates: String = names.iter().map(|name| format!("{name}' = 1 - {name} - S\n")).collect();
    desk.write("m.txt", format!("S = {}\n{rates}", names.join(" + ")));
    let line =
        format!("ulimit -v 1048576; exec '{}' --threads 2 equilibria m.txt --out out", env!("CARGO_BIN_EXE_hopfold"));
    let output = Command::new("sh").current_dir(desk.path("")).args(["-c", &line]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(&desk.json("out/results.json")["runs"][0]["message"].to_string(), &["out of memory"]);
}
