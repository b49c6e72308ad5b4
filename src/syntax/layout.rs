//! What neighbouring tokens and line breaks decide: where items and tactics end, and which of
//! their meanings `[`, `-` and `match` have. Deciding it here spares the grammar any backtracking.

use super::Source;
use super::habits;
use super::lexer::lex;
use super::script::stops_short;
use super::token::{Flaw, ITEMS, Kind, Token};

/// Marks the `[` of each modality and the keywords that cannot be names where they stand, and
/// reads `-` as `_` where it is the contents of a cell.
pub(super) fn disambiguate(tokens: &mut [Token]) {
    let mut open: Vec<usize> = Vec::new();
    let mut in_predicate = false;
    for index in 0..tokens.len() {
        let token = tokens[index];
        let previous = index.checked_sub(1).map(|i| tokens[i]);
        let next = tokens.get(index + 1).copied();
        let operand_follows = next.is_some_and(|next| next.starts_operand(token));
        // What follows the `:=` of a predicate is an assertion, and what follows any other a term.
        let wants_term = |before: Token, depth: usize| {
            before.joins_terms() || before.is(":=") && !(in_predicate && depth == 0)
        };
        match token.spelling {
            "(" | "[" | "{" => {
                let is_term = previous.is_some_and(|t| wants_term(t, open.len()));
                open.push(index);
                tokens[index].marked =
                    token.is("[") && !is_term && starts_instruction(&tokens[index + 1..]);
            }
            ")" | "]" | "}" => {
                let Some(start) = open.pop() else { continue };
                let before = start.checked_sub(1).map(|i| tokens[i]);
                let is_term =
                    start + 1 == index || before.is_some_and(|t| wants_term(t, open.len()));
                tokens[start].marked |= tokens[start].is("[") && operand_follows && !is_term;
            }
            ":=" | ";" | "while" => {
                if let Some(&start) = open.last() {
                    tokens[start].marked |= tokens[start].is("[");
                }
            }
            "-" if operand_follows && next.is_some_and(|t| !t.starts_line) => {}
            "-" if previous.is_some_and(|t| t.is_pointer() || t.is("(") || t.is(",")) => {
                tokens[index].spelling = "_";
            }
            "." => {
                tokens[index].marked =
                    token.touches && next.is_some_and(|t| t.touches && t.is_name());
            }
            "proof" | "qed" => {
                let alone = token.starts_line && next.is_none_or(|next| next.starts_line);
                tokens[index].marked = alone && previous.is_some();
            }
            "by" => {
                tokens[index].marked = operand_follows && next.is_some_and(|t| t.kind == Kind::Word)
            }
            "match" => {
                let is_call = next.is_some_and(|t| t.is("(") && t.start == token.end);
                tokens[index].marked =
                    operand_follows && !is_call && !next.is_some_and(|t| t.is("-"));
            }
            word if ITEMS.contains(&word)
                && open.is_empty()
                && next.is_some_and(|next| next.is_name() && !next.is_stop_word()) =>
            {
                in_predicate = word == "pred";
            }
            _ => {}
        }
    }
}

/// Whether these tokens begin with an instruction that has no `:=`, and not with a term.
fn starts_instruction(tokens: &[Token]) -> bool {
    match tokens {
        [first, next, ..] if first.is("dispose") => next.is("("),
        [first, next, ..] if first.is("assume") => next.starts_operand(*first) && !next.is("-"),
        [first, close] => first.is("skip") && close.is("]"),
        _ => false,
    }
}

/// Whether these tokens begin with an item's keyword, and not with a variable of that name.
pub(super) fn starts_item(tokens: &[Token], source: &str) -> bool {
    let [first, rest @ ..] = tokens else { return false };
    let names_it = match rest {
        [next, ..] if next.starts_line => false,
        [name, colon, ..] if name.kind == Kind::Word && colon.is(":") => true,
        [name, next, ..]
            if name.is_name() && (next.is(":=") || next.is("(") && name.end == next.start) =>
        {
            true
        }
        [next, ..] => next.kind == Kind::Quoted || next.kind == Kind::Word && !next.is_stop_word(),
        [] => false,
    };
    match first.spelling {
        "theorem" | "refute" => names_it || rest.first().is_none_or(|t| t.is(":") || t.starts_line),
        "record" => names_it && rest.get(1).is_some_and(|t| t.is_opening() || t.is(":=")),
        "" => names_it && habits::item(first.text(source)).is_some(),
        word => names_it && ITEMS.contains(&word),
    }
}

