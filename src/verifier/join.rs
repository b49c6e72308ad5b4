//! One state for both branches of a conditional, so that conditionals in a row add up and do not
//! multiply. Each value on which the branches differ gets a variable, and a disjunction says what
//! those are in either case.

use super::Verifier;
use super::contracts::as_call;
use super::forward::Rest;
use super::goals::{FEW_CONDITIONALS, conditionals};
use super::state::{Liveness, State, Store};
use crate::calculus::{compose, triple, triple_parts, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Program, Rel, Sort, Term, Var};
use crate::prover::symbolic::{Atom, Fact, Kind, glue};
use crate::rules::{Proved, by_ring, exists_all, same_term, witnesses};

/// For describing the ends of two branches as one.
const STEPS_TO_INFER: u64 = 300_000;

/// Where some instructions lead, if that is one state.
pub struct Run {
    /// `⊢ {before} instructions {exists vars. state}`.
    triple: Theorem,
    vars: Vec<Var>,
    pub state: State,
}

impl Run {
    /// The triple, and what `⊢ state -> q` says about its postcondition.
    pub fn before(self, rest: &Theorem) -> Proved<(Theorem, Theorem)> {
        let closed = self.vars.iter().rev().try_fold(rest.clone(), |it, x| it.exists_elim(*x))?;
        Ok((self.triple, closed))
    }
}

/// The variables that stand for the values on which two branches differ.
struct Differences(Vec<(Var, [Term; 2])>);

impl Differences {
    fn merge(&mut self, state: &mut State, like: Var, values: [Term; 2]) -> Term {
        if values[0] == values[1] {
            return values[0];
        }
        let x = state.heap.names.fresh(like);
        self.0.push((x, values));
        x.term()
    }

    /// The comparisons of a variable with one of its values that plainly hold in both cases. The
    /// solver would otherwise have to try every path to bound a counter or a maximum.
    fn bounds(&self, runs: &[Run]) -> Vec<Assertion> {
        let mut bounds = Vec::new();
        for (x, values) in self.0.iter().filter(|(_, values)| values[0].sort() == Sort::Int) {
            let holds = |bound: &Assertion| {
                runs.iter().map(|run| &run.state.heap.facts).zip(values).all(|(facts, value)| {
                    let fact = facts.normal_fact(Fact::of(bound.subst(*x, *value)));
                    facts.decide_normal(fact) == Some(true)
                })
            };
            let compare =
                |value| [Rel::Le, Rel::Ge].map(|rel| Assertion::compare(rel, x.term(), value));
            bounds.extend(values.iter().copied().flat_map(compare).filter(holds));
        }
        bounds
    }
}

