//! Hoare's rules as tactics: `consequence`, `sequence`, `conditional`, `loop` and `unroll`.

use super::consulting::{consult, is_refuted, remember};
use super::error::{Attempt, fail};
use super::goal::{Goal, Outcome};
use super::language::{Parsed, Reader, action};
use super::measures::{Decreases, choose, measuring, offer};
use super::proof::Run;
use crate::calculus::{monotone_given, triple};
use crate::kernel::Theorem;
use crate::logic::{
    Annotation, Assertion, Command, Connective, Measure, Program, Statement, Subst, Var,
};
use crate::rules::{Failure, Proved, all_of, as_always, conjuncts, negation, taut};
use crate::syntax::{Diagnostic, Expression};
use crate::verifier::{LoopRule, beside, measures_of_loop, stepping};

/// Whether a fact is sure to survive the program.
pub(super) fn stable(fact: Assertion, program: Program) -> bool {
    fact.is_pure() && program.assigns().common(fact.free()).is_none()
}

/// The goal's hypotheses that survive the program, with a new target.
pub(super) fn after(goal: &Goal, program: Program, target: Statement) -> Goal {
    goal.gather(|fact| stable(fact, program)).with_target(target)
}

/// What is left of a triple once its first instructions `S` have established `middle`.
pub(super) struct Remainder {
    pub goal: Goal,
    /// `⊢ hypotheses && [S]middle -> [S; T]q`, in some arrangement.
    pub link: Theorem,
}

impl Remainder {
    pub fn new(goal: &Goal, count: usize, middle: Assertion) -> Attempt<Self> {
        let (_, program, q) = goal.expect_triple()?;
        let (first, rest) = program.steps().split_at(count.min(program.steps().len()));
        let (done, first, rest) =
            (rest.is_empty(), Program::seq(first.to_vec()), Program::seq(rest.to_vec()));
        let target =
            if done { Statement::Entails(middle, q) } else { Statement::Triple(middle, rest, q) };
        let next = after(goal, first, target);
        let c = Assertion::and(next.facts());
        let inside = taut(c.implies(target.assertion()), &[&next.assumed()?])?;
        let mut link = monotone_given(Connective::Modal(first), &[middle], 0, &inside)?;
        if !done {
            let whole = c.implies(triple(Assertion::modal(first, middle), program, q));
            link = taut(whole, &[&link, &Theorem::sequence(first, rest, q)?])?;
        }
        Ok(Self { goal: next, link })
    }
}

pub(super) fn consequence(reader: &mut Reader) -> Parsed {
    let (pre, post) =
        (reader.after("pre", Reader::assertion)?, reader.after("post", Reader::assertion)?);
    if pre.is_none() && post.is_none() {
        return Err(reader.cursor.expected("`pre` or `post`"));
    }
    action(move |goal, run| {
        let read = |tree: &Option<Expression>| {
            tree.as_ref().map(|tree| run.assertion(tree, goal)).transpose()
        };
        let (pre, post) = (read(&pre)?, read(&post)?);
        let given =
            goal.triple().map(|(p, ..)| p).or(goal.left()).unwrap_or(Assertion::truth(true));
        let p = pre.unwrap_or(given);
        let mut glue = Vec::new();
        let (main, weakening) = match goal.triple() {
            Some((_, program, q)) => {
                let main = goal.with_target(Statement::Triple(p, program, post.unwrap_or(q)));
                let remainder =
                    post.map(|post| Remainder::new(goal, usize::MAX, post)).transpose()?;
                glue.extend(remainder.iter().map(|remainder| remainder.link.clone()));
                (main, remainder.map(|remainder| remainder.goal))
            }
            None => {
                let entails = |p, q| goal.with_target(Statement::Entails(p, q));
                (
                    entails(p, post.unwrap_or(goal.right())),
                    post.map(|post| entails(post, goal.right())),
                )
            }
        };
        let strengthening = pre.map(|pre| goal.with_target(Statement::Entails(given, pre)));
        let goals = [main].into_iter().chain(strengthening).chain(weakening).collect();
        goal.reduce(goals, &glue.iter().collect::<Vec<_>>())
    })
}

pub(super) fn sequence(reader: &mut Reader) -> Parsed {
    let (middle, count) =
        (reader.assertion()?, reader.after("at", Reader::position)?.unwrap_or(0) + 1);
    action(move |goal, run| {
        let (p, program, _) = goal.expect_triple()?;
        if count >= program.steps().len() {
            return fail(format!("the program has no statement after its first {count}"));
        }
        let (middle, first) =
            (run.assertion(&middle, goal)?, Program::seq(program.steps()[..count].to_vec()));
        let remainder = Remainder::new(goal, count, middle)?;
        goal.reduce(
            vec![goal.with_target(Statement::Triple(p, first, middle)), remainder.goal],
            &[&remainder.link],
        )
    })
}

