//! The verifier's moves, one at a time, for tactics.
//!
//! A tactic shows what is left as goals, so each move here stops after one step, and changes as
//! little of the user's assertions as it can.

use super::contracts::{Contract, as_call};
use super::forward::{Finish, Plan, Rest};
use super::loops::{LoopRule, skeleton};
use super::obligation::{Kind, Located, Obligation};
use super::recursion::{Opening, Specification};
use super::state::{State, Store};
use super::tail_calls::LoopContract;
use super::{Knowledge, Policy, Sizes, Verifier, calls, functions_of, with_verifier};
use crate::budget::Budget;
use crate::calculus::matching::Instance;
use crate::calculus::{triple, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Function, Measure, Program, Subst, Term, Var};
use crate::prover::symbolic::{
    self, Atom, Clause, Heap, Names, glue, is_recursive, readable_names,
};
use crate::rules::{Failure, Heaplet, Proved, all_of, exists_all, same_term, star_of, witnesses};

/// For one question that only guides a tactic.
const GLANCE: u64 = 200_000;

/// The first of the `addresses` that is `e` by the facts, and `⊢ facts -> address = e`.
pub fn cell_among(
    facts: Vec<Assertion>,
    addresses: &[Term],
    e: Term,
    budget: &Budget,
) -> Proved<Option<(usize, Theorem)>> {
    let known = Assertion::and(facts.iter().copied());
    let atoms = addresses.iter().map(|address| Atom::cell(*address, Term::num(0))).collect();
    let clause = Clause { pure: facts, atoms, ..Clause::default() };
    let find = |it: &mut Verifier| {
        let heap = it.entailer.extend(&Heap::default(), &clause)?;
        let cell = it.entailer.cell_at(&heap, e)?.ok_or(Failure::Stuck(known))?;
        Ok((cell, it.entailer.solver(known.implies(Assertion::equal(addresses[cell], e)))?))
    };
    with_verifier(Assertion::truth(true), Knowledge::NONE, budget, |it, _| it.trial(GLANCE, find))
}

/// `⊢ {pre} S {q}`, for a look-up, a mutation or a disposal of `pre`'s factor at index `cell`, which
/// names its value. `q` is `pre` with that one change.
pub fn access(pre: Assertion, cell: usize, instruction: Program, budget: &Budget) -> Proved {
    let overwritten = instruction.assigns().iter().filter(|x| pre.mentions(*x));
    let old = |x: Var| (x, x.fresh(|y| pre.mentions(y) || instruction.mentions(y)));
    let old: Vec<(Var, Var)> = overwritten.map(old).collect();
    let store = Store(old.iter().map(|(x, y)| (*x, y.term())).collect());
    let heaplet = Heaplet::of(store.reading(pre));
    let (facts, factors) = (Assertion::and(heaplet.pure.iter().copied()), heaplet.factors());
    // The other factors are not looked into, so they come out as they went in.
    let closed = |parts: &[Assertion]| {
        let p = Assertion::star(parts.iter().copied());
        (!parts.is_empty())
            .then(|| Atom::new(symbolic::Kind::Other(p), p.free().iter().map(Var::term)))
    };
    let atoms =
        [closed(&factors[..cell]), Some(Atom::of(factors[cell])), closed(&factors[cell + 1..])];
    let clause = Clause { atoms: atoms.into_iter().flatten().collect(), ..Clause::default() };
    with_verifier(Assertion::truth(true), Knowledge::NONE, budget, |it, _| {
        let heap = it.entailer.extend(&Heap::default(), &clause)?;
        let mut state = State { context: facts, store: store.clone(), heap };
        let proved = it.advance(&mut state, instruction, &|_| true)?.ok_or(Failure::Stuck(pre))?;
        let after = [facts, state.heap.formula()].into_iter().chain(state.store.equations());
        let (after, names) = (all_of(after), old.iter().map(|it| it.1).collect::<Vec<_>>());
        let post = exists_all(&names, after);
        let hidden = witnesses(post, &names.iter().map(|y| y.term()).collect::<Vec<_>>())?;
        let proved = weaken_post(&proved, &glue(state.formula().implies(post), &[hidden])?)?;
        let goal = triple(pre, instruction, post);
        let given = Assertion::and(store.equations()).implies(goal);
        let general = glue(given, &[proved, store.read(pre)?])?;
        let back: Vec<(Var, Term)> = old.iter().map(|(x, y)| (*y, x.term())).collect();
        let mut steps = vec![general.substitute(&back)?];
        for (_, x) in back {
            steps.push(same_term(x)?);
        }
        glue(goal, &steps)
    })
}

