//! `auto` on symbolic heaps: entailments, and induction over predicates.
//!
//! The search works on light structures, and only a finished proof goes through the kernel.
//! From the top down:
//!
//! | module | job |
//! | --- | --- |
//! | `interface` | The questions of the verifier. |
//! | `entailment` | Takes an implication apart, and deepens the search in each case. |
//! | `search` | Unfolds, splits and applies lemmas on the left, until the right side matches. |
//! | `matcher`, `unifier`, `witnesses`, `wands` | Subtracts the right side, folding it where need be. |
//! | `induction`, `fixed_point` | Induction on the heap of a call, and on its definition. |
//! | `synthesis`, `links`, `cuts`, `store` | Conjectures lemmas, proves them and keeps them. |
//! | `arrays` | The lemmas of predicates that describe consecutive cells. |
//! | `samples`, `countermodel` | Small models, to discard conjectures and to refute goals. |
//! | `theory`, `summary`, `oracle` | What the definitions and the pure facts imply. |
//! | `heap`, `facts`, `atom`, `normal`, `lemma` | The data. |
//! | `replay`, `pieces`, `marks` | Makes the theorem. |

mod arrays;
mod atom;
mod chains;
mod countermodel;
mod cuts;
mod entailment;
mod facts;
mod fixed_point;
mod heap;
mod induction;
mod interface;
mod lemma;
mod links;
mod marks;
mod matcher;
mod meter;
mod normal;
mod oracle;
mod pieces;
mod probing;
mod prover;
mod replay;
mod samples;
mod search;
mod store;
mod summary;
mod synthesis;
mod terms;
#[cfg(test)]
pub mod tests;
mod theory;
mod unifier;
mod wands;
mod witnesses;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

pub use self::arrays::Element;
pub use self::atom::{Atom, Kind, star_of};
use self::countermodel::Refuter;
use self::entailment::Decomposition;
pub use self::facts::Fact;
pub use self::heap::Heap;
pub use self::interface::{Access, Cases, Entailer, Framing};
pub use self::normal::{Clause, has_recursion, is_recursive};
pub use self::pieces::Conjunction;
use self::prover::Prover;
pub use self::replay::glue;
use self::synthesis::Rank;
pub use self::terms::{
    Names, at_most, is_arithmetic, less, minus, plus, rank, readable_names, term_of,
};
pub use self::witnesses::from_calls;
use crate::budget::{Budget, Stop};
use crate::calculus::grows;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Function, Op, Subst, Term};
use crate::prover::Verdict;
use crate::rules::{Failure, Proved};

/// Proves or refutes `goal`. The free variables of the hints may be instantiated.
pub fn decide(goal: Assertion, hints: &[Theorem], library: &[Theorem], budget: &Budget) -> Verdict {
    let survey = Survey::of([goal].into_iter().chain(hints.iter().map(Theorem::statement)));
    if !survey.relevant || !goal.is_well_formed() {
        return Verdict::Unknown { stuck: goal };
    }
    let refuter = Refuter::new(goal);
    let result = prover_for(goal, survey.functions, hints, library, budget)
        .and_then(|prover| Decomposition::refuting(&prover, &refuter).valid(goal));
    match (result, refuter.found().cloned()) {
        (Ok(theorem), _) => Verdict::Proved(theorem),
        (_, Some(counterexample)) => Verdict::Refuted(counterexample),
        (Err(Failure::Stopped(Stop::Interrupted)), _) => Verdict::Interrupted,
        (Err(Failure::Stuck(stuck)), _) => {
            Verdict::Unknown { stuck: Subst::new(readable_names(stuck)).assertion(stuck) }
        }
        (Err(Failure::Stopped(Stop::Reached(_)) | Failure::Refused(_)), _) => {
            Verdict::Unknown { stuck: goal }
        }
    }
}

fn prover_for<'a>(
    goal: Assertion,
    functions: Vec<Function>,
    hints: &[Theorem],
    library: &[Theorem],
    budget: &'a Budget,
) -> Proved<Prover<'a>> {
    // That more heap does no harm takes an induction, and the search would not think of it.
    let called: IndexSet<_, FxBuildHasher> = goal.calls().into_iter().map(|(r, _)| r).collect();
    let called = called.into_iter().filter(|r| !r.is_pure() && is_recursive(*r));
    let growing = called.filter_map(|r| grows(r.as_lambda().body, budget).ok());
    let hints: Vec<Theorem> = hints.iter().cloned().chain(growing).collect();
    Ok(Prover::new(Rank::Goal, functions, &hints, budget)?.with_library(library))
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
