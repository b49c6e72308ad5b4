//! The names that an item introduces. They are read from its tokens, so that an item that does not
//! parse has them too.

use super::layout::disambiguate;
use super::lexer::{lex, lex_start};
use super::token::Token;
use super::{Name, Span};

/// Each kind of name has a namespace of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    /// Predicates, functions and constructors.
    Symbols,
    Types,
    /// Procedures and named programs.
    Programs,
    Records,
    Fields,
    Lemmas,
    Tactics,
}

#[derive(Clone, Debug)]
pub struct Introduced {
    pub space: Space,
    pub name: Name,
    /// Whether it has no parameters, so that a use of it looks like a variable.
    pub bare: bool,
}

pub fn introduced(item: &Span) -> Vec<Introduced> {
    // A theorem introduces one name, and its statement may be huge.
    let start = lex_start(item.text(), item.range.start, 4);
    let is_theorem = |it: &[Token]| it.len() == 4 && it[0].is("theorem");
    let mut tokens = if is_theorem(&start) { start } else { lex(item.text(), item.range.start) };
    disambiguate(&mut tokens);
    let span = |index: usize| {
        tokens.get(index).map(|it| Span { source: item.source.clone(), range: it.start..it.end })
    };
    let text = |index: usize| tokens.get(index).map_or("", |it| it.spelling);
    let space = match text(0) {
        "pred" | "fun" => Space::Symbols,
        "data" => Space::Types,
        "program" | "proc" => Space::Programs,
        "record" => Space::Records,
        "theorem" => Space::Lemmas,
        "tactic" => Space::Tactics,
        _ => return Vec::new(),
    };
    let mut places = vec![(space, 1)];
    // Each `match` takes one `with`. The others join the definitions of a group.
    let mut matches = 0;
    for (index, token) in tokens.iter().enumerate().skip(2) {
        match (space, text(index)) {
            (Space::Types, ":=" | "|") => places.push((Space::Symbols, index + 1)),
            (Space::Records, "(" | "{" | ",") => places.push((Space::Fields, index + 1)),
            (_, "match") if token.marked => matches += 1,
            (_, "with") if matches > 0 => matches -= 1,
            (_, "with") if !matches!(space, Space::Lemmas | Space::Tactics) => {
                places.push((space, index + 1))
            }
            _ => {}
        }
    }
    let named = |(space, index): (Space, usize)| {
        let span = span(index).filter(|_| tokens[index].is_name())?;
        let bare = text(index + 1) != "(" || text(index + 2) == ")";
        Some(Introduced { space, name: Name::at(span), bare })
    };
    places.into_iter().filter_map(named).collect()
}
