//! Removing quantifiers whose variable is unused, or can have only one value.

use super::terms::polynomial_term;
use crate::budget::Budget;
use crate::kernel::{Polynomial, Result, Theorem};
use crate::logic::{Assertion, Connective, Form, Int, Rel, Sort, Term, Var};
use crate::rules::{
    Proved, and_exists, and_then, by_equality, by_witness, move_quantifiers, pure_consequence,
    reflexive, replace_variable, right_side, shuffle, star_exists, taut, under, vacuous,
};
use crate::solver::arith;

/// `⊢ p <-> q`, where `q` does without the quantifier at the root of `p`.
pub(super) fn eliminate(p: Assertion, budget: &Budget) -> Proved<Option<Theorem>> {
    let (Form::Forall(x, body) | Form::Exists(x, body)) = *p.form() else { return Ok(None) };
    budget.spend(2)?;
    if !body.mentions(x) {
        return Ok(Some(vacuous(p)?));
    }
    let universal = matches!(p.form(), Form::Forall(..));
    if let Some((value, forced)) = pinned(x, body, !universal, budget)? {
        let theorem = one_point(p, value, Assertion::truth(true), &forced)?;
        return Ok(Some(theorem.modus_ponens(&taut(Assertion::truth(true), &[])?)?));
    }
    if universal {
        return Ok(match *body.form() {
            Form::Not(cell) if let Some(any) = eliminate(Assertion::exists(x, cell), budget)? => {
                let inner = Assertion::exists(x, cell);
                let dual = move_quantifiers(p, !inner, x, &[p, inner])?;
                Some(dual.then(&under(Connective::Not, &any)?)?)
            }
            _ => None,
        });
    }
    let any = match *body.form() {
        Form::Has(e, Some(v)) if v == x.term() && !e.mentions(x) => Assertion::has(e, None),
        Form::PointsTo(e, Some(v)) if v == x.term() && !e.mentions(x) => {
            Assertion::points_to(e, None)
        }
        Form::And(ref parts) => {
            let link = in_one_part(x, Connective::And, parts, budget)?;
            return Ok(if link.is_some() { link } else { release_facts(x, parts).transpose()? });
        }
        Form::Star(ref parts) => return in_one_part(x, Connective::Star, parts, budget),
        Form::Or(ref parts) => return in_each_case(x, parts, budget),
        _ => return Ok(None),
    };
    let definition = Theorem::abbreviation(any)?.symmetric()?;
    Ok(Some(Theorem::rearrange(p, definition.sides()?.0)?.then(&definition)?))
}

fn in_one_part(
    x: Var,
    join: Connective,
    parts: &[Assertion],
    budget: &Budget,
) -> Proved<Option<Theorem>> {
    let (using, others): (Vec<Assertion>, Vec<Assertion>) =
        parts.iter().partition(|part| part.mentions(x));
    let ([part], Some(rest), Some(body)) = (&using[..], join.apply(&others), join.apply(parts))
    else {
        return Ok(None);
    };
    let Some(inner) = eliminate(Assertion::exists(x, *part), budget)? else { return Ok(None) };
    let pull = if join == Connective::And { and_exists } else { star_exists };
    let narrowed = pull(x, *part, rest)?.symmetric()?;
    let link = Theorem::rearrange(Assertion::exists(x, body), narrowed.sides()?.0)?
        .then(&narrowed)?
        .then(&Theorem::congruence(join, &[inner.clone(), reflexive(rest)?])?)?;
    let simpler = right_side(&inner)?;
    let in_order: Vec<_> =
        parts.iter().map(|old| if old == part { simpler } else { *old }).collect();
    Ok(Some(and_then(&link, |q| Theorem::rearrange(q, join.apply(&in_order).unwrap_or(q)))?))
}

/// `⊢ (exists x. b && q) <-> b && exists x. q`, for the pure conjuncts `b` that do not mention `x`.
fn release_facts(x: Var, parts: &[Assertion]) -> Option<Result> {
    let (facts, rest): (Vec<_>, Vec<_>) =
        parts.iter().partition(|part| part.is_pure() && !part.mentions(x));
    let (b, q) = (Assertion::and(facts.iter().copied()), Assertion::and(rest));
    (!facts.is_empty()).then(|| {
        let pulled = and_exists(x, q, b)?.symmetric()?;
        let whole = Assertion::exists(x, Assertion::and(parts.iter().copied()));
        let link = Theorem::rearrange(whole, pulled.sides()?.0)?.then(&pulled)?;
        and_then(&link, |p| Theorem::rearrange(p, Assertion::and([b, Assertion::exists(x, q)])))
    })
}

