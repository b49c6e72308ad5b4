//! Proofs about programs. Untrusted: every result goes through the kernel.
//!
//! The verifier runs a program forwards on a symbolic heap. Its moves are few: bring out a cell, run
//! an instruction, join branches, enter a loop, use a contract. What a move needs of the state is an
//! [`Obligation`], which goes to the prover at once. One that resists is assumed and reported, with
//! its kind and its place in the source, and the run goes on.

mod arrays;
mod calls;
mod contracts;
mod counting;
mod findings;
mod forward;
mod goals;
mod inference;
mod instructions;
mod join;
mod loops;
mod measures;
mod obligation;
mod proving;
mod readings;
mod recursion;
mod state;
pub mod stepping;
mod tail_calls;
#[cfg(test)]
mod tests;
mod wands;
mod well_founded;

use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::calls::at_call;
pub use self::contracts::{Contract, as_partial, beside_frame};
pub use self::findings::{Finding, Hints, Proposal, hints_for, with_hints};
use self::forward::{Finish, Loops, Plan, Rest};
pub use self::loops::{LoopRule, beside};
pub use self::measures::{
    Sizes, of_loop as measures_of_loop, of_recursion as measures_of_recursion,
};
pub use self::obligation::{Kind, Obligation, Occurrence, Turn};
pub use self::recursion::{Opening, Specification};
use self::state::State;
pub use self::tail_calls::LoopContract;
pub use self::wands::by_contract;
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{
    Assertion, Command, Form, Function, Op, Predicate, Procedure, Program, Term, Var,
};
use crate::prover::symbolic::{Entailer, glue};
use crate::prover::{self, Verdict};
use crate::rules::{Failure, Proved, subterms};

/// What becomes of an obligation that is not proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Policy {
    /// It is assumed, and reported.
    Report,
    /// The attempt fails.
    Insist,
    /// The attempt fails, and soon, since it rests on a guess.
    Guess,
    /// It is assumed without a try. The run is only to see which states there are.
    Explore,
}

impl Policy {
    /// For an attempt that has an alternative.
    fn strict(self) -> Self {
        if self == Self::Report { Self::Insist } else { self }
    }
}

struct Verifier<'a> {
    entailer: Entailer<'a>,
    sizes: Sizes,
    operations: Vec<Function>,
    structures: Vec<Predicate>,
    effort: u64,
    /// Whether the last question to the prover used up its steps.
    ran_out: bool,
    open: Vec<Obligation>,
    findings: Vec<Finding>,
    /// The states in which runs that only collect them have ended.
    reached: Vec<State>,
    /// For a partial contract, its total version if one was proved.
    total_contracts: FxHashMap<Assertion, Option<Contract>>,
    doubt: proving::Doubt,
}

/// A proof of the goal that assumes the goals of some obligations.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub theorem: Theorem,
    pub open: Vec<Obligation>,
    pub findings: Vec<Finding>,
}

/// What `auto` found out about a goal.
#[derive(Clone, Debug)]
pub struct Report {
    pub verdict: Verdict,
    /// How far the goal's programs could be run, if it has any.
    pub attempt: Option<Attempt>,
}

/// The lemmas that a proof may use.
#[derive(Clone, Copy)]
pub struct Knowledge<'k> {
    /// Those that the user named. Their free variables may be instantiated.
    pub hints: &'k [Theorem],
    /// The theorems in scope that are contracts of a procedure.
    pub contracts: &'k dyn Fn(Procedure) -> Vec<Theorem>,
    /// Those of the imported library, which are looked at before a lemma is conjectured.
    pub library: prover::Shelf<'k>,
    /// The functions in scope that may join two values of a sort, or cut one. An invariant may need one.
    pub operations: &'k [Function],
    /// The predicates in scope that describe a heap. An invariant may need one of those too.
    pub structures: &'k [Predicate],
    /// Whether the findings will be shown, and so are worth simplifying.
    pub is_for_reading: bool,
    /// How many times the usual number of steps one obligation may take.
    pub effort: u64,
}

impl Knowledge<'_> {
    pub const NONE: Knowledge<'static> = Knowledge {
        hints: &[],
        contracts: &|_| Vec::new(),
        library: &|_| Vec::new(),
        operations: &[],
        structures: &[],
        is_for_reading: false,
        effort: 1,
    };
}

