//! Values for an unknown that only pure conditions mention.
//!
//! Each guess costs a question, so those that the conditions point at come first: what is left of
//! an equation between sequences once equal ends cancel, then each bound on the unknown, and only
//! then the values that happen to be at hand.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::facts::Fact;
use super::heap::Heap;
use super::terms::{self, any_of, has_unknown, is_unknown, plus, term_of};
use super::unifier::Constraint;
use crate::logic::{Assertion, Constructor, Form, Function, Op, Sort, Term, Var};
use crate::prover::limits::WITNESSES;
use crate::rules::conjuncts;
use crate::solver::general::selected;

fn facts(waiting: &[Constraint]) -> impl Iterator<Item = Fact> {
    let cases = |fact: Fact| fact.alternatives().unwrap_or_else(|| vec![fact]);
    waiting.iter().filter_map(|it| it.fact()).flat_map(cases)
}

fn equations(waiting: &[Constraint]) -> impl Iterator<Item = (Term, Term)> {
    facts(waiting).flat_map(|fact| match fact {
        Fact::Equal(a, b) => vec![(a, b), (b, a)],
        _ => Vec::new(),
    })
}

/// Values that make the two sides of an equation the same term, as in `?us ++ ?vs = as ++ bs`.
pub fn by_matching(waiting: &[Constraint]) -> Vec<(Var, Term)> {
    let values = |(pattern, term): (Term, Term)| {
        let (mut values, mut pending) = (Vec::<(Var, Term)>::new(), vec![(pattern, term)]);
        while let Some((pattern, term)) = pending.pop() {
            match pattern.as_var() {
                _ if pattern == term => {}
                Some(x) if values.contains(&(x, term)) => {}
                Some(x) if is_unknown(x) && values.iter().all(|it| it.0 != x) => {
                    values.push(x.sort().admits(term).then_some((x, term))?)
                }
                _ => {
                    let ((f, patterns), (g, terms)) = pattern.as_app().zip(term.as_app())?;
                    (f == g && values.len() + pending.len() < WITNESSES).then_some(())?;
                    pending.extend(patterns.iter().copied().zip(terms.iter().copied()));
                }
            }
        }
        Some(values)
    };
    let is_open =
        |(pattern, term): &(Term, Term)| has_unknown(pattern.free()) && !has_unknown(term.free());
    equations(waiting).filter(is_open).find_map(values).unwrap_or_default()
}

/// The unknown to guess next. An equation between data values says most about its unknowns.
pub fn next_unknown(waiting: &[Constraint]) -> Option<Var> {
    let sides = equations(waiting).map(|(side, _)| side).filter(|it| it.sort() != Sort::Int);
    let mut letters = sides.flat_map(word).filter_map(|letter| letter.term().as_var());
    letters.find(|x| is_unknown(*x)).or_else(|| waiting.iter().find_map(|it| it.unknown()))
}

/// Whether a function waits for the constructor of `x`, and its result is known in part.
pub fn can_narrow(x: Var, heap: &Heap, waiting: &[Constraint]) -> bool {
    equations(waiting).any(|(side, result)| {
        (result.as_constructor().is_some() || result.as_num().is_some())
            && heap.facts.blocking([side].into_iter()) == Some(x)
    })
}

pub fn candidates(
    x: Var,
    heap: &Heap,
    waiting: &[Constraint],
    functions: &[Function],
) -> Vec<Term> {
    let mut found: IndexSet<Term, FxBuildHasher> = IndexSet::default();
    found.extend(from_calls(x, heap, facts(waiting).map(Fact::formula)));
    let joins: Vec<Function> = functions.iter().copied().filter(|f| joins(*f, x.sort())).collect();
    for (a, b) in equations(waiting).filter(|(a, _)| a.sort() == x.sort() && a.mentions(x)) {
        found.extend(joins.iter().flat_map(|join| remainders(x, &word(a), &word(b), *join)));
    }
    found.extend(facts(waiting).filter_map(|fact| at_bound(x, fact)));
    found.insert(any_of(x.sort()));
    found.extend(at_hand(x.sort(), heap, waiting, functions).into_iter().take(WITNESSES));
    found.into_iter().filter(|term| x.sort().admits(*term) && !term.mentions(x)).collect()
}

/// What stands in the place of `x` in the calls that are known, where one that is `wanted` has the
/// same data. Those that come from a known call's own case are the tightest, and so come first.
pub fn from_calls(x: Var, heap: &Heap, wanted: impl Iterator<Item = Assertion>) -> Vec<Term> {
    let is_call = |p: &Assertion| matches!(p.form(), Form::Call(..));
    let wanted: Vec<Assertion> = wanted.filter(|p| is_call(p) && p.mentions(x)).collect();
    if wanted.is_empty() {
        return Vec::new();
    }
    let mut known: Vec<Assertion> =
        heap.facts.others().iter().map(|it| it.formula()).filter(is_call).collect();
    for next in 0..WITNESSES {
        let case = known.get(next).copied().and_then(selected);
        known.extend(case.into_iter().flat_map(conjuncts).filter(is_call));
    }
    let value = |p: &Assertion, q: &Assertion| {
        let (Form::Call(r, own), Form::Call(s, given)) = (p.form(), q.form()) else { return None };
        let is_same = |(a, b): (&Term, &Term)| {
            a.sort() == Sort::Int || a.mentions(x) || heap.facts.normal(*a) == *b
        };
        let place = own.iter().position(|arg| *arg == x.term())?;
        (r == s && own.iter().zip(given).all(is_same)).then(|| given[place])
    };
    known.iter().rev().flat_map(|q| wanted.iter().filter_map(|p| value(p, q))).collect()
}