/// Makes a goal for each branch of the `if` or `while` that the program starts with.
pub(super) fn branch(goal: &Goal) -> Outcome {
    let (p, program, q) = goal.expect_triple()?;
    let (first, rest) = (program.steps()[0], &program.steps()[1..]);
    let (b, branches) = match *first.command() {
        Command::If(b, s, t) => (b, [vec![s], vec![t]]),
        Command::While(b, _, body) => (b, [vec![body, first], vec![]]),
        _ => return fail("the program does not start with `if` or `while`"),
    };
    let mut glue = Vec::new();
    // `⊢ [S₁; ...; rest]q <-> [S₁]...[rest]q`, and the right side.
    let mut nest = |parts: &[Program]| -> Attempt<Assertion> {
        let tail = (!rest.is_empty()).then(|| Program::seq(rest.to_vec()));
        let parts: Vec<Program> = parts.iter().copied().chain(tail).collect();
        let mut post = q;
        for index in (0..parts.len()).rev() {
            if index > 0 {
                glue.push(Theorem::sequence(
                    Program::seq(parts[..index].to_vec()),
                    parts[index],
                    post,
                )?);
            }
            post = Assertion::modal(parts[index], post);
        }
        Ok(post)
    };
    let later = nest(&[])?;
    nest(&[first])?;
    let mut goals = Vec::new();
    let mut skips = Vec::new();
    for (guard, mut steps) in [b, negation(b)].into_iter().zip(branches) {
        if let [only] = steps[..]
            && *only.command() == Command::Skip
        {
            skips.push(Theorem::execute(only, later)?);
            steps.clear();
        }
        nest(&steps)?;
        steps.extend(rest);
        let pre = all_of([p, guard]);
        let target = if steps.is_empty() {
            Statement::Entails(pre, q)
        } else {
            Statement::Triple(pre, Program::seq(steps), q)
        };
        goals.push(goal.with_target(target));
    }
    glue.push(Theorem::execute(first, later)?);
    goal.reduce(goals, &glue.iter().chain(&skips).collect::<Vec<_>>())
}

fn branch_at(keyword: &'static str, test: fn(&Command) -> bool) -> Parsed {
    action(move |goal, _| match goal.expect_triple()?.1.steps()[0].command() {
        command if test(command) => branch(goal),
        _ => fail(format!("the program does not start with `{keyword}`")),
    })
}

pub(super) fn conditional(_: &mut Reader) -> Parsed {
    branch_at("if", |command| matches!(command, Command::If(..)))
}

pub(super) fn unroll(_: &mut Reader) -> Parsed {
    branch_at("while", |command| matches!(command, Command::While(..)))
}

/// A loop by its invariant `i`, given the facts `c` that it leaves alone.
#[derive(Clone)]
pub(super) struct Loop {
    pub invariant: Assertion,
    pub exit: Assertion,
    /// The body keeps the invariant.
    pub body: Goal,
    /// `⊢ {i && c} while b do S od {i && !b}`.
    pub link: Theorem,
}

/// The invariant that a tactic chose for the loop, or else its own.
fn invariant_of(program: Program, chosen: Option<Assertion>, run: &Run) -> Attempt<Assertion> {
    let Command::While(_, Annotation { invariant: written, .. }, _) = *program.command() else {
        let error = Diagnostic::new("the program does not start with `while`");
        return Err(error.help("`step` or `sp N` goes forward to the loop").into());
    };
    chosen.or(written).ok_or_else(|| {
        let error = Diagnostic::new("the loop has no invariant")
            .help("write `while b invariant i do`, or give it to `loop i` or `wp invariant i`");
        match run.origin(program) {
            Some(origin) => error.at(origin, "this loop").into(),
            None => error.into(),
        }
    })
}

impl Loop {
    /// `context` has only hypotheses that the loop leaves alone.
    pub fn new(
        context: &Goal,
        program: Program,
        chosen: Option<Assertion>,
        run: &Run,
    ) -> Attempt<Self> {
        Self::measured(context, program, (invariant_of(program, chosen, run)?, None), None, run)
    }

    /// By an invariant beside a frame. A total loop takes `measure`, or its own, or a usual one.
    fn measured(
        context: &Goal,
        program: Program,
        (own, frame): (Assertion, Option<Assertion>),
        measure: Option<Vec<Measure>>,
        run: &Run,
    ) -> Attempt<Self> {
        let Command::While(b, marks, body) = *program.command() else { return fail("not a loop") };
        let by =
            |measure: &Vec<Measure>| Self::by_rule(context, program, (own, frame), measure, run);
        let written = (!marks.total || !marks.measure.is_empty()).then(|| marks.measure.to_vec());
        let (measure, found) = match measure.or(written) {
            Some(measure) => (measure.clone(), by(&measure)?),
            None => {
                let attempt = |measure: &_| by(measure).map(|it| (it.clone(), vec![it.body]));
                choose(measures_of_loop(b, own, body), run, |it| run.printer.measure(it), attempt)?
            }
        };
        run.invariants.borrow_mut().push((program, (own, measure)));
        Ok(found)
    }

