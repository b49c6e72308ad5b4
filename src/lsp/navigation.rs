//! Finding the way: definitions, references and the outline.

use std::ops::Range;

use serde_json::{Value, json};

use super::protocol::Location;
use super::workspace::{File, Query};
use crate::session::{Item, Kind, Reference, Step};
use crate::syntax::{Introduced, Role, Space, Span, introduced};
use crate::view::highlight;

/// A name, or notation that stands for one, at its place in the current text.
pub struct Word {
    pub name: String,
    pub range: Range<usize>,
    pub role: Role,
    /// Where it is defined, unless it is a variable, a hypothesis or built in.
    pub target: Option<(Space, Span)>,
    /// Whether it stands where a tactic starts, and is the name of a built-in one.
    pub is_tactic: bool,
}

pub fn words(item: &Item) -> impl Iterator<Item = Word> {
    item.passage.parsed.steps.iter().flat_map(|step| words_of(step, item))
}

fn words_of(step: &Step, item: &Item) -> Vec<Word> {
    let tactics = step.tactic().into_iter().flat_map(|tactic| {
        highlight::tactic_starts(tactic.text()).into_iter().map(|at| tactic.range.start + at)
    });
    let tactics: Vec<_> = tactics.collect();
    let own = match &step.kind {
        Kind::Refute(header) => Some(&header.name.span),
        _ => None,
    };
    let word = |Reference { mention, target }: Reference| {
        let span = &mention.name.span;
        let is_tactic = tactics.binary_search(&span.range.start).is_ok();
        let own = own.filter(|own| own.is(span)).map(|own| (Space::Lemmas, own.clone()));
        let target = own.or(target.map(|(space, it)| (space, it.origin))).filter(|_| !is_tactic);
        let range = item.passage.place(span);
        Word { name: mention.name.text, range, role: mention.role, target, is_tactic }
    };
    item.env.references(step).into_iter().map(word).collect()
}

pub fn word_at(query: &Query) -> Option<Word> {
    // Between two words, the one that starts there.
    words(query.item()?).filter(|word| query.touches(&word.range)).last()
}

pub fn definition(query: &Query) -> Option<Value> {
    Some(json!(origin(query)?))
}

fn origin(query: &Query) -> Option<Location> {
    let (item, module) = (query.item()?, &query.file.module);
    let step = item.passage.parsed.first();
    if let Some((_, imported)) = module.imports.iter().find(|(it, _)| it.span.is(&step.span)) {
        let is_on = query.touches(&item.passage.range());
        return query.workspace.file_of(imported).filter(|_| is_on)?.location(&(0..0));
    }
    let word = word_at(query)?;
    match &word.target {
        Some((_, origin)) => {
            let (file, bytes) = query.workspace.locate(origin)?;
            file.location(&bytes)
        }
        None => query.file.location(&uses(&word, query.file, query).first()?.range),
    }
}

/// The words of a file that stand for the same thing as `word`, which is at the cursor.
fn uses(word: &Word, file: &File, query: &Query) -> Vec<Word> {
    let Some((space, origin)) = &word.target else {
        // A variable or a hypothesis belongs to its item.
        let binder =
            |it: &Word| if let Role::Bound(at) = &it.role { Some(at.range.start) } else { None };
        let is_local = |it: &Word| it.target.is_none() && !it.is_tactic && it.role != Role::Call;
        let item = query.item().filter(|_| std::ptr::eq(file, query.file) && is_local(word));
        let is_same =
            |it: &Word| is_local(it) && it.name == word.name && binder(it) == binder(word);
        return item.into_iter().flat_map(words).filter(is_same).collect();
    };
    let place =
        |span: &Span| query.workspace.locate(span).map(|(it, at)| (std::ptr::from_ref(it), at));
    let wanted = place(origin);
    let is_same = |it: &Word| match &it.target {
        // Records share their fields.
        Some((Space::Fields, _)) => *space == Space::Fields,
        Some((_, other)) => wanted.is_some() && place(other) == wanted,
        None => false,
    };
    let items = file.module.draft.items.iter().filter(|it| it.passage.parsed.mentions(&word.name));
    items.flat_map(words).filter(|it| it.name == word.name && is_same(it)).collect()
}

pub fn references(query: &Query) -> Option<Value> {
    let word = word_at(query)?;
    let unopened = match word.target {
        Some(_) => query.workspace.unopened_with(&word.name),
        None => Vec::new(),
    };
    let origin = word.target.as_ref().and_then(|(_, origin)| query.workspace.locate(origin));
    let with_origin = query.context["includeDeclaration"] != false;
    let mut locations = Vec::new();
    for file in query.workspace.files.iter().chain(&unopened) {
        let origin = origin.as_ref().filter(|it| std::ptr::eq(it.0, file)).map(|it| &it.1);
        // Of the library's own uses, only those in an open module are of interest.
        let is_shown = file.open.is_some() || file.module.place.is_some();
        for Word { range, .. } in uses(&word, file, query) {
            let is_wanted = if origin == Some(&range) { with_origin } else { is_shown };
            if is_wanted {
                locations.extend(file.location(&range));
            }
        }
    }
    Some(json!(locations))
}

pub fn highlights(query: &Query) -> Option<Value> {
    let uses = uses(&word_at(query)?, query.file, query);
    Some(uses.iter().map(|it| json!({ "range": query.file.lines().range(&it.range) })).collect())
}

/// The protocol's kinds of symbol that are used.
#[derive(Clone, Copy)]
enum Symbol {
    Method = 6,
    Field = 8,
    Enum = 10,
    Function = 12,
    Constant = 14,
    EnumMember = 22,
    Struct = 23,
    Operator = 25,
}

pub fn outline(query: &Query) -> Option<Value> {
    let (file, nests) = (query.file, query.workspace.settings.client.nests_symbols);
    let mut symbols: Vec<Value> = Vec::new();
    for Item { passage, .. } in &file.module.draft.items {
        let step = passage.parsed.first();
        let names = match &step.kind {
            Kind::Refute(it) => {
                vec![Introduced { space: Space::Lemmas, name: it.name.clone(), bare: true }]
            }
            _ if step.is_item() => introduced(&step.span),
            _ => continue,
        };
        let keyword = step.span.text().split_whitespace().next();
        let is_data = names.first().is_some_and(|first| first.space == Space::Types);
        for Introduced { space, name, .. } in names {
            let kind = match space {
                Space::Symbols if is_data => Symbol::EnumMember,
                Space::Symbols => Symbol::Function,
                Space::Types => Symbol::Enum,
                Space::Programs => Symbol::Method,
                Space::Records => Symbol::Struct,
                Space::Fields => Symbol::Field,
                Space::Lemmas => Symbol::Constant,
                Space::Tactics => Symbol::Operator,
            };
            let is_part = matches!(kind, Symbol::EnumMember | Symbol::Field);
            let place = passage.place(&name.span);
            let whole = if is_part { place.clone() } else { passage.range() };
            let mut symbol = json!({ "name": name.text, "kind": kind as u8 });
            if !nests {
                symbol["location"] = json!(file.location(&whole)?);
                symbols.push(symbol);
                continue;
            }
            symbol["range"] = json!(file.lines().range(&whole));
            symbol["selectionRange"] = json!(file.lines().range(&place));
            match symbols.last_mut().and_then(|last| last["children"].as_array_mut()) {
                Some(parts) if is_part => parts.push(symbol),
                _ => {
                    (symbol["detail"], symbol["children"]) = (keyword.into(), json!([]));
                    symbols.push(symbol);
                }
            }
        }
    }
    Some(symbols.into())
}
