//! Conjectures about a pair of predicates, read off an example.
//!
//! To link `p` to `q`, unfold `p` to a few cells and match `q` against them, leaving at most one
//! call over (abduction). That suggests `p -> q`, a conversion, or `p * rest -> q`, a composition.
//! The conditions that the match left are the lemma's. A predicate is also guessed to be monotone
//! in each number that it only compares.

use super::atom::{Atom, Kind, Mark};
use super::facts::Fact;
use super::heap::Heap;
use super::induction::Conjecture;
use super::matcher::{Derivation, Match, Mode, Obstacles, Query};
use super::normal::Clause;
use super::prover::Prover;
use super::samples;
use super::synthesis::Guess;
use super::terms::{
    self, Names, constant, difference, has_unknown, is_unknown, minus, nil, plus, replace, term_of,
};
use super::unifier::Constraint;
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Int, Predicate, Rel, Sort, Term, Var};
use crate::prover::limits::{READINGS, SUMMANDS};
use crate::rules::{Proved, exists_all};

/// Conversions come first, since one often makes the proof of a composition short.
pub fn guess(prover: &Prover, from: Predicate, to: Predicate) -> Proved<Vec<Guess>> {
    let mut names = Names::default();
    let params: Vec<Var> = from.params().iter().map(|x| names.fresh(*x)).collect();
    let call = Atom::new(Kind::Call(from), params.iter().map(|x| x.term()));
    let clause = Clause { atoms: vec![call.clone()], ..Clause::default() };
    let heap = prover.theory.extend(&Heap::empty(names), &clause, 0)?;
    let mut guesses = read_example(prover, &heap, &call, to)?;
    // One predicate may be the other only where it ends in nil.
    let converts = |guess: &Guess| guess.iter().any(|it| it.premise.atoms.len() == 1);
    for k in (0..params.len()).filter(|_| from != to) {
        let at_nil = prover.theory.suppose(&heap, Fact::Equal(call.args[k], nil()))?;
        let free = !heap.slots[0].allocated().contains(&k) && params[k].sort() == Sort::Int;
        if free && !at_nil.absurd && !guesses.iter().any(converts) {
            let call = call.map(|arg| at_nil.facts.normal(arg));
            guesses.extend(read_example(prover, &at_nil, &call, to)?.into_iter().filter(converts));
        }
    }
    if from == to {
        let numeric = prover.theory.summary(from)?.numeric.clone();
        guesses.extend(numeric.into_iter().flat_map(|k| monotone(&call, k, names)));
    }
    guesses.sort_by_key(|variants| variants.first().map(|it| it.premise.atoms.len()));
    Ok(guesses)
}

/// That the call stays true if an argument grows, and if it shrinks.
fn monotone(call: &Atom, k: usize, mut names: Names) -> [Guess; 2] {
    let (old, new) = (call.args[k], names.fresh(Var::int("n")).term());
    let changed = call.map(|arg| if arg == old { new } else { arg }).formula();
    [Rel::Le, Rel::Ge].map(|rel| {
        vec![
            Conjecture::new(vec![Assertion::compare(rel, old, new)], vec![call.clone()], changed).0,
        ]
    })
}

fn read_example(prover: &Prover, heap: &Heap, call: &Atom, to: Predicate) -> Proved<Vec<Guess>> {
    let (Some(example), Some(from)) = (samples::example(&prover.theory, heap)?, call.predicate())
    else {
        return Ok(Vec::new());
    };
    let pattern = prover.theory.goal(to.as_lambda().body, to.params())?;
    let query = Query { limit: READINGS, ..Query::new(&example, Mode::Abduction) };
    let numbers: Vec<Term> =
        prover.theory.summary(from)?.numeric.iter().map(|k| call.args[*k]).collect();
    let mut guesses = Vec::new();
    for lemma in &pattern.disjuncts {
        for Match { tasks, waiting, .. } in
            query.premise(prover, lemma, &mut Obstacles::default())?
        {
            let normal =
                |(atom, _): &(Atom, Derivation)| atom.map(|term| example.facts.normal(term));
            let Some(whole) = tasks.first().map(normal) else { continue };
            let hole = tasks.iter().find(|(_, way)| matches!(way, Derivation::Missing)).map(normal);
            let (vars, numbers, names) =
                (call.variables().collect(), numbers.clone(), example.names);
            let reading = Reading {
                prover,
                example: &example,
                vars,
                numbers,
                names,
                whole,
                hole,
                needs: waiting,
            };
            guesses.extend(reading.conjecture(call)?);
        }
    }
    Ok(guesses)
}

