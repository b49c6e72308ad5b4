//! Fixed-point induction, for a caller that proves each step.

use super::Proved;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Lambda, Predicate};

/// `⊢ rₖ(x̄) -> claimₖ` for each predicate of a group, if `prove` shows the step of each.
pub fn by_fixed_point(
    predicate: Predicate,
    claims: &[Lambda],
    mut prove: impl FnMut(Predicate, Assertion) -> Proved,
) -> Proved<Vec<Theorem>> {
    let steps = predicate.group().iter().zip(Theorem::induction_steps(predicate, claims)?);
    let proofs = steps.map(|(r, step)| prove(*r, step)).collect::<Proved<Vec<_>>>()?;
    Ok(Theorem::induction(predicate, claims, &proofs)?)
}
