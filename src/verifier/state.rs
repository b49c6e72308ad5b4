//! The state of symbolic execution.
//!
//! The heap mentions no variable that the program assigns. Those have an equation each, so an
//! instruction changes one equation or one cell, and its proof does not grow with the program.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Verifier;
use crate::kernel::{Polynomial, Theorem};
use crate::logic::{Assertion, Form, Program, Rel, Subst, Term, Var, VarSet};
use crate::prover::symbolic::{Heap, glue, is_arithmetic, rank, readable_names, star_of, term_of};
use crate::rules::{Proved, all_of, conjuncts, restate, shuffle};

/// The value of each variable that the program assigns and still reads.
#[derive(Clone, Debug, Default)]
pub struct Store(pub Vec<(Var, Term)>);

impl Store {
    pub fn equations(&self) -> impl Iterator<Item = Assertion> {
        self.0.iter().map(|(x, value)| Assertion::equal(x.term(), *value))
    }

    pub fn only(&self, keep: impl Fn(Var) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|(x, _)| keep(*x)).collect())
    }

    pub fn set(&mut self, x: Var, value: Term) {
        self.0.retain(|(y, _)| x != *y);
        self.0.push((x, value));
    }

    fn subst(&self, free: VarSet) -> Subst {
        Subst::new(self.only(|x| free.contains(x)).0)
    }

    /// Sums are multiplied out, so that a value does not grow with each instruction. Without
    /// a store nothing can grow, and the term stays as it is written.
    pub fn value(&self, e: Term) -> Term {
        let value = self.subst(e.free()).term(e);
        if is_arithmetic(value) && !self.0.is_empty() {
            term_of(&Polynomial::of(value))
        } else {
            value
        }
    }

    pub fn reading(&self, p: Assertion) -> Assertion {
        self.subst(p.free()).assertion(p)
    }

    /// `⊢ equations -> (p <-> reading(p))`, with only the equations that matter.
    pub fn read(&self, p: Assertion) -> Proved {
        let changes: Vec<_> =
            self.only(|x| p.mentions(x)).0.iter().map(|(x, t)| (*x, x.term(), *t)).collect();
        Ok(Theorem::leibniz(p, &changes)?)
    }
}

/// The last of some steps that reads each variable.
pub struct Liveness(FxHashMap<Var, usize>);

impl Liveness {
    pub fn of(steps: impl Iterator<Item = Program>) -> Self {
        let reads = |(index, step): (usize, Program)| step.reads().iter().map(move |x| (x, index));
        Self(steps.enumerate().flat_map(reads).collect())
    }

    pub fn is_read_after(&self, index: usize, x: Var) -> bool {
        self.0.get(&x).is_some_and(|at| *at > index)
    }
}

#[derive(Clone, Debug)]
pub struct State {
    /// Hypotheses about triples, which no instruction changes and the prover never sees.
    pub context: Assertion,
    pub store: Store,
    pub heap: Heap,
}

impl State {
    pub fn pure(&self) -> Vec<Assertion> {
        let facts = self.store.equations().chain(self.heap.stated.iter().copied());
        conjuncts(self.context).into_iter().chain(facts).collect()
    }

    pub fn with_heap(&self, heap: Heap) -> Self {
        Self { context: self.context, store: self.store.clone(), heap }
    }

    /// The formula without the context.
    pub fn visible(&self) -> Assertion {
        Assertion::and(self.store.equations().chain([self.heap.formula()]))
    }

    /// The facts that outlast a program, but for those about old values that nothing leads to.
    pub fn untouched_by(&self, program: Program, atoms: Assertion) -> Assertion {
        let store = self.store.only(|x| !program.assigns().contains(x));
        let stated = self.heap.stated.iter().filter(|fact| !self.heap.learnt.contains(fact));
        let facts: IndexSet<Assertion, FxBuildHasher> =
            store.equations().chain(stated.copied()).collect();
        let mut linked: FxHashSet<Var> = atoms.free().iter().collect();
        let mut kept = vec![false; facts.len()];
        loop {
            let is_linked = |fact: Assertion| {
                fact.free().is_empty()
                    || fact.free().iter().any(|x| rank(x) == 0 || linked.contains(&x))
            };
            let new: Vec<usize> =
                (0..facts.len()).filter(|at| !kept[*at] && is_linked(facts[*at])).collect();
            if new.is_empty() {
                return Assertion::and(
                    facts.into_iter().zip(kept).filter(|it| it.1).map(|it| it.0),
                );
            }
            for at in new {
                kept[at] = true;
                linked.extend(facts[at].free().iter());
            }
        }
    }

