//! Implications that are plain from the two sides' forms.

use super::{
    by_equality, by_ring, conjuncts, factors, forget_value, identity, only_cell_is_there, shuffle,
    star_of, taut, weaken,
};
use crate::budget::Budget;
use crate::kernel::{Literal, Theorem};
use crate::logic::{Assertion, Connective, Form, Rel};

/// The most pairs of parts to compare. What takes more is not evident.
const GLANCE: u64 = 200_000;

/// `⊢ p -> q`, if `q` is `p` up to order and bound names, or only says less: fewer conjuncts, more
/// disjuncts, `_` for a value, `~>` for `|->`, or `true` for some factors.
pub fn evident(p: Assertion, q: Assertion) -> Option<Theorem> {
    look(&Budget::of(GLANCE), p, q)
}

fn look(fuel: &Budget, p: Assertion, q: Assertion) -> Option<Theorem> {
    fuel.spend(1).ok()?;
    let glue = |links: &[Theorem]| taut(p.implies(q), &links.iter().collect::<Vec<_>>()).ok();
    match (p.form(), q.form()) {
        _ if p == q => identity(p).ok(),
        (Form::False, _) | (_, Form::True) => glue(&[]),
        (_, Form::And(parts)) => {
            let given = conjuncts(p);
            let missing = parts.iter().filter(|part| !given.contains(part));
            glue(&missing.map(|part| look(fuel, p, *part)).collect::<Option<Vec<_>>>()?)
        }
        (Form::Or(cases), _) => {
            glue(&cases.iter().map(|case| look(fuel, *case, q)).collect::<Option<Vec<_>>>()?)
        }
        (Form::And(parts), _)
            if let Some(link) = parts.iter().find_map(|part| look(fuel, *part, q)) =>
        {
            glue(&[link])
        }
        (_, Form::Or(cases)) => glue(&[cases.iter().find_map(|case| look(fuel, p, *case))?]),
        (Form::And(_), _) => None,
        (Form::Star(_), _) | (_, Form::Star(_)) if let Some(link) = factorwise(fuel, p, q) => {
            Some(link)
        }
        (&Form::PointsTo(a, v), &Form::Has(b, _)) if a == b => {
            only_cell_is_there(a, v).ok()?.then(&look(fuel, Assertion::has(a, v), q)?).ok()
        }
        (Form::PointsTo(a, _), Form::PointsTo(b, None)) | (Form::Has(a, _), Form::Has(b, None))
            if a == b =>
        {
            forget_value(p).ok()
        }
        _ if let Form::Compare(rel, a, b) = *Literal::from(q).atom().form() => {
            let flipped = rel == Rel::Eq && Literal::from(p).atom() == Assertion::equal(b, a);
            if flipped { by_equality(&[p], q).ok() } else { glue(&[by_ring(q).ok()?]) }
        }
        _ if p.free() == q.free() && p.split().is_some() => {
            Theorem::rearrange(p, q).ok()?.forward().ok()
        }
        _ => None,
    }
}

/// Pairs each factor of `q` with one of `p`. A `true` in `q` takes those left over.
fn factorwise(fuel: &Budget, p: Assertion, q: Assertion) -> Option<Theorem> {
    let top = Assertion::truth(true);
    let mut given = factors(star_of([p]));
    let (spare, mut wanted): (Vec<_>, Vec<_>) =
        factors(star_of([q])).into_iter().partition(|part| *part == top);
    // Equal factors first, so that a weaker match does not take one that is needed as it is.
    wanted.sort_by_key(|part| !given.contains(part));
    let mut links = Vec::new();
    for part in wanted {
        let exact = given.iter().position(|have| *have == part).map(|i| (i, identity(part).ok()));
        let weaker = || {
            given.iter().enumerate().find_map(|(i, have)| Some((i, Some(look(fuel, *have, part)?))))
        };
        let (index, link) = exact.or_else(weaker)?;
        given.remove(index);
        links.push(link?);
    }
    for _ in spare {
        links.push(weaken(Assertion::star(std::mem::take(&mut given)), top).ok()?);
    }
    let link = Theorem::monotone(Connective::Star, &links).ok()?;
    let (from, to) = link.implication().ok()?;
    shuffle(p, from).ok()?.then(&link).ok()?.then(&shuffle(to, q).ok()?).ok()
}
