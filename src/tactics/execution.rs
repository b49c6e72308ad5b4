//! `step`: running a program forward, with each state shown as a goal.
//!
//! The verifier finds the cells and runs the instructions on them. What is here keeps the goal
//! readable: it unfolds one predicate at a time, under the names in its definition, and tidies up.

use super::calculi::forward_once;
use super::calls::through_call;
use super::consulting::{by_verifier, close_if_easy, consult, without_idle_contracts};
use super::destructuring::{extract, split_cases};
use super::error::{Attempt, fail};
use super::goal::{Goal, Outcome, Refinement};
use super::hoare::{Remainder, branch, stable};
use super::hypotheses::{Eliminate, substitute_all};
use super::language::{Parsed, Reader, action, recover};
use super::location::{Change, Slot};
use super::proof::Run;
use crate::budget::Stop;
use crate::calculus::matching::Place;
use crate::calculus::{Calculus, triple_parts};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Form, Op, Sort, Statement, Term, Var};
use crate::rules::{Failure, all_of, as_always, conjuncts, factors, subterms};
use crate::solver::arith;
use crate::syntax::Diagnostic;
use crate::verifier::{beside, stepping};

/// For one question about the pure hypotheses.
const PURE_STEPS: u64 = 20_000;

pub(super) fn step(reader: &mut Reader) -> Parsed {
    let count = reader.count()?;
    action(move |goal, run| {
        if let Command::While(..) = goal.expect_triple()?.1.steps()[0].command() {
            return Err(Diagnostic::new("`step` stops at a loop")
                .help("`loop` goes on by its invariant")
                .into());
        }
        let gathered = goal.gather(Assertion::is_pure);
        let (p, program, q) = gathered.expect_triple()?;
        let start =
            goal.reduce(vec![gathered.with_target(Statement::Triple(p, program, q))], &[])?;
        start
            .each(|goal| tidy(goal, run))?
            .each(|goal| execute(goal, run, count.unwrap_or(usize::MAX)))
    })
}

/// Runs up to `count` statements, as far as a loop or the end.
pub(super) fn execute(goal: &Goal, run: &Run, count: usize) -> Outcome {
    run_from(goal, run, count, true)
}

fn run_from(goal: &Goal, run: &Run, count: usize, is_start: bool) -> Outcome {
    let mut state = goal.keep()?;
    for left in (0..count).rev() {
        let [goal @ Goal { target: Statement::Triple(_, program, _), .. }] = &state.goals[..]
        else {
            let forked = state.goals.len() > 1;
            return if forked {
                state.each(|goal| run_from(goal, run, left + 1, false))
            } else {
                Ok(state)
            };
        };
        run.budget.spend(500 + program.steps().len() as u64)?;
        let first = program.steps()[0];
        let next = match *first.command() {
            Command::While(..) => break,
            Command::If(..) => {
                state = state.each(branch)?.each(|goal| tidy(goal, run))?;
                state = state.each(|goal| prune(goal, run))?;
                continue;
            }
            Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => {
                let (step, is_symbolic) = through_cell(goal, run, e)?;
                if !is_symbolic {
                    state = state.then(step)?;
                    continue;
                }
                step
            }
            Command::Assert(p) => through_assertion(goal, run, p)?,
            // The user may have to fold or rewrite before a contract fits, and needs the goal for that.
            Command::Call(_) if !is_start || left + 1 < count => {
                let Some(step) = recover(through_call(goal, run))? else { break };
                step
            }
            // No small axiom covers a size that reads the variable which gets the address.
            Command::Alloc(x, n) if n.mentions(x) => forward_once(goal, run, Calculus::Standard)?
                .at(0, |safety| close_if_easy(safety, run))?,
            Command::Call(_) | Command::Alloc(..) | Command::Free(..) => through_call(goal, run)?,
            _ => forward_once(goal, run, Calculus::Standard)?,
        };
        state = state.then(next.each(|goal| tidy(goal, run))?)?;
    }
    Ok(state)
}

