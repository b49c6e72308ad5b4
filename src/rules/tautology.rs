//! Propositional consequence, for gluing theorems together.
//!
//! It looks into a formula only once that has a truth value, breadth first, so the cost follows the
//! glue and not the size of the pieces. Hard problems belong to the ground solver.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::kernel::{ClauseId, Error, Literal, Refutation, Result, Theorem};
use crate::logic::Assertion;

const MAX_DECISIONS: u32 = 20_000;
/// Most glue has fewer atoms than this, so its tables never grow.
const USUAL_ATOMS: usize = 28;
const NO_PROOF: Error = Error::Shape("a propositional consequence of the premises");

/// `⊢ goal`, if it follows from the premises by the truth tables alone.
pub fn taut(goal: Assertion, premises: &[&Theorem]) -> Result {
    if let Some(same) = premises.iter().find(|premise| premise.statement() == goal) {
        return Ok((*same).clone());
    }
    let mut refutation = Refutation::new(goal)?;
    for premise in premises {
        refutation.premise(premise)?;
    }
    let mut search = Search {
        refutation,
        atoms: FxHashMap::with_capacity_and_hasher(USUAL_ATOMS, Default::default()),
        occurrences: Vec::with_capacity(4 * USUAL_ATOMS),
        trail: Vec::with_capacity(USUAL_ATOMS),
        propagated: 0,
        decisions: 0,
    };
    let empty = match search.attach(0..premises.len() + 1) {
        Some(conflict) => search.learn(conflict)?,
        None => search.refute()?,
    };
    search.refutation.finish(empty)
}

#[derive(Default)]
struct Atom {
    value: Option<bool>,
    /// The first and the last of its occurrences.
    occurs: Option<(usize, usize)>,
    definition: Option<Range<ClauseId>>,
    marked: bool,
}

struct Search {
    refutation: Refutation,
    atoms: FxHashMap<Assertion, Atom>,
    /// A clause, and the next occurrence of the same atom. One allocation serves all atoms.
    occurrences: Vec<(ClauseId, Option<usize>)>,
    /// True literals, each with the clause that forced it unless it was decided.
    trail: Vec<(Literal, Option<ClauseId>)>,
    propagated: usize,
    decisions: u32,
}

impl Search {
    fn value(&self, literal: Literal) -> Option<bool> {
        self.atoms.get(&literal.atom())?.value.map(|value| value == literal.is_positive())
    }

    fn atom(&mut self, literal: Literal) -> &mut Atom {
        self.atoms.entry(literal.atom()).or_default()
    }

    fn assign(&mut self, literal: Literal, reason: Option<ClauseId>) {
        self.atom(literal).value = Some(literal.is_positive());
        self.trail.push((literal, reason));
    }

    /// Propagates one clause, and tells whether it is false.
    fn visit(&mut self, id: ClauseId) -> bool {
        let mut unit = None;
        for literal in self.refutation.clauses()[id].iter().rev() {
            match self.value(*literal) {
                Some(true) => return false,
                None if *unit.get_or_insert(*literal) != *literal => return false,
                _ => {}
            }
        }
        unit.map(|literal| self.assign(literal, Some(id))).is_none()
    }

    /// Takes new clauses into account, and returns one that is false.
    fn attach(&mut self, mut ids: Range<ClauseId>) -> Option<ClauseId> {
        for id in ids.clone() {
            for literal in &self.refutation.clauses()[id] {
                let new = self.occurrences.len();
                self.occurrences.push((id, None));
                match &mut self.atoms.entry(literal.atom()).or_default().occurs {
                    Some((_, last)) => self.occurrences[std::mem::replace(last, new)].1 = Some(new),
                    none => *none = Some((new, new)),
                }
            }
        }
        ids.find(|id| self.visit(*id))
    }

    fn propagate(&mut self) -> Result<Option<ClauseId>> {
        while let Some(&(literal, _)) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let mut occurrence = self.atom(literal).occurs.map(|(first, _)| first);
            while let Some((id, next)) = occurrence.map(|index| self.occurrences[index]) {
                occurrence = next;
                if self.visit(id) {
                    return Ok(Some(id));
                }
            }
            if self.atom(literal).definition.is_none() {
                let ids = self.refutation.define(literal.atom())?;
                self.atom(literal).definition = Some(ids.clone());
                if let Some(conflict) = self.attach(ids) {
                    return Ok(Some(conflict));
                }
            }
        }
        Ok(None)
    }

    /// A clause that denies some of the current decisions.
    fn refute(&mut self) -> Result<ClauseId> {
        loop {
            if let Some(conflict) = self.propagate()? {
                return self.learn(conflict);
            }
            self.decisions += 1;
            let choice =
                self.choose().filter(|_| self.decisions < MAX_DECISIONS).ok_or(NO_PROOF)?;
            let level = self.trail.len();
            self.assign(choice, None);
            let learnt = self.refute()?;
            for (literal, _) in self.trail.split_off(level) {
                self.atom(literal).value = None;
            }
            self.propagated = level;
            if !self.refutation.clauses()[learnt].contains(&!choice) {
                return Ok(learnt);
            }
            self.assign(!choice, Some(learnt));
        }
    }

    /// A part of the outermost formula whose value its parts do not yet account for.
    fn choose(&self) -> Option<Literal> {
        let definition =
            |(literal, _): &(Literal, _)| self.atoms[&literal.atom()].definition.clone();
        let mut clauses = self
            .trail
            .iter()
            .filter_map(definition)
            .flatten()
            .map(|id| &self.refutation.clauses()[id]);
        let open = clauses.find(|clause| clause.iter().all(|l| self.value(*l) != Some(true)))?;
        open.iter().copied().find(|literal| self.value(*literal).is_none())
    }

    fn learn(&mut self, conflict: ClauseId) -> Result<ClauseId> {
        let (mut clause, mut hints) = (Vec::new(), Vec::with_capacity(self.trail.len() + 1));
        hints.push(conflict);
        self.mark(conflict);
        for index in (0..self.trail.len()).rev() {
            let (literal, reason) = self.trail[index];
            if self.atom(literal).marked {
                match reason {
                    Some(reason) => {
                        hints.push(reason);
                        self.mark(reason);
                    }
                    None => clause.push(!literal),
                }
                self.atom(literal).marked = false;
            }
        }
        hints.reverse();
        self.refutation.propagate(&clause, &hints)
    }

    fn mark(&mut self, id: ClauseId) {
        for literal in &self.refutation.clauses()[id] {
            self.atoms.entry(literal.atom()).or_default().marked = true;
        }
    }
}
