//! Lemmas about a pair of predicates, read off an example and then proved by induction.
//!
//! To link `p` to `q`, unfold `p` to a few cells and match `q` against them, leaving at most one
//! call over. That suggests `p -> q`, or `p * rest -> q`, which covers composition, conversion, and
//! unfolding from the other end. The conditions that the match left are the lemma's.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use super::atom::{Atom, Kind, Mark};
use super::facts::Fact;
use super::heap::Heap;
use super::induction::Conjecture;
use super::lemma::Lemma;
use super::matcher::{Clues, Match, Query, Slack, Way};
use super::normal::Clause;
use super::prover::Prover;
use super::terms::{self, Names, has_unknown, is_unknown, minus, nil, plus, replace};
use super::unifier::Need;
use crate::logic::{Predicate, Sort, Term, Var};
use crate::rules::{Proved, exists_all, identity};

const STEPS_TO_GUESS: u64 = 20_000;
pub const STEPS_TO_PROVE: u64 = 150_000;
const MAX_DEPTH: u32 = 3;
/// How many matches of the example are looked at.
const MATCHES: usize = 24;
/// Sums are tried of at most this many numbers.
const MAX_NUMBERS: usize = 10;

/// One match of an example, on its way to being a conjecture.
struct Reading<'r> {
    example: &'r Heap,
    /// The arguments of the unfolded call, and then a variable for each unknown.
    vars: Vec<Var>,
    numbers: Vec<Term>,
    names: Names,
    whole: Atom,
    hole: Option<Atom>,
    needs: Vec<Need>,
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
}

