//! Tactics that close a goal outright: `auto`, `arith` and `sorry`.

use super::arguments::Reference;
use super::conditions::{Role, conditions};
use super::error::{Attempt, Fault, TacticError};
use super::goal::{Goal, Step};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use super::render::as_statement;
use crate::budget::{Budget, Stop};
use crate::calculus::matching::{Bindings, Schema};
use crate::kernel::Theorem;
use crate::logic::Var;
use crate::prover;
use crate::prover::Verdict;
use crate::rules::{Failure, all_of, as_always, taut};
use crate::solver;
use crate::syntax::{Diagnostic, Name};

/// What one search costs its line, so that a loop of searches ends too.
const CHARGE: u64 = 1_000;

/// Runs a search on a budget of its own, and charges the line a share of what it used.
fn search<T>(run: &Run, steps: u64, work: impl FnOnce(&Budget) -> T) -> Attempt<T> {
    let budget = Budget::new(steps, run.interrupt);
    let result = work(&budget);
    run.budget.spend(CHARGE + (steps - budget.left()) / 8)?;
    Ok(result)
}

pub(super) fn auto(reader: &mut Reader) -> Parsed {
    let names = reader.after("using", Reader::some_names)?.unwrap_or_default();
    action(move |goal, run| {
        let mut hints = Vec::new();
        for name in names.iter().filter(|name| goal.position(&name.text).is_none()) {
            hints.push(hint(name, goal, run)?);
        }
        for fact in goal.facts().filter(|fact| as_always(*fact).is_some()) {
            hints.extend(as_rule(&Schema::of_hypothesis(fact)?)?);
        }
        let stuck = match attempt(goal, &hints, Role::Straight, prover::STEPS, run)? {
            Ok(theorem) => return Ok(Step::closed(theorem)),
            Err(stuck) => stuck,
        };
        if !goal.triple().is_some_and(|(_, program, _)| program.has_loop()) {
            return Err(unknown(&stuck, run));
        }
        // One condition at a time, to say which part of which loop is at fault.
        let mut roles = Vec::new();
        let step = conditions(goal, Role::Straight, &mut roles, run)?;
        let (steps, mut roles) =
            (prover::STEPS / step.goals.len().max(4) as u64, roles.into_iter());
        let step = step.each(|goal| {
            let role = roles.next().unwrap_or(Role::Straight);
            attempt(goal, &hints, role, steps, run)?
                .map_or_else(|_| goal.keep(), |theorem| Ok(Step::closed(theorem)))
        })?;
        step.goals.first().map_or(Ok(step.clone()), |stuck| Err(unknown(stuck, run)))
    })
}

/// A proof, or else the goal where the search stuck. A counterexample is a failure.
fn attempt(
    goal: &Goal,
    hints: &[Theorem],
    role: Role,
    steps: u64,
    run: &Run,
) -> Attempt<Result<Theorem, Goal>> {
    match search(run, steps, |budget| prover::decide(goal.assertion(), hints, budget))? {
        Verdict::Proved(theorem) => Ok(Ok(theorem)),
        Verdict::Interrupted => Err(Stop::Interrupted.into()),
        Verdict::Unknown { stuck } if stuck == goal.assertion() => Ok(Err(goal.clone())),
        Verdict::Unknown { stuck } => Ok(Err(Goal::new(as_statement(stuck)))),
        Verdict::Refuted(counterexample) => {
            let whole = goal.assertion() == run.statement.assertion();
            let (complaint, place) = role.complaint();
            let mut diagnostic = match whole {
                true => Diagnostic::new("the theorem is false"),
                false => {
                    Diagnostic::new(complaint).note(format!("the goal is{}", run.show_goal(goal)))
                }
            };
            if let Some(origin) = place.and_then(|program| run.origin(program)) {
                diagnostic = diagnostic.at(origin, "this loop");
            }
            Err(Fault::Reported(Box::new(TacticError {
                diagnostic,
                counterexample: Some((counterexample, whole)),
            })))
        }
    }
}

fn unknown(stuck: &Goal, run: &Run) -> Fault {
    Diagnostic::new("`auto` found neither a proof nor a counterexample")
        .note(format!("it is stuck at{}", run.show_goal(stuck)))
        .help("give it lemmas with `auto using`, or take some steps first; `:hint` lists them")
        .into()
}

fn hint(name: &Name, goal: &Goal, run: &Run) -> Attempt<Theorem> {
    match run.library.lemma(&name.text) {
        Some(lemma) => run.assume(lemma),
        None => Err(Reference::unknown(name, goal, run).into()),
    }
}

/// A hypothesis about every heap, as a lemma that has the hypothesis itself for a side condition.
fn as_rule(schema: &Schema) -> Attempt<Option<Theorem>> {
    let Some(mut schema) = schema.readings()?.pop() else { return Ok(None) };
    for hole in schema.open.holes() {
        let x = Var::new(Schema::name_of(hole), hole.sort())
            .fresh(|y| schema.open.theorem.statement().mentions(y));
        schema = Schema::of_instance(schema.instantiate(&Bindings::of(hole, x.term()))?);
    }
    let open = &schema.open;
    let given = all_of([open.given].into_iter().chain(open.premises.iter().copied()));
    Ok(Some(taut(given.implies(open.conclusion), &[&open.theorem])?))
}

pub(super) fn arith(_: &mut Reader) -> Parsed {
    action(|goal, run| {
        match search(run, prover::STEPS, |budget| solver::arith(goal.assertion(), budget))? {
            Ok(theorem) => Ok(Step::closed(theorem)),
            Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
            Err(_) => Err(Diagnostic::new("the goal does not follow by arithmetic")
                .note(format!("the goal is{}", run.show_goal(goal)))
                .help("`auto` also reasons about the heap, and looks for a counterexample")
                .into()),
        }
    })
}

pub(super) fn sorry(reader: &mut Reader) -> Parsed {
    let span = reader.cursor.previous();
    action(move |goal, run| {
        run.sorries.borrow_mut().push((goal.assertion(), span.clone()));
        Ok(Step::closed(goal.assumed()?))
    })
}
