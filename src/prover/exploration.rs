//! The everyday laws of a goal's recursive functions and reachability relations, conjectured from
//! their sorts, tested on small values, and proved by induction. They are what one induction lacks
//! to prove, say, that reversing twice changes nothing.

use super::induction::by_induction;
use crate::budget::Budget;
use crate::calculus::grows;
use crate::kernel::Theorem;
use crate::logic::{Annotation, Assertion, Command, Function, Op, Predicate, Rel, Sort, Term, Var};
use crate::prover::{Verdict, refute, symbolic};
use crate::semantics::{Piece, pieces};

const STEPS_TO_TEST: u64 = 3_000;
const STEPS_TO_PROVE: u64 = 50_000;

/// What may be true of the definitions that `goal` or its invariants use, the more basic laws first.
pub fn conjectures(goal: Assertion, budget: &Budget) -> Vec<Assertion> {
    let (mut functions, mut predicates, mut links) = (Vec::new(), Vec::new(), Vec::new());
    for piece in pieces(invariants(goal).into_iter().chain([goal])) {
        match piece {
            Piece::Function(f) if f.matched().is_some() => functions.push(f),
            Piece::Predicate(r) if r.is_pure() && !r.is_abstract() => predicates.push(r),
            Piece::Predicate(r) if r.sorts() == [Sort::Int; 2] && symbolic::is_recursive(r) => {
                links.push(r)
            }
            _ => {}
        }
    }
    let operations: Vec<Function> =
        functions.iter().copied().filter(|g| g.params() == [g.result(); 2]).collect();
    let mut laws: Vec<Assertion> = functions.iter().filter_map(|f| is_natural(*f)).collect();
    laws.extend(operations.iter().flat_map(|g| is_monoid(*g)));
    for g in &operations {
        laws.extend(functions.iter().flat_map(|f| distributes(*f, *g, &operations)));
        laws.extend(predicates.iter().flat_map(|r| splits(*r, *g)));
    }
    for r in links.iter().filter(|r| grows(r.as_lambda().body, budget).is_ok()) {
        laws.extend(is_reachability(*r, &links));
    }
    laws
}

/// The conjectures that can be proved, each with the help of those proved before it.
pub fn prove(mut open: Vec<Assertion>, budget: &Budget) -> Vec<Theorem> {
    open.retain(|law| budget.share(STEPS_TO_TEST, |part| refute::search(*law, part)).is_none());
    let mut proved = Vec::new();
    loop {
        let before = proved.len();
        open.retain(|law| {
            let proof = |part: &Budget| match law.is_pure() {
                true => by_induction(*law, &proved, part).ok(),
                false if let Verdict::Proved(it) = symbolic::decide(*law, &proved, &[], part) => {
                    Some(it)
                }
                false => None,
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

fn variable(name: &str, sort: Sort) -> Term {
    Var::new(name, sort).term()
}

/// A variable for each sort.
fn arguments(sorts: &[Sort]) -> Vec<Term> {
    sorts.iter().enumerate().map(|(index, sort)| variable(&format!("a{index}"), *sort)).collect()
}

/// `f(x̄) >= 0`.
fn is_natural(f: Function) -> Option<Assertion> {
    let value = f.apply(arguments(f.params()));
    (f.result() == Sort::Int).then(|| Assertion::compare(Rel::Ge, value, Term::num(0)))
}

/// `g(x, c) = x` for a constant `c`, and `g(g(x, y), z) = g(x, g(y, z))`.
fn is_monoid(g: Function) -> Vec<Assertion> {
    let Sort::Data(data) = g.result() else { return Vec::new() };
    let [x, y, z] = ["x", "y", "z"].map(|name| variable(name, g.result()));
    let constants = data.constructors().iter().filter(|c| c.fields().is_empty());
    let units = constants.map(|c| Assertion::equal(g.apply([x, c.apply([])]), x));
    let (left, right) = (g.apply([g.apply([x, y]), z]), g.apply([x, g.apply([y, z])]));
    units.chain([Assertion::equal(left, right)]).collect()
}

/// Arguments with `g(x, y)`, with `x` and with `y` in the one place that has their sort.
fn around(g: Function, sorts: &[Sort]) -> Option<[Vec<Term>; 3]> {
    let place = sorts.iter().position(|sort| *sort == g.result())?;
    let [x, y] = ["x", "y"].map(|name| variable(name, g.result()));
    let with = |term| {
        let mut args = arguments(sorts);
        args[place] = term;
        args
    };
    (!sorts[place + 1..].contains(&g.result())).then(|| [g.apply([x, y]), x, y].map(with))
}

/// `f(g(x, y))` is `f(x)` and `f(y)`, added or put together by an operation in either order.
fn distributes(f: Function, g: Function, operations: &[Function]) -> Vec<Assertion> {
    let Some([whole, x, y]) = around(g, f.params()).map(|it| it.map(|args| f.apply(args))) else {
        return Vec::new();
    };
    let joins = operations.iter().filter(|h| h.result() == f.result());
    let sum = (f.result() == Sort::Int).then(|| Term::app(Op::Add, [x, y]));
    let values = joins.flat_map(|h| [h.apply([x, y]), h.apply([y, x])]).chain(sum);
    values.map(|value| Assertion::equal(whole, value)).collect()
}

/// `r(g(x, y))` says that both, or that either, of `r(x)` and `r(y)` hold.
fn splits(r: Predicate, g: Function) -> Vec<Assertion> {
    let calls = around(g, r.sorts()).map(|it| it.map(|args| Assertion::call(r, args)));
    let laws = |[whole, x, y]: [Assertion; 3]| {
        [Assertion::and([x, y]), Assertion::or([x, y])].map(|parts| whole.iff(parts))
    };
    calls.into_iter().flat_map(laws).collect()
}

/// `r` is transitive, is extended by a cell at either end, and holds wherever another does.
fn is_reachability(r: Predicate, others: &[Predicate]) -> Vec<Assertion> {
    let [x, y, z] = ["x", "y", "z"].map(|name| variable(name, Sort::Int));
    let (before, after) = (Assertion::call(r, [x, y]), Assertion::call(r, [y, z]));
    let halves = [[before, after], [before, Assertion::has(y, z)], [Assertion::has(x, y), after]];
    let others = others.iter().filter(|s| **s != r).map(|s| Assertion::call(*s, [x, z]));
    let premises = halves.into_iter().map(Assertion::and).chain(others);
    premises.map(|premise| premise.implies(Assertion::call(r, [x, z]))).collect()
}
