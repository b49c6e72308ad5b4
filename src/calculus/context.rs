//! Monotonicity and rewriting that depend on a fact `c` about the current state.
//!
//! The fact reaches a part only if it still holds there: see [`reaches`].

use crate::calculus::laws;
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Connective, Form, Polarity};
use crate::rules::{
    backward, curry, framed, identity, pure_consequence, reflexive, star_cases, taut, under, weaken,
};

/// Whether `c`, if it holds at a connective, is sure to hold where its parts are evaluated.
pub fn reaches(c: Assertion, connective: Connective) -> bool {
    match connective {
        Connective::Forall(x) | Connective::Exists(x) => !c.mentions(x),
        Connective::Star => is_hereditary(c),
        Connective::Wand => c.is_pure(),
        Connective::Modal(program) => c.is_pure() && program.assigns().common(c.free()).is_none(),
        Connective::At(_) => false,
        _ => true,
    }
}

/// Whether its form shows that it holds in every part of a heap that satisfies it.
pub fn is_hereditary(c: Assertion) -> bool {
    match *c.form() {
        _ if c.is_pure() => true,
        Form::And(ref parts) => parts.iter().all(|part| is_hereditary(*part)),
        Form::Not(p) => match p.form() {
            Form::Star(parts) => parts[0] == !Assertion::emp(),
            form => matches!(form, Form::Has(..)),
        },
        _ => false,
    }
}

/// `⊢ !c * q -> !c`, for a hereditary `c`.
fn failure_persists(c: Assertion, q: Assertion) -> Result {
    let (denied, top) = (!c, Assertion::truth(true));
    let grows = |p: Assertion, law: Theorem| {
        let parts = [weaken(denied, p)?, weaken(q, top)?];
        Theorem::monotone(Connective::Star, &parts)?.then(&law)?.then(&weaken(p, denied)?)
    };
    match *c.form() {
        _ if c.is_pure() => pure_consequence(&identity(denied)?, q),
        Form::And(ref parts) => {
            let case = |part: &Assertion| {
                Ok((!*part, failure_persists(*part, q)?.then(&weaken(!*part, denied)?)?))
            };
            let cases = parts.iter().map(case).collect::<Result<Vec<_>>>()?;
            let any = Assertion::or(parts.iter().map(|part| !*part));
            framed(&weaken(denied, any)?, q)?.then(&star_cases(&cases, q, denied)?)
        }
        Form::Not(p) => match *p.form() {
            Form::Has(e, Some(v)) => grows(p, laws::HAS_GROWS.at(&[e, v], &[])?),
            Form::Has(e, None) => grows(p, laws::ALLOCATED_GROWS.at(&[e], &[])?),
            Form::Star(ref parts) => {
                let rest = Assertion::star(parts[1..].iter().copied());
                let law = framed(&laws::NONEMPTY_GROWS.at(&[], &[])?, rest)?;
                let sorted = Theorem::rearrange(Assertion::star([p, top]), law.implication()?.0)?;
                grows(p, sorted.then(&law)?)
            }
            _ => Err(Error::Shape("a hereditary fact")),
        },
        _ => Err(Error::Shape("a hereditary fact")),
    }
}

/// `⊢ c && p * q -> (c && p) * q`, for a hereditary `c`.
pub fn push_into_star(c: Assertion, p: Assertion, q: Assertion) -> Result {
    if c.is_pure() {
        return backward(&Theorem::star_pure(c, p, q)?);
    }
    let (with, denied) = (Assertion::and([c, p]), !c);
    let inside = Assertion::star([with, q]);
    let goal = c.implies(inside);
    let cases = [
        (with, weaken(inside, goal)?),
        (denied, failure_persists(c, q)?.then(&weaken(denied, goal)?)?),
    ];
    let split = framed(&weaken(p, Assertion::or([with, denied]))?, q)?;
    let theorem = split.then(&star_cases(&cases, q, goal)?)?;
    taut(Assertion::and([c, Assertion::star([p, q])]).implies(inside), &[&theorem])
}

/// `⊢ c && p -> q` gives `⊢ c && p * r -> q * r`, for a hereditary `c`.
pub fn framed_given(c: Assertion, p: Assertion, theorem: &Theorem, r: Assertion) -> Result {
    push_into_star(c, p, r)?.then(&framed(theorem, r)?)
}

/// The `p` and `q` of `⊢ c -> (p -> q)` or `⊢ c -> (p <-> q)`.
pub fn conditional_sides(link: &Theorem) -> Result<(Assertion, Assertion)> {
    match *link.implication()?.1.form() {
        Form::Implies(p, q) | Form::Iff(p, q) => Ok((p, q)),
        _ => Err(Error::Shape("a conditional implication or equivalence")),
    }
}

