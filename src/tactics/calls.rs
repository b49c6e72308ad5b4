//! Going forward through a call: by a contract, or by the body.

use super::consulting::{assumed_contracts, by_verifier, close_if_easy, consult, remember};
use super::error::{Attempt, Fault, fail};
use super::framing::apply_framed;
use super::goal::{Goal, Outcome, Refinement};
use super::language::recover;
use super::proof::Run;
use crate::calculus::matching::{Instance, Schema};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Call, Command, Form, Program, Statement, Subst, Term, Var};
use crate::rules::{Heaplet, all_of, right_side, taut};
use crate::syntax::Diagnostic;
use crate::verifier::{Kind, Obligation, at_call, stepping};

/// The call that the goal's program starts with.
pub(super) fn leading_call(goal: &Goal) -> Option<&'static Call> {
    if let Command::Call(call) = goal.triple()?.1.steps()[0].command() { Some(call) } else { None }
}

/// Sets the old values of the first statement's results apart, so that a frame can speak of them.
fn with_old_results(goal: &Goal) -> Attempt<(Refinement, Vec<(Var, Term)>)> {
    let (p, program, _) = goal.expect_triple()?;
    let (first, given) = (program.steps()[0], all_of(goal.facts().chain([p])));
    let used = |x: &Var| given.mentions(*x) || first.reads().contains(*x);
    let mut results: Vec<Var> = first.assigns().iter().filter(used).collect();
    results.sort_by_key(|x| x.name());
    remember(goal, &results)
}

/// The triple with one premise, which is all that it needs.
fn with_one_premise(instance: &Instance) -> Attempt<Instance> {
    let pre = all_of(instance.premises.iter().copied());
    let claim = instance.given.implies(pre.implies(instance.conclusion));
    Ok(Instance { theorem: taut(claim, &[&instance.theorem])?, premises: vec![pre], ..*instance })
}

/// `apply`, for a contract of the call that the program starts with.
pub(super) fn apply_contract(
    goal: &Goal,
    schema: &Schema,
    apply: impl Fn(&Goal, &Schema) -> Option<Outcome>,
) -> Attempt<Option<Refinement>> {
    let (Some(call), Form::Modal(program, _)) = (leading_call(goal), schema.open.conclusion.form())
    else {
        return Ok(None);
    };
    if !matches!(program.command(), Command::Call(own) if own.procedure == call.procedure) {
        return Ok(None);
    }
    let (state, old) = with_old_results(goal)?;
    let value = |e| Subst::new(old.iter().copied()).term(e);
    let Some(instance) = at_call(&schema.open, call, value)? else { return Ok(None) };
    let mut schema = schema.clone();
    schema.open = with_one_premise(&instance)?;
    apply(&state.goals[0], &schema).map(|outcome| state.then(outcome?)).transpose()
}

/// Goes past the call, `alloc` or `dispose(a, n)` that the program starts with. The conditions of a
/// contract that are not easy come first among the goals.
pub(super) fn through_call(goal: &Goal, run: &Run) -> Outcome {
    let first = goal.expect_triple()?.1.steps()[0];
    let (state, old) = with_old_results(goal)?;
    let prepared = &state.goals[0];
    let context = assumed_contracts(prepared, first)?;
    let contracts = consult(prepared, run, |known, it| {
        stepping::contracts_at(&context, first, &old, known, it)
    })?;
    let (mut contracts, mut best) = (contracts.unwrap_or_default(), None);
    // What a contract takes of the heap, it may forget. So the smallest comes first, after hypotheses.
    contracts.sort_by_cached_key(|it| {
        let taken = Heaplet::of(all_of(it.premises.iter().copied())).factors().len();
        (*it.given.form() == Form::True, taken)
    });
    // Where the heap has the very factors that a contract names, the others stay as they are written.
    for instance in &contracts {
        let schema = Schema::of_instance(with_one_premise(instance)?);
        let Some(outcome) = apply_framed(prepared, run, &schema) else { continue };
        let Some(mut step) = recover(outcome)? else { continue };
        step = without_easy_conditions(step, run)?;
        if step.goals.len() == 1 {
            best = Some(step);
            break;
        }
        step.goals.rotate_left(1);
        best.get_or_insert(step);
    }
    if let Some(step) = best {
        return state.then(step);
    }
    if contracts.is_empty() && leading_call(goal).is_some_and(|it| !it.procedure.is_recursive()) {
        return inline(goal);
    }
    by_verifier(goal, run)?.map_err(|lacking| stuck_at(goal, lacking, run))
}