/// The value at which a bound is tight, or the one next to a value that is ruled out.
fn at_bound(x: Var, fact: Fact) -> Option<Term> {
    let (a, b) = match (fact, fact.bound()) {
        (Fact::Equal(a, b), _) => (a, b),
        (Fact::Unequal(a, b), _) if x.sort() == Sort::Int => (a, plus(b, Term::num(1))),
        (_, bound) => (term_of(&bound?), terms::nil()),
    };
    terms::solve(a, b, |y| x == y).map(|(_, value)| value)
}

/// Whether the function puts two data values of the sort together, as `++` does.
pub fn joins(function: Function, sort: Sort) -> bool {
    matches!(sort, Sort::Data(_)) && function.params() == [sort; 2] && function.result() == sort
}

/// A part of a sequence.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Letter {
    Element(Constructor, Term),
    Sequence(Term),
}

impl Letter {
    fn term(self) -> Term {
        let (Self::Element(_, term) | Self::Sequence(term)) = self;
        term
    }
}

/// The parts of a sequence in a row, as if every way to join two were associative.
fn word(term: Term) -> Vec<Letter> {
    let (mut letters, mut pending) = (Vec::new(), vec![term]);
    while let Some(term) = pending.pop().filter(|_| letters.len() + pending.len() < WITNESSES) {
        match term.as_app() {
            Some((Op::Function(f), &[first, second])) if joins(f, term.sort()) => {
                pending.extend([second, first])
            }
            Some((Op::Constructor(_), [])) => {}
            Some((Op::Constructor(cons), &[element, rest])) if cons.fields()[1] == term.sort() => {
                letters.push(Letter::Element(cons, element));
                pending.push(rest);
            }
            _ => letters.push(Letter::Sequence(term)),
        }
    }
    letters
}

fn sequence(letters: &[Letter], join: Function) -> Term {
    let empty = any_of(join.result());
    letters.iter().rfold(empty, |rest, letter| match *letter {
        Letter::Element(cons, element) => cons.apply([element, rest]),
        Letter::Sequence(first) if rest == empty => first,
        Letter::Sequence(first) => join.apply([first, rest]),
    })
}

/// What `x` can be if two words are equal letter for letter, and `x` is at an end of the first.
fn remainders(x: Var, mut own: &[Letter], mut other: &[Letter], join: Function) -> Vec<Term> {
    while let ([a, own_rest @ ..], [b, other_rest @ ..]) = (own, other)
        && a == b
    {
        (own, other) = (own_rest, other_rest);
    }
    while let ([own_rest @ .., a], [other_rest @ .., b]) = (own, other)
        && a == b
    {
        (own, other) = (own_rest, other_rest);
    }
    let (letter, cuts) = (Letter::Sequence(x.term()), 0..=other.len());
    match own {
        [only] if *only == letter => vec![sequence(other, join)],
        [first, ..] if *first == letter => cuts.map(|at| sequence(&other[..at], join)).collect(),
        [.., last] if *last == letter => cuts.map(|at| sequence(&other[at..], join)).collect(),
        _ => Vec::new(),
    }
}

/// The data values that the facts speak of: as they are, with an element at either end, and under
/// each function that the conditions apply to an unknown, which may be its own inverse.
fn at_hand(sort: Sort, heap: &Heap, waiting: &[Constraint], functions: &[Function]) -> Vec<Term> {
    let Sort::Data(data) = sort else { return Vec::new() };
    let facts =
        waiting.iter().filter_map(|it| it.fact()).chain(heap.facts.others().iter().copied());
    let known: IndexSet<Var, FxBuildHasher> =
        facts.flat_map(Fact::variables).filter(|x| !is_unknown(*x)).collect();
    let of_sort = |sort: Sort| known.iter().filter(move |x| x.sort() == sort).map(|x| x.term());
    let mut terms: Vec<Term> = of_sort(sort).collect();
    for (side, result) in equations(waiting).filter(|(_, result)| !has_unknown(result.free())) {
        if let Some((Op::Function(f), [_])) = side.as_app()
            && f.params()[0].admits(result)
        {
            terms.push(f.apply([result]));
        }
    }
    for cons in data.constructors() {
        let &[element, rest] = cons.fields() else { continue };
        for (a, xs) in of_sort(element).flat_map(|a| of_sort(rest).map(move |xs| (a, xs))) {
            let joins = functions.iter().filter(|f| joins(**f, sort));
            terms.extend(joins.map(|join| join.apply([xs, cons.apply([a, any_of(rest)])])));
            terms.push(cons.apply([a, xs]));
        }
    }
    terms
}
