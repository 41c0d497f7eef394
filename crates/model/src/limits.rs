//! Bounds on input, well above real use, that keep every parse short and small. `docs/limits.md` lists them.

/// Bytes in a model or session file.
pub(crate) const FILE_BYTES: u64 = 16 << 20;
/// Nested brackets, signs and powers in one expression.
pub(crate) const NESTING: usize = 100;
/// Nesting once helpers are written out; this bounds the stack.
pub(crate) const EXPANDED_NESTING: usize = 600;
/// Operations once helpers are written out.
pub(crate) const OPERATIONS: usize = 4_000_000;
/// States of a model.
pub(crate) const STATES: usize = 100_000;
/// Lines of a model once arrays are written out.
pub(crate) const LINES: usize = 400_000;
/// Non-zero partial derivatives, summed over all operations.
pub(crate) const PARTIALS: usize = 20_000_000;
/// Quantities that tables show beside the states.
pub(crate) const AUX: usize = 10_000;
/// Values of a table in a file.
pub(crate) const TABLE: usize = 50_000;
