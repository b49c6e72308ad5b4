//! Replacing equals by equals: `rewrite`, `unfold`, `fold`, `normalize` and `simp`.

use super::applying::{Direction, complete, replace_by_implication};
use super::arguments::Reference;
use super::error::{Attempt, fail};
use super::goal::{Goal, Outcome};
use super::language::{Parsed, Reader, action};
use super::location::{Change, Location, Slot, unconditional};
use super::proof::Run;
use crate::calculus::matching::{Bindings, Instance, Matcher, Place, Schema, Task};
use crate::calculus::simp::{Modalities, simplify};
use crate::calculus::{Normalizer, Rule, conditional_sides, unapply};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Function, Op, Predicate, Rel, Statement, Term};
use crate::rules::{
    all_of, backward, by_equality, conjuncts, disjuncts, evaluate_call, hoist_exists, hoist_pure,
    replace_in_atom, replace_subterm, right_side, subterms, taut, weaken,
};
use crate::syntax::{Diagnostic, Name, Symbol, suggest};

/// The longest trace that `normalize` shows.
const TRACE_LINES: usize = 200;

pub(super) fn rewrite(reader: &mut Reader) -> Parsed {
    let rules = reader.list(|reader| Ok((reader.cursor.eat("<-"), reader.reference()?)))?;
    let location = reader.location()?;
    action(move |goal, run| {
        rules.iter().try_fold(goal.keep()?, |state, (reversed, reference)| {
            let name = &reference.name;
            let hidden = |goal: &Goal| {
                goal.position(&name.text).is_some() || run.library.lemma(&name.text).is_some()
            };
            state.at(0, |goal| match Rule::named(&name.text).filter(|_| !hidden(goal)) {
                Some(rule) => by_rule(goal, run, rule, *reversed, &location, name),
                None => by_fact(goal, run, reference, *reversed, &location),
            })
        })
    })
}

fn by_rule(
    goal: &Goal,
    run: &Run,
    rule: Rule,
    reversed: bool,
    location: &Location,
    name: &Name,
) -> Outcome {
    if reversed && !rule.is_reversible() {
        let error = Diagnostic::new(format!("{rule} cannot be used from right to left"));
        return Err(error
            .at(&name.span, "its right side does not say what the instruction was")
            .help("`calc` takes the formula that you want")
            .into());
    }
    let found = location.pick(goal, run, |slot, place| {
        let step =
            if reversed { unapply(rule, place.focus).map(Ok) } else { rule.apply(place.focus) };
        Ok(step.map(|step| Change::by(slot, place, &step?)).transpose()?)
    })?;
    let side = if reversed { "right" } else { "left" };
    let missing = |count| {
        let error = location
            .missing(&format!("the {side} side of {rule}"), count)
            .at(&name.span, "does not apply");
        error
            .note(format!("the left side of {rule} is {}", rule.left_side()))
            .note(format!("the goal is{}", run.show_goal(goal)))
    };
    goal.change(&[found.map_err(missing)?])
}

/// The two sides of an equivalence, or of an equation as a pair of terms, in the order of use.
enum Sides {
    Assertions(Assertion, Assertion),
    Terms(Term, Term),
}

fn sides(instance: &Instance, reversed: bool) -> Option<Sides> {
    Some(match (instance.conclusion.form(), reversed) {
        (&Form::Iff(p, q), false) | (&Form::Iff(q, p), true) => Sides::Assertions(p, q),
        (&Form::Compare(Rel::Eq, a, b), false) | (&Form::Compare(Rel::Eq, b, a), true) => {
            Sides::Terms(a, b)
        }
        _ => return None,
    })
}

fn condition(instance: &Instance) -> Assertion {
    all_of([instance.given].into_iter().chain(instance.premises.iter().copied()))
}

fn by_fact(
    goal: &Goal,
    run: &Run,
    reference: &Reference,
    reversed: bool,
    location: &Location,
) -> Outcome {
    let Name { text, span } = &reference.name;
    let schema = reference.readings(goal, run)?.pop();
    let Some((schema, pattern)) =
        schema.and_then(|schema| sides(&schema.open, reversed).map(|sides| (schema, sides)))
    else {
        let error = Diagnostic::new(format!("`{text}` is neither an equivalence nor an equation"));
        return Err(error
            .at(span, "cannot rewrite with this")
            .note(reference.describe(goal, run))
            .help("`apply` uses an implication")
            .into());
    };
    let mut blocked = false;
    let changes = match pattern {
        Sides::Assertions(pattern, _) => {
            by_equivalence(goal, run, &schema, pattern, reversed, location, &mut blocked)?
                .map(|change| vec![change])
        }
        Sides::Terms(pattern, _) => {
            by_equation(goal, run, &schema, pattern, reversed, location, &mut blocked)?
        }
    };
    let missing = |count| {
        let side = if reversed { "right" } else { "left" };
        let error = match blocked {
            true => Diagnostic::new(format!("`{text}` cannot be used where its {side} side occurs"))
                .help("a fact about the current heap or store does not hold under `*`, `-*`, or a modality or quantifier that changes it"),
            false => location.missing(&format!("the {side} side of `{text}`"), count),
        };
        error.at(span, "does not apply").note(reference.describe(goal, run))
    };
    goal.change(&changes.map_err(missing)?)
}

