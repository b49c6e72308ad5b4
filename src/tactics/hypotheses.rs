//! Making and using hypotheses: `have`, `specialize`, `subst`, `revert` and `clear`.

use super::arguments::Reference;
use super::connectives::justify;
use super::destructuring::{Pattern, extract, introduce};
use super::error::{Attempt, fail};
use super::goal::{Goal, Outcome};
use super::language::{Action, Parsed, Reader, action};
use super::location::Slot;
use super::proof::Run;
use crate::calculus::matching::{Bindings, Schema};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Rel, Statement, Term, Var};
use crate::rules::{
    all_of, always_elim, always_intro, as_always, by_equality, evident, forall_intros, identity,
    replace_variable, restate, right_side, taut,
};
use crate::syntax::{Diagnostic, Expression, Name, StatementTree};

pub(super) fn have(reader: &mut Reader) -> Parsed {
    let pattern = reader.pattern()?;
    if reader.cursor.eat(":=") {
        let reference = reader.reference()?;
        return action(move |goal, run| recall(goal, run, &reference, &pattern));
    }
    reader.cursor.expect(":")?;
    let (claim, justification) = (reader.cursor.statement()?, reader.justification()?);
    action(move |goal, run| claim_first(goal, run, &claim, &pattern, justification.as_ref()))
}

fn claim_first(
    goal: &Goal,
    run: &Run,
    claim: &StatementTree,
    pattern: &Pattern,
    by: Option<&Action>,
) -> Outcome {
    let (statement, _) = run.library.scope.statement(claim, &goal.variables())?;
    let (side, proof) = match statement {
        Statement::Valid(p) => (goal.with_right(p), goal.with_right(p).assumed()?),
        // An entailment or a triple is about every heap, so only pure hypotheses bear on it.
        _ => {
            let side = goal.gather(Assertion::is_pure).with_target(statement);
            let given = Assertion::and(side.facts()).implies(statement.assertion());
            let proof = always_intro(&taut(given, &[&side.assumed()?])?)?;
            (side, proof)
        }
    };
    let fact = if let Statement::Valid(p) = statement { p } else { right_side(&proof)? };
    let mut rest = goal.clone();
    rest.suppose("?", fact);
    let mut state = goal.reduce(vec![side, rest], &[&proof])?;
    state = state.last(|rest| introduce(rest, goal.clone(), fact, pattern, run))?;
    by.map_or(Ok(state.clone()), |by| state.at(0, |side| justify(side, by(side, run)?, run)))
}

/// Adds an instance of a lemma or a hypothesis. The variables that have no value are universal.
fn recall(goal: &Goal, run: &Run, reference: &Reference, pattern: &Pattern) -> Outcome {
    let Some(mut schema) = reference.readings(goal, run)?.into_iter().next() else {
        return fail("no such instance");
    };
    let mut vars: Vec<Var> = Vec::new();
    for hole in schema.open.holes() {
        let x = Var::new(Schema::name_of(hole), hole.sort());
        let x = x.fresh(|y| schema.open.theorem.statement().mentions(y));
        schema = Schema::of_instance(schema.instantiate(&Bindings::of(hole, x.term()))?);
        vars.push(x);
    }
    let proof = forall_intros(&schema.instantiate(&Bindings::default())?.theorem, &vars)?;
    let fact = right_side(&proof)?;
    let mut rest = goal.clone();
    rest.suppose("?", fact);
    goal.reduce(vec![rest], &[&proof])?
        .each(|rest| introduce(rest, goal.clone(), fact, pattern, run))
}

pub(super) fn specialize(reader: &mut Reader) -> Parsed {
    let (name, args) = (reader.name()?, reader.list(Reader::term)?);
    action(move |goal, run| {
        let index = goal.find(&name)?;
        let fact = goal.hypotheses[index].fact;
        let general = as_always(fact).is_some();
        let mut link = if general { always_elim(fact)? } else { identity(fact)? };
        for arg in &args {
            link = feed(goal, run, &link, arg)?;
        }
        if general && link.implication()?.0.is_pure() && !right_side(&link)?.is_pure() {
            link = always_intro(&link)?;
        }
        goal.reduce(vec![goal.with_slot(Slot::Hypothesis(index), right_side(&link)?)], &[&link])
    })
}

