//! The everyday laws of a goal's reachability relations, conjectured from their sorts, tested on small
//! states, and proved by induction.

use crate::budget::Budget;
use crate::calculus::grows;
use crate::kernel::Theorem;
use crate::logic::{Annotation, Assertion, Command, Predicate, Sort, Var};
use crate::prover::{Verdict, refute, symbolic};
use crate::semantics::{Piece, pieces};

const STEPS_TO_TEST: u64 = 3_000;
const STEPS_TO_PROVE: u64 = 50_000;

/// What may be true of the definitions that `goal` or its invariants use, the more basic laws first.
pub fn conjectures(goal: Assertion, budget: &Budget) -> Vec<Assertion> {
    let link = |piece| match piece {
        Piece::Predicate(r)
            if r.sorts() == [Sort::Int; 2] && !r.is_pure() && symbolic::is_recursive(r) =>
        {
            Some(r)
        }
        _ => None,
    };
    let links: Vec<Predicate> =
        pieces(invariants(goal).into_iter().chain([goal])).into_iter().filter_map(link).collect();
    let growing = links.iter().filter(|r| grows(r.as_lambda().body, budget).is_ok());
    growing.flat_map(|r| is_reachability(*r, &links)).collect()
}

/// The conjectures that can be proved, each with the help of those proved before it.
pub fn prove(mut open: Vec<Assertion>, budget: &Budget) -> Vec<Theorem> {
    open.retain(|law| budget.share(STEPS_TO_TEST, |part| refute::search(*law, part)).is_none());
    let mut proved = Vec::new();
    loop {
        let before = proved.len();
        open.retain(|law| {
            let proof = |part: &Budget| match symbolic::decide(*law, &proved, &[], part) {
                Verdict::Proved(it) => Some(it),
                _ => None,
            };
            budget.share(STEPS_TO_PROVE, proof).map(|theorem| proved.push(theorem)).is_none()
        });
        if proved.len() == before {
            return proved;
        }
    }
}

fn invariants(goal: Assertion) -> Vec<Assertion> {
    let own = |piece: &Piece| match piece {
        Piece::Program(program)
            if let Command::While(_, Annotation { invariant, .. }, _) = program.command() =>
        {
            *invariant
        }
        _ => None,
    };
    if goal.has_loop() { pieces([goal]).iter().filter_map(own).collect() } else { Vec::new() }
}

/// `r` is transitive, is extended by a cell at either end, and holds wherever another does.
fn is_reachability(r: Predicate, others: &[Predicate]) -> Vec<Assertion> {
    let [x, y, z] = ["x", "y", "z"].map(|name| Var::int(name).term());
    let (before, after) = (Assertion::call(r, [x, y]), Assertion::call(r, [y, z]));
    let halves = [[before, after], [before, Assertion::has(y, z)], [Assertion::has(x, y), after]];
    let others = others.iter().filter(|s| **s != r).map(|s| Assertion::call(*s, [x, z]));
    let premises = halves.into_iter().map(Assertion::and).chain(others);
    premises.map(|premise| premise.implies(Assertion::call(r, [x, z]))).collect()
}
