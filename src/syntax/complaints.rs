//! The wording of syntax errors, and the fixes that they offer.

use super::grammar::{Expected, Failure, INSTRUCTION, OPERAND};
use super::limits::{MAX_DIGITS, MAX_NAME, MAX_NESTING, MAX_SOURCE};
use super::token::{Flaw, ITEMS, Kind, RESERVED, Token};
use super::{Cursor, Diagnostic, Span, clean, habits, suggest};

/// `text` on one line, and cut short if it is long.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let start: String = text.chars().take(4 * LONGEST).collect();
    let line = clean(&start).split_whitespace().collect::<Vec<_>>().join(" ");
    if start.len() == text.len() && line.chars().count() <= LONGEST {
        return line;
    }
    line.chars().take(LONGEST - 3).chain("...".chars()).collect()
}

/// The first character of `span`: a report on all of something huge would be as huge.
fn start_of(span: &Span) -> Span {
    let length = span.text().chars().next().map_or(0, char::len_utf8);
    Span { source: span.source.clone(), range: span.range.start..span.range.start + length }
}

pub(super) fn too_deep(span: &Span) -> Diagnostic {
    Diagnostic::new(format!("this is nested more than {MAX_NESTING} levels deep"))
        .at(&start_of(span), "the limit is reached here")
        .help("name some of its parts, with `pred`, `fun` or `program`")
}

pub(super) fn too_large(span: &Span) -> Diagnostic {
    Diagnostic::new("this item is too large: too many of its parts have too many variables")
        .at(&start_of(span), "the limit is reached here")
        .help("split it into several")
}

pub(super) fn check_size(span: &Span) -> Result<(), Diagnostic> {
    if span.range.len() <= MAX_SOURCE {
        return Ok(());
    }
    let (name, limit) = (&span.source.name, MAX_SOURCE >> 20);
    Err(Diagnostic::new(format!("{name} is longer than the limit of {limit} MiB"))
        .help("split it into files, and `import` them"))
}

pub(super) fn bad_token(cursor: &Cursor, token: Token) -> Option<Diagnostic> {
    let Kind::Bad(flaw) = token.kind else { return None };
    let start = start_of(&cursor.span_of(token));
    Some(match flaw {
        Flaw::OpenComment => Diagnostic::new("this comment never ends")
            .at(&start, "it starts here")
            .help("close it with `*/`"),
        Flaw::OpenQuote => Diagnostic::new("this quotation does not end on its line")
            .at(&start, "it starts here")
            .help("close it with `\"`"),
        Flaw::LongNumeral => {
            Diagnostic::new(format!("this numeral has more than {MAX_DIGITS} digits"))
                .at(&start, "it starts here")
        }
        Flaw::LongName => Diagnostic::new(format!("this name has more than {MAX_NAME} characters"))
            .at(&start, "it starts here"),
        Flaw::Character => {
            let c = start.text().chars().next().unwrap_or_default();
            let error =
                |message: String| Diagnostic::new(message).at(&start, "not part of the language");
            match c {
                '\0'..='\u{1f}' | '\u{2400}'..='\u{241f}' => {
                    error(format!("unexpected control character U+{:04X}", u32::from(c) & 0xff))
                        .help("delete it")
                }
                '\u{7f}'..='\u{9f}' | '\u{2421}' | '\u{fffd}' => {
                    error("unexpected control character, or bytes that are not text".into())
                        .help("save the file as UTF-8")
                }
                '\\' => error("unexpected character `\\`".into()),
                _ => error(format!(
                    "unexpected character `{}` (U+{:04X})",
                    c.escape_debug(),
                    u32::from(c)
                )),
            }
            .advice(habits::character(&cursor.source()[token.start..]))
        }
    })
}

/// The error for a next token that starts no item.
pub(super) fn unknown_item(cursor: &Cursor) -> Diagnostic {
    let error = unexpected(cursor, "an item", &[]);
    let word = cursor.peek().unwrap_or_default();
    match (habits::item(word), suggest(word, ITEMS)) {
        (Some(advice), _) => error.help(advice),
        (_, Some(keyword)) => error.help(format!("did you mean `{keyword}`?")),
        _ if error.help.is_some() => error,
        _ => error.help(format!(
            "an item starts with {}",
            one_of(ITEMS.iter().map(|w| format!("`{w}`")))
        )),
    }
}

fn one_of(choices: impl Iterator<Item = String>) -> String {
    let mut all: Vec<String> = Vec::new();
    for choice in choices {
        if !all.contains(&choice) {
            all.push(choice);
        }
    }
    match all.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
        None => "something else".into(),
    }
}

/// The error for a phrase that began at `start` and failed.
pub(super) fn syntax_error(start: &Cursor, failure: &Failure) -> Diagnostic {
    let mut cursor = start.clone();
    cursor.skip(failure.at);
    if failure.too_deep {
        return too_deep(&cursor.span());
    }
    none_of(&cursor, &failure.expected)
}

/// The error for a next token that is none of `expected`.
pub(super) fn none_of(cursor: &Cursor, expected: &[Expected]) -> Diagnostic {
    let after_term = cursor.behind().last().is_some_and(|t| t.joins_terms() || t.is(":="));
    let after_skip = cursor.behind().last().is_some_and(|t| t.is("skip"));
    let describe = |expected: &Expected| match *expected {
        Expected::Token(":=") if after_skip => None,
        Expected::Token(spelling) => Some(format!("`{spelling}`")),
        Expected::Class(OPERAND) if after_term => Some("a term".into()),
        Expected::Class(class) => Some(class.into()),
        Expected::Optional => None,
    };
    unexpected(cursor, &one_of(expected.iter().filter_map(describe)), expected)
}

