//! Proves a pure formula true in some store, when its calls unfold too often to be followed.
//!
//! | module | job |
//! | --- | --- |
//! | `clause` | Makes a theorem of one way to unfold a formula. |
//! | `leaps` | Takes many steps at once, where each adds constants to the arguments. |
//! | `runs` | Likewise, where each sets some arguments and copies the others. |

mod clause;
mod leaps;
mod runs;
#[cfg(test)]
mod tests;

use self::clause::{Clause, Definitions, Leaves, values_of};
use super::style::Style;
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate};
use crate::prover::symbolic::{glue, is_recursive};
use crate::rules::{Failure, Proved};
use crate::semantics::{Piece, State, pieces};

/// How deeply calls may nest. With leaps, a few unfoldings at each end are enough.
const DEPTHS: [usize; 3] = [2, 4, 8];
/// The search for one derivation.
const DERIVING: u64 = 40_000;

/// A store, and the theorem that `p` is true with its values for the variables.
pub fn satisfy(p: Assertion, budget: &Budget) -> Option<(State, Theorem)> {
    let mut definitions = Definitions::default();
    let mut others = Vec::new();
    for piece in pieces([p]) {
        if let Piece::Predicate(r) = piece
            && is_recursive(r)
        {
            match settled(budget.share(budget.left() / 4, |part| leaps::with_leap(r, part))).ok()? {
                Some(folding) => definitions.extend(r, folding),
                None => others.push(r),
            }
        }
    }
    let mut leaves = Leaves::default();
    // A call without a leap is first left to a run, and then unfolded like the others.
    let plans = (!others.is_empty()).then(|| definitions.assuming(&others, true));
    for definitions in plans.iter().chain([&definitions]) {
        for depth in DEPTHS {
            let derive = |part: &Budget| {
                definitions.derive(p, State::default(), &Style::uniform(depth), part)
            };
            let Ok(Some((state, derivation))) = budget.share(DERIVING, derive) else { continue };
            let prove = |part: &Budget| {
                let clause =
                    Clause::of(p, state.clone(), &derivation, definitions, &|_, _| false, part)?;
                ground(p, &clause, &mut leaves, part)
            };
            match settled(budget.share(budget.left() / 4 * 3, prove)).ok()? {
                Some(theorem) => return Some((state, theorem)),
                None => break,
            }
        }
    }
    None
}

/// `⊢ p`, at the values of the clause.
fn ground(p: Assertion, clause: &Clause, leaves: &mut Leaves, budget: &Budget) -> Proved {
    let mut at = values_of(&clause.state);
    let mut proofs = vec![clause.theorem.substitute(&clause.pairs())?];
    for condition in &clause.conditions {
        proofs.push(leaves.prove(at.assertion(*condition), budget)?);
    }
    for (r, args) in &clause.calls {
        let values = args.iter().map(|x| clause.state.get(*x)).collect();
        proofs.push(runs::run(*r, values, leaves, budget)?);
    }
    glue(at.assertion(p), &proofs)
}

/// The result if there is one. Only an interrupt is an error, since the work had a share of its own.
fn settled<T>(result: Proved<T>) -> Result<Option<T>, Stop> {
    match result {
        Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted),
        other => Ok(other.ok()),
    }
}

fn callee(p: Assertion) -> Option<Predicate> {
    if let Form::Call(r, _) = p.form() { Some(*r) } else { None }
}
