//! Matching without a proof, for guessing what a heap is made of.

use super::atom::{Atom, star_of};
use super::heap::Heap;
use super::interface::Entailer;
use super::matcher::{Derivation, Match, Mode, Obstacles, Query};
use super::search::match_linking;
use super::wands::wands;
use crate::logic::{Predicate, Term, Var};
use crate::prover::limits::READINGS;
use crate::rules::Proved;

/// Some atoms, found in a heap.
pub struct Subtraction {
    /// The values of the unknowns.
    pub terms: Vec<Term>,
    /// For each atom of the heap, whether it was used.
    pub taken: Vec<bool>,
    /// How many nodes were folded.
    pub nodes: usize,
}

/// What the arguments of a predicate are for.
pub struct Layout {
    /// The address that the structure starts at, and any other of a node that it has, such as its last.
    pub roots: Vec<usize>,
    /// Those that say what it holds: data values and sizes.
    pub contents: Vec<usize>,
}

impl Entailer<'_> {
    pub fn layout(&self, predicate: Predicate) -> Proved<Layout> {
        let summary = self.prover.theory.summary(predicate)?;
        let roots = summary.allocated.clone();
        let is_content = |k: &usize| {
            predicate.sorts()[*k] != crate::logic::Sort::Int
                || summary.numeric.contains(k) && !summary.allocated.contains(k)
        };
        Ok(Layout { roots, contents: (0..predicate.params().len()).filter(is_content).collect() })
    }

    /// Finds the atoms in the heap, folding where it must. If `exact`, nothing is left over.
    pub fn subtract(
        &self,
        heap: &Heap,
        wanted: &[Atom],
        unknowns: &[Var],
        exact: bool,
    ) -> Proved<Option<Subtraction>> {
        let goal = self.prover.theory.goal(star_of(wanted), unknowns)?;
        let lemmas = wands(&self.prover.theory, heap)?;
        let mode = if exact { Mode::Entailment } else { Mode::Frame };
        let query = Query { lemmas: &lemmas, ..Query::new(heap, mode) };
        let found = match_linking(&self.prover, &goal, query, &mut Obstacles::default())?;
        Ok(found.map(|Match { mut terms, tasks, taken, .. }| {
            let folds = |way: &Derivation| matches!(way, Derivation::Rule { lemma, .. } if lemma.consumes());
            terms.truncate(unknowns.len());
            Subtraction { terms, taken, nodes: tasks.iter().filter(|(_, way)| folds(way)).count() }
        }))
    }

    /// The ways in which the heap is `wanted` with one call missing: that instance of `wanted`, and
    /// the call. What the heap leaves open in them is an unknown.
    pub fn abduce(&self, heap: &Heap, wanted: &Atom, unknowns: &[Var]) -> Proved<Vec<[Atom; 2]>> {
        let query = Query { limit: READINGS, ..Query::new(heap, Mode::Abduction) };
        let normal = |(atom, _): &(Atom, Derivation)| atom.map(|term| heap.facts.normal(term));
        let mut all = Vec::new();
        for lemma in &self.prover.theory.goal(wanted.formula(), unknowns)?.disjuncts {
            for found in query.premise(&self.prover, lemma, &mut Obstacles::default())? {
                let hole = found.tasks.iter().find(|(_, way)| matches!(way, Derivation::Missing));
                all.extend(found.tasks.first().zip(hole).map(|(a, b)| [normal(a), normal(b)]));
            }
        }
        Ok(all)
    }
}