    pub fn formula(&self) -> Assertion {
        Assertion::and(self.pure().into_iter().chain([star_of(self.heap.atoms())]))
    }

    /// For each variable that the search made, the simplest term that is known to be equal to it.
    /// A program's variable stands for its value where it can.
    pub fn simplest(&self) -> Vec<(Var, Term)> {
        let (facts, mut names) = (&self.heap.facts, Vec::<(Var, Term)>::new());
        for (x, value) in &self.store.0 {
            let made = facts.normal(*value).as_var().filter(|y| rank(*y) > 0);
            let new = |y: &Var| y.sort() == x.sort() && names.iter().all(|(z, _)| y != z);
            names.extend(made.filter(new).map(|y| (y, x.term())));
        }
        let mut names = Subst::new(names);
        let made = self.visible().free().iter().filter(|y| rank(*y) > 0);
        let pairs = made.map(|y| (y, names.term(facts.normal(y.term()))));
        pairs.filter(|(y, term)| y.term() != *term && y.sort().admits(*term)).collect()
    }

    /// One cell, and the other atoms.
    pub fn around(&self, cell: usize) -> (Term, Term, Assertion) {
        let others = self.heap.atoms().enumerate().filter(|(index, _)| *index != cell);
        let args = &self.heap.slots[cell].atom.args;
        (args[0], args[1], star_of(others.map(|(_, atom)| atom)))
    }

    /// `⊢ atoms <-> cell * others`.
    pub fn focus(&self, cell: usize) -> Proved {
        let (address, value, others) = self.around(cell);
        let focused = Assertion::star([Assertion::points_to(address, value), others]);
        Ok(shuffle(star_of(self.heap.atoms()), focused)?)
    }
}

/// `p` with names that can be typed, and `⊢ p` by assuming that.
pub fn assumed_readably(p: Assertion) -> Proved<(Assertion, Theorem)> {
    let names = readable_names(p);
    let readable = Subst::new(names.iter().copied()).assertion(p);
    let back: Vec<_> = names.iter().filter_map(|(y, x)| Some((x.as_var()?, y.term()))).collect();
    Ok((readable, restate(&Theorem::assume(readable)?.substitute(&back)?, p)?))
}

impl Verifier<'_> {
    /// `state -> wanted` as a reader would write it, and the original proved by assuming that.
    pub fn presented(&mut self, state: &State, wanted: Assertion) -> Proved<(Assertion, Theorem)> {
        let goal = state.visible().implies(wanted);
        let mut steps = self.entailer.consequences(&state.heap)?;
        let stated = state.with_heap(state.heap.without(|_| false));
        let mut pairs = state.simplest();
        let equal = Assertion::and(pairs.iter().map(|(y, t)| Assertion::equal(y.term(), *t)));
        let known = Assertion::and(stated.store.equations().chain(stated.heap.stated.clone()));
        match self.entailer.solver(known.implies(equal)) {
            Ok(proof) => steps.push(proof),
            Err(_) => pairs.clear(),
        }
        let changes: Vec<_> = pairs.iter().map(|(y, term)| (*y, y.term(), *term)).collect();
        steps.push(Theorem::leibniz(goal, &changes)?);
        let mut simplest = Subst::new(pairs);
        let shown =
            conjuncts(state.visible()).into_iter().filter(|it| !state.heap.learnt.contains(it));
        let is_trivial = |p: &Assertion| matches!(p.form(), Form::Compare(Rel::Eq, a, b) if a == b);
        let shown: IndexSet<Assertion, FxBuildHasher> =
            shown.map(|p| simplest.assertion(p)).filter(|p| !is_trivial(p)).collect();
        let tidy = all_of(shown).implies(simplest.assertion(wanted));
        let (readable, assumed) = assumed_readably(tidy)?;
        steps.push(assumed);
        Ok((readable, glue(state.formula().implies(wanted), &steps)?))
    }
}
