//! What the verifier asks about symbolic heaps: their cases, a cell, a frame, an implication.
//!
//! One [`Entailer`] serves all the questions about a program, so that what it learns of the
//! predicates and functions is worked out once.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::arrays::{self, Element};
use super::atom::Kind;
use super::countermodel::Refuter;
use super::entailment::Decomposition;
use super::facts::Fact;
use super::heap::Heap;
use super::lemma::Instance;
use super::matcher::{Match, Mode, Obstacles, Query};
use super::meter::Meter;
use super::normal::{Clause, Normal, has_recursion, is_symbolic};
use super::prover::Prover;
use super::replay::{Replay, glue};
use super::search::match_linking;
use super::terms::difference;
use super::theory::Unfolding;
use super::wands::wands;
use super::{Survey, cuts, prover_for};
use crate::budget::Budget;
use crate::calculus::counts_cells;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Op, Sort, Term, Var};
use crate::prover::limits::{BEFORE_LAWS, MATCHES};
use crate::prover::{Verdict, exploration, strategy};
use crate::rules::Proved;

pub struct Entailer<'a> {
    pub(super) prover: Prover<'a>,
    /// The laws that have been conjectured, whatever came of them.
    conjectured: FxHashSet<Assertion>,
}

/// Heaps, one of which holds wherever some assertion does.
pub struct Cases {
    pub heaps: Vec<Heap>,
    why: Why,
}

enum Why {
    Normal(Arc<Normal>),
    Unfolding(Heap, usize, Arc<Normal>),
    Fact(Assertion),
    Lemma(Heap, Match, Arc<Normal>),
}

/// How an instruction gets at an element of an array.
pub enum Access {
    /// The array stays as one call.
    Whole(Element),
    /// These come nearer to the cell.
    Cases(Box<Cases>),
}

/// A part of a heap that satisfies an assertion.
#[derive(Clone)]
pub struct Framing {
    /// `⊢ heap -> assertion * frame`, with `terms` for the assertion's unknowns.
    pub theorem: Theorem,
    pub terms: Vec<Term>,
    pub frame: Assertion,
}

impl<'a> Entailer<'a> {
    /// `topic` has the predicates and functions that the questions will be about.
    pub fn new(
        topic: Assertion,
        hints: &[Theorem],
        library: &[Theorem],
        budget: &'a Budget,
    ) -> Proved<Self> {
        let roots = [topic].into_iter().chain(hints.iter().map(Theorem::statement));
        let prover = prover_for(topic, Survey::of(roots).functions, hints, library, budget)?;
        Ok(Self { prover, conjectured: FxHashSet::default() })
    }

