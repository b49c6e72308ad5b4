//! Highlighting, by semantic tokens.

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::navigation::{self, Word};
use super::text::{Cursor, Position};
use super::workspace::Query;
use crate::session::{Item, Kind};
use crate::syntax::{self, Class, Role, Space, Symbol};

/// In the order of the [`legend`].
#[derive(Clone, Copy)]
enum Token {
    Keyword,
    Comment,
    Number,
    Quoted,
    Operator,
    Tactic,
    Theorem,
    Function,
    Type,
    Constructor,
    Field,
    Bound,
    Variable,
    Module,
}

pub fn legend() -> Value {
    let types = "keyword comment number string operator macro method function type enumMember \
                 property parameter variable namespace";
    json!({ "tokenTypes": types.split(' ').collect::<Vec<_>>(), "tokenModifiers": [] })
}

pub fn tokens(query: &Query) -> Option<Value> {
    let (file, range) = (query.file, &query.range);
    let items = &file.module.draft.items;
    // An item starts outside any comment, so reading can start and stop there.
    let first = items.partition_point(|it| it.passage.start <= range.start).saturating_sub(1);
    let last = items.partition_point(|it| it.passage.start < range.end).max(first);
    let start = if first == 0 { 0 } else { items[first].passage.start };
    let end = items.get(last).map_or(file.text().len(), |it| it.passage.start);
    let mut names = FxHashMap::default();
    for item in &items[first..last] {
        names.extend(
            navigation::words(item).filter_map(|it| Some((it.range.start, of(&it, item)?))),
        );
    }
    let (mut data, mut cursor, mut previous) = (Vec::new(), Cursor::default(), Position::default());
    for (bytes, class) in syntax::highlight(&file.text()[start..end]) {
        let bytes = start + bytes.start..start + bytes.end;
        let token = match (class, names.get(&bytes.start)) {
            (Class::Keyword, None | Some(Token::Module)) => Token::Keyword,
            (Class::Keyword | Class::Name, Some(token)) => *token,
            (Class::Name, None) => Token::Variable,
            (Class::Number, _) => Token::Number,
            (Class::Quoted, _) => Token::Quoted,
            (Class::Comment, _) => Token::Comment,
            (Class::Symbol, _) if !"()[]{},;.:".contains(&file.text()[bytes.clone()]) => {
                Token::Operator
            }
            (Class::Symbol | Class::Invalid, _) => continue,
        };
        for (at, length) in file.lines().split(&bytes, &mut cursor) {
            let margin = if at.line == previous.line { previous.character } else { 0 };
            data.extend([
                at.line - previous.line,
                at.character - margin,
                length,
                token as usize,
                0,
            ]);
            previous = at;
        }
    }
    Some(json!({ "data": data }))
}

fn of(word: &Word, item: &Item) -> Option<Token> {
    let first = item.passage.parsed.first();
    let is_constructor = || {
        let known = item.env.library().scope.symbol(&word.name);
        matches!(known, Some(Symbol::Constructor(_))) || first.span.text().starts_with("data")
    };
    Some(match (word.target.as_ref().map(|(space, _)| *space), &word.role) {
        _ if word.is_tactic => Token::Tactic,
        _ if matches!(first.kind, Kind::Import(_)) => Token::Module,
        (Some(Space::Tactics), _) => Token::Tactic,
        (Some(Space::Lemmas), _) => Token::Theorem,
        (Some(Space::Symbols), _) if is_constructor() => Token::Constructor,
        (Some(Space::Symbols | Space::Programs), _) => Token::Function,
        (Some(Space::Types | Space::Records), _) | (_, Role::Sort) => Token::Type,
        (Some(Space::Fields), _) | (_, Role::Field) => Token::Field,
        (None, Role::Bound(_)) => Token::Bound,
        (None, _) => return None,
    })
}
