//! Proving a connective: `split`, `left`, `right`, `exists`, and their kin.

use super::destructuring::{Pattern, introduce};
use super::error::fail;
use super::goal::{Goal, Outcome, Refinement};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use crate::calculus::Rule;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Statement};
use crate::rules::{
    both_ways, conjuncts, disjuncts, evident, hoist_exists, hoist_or, hoist_pure, negation,
    right_side, taut,
};
use crate::syntax::Diagnostic;

fn wrong_shape(goal: &Goal, run: &Run, what: &str) -> Outcome {
    Err(Diagnostic::new(format!("the goal is not {what}"))
        .note(format!("it is{}", run.show_goal(goal)))
        .into())
}

pub(super) fn split(_: &mut Reader) -> Parsed {
    action(|goal, run| {
        let right = goal.right();
        if let (None, &Form::Iff(p, q)) = (goal.left(), right.form()) {
            let direction = |p, q| goal.with_target(Statement::Entails(p, q));
            return goal.reduce(vec![direction(p, q), direction(q, p)], &[]);
        }
        let link = match *right.form() {
            Form::Iff(p, q) => taut(right.iff(Assertion::and([p.implies(q), q.implies(p)])), &[])?,
            Form::Modal(..) if let Some(link) = Rule::E(2).apply(right) => link?,
            _ => hoist_pure(right)?,
        };
        let Form::And(parts) = right_side(&link)?.form() else {
            return wrong_shape(goal, run, "a conjunction or an equivalence");
        };
        goal.reduce(parts.iter().map(|part| goal.with_right(*part)).collect(), &[&link])
    })
}

fn choose(goal: &Goal, run: &Run, pick: fn(&[Assertion]) -> &[Assertion]) -> Outcome {
    let Some(link) = hoist_or(goal.right()).transpose()? else {
        return wrong_shape(goal, run, "a disjunction");
    };
    let cases = disjuncts(right_side(&link)?);
    goal.reduce(vec![goal.with_right(Assertion::or(pick(&cases).iter().copied()))], &[&link])
}

pub(super) fn left(_: &mut Reader) -> Parsed {
    action(|goal, run| choose(goal, run, |cases| &cases[..1]))
}

pub(super) fn right(_: &mut Reader) -> Parsed {
    action(|goal, run| choose(goal, run, |cases| &cases[1..]))
}

pub(super) fn exists(reader: &mut Reader) -> Parsed {
    let witnesses = reader.list(Reader::term)?;
    action(move |goal, run| {
        witnesses.iter().try_fold(goal.keep()?, |state, witness| {
            state.each(|goal| {
                let Some(link) = hoist_exists(goal.right(), &|_| false).transpose()? else {
                    return wrong_shape(goal, run, "an `exists`");
                };
                let Form::Exists(x, _) = *right_side(&link)?.form() else {
                    return fail("no `exists`");
                };
                let instance =
                    Theorem::instance(right_side(&link)?, run.term(witness, goal, x.sort())?)?;
                goal.reduce(vec![goal.with_right(instance.implication()?.0)], &[&link, &instance])
            })
        })
    })
}

pub(super) fn exfalso(_: &mut Reader) -> Parsed {
    action(|goal, _| goal.reduce(vec![goal.with_right(Assertion::truth(false))], &[]))
}

pub(super) fn by_contra(reader: &mut Reader) -> Parsed {
    let pattern = if reader.at_end() { Pattern::Fresh } else { reader.pattern()? };
    action(move |goal, run| {
        let denial = negation(goal.right());
        introduce(goal, goal.with_right(Assertion::truth(false)), denial, &pattern, run)
    })
}

/// Closes the goal if it is evident or a tautology, and otherwise keeps it.
pub(super) fn close_if_trivial(goal: &Goal) -> Outcome {
    let given = Assertion::and(goal.known());
    let link = match *goal.right().form() {
        Form::Iff(p, q) => {
            evident(p, q).zip(evident(q, p)).and_then(|(forth, back)| both_ways(&forth, &back).ok())
        }
        Form::Implies(p, q) => evident(Assertion::and(conjuncts(given).into_iter().chain([p])), q),
        _ => None,
    };
    let link = link.or_else(|| evident(given, goal.right()));
    goal.reduce(Vec::new(), &link.iter().collect::<Vec<_>>()).or_else(|_| goal.keep())
}

pub(super) fn trivial(_: &mut Reader) -> Parsed {
    action(|goal, run| match close_if_trivial(goal)? {
        step if step.goals.is_empty() => Ok(step),
        _ => wrong_shape(goal, run, "trivial"),
    })
}

pub(super) fn calc(reader: &mut Reader) -> Parsed {
    let (next, justification) = (reader.assertion()?, reader.justification()?);
    action(move |goal, run| {
        let middle = run.assertion(&next, goal)?;
        let goals = match (goal.left(), goal.right().form()) {
            (_, &Form::Iff(p, q)) => {
                vec![goal.with_right(p.iff(middle)), goal.with_right(middle.iff(q))]
            }
            (Some(_), _) => vec![goal.with_right(middle), goal.with_left(middle)],
            _ => return wrong_shape(goal, run, "an equivalence or an entailment"),
        };
        let state =
            goal.reduce(goals, &[])?.last(|rest| match *rest.target.assertion().form() {
                Form::Iff(p, q) | Form::Implies(p, q)
                    if let Ok(same) = Theorem::rearrange(p, q) =>
                {
                    rest.reduce(Vec::new(), &[&same])
                }
                _ => rest.keep(),
            })?;
        match &justification {
            Some(tactic) => state.at(0, |link| justify(link, tactic(link, run)?, run)),
            None => Ok(state),
        }
    })
}

/// Requires that a step leaves only trivial goals.
pub(super) fn justify(goal: &Goal, step: Refinement, run: &Run) -> Outcome {
    let step = step.each(close_if_trivial)?;
    match step.goals.first() {
        None => Ok(step),
        Some(left) => Err(Diagnostic::new("the tactic after `by` does not finish its goal")
            .note(format!("it had to show{}", run.show_goal(goal)))
            .note(format!("it leaves{}", run.show_goal(left)))
            .into()),
    }
}
