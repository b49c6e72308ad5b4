//! From text to tokens. Lexing never fails: what is not a token becomes a bad one.

use std::ops::Range;

use chumsky::prelude::*;

use super::limits::{MAX_DIGITS, MAX_NAME};
use super::token::{Flaw, Kind, Token, keyword, normal_name};

/// Each way to write a symbol, and its ASCII spelling. A symbol comes before its prefixes.
/// Any dash may stand for `-`.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("(", "("), (")", ")"), ("[", "["), ("]", "]"), ("{", "{"), ("}", "}"), (",", ","), (";", ";"),
    (":=", ":="), ("::", "::"), (":", ":"), (".", "."), ("**", "**"), ("*", "*"),
    ("|->", "|->"), ("||", "||"), ("|-", "|-"), ("|", "|"), ("&&", "&&"), ("~>", "~>"),
    ("!~>", "!~>"), ("!=", "!="), ("!↪", "!~>"), ("!", "!"),
    ("==", "="), ("=>", "=>"), ("=\u{338}", "!="), ("=", "="),
    ("<->", "<->"), ("<=", "<="), ("<", "<"), (">=", ">="), (">", ">"),
    ("->", "->"), ("-*", "-*"), ("-∗", "-*"), ("-⋆", "-*"), ("-→", "->"), ("-", "-"), ("++", "++"), ("+", "+"),
    ("/\\", "&&"), ("\\/", "||"), ("/", "/"), ("%", "%"),
    ("?", "?"), ("@", "@"), ("#", "#"), ("&", "&"), ("~", "~"), ("^", "^"), ("$", "$"),
    ("⊤", "true"), ("⊥", "false"), ("≠", "!="), ("\u{338}=", "!="),
    ("≤", "<="), ("⩽", "<="), ("≥", ">="), ("⩾", ">="),
    ("↪\u{338}", "!~>"), ("\u{338}↪", "!~>"), ("↪→", "~>"), ("↪", "~>"),
    ("↦→", "|->"), ("↦", "|->"), ("⟼", "|->"),
    ("¬", "!"), ("∗", "**"), ("×", "*"), ("∧", "&&"), ("∨", "||"), ("→", "->"), ("⟶", "->"),
    ("↔", "<->"), ("⟷", "<->"), ("≡", "<->"), ("∀", "forall"), ("∃", "exists"), ("⊢", "|-"),
    ("⟨", "<"), ("⟩", ">"), ("\u{2329}", "<"), ("\u{232a}", ">"), ("\u{3008}", "<"), ("\u{3009}", ">"),
    ("≔", ":="), ("∷", "::"), ("⇒", "=>"), ("←", "<-"), ("⋆", "**"),
];

/// The symbol that `text` starts with: its length in characters, and its ASCII spelling.
fn symbol(text: &str) -> Option<(usize, &'static str)> {
    let plain =
        |c| if matches!(c, '−' | '–' | '‐' | '‑' | '‒' | '—') { '-' } else { c };
    // `x<-1` is a comparison, so `<-` is one token only before a space.
    if text.starts_with("<- ") {
        return Some((2, "<-"));
    }
    let first = plain(text.chars().next()?);
    let written = |form: &str| form.chars().eq(text.chars().map(plain).take(form.chars().count()));
    let lead = first.encode_utf8(&mut [0; 4]).as_bytes()[0];
    let (form, ascii) =
        SYMBOLS.iter().find(|(form, _)| form.as_bytes()[0] == lead && written(form))?;
    Some((form.chars().count(), ascii))
}

/// Characters that leave no mark. Two names must not differ by one.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{3164}')
        || matches!(c, '\u{180b}'..='\u{180f}' | '\u{200b}'..='\u{200f}' | '\u{2060}')
        || matches!(c, '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{ffa0}' | '\u{e0100}'..='\u{e01ef}')
}

fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c) && !is_invisible(c)
}

fn continues_name(c: char) -> bool {
    matches!(c, '\'' | '′' | '″' | '’' | '₀'..='₉')
        || unicode_ident::is_xid_continue(c) && !is_invisible(c) && !matches!(c, '\u{338}' | '·')
}

fn is_newline(c: char) -> bool {
    matches!(c, '\n' | '\r')
}

