//! Tokens, and the classes of them that the grammar and the layout rules speak of.

use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Number,
    /// Text in double quotes.
    Quoted,
    Symbol,
    Comment,
    /// No rule accepts one, so the error comes from the item that contains it.
    Bad(Flaw),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Character,
    OpenComment,
    OpenQuote,
    LongNumeral,
    LongName,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token {
    pub kind: Kind,
    /// The ASCII spelling of a symbol or a keyword. Other tokens have none.
    pub spelling: &'static str,
    pub start: usize,
    pub end: usize,
    pub starts_line: bool,
    /// Whether nothing stands between it and the token before.
    pub touches: bool,
    /// Whether this `[` opens a modality, this `.` selects a field, or this word is a keyword and
    /// no name.
    pub marked: bool,
}

/// The words that are never names.
pub(super) const RESERVED: &[&str] = &[
    "true", "false", "emp", "nil", "not", "and", "or", "forall", "exists", "if", "then", "else",
    "fi", "while", "do", "od",
];

/// The words that start an item.
pub const ITEMS: &[&str] =
    &["theorem", "refute", "pred", "import", "data", "fun", "program", "proc", "record", "tactic"];

/// The words that are special in some places, and names in all others.
const CONTEXTUAL: &[&str] = &[
    "by",
    "proof",
    "qed",
    "with",
    "match",
    "end",
    "invariant",
    "decreases",
    "returns",
    "total",
    "assert",
    "alloc",
    "assume",
    "skip",
    "dispose",
    "cons",
    "new",
    "bot",
    "at",
    "in",
    "as",
    "using",
];

/// The static spelling of `word` if it is a keyword, or else nothing.
pub(super) fn keyword(word: &str) -> &'static str {
    let mut all = RESERVED.iter().chain(ITEMS).chain(CONTEXTUAL);
    let initial = word.as_bytes().first();
    all.find(|keyword| keyword.as_bytes().first() == initial && **keyword == word)
        .copied()
        .unwrap_or("")
}

/// One spelling for names that look alike: accents composed, ligatures and primes in ASCII.
pub(super) fn normal_name(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    text.nfkc().map(|c| if matches!(c, '′' | '’') { '\'' } else { c }).collect()
}

impl Token {
    pub fn is(self, spelling: &str) -> bool {
        self.spelling == spelling
    }

    pub fn text(self, source: &str) -> &str {
        source.get(self.start..self.end).unwrap_or_default()
    }

    pub fn is_name(self) -> bool {
        self.kind == Kind::Word && (self.spelling.is_empty() || !RESERVED.contains(&self.spelling))
    }

    pub fn is_opening(self) -> bool {
        matches!(self.spelling, "(" | "[" | "{")
    }

    pub fn is_closing(self) -> bool {
        matches!(self.spelling, ")" | "]" | "}")
    }

    pub fn is_connective(self) -> bool {
        matches!(
            self.spelling,
            "*" | "**" | "&&" | "||" | "and" | "or" | "->" | "-*" | "<->" | "|-"
        )
    }

    pub fn is_pointer(self) -> bool {
        matches!(self.spelling, "|->" | "~>" | "!~>")
    }

    /// Whether it is an operator that takes a term on each side. `*` may not be one.
    pub fn joins_terms(self) -> bool {
        self.is_pointer()
            || matches!(self.spelling, "=" | "!=" | "<" | "<=" | ">" | ">=")
            || matches!(self.spelling, "+" | "-" | "/" | "%" | "::" | "++")
    }

    /// Whether it is a word that usually follows a formula.
    pub fn is_stop_word(self) -> bool {
        matches!(self.spelling, "and" | "or" | "then" | "else" | "fi" | "do" | "od" | "invariant")
            || matches!(self.spelling, "by" | "proof" | "qed" | "with" | "end")
            || matches!(self.spelling, "at" | "in" | "as" | "using")
    }

    /// Whether it can start an operand directly after `previous`.
    pub fn starts_operand(self, previous: Token) -> bool {
        match self.kind {
            Kind::Word => !self.is_stop_word() || self.is_name() && previous.end == self.start,
            Kind::Number => true,
            _ => {
                matches!(self.spelling, "(" | "[" | "!" | "-")
                    || matches!(self.spelling, "true" | "false" | "forall" | "exists")
            }
        }
    }
}
