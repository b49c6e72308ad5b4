//! Using an implication: `apply`.

use super::arguments::Reference;
use super::error::Attempt;
use super::framing::apply_triple;
use super::goal::{Goal, Outcome};
use super::language::{Parsed, Reader, action};
use super::location::{Change, Location, Slot};
use super::proof::Run;
use crate::calculus::matching::{Bindings, Instance, Matcher, Place, Schema, Task};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Polarity, Rel};
use crate::rules::{Heaplet, all_of, conjuncts, evident, factors, taut};
use crate::syntax::Diagnostic;
use crate::verifier::as_partial;

/// Which end of an implication is matched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    /// A premise that is given becomes the conclusion.
    Forward,
    /// A conclusion that is wanted becomes the premise.
    Backward,
}

pub(super) fn apply(reader: &mut Reader) -> Parsed {
    let (reference, location) = (reader.reference()?, reader.location()?);
    action(move |goal, run| use_fact(goal, run, &reference, &location))
}

fn use_fact(goal: &Goal, run: &Run, reference: &Reference, location: &Location) -> Outcome {
    let mut readings = reference.readings(goal, run)?;
    if let Some(mut schema) = readings.last().cloned()
        && matches!(schema.open.conclusion.form(), Form::Modal(program, _) if program.has_total())
    {
        schema.open = as_partial(&schema.open)?;
        readings.push(schema);
    }
    let wanted = location.within.is_none()
        || location.roots(goal)?.iter().all(|(slot, _)| *slot == Slot::Right);
    if location.within.is_none() && location.occurrence.is_none() {
        for attempt in [close_with, apply_triple, reduce_to_premises] {
            for schema in &readings {
                if let Some(outcome) = attempt(goal, run, schema) {
                    return outcome;
                }
            }
        }
    }
    let directions: &[Direction] =
        if wanted { &[Direction::Backward, Direction::Forward] } else { &[Direction::Forward] };
    let mut most = 0;
    for direction in directions {
        match replace_by_implication(goal, run, &as_implications(&readings)?, *direction, location)?
        {
            Ok(change) => return goal.change(&[change])?.at(0, Goal::close_if_evident),
            Err(count) => most = most.max(count),
        }
    }
    let (name, span) = (&reference.name.text, &reference.name.span);
    let error = match most {
        0 => Diagnostic::new(format!("`{name}` does not match the goal")),
        count => location.missing(&format!("an instance of `{name}`"), count),
    };
    let shown = run.show_goal(goal);
    Err(error
        .at(span, "does not apply")
        .note(reference.describe(goal, run))
        .note(format!("the goal is{shown}"))
        .into())
}

/// The readings that have a premise, with an equivalence taken both ways.
fn as_implications(readings: &[Schema]) -> Attempt<Vec<Schema>> {
    let mut all: Vec<Schema> =
        readings.iter().filter(|schema| !schema.open.premises.is_empty()).cloned().collect();
    if let Some(schema) = readings.last()
        && let Form::Iff(p, q) = *schema.open.conclusion.form()
    {
        all.extend([schema.weakened(p, q)?, schema.weakened(q, p)?]);
    }
    Ok(all)
}

fn match_whole<T>(
    schema: &Schema,
    target: Assertion,
    run: &Run,
    check: impl Fn(&Instance) -> Option<T>,
) -> Option<(Instance, T)> {
    let matcher = Matcher { predicates: &schema.predicates, budget: &run.budget };
    matcher.solve(
        vec![Task::whole(schema.open.conclusion, target)],
        Bindings::default(),
        &mut |found| {
            let instance = schema.instantiate(found).ok()?;
            check(&instance).map(|evidence| (instance, evidence))
        },
    )
}

/// The conclusion is the whole entailment or triple.
fn close_with(goal: &Goal, run: &Run, schema: &Schema) -> Option<Outcome> {
    let target = goal.target.assertion();
    let same = |instance: &Instance| Theorem::rearrange(instance.conclusion, target).ok();
    let (instance, link) =
        match_whole(schema, target, run, same).filter(|_| goal.left().is_some())?;
    Some(leave_premises(goal, run, instance, &link))
}

/// The conclusion is the right side.
fn reduce_to_premises(goal: &Goal, run: &Run, schema: &Schema) -> Option<Outcome> {
    let (instance, link) = match_whole(schema, goal.right(), run, |instance| {
        evident(instance.conclusion, goal.right())
    })?;
    Some(leave_premises(goal, run, instance, &link))
}

fn leave_premises(goal: &Goal, run: &Run, instance: Instance, link: &Theorem) -> Outcome {
    let instance = complete(instance, goal, run)?;
    let goals = instance.premises.iter().map(|premise| goal.with_right(*premise)).collect();
    goal.reduce(goals, &[&instance.theorem, link])?.each(Goal::close_if_evident)
}

