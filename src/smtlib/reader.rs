//! S-expressions.

use std::ops::Range;
use std::sync::Arc;

use chumsky::prelude::*;

use crate::syntax::{Diagnostic, Source, Span};

/// The most parentheses that may be open at once.
pub const MOST_NESTED: usize = 10_000;

#[derive(Debug)]
pub struct Sexp<'a> {
    pub kind: Kind<'a>,
    pub range: Range<usize>,
}

#[derive(Debug)]
pub enum Kind<'a> {
    /// Without its bars, if it had any.
    Symbol(&'a str),
    Numeral(&'a str),
    Keyword(&'a str),
    /// A string, with its quotes.
    Text(&'a str),
    /// A decimal, or a literal for a bit vector.
    Other,
    List(Vec<Sexp<'a>>),
}

impl<'a> Sexp<'a> {
    pub fn symbol(&self) -> Option<&'a str> {
        if let Kind::Symbol(name) = self.kind { Some(name) } else { None }
    }

    pub fn list(&self) -> Option<&[Sexp<'a>]> {
        if let Kind::List(items) = &self.kind { Some(items) } else { None }
    }

    /// A list that starts with a symbol: that symbol, and the rest.
    pub fn form(&self) -> Option<(&'a str, &[Sexp<'a>])> {
        let (head, rest) = self.list()?.split_first()?;
        Some((head.symbol()?, rest))
    }
}

#[derive(Clone, Copy)]
enum Token {
    Open,
    Close,
    Word,
    Quoted,
    Text,
    /// A bar or a quote with no partner.
    Unclosed,
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

/// It accepts any text, and leaves the complaints to [`read`].
fn lexer<'a>() -> impl Parser<'a, &'a str, Vec<(Token, SimpleSpan)>> {
    let comment = just(';').then(none_of("\r\n").repeated()).ignored();
    let blank = any().filter(|c| is_blank(*c)).ignored().or(comment).repeated();
    let in_word = |c: &char| !is_blank(*c) && !matches!(c, '(' | ')' | ';' | '|' | '"');
    let between = |mark: char| none_of(mark).repeated().delimited_by(just(mark), just(mark));
    let token = choice((
        just('(').to(Token::Open),
        just(')').to(Token::Close),
        any().filter(in_word).repeated().at_least(1).to(Token::Word),
        between('|').to(Token::Quoted),
        between('"').repeated().at_least(1).to(Token::Text),
        any().then(any().repeated()).to(Token::Unclosed),
    ));
    blank.ignore_then(
        token.map_with(|token, e| (token, e.span())).then_ignore(blank).repeated().collect(),
    )
}

fn word(text: &str) -> Kind<'_> {
    match text.as_bytes() {
        [b':', ..] => Kind::Keyword(text),
        bytes if bytes.iter().all(u8::is_ascii_digit) => Kind::Numeral(text),
        [b'0'..=b'9' | b'#', ..] => Kind::Other,
        _ => Kind::Symbol(text),
    }
}

/// The commands of a script. Lists are built on a stack of their own, so nesting is only counted.
pub fn read(source: &Arc<Source>) -> Result<Vec<Sexp<'_>>, Diagnostic> {
    let error = |range: Range<usize>, message: &str, label: &str| {
        Diagnostic::new(message).at(&Span { source: source.clone(), range }, label)
    };
    let mut open: Vec<(usize, Vec<Sexp>)> = Vec::new();
    let mut items = Vec::new();
    for (token, span) in lexer().parse(&source.text).into_output().unwrap_or_default() {
        let mut range = span.into_range();
        let text = &source.text[range.clone()];
        let kind = match token {
            Token::Open if open.len() == MOST_NESTED => {
                let label = format!("more than {MOST_NESTED} parentheses are open here");
                return Err(error(range, "the input is nested too deeply", &label));
            }
            Token::Open => {
                open.push((range.start, std::mem::take(&mut items)));
                continue;
            }
            Token::Close => {
                let Some((start, outer)) = open.pop() else {
                    return Err(error(range, "unmatched `)`", "no `(` is open here"));
                };
                range.start = start;
                Kind::List(std::mem::replace(&mut items, outer))
            }
            Token::Word => word(text),
            Token::Quoted => Kind::Symbol(&text[1..text.len() - 1]),
            Token::Text => Kind::Text(text),
            Token::Unclosed => {
                let message = format!("unclosed `{}`", &text[..1]);
                return Err(error(range.start..range.start + 1, &message, "this is never closed"));
            }
        };
        items.push(Sexp { kind, range });
    }
    match open.first() {
        Some(&(start, _)) => {
            let label = format!("the input ends with this command short of {} `)`", open.len());
            Err(error(start..start + 1, "unclosed `(`", &label))
        }
        None => Ok(items),
    }
}
