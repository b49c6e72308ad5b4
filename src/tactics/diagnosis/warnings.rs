//! Triples that are true for a poor reason. Only what is plain is looked for, as every proved
//! triple pays for it.

use super::places;
use crate::budget::Budget;
use crate::logic::{Command, Form, Program, Statement};
use crate::prover::{Verdict, symbolic};
use crate::semantics::{Candidate, Piece, pieces};
use crate::syntax::{Diagnostic, Origins, Written};

const PLAINLY: u64 = 1_500;

/// What to say of a statement that has been proved.
pub fn warnings(name: &str, statement: Statement, origins: &Origins) -> Vec<Diagnostic> {
    let Statement::Triple(pre, program, post) = statement else { return Vec::new() };
    // Whoever writes `false` means it.
    if [pre, post].iter().any(|p| *p.form() == Form::False) {
        return Vec::new();
    }
    let budget = Budget::of(PLAINLY);
    let absurd = pre.implies(crate::logic::Assertion::truth(false));
    let is_absurd = match pre.is_guard() {
        true => crate::solver::arith(absurd, &budget).is_ok(),
        false => matches!(symbolic::decide(absurd, &[], &[], &budget), Verdict::Proved(_)),
    };
    if let Some(written) = origins.precondition().filter(|_| is_absurd) {
        let warning =
            Diagnostic::new(format!("`{name}` says nothing: its precondition is contradictory"));
        return vec![warning.at(&written.span, "no state satisfies this")];
    }
    let callee = match program.command() {
        Command::Call(call) => Some(call.procedure),
        _ => None,
    };
    let listing = origins.listing(callee).filter(|_| program.has_loop() && !program.has_total());
    let endless =
        listing.into_iter().flat_map(|it| it.iter()).filter(|it| is_endless(it.program, &budget));
    let warn = |written: &Written| {
        Diagnostic::new(format!("a loop of `{name}` never ends once it is entered"))
            .at(&places::head(written), "the body changes nothing that this tests")
            .note("a triple says nothing of runs that do not end")
            .help("to claim that the program ends, write `total` before the triple")
    };
    endless.map(warn).take(1).collect()
}

fn is_endless(program: Program, budget: &Budget) -> bool {
    let Command::While(guard, _, body) = *program.command() else { return false };
    let changes = |step: &Program| match *step.command() {
        Command::Assign(x, e) if e == x.term() => false,
        _ => step.assigns().common(guard.free()).is_some(),
    };
    let is_skipped = guard.free().is_empty()
        && pieces([guard]).iter().all(|it| !matches!(it, Piece::Function(_)))
        && Candidate::default().satisfies(guard, budget) == Some(false);
    !is_skipped && !body.instructions().iter().any(changes)
}
