//! `recursion`: proving a contract by assuming it of the recursive calls, or of a loop's later rounds.

use super::calls::{inline, leading_call, with_locals_apart};
use super::error::{Attempt, fail};
use super::goal::{Goal, Outcome, Refinement};
use super::hoare::stable;
use super::hypotheses::{Eliminate, substitute_by};
use super::language::{Parsed, Reader, action};
use super::measures::{Decreases, choose, measuring, offer};
use super::proof::Run;
use crate::kernel::Theorem;
use crate::logic::{
    Assertion, Call, Command, Form, Measure, Program, Recursion, Rel, Statement, Term,
};
use crate::rules::{Failure, Proved, all_of, as_always, conjuncts, taut};
use crate::syntax::{Diagnostic, Span, StatementTree};
use crate::verifier::{
    LoopContract, Opening, Specification, measures_of_loop, measures_of_recursion,
};

/// A contract that is proved along with the goal.
struct Companion {
    tree: StatementTree,
    measure: Option<Decreases>,
}

pub(super) fn recursion(reader: &mut Reader) -> Parsed {
    let (name, measure, mut others) = (reader.cursor.previous(), reader.decreases()?, Vec::new());
    while reader.cursor.eat("with") {
        others.extend(reader.list(|reader| {
            Ok(Companion { tree: reader.cursor.statement()?, measure: reader.decreases()? })
        })?);
    }
    action(move |goal, run| {
        let first = goal.triple().map(|(_, program, _)| program.steps()[0]);
        let is_loop = first.is_some_and(|it| matches!(it.command(), Command::While(..)));
        let is_opened = leading_call(goal).is_some_and(|call| {
            !call.procedure.is_recursive() || matches!(call.recursion, Recursion::Depth(_))
        });
        if let Some(other) = others.first().filter(|_| is_loop || is_opened) {
            let error = Diagnostic::new("only recursive procedures are proved together");
            return Err(error.at(&other.tree.span, "nothing here calls it back").into());
        }
        if is_loop {
            of_loop(goal, measure.as_ref(), &name, run)
        } else if is_opened {
            open_once(goal)
        } else {
            of_group(goal, measure.as_ref(), &others, &name, run)
        }
    })
}

fn open_once(goal: &Goal) -> Outcome {
    match leading_call(goal) {
        Some(call) if call.has_unnamed_depth() => {
            Err(Diagnostic::new("this is one of the recursive calls")
                .help("`step` goes past it by the contract that is assumed, and so does `apply IH`")
                .into())
        }
        _ => inline(goal),
    }
}

/// The goal with only those hypotheses that hold in every heap and are about none of its variables.
/// The others are part of the precondition, so that every variable can be general.
fn generalised(goal: &Goal) -> Goal {
    let own = goal.target.assertion().free();
    let program = goal.triple().map_or(Program::seq([]), |(_, program, _)| program);
    let is_fixed = |fact: Assertion| {
        as_always(fact).is_some() && stable(fact, program) && fact.free().common(own).is_none()
    };
    goal.gather(is_fixed)
}

fn alone(program: Program, what: &str) -> Attempt<()> {
    if program.steps().len() == 1 {
        return Ok(());
    }
    Err(Diagnostic::new(format!(
        "the program goes on after the {what}, so the goal is not its contract"
    ))
    .help(format!("`sequence R` sets the {what} apart, with R for its postcondition"))
    .into())
}

/// The contracts that the goal states: one, or a conjunction of them.
fn stated(goal: &Goal) -> Attempt<Vec<Specification>> {
    if let Some((pre, program, post)) = goal.triple() {
        let Some(call) = leading_call(goal) else {
            return Err(Diagnostic::new("the program does not start with a call or a loop")
                .help("`step` goes forward to it")
                .into());
        };
        alone(program, "call")?;
        return Ok(vec![Specification { pre, call: call.clone(), post }]);
    }
    let all: Option<Vec<_>> = conjuncts(goal.right()).into_iter().map(Specification::of).collect();
    let given = |it: Specification| Specification {
        pre: all_of(goal.left().into_iter().chain([it.pre])),
        ..it
    };
    match all.filter(|all| !all.is_empty()) {
        Some(all) => Ok(all.into_iter().map(given).collect()),
        None => fail("the goal is not a triple about a call or a loop"),
    }
}

fn of_group(
    goal: &Goal,
    measure: Option<&Decreases>,
    others: &[Companion],
    name: &Span,
    run: &Run,
) -> Outcome {
    let general = generalised(goal);
    let mut all = stated(&general)?;
    let (Call { procedure, recursion, .. }, mut written) =
        (all[0].call.clone(), vec![measure; all.len()]);
    let is_member = |it: &Specification| procedure.group().contains(&it.call.procedure);
    if !all.iter().all(|it| is_member(it) && it.call.recursion == recursion)
        || matches!(recursion, Recursion::Depth(_))
    {
        return fail(
            "the contracts must be about one group of procedures, and all `total` or none",
        );
    }
    for Companion { tree, measure: own } in others {
        let (statement, _) = run.library.scope.statement(tree, &[])?;
        let Some(it) = Specification::of(statement.assertion()).filter(is_member) else {
            let names: Vec<&str> = procedure.group().iter().map(|f| f.name()).collect();
            return Err(Diagnostic::new("this is not a contract of the same group of procedures")
                .at(
                    &tree.span,
                    format!("expected a triple about one call of {}", names.join(" or ")),
                )
                .into());
        };
        all.push(Specification { call: Call { recursion, ..it.call }, ..it });
        written.push(own.as_ref().or(measure));
    }
    let open = |measures: &Vec<Vec<Measure>>| opened(goal, &general, &all, measures, run);
    let given = written.iter().flatten().next();
    match (recursion, given) {
        (Recursion::Total, None) => {
            let text = |measures: &Vec<Vec<Measure>>| {
                measures
                    .iter()
                    .map(|it| run.printer.measure(it))
                    .collect::<Vec<_>>()
                    .join("` and `")
            };
            let attempt = |measures: &_| open(measures).map(|step| (step.clone(), step.goals));
            let mut candidates = measures_of_recursion(&all);
            if candidates.len() == 1 && !procedure.measure().is_empty() {
                return open(&candidates.remove(0));
            }
            let (measures, step) = choose(candidates, run, text, attempt)?;
            if let [only] = &measures[..] {
                offer(only, name, run);
            }
            Ok(step)
        }
        (Recursion::Total, Some(first)) => {
            let read = |(it, own): (&Specification, &Option<&Decreases>)| {
                let target = Statement::Valid(it.formula());
                own.unwrap_or(first).read(it.pre, &general.with_target(target), run)
            };
            open(&all.iter().zip(&written).map(read).collect::<Attempt<_>>()?)
        }
        (_, Some(measure)) => Err(measure.needless().into()),
        (_, None) => open(&Vec::new()),
    }
}