/// One match of an example, on its way to being a conjecture.
struct Reading<'r> {
    prover: &'r Prover<'r>,
    example: &'r Heap,
    /// The arguments of the unfolded call, and then a variable for each unknown.
    vars: Vec<Var>,
    numbers: Vec<Term>,
    names: Names,
    whole: Atom,
    hole: Option<Atom>,
    needs: Vec<Constraint>,
}

impl Reading<'_> {
    fn set(&mut self, x: Var, value: Term) {
        let facts = &self.example.facts;
        let at = |term| facts.normal(replace(term, &|y| (x == y).then_some(value)));
        self.whole = self.whole.map(at);
        self.hole = self.hole.as_ref().map(|hole| hole.map(at));
        self.needs.iter_mut().for_each(|need| *need = need.map(at));
    }

    fn is_outer(&self, fact: Fact) -> bool {
        fact.variables().all(|x| is_unknown(x) || self.vars.contains(&x))
    }

    fn conjecture(mut self, call: &Atom) -> Proved<Option<Guess>> {
        if let Some((hole, predicate)) =
            self.hole.as_ref().and_then(|it| Some((it, it.predicate()?)))
        {
            // A hole at nil is empty, so the lemma would only repeat a conversion.
            if self
                .prover
                .theory
                .summary(predicate)?
                .allocated
                .iter()
                .any(|k| hole.args[*k] == nil())
            {
                return Ok(None);
            }
        }
        self.hand_over()?;
        if !self.name_unknowns()? {
            return Ok(None);
        }
        let mut hidden = Vec::new();
        let mut atoms = vec![call.clone()];
        if let Some(hole) = self.hole.clone() {
            atoms.push(self.express_call(&hole, &mut hidden)?);
        }
        let whole = self.whole.clone();
        let whole = self.express_call(&whole, &mut hidden)?;
        if atoms.len() > 1 && !hidden.is_empty() || atoms.contains(&whole) {
            return Ok(None);
        }
        let mut conditions = Vec::new();
        for need in &self.needs {
            let Constraint::Fact(fact) = *need else { continue };
            let allocated = |a| self.example.owner(a).is_some();
            let outside = match fact {
                Fact::Unequal(a, b) if allocated(a) => b,
                Fact::Unequal(a, b) if allocated(b) => a,
                _ => {
                    conditions.extend(self.is_outer(fact).then(|| fact.formula()));
                    continue;
                }
            };
            let known = atoms[0].marks.contains(&Mark::Outside(outside));
            if !known && self.is_outer(Fact::Equal(outside, outside)) {
                atoms[0].marks.push(Mark::Outside(outside));
            }
        }
        let conclusion = exists_all(&hidden, whole.formula());
        let variants =
            [Vec::new(), conditions].map(|pure| Conjecture::new(pure, atoms.clone(), conclusion).0);
        Ok(Some(variants.into()))
    }

    /// An unknown of the hole may be compared with the example's last cell, which no lemma can
    /// name. Then it is meant to be the argument that the call hands on.
    fn hand_over(&mut self) -> Proved<()> {
        let args = self.hole.iter().flat_map(|hole| hole.args.iter());
        let unknowns: Vec<Var> =
            args.filter_map(|arg| arg.as_var().filter(|x| is_unknown(*x))).collect();
        for x in unknowns {
            let inner = self.needs.iter().find_map(|need| match *need {
                Constraint::Fact(fact)
                    if !self.is_outer(fact) && fact.variables().any(|y| x == y) =>
                {
                    Some(fact)
                }
                _ => None,
            });
            let Some(fact) = inner.filter(|_| !self.whole.variables().any(|y| x == y)) else {
                continue;
            };
            for value in self.numbers.clone() {
                if self
                    .prover
                    .theory
                    .oracle
                    .entails(self.example, fact.map(|term| term.subst(x, value)))?
                {
                    self.set(x, value);
                    break;
                }
            }
        }
        Ok(())
    }

    /// Gives each argument that has an unknown a variable of its own, the hole's first.
    fn name_unknowns(&mut self) -> Proved<bool> {
        loop {
            let atoms = self.hole.iter().chain([&self.whole]);
            let mut places = atoms.flat_map(|atom| (0..atom.args.len()).map(move |k| (atom, k)));
            let Some((atom, k)) = places.find(|(atom, k)| has_unknown(atom.args[*k].free())) else {
                return Ok(true);
            };
            let (value, Some(predicate)) = (atom.args[k], atom.predicate()) else {
                return Ok(false);
            };
            drop(places);
            let x = self.names.fresh(predicate.params()[k]);
            let Some((unknown, value)) = terms::solve(value, x.term(), is_unknown) else {
                return Ok(false);
            };
            self.vars.push(x);
            self.numbers.extend(
                self.prover.theory.summary(predicate)?.numeric.contains(&k).then(|| x.term()),
            );
            self.set(unknown, value);
        }
    }

    /// The ways to write `value` as a variable and a multiple of a size, such as `a + 2 * length(xs)`.
    fn offsets(&self, value: Term) -> Vec<Term> {
        let (facts, mut sizes) = (&self.example.facts, self.numbers.clone());
        for f in self.prover.store.functions.iter().filter(|f| f.result() == Sort::Int) {
            let measured =
                self.vars.iter().filter(|x| x.sort() != Sort::Int && f.params() == [x.sort()]);
            sizes.extend(measured.map(|x| f.apply([x.term()])));
        }
        let mut forms = Vec::new();
        for x in self.vars.iter().filter(|x| x.sort() == Sort::Int && value.sort() == Sort::Int) {
            let gap = constant(&difference(value, facts.normal(x.term())));
            for size in &sizes {
                let count = facts.normal(*size).as_num().filter(|n| **n != Int::ZERO).cloned();
                let stride = gap.as_ref().zip(count).map(|(gap, count)| gap / count);
                let sum =
                    |stride: Int| Polynomial::of(x.term()).plus(&stride, &Polynomial::of(*size));
                forms.extend(stride.map(|stride| term_of(&sum(stride))));
            }
        }
        forms
    }

    /// The call over the conjecture's variables. An argument that has no such form is `hidden`.
    fn express_call(&mut self, call: &Atom, hidden: &mut Vec<Var>) -> Proved<Atom> {
        let Some(predicate) = call.predicate() else { return Ok(call.clone()) };
        let summary = self.prover.theory.summary(predicate)?;
        let mut args = Vec::new();
        for (k, value) in call.args.iter().enumerate() {
            let mut forms: Vec<Term> = self.vars.iter().map(|x| x.term()).collect();
            if summary.numeric.contains(&k) && self.numbers.len() <= SUMMANDS {
                forms.extend(sums(&self.numbers));
            }
            for function in
                self.prover.store.functions.iter().filter(|it| it.result() == value.sort())
            {
                let of_sort = |sort: &Sort| {
                    let vars = self.vars.iter().filter(|x| x.sort() == *sort);
                    vars.map(|x| x.term()).collect::<Vec<_>>()
                };
                match &function.params().iter().map(of_sort).collect::<Vec<_>>()[..] {
                    [xs] => forms.extend(xs.iter().map(|x| function.apply([*x]))),
                    [xs, ys] => forms.extend(
                        xs.iter().flat_map(|x| ys.iter().map(|y| function.apply([*x, *y]))),
                    ),
                    _ => {}
                }
            }
            forms.extend(self.offsets(*value));
            forms.extend(value.free().is_empty().then_some(*value));
            self.prover.theory.spend(forms.len() as u64)?;
            let fits = |form: &Term| {
                predicate.sorts()[k].admits(*form) && self.example.facts.normal(*form) == *value
            };
            args.push(forms.into_iter().find(fits).unwrap_or_else(|| {
                let x = self.names.fresh(predicate.params()[k]);
                hidden.push(x);
                x.term()
            }));
        }
        Ok(Atom::new(call.kind, args))
    }
}

/// `x + y`, `x - y`, `x + y - z`, and then those and the numbers themselves, one more and one less.
fn sums(numbers: &[Term]) -> Vec<Term> {
    let pairs = || {
        numbers.iter().flat_map(|x| numbers.iter().filter(move |y| x != *y).map(move |y| (*x, *y)))
    };
    let mut sums: Vec<Term> = pairs().flat_map(|(x, y)| [plus(x, y), minus(x, y)]).collect();
    let two = sums.len();
    sums.extend(pairs().flat_map(|(x, y)| numbers.iter().map(move |z| minus(plus(x, y), *z))));
    let near = numbers
        .iter()
        .chain(&sums[..two])
        .flat_map(|x| [plus(*x, Term::num(1)), minus(*x, Term::num(1))]);
    [near.collect(), sums].into_iter().rev().flat_map(Vec::into_iter).collect()
}
