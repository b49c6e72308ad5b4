//! Local reasoning: `frame`, `cancel`, `local`, and using a proved triple inside a larger one.

use super::applying::complete;
use super::calls::apply_contract;
use super::consulting::without_idle_contracts;
use super::error::{Attempt, Fault, fail};
use super::goal::{Goal, Outcome};
use super::hoare::{Remainder, stable};
use super::language::{Parsed, Reader, action};
use super::location::Slot;
use super::proof::Run;
use super::render::{as_on_parts, on_parts};
use crate::calculus::matching::{Bindings, Instance, Matcher, Schema, Task};
use crate::calculus::{
    frame_rule, is_hereditary, keep_fact, laws, push_into_star, small_mutation, triple, weaken_post,
};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Form, Program, Statement, Var};
use crate::rules::{
    Failure, Heaplet, all_of, evident, factors, framed, hoist_pure, right_side, shuffle,
    star_cases, star_of, taut, under, weaken,
};
use crate::syntax::{Diagnostic, Span};
use crate::verifier::beside_frame;

/// `⊢ p -> q`, where they differ only in how their factors and pure facts are arranged.
pub(super) fn rearranged(p: Assertion, q: Assertion) -> Attempt<Theorem> {
    let (from, to) = (hoist_pure(p)?, hoist_pure(q)?);
    let link = evident(right_side(&from)?, right_side(&to)?).ok_or(Failure::Stuck(p.implies(q)))?;
    Ok(from.then(&link)?.then(&to.symmetric()?)?)
}

/// One side of a goal, with some factors set apart.
struct Divided {
    heaplet: Heaplet,
    rest: Vec<Assertion>,
    frame: Vec<Assertion>,
}

impl Divided {
    fn new(p: Assertion) -> Self {
        let heaplet = Heaplet::of(p);
        Self { rest: heaplet.factors(), heaplet, frame: Vec::new() }
    }

    /// Sets apart the first factor that passes the test, preferring `like` itself.
    fn take(&mut self, like: Assertion, test: impl Fn(Assertion) -> bool) -> Option<Assertion> {
        let exact = self.rest.iter().position(|part| *part == like);
        let part =
            self.rest.remove(exact.or_else(|| self.rest.iter().position(|part| test(*part)))?);
        self.frame.push(part);
        Some(part)
    }

    /// What is left, with the pure facts.
    fn inner(&self) -> Assertion {
        self.heaplet.with_heap(star_of(self.rest.iter().copied()))
    }

    fn frame(&self) -> Assertion {
        star_of(self.frame.iter().copied())
    }
}

pub(super) fn frame(reader: &mut Reader) -> Parsed {
    let given = (!reader.at_end()).then(|| reader.assertion()).transpose()?;
    action(move |goal, run| {
        let frame = given
            .as_ref()
            .map(|tree| Ok::<_, Fault>((run.assertion(tree, goal)?, &tree.span)))
            .transpose()?;
        match goal.triple() {
            Some((_, program, _)) => frame_triple(goal, run, program, frame),
            None => cancel_factors(goal, run, frame),
        }
    })
}

pub(super) fn cancel(_: &mut Reader) -> Parsed {
    action(|goal, run| cancel_factors(goal, run, None))
}

/// Sets the frame apart on both sides. With none given, that is each factor of the right side that
/// one of the left implies, and that `fits`.
fn divide(
    p: Assertion,
    q: Assertion,
    frame: Option<(Assertion, &Span)>,
    fits: impl Fn(Assertion) -> bool,
    names: [&str; 2],
    run: &Run,
) -> Attempt<(Divided, Divided)> {
    let (mut left, mut right) = (Divided::new(p), Divided::new(q));
    let Some((frame, span)) = frame else {
        let mut wanted = right.rest.clone();
        wanted.sort_by_key(|part| !left.rest.contains(part));
        for part in wanted.into_iter().filter(|part| *part.form() != Form::True && fits(*part)) {
            run.budget.spend(1 + left.rest.len() as u64 / 16)?;
            if left.take(part, |have| fits(have) && evident(have, part).is_some()).is_some() {
                right.take(part, |_| false);
            }
        }
        if left.frame.is_empty() {
            return fail(format!(
                "the {} and the {} have no factor to set aside",
                names[0], names[1]
            ));
        }
        return Ok((left, right));
    };
    for part in factors(frame) {
        let missing = |name: &str, side| {
            Diagnostic::new(format!("the {name} has no factor {}", run.show(part)))
                .at(span, "this frame")
                .note(format!("the {name} is {}", run.show(side)))
        };
        left.take(part, |have| Theorem::rearrange(have, part).is_ok())
            .ok_or_else(|| missing(names[0], p))?;
        right
            .take(part, |want| evident(part, want).is_some())
            .ok_or_else(|| missing(names[1], q))?;
    }
    Ok((left, right))
}