/// Where one statement leads.
pub struct Progress {
    /// `⊢ context && pre -> [S]post`. It assumes the rest.
    pub theorem: Theorem,
    /// `state -> (context -> post)`, for each state after the statement.
    pub reached: Vec<Assertion>,
    pub open: Vec<Obligation>,
}

/// The contracts among the `hypotheses`, and then those of the plan.
fn with_hypotheses(hypotheses: &[Assertion], plan: Plan) -> Proved<Vec<Contract>> {
    let mut contracts = Vec::new();
    for fact in hypotheses {
        contracts.extend(Contract::of_hypothesis(*fact)?);
    }
    contracts.extend_from_slice(plan.contracts);
    Ok(contracts)
}

/// Runs one statement by whatever moves it takes. The `context` is hypotheses that are triples, and
/// that the statement leaves alone.
pub fn run(
    context: &[Assertion],
    (pre, statement, post): (Assertion, Program, Assertion),
    knowledge: Knowledge,
    budget: &Budget,
) -> Proved<Progress> {
    let known = all_of(context.iter().copied());
    with_verifier(triple(all_of([known, pre]), statement, post), knowledge, budget, |it, rest| {
        let contracts = with_hypotheses(context, rest.plan)?;
        let plan = Plan { context: known, contracts: &contracts, ..rest.plan };
        let steps = Located::root(statement);
        let rest = Rest { steps: &steps, post, finish: Finish::Collect, path: None, plan };
        let (mut theorem, mut reached) = (it.begin(pre, rest)?, Vec::new());
        for state in std::mem::take(&mut it.reached) {
            let (goal, assumed) = it.presented(&state, known.implies(post))?;
            theorem = theorem.discharge(&glue(state.formula().implies(post), &[assumed])?)?;
            reached.push(goal);
        }
        Ok(Progress { theorem, reached, open: std::mem::take(&mut it.open) })
    })
}

/// The triples about exactly this call, `alloc` or `dispose(a, n)`, the likeliest first. `old` has
/// the value of each variable that it both reads and assigns.
pub fn contracts_at(
    context: &[Assertion],
    step: Program,
    old: &[(Var, Term)],
    knowledge: Knowledge,
    budget: &Budget,
) -> Proved<Vec<Instance>> {
    let Some(call) = as_call(step) else { return Ok(vec![calls::small_axiom(step)?]) };
    with_verifier(Assertion::modal(step, Assertion::truth(true)), knowledge, budget, |it, rest| {
        let contracts = with_hypotheses(context, rest.plan)?;
        let state = State {
            context: Assertion::truth(true),
            store: Store(old.to_vec()),
            heap: Heap::default(),
        };
        let plan = Plan { contracts: &contracts, ..rest.plan };
        it.contracts_of(&state, call, Rest { plan, ..rest })
    })
}

/// `⊢ goal`, if every obligation on the way is easy.
pub fn readily(goal: Assertion, knowledge: Knowledge, budget: &Budget) -> Proved {
    with_verifier(goal, knowledge, budget, |it, rest| {
        glue(goal, &[it.implies(Assertion::truth(true), goal, rest.under(Policy::Guess))?])
    })
}

/// What an invariant or an `assert` seems to leave of `pre`'s heap. It is only a proposal.
pub fn frame_beside(
    pre: Assertion,
    wanted: Assertion,
    budget: &Budget,
) -> Proved<Option<Assertion>> {
    let heaplet = Heaplet::of(pre);
    if wanted.is_pure() {
        return Ok(Some(heaplet.heap()).filter(|heap| *heap != Assertion::truth(true)));
    }
    let with = |factors: &[Assertion]| heaplet.with_heap(star_of(factors.iter().copied()));
    with_verifier(pre.implies(wanted), Knowledge::NONE, budget, |it, rest| {
        let (mut needed, mut aside) = (heaplet.factors(), Vec::new());
        let pattern = if it.is_found(pre, wanted)? { wanted } else { skeleton(wanted) };
        // The verifier would write these factors out, so it gets only those that it needs.
        for index in (0..needed.len()).rev() {
            let stays_whole = match needed[index].form() {
                Form::PointsTo(_, value) => value.is_some(),
                Form::Call(r, _) => r.is_abstract() || is_recursive(*r),
                _ => false,
            };
            let others = [&needed[..index], &needed[index + 1..]].concat();
            if !stays_whole && it.is_found(with(&others), pattern)? {
                aside.insert(0, needed.remove(index));
            }
        }
        let need = rest.under(Policy::Explore).need(Kind::Assertion, None, wanted);
        if let [heap] = &it.heaps(with(&needed))?[..] {
            let state = State {
                context: Assertion::truth(true),
                store: Store::default(),
                heap: heap.clone(),
            };
            aside.splice(0..0, it.cut(&state, wanted, need)?.frame.map(without_made_variables));
        }
        Ok((!aside.is_empty()).then(|| star_of(aside)))
    })
}

