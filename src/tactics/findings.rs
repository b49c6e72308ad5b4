//! What `auto?` prints: the hints that `auto` found, as text to paste and as edits.

use super::proof::Run;
use super::render::as_statement;
use crate::logic::{Assertion, Command, Var};
use crate::syntax::{Cursor, Edit, Printer, Span, Suggestion};
use crate::verifier::{Finding, Hints};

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

/// `mark` is the `?`. The hints are `checked` if the goal is known to go through with them.
pub(super) fn report(
    (hints, checked): (Vec<Hints>, bool),
    findings: &[Finding],
    lemmas: &[Assertion],
    mark: &Span,
    run: &Run,
) {
    let printer = run.printer.within([run.statement.assertion()]);
    let (line, mut notes) =
        (Printer { limit: usize::MAX, ..printer.with_width(usize::MAX) }, Vec::new());
    let block = Printer {
        limit: usize::MAX,
        ..printer.with_width(printer.width.saturating_sub(6).max(30))
    };
    let mut names: Vec<&str> = Vec::new();
    for lemma in lemmas {
        let taken = |x: Var| names.contains(&x.name()) || run.library.lemma(x.name()).is_some();
        let name = Var::int("lemma").fresh(|x| x.name() == "lemma" || taken(x)).name();
        let using =
            if names.is_empty() { String::new() } else { format!(" using {}", names.join(", ")) };
        notes.push(format!(
            "theorem {name}: {} by auto{using}",
            line.statement(as_statement(*lemma))
        ));
        names.push(name);
    }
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
    notes.extend((!names.is_empty()).then(|| format!("auto using {}", names.join(", "))));
    if notes.is_empty() {
        notes.push("// `auto` needed no invariant, measure or lemma".to_owned());
    } else if !checked {
        notes
            .push("// these were found for each path apart, and may need more to check".to_owned());
    }
    run.found.borrow_mut().extend(notes);
    let all: Option<Vec<Vec<Edit>>> = hints.iter().map(|it| edits(it, &line, run)).collect();
    if let Some(all) = all.filter(|it| checked && !it.is_empty()) {
        let edits =
            all.concat().into_iter().chain([Edit { span: mark.clone(), text: String::new() }]);
        let title = "Insert what `auto?` found".to_owned();
        run.suggestions.borrow_mut().push(Suggestion { title, edits: edits.collect() });
    }
}
