//! Backward and forward through a program: `wp` and `sp`.

use super::arguments::Reference;
use super::calls::{through_call, with_locals_apart};
use super::consulting::{assumed_contracts, consult};
use super::error::{Attempt, fail};
use super::goal::{Goal, Outcome};
use super::hoare::{Loop, Remainder, after, branch, by_invariant, stable, with_stable_facts};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use crate::calculus::blocks::{single_disposals, small_size};
use crate::calculus::{
    Advance, Calculus, conditional_sides, monotone_given, paths, safety, triple,
    weakest_or_postponed,
};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Call, Command, Connective, Form, Program, Statement, Term, Var};
use crate::rules::{negation, right_side, taut};
use crate::syntax::Diagnostic;
use crate::verifier::{Knowledge, by_contract, stepping};

/// `sp` makes a goal for each path, and stops before a conditional that starts more than this many.
const MOST_PATHS: u64 = 4096;

/// `[n] [standard | modal]`, in either order.
fn options(reader: &mut Reader) -> Parsed<(Option<usize>, Calculus)> {
    let count = reader.count()?;
    let calculus = match () {
        () if reader.cursor.eat("standard") => Calculus::Standard,
        () if reader.cursor.eat("modal") => Calculus::Modal,
        () => Calculus::Dynamic,
    };
    Ok((if count.is_some() { count } else { reader.count()? }, calculus))
}

pub(super) fn wp(reader: &mut Reader) -> Parsed {
    let (count, calculus) = options(reader)?;
    let invariant = reader.after("invariant", Reader::assertion)?;
    let names = reader.after("using", Reader::some_names)?.unwrap_or_default();
    action(move |goal, run| {
        let mut named = Vec::new();
        for name in &names {
            let lemma =
                run.library.lemma(&name.text).ok_or_else(|| Reference::unknown(name, goal, run))?;
            named.push(run.assume(lemma)?);
        }
        let (p, program, q) = goal.expect_triple()?;
        let steps = program.steps();
        let (earlier, last) =
            steps.split_at(steps.len().saturating_sub(count.unwrap_or(usize::MAX)));
        let context = after(&with_stable_facts(goal, program)?, program, goal.target);
        let invariant = invariant.as_ref().map(|tree| run.assertion(tree, goal)).transpose()?;
        let mut backward = Backward { context, calculus, invariant, named, sides: Vec::new(), run };
        let link = backward.through(Program::seq(last.to_vec()), q)?;
        let pre = conditional_sides(&link)?.0;
        if earlier.is_empty() {
            let bare = goal.left().is_none() && p == Assertion::truth(true);
            let main = goal.with_target(if bare {
                Statement::Valid(pre)
            } else {
                Statement::Entails(p, pre)
            });
            return goal.reduce([vec![main], backward.sides].concat(), &[&link]);
        }
        let earlier = Program::seq(earlier.to_vec());
        let main = goal.with_target(Statement::Triple(p, earlier, pre));
        let lifted = monotone_given(Connective::Modal(earlier), &[pre], 0, &link)?;
        let joined = Theorem::sequence(earlier, Program::seq(last.to_vec()), q)?;
        goal.reduce([vec![main], backward.sides].concat(), &[&lifted, &joined])
    })
}

struct Backward<'a> {
    /// Has the hypotheses `c` that the whole program leaves alone.
    context: Goal,
    calculus: Calculus,
    /// For the last loop, in place of its own.
    invariant: Option<Assertion>,
    /// The contracts to prefer.
    named: Vec<Theorem>,
    /// For each loop: its body keeps its invariant, and that gives what must hold after it.
    sides: Vec<Goal>,
    run: &'a Run<'a>,
}

