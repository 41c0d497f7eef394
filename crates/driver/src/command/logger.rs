//! Shows the libraries' log on standard error, for `-v` and `-vv`.

use log::{LevelFilter, Log, Metadata, Record};

use crate::command::terminal;

struct Logger;

pub(crate) fn install(verbosity: u8) {
    if verbosity > 0 && log::set_logger(&Logger).is_ok() {
        log::set_max_level(if verbosity == 1 { LevelFilter::Debug } else { LevelFilter::Trace });
    }
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("hopfold")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            terminal::detail(&record.args().to_string());
        }
    }

    fn flush(&self) {}
}
