//! `auto` on a goal of `wp` or `sp`, by way of the triple that it was calculated from.

use std::cell::{Cell, RefCell};
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::automation::search;
use super::error::Attempt;
use super::goal::Goal;
use super::proof::Run;
use crate::budget::Budget;
use crate::calculus::Ledger;
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::prover::Verdict;
use crate::prover::limits::steps_for;
use crate::semantics::Counterexample;
use crate::verifier::{self, Knowledge};

/// What a line spends on such goals as they stand, before it turns to their triples. Many are easy
/// where the triple is not, as when only its postcondition needs a proof by hand.
const GLANCE: u64 = 30_000;

/// The verdict on a claim, and what has been derived from its proof.
type Settled = (Verdict, Vec<Theorem>);

/// The proof's ledger, and what one line has found out by it.
#[derive(Default)]
pub(super) struct Sources {
    pub ledger: RefCell<Ledger>,
    glanced: Cell<u64>,
    /// By the claim, its end and the hints. `sp` makes many goals from one triple.
    verdicts: RefCell<FxHashMap<Vec<Assertion>, Settled>>,
}

/// A verdict on the goal, if it has a source and that settles it.
pub(super) fn by_source(goal: &Goal, knowledge: Knowledge, run: &Run) -> Attempt<Option<Verdict>> {
    let Sources { ledger, glanced, verdicts } = &run.sources;
    let (facts, whole): (Vec<_>, _) = (goal.facts().collect(), goal.assertion());
    let left = goal.left().unwrap_or(Assertion::truth(true));
    let Some(source) = ledger.borrow().source(&facts, left, goal.right())? else { return Ok(None) };
    if let Some(steps) = GLANCE.checked_sub(glanced.get()).filter(|steps| *steps > 0) {
        let glance =
            |budget: &Budget| (verifier::decide(whole, knowledge, budget).verdict, budget.left());
        let (verdict, left) = search(run, steps, glance)?;
        glanced.set(GLANCE - left);
        if !matches!(verdict, Verdict::Unknown { .. }) {
            return Ok(Some(verdict));
        }
        glanced.set(GLANCE);
    }
    let hints = knowledge.hints.iter().map(Theorem::statement);
    let key = [source.claim].into_iter().chain(source.end()).chain(hints).collect();
    let mut verdicts = verdicts.borrow_mut();
    let (verdict, stages) = match verdicts.entry(key) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(new) => {
            let decide =
                |budget: &Budget| verifier::decide(source.claim, knowledge, budget).verdict;
            new.insert((search(run, steps_for(source.claim), decide)?, Vec::new()))
        }
    };
    Ok(match verdict {
        Verdict::Proved(theorem) => {
            stages.extend(stages.is_empty().then(|| theorem.clone()));
            Some(Verdict::Proved(source.conclude(whole, stages, &run.budget)?))
        }
        Verdict::Refuted(found) => {
            let confirm =
                |budget: &Budget| Counterexample::confirm(whole, found.candidate().clone(), budget);
            search(run, steps_for(whole) / 8, confirm)?.map(Verdict::Refuted)
        }
        Verdict::Interrupted => Some(Verdict::Interrupted),
        Verdict::Unknown { .. } => None,
    })
}
