//! What a program's proof needs, and where in the program it needs it.

use crate::logic::{Assertion, Command, Procedure, Program};
use crate::semantics::Counterexample;

/// What goes wrong if an obligation is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An instruction lacks a cell.
    Fault,
    Postcondition,
    InvariantEntry,
    InvariantKept,
    /// The precondition of a call's contract fails.
    Contract,
    /// A recursive procedure is called, and no theorem says what it does.
    NoContract,
    Assertion,
    /// A measure does not fall, or none was found.
    Termination,
}

/// A part of a program, as one of those in its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurrence {
    /// In a procedure's body, it has the caller's terms and names for the procedure's variables.
    pub program: Program,
    /// The procedure whose body it is in. `None` is the program of the goal.
    pub within: Option<Procedure>,
    /// Its number there, in pre-order. Sequences are not counted.
    pub index: usize,
}

/// A choice on the way to an obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Turn {
    /// An `if` or a `while`.
    pub at: Occurrence,
    /// The value of its guard.
    pub guard: bool,
}

/// Something that the verifier needed, and has not proved.
#[derive(Clone, Debug)]
pub struct Obligation {
    pub kind: Kind,
    /// The instruction, call, `assert` or loop. The postcondition has none.
    pub at: Option<Occurrence>,
    /// The calls whose bodies it is in, the outermost first.
    pub calls: Vec<Occurrence>,
    pub path: Vec<Turn>,
    /// What is wanted there, as it is written, over the program's variables.
    pub wanted: Assertion,
    /// `state -> wanted`, beside a frame if there is one, with names that can be typed.
    pub question: Assertion,
    /// What the verifier's theorem assumes. It is the question, or else the whole rest of the
    /// program, where that could not be run without the answer.
    pub goal: Assertion,
    /// A counterexample to the question.
    pub counterexample: Option<Counterexample>,
}

/// A step that is still to be run.
#[derive(Clone, Copy)]
pub(super) struct Located<'s> {
    pub at: Occurrence,
    pub caller: Option<&'s Located<'s>>,
}

/// The turns taken so far, the last first. It lives on the stack of the run.
#[derive(Clone, Copy)]
pub(super) struct Path<'s> {
    pub turn: Turn,
    /// Whether the state left no other way.
    pub forced: bool,
    pub earlier: Option<&'s Path<'s>>,
}

/// How many occurrences a program has.
fn size(program: Program) -> usize {
    match *program.command() {
        Command::Seq(ref steps) => steps.iter().copied().map(size).sum(),
        Command::If(_, then, otherwise) => 1 + size(then) + size(otherwise),
        Command::While(_, _, body) => 1 + size(body),
        _ => 1,
    }
}

impl<'s> Located<'s> {
    /// The steps of a goal's program.
    pub fn root(program: Program) -> Vec<Self> {
        Self { at: Occurrence { program, within: None, index: 0 }, caller: None }.steps(program, 0)
    }

    /// The steps of `program`, which starts this many occurrences after this one.
    fn steps(self, program: Program, offset: usize) -> Vec<Self> {
        let mut next = self.at.index + offset;
        let locate = |step: &Program| {
            let index = next;
            next += size(*step);
            Self { at: Occurrence { program: *step, index, ..self.at }, ..self }
        };
        program.steps().iter().map(locate).collect()
    }

    /// The steps that an `if` or a `while` takes on this value of its guard.
    pub fn branch(self, guard: bool) -> Vec<Self> {
        match (self.at.program.command(), guard) {
            (&Command::If(_, body, _) | &Command::While(_, _, body), true) => self.steps(body, 1),
            (&Command::If(_, then, otherwise), false) => self.steps(otherwise, 1 + size(then)),
            _ => Vec::new(),
        }
    }

    /// The steps of the body that this call runs.
    pub fn body(&'s self, procedure: Procedure, body: Program) -> Vec<Self> {
        let at = Occurrence { program: body, within: Some(procedure), index: 0 };
        Self { at, caller: Some(self) }.steps(body, 0)
    }

    /// Steps that stand for this one.
    pub fn expansion(self, program: Program) -> Vec<Self> {
        let like = |step: &Program| Self { at: Occurrence { program: *step, ..self.at }, ..self };
        program.steps().iter().map(like).collect()
    }

    /// The calls that it is in, the innermost first.
    pub fn callers(&self) -> impl Iterator<Item = Occurrence> {
        std::iter::successors(self.caller, |call| call.caller).map(|call| call.at)
    }
}

impl Path<'_> {
    /// From the last turn to the first.
    pub fn all(path: Option<&Self>) -> impl Iterator<Item = &Self> {
        std::iter::successors(path, |path| path.earlier)
    }
}
