//! Equations between terms.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::kernel::{Literal, Refutation, Result, Theorem};
use crate::logic::{Assertion, Form, Sort, Term, Var};

/// `⊢ p₁ -> ... -> q`, from the same as a clause, which `justify` adds.
fn by_clause(
    given: &[Assertion],
    conclusion: Assertion,
    justify: impl FnOnce(&mut Refutation, &[Literal]) -> Result<usize>,
) -> Result {
    let goal = given.iter().rev().fold(conclusion, |q, p| p.implies(q));
    let mut refutation = Refutation::new(goal)?;
    let mut hints = vec![0];
    let mut rest = goal;
    for _ in given {
        hints.extend(refutation.define(rest)?.take(2));
        if let Form::Implies(_, q) = *rest.form() {
            rest = q;
        }
    }
    let clause: Vec<Literal> =
        given.iter().map(|p| !Literal::from(*p)).chain([conclusion.into()]).collect();
    hints.push(justify(&mut refutation, &clause)?);
    let empty = refutation.propagate(&[], &hints)?;
    refutation.finish(empty)
}

/// `⊢ p₁ -> ... -> q`, for literals, if that follows from reflexivity, symmetry, transitivity,
/// congruence of atoms, and the difference of numerals and of constructors.
pub fn by_equality(given: &[Assertion], conclusion: Assertion) -> Result {
    by_clause(given, conclusion, |refutation, clause| refutation.congruence(clause, &[]))
}

/// `⊢ p`, for a comparison, or the negation of one, that holds whatever its variables are once
/// both sides are multiplied out: `x + 1 > x`, `2 * (a + b) = a + a + 2 * b`, `2 * a != 2 * b + 1`.
pub fn by_ring(p: Assertion) -> Result {
    by_clause(&[], p, |refutation, clause| refutation.arithmetic(clause, &[]))
}

/// `⊢ t = t`.
pub fn same_term(t: Term) -> Result {
    by_equality(&[], Assertion::equal(t, t))
}

/// `⊢ x = t -> (p <-> p[t/x])`.
pub fn replace_variable(p: Assertion, x: Var, t: Term) -> Result {
    Theorem::leibniz(p, &[(x, x.term(), t)])
}

/// `term` with `new` for each occurrence of `old`.
pub fn replace_subterm(term: Term, old: Term, new: Term) -> Term {
    fn walk(term: Term, done: &mut FxHashMap<Term, Term>) -> Term {
        done.get(&term).copied().unwrap_or_else(|| {
            let result = term.map_args(|arg| walk(arg, done));
            *done.entry(term).or_insert(result)
        })
    }
    walk(term, &mut [(old, new)].into_iter().collect())
}

/// `⊢ a = b -> (atom <-> atom with b for each a)`.
pub fn replace_in_atom(atom: Assertion, a: Term, b: Term) -> Result {
    let sort = if a.sort() == b.sort() { a.sort() } else { Sort::Int };
    let hole = Var::new("hole", sort).fresh(|x| atom.mentions(x));
    Theorem::leibniz(atom.map_terms(|t| replace_subterm(t, a, hole.term())), &[(hole, a, b)])
}

/// The terms and all that they contain, outside in and left to right, each once.
pub fn subterms(terms: &[Term]) -> IndexSet<Term, FxBuildHasher> {
    let mut all = IndexSet::default();
    let mut pending: Vec<Term> = terms.iter().rev().copied().collect();
    while let Some(term) = pending.pop() {
        if all.insert(term) {
            pending.extend(term.as_app().iter().flat_map(|(_, args)| args.iter().rev()));
        }
    }
    all
}