/// Checks the side conditions of the frame rule, and points at the instruction that breaks one.
fn check_frame(program: Program, frame: Assertion, span: Option<&Span>, run: &Run) -> Attempt<()> {
    let assigned =
        frame.free().iter().filter(|x| program.assigns().contains(*x)).min_by_key(|x| x.name());
    let breaks = |step: &Program| assigned.map_or(!step.is_local(), |x| step.assigns().contains(x));
    let Some(culprit) = program.instructions().into_iter().find(breaks) else { return Ok(()) };
    let shown = run.printer.program(culprit);
    let (message, label) = match assigned {
        Some(x) => (
            format!("the program assigns `{}`, which is free in the frame", x.name()),
            format!("`{}` is assigned here", x.name()),
        ),
        None => (
            "heap update and heap clear are not local, so they take no frame".to_owned(),
            "not local".to_owned(),
        ),
    };
    let mut error = Diagnostic::new(message);
    if let Some(span) = span {
        error = error.at(
            span,
            assigned
                .map_or("this frame".to_owned(), |x| format!("this frame mentions `{}`", x.name())),
        );
    }
    error = match run.origin(culprit).filter(|_| span.is_some()) {
        Some(origin) => error.at(origin, label),
        None => error
            .note(format!("the instruction is `{shown}`, and the frame is {}", run.show(frame))),
    };
    let user =
        frame.calls().into_iter().find(|(r, _)| assigned.is_some_and(|x| r.globals().contains(&x)));
    Err(user
        .map_or(error.clone(), |(r, _)| error.note(format!("it is a global of `{}`", r.name())))
        .into())
}

/// A test for the factors that the program seems not to reach: those rooted at none of the
/// variables that flow into its addresses, nor at anything that the reached factors point to.
fn unreached(program: Program, given: &[Assertion]) -> impl Fn(Assertion) -> bool + use<> {
    let root = |part: Assertion| part.terms().first().map_or(part.free(), |root| root.free());
    let steps = program.instructions();
    let mut reached: Vec<Var> = Vec::new();
    loop {
        let mut more: Vec<Var> = Vec::new();
        for step in &steps {
            match *step.command() {
                Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => {
                    more.extend(e.free().iter())
                }
                Command::Free(e, _) => more.extend(e.free().iter()),
                Command::Call(ref call) => {
                    more.extend(call.args.iter().flat_map(|e| e.free().iter()))
                }
                Command::Assign(x, e) if reached.contains(&x) => more.extend(e.free().iter()),
                _ => {}
            }
        }
        let follows_pointers = |step: &Program| match step.command() {
            Command::Lookup(x, _) => reached.contains(x),
            command => matches!(command, Command::Call(_)),
        };
        if steps.iter().any(follows_pointers) {
            let touched =
                given.iter().filter(|part| root(**part).iter().any(|x| reached.contains(&x)));
            more.extend(touched.flat_map(|part| part.free().iter()));
        }
        more.retain(|x| !reached.contains(x));
        if more.is_empty() {
            return move |part| {
                program.assigns().common(part.free()).is_none()
                    && !root(part).iter().any(|x| reached.contains(&x))
            };
        }
        reached.extend(more);
    }
}

fn frame_triple(
    goal: &Goal,
    run: &Run,
    program: Program,
    frame: Option<(Assertion, &Span)>,
) -> Outcome {
    let span = frame.map(|(_, span)| span);
    check_frame(program, frame.map_or(Assertion::emp(), |(r, _)| r), span, run)?;
    let gathered = goal.gather(Assertion::is_pure);
    let (p, _, q) = gathered.expect_triple()?;
    let fits = unreached(program, &Heaplet::of(p).factors());
    let (left, right) = divide(p, q, frame, fits, ["precondition", "postcondition"], run)?;
    let inner = gathered.with_target(Statement::Triple(left.inner(), program, right.inner()));
    let pre = all_of(inner.facts().chain([left.inner()]));
    let small = taut(triple(pre, program, right.inner()), &[&inner.assumed()?])?;
    let large = frame_rule(&small, left.frame())?;
    let before =
        rearranged(all_of(inner.facts().chain([p])), Assertion::star([pre, left.frame()]))?;
    let after = rearranged(Assertion::star([right.inner(), left.frame()]), q)?;
    goal.reduce(vec![inner], &[&weaken_post(&before.then(&large)?, &after)?])
}

