//! The search for a proof of `heap -> goal`.
//!
//! At each heap the goal is matched first. If that fails, an invertible step that the failure asks
//! for is taken, and never taken back: unfolding a call that has one case or hides a wanted cell, or
//! splitting on a fact that the match needed. Only when there is none, and samples do not falsify
//! the branch, are the other steps tried in turn, to a depth: a lemma applied forwards, a split on a
//! constructor, another unfolding, and last a new induction, which is the dearest.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::atom::{Atom, Kind, star_of};
use super::facts::{Fact, condition_of};
use super::heap::{Heap, Reason, Status};
use super::lemma::{Goal, Instance, Lemma};
use super::matcher::{Match, Mode, Obstacles, Query};
use super::normal::{Clause, Normal, is_recursive};
use super::prover::Prover;
use super::replay::Replay;
use super::store::Topic;
use super::synthesis::link_some;
use super::theory::{Theory, Unfolding};
use super::wands::wands;
use super::{cuts, induction};
use crate::logic::{Int, Term, Var};
use crate::prover::limits::{FUEL, MATCHES, SMALL_SIZE};
use crate::rules::Proved;

/// Why `heap.formula()` implies the goal.
pub struct Proof {
    pub heap: Heap,
    pub inference: Inference,
}

pub enum Inference {
    Absurd(Vec<Reason>),
    Match(Match),
    /// The heap with a fact, and with its negation.
    Split(Vec<Proof>),
    Unfold(usize, Arc<Normal>, Vec<Proof>),
    /// The cases of a lemma's conclusion, beside the atoms that the match left.
    Apply(Match, Arc<Normal>, Vec<Proof>),
}

impl Proof {
    /// The values that the goal's variables have on the first branch that matches it.
    pub fn witnesses(&self) -> Option<Vec<Term>> {
        match &self.inference {
            Inference::Absurd(_) => None,
            Inference::Match(found) => Some(found.terms.clone()),
            Inference::Split(cases)
            | Inference::Unfold(.., cases)
            | Inference::Apply(.., cases) => cases.iter().find_map(Self::witnesses),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Scope<'s> {
    pub goal: &'s Goal,
    /// The hypothesis, within an induction.
    pub hypotheses: &'s [Arc<Lemma>],
    pub depth: u32,
    pub fuel: usize,
}

impl<'s> Scope<'s> {
    pub fn new(goal: &'s Goal, heap: &Heap, depth: u32) -> Self {
        let fuel = FUEL + 4 * heap.slots.len() + goal.atoms().count();
        Self { goal, hypotheses: &[], depth, fuel }
    }

    fn shallower(self) -> Self {
        Self { depth: self.depth.saturating_sub(1), ..self }
    }
}

type Found = Proved<Option<Inference>>;

/// Matches, and on failure conjectures the lemmas that the match would have liked.
pub fn match_linking(
    prover: &Prover,
    goal: &Goal,
    query: Query,
    obstacles: &mut Obstacles,
) -> Proved<Option<Match>> {
    loop {
        let found = query.goal(prover, goal, obstacles)?;
        if found.is_some() || !link_some(prover, &obstacles.pairs)? {
            return Ok(found);
        }
    }
}

pub struct Search<'s> {
    prover: &'s Prover<'s>,
    theory: &'s Theory<'s>,
    /// The first branch that no invertible step could close.
    pub stuck: Option<Heap>,
}

impl<'s> Search<'s> {
    pub fn new(prover: &'s Prover<'s>) -> Self {
        Self { prover, theory: &prover.theory, stuck: None }
    }

    pub fn run(&mut self, heap: Heap, scope: Scope) -> Proved<Option<Proof>> {
        let is_vague = scope.depth > 0 && scope.goal.atoms().any(Atom::is_property);
        let heap = if is_vague { heap.with_all_reasons() } else { heap };
        Ok(self.step(&heap, scope)?.map(|inference| Proof { heap, inference }))
    }

    fn all(&mut self, cases: Vec<Heap>, scope: Scope) -> Proved<Option<Vec<Proof>>> {
        let mut proofs = Vec::new();
        for case in cases {
            let Some(proof) = self.run(case, scope)? else { return Ok(None) };
            proofs.push(proof);
        }
        Ok(Some(proofs))
    }