impl Prover<'_> {
    /// Links the pairs that are new, up to the first that gives a lemma.
    pub fn link_some(&mut self, pairs: &[(Predicate, Predicate)]) -> Proved<bool> {
        for pair in pairs {
            if !self.theory.links.contains_key(pair) && !self.links(*pair)?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn links(&mut self, pair: (Predicate, Predicate)) -> Proved<Vec<Rc<Lemma>>> {
        // The empty entry keeps the proofs of the lemmas from asking for them again.
        if let Entry::Vacant(entry) = self.theory.links.entry(pair) {
            entry.insert(Vec::new());
            self.unbounded(|prover| prover.find_links(pair))?;
        }
        Ok(self.theory.links.get(&pair).cloned().unwrap_or_default())
    }

    fn find_links(&mut self, pair: (Predicate, Predicate)) -> Proved<()> {
        let guesses = self.attempt(STEPS_TO_GUESS, |prover| prover.guess_links(pair.0, pair.1))?;
        let mut guesses = guesses.unwrap_or_default();
        // A conversion often makes the proof of a composition short, and the other way round.
        guesses.sort_by_key(|variants| variants.first().map(|it| it.premise.atoms.len()));
        let mut open = Vec::new();
        for variants in guesses {
            for conjecture in variants {
                let new =
                    !open.iter().any(|it: &Conjecture| it.statement() == conjecture.statement());
                if self.seems_true(&conjecture)? {
                    open.extend(new.then_some(conjecture));
                    break;
                }
            }
        }
        for depth in 1..=MAX_DEPTH {
            for conjecture in std::mem::take(&mut open) {
                match self.attempt(STEPS_TO_PROVE, |prover| prover.establish(&conjecture, depth))? {
                    Some(Some(lemma)) => self.theory.links.entry(pair).or_default().push(lemma),
                    Some(None) => open.push(conjecture),
                    None => {}
                }
            }
        }
        Ok(())
    }

    /// Conjectures, each in variants with more and more conditions.
    fn guess_links(&mut self, from: Predicate, to: Predicate) -> Proved<Vec<Vec<Conjecture>>> {
        let mut names = Names::default();
        let params: Vec<Var> = from.params().iter().map(|x| names.fresh(*x)).collect();
        let call = Atom::new(Kind::Call(from), params.iter().map(|x| x.term()));
        let clause = Clause { atoms: vec![call.clone()], ..Clause::default() };
        let heap = self.extend(&Heap::empty(names), &clause, 0)?;
        let mut guesses = self.read_example(&heap, &call, to)?;
        // One predicate may be the other only where it ends in nil.
        let converts = |guess: &Vec<Conjecture>| guess.iter().any(|it| it.premise.atoms.len() == 1);
        for k in (0..params.len()).filter(|_| from != to) {
            let at_nil = self.suppose(&heap, Fact::Equal(call.args[k], nil()))?;
            let free = !heap.slots[0].allocated().contains(&k) && params[k].sort() == Sort::Int;
            if free && !at_nil.absurd && !guesses.iter().any(converts) {
                let call = call.map(|arg| at_nil.facts.normal(arg));
                guesses.extend(self.read_example(&at_nil, &call, to)?.into_iter().filter(converts));
            }
        }
        Ok(guesses)
    }

    fn read_example(
        &mut self,
        heap: &Heap,
        call: &Atom,
        to: Predicate,
    ) -> Proved<Vec<Vec<Conjecture>>> {
        let (Some(example), Some(from)) = (self.example(heap)?, call.predicate()) else {
            return Ok(Vec::new());
        };
        let pattern = self.lemmas(&identity(to.as_lambda().body)?, to.params(), false)?;
        let query = Query { limit: MATCHES, ..Query::new(&example, Slack::Hole) };
        let numbers: Vec<Term> =
            self.summary(from)?.numeric.iter().map(|k| call.args[*k]).collect();
        let mut guesses = Vec::new();
        for lemma in &pattern {
            for Match { tasks, waiting, .. } in self.matches(lemma, query, &mut Clues::default())? {
                let normal = |(atom, _): &(Atom, Way)| atom.map(|term| example.facts.normal(term));
                let Some(whole) = tasks.first().map(normal) else { continue };
                let hole = tasks.iter().find(|(_, way)| matches!(way, Way::Missing)).map(normal);
                let (vars, numbers, names) =
                    (call.variables().collect(), numbers.clone(), example.names);
                let reading = Reading {
                    example: &example,
                    vars,
                    numbers,
                    names,
                    whole,
                    hole,
                    needs: waiting,
                };
                guesses.extend(self.read(reading, call)?);
            }
        }
        Ok(guesses)
    }

    fn read(&mut self, mut reading: Reading, call: &Atom) -> Proved<Option<Vec<Conjecture>>> {
        if let Some((hole, predicate)) =
            reading.hole.as_ref().and_then(|it| Some((it, it.predicate()?)))
        {
            // A hole at nil is empty, so the lemma would only repeat a conversion.
            if self.summary(predicate)?.allocated.iter().any(|k| hole.args[*k] == nil()) {
                return Ok(None);
            }
        }
        self.hand_over(&mut reading)?;
        if !self.name_unknowns(&mut reading)? {
            return Ok(None);
        }
        let mut hidden = Vec::new();
        let mut atoms = vec![call.clone()];
        if let Some(hole) = reading.hole.clone() {
            atoms.push(self.express_call(&mut reading, &hole, &mut hidden)?);
        }
        let whole = reading.whole.clone();
        let whole = self.express_call(&mut reading, &whole, &mut hidden)?;
        if atoms.len() > 1 && !hidden.is_empty() || atoms.contains(&whole) {
            return Ok(None);
        }
        let mut conditions = Vec::new();
        for need in &reading.needs {
            let Need::Fact(fact) = *need else { continue };
            let allocated = |a| reading.example.owner(a).is_some();
            let outside = match fact {
                Fact::Unequal(a, b) if allocated(a) => b,
                Fact::Unequal(a, b) if allocated(b) => a,
                _ => {
                    conditions.extend(reading.is_outer(fact).then(|| fact.formula()));
                    continue;
                }
            };
            let known = atoms[0].marks.contains(&Mark::Outside(outside));
            if !known && reading.is_outer(Fact::Equal(outside, outside)) {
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
    fn hand_over(&mut self, reading: &mut Reading) -> Proved<()> {
        let args = reading.hole.iter().flat_map(|hole| hole.args.iter());
        let unknowns: Vec<Var> =
            args.filter_map(|arg| arg.as_var().filter(|x| is_unknown(*x))).collect();
        for x in unknowns {
            let inner = reading.needs.iter().find_map(|need| match *need {
                Need::Fact(fact) if !reading.is_outer(fact) && fact.variables().any(|y| x == y) => {
                    Some(fact)
                }
                _ => None,
            });
            let Some(fact) = inner.filter(|_| !reading.whole.variables().any(|y| x == y)) else {
                continue;
            };
            for value in reading.numbers.clone() {
                if self.entails(reading.example, fact.map(|term| term.subst(x, value)))? {
                    reading.set(x, value);
                    break;
                }
            }
        }
        Ok(())
    }

    /// Gives each argument that has an unknown a variable of its own, the hole's first.
    fn name_unknowns(&mut self, reading: &mut Reading) -> Proved<bool> {
        loop {
            let atoms = reading.hole.iter().chain([&reading.whole]);
            let mut places = atoms.flat_map(|atom| (0..atom.args.len()).map(move |k| (atom, k)));
            let Some((atom, k)) = places.find(|(atom, k)| has_unknown(atom.args[*k].free())) else {
                return Ok(true);
            };
            let (value, Some(predicate)) = (atom.args[k], atom.predicate()) else {
                return Ok(false);
            };
            drop(places);
            let x = reading.names.fresh(predicate.params()[k]);
            let Some((unknown, value)) = terms::solve(value, x.term(), is_unknown) else {
                return Ok(false);
            };
            reading.vars.push(x);
            reading.numbers.extend(self.summary(predicate)?.numeric.contains(&k).then(|| x.term()));
            reading.set(unknown, value);
        }
    }

    /// The call over the conjecture's variables. An argument that has no such form is `hidden`.
    fn express_call(
        &mut self,
        reading: &mut Reading,
        call: &Atom,
        hidden: &mut Vec<Var>,
    ) -> Proved<Atom> {
        let Some(predicate) = call.predicate() else { return Ok(call.clone()) };
        let summary = self.summary(predicate)?;
        let mut args = Vec::new();
        for (k, value) in call.args.iter().enumerate() {
            let mut forms: Vec<Term> = reading.vars.iter().map(|x| x.term()).collect();
            if summary.numeric.contains(&k) && reading.numbers.len() <= MAX_NUMBERS {
                forms.extend(sums(&reading.numbers));
            }
            for function in self.theory.functions.iter().filter(|it| it.result() == value.sort()) {
                let of_sort = |sort: &Sort| {
                    let vars = reading.vars.iter().filter(|x| x.sort() == *sort);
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
            forms.extend(value.free().is_empty().then_some(*value));
            self.spend(forms.len() as u64)?;
            let fits = |form: &Term| {
                predicate.sorts()[k].admits(*form) && reading.example.facts.normal(*form) == *value
            };
            args.push(forms.into_iter().find(fits).unwrap_or_else(|| {
                let x = reading.names.fresh(predicate.params()[k]);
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
