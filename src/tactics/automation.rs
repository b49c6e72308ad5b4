//! Tactics that close a goal outright: `auto`, `arith` and `sorry`, and `obligations`, which
//! leaves what `auto` would be stuck at.

use super::arguments::Reference;
use super::error::Attempt;
use super::goal::{Goal, Refinement};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use super::render::as_statement;
use super::sources::by_source;
use super::{diagnosis, findings};
use crate::budget::{Budget, Stop};
use crate::calculus::matching::{Bindings, Schema};
use crate::kernel::Theorem;
use crate::logic::Var;
use crate::prover;
use crate::prover::Verdict;
use crate::rules::{Failure, all_of, as_always, taut};
use crate::solver;
use crate::syntax::{Diagnostic, Name};
use crate::verifier::{self, Contract, Knowledge, Obligation, Report};

/// What one search costs its line, so that a loop of searches ends too.
const CHARGE: u64 = 1_000;

/// How many times the usual budget `auto?` gets.
const TO_SIMPLIFY: u64 = 4;

/// Runs a search on a budget of its own, and charges the line a share of what it used.
pub(super) fn search<T>(run: &Run, steps: u64, work: impl FnOnce(&Budget) -> T) -> Attempt<T> {
    let budget = Budget::new(steps, run.interrupt);
    let result = work(&budget);
    run.budget.spend(CHARGE + (steps - budget.left()).min(prover::STEPS) / 8)?;
    Ok(result)
}

pub(super) fn auto(reader: &mut Reader) -> Parsed {
    automatically(reader, false)
}

pub(super) fn obligations(reader: &mut Reader) -> Parsed {
    automatically(reader, true)
}

fn automatically(reader: &mut Reader, leaves_goals: bool) -> Parsed {
    let mark = (!leaves_goals && reader.cursor.eat("?")).then(|| reader.cursor.previous());
    let times = reader.after("budget", Reader::position)?.map_or(1, |index| index as u64 + 1);
    let names = reader.after("using", Reader::some_names)?.unwrap_or_default();
    let mark = mark.map(|it| findings::Query::new(it, reader.cursor.previous(), !names.is_empty()));
    action(move |goal, run| {
        let hints = hints(&names, goal, run)?;
        // Simplifying what was found takes a proof for each fact that is dropped.
        let times = times.saturating_mul(if mark.is_some() { TO_SIMPLIFY } else { 1 });
        let steps = prover::limits::steps_for(goal.assertion()).saturating_mul(times);
        let settle = |knowledge: Knowledge| {
            let knowledge =
                Knowledge { is_for_reading: mark.is_some(), effort: times, ..knowledge };
            let work = |budget: &Budget| {
                (verifier::decide(goal.assertion(), knowledge, budget), budget.limit_reached())
            };
            match by_source(goal, knowledge, run)? {
                Some(verdict) => Ok((Report { verdict, attempt: None }, None)),
                None => search(run, steps, work),
            }
        };
        let (settled, lemmas) = prover::recording(|| run.with_knowledge(&hints, settle));
        let (Report { verdict, attempt }, limit) = settled?;
        if let (Some(mark), Verdict::Proved(_)) = (&mark, &verdict) {
            let found = attempt.as_ref().map_or(&[][..], |it| &it.findings);
            let check = |budget: &Budget| {
                run.with_knowledge(&hints, |it| {
                    verifier::hints_for(goal.assertion(), found, it, budget)
                })
            };
            let proposal = search(run, steps, check)?;
            findings::report(goal.assertion(), proposal, (found, &lemmas), mark, run);
        }
        let left =
            |it: &Obligation| Goal { origin: goal.origin, ..Goal::new(as_statement(it.goal)) };
        match (verdict, attempt) {
            (Verdict::Proved(theorem), _) => Ok(Refinement::closed(theorem)),
            (Verdict::Interrupted, _) => Err(Stop::Interrupted.into()),
            (Verdict::Refuted(found), _) => Err(diagnosis::refuted(goal, found, run)),
            (_, Some(attempt)) if leaves_goals => Ok(Refinement {
                goals: attempt.open.iter().map(left).collect(),
                theorem: attempt.theorem,
            }),
            (_, Some(attempt)) => Err(diagnosis::stuck(&attempt, &hints, limit, run)),
            (Verdict::Unknown { stuck }, None) => Err(diagnosis::unknown(goal, stuck, limit, run)),
        }
    })
}

/// The lemmas that are named, and the hypotheses that serve as lemmas.
fn hints(names: &[Name], goal: &Goal, run: &Run) -> Attempt<Vec<Theorem>> {
    let lemmas = names.iter().filter(|name| goal.position(&name.text).is_none());
    let lemmas = lemmas.map(|name| hint(name, goal, run)).collect::<Attempt<Vec<_>>>()?;
    Ok([lemmas, general_facts(goal)?].concat())
}

fn hint(name: &Name, goal: &Goal, run: &Run) -> Attempt<Theorem> {
    match run.library.lemma(&name.text) {
        Some(lemma) => run.assume(lemma),
        None => Err(Reference::unknown(name, goal, run).into()),
    }
}

/// The hypotheses about every heap, as lemmas. The verifier finds the triples among them by itself.
pub(super) fn general_facts(goal: &Goal) -> Attempt<Vec<Theorem>> {
    let mut rules = Vec::new();
    for fact in goal.facts().filter(|fact| as_always(*fact).is_some()) {
        if Contract::of_hypothesis(fact)?.is_none() {
            rules.extend(as_rule(&Schema::of_hypothesis(fact)?)?);
        }
    }
    Ok(rules)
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
            Ok(theorem) => Ok(Refinement::closed(theorem)),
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
        Ok(Refinement::closed(goal.assumed()?))
    })
}
