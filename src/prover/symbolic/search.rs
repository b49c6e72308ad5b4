//! The search for a proof of `heap -> goal`.
//!
//! Steps that lose nothing, and that a failed match asks for, are taken without looking back. The
//! others are tried in turn, to a depth.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::atom::{Atom, Kind, Mark, star_of};
use super::facts::Fact;
use super::heap::{Heap, Reason, Status, Unfolding};
use super::induction::Instance;
use super::lemma::{Goal, Lemma};
use super::matcher::{Clues, Match, Query, Slack};
use super::normal::{Clause, Normal, is_recursive};
use super::prover::Prover;
use crate::logic::{Int, Term, Var};
use crate::rules::Proved;

/// How many steps that lose nothing a branch may take, beside a few for each atom.
const FUEL: usize = 16;
/// A predicate of at most this size is unfolded to its cells when the goal has cells to find.
const SMALL: u8 = 8;
/// How many ways to apply one lemma are tried.
const MATCHES: usize = 4;

/// Why `heap.formula()` implies the goal.
pub struct Proof {
    pub heap: Heap,
    pub step: Step,
}

pub enum Step {
    Absurd(Vec<Reason>),
    Match(Match),
    /// The heap with a fact, and with its negation.
    Split(Vec<Proof>),
    Unfold(usize, Rc<Normal>, Vec<Proof>),
    /// The cases of a lemma's conclusion, beside the atoms that the match left.
    Apply(Match, Rc<Normal>, Vec<Proof>),
}

#[derive(Clone, Copy)]
pub struct Scope<'s> {
    pub goal: &'s Rc<Goal>,
    /// The hypothesis, within an induction.
    pub hypotheses: &'s [Rc<Lemma>],
    pub depth: u32,
    pub fuel: usize,
}

impl<'s> Scope<'s> {
    pub fn new(goal: &'s Rc<Goal>, heap: &Heap, depth: u32) -> Self {
        let fuel = FUEL + 4 * heap.slots.len() + goal.atoms().count();
        Self { goal, hypotheses: &[], depth, fuel }
    }

    fn shallower(self) -> Self {
        Self { depth: self.depth.saturating_sub(1), ..self }
    }
}

type Found = Proved<Option<Step>>;

