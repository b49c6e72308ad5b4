//! Whether the facts settle an atom. A cheap look picks the facts that might, and only then is a
//! decision procedure asked.

use crate::budget::{Budget, Stop};
use crate::kernel::{Literal, Theorem};
use crate::logic::{Assertion, Form, Rel, Term, Var};
use crate::rules::{Failure, Proved, factors, taut};
use crate::solver::{arith, general};

const STEPS_PER_QUESTION: u64 = 5_000;
/// With more related facts than this, the question is one for `auto`.
const MOST_FACTS: usize = 12;

/// `⊢ c -> (p <-> true)` or `⊢ c -> (p <-> false)`, for a conjunction `c` of some of the facts.
pub(super) fn decide(
    p: Assertion,
    facts: &[Assertion],
    budget: &Budget,
) -> Proved<Option<Theorem>> {
    let settled = |c: Assertion, value| c.implies(p.iff(Assertion::truth(value)));
    if matches!(p.form(), Form::True | Form::False) {
        return Ok(None);
    }
    let literal = Literal::from(p);
    if let Some(fact) = facts.iter().find(|fact| Literal::from(**fact).atom() == literal.atom()) {
        return Ok(Some(taut(settled(*fact, Literal::from(*fact) == literal), &[])?));
    }
    let (relevant, spatial) = match *p.form() {
        Form::Compare(Rel::Eq, a, b) if let Some(cells) = separating(a, b, facts) => (cells, true),
        Form::Compare(..) => (comparisons(p, facts), false),
        Form::Has(e, _) | Form::PointsTo(e, _) => (about_address(Some(e), facts), true),
        Form::Emp => (about_address(None, facts), true),
        _ => return Ok(None),
    };
    if relevant.is_empty() || relevant.len() > MOST_FACTS {
        return Ok(None);
    }
    let c = Assertion::and(relevant);
    for (value, claim) in [(true, p), (false, !p)] {
        let ask = |budget: &Budget| match spatial {
            true => general::prove(c.implies(claim), &[], budget),
            false => arith(c.implies(claim), budget),
        };
        match budget.share(STEPS_PER_QUESTION, ask) {
            Ok(proof) => return Ok(Some(taut(settled(c, value), &[&proof])?)),
            Err(interrupted @ Failure::Stopped(Stop::Interrupted)) => return Err(interrupted),
            Err(_) => {}
        }
    }
    Ok(None)
}

/// The comparisons that are linked to `p` by shared variables, if they cover all of its own.
fn comparisons(p: Assertion, facts: &[Assertion]) -> Vec<Assertion> {
    let atom = |fact: &Assertion| Literal::from(*fact).atom();
    let is_inequation = |fact: &Assertion| {
        matches!(atom(fact).form(), Form::Compare(Rel::Eq, ..))
            && !Literal::from(*fact).is_positive()
    };
    let mut candidates: Vec<Assertion> = facts
        .iter()
        .copied()
        .filter(|fact| matches!(atom(fact).form(), Form::Compare(..)))
        .collect();
    let mut vars: Vec<Var> = p.free().iter().collect();
    let mut linked = Vec::new();
    // An inequation links nothing, and matters only once all its variables are in play.
    while let Some(index) = candidates.iter().position(|fact| match is_inequation(fact) {
        true => fact.free().iter().all(|x| vars.contains(&x)),
        false => vars.iter().any(|x| fact.mentions(*x)),
    }) && linked.len() <= MOST_FACTS
    {
        let fact = candidates.remove(index);
        vars.extend(fact.free().iter());
        linked.push(fact);
    }
    let covered = p.free().iter().all(|x| linked.iter().any(|fact| fact.mentions(x)));
    if covered { linked } else { Vec::new() }
}

/// The cells that a fact asserts or denies, each as an address and perhaps a value.
fn cells(fact: Assertion) -> Vec<(Term, Option<Term>)> {
    let parts = match *fact.form() {
        Form::Not(atom) if matches!(atom.form(), Form::Has(..)) => vec![atom],
        _ => factors(fact),
    };
    let cell = |part: Assertion| match *part.form() {
        Form::Has(e, v) | Form::PointsTo(e, v) => Some((e, v)),
        _ => None,
    };
    parts.into_iter().filter_map(cell).collect()
}

fn speaks_of(fact: Assertion, e: Term) -> bool {
    !fact.is_pure() && cells(fact).iter().any(|(address, _)| *address == e)
}

/// Facts about the heap that could tell `a` from `b`.
fn separating(a: Term, b: Term, facts: &[Assertion]) -> Option<Vec<Assertion>> {
    let about = |e| facts.iter().copied().filter(move |fact| speaks_of(*fact, e));
    let denies = |fact: Assertion| matches!(fact.form(), Form::Not(_));
    let mut pairs = about(a).flat_map(|left| about(b).map(move |right| (left, right)));
    let (left, right) =
        pairs.find(|(left, right)| left == right || denies(*left) != denies(*right))?;
    Some(if left == right { vec![left] } else { vec![left, right] })
}

/// Facts about the cell at `address`, or about the whole heap.
fn about_address(address: Option<Term>, facts: &[Assertion]) -> Vec<Assertion> {
    let relevant = |fact: &Assertion| match (fact.form(), address) {
        (Form::Emp, _) => true,
        (Form::Not(_), None) => false,
        (_, None) => !cells(*fact).is_empty(),
        (_, Some(e)) => speaks_of(*fact, e),
    };
    facts.iter().copied().filter(relevant).collect()
}

/// A fact that says which value the cell at `e` holds, and that value.
pub(super) fn stored_at(e: Term, facts: &[Assertion]) -> Option<(Assertion, Term)> {
    facts.iter().filter(|fact| !matches!(fact.form(), Form::Not(_))).find_map(|fact| {
        let value = cells(*fact).into_iter().find_map(|(address, v)| v.filter(|_| address == e))?;
        Some((*fact, value))
    })
}
