//! Symbolic execution: `step`, which runs a program on a precondition made of cells.

use super::calculi::forward_once;
use super::destructuring::{extract, split_cases};
use super::error::{Attempt, fail};
use super::framing::rearranged;
use super::goal::{Goal, Outcome, Step};
use super::hoare::{Remainder, branch, stable};
use super::hypotheses::{Eliminate, substitute_all};
use super::language::{Parsed, Reader, action, recover};
use super::location::{Change, Slot};
use super::proof::Run;
use crate::budget::Stop;
use crate::calculus::matching::Place;
use crate::calculus::{
    Calculus, frame_rule, lookup, small_disposal, small_mutation, strongest, triple_parts,
    weaken_post,
};
use crate::kernel::{Polynomial, Theorem};
use crate::logic::{Assertion, Command, Form, Int, Op, Program, Rel, Sort, Statement, Term, Var};
use crate::rules::{Failure, cell_is_there, factors, star_of, subterms, taut};
use crate::solver::arith;
use crate::syntax::Diagnostic;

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
    let mut state = goal.keep()?;
    for left in (0..count).rev() {
        let [Goal { target: Statement::Triple(_, program, _), .. }] = &state.goals[..] else {
            let forked = state.goals.len() > 1;
            return if forked {
                state.each(|goal| execute(goal, run, left + 1))
            } else {
                Ok(state)
            };
        };
        run.budget.spend(600 + program.steps().len() as u64)?;
        let first = program.steps()[0];
        state = match *first.command() {
            Command::While(..) => break,
            Command::If(..) => {
                state.each(branch)?.each(|goal| tidy(goal, run))?.each(|goal| prune(goal, run))?
            }
            Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => {
                let exposed = state.each(|goal| expose(goal, run, e, first))?;
                exposed.each(|goal| access(goal, e, first, run))?.each(|goal| tidy(goal, run))?
            }
            _ => state
                .each(|goal| forward_once(goal, run, Calculus::Standard))?
                .each(|goal| tidy(goal, run))?,
        };
    }
    Ok(state)
}