impl Backward<'_> {
    /// `⊢ c -> {p} S {q}`.
    fn through(&mut self, program: Program, q: Assertion) -> Attempt<Theorem> {
        let c = Assertion::and(self.context.facts());
        let conclude =
            |p, premises: &[&Theorem]| Ok(taut(c.implies(triple(p, program, q)), premises)?);
        let pre = |link: &Theorem| conditional_sides(link).map(|(p, _)| p);
        let needs_a_rule = |step: &Program| step.has_loop() || step.has_call();
        match *program.command() {
            Command::Call(ref call) => {
                let (p, links) = self.call(program, call, q)?;
                conclude(p, &links.iter().collect::<Vec<_>>())
            }
            Command::While(..) => {
                let Loop { invariant, exit, body, link } =
                    Loop::new(&self.context, program, self.invariant.take(), self.run)?;
                let leaving = self.context.with_target(Statement::Entails(exit, q));
                let weakened = taut(c.implies(exit.implies(q)), &[&leaving.assumed()?])?;
                self.sides.splice(0..0, [body, leaving]);
                conclude(
                    invariant,
                    &[&link, &monotone_given(Connective::Modal(program), &[exit], 0, &weakened)?],
                )
            }
            Command::If(b, s, t) if needs_a_rule(&program) => {
                let (otherwise, then) = (self.through(t, q)?, self.through(s, q)?);
                let p = Assertion::and([b.implies(pre(&then)?), (!b).implies(pre(&otherwise)?)]);
                conclude(p, &[&Theorem::execute(program, q)?, &then, &otherwise])
            }
            Command::Seq(ref steps) if let Some(index) = steps.iter().rposition(needs_a_rule) => {
                let (first, rest) = steps.split_at((index + 1).min(steps.len() - 1));
                let (first, rest) = (Program::seq(first.to_vec()), Program::seq(rest.to_vec()));
                let second = self.through(rest, q)?;
                let lifted =
                    monotone_given(Connective::Modal(first), &[pre(&second)?], 0, &second)?;
                let link = self.through(first, pre(&second)?)?;
                conclude(pre(&link)?, &[&link, &lifted, &Theorem::sequence(first, rest, q)?])
            }
            _ => {
                let (link, is_postponed) =
                    weakest_or_postponed(program, q, self.calculus, &self.run.budget)?;
                if is_postponed {
                    let note = "resolved in full, the precondition would be too large, so some of it is postponed";
                    self.run.notes.borrow_mut().push(note.into());
                }
                self.run.sources.ledger.borrow_mut().note_precondition(&link)?;
                conclude(right_side(&link)?, &[&link])
            }
        }
    }

    /// A precondition by a contract, or else by the body, and the theorems that show it.
    fn call(
        &mut self,
        program: Program,
        call: &Call,
        q: Assertion,
    ) -> Attempt<(Assertion, Vec<Theorem>)> {
        let (run, taken) = (self.run, self.context.taken());
        let mut old: Vec<(Var, Var)> = Vec::new();
        for x in call.results.iter().filter(|x| program.reads().contains(**x)) {
            let is_used = |y| taken(y) || q.mentions(y) || program.mentions(y);
            old.push((*x, x.fresh(|y| is_used(y) || old.iter().any(|it| it.1 == y))));
        }
        let values: Vec<(Var, Term)> = old.iter().map(|(x, y)| (*x, y.term())).collect();
        let assumed = assumed_contracts(&self.context, program)?;
        let contracts = consult(&self.context, run, |known, budget| {
            stepping::contracts_at(
                &assumed,
                program,
                &values,
                Knowledge { hints: &self.named, ..known },
                budget,
            )
        })?;
        // The formula has a frame, which only a local procedure is sure to leave alone.
        if let Some(contract) = contracts.iter().flatten().next().filter(|_| program.is_local()) {
            let link = by_contract(contract, &old, q, &mut run.sources.ledger.borrow_mut())?;
            return Ok((conditional_sides(&link)?.0, vec![link]));
        }
        if call.procedure.is_recursive() {
            return Err(lacks_contract(program, call, run).into());
        }
        let meaning = Theorem::execute(program, q)?;
        let (deep_enough, whole) = match *right_side(&meaning)?.form() {
            Form::Implies(deep_enough, whole) => (Some(deep_enough), whole),
            _ => (None, right_side(&meaning)?),
        };
        let Form::Modal(body, _) = *whole.form() else { return fail("the procedure has no body") };
        let (body, renamed) = with_locals_apart(body, q, &call.results, &taken)?;
        let link = self.through(body, q)?;
        let p = conditional_sides(&link)?.0;
        Ok((deep_enough.map_or(p, |it| it.implies(p)), vec![meaning, renamed, link]))
    }
}

fn lacks_contract(program: Program, call: &Call, run: &Run) -> Diagnostic {
    let (name, total) = (call.procedure.name(), if program.has_total() { " total" } else { "" });
    let error = match program.is_local() {
        true => Diagnostic::new(format!("`{name}` is recursive, and has no{total} contract")).help(
            format!(
                "`recursion` proves a triple about one call of `{name}`, and `wp` then uses it"
            ),
        ),
        false => {
            Diagnostic::new(format!("`{name}` is recursive, and has a heap update or a heap clear"))
                .help("its contracts take no frame, so `wp` cannot use them; `apply` can")
        }
    };
    match run.origin(program) {
        Some(origin) => error.at(origin, "this call"),
        None => error,
    }
}