    fn by_rule(
        context: &Goal,
        program: Program,
        (own, frame): (Assertion, Option<Assertion>),
        measure: &[Measure],
        run: &Run,
    ) -> Attempt<Self> {
        let (c, invariant) = (Assertion::and(context.facts()), beside(own, frame));
        let (rule, mut body) = (LoopRule::partial(program, invariant)?, context.clone());
        let mut assume = |rule: &LoopRule| -> Proved {
            body = context.with_target(Statement::Triple(rule.body.0, rule.body.1, rule.body.2));
            Ok(Theorem::assume(body.assertion())?)
        };
        let link = match program.command() {
            Command::While(_, marks, _) if marks.total => {
                match measuring(run).ending_loop(program, c, (own, frame), measure, assume) {
                    Err(Failure::Stuck(_)) => return Err(uncounted(measure, run).into()),
                    link => link?,
                }
            }
            _ => rule.conclude(c, &assume(&rule)?, &run.budget)?,
        };
        Ok(Self { invariant, exit: rule.exit, body, link })
    }
}

fn uncounted(measure: &[Measure], run: &Run) -> Diagnostic {
    Diagnostic::new(format!("`{}` does not fit the invariant", run.printer.measure(measure))).help(
        "cells can be counted only where the invariant describes them with `*` and predicates",
    )
}

/// Makes hypotheses of the precondition's facts that survive the program, so that they are still
/// known inside a loop and after it.
pub(super) fn with_stable_facts(goal: &Goal, program: Program) -> Attempt<Goal> {
    let (p, ..) = goal.expect_triple()?;
    let mut next = goal.clone();
    for fact in conjuncts(p).into_iter().filter(|fact| stable(*fact, program)) {
        if !next.facts().any(|known| known == fact) {
            next.suppose("H", fact);
        }
    }
    Ok(next)
}

/// The part of the heap that the invariant leaves out, if the proof cannot do without it.
fn frame_for(goal: &Goal, own: Assertion, run: &Run) -> Attempt<Option<Assertion>> {
    let (p, program, _) = goal.expect_triple()?;
    let pre = all_of(goal.facts().filter(|fact| as_always(*fact).is_none()).chain([p]));
    let found = consult(goal, run, |_, budget| stepping::frame_beside(pre, own, budget))?;
    let Some(frame) = found.flatten() else { return Ok(None) };
    let first = program.steps()[0];
    let (informed, rule) = (with_stable_facts(goal, first)?, LoopRule::partial(first, own)?);
    let (before, body, _) = rule.body;
    let without = match own.is_pure() {
        true => vec![
            after(&informed, first, Statement::Triple(before, body, own)),
            Remainder::new(&informed, 1, rule.exit)?.goal,
        ],
        false => vec![goal.with_target(Statement::Entails(p, own))],
    };
    for goal in &without {
        if is_refuted(goal, run)? {
            return Ok(Some(frame));
        }
    }
    Ok(None)
}

/// Three goals: the invariant holds at first, the body keeps it, and the rest follows from it.
pub(super) fn by_invariant(goal: &Goal, chosen: Option<Assertion>, run: &Run) -> Outcome {
    by_hints(goal, invariant_of(goal.expect_triple()?.1.steps()[0], chosen, run)?, None, run)
}

pub(super) fn by_hints(
    goal: &Goal,
    own: Assertion,
    measure: Option<Vec<Measure>>,
    run: &Run,
) -> Outcome {
    let (first, frame) = (goal.expect_triple()?.1.steps()[0], frame_for(goal, own, run)?);
    let is_framed = |x: &Var| frame.is_some_and(|r| r.mentions(*x));
    let mut changing: Vec<Var> = first.assigns().iter().filter(is_framed).collect();
    changing.sort_by_key(|x| x.name());
    let (state, old) = remember(goal, &changing)?;
    let frame = frame.map(|r| Subst::new(old).assertion(r));
    state.at(0, |goal| {
        let informed = with_stable_facts(goal, first)?;
        let context = after(&informed, first, goal.target);
        let Loop { invariant, exit, body, link } =
            Loop::measured(&context, first, (own, frame), measure, run)?;
        let remainder = Remainder::new(&informed, 1, exit)?;
        let entry = goal.with_target(Statement::Entails(goal.expect_triple()?.0, invariant));
        goal.reduce(vec![entry, body, remainder.goal], &[&link, &remainder.link])
    })
}

pub(super) fn loop_rule(reader: &mut Reader) -> Parsed {
    let chosen =
        (!reader.at_end() && !reader.at_measure()).then(|| reader.assertion()).transpose()?;
    let (measure, end) = (reader.decreases()?, reader.cursor.previous());
    action(move |goal, run| {
        let chosen = chosen.as_ref().map(|tree| run.assertion(tree, goal)).transpose()?;
        let first = goal.expect_triple()?.1.steps()[0];
        let own = invariant_of(first, chosen, run)?;
        let Command::While(_, marks, _) = first.command() else { return fail("not a loop") };
        let read = |it: &Decreases| {
            if marks.total { it.read(own, goal, run) } else { Err(it.needless().into()) }
        };
        let step = by_hints(goal, own, measure.as_ref().map(read).transpose()?, run)?;
        if let Some((_, (_, used))) = run.invariants.borrow().last()
            && measure.is_none()
            && used != marks.measure
        {
            offer(used, &end, run);
        }
        Ok(step)
    })
}
