//! Running a program forwards on a symbolic heap.
//!
//! Each function returns `⊢ state -> [steps]post`. Instructions on cells that are at hand run one
//! after another. Anything else is a move of its own, which goes on with the rest in each state
//! that it leads to.

use super::contracts::Contract;
use super::obligation::{Kind, Located, Path, Turn};
use super::state::{Liveness, State, Store};
use super::{Policy, Verifier};
use crate::calculus::blocks::{single_disposals, small_size};
use crate::calculus::{Calculus, compose, keep_fact, safety, strongest, triple_parts, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Form, Program, Term, Var};
use crate::prover::symbolic::{Cases, Fact, Heap, Names, glue, star_of};
use crate::rules::{Failure, Proved, all_of, conjuncts, right_side, same_term};

/// How many unfoldings and lemmas may be spent on reaching one cell.
pub(super) const MAX_EXPOSURES: u32 = 6;

/// Where the invariant of a loop comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Loops {
    /// It is the written one, and is inferred if there is none.
    Inferred,
    /// The same, but facts are inferred beside a written one too.
    Strengthened,
    /// It needs none, since only its first turns are explored.
    Unrolled,
}

/// How a program is run.
#[derive(Clone, Copy)]
pub(super) struct Plan<'s> {
    pub policy: Policy,
    /// Whether the branches of a conditional go on as one state, where they can.
    pub joins: bool,
    pub loops: Loops,
    /// Whether an inferred invariant is cut down to what the proof needs, for a reader.
    pub is_frugal: bool,
    /// Whether the run goes on from what an `assert` says, or from the state that showed it.
    pub cuts_at_assertions: bool,
    /// Which of a procedure's contracts is tried first.
    pub choice: usize,
    /// The hypotheses that some of the contracts rest on.
    pub context: Assertion,
    /// The likeliest first.
    pub contracts: &'s [Contract],
}

/// What becomes of a state after the last step.
#[derive(Clone, Copy)]
pub(super) enum Finish<'s> {
    /// It must satisfy the postcondition, of which this much is written in the source.
    Prove { kind: Kind, at: Option<Located<'s>>, written: Assertion },
    /// It is kept, for whoever started the run, and the postcondition is assumed of it.
    Collect,
}

/// What is still to be shown: `[steps]post`, or `post` itself after the last step.
#[derive(Clone, Copy)]
pub(super) struct Rest<'s> {
    pub steps: &'s [Located<'s>],
    pub post: Assertion,
    pub finish: Finish<'s>,
    pub path: Option<&'s Path<'s>>,
    pub plan: Plan<'s>,
}

impl<'s> Rest<'s> {
    pub fn program(self) -> Option<Program> {
        (!self.steps.is_empty()).then(|| Program::seq(self.steps.iter().map(|it| it.at.program)))
    }

    pub fn formula(self) -> Assertion {
        self.program().map_or(self.post, |program| Assertion::modal(program, self.post))
    }

    pub fn after(self, count: usize) -> Self {
        Self { steps: &self.steps[count..], ..self }
    }

    pub fn under(self, policy: Policy) -> Self {
        Self { plan: Plan { policy, ..self.plan }, ..self }
    }

