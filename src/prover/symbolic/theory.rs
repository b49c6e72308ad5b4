//! The definitions at work on a heap: its cases, its unfoldings, and what its calls imply.
//!
//! Nothing here searches. Every operation loses no information, so callers never take one back.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::atom::{Kind, Mark};
use super::facts::Fact;
use super::heap::{Heap, Owner, Reason, Slot, Status};
use super::lemma::{Goal, Lemma};
use super::matcher::Match;
use super::meter::Meter;
use super::normal::{Clause, Normal, Normaliser, Side, body_at};
use super::oracle::Oracle;
use super::summary::{Summaries, Summary};
use super::terms::Names;
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Predicate, Var};
use crate::prover::limits::NORMAL_FORMS;
use crate::rules::{Failure, Proved, backward, identity};

/// A normal form, and the supply of names after it.
type Named = (Arc<Normal>, Names);

pub struct Theory<'a> {
    pub oracle: Oracle<'a>,
    pub summaries: Summaries,
    normal_forms: RefCell<FxHashMap<(Assertion, Side, Names), Named>>,
    /// The clauses of each definition.
    rules: RefCell<FxHashMap<Predicate, Vec<Arc<Lemma>>>>,
}

/// A heap's cases, by one of its atoms.
pub struct Unfolding {
    pub normal: Arc<Normal>,
    pub cases: Vec<Heap>,
}

