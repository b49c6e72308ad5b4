//! Warnings about text that has a meaning, but perhaps not the one that its author had in mind.

use super::complaints::excerpt;
use super::lexer::lex;
use super::token::{Kind, Token};
use super::{Diagnostic, Span};

/// What has been seen of the comparison that is being read, at one depth of brackets.
#[derive(Clone, Default)]
struct Comparison {
    in_condition: bool,
    relation: Option<Token>,
    stars: Vec<Token>,
}

/// Outside a condition, `a = b * c < d` is two comparisons with `*` between them. Since comparisons
/// chain, it looks like a product too.
pub fn doubts(step: &Span) -> Vec<Diagnostic> {
    if !step.text().contains('*') {
        return Vec::new();
    }
    let span = |token: Token| Span { source: step.source.clone(), range: token.start..token.end };
    let (mut found, mut outer, mut here) = (Vec::new(), Vec::new(), Comparison::default());
    for token in lex(step.text(), step.range.start) {
        let afresh = |in_condition| Comparison { in_condition, ..Comparison::default() };
        match token.spelling {
            "(" | "[" | "{" => {
                let inner = afresh(here.in_condition);
                outer.push(std::mem::replace(&mut here, inner));
            }
            ")" | "]" | "}" => here = outer.pop().unwrap_or_default(),
            "if" | "while" | "assume" => here = afresh(true),
            "then" | "else" | "do" | "fi" | "od" | "invariant" | ";" => here = afresh(false),
            "*" => here.stars.push(token),
            "=" | "<" | "<=" | ">" | ">=" => {
                if let (false, Some(first), &[star]) =
                    (here.in_condition, here.relation, &here.stars[..])
                    && may_chain(first, token)
                {
                    found.push(warning(&span(first), &span(star), &span(token)));
                }
                here = Comparison { relation: Some(token), ..afresh(here.in_condition) };
            }
            "+" | "-" | "/" | "%" | "nil" => {}
            _ if token.kind == Kind::Number || token.is_name() && !token.is_stop_word() => {}
            _ => here = afresh(here.in_condition),
        }
    }
    found
}

fn may_chain(first: Token, second: Token) -> bool {
    let has = |sign| first.spelling.contains(sign) || second.spelling.contains(sign);
    // With no `=` it is an error.
    has('<') != has('>') && [first, second].iter().any(|it| it.spelling == "=")
}

fn warning(first: &Span, star: &Span, second: &Span) -> Diagnostic {
    let product = excerpt(&star.source.text[first.range.end..second.range.start]);
    Diagnostic::new("this `*` separates two comparisons, and does not multiply")
        .at(star, "read as `**`")
        .help(format!("for a chain of comparisons, write `({product})`; for two, write `&&`"))
}