/// Continues `⊢ given -> p` by giving `p` a term for its quantifier, or a hypothesis for its premise.
fn feed(goal: &Goal, run: &Run, link: &Theorem, arg: &Expression) -> Attempt<Theorem> {
    let (given, p) = link.implication()?;
    match *p.form() {
        Form::Forall(x, _) => {
            Ok(link.then(&Theorem::instance(p, run.term(arg, goal, x.sort())?)?)?)
        }
        Form::Implies(premise, q) => {
            let name = Name { text: arg.span.text().to_owned(), span: arg.span.clone() };
            let fact = goal.hypotheses[goal.find(&name)?].fact;
            let fit = evident(fact, premise).ok_or_else(|| {
                Diagnostic::new("the hypothesis is not the premise")
                    .at(&arg.span, format!("expected {}", run.show(premise)))
            })?;
            Ok(taut(Assertion::and([given, fact]).implies(q), &[link, &fit])?)
        }
        _ => Err(Diagnostic::new("there are too many arguments")
            .at(&arg.span, format!("{} takes none", run.show(p)))
            .into()),
    }
}

/// Which side of an equation is the variable to remove.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Eliminate {
    Left,
    Right,
    /// The left one, unless the other is the only one, or the only one not on the goal's right.
    Either,
}

/// The goal with `t` for `x`, unless the program assigns one of them where that matters.
pub(super) fn substituted(goal: &Goal, x: Var, t: Term) -> Option<Goal> {
    if let Some((_, program, q)) = goal.triple() {
        let assigned =
            program.assigns().contains(x) || program.assigns().common(t.free()).is_some();
        if assigned && Assertion::modal(program, q).mentions(x) {
            return None;
        }
    }
    let mut next = goal.with_sides(goal.left().map(|p| p.subst(x, t)), goal.right().subst(x, t));
    for hypothesis in &mut next.hypotheses {
        hypothesis.fact = hypothesis.fact.subst(x, t);
    }
    Some(next).filter(|_| !t.mentions(x) && x.sort().admits(t))
}

/// Removes a variable by the equation that is the hypothesis at `index`.
pub(super) fn substitute_by(goal: &Goal, index: usize, side: Eliminate) -> Outcome {
    let equation = goal.hypotheses[index].fact;
    let Form::Compare(Rel::Eq, a, b) = *equation.form() else {
        return fail("the fact is not an equation");
    };
    let rest = goal.without(index);
    if a == b {
        return goal.reduce(vec![rest], &[]);
    }
    let wanted = |t: Term| t.as_var().is_none_or(|x| goal.right().mentions(x));
    let choices = match side {
        Eliminate::Left => vec![(a, b)],
        Eliminate::Right => vec![(b, a)],
        Eliminate::Either if wanted(a) && !wanted(b) => vec![(b, a), (a, b)],
        Eliminate::Either => vec![(a, b), (b, a)],
    };
    let attempt =
        |(x, t): (Term, Term)| Some((x.as_var()?, t, substituted(&rest, x.as_var()?, t)?));
    let Some((x, t, next)) = choices.into_iter().find_map(attempt) else {
        return Err(Diagnostic::new("the equation has no variable that can be replaced")
            .help("one side must be a variable that is not on the other, and the program must assign neither side")
            .into());
    };
    let oriented = by_equality(&[equation], Assertion::equal(x.term(), t))?;
    let replaced = replace_variable(rest.assertion(), x, t)?;
    let same = restate(&next.assumed()?, rest.assertion().subst(x, t))?;
    goal.reduce(vec![next], &[&oriented, &replaced, &same])
}

