//! Equality and arithmetic, as the SAT solver sees them.

use std::cell::Cell;
use std::mem;
use std::rc::Rc;

use batsat::{Callbacks, ClauseKind, Lit, Theory, TheoryArg, lbool};

use super::arithmetic::{Arithmetic, Inequality, Source, whole};
use super::egraph::{Because, EGraph, Explanation, Id};
use super::replay::{Clause, Justification, Row};
use super::simplex::Conflict;
use super::{index, truth};
use crate::budget::{Budget, Stop};
use crate::logic::Int;

/// The budget, and whether it has run out while the SAT solver was in control.
#[derive(Clone)]
pub struct Meter<'a> {
    pub budget: &'a Budget,
    pub stopped: Rc<Cell<Option<Stop>>>,
}

impl Meter<'_> {
    fn note<T>(&self, result: Result<T, Stop>) -> Option<T> {
        result.map_err(|stop| self.stopped.set(Some(stop))).ok()
    }
}

/// Records what the SAT solver learns.
pub struct Recorder<'a> {
    pub meter: Meter<'a>,
    pub learnt: Vec<Box<[Lit]>>,
}

impl Callbacks for Recorder<'_> {
    fn on_new_clause(&mut self, clause: &[Lit], _: ClauseKind) {
        self.meter.note(self.meter.budget.spend(5 + clause.len() as u64 / 2));
        self.learnt.push(clause.into());
    }

    fn stop(&self) -> bool {
        self.meter.stopped.get().is_some()
    }
}

/// What a propositional variable means to the theories.
#[derive(Clone)]
pub enum Meaning {
    Nothing,
    Node(Id),
    Inequality(Inequality),
}

/// Why a theory has propagated a literal.
#[derive(Clone, Copy)]
enum Cause {
    Congruence(Id, Because),
    Bound(Source),
}

struct Level {
    seen: usize,
    egraph: usize,
    simplex: usize,
}

pub struct Theories<'a> {
    meter: Meter<'a>,
    pub egraph: EGraph,
    pub arithmetic: Arithmetic,
    pub meanings: Vec<Meaning>,
    /// Every clause that is not learnt, with its justification.
    pub log: Vec<Clause>,
    causes: Vec<Option<Cause>>,
    levels: Vec<Level>,
    /// How much of the SAT solver's trail has been read.
    seen: usize,
    explanation: Vec<Lit>,
}

impl<'a> Theories<'a> {
    pub fn new(meter: Meter<'a>) -> Self {
        let (egraph, arithmetic, meanings, log, causes, levels, seen, explanation) =
            Default::default();
        Self { meter, egraph, arithmetic, meanings, log, causes, levels, seen, explanation }
    }

    fn congruence_lemma(
        &self,
        Explanation { given, steps }: Explanation,
        implied: Option<Lit>,
    ) -> Clause {
        let lits = given.into_iter().map(|lit| !lit).chain(implied).collect();
        Clause { lits, why: Justification::Congruence(steps) }
    }

    fn arithmetic_lemma(&self, sources: Vec<(Source, Int)>) -> Clause {
        let mut lits = Vec::new();
        let row = |(source, factor)| match source {
            Source::Literal(lit) => {
                lits.push(!lit);
                Some((Row::Literal(lit), factor))
            }
            Source::Equal(a, b) => {
                let explanation = self.egraph.explain([(a, b)]);
                lits.extend(explanation.given.iter().map(|lit| !*lit));
                let term = |id: Id| self.egraph.nodes[id].term;
                Some((Row::Equal(term(a)?, term(b)?, explanation), factor))
            }
        };
        let why = Justification::Arithmetic(sources.into_iter().filter_map(row).collect());
        lits.sort_unstable();
        lits.dedup();
        Clause { lits: lits.into(), why }
    }

    fn conflict(&self, conflict: Conflict<Source>) -> Clause {
        self.arithmetic_lemma(whole(conflict))
    }

    fn lemma(&self, lit: Lit, cause: Cause) -> Clause {
        match cause {
            Cause::Congruence(atom, because) => {
                self.congruence_lemma(self.egraph.explain_atom(atom, because), Some(lit))
            }
            Cause::Bound(source) => {
                self.arithmetic_lemma(vec![(source, Int::ONE), (Source::Literal(!lit), Int::ONE)])
            }
        }
    }