pub(super) fn unexpected(cursor: &Cursor, what: &str, expected: &[Expected]) -> Diagnostic {
    let found = cursor.rest().first().copied();
    if let Some(error) = found.and_then(|token| bad_token(cursor, token)) {
        return error;
    }
    let mut error = match found {
        Some(token) => {
            Diagnostic::new(format!("expected {what}, found `{}`", excerpt(cursor.text_of(token))))
                .at(&cursor.span(), format!("expected {what}"))
        }
        None => Diagnostic::new(format!("expected {what}, found nothing more"))
            .at(&cursor.previous(), format!("expected {what} after this")),
    };
    if let Some(opening) = unclosed(cursor.behind(), expected)
        && (found.is_some() || cursor.behind().last() != Some(&opening))
    {
        error = error.at(&cursor.span_of(opening), "this is still open");
    }
    error.help = advice(cursor, expected);
    error
}

/// The token that one of `expected` would close.
fn unclosed(before: &[Token], expected: &[Expected]) -> Option<Token> {
    let pairs = [("(", ")"), ("[", "]"), ("{", "}"), ("if", "fi"), ("do", "od")];
    let (open, close) =
        pairs.into_iter().find(|(_, close)| expected.contains(&Expected::Token(close)))?;
    let mut depth = 0;
    before.iter().rev().copied().find(|token| {
        depth += i64::from(token.is(close)) - i64::from(token.is(open));
        depth < 0
    })
}

/// The likely fix, going by the tokens around the error.
fn advice(cursor: &Cursor, expected: &[Expected]) -> Option<String> {
    let wants = |spelling| expected.contains(&Expected::Token(spelling));
    let wants_class = |class| expected.contains(&Expected::Class(class));
    let previous = cursor.behind().last().map_or("", |token| token.spelling);
    let token = cursor.rest().first().copied();
    let (found, next) = (cursor.peek().unwrap_or_default(), cursor.peek_at(1).unwrap_or_default());
    let wants_name =
        ["a name", "a variable", "a parameter", "a constructor"].into_iter().any(wants_class);
    if let Some(advice) = habits::phrase(cursor, expected) {
        return Some(advice.into());
    }
    let advice = match (previous, found, next) {
        _ if wants_name && RESERVED.contains(&found) => {
            return Some(format!("`{found}` is a reserved word: choose another name"));
        }
        _ if wants(".") => "a quantifier's variables end with a dot: `forall x, y. p`",
        (_, "=", _) if wants(":=") => "write `:=`",
        (_, ":=", "by") => "leave out the `:=`: `theorem name: statement by tactic`",
        (_, "(", _) if wants(":") => {
            "a theorem has no parameters: its free variables are universal"
        }
        (_, "Proof", _) | (_, ".", "Proof") | (_, "begin", _) => {
            "write `proof`, one tactic a line, and `qed`, with no full stops"
        }
        (_, "/" | ".", _) if matches!(cursor.behind(), [.., keyword, _] if keyword.is("import")) => {
            "a path goes in double quotes: `import \"my/lemmas.dslp\"`"
        }
        (_, "Qed", _) => "write `qed`",
        (_, ".", _) if !next_adjoins(cursor) => "leave out the full stop",
        (_, ".", _) => "there are no fractions, and a field is written `x.next`, with no spaces",
        ("<=", ">", _) => "equivalence is `<->`",
        ("<", ">", _) => "inequality is `!=`",
        (_, "->", _) if wants("=>") => "write `=>` after a pattern",
        ("=", ">", _) | (_, "=>", _) => "implication is `->`, and \"at least\" is `>=`",
        ("=", "<", _) => "\"at most\" is `<=`",
        ("-", "-", _) | (_, "#", _) | (_, "-", "-") | ("(", "*", _) => {
            "a comment is `// ...` or `/* ... */`"
        }
        (_, "~", _) => "negation is `!`",
        (_, "&", _) => "conjunction is `&&`",
        (_, "|", "=") => "entailment is `|-`",
        (_, "|", _) => "disjunction is `||`",
        (_, "<-", _) => "assignment is `:=`; to compare with a negative number, write `< -`",
        (_, "^", _) => "there are no powers: write a product",
        (_, "|-", _) => "`|-` stands only at the top of a statement: inside one, write `->`",
        (_, "{", _) if wants_class(INSTRUCTION) => "the program that does nothing is `skip`",
        (_, "{", _) if wants_class(OPERAND) => {
            "a triple stands only at the top of a statement: inside one, write `p -> [S]q`"
        }
        (_, "end" | "done" | "endif", _) if wants("fi") => "`if` is closed by `fi`",
        (_, "end" | "done", _) if wants("od") => "`do` is closed by `od`",
        (_, "{" | "od" | "]" | "with" | "", _) if wants("fi") => "each `if` needs its own `fi`",
        (_, ":=", _) if wants(";") || wants("by") => {
            "an assignment is an instruction: to compare, write `=`"
        }
        _ if wants(";") && token.is_some_and(|t| t.starts_line && !t.is_stop_word()) => {
            "put `;` between instructions"
        }
        _ if token.is_some_and(|t| t.kind == Kind::Word) => {
            let words = expected.iter().filter_map(|expected| match expected {
                Expected::Token(word) if word.starts_with(char::is_alphabetic) => Some(*word),
                _ => None,
            });
            return suggest(found, words).map(|word| format!("did you mean `{word}`?"));
        }
        _ => return None,
    };
    Some(advice.into())
}

/// Whether the next token touches the one after it.
fn next_adjoins(cursor: &Cursor) -> bool {
    matches!(cursor.rest(), [first, second, ..] if first.end == second.start)
}
