//! Simplification at one connective, whose parts are simple already.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::Budget;
use crate::calculus::{cells_differ, counts_cells, laws};
use crate::kernel::{Error, Literal, Result, Theorem};
use crate::logic::{Assertion, Command, Form, Rel};
use crate::rules::{
    and_then, by_equality, conjuncts, framed, pure_consequence, shuffle, star_of, star_or, taut,
};
use crate::solver::arith;

/// `cells` allows a heap clear to be read back as a cell.
pub(super) fn step(p: Assertion, cells: bool) -> Option<Result> {
    let (top, bottom) = (Assertion::truth(true), Assertion::truth(false));
    let simpler = match *p.form() {
        Form::Not(q) => match *q.form() {
            Form::True => bottom,
            Form::False => top,
            Form::Not(r) => r,
            Form::Compare(rel, a, b) => {
                let flipped = Assertion::compare(opposite(rel)?, a, b);
                return arith(p.iff(flipped), &Budget::of(100_000)).ok().map(Ok);
            }
            _ => return None,
        },
        Form::And(ref parts) => match prune(parts, top, bottom) {
            Some(parts) => Assertion::and(parts),
            None => return cell_from_clear(p, parts).filter(|_| cells),
        },
        Form::Or(ref parts) => Assertion::or(prune(parts, bottom, top)?),
        Form::Implies(q, r) if q == top => r,
        Form::Implies(q, r) if q == bottom || r == top => top,
        Form::Implies(q, r) if r == bottom => !q,
        Form::Iff(q, r) | Form::Iff(r, q) if q == top => r,
        Form::Iff(q, r) | Form::Iff(r, q) if q == bottom => !r,
        Form::Implies(q, r) | Form::Iff(q, r) => {
            let same = Theorem::rearrange(q, r).ok()?;
            return Some(taut(p.iff(top), &[&same]));
        }
        Form::Star(ref parts) => return star(p, parts),
        Form::Wand(q, r) => {
            return Some(match (q.form(), r.form()) {
                (Form::False, _) => laws::FALSE_WAND.at(&[], &[r]),
                (_, Form::True) => laws::WAND_TRUE.at(&[], &[q]),
                (Form::Emp, _) => laws::EMP_WAND.at(&[], &[r]),
                (&Form::PointsTo(x, Some(v)), Form::False) => {
                    laws::CELL_WAND_FALSE.at(&[x, v], &[])
                }
                _ => return None,
            });
        }
        _ => return None,
    };
    Some(taut(p.iff(simpler), &[]))
}

fn opposite(rel: Rel) -> Option<Rel> {
    match rel {
        Rel::Eq => None,
        Rel::Lt => Some(Rel::Ge),
        Rel::Le => Some(Rel::Gt),
        Rel::Gt => Some(Rel::Le),
        Rel::Ge => Some(Rel::Lt),
    }
}

/// The parts without units and repeats, or `zero` alone if they come to that, if that is a change.
fn prune(parts: &[Assertion], unit: Assertion, zero: Assertion) -> Option<Vec<Assertion>> {
    let mut seen = FxHashSet::default();
    let kept: Vec<Assertion> = parts
        .iter()
        .copied()
        .filter(|part| *part != unit && seen.insert(Literal::from(*part)))
        .collect();
    if kept.iter().any(|part| *part == zero || seen.contains(&!Literal::from(*part))) {
        return Some(vec![zero]);
    }
    (kept.len() < parts.len()).then_some(kept)
}

/// `x ~> v && [<x> := bot]p` is `x |-> v * p`.
fn cell_from_clear(p: Assertion, parts: &[Assertion]) -> Option<Result> {
    parts.iter().find_map(|cleared| {
        let Form::Modal(program, rest) = *cleared.form() else { return None };
        let (Command::Clear(x), true) = (program.command(), counts_cells(rest)) else {
            return None;
        };
        let (cell, value) = parts.iter().find_map(|part| match *part.form() {
            Form::Has(address, value) if address == *x => Some((*part, value)),
            _ => None,
        })?;
        Some(Theorem::star_cell(*x, value, rest).and_then(|link| {
            let owned = link.sides()?.0;
            let others = parts.iter().filter(|part| **part != cell);
            let simpler = others.map(|part| if part == cleared { owned } else { *part });
            taut(p.iff(Assertion::and(simpler)), &[&link])
        }))
    })
}

