//! Hovering: the goals around a tactic, a tactic's help, and what a name stands for.

use serde_json::{Value, json};

use super::goals::{self, Spot};
use super::navigation::{self, Word};
use super::workspace::Query;
use crate::syntax::{Space, Span};
use crate::tactics::TABLE;
use crate::view::results;

/// A longer definition loses its last lines.
const MOST_LINES: usize = 40;

/// Paragraphs, in Markdown or in plain text.
struct Page {
    is_markdown: bool,
    paragraphs: Vec<String>,
}

impl Page {
    fn prose(&mut self, text: &str) {
        self.paragraphs.extend((!text.is_empty()).then(|| text.to_owned()));
    }

    fn code(&mut self, text: &str) {
        match text.trim_end() {
            text if text.is_empty() || !self.is_markdown => self.prose(text),
            text => self.prose(&format!("```dslp\n{text}\n```")),
        }
    }
}

pub fn hover(query: &Query) -> Option<Value> {
    let is_markdown = query.workspace.settings.client.reads_markdown;
    let mut page = Page { is_markdown, paragraphs: Vec::new() };
    let word = navigation::word_at(query);
    if let Some(Word { target: Some((space, origin)), name, .. }) = &word {
        definition(*space, name, origin, query, &mut page);
    }
    let named = word.as_ref().filter(|_| !page.paragraphs.is_empty()).map(|it| it.range.clone());
    let spot = Spot::of(query).filter(|it| it.tactic.as_ref().is_some_and(|it| query.touches(it)));
    if let Some(spot) = &spot {
        let (before, after) = spot.around(query);
        for (title, body) in goals::sections(&before, after.as_ref(), &query.terminal) {
            page.prose(title);
            page.code(&body);
        }
    }
    let word = word.filter(|word| word.is_tactic);
    if let Some(entry) = word.as_ref().and_then(|word| TABLE.iter().find(|it| it.name == word.name))
    {
        page.code(entry.usage);
        page.prose(entry.help);
    }
    let range = named.or(spot.and_then(|spot| spot.tactic)).or(word.map(|word| word.range))?;
    let kind = if is_markdown { "markdown" } else { "plaintext" };
    Some(json!({
        "contents": { "kind": kind, "value": page.paragraphs.join("\n\n") },
        "range": query.file.lines().range(&range),
    }))
}

/// The item that introduces a name, as it is written, and for a claim how it stands.
fn definition(
    space: Space,
    name: &str,
    origin: &Span,
    query: &Query,
    page: &mut Page,
) -> Option<()> {
    let Some((file, bytes)) = query.workspace.locate(origin) else {
        // What is built in has no text.
        page.code(&query.terminal.printer(0).definition(&query.item()?.env.library().scope, name)?);
        return Some(());
    };
    let item = file.module.item_at(bytes.start)?;
    let head = item.passage.place(&item.passage.parsed.first().head());
    let comments = file.text()[file.comments_above(head.start)].trim_end();
    let mut lines: Vec<_> = comments.lines().map(str::trim).collect();
    lines.extend(file.text()[head].lines());
    if lines.len() > MOST_LINES {
        lines.splice(MOST_LINES.., ["..."]);
    }
    page.code(&lines.join("\n"));
    if space == Space::Fields {
        let mut records = query.item()?.env.library().scope.records();
        let offset =
            records.find_map(|it| it.fields.iter().position(|field| field.name == name))?;
        page.prose(&format!("`{name}` is the cell at offset {offset}."));
    }
    let claim =
        item.claim.as_ref().filter(|_| file.open.is_some() || file.module.place.is_some())?;
    // Within a proof the goals matter more, and they should not wait.
    if std::ptr::eq(item, query.item()?) {
        query.wait(claim, || claim.settled().is_some());
    }
    page.code(&results::result(claim, claim.settled()?, &query.terminal).render(false));
    Some(())
}