/// Fills the holes that a match left: from an equation among the premises, from the hypotheses that fit a premise, or else with the
/// goal's variable of the same name.
pub(super) fn complete(mut instance: Instance, goal: &Goal, run: &Run) -> Attempt<Instance> {
    let matcher = Matcher { predicates: &[], budget: &run.budget };
    let known = goal.known();
    while let Some(hole) = instance.holes().first().copied() {
        let schema = Schema::of_instance(instance.clone());
        let parts = instance.premises.iter().flat_map(|premise| conjuncts(*premise));
        let task = |part, fact| Task::among(factors(part), factors(fact));
        let mut tasks = parts
            .filter(|part| part.mentions(hole))
            .flat_map(|part| known.iter().map(move |fact| task(part, *fact)));
        let mut accept =
            |found: &Bindings| found.get(hole).and_then(|_| schema.instantiate(found).ok());
        let matched =
            tasks.find_map(|task| matcher.solve(vec![task], Bindings::default(), &mut accept));
        let name = Schema::name_of(hole);
        let namesake = || {
            let x = goal.variables().into_iter().find(|x| x.name() == name)?;
            schema.instantiate(&Bindings::of(hole, x.term())).ok()
        };
        let defined = || {
            instance.premises.iter().flat_map(|premise| conjuncts(*premise)).find_map(|part| {
                let Form::Compare(Rel::Eq, a, b) = *part.form() else { return None };
                let value = [(a, b), (b, a)]
                    .into_iter()
                    .find(|(x, t)| *x == hole.term() && !t.mentions(hole))?
                    .1;
                schema.instantiate(&Bindings::of(hole, value)).ok()
            })
        };
        instance = defined().or(matched).or_else(namesake).ok_or_else(|| {
            Diagnostic::new(format!("the match does not determine `{name}`"))
                .help(format!("give it, as in `with {name} := ...`"))
        })?;
    }
    Ok(instance)
}

/// The end of an implication to match: whole, or without its pure conjuncts, which become goals.
fn patterns(end: Assertion) -> Vec<Assertion> {
    let heaplet = Heaplet::of(end);
    if heaplet.pure.is_empty() || heaplet.spatial.is_empty() {
        vec![end]
    } else {
        vec![end, heaplet.heap()]
    }
}

/// Weakens something given, or strengthens something wanted, by the last premise and the
/// conclusion of one of the schemas.
pub(super) fn replace_by_implication(
    goal: &Goal,
    run: &Run,
    schemas: &[Schema],
    direction: Direction,
    location: &Location,
) -> Attempt<Result<Change, usize>> {
    let found = location.pick(goal, run, |slot, place| {
        let side = if slot == Slot::Right { Polarity::Positive } else { Polarity::Negative };
        let needed =
            if direction == Direction::Backward { Polarity::Positive } else { Polarity::Negative };
        if side.then(place.polarity()) != needed {
            return Ok(None);
        }
        Ok(schemas.iter().find_map(|schema| {
            let Instance { premises, conclusion, .. } = &schema.open;
            let end = if direction == Direction::Forward { *premises.last()? } else { *conclusion };
            let matcher = Matcher { predicates: &schema.predicates, budget: &run.budget };
            let mut accept = |found: &Bindings| {
                let (instance, place) =
                    (schema.instantiate(found).ok()?, place.without(&found.rest));
                link_at(&instance, &place, direction).map(|_| (slot, place, instance))
            };
            let task = |pattern| vec![Task::part_of(pattern, place.focus)];
            patterns(end)
                .into_iter()
                .find_map(|pattern| matcher.solve(task(pattern), Bindings::default(), &mut accept))
        }))
    })?;
    let (slot, place, instance) = match found {
        Ok(found) => found,
        Err(count) => return Ok(Err(count)),
    };
    let Some((link, conditions)) = link_at(&complete(instance, goal, run)?, &place, direction)
    else {
        return Ok(Err(0));
    };
    Ok(Ok(Change { slot, link: place.lift(&link)?, conditions }))
}

/// `⊢ c -> (focus -> conclusion)` or `⊢ c -> (premise -> focus)`, and the conjuncts of `c` that
/// are still to be shown.
fn link_at(
    instance: &Instance,
    place: &Place,
    direction: Direction,
) -> Option<(Theorem, Vec<Assertion>)> {
    let (premise, earlier) = instance.premises.split_last()?;
    let mut conditions = earlier.to_vec();
    let (relation, fit) = match direction {
        Direction::Backward => {
            (premise.implies(place.focus), evident(instance.conclusion, place.focus)?)
        }
        Direction::Forward => {
            let fit = evident(place.focus, *premise).or_else(|| {
                let heaplet = Heaplet::of(*premise);
                conditions.extend(&heaplet.pure);
                evident(place.focus, heaplet.heap()).filter(|_| !heaplet.spatial.is_empty())
            })?;
            (place.focus.implies(instance.conclusion), fit)
        }
    };
    let c = all_of([instance.given].into_iter().chain(conditions.iter().copied()));
    let link = taut(c.implies(relation), &[&instance.theorem, &fit]).ok()?;
    place.admits(c).then_some((link, conditions))
}
