//! Simplification of atoms: evaluating functions, folding arithmetic, deciding comparisons.

use rustc_hash::FxHashSet;

use crate::budget::Budget;
use crate::calculus::blocks::{cells_of_block, small_size};
use crate::kernel::{Polynomial, Result, Theorem};
use crate::logic::{Assertion, Form, Function, Int, Op, Predicate, Rel, Sort, Term, divide};
use crate::rules::{
    Proved, by_ring, conjuncts, disjuncts, evaluate_call, is_settled, replace_in_atom, subterms,
    taut,
};
use crate::solver::arith;

/// One rule at an atom.
pub(super) fn step(atom: Assertion, budget: &Budget) -> Proved<Option<Theorem>> {
    let mut seen = FxHashSet::default();
    for term in atom.terms() {
        if let Some(equation) = rewrite_within(term, &mut seen, budget)? {
            let [a, b] = equation.statement().terms()[..] else { continue };
            return Ok(Some(replace_in_atom(atom, a, b)?.modus_ponens(&equation)?));
        }
    }
    match *atom.form() {
        Form::Compare(Rel::Eq, a, b) if let Ok(fields) = Theorem::constructors(a, b) => {
            Ok(Some(fields))
        }
        Form::Compare(rel, a, b) if a.sort() != Sort::Heap => comparison(atom, rel, a, b, budget),
        Form::Call(r, ref args)
            if r == Predicate::block()
                && let Some(n) = small_size(args[1]) =>
        {
            Ok(Some(cells_of_block(args[0], n)?))
        }
        Form::Call(..) if atom.is_pure() && selects_a_case(atom) => {
            Ok(Some(Theorem::unfold(atom)?))
        }
        _ => Ok(None),
    }
}

/// Whether each case of the predicate matches on an argument that is a constructor here.
fn selects_a_case(call: Assertion) -> bool {
    let Form::Call(predicate, args) = call.form() else { return false };
    let known: Vec<Term> = (predicate.params().iter().zip(args))
        .filter_map(|(param, arg)| arg.as_constructor().map(|_| param.term()))
        .collect();
    let matches = |mut case: Assertion| {
        while let Form::Exists(_, body) = *case.form() {
            case = body;
        }
        conjuncts(case).iter().any(|part| match *part.form() {
            Form::Compare(Rel::Eq, a, b) => known.contains(&a) && b.as_constructor().is_some(),
            _ => false,
        })
    };
    predicate.body().is_some_and(|body| disjuncts(body).into_iter().all(matches))
}

fn comparison(
    atom: Assertion,
    rel: Rel,
    a: Term,
    b: Term,
    budget: &Budget,
) -> Proved<Option<Theorem>> {
    if let Some((value, proof)) = decide(atom) {
        return Ok(Some(taut(atom.iff(Assertion::truth(value)), &[&proof])?));
    }
    if a.as_app().is_none() && b.as_app().is_none() {
        return Ok(None);
    }
    let difference = Polynomial::of(a).plus(&Int::NEG_ONE, &Polynomial::of(b));
    let [left, right] = signed_parts(&difference, &[a, b]).map(|terms| sum(&terms));
    if weight(left) + weight(right) + 2 >= weight(a) + weight(b) {
        return Ok(None);
    }
    arith(atom.iff(Assertion::compare(rel, left, right)), budget).map(Some)
}

/// The truth value of a comparison that does not depend on its variables, with the proof.
fn decide(atom: Assertion) -> Option<(bool, Theorem)> {
    let [a, b] = atom.terms()[..] else { return None };
    if a != b && (a.as_var().is_some() || a.as_num().is_some()) && b.as_var().is_some() {
        return None;
    }
    by_ring(atom)
        .map(|proof| (true, proof))
        .or_else(|_| by_ring(!atom).map(|proof| (false, proof)))
        .ok()
}