/// A token or a comment, with its spelling.
type Lexeme = (Kind, &'static str, SimpleSpan);

/// Adds each of the first `most` lexemes of `text` to a list.
fn scan<T>(text: &str, most: usize, add: impl Fn(&mut Vec<T>, Lexeme)) -> Vec<T> {
    let char_where = |test: fn(char) -> bool| any().filter(move |c: &char| test(*c));
    let space = char_where(|c| c.is_whitespace() || is_invisible(c)).repeated();
    let word = char_where(starts_name).then(char_where(continues_name).repeated()).to_slice().map(
        |word: &str| match word {
            "_" => (Kind::Symbol, "_"),
            _ if word.chars().nth(MAX_NAME).is_some() => (Kind::Bad(Flaw::LongName), ""),
            _ if word.is_ascii() => (Kind::Word, keyword(word)),
            _ => (Kind::Word, keyword(&normal_name(word))),
        },
    );
    let number = char_where(|c| c.is_ascii_digit()).repeated().at_least(1).count().map(|digits| {
        if digits > MAX_DIGITS { Kind::Bad(Flaw::LongNumeral) } else { Kind::Number }
    });
    let line_comment = just("//").then(char_where(|c| !is_newline(c)).repeated()).to(Kind::Comment);
    let block_comment = just("/*")
        .then(any().and_is(just("*/").not()).repeated())
        .ignore_then(just("*/").to(Kind::Comment).or(end().to(Kind::Bad(Flaw::OpenComment))));
    let is_quote = |c| matches!(c, '"' | '“' | '”');
    let quoted = char_where(is_quote)
        .then(any().filter(move |c| !is_quote(*c) && !is_newline(*c)).repeated())
        .ignore_then(char_where(is_quote).or_not())
        .map(|close| if close.is_some() { Kind::Quoted } else { Kind::Bad(Flaw::OpenQuote) });
    let symbol = custom(|input: &mut chumsky::input::InputRef<'_, '_, &str, extra::Default>| {
        let found = symbol(input.slice_from(&input.cursor()..));
        let (length, ascii) = found.ok_or_else(EmptyErr::default)?;
        (0..length).for_each(|_| input.skip());
        Ok((Kind::Symbol, ascii))
    });
    let unspelt = choice((number, line_comment, block_comment, quoted)).map(|kind| (kind, ""));
    let token = choice((word, unspelt, symbol, any().to((Kind::Bad(Flaw::Character), ""))))
        .map_with(|(kind, spelling), extra| (kind, spelling, extra.span()));
    let lexemes = token.then_ignore(space).repeated().at_most(most);
    let list = space.map(|()| Vec::new()).foldl(lexemes, |mut list, lexeme| {
        add(&mut list, lexeme);
        list
    });
    list.lazy().parse(text).into_output().unwrap_or_default()
}

/// The tokens of `text`, without comments. Their places are counted from `offset`.
pub(super) fn lex(text: &str, offset: usize) -> Vec<Token> {
    lex_start(text, offset, usize::MAX)
}

/// The same for the start of `text`, up to `most` tokens and comments.
pub(super) fn lex_start(text: &str, offset: usize, most: usize) -> Vec<Token> {
    scan(text, most, |tokens: &mut Vec<Token>, (kind, spelling, span)| {
        if kind == Kind::Comment {
            return;
        }
        let previous = tokens.last().copied();
        let gap = previous.and_then(|previous| text.get(previous.end - offset..span.start));
        let starts_line = gap.is_none_or(|gap| gap.contains(is_newline));
        let (start, end) = (offset + span.start, offset + span.end);
        let touches = gap == Some("");
        let token = Token { kind, spelling, start, end, starts_line, touches, marked: false };
        // No wand can follow `|->`, so `x |-> -* p` is `x |-> _ * p`.
        if token.is("-*") && previous.is_some_and(Token::is_pointer) {
            let middle = start + text[span.start..].chars().next().map_or(1, char::len_utf8);
            tokens.push(Token { spelling: "_", end: middle, ..token });
            tokens.push(Token { spelling: "**", start: middle, starts_line: false, ..token });
        } else {
            tokens.push(token);
        }
    })
}

/// What a stretch of text is, for highlighting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Keyword,
    Name,
    Number,
    Quoted,
    Symbol,
    Comment,
    Invalid,
}

/// The tokens and comments of `text`, in order, as ranges of bytes.
pub fn highlight(text: &str) -> Vec<(Range<usize>, Class)> {
    let class = |kind, spelling: &str| match kind {
        Kind::Word if !spelling.is_empty() => Class::Keyword,
        Kind::Word => Class::Name,
        Kind::Number => Class::Number,
        Kind::Quoted | Kind::Bad(Flaw::OpenQuote) => Class::Quoted,
        Kind::Symbol => Class::Symbol,
        Kind::Comment | Kind::Bad(Flaw::OpenComment) => Class::Comment,
        Kind::Bad(_) => Class::Invalid,
    };
    scan(text, usize::MAX, |all, (kind, word, span)| {
        all.push((span.into_range(), class(kind, word)))
    })
}