/// Names witnesses and facts, and removes each variable that only records an old value.
pub(super) fn tidy(goal: &Goal, run: &Run) -> Outcome {
    if goal.left().is_none() {
        return goal.keep();
    }
    let stated = Goal::new(run.statement).taken();
    let spare = |goal: &Goal, a: Term, b: Term| {
        let ghost = |t: Term| t.as_var().is_some_and(|x| !stated(x) && !goal.right().mentions(x));
        let sides = [(a, Eliminate::Left), (b, Eliminate::Right)];
        sides.into_iter().rfind(|(t, _)| ghost(*t) || a == b).map(|(_, side)| side)
    };
    extract(goal, Slot::Left, &[], run)?
        .each(|goal| substitute_all(goal, run, spare))?
        .each(without_idle_contracts)
}

/// Whether a fact only compares integers, with no function, so that the solver is quick with it.
fn is_plain(fact: Assertion) -> bool {
    let simple =
        |t: &Term| t.sort() == Sort::Int && !matches!(t.as_app(), Some((Op::Function(_), _)));
    match fact.split() {
        Some((connective, parts)) => connective.is_boolean() && parts.into_iter().all(is_plain),
        None => fact.is_guard() && subterms(&fact.terms()).iter().all(simple),
    }
}

/// Closes a goal whose plain hypotheses contradict one another.
fn prune(goal: &Goal, run: &Run) -> Outcome {
    let facts = Assertion::and(goal.facts().filter(|fact| is_plain(*fact)));
    let question = facts.implies(Assertion::truth(false));
    match run.budget.share(PURE_STEPS, |budget| arith(question, budget)) {
        Ok(proof) => goal.reduce(Vec::new(), &[&proof]),
        Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
        Err(_) => goal.keep(),
    }
}

fn place_of(goal: &Goal, factor: usize) -> Place {
    let mut place = Place::root(goal.slot(Slot::Left));
    if let Form::Star(_) = place.focus.form() {
        place.enter(factor);
    }
    place
}

/// A look-up, a mutation or a disposal of the cell at `e`.
/// Says whether the state is still made of cells. If not, it is best left as `sp` wrote it.
fn through_cell(goal: &Goal, run: &Run, e: Term) -> Attempt<(Refinement, bool)> {
    if let Some(step) = written_out(goal, run, e)? {
        return Ok((step.each(|goal| access(goal, run, e))?, true));
    }
    if let Ok(step) = by_verifier(goal, run)? {
        let has_update = |goal: &Goal| goal.slot(Slot::Left).has_modality();
        if !step.goals.iter().any(has_update) {
            return Ok((step, true));
        }
        // The cell is there, but cannot be had as a factor.
        let step = forward_once(goal, run, Calculus::Modal)?;
        return Ok((step.at(0, |safety| close_if_easy(safety, run))?, false));
    }
    let mut error =
        Diagnostic::new(format!("the precondition has no cell at `{}`", run.printer.term(e)));
    if let Some(origin) = run.origin(goal.expect_triple()?.1.steps()[0]) {
        error = error.at(origin, "this instruction needs one");
    }
    Err(error.note(format!("the goal here is{}", run.show_goal(goal))).into())
}

/// Makes the cell at `e` a factor, if it is one already or one unfolding shows it.
fn written_out(goal: &Goal, run: &Run, e: Term) -> Attempt<Option<Refinement>> {
    if let Some(step) = respell(goal, run, e)? {
        return Ok(Some(step));
    }
    let mut parts: Vec<_> = factors(goal.slot(Slot::Left)).into_iter().enumerate().collect();
    let is_rooted = |arg: &Term| arg.as_var().is_some_and(|x| e.mentions(x));
    parts.sort_by_key(|(_, part)| !part.terms().iter().any(is_rooted));
    for (index, part) in parts {
        let Ok(body) = Theorem::unfold(part) else { continue };
        let opened = goal.change(&[Change::by(Slot::Left, &place_of(goal, index), &body)?])?;
        let cases =
            opened.each(|goal| split_cases(goal, Slot::Left, run))?.each(|goal| tidy(goal, run))?;
        let found = cases
            .each(|goal| prune(goal, run))?
            .each(|goal| respell(goal, run, e)?.map_or_else(|| fail("no cell"), Ok));
        if let Some(step) = recover(found)? {
            return Ok(Some(step));
        }
    }
    Ok(None)
}

