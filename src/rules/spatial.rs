//! The algebra of `*` and `-*`, and single cells.

use super::{and_then, backward, both_ways, directed, identity, reflexive, taut, weaken};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Connective, Form, Term, Var};

/// The parts of a separating conjunction. `emp` has none.
pub fn factors(p: Assertion) -> Vec<Assertion> {
    match p.form() {
        Form::Star(parts) => parts.to_vec(),
        Form::Emp => Vec::new(),
        _ => vec![p],
    }
}

/// The separating conjunction of `parts`, without those that are `emp`.
pub fn star_of(parts: impl IntoIterator<Item = Assertion>) -> Assertion {
    Assertion::star(parts.into_iter().flat_map(factors).filter(|p| *p.form() != Form::Emp))
}

/// `⊢ p <-> q`, for separating conjunctions that differ in order and in their `emp`s.
pub fn shuffle(p: Assertion, q: Assertion) -> Result {
    let strip = |p: Assertion| {
        let bare = star_of([p]);
        let mut theorem = reflexive(bare)?;
        let mut padded = bare;
        for _ in factors(bare).len().max(1)..factors(p).len() {
            theorem = Theorem::star_emp(padded)?.then(&theorem)?;
            padded = Assertion::star([padded, Assertion::emp()]);
        }
        Theorem::rearrange(p, padded)?.then(&theorem)
    };
    let (left, right) = (strip(p)?, strip(q)?);
    and_then(&left, |bare| Theorem::rearrange(bare, right.sides()?.1))?.then(&right.symmetric()?)
}

/// `⊢ p -> q` gives `⊢ p * r -> q * r`, and likewise for `<->`.
pub fn framed(link: &Theorem, r: Assertion) -> Result {
    match link.sides() {
        Ok(_) => Theorem::congruence(Connective::Star, &[link.clone(), reflexive(r)?]),
        Err(_) => Theorem::monotone(Connective::Star, &[link.clone(), identity(r)?]),
    }
}

/// `⊢ p * q -> r` gives `⊢ p -> (q -* r)`.
pub fn curry(theorem: &Theorem, p: Assertion, q: Assertion) -> Result {
    let inside = Theorem::monotone(Connective::Wand, &[identity(q)?, directed(theorem)?])?;
    Theorem::wand_intro(p, q)?.then(&inside)
}

/// `⊢ p -> (q -* r)` gives `⊢ p * q -> r`.
pub fn uncurry(theorem: &Theorem) -> Result {
    let Form::Wand(q, r) = *theorem.implication()?.1.form() else {
        return Err(Error::Shape("a wand"));
    };
    framed(theorem, q)?.then(&Theorem::wand_elim(q, r)?)
}

/// `⊢ (exists x. p) * q <-> exists x. p * q`, for `x` not free in `q`.
pub fn star_exists(x: Var, p: Assertion, q: Assertion) -> Result {
    let outer = Assertion::exists(x, Assertion::star([p, q]));
    let forth = uncurry(&curry(&Theorem::instance(outer, x.term())?, p, q)?.exists_elim(x)?)?;
    let back = framed(&Theorem::instance(Assertion::exists(x, p), x.term())?, q)?.exists_elim(x)?;
    both_ways(&forth, &back)
}

/// `⊢ pᵢ * q -> r` for each case gives `⊢ (p₁ || ...) * q -> r`. With no case, that is `false * q`.
pub fn star_cases(cases: &[(Assertion, Theorem)], q: Assertion, r: Assertion) -> Result {
    let curried = cases.iter().map(|(p, proof)| curry(proof, *p, q)).collect::<Result<Vec<_>>>()?;
    let any = Assertion::or(cases.iter().map(|(p, _)| *p));
    uncurry(&taut(any.implies(q.wand(r)), &curried.iter().collect::<Vec<_>>())?)
}

/// `⊢ (p₁ || ...) * q <-> p₁ * q || ...`. With no part, that is `false * q <-> false`.
pub fn star_or(parts: &[Assertion], q: Assertion) -> Result {
    let any = Assertion::or(parts.iter().copied());
    let spread = Assertion::or(parts.iter().map(|p| Assertion::star([*p, q])));
    let case = |p: &Assertion| Ok((*p, weaken(Assertion::star([*p, q]), spread)?));
    let mut links =
        vec![star_cases(&parts.iter().map(case).collect::<Result<Vec<_>>>()?, q, spread)?];
    for p in parts {
        links.push(framed(&weaken(*p, any)?, q)?);
    }
    taut(Assertion::star([any, q]).iff(spread), &links.iter().collect::<Vec<_>>())
}

/// `⊢ b * q <-> b && true * q`, for a pure `b`.
pub fn pure_factor(b: Assertion, q: Assertion) -> Result {
    let top = Assertion::truth(true);
    framed(&taut(b.iff(Assertion::and([b, top])), &[])?, q)?.then(&Theorem::star_pure(b, top, q)?)
}

/// `⊢ p -> b` gives `⊢ p * q -> b`, for a pure `b`.
pub fn pure_consequence(theorem: &Theorem, q: Assertion) -> Result {
    let b = theorem.implication()?.1;
    let pulled = framed(theorem, q)?.then(&pure_factor(b, q)?)?;
    and_then(&pulled, |both| weaken(both, b))
}

/// `⊢ p -> p * true`.
pub fn star_true(p: Assertion) -> Result {
    let grow = [identity(p)?, weaken(Assertion::emp(), Assertion::truth(true))?];
    backward(&Theorem::star_emp(p)?)?.then(&Theorem::monotone(Connective::Star, &grow)?)
}

/// `⊢ e |-> v -> e |-> _`, or `⊢ e ~> v -> e ~> _`. A cell with `_` implies itself.
pub fn forget_value(cell: Assertion) -> Result {
    let (any, v) = match *cell.form() {
        Form::Has(e, Some(v)) => (Assertion::has(e, None), v),
        Form::PointsTo(e, Some(v)) => (Assertion::points_to(e, None), v),
        _ => return identity(cell),
    };
    let definition = backward(&Theorem::abbreviation(any)?)?;
    Theorem::instance(definition.implication()?.0, v)?.then(&definition)
}

/// `⊢ e |-> v * p -> e ~> v`, where `v` may be `_`.
pub fn cell_is_there(e: Term, v: Option<Term>, p: Assertion) -> Result {
    and_then(&Theorem::star_cell(e, v, p)?, |both| weaken(both, Assertion::has(e, v)))
}

/// `⊢ e |-> v -> e ~> v`, where `v` may be `_`.
pub fn only_cell_is_there(e: Term, v: Option<Term>) -> Result {
    let padded = backward(&Theorem::star_emp(Assertion::points_to(e, v))?)?;
    padded.then(&cell_is_there(e, v, Assertion::emp())?)
}
