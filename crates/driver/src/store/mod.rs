//! Files: hopfold replaces only what it wrote, and writes each file whole or not at all.

mod atomic;
mod folder;
mod ledger;
mod released;
mod save;

pub use folder::Folder;
pub(crate) use folder::REPORT_FILE;
