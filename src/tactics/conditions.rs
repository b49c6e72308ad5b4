//! A triple with loops as goals without any, each with the part that it plays.

use super::calculi::forward_once;
use super::error::Attempt;
use super::execution::{execute, tidy};
use super::goal::{Goal, Step};
use super::hoare::{branch, by_invariant};
use super::language::recover;
use super::proof::Run;
use crate::calculus::Calculus;
use crate::logic::{Command, Program};

/// What a goal says of the nearest loop.
#[derive(Clone, Copy)]
pub(super) enum Role {
    /// Of no loop: it lies on a path that meets none.
    Straight,
    Entry(Program),
    Body(Program),
    Exit(Program),
}

impl Role {
    /// What is wrong if the goal is false, and the loop concerned.
    pub fn complaint(self) -> (&'static str, Option<Program>) {
        match self {
            Self::Straight => ("this goal is false", None),
            Self::Entry(at) => ("the invariant does not hold when the loop is reached", Some(at)),
            Self::Body(at) => {
                ("the loop's body does not keep the invariant, or may fault", Some(at))
            }
            Self::Exit(at) => ("the invariant is too weak for what follows the loop", Some(at)),
        }
    }
}

/// Reduces the goal by the invariants in its program, and adds a role for each goal left.
pub(super) fn conditions(
    goal: &Goal,
    role: Role,
    roles: &mut Vec<Role>,
    run: &Run,
) -> Attempt<Step> {
    run.budget.spend(100)?;
    let Some((_, program, _)) = goal.triple().filter(|(_, program, _)| program.has_loop()) else {
        roles.push(role);
        return goal.keep();
    };
    let first = program.steps()[0];
    let step = match first.command() {
        Command::While(..) => {
            let mut parts = [Role::Entry(first), Role::Body(first), Role::Exit(first)].into_iter();
            let step = by_invariant(goal, None, run)?;
            return step.each(|goal| conditions(goal, parts.next().unwrap_or(role), roles, run));
        }
        Command::If(..) => branch(goal)?,
        _ => match recover(
            tidy(goal, run).and_then(|tidied| tidied.each(|goal| execute(goal, run, 1))),
        )? {
            Some(step) if step.goals != std::slice::from_ref(goal) => step,
            _ => forward_once(goal, run, Calculus::Dynamic)?,
        },
    };
    step.each(|goal| conditions(goal, role, roles, run))
}