fn by_equivalence(
    goal: &Goal,
    run: &Run,
    schema: &Schema,
    pattern: Assertion,
    reversed: bool,
    location: &Location,
    blocked: &mut bool,
) -> Attempt<Result<Change, usize>> {
    let matcher = Matcher { predicates: &schema.predicates, budget: &run.budget };
    let found = location.pick(goal, run, |slot, place| {
        let mut accept = |found: &Bindings| {
            let (instance, place) = (schema.instantiate(found).ok()?, place.without(&found.rest));
            let Sides::Assertions(from, _) = sides(&instance, reversed)? else { return None };
            let same = Theorem::rearrange(place.focus, from).ok()?;
            *blocked |= !place.admits(condition(&instance));
            place.admits(condition(&instance)).then_some((slot, place, instance, same))
        };
        Ok(matcher.solve(
            vec![Task::part_of(pattern, place.focus)],
            Bindings::default(),
            &mut accept,
        ))
    })?;
    let (slot, place, instance, same) = match found {
        Ok(found) => found,
        Err(count) => return Ok(Err(count)),
    };
    let instance = complete(instance, goal, run)?;
    let Some(Sides::Assertions(_, to)) = sides(&instance, reversed) else {
        return fail("not an equivalence");
    };
    let link =
        taut(condition(&instance).implies(place.focus.iff(to)), &[&instance.theorem, &same])?;
    Ok(Ok(Change { slot, link: place.lift(&link)?, conditions: instance.premises }))
}

/// Finds an instance of the equation, and replaces it in every atom, or in the chosen one.
fn by_equation(
    goal: &Goal,
    run: &Run,
    schema: &Schema,
    pattern: Term,
    reversed: bool,
    location: &Location,
    blocked: &mut bool,
) -> Attempt<Result<Vec<Change>, usize>> {
    let matcher = Matcher { predicates: &[], budget: &run.budget };
    let found = location.pick(goal, run, |_, place| {
        let mut accept = |found: &Bindings| {
            let instance = schema.instantiate(found).ok()?;
            *blocked |= !place.admits(condition(&instance));
            place.admits(condition(&instance)).then_some((instance, place.path()))
        };
        let mut attempt = |term| {
            matcher.solve(vec![Task::terms(pattern, term)], Bindings::default(), &mut accept)
        };
        Ok(subterms(&place.focus.terms()).into_iter().find_map(&mut attempt))
    })?;
    let (instance, path) = match found {
        Ok(found) => found,
        Err(count) => return Ok(Err(count)),
    };
    let instance = complete(instance, goal, run)?;
    let Some(Sides::Terms(from, to)) = sides(&instance, reversed) else {
        return fail("not an equation");
    };
    let c = condition(&instance);
    let oriented = by_equality(&[instance.conclusion], Assertion::equal(from, to))?;
    let chosen = |place: &Place| location.occurrence.is_none() || place.path() == path;
    let test = |place: &Place| {
        subterms(&place.focus.terms()).contains(&from) && place.admits(c) && chosen(place)
    };
    let change = |place: &Place| {
        let replaced = place.focus.map_terms(|term| replace_subterm(term, from, to));
        let premises = [&instance.theorem, &oriented, &replace_in_atom(place.focus, from, to)?];
        Ok(taut(c.implies(place.focus.iff(replaced)), &premises)?)
    };
    let all = Location { occurrence: None, ..location.clone() };
    let with_conditions = |change| Change { conditions: instance.premises.clone(), ..change };
    Ok(all
        .everywhere(goal, run, test, change)?
        .map(|changes| changes.into_iter().map(with_conditions).collect()))
}

fn definition(name: &Name, run: &Run) -> Attempt<Symbol> {
    let scope = &run.library.scope;
    let error = match scope.symbol(&name.text) {
        Some(Symbol::Predicate(r)) if r.is_abstract() => {
            Diagnostic::new(format!("`{}` is abstract, so it has no body", name.text))
        }
        Some(symbol @ (Symbol::Predicate(_) | Symbol::Function(_))) => return Ok(symbol),
        _ => {
            let error =
                Diagnostic::new(format!("there is no predicate or function `{}`", name.text))
                    .undefined(&name.span, "no definition")
                    .did_you_mean(&name.span, suggest(&name.text, scope.names()));
            return Err(error.into());
        }
    };
    Err(error.at(&name.span, "no definition").into())
}