/// The factors that are cells: the index, the address and the value of each.
fn cells(goal: &Goal) -> Vec<(usize, Term, Option<Term>)> {
    let cell = |(index, part): (usize, Assertion)| match *part.form() {
        Form::PointsTo(address, value) => Some((index, address, value)),
        _ => None,
    };
    factors(goal.slot(Slot::Left)).into_iter().enumerate().filter_map(cell).collect()
}

/// Finds a cell whose address is `e` by the hypotheses, writes it so, and names its value.
fn respell(goal: &Goal, run: &Run, e: Term) -> Attempt<Option<Refinement>> {
    let (cells, mut state) = (cells(goal), goal.keep()?);
    let (index, _, value) = match cells.iter().find(|(_, address, _)| *address == e) {
        Some(cell) => *cell,
        None if cells.is_empty() => return Ok(None),
        None => {
            let addresses: Vec<Term> = cells.iter().map(|cell| cell.1).collect();
            let facts = goal.facts().flat_map(conjuncts).filter(|fact| fact.is_guard()).collect();
            let Some((at, equal)) = stepping::cell_among(facts, &addresses, e, &run.budget)? else {
                return Ok(None);
            };
            let ((index, address, value), hole) = (cells[at], Var::int("?"));
            let same =
                Theorem::leibniz(Assertion::points_to(hole.term(), value), &[(hole, address, e)])?;
            let link = place_of(goal, index).lift(&equal.then(&same)?)?;
            state = goal.change(&[Change { slot: Slot::Left, link, conditions: Vec::new() }])?;
            cells[at]
        }
    };
    if value.is_none() {
        let named = Theorem::abbreviation(Assertion::points_to(e, None))?;
        state = state
            .each(|goal| goal.change(&[Change::by(Slot::Left, &place_of(goal, index), &named)?]))?
            .each(|goal| extract(goal, Slot::Left, &[], run))?;
    }
    Ok(Some(state))
}

fn access(goal: &Goal, run: &Run, e: Term) -> Outcome {
    let instruction = goal.expect_triple()?.1.steps()[0];
    let Some((cell, ..)) = cells(goal).into_iter().find(|(_, address, _)| *address == e) else {
        return fail("the precondition has no such cell");
    };
    let gathered = goal.gather(|fact| stable(fact, instruction));
    let link = stepping::access(gathered.slot(Slot::Left), cell, instruction, &run.budget)?;
    let remainder = Remainder::new(&gathered, 1, triple_parts(&link)?.2)?;
    goal.reduce(vec![remainder.goal], &[&link, &remainder.link])
}

/// Shows `own` beside a frame, or leaves that as a goal, and goes on from there.
fn through_assertion(goal: &Goal, run: &Run, own: Assertion) -> Outcome {
    let (p, program, _) = goal.expect_triple()?;
    let pre = all_of(goal.facts().filter(|fact| as_always(*fact).is_none()).chain([p]));
    let frame = consult(goal, run, |_, budget| stepping::frame_beside(pre, own, budget))?.flatten();
    let middle = beside(own, frame);
    let shown = goal.with_target(Statement::Entails(p, if own.is_pure() { own } else { middle }));
    let remainder = Remainder::new(goal, 1, middle)?;
    let links = [&Theorem::execute(program.steps()[0], middle)?, &remainder.link];
    goal.reduce(vec![shown, remainder.goal], &links)?.at(0, |goal| close_if_easy(goal, run))
}