pub(super) fn sp(reader: &mut Reader) -> Parsed {
    let (count, calculus) = options(reader)?;
    action(move |goal, run| forward(goal, run, count.unwrap_or(usize::MAX), calculus))
}

/// Goes forward by `count` statements. Goals come in the order of the program.
fn forward(goal: &Goal, run: &Run, count: usize, calculus: Calculus) -> Outcome {
    let mut state = goal.keep()?;
    for left in (0..count.min(goal.expect_triple()?.1.steps().len())).rev() {
        let Some((_, program, _)) = state.goals.last().and_then(Goal::triple) else { break };
        run.budget.spend(600 + program.steps().len() as u64)?;
        let go_on = |goal: &Goal| match goal.target {
            Statement::Triple(..) if count == usize::MAX => forward(goal, run, count, calculus),
            Statement::Triple(..) if left > 0 => forward(goal, run, left, calculus),
            _ => goal.keep(),
        };
        state = match *program.steps()[0].command() {
            Command::If(..) if count == usize::MAX && paths(program) > MOST_PATHS => {
                let note =
                    format!("`sp` stops here, since the rest has more than {MOST_PATHS} paths");
                run.notes.borrow_mut().push(note);
                break;
            }
            Command::If(b, ..) => return state.last(|goal| by_guard(goal, b, run)?.each(go_on)),
            Command::Free(a, n) if let Some(n) = small_size(n) => state.last(|goal| {
                cell_by_cell(goal, a, n)?.each(|goal| forward(goal, run, n.max(1), calculus))
            })?,
            Command::Call(_) => return state.last(|goal| through_call(goal, run)?.each(go_on)),
            Command::While(..) => state.last(|goal| by_invariant(goal, None, run))?,
            _ => state.last(|goal| forward_once(goal, run, calculus))?,
        };
    }
    Ok(state)
}

fn by_guard(goal: &Goal, b: Assertion, run: &Run) -> Outcome {
    for guard in [b, negation(b)] {
        advance(
            goal.expect_triple()?.0,
            Program::of(Command::Assume(guard)),
            Calculus::Modal,
            run,
        )?;
    }
    branch(goal)
}

/// Puts single disposals for the `dispose(a, n)` that the program starts with.
fn cell_by_cell(goal: &Goal, a: Term, n: usize) -> Outcome {
    let (p, program, q) = goal.expect_triple()?;
    let (first, rest) = (program.steps()[0], &program.steps()[1..]);
    let later = (!rest.is_empty()).then(|| Program::seq(rest.iter().copied()));
    let mut links = vec![single_disposals(a, n, later.map_or(q, |it| Assertion::modal(it, q)))?];
    let Form::Modal(each, _) = *right_side(&links[0])?.form() else { return goal.keep() };
    if let Some(later) = later {
        links.extend([Theorem::sequence(first, later, q)?, Theorem::sequence(each, later, q)?]);
    }
    let next = Statement::Triple(p, Program::seq([each].into_iter().chain(later)), q);
    goal.reduce(vec![goal.with_target(next)], &links.iter().collect::<Vec<_>>())
}

fn advance(p: Assertion, instruction: Program, calculus: Calculus, run: &Run) -> Attempt<Advance> {
    let advance = Advance::new(p, instruction, calculus, &run.budget)?;
    run.sources.ledger.borrow_mut().note_postcondition(&advance);
    Ok(advance)
}

/// The first instruction does not fault, and its strongest postcondition suffices for the rest.
pub(super) fn forward_once(goal: &Goal, run: &Run, calculus: Calculus) -> Outcome {
    let first = goal.expect_triple()?.1.steps()[0];
    let gathered = goal.gather(|fact| stable(fact, first));
    let (p, ..) = gathered.expect_triple()?;
    let Advance { triple: link, post, .. } = advance(p, first, calculus, run)?;
    let remainder = Remainder::new(&gathered, 1, post)?;
    let safe = safety(first).map(|safe| gathered.with_target(Statement::Entails(p, safe)));
    goal.reduce(safe.into_iter().chain([remainder.goal]).collect(), &[&link, &remainder.link])
}
