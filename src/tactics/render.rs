//! Goals as text.

use super::goal::{Goal, Hypothesis};
use crate::logic::{Assertion, Form, Statement};
use crate::rules::{all_of, as_always};
use crate::syntax::Printer;

const RULE_WIDTH: usize = 24;

impl Goal {
    /// The hypotheses, one to a line, a rule if there are any, and the target.
    pub fn render(&self, printer: &Printer) -> String {
        let printer = printer.within([self.assertion(), self.origin]).following(&self.notation);
        let mut lines: Vec<String> = self.hypotheses.iter().map(|h| h.render(&printer)).collect();
        if !lines.is_empty() {
            lines.push((if printer.unicode { "─" } else { "-" }).repeat(RULE_WIDTH));
        }
        lines.push(printer.statement(self.target));
        lines.join("\n")
    }
}

impl Hypothesis {
    fn render(&self, printer: &Printer) -> String {
        let (label, general) = match (as_always(self.fact), as_on_parts(self.fact)) {
            (Some(p), _) if p.is_pure() => (format!("{}:", self.name), Some(p)),
            (Some(p), _) => (format!("{} (any heap):", self.name), Some(p)),
            (_, Some(p)) => (format!("{} (smaller heaps):", self.name), Some(p)),
            _ => (format!("{}:", self.name), None),
        };
        let show = |indent: usize| {
            let printer = printer.with_width(printer.width.saturating_sub(indent).max(20));
            general.map_or_else(|| printer.assertion(self.fact), |p| as_lemma(p, &printer))
        };
        let beside = show(label.chars().count() + 1);
        if beside.contains('\n') {
            format!("{label}\n  {}", show(2).replace('\n', "\n  "))
        } else {
            format!("{label} {beside}")
        }
    }
}

/// `p` holds in every proper part of the heap.
pub(super) fn on_parts(p: Assertion) -> Assertion {
    !Assertion::star([!Assertion::emp(), !p])
}

/// The `p` of [`on_parts`]`(p)`.
pub(super) fn as_on_parts(fact: Assertion) -> Option<Assertion> {
    let Form::Not(star) = fact.form() else { return None };
    let Form::Star(parts) = star.form() else { return None };
    let Form::Not(p) = *parts.last()?.form() else { return None };
    (on_parts(p) == fact).then_some(p)
}

/// An assertion in the shape that a theorem would have: an entailment or a triple.
pub(super) fn as_statement(p: Assertion) -> Statement {
    match *p.form() {
        Form::Implies(left, right) => match *right.form() {
            Form::Modal(program, q) => Statement::Triple(left, program, q),
            _ if p.is_pure() => Statement::Valid(p),
            _ => Statement::Entails(left, right),
        },
        _ => Statement::Valid(p),
    }
}

fn as_lemma(mut p: Assertion, printer: &Printer) -> String {
    let mut names = Vec::new();
    while let Form::Forall(x, body) = *p.form() {
        names.push(x.name());
        p = body;
    }
    let body = match *p.form() {
        // What a recursive call must satisfy reads best as a part of its precondition.
        Form::Implies(condition, rest)
            if condition.is_pure()
                && let Statement::Triple(pre, program, q) = as_statement(rest)
                && program.has_call() =>
        {
            printer.statement(Statement::Triple(all_of([pre, condition]), program, q))
        }
        _ => printer.statement(as_statement(p)),
    };
    if names.is_empty() {
        return body;
    }
    let head = format!("{}{}.", if printer.unicode { "∀" } else { "forall " }, names.join(", "));
    let fits =
        !body.contains('\n') && head.chars().count() + 1 + body.chars().count() <= printer.width;
    format!("{head}{}{body}", if fits { " " } else { "\n" })
}
