//! Hoare's rules as tactics: `consequence`, `sequence`, `conditional`, `loop` and `unroll`.

use super::error::{Attempt, fail};
use super::goal::{Goal, Outcome};
use super::language::{Parsed, Reader, action};
use super::proof::Run;
use crate::calculus::{keep_fact, monotone_given, triple, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Annotation, Assertion, Command, Connective, Program, Statement};
use crate::rules::{all_of, conjuncts, negation, taut, weaken};
use crate::syntax::{Diagnostic, Expression};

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
pub(super) struct Loop {
    pub invariant: Assertion,
    pub exit: Assertion,
    /// The body keeps the invariant.
    pub body: Goal,
    /// `⊢ {i && c} while b do S od {i && !b}`.
    pub link: Theorem,
}

impl Loop {
    /// `context` has only hypotheses that the loop leaves alone.
    pub fn new(
        context: &Goal,
        program: Program,
        chosen: Option<Assertion>,
        run: &Run,
    ) -> Attempt<Self> {
        let Command::While(b, Annotation { invariant: written, .. }, body) = *program.command()
        else {
            let error = Diagnostic::new("the program does not start with `while`");
            return Err(error.help("`step` or `sp N` goes forward to the loop").into());
        };
        let Some(invariant) = chosen.or(written) else {
            let mut error = Diagnostic::new("the loop has no invariant")
                .help("write `while b invariant i do`, or give it to `loop i` or `wp invariant i`");
            if let Some(origin) = run.origin(program) {
                error = error.at(origin, "this loop");
            }
            return Err(error.into());
        };
        run.invariants.borrow_mut().extend(chosen.map(|invariant| (program, invariant)));
        let c = Assertion::and(context.facts());
        let goal = context.with_target(Statement::Triple(all_of([invariant, b]), body, invariant));
        let (both, exit) = (Assertion::and([invariant, c]), all_of([invariant, negation(b)]));
        let kept = keep_fact(
            &taut(triple(Assertion::and([invariant, b, c]), body, invariant), &[&goal.assumed()?])?,
            c,
        )?;
        let preserved = taut(triple(Assertion::and([both, b]), body, both), &[&kept])?;
        let link = weaken_post(
            &preserved.invariant(program, both)?,
            &weaken(Assertion::and([both, !b]), exit)?,
        )?;
        Ok(Self { invariant, exit, body: goal, link })
    }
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

/// Three goals: the invariant holds at first, the body keeps it, and the rest follows from it.
pub(super) fn by_invariant(goal: &Goal, chosen: Option<Assertion>, run: &Run) -> Outcome {
    let (p, program, _) = goal.expect_triple()?;
    let first = program.steps()[0];
    let informed = with_stable_facts(goal, first)?;
    let Loop { invariant, exit, body, link } =
        Loop::new(&after(&informed, first, goal.target), first, chosen, run)?;
    let remainder = Remainder::new(&informed, 1, exit)?;
    let entry = goal.with_target(Statement::Entails(p, invariant));
    goal.reduce(vec![entry, body, remainder.goal], &[&link, &remainder.link])
}

pub(super) fn loop_rule(reader: &mut Reader) -> Parsed {
    let chosen = (!reader.at_end()).then(|| reader.assertion()).transpose()?;
    action(move |goal, run| {
        by_invariant(goal, chosen.as_ref().map(|tree| run.assertion(tree, goal)).transpose()?, run)
    })
}