    fn step(&mut self, heap: &Heap, scope: Scope) -> Found {
        if heap.absurd {
            return Ok(Some(Inference::Absurd(heap.reasons.clone())));
        }
        let free = Scope { fuel: scope.fuel.saturating_sub(1), ..scope };
        let early = self.costly_cases(heap).or_else(|| conditional_call(heap, scope.goal));
        if let Some(fact) = early.filter(|_| scope.fuel > 0) {
            return self.by_split(heap, fact, free);
        }
        let lemmas = [scope.hypotheses, &wands(self.theory, heap)?].concat();
        let query = Query { lemmas: &lemmas, ..Query::new(heap, Mode::Entailment) };
        let mut obstacles = Obstacles::default();
        if let Some(found) = query.goal(self.prover, scope.goal, &mut obstacles)? {
            return Ok(Some(Inference::Match(found)));
        }
        let mut reasons = Vec::new();
        if heap.possible_clash().is_some() && self.theory.separate(heap, &mut reasons)?.is_none() {
            return Ok(Some(Inference::Absurd(reasons)));
        }
        let empty = heap.calls().find(|atom| heap.slots[*atom].status == Status::Base);
        if let Some(atom) = empty.filter(|_| scope.fuel > 0 && !scope.goal.disjuncts.is_empty()) {
            return self.by_unfolding(heap, atom, free);
        }
        if link_some(self.prover, &obstacles.pairs)?
            && let Some(found) = match_linking(self.prover, scope.goal, query, &mut obstacles)?
        {
            return Ok(Some(Inference::Match(found)));
        }
        if scope.fuel > 0 {
            if let Some(cases) = self.solving_split(heap)? {
                return self.by_match(heap, cases, free);
            }
            if let Some(fact) = self.question(query, scope.goal, &mut obstacles)? {
                return match self.by_component(heap, fact, scope)? {
                    Some(found) => Ok(found),
                    None => self.by_split(heap, fact, free),
                };
            }
            let needed =
                obstacles.needed.first().copied().filter(|_| scope.goal.disjuncts.len() == 1);
            if let Some(atom) = needed.or(small_call(heap, scope.goal)) {
                return self.by_unfolding(heap, atom, free);
            }
            if let Some(atom) = self.determined_call(heap)? {
                return self.by_unfolding(heap, atom, free);
            }
        }
        if scope.hypotheses.is_empty()
            && self.theory.oracle.contradictory_by_definitions(&heap.facts)?
        {
            return Ok(Some(Inference::Absurd(heap.reasons.clone())));
        }
        // A wand is used up, so trying it costs no depth. It may still be the wrong step.
        for wand in lemmas[scope.hypotheses.len()..].iter().filter(|_| scope.fuel > 0) {
            let scope = Scope { depth: 0, ..free };
            if let Some(step) = Self::new(self.prover).by_lemma(heap, wand, &[], scope)? {
                return Ok(Some(step));
            }
        }
        obstacles.useful.append(&mut obstacles.needed);
        self.stuck.get_or_insert_with(|| heap.clone());
        if scope.depth == 0 || !induction::plausible(self.prover, heap, scope.goal)? {
            return Ok(None);
        }
        self.by_guessing(heap, &lemmas, &obstacles, scope)
    }

    /// A case of a disjunction about a call. With hints a match that fails is expensive, so this
    /// comes before it.
    fn costly_cases(&self, heap: &Heap) -> Option<Fact> {
        let called = |x: Var| {
            let mut args = heap.calls().flat_map(|atom| heap.slots[atom].atom.args.iter());
            args.any(|arg| heap.facts.normal(*arg) == x.term())
        };
        let facts = heap.facts.others().iter().filter(|_| self.theory.oracle.has_hints());
        facts.filter_map(|fact| fact.alternatives()).flatten().find(|case| match *case {
            Fact::Equal(a, b) | Fact::Unequal(a, b) => {
                a.as_app().is_none() && b.as_app().is_none() && case.variables().any(called)
            }
            Fact::Other(_) => false,
        })
    }

    /// A call that has only one case, which takes a constructor off its contents.
    fn determined_call(&self, heap: &Heap) -> Proved<Option<usize>> {
        for atom in heap.calls() {
            let args = heap.slots[atom].atom.args.iter().map(|arg| heap.facts.normal(*arg));
            let contents: Vec<Term> = args.filter(|arg| arg.as_constructor().is_some()).collect();
            if contents.is_empty() {
                continue;
            }
            let mut cases = self.theory.unfold(heap, atom)?.cases;
            cases.retain(|case| !case.absurd);
            let is_smaller = |case: &Heap| {
                let new = case.atoms().take(case.slots.len() + 1 - heap.slots.len());
                let left = case.facts.subterms(new.flat_map(Atom::terms));
                contents.iter().any(|it| !left.contains(it))
            };
            if cases.len() <= 1 && cases.iter().all(is_smaller) {
                return Ok(Some(atom));
            }
        }
        Ok(None)
    }