pub(super) fn unfold(reader: &mut Reader) -> Parsed {
    let abbreviation = |reader: &mut Reader| {
        if !reader.cursor.eat("(") {
            return reader.name();
        }
        let text = ["|->", "~>"].into_iter().find(|symbol| reader.cursor.eat(symbol));
        let text = text.ok_or_else(|| reader.cursor.expected("`|->` or `~>`"))?.to_owned();
        let span = reader.cursor.previous();
        reader.cursor.expect(")").map(|_| Name { text, span })
    };
    let (names, location) = (reader.list(abbreviation)?, reader.location()?);
    action(move |goal, run| {
        names.iter().try_fold(goal.keep()?, |state, name| {
            state.at(0, |goal| unfold_one(goal, run, name, &location))
        })
    })
}

fn unfold_one(goal: &Goal, run: &Run, name: &Name, location: &Location) -> Outcome {
    let by = |test: &dyn Fn(&Form) -> bool, rule: fn(Assertion) -> crate::kernel::Result| {
        location.everywhere(
            goal,
            run,
            |place| test(place.focus.form()),
            |place| Ok(unconditional(&rule(place.focus)?)?),
        )
    };
    let changes = match name.text.as_str() {
        "emp" => by(&|form| matches!(form, Form::Emp), Theorem::abbreviation)?,
        "|->" => by(&|form| matches!(form, Form::PointsTo(..)), Theorem::abbreviation)?,
        "~>" => by(&|form| matches!(form, Form::Has(_, None)), Theorem::abbreviation)?,
        _ => match definition(name, run)? {
            Symbol::Function(f) => unfold_function(goal, run, f, location)?,
            symbol => by(
                &|form| matches!(form, Form::Call(r, _) if Symbol::Predicate(*r) == symbol),
                Theorem::unfold,
            )?,
        },
    };
    let missing = |count| {
        let error = location
            .missing(&format!("`{}`", name.text), count)
            .at(&name.span, "nothing to unfold");
        let calls = |p: Assertion| p.calls().iter().any(|(r, _)| r.name() == name.text);
        match goal
            .hypotheses
            .iter()
            .find(|hypothesis| location.within.is_none() && calls(hypothesis.fact))
        {
            Some(hypothesis) => {
                error.help(format!("try `unfold {} in {}`", name.text, hypothesis.name))
            }
            None => error,
        }
    };
    goal.change(&changes.map_err(missing)?)
}

fn unfold_function(
    goal: &Goal,
    run: &Run,
    f: Function,
    location: &Location,
) -> Attempt<Result<Vec<Change>, usize>> {
    let equation = |atom: Assertion| {
        let calls = subterms(&atom.terms())
            .into_iter()
            .filter(|term| matches!(term.as_app(), Some((Op::Function(g), _)) if g == f));
        calls.into_iter().find_map(|call| evaluate_call(call)?.ok())
    };
    location.everywhere(
        goal,
        run,
        |place| equation(place.focus).is_some(),
        |place| {
            let Some(equation) = equation(place.focus) else { return fail("no equation applies") };
            let [call, value] = equation.statement().terms()[..] else {
                return fail("not an equation");
            };
            Ok(unconditional(&replace_in_atom(place.focus, call, value)?.modus_ponens(&equation)?)?)
        },
    )
}

pub(super) fn fold(reader: &mut Reader) -> Parsed {
    let (name, location) = (reader.name()?, reader.location()?);
    action(move |goal, run| {
        let Symbol::Predicate(predicate) = definition(&name, run)? else {
            return Err(Diagnostic::new("only a predicate can be folded")
                .at(&name.span, "a function")
                .into());
        };
        let whole = Schema::of_definition(&Theorem::unfold(predicate.as_lambda().body)?)?;
        let Some(Sides::Assertions(body, _)) = sides(&whole.open, true) else {
            return fail("no definition");
        };
        match by_equivalence(goal, run, &whole, body, true, &location, &mut false)? {
            Ok(change) => goal.change(&[change]),
            Err(count) => match replace_by_implication(
                goal,
                run,
                &cases_of(predicate)?,
                Direction::Forward,
                &location,
            )? {
                Ok(change) => goal.change(&[change]),
                Err(more) => Err(location
                    .missing(
                        &format!("the body of `{}`, or a case of it that is given,", name.text),
                        count.max(more),
                    )
                    .at(&name.span, "nothing to fold")
                    .into()),
            },
        }
    })
}