/// A goal for each body, with every contract assumed.
fn opened(
    goal: &Goal,
    general: &Goal,
    all: &[Specification],
    measures: &[Vec<Measure>],
    run: &Run,
) -> Outcome {
    let mut goals = Vec::new();
    let bodies = |opening: &Opening| -> Proved<Vec<Theorem>> {
        let mut informed = general.clone();
        opening.hypotheses.iter().for_each(|fact| informed.suppose("IH", *fact));
        let mut proofs = Vec::new();
        for (it, (pre, body, post)) in all.iter().zip(&opening.bodies) {
            let taken = Goal::new(Statement::Valid(Assertion::and([*pre, it.formula()]))).taken();
            let (renamed, same) = with_locals_apart(*body, *post, &it.call.results, &taken)
                .map_err(|_| Failure::Stuck(*post))?;
            let next = informed.with_target(Statement::Triple(*pre, renamed, *post));
            let original = informed.with_target(Statement::Triple(*pre, *body, *post));
            proofs.push(taut(original.assertion(), &[&Theorem::assume(next.assertion())?, &same])?);
            goals.push(next);
        }
        Ok(proofs)
    };
    let theorems = measuring(run).recursion(all, measures, all_of(general.facts()), bodies)?;
    let theorem = taut(goal.assertion(), &theorems.iter().collect::<Vec<_>>())?;
    let count = measures.iter().map(Vec::len).max().unwrap_or(0);
    Refinement { theorem, goals }.each(|goal| without_bounds(goal, count))
}

/// Puts the measure itself for each of the `count` variables that the precondition ends by defining.
fn without_bounds(goal: &Goal, count: usize) -> Outcome {
    (0..count).try_fold(goal.keep()?, |state, _| {
        state.each(|goal| {
            let (p, program, _) = goal.expect_triple()?;
            let mut parts = conjuncts(p);
            let is_fixed = |e: Term| e.free().common(program.assigns()).is_none();
            let defines = |it: &mut Assertion| matches!(*it.form(), Form::Compare(Rel::Eq, _, e) if is_fixed(e));
            let Some(equation) = parts.pop_if(defines) else { return goal.keep() };
            let mut next = goal.with_left(Assertion::and(parts));
            next.suppose("H", equation);
            let last = goal.hypotheses.len();
            goal.reduce(vec![next], &[])?.each(|goal| substitute_by(goal, last, Eliminate::Left))
        })
    })
}

/// Two goals: the loop may stop, and one round leads to a smaller case of the contract.
fn of_loop(goal: &Goal, measure: Option<&Decreases>, name: &Span, run: &Run) -> Outcome {
    let general = generalised(goal);
    let (pre, program, post) = general.expect_triple()?;
    alone(program, "loop")?;
    let Command::While(guard, marks, body) = *program.command() else { return fail("not a loop") };
    if !program.is_local() {
        return Err(Diagnostic::new(
            "heap update and heap clear are not local, so the loop takes no contract",
        )
        .help("`loop I` proves it by an invariant")
        .into());
    }
    let open = |measure: &Vec<Measure>| -> Outcome {
        let mut goals = Vec::new();
        let cases = |LoopContract { exit, round, .. }: &LoopContract| -> Proved<[Theorem; 2]> {
            let targets =
                [Statement::Entails(exit.0, exit.1), Statement::Triple(round.0, round.1, round.2)];
            goals = targets.map(|target| general.with_target(target)).to_vec();
            Ok([Theorem::assume(goals[0].assertion())?, Theorem::assume(goals[1].assertion())?])
        };
        let context = all_of(general.facts());
        let proved = measuring(run).loop_contract(context, (pre, program, post), measure, cases)?;
        Ok(Refinement { theorem: taut(goal.assertion(), &[&proved])?, goals })
    };
    match (marks.total, measure) {
        (false, Some(measure)) => Err(measure.needless().into()),
        (false, None) => open(&Vec::new()),
        (true, Some(measure)) => open(&measure.read(pre, goal, run)?),
        (true, None) if !marks.measure.is_empty() => open(&marks.measure.to_vec()),
        (true, None) => {
            let attempt = |it: &_| open(it).map(|step| (step.clone(), step.goals[1..].to_vec()));
            let text = |measure: &Vec<Measure>| run.printer.measure(measure);
            let (measure, step) = choose(measures_of_loop(guard, pre, body), run, text, attempt)?;
            offer(&measure, name, run);
            Ok(step)
        }
    }
}