    /// Fails with a lemma that the assignment falsifies.
    fn check(&mut self, sat: &mut TheoryArg) -> Result<(), Clause> {
        let start = self.seen;
        while let Some(&lit) = sat.model().get(self.seen) {
            self.seen += 1;
            match &self.meanings[index(lit)] {
                Meaning::Nothing => {}
                Meaning::Node(atom) => self.egraph.assign(*atom, lit),
                Meaning::Inequality(stated) => {
                    let stated = if lit.sign() { stated.clone() } else { stated.negated() };
                    self.arithmetic
                        .assert(&stated, Source::Literal(lit))
                        .map_err(|c| self.conflict(c))?;
                }
            }
        }
        let read = self.seen - start + self.arithmetic.implied.len();
        let work = read as u64 + mem::take(&mut self.egraph.work);
        self.meter.note(self.meter.budget.spend(work / 8));
        self.egraph.work = work % 8;
        if let Err(clash) = self.egraph.close() {
            return Err(self.congruence_lemma(self.egraph.explain([clash]), None));
        }
        while let Some((lit, atom, because)) = self.egraph.implied.pop() {
            self.propagate(sat, lit, Cause::Congruence(atom, because))?;
        }
        while let Some((a, b)) = self.egraph.equalities.pop() {
            if let Some((s, t)) = self.egraph.nodes[a].term.zip(self.egraph.nodes[b].term) {
                self.arithmetic.assert_equal((a, s), (b, t)).map_err(|c| self.conflict(c))?;
            }
        }
        while let Some((lit, source)) = self.arithmetic.implied.pop() {
            self.propagate(sat, lit, Cause::Bound(source))?;
        }
        match self.meter.note(self.arithmetic.simplex.check(self.meter.budget)).flatten() {
            Some(conflict) => Err(self.conflict(conflict)),
            None => Ok(()),
        }
    }

    fn propagate(&mut self, sat: &mut TheoryArg, lit: Lit, cause: Cause) -> Result<(), Clause> {
        let value = sat.value(lit.var()) ^ !lit.sign();
        if value == lbool::FALSE {
            return Err(self.lemma(lit, cause));
        }
        if value != lbool::TRUE {
            if self.levels.is_empty() {
                // The solver never asks why such a literal holds, but the certificate may.
                self.log.push(self.lemma(lit, cause));
            } else {
                self.causes.resize(self.meanings.len(), None);
                self.causes[index(lit)] = Some(cause);
            }
            sat.propagate(lit);
        }
        Ok(())
    }
}

impl Theory for Theories<'_> {
    fn partial_check(&mut self, sat: &mut TheoryArg) {
        if let Err(lemma) = self.check(sat) {
            // The solver takes a conflict of one literal for a new fact, even if it is false.
            sat.raise_conflict(&[&lemma.lits[..], &[!truth()]].concat(), false);
            self.meter.note(self.meter.budget.spend(2 + lemma.lits.len() as u64 / 2));
            self.log.push(lemma);
        }
    }

    /// Integrality and the agreement of the theories need new atoms, so they are checked outside.
    fn final_check(&mut self, _: &mut TheoryArg) {}

    fn create_level(&mut self) {
        let (egraph, simplex) = (self.egraph.mark(), self.arithmetic.simplex.mark());
        self.levels.push(Level { seen: self.seen, egraph, simplex });
    }

    fn pop_levels(&mut self, count: usize) {
        if let Some(level) = self.levels.drain(self.levels.len() - count..).next() {
            self.seen = level.seen;
            self.egraph.undo_to(level.egraph);
            self.arithmetic.simplex.undo_to(level.simplex);
            self.arithmetic.implied.clear();
        }
    }

    fn n_levels(&self) -> usize {
        self.levels.len()
    }

    fn explain_propagation(&mut self, lit: Lit) -> &[Lit] {
        self.explanation.clear();
        if let Some(&Some(cause)) = self.causes.get(index(lit)) {
            let lemma = self.lemma(lit, cause);
            self.meter.note(self.meter.budget.spend(1 + lemma.lits.len() as u64 / 2));
            self.explanation
                .extend(lemma.lits.iter().filter(|other| **other != lit).map(|other| !*other));
            self.log.push(lemma);
        }
        &self.explanation
    }
}