/// `⊢ case -> r(x̄)` for each case of the definition, with its `exists` opened. Larger cases come
/// first, as an empty one would match anywhere.
fn cases_of(predicate: Predicate) -> Attempt<Vec<Schema>> {
    let folding = backward(&Theorem::unfold(predicate.as_lambda().body)?)?;
    let body = folding.implication()?.0;
    let mut schemas = Vec::new();
    for case in disjuncts(body).into_iter().rev() {
        let mut link = weaken(case, body)?.then(&folding)?;
        while let Some(hoisted) =
            hoist_exists(link.implication()?.0, &|x| link.statement().mentions(x))
        {
            let hoisted = hoisted?;
            let Form::Exists(x, _) = *right_side(&hoisted)?.form() else { break };
            link = Theorem::instance(right_side(&hoisted)?, x.term())?
                .then(&hoisted.symmetric()?)?
                .then(&link)?;
        }
        let link = hoist_pure(link.implication()?.0)?.symmetric()?.then(&link)?;
        schemas.extend(Schema::of_definition(&link)?.readings()?.into_iter().nth(1));
    }
    Ok(schemas)
}

pub(super) fn normalize(reader: &mut Reader) -> Parsed {
    let mut rules = Vec::new();
    for name in reader.names()? {
        let unknown = || {
            Diagnostic::new(format!("there is no rule `{}`", name.text))
                .at(&name.span, "E1 to E16, Seq, If, Skip, Assume, Assert, Alloc, Free or Call")
        };
        rules.push(Rule::named(&name.text).ok_or_else(unknown)?);
    }
    let location = reader.location()?;
    action(move |goal, run| {
        let allowed = |rule| rules.is_empty() || rules.contains(&rule);
        let mut normalizer = Normalizer::new(&allowed, &run.budget);
        let mut places = location.roots(goal)?;
        if location.occurrence.is_some() {
            let modality = |slot, place: &Place| {
                Ok(matches!(place.focus.form(), Form::Modal(..)).then(|| (slot, place.clone())))
            };
            places = vec![
                location
                    .pick(goal, run, modality)?
                    .map_err(|count| location.missing("a modality", count))?,
            ];
        }
        let mut changes = Vec::new();
        for (slot, place) in places {
            changes.push(Change::by(slot, &place, &normalizer.normalize(place.focus)?)?);
        }
        let (trace, mut notes) = (normalizer.trace, run.notes.borrow_mut());
        if trace.is_empty() {
            return fail("no rule applies: this is in normal form already");
        }
        let printer = run.printer.with_width(run.printer.width.saturating_sub(10).max(30));
        for step in trace.iter().take(TRACE_LINES) {
            let text = printer.assertion(step.from.iff(step.to));
            notes.push(format!("{:<4} {}", step.rule.to_string(), text.replace('\n', "\n     ")));
        }
        notes.extend(
            (trace.len() > TRACE_LINES)
                .then(|| format!("and {} more steps", trace.len() - TRACE_LINES)),
        );
        goal.change(&changes)
    })
}

pub(super) fn simp(reader: &mut Reader) -> Parsed {
    let modalities =
        if reader.cursor.eat("logic") { Modalities::Keep } else { Modalities::Resolve };
    let within = reader.after("in", Reader::name)?;
    action(move |goal, run| {
        simplify_goal(goal, run, &Location { within: within.clone(), occurrence: None }, modalities)
    })
}

pub(super) fn simplify_goal(
    goal: &Goal,
    run: &Run,
    location: &Location,
    modalities: Modalities,
) -> Outcome {
    let mut state = goal.keep()?;
    for (slot, mut place) in location.roots(goal)? {
        state = state.at(0, |goal| {
            if slot == Slot::Right
                && matches!(goal.target, Statement::Triple(..))
                && place.path().is_empty()
            {
                place.enter(0);
            }
            let facts: Vec<Assertion> = match slot {
                Slot::Hypothesis(index) => goal.without(index).known(),
                Slot::Left => goal.facts().flat_map(conjuncts).collect(),
                Slot::Right => goal.known(),
            };
            let facts: Vec<Assertion> =
                facts.into_iter().filter(|fact| place.admits(*fact)).collect();
            let link = place.lift(&simplify(place.focus, &facts, modalities, &run.budget)?)?;
            let simpler = conditional_sides(&link)?.1;
            if slot == Slot::Right {
                run.sources.ledger.borrow_mut().note_simpler(&link)?;
            }
            match (slot, simpler.form()) {
                (Slot::Right, Form::True) | (Slot::Left | Slot::Hypothesis(_), Form::False) => {
                    goal.reduce(Vec::new(), &[&link])
                }
                (Slot::Hypothesis(index), Form::True) => {
                    goal.reduce(vec![goal.without(index)], &[])
                }
                _ => goal.change(&[Change { slot, link, conditions: Vec::new() }]),
            }
        })?;
    }
    state.each(Goal::close_if_evident)
}
