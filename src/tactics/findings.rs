//! What `auto?` prints: the hints that `auto` found, as text to paste and as edits.

use super::proof::Run;
use super::render::as_statement;
use crate::logic::{Assertion, Command};
use crate::syntax::{Cursor, Edit, Lemmas, Printer, Span, Suggestion};
use crate::verifier::{Finding, Hints};

/// Where an `auto?` is written.
pub(super) struct Query {
    /// The `?`.
    mark: Span,
    using: Edit,
}

impl Query {
    /// `last` is the tactic's last token.
    pub fn new(mark: Span, last: Span, has_lemmas: bool) -> Self {
        let span = Span { range: last.range.end..last.range.end, ..last };
        Self { mark, using: Edit { span, text: if has_lemmas { ", " } else { " using " }.into() } }
    }
}

/// The first of these words in a loop's text, before which a hint goes.
fn before(words: &[&str], text: &Span) -> Option<Span> {
    let mut cursor = Cursor::new(text).ok()?;
    let word = std::iter::from_fn(|| cursor.advance()).find(|it| words.contains(&it.text()))?;
    Some(Span { range: word.range.start..word.range.start, ..word })
}

fn edits(hints: &Hints, printer: &Printer, run: &Run) -> Option<Vec<Edit>> {
    let listed = run.origins.listing(hints.at.within).and_then(|it| it.get(hints.at.index));
    let is_same =
        |it: &&crate::syntax::Written| hints.at.within.is_some() || it.program == hints.at.program;
    let written = listed.filter(is_same).or_else(|| run.origins.find(hints.at.program))?;
    let (mut edits, mut text) = (Vec::new(), String::new());
    match (hints.invariant.map(|p| printer.assertion(p)), &written.hint) {
        (Some(text), Some(old)) => edits.push(Edit { span: old.span.clone(), text }),
        (Some(new), None) => text = format!("invariant {new} "),
        (None, _) => {}
    }
    if !hints.measure.is_empty() {
        text += &format!("{} ", printer.measure(&hints.measure));
    }
    if !text.is_empty() {
        edits.push(Edit { span: before(&["decreases", "do"], &written.span)?, text });
    }
    Some(edits)
}

/// The hints are `checked` if the goal is known to go through with them.
pub(super) fn report(
    (hints, checked): (Vec<Hints>, bool),
    findings: &[Finding],
    lemmas: &[Assertion],
    query: &Query,
    run: &Run,
) {
    let printer = run.printer.within([run.statement.assertion()]);
    let line = Printer { limit: usize::MAX, ..printer.with_width(usize::MAX) };
    let block = Printer {
        limit: usize::MAX,
        ..printer.with_width(printer.width.saturating_sub(6).max(30))
    };
    let statements = lemmas.iter().map(|it| line.statement(as_statement(*it))).collect();
    let lemmas = Lemmas { statements, using: query.using.clone() };
    let (mut notes, names) = lemmas.named(|name| run.library.lemma(name).is_some());
    for Hints { at, invariant, measure } in &hints {
        let Command::While(guard, ..) = *at.program.command() else { continue };
        let owner = at.within.map_or(String::new(), |f| format!(" // in `{}`", f.name()));
        let mut text = format!("while {}{owner}", line.assertion(guard));
        if let Some(p) = invariant {
            text += &format!("\n  invariant {}", block.assertion(*p).replace('\n', "\n    "));
        }
        if !measure.is_empty() {
            text += &format!("\n  {}", line.measure(measure));
        }
        notes.push(text);
    }
    for finding in findings {
        if let Finding::Recursion { call, measure } = finding {
            let name = call.procedure.name();
            notes.push(format!("recursion {} // for `{name}`", line.measure(measure)));
        }
    }
    notes.dedup();
    notes.extend((!names.is_empty()).then(|| format!("auto using {names}")));
    if notes.is_empty() {
        notes.push("// `auto` needed no invariant, measure or lemma".to_owned());
    } else if !checked {
        notes
            .push("// these were found for each path apart, and may need more to check".to_owned());
    }
    run.found.borrow_mut().extend(notes);
    let all: Option<Vec<Vec<Edit>>> = hints.iter().map(|it| edits(it, &line, run)).collect();
    // A user's tactic has other callers, which may come before the lemmas.
    let lemmas = Some(lemmas).filter(|_| !names.is_empty() && !run.is_in_call.get());
    if let Some(all) = all.filter(|it| checked && (!it.is_empty() || lemmas.is_some())) {
        offer(all.concat(), lemmas, &query.mark, run);
    }
}

/// One `auto?` makes one offer, however many goals it runs on.
fn offer(edits: Vec<Edit>, lemmas: Option<Lemmas>, mark: &Span, run: &Run) {
    let mut offers = run.suggestions.borrow_mut();
    let earlier = offers.iter().position(|it| it.edits.iter().any(|edit| edit.span.is(mark)));
    let index = earlier.unwrap_or_else(|| {
        let unmark = Edit { span: mark.clone(), text: String::new() };
        offers.push(Suggestion::new("Insert what `auto?` found", vec![unmark]));
        offers.len() - 1
    });
    let offer = &mut offers[index];
    let is_new = |edit: &Edit| !offer.edits.iter().any(|it| it.span.is(&edit.span));
    let edits: Vec<_> = edits.into_iter().filter(is_new).collect();
    offer.edits.extend(edits);
    match (&mut offer.lemmas, lemmas) {
        (Some(known), Some(Lemmas { mut statements, .. })) => {
            statements.retain(|it| !known.statements.contains(it));
            known.statements.extend(statements);
        }
        (known @ None, lemmas) => *known = lemmas,
        (Some(_), None) => {}
    }
}