fn cancel_factors(goal: &Goal, run: &Run, frame: Option<(Assertion, &Span)>) -> Outcome {
    let gathered = goal.gather(is_hereditary);
    let (p, q) = (gathered.slot(Slot::Left), gathered.right());
    let (left, mut right) = divide(p, q, frame, |_| true, ["left side", "right side"], run)?;
    let (known, wanted) = (gathered.known(), right.inner());
    right.heaplet.pure.retain(|fact| !known.contains(fact));
    let (r, mut inner) =
        (left.frame(), gathered.with_target(Statement::Entails(left.inner(), right.inner())));
    let mut given = left.inner();
    let mut glue = vec![rearranged(p, Assertion::star([given, r]))?];
    for hypothesis in &mut inner.hypotheses {
        let fact = hypothesis.fact;
        // With a cell set aside the heap is smaller, so a hypothesis about smaller heaps applies.
        if let Some((claim, nonempty)) = as_on_parts(fact).zip(nonempty(r)) {
            glue.push(shrink(claim, given, &nonempty)?);
            hypothesis.fact = claim;
        } else {
            glue.push(push_into_star(fact, given, r)?);
        }
        given = Assertion::and([hypothesis.fact, given]);
    }
    let small = framed(&taut(given.implies(wanted), &[&inner.assumed()?])?, r)?;
    glue.push(small.then(&rearranged(Assertion::star([wanted, r]), q)?)?);
    goal.reduce(vec![inner], &glue.iter().collect::<Vec<_>>())?.each(Goal::close_if_evident)
}

/// `⊢ r -> !emp`, if `r` has a cell.
fn nonempty(r: Assertion) -> Option<Theorem> {
    let x = factors(r).into_iter().find_map(|part| match *part.form() {
        Form::PointsTo(x, _) => Some(x),
        _ => None,
    })?;
    let law = laws::CELL_IS_NONEMPTY.at(&[x], &[]).ok()?;
    evident(r, law.implication().ok()?.0)?.then(&law).ok()
}

/// `⊢ on_parts(claim) && p * r -> (claim && p) * r`, given `⊢ r -> !emp`.
fn shrink(claim: Assertion, p: Assertion, nonempty: &Theorem) -> Attempt<Theorem> {
    let r = nonempty.implication()?.0;
    let (with, fact) = (Assertion::and([claim, p]), on_parts(claim));
    let goal = fact.implies(Assertion::star([with, r]));
    let swapped = shuffle(Assertion::star([!claim, r]), Assertion::star([r, !claim]))?;
    let refuted = swapped.then(&framed(nonempty, !claim)?)?;
    let cases = [
        (with, weaken(Assertion::star([with, r]), goal)?),
        (!claim, taut(Assertion::star([!claim, r]).implies(goal), &[&refuted])?),
    ];
    Ok(framed(&weaken(p, Assertion::or([with, !claim]))?, r)?
        .then(&star_cases(&cases, r, goal)?)?)
}

/// The paper's completeness proof for the local mutation axiom, as a tactic.
pub(super) fn local(_: &mut Reader) -> Parsed {
    action(|goal, _| {
        let gathered = goal.gather(Assertion::is_pure);
        let (p, program, q) = gathered.expect_triple()?;
        let Command::Mutate(x, e) = *program.command() else {
            return fail("the program is not a single mutation `[x] := e`");
        };
        let y = Var::int("y").fresh(goal.taken());
        let r =
            Assertion::exists(y, Assertion::modal(Program::of(Command::Update(x, y.term())), p));
        let entails = |p, q| gathered.with_target(Statement::Entails(p, q));
        let (owned, written) = (Assertion::points_to(x, None), Assertion::points_to(x, e));
        let (before, after) =
            (entails(p, Assertion::star([owned, r])), entails(Assertion::star([written, r]), q));
        let c = Assertion::and(gathered.facts());
        let axiom = keep_fact(&frame_rule(&small_mutation(x, None, e)?, r)?, c)?;
        let post = taut(
            Assertion::and([Assertion::star([written, r]), c]).implies(q),
            &[&after.assumed()?],
        )?;
        goal.reduce(vec![before, after], &[&weaken_post(&axiom, &post)?])
    })
}

