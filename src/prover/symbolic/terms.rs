//! The variables that the search makes up, and normal forms of arithmetic terms.
//!
//! No input can have a `|` in a name. `z|3` is the third variable made on its branch of a proof,
//! and `|3` is an unknown, which the matcher has yet to choose.

use rustc_hash::FxHashSet;

use crate::kernel::Polynomial;
use crate::logic::{Assertion, Form, Int, Op, Rel, Sort, Term, Var, VarSet};
use crate::semantics::Value;

pub fn is_unknown(x: Var) -> bool {
    x.name().starts_with('|')
}

pub fn has_unknown(free: VarSet) -> bool {
    free.iter().any(is_unknown)
}

/// When the variable was made. The user's variables have rank 0.
pub fn rank(x: Var) -> u32 {
    x.name().rsplit_once('|').and_then(|(_, rank)| rank.parse().ok()).unwrap_or(0)
}

/// The name that the variable was made from.
pub fn stem(x: Var) -> &'static str {
    x.name().split('|').next().filter(|stem| !stem.is_empty()).unwrap_or("v")
}

/// An ordinary name for each variable of `p` that the search made.
pub fn readable_names(p: Assertion) -> Vec<(Var, Term)> {
    let mut made: Vec<Var> = p.free().iter().filter(|x| rank(*x) > 0).collect();
    made.sort_by_key(|x| rank(*x));
    let mut taken: FxHashSet<&str> = p.free().iter().map(Var::name).collect();
    let name = |x: Var| {
        let y = Var::new(stem(x), x.sort()).fresh(|y| taken.contains(y.name()));
        taken.insert(y.name());
        (x, y.term())
    };
    made.into_iter().map(name).collect()
}

/// `p` with an ordinary name for each bound variable that the search made.
pub fn readable_binders(p: Assertion) -> Assertion {
    let p = match *p.form() {
        _ if !p.has_quantifier() => return p,
        Form::Exists(x, body) if rank(x) > 0 => {
            let taken = |y: Var| body.free().iter().any(|z| y.name() == z.name());
            let y = Var::new(stem(x), x.sort()).fresh(taken);
            Assertion::exists(y, body.subst(x, y.term()))
        }
        _ => p,
    };
    p.map_parts(readable_binders)
}

/// A supply of fresh variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Names(u32);

impl Names {
    pub fn avoiding(free: VarSet) -> Self {
        Self(free.iter().map(rank).max().unwrap_or(0))
    }

    pub fn fresh(&mut self, like: Var) -> Var {
        self.0 += 1;
        Var::new(&format!("{}|{}", stem(like), self.0), like.sort())
    }

    /// Whether `x` can be used without meeting a variable that is made later.
    pub fn covers(self, x: Var) -> bool {
        rank(x) <= self.0
    }
}

pub fn nil() -> Term {
    Term::num(0)
}

/// Some value of the sort.
pub fn any_of(sort: Sort) -> Term {
    Value::least(sort).term()
}

pub fn is_arithmetic(term: Term) -> bool {
    matches!(term.as_app(), Some((Op::Add | Op::Sub | Op::Mul | Op::Neg, _)))
}

pub fn plus(a: Term, b: Term) -> Term {
    Term::app(Op::Add, [a, b])
}

pub fn minus(a: Term, b: Term) -> Term {
    Term::app(Op::Sub, [a, b])
}

pub fn less(a: Term, b: Term) -> Assertion {
    Assertion::compare(Rel::Lt, a, b)
}

pub fn at_most(a: Term, b: Term) -> Assertion {
    Assertion::compare(Rel::Le, a, b)
}

pub fn difference(a: Term, b: Term) -> Polynomial {
    Polynomial::of(a).plus(&Int::NEG_ONE, &Polynomial::of(b))
}

/// The value of a polynomial with no variables.
pub fn constant(polynomial: &Polynomial) -> Option<Int> {
    polynomial.monomials().next().is_none().then(|| polynomial.constant())
}

/// The one term that stands for a polynomial: what is added, what is subtracted, the constant.
pub fn term_of(polynomial: &Polynomial) -> Term {
    let constant = polynomial.constant();
    let mut parts: Vec<(&[Term], &Int)> = polynomial.monomials().collect();
    parts.sort_by_key(|(_, coefficient)| **coefficient < Int::ZERO);
    if constant != Int::ZERO {
        let nothing_added = parts.first().is_none_or(|(_, first)| **first < Int::ZERO);
        parts.insert(if nothing_added { 0 } else { parts.len() }, (&[], &constant));
    }
    let scaled = |product: &[Term], by: Int| {
        let factor = (by != Int::ONE || product.is_empty()).then(|| Term::num(by));
        let factors = factor.into_iter().chain(product.iter().copied());
        factors.reduce(|a, b| Term::app(Op::Mul, [a, b])).unwrap_or_else(nil)
    };
    let add = |sum: Option<Term>, (product, by): (&[Term], &Int)| {
        Some(match sum {
            None if *by == Int::NEG_ONE && !product.is_empty() => {
                Term::app(Op::Neg, [scaled(product, Int::ONE)])
            }
            None => scaled(product, by.clone()),
            Some(sum) if *by < Int::ZERO => minus(sum, scaled(product, -by)),
            Some(sum) => plus(sum, scaled(product, by.clone())),
        })
    };
    parts.into_iter().fold(None, add).unwrap_or_else(nil)
}

/// Solves `a = b` for the youngest of the `wanted` variables that it determines exactly.
pub fn solve(a: Term, b: Term, wanted: impl Fn(Var) -> bool) -> Option<(Var, Term)> {
    if !is_arithmetic(a) && !is_arithmetic(b) {
        let sides = [(b, a), (a, b)].into_iter().filter_map(|(x, t)| Some((x.as_var()?, t)));
        let solved = sides.filter(|(x, t)| wanted(*x) && !t.mentions(*x) && x.sort().admits(*t));
        return solved.max_by_key(|(x, _)| rank(*x));
    }
    let zero = difference(a, b);
    let isolated = zero.monomials().filter_map(|(product, by)| {
        let [only] = product else { return None };
        let x = only.as_var().filter(|x| wanted(*x) && x.sort() == Sort::Int)?;
        let uses = zero.monomials().filter(|(other, _)| other.iter().any(|t| t.mentions(x)));
        let divides = |n: &Int| n % by == Int::ZERO;
        let exact = divides(&zero.constant()) && zero.monomials().all(|(_, n)| divides(n));
        (exact && uses.count() == 1).then_some((x, by))
    });
    let (x, by) = isolated.max_by_key(|(x, _)| rank(*x))?;
    let one = Polynomial::of(Term::num(1));
    let start = Polynomial::of(x.term()).plus(&-(zero.constant() / by), &one);
    let value = zero.monomials().fold(start, |sum, (product, n)| {
        let product = product.iter().copied().reduce(|a, b| Term::app(Op::Mul, [a, b]));
        sum.plus(&-(n / by), &product.map_or_else(|| one.clone(), Polynomial::of))
    });
    Some((x, term_of(&value)))
}

/// Puts `value(x)` for each variable that has one. For the small terms of a rule.
pub fn replace(term: Term, value: &impl Fn(Var) -> Option<Term>) -> Term {
    match term.as_var() {
        Some(x) => value(x).unwrap_or(term),
        None if term.free().iter().all(|x| value(x).is_none()) => term,
        None => {
            let pairs = term.free().iter().filter_map(|x| Some((x, value(x)?)));
            crate::logic::Subst::new(pairs).term(term)
        }
    }
}
