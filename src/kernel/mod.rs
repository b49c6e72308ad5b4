//! The only maker of theorems. Trusted.
//!
//! There is one judgement, `⊢ p`: the assertion `p` holds in every store and heap, however its
//! abstract predicates and uninterpreted functions are read. A triple is `p -> [S]q`.

mod arithmetic;
mod certificate;
mod congruence;
mod data;
mod equivalence;
mod first_order;
mod heaps;
mod modalities;
mod predicates;
mod separation;
#[cfg(test)]
mod tests;
mod theorem;

pub use arithmetic::{Combination, Polynomial};
pub use certificate::{ClauseId, Literal, Refutation};
pub use theorem::Theorem;

use crate::logic::{self, Var};

/// Why a rule does not apply.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the rule needs {0}")]
    Shape(&'static str),
    #[error("the assertion is ill-sorted or nested too deeply")]
    Malformed,
    #[error("`{}` is not fresh", .0.name())]
    NotFresh(Var),
    #[error("the program assigns `{}`, which is free in the frame", .0.name())]
    Assigned(Var),
    #[error("heap update and heap clear are not local, so they take no frame")]
    NotLocal,
    #[error("the definition of `{0}` depends on the predicate being instantiated")]
    Depends(&'static str),
    #[error("the certificate is wrong: {0}")]
    Certificate(&'static str),
    #[error(transparent)]
    Definition(#[from] logic::Error),
}

pub type Result<T = Theorem> = std::result::Result<T, Error>;

fn require(condition: bool, needs: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Shape(needs)) }
}

fn require_fresh(x: Var, occurs: bool) -> Result<()> {
    if occurs { Err(Error::NotFresh(x)) } else { Ok(()) }
}

/// Checks that each variable's sort admits its term.
fn require_sorts(pairs: &[(Var, logic::Term)]) -> Result<()> {
    if pairs.iter().all(|(x, term)| x.sort().admits(*term)) {
        Ok(())
    } else {
        Err(Error::Malformed)
    }
}