/// Uses a triple for the first instructions of the goal's program, and frames what it does not need.
pub(super) fn apply_triple(goal: &Goal, run: &Run, schema: &Schema) -> Option<Outcome> {
    let apply = |goal: &Goal, schema: &Schema| {
        apply_framed(goal, run, schema).or_else(|| apply_matched(goal, run, schema, false))
    };
    let outcome =
        apply_contract(goal, schema, apply).transpose().or_else(|| apply(goal, schema))?;
    Some(outcome.and_then(|step| step.each(Goal::close_if_evident)?.each(without_idle_contracts)))
}

/// The same, only if the precondition has each factor that the triple needs. The rest of the program
/// is the first goal, and the conditions follow.
pub(super) fn apply_framed(goal: &Goal, run: &Run, schema: &Schema) -> Option<Outcome> {
    apply_matched(goal, run, schema, true)
}

fn apply_matched(goal: &Goal, run: &Run, schema: &Schema, framed: bool) -> Option<Outcome> {
    let (Form::Modal(part, _), Some(pre)) =
        (schema.open.conclusion.form(), schema.open.premises.last())
    else {
        return None;
    };
    let gathered = goal.gather(Assertion::is_pure);
    let (p, program, _) = gathered.triple()?;
    let first = Program::seq(program.steps().get(..part.steps().len())?.iter().copied());
    let (needed, given) = (Heaplet::of(*pre), Heaplet::of(p));
    let matcher = Matcher { predicates: &schema.predicates, budget: &run.budget };
    let cells = framed.then(|| Task::among(needed.factors(), given.factors()));
    let tasks = cells.into_iter().chain([Task::programs(*part, first)]).collect();
    let (instance, frame) = matcher.solve(tasks, Bindings::default(), &mut |found| {
        let instance = schema.instantiate(found).ok()?;
        let Form::Modal(matched, _) = *instance.conclusion.form() else { return None };
        let frame = framed.then(|| star_of(found.rest.iter().copied()));
        let owned =
            |r| evident(given.heap(), star_of([Heaplet::of(*instance.premises.last()?).heap(), r]));
        (matched.without_hints() == first.without_hints()
            && frame.is_none_or(|r| owned(r).is_some()))
        .then_some((instance, frame))
    })?;
    Some(continue_with(goal, &gathered, run, instance, frame))
}

fn continue_with(
    goal: &Goal,
    gathered: &Goal,
    run: &Run,
    instance: Instance,
    frame: Option<Assertion>,
) -> Outcome {
    let Instance { theorem, given, premises, conclusion } = complete(instance, goal, run)?;
    let (Form::Modal(part, post), Some((pre, earlier))) =
        (conclusion.form(), premises.split_last())
    else {
        return fail("not a triple");
    };
    let (p, program, _) = gathered.expect_triple()?;
    let first = Program::seq(program.steps()[..part.steps().len()].iter().copied());
    let same = Theorem::rearrange(conclusion, Assertion::modal(first, *post))?;
    let mut conditions = earlier.to_vec();
    let mut glue = vec![];
    let middle = match frame.filter(|r| *r != Assertion::emp()) {
        None => {
            conditions.push(*pre);
            glue.extend([theorem, same]);
            *post
        }
        Some(r) => {
            check_frame(first, r, None, run)?;
            let needed = Heaplet::of(*pre);
            conditions.extend(&needed.pure);
            let c = all_of([given].into_iter().chain(conditions.iter().copied()));
            let large = beside_frame(&[&theorem, &same], (c, needed.heap()), (first, *post), r)?;
            let tidied = hoist_pure(Assertion::star([*post, r]))?;
            glue.push(rearranged(Heaplet::of(p).heap(), Assertion::star([needed.heap(), r]))?);
            glue.push(weaken_post(&large, &tidied)?);
            right_side(&tidied)?
        }
    };
    let kept = Assertion::and(Heaplet::of(p).pure.into_iter().filter(|fact| stable(*fact, first)));
    let remainder = Remainder::new(gathered, part.steps().len(), all_of([kept, middle]))?;
    glue.extend([remainder.link, Theorem::constancy(first, middle, kept)?]);
    glue.push(under(
        Connective::Modal(first),
        &weaken(Assertion::and([middle, kept]), all_of([kept, middle]))?,
    )?);
    let sides =
        conditions.iter().map(|condition| gathered.with_target(Statement::Entails(p, *condition)));
    let goals = [remainder.goal].into_iter().chain(sides).collect();
    goal.reduce(goals, &glue.iter().collect::<Vec<_>>())
}