impl Prover<'_> {
    pub fn search(&mut self, heap: Heap, scope: Scope) -> Proved<Option<Proof>> {
        Ok(self.step(&heap, scope)?.map(|step| Proof { heap, step }))
    }

    fn all(&mut self, cases: Vec<Heap>, scope: Scope) -> Proved<Option<Vec<Proof>>> {
        let mut proofs = Vec::new();
        for case in cases {
            let Some(proof) = self.search(case, scope)? else { return Ok(None) };
            proofs.push(proof);
        }
        Ok(Some(proofs))
    }

    pub fn match_goal(
        &mut self,
        goal: &Goal,
        query: Query,
        clues: &mut Clues,
    ) -> Proved<Option<Match>> {
        for way in &goal.ways {
            if let Some(found) = self.matches(way, query, clues)?.pop() {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Matches, and on failure conjectures the links that the match would have liked.
    pub fn match_linking(
        &mut self,
        goal: &Goal,
        query: Query,
        clues: &mut Clues,
    ) -> Proved<Option<Match>> {
        loop {
            let found = self.match_goal(goal, query, clues)?;
            if found.is_some() || !self.link_some(&clues.pairs)? {
                return Ok(found);
            }
        }
    }

    fn step(&mut self, heap: &Heap, scope: Scope) -> Found {
        if heap.absurd {
            return Ok(Some(Step::Absurd(heap.reasons.clone())));
        }
        let free = Scope { fuel: scope.fuel.saturating_sub(1), ..scope };
        if let Some(fact) = self.costly_cases(heap).filter(|_| scope.fuel > 0) {
            return self.by_split(heap, fact, free);
        }
        let lemmas = [scope.hypotheses, &self.wands(heap)?].concat();
        let query = Query { lemmas: &lemmas, ..Query::new(heap, Slack::None) };
        let mut clues = Clues::default();
        if let Some(found) = self.match_goal(scope.goal, query, &mut clues)? {
            return Ok(Some(Step::Match(found)));
        }
        let mut reasons = Vec::new();
        if heap.rivals().is_some() && self.resolve(heap, &mut reasons)?.is_none() {
            return Ok(Some(Step::Absurd(reasons)));
        }
        let empty = heap.calls().find(|atom| heap.slots[*atom].status == Status::Base);
        if let Some(atom) = empty.filter(|_| scope.fuel > 0 && !scope.goal.ways.is_empty()) {
            return self.by_unfolding(heap, atom, free);
        }
        if self.link_some(&clues.pairs)?
            && let Some(found) = self.match_linking(scope.goal, query, &mut clues)?
        {
            return Ok(Some(Step::Match(found)));
        }
        if scope.fuel > 0 {
            if let Some(fact) = self.question(query, scope.goal, &mut clues)? {
                return match self.by_component(heap, fact, scope)? {
                    Some(found) => Ok(found),
                    None => self.by_split(heap, fact, free),
                };
            }
            let needed = clues.needed.first().copied().filter(|_| scope.goal.ways.len() == 1);
            if let Some(atom) = needed.or(small_call(heap, scope.goal)) {
                return self.by_unfolding(heap, atom, free);
            }
        }
        if scope.hypotheses.is_empty() && self.contradictory_by_definitions(&heap.facts)? {
            return Ok(Some(Step::Absurd(heap.reasons.clone())));
        }
        clues.useful.append(&mut clues.needed);
        self.stuck.get_or_insert_with(|| heap.clone());
        if scope.depth == 0 || !self.plausible(heap, scope.goal)? {
            return Ok(None);
        }
        self.by_guessing(heap, &lemmas, &clues, scope)
    }

    /// A case of a disjunction about a call. With hints a match that fails is expensive, so this
    /// comes before it.
    fn costly_cases(&self, heap: &Heap) -> Option<Fact> {
        let called = |x: Var| {
            let mut args = heap.calls().flat_map(|atom| heap.slots[atom].atom.args.iter());
            args.any(|arg| heap.facts.normal(*arg) == x.term())
        };
        let facts = heap.facts.others().iter().filter(|_| !self.hints.pure.is_empty());
        facts.filter_map(|fact| fact.alternatives()).flatten().find(|case| match *case {
            Fact::Equal(a, b) | Fact::Unequal(a, b) => {
                a.as_app().is_none() && b.as_app().is_none() && case.variables().any(called)
            }
            Fact::Other(_) => false,
        })
    }

    /// A fact on which the match turns.
    fn question(&mut self, query: Query, goal: &Goal, clues: &mut Clues) -> Proved<Option<Fact>> {
        let heap = query.heap;
        if goal.ways.is_empty() {
            return Ok(None);
        }
        if clues.doubted
            && let Some(found) =
                self.match_linking(goal, Query { hopeful: true, ..query }, clues)?
        {
            return Ok(found.assumed.first().copied());
        }
        let rival = heap.rivals().and_then(|(first, _)| heap.doubt(first.atom));
        let mut cases = heap.facts.others().iter().filter_map(|fact| fact.alternatives());
        Ok(rival.or_else(|| cases.next()?.first().copied()))
    }

    fn by_split(&mut self, heap: &Heap, fact: Fact, scope: Scope) -> Found {
        let cases = vec![self.suppose(heap, fact.negated())?, self.suppose(heap, fact)?];
        Ok(self.all(cases, scope)?.map(Step::Split))
    }

    pub fn by_unfolding(&mut self, heap: &Heap, atom: usize, scope: Scope) -> Found {
        let Unfolding { normal, cases } = self.unfold(heap, atom)?;
        Ok(self.all(cases, scope)?.map(|proofs| Step::Unfold(atom, normal, proofs)))
    }

    pub fn conclusions(&mut self, heap: &Heap, found: &Match) -> Proved<Unfolding> {
        self.cases(&heap.without(|atom| found.taken[atom]), found.conclusion(), 0)
    }

    fn by_match(&mut self, heap: &Heap, found: Match, scope: Scope) -> Found {
        let Unfolding { normal, cases } = self.conclusions(heap, &found)?;
        Ok(self.all(cases, scope)?.map(|proofs| Step::Apply(found, normal, proofs)))
    }

    /// Applies a lemma forwards. If one of its conditions is in doubt, it splits on that first.
    pub fn by_lemma(
        &mut self,
        heap: &Heap,
        lemma: &Rc<Lemma>,
        given: &[(Var, Term)],
        scope: Scope,
    ) -> Found {
        let limit = if given.is_empty() { MATCHES } else { 1 };
        let query = Query { given, limit, ..Query::new(heap, Slack::Frame) };
        let mut clues = Clues::default();
        let matches = self.matches(lemma, query, &mut clues)?;
        if matches.is_empty() && clues.doubted && scope.fuel > 0 {
            let hoped =
                self.matches(lemma, Query { hopeful: true, limit: 1, ..query }, &mut clues)?;
            let Some(&fact) = hoped.first().and_then(|it| it.assumed.first()) else {
                return Ok(None);
            };
            let scope = Scope { fuel: scope.fuel / 2, ..scope };
            let (with, without) = (self.suppose(heap, fact)?, self.suppose(heap, fact.negated())?);
            let Some(step) = self.by_lemma(&with, lemma, given, scope)? else { return Ok(None) };
            let other = self.search(without, scope)?;
            return Ok(other.map(|other| Step::Split(vec![other, Proof { heap: with, step }])));
        }
        for found in matches.into_iter().filter(|found| found.taken.contains(&true)) {
            if let Some(step) = self.by_match(heap, found, scope)? {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    /// The steps that may lead nowhere.
    fn by_guessing(
        &mut self,
        heap: &Heap,
        lemmas: &[Rc<Lemma>],
        clues: &Clues,
        scope: Scope,
    ) -> Found {
        let next = scope.shallower();
        let links = clues.pairs.iter().filter_map(|pair| self.theory.links.get(pair)).flatten();
        let (forward, backward): (Vec<_>, Vec<_>) =
            links.cloned().partition(|link| link.target.is_none());
        let lemmas: Vec<_> =
            lemmas.iter().chain(&forward).chain(&self.hints.entailments).cloned().collect();
        for lemma in &lemmas {
            if let Some(step) = self.by_lemma(heap, lemma, &[], next)? {
                return Ok(Some(step));
            }
        }
        let mut instances =
            [self.endings(heap, scope.goal)?, self.cuts(heap, &clues.sizes)?].concat();
        // The predicate of the goal may come apart where the one at hand does not.
        let apart =
            !clues.sizes.is_empty() || scope.goal.atoms().any(|atom| atom.kind == Kind::Cell);
        let conversions =
            backward.into_iter().filter(|link| apart && link.premise.atoms.len() == 1);
        instances.extend(conversions.map(|link| (link, Vec::new())));
        for (lemma, given) in instances {
            if let Some(step) = self.by_lemma(heap, &lemma, &given, next)? {
                return Ok(Some(step));
            }
        }
        let mut calls: Vec<usize> = heap.calls().collect();
        calls.sort_by_key(|atom| !clues.useful.contains(atom));
        for atom in calls {
            let Atom { marks, kind, .. } = &heap.slots[atom].atom;
            let inductive = marks.iter().any(|mark| matches!(mark, Mark::Below(_)));
            let plain = matches!(kind, Kind::Call(predicate) if !is_recursive(*predicate));
            // Any other atom is better unfolded by an induction, which gains a hypothesis.
            if (inductive || plain || clues.useful.contains(&atom))
                && let Some(step) = self.by_unfolding(heap, atom, next)?
            {
                return Ok(Some(step));
            }
        }
        let Some((lemma, given)) = self.generalise(heap, scope.goal, scope.depth)? else {
            return Ok(None);
        };
        self.by_lemma(heap, &lemma, &given, Scope { depth: 0, ..scope })
    }

    /// Ways to bring out the last cell of a call, if the goal has a cell that is not at hand.
    fn endings(&mut self, heap: &Heap, goal: &Goal) -> Proved<Vec<Instance>> {
        let at_hand = |cell: &Atom| {
            let owner = heap.owner(heap.facts.normal(cell.args[0]));
            owner.is_some_and(|it| heap.slots[it.atom].atom.kind == Kind::Cell)
        };
        let cells = goal.atoms().filter(|atom| atom.kind == Kind::Cell && !at_hand(atom));
        let terms: Vec<Term> =
            cells.flat_map(Atom::terms).map(|it| heap.facts.normal(it)).collect();
        let mut calls: Vec<&Atom> = heap.atoms().filter(|_| !terms.is_empty()).collect();
        let named = |x: Var| terms.iter().any(|term| term.mentions(x));
        calls.sort_by_key(|call| !call.map(|it| heap.facts.normal(it)).variables().any(named));
        calls.into_iter().filter_map(|call| self.ending(call).transpose()).collect()
    }

    /// Proves apart the part of the entailment that `fact` is linked to, so that the splits of
    /// unrelated parts add up rather than multiply. `None` if there is no such part.
    fn by_component(
        &mut self,
        heap: &Heap,
        fact: Fact,
        scope: Scope,
    ) -> Proved<Option<Option<Step>>> {
        let [way] = &scope.goal.ways[..] else { return Ok(None) };
        let plain = |atom: &Atom| atom.kind != Kind::Any;
        if !way.premise.vars.is_empty()
            || !scope.goal.atoms().all(plain)
            || !scope.hypotheses.is_empty()
        {
            return Ok(None);
        }
        let normal = |atom: &Atom| atom.map(|term| heap.facts.normal(term));
        let atoms: Vec<Atom> = heap.atoms().chain(scope.goal.atoms()).map(normal).collect();
        let mut linked: FxHashSet<Var> = heap.facts.normal_fact(fact).variables().collect();
        let mut inside = vec![false; atoms.len()];
        let next = |inside: &[bool], linked: &FxHashSet<Var>| {
            (0..atoms.len())
                .find(|i| !inside[*i] && atoms[*i].variables().any(|x| linked.contains(&x)))
        };
        while let Some(atom) = next(&inside, &linked) {
            self.spend(atoms.len() as u64 / 8)?;
            inside[atom] = true;
            linked.extend(atoms[atom].variables());
        }
        let (left, right) = inside.split_at(heap.slots.len());
        if heap.calls().all(|atom| left[atom]) || !left.contains(&true) {
            return Ok(None);
        }
        let wanted = scope.goal.atoms().zip(right).filter(|(_, inside)| **inside);
        let goal = self.goal(star_of(wanted.map(|(atom, _)| atom)))?;
        let mut part = heap.without(|atom| !left[atom]);
        self.saturate(&mut part)?;
        let stuck = self.stuck.take();
        let proof = self.search(part.clone(), Scope { goal: &goal, depth: 0, ..scope })?;
        self.stuck = stuck;
        let Some(proof) = proof else { return Ok(None) };
        let premise = Clause {
            vars: Vec::new(),
            pure: part.stated.clone(),
            atoms: part.atoms().cloned().collect(),
        };
        let conclusion = goal.formula;
        let lemma =
            Lemma::new(premise, conclusion, None, move |prover| prover.replay(&proof, conclusion));
        let found = Match::of_atoms(lemma, heap, left);
        Ok(Some(self.by_match(heap, found, Scope { fuel: scope.fuel - 1, ..scope })?))
    }
}

/// A call with a small constant size, if the goal has cells that it may hold.
fn small_call(heap: &Heap, goal: &Goal) -> Option<usize> {
    let small =
        |size: Term| heap.facts.normal(size).as_num().is_some_and(|n| *n <= Int::from(SMALL));
    let cells = goal.atoms().any(|atom| atom.kind == Kind::Cell);
    heap.calls().filter(|_| cells).find(|atom| {
        let slot = &heap.slots[*atom];
        slot.summary.iter().any(|it| matches!(it.numeric[..], [k] if small(slot.atom.args[k])))
    })
}
