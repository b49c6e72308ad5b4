//! Entailments from a part of the heap, and how to put them side by side.

use crate::kernel::{Result, Theorem};
use crate::logic::{Assertion, Connective};
use crate::rules::{identity, reflexive, shuffle, taut};

/// `pure && ... && part * ...`.
#[derive(Clone, Debug, Default)]
pub struct Conjunction {
    pub pure: Vec<Assertion>,
    pub parts: Vec<Assertion>,
}

impl Conjunction {
    pub fn spatial(&self) -> Assertion {
        Assertion::star(self.parts.iter().copied())
    }

    pub fn formula(&self) -> Assertion {
        Assertion::and(self.pure.iter().copied().chain([self.spatial()]))
    }

    /// `⊢ self * other <-> pure && ... && part * ...`, with the facts and the parts of both.
    pub fn join(&self, other: &Conjunction) -> Result {
        let left = self.spatial();
        let all = Assertion::star(self.parts.iter().chain(&other.parts).copied());
        let tidy = |p| if p == all { reflexive(p) } else { shuffle(p, all) };
        let inner = other.pull(left, tidy, true)?;
        self.pull(other.formula(), |_| Ok(inner.clone()), false)
    }

    /// `⊢ self * q <-> pure && r`, given that `rest` shows `spatial * q <-> r`.
    /// If `flipped`, it is about `q * self`.
    fn pull(&self, q: Assertion, rest: impl Fn(Assertion) -> Result, flipped: bool) -> Result {
        let pair = |p, flipped| Assertion::star(if flipped { [q, p] } else { [p, q] });
        if self.pure.is_empty() {
            return rest(pair(self.spatial(), flipped));
        }
        let facts = Assertion::and(self.pure.iter().copied());
        let inside = [reflexive(facts)?, rest(pair(self.spatial(), false))?];
        Theorem::rearrange(pair(self.formula(), flipped), pair(self.formula(), false))?
            .then(&Theorem::star_pure(facts, self.spatial(), q)?)?
            .then(&Theorem::congruence(Connective::And, &inside)?)
    }
}

/// `⊢ given -> something`.
#[derive(Clone, Debug)]
pub struct Piece {
    pub given: Conjunction,
    pub theorem: Theorem,
}

impl Piece {
    pub fn identity(given: Conjunction) -> Result<Self> {
        Ok(Self { theorem: identity(given.formula())?, given })
    }

    /// `⊢ pure && parts -> conclusion`, by the truth tables.
    pub fn by(
        pure: Vec<Assertion>,
        parts: Vec<Assertion>,
        conclusion: Assertion,
        premises: &[&Theorem],
    ) -> Result<Self> {
        let given = Conjunction { pure, parts };
        Ok(Self { theorem: taut(given.formula().implies(conclusion), premises)?, given })
    }

    /// The separating conjunction of what both conclude, from all that they are given.
    pub fn beside(self, other: Piece) -> Result<Self> {
        let both = Theorem::monotone(Connective::Star, &[self.theorem, other.theorem])?;
        let theorem = self.given.join(&other.given)?.symmetric()?.then(&both)?;
        let mut given = self.given;
        given.pure.extend(other.given.pure);
        given.parts.extend(other.given.parts);
        Ok(Self { given, theorem })
    }

    /// Likewise for many, by halves.
    pub fn all(mut pieces: Vec<Piece>) -> Result<Self> {
        if pieces.len() > 1 {
            let later = pieces.split_off(pieces.len() / 2);
            return Self::all(pieces)?.beside(Self::all(later)?);
        }
        pieces.pop().map_or_else(|| Self::identity(Conjunction::default()), Ok)
    }
}

/// `⊢ q -> r` gives `⊢ p -> r`, for a `p` that is `q` in another order.
pub fn reorder(p: Assertion, theorem: &Theorem) -> Result {
    Theorem::rearrange(p, theorem.implication()?.0)?.then(theorem)
}
