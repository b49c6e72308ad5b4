//! Backward and forward through a program: `wp` and `sp`.

use super::calls::through_call;
use super::error::Attempt;
use super::goal::{Goal, Outcome};
use super::hoare::{Loop, Remainder, after, branch, by_invariant, stable, with_stable_facts};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use crate::calculus::{
    Calculus, conditional_sides, monotone_given, safety, strongest, triple, triple_parts, weakest,
};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Program, Statement};
use crate::rules::{right_side, taut};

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
    action(move |goal, run| {
        let (p, program, q) = goal.expect_triple()?;
        let steps = program.steps();
        let (earlier, last) =
            steps.split_at(steps.len().saturating_sub(count.unwrap_or(usize::MAX)));
        let context = after(&with_stable_facts(goal, program)?, program, goal.target);
        let invariant = invariant.as_ref().map(|tree| run.assertion(tree, goal)).transpose()?;
        let mut backward = Backward { context, calculus, invariant, sides: Vec::new(), run };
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
        match *program.command() {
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
            Command::If(b, s, t) if program.has_loop() => {
                let (otherwise, then) = (self.through(t, q)?, self.through(s, q)?);
                let p = Assertion::and([b.implies(pre(&then)?), (!b).implies(pre(&otherwise)?)]);
                conclude(p, &[&Theorem::execute(program, q)?, &then, &otherwise])
            }
            Command::Seq(ref steps)
                if let Some(index) = steps.iter().rposition(|step| step.has_loop()) =>
            {
                let (first, rest) = steps.split_at((index + 1).min(steps.len() - 1));
                let (first, rest) = (Program::seq(first.to_vec()), Program::seq(rest.to_vec()));
                let second = self.through(rest, q)?;
                let lifted =
                    monotone_given(Connective::Modal(first), &[pre(&second)?], 0, &second)?;
                let link = self.through(first, pre(&second)?)?;
                conclude(pre(&link)?, &[&link, &lifted, &Theorem::sequence(first, rest, q)?])
            }
            _ => {
                let link = weakest(program, q, self.calculus, &self.run.budget)?;
                conclude(right_side(&link)?, &[&link])
            }
        }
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
        state = match program.steps()[0].command() {
            Command::If(..) => return state.last(|goal| branch(goal)?.each(go_on)),
            Command::Call(_) => return state.last(|goal| through_call(goal, run)?.each(go_on)),
            Command::While(..) => state.last(|goal| by_invariant(goal, None, run))?,
            _ => state.last(|goal| forward_once(goal, run, calculus))?,
        };
    }
    Ok(state)
}

/// The first instruction does not fault, and its strongest postcondition suffices for the rest.
pub(super) fn forward_once(goal: &Goal, run: &Run, calculus: Calculus) -> Outcome {
    let first = goal.expect_triple()?.1.steps()[0];
    let gathered = goal.gather(|fact| stable(fact, first));
    let (p, ..) = gathered.expect_triple()?;
    let link = strongest(p, first, calculus, &run.budget)?;
    let remainder = Remainder::new(&gathered, 1, triple_parts(&link)?.2)?;
    let safe = safety(first).map(|safe| gathered.with_target(Statement::Entails(p, safe)));
    goal.reduce(safe.into_iter().chain([remainder.goal]).collect(), &[&link, &remainder.link])
}
