//! What a goal is about: the things that a counterexample is likely to be made of.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::readings;
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Constructor, Expr, Function, Int, Op, Predicate, Term, Var};
use crate::semantics::{Piece, pieces};

/// Enough for any goal that a person writes, and few enough to try often.
const MOST_OF_A_KIND: usize = 48;

#[derive(Default)]
pub struct Vocabulary {
    /// The free variables, by name.
    pub variables: Vec<Var>,
    /// The literals, with their neighbours.
    pub numbers: Vec<Int>,
    /// The terms over free variables that are used as addresses.
    pub addresses: Vec<Term>,
    /// The constructors of values in cells.
    pub records: Vec<Constructor>,
    /// The abstract predicates, each with its simple readings.
    pub predicates: Vec<(Predicate, Vec<Assertion>)>,
    pub functions: Vec<Function>,
    /// The applications of uninterpreted functions, inner ones first.
    pub applications: Vec<Term>,
    pub uses_heap: bool,
    /// About what one evaluation costs.
    pub size: u64,
}

impl Vocabulary {
    pub fn of(goal: Assertion, budget: &Budget) -> Result<Self, Stop> {
        let pieces = pieces([goal]);
        let size = pieces.len() as u64;
        budget.spend(size / 4)?;
        let mut found = Self { size, uses_heap: !goal.is_pure(), ..Self::default() };
        let mut numbers = IndexSet::<Int, FxBuildHasher>::default();
        numbers.extend([Int::ZERO, Int::ONE, Int::NEG_ONE]);
        let mut seen = FxHashSet::default();
        for piece in pieces {
            if let Some((address, value)) = piece.cell() {
                if address.free().iter().all(|x| goal.mentions(x)) && seen.insert(address) {
                    found.addresses.push(address);
                }
                let record = value.and_then(Term::as_constructor).map(|(c, _)| c);
                found.records.extend(record.filter(|c| !found.records.contains(c)));
            }
            match piece {
                Piece::Predicate(r) if r.is_abstract() => {
                    found.predicates.push((r, readings::atoms(r)))
                }
                Piece::Function(f) if f.equations().is_empty() => found.functions.push(f),
                Piece::Term(term) => match term.expr() {
                    Expr::Num(n) => numbers.extend([n.clone(), n + 1, n - 1]),
                    Expr::App(Op::Neg, args) => {
                        let negated = args.iter().filter_map(|arg| arg.as_num());
                        numbers.extend(negated.flat_map(|n| [-n, 1 - n, -1 - n]));
                    }
                    Expr::App(Op::Function(f), _) if f.equations().is_empty() => {
                        found.applications.insert(0, term);
                        found.applications.truncate(MOST_OF_A_KIND);
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        found.numbers = numbers.into_iter().take(3 * MOST_OF_A_KIND).collect();
        found.addresses.truncate(MOST_OF_A_KIND);
        found.variables = goal.free().iter().collect();
        found.variables.sort_by_key(|x| x.name());
        Ok(found)
    }
}