fn continues_previous(first: Token) -> bool {
    first.is_connective()
        || first.joins_terms() && !first.is("-")
        || matches!(
            first.spelling,
            "{" | "with" | "by" | "|" | ";" | ":=" | "then" | "else" | "end"
        )
}

/// Follows a tactic token by token, to tell whether it can end.
#[derive(Default)]
struct Pending {
    brackets: usize,
    /// Whether a quantifier still waits for its dot.
    binder: bool,
    started: bool,
    wants_more: bool,
}

impl Pending {
    fn read(&mut self, token: Token) {
        if token.is_opening() {
            self.brackets += 1;
        } else if token.is_closing() {
            self.brackets = self.brackets.saturating_sub(1);
        }
        self.wants_more = token.is_connective()
            || token.joins_terms() && !token.is("-") && !token.is(">")
            || token.kind == Kind::Bad(Flaw::OpenComment)
            || matches!(token.spelling, "," | ";" | ":" | ":=" | "by" | "with" | "|")
            || token.is(".") && self.binder;
        // A leading `exists` is the tactic.
        let quantifier = self.started && (token.is("forall") || token.is("exists"));
        self.binder = quantifier || self.binder && !token.is(".");
        self.started = true;
    }

    fn is_open(&self) -> bool {
        self.brackets > 0 || self.wants_more
    }
}

/// Whether these tokens begin with a `qed` that starts or ends a line.
fn is_qed(tokens: &[Token]) -> bool {
    let [first, rest @ ..] = tokens else { return false };
    first.is("qed") && (first.starts_line || rest.first().is_none_or(|next| next.starts_line))
}

/// How many of these tokens belong to the first tactic.
pub(super) fn tactic_length(tokens: &[Token]) -> usize {
    let mut pending = Pending::default();
    for (index, token) in tokens.iter().enumerate() {
        let breaks = token.starts_line && !pending.is_open() && !continues_previous(*token);
        if index > 0 && (breaks || is_qed(&tokens[index..])) {
            return index;
        }
        pending.read(*token);
    }
    tokens.len()
}

/// What an input at the REPL begins with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    /// Nothing but space and comments.
    Blank,
    Item,
    /// The word `proof`. A tactic may follow it.
    Proof,
    Qed,
    Tactic,
}

pub fn classify(text: &str) -> Line {
    let tokens = lex(text, 0);
    match tokens.first().map(|first| first.spelling) {
        None => Line::Blank,
        Some("proof") => Line::Proof,
        Some("qed") => Line::Qed,
        _ if starts_item(&tokens, text) => Line::Item,
        // A user's tactic may have one of these names.
        Some("proc" | "record") => Line::Tactic,
        Some(word) if ITEMS.contains(&word) => Line::Item,
        Some(_) => Line::Tactic,
    }
}

/// Whether this line belongs to the item or tactic before it, even if that one looks complete.
pub fn continues(line: &str) -> bool {
    lex(line, 0).first().is_some_and(|first| continues_previous(*first))
}

/// Whether `text`, an item or a tactic, cannot end here but could on a later line. A theorem with
/// a whole statement and no proof can end.
pub fn is_incomplete(text: &str) -> bool {
    if classify(text) == Line::Item {
        return stops_short(&Source::new("", text));
    }
    is_open(&lex(text, 0))
}

/// Whether these tokens end in the middle of a tactic.
pub(super) fn is_open(tokens: &[Token]) -> bool {
    let mut pending = Pending::default();
    tokens.iter().for_each(|token| pending.read(*token));
    pending.is_open()
}
