//! The matcher's unknowns, and the pure conditions that wait for them.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::atom::Atom;
use super::facts::{Fact, fields_of};
use super::heap::Heap;
use super::prover::Prover;
use super::questions::computes;
use super::terms::{self, has_unknown, is_arithmetic, is_unknown, plus, replace, term_of};
use crate::logic::{Function, Sort, Term, Var};
use crate::rules::Proved;

/// How many values are tried for a sequence that no atom determines.
const MAX_SEQUENCES: usize = 24;

/// A condition that a match must meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Need {
    Fact(Fact),
    /// This atom of the left side does not allocate the address.
    Outside(usize, Term),
}

impl Need {
    pub fn map(self, mut f: impl FnMut(Term) -> Term) -> Self {
        match self {
            Self::Fact(fact) => Self::Fact(fact.map(f)),
            Self::Outside(atom, address) => Self::Outside(atom, f(address)),
        }
    }

    pub fn unknown(self) -> Option<Var> {
        match self {
            Self::Fact(fact) => fact.variables().find(|x| is_unknown(*x)),
            Self::Outside(_, address) => address.free().iter().find(|x| is_unknown(*x)),
        }
    }
}

pub struct Unifier<'h> {
    heap: &'h Heap,
    values: FxHashMap<Var, Term>,
    trail: Vec<Var>,
    made: usize,
    pool: FxHashMap<(usize, Sort), Var>,
    pub waiting: Vec<Need>,
    /// Whether a condition that may be true is taken to be, and noted in `assumed`.
    hopeful: bool,
    pub assumed: Vec<Fact>,
    /// Whether being hopeful would have made a difference.
    pub doubted: bool,
}

/// A point to go back to.
pub struct Checkpoint {
    bound: usize,
    made: usize,
    assumed: usize,
    waiting: Rc<[Need]>,
}

impl<'h> Unifier<'h> {
    pub fn new(heap: &'h Heap, hopeful: bool) -> Self {
        let (values, trail, made, pool, waiting, assumed, doubted) = Default::default();
        Self { heap, values, trail, made, pool, waiting, hopeful, assumed, doubted }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        let (bound, assumed) = (self.trail.len(), self.assumed.len());
        Checkpoint { bound, made: self.made, assumed, waiting: self.waiting[..].into() }
    }

    pub fn restore(&mut self, checkpoint: &Checkpoint) {
        for x in self.trail.drain(checkpoint.bound..) {
            self.values.remove(&x);
        }
        self.made = checkpoint.made;
        self.assumed.truncate(checkpoint.assumed);
        self.waiting.clear();
        self.waiting.extend_from_slice(&checkpoint.waiting);
    }

    pub fn unknown(&mut self, sort: Sort) -> Term {
        self.made += 1;
        let name = || Var::new(&format!("|{}", self.made), sort);
        self.pool.entry((self.made, sort)).or_insert_with(name).term()
    }

    pub fn bind(&mut self, x: Var, value: Term) {
        self.values.insert(x, value);
        self.trail.push(x);
    }

    /// The term with the values that its unknowns have so far.
    pub fn resolve(&self, term: Term) -> Term {
        replace(term, &|x| {
            is_unknown(x).then(|| self.values.get(&x)).flatten().map(|t| self.resolve(*t))
        })
    }

    pub fn normal(&self, term: Term) -> Term {
        self.heap.facts.normal(self.resolve(term))
    }

    /// The normal form, if no unknown is left.
    pub fn ground(&self, term: Term) -> Option<Term> {
        Some(self.normal(term)).filter(|term| !has_unknown(term.free()))
    }

