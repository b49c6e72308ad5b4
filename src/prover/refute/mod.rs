//! The search for counterexamples: states are proposed here, and `semantics` judges them.

mod existence;
mod numbers;
mod random;
mod readings;
mod shrink;
mod sketch;
mod style;
#[cfg(test)]
mod tests;
mod unfold;
mod vocabulary;

use std::hash::{BuildHasher, BuildHasherDefault};

use rustc_hash::FxHashSet;

use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Int, StableHasher};
use crate::semantics::{Candidate, Counterexample, State};
pub use existence::satisfy;
use random::Rng;
pub use shrink::shrink;
use style::Style;
use unfold::Builder;
use vocabulary::Vocabulary;

/// The steps of the first round. Each round has twice those of the one before, and larger states.
const FIRST_ROUND: u64 = 500;
/// The round in which unfolding, if it has reached no state yet, goes as deep as it can.
const DESCENT: u32 = 4;
/// Each way of making a counterexample smaller may take this many steps more than finding it did.
const SHRINKING: u64 = 4000;
/// No smaller one is sought for a counterexample with at most this much clutter.
const TIDY: usize = 3;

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
        is_large: false,
        to_beat: usize::MAX,
    };
    let found = search.run(budget).ok()??;
    if search.is_large {
        return Some(found);
    }
    let spent = before - budget.left();
    let found = budget.share(SHRINKING + spent, |budget| search.improve(found, budget));
    Some(budget.share(SHRINKING + spent, |budget| shrink(goal, found, budget)))
}

struct Search<'a> {
    goal: Assertion,
    vocabulary: &'a Vocabulary,
    rng: Rng,
    /// The hashes of the candidates in which the goal is true.
    judged: FxHashSet<u64>,
    /// Whether unfolding has ever reached a state that could be judged.
    has_built: bool,
    /// Whether even the least unfolding is large, so that there is no use in shrinking.
    is_large: bool,
    /// Only candidates with less clutter than this are judged.
    to_beat: usize,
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
                let (depth, effort) = match round {
                    DESCENT => (usize::MAX, budget.left() / 4 * 3),
                    _ => (8 << round.min(20), 2 * steps),
                };
                if let Some(found) = self.trial(&Style::plain(depth), effort, budget)? {
                    return Ok(Some(found));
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

    /// Looks afresh for a tidier one. Shrinking cannot change a heap and its description together.
    fn improve(&mut self, mut best: Counterexample, budget: &Budget) -> Counterexample {
        while (TIDY + 1..=shrink::MOST_CELLS).contains(&clutter(best.state())) {
            self.to_beat = clutter(best.state());
            let style = Style::random(self.rng.u32(..3), &mut self.rng);
            match self.trial(&style, self.vocabulary.size + FIRST_ROUND, budget) {
                Ok(found) => best = found.unwrap_or(best),
                Err(_) => break,
            }
        }
        best
    }

    /// Builds one candidate, and has it judged.
    fn trial(
        &mut self,
        style: &Style,
        effort: u64,
        budget: &Budget,
    ) -> Result<Option<Counterexample>, Stop> {
        budget.spend(2)?;
        let mut candidate = Candidate::default();
        for (r, atoms) in &self.vocabulary.predicates {
            candidate.predicates.insert(*r, readings::random(*r, atoms, &mut self.rng));
        }
        let built = budget.share(effort, |budget| {
            let mut builder = Builder::new(self.vocabulary, style, &mut self.rng, budget);
            Some((builder.falsify(self.goal, candidate).ok()??, builder.long_derivation()))
        });
        let Some((candidate, derivation)) = built else { return Ok(None) };
        if let Some(derivation) = derivation {
            let confirm = |budget: &Budget| {
                Counterexample::confirm_derived(self.goal, candidate.clone(), &derivation, budget)
            };
            if let Some(found) = budget.share(effort, confirm) {
                self.is_large = true;
                return Ok(Some(found));
            }
        }
        let readings: Vec<_> = candidate.predicates.values().map(|reading| reading.body).collect();
        let hash = BuildHasherDefault::<StableHasher>::new().hash_one((
            &candidate.state,
            readings,
            &candidate.functions,
        ));
        if self.judged.contains(&hash) || clutter(&candidate.state) >= self.to_beat {
            return Ok(None);
        }
        let effort = if style.is_plain() { 16 * effort } else { 2 * effort };
        Ok(match budget.share(effort, |budget| candidate.satisfies(self.goal, budget)) {
            Some(false) => Counterexample::confirm(self.goal, candidate, budget),
            Some(true) => {
                self.judged.insert(hash);
                self.has_built |= style.guided;
                None
            }
            None => None,
        })
    }
}

/// The number of cells. One at `nil` or below is a surprise, and counts for more.
fn clutter(state: &State) -> usize {
    state.heap.len() + 2 * state.heap.range(..=Int::ZERO).count()
}