    /// A split on a constructor that gets an equation such as `xs ++ ys = a :: zs` solved.
    fn solving_split(&self, heap: &Heap) -> Proved<Option<Match>> {
        let Some(split) = constructor_split(heap) else { return Ok(None) };
        let solves = |case: &Heap| {
            case.absurd || case.facts.unsolved().count() < heap.facts.unsolved().count()
        };
        Ok(self.theory.conclusions(heap, &split)?.cases.iter().all(solves).then_some(split))
    }

    /// A fact on which the match turns.
    fn question(
        &mut self,
        query: Query,
        goal: &Goal,
        obstacles: &mut Obstacles,
    ) -> Proved<Option<Fact>> {
        let heap = query.heap;
        if goal.disjuncts.is_empty() {
            return Ok(None);
        }
        if obstacles.undecided
            && let Some(found) =
                match_linking(self.prover, goal, Query { assuming: true, ..query }, obstacles)?
        {
            return Ok(found.assumed.first().copied());
        }
        let clash = heap.possible_clash().and_then(|(first, _)| heap.emptiness_test(first.atom));
        Ok(clash.or_else(|| heap.open_condition(goal.terms())))
    }

    fn by_split(&mut self, heap: &Heap, fact: Fact, scope: Scope) -> Found {
        let cases =
            vec![self.theory.suppose(heap, fact.negated())?, self.theory.suppose(heap, fact)?];
        Ok(self.all(cases, scope)?.map(Inference::Split))
    }

    pub fn by_unfolding(&mut self, heap: &Heap, atom: usize, scope: Scope) -> Found {
        let Unfolding { normal, cases } = self.theory.unfold(heap, atom)?;
        Ok(self.all(cases, scope)?.map(|proofs| Inference::Unfold(atom, normal, proofs)))
    }

    fn by_match(&mut self, heap: &Heap, found: Match, scope: Scope) -> Found {
        let Unfolding { normal, cases } = self.theory.conclusions(heap, &found)?;
        Ok(self.all(cases, scope)?.map(|proofs| Inference::Apply(found, normal, proofs)))
    }

