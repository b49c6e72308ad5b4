//! An outline as text: a triple that can be checked, or the display of a textbook.

use std::iter::successors;

use super::{Line, Outline};
use crate::logic::{Assertion, Command, Form, Measure, Program, Var};
use crate::syntax::{Printer, Symbol};

impl Outline {
    /// The triple, with the assertions as `assert`s and invariants of its program.
    pub fn triple(&self, printer: &Printer) -> String {
        self.text(Page { printer, style: Style::Asserts, total: self.total })
    }

    /// With each assertion in braces.
    pub fn display(&self, printer: &Printer) -> String {
        self.text(Page { printer, style: Style::Braces, total: self.total })
    }

    fn text(&self, page: Page) -> String {
        let pre = page.after(if self.total { "total {" } else { "{" }, self.pre, 0);
        let definition = |symbol: &Symbol| page.printer.symbol(*symbol) + "\n\n";
        let above: String = self.definitions.iter().map(definition).collect();
        format!("{above}{pre} }}\n{}\n{}\n", page.block(&self.lines, 0), page.braced(self.post, 0))
    }
}

/// How the assertions between the statements are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Braces,
    Asserts,
    Comments,
}

#[derive(Clone, Copy)]
struct Page<'a> {
    printer: &'a Printer,
    style: Style,
    total: bool,
}

/// Whether a measure counts cells or the invariant's witnesses. A proof goes on from an `assert`, which
/// would forget how those compare with the old ones.
fn is_hidden(measure: &[Measure], invariant: Assertion) -> bool {
    let is_witness = |x: Var| {
        let body =
            |p: &Assertion| if let Form::Exists(_, body) = p.form() { Some(*body) } else { None };
        !invariant.mentions(x) && successors(Some(invariant), body).any(|p| p.mentions(x))
    };
    let hidden = |part: &Measure| match part {
        Measure::Value(e) => e.free().iter().any(is_witness),
        Measure::Cells(_) => true,
    };
    measure.is_empty() || measure.iter().any(hidden)
}

fn indented(text: &str) -> String {
    format!("  {}", text.replace('\n', "\n  "))
}

impl Page<'_> {
    /// `p` after `word`, with its further lines under its first.
    fn after(&self, word: &str, p: Assertion, depth: usize) -> String {
        let width = self.printer.width.saturating_sub(2 * depth + word.len() + 3).max(20);
        let margin = format!("\n{}", " ".repeat(word.len() + 1));
        format!("{word} {}", self.printer.with_width(width).assertion(p).replace('\n', &margin))
    }

    fn braced(&self, p: Assertion, depth: usize) -> String {
        self.after("{", p, depth) + " }"
    }

    fn guard(&self, word: &str, b: Assertion) -> String {
        format!("{word} {}", self.printer.with_width(usize::MAX).assertion(b))
    }

    fn block(&self, lines: &[Line], depth: usize) -> String {
        // A loop states its invariant itself.
        let repeats = |index: usize| match (&lines[index], lines.get(index + 1)) {
            (Line::Assertion(p), Some(Line::While { invariant, .. })) => p == invariant,
            _ => false,
        };
        let shown =
            (0..lines.len()).filter(|index| self.style == Style::Braces || !repeats(*index));
        let is_code =
            |line: &Line| self.style == Style::Asserts || !matches!(line, Line::Assertion(_));
        let last = lines.iter().rposition(is_code).filter(|_| self.style != Style::Braces);
        let row = |index: usize| {
            let goes_on = is_code(&lines[index]) && last.is_some_and(|last| index < last);
            self.line(&lines[index], depth) + if goes_on { ";" } else { "" }
        };
        match lines.is_empty() {
            true => self.printer.program(Program::of(Command::Skip)),
            false => shown.map(row).collect::<Vec<_>>().join("\n"),
        }
    }

    fn line(&self, line: &Line, depth: usize) -> String {
        let inner = |lines| indented(&self.block(lines, depth + 1));
        match line {
            Line::Assertion(p) if self.style == Style::Braces => self.braced(*p, depth),
            Line::Assertion(p) if self.style == Style::Comments => {
                format!("// {}", self.braced(*p, depth + 2).replace('\n', "\n// "))
            }
            Line::Assertion(p) => self.after("assert", *p, depth),
            Line::Instruction(step) => self.printer.program(*step),
            Line::If(b, then, otherwise) => {
                format!(
                    "{} then\n{}\nelse\n{}\nfi",
                    self.guard("if", *b),
                    inner(then),
                    inner(otherwise)
                )
            }
            Line::While { guard, invariant, measure, body } => {
                let mut head = vec![self.guard("while", *guard)];
                head.extend(
                    (self.style != Style::Braces)
                        .then(|| indented(&self.after("invariant", *invariant, depth + 1))),
                );
                head.extend(
                    (!measure.is_empty()).then(|| indented(&self.printer.measure(measure))),
                );
                let gap = if head.len() == 1 { " " } else { "\n" };
                let forgets =
                    self.style == Style::Asserts && self.total && is_hidden(measure, *invariant);
                let page = if forgets { Self { style: Style::Comments, ..*self } } else { *self };
                format!(
                    "{}{gap}do\n{}\nod",
                    head.join("\n"),
                    indented(&page.block(body, depth + 1))
                )
            }
        }
    }
}
