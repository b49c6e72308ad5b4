//! What the searches for one goal, or for one program, have in common. Each part owns its state.

use super::induction::Inductions;
use super::store::Store;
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
        let mut prover =
            Self { theory, store, inductions: Inductions::default(), hints: Vec::new(), rank };
        hints.iter().try_for_each(|hint| prover.add_hint(hint))?;
        Ok(prover)
    }

    /// A hint that has no normal form is still of use to the general procedure.
    pub fn add_hint(&mut self, hint: &Theorem) -> Proved<()> {
        self.hints.push(hint.clone());
        if hint.statement().is_pure() {
            self.theory.oracle.add_hint(hint);
            return Ok(());
        }
        self.theory.meter().attempt(u64::MAX, || self.store.add_hint(&self.theory, hint)).map(drop)
    }
}
