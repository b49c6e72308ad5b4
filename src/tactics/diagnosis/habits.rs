//! Habits from other tools and languages, where a counterexample shows that they are the cause.

use super::Kind;
use super::blame::Inquiry;
use super::refutation::Draft;
use crate::logic::{Assertion, Command, Form, Int, Var};
use crate::semantics::{Counterexample, Event, Extent, Value};
use crate::syntax::{Formula, Span};

/// What other languages call `nil`.
const NULLS: [&str; 5] = ["null", "NULL", "nullptr", "Null", "NIL"];

pub fn suggest(draft: &mut Draft, found: &Counterexample, kind: Kind) {
    let _ = (null_variable(draft, found))
        .or_else(|| result_variable(draft, found))
        .or_else(|| pure_factor(draft, found, kind))
        .or_else(|| cell_at_nil(draft, found));
}

/// The label of a habit is the first after the cause.
fn hint(draft: &mut Draft, place: Option<(&Span, &str)>, help: &str) {
    draft.rest.labels.splice(..0, place.map(|(span, label)| (span.clone(), label.to_owned())));
    draft.rest.help = Some(help.to_owned());
}

/// The precondition, and the invariants and assertions of the statement's program.
fn assumptions<'a>(draft: &Draft<'a>) -> impl Iterator<Item = &'a Formula> + use<'a> {
    let listing = draft.origins.listing(None).into_iter().flat_map(|listing| listing.iter());
    draft.origins.precondition().into_iter().chain(listing.filter_map(|it| it.hint.as_deref()))
}

fn null_variable(draft: &mut Draft, found: &Counterexample) -> Option<()> {
    let is_not_nil = |name: &&str| {
        found.state().store.get(&Var::int(name)).is_some_and(|value| *value != Value::int(0))
    };
    let name = NULLS.into_iter().find(is_not_nil)?;
    let formulas = assumptions(draft).chain(draft.origins.postcondition()).map(|it| &it.span);
    let code = draft.origins.listing(None).into_iter().flat_map(|it| it.iter()).map(|it| &it.span);
    let place =
        formulas.chain(code).filter_map(|span| word_in(span, name)).min_by_key(|it| it.range.start);
    let help = format!("`{name}` is a variable like any other here; the null pointer is `nil`");
    hint(draft, place.as_ref().map(|span| (span, "this is a variable")), &help);
    if let Some(span) = place {
        draft.rest = draft.rest.clone().fix(&span, "nil");
    }
    Some(())
}

fn result_variable(draft: &mut Draft, found: &Counterexample) -> Option<()> {
    let (result, (cause, _)) = (Var::int("result"), draft.cause.as_ref()?);
    let is_given = draft.origins.precondition().is_some_and(|pre| pre.assertion.mentions(result));
    let is_used = draft.origins.listing(None)?.iter().any(|it| it.program.mentions(result));
    let is_free = found.goal().mentions(result) && !is_given && !is_used;
    let help =
        "`result` is a variable like any other here; name the variable that takes the result";
    (is_free && word_in(cause, "result").is_some()).then(|| hint(draft, None, help))
}

fn word_in(span: &Span, word: &str) -> Option<Span> {
    let start = span.range.start + super::places::find_word(span.text(), word)?;
    Some(Span { source: span.source.clone(), range: start..start + word.len() })
}

/// The pure factors of `formula`, but for `true`, which is written to allow any cells.
fn pure_factors(formula: &Formula) -> impl Iterator<Item = &Formula> {
    let stars = formula.subformulas().filter(|it| matches!(it.assertion.form(), Form::Star(_)));
    let is_fact = |it: &&Formula| it.assertion.is_pure() && *it.assertion.form() != Form::True;
    stars.flat_map(|star| star.parts.iter().map(|part| &**part)).filter(is_fact)
}

/// `p` as other tools read it: a fact beside `*` has no cells.
fn with_empty_facts(p: Assertion) -> Assertion {
    let is_star = matches!(p.form(), Form::Star(_));
    p.map_parts(|part| match part.is_pure() {
        true if is_star && *part.form() != Form::True => Assertion::and([part, Assertion::emp()]),
        true => part,
        false => with_empty_facts(part),
    })
}

fn pure_factor(draft: &mut Draft, found: &Counterexample, kind: Kind) -> Option<()> {
    let factor = assumptions(draft).flat_map(pure_factors).next()?;
    let Form::Implies(known, _) = *found.goal().form() else { return None };
    let inquiry = Inquiry::new(found.candidate().clone(), draft.voice, draft.budget);
    let is_stated = draft.origins.precondition().is_some_and(|pre| pre.assertion == known);
    // Elsewhere the factor has long been taken apart, and only its effect is left.
    let is_the_cause = match is_stated {
        true => inquiry.truth(with_empty_facts(known), Extent::Whole) == Some(false),
        false => kind == Kind::Leak,
    };
    let help =
        "a fact is true of every heap, so beside `*` it stands for any cells; join it with `&&`";
    is_the_cause.then(|| hint(draft, Some((&factor.span, "this allows any cells")), help))
}

fn cell_at_nil(draft: &mut Draft, found: &Counterexample) -> Option<()> {
    if found.state().heap.contains_key(&Int::ZERO) {
        // The search avoids such a cell unless it matters, or the statement asks for it.
        let is_nil = |it: &&Formula| match it.assertion.form() {
            Form::PointsTo(address, _) | Form::Has(address, _) => address
                .as_var()
                .is_some_and(|x| found.state().store.get(&x) == Some(&Value::int(0))),
            _ => false,
        };
        let cell = draft.origins.precondition()?.subformulas().find(is_nil)?;
        let x = draft.voice.plain(*cell.assertion.terms().first()?);
        let help = format!(
            "nil is address 0, which may hold a cell like any other; add `{x} != nil` if it must not"
        );
        hint(draft, Some((&cell.span, "this cell is at nil")), &help);
        return Some(());
    }
    let step = found.run()?.steps.iter().find(|step| match step.at.program.command() {
        Command::Cons(x, _) | Command::Alloc(x, _) => {
            step.event == Event::Did && step.state.get(*x) == Value::int(0)
        }
        _ => false,
    })?;
    let span = super::places::instruction(draft.origins, step.at);
    let help = match step.at.program.command() {
        Command::Cons(..) => "`cons` may return nil, which is address 0; `new` never does",
        _ => "`alloc` may return nil, which is address 0; an `assume` after it rules that out",
    };
    hint(draft, span.as_ref().map(|span| (span, "this returns nil")), help);
    Some(())
}
