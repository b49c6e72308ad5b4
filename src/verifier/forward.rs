//! Triples, by running the program forwards on a symbolic heap.

use super::atom::star_of;
use super::facts::Fact;
use super::heap::{Heap, Unfolding};
use super::lemma::Goal;
use super::matcher::{Clues, Match, Query, Slack};
use super::prover::{Prover, blame};
use super::replay::glue;
use super::samples::QUICK;
use super::state::{Liveness, State, Store};
use super::terms::Names;
use crate::calculus::{compose, frame_rule, keep_fact, triple, triple_parts, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Annotation, Assertion, Command, Program, Term, Var};
use crate::rules::{Failure, Proved, all_of, identity, same_term};

/// How many unfoldings and lemmas may be spent on reaching one cell.
const MAX_EXPOSURES: u32 = 6;
/// Up to this many, each path is run by itself, which tells more about pointers than a join does.
const FEW_CONDITIONALS: usize = 3;
const STEPS_BEFORE_FRAMING: u64 = 50_000;

/// What is still to be shown: `[steps]post`, or `post` itself after the last step.
#[derive(Clone, Copy)]
struct Rest<'s> {
    steps: &'s [Program],
    post: Assertion,
}

impl Rest<'_> {
    fn formula(self) -> Assertion {
        match self.steps {
            [] => self.post,
            steps => Assertion::modal(Program::seq(steps.iter().copied()), self.post),
        }
    }

    fn after(self, count: usize) -> Self {
        Self { steps: &self.steps[count..], ..self }
    }

    /// `⊢ {p} S {q}` and `⊢ q -> self` give `⊢ p -> [S; steps]post`.
    fn following(self, first: &Theorem, second: &Theorem) -> Proved {
        Ok(if self.steps.is_empty() {
            weaken_post(first, second)?
        } else {
            compose(first, second)?
        })
    }

    /// `⊢ [program; steps]post <-> [program]self`.
    fn behind(self, program: Program) -> Proved<Option<Theorem>> {
        let steps = (!self.steps.is_empty()).then(|| Program::seq(self.steps.iter().copied()));
        Ok(steps.map(|steps| Theorem::sequence(program, steps, self.post)).transpose()?)
    }
}

/// Triples that meet end to end, composed by halves so that no long program is copied often.
fn chain(triples: &[Theorem]) -> Proved {
    match triples {
        [] => Err(Failure::Stuck(Assertion::truth(true))),
        [only] => Ok(only.clone()),
        _ => {
            let (first, second) = triples.split_at(triples.len() / 2);
            Ok(compose(&chain(first)?, &chain(second)?)?)
        }
    }
}

fn conditionals(program: Program) -> usize {
    match *program.command() {
        Command::If(_, then, otherwise) => 1 + conditionals(then) + conditionals(otherwise),
        Command::While(_, _, body) => conditionals(body),
        Command::Seq(ref steps) => steps.iter().copied().map(conditionals).sum(),
        _ => 0,
    }
}

/// Whether the heap has the cell, or has it after one unfolding.
fn within_reach(heap: &Heap, address: Term) -> bool {
    let address = heap.facts.normal(address);
    let cell = heap.owner(address).is_some_and(|it| heap.slots[it.atom].summary.is_none());
    heap.absurd || cell || heap.exposing(address).next().is_some()
}

