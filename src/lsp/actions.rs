//! Code actions: the fixes of diagnostics, what tactics suggest, and hints.

use std::ops::Range;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::goals::{Spot, Stage};
use super::workspace::{File, Query};
use crate::session::{Entry, Item, Kind, Step};
use crate::syntax::{Diagnostic, Edit, Span, Suggestion};
use crate::tactics;
use crate::view::results;
use crate::view::text::count;

/// Hints that take longer to find are left out.
const TIME_FOR_HINTS: Duration = Duration::from_secs(5);
/// The `triggerKind` of a request that the editor makes by itself, whenever the cursor moves.
const UNASKED: u8 = 2;
const KIND: &str = "quickfix";

pub fn actions(query: &Query) -> Option<Value> {
    let only = query.context["only"].as_array().filter(|only| !only.is_empty());
    if only.is_some_and(|only| !only.contains(&KIND.into())) {
        return Some(json!([]));
    }
    let (lines, module) = (query.whole_lines(&query.range), &query.file.module);
    let meets = |bytes: Range<usize>| bytes.start <= lines.end && lines.start <= bytes.end;
    if let Some(claim) = query.item().and_then(|item| item.claim.as_ref()) {
        query.wait(claim, || claim.settled().is_some());
    }
    let mut suggestions = Vec::new();
    for item in module.draft.items.iter().filter(|item| meets(item.passage.range())) {
        let is_here =
            |it: &Diagnostic| it.labels.iter().any(|(it, _)| module.locate(it).is_some_and(meets));
        suggestions.extend(
            diagnostics(item, query).into_iter().filter(is_here).filter_map(|it| it.suggestion()),
        );
        let trail = item.claim.as_ref().map(|claim| claim.trail()).unwrap_or_default();
        let offers = trail.iter().flat_map(|proof| proof.suggestions().to_vec());
        suggestions.extend(offers.filter_map(|offer| with_lemmas(offer, item, query.file)));
    }
    // A search for hints would hold up what is ready.
    if suggestions.is_empty() {
        suggestions = hints(query).unwrap_or_default();
    }
    suggestions.dedup();
    Some(suggestions.iter().filter_map(|it| action(it, query)).collect())
}

fn diagnostics(item: &Item, query: &Query) -> Vec<Diagnostic> {
    let of = |entry: &Entry| match entry {
        Entry::Error(it) | Entry::Warning(it) => vec![it.clone()],
        Entry::Unstated { .. } => Vec::new(),
        Entry::Claim(claim) => {
            let reports = claim.settled().into_iter().flat_map(|it| results::reports(claim, it));
            reports.map(|(_, problem)| problem.diagnostic).collect()
        }
    };
    query.file.module.entries_of(item).flat_map(of).collect()
}

/// Makes edits of a suggestion's lemmas. They go above the item and its comments.
fn with_lemmas(mut suggestion: Suggestion, item: &Item, file: &File) -> Option<Suggestion> {
    let Some(lemmas) = suggestion.lemmas.take() else { return Some(suggestion) };
    let module = &file.module;
    // An invariant in an earlier item could not use a definition that stands here.
    let is_here =
        |it: &Edit| module.locate(&it.span).is_some_and(|at| at.start >= item.passage.start);
    if !lemmas.definitions.is_empty() && !suggestion.edits.iter().all(is_here) {
        return None;
    }
    let (items, names) = lemmas.named(|name| {
        module.env.library().lemma(name).is_some()
            || module.draft.items.iter().any(|it| it.passage.parsed.mentions(name))
    });
    let top = file.comments_above(item.passage.start).start;
    let span = Span { source: module.source.clone(), range: top..top };
    suggestion.edits.push(Edit { span, text: items.join("\n") + "\n\n" });
    if !names.is_empty() {
        suggestion.edits.push(Edit { text: lemmas.using.text + &names, ..lemmas.using });
    }
    Some(suggestion)
}

