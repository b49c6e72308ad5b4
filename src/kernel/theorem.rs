//! The judgement, and its bookkeeping of assumptions.

use std::sync::Arc;

use super::{Error, Result};
use crate::logic::{Assertion, Form};

/// Evidence that an assertion is valid, provided that each of its assumptions is.
///
/// Assumptions are the open goals of an unfinished proof, lemmas that are still to be checked, and
/// whatever `sorry` skipped. Only a theorem with none is [proved](Self::proves).
#[derive(Clone, Debug)]
pub struct Theorem {
    statement: Assertion,
    /// Sorted, without repeats.
    assumptions: Option<Arc<[Assertion]>>,
}

impl Theorem {
    /// Every rule ends here.
    pub(super) fn derive<'a>(
        statement: Assertion,
        premises: impl IntoIterator<Item = &'a Theorem>,
    ) -> Result {
        if !statement.is_well_formed() {
            return Err(Error::Malformed);
        }
        let mut sets = premises.into_iter().filter_map(|premise| premise.assumptions.as_ref());
        let assumptions = sets.next().map(|first| {
            let mut more: Vec<Assertion> = sets.flat_map(|set| set.iter().copied()).collect();
            if more.is_empty() {
                return first.clone();
            }
            more.extend(first.iter());
            more.sort();
            more.dedup();
            more.into()
        });
        Ok(Self { statement, assumptions })
    }

    pub(super) fn axiom(statement: Assertion) -> Result {
        Self::derive(statement, [])
    }

    /// `⊢ p`, assuming `⊢ p`.
    pub fn assume(p: Assertion) -> Result {
        Ok(Self { assumptions: Some([p].into()), ..Self::axiom(p)? })
    }

    /// Trades the assumption that `lemma` states for the lemma's own assumptions.
    pub fn discharge(&self, lemma: &Theorem) -> Result {
        if !self.assumptions().contains(&lemma.statement) {
            return Ok(self.clone());
        }
        let rest: Arc<[Assertion]> =
            self.assumptions().iter().copied().filter(|p| *p != lemma.statement).collect();
        let assumptions = (!rest.is_empty()).then_some(rest);
        Self::derive(self.statement, [&Self { statement: self.statement, assumptions }, lemma])
    }

    pub fn statement(&self) -> Assertion {
        self.statement
    }

    pub fn assumptions(&self) -> &[Assertion] {
        self.assumptions.as_deref().unwrap_or_default()
    }

    /// Whether this shows that `p` is valid, outright.
    pub fn proves(&self, p: Assertion) -> bool {
        self.statement == p && self.assumptions().is_empty()
    }

    /// `p` and `q`, for `⊢ p -> q`.
    pub fn implication(&self) -> Result<(Assertion, Assertion)> {
        match *self.statement.form() {
            Form::Implies(p, q) => Ok((p, q)),
            _ => Err(Error::Shape("an implication")),
        }
    }

    /// `p` and `q`, for `⊢ p <-> q`.
    pub fn sides(&self) -> Result<(Assertion, Assertion)> {
        match *self.statement.form() {
            Form::Iff(p, q) => Ok((p, q)),
            _ => Err(Error::Shape("an equivalence")),
        }
    }
}