    /// Applies a lemma forwards. If one of its conditions is in doubt, it splits on that first.
    fn by_lemma(
        &mut self,
        heap: &Heap,
        lemma: &Arc<Lemma>,
        given: &[(Var, Term)],
        scope: Scope,
    ) -> Found {
        let limit = if given.is_empty() { MATCHES } else { 1 };
        let query = Query { given, limit, ..Query::new(heap, Mode::Frame) };
        let mut obstacles = Obstacles::default();
        let matches = query.premise(self.prover, lemma, &mut obstacles)?;
        if matches.is_empty() && obstacles.undecided && scope.fuel > 0 {
            let assumed = Query { assuming: true, limit: 1, ..query }.premise(
                self.prover,
                lemma,
                &mut obstacles,
            )?;
            let Some(&fact) = assumed.first().and_then(|it| it.assumed.first()) else {
                return Ok(None);
            };
            let scope = Scope { fuel: scope.fuel / 2, ..scope };
            let (with, without) =
                (self.theory.suppose(heap, fact)?, self.theory.suppose(heap, fact.negated())?);
            let Some(step) = self.by_lemma(&with, lemma, given, scope)? else { return Ok(None) };
            let other = self.run(without, scope)?;
            return Ok(other.map(|other| {
                Inference::Split(vec![other, Proof { heap: with, inference: step }])
            }));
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
        lemmas: &[Arc<Lemma>],
        obstacles: &Obstacles,
        scope: Scope,
    ) -> Found {
        let (next, store) = (scope.shallower(), &self.prover.store);
        let links =
            obstacles.pairs.iter().flat_map(|(from, to)| store.known(Topic::Links(*from, *to)));
        let (forward, backward): (Vec<_>, Vec<_>) = links.partition(|link| link.target.is_none());
        let lemmas: Vec<_> = lemmas.iter().chain(&forward).chain(&store.hints).cloned().collect();
        for lemma in &lemmas {
            if let Some(step) = self.by_lemma(heap, lemma, &[], next)? {
                return Ok(Some(step));
            }
        }
        if let Some(split) = constructor_split(heap)
            && let Some(step) = self.by_match(heap, split, next)?
        {
            return Ok(Some(step));
        }
        let mut instances = cuts::at_joins(self.prover, heap, scope.goal)?;
        instances.extend(super::arrays::cuts(self.prover, heap, scope.goal)?);
        instances.extend(self.endings(heap, scope.goal)?);
        instances.extend(cuts::cuts(self.prover, heap, scope.goal, &obstacles.sizes)?);
        // The predicate of the goal may come apart where the one at hand does not.
        let apart =
            !obstacles.sizes.is_empty() || scope.goal.atoms().any(|atom| atom.kind == Kind::Cell);
        let conversions = backward.into_iter().filter(|link| apart && link.is_conversion());
        instances.extend(conversions.map(|link| (link, Vec::new())));
        for (lemma, given) in instances {
            if let Some(step) = self.by_lemma(heap, &lemma, &given, next)? {
                return Ok(Some(step));
            }
        }
        let mut calls: Vec<usize> = heap.calls().collect();
        calls.sort_by_key(|atom| !obstacles.useful.contains(atom));
        for atom in calls {
            let Atom { marks, kind, .. } = &heap.slots[atom].atom;
            let inductive = marks.iter().any(|mark| mark.address().is_none());
            let plain = matches!(kind, Kind::Call(predicate) if !is_recursive(*predicate));
            // Any other atom is better unfolded by an induction, which gains a hypothesis.
            if (inductive || plain || obstacles.useful.contains(&atom))
                && let Some(step) = self.by_unfolding(heap, atom, next)?
            {
                return Ok(Some(step));
            }
        }
        let Some((lemma, given)) =
            induction::generalise(self.prover, heap, scope.goal, scope.depth)?
        else {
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
        calls.into_iter().filter_map(|call| cuts::ending(self.prover, call).transpose()).collect()
    }

    /// Proves apart the part of the entailment that `fact` is linked to, so that the splits of
    /// unrelated parts add up rather than multiply. `None` if there is no such part.
    fn by_component(
        &mut self,
        heap: &Heap,
        fact: Fact,
        scope: Scope,
    ) -> Proved<Option<Option<Inference>>> {
        let [way] = &scope.goal.disjuncts[..] else { return Ok(None) };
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
            self.theory.spend(atoms.len() as u64 / 8)?;
            inside[atom] = true;
            linked.extend(atoms[atom].variables());
        }
        let (left, right) = inside.split_at(heap.slots.len());
        // What the splits tell about that part is forgotten, and a fact of the goal may need it.
        let is_needed = |fact: Fact| {
            heap.facts.decide_normal(fact).is_none()
                && fact.variables().any(|x| linked.contains(&x))
        };
        let mut facts = way.facts.iter().map(|fact| heap.facts.normal_fact(*fact));
        if heap.calls().all(|atom| left[atom]) || !left.contains(&true) || facts.any(is_needed) {
            return Ok(None);
        }
        let wanted = scope.goal.atoms().zip(right).filter(|(_, inside)| **inside);
        let goal = self.theory.goal(star_of(wanted.map(|(atom, _)| atom)), &[])?;
        let mut part = heap.without(|atom| !left[atom]);
        self.theory.saturate(&mut part)?;
        let proof =
            Self::new(self.prover).run(part.clone(), Scope { goal: &goal, depth: 0, ..scope })?;
        let Some(proof) = proof else { return Ok(None) };
        let premise = Clause {
            vars: Vec::new(),
            pure: part.stated.clone(),
            atoms: part.atoms().cloned().collect(),
        };
        let conclusion = goal.formula;
        let lemma = Lemma::new(premise, conclusion, None, move |theory| {
            Replay(theory).proof(&proof, conclusion)
        });
        let found = Match::of_atoms(lemma, heap, left);
        Ok(Some(self.by_match(heap, found, Scope { fuel: scope.fuel - 1, ..scope })?))
    }
}

/// The condition of an `if` that is an argument of a wanted call. Beside a wand, a match that fails
/// is expensive, so this comes before it.
fn conditional_call(heap: &Heap, goal: &Goal) -> Option<Fact> {
    let given: Vec<Term> = goal.atoms().any(Atom::is_wand).then(|| goal.terms().collect())?;
    let args = goal.atoms().filter(|atom| atom.predicate().is_some()).flat_map(Atom::terms);
    args.filter(|arg| given.contains(arg)).find_map(|arg| condition_of(heap.facts.normal(arg)))
}

/// The cases of a variable whose constructor an unsolved equation waits for.
fn constructor_split(heap: &Heap) -> Option<Match> {
    let x = heap.facts.blocking(heap.facts.unsolved())?;
    Some(Match::of_atoms(Lemma::constructors(x), heap, &vec![false; heap.slots.len()]))
}

/// A call with a small constant size, if the goal has cells that it may hold.
fn small_call(heap: &Heap, goal: &Goal) -> Option<usize> {
    let small =
        |size: Term| heap.facts.normal(size).as_num().is_some_and(|n| *n <= Int::from(SMALL_SIZE));
    let cells = goal.atoms().any(|atom| atom.kind == Kind::Cell);
    heap.calls().filter(|_| cells).find(|atom| {
        let slot = &heap.slots[*atom];
        slot.summary.iter().any(|it| matches!(it.numeric[..], [k] if small(slot.atom.args[k])))
    })
}
