//! What was recognised in the equations.

/// The ways in which the equations are not taken as a plain smooth flow in all of their states.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Structure {
    /// A few words for each.
    pub notes: Vec<String>,
    /// The position of each angle, with the length of its turn. Its values are given within one turn.
    pub angles: Vec<(usize, f64)>,
}