fn in_each_case(x: Var, cases: &[Assertion], budget: &Budget) -> Proved<Option<Theorem>> {
    let mut quantified: Vec<_> = cases.iter().map(|case| Assertion::exists(x, *case)).collect();
    let mut links = Vec::new();
    for case in &quantified {
        let Some(link) = eliminate(*case, budget)? else { return Ok(None) };
        links.push(link);
    }
    budget.spend((cases.len() * cases.len() * 10) as u64)?;
    let whole = Assertion::exists(x, Assertion::or(cases.iter().copied()));
    let spread = Assertion::or(quantified.iter().copied());
    quantified.push(whole);
    let moved = move_quantifiers(whole, spread, x, &quantified)?;
    Ok(Some(moved.then(&Theorem::congruence(Connective::Or, &links)?)?))
}

/// A term `t` without `x`, and `⊢ p -> x = t`; or `⊢ !p -> x = t` if `holds` is false.
fn pinned(x: Var, p: Assertion, holds: bool, budget: &Budget) -> Proved<Option<(Term, Theorem)>> {
    if !p.mentions(x) {
        return Ok(None);
    }
    budget.spend(1)?;
    let parts: Vec<(Assertion, bool)> = match (p.form(), holds) {
        (&Form::Compare(Rel::Eq, a, b), true) => return solve(x, a, b, budget),
        (Form::And(parts) | Form::Star(parts), true) | (Form::Or(parts), false) => {
            parts.iter().map(|part| (*part, holds)).collect()
        }
        (&Form::Not(q), _) => vec![(q, !holds)],
        (&Form::Implies(q, r), false) => vec![(q, true), (r, false)],
        (&Form::Exists(_, q), true) | (&Form::Forall(_, q), false) => vec![(q, holds)],
        _ => return Ok(None),
    };
    for (index, (part, sign)) in parts.iter().enumerate() {
        let Some((value, proof)) = pinned(x, *part, *sign, budget)? else { continue };
        let equation = proof.implication()?.1;
        let proof = match *p.form() {
            Form::Exists(y, _) | Form::Forall(y, _) if value.mentions(y) => continue,
            Form::Exists(y, _) => proof.exists_elim(y)?,
            Form::Forall(y, q) => taut((!equation).implies(q), &[&proof])?.forall_intro(y)?,
            Form::Star(ref all) => {
                let rest = Assertion::star([&all[..index], &all[index + 1..]].concat());
                shuffle(p, Assertion::star([*part, rest]))?
                    .then(&pure_consequence(&proof, rest)?)?
            }
            _ => proof,
        };
        let given = if holds { p } else { !p };
        return Ok(Some((value, taut(given.implies(equation), &[&proof])?)));
    }
    Ok(None)
}

/// `⊢ a = b -> x = t`, if `x` stands alone on one side, or is a summand once.
fn solve(x: Var, a: Term, b: Term, budget: &Budget) -> Proved<Option<(Term, Theorem)>> {
    let given = Assertion::equal(a, b);
    for (side, value) in [(a, b), (b, a)] {
        if side == x.term() && !value.mentions(x) && x.sort().admits(value) {
            return Ok(Some((value, by_equality(&[given], Assertion::equal(side, value))?)));
        }
    }
    let difference = Polynomial::of(a).plus(&Int::NEG_ONE, &Polynomial::of(b));
    let unit = |(product, c): (&[Term], &Int)| {
        (product == [x.term()] && (c.is_one() || (-c).is_one())).then(|| -c)
    };
    let Some(factor) = difference.monomials().find_map(unit).filter(|_| x.sort() == Sort::Int)
    else {
        return Ok(None);
    };
    let value = polynomial_term(&Polynomial::of(x.term()).plus(&factor, &difference), &[b, a]);
    if value.mentions(x) {
        return Ok(None);
    }
    Ok(Some((value, arith(given.implies(Assertion::equal(x.term(), value)), budget)?)))
}

/// `⊢ c -> (quantified <-> body[t/x])`, given that under `c` the body of an `exists`, or the
/// negated body of a `forall`, forces `x = t`. `x` is free in neither `c` nor `t`.
pub(super) fn one_point(quantified: Assertion, t: Term, c: Assertion, forced: &Theorem) -> Result {
    let (Form::Forall(x, body) | Form::Exists(x, body)) = *quantified.form() else {
        return reflexive(quantified);
    };
    let goal = c.implies(quantified.iff(body.subst(x, t)));
    let premises = [&Theorem::instance(quantified, t)?, forced, &replace_variable(body, x, t)?];
    by_witness(goal, quantified, x, &premises)
}