    pub fn unify_args(&mut self, prover: &mut Prover, a: &Atom, b: &Atom) -> Proved<bool> {
        for (a, b) in a.args.iter().zip(b.args.iter()) {
            if !self.unify(prover, *a, *b)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn unify(&mut self, prover: &mut Prover, a: Term, b: Term) -> Proved<bool> {
        prover.spend(1)?;
        let (a, b) = (self.resolve(a), self.resolve(b));
        if a == b {
            return Ok(true);
        }
        // The term is kept as the left side has it, so that the proof has no equation to show.
        let simple = !is_arithmetic(a) && !is_arithmetic(b);
        if let Some((x, value)) = terms::solve(a, b, is_unknown).filter(|_| simple) {
            self.bind(x, value);
            return Ok(true);
        }
        let (a, b) = (self.heap.facts.normal(a), self.heap.facts.normal(b));
        if let Some(known) = self.heap.facts.decide_normal(Fact::Equal(a, b)) {
            return Ok(known);
        }
        if let Some(fields) = fields_of(a, b) {
            for (a, b) in fields {
                if !self.unify(prover, a, b)? {
                    return Ok(false);
                }
            }
        } else if !has_unknown(a.free()) && !has_unknown(b.free()) {
            return self.check(prover, Fact::Equal(a, b));
        } else if let Some((x, value)) = terms::solve(a, b, is_unknown) {
            self.bind(x, value);
        } else if self.heap.facts.needs_solver(Fact::Equal(a, b)) {
            self.waiting.push(Need::Fact(Fact::Equal(a, b)));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Checks the condition, or keeps it for later. `false` if it fails.
    pub fn require(&mut self, prover: &mut Prover, need: Need) -> Proved<bool> {
        if let Need::Fact(Fact::Equal(a, b)) = need {
            return self.unify(prover, a, b);
        }
        match need.map(|term| self.normal(term)) {
            Need::Fact(Fact::Unequal(a, b)) if a == b => Ok(false),
            need if need.unknown().is_some() => {
                self.waiting.push(need);
                Ok(true)
            }
            Need::Fact(fact) => self.check(prover, fact),
            Need::Outside(atom, address) => {
                if self.heap.absence(atom, address).is_some() {
                    return Ok(true);
                }
                let mut claims = self.heap.claims();
                let claim =
                    claims.find(|(owner, claimed)| owner.atom != atom && *claimed == address);
                let doubt = claim.and_then(|(owner, _)| self.heap.doubt(owner.atom));
                Ok(doubt.is_some_and(|doubt| self.hope(doubt.negated())))
            }
        }
    }

    fn check(&mut self, prover: &mut Prover, fact: Fact) -> Proved<bool> {
        if prover.entails(self.heap, fact)? {
            return Ok(true);
        }
        // Where nothing constrains two terms, there is a model in which they differ.
        let free = matches!(fact, Fact::Equal(..)) && !self.heap.facts.needs_solver(fact);
        // A split on what a function returns leaves a case that only induction could close.
        let computed = self.heap.facts.needs_solver(fact) && computes(fact.formula());
        if free || computed || self.heap.facts.decide_normal(fact).is_some() {
            return Ok(false);
        }
        Ok(!(self.hopeful && prover.plainly_entails(self.heap, fact.negated())?) && self.hope(fact))
    }

    fn hope(&mut self, fact: Fact) -> bool {
        self.doubted = true;
        self.assumed.extend(self.hopeful.then_some(fact));
        self.hopeful
    }

    /// Looks again at the conditions whose unknowns have got values.
    pub fn wake(&mut self, prover: &mut Prover) -> Proved<bool> {
        loop {
            let bound = self.trail.len();
            prover.spend(self.waiting.len() as u64 / 4)?;
            for need in std::mem::take(&mut self.waiting) {
                let woken = |x: Var| is_unknown(x) && self.values.contains_key(&x);
                let changed = match need {
                    Need::Fact(fact) => fact.variables().any(woken),
                    Need::Outside(_, address) => address.free().iter().any(woken),
                };
                if !changed {
                    self.waiting.push(need);
                } else if !self.require(prover, need)? {
                    return Ok(false);
                }
            }
            if self.trail.len() == bound {
                return Ok(true);
            }
        }
    }

    /// Values worth trying for an unknown that only pure conditions mention: each bound on it, and
    /// a value next to each that it must not have.
    pub fn guesses(&self, x: Var, functions: &[Function]) -> Vec<Term> {
        let mut guesses = Vec::new();
        let mut facts: Vec<Fact> = Vec::new();
        for need in &self.waiting {
            let Need::Fact(fact) = *need else { continue };
            facts.extend(fact.alternatives().unwrap_or_else(|| vec![fact]));
        }
        for fact in facts {
            let (a, b) = match (fact, fact.bound()) {
                (Fact::Equal(a, b), _) => (a, b),
                (Fact::Unequal(a, b), _) if x.sort() == Sort::Int => (a, plus(b, Term::num(1))),
                (_, Some(bound)) => (term_of(&bound), terms::nil()),
                _ => continue,
            };
            guesses.extend(terms::solve(a, b, |y| x == y).map(|(_, value)| value));
        }
        guesses.push(terms::any_of(x.sort()));
        guesses.extend(self.sequences(x.sort(), functions).into_iter().take(MAX_SEQUENCES));
        guesses
    }

    /// The sequences that the facts speak of, as they are and with an element at either end.
    fn sequences(&self, sort: Sort, functions: &[Function]) -> Vec<Term> {
        let Sort::Data(data) = sort else { return Vec::new() };
        let waiting = self
            .waiting
            .iter()
            .filter_map(|need| if let Need::Fact(it) = need { Some(it) } else { None });
        let variables = waiting.chain(self.heap.facts.others()).flat_map(|fact| fact.variables());
        let known: IndexSet<Var, FxBuildHasher> = variables.filter(|x| !is_unknown(*x)).collect();
        let of_sort = |sort: Sort| known.iter().filter(move |x| x.sort() == sort).map(|x| x.term());
        let mut terms: Vec<Term> = of_sort(sort).collect();
        for cons in data.constructors() {
            let &[element, rest] = cons.fields() else { continue };
            for (a, xs) in of_sort(element).flat_map(|a| of_sort(rest).map(move |xs| (a, xs))) {
                let joins = functions
                    .iter()
                    .filter(|it| it.params() == [sort, sort] && it.result() == sort);
                terms.extend(
                    joins.map(|join| join.apply([xs, cons.apply([a, terms::any_of(rest)])])),
                );
                terms.push(cons.apply([a, xs]));
            }
        }
        terms.retain(|term| sort.admits(*term));
        terms
    }
}