impl<'a> Theory<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let (summaries, normal_forms, rules) = Default::default();
        Self { oracle: Oracle::new(budget), summaries, normal_forms, rules }
    }

    pub fn meter(&self) -> &Meter<'a> {
        &self.oracle.meter
    }

    pub fn budget(&self) -> &'a Budget {
        self.meter().budget
    }

    pub fn spend(&self, steps: u64) -> Proved<()> {
        Ok(self.meter().spend(steps)?)
    }

    pub fn summary(&self, predicate: Predicate) -> Proved<Arc<Summary>> {
        self.summaries.of(predicate, self.budget())
    }

    pub fn normalise(&self, p: Assertion, side: Side, names: Names) -> Proved<Named> {
        if let Some(known) = self.normal_forms.borrow().get(&(p, side, names)) {
            return Ok(known.clone());
        }
        let mut after = names;
        let normal =
            Arc::new(Normaliser { side, names: &mut after, budget: self.budget() }.run(p)?);
        let mut known = self.normal_forms.borrow_mut();
        if known.len() >= NORMAL_FORMS {
            known.clear();
        }
        known.insert((p, side, names), (normal.clone(), after));
        Ok((normal, after))
    }

    /// A lemma for each clause of the `p` in `⊢ p -> q`, in which `vars` may be instantiated.
    /// Each is [headed](Lemma::head) by the atom that `head` picks.
    pub fn lemmas(
        &self,
        theorem: &Theorem,
        vars: &[Var],
        head: fn(&Clause) -> Option<usize>,
    ) -> Proved<Vec<Arc<Lemma>>> {
        let (p, q) = theorem.implication()?;
        let names = Names::avoiding(theorem.statement().free());
        let (normal, _) = self.normalise(p, Side::Right, names)?;
        let lemma = |(index, clause): (usize, &Clause)| {
            let premise = Clause { vars: [vars, &clause.vars].concat(), ..clause.clone() };
            let (normal, theorem) = (normal.clone(), theorem.clone());
            Lemma::new(premise, q, head(clause), move |theory| {
                Ok(normal.introduce(index, theory.budget())?.then(&theorem)?)
            })
        };
        Ok(normal.clauses.iter().enumerate().map(lemma).collect())
    }

    /// The goal `formula`, in which a match chooses values for the `unknowns`.
    pub fn goal(&self, formula: Assertion, unknowns: &[Var]) -> Proved<Goal> {
        Ok(Goal { formula, disjuncts: self.lemmas(&identity(formula)?, unknowns, |_| None)? })
    }

    /// The clauses of a definition. An abstract predicate has none.
    pub fn rules(&self, predicate: Predicate) -> Proved<Vec<Arc<Lemma>>> {
        if let Some(known) = self.rules.borrow().get(&predicate) {
            return Ok(known.clone());
        }
        let Ok(unfolding) = Theorem::unfold(predicate.as_lambda().body) else {
            return Ok(Vec::new());
        };
        let rules = self.lemmas(&backward(&unfolding)?, predicate.params(), |_| None)?;
        self.rules.borrow_mut().insert(predicate, rules.clone());
        Ok(rules)
    }

    /// `frame * clause`, with the clause's atoms first.
    pub fn extend(&self, frame: &Heap, clause: &Clause, generation: u32) -> Proved<Heap> {
        let mut heap = frame.clone();
        heap.stated.splice(0..0, clause.pure.iter().copied());
        let mut facts: Vec<Fact> = clause.pure.iter().map(|p| Fact::of(*p)).collect();
        let mut slots = Vec::new();
        for (index, atom) in clause.atoms.iter().enumerate() {
            let summary = atom.predicate().map(|predicate| self.summary(predicate)).transpose()?;
            let status = match atom.kind {
                Kind::Cell => Status::Allocating,
                _ if summary.is_some() => Status::Open,
                _ => Status::Inert,
            };
            let slot = Slot { atom: atom.clone(), summary, status, generation };
            if let Some(summary) = slot.summary.as_ref().filter(|it| !it.always.is_empty()) {
                facts.extend(summary.always.iter().map(|fact| slot.instance(*fact)));
                heap.because(Reason::Summary(index));
            }
            slots.push(slot);
        }
        heap.slots.splice(0..0, slots);
        heap.facts.assume(facts);
        self.saturate(&mut heap)?;
        Ok(heap)
    }

    /// The heap with one more fact.
    pub fn suppose(&self, heap: &Heap, fact: Fact) -> Proved<Heap> {
        let mut heap = heap.clone();
        heap.stated.push(fact.formula());
        heap.facts.assume([fact]);
        self.saturate(&mut heap)?;
        Ok(heap)
    }

    /// The cases of `conclusion * frame`.
    pub fn cases(&self, frame: &Heap, conclusion: Assertion, age: u32) -> Proved<Unfolding> {
        let (normal, names) = self.normalise(conclusion, Side::Left, frame.names)?;
        let mut cases = Vec::new();
        for clause in &normal.clauses {
            let mut case = self.extend(frame, clause, age)?;
            case.names = names;
            cases.push(case);
        }
        Ok(Unfolding { normal, cases })
    }

    pub fn unfold(&self, heap: &Heap, atom: usize) -> Proved<Unfolding> {
        let Slot { atom: call, generation, .. } = &heap.slots[atom];
        let body = call.predicate().and_then(|predicate| body_at(predicate, &call.args));
        let body = body.ok_or_else(|| Failure::Stuck(call.core()))?;
        let marks = call.marks.iter().copied().map(Mark::formula);
        let body = Assertion::and([body].into_iter().chain(marks));
        self.cases(&heap.without(|other| other == atom), body, generation + 1)
    }

    /// The cases of the conclusion of a match, beside the atoms that it left.
    pub fn conclusions(&self, heap: &Heap, found: &Match) -> Proved<Unfolding> {
        self.cases(&heap.without(|atom| found.taken[atom]), found.conclusion(), 0)
    }

    /// Puts every atom that has only one possible case in that case.
    pub fn saturate(&self, heap: &mut Heap) -> Proved<()> {
        loop {
            self.spend(2 + (heap.slots.len() + heap.facts.len()) as u64 / 4)?;
            heap.find_owners();
            let mut changed = false;
            for atom in 0..heap.slots.len() {
                if !heap.absurd
                    && heap.slots[atom].status == Status::Open
                    && let Some(status) = self.forced(heap, atom)?
                {
                    self.spend(heap.slots.len() as u64 / 8)?;
                    heap.settle(atom, status);
                    heap.find_owners();
                    changed = true;
                }
            }
            if !changed || heap.absurd {
                break;
            }
        }
        heap.absurd = heap.absurd || self.oracle.contradictory(&heap.facts)?;
        Ok(())
    }

    fn forced(&self, heap: &mut Heap, atom: usize) -> Proved<Option<Status>> {
        let slot = heap.slots[atom].clone();
        if self.excluded(heap, slot.base())? {
            return Ok(Some(Status::Allocating));
        }
        for &arg in slot.allocated() {
            if let Some(owner) = heap.owner(heap.facts.normal(slot.atom.args[arg])) {
                heap.because(Reason::Apart(owner, Owner { atom, arg }));
                return Ok(Some(Status::Base));
            }
        }
        Ok(self.excluded(heap, slot.step())?.then_some(Status::Base))
    }

    /// Whether a case is impossible, because there is none or one of its facts is false.
    fn excluded(&self, heap: &mut Heap, case: Option<impl Iterator<Item = Fact>>) -> Proved<bool> {
        let Some(facts) = case else { return Ok(true) };
        for fact in facts {
            if self.oracle.plainly_entails(heap, fact.negated())? {
                let mut reasons = Vec::new();
                heap.reasons_for(fact.formula(), &mut reasons);
                reasons.into_iter().for_each(|reason| heap.because(reason));
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Splits until no two atoms want one address. If every case is absurd, the result is `None`,
    /// and `reasons` has what the solver needs to see why.
    pub fn separate(&self, heap: &Heap, reasons: &mut Vec<Reason>) -> Proved<Option<Heap>> {
        let clash = heap.possible_clash().filter(|_| !heap.absurd);
        let Some(test) = clash.and_then(|(first, _)| heap.emptiness_test(first.atom)) else {
            if !heap.absurd {
                return Ok(Some(heap.clone()));
            }
            let new: Vec<Reason> =
                heap.reasons.iter().copied().filter(|it| !reasons.contains(it)).collect();
            reasons.extend(new);
            return Ok(None);
        };
        for fact in [test, test.negated()] {
            let case = self.suppose(heap, fact)?;
            if let Some(resolved) = self.separate(&case, reasons)? {
                return Ok(Some(resolved));
            }
        }
        Ok(None)
    }
}
