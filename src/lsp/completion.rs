//! Completion.

use serde_json::{Value, json};

use super::goals::Spot;
use super::workspace::Query;
use crate::session::{Env, Kind};
use crate::syntax::{self, Class};
use crate::tactics::TABLE;
use crate::view::completion::{self, Opening, SYMBOLS, Sort};

pub fn complete(query: &Query) -> Option<Value> {
    let (file, at) = (query.file, query.range.start);
    let line = &file.text()[query.whole_lines(&(at..at)).start..at];
    let (before, word) = completion::split_word(line);
    let replaced = |start: usize, text: &str| json!({ "range": file.lines().range(&(start..at)), "newText": text });
    if before.ends_with('\\') {
        let symbol = |(name, symbol): &(&str, &str)| {
            let edit = replaced(at - word.len() - 1, symbol);
            json!({ "label": format!("\\{name}"), "detail": symbol, "kind": 24, "textEdit": edit })
        };
        let fitting = SYMBOLS.iter().filter(|(name, _)| name.starts_with(word));
        return Some(fitting.map(symbol).collect());
    }
    let item = query.item();
    let since_item = &file.text()[item.map_or(0, |item| item.passage.start)..at];
    if let Some((bytes, Class::Comment | Class::Quoted)) = syntax::highlight(since_item).pop()
        && bytes.end == since_item.len()
    {
        return Some(json!([]));
    }

    let spot = Spot::of(query);
    let stage = spot.as_ref().map(|spot| spot.before(query));
    let goal = stage.as_ref().and_then(|stage| stage.proof()?.goals().first());
    let steps =
        item.iter().flat_map(|it| it.passage.parsed.steps.iter().map(move |step| (it, step)));
    let earlier = steps.take_while(|(it, step)| it.passage.place(&step.span).end < at).last();
    let is_closed = item
        .and_then(|it| it.passage.parsed.steps.last())
        .is_some_and(|it| matches!(it.kind, Kind::Qed));
    let opening = match earlier.map(|(_, step)| &step.kind) {
        Some(Kind::Proof | Kind::Tactic | Kind::BrokenTactic(_)) if is_closed => Opening::Tactic,
        _ => Opening::Any,
    };
    // Past the end of an item, what it has introduced is known too.
    let (module, empty) = (&file.module, Env::default());
    let next = module.draft.items.iter().find(|it| it.passage.start > at);
    let env = match item {
        Some(item) if spot.is_some() => &item.env,
        Some(_) => next.map_or(&module.env, |next| &next.env),
        None => &empty,
    };

    let printer = query.terminal.printer(0);
    let offer = |(sort, name): (Sort, String)| {
        let entry = TABLE.iter().find(|it| sort == Sort::Tactic && it.name == name);
        let lemma = env.library().lemma(&name).filter(|_| sort == Sort::Theorem);
        let detail = entry
            .map(|it| it.usage.to_owned())
            .or_else(|| Some(printer.statement(lemma?.statement)));
        let mut offer = json!({
            "label": name,
            "kind": kind(sort),
            "sortText": format!("{}{name}", sort as u8),
            "textEdit": replaced(at - word.len(), &name),
        });
        detail.into_iter().for_each(|detail| offer["detail"] = detail.into());
        entry.into_iter().for_each(|entry| offer["documentation"] = entry.help.into());
        offer
    };
    let fitting = completion::words(before, env, goal, opening).into_iter();
    Some(fitting.filter(|(_, name)| name.starts_with(word)).map(offer).collect())
}

/// The protocol's number for it.
fn kind(sort: Sort) -> u8 {
    match sort {
        Sort::Tactic => 2,
        Sort::Definition => 3,
        Sort::Field => 5,
        Sort::Hypothesis => 6,
        Sort::Module => 9,
        Sort::Keyword => 14,
        Sort::Theorem => 21,
    }
}
