//! hopfold as its users meet it: through the binary and the files that it writes.

mod bad_input;
mod cases;
mod caveats;
mod figures;
mod files;
mod import;
mod kinds;
mod layers;
mod manual;
mod output;
mod pasted;
mod protocols;
mod released;
mod saved_files;
mod sbml;
#[cfg(target_os = "linux")]
mod signals;
mod sweeps;
mod verbose;

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Value, json};

fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path).to_str().unwrap().to_owned()
}

fn files_in(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|own| own == extension));
    files.sort();
    assert!(!files.is_empty());
    files
}

/// The Brusselator, whose Hopf point is at B = 1 + A^2 = 5.
fn brusselator() -> Value {
    json!({
        "model": {"equations": ["x' = A - (B + 1)*x + x^2*y", "y' = B*x - x^2*y"]},
        "parameters": {"A": 2, "B": 3},
        "runs": [{"id": "eq", "type": "equilibrium", "vary": {"B": [1, 8]}}]
    })
}

/// A folder to work in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hopfold"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    /// Checks the exit status, and returns standard output or, after a failure, standard error.
    #[track_caller]
    fn call(&self, status: i32, arguments: &[&str]) -> String {
        let output = self.command(arguments).output().unwrap();
        let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{arguments:?}\n{out}{error}");
        if status == 0 { out } else { error }
    }

    /// Standard error of a command that succeeds.
    #[track_caller]
    fn remarks(&self, line: &str) -> String {
        let output = self.command(&line.split(' ').collect::<Vec<_>>()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    /// The kinds of the first run's caveats in `out`.
    fn caveats(&self) -> Vec<String> {
        let caveats = self.json("out/results.json")["runs"][0]["caveats"].clone();
        caveats.as_array().unwrap().iter().map(|caveat| caveat["kind"].as_str().unwrap().to_owned()).collect()
    }

    /// Copies a folder of the project, with the folders in it.
    fn copy(&self, from: &Path, to: &str) {
        std::fs::create_dir_all(self.path(to)).unwrap();
        for path in std::fs::read_dir(from).unwrap().map(|entry| entry.unwrap().path()) {
            let name = format!("{to}/{}", path.file_name().unwrap().to_str().unwrap());
            if path.is_dir() { self.copy(&path, &name) } else { self.write(&name, std::fs::read(path).unwrap()) }
        }
    }

    /// The same, for arguments without spaces.
    #[track_caller]
    fn line(&self, status: i32, line: &str) -> String {
        self.call(status, &line.split(' ').collect::<Vec<_>>())
    }

    /// The special points of a type in the results in `out`.
    fn points(&self, kind: &str) -> Vec<Value> {
        let results = self.json("out/results.json");
        let list = |value: &Value| value.as_array().unwrap().clone();
        let branches = list(&results["runs"]).into_iter().flat_map(|run| list(&run["branches"]));
        branches.flat_map(|branch| list(&branch["special"])).filter(|point| point["type"] == kind).collect()
    }
}

#[track_caller]
fn assert_close(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= tolerance, "found {found}, expected {expected}");
}

#[track_caller]
fn assert_mentions(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "expected {words:?} in: {text}");
}