impl Verifier<'_> {
    /// `⊢ state -> rest`, going on from one state after the conditional that comes first, and after
    /// as many more steps as lead to one.
    pub(super) fn by_joining(&mut self, state: &State, rest: Rest) -> Proved<Option<Theorem>> {
        if !rest.plan.joins {
            return Ok(None);
        }
        // A proved triple may be about the next steps.
        let has_triples = rest.plan.contracts.iter().any(|it| as_call(it.program).is_none());
        let steps: Vec<Program> = rest.steps.iter().map(|it| it.at.program).collect();
        let (mut runs, mut reached) = (Vec::new(), state.clone());
        let liveness = Liveness::of(steps.iter().copied());
        for (index, step) in steps.iter().enumerate().take(if has_triples { 1 } else { usize::MAX })
        {
            let live = |x: Var| rest.post.mentions(x) || liveness.is_read_after(index, x);
            let Some(run) = self.one_step(reached.clone(), *step, &live)? else { break };
            reached = run.state.clone();
            runs.push(run);
        }
        if runs.is_empty() {
            return self.by_inferred_join(state, rest);
        }
        learn_since(&mut reached, state.heap.stated.len());
        let mut proof = self.proceed(reached, rest.after(runs.len()))?;
        for (index, run) in runs.into_iter().enumerate().rev() {
            let (triple, later) = run.before(&proof)?;
            proof = rest.after(index + 1).following(&triple, &later)?;
        }
        Ok(Some(proof))
    }

    /// For branches that leave different heaps. What this forgets may be needed later, so it is done
    /// only where it spares the run many paths.
    fn by_inferred_join(&mut self, state: &State, rest: Rest) -> Proved<Option<Theorem>> {
        let next = rest.after(1);
        if next.program().map_or(0, conditionals) < FEW_CONDITIONALS {
            return Ok(None);
        }
        let triple = self.trial(STEPS_TO_INFER, |it| it.inferred_join(state, rest))?;
        triple.flatten().map(|triple| self.resume(&triple, next)).transpose()
    }

    fn one_step(
        &mut self,
        mut state: State,
        step: Program,
        live: &dyn Fn(Var) -> bool,
    ) -> Proved<Option<Run>> {
        match self.advance(&mut state, step, live)? {
            Some(triple) => Ok(Some(Run { triple, vars: Vec::new(), state })),
            None => self.join(&state, step, live),
        }
    }

    /// `None` unless both branches can be taken, and both run on the cells at hand and keep them.
    pub fn join(
        &mut self,
        state: &State,
        conditional: Program,
        live: &dyn Fn(Var) -> bool,
    ) -> Proved<Option<Run>> {
        let Command::If(b, then, otherwise) = *conditional.command() else { return Ok(None) };
        let (mut merged, mut runs) = (state.clone(), Vec::new());
        for (guard, branch) in [(b, then), (!b, otherwise)] {
            let heap = self.entailer.suppose(&merged.heap, Fact::of(state.store.reading(guard)))?;
            if heap.absurd || !heap.reasons.is_empty() {
                return Ok(None);
            }
            let start = state.with_heap(heap);
            let Some(run) = self.through(start, branch.steps(), live)? else { return Ok(None) };
            if run.state.heap.slots.len() != state.heap.slots.len() {
                return Ok(None);
            }
            merged.heap.names = run.state.heap.names;
            runs.push(run);
        }
        let differences = merge(&mut merged, &runs[0].state, &runs[1].state);
        let case = |(side, run): (usize, &Run)| {
            let learnt = run.state.heap.stated.iter().skip(state.heap.stated.len()).copied();
            let values = differences.0.iter().map(|(x, it)| Assertion::equal(x.term(), it[side]));
            Assertion::and(learnt.chain(values))
        };
        let bounds = differences.bounds(&runs);
        merged.heap.stated.extend(&bounds);
        merged.heap.stated.push(Assertion::or(runs.iter().enumerate().map(case)));
        let inner: Vec<Var> = runs.iter().flat_map(|run| run.vars.iter().copied()).collect();
        let vars: Vec<Var> =
            inner.iter().copied().chain(differences.0.iter().map(|it| it.0)).collect();
        let post = exists_all(&vars, merged.formula());
        let mut steps = vec![Theorem::execute(conditional, post)?, state.store.read(b)?];
        for (side, run) in runs.into_iter().enumerate() {
            let values = differences.0.iter().map(|(x, it)| (*x, it[side]));
            let terms: Vec<Term> =
                inner.iter().map(|x| x.term()).chain(values.clone().map(|it| it.1)).collect();
            let mut links = vec![witnesses(post, &terms)?];
            for (x, value) in values {
                links.push(same_term(value)?);
                for bound in bounds.iter().filter(|bound| bound.mentions(x)) {
                    let bound = bound.subst(x, value);
                    links.push(by_ring(bound).or_else(|_| {
                        let mut known = run.state.heap.stated.clone();
                        known.retain(|fact| fact.free().common(bound.free()).is_some());
                        self.entailer.solver(Assertion::and(known).implies(bound))
                    })?);
                }
            }
            let reached = glue(run.state.formula().implies(post), &links)?;
            let (triple, reached) = run.before(&reached)?;
            steps.push(weaken_post(&triple, &reached)?);
        }
        let triple = glue(triple(state.formula(), conditional, post), &steps)?;
        Ok(Some(Run { triple, vars, state: merged }))
    }

    /// Runs the steps of one branch.
    fn through(
        &mut self,
        mut state: State,
        steps: &[Program],
        live_after: &dyn Fn(Var) -> bool,
    ) -> Proved<Option<Run>> {
        let (liveness, mut runs) = (Liveness::of(steps.iter().copied()), Vec::new());
        for (index, step) in steps.iter().enumerate() {
            let live = |x: Var| live_after(x) || liveness.is_read_after(index, x);
            let known = state.heap.stated.len();
            let Some(mut run) = self.one_step(state, *step, &live)? else { return Ok(None) };
            learn_since(&mut run.state, known);
            state = run.state.clone();
            runs.push(run);
        }
        let Some(last) = runs.pop() else { return Ok(None) };
        runs.into_iter().rev().try_fold(last, |later, first| sequence(first, later)).map(Some)
    }
}

/// A join only states what it finds. That defines new variables, so it cannot make a state absurd,
/// and to ask the solver so after each would cost far more than the joins.
fn learn_since(state: &mut State, known: usize) {
    let heap = &mut state.heap;
    heap.facts.assume(heap.stated.iter().skip(known).map(|fact| Fact::of(*fact)));
}

/// Gives `merged` the values of two states that have the same atoms but for the cells' contents.
fn merge(merged: &mut State, first: &State, second: &State) -> Differences {
    let (mut differences, mut store) = (Differences(Vec::new()), Vec::new());
    // A variable that only one branch has an equation for is assigned before it is next read.
    for (x, a) in &first.store.0 {
        if let Some((_, b)) = second.store.0.iter().find(|(y, _)| x == y) {
            store.push((*x, differences.merge(merged, *x, [*a, *b])));
        }
    }
    merged.store = Store(store);
    for (index, (a, b)) in first.heap.atoms().zip(second.heap.atoms()).enumerate() {
        if a.kind == Kind::Cell && a != b {
            let value = differences.merge(merged, Var::new("v", Sort::Int), [a.args[1], b.args[1]]);
            merged.heap.slots[index].atom = Atom::cell(a.args[0], value);
        }
    }
    differences
}

fn sequence(first: Run, later: Run) -> Proved<Run> {
    let post = exists_all(&first.vars, triple_parts(&later.triple)?.2);
    let terms: Vec<Term> = first.vars.iter().map(|x| x.term()).collect();
    let vars = [&first.vars[..], &later.vars].concat();
    let (triple, rest) = first.before(&weaken_post(&later.triple, &witnesses(post, &terms)?)?)?;
    Ok(Run { triple: compose(&triple, &rest)?, vars, state: later.state })
}
