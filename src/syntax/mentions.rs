//! The names that a step mentions, and what its tokens say of each. This serves warnings and
//! editors, which must also read text that does not parse. Only elaboration decides a meaning.

use super::lexer::lex;
use super::token::Token;
use super::{Name, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has arguments, or notation stands for it, as `::` does for `Cons`.
    Call,
    Bare,
    Sort,
    Field,
    /// A parameter or a quantified variable, which is introduced there.
    Bound(Span),
    /// A variable that is assigned.
    Assigned,
}

/// The names that notation stands for. Tokens alone do not tell `[1]` from a look-up, so
/// [`mentions`] may miss a use of one.
pub const NOTATED: [&str; 3] = ["Nil", "Cons", "append"];

#[derive(Clone, Debug)]
pub struct Mention {
    pub name: Name,
    pub role: Role,
}

pub fn mentions(step: &Span) -> Vec<Mention> {
    let tokens = lex(step.text(), step.range.start);
    let span = |token: Token| Span { source: step.source.clone(), range: token.start..token.end };
    let first = tokens.first().map_or("", |first| first.spelling);
    let defines = matches!(first, "pred" | "fun" | "program" | "proc" | "tactic");
    let mut found = Vec::new();
    let mut bound: Vec<Name> = Vec::new();
    let (mut depth, mut in_header, mut in_binder) = (0usize, defines, false);
    for (index, &token) in tokens.iter().enumerate() {
        let before = |n: usize| index.checked_sub(n).map(|i| tokens[i]);
        let after = |spelling| tokens.get(index + 1).is_some_and(|next| next.is(spelling));
        let follows = |spelling| before(1).is_some_and(|previous| previous.is(spelling));
        let is_field = follows(".")
            && before(1).zip(before(2)).is_some_and(|(dot, owner)| {
                dot.end == token.start && owner.end == dot.start && !bound_ends(&bound, owner)
            });
        let mut notation = |names: &[&str]| {
            let name = |text: &&str| Name { text: text.to_string(), span: span(token) };
            found.extend(names.iter().map(|it| Mention { name: name(it), role: Role::Call }));
        };
        match token.spelling {
            "::" => notation(&["Cons"]),
            "++" => notation(&["append"]),
            "[" if after("]") => notation(&["Nil"]),
            "[" if before(1).is_some_and(|it| it.joins_terms() || it.is(",") || it.is("(")) => {
                notation(&["Cons"]);
            }
            "(" => depth += 1,
            ")" => depth = depth.saturating_sub(1),
            // A leading `exists` is the tactic.
            "forall" | "exists" => in_binder = index > 0 && !follows(";") && !follows("by"),
            "." => in_binder = false,
            ":=" => in_header = false,
            "with" if defines && tokens.get(index + 2).is_some_and(|it| it.is("(")) => {
                let rest = tokens[index..].iter().find(|it| it.is(":=") || it.is("=>"));
                in_header = rest.is_some_and(|it| it.is(":="));
            }
            _ => {}
        }
        if !token.is_name() || index == 0 && defines {
            continue;
        }
        // The measure of a header uses its parameters.
        in_header &= !(token.is("decreases") && depth == 0 && index > 1);
        let name = Name::at(span(token));
        let declares_fields = matches!(first, "data" | "record") && depth > 0;
        let role = if follows(":") && (in_binder || in_header || declares_fields) {
            Role::Sort
        } else if declares_fields {
            if first == "data" { Role::Sort } else { Role::Field }
        } else if in_binder || in_header && (depth > 0 || follows("returns") || follows(",")) {
            bound.push(name.clone());
            Role::Bound(name.span.clone())
        } else if is_field {
            Role::Field
        } else if after("(") && first != "tactic" {
            Role::Call
        } else if let Some(binder) = bound.iter().rfind(|binder| binder.text == name.text) {
            Role::Bound(binder.span.clone())
        } else if after(":=") && !in_header && first != "data" {
            Role::Assigned
        } else {
            Role::Bare
        };
        found.push(Mention { name, role });
    }
    found
}

/// Whether `token` is the last variable of a quantifier, whose dot then selects no field.
fn bound_ends(bound: &[Name], token: Token) -> bool {
    bound.last().is_some_and(|last| last.span.range.start == token.start)
}
