//! Structural induction on a variable that the goal's functions and predicates recurse on.

use rustc_hash::FxHashSet;

use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Op, Sort, Term, Var};
use crate::rules::{Failure, Proved, generalize};
use crate::solver::general::{self, Set};

/// The free data variables at the places where definitions recurse, the likeliest first.
fn subjects(goal: Assertion) -> Vec<Var> {
    let (mut found, mut passed) = (Set::default(), FxHashSet::default());
    let (mut seen, mut seen_terms) = (FxHashSet::default(), FxHashSet::default());
    let (mut pending, mut terms): (_, Vec<Term>) = (vec![goal], Vec::new());
    while let Some(p) = pending.pop() {
        if let Form::Call(r, args) = p.form()
            && !r.is_abstract()
        {
            found.extend(args.iter().filter_map(|arg| arg.as_var()));
        }
        terms.extend(p.terms());
        pending.extend(
            p.split().into_iter().flat_map(|(_, parts)| parts).filter(|part| seen.insert(*part)),
        );
    }
    while let Some(term) = terms.pop() {
        let Some((op, args)) = term.as_app().filter(|_| seen_terms.insert(term)) else { continue };
        terms.extend(args);
        let Op::Function(f) = op else { continue };
        for (index, x) in
            args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.as_var()?)))
        {
            if f.matched() == Some(index) {
                found.insert(x);
            } else {
                passed.insert(x);
            }
        }
    }
    let mut subjects: Vec<Var> = found
        .into_iter()
        .filter(|x| matches!(x.sort(), Sort::Data(_)) && goal.mentions(*x))
        .collect();
    subjects.sort_by_key(|x| passed.contains(x));
    subjects
}

/// Proves `goal` by induction on `x`, for all values of its other variables, with `prove` for the
/// cases.
fn induct(goal: Assertion, x: Var, prove: impl FnOnce(Assertion) -> Proved) -> Proved {
    let others: Vec<Var> = goal.free().iter().filter(|y| *y != x).collect();
    let claim = others.iter().rev().fold(goal, |p, y| Assertion::forall(*y, p));
    let rule = Theorem::structural_induction(x, claim)?;
    let general = rule.modus_ponens(&prove(rule.implication()?.0)?)?;
    let specialise = |theorem: Theorem, y: Var| {
        Theorem::instance(theorem.statement(), y.term())?.modus_ponens(&theorem)
    };
    Ok([x].into_iter().chain(others).try_fold(general, specialise)?)
}

pub fn invites_induction(goal: Assertion) -> bool {
    match *goal.form() {
        Form::Forall(_, body) => invites_induction(body),
        _ => !subjects(goal).is_empty(),
    }
}

/// Tries each variable that is recursed on, with an equal share of the budget.
pub fn by_induction(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Proved {
    if let Form::Forall(x, body) = *goal.form() {
        return match by_induction(body, hints, budget) {
            Err(Failure::Stuck(_)) => Err(Failure::Stuck(goal)),
            result => Ok(generalize(&result?, &[x])?),
        };
    }
    let subjects = subjects(goal);
    for (index, x) in subjects.iter().enumerate() {
        let share = budget.left() / (subjects.len() - index) as u64;
        let prove = |cases| budget.share(share, |budget| general::prove(cases, hints, budget));
        if let result @ (Ok(_) | Err(Failure::Stopped(Stop::Interrupted))) = induct(goal, *x, prove)
        {
            return result;
        }
    }
    Err(Failure::Stuck(goal))
}
