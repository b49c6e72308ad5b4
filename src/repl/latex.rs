//! Formulas and programs as LaTeX, token by token. Names stay text, whatever they hold.

use crate::syntax::{self, Class};

#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("↦", r"\mapsto"), ("↪", r"\hookrightarrow"), ("↪\u{338}", r"\not\hookrightarrow"),
    ("∗", r"\ast"), ("−∗", r"\mathrel{-\mkern-6mu\ast}"), ("*", r"\cdot"), ("¬", r"\neg"),
    ("∧", r"\land"), ("∨", r"\lor"), ("→", r"\to"), ("↔", r"\leftrightarrow"), ("⊢", r"\vdash"),
    ("∀", r"\forall"), ("∃", r"\exists"), ("⊤", r"\top"), ("⊥", r"\bot"),
    ("≠", r"\neq"), ("≤", r"\leq"), ("≥", r"\geq"), ("⟨", r"\langle"), ("⟩", r"\rangle"),
    ("%", r"\bmod"), ("{", r"\{"), ("}", r"\}"), ("_", r"\_"), (".", r".\,"),
    ("++", r"\mathbin{+\mkern-5mu+}"),
];

/// A row for each line, which the printer wrote in Unicode. Unlike an `array`, it breaks over pages.
pub fn display(lines: &str) -> String {
    let rows: Vec<_> = lines.lines().map(row).collect();
    format!("\\begin{{flushleft}}\n{}\n\\end{{flushleft}}\n", rows.join(" \\\\\n"))
}

fn row(line: &str) -> String {
    let depth = (line.len() - line.trim_start().len()) / 2;
    // The braces give a leading operator its spacing, and the outer ones keep the row on one line.
    let mut parts = vec![format!("{{}}{}", r"\quad".repeat(depth))];
    for (range, class) in syntax::highlight(line) {
        let token = &line[range.clone()];
        let space = |is_space: bool| if is_space { r"\ " } else { "" };
        parts.push(match (SYMBOLS.iter().find(|(symbol, _)| *symbol == token), class) {
            (Some((_, command)), _) => command.to_string(),
            _ if matches!(token, "nil" | "emp" | "true" | "false") => {
                format!(r"\mathbf{{{token}}}")
            }
            (_, Class::Keyword) => {
                let (before, after) = (line[..range.start].trim_start(), &line[range.end..]);
                let (before, after) = (before.ends_with(' '), after.starts_with(' '));
                format!(r"{}\textbf{{{}}}{}", space(before), escaped(token), space(after))
            }
            (_, Class::Number) => token.to_owned(),
            (_, Class::Symbol) if token.chars().all(|c| "()[],;:=<>+-/|!".contains(c)) => {
                token.to_owned()
            }
            (_, Class::Name) if token.len() == 1 => token.to_owned(),
            _ => format!(r"\textit{{{}}}", escaped(token)),
        });
    }
    format!("${{{}}}$", parts.join(" "))
}

fn escaped(text: &str) -> String {
    let escape = |c| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