    /// The path, with a turn at the first step.
    pub fn turning(self, guard: bool, forced: bool) -> Path<'s> {
        Path { turn: Turn { at: self.steps[0].at, guard }, forced, earlier: self.path }
    }

    /// `⊢ {p} S {q}` and `⊢ q -> self` give `⊢ p -> [S; steps]post`.
    pub fn following(self, first: &Theorem, second: &Theorem) -> Proved {
        Ok(if self.steps.is_empty() {
            weaken_post(first, second)?
        } else {
            compose(first, second)?
        })
    }

    /// `⊢ [program; steps]post <-> [program]self`.
    pub fn behind(self, program: Program) -> Proved<Option<Theorem>> {
        Ok(self.program().map(|steps| Theorem::sequence(program, steps, self.post)).transpose()?)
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

impl Verifier<'_> {
    /// `⊢ context && pre -> rest`.
    pub(super) fn begin(&mut self, pre: Assertion, rest: Rest) -> Proved {
        let (context, formula) = (rest.plan.context, rest.formula());
        let goal = all_of([context, pre]).implies(formula);
        let mut names = Names::avoiding(goal.free());
        let assigns = rest.program().map(Program::assigns).unwrap_or_default();
        let assigned = goal.free().iter().filter(|x| assigns.contains(*x));
        let initial: Vec<(Var, Var)> = assigned.map(|x| (x, names.fresh(x))).collect();
        let store = Store(initial.iter().map(|(x, first)| (*x, first.term())).collect());
        let start = State { context, store, heap: Heap::empty(names) };
        let cases = self.entailer.cases(&start.heap, start.store.reading(pre))?;
        let proved = self.each(&start, &cases, rest, MAX_EXPOSURES)?;
        let back: Vec<(Var, Term)> = initial.iter().map(|(x, first)| (*first, x.term())).collect();
        let proved = proved.substitute(&back)?;
        let mut steps = vec![Theorem::rearrange(pre, proved.implication()?.0)?, proved];
        for (_, x) in back {
            steps.push(same_term(x)?);
        }
        glue(goal, &steps)
    }

    /// `⊢ {p} S {q}` gives `⊢ p -> [S; steps]post`, by going on from `q`. The context must be a
    /// conjunct of `q`, if there is one.
    pub(super) fn resume(&mut self, triple: &Theorem, rest: Rest) -> Proved {
        let (middle, context) = (triple_parts(triple)?.2, conjuncts(rest.plan.context));
        let pre = Assertion::and(conjuncts(middle).into_iter().filter(|it| !context.contains(it)));
        let later = self.begin(pre, rest)?;
        rest.following(triple, &glue(middle.implies(later.implication()?.1), &[later])?)
    }

    /// `⊢ p -> (context && equations -> rest)`, by running in each case of `p`.
    pub(super) fn each(&mut self, state: &State, cases: &Cases, rest: Rest, fuel: u32) -> Proved {
        let known = conjuncts(state.context).into_iter().chain(state.store.equations());
        let target = Assertion::and(known).implies(rest.formula());
        let mut proofs = Vec::new();
        for heap in &cases.heaps {
            let proof = self.run(state.with_heap(heap.clone()), rest, fuel)?;
            proofs.push(glue(heap.formula().implies(target), &[proof])?);
        }
        self.entailer.by_cases(cases, target, &proofs)
    }

    pub(super) fn proceed(&mut self, state: State, rest: Rest) -> Proved {
        self.run(state, rest, MAX_EXPOSURES)
    }

    /// `fuel` is how many more times the heap may be taken apart for the first step.
    fn run(&mut self, mut state: State, rest: Rest, fuel: u32) -> Proved {
        self.entailer.spend(10 + rest.steps.len() as u64 / 8)?;
        let formula = rest.formula();
        let goal = state.formula().implies(formula);
        if state.heap.absurd {
            return glue(goal, &[self.entailer.absurd(&state.heap, formula)?]);
        }
        if let Some(proof) = self.by_readings(&state, rest)? {
            return Ok(proof);
        }
        let mut steps = self.entailer.consequences(&state.heap)?;
        state.heap = self.entailer.without(&state.heap, |_| false)?;
        let liveness = Liveness::of(rest.steps.iter().map(|step| step.at.program));
        let (mut triples, mut by_hint) = (Vec::new(), None);
        for (index, step) in rest.steps.iter().enumerate() {
            by_hint = self.by_proved_triple(&state, rest.after(index))?;
            let live = |x: Var| rest.post.mentions(x) || liveness.is_read_after(index, x);
            if by_hint.is_some() {
                break;
            }
            let Some(proved) = self.advance(&mut state, step.at.program, &live)? else { break };
            triples.push(proved);
        }
        let (rest, fuel) =
            (rest.after(triples.len()), if triples.is_empty() { fuel } else { MAX_EXPOSURES });
        let proof = by_hint.map_or_else(|| self.branch(&state, rest, fuel), Ok)?;
        steps.push(match triples[..] {
            [] => proof,
            _ => rest.following(&chain(&triples)?, &proof)?,
        });
        glue(goal, &steps)
    }

    /// The moves that `advance` does not make.
    fn branch(&mut self, state: &State, rest: Rest, fuel: u32) -> Proved {
        let Some(&step) = rest.steps.first() else { return self.finish(state, rest, fuel) };
        let (first, next) = (step.at.program, rest.after(1));
        match *first.command() {
            Command::Cons(x, ref values) => {
                let (proved, address, after) = self.allocate(state, x, values)?;
                next.following(&proved, &self.proceed(after, next)?.exists_elim(address)?)
            }
            Command::Assume(b) => self.by_guard(state, rest, b, &[true]),
            Command::If(b, ..) => match self.by_joining(state, rest)? {
                Some(proof) => Ok(proof),
                None => self.by_guard(state, rest, b, &[true, false]),
            },
            Command::While(..) => self.through_loop(state, rest),
            Command::Assert(p) => self.through_assertion(state, rest, p),
            Command::Free(a, n) if let Some(n) = small_size(n) => {
                let link = single_disposals(a, n, next.formula())?;
                self.instead(state, rest, &link, |program| step.expansion(program))
            }
            Command::Call(_) | Command::Alloc(..) | Command::Free(..) => {
                self.through_call(state, rest, fuel)
            }
            Command::Lookup(_, e)
            | Command::Mutate(e, _)
            | Command::Dispose(e)
            | Command::Update(e, _)
            | Command::Clear(e) => match self.by_index(state, rest, e, fuel)? {
                Some(proof) => Ok(proof),
                None if let Some(proof) = self.by_exposing(state, rest, e, fuel)? => Ok(proof),
                None => self.without_the_cell(state, rest),
            },
            Command::Skip | Command::Assign(..) | Command::Seq(_) => {
                Err(Failure::Stuck(state.visible().implies(rest.formula())))
            }
        }
    }

    fn finish(&mut self, state: &State, rest: Rest, fuel: u32) -> Proved {
        match rest.finish {
            Finish::Prove { .. }
                if state.store.0.is_empty() && super::wands::as_call(rest.post).is_some() =>
            {
                self.through_formula(state, rest, fuel)
            }
            Finish::Prove { .. } if super::goals::has_triple(rest.post) => {
                let proof = self.implies(state.visible(), rest.post, rest)?;
                glue(state.formula().implies(rest.post), &[proof])
            }
            Finish::Prove { kind, at, written } => {
                self.require(state, rest.post, rest.need(kind, at, written))
            }
            Finish::Collect => {
                self.reached.push(state.clone());
                Ok(Theorem::assume(state.formula().implies(rest.post))?)
            }
        }
    }

    /// Goes on in the cases of an unfolding, a split or a lemma that brings out the cell at `e`.
    pub(super) fn by_exposing(
        &mut self,
        state: &State,
        rest: Rest,
        e: Term,
        fuel: u32,
    ) -> Proved<Option<Theorem>> {
        let Some(fuel) = fuel.checked_sub(1) else { return Ok(None) };
        let Some(cases) = self.entailer.expose(&state.heap, state.store.value(e))? else {
            return Ok(None);
        };
        let proof = self.each(state, &cases, rest, fuel)?;
        glue(state.formula().implies(rest.formula()), &[proof]).map(Some)
    }

    /// Each branch is run to the end of the program, with its value of the guard.
    fn by_guard(&mut self, state: &State, rest: Rest, b: Assertion, values: &[bool]) -> Proved {
        let (first, next) = (rest.steps[0], rest.after(1));
        let mut steps = vec![Theorem::execute(first.at.program, next.formula())?];
        steps.extend(next.behind(first.at.program)?);
        steps.push(state.store.read(b)?);
        let guard = |value: &bool| Fact::of(state.store.reading(if *value { b } else { !b }));
        let heaps = values.iter().map(|value| self.entailer.suppose(&state.heap, guard(value)));
        let heaps = heaps.collect::<Proved<Vec<Heap>>>()?;
        let forced = heaps.iter().any(|heap| heap.absurd);
        for (value, heap) in values.iter().zip(heaps) {
            let (own, turn) = (first.branch(*value), rest.turning(*value, forced));
            let path = if own.is_empty() { rest.path } else { Some(&turn) };
            let whole = Rest { steps: &[&own, next.steps].concat(), path, ..next };
            steps.push(self.proceed(state.with_heap(heap), whole)?);
            if let Some(branch) = (Rest { steps: &own, ..next }).program() {
                steps.extend(next.behind(branch)?);
            }
        }
        glue(state.formula().implies(rest.formula()), &steps)
    }

    /// Runs another program in place of the first step, by `⊢ [step]q <-> [program]q`.
    pub(super) fn instead<'s>(
        &mut self,
        state: &State,
        rest: Rest<'s>,
        link: &Theorem,
        locate: impl FnOnce(Program) -> Vec<Located<'s>>,
    ) -> Proved {
        let (next, mut meaning) = (rest.after(1), right_side(link)?);
        if let Form::Implies(_, run) = *meaning.form() {
            meaning = run;
        }
        let Form::Modal(program, _) = *meaning.form() else { return Err(Failure::Stuck(meaning)) };
        let whole = Rest { steps: &[&locate(program), next.steps].concat(), ..next };
        // The heap must not mention a variable that is assigned.
        let proof = match state.heap.formula().free().common(program.assigns()) {
            None => self.proceed(state.clone(), whole)?,
            Some(_) => self.begin(state.visible(), whole)?,
        };
        let mut steps = vec![link.clone(), proof];
        steps.extend(next.behind(program)?);
        steps.extend(next.behind(rest.steps[0].at.program)?);
        glue(state.formula().implies(rest.formula()), &steps)
    }

    /// For a cell that is not to be had as a factor of `*`, but may be there all the same.
    fn without_the_cell(&mut self, state: &State, rest: Rest) -> Proved {
        let (step, formula) = (rest.steps[0], rest.formula());
        let (first, goal) = (step.at.program, state.formula().implies(formula));
        if self.entailer.is_contradictory(&state.heap)? {
            return glue(goal, &[self.entailer.absurd(&state.heap, formula)?]);
        }
        let mut steps = Vec::new();
        if let Some(safe) = safety(first) {
            let need = rest.need(Kind::Fault, Some(step), safe);
            match self.establish(state, safe, need)? {
                Some(proof) => steps.push(proof),
                None => return self.give_up(state, safe, formula, need),
            }
        }
        let is_plain = |it: &Located| !it.at.program.has_loop() && !it.at.program.has_call();
        let is_hint = |it: &Located| it.at.program.without_hints() != it.at.program;
        if let Finish::Prove { kind, at, written } = rest.finish
            && rest.steps.iter().all(|it| is_plain(it) && !is_hint(it))
            && !rest.post.has_loop()
        {
            return self.require(state, formula, rest.need(kind, at, written));
        }
        let (changed, kept): (Vec<_>, Vec<_>) =
            state.pure().into_iter().partition(|it| it.free().common(first.assigns()).is_some());
        let pre = Assertion::and(changed.into_iter().chain([star_of(state.heap.atoms())]));
        let triple = strongest(pre, first, Calculus::Modal, self.entailer.budget())?;
        steps.push(self.resume(&keep_fact(&triple, Assertion::and(kept))?, rest.after(1))?);
        glue(goal, &steps)
    }
}
