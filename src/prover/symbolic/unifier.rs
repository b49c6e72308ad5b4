//! The matcher's unknowns, and the pure conditions that wait for them.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::atom::Atom;
use super::facts::{Fact, fields_of};
use super::heap::Heap;
use super::oracle::{Oracle, computes};
use super::terms::{self, has_unknown, is_arithmetic, is_unknown, replace};
use crate::logic::{Sort, Term, Var};
use crate::rules::Proved;

/// A condition that a match must meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constraint {
    Fact(Fact),
    /// This atom of the left side does not allocate the address.
    Outside(usize, Term),
}

impl Constraint {
    pub fn map(self, mut f: impl FnMut(Term) -> Term) -> Self {
        match self {
            Self::Fact(fact) => Self::Fact(fact.map(f)),
            Self::Outside(atom, address) => Self::Outside(atom, f(address)),
        }
    }

    pub fn fact(self) -> Option<Fact> {
        if let Self::Fact(fact) = self { Some(fact) } else { None }
    }

    pub fn unknown(self) -> Option<Var> {
        match self {
            Self::Fact(fact) => fact.variables().find(|x| is_unknown(*x)),
            Self::Outside(_, address) => address.free().iter().find(|x| is_unknown(*x)),
        }
    }
}

pub struct Unifier<'h> {
    oracle: &'h Oracle<'h>,
    heap: &'h Heap,
    values: FxHashMap<Var, Term>,
    trail: Vec<Var>,
    made: usize,
    pool: FxHashMap<(usize, Sort), Var>,
    pub waiting: Vec<Constraint>,
    /// Whether a condition that may be true is taken to be, and noted in `assumed`.
    assuming: bool,
    pub assumed: Vec<Fact>,
    /// Whether some condition was neither known to hold nor known to fail.
    pub undecided: bool,
}

/// A point to go back to.
pub struct Checkpoint {
    bound: usize,
    made: usize,
    assumed: usize,
    waiting: Rc<[Constraint]>,
}

impl<'h> Unifier<'h> {
    pub fn new(oracle: &'h Oracle<'h>, heap: &'h Heap, assuming: bool) -> Self {
        let (values, trail, made, pool, waiting, assumed, undecided) = Default::default();
        Self { oracle, heap, values, trail, made, pool, waiting, assuming, assumed, undecided }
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

    /// How many unknowns have values.
    pub fn bound(&self) -> usize {
        self.trail.len()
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

    pub fn unify_args(&mut self, a: &Atom, b: &Atom) -> Proved<bool> {
        // Addresses tell two atoms apart at once, where their contents may take a hard question.
        let pairs = a.args.iter().zip(b.args.iter());
        let is_number = |(a, _): &(&Term, &Term)| a.sort() == Sort::Int;
        for (a, b) in pairs.clone().filter(is_number).chain(pairs.filter(|it| !is_number(it))) {
            if !self.unify(*a, *b)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn unify(&mut self, a: Term, b: Term) -> Proved<bool> {
        self.oracle.meter.spend(1)?;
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
                if !self.unify(a, b)? {
                    return Ok(false);
                }
            }
        } else if !has_unknown(a.free()) && !has_unknown(b.free()) {
            return self.check(Fact::Equal(a, b));
        } else if let Some((x, value)) = terms::solve(a, b, is_unknown) {
            self.bind(x, value);
        } else if self.heap.facts.needs_solver(Fact::Equal(a, b)) {
            self.waiting.push(Constraint::Fact(Fact::Equal(a, b)));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Checks the condition, or keeps it for later. `false` if it fails.
    pub fn require(&mut self, need: Constraint) -> Proved<bool> {
        if let Constraint::Fact(Fact::Equal(a, b)) = need {
            return self.unify(a, b);
        }
        match need.map(|term| self.normal(term)) {
            Constraint::Fact(Fact::Unequal(a, b)) if a == b => Ok(false),
            need if need.unknown().is_some() => {
                self.waiting.push(need);
                Ok(true)
            }
            Constraint::Fact(fact) => self.check(fact),
            Constraint::Outside(atom, address) => {
                if self.heap.absence(atom, address).is_some() {
                    return Ok(true);
                }
                let mut owners = self.heap.possible_owners();
                let other = owners.find(|(owner, owned)| owner.atom != atom && *owned == address);
                let test = other.and_then(|(owner, _)| self.heap.emptiness_test(owner.atom));
                Ok(test.is_some_and(|test| self.assume(test.negated())))
            }
        }
    }

    fn check(&mut self, fact: Fact) -> Proved<bool> {
        if self.oracle.entails(self.heap, fact)? {
            return Ok(true);
        }
        // Where nothing constrains two terms, there is a model in which they differ.
        let free = matches!(fact, Fact::Equal(..)) && !self.heap.facts.needs_solver(fact);
        // A split on what a function returns leaves a case that only induction could close.
        let computed = self.heap.facts.needs_solver(fact) && computes(fact.formula());
        // One case of a disjunction may be plain, and decide which unfoldings the other needs.
        let is_plain = |case: &Fact| {
            !computes(case.formula()) && self.heap.facts.decide_normal(*case).is_none()
        };
        if let Some(case) =
            fact.alternatives().filter(|_| computed).and_then(|it| it.into_iter().find(is_plain))
        {
            return Ok(self.may_hold(case)? && self.assume(case));
        }
        // Data values are split by their constructors, and not by whether they happen to be equal.
        let is_constant = |term: Term| term.as_constructor().is_some_and(|(_, it)| it.is_empty());
        let accidental = matches!(fact, Fact::Equal(a, b)
            if a.sort() != Sort::Int && !is_constant(a) && !is_constant(b));
        if free || computed || accidental || self.heap.facts.decide_normal(fact).is_some() {
            return Ok(false);
        }
        Ok(self.may_hold(fact)? && self.assume(fact))
    }

    /// Whether the fact is consistent with the heap. That matters only if it is to be assumed.
    fn may_hold(&self, fact: Fact) -> Proved<bool> {
        Ok(!self.assuming || !self.oracle.plainly_entails(self.heap, fact.negated())?)
    }

    fn assume(&mut self, fact: Fact) -> bool {
        self.undecided = true;
        self.assumed.extend(self.assuming.then_some(fact));
        self.assuming
    }

    /// Looks again at the conditions whose unknowns have got values.
    pub fn wake(&mut self) -> Proved<bool> {
        loop {
            let bound = self.trail.len();
            self.oracle.meter.spend(self.waiting.len() as u64 / 4)?;
            for need in std::mem::take(&mut self.waiting) {
                let woken = |x: Var| is_unknown(x) && self.values.contains_key(&x);
                let changed = match need {
                    Constraint::Fact(fact) => fact.variables().any(woken),
                    Constraint::Outside(_, address) => address.free().iter().any(woken),
                };
                if !changed {
                    self.waiting.push(need);
                } else if !self.require(need)? {
                    return Ok(false);
                }
            }
            if self.trail.len() == bound {
                return Ok(true);
            }
        }
    }
}