/// Removes variables by every equation that passes the test, and splits those between constructors.
pub(super) fn substitute_all(
    goal: &Goal,
    run: &Run,
    test: impl Fn(&Goal, Term, Term) -> Option<Eliminate>,
) -> Outcome {
    let attempt = |goal: &Goal, index: usize| {
        let Form::Compare(Rel::Eq, a, b) = *goal.hypotheses[index].fact.form() else { return None };
        match Theorem::constructors(a, b) {
            Ok(fields) => goal
                .convert(Slot::Hypothesis(index), &fields)
                .and_then(|state| {
                    state.each(|goal| extract(goal, Slot::Hypothesis(index), &[], run))
                })
                .ok(),
            Err(_) => substitute_by(goal, index, test(goal, a, b)?).ok(),
        }
    };
    let mut state = goal.keep()?;
    while let Some(goal) = state.goals.first()
        && let Some(step) = (0..goal.hypotheses.len()).find_map(|index| attempt(goal, index))
    {
        run.budget.spend(100)?;
        state = state.at(0, |_| Ok(step))?;
    }
    Ok(state)
}

pub(super) fn subst(reader: &mut Reader) -> Parsed {
    let names = reader.names()?;
    action(move |goal, run| {
        if names.is_empty() {
            let step = substitute_all(goal, run, |_, _, _| Some(Eliminate::Either))?;
            return if step.goals == std::slice::from_ref(goal) {
                fail("no hypothesis is an equation with a variable to replace")
            } else {
                Ok(step)
            };
        }
        names
            .iter()
            .try_fold(goal.keep()?, |state, name| state.each(|goal| subst_named(goal, name)))
    })
}

fn subst_named(goal: &Goal, name: &Name) -> Outcome {
    let Some(x) = goal.variable(name).ok().filter(|_| goal.position(&name.text).is_none()) else {
        return substitute_by(goal, goal.find(name)?, Eliminate::Either);
    };
    let defines = |(index, fact): (usize, Assertion)| match *fact.form() {
        Form::Compare(Rel::Eq, a, _) if a == x.term() => Some((index, Eliminate::Left)),
        Form::Compare(Rel::Eq, _, b) if b == x.term() => Some((index, Eliminate::Right)),
        _ => None,
    };
    match goal.facts().enumerate().find_map(defines) {
        Some((index, side)) => substitute_by(goal, index, side),
        None => Err(Diagnostic::new(format!("no hypothesis says what `{}` is", name.text))
            .at(&name.span, "no equation")
            .into()),
    }
}

pub(super) fn revert(reader: &mut Reader) -> Parsed {
    let names = reader.some_names()?;
    action(move |goal, _| {
        names
            .iter()
            .rev()
            .try_fold(goal.keep()?, |state, name| state.each(|goal| revert_one(goal, name)))
    })
}

fn revert_one(goal: &Goal, name: &Name) -> Outcome {
    let Some(x) = goal.variable(name).ok().filter(|_| goal.position(&name.text).is_none()) else {
        let index = goal.find(name)?;
        let left = all_of([goal.hypotheses[index].fact].into_iter().chain(goal.left()));
        return goal.reduce(vec![goal.without(index).with_left(left)], &[]);
    };
    if let Some(user) = goal.hypotheses.iter().find(|hypothesis| hypothesis.fact.mentions(x)) {
        let error = Diagnostic::new(format!("`{}` mentions `{}`", user.name, name.text));
        return Err(error.at(&name.span, "revert that hypothesis too, after this name").into());
    }
    let general = Assertion::forall(x, goal.target.assertion());
    goal.reduce(vec![goal.with_sides(None, general)], &[&Theorem::instance(general, x.term())?])
}

pub(super) fn clear(reader: &mut Reader) -> Parsed {
    let names = reader.some_names()?;
    action(move |goal, _| {
        let next = names.iter().try_fold(goal.clone(), |goal, name| {
            goal.find(name).map(|index| goal.without(index))
        })?;
        goal.reduce(vec![next], &[])
    })
}
