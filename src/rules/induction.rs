//! Induction over a fixed point or a loop, for a caller that proves each step.

use super::{Failure, Proved, taut, under};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Lambda, Predicate, Program};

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

/// `⊢ {i && c} while b do S od {q}`, for a `c` that the loop leaves alone. The truth tables must
/// give `{i && c && b} S {i}` from `kept`, and `i && c && !b -> q` from `left`.
pub fn by_invariant(
    program: Program,
    (i, c): (Assertion, Assertion),
    q: Assertion,
    kept: &Theorem,
    left: &[&Theorem],
) -> Proved {
    let Command::While(b, _, body) = *program.command() else {
        return Err(Failure::Stuck(Assertion::modal(program, q)));
    };
    let both = Assertion::and([i, c]);
    let step = Assertion::and([both, b]).implies(Assertion::modal(body, both));
    let step = taut(step, &[kept, &Theorem::constancy(body, i, c)?])?;
    let exit = taut(Assertion::and([both, !b]).implies(q), left)?;
    Ok(step.invariant(program, both)?.then(&under(Connective::Modal(program), &exit)?)?)
}
