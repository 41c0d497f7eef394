//! The `hopfold` binary.

use hopfold::command;

#[global_allocator]
static ALLOCATOR: command::Guarded = command::Guarded;

fn main() -> std::process::ExitCode {
    command::main(std::env::args_os()).into()
}
