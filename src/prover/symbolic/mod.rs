//! `auto` on symbolic heaps: entailments, symbolic execution, and induction over predicates.
//!
//! The search works on light structures, and only a finished proof goes through the kernel.
//! `docs/induction.md` describes the method.

mod atom;
mod cuts;
mod entailment;
mod execute;
mod facts;
mod fixed_point;
mod heap;
mod induction;
mod join;
mod lemma;
mod links;
mod marks;
mod matcher;
mod normal;
mod pieces;
mod prover;
mod questions;
mod replay;
mod samples;
mod search;
mod state;
mod summary;
mod terms;
#[cfg(test)]
mod tests;
mod unifier;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

pub use self::normal::is_recursive;
use self::prover::Prover;
use crate::budget::{Budget, Stop};
use crate::calculus::grows;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Function, Op, Subst, Term, Var};
use crate::prover::Verdict;
use crate::rules::{Failure, Proved, taut};

/// Proves or refutes `goal`. The free variables of the hints may be instantiated.
pub fn decide(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Verdict {
    let survey = Survey::of([goal].into_iter().chain(hints.iter().map(Theorem::statement)));
    if !survey.relevant || !goal.is_well_formed() {
        return Verdict::Unknown { stuck: goal };
    }
    let mut prover = Prover::new(budget);
    prover.theory.functions = survey.functions;
    prover.refutable = Some(goal);
    let result = prove(&mut prover, goal, hints);
    match (result, prover.counterexample) {
        (Ok(theorem), _) => Verdict::Proved(theorem),
        (_, Some(counterexample)) => Verdict::Refuted(counterexample),
        (Err(Failure::Stopped(Stop::Interrupted)), _) => Verdict::Interrupted,
        (Err(Failure::Stuck(stuck)), _) => Verdict::Unknown { stuck: readable(stuck) },
        (Err(Failure::Stopped(Stop::Reached(_)) | Failure::Refused(_)), _) => {
            Verdict::Unknown { stuck: goal }
        }
    }
}

fn prove(prover: &mut Prover, goal: Assertion, hints: &[Theorem]) -> Proved {
    // That more heap does no harm takes an induction, and the search would not think of it.
    let called: IndexSet<_, FxBuildHasher> = goal.calls().into_iter().map(|(r, _)| r).collect();
    let called = called.into_iter().filter(|r| !r.is_pure() && is_recursive(*r));
    let growing: Vec<Theorem> =
        called.filter_map(|r| grows(r.as_lambda().body, prover.budget).ok()).collect();
    for hint in hints.iter().chain(&growing) {
        prover.attempt(u64::MAX, |prover| prover.add_hint(hint))?;
    }
    let proved = match *goal.form() {
        Form::Implies(p, q) => prover.implies(p, q)?,
        _ => prover.implies(Assertion::truth(true), goal)?,
    };
    Ok(taut(goal, &[&proved])?)
}

/// What the goal, the hints and the definitions that they use are made of.
#[derive(Default)]
struct Survey {
    /// Whether there is a `*`, a cell, a program or a defined predicate.
    relevant: bool,
    functions: Vec<Function>,
}

impl Survey {
    fn of(roots: impl Iterator<Item = Assertion>) -> Self {
        let (mut survey, mut pending) = (Self::default(), roots.collect::<Vec<_>>());
        let (mut seen, mut seen_terms) = (FxHashSet::default(), FxHashSet::default());
        while let Some(p) = pending.pop() {
            if !seen.insert(p) {
                continue;
            }
            let mut terms: Vec<Term> = p.terms();
            while let Some(term) = terms.pop() {
                let Some((op, args)) = term.as_app().filter(|_| seen_terms.insert(term)) else {
                    continue;
                };
                if let Op::Function(function) = op
                    && !survey.functions.contains(&function)
                {
                    survey.functions.push(function);
                    terms.extend(function.equations().iter().map(|equation| equation.value));
                }
                terms.extend(args);
            }
            let body =
                if let Form::Call(predicate, _) = p.form() { predicate.body() } else { None };
            survey.relevant |= body.is_some() || matches!(p.form(), Form::PointsTo(..) | Form::Emp);
            pending.extend(body);
            if let Some((connective, parts)) = p.split() {
                survey.relevant |= matches!(connective, Connective::Star | Connective::Modal(_));
                pending.extend(parts);
            }
        }
        survey
    }
}

/// `p` with ordinary names for the variables that the search made.
fn readable(p: Assertion) -> Assertion {
    let mut made: Vec<Var> = p.free().iter().filter(|x| terms::rank(*x) > 0).collect();
    made.sort_by_key(|x| terms::rank(*x));
    let mut pairs: Vec<(Var, Term)> = Vec::new();
    for x in made {
        let taken = |y: Var| p.mentions(y) || pairs.iter().any(|(_, name)| name.mentions(y));
        pairs.push((x, Var::new(terms::stem(x), x.sort()).fresh(taken).term()));
    }
    Subst::new(pairs).assertion(p)
}
