//! The search for counterexamples: states are proposed here, and `semantics` judges them.

mod numbers;
mod readings;
mod shrink;
mod sketch;
#[cfg(test)]
mod tests;
mod unfold;
mod vocabulary;

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::budget::{Budget, Stop};
use crate::logic::Assertion;
use crate::semantics::{Candidate, Counterexample};
pub use shrink::shrink;
use unfold::{Builder, Style};
use vocabulary::Vocabulary;

/// The steps of the first round. Each round has twice those of the one before, and larger states.
const FIRST_ROUND: u64 = 500;
/// Shrinking may take this many steps, and a few times what the search took.
const SHRINKING: u64 = 10_000;

/// Looks for a small state in which `goal` is false, until the budget is spent.
pub fn search(goal: Assertion, budget: &Budget) -> Option<Counterexample> {
    let before = budget.left();
    let vocabulary = Vocabulary::of(goal, budget).ok()?;
    let mut search = Search {
        goal,
        vocabulary: &vocabulary,
        rng: Rng::with_seed(0),
        judged: FxHashSet::default(),
        has_built: false,
    };
    let found = search.run(budget).ok()??;
    let spent = before - budget.left();
    Some(budget.share(SHRINKING + 2 * spent, |budget| shrink(goal, found, budget)))
}

struct Search<'a> {
    goal: Assertion,
    vocabulary: &'a Vocabulary,
    rng: Rng,
    /// The hashes of the candidates in which the goal is true.
    judged: FxHashSet<u64>,
    /// Whether unfolding has ever reached a state.
    has_built: bool,
}

impl Search<'_> {
    fn run(&mut self, budget: &Budget) -> Result<Option<Counterexample>, Stop> {
        let Vocabulary { predicates, functions, .. } = self.vocabulary;
        let closed = self.goal.free().is_empty() && predicates.is_empty() && functions.is_empty();
        if closed && self.goal.is_pure() {
            return Ok(Counterexample::confirm(self.goal, Candidate::default(), budget));
        }
        for round in 0..40 {
            let steps = FIRST_ROUND << round;
            // Where every model is large, one long descent does better than many restarts.
            if round == 0 || !self.has_built {
                let found = self.trial(&Style::plain(round), 2 * steps, budget)?;
                if found.is_some() {
                    return Ok(found);
                }
            }
            let end = budget.left().saturating_sub(if self.has_built { steps } else { steps / 4 });
            while budget.left() > end {
                let style = Style::random(round, &mut self.rng);
                let effort = self.vocabulary.size + (steps >> self.rng.u32(1..=1 + round));
                if let Some(found) = self.trial(&style, effort, budget)? {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// Builds one candidate, and has it judged.
    fn trial(&mut self, style: &Style, effort: u64, budget: &Budget) -> Result<Option<Counterexample>, Stop> {
        budget.spend(2)?;
        let mut candidate = Candidate::default();
        for (r, atoms) in &self.vocabulary.predicates {
            candidate.predicates.insert(*r, readings::random(*r, atoms, &mut self.rng));
        }
        let built = budget.share(effort, |budget| {
            Builder::new(self.vocabulary, style, &mut self.rng, budget).falsify(self.goal, candidate)
        });
        let Ok(Some(candidate)) = built else { return Ok(None) };
        self.has_built |= style.guided;
        let readings: Vec<_> = candidate.predicates.values().map(|reading| reading.body).collect();
        let hash = FxBuildHasher.hash_one((&candidate.state, readings, &candidate.functions));
        if self.judged.contains(&hash) {
            return Ok(None);
        }
        let effort = if style.is_plain() { 16 * effort } else { 2 * effort };
        Ok(match budget.share(effort, |budget| candidate.satisfies(self.goal, budget)) {
            Some(false) => Counterexample::confirm(self.goal, candidate, budget),
            Some(true) => {
                self.judged.insert(hash);
                None
            }
            None => None,
        })
    }
}