/// One that would change the library is not offered.
fn action(Suggestion { title, edits, .. }: &Suggestion, query: &Query) -> Option<Value> {
    let mut changes = Map::new();
    for Edit { span, text } in edits {
        let (file, bytes) = query.workspace.locate(span)?;
        let uri = file.uri().filter(|_| file.open.is_some() || file.module.place.is_some())?;
        let lines = file.lines();
        let edit = json!({ "range": lines.range(&bytes), "newText": lines.with_line_ends(text) });
        changes.entry(uri).or_insert(json!([])).as_array_mut()?.push(edit);
    }
    Some(json!({ "title": title, "kind": KIND, "edit": { "changes": changes } }))
}

/// What `:hint` suggests: in place of a `sorry` or of a tactic that fails, and else on a new line.
fn hints(query: &Query) -> Option<Vec<Suggestion>> {
    let spot = Spot::of(query).filter(|spot| !spot.claim.is_refute())?;
    let (text, parsed) = (query.file.text(), &spot.item.passage.parsed);
    let (before, after) = spot.around(query);
    let is_short = matches!(parsed.first().kind, Kind::Theorem(_, Some(_)));
    let tactic = spot.tactic.clone().or(parsed
        .tactics()
        .next()
        .filter(|_| is_short)
        .map(|it| spot.item.passage.place(it)));
    let is_wanting = |tactic: &Range<usize>| {
        text[tactic.clone()] == *"sorry"
            || matches!(after, Some(Stage::Unreached))
            || is_short && spot.claim.failed_attempt().is_some()
    };
    let replaced = tactic.filter(is_wanting);
    if replaced.is_none()
        && (is_short || after.is_some() && query.context["triggerKind"] == UNASKED)
    {
        return None;
    }
    let stage = after.as_ref().filter(|_| replaced.is_none()).unwrap_or(&before);
    let checker = query.terminal.checker(&query.interrupt.with_timeout(Some(TIME_FOR_HINTS)));
    let hints = tactics::hints(stage.proof()?, &spot.item.env.context(&checker));

    let head_end = spot.item.passage.place(&parsed.first().head()).end;
    let suggest = |tactic: &str, goals: usize| {
        let (range, text) = match &replaced {
            // `by` has no room for the tactics that must follow.
            Some(old) if is_short && goals > 0 => (
                head_end..old.end,
                format!("\nproof\n  {tactic}\n{}qed", "  sorry\n".repeat(goals)),
            ),
            Some(old) => (old.clone(), tactic.to_owned()),
            None => new_line(tactic, &spot, query),
        };
        let effect = match goals {
            0 => "closes the goal".to_owned(),
            goals => format!("leaves {}", count(goals, "goal")),
        };
        let span = Span { source: query.file.module.source.clone(), range };
        Suggestion::new(format!("Use `{tactic}`: {effect}"), vec![Edit { span, text }])
    };
    Some(hints.iter().map(|hint| suggest(&hint.tactic, hint.goals)).collect())
}

/// The bytes to replace and their new text, to put a tactic on a line of its own at the cursor.
fn new_line(tactic: &str, spot: &Spot, query: &Query) -> (Range<usize>, String) {
    let (text, passage, at) = (query.file.text(), &spot.item.passage, query.range.start);
    let at = spot.tactic.as_ref().map_or(at, |tactic| tactic.start);
    let steps = passage.parsed.steps.iter().filter(|step| !matches!(step.kind, Kind::Qed));
    let goes_before =
        |step: &&Step| matches!(step.kind, Kind::Proof) || passage.place(&step.span).start <= at;
    let previous = steps.take_while(goes_before).last().unwrap_or(passage.parsed.first());
    let bytes = passage.place(&previous.span);
    let (lines, here) = (query.whole_lines(&bytes), query.whole_lines(&(at..at)));
    let margin = &text[lines.start..bytes.start];
    let margin =
        if previous.tactic().is_some() && margin.trim().is_empty() { margin } else { "  " };
    match text[bytes.end..lines.end].trim() {
        _ if here.start > bytes.end && text[here.clone()].trim().is_empty() => {
            (here, format!("{margin}{tactic}"))
        }
        rest if rest.is_empty() || rest.starts_with("//") => {
            (lines.end..lines.end, format!("\n{margin}{tactic}"))
        }
        _ => (bytes.end..bytes.end, format!("\n{margin}{tactic}\n")),
    }
}