impl Prover<'_> {
    /// `⊢ {pre} program {post}`.
    pub fn triple(&mut self, pre: Assertion, program: Program, post: Assertion) -> Proved {
        let rest = Rest { steps: program.steps(), post };
        if conditionals(program) > FEW_CONDITIONALS {
            self.joins = true;
            let joined = self.aside(|it| it.attempt(it.left() / 2, |it| it.begin(pre, rest)));
            self.joins = false;
            if let Some(theorem) = joined? {
                return Ok(theorem);
            }
        }
        let steps = self.left() - self.left() / 8;
        let result = self.aside(|prover| prover.limited(steps, |prover| prover.begin(pre, rest)));
        let Err(failure) = result else { return result };
        let start = Heap::empty(Names::avoiding(triple(pre, program, post).free()));
        let cases = self.cases(&start, pre, 0)?.cases;
        Err(match cases.iter().try_for_each(|case| self.refute(case, None, QUICK)) {
            Ok(()) => failure,
            Err(later) => blame(failure, later),
        })
    }

    /// `⊢ pre -> rest`.
    fn begin(&mut self, pre: Assertion, rest: Rest) -> Proved {
        if rest.steps.is_empty() {
            return self.implies(pre, rest.post);
        }
        let goal = pre.implies(rest.formula());
        let mut names = Names::avoiding(goal.free());
        let mut assigned: Vec<Var> =
            Program::seq(rest.steps.iter().copied()).assigns().iter().collect();
        assigned.retain(|x| goal.mentions(*x));
        let initial: Vec<(Var, Var)> = assigned.into_iter().map(|x| (x, names.fresh(x))).collect();
        let store = Store(initial.iter().map(|(x, first)| (*x, first.term())).collect());
        let Unfolding { normal, cases } = self.cases(&Heap::empty(names), store.reading(pre), 0)?;
        let (target, cases) = self.each(&store, cases, rest, MAX_EXPOSURES)?;
        let back: Vec<(Var, Term)> = initial.iter().map(|(x, first)| (*first, x.term())).collect();
        let proved = normal.eliminate(target, &cases, self.budget)?.substitute(&back)?;
        let mut steps = vec![Theorem::rearrange(pre, proved.implication()?.0)?, proved];
        for (_, x) in back {
            steps.push(same_term(x)?);
        }
        glue(goal, &steps)
    }

    /// `target`, which is `equations -> rest`, and `⊢ case -> target` for each case.
    fn each(
        &mut self,
        store: &Store,
        cases: Vec<Heap>,
        rest: Rest,
        exposures: u32,
    ) -> Proved<(Assertion, Vec<Theorem>)> {
        let target = Assertion::and(store.equations()).implies(rest.formula());
        let mut proofs = Vec::new();
        for heap in cases {
            let goal = heap.formula().implies(target);
            proofs.push(glue(
                goal,
                &[self.run(State { store: store.clone(), heap }, rest, exposures)?],
            )?);
        }
        Ok((target, proofs))
    }

    /// `⊢ state -> rest`.
    fn run(&mut self, mut state: State, rest: Rest, exposures: u32) -> Proved {
        self.spend(10 + rest.steps.len() as u64 / 4)?;
        let goal = state.formula().implies(rest.formula());
        if state.heap.absurd {
            return glue(goal, &[self.absurd(&state.heap, &state.heap.reasons, rest.formula())?]);
        }
        let mut steps = self.consequences(&state.heap, &state.heap.reasons)?;
        state.heap = state.heap.without(|_| false);
        self.saturate(&mut state.heap)?;
        let (liveness, mut triples) = (Liveness::of(rest.steps), Vec::new());
        for (index, step) in rest.steps.iter().enumerate() {
            if let Some(proof) = self.by_triple_hint(&state, rest.after(index))? {
                steps.push(if index == 0 {
                    proof
                } else {
                    rest.after(index).following(&chain(&triples)?, &proof)?
                });
                return glue(goal, &steps);
            }
            let live = |x: Var| rest.post.mentions(x) || liveness.is_read_after(index, x);
            let Some(proved) = self.advance(&mut state, *step, &live)? else { break };
            triples.push(proved);
        }
        let rest = rest.after(triples.len());
        let proof =
            self.branch(&state, rest, if triples.is_empty() { exposures } else { MAX_EXPOSURES })?;
        steps.push(if triples.is_empty() {
            proof
        } else {
            rest.following(&chain(&triples)?, &proof)?
        });
        glue(goal, &steps)
    }

    /// `⊢ state -> rest`, where `advance` cannot take the first step.
    fn branch(&mut self, state: &State, rest: Rest, exposures: u32) -> Proved {
        let goal = state.formula().implies(rest.formula());
        let Some(&first) = rest.steps.first() else {
            return glue(goal, &self.shows(state, rest.post)?);
        };
        let next = rest.after(1);
        match *first.command() {
            Command::Cons(x, ref values) => {
                let (proved, address, after) = self.allocate(state, x, values)?;
                next.following(
                    &proved,
                    &self.run(after, next, MAX_EXPOSURES)?.exists_elim(address)?,
                )
            }
            Command::Assume(b) => self.by_guard(state, rest, &[(b, None)]),
            Command::If(b, then, otherwise) => {
                if let Some(live) = self.joins.then(|| next.formula().free())
                    && let Some(joined) = self.join(state, first, &|x| live.contains(x))?
                {
                    let later = self.run(joined.state.clone(), next, MAX_EXPOSURES)?;
                    let (triple, later) = joined.before(&later)?;
                    return next.following(&triple, &later);
                }
                self.by_guard(state, rest, &[(b, Some(then)), (!b, Some(otherwise))])
            }
            Command::While(b, Annotation { invariant, .. }, body) => {
                let (entry, kept) = self.invariant(state, b, invariant, body)?;
                let invariant = entry.implication()?.1;
                let proved = entry.then(&kept.invariant(first, invariant)?)?;
                next.following(&proved, &self.begin(Assertion::and([invariant, !b]), next)?)
            }
            Command::Lookup(_, e)
            | Command::Mutate(e, _)
            | Command::Dispose(e)
            | Command::Update(e, _)
            | Command::Clear(e) => {
                let exposed =
                    if exposures > 0 { self.expose(state, e, rest, exposures - 1)? } else { None };
                match exposed {
                    Some(proof) => glue(goal, &[proof]),
                    None => self.give_up(state, rest, Assertion::has(e, None)),
                }
            }
            _ => self.give_up(state, rest, rest.formula()),
        }
    }

    fn give_up(&mut self, state: &State, rest: Rest, wanted: Assertion) -> Proved {
        if self.contradictory_by_definitions(&state.heap.facts)? {
            let absurd = self.absurd(&state.heap, &state.heap.reasons, rest.formula())?;
            return glue(state.formula().implies(rest.formula()), &[absurd]);
        }
        let stuck = Failure::Stuck(state.shown(wanted));
        self.beyond_symbolic_heaps(state.formula(), rest.formula()).map_err(|it| blame(stuck, it))
    }

    /// Theorems from which `state -> p` follows by the truth tables.
    fn shows(&mut self, state: &State, p: Assertion) -> Proved<Vec<Theorem>> {
        match self.implies(state.heap.formula(), state.store.reading(p)) {
            Ok(proof) => Ok(vec![proof, state.store.read(p)?]),
            Err(refused @ Failure::Refused(_)) => Err(refused),
            Err(other) => Err(blame(Failure::Stuck(state.shown(p)), other)),
        }
    }

    /// Each branch is run to the end of the program, with its guard.
    fn by_guard(
        &mut self,
        state: &State,
        rest: Rest,
        branches: &[(Assertion, Option<Program>)],
    ) -> Proved {
        let (first, next) = (rest.steps[0], rest.after(1));
        let mut steps = vec![Theorem::execute(first, next.formula())?];
        steps.extend(next.behind(first)?);
        for (guard, branch) in branches {
            let heap = self.suppose(&state.heap, Fact::of(state.store.reading(*guard)))?;
            let own = branch.as_ref().map_or(&[][..], Program::steps);
            let whole = Rest { steps: &[own, next.steps].concat(), ..next };
            steps.push(self.run(
                State { store: state.store.clone(), heap },
                whole,
                MAX_EXPOSURES,
            )?);
            steps.push(state.store.read(*guard)?);
            steps.extend(branch.map(|branch| next.behind(branch)).transpose()?.flatten());
        }
        glue(state.formula().implies(rest.formula()), &steps)
    }

    /// Goes on in the cases of an unfolding, a split or a hint that brings out the cell at `e`.
    fn expose(
        &mut self,
        state: &State,
        e: Term,
        rest: Rest,
        exposures: u32,
    ) -> Proved<Option<Theorem>> {
        let State { store, heap } = state;
        let address = heap.facts.normal(store.value(e));
        if let Some(atom) = heap.exposing(address).next() {
            let Unfolding { normal, cases } = self.unfold(heap, atom)?;
            let (target, cases) = self.each(store, cases, rest, exposures)?;
            return self.unfolded(heap, atom, &normal, target, &cases).map(Some);
        }
        let mut cases = heap.facts.others().iter().filter_map(|fact| fact.alternatives());
        if let Some(&fact) = cases.next().as_ref().and_then(|cases| cases.first()) {
            let cases = vec![self.suppose(heap, fact)?, self.suppose(heap, fact.negated())?];
            let (target, cases) = self.each(store, cases, rest, exposures)?;
            return glue(heap.formula().implies(target), &cases).map(Some);
        }
        let lemmas = [self.hints.entailments.clone(), self.wands(heap)?].concat();
        let mut lemmas: Vec<_> = lemmas.into_iter().map(|lemma| (lemma, Vec::new())).collect();
        for slot in &heap.slots {
            if slot.allocated().iter().any(|k| {
                heap.facts.normal(slot.atom.args[*k]).free().common(address.free()).is_some()
            }) {
                lemmas.extend(self.ending(&slot.atom)?);
            }
        }
        for (lemma, given) in lemmas {
            let query = Query { limit: 4, given: &given, ..Query::new(heap, Slack::Frame) };
            for found in self.matches(&lemma, query, &mut Clues::default())? {
                let Unfolding { normal, cases } = self.conclusions(heap, &found)?;

                if cases.iter().all(|case| within_reach(case, address)) {
                    let (target, cases) = self.each(store, cases, rest, exposures)?;
                    return self.applied(heap, &found, &normal, target, &cases).map(Some);
                }
            }
        }
        // A call may only name others, or say where the address points.
        for atom in heap.calls() {
            let Unfolding { normal, cases } = self.unfold(heap, atom)?;
            let moves =
                |case: &Heap| within_reach(case, address) || case.facts.normal(address) != address;
            if cases.iter().all(moves) {
                let (target, cases) = self.each(store, cases, rest, exposures)?;
                return self.unfolded(heap, atom, &normal, target, &cases).map(Some);
            }
        }
        Ok(None)
    }

    /// `⊢ state -> i` and `⊢ {i && b} body {i}`, where `i` is the loop's invariant with the facts
    /// that the loop cannot change, and with the atoms that it leaves out.
    fn invariant(
        &mut self,
        state: &State,
        b: Assertion,
        own: Option<Assertion>,
        body: Program,
    ) -> Proved<(Theorem, Theorem)> {
        let own = own.unwrap_or(Assertion::truth(true));
        let State { store, heap } = state;
        let kept = state.untouched_by(body);
        // A search for the whole heap that cannot succeed may be long, so the frame comes soon.
        let whole = self.attempt(STEPS_BEFORE_FRAMING, |prover| prover.shows(state, own))?;
        let goal = self.goal(store.reading(own))?;
        let framed = if whole.is_none() { self.frame_off(heap, &goal)? } else { None };
        let (steps, candidates) = match (whole, framed) {
            (Some(steps), _) if own.is_pure() => {
                (steps, vec![all_of([kept, own, star_of(heap.atoms())]), all_of([kept, own])])
            }
            (Some(steps), _) => (steps, vec![all_of([kept, own])]),
            (None, Some((proof, frame, _))) => {
                let framed = Assertion::star([own, frame]);
                (vec![proof, store.read(framed)?], vec![all_of([kept, framed])])
            }
            (None, None) => (self.shows(state, own)?, vec![all_of([kept, own])]),
        };
        let mut failure = Failure::Stuck(own);
        for invariant in candidates {
            match self.begin(
                Assertion::and([invariant, b]),
                Rest { steps: body.steps(), post: invariant },
            ) {
                Ok(proof) => return Ok((glue(state.formula().implies(invariant), &steps)?, proof)),
                Err(stuck @ Failure::Stuck(_)) => failure = stuck,
                Err(other) => return Err(other),
            }
        }
        Err(failure)
    }

    /// `⊢ heap -> goal * frame`, with the frame and the match.
    fn frame_off(
        &mut self,
        heap: &Heap,
        goal: &Goal,
    ) -> Proved<Option<(Theorem, Assertion, Match)>> {
        let query = Query::new(heap, Slack::Frame);
        let Some(found) = self.match_linking(goal, query, &mut Clues::default())? else {
            return Ok(None);
        };
        let mut frame = heap.without(|atom| found.taken[atom]).conjunction();
        frame.pure.clear();
        let formula = frame.formula();
        Ok(Some((self.cover(heap, &found, Some(frame))?, formula, found)))
    }

    /// `⊢ state -> rest`, by a hint about the first steps, if its precondition is there.
    fn by_triple_hint(&mut self, state: &State, rest: Rest) -> Proved<Option<Theorem>> {
        for index in 0..self.hints.triples.len() {
            let hint = self.hints.triples[index].clone();
            let (_, program, _) = triple_parts(&hint)?;
            if !rest.steps.starts_with(program.steps()) || !program.is_local() {
                continue;
            }
            let mut names = state.heap.names;
            let ghosts = hint.statement().free().iter().filter(|x| !program.mentions(*x));
            let (old, ghosts): (Vec<Var>, Vec<Var>) = ghosts.map(|x| (x, names.fresh(x))).unzip();
            let at = |vars: &[Var], terms: &[Term]| {
                vars.iter().copied().zip(terms.iter().copied()).collect::<Vec<_>>()
            };
            let hint =
                hint.substitute(&at(&old, &ghosts.iter().map(|x| x.term()).collect::<Vec<_>>()))?;
            let formula = state.store.reading(hint.implication()?.0);
            let goal = Goal { formula, ways: self.lemmas(&identity(formula)?, &ghosts, false)? };
            let Some((proof, frame, found)) = self.frame_off(&state.heap, &goal)? else { continue };
            let framed = frame_rule(&hint.substitute(&at(&ghosts, &found.terms))?, frame)?;
            let before = framed.implication()?.0;
            let proved = keep_fact(&framed, state.untouched_by(program))?;
            let (next, post) = (rest.after(program.steps().len()), triple_parts(&proved)?.2);
            let same = Theorem::rearrange(proof.implication()?.1, state.store.reading(before))?;
            let steps = [
                proof,
                same,
                state.store.read(before)?,
                next.following(&proved, &self.begin(post, next)?)?,
            ];
            return glue(state.formula().implies(rest.formula()), &steps).map(Some);
        }
        Ok(None)
    }
}
