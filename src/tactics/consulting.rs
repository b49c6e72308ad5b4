//! Putting questions about a goal to the verifier, and taking its answers as goals.

use super::automation::{general_facts, search};
use super::error::Attempt;
use super::goal::{Goal, Outcome, Refinement};
use super::hoare::stable;
use super::proof::Run;
use super::render::as_statement;
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Program, Statement, Term, Var};
use crate::prover;
use crate::rules::{
    Failure, Proved, all_of, as_always, conjuncts, replace_variable, same_term, taut,
};
use crate::verifier::stepping::{self, Progress};
use crate::verifier::{Contract, Kind, Knowledge, Obligation};

/// For a question that a tactic asks on its way. The user is waiting for the next goal.
const STEPS: u64 = prover::STEPS / 5;
/// For a counterexample that only guides a tactic. Those that matter are small.
const REFUTING_STEPS: u64 = 200_000;

/// The verifier's answer, with what `auto` would know at this goal. `None` if it has none.
pub(super) fn consult<T>(
    goal: &Goal,
    run: &Run,
    question: impl FnOnce(Knowledge, &Budget) -> Proved<T>,
) -> Attempt<Option<T>> {
    let hints = general_facts(goal)?;
    match search(run, STEPS, |budget| run.with_knowledge(&hints, |it| question(it, budget)))? {
        Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
        answer => Ok(answer.ok()),
    }
}

/// Drops the contracts among the hypotheses, if no program is left to use them.
pub(super) fn without_idle_contracts(goal: &Goal) -> Outcome {
    let is_contract =
        |fact| as_always(fact).is_some_and(|it| Contract::subjects(it).next().is_some());
    let mut next = goal.clone();
    if !goal.target.assertion().has_modality() {
        next.hypotheses.retain(|it| !is_contract(it.fact));
    }
    if next == *goal { goal.keep() } else { goal.reduce(vec![next], &[]) }
}

/// Closes the goal if that is easy, and otherwise keeps it.
pub(super) fn close_if_easy(goal: &Goal, run: &Run) -> Outcome {
    goal.close_if_evident()?.each(without_idle_contracts)?.each(|goal| {
        let proof = consult(goal, run, |known, it| stepping::readily(goal.assertion(), known, it))?;
        proof.map_or_else(|| goal.keep(), |proof| Ok(Refinement::closed(proof)))
    })
}

pub(super) fn is_refuted(goal: &Goal, run: &Run) -> Attempt<bool> {
    search(run, REFUTING_STEPS, |budget| prover::disprove(goal.assertion(), budget).is_some())
}

/// The hypotheses that are triples, and that the program leaves alone.
pub(super) fn assumed_contracts(goal: &Goal, program: Program) -> Attempt<Vec<Assertion>> {
    let mut all = Vec::new();
    for fact in goal.facts().filter(|fact| as_always(*fact).is_some() && stable(*fact, program)) {
        all.extend(Contract::of_hypothesis(fact)?.map(|_| fact));
    }
    Ok(all)
}

/// Says what is given about some variables of a triple in terms of new ones, which are equal to them
/// now and stay as they are. Returns those too.
pub(super) fn remember(goal: &Goal, vars: &[Var]) -> Attempt<(Refinement, Vec<(Var, Term)>)> {
    let (mut state, mut old) = (goal.keep()?, Vec::new());
    for x in vars {
        state = state.each(|goal| {
            let (y, p) = (x.fresh(goal.taken()), goal.expect_triple()?.0);
            let equation = Assertion::equal(x.term(), y.term());
            let mut next = goal.gather(|_| true).with_left(p.subst(*x, y.term()));
            let mut links = vec![replace_variable(p, *x, y.term())?];
            for hypothesis in next.hypotheses.iter_mut().filter(|it| it.fact.mentions(*x)) {
                links.push(replace_variable(hypothesis.fact, *x, y.term())?);
                hypothesis.fact = hypothesis.fact.subst(*x, y.term());
            }
            next.suppose("H", equation);
            links.push(next.assumed()?);
            let general =
                taut(equation.implies(goal.assertion()), &links.iter().collect::<Vec<_>>())?;
            old.push((*x, y.term()));
            let here = general.substitute(&[(y, x.term())])?;
            goal.reduce(vec![next], &[&here, &same_term(x.term())?])
        })?;
    }
    Ok((state, old))
}

/// Runs the first statement as `auto` would. What it could not prove on the way comes first among
/// the goals. If it could not get through, the answer is what it lacked, where that is known.
pub(super) fn by_verifier(
    goal: &Goal,
    run: &Run,
) -> Attempt<Result<Refinement, Option<Obligation>>> {
    let (p, program, q) = goal.expect_triple()?;
    let (first, rest) = (program.steps()[0], &program.steps()[1..]);
    let later = (!rest.is_empty()).then(|| Program::seq(rest.iter().copied()));
    let context = assumed_contracts(goal, first)?;
    let pre = all_of(goal.facts().filter(|fact| !context.contains(fact)).chain([p]));
    let post = later.map_or(q, |later| Assertion::modal(later, q));
    let question =
        |known: Knowledge, it: &Budget| stepping::run(&context, (pre, first, post), known, it);
    let Some(Progress { mut theorem, reached, open }) = consult(goal, run, question)? else {
        return Ok(Err(None));
    };
    let blocks = |it: &&Obligation| {
        it.goal != it.question || matches!(it.kind, Kind::Fault | Kind::NoContract)
    };
    if let Some(lacking) = open.iter().find(blocks) {
        return Ok(Err(Some(lacking.clone())));
    }
    let bare = Goal { hypotheses: Vec::new(), ..goal.clone() };
    let mut goals: Vec<Goal> =
        open.iter().map(|it| bare.with_target(as_statement(it.goal))).collect();
    for claim in reached {
        let Form::Implies(state, _) = *claim.form() else { continue };
        // A hypothesis that still holds keeps its name.
        let known = [conjuncts(state), context.clone()].concat();
        let holds = |fact| conjuncts(fact).iter().all(|part| known.contains(part));
        let mut next = goal.with_target(match later {
            Some(later) => Statement::Triple(state, later, q),
            None => Statement::Entails(state, q),
        });
        next.hypotheses.retain(|it| stable(it.fact, first) && holds(it.fact));
        theorem = theorem.discharge(&taut(claim, &[&next.assumed()?])?)?;
        goals.push(next);
    }
    let joined = later.map(|later| Theorem::sequence(first, later, q)).transpose()?;
    let links: Vec<&Theorem> = joined.iter().chain([&theorem]).collect();
    Ok(Ok(Refinement { theorem: taut(goal.assertion(), &links)?, goals }))
}
