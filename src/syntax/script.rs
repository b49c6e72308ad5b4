//! Scripts. A keyword at the start of a line begins a new item whatever came before, so an error
//! costs one item and no more.

use std::sync::Arc;

use super::complaints::{self, none_of, syntax_error};
use super::grammar::Expected;
use super::layout::{is_open, starts_item, tactic_length};
use super::lexer::lex;
use super::token::{Flaw, ITEMS, Kind, Token};
use super::{Cursor, Diagnostic, Item, ItemKind, Source, Span};

/// One piece of a script, or of what is typed at the REPL.
#[derive(Clone, Debug)]
pub struct Phrase {
    pub kind: PhraseKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PhraseKind {
    /// A theorem's proof is here only if it is `by` one tactic.
    Item(Item),
    Proof,
    Tactic,
    Qed,
    /// An item with all that follows it up to the next, or one tactic.
    Broken(Diagnostic),
}

/// The pieces of a text that may start or end in the middle of a proof.
pub fn parse_phrases(span: &Span) -> Vec<Phrase> {
    if let Err(error) = complaints::check_size(span) {
        return vec![Phrase { kind: PhraseKind::Broken(error), span: span.clone() }];
    }
    let mut phrases = Vec::new();
    for mut cursor in stretches(span) {
        while !cursor.at_end() {
            let start = cursor.span();
            let kind = phrase(&mut cursor).unwrap_or_else(PhraseKind::Broken);
            phrases.push(Phrase { kind, span: start.to(&cursor.previous()) });
        }
    }
    phrases
}

/// Reads at least one token, even if it fails.
fn phrase(cursor: &mut Cursor) -> Result<PhraseKind, Diagnostic> {
    if starts_item(cursor.rest(), cursor.source()) {
        let item = item(cursor).inspect_err(|_| cursor.skip(cursor.rest().len()))?;
        return Ok(PhraseKind::Item(item));
    }
    let foreign = foreign_word(cursor, cursor.rest()[0]);
    let kind = if cursor.eat("proof") {
        PhraseKind::Proof
    } else if cursor.eat("qed") {
        PhraseKind::Qed
    } else {
        let tokens = &cursor.rest()[..tactic_length(cursor.rest())];
        let checked = foreign.map_or_else(|| cursor.check_tokens(tokens), Err);
        cursor.skip(tokens.len());
        return checked.map(|()| PhraseKind::Tactic);
    };
    if cursor.peek() == Some(".") {
        let error = cursor.expected("the end of the line");
        cursor.skip(1);
        return Err(error);
    }
    Ok(kind)
}

/// The error for a word that opens or closes a proof in another proof assistant.
fn foreign_word(cursor: &Cursor, token: Token) -> Option<Diagnostic> {
    let (wanted, advice) = match cursor.text_of(token) {
        "Proof" => ("proof", "write `proof`, one tactic a line, and `qed`, with no full stops"),
        "Qed" | "QED" | "Defined" => ("qed", "end a proof with `qed`, with no full stop"),
        "Admitted" => ("qed", "admit each goal with `sorry`, and end the proof with `qed`"),
        _ => return None,
    };
    let error = Diagnostic::new(format!("expected `{wanted}`, found `{}`", cursor.text_of(token)));
    Some(error.at(&cursor.span_of(token), format!("expected `{wanted}`")).help(advice))
}

/// Whether the last item of `source` is sound so far, and needs more.
pub(super) fn stops_short(source: &Arc<Source>) -> bool {
    let Some(mut cursor) = stretches(&Span::whole(source)).pop() else { return false };
    if cursor.rest().last().is_some_and(|last| last.kind == Kind::Bad(Flaw::OpenComment)) {
        return true;
    }
    match cursor.parse(|grammar| &grammar.item) {
        Err(failure) => !failure.too_deep && failure.at >= cursor.rest().len(),
        Ok((ItemKind::Tactic { .. }, _)) => cursor.at_end() || is_open(cursor.rest()),
        Ok((ItemKind::Theorem { .. }, _)) => is_open(cursor.rest()),
        Ok((ItemKind::Definition(_), _)) => cursor.at_end() && awaits_arms(cursor.behind()),
        Ok(_) => false,
    }
}

/// Whether these tokens end in a `match` that has an arm a line, and no `end` yet.
fn awaits_arms(tokens: &[Token]) -> bool {
    let opened = tokens.iter().filter(|token| token.is("match") && token.marked).count();
    opened > tokens.iter().filter(|token| token.is("end")).count()
        && tokens.iter().any(|token| token.is("|") && token.starts_line)
}

/// The tokens from each line that starts an item up to the next such line.
fn stretches(span: &Span) -> Vec<Cursor> {
    let (source, tokens) = (&span.source, lex(span.text(), span.range.start));
    let begins = |i: &usize| tokens[*i].starts_line && starts_item(&tokens[*i..], &source.text);
    let mut start = 0;
    let stretch = |end: usize| {
        let cursor = Cursor::over(source, &tokens[start..end], 0);
        start = end;
        cursor
    };
    (1..tokens.len()).filter(begins).chain([tokens.len()]).map(stretch).collect()
}

/// An item. A theorem ends before its `proof` or its first tactic.
fn item(cursor: &mut Cursor) -> Result<Item, Diagnostic> {
    let start = cursor.span();
    if !cursor.peek().is_some_and(|word| ITEMS.contains(&word)) {
        return Err(complaints::unknown_item(cursor));
    }
    let (mut kind, mut expected) =
        cursor.parse(|grammar| &grammar.item).map_err(|failure| syntax_error(cursor, &failure))?;
    let word_follows = |cursor: &Cursor| {
        cursor.rest().first().is_some_and(|next| next.starts_line && next.kind == Kind::Word)
    };
    // Whether what follows may be left for the next phrase to judge.
    let ends = match &mut kind {
        ItemKind::Theorem { by, .. } if cursor.peek() == Some("by") => {
            cursor.skip(1);
            expected.clear();
            let advice = "`by` takes one tactic: put several between `proof` and `qed`";
            *by = Some(one_tactic(cursor, advice)?);
            word_follows(cursor)
        }
        ItemKind::Theorem { .. } => {
            expected.extend([Expected::Token("by"), Expected::Token("proof")]);
            cursor.rest().first().is_some_and(|next| next.starts_line || next.is("proof"))
        }
        ItemKind::Tactic { body, .. } => {
            *body = one_tactic(cursor, "join tactics with `;`")?;
            word_follows(cursor)
        }
        ItemKind::Refute { .. } if matches!(cursor.peek(), Some("by" | "proof")) => {
            return Err(Diagnostic::new("`refute` takes no proof")
                .at(&cursor.span(), "")
                .help("leave it out: `refute` finds and checks a counterexample by itself"));
        }
        _ => word_follows(cursor) && !matches!(cursor.peek_at(1), Some(":=" | "(")),
    };
    if !ends && !cursor.at_end() && !starts_item(cursor.rest(), cursor.source()) {
        expected.push(Expected::Class("the end of the item"));
        return Err(none_of(cursor, &expected));
    }
    Ok(Item { kind, span: start.to(&cursor.previous()) })
}

/// The error for text that stands where an item should.
pub fn not_an_item(text: &Span) -> Diagnostic {
    match Cursor::new(text) {
        Ok(cursor) => {
            item(&mut cursor.clone()).err().unwrap_or_else(|| complaints::unknown_item(&cursor))
        }
        Err(error) => error,
    }
}

/// The one tactic that ends an item. `advice` is for someone who wrote more.
fn one_tactic(cursor: &mut Cursor, advice: &str) -> Result<Span, Diagnostic> {
    let length = tactic_length(cursor.rest());
    if length == 0 {
        return Err(cursor.expected("a tactic"));
    }
    cursor.check_tokens(&cursor.rest()[..length])?;
    let span = cursor.span_ahead(0..length);
    cursor.skip(length);
    let indented = |token: &Token| cursor.source()[..token.start].ends_with([' ', '\t']);
    if cursor.rest().first().is_some_and(|next| next.kind == Kind::Word && indented(next)) {
        return Err(cursor.expected("the end of the item").help(advice));
    }
    Ok(span)
}
