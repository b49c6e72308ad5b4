//! What `auto?` prints: the hints that `auto` found, as text to paste and as edits.

use super::proof::Run;
use super::render::as_statement;
use crate::logic::{Assertion, Command};
use crate::semantics::{Piece, pieces};
use crate::syntax::{Cursor, Edit, Lemmas, Printer, Scope, Span, Suggestion, Symbol};
use crate::verifier::{Finding, Hints, Proposal};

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

/// The symbols of `used` that the search defined for itself, with their names.
pub(super) fn made_up(
    used: Vec<Assertion>,
    goal: Assertion,
    scope: &Scope,
) -> Vec<(&'static str, Symbol)> {
    let own = pieces([goal]);
    let new = pieces(used).into_iter().rev().filter(|piece| !own.contains(piece));
    let named = new.filter_map(|piece| match piece {
        Piece::Predicate(r) => Some((r.name(), Symbol::Predicate(r))),
        Piece::Function(f) => Some((f.name(), Symbol::Function(f))),
        _ => None,
    });
    named.filter(|(name, symbol)| scope.symbol(name) != Some(*symbol)).collect()
}

pub(super) fn report(
    goal: Assertion,
    Proposal { hints, is_checked: checked, lemmas }: Proposal,
    (findings, searched): (&[Finding], &[Assertion]),
    query: &Query,
    run: &Run,
) {
    let printer = run.printer.within([run.statement.assertion()]);
    let line = Printer { limit: usize::MAX, ..printer.with_width(usize::MAX) };
    let block = Printer {
        limit: usize::MAX,
        ..printer.with_width(printer.width.saturating_sub(6).max(30))
    };
    let lemmas = lemmas.as_deref().unwrap_or(searched);
    let used = lemmas.iter().copied().chain(hints.iter().filter_map(|it| it.invariant));
    let new = made_up(used.collect(), goal, &run.library.scope);
    let lemmas = Lemmas {
        definitions: new.iter().map(|(_, symbol)| block.symbol(*symbol)).collect(),
        statements: lemmas.iter().map(|it| line.statement(as_statement(*it))).collect(),
        using: query.using.clone(),
    };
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
    let taken = new.iter().find(|(name, _)| run.library.scope.symbol(name).is_some());
    notes.extend(
        taken.map(|(name, _)| format!("// `{name}` is taken, so give this one another name")),
    );
    run.found.borrow_mut().extend(notes);
    let all: Option<Vec<Vec<Edit>>> = hints.iter().map(|it| edits(it, &line, run)).collect();
    // A user's tactic has other callers, which may come before the lemmas.
    let has_items = !names.is_empty() || !new.is_empty();
    let lemmas = Some(lemmas).filter(|_| has_items && !run.is_in_call.get());
    let is_whole = checked && taken.is_none() && (new.is_empty() || lemmas.is_some());
    if let Some(all) = all.filter(|it| is_whole && (!it.is_empty() || lemmas.is_some())) {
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
        (Some(known), Some(Lemmas { mut definitions, mut statements, .. })) => {
            definitions.retain(|it| !known.definitions.contains(it));
            known.definitions.extend(definitions);
            statements.retain(|it| !known.statements.contains(it));
            known.statements.extend(statements);
        }
        (known @ None, lemmas) => *known = lemmas,
        (Some(_), None) => {}
    }
}
