//! Why a curve does not start at a point of the right type.

use crate::outcome::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("none does, or the point is degenerate")]
    NotFound,
    #[error("the point is degenerate, or does not depend on either parameter")]
    Singular,
    #[error("the branch point is degenerate; try a `diagram`")]
    NoOtherBranch,
    #[error(
        "it breaks up when the second parameter moves; only a branch point that is owed to an absent species or a \
         symmetry persists"
    )]
    BreaksUp,
    #[error("its critical eigenvalue or multiplier is that of a branch point, and not of a fold")]
    NoFold,
    #[error("the halves of its cycle are mirror images, and such a cycle does not double")]
    NoDoubling,
    #[error("every link of the loop lies where a species is absent, so none breaks")]
    NoLinkBreaks,
    #[error("its saddle has a zero eigenvalue, so it moves with a branch point of the equilibria; follow that `BP`")]
    LostRate,
    #[error("the rates jump along the cycle, and such a curve needs them to be continuous")]
    Jumps,
    #[error(transparent)]
    Failed(#[from] Error),
}
