//! Implications and equivalences.

use super::taut;
use crate::kernel::{Result, Theorem};
use crate::logic::{Assertion, Connective, Form};

/// `⊢ p <-> p`.
pub fn reflexive(p: Assertion) -> Result {
    Theorem::rearrange(p, p)
}

/// `⊢ p -> p`.
pub fn identity(p: Assertion) -> Result {
    reflexive(p)?.forward()
}

/// `⊢ p <-> q` gives `⊢ q -> p`.
pub fn backward(equivalence: &Theorem) -> Result {
    equivalence.symmetric()?.forward()
}

/// `⊢ p <-> q` gives `⊢ p -> q`, and an implication is left as it is.
pub fn directed(link: &Theorem) -> Result {
    if link.sides().is_ok() { link.forward() } else { Ok(link.clone()) }
}

/// `⊢ p -> q` and `⊢ q -> p` give `⊢ p <-> q`.
pub fn both_ways(forth: &Theorem, back: &Theorem) -> Result {
    let (p, q) = forth.implication()?;
    taut(p.iff(q), &[forth, back])
}

/// `⊢ p -> q`, for a tautology.
pub fn weaken(p: Assertion, q: Assertion) -> Result {
    taut(p.implies(q), &[])
}

/// `⊢ p` gives `⊢ q`, for a `q` that is `p` up to order and bound names.
pub fn restate(theorem: &Theorem, q: Assertion) -> Result {
    Theorem::rearrange(theorem.statement(), q)?.modus_ponens(theorem)
}

/// The right side of `⊢ p <-> q` or `⊢ p -> q`.
pub fn right_side(link: &Theorem) -> Result<Assertion> {
    Ok(link.sides().or_else(|_| link.implication())?.1)
}

/// `⊢ p <-> q` or `⊢ p -> q`, continued by what `next` proves about `q`.
pub fn and_then(link: &Theorem, next: impl FnOnce(Assertion) -> Result) -> Result {
    link.then(&next(right_side(link)?)?)
}

/// `⊢ p <-> q` gives `⊢ C(p) <-> C(q)`, and `⊢ p -> q` gives `⊢ C(p) -> C(q)`, for a quantifier,
/// a modality or a named heap.
pub fn under(connective: Connective, link: &Theorem) -> Result {
    let rule = if link.sides().is_ok() { Theorem::congruence } else { Theorem::monotone };
    rule(connective, std::slice::from_ref(link))
}

/// The parts of a conjunction. `true` has none.
pub fn conjuncts(p: Assertion) -> Vec<Assertion> {
    match p.form() {
        Form::And(parts) => parts.to_vec(),
        Form::True => Vec::new(),
        _ => vec![p],
    }
}

/// The parts of a disjunction. `false` has none.
pub fn disjuncts(p: Assertion) -> Vec<Assertion> {
    match p.form() {
        Form::Or(parts) => parts.to_vec(),
        Form::False => Vec::new(),
        _ => vec![p],
    }
}

/// The conjunction of `parts`, without those that are `true`.
pub fn all_of(parts: impl IntoIterator<Item = Assertion>) -> Assertion {
    Assertion::and(parts.into_iter().filter(|part| *part.form() != Form::True))
}

/// `!p`, without a double negation.
pub fn negation(p: Assertion) -> Assertion {
    if let Form::Not(q) = *p.form() { q } else { !p }
}