    fn meter(&self) -> &Meter<'a> {
        self.prover.theory.meter()
    }

    fn replay(&self) -> Replay<'_> {
        Replay(&self.prover.theory)
    }

    pub fn budget(&self) -> &'a Budget {
        self.meter().budget
    }

    pub fn spend(&self, steps: u64) -> Proved<()> {
        self.prover.theory.spend(steps)
    }

    /// The steps that the work in hand may still take.
    pub fn left(&self) -> u64 {
        self.meter().left()
    }

    /// Runs `work` on whatever holds the entailer, for at most `steps`.
    pub fn limited<H, T>(
        holder: &mut H,
        entailer: fn(&mut H) -> &mut Self,
        steps: u64,
        work: impl FnOnce(&mut H) -> T,
    ) -> T {
        let outer = entailer(holder).meter().restrict(steps);
        let result = work(holder);
        entailer(holder).meter().restore(outer);
        result
    }

    pub fn add_hint(&mut self, hint: &Theorem) -> Proved<()> {
        self.prover.add_hint(hint)
    }

    /// Proves or refutes any goal, in at most `steps`.
    pub fn decide(&mut self, goal: Assertion, steps: u64) -> Proved<Verdict> {
        let (steps, before) = (steps.min(self.left()), self.left());
        if !goal.is_first_order() || goal.has_call() || !goal.has_quantifier() || counts_cells(goal)
        {
            let mut conjectures = exploration::conjectures(goal, self.budget());
            conjectures.retain(|law| !self.conjectured.contains(law));
            if !conjectures.is_empty() {
                if let Some(verdict) = self.symbolically(goal, steps / BEFORE_LAWS)? {
                    return Ok(verdict);
                }
                self.conjectured.extend(&conjectures);
                let laws = self.budget().share(steps / 4, |it| exploration::prove(conjectures, it));
                laws.iter().try_for_each(|law| self.prover.add_hint(law))?;
            }
            // The other methods would only start the same search again, knowing less.
            let suits = |p: Assertion| !p.is_pure() && has_recursion(p) && is_symbolic(p);
            let is_own = matches!(*goal.form(), Form::Implies(p, q) if suits(p) && suits(q));
            if let Some(verdict) =
                self.symbolically(goal, steps / 4 * if is_own { 3 } else { 1 })?
            {
                return Ok(verdict);
            }
        }
        let rest = steps.saturating_sub(before - self.left());
        let (hints, steps) = (&self.prover.hints, (steps / 2).min(rest));
        let library = &self.prover.store.library;
        Ok(self.budget().share(steps, |budget| strategy::decide_with(goal, hints, library, budget)))
    }

    fn symbolically(&mut self, goal: Assertion, steps: u64) -> Proved<Option<Verdict>> {
        let refuter = Refuter::new(goal);
        let search = || Decomposition::refuting(&self.prover, &refuter).valid(goal);
        let proof =
            self.meter().attempt(steps, || self.meter().traced("symbolic heaps", goal, search))?;
        Ok(proof.map(Verdict::Proved).or(refuter.found().cloned().map(Verdict::Refuted)))
    }

    /// `⊢ goal`, if symbolic heaps show it in `steps`. It looks for no counterexample.
    pub fn quickly(&mut self, goal: Assertion, steps: u64) -> Proved<Option<Theorem>> {
        self.meter().attempt(steps, || Decomposition::new(&self.prover).valid(goal))
    }

    /// Proves a pure fact that is known to hold.
    pub fn solver(&mut self, goal: Assertion) -> Proved {
        self.prover.theory.oracle.prove(goal)
    }

    /// The cases of `p`, with its witnesses named from the supply of `empty`.
    pub fn cases(&mut self, empty: &Heap, p: Assertion) -> Proved<Cases> {
        let Unfolding { normal, cases } = self.prover.theory.cases(empty, p, 0)?;
        Ok(Cases { heaps: cases, why: Why::Normal(normal) })
    }

    /// `⊢ p -> goal`, from the same for each case of `p`. `goal` has none of their new variables.
    pub fn by_cases(&mut self, cases: &Cases, goal: Assertion, proofs: &[Theorem]) -> Proved {
        match &cases.why {
            Why::Normal(normal) => normal.eliminate(goal, proofs, self.budget()),
            Why::Unfolding(heap, atom, body) => {
                self.replay().unfolded(heap, *atom, body, goal, proofs)
            }
            Why::Fact(p) => glue(p.implies(goal), proofs),
            Why::Lemma(heap, found, normal) => {
                self.replay().applied(heap, found, normal, goal, proofs)
            }
        }
    }

    /// The heap with one more fact.
    pub fn suppose(&mut self, heap: &Heap, fact: Fact) -> Proved<Heap> {
        self.prover.theory.suppose(heap, fact)
    }

    /// `clause * frame`.
    pub fn extend(&mut self, frame: &Heap, clause: &Clause) -> Proved<Heap> {
        self.prover.theory.extend(frame, clause, 0)
    }

    /// The heap without the atoms that are `taken`, and with all that it knew of them stated.
    pub fn without(&mut self, heap: &Heap, taken: impl Fn(usize) -> bool) -> Proved<Heap> {
        let mut heap = heap.without(taken);
        self.prover.theory.saturate(&mut heap)?;
        Ok(heap)
    }

    /// Theorems from which the heap implies what [`without`](Self::without) states, by the truth
    /// tables.
    pub fn consequences(&mut self, heap: &Heap) -> Proved<Vec<Theorem>> {
        self.replay().consequences(heap, &heap.reasons)
    }

    /// Whether the heap's facts contradict the definitions of their functions.
    pub fn is_contradictory(&mut self, heap: &Heap) -> Proved<bool> {
        self.prover.theory.oracle.contradictory_by_definitions(&heap.facts)
    }

    /// `⊢ heap -> goal`, for a heap that is absurd or contradictory.
    pub fn absurd(&mut self, heap: &Heap, goal: Assertion) -> Proved {
        self.replay().absurd(heap, &heap.reasons, goal)
    }

    /// Whether the heap is known to imply the fact, whatever the functions are.
    pub fn plainly_entails(&mut self, heap: &Heap, fact: Fact) -> Proved<bool> {
        self.prover.theory.oracle.plainly_entails(heap, fact)
    }

    /// The atom that is the cell at `address`.
    pub fn cell_at(&self, heap: &Heap, address: Term) -> Proved<Option<usize>> {
        let address = heap.facts.normal(address);
        let is_cell = |atom: &usize| heap.slots[*atom].atom.kind == Kind::Cell;
        if let Some(owner) = heap.owner(address) {
            return Ok(Some(owner.atom).filter(is_cell));
        }
        for cell in (0..heap.slots.len()).filter(is_cell) {
            if self.is_address(heap, address, heap.slots[cell].atom.args[0])? {
                return Ok(Some(cell));
            }
        }
        Ok(None)
    }

    /// Whether two addresses are equal. The laws of a function matter only if one is computed.
    fn is_address(&self, heap: &Heap, a: Term, b: Term) -> Proved<bool> {
        let (oracle, same) =
            (&self.prover.theory.oracle, heap.facts.normal_fact(Fact::Equal(a, b)));
        let is_near = difference(heap.facts.normal(a), heap.facts.normal(b)).monomials().all(
            |(factors, _)| {
                factors.iter().all(|it| matches!(it.as_app(), Some((Op::Function(_), _))))
            },
        );
        if is_near { oracle.entails(heap, same) } else { oracle.plainly_entails(heap, same) }
    }

    /// Whether the heap has the cell, or has it after unfolding, or is impossible.
    fn within_reach(&self, heap: &Heap, address: Term) -> Proved<bool> {
        Ok(heap.absurd
            || heap.hiding(heap.facts.normal(address)).is_some()
            || self.cell_at(heap, address)?.is_some()
            || self.prover.theory.oracle.contradictory_by_definitions(&heap.facts)?)
    }

    fn all_within_reach(&self, cases: &[Heap], address: Term) -> Proved<bool> {
        for case in cases {
            if !self.within_reach(case, address)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The cases of the heap by the definition of one of its calls.
    pub fn unfold(&mut self, heap: &Heap, atom: usize) -> Proved<Cases> {
        let Unfolding { normal, cases } = self.prover.theory.unfold(heap, atom)?;
        Ok(Cases { heaps: cases, why: Why::Unfolding(heap.clone(), atom, normal) })
    }

    /// The heap with a fact, and with its negation.
    pub fn split(&mut self, heap: &Heap, fact: Fact) -> Proved<Cases> {
        let heaps = vec![self.suppose(heap, fact)?, self.suppose(heap, fact.negated())?];
        Ok(Cases { heaps, why: Why::Fact(heap.formula()) })
    }

    /// Cases that come nearer to a cell at `address`: by an unfolding, a split, a hint or a wand.
    pub fn expose(&mut self, heap: &Heap, address: Term) -> Proved<Option<Cases>> {
        let address = heap.facts.normal(address);
        if let Some(atom) = heap.hiding(address) {
            return self.unfold(heap, atom).map(Some);
        }
        let mut cases = heap.facts.others().iter().filter_map(|fact| fact.alternatives());
        if let Some(&fact) = cases.next().as_ref().and_then(|cases| cases.first()) {
            return self.split(heap, fact).map(Some);
        }
        if self.is_contradictory(heap)? {
            return Ok(None);
        }
        let prover = &self.prover;
        let lemmas = [prover.store.hints.clone(), wands(&prover.theory, heap)?].concat();
        let mut lemmas: Vec<_> = lemmas.into_iter().map(|lemma| (lemma, Vec::new())).collect();
        for slot in &heap.slots {
            if slot.allocated().iter().any(|k| {
                heap.facts.normal(slot.atom.args[*k]).free().common(address.free()).is_some()
            }) {
                let piece = slot.atom.predicate().into_iter().collect::<Vec<_>>();
                lemmas.extend(cuts::at_join(prover, heap, &slot.atom, &piece)?);
                lemmas.extend(cuts::ending(prover, &slot.atom)?);
            }
        }
        for (lemma, given) in lemmas {
            let query = Query { limit: MATCHES, given: &given, ..Query::new(heap, Mode::Frame) };
            for found in query.premise(prover, &lemma, &mut Obstacles::default())? {
                let Unfolding { normal, cases } = prover.theory.conclusions(heap, &found)?;
                if self.all_within_reach(&cases, address)? {
                    let why = Why::Lemma(heap.clone(), found, normal);
                    return Ok(Some(Cases { heaps: cases, why }));
                }
            }
        }
        // A call may only name others, or say where the address points.
        for atom in heap.calls() {
            let cases = self.unfold(heap, atom)?;
            let named = |case: &Heap| {
                address
                    .free()
                    .iter()
                    .any(|x| x.sort() == Sort::Int && case.facts.normal(x.term()) != x.term())
            };
            let others: Vec<Heap> =
                cases.heaps.iter().filter(|case| !named(case)).cloned().collect();
            if self.all_within_reach(&others, address)? {
                return Ok(Some(cases));
            }
        }
        Ok(None)
    }

    /// The way to the cell at `address`, if that may be in an array. With `stays`, the cell does.
    pub fn element_at(
        &mut self,
        heap: &Heap,
        address: Term,
        stays: bool,
    ) -> Proved<Option<Access>> {
        let (prover, mut doubt) = (&self.prover, None);
        let entails = |fact| prover.theory.oracle.entails(heap, fact);
        'arrays: for element in arrays::elements(prover, heap, address)? {
            let mut open = None;
            for fact in element.range(heap) {
                if !entails(fact)? {
                    if entails(fact.negated())? {
                        continue 'arrays;
                    }
                    open = open.or(Some(fact));
                }
            }
            match open {
                None if stays && element.is_indexed(prover) => {
                    return Ok(Some(Access::Whole(element)));
                }
                _ if element.is_first() => return Ok(None),
                None => {
                    return Ok(self
                        .applied(heap, element.cut(prover, heap)?)?
                        .map(Box::new)
                        .map(Access::Cases));
                }
                Some(_) => doubt = doubt.or(open),
            }
        }
        // With one array to choose from, a doubt is for the caller to report.
        let base = heap.facts.normal(address).free();
        let near = heap.atoms().filter(|atom| {
            atom.args.iter().any(|arg| heap.facts.normal(*arg).free().common(base).is_some())
        });
        let doubt = doubt.filter(|_| near.count() > 1);
        if doubt.is_some() && self.is_contradictory(heap)? {
            return Ok(None);
        }
        doubt.map(|fact| self.split(heap, fact).map(Box::new).map(Access::Cases)).transpose()
    }

    /// See [`Element::access`].
    pub fn access(
        &self,
        heap: &Heap,
        element: &Element,
        e: Term,
        written: Option<[Term; 2]>,
    ) -> Proved<Option<Theorem>> {
        element.access(&self.prover, heap, e, written)
    }

    /// The heap with an array cut where one that is `wanted` begins or ends.
    pub fn cut_for(
        &mut self,
        heap: &Heap,
        wanted: Assertion,
        unknowns: &[Var],
    ) -> Proved<Option<Cases>> {
        for predicate in heap.atoms().filter_map(|atom| atom.predicate()) {
            if arrays::Array::of(&self.prover, predicate)?.is_some() {
                let goal = self.prover.theory.goal(wanted, unknowns)?;
                return self
                    .applied(heap, arrays::cuts(&self.prover, heap, &goal)?.into_iter().next());
            }
        }
        Ok(None)
    }

    fn applied(&self, heap: &Heap, instance: Option<Instance>) -> Proved<Option<Cases>> {
        let Some((lemma, given)) = instance else { return Ok(None) };
        let query = Query { given: &given, ..Query::new(heap, Mode::Frame) };
        let Some(found) = query.premise(&self.prover, &lemma, &mut Obstacles::default())?.pop()
        else {
            return Ok(None);
        };
        let Unfolding { normal, cases } = self.prover.theory.conclusions(heap, &found)?;
        Ok(Some(Cases { heaps: cases, why: Why::Lemma(heap.clone(), found, normal) }))
    }

    /// Finds `wanted` in the heap, for some values of its `unknowns`, without unfolding anything.
    pub fn frame(
        &mut self,
        heap: &Heap,
        wanted: Assertion,
        unknowns: &[Var],
    ) -> Proved<Option<Framing>> {
        let (goal, query) =
            (self.prover.theory.goal(wanted, unknowns)?, Query::new(heap, Mode::Frame));
        let Some(found) = match_linking(&self.prover, &goal, query, &mut Obstacles::default())?
        else {
            return Ok(None);
        };
        let mut rest = heap.without(|atom| found.taken[atom]).conjunction();
        rest.pure.clear();
        let (frame, terms) = (rest.formula(), found.terms[..unknowns.len()].to_vec());
        Ok(Some(Framing { theorem: self.replay().cover(heap, &found, Some(rest))?, terms, frame }))
    }
}