/// `p`, with `exists` for the variables that the search made.
fn without_made_variables(p: Assertion) -> Assertion {
    let names = readable_names(p);
    let vars: Vec<Var> = names.iter().filter_map(|(_, name)| name.as_var()).collect();
    exists_all(&vars, Subst::new(names).assertion(p))
}

impl Verifier<'_> {
    /// The possible cases of `p`.
    fn heaps(&mut self, p: Assertion) -> Proved<Vec<Heap>> {
        let mut heaps = self.entailer.cases(&Heap::empty(Names::avoiding(p.free())), p)?.heaps;
        heaps.retain(|heap| !heap.absurd);
        Ok(heaps)
    }

    /// Whether a part of the heap is seen to satisfy `wanted`, in each case of `pre`.
    fn is_found(&mut self, pre: Assertion, wanted: Assertion) -> Proved<bool> {
        for heap in self.heaps(pre)? {
            if self.trial(GLANCE, |it| it.entailer.frame(&heap, wanted, &[]))?.flatten().is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The rules that take a measure. Each is told what to assume by a closure, which makes the goals.
pub struct Measuring<'m> {
    /// The functions in scope. One that is a size is used as such, since a goal can then name it.
    pub functions: Vec<Function>,
    pub budget: &'m Budget,
}

impl Measuring<'_> {
    fn with<T>(
        &self,
        topic: Assertion,
        work: impl FnOnce(&mut Verifier, Rest) -> Proved<T>,
    ) -> Proved<T> {
        with_verifier(topic, Knowledge::NONE, self.budget, |it, rest| {
            it.sizes = Sizes::new([functions_of(topic), self.functions.clone()].concat());
            work(it, rest)
        })
    }

    /// `⊢ {facts && own * frame} loop {own * frame && !guard}`, given the body's triple under `facts`.
    pub fn ending_loop(
        &self,
        program: Program,
        facts: Assertion,
        (own, frame): (Assertion, Option<Assertion>),
        measure: &[Measure],
        body: impl FnOnce(&LoopRule) -> Proved,
    ) -> Proved {
        let topic = Assertion::and([own].into_iter().chain(frame));
        self.with(topic, |it, rest| {
            let rest = Rest { steps: &Located::root(program), ..rest };
            it.descend_by((own, frame), facts, measure, rest, |_, rule| {
                rule.conclude(facts, &body(rule)?, self.budget)
            })
        })
    }

    /// `⊢ context -> specification` for each, given the triples of their bodies. Partial ones have
    /// no `measures`.
    pub fn recursion(
        &self,
        all: &[Specification],
        measures: &[Vec<Measure>],
        context: Assertion,
        bodies: impl FnOnce(&Opening) -> Proved<Vec<Theorem>>,
    ) -> Proved<Vec<Theorem>> {
        let conclude = |opening: &Opening| opening.conclude(&bodies(opening)?, self.budget);
        if measures.is_empty() {
            return conclude(&Opening::new(all, &[], context)?);
        }
        self.with(Assertion::and(all.iter().map(Specification::formula)), |it, _| {
            it.by_ranking(all, measures, context, |_, _, opening| conclude(opening))
        })
    }

    /// `⊢ context -> {pre} loop {post}`, given its exit and one round.
    pub fn loop_contract(
        &self,
        context: Assertion,
        (pre, program, post): (Assertion, Program, Assertion),
        measure: &[Measure],
        cases: impl FnOnce(&LoopContract) -> Proved<[Theorem; 2]>,
    ) -> Proved {
        let goal = context.implies(triple(pre, program, post));
        self.with(Assertion::and([pre, post]), |it, _| {
            let taken = |x: Var| goal.mentions(x) || program.assigns().contains(x);
            let ranking = it.ranking(pre, measure, &taken)?;
            let contract =
                LoopContract::new(context, (ranking.core, program, post), &ranking.terms)?;
            let proved = contract.conclude(&cases(&contract)?, self.budget)?;
            let open = ranking.core.implies(context.implies(Assertion::modal(program, post)));
            let open = glue(open, &[proved])?;
            let closed = ranking.vars.iter().rev().try_fold(open, |it, x| it.exists_elim(*x))?;
            glue(goal, &[it.converts(pre, ranking.formula())?, closed])
        })
    }
}
