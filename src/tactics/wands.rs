//! Introducing and applying `-*`.

use super::applying::complete;
use super::error::fail;
use super::framing::rearranged;
use super::goal::{Goal, Outcome};
use super::language::{Parsed, Reader, action};
use super::location::Slot;
use super::proof::Run;
use crate::calculus::matching::{Bindings, Matcher, Schema, Task};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Statement};
use crate::rules::{
    Heaplet, all_of, body_at, conjuncts, curry, evident, factors, framed, identity, star_of, taut,
};
use crate::syntax::Diagnostic;

pub(super) fn wand_intro(_: &mut Reader) -> Parsed {
    action(introduce)
}

fn introduce(goal: &Goal, run: &Run) -> Outcome {
    let right = goal.right();
    match *right.form() {
        Form::Forall(x, _) => {
            let y = goal.new_variable(x, None)?;
            let opened =
                goal.reduce_at(goal.with_right(body_at(right, y.term())?), right, y, &[])?;
            opened.each(|goal| introduce(goal, run))
        }
        Form::Wand(extension, q) => {
            let gathered = goal.gather(Assertion::is_pure);
            let heaplet = Heaplet::of(gathered.slot(Slot::Left));
            let extended = heaplet.with_heap(star_of([heaplet.heap(), extension]));
            let inner = gathered.with_target(Statement::Entails(extended, q));
            let given = all_of(gathered.facts().chain(gathered.left()));
            let joined = rearranged(
                Assertion::star([given, extension]),
                all_of(inner.facts().chain([extended])),
            )?;
            let proof = taut(
                Assertion::star([given, extension]).implies(q),
                &[&joined, &inner.assumed()?],
            )?;
            goal.reduce(vec![inner], &[&curry(&proof, given, extension)?])
        }
        _ => Err(Diagnostic::new("the goal is not a wand")
            .note(format!("it is{}", run.show_goal(goal)))
            .into()),
    }
}

pub(super) fn wand_apply(_: &mut Reader) -> Parsed {
    action(|goal, run| {
        let gathered = goal.gather(Assertion::is_pure);
        let heaplet = Heaplet::of(gathered.slot(Slot::Left));
        let parts = heaplet.factors();
        for (index, part) in parts.iter().enumerate() {
            let others = [&parts[..index], &parts[index + 1..]].concat();
            for wand in conjuncts(*part) {
                if let Some(outcome) = feed(goal, &gathered, run, *part, wand, &others) {
                    return outcome;
                }
            }
        }
        fail("no factor on the left is a wand whose argument is among the others")
    })
}

/// Applies `wand`, a conjunct of the factor `part`, to some of the `others`. It may be quantified,
/// and have pure premises, which become goals.
fn feed(
    goal: &Goal,
    gathered: &Goal,
    run: &Run,
    part: Assertion,
    wand: Assertion,
    others: &[Assertion],
) -> Option<Outcome> {
    let schema = Schema::of_hypothesis(wand).ok()?.readings().ok()?.pop()?;
    let Form::Wand(pattern, _) = *schema.open.conclusion.form() else { return None };
    let matcher = Matcher { predicates: &[], budget: &run.budget };
    let task = Task::among(factors(pattern), others.to_vec());
    let (instance, rest) = matcher.solve(vec![task], Bindings::default(), &mut |found| {
        let instance = schema.instantiate(found).ok()?;
        let Form::Wand(argument, _) = *instance.conclusion.form() else { return None };
        let rest = star_of(found.rest.iter().copied());
        evident(star_of(others.iter().copied()), star_of([argument, rest]))
            .map(|_| (instance, rest))
    })?;
    Some((|| {
        let instance = complete(instance, goal, run)?;
        let Form::Wand(argument, result) = *instance.conclusion.form() else {
            return fail("not a wand");
        };
        let (c, heaplet) = (
            Assertion::and(instance.premises.iter().copied()),
            Heaplet::of(gathered.slot(Slot::Left)),
        );
        let given = Assertion::and([c, part]);
        let usable = taut(given.implies(instance.conclusion), &[&instance.theorem])?;
        let applied = Theorem::monotone(Connective::Star, &[usable, identity(argument)?])?;
        let link = framed(&applied.then(&Theorem::wand_elim(argument, result)?)?, rest)?;
        let heap = star_of([result, rest]);
        let before = rearranged(all_of([c, heaplet.heap()]), link.implication()?.0)?;
        let after = rearranged(link.implication()?.1, heap)?;
        let sides = instance.premises.iter().map(|premise| gathered.with_right(*premise));
        let goals =
            [gathered.with_left(heaplet.with_heap(heap))].into_iter().chain(sides).collect();
        goal.reduce(goals, &[&before, &link, &after])?.each(Goal::close_if_evident)
    })())
}