/// Names witnesses and facts, and removes each variable that only records an old value.
pub(super) fn tidy(goal: &Goal, run: &Run) -> Outcome {
    let stated = Goal::new(run.statement).taken();
    let spare = |goal: &Goal, a: Term, b: Term| {
        let ghost = |t: Term| t.as_var().is_some_and(|x| !stated(x) && !goal.right().mentions(x));
        let sides = [(a, Eliminate::Left), (b, Eliminate::Right)];
        sides.into_iter().rfind(|(t, _)| ghost(*t) || a == b).map(|(_, side)| side)
    };
    extract(goal, Slot::Left, &[], run)?.each(|goal| substitute_all(goal, run, spare))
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

/// `⊢ facts -> claim`, for some of the hypotheses, if that is easy.
fn follows(goal: &Goal, claim: Assertion, run: &Run) -> Attempt<Option<Theorem>> {
    let question = Assertion::and(goal.facts().filter(|fact| is_plain(*fact))).implies(claim);
    match run.budget.share(PURE_STEPS, |budget| arith(question, budget)) {
        Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
        answer => Ok(answer.ok()),
    }
}

/// `⊢ facts -> a = b`. The solver is asked only if the hypotheses could tie the two together.
fn equal(goal: &Goal, a: Term, b: Term, run: &Run) -> Attempt<Option<Theorem>> {
    let difference = Polynomial::of(a).plus(&Int::NEG_ONE, &Polynomial::of(b));
    let is_inequation = |fact: Assertion| matches!(fact.form(), Form::Not(p) if matches!(p.form(), Form::Compare(Rel::Eq, ..)));
    let tied = |x: Var| {
        goal.facts().any(|fact| fact.mentions(x) && !is_inequation(fact) && is_plain(fact))
    };
    let mut unknowns =
        difference.monomials().flat_map(|(product, _)| product).flat_map(|t| t.free().iter());
    if unknowns.all(tied) { follows(goal, Assertion::equal(a, b), run) } else { Ok(None) }
}

/// Closes a goal whose hypotheses contradict one another.
fn prune(goal: &Goal, run: &Run) -> Outcome {
    follows(goal, Assertion::truth(false), run)?
        .map_or_else(|| goal.keep(), |proof| goal.reduce(Vec::new(), &[&proof]))
}

fn place_of(goal: &Goal, factor: usize) -> Place {
    let mut place = Place::root(goal.slot(Slot::Left));
    if let Form::Star(_) = place.focus.form() {
        place.enter(factor);
    }
    place
}

/// Makes the cell at `e` a factor, spelt as the instruction spells it.
fn expose(goal: &Goal, run: &Run, e: Term, instruction: Program) -> Outcome {
    if let Some(step) = respell(goal, run, e)? {
        return Ok(step);
    }
    for (index, part) in factors(goal.slot(Slot::Left)).into_iter().enumerate() {
        let Ok(body) = Theorem::unfold(part) else { continue };
        let mut rooted = false;
        for (arg, x) in
            part.terms().into_iter().flat_map(|arg| e.free().iter().map(move |x| (arg, x)))
        {
            rooted = rooted || arg == x.term() || equal(goal, arg, x.term(), run)?.is_some();
        }
        if !rooted {
            continue;
        }
        let opened = goal.change(&[Change::by(Slot::Left, &place_of(goal, index), &body)?])?;
        let cases =
            opened.each(|goal| split_cases(goal, Slot::Left, run))?.each(|goal| tidy(goal, run))?;
        let found = cases
            .each(|goal| prune(goal, run))?
            .each(|goal| respell(goal, run, e)?.map_or_else(|| fail("no cell"), Ok));
        if let Some(step) = recover(found)? {
            return Ok(step);
        }
    }
    let mut error =
        Diagnostic::new(format!("the precondition has no cell at `{}`", run.printer.term(e)));
    if let Some(origin) = run.origin(instruction) {
        error = error.at(origin, "this instruction needs one");
    }
    Err(error.note(format!("the goal here is{}", run.show_goal(goal))).into())
}

/// Finds a cell whose address is `e` by the hypotheses, writes it so, and names its value.
fn respell(goal: &Goal, run: &Run, e: Term) -> Attempt<Option<Step>> {
    let parts = factors(goal.slot(Slot::Left));
    let cell = |(index, part): (usize, &Assertion)| match *part.form() {
        Form::PointsTo(address, value) => Some((index, address, value)),
        _ => None,
    };
    let mut cells: Vec<_> = parts.iter().enumerate().filter_map(cell).collect();
    cells.sort_by_key(|(_, address, _)| {
        (*address != e, Polynomial::of(*address) != Polynomial::of(e))
    });
    for (index, address, value) in cells {
        let mut state = goal.keep()?;
        if address != e {
            let Some(equal) = equal(goal, address, e, run)? else { continue };
            let hole = Var::int("?");
            let same =
                Theorem::leibniz(Assertion::points_to(hole.term(), value), &[(hole, address, e)])?;
            let link = place_of(goal, index).lift(&equal.then(&same)?)?;
            state = goal.change(&[Change { slot: Slot::Left, link, conditions: Vec::new() }])?;
        }
        let reads = matches!(goal.expect_triple()?.1.steps()[0].command(), Command::Lookup(..));
        if value.is_none() && reads {
            let named = Theorem::abbreviation(Assertion::points_to(e, None))?;
            state = state.each(|goal| {
                goal.change(&[Change::by(Slot::Left, &place_of(goal, index), &named)?])
            })?;
            state = state.each(|goal| extract(goal, Slot::Left, &[], run))?;
        }
        return Ok(Some(state));
    }
    Ok(None)
}

/// A look-up, a mutation or a disposal of the cell at `e`, by its small axiom and the frame rule.
fn access(goal: &Goal, e: Term, instruction: Program, run: &Run) -> Outcome {
    let heap = goal.slot(Slot::Left);
    let mut parts = factors(heap);
    let Some((index, value)) =
        parts.iter().enumerate().find_map(|(index, part)| match *part.form() {
            Form::PointsTo(address, value) if address == e => Some((index, value)),
            _ => None,
        })
    else {
        return fail("the precondition has no such cell");
    };
    let cell = parts.remove(index);
    let rest = star_of(parts.iter().copied());
    let first = rearranged(heap, Assertion::star([cell, rest]))?;
    let gathered = goal.gather(|fact| stable(fact, instruction));
    let link = match (instruction.command(), value) {
        (&Command::Mutate(_, v), _) => {
            parts.insert(index, Assertion::points_to(e, v));
            let link = first.then(&frame_rule(&small_mutation(e, value, v)?, rest)?)?;
            weaken_post(&link, &rearranged(triple_parts(&link)?.2, star_of(parts))?)?
        }
        (&Command::Lookup(x, _), Some(v)) => {
            let (p, assign) = (gathered.slot(Slot::Left), Program::of(Command::Assign(x, v)));
            let assigned = strongest(p, assign, Calculus::Standard, &run.budget)?;
            let post = triple_parts(&assigned)?.2;
            let there = first.then(&cell_is_there(e, value, rest)?)?;
            let premises =
                [&assigned, &Theorem::execute(assign, post)?, &there, &lookup(x, e, v, post)?];
            taut(p.implies(Assertion::modal(instruction, post)), &premises)?
        }
        _ => first.then(&small_disposal(e, value, rest)?)?,
    };
    let remainder = Remainder::new(&gathered, 1, triple_parts(&link)?.2)?;
    goal.reduce(vec![remainder.goal], &[&link, &remainder.link])
}
