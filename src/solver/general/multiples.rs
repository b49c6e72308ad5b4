//! Witnesses of divisibility: the `k` of `exists k. t = d * k`, for a `d` that is no numeral.
//!
//! The equations of the model show some terms to be multiples of `d`. If `t` is one once they are
//! substituted, the witness is what polynomial division leaves.

use super::places::term_of;
use super::search::Search;
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Form, Int, Op, Rel, Sort, Term, Var};
use crate::rules::{Proved, conjuncts};
use crate::solver::ground::Assignment;

fn difference(p: Assertion) -> Option<Term> {
    match *p.form() {
        Form::Compare(Rel::Eq, a, b) if a.sort() == Sort::Int && b.sort() == Sort::Int => {
            Some(Term::app(Op::Sub, [a, b]))
        }
        _ => None,
    }
}

/// `d` and `t`, if the equation says that `t = d * x`.
fn multiple(x: Var, equation: Assertion) -> Option<(Term, Term)> {
    let whole = difference(equation)?;
    let polynomial = Polynomial::of(whole);
    let mut own =
        polynomial.monomials().filter(|(factors, _)| factors.iter().any(|it| it.mentions(x)));
    let (&[a, b], c) = own.next().filter(|_| own.next().is_none())? else { return None };
    let d = [(a, b), (b, a)].into_iter().find(|(d, k)| *k == x.term() && !d.mentions(x))?.0;
    let rest = Term::app(Op::Mul, [Term::num(-c), whole.subst(x, Term::num(0))]);
    (c * c == Int::ONE).then_some((d, rest))
}

/// The quotient and the remainder.
fn divide(term: Term, d: Term) -> (Term, Polynomial) {
    let whole = Polynomial::of(term);
    let (mut quotient, mut rest) = (Polynomial::default(), whole.clone());
    for (factors, c) in whole.monomials() {
        let Some(place) = factors.iter().position(|it| *it == d) else { continue };
        let others = factors[..place].iter().chain(&factors[place + 1..]);
        let others = others.fold(Term::num(1), |product, it| Term::app(Op::Mul, [product, *it]));
        quotient = quotient.plus(c, &Polynomial::of(others));
        rest = rest.plus(&-c, &Polynomial::of(Term::app(Op::Mul, [others, d])));
    }
    (term_of(&quotient), rest)
}

/// `term` with `new` for `old` wherever that is a factor, and not within one.
fn substituted(term: Term, old: Term, new: Term) -> Term {
    match term.as_app() {
        Some((Op::Add | Op::Sub | Op::Mul | Op::Neg, _)) => {
            term.map_args(|arg| substituted(arg, old, new))
        }
        _ if term == old => new,
        _ => term,
    }
}

impl Search<'_> {
    /// Adds the instance that refutes a false `exists` of that form, if there is one to be found.
    pub fn find_multiples(&mut self, assignment: &Assignment) -> Proved<()> {
        for &(atom, _) in assignment.atoms.iter().filter(|(_, truth)| !truth) {
            let Form::Exists(x, body) = *atom.form() else { continue };
            let Some((d, mut t)) = conjuncts(body).into_iter().find_map(|part| multiple(x, part))
            else {
                continue;
            };
            let holding = assignment.atoms.iter().filter(|(_, truth)| *truth);
            let mut equations: Vec<Term> = holding
                .filter_map(|(p, _)| difference(*p))
                .map(|it| term_of(&Polynomial::of(it)))
                .collect();
            // An equation with one summand that is no multiple says that this one is, too.
            let solved = |(place, equation): (usize, &Term)| {
                let (quotient, rest) = divide(*equation, d);
                let summands: Vec<_> = rest.monomials().collect();
                let &[(&[only], c)] = &summands[..] else { return None };
                let value = Term::app(Op::Mul, [Term::app(Op::Mul, [Term::num(-c), d]), quotient]);
                (c * c == Int::ONE && rest.constant().is_zero()).then_some((place, only, value))
            };
            while let Some((place, old, new)) = equations.iter().enumerate().find_map(solved) {
                self.budget.spend(4 * equations.len() as u64)?;
                equations.remove(place);
                equations
                    .iter_mut()
                    .chain([&mut t])
                    .for_each(|it| *it = term_of(&Polynomial::of(substituted(*it, old, new))));
            }
            let (witness, rest) = divide(t, d);
            if rest == Polynomial::default() && self.admit(self.ground.generation_of(atom)) {
                self.add_instance(atom, &[witness])?;
            }
        }
        Ok(())
    }
}