/// The programs of a goal's modalities.
fn programs(goal: Assertion) -> Vec<Program> {
    let (mut pending, mut seen, mut found) = (vec![goal], FxHashSet::default(), Vec::new());
    while let Some(p) = pending.pop() {
        if p.has_modality() && seen.insert(p) {
            found.extend(if let Form::Modal(program, _) = p.form() {
                Some(*program)
            } else {
                None
            });
            pending.extend(p.split().into_iter().flat_map(|(_, parts)| parts));
        }
    }
    found
}

/// The contracts of what the goal calls, and of what is called by the bodies that may be run: those
/// without a contract, and those that the goal itself may be a contract of.
fn contracts_for(goal: Assertion, knowledge: Knowledge) -> Proved<(Vec<Contract>, Vec<Program>)> {
    let mut all = Vec::new();
    for hint in knowledge.hints {
        all.extend(Contract::of_lemma(hint)?);
    }
    let (mut code, mut seen, named) = (programs(goal), FxHashSet::default(), all.len());
    let subjects: Vec<Procedure> =
        code.iter().filter_map(|it| contracts::as_call(*it)).map(|it| it.procedure).collect();
    let total = code.iter().any(|program| program.has_total());
    let mut next = 0;
    while let Some(program) = code.get(next).copied() {
        next += 1;
        for f in program.has_call().then(|| program.callees()).into_iter().flatten() {
            if !seen.insert(f) {
                continue;
            }
            let mut own = Vec::new();
            for lemma in (knowledge.contracts)(f) {
                own.extend(Contract::of_lemma(&lemma)?.into_iter().filter(|it| it.is_about(f)));
            }
            let is_enough = own.iter().any(|it| !total || it.program.has_total());
            code.extend(f.body().filter(|_| !is_enough || subjects.contains(&f)));
            all.extend(own);
        }
    }
    all[named..].sort_by_cached_key(Contract::rank);
    Ok((all, code))
}

/// The invariants and assertions that are written in a program.
fn hints_in(program: Program, found: &mut Vec<Assertion>) {
    program.map_invariants(&mut |p| {
        found.push(p);
        Some(p)
    });
}

fn functions_of(p: Assertion) -> Vec<Function> {
    let (mut pending, mut seen, mut terms) = (vec![p], FxHashSet::default(), Vec::new());
    while let Some(p) = pending.pop() {
        if seen.insert(p) {
            terms.extend(p.terms());
            pending.extend(p.split().into_iter().flat_map(|(_, parts)| parts));
        }
    }
    let function = |term: Term| match term.as_app()? {
        (Op::Function(f), _) => Some(f),
        _ => None,
    };
    subterms(&terms).into_iter().filter_map(function).collect()
}

/// Runs `work` with a verifier for `goal`, and with nothing left to run.
fn with_verifier<T>(
    goal: Assertion,
    knowledge: Knowledge,
    budget: &Budget,
    work: impl FnOnce(&mut Verifier, Rest) -> Proved<T>,
) -> Proved<T> {
    let (contracts, code) = contracts_for(goal, knowledge)?;
    let mut topics = vec![goal];
    code.iter().for_each(|program| hints_in(*program, &mut topics));
    topics.extend(contracts.iter().filter_map(|it| it.lemma.as_ref()).map(Theorem::statement));
    // Joining two segments takes the operation on their contents, which the goal need not name.
    let sorts: Vec<_> = topics.iter().flat_map(|p| p.free().iter().map(Var::sort)).collect();
    for f in knowledge.operations.iter().filter(|f| goal.has_loop() && sorts.contains(&f.result()))
    {
        let x = Var::new("x", f.result()).term();
        topics.push(Assertion::equal(f.apply([x, x]), x));
    }
    let topic = Assertion::and(topics);
    let library = prover::relevant(topic, knowledge.library);
    let mut verifier = Verifier {
        entailer: Entailer::new(topic, knowledge.hints, &library, budget)?,
        sizes: Sizes::new(functions_of(topic)),
        operations: knowledge.operations.to_vec(),
        structures: knowledge.structures.to_vec(),
        effort: knowledge.effort,
        ran_out: false,
        open: Vec::new(),
        findings: Vec::new(),
        reached: Vec::new(),
        total_contracts: FxHashMap::default(),
        doubt: proving::Doubt::Over,
    };
    let context = Assertion::truth(true);
    let plan = Plan {
        policy: Policy::Report,
        joins: false,
        loops: Loops::Inferred,
        is_frugal: knowledge.is_for_reading,
        cuts_at_assertions: true,
        choice: 0,
        context,
        contracts: &contracts,
    };
    let finish = Finish::Prove { kind: Kind::Postcondition, at: None, written: goal };
    let result = work(&mut verifier, Rest { steps: &[], post: goal, finish, path: None, plan });
    // A script cannot name the copies that count cells.
    prover::forget_lemmas(|it| it.calls().iter().any(|(r, _)| verifier.sizes.cells.is_copy(*r)));
    result
}

