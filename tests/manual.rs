//! The manual's examples. A block whose fence names a file is saved under that name, and each `hopfold` line of an
//! `sh` block is run. The lines of a `text` block are in what the commands before it printed.

use super::*;

#[test]
fn the_examples_run_and_print_what_they_show() {
    let mut commands = 0;
    for page in files_in(project("docs"), "md").into_iter().chain([project("README.md").into()]) {
        let (desk, mut printed) = (Desk::new(), String::new());
        std::fs::create_dir(desk.path("sessions")).unwrap();
        for file in files_in(project("sessions"), "json") {
            std::fs::copy(&file, desk.path("sessions").join(file.file_name().unwrap())).unwrap();
        }
        for block in std::fs::read_to_string(&page).unwrap().split("```").skip(1).step_by(2) {
            let (fence, body) = block.split_once('\n').unwrap();
            match fence.split_once(' ') {
                Some((_, name)) => desk.write(name, body),
                None if fence == "sh" => {
                    let lines = body.lines().map(|line| line.replace("cargo run --release --", "hopfold"));
                    for line in lines.filter(|line| line.starts_with("hopfold ")) {
                        printed += &desk.line(0, &line["hopfold ".len()..]);
                        commands += 1;
                    }
                }
                None if fence == "text" => assert_mentions(&printed, &body.lines().collect::<Vec<_>>()),
                None => {}
            }
        }
    }
    assert!(commands >= 10);
}

#[test]
fn the_shipped_schema_is_the_current_one() {
    let shipped = std::fs::read_to_string(project("docs/session.schema.json")).unwrap();
    assert!(Desk::new().line(0, "schema") == shipped, "run `hopfold schema > docs/session.schema.json`");
}

#[test]
fn the_built_in_models_are_listed_and_commands_are_completed() {
    assert_mentions(&Desk::new().line(0, "models"), &["stage-cannibalism", "Savitri", "hunting-cooperation", "w8"]);
    assert_mentions(&Desk::new().line(0, "completions bash"), &["diagram", "--no-plots"]);
}