/// Closes the easy ones among the goals after the first. They differ only in their right sides, and
/// mostly need the same lemmas, so they are first tried as one.
fn without_easy_conditions(mut step: Refinement, run: &Run) -> Outcome {
    if let [_, first, _, ..] = &step.goals[..] {
        let all = first.with_right(Assertion::and(step.goals[1..].iter().map(Goal::right)));
        let together = close_if_easy(&all, run)?;
        while together.goals.is_empty() && step.goals.len() > 1 {
            step = step.last(|condition| condition.reduce(Vec::new(), &[&together.theorem]))?;
        }
    }
    for index in (1..step.goals.len()).rev() {
        step = step.at(index, |condition| close_if_easy(condition, run))?;
    }
    Ok(step)
}

fn stuck_at(goal: &Goal, lacking: Option<Obligation>, run: &Run) -> Fault {
    let first = goal.triple().map_or(Program::seq([]), |(_, program, _)| program.steps()[0]);
    let shown = run.printer.with_width(usize::MAX).program(first.partial());
    let error = match (lacking.filter(|it| it.kind != Kind::NoContract), leading_call(goal)) {
        (Some(lacking), call) => {
            let error = Diagnostic::new(format!("the precondition lacks what `{shown}` needs"));
            let names: Vec<&str> = call
                .iter()
                .flat_map(|call| run.library.contracts(call.procedure))
                .map(|it| it.name.as_str())
                .collect();
            match names.len() {
                0 | 1 => error.note(format!("it needs {}", run.show(lacking.wanted))),
                _ => error.note(format!("its contracts are `{}`", names.join("`, `"))),
            }
        }
        (None, Some(call)) => {
            let (name, ends) =
                (call.procedure.name(), if first.has_total() { " total" } else { "" });
            Diagnostic::new(format!("no{ends} contract of `{name}` applies to `{shown}`"))
                .help(format!("`recursion` proves a triple about one call of `{name}`, and later proofs use it"))
        }
        (None, None) => Diagnostic::new(format!("the precondition lacks what `{shown}` needs")),
    };
    let error = match run.origin(first) {
        Some(origin) => error.at(origin, "here"),
        None => error,
    };
    error.note(format!("the goal here is{}", run.show_goal(goal))).into()
}

/// Renames the locals of a body that `[body]post` binds, where the goal has those names.
/// Returns the new body, and `⊢ [body]post <-> [new]post`.
pub(super) fn with_locals_apart(
    body: Program,
    post: Assertion,
    results: &[Var],
    taken: &dyn Fn(Var) -> bool,
) -> Attempt<(Program, Theorem)> {
    let (whole, mut locals) =
        (Assertion::modal(body, post), body.assigns().iter().collect::<Vec<_>>());
    locals.sort_by_key(|x| x.name());
    let (mut run, mut used) = (whole, locals.clone());
    for x in locals.into_iter().filter(|x| taken(*x) && !results.contains(x) && !whole.mentions(*x))
    {
        let y = x.fresh(|y| taken(y) || used.iter().any(|z| z.name() == y.name()));
        run = run.rename_assigned(x, y).unwrap_or(run);
        used.push(y);
    }
    let Form::Modal(renamed, _) = *run.form() else { return fail("not a program") };
    Ok((renamed, Theorem::rearrange(whole, Assertion::modal(renamed, post))?))
}

/// Puts the procedure's body for the call that the program starts with.
pub(super) fn inline(goal: &Goal) -> Outcome {
    let (p, program, q) = goal.expect_triple()?;
    let (first, rest) = (program.steps()[0], &program.steps()[1..]);
    let later = (!rest.is_empty()).then(|| Program::seq(rest.iter().copied()));
    let post = later.map_or(q, |later| Assertion::modal(later, q));
    let meaning = Theorem::execute(first, post)?;
    let (p, body) = match *right_side(&meaning)?.form() {
        Form::Implies(deep_enough, body) => (all_of([p, deep_enough]), body),
        _ => (p, right_side(&meaning)?),
    };
    let Form::Modal(body, _) = *body.form() else {
        return fail("the program does not start with a call");
    };
    let results: Vec<Var> = first.assigns().iter().collect();
    let (body, same) = with_locals_apart(body, post, &results, &goal.taken())?;
    let mut links = vec![meaning, same];
    if let Some(later) = later {
        links.extend([Theorem::sequence(first, later, q)?, Theorem::sequence(body, later, q)?]);
    }
    let whole = Program::seq([body].into_iter().chain(later));
    goal.reduce(
        vec![goal.with_target(Statement::Triple(p, whole, q))],
        &links.iter().collect::<Vec<_>>(),
    )
}
