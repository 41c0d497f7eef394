//! The native part of the Python package: sessions in, results and tables out. The rest is in `hopfold/`.
#![cfg(feature = "python")]

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

use hopfold::{Error, Folder, Observer, Plan, Results, Session, Settings};
use pyo3::{
    create_exception,
    exceptions::{PyOSError, PyRuntimeError, PyValueError},
    prelude::*,
    types::PyByteArray,
};

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// As for a main thread: the parsers' limits on nesting are set for that.
const STACK_BYTES: usize = 8 << 20;

create_exception!(hopfold, InputError, PyValueError, "Bad input. The text names the place and the cause.");

fn raised(error: Error) -> PyErr {
    match error {
        Error::Input(text) => InputError::new_err(text),
        other => PyOSError::new_err(other.to_string()),
    }
}

#[derive(Default)]
struct Switch(AtomicBool);

impl Observer for Switch {
    fn interruption(&self) -> Option<&'static str> {
        self.0.load(Ordering::Relaxed).then_some("interrupted")
    }
}

/// Does `work` without the interpreter's lock, and tells it to end if a signal's handler raises, as that of Ctrl-C
/// does.
fn interruptible<T: Send + 'static>(
    python: Python,
    work: impl FnOnce(Arc<Switch>) -> T + Send + 'static,
) -> PyResult<T> {
    let (switch, (sender, receiver)) = (Arc::<Switch>::default(), mpsc::channel());
    let (watched, receiver) = (switch.clone(), Mutex::new(receiver));
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || sender.send(work(watched)))?;
    // The work is bounded.
    loop {
        match python.detach(|| locked(&receiver).recv_timeout(BETWEEN_LOOKS)) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("an internal error; please report it"));
            }
            Err(RecvTimeoutError::Timeout) => {
                python.check_signals().inspect_err(|_| switch.0.store(true, Ordering::Relaxed))?
            }
        }
    }
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The results of a session.
#[pyclass(frozen)]
struct Computed(Results);

#[pymethods]
impl Computed {
    fn json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(|error| PyRuntimeError::new_err(error.to_string()))
    }

    fn summary(&self, run: &str) -> String {
        self.0.summary_of(run)
    }

    fn figure(&self, run: &str) -> Option<String> {
        self.0.first_figure(run)
    }

    fn table<'py>(&self, python: Python<'py>, place: Vec<usize>) -> Option<(Vec<String>, Bound<'py, PyByteArray>)> {
        let (columns, cells) = self.0.table(&place)?;
        let bytes: Vec<u8> = cells.iter().flat_map(|cell| cell.to_ne_bytes()).collect();
        Some((columns.to_vec(), PyByteArray::new(python, &bytes)))
    }
}

/// Runs a session, given as JSON with the folder that its files are relative to, or else as the path of its file.
#[pyfunction]
fn run(
    python: Python,
    text: Option<String>,
    path: PathBuf,
    values: Vec<(String, f64)>,
    out: Option<PathBuf>,
    figures: bool,
) -> PyResult<Computed> {
    let mut settings = Settings::default();
    (settings.set, settings.figures) = (values, figures);
    let work = move |switch| compute(text.as_deref(), &path, &settings, out.as_deref(), switch);
    interruptible(python, work)?.map(Computed).map_err(raised)
}

fn compute(
    text: Option<&str>,
    path: &Path,
    settings: &Settings,
    out: Option<&Path>,
    switch: Arc<Switch>,
) -> Result<Results, Error> {
    let plan = match text {
        Some(text) => Plan::new(Session::parse(text)?, path, settings)?,
        None => Plan::read(path, settings)?,
    };
    let Some(out) = out else { return Ok(plan.run(switch, None)) };
    let mut folder = Folder::open(out, plan.inputs(), false)?;
    folder.check(settings.figures)?;
    let mut results = plan.run(switch.clone(), Some((&mut folder, None)));
    results.store(&mut folder)?;
    if settings.figures && switch.interruption().is_none() {
        results.illustrate(&mut folder)?;
    }
    Ok(results)
}

/// The `hopfold` command, which gives its exit status.
#[pyfunction]
fn command(python: Python, arguments: Vec<OsString>) -> u8 {
    python.detach(|| hopfold::command::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add_class::<Computed>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