fn star(p: Assertion, parts: &[Assertion]) -> Option<Result> {
    let bare = star_of([p]);
    if bare != p {
        return Some(shuffle(p, bare));
    }
    let without = |indices: &[usize]| {
        let others = parts.iter().enumerate().filter(|(index, _)| !indices.contains(index));
        Assertion::star(others.map(|(_, part)| *part))
    };
    let by = |link: Result| {
        let link = link?;
        shuffle(p, link.sides()?.0)?.then(&link)
    };
    let mut cells = FxHashMap::default();
    for (index, part) in parts.iter().enumerate() {
        match *part.form() {
            Form::False => return Some(by(star_or(&[], without(&[index])))),
            Form::PointsTo(x, _) if let Some(other) = cells.insert(x, index) => {
                return Some(by(overlap(parts[other], *part, without(&[other, index]))));
            }
            Form::And(ref inner) if inner.iter().any(|q| q.is_pure()) && !part.is_pure() => {
                let (pure, spatial): (Vec<_>, Vec<_>) = inner.iter().partition(|q| q.is_pure());
                return Some(pull_pure(
                    p,
                    parts,
                    index,
                    Assertion::and(pure),
                    Assertion::and(spatial),
                ));
            }
            _ => {}
        }
    }
    for (index, part) in parts.iter().enumerate() {
        for vacant in conjuncts(*part).into_iter().filter(|_| matches!(part.form(), Form::And(_))) {
            if let Form::Not(allocated) = *vacant.form()
                && let Form::Has(x, None) = *allocated.form()
                && let Some(&owner) = cells.get(&x)
            {
                return Some(drop_vacancy(p, parts, index, owner, vacant));
            }
        }
    }
    let top = Assertion::truth(true);
    let mut trues = (0..parts.len()).filter(|index| parts[*index] == top);
    match (trues.next()?, trues.next()) {
        (first, Some(second)) => Some(by(laws::TRUE_STAR_TRUE
            .at(&[], &[])
            .and_then(|law| framed(&law, without(&[first, second]))))),
        (only, None) => match *without(&[only]).form() {
            Form::PointsTo(x, Some(v)) => Some(by(laws::CELL_STAR_TRUE.at(&[x, v], &[]))),
            Form::PointsTo(x, None) => Some(by(laws::ANY_CELL_STAR_TRUE.at(&[x], &[]))),
            _ => None,
        },
    }
}

/// `⊢ x |-> v * x |-> w * rest <-> false`.
fn overlap(first: Assertion, second: Assertion, rest: Assertion) -> Result {
    let (&Form::PointsTo(x, v), &Form::PointsTo(_, w)) = (first.form(), second.form()) else {
        return Err(Error::Shape("two cells"));
    };
    let differ = pure_consequence(&cells_differ(x, v, x, w)?, rest)?;
    let goal = differ.implication()?.0.iff(Assertion::truth(false));
    taut(goal, &[&differ, &by_equality(&[], Assertion::equal(x, x))?])
}

fn with_part(parts: &[Assertion], index: usize, part: Assertion) -> Assertion {
    Assertion::star(parts.iter().enumerate().map(|(i, old)| if i == index { part } else { *old }))
}

/// `⊢ ... * (b && q) * ... <-> b && ... * q * ...`.
fn pull_pure(
    p: Assertion,
    parts: &[Assertion],
    index: usize,
    b: Assertion,
    q: Assertion,
) -> Result {
    let others = star_of([with_part(parts, index, Assertion::emp())]);
    let sorted = framed(&Theorem::rearrange(parts[index], Assertion::and([b, q]))?, others)?;
    let link =
        shuffle(p, sorted.sides()?.0)?.then(&sorted)?.then(&Theorem::star_pure(b, q, others)?)?;
    and_then(&link, |pulled| {
        Theorem::rearrange(pulled, Assertion::and([b, with_part(parts, index, q)]))
    })
}

/// `⊢ x |-> v * (q && x !~> _) * ... <-> x |-> v * q * ...`.
fn drop_vacancy(
    p: Assertion,
    parts: &[Assertion],
    index: usize,
    owner: usize,
    vacant: Assertion,
) -> Result {
    let q = Assertion::and(conjuncts(parts[index]).into_iter().filter(|part| *part != vacant));
    let law = match *parts[owner].form() {
        Form::PointsTo(x, Some(v)) => laws::CELL_IS_ELSEWHERE.at(&[x, v], &[q])?,
        _ => laws::ANY_CELL_IS_ELSEWHERE.at(&parts[owner].terms(), &[q])?,
    };
    let others = parts.iter().enumerate().filter(|(i, _)| *i != index && *i != owner);
    let link = framed(&law, Assertion::star(others.map(|(_, part)| *part)))?;
    and_then(&shuffle(p, link.sides()?.0)?.then(&link)?, |r| shuffle(r, with_part(parts, index, q)))
}
