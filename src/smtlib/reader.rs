//! S-expressions, by the lexical rules of SMT-LIB.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use chumsky::prelude::*;

use crate::syntax::{Diagnostic, Source, Span};

/// The most parentheses that may be open at once.
pub const MOST_NESTED: usize = 10_000;

/// The words that shape a term. Between bars they are names like any other.
pub const TERM_WORDS: &[&str] = &["!", "_", "as", "let", "forall", "exists", "match"];

pub struct Sexp<'a> {
    pub kind: Kind<'a>,
    source: &'a Arc<Source>,
    pub range: Range<usize>,
}

pub enum Kind<'a> {
    /// A simple symbol, or a reserved word.
    Word(&'a str),
    /// A symbol that was between bars, without them.
    Quoted(&'a str),
    Numeral(&'a str),
    Keyword(&'a str),
    /// A string, with its quotes.
    Text(&'a str),
    /// A decimal, or a literal for a bit vector.
    Other,
    List(Vec<Sexp<'a>>),
}

impl<'a> Sexp<'a> {
    pub fn span(&self) -> Span {
        Span { source: self.source.clone(), range: self.range.clone() }
    }

    pub fn text(&self) -> &'a str {
        &self.source.text[self.range.clone()]
    }

    /// A name. `x` and `|x|` are the same one.
    pub fn symbol(&self) -> Option<&'a str> {
        if let Kind::Word(name) | Kind::Quoted(name) = self.kind { Some(name) } else { None }
    }

    /// What may be a reserved word, which is never between bars.
    pub fn word(&self) -> Option<&'a str> {
        if let Kind::Word(word) = self.kind { Some(word) } else { None }
    }

    pub fn list(&self) -> Option<&[Sexp<'a>]> {
        if let Kind::List(items) = &self.kind { Some(items) } else { None }
    }

    /// A list that starts with what may be a reserved word: that word, and the rest.
    pub fn form(&self) -> Option<(&'a str, &[Sexp<'a>])> {
        let (head, rest) = self.list()?.split_first()?;
        Some((head.word()?, rest))
    }
}

/// Its tokens on one line, without the comments.
impl fmt::Display for Sexp<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(items) = self.list() else { return f.write_str(self.text()) };
        f.write_str("(")?;
        for (at, item) in items.iter().enumerate() {
            write!(f, "{}{item}", if at == 0 { "" } else { " " })?;
        }
        f.write_str(")")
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

pub fn is_blank(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// Whether it looks like a blank, or like nothing, although SMT-LIB does not take it for one.
fn is_invisible(c: char) -> bool {
    c.is_whitespace() || c.is_control() || c == '\u{feff}'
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
        _ => Kind::Word(text),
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
            Token::Word => match text.char_indices().find(|(_, c)| is_invisible(*c)) {
                None => word(text),
                Some((at, c)) => {
                    let (at, code) = (range.start + at, u32::from(c));
                    let message = format!("unexpected character U+{code:04X}");
                    let label = "only a space, a tab or a line break separates tokens";
                    return Err(error(at..at + c.len_utf8(), &message, label));
                }
            },
            Token::Quoted => Kind::Quoted(&text[1..text.len() - 1]),
            Token::Text => Kind::Text(text),
            Token::Unclosed => {
                let message = format!("unclosed `{}`", &text[..1]);
                return Err(error(range.start..range.start + 1, &message, "this is never closed"));
            }
        };
        items.push(Sexp { kind, source, range });
    }
    match open.first() {
        Some(&(start, _)) => {
            let label = format!("the input ends with this command short of {} `)`", open.len());
            Err(error(start..start + 1, "unclosed `(`", &label))
        }
        None => Ok(items),
    }
}
