//! Tactics that close a goal outright: `auto`, `arith` and `sorry`.

use super::arguments::Reference;
use super::error::{Attempt, Fault, TacticError};
use super::goal::{Goal, Step};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use super::render::as_statement;
use crate::auto::derived::{all_of, as_always, taut};
use crate::auto::matching::{Bindings, Schema};
use crate::auto::{self, Failure, Verdict};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::Var;
use crate::syntax::{Diagnostic, Name};

/// What one search costs its line, so that a loop of searches ends too.
const CHARGE: u64 = 1_000;

/// Runs a search on a budget of its own, and charges the line a share of what it used.
fn search<T>(run: &Run, work: impl FnOnce(&Budget) -> T) -> Attempt<T> {
    let budget = Budget::new(auto::STEPS, run.interrupt);
    let result = work(&budget);
    run.budget.spend(CHARGE + (auto::STEPS - budget.left()) / 8)?;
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
        match search(run, |budget| auto::decide(goal.assertion(), &hints, budget))? {
            Verdict::Proved(theorem) => Ok(Step::closed(theorem)),
            Verdict::Interrupted => Err(Stop::Interrupted.into()),
            Verdict::Refuted(counterexample) => {
                let whole = goal.assertion() == run.statement.assertion();
                let diagnostic = match whole {
                    true => Diagnostic::new("the theorem is false"),
                    false => Diagnostic::new("this goal is false")
                        .note(format!("the goal is{}", run.show_goal(goal))),
                };
                Err(Fault::Reported(Box::new(TacticError {
                    diagnostic,
                    counterexample: Some((counterexample, whole)),
                })))
            }
            Verdict::Unknown { stuck } => {
                let stuck = if stuck == goal.assertion() {
                    goal.clone()
                } else {
                    Goal::new(as_statement(stuck))
                };
                Err(Diagnostic::new("`auto` found neither a proof nor a counterexample")
                    .note(format!("it is stuck at{}", run.show_goal(&stuck)))
                    .help("give it lemmas with `auto using`, or take some steps first; `:hint` lists them")
                    .into())
            }
        }
    })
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
    action(|goal, run| match search(run, |budget| auto::arith(goal.assertion(), budget))? {
        Ok(theorem) => Ok(Step::closed(theorem)),
        Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
        Err(_) => Err(Diagnostic::new("the goal does not follow by arithmetic")
            .note(format!("the goal is{}", run.show_goal(goal)))
            .help("`auto` also reasons about the heap, and looks for a counterexample")
            .into()),
    })
}

pub(super) fn sorry(reader: &mut Reader) -> Parsed {
    let span = reader.cursor.previous();
    action(move |goal, run| {
        run.sorries.borrow_mut().push((goal.assertion(), span.clone()));
        Ok(Step::closed(goal.assumed()?))
    })
}
