//! Tactics that close a goal outright: `auto`, `arith` and `sorry`.

use super::arguments::Reference;
use super::error::{Attempt, Fault, TacticError};
use super::goal::{Goal, Step};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use super::render::as_statement;
use super::sources::by_source;
use crate::budget::{Budget, Stop};
use crate::calculus::matching::{Bindings, Schema};
use crate::kernel::Theorem;
use crate::logic::Var;
use crate::prover;
use crate::prover::Verdict;
use crate::rules::{Failure, all_of, as_always, taut};
use crate::semantics::Counterexample;
use crate::solver;
use crate::syntax::{Diagnostic, Name};
use crate::verifier::{self, Contract, Kind, Knowledge, Obligation, Report};

/// What one search costs its line, so that a loop of searches ends too.
const CHARGE: u64 = 1_000;

/// Runs a search on a budget of its own, and charges the line a share of what it used.
pub(super) fn search<T>(run: &Run, steps: u64, work: impl FnOnce(&Budget) -> T) -> Attempt<T> {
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
        hints.extend(general_facts(goal)?);
        let contracts = |f| run.contracts(f);
        let knowledge =
            Knowledge { hints: &hints, contracts: &contracts, library: &|it| run.bundled(it) };
        let work = |budget: &Budget| verifier::decide(goal.assertion(), knowledge, budget);
        let Report { verdict, attempt } = match by_source(goal, knowledge, run)? {
            Some(verdict) => Report { verdict, attempt: None },
            None => search(run, prover::limits::steps_for(goal.assertion()), work)?,
        };
        let open = attempt.as_ref().and_then(|attempt| attempt.open.first());
        match (verdict, open) {
            (Verdict::Proved(theorem), _) => Ok(Step::closed(theorem)),
            (Verdict::Interrupted, _) => Err(Stop::Interrupted.into()),
            (Verdict::Refuted(counterexample), _) => Err(refuted(goal, counterexample, None, run)),
            (_, Some(open)) => {
                let question = Goal::new(as_statement(open.question));
                Err(match open.counterexample.clone() {
                    Some(counterexample) => refuted(&question, counterexample, Some(open), run),
                    None => unknown(&question, run),
                })
            }
            (Verdict::Unknown { stuck, .. }, _) if stuck == goal.assertion() => {
                Err(unknown(goal, run))
            }
            (Verdict::Unknown { stuck, .. }, _) => {
                Err(unknown(&Goal::new(as_statement(stuck)), run))
            }
        }
    })
}

fn refuted(
    goal: &Goal,
    counterexample: Counterexample,
    open: Option<&Obligation>,
    run: &Run,
) -> Fault {
    let whole = counterexample.refutes(run.statement.assertion());
    let complaint = match open.map(|open| open.kind) {
        None => "this goal is false",
        Some(Kind::InvariantEntry) => "the invariant does not hold when the loop is reached",
        Some(Kind::InvariantKept) => "the loop's body does not keep the invariant",
        Some(Kind::Postcondition) => "what is known at the end is too weak for the postcondition",
        Some(Kind::Fault) => "this instruction may fault, for all that is known there",
        Some(Kind::Contract | Kind::NoContract) => "no contract applies to this call",
        Some(Kind::Assertion) => "the assertion does not follow from what is known there",
        Some(Kind::Termination) => "this is not shown to end",
    };
    let mut diagnostic = match whole {
        true => Diagnostic::new("the theorem is false"),
        false => Diagnostic::new(complaint).note(format!("the goal is{}", run.show_goal(goal))),
    };
    if let Some(origin) = open.and_then(|open| run.origin(open.at?.program)) {
        diagnostic = diagnostic.at(origin, "here");
    }
    let counterexample = Some(counterexample);
    Fault::Reported(Box::new(TacticError { diagnostic, counterexample }))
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
