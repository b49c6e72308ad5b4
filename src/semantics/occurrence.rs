//! Places in a program. Equal instructions are one node of the logic, so a place is a number.

use crate::logic::{Command, Procedure, Program};

/// A part of a program, as one of those in its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Occurrence {
    /// Where a procedure's body has been inlined, it has the caller's terms and names.
    pub program: Program,
    /// The procedure whose body it is in. `None` is the program of the goal.
    pub within: Option<Procedure>,
    /// Its number there, in pre-order. Sequences are not counted.
    pub index: usize,
}

impl Occurrence {
    /// All of a goal's program.
    pub fn root(program: Program) -> Self {
        Self { program, within: None, index: 0 }
    }

    /// The parts of a sequence, or else the occurrence itself.
    pub fn steps(self) -> Vec<Self> {
        let mut next = self.index;
        let locate = |step: &Program| {
            let index = next;
            next = next.saturating_add(step.occurrences());
            Self { program: *step, index, ..self }
        };
        self.program.steps().iter().map(locate).collect()
    }

    /// What an `if` or a `while` runs on this value of its guard.
    pub fn branch(self, guard: bool) -> Option<Self> {
        let (program, skipped) = match (self.program.command(), guard) {
            (&Command::If(_, body, _) | &Command::While(_, _, body), true) => (body, 0),
            (&Command::If(_, then, otherwise), false) => (otherwise, then.occurrences()),
            _ => return None,
        };
        Some(Self { program, index: self.index.saturating_add(1).saturating_add(skipped), ..self })
    }
}
