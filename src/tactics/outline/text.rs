//! An outline as text: a triple that can be checked, or the display of a textbook.

use super::{Line, Outline};
use crate::logic::{Assertion, Command, Program};
use crate::syntax::Printer;

impl Outline {
    /// The triple, with the assertions as `assert`s and invariants of its program.
    pub fn triple(&self, printer: &Printer) -> String {
        self.text(Page { printer, in_braces: false })
    }

    /// With each assertion in braces.
    pub fn display(&self, printer: &Printer) -> String {
        self.text(Page { printer, in_braces: true })
    }

    fn text(&self, page: Page) -> String {
        let pre = page.after(if self.total { "total {" } else { "{" }, self.pre, 0);
        format!("{pre} }}\n{}\n{}\n", page.block(&self.lines, 0), page.braced(self.post, 0))
    }
}

struct Page<'a> {
    printer: &'a Printer,
    in_braces: bool,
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
        let shown = (0..lines.len()).filter(|index| self.in_braces || !repeats(*index));
        let rows: Vec<String> = shown.map(|index| self.line(&lines[index], depth)).collect();
        match rows.is_empty() {
            true => self.printer.program(Program::of(Command::Skip)),
            false => rows.join(if self.in_braces { "\n" } else { ";\n" }),
        }
    }

    fn line(&self, line: &Line, depth: usize) -> String {
        let inner = |lines| indented(&self.block(lines, depth + 1));
        match line {
            Line::Assertion(p) if self.in_braces => self.braced(*p, depth),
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
                    (!self.in_braces)
                        .then(|| indented(&self.after("invariant", *invariant, depth + 1))),
                );
                head.extend(
                    (!measure.is_empty()).then(|| indented(&self.printer.measure(measure))),
                );
                let gap = if head.len() == 1 { " " } else { "\n" };
                format!("{}{gap}do\n{}\nod", head.join("\n"), inner(body))
            }
        }
    }
}