/// Proves what it can of the triples in `goal`, and leaves the rest open.
pub fn verify(goal: Assertion, knowledge: Knowledge, budget: &Budget) -> Proved<Attempt> {
    verify_with(goal, knowledge, (Policy::Report, Loops::Inferred), budget)
}

fn verify_with(
    goal: Assertion,
    knowledge: Knowledge,
    (policy, loops): (Policy, Loops),
    budget: &Budget,
) -> Proved<Attempt> {
    with_verifier(goal, knowledge, budget, |it, rest| {
        if policy == Policy::Report {
            it.doubt = proving::Doubt::Untested(goal);
        }
        let rest = Rest { plan: Plan { policy, loops, ..rest.plan }, ..rest };
        let theorem = glue(goal, &[it.implies(Assertion::truth(true), goal, rest)?])?;
        Ok(Attempt { theorem, open: take(&mut it.open), findings: take(&mut it.findings) })
    })
}

/// Whether more facts in the written invariants might close the obligation.
fn wants_more_facts(open: &Obligation) -> bool {
    open.path.iter().any(|turn| {
        matches!(turn.at.program.command(), Command::While(_, marks, _) if marks.invariant.is_some())
    })
}

/// Whether the goal is one triple, under any hypotheses, about instructions that a program may have.
fn is_plain_triple(mut goal: Assertion) -> bool {
    while let Form::Implies(_, q) = *goal.form() {
        goal = q;
    }
    matches!(goal.form(), Form::Modal(program, _) if !matches!(program.command(), Command::Update(..) | Command::Clear(_)))
}

/// Proves or refutes any goal. Programs go to the verifier first, and all else to the prover.
pub fn decide(goal: Assertion, knowledge: Knowledge, budget: &Budget) -> Report {
    let whole = |budget: &Budget| {
        prover::decide_with(
            goal,
            knowledge.hints,
            &prover::relevant(goal, knowledge.library),
            budget,
        )
    };
    if !goal.is_well_formed() || !goals::has_triple(goal) {
        return Report { verdict: whole(budget), attempt: None };
    }
    // Without loops and calls, a program is only a formula, which the solver may decide.
    let is_formula = programs(goal)
        .iter()
        .all(|it| !it.has_loop() && !it.has_call() && *it == it.without_hints());
    if is_formula && !is_plain_triple(goal) {
        match budget.share(budget.left() / 64, whole) {
            Verdict::Unknown { .. } => {}
            verdict => return Report { verdict, attempt: None },
        }
    }
    let steps = budget.left() - budget.left() / if is_formula { 2 } else { 8 };
    let attempt = match budget.share(steps, |part| verify(goal, knowledge, part)) {
        Ok(attempt) if attempt.open.is_empty() => {
            return Report {
                verdict: Verdict::Proved(attempt.theorem.clone()),
                attempt: Some(attempt),
            };
        }
        Err(Failure::Stopped(Stop::Interrupted)) => {
            return Report { verdict: Verdict::Interrupted, attempt: None };
        }
        result => result.ok(),
    };
    let again =
        |part: &Budget| verify_with(goal, knowledge, (Policy::Insist, Loops::Strengthened), part);
    if attempt.as_ref().is_some_and(|it| it.open.iter().all(wants_more_facts))
        && let Ok(better) = budget.share(budget.left() / 2, again)
    {
        return Report { verdict: Verdict::Proved(better.theorem.clone()), attempt: Some(better) };
    }
    let verdict = match is_formula {
        true => whole(budget),
        false => (budget.share(proving::LAST_TESTING_STEPS, |part| prover::disprove(goal, part)))
            .map_or(Verdict::Unknown { stuck: goal }, Verdict::Refuted),
    };
    Report { attempt: attempt.filter(|_| !matches!(verdict, Verdict::Proved(_))), verdict }
}
