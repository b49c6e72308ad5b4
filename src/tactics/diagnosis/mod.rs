//! Why a goal is false or was not proved, in terms of what the user wrote.
//!
//! A false statement is explained by its counterexample: [`run`] follows the program to where it
//! goes wrong, and [`blame`] finds the smallest part of an assertion that is false. What the verifier
//! left open is explained in the same way, one obligation at a time. Nothing here decides a verdict.

mod blame;
mod habits;
mod obligations;
mod parts;
mod places;
mod refutation;
mod run;
#[cfg(test)]
mod tests;
mod warnings;

pub(super) use obligations::{refuted, stuck, unknown};
pub use refutation::refutation;
pub use warnings::warnings;

use crate::logic::{Assertion, Int, Program, Term, Var, VarSet};
use crate::semantics::Value;
use crate::syntax::{Diagnostic, Origins, Printer, Span};

/// What one explanation may cost. If that runs out, it is only less precise.
const STEPS: u64 = 600_000;

/// What goes wrong, for programs that read the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Fault,
    Leak,
    Postcondition,
    /// What a statement that is not a triple claims.
    Conclusion,
    InvariantEntry,
    InvariantKept,
    Contract,
    Assertion,
    Termination,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fault => "fault",
            Self::Leak => "leak",
            Self::Postcondition => "postcondition",
            Self::Conclusion => "conclusion",
            Self::InvariantEntry => "invariant_entry",
            Self::InvariantKept => "invariant_kept",
            Self::Contract => "contract",
            Self::Assertion => "assertion",
            Self::Termination => "termination",
        }
    }
}

/// The instruction, or the smallest part of an assertion, at which a proof fails.
#[derive(Clone, Debug)]
pub struct Cause {
    pub kind: Kind,
    pub span: Span,
    /// Whether a state shows it to be false. Otherwise it is only unproved.
    pub is_false: bool,
}

#[derive(Clone, Debug)]
pub struct Explanation {
    pub diagnostic: Diagnostic,
    /// Missing if what fails is not written in the statement, as after some tactics.
    pub cause: Option<Cause>,
}

/// How formulas and values read within a sentence.
struct Voice(Printer);

impl Voice {
    fn new(printer: &Printer, origins: &Origins, about: Assertion) -> Self {
        let printer = printer.following(&origins.notation);
        Self(Printer { limit: 60, ..printer.within([about]).with_width(usize::MAX) })
    }

    fn formula(&self, p: Assertion) -> String {
        format!("`{}`", self.0.assertion(p))
    }

    fn code(&self, program: Program) -> String {
        format!("`{}`", self.0.program(program))
    }

    fn term(&self, term: Term) -> String {
        format!("`{}`", self.plain(term))
    }

    fn plain(&self, term: Term) -> String {
        self.0.term(term)
    }

    fn value(&self, value: &Value) -> String {
        self.plain(value.term())
    }

    /// `x = 1, ys = []`.
    fn bindings(&self, bindings: &[(Var, Value)]) -> String {
        let each =
            bindings.iter().map(|(x, value)| format!("{} = {}", x.name(), self.value(value)));
        each.collect::<Vec<_>>().join(", ")
    }

    /// "the cell at 3", or "the cells at 3, 4 and 9".
    fn cells(&self, addresses: &[Int]) -> String {
        const MOST: usize = 8;
        let more = addresses.len().checked_sub(MOST).filter(|more| *more > 0);
        let each = addresses.iter().take(MOST).map(Int::to_string);
        let plural = if addresses.len() == 1 { "" } else { "s" };
        format!("the cell{plural} at {}", listed(each.chain(more.map(|n| format!("{n} more")))))
    }
}

fn by_name(vars: VarSet) -> Vec<Var> {
    let mut vars: Vec<Var> = vars.iter().collect();
    vars.sort_by_key(|x| x.name());
    vars
}

/// "a, b and c".
fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<String> = items.into_iter().collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
