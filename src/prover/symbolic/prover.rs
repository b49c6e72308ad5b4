//! What the searches for one goal, or for one program, have in common. Each part owns its state.

use super::entailment::SideGoals;
use super::induction::Inductions;
use super::store::{Store, entailments};
use super::synthesis::Rank;
use super::theory::Theory;
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::Function;
use crate::rules::Proved;

pub struct Prover<'a> {
    pub theory: Theory<'a>,
    pub store: Store,
    pub inductions: Inductions,
    pub side_goals: SideGoals,
    /// The caller's theorems, as they were given.
    pub hints: Vec<Theorem>,
    /// The kind of lemma that this prover was made to prove.
    pub rank: Rank,
}

impl<'a> Prover<'a> {
    pub fn new(
        rank: Rank,
        functions: Vec<Function>,
        hints: &[Theorem],
        budget: &'a Budget,
    ) -> Proved<Self> {
        let (theory, store) = (Theory::new(budget), Store::new(functions));
        let (inductions, side_goals) = Default::default();
        let mut prover = Self { theory, store, inductions, side_goals, hints: Vec::new(), rank };
        hints.iter().try_for_each(|hint| prover.add_hint(hint))?;
        Ok(prover)
    }

    pub fn with_library(mut self, library: &[Theorem]) -> Self {
        self.store.library =
            library.iter().filter(|it| !it.statement().is_pure()).cloned().collect();
        self
    }

    /// A hint that has no normal form is still of use to the general procedure.
    pub fn add_hint(&mut self, hint: &Theorem) -> Proved<()> {
        self.hints.push(hint.clone());
        if hint.statement().is_pure() {
            self.theory.oracle.add_hint(hint);
            return Ok(());
        }
        self.store.hints.extend(entailments(&self.theory, hint)?);
        Ok(())
    }
}