/// `⊢ a = b` for the innermost `a` in `term` that has a simpler form `b`.
fn rewrite_within(
    term: Term,
    seen: &mut FxHashSet<Term>,
    budget: &Budget,
) -> Proved<Option<Theorem>> {
    let Some((op, args)) = term.as_app().filter(|_| seen.insert(term)) else { return Ok(None) };
    budget.spend(2)?;
    let equals = |value| Assertion::equal(term, value);
    // The branch that is not taken may hold a call that would unfold for ever.
    if let (Op::If(rel), &[a, b, then, otherwise]) = (op, args)
        && let Some((value, proof)) = decide(Assertion::compare(rel, a, b))
    {
        let goal = equals(if value { then } else { otherwise });
        return Ok(Some(taut(goal, &[&proof, &Theorem::conditional_term(term)?])?));
    }
    for arg in args {
        if let Some(equation) = rewrite_within(*arg, seen, budget)? {
            return Ok(Some(equation));
        }
    }
    Ok(match (op, args) {
        (Op::Function(f), _) => simplify_call(f, term),
        (Op::Div | Op::Mod, &[a, k]) if let (Some(a), Some(k)) = (a.as_num(), k.as_num()) => {
            let (quotient, rest) = divide(a, k);
            let value = if op == Op::Div { quotient } else { rest };
            Some(arith(equals(Term::num(value)), budget)?)
        }
        (Op::Add | Op::Sub | Op::Mul | Op::Neg, _) => {
            let folded = polynomial_term(&Polynomial::of(term), &[term]);
            (weight(folded) < weight(term)).then(|| by_ring(equals(folded))).and_then(Result::ok)
        }
        _ => None,
    })
}

/// The equation for a call, if it takes an argument apart or the recursion comes nearer its end.
fn simplify_call(f: Function, call: Term) -> Option<Theorem> {
    let equation =
        (f.matched().is_some() || !f.is_structural()).then(|| evaluate_call(call))??.ok()?;
    let value = *equation.statement().terms().last()?;
    is_settled(f, value, &mut |guard| Some(decide(guard)?.0)).then_some(equation)
}

/// A measure that stops counting at a size where no one reads a term anyway.
fn weight(term: Term) -> usize {
    let (mut pending, mut count) = (vec![term], 0);
    while let Some(term) = pending.pop().filter(|_| count < 500) {
        count += 1;
        pending.extend(term.as_app().iter().flat_map(|(_, args)| *args));
    }
    count
}

/// The summands with a positive sign, and those with a negative one, in the order that they
/// have in the `written` terms.
fn signed_parts(polynomial: &Polynomial, written: &[Term]) -> [Vec<Term>; 2] {
    let mut monomials: Vec<(&[Term], Int)> =
        polynomial.monomials().map(|(product, c)| (product, c.clone())).collect();
    let order = subterms(written);
    monomials.sort_by_key(|(product, _)| product.iter().map(|t| order.get_index_of(t)).min());
    let mut parts = [Vec::new(), Vec::new()];
    for (product, c) in monomials.into_iter().chain([(&[][..], polynomial.constant())]) {
        let (side, c) = if c < Int::ZERO { (1, -c) } else { (0, c) };
        let factor = (product.is_empty() || !c.is_one()).then(|| Term::num(c.clone()));
        let all = factor.into_iter().chain(product.iter().copied());
        parts[side].extend(all.reduce(|a, b| Term::app(Op::Mul, [a, b])).filter(|_| !c.is_zero()));
    }
    parts
}

fn sum(terms: &[Term]) -> Term {
    terms.iter().copied().reduce(|a, b| Term::app(Op::Add, [a, b])).unwrap_or_else(|| Term::num(0))
}

/// A term with this normal form, ordered like the `written` ones.
pub(super) fn polynomial_term(polynomial: &Polynomial, written: &[Term]) -> Term {
    if polynomial.monomials().next().is_none() {
        return Term::num(polynomial.constant());
    }
    let [plus, minus] = signed_parts(polynomial, written);
    let (start, minus) = match minus.split_first() {
        Some((first, rest)) if plus.is_empty() => (Term::app(Op::Neg, [*first]), rest),
        _ => (sum(&plus), &minus[..]),
    };
    minus.iter().fold(start, |a, b| Term::app(Op::Sub, [a, *b]))
}