/// Replaces the part at `index` of `C(parts)`, given `⊢ c -> (p -> q)` for a `c` that
/// [`reaches`] it. For a positive part, which is `p`, it gives `⊢ c -> (C(p) -> C(q))`.
/// For a negative part, which is `q`, it gives `⊢ c -> (C(q) -> C(p))`.
pub fn monotone_given(
    connective: Connective,
    parts: &[Assertion],
    index: usize,
    link: &Theorem,
) -> Result {
    let c = link.implication()?.0;
    let (p, q) = conditional_sides(link)?;
    let negative = connective.polarity(index) == Polarity::Negative;
    let with = |part| {
        let mut parts = parts.to_vec();
        parts[index] = part;
        connective.apply(&parts).ok_or(Error::Shape("as many parts as the connective takes"))
    };
    let (before, after) = if negative { (with(q)?, with(p)?) } else { (with(p)?, with(q)?) };
    let goal = c.implies(before.implies(after));
    let step = || taut(Assertion::and([c, p]).implies(q), &[link]);
    match connective {
        Connective::Star => {
            let others = parts.iter().enumerate().filter(|(i, _)| *i != index);
            let rest = Assertion::star(others.map(|(_, part)| *part));
            let first = Theorem::rearrange(before, Assertion::star([p, rest]))?;
            let last = Theorem::rearrange(after, Assertion::star([q, rest]))?;
            taut(goal, &[&first, &last, &framed_given(c, p, &step()?, rest)?])
        }
        Connective::Wand => {
            let (Form::Wand(old_left, old_right), Form::Wand(left, right)) =
                (before.form(), after.form())
            else {
                return Err(Error::Shape("a wand"));
            };
            let swap = |p, q| Theorem::rearrange(Assertion::star([p, q]), Assertion::star([q, p]));
            let argument = taut(Assertion::and([c, *left]).implies(*old_left), &[link])?;
            let given = Assertion::and([c, before]);
            let applied = taut(
                Assertion::star([given, *left]).implies(*right),
                &[
                    &Theorem::star_pure(c, before, *left)?,
                    &swap(before, *left)?,
                    &framed_given(c, *left, &argument, before)?,
                    &swap(*old_left, before)?,
                    &Theorem::wand_elim(*old_left, *old_right)?,
                    link,
                ],
            )?;
            taut(goal, &[&curry(&applied, given, *left)?])
        }
        Connective::Forall(x) => {
            let instance = Theorem::instance(before, x.term())?;
            let body = taut(Assertion::and([c, before]).implies(q), &[&instance, link])?;
            taut(goal, &[&body.forall_intro(x)?])
        }
        Connective::Exists(x) => {
            let witness = Theorem::instance(after, x.term())?;
            taut(goal, &[&taut(p.implies(c.implies(after)), &[&witness, link])?.exists_elim(x)?])
        }
        Connective::Modal(program) => {
            let inside = under(connective, &taut(Assertion::and([p, c]).implies(q), &[link])?)?;
            taut(goal, &[&Theorem::constancy(program, p, c)?, &inside])
        }
        _ => taut(goal, &[link]),
    }
}

/// `⊢ c -> (p <-> q)` gives `⊢ c -> (C(p) <-> C(q))`, where `p` is the part at `index`, and `c`
/// [`reaches`] it.
pub fn congruence_given(
    connective: Connective,
    parts: &[Assertion],
    index: usize,
    link: &Theorem,
) -> Result {
    let c = link.implication()?.0;
    let (p, q) = conditional_sides(link)?;
    let mut changed = parts.to_vec();
    changed[index] = q;
    let (before, after) = (connective.apply(parts).zip(connective.apply(&changed)))
        .ok_or(Error::Shape("as many parts as the connective takes"))?;
    let goal = c.implies(before.iff(after));
    if connective.is_boolean() {
        return taut(goal, &[link]);
    }
    if *c.form() == Form::True {
        let mut links = parts.iter().map(|part| reflexive(*part)).collect::<Result<Vec<_>>>()?;
        links[index] = link.modus_ponens(&taut(c, &[])?)?;
        return taut(goal, &[&Theorem::congruence(connective, &links)?]);
    }
    let lift = |p: Assertion, q| {
        monotone_given(connective, parts, index, &taut(c.implies(p.implies(q)), &[link])?)
    };
    taut(goal, &[&lift(p, q)?, &lift(q, p)?])
}
