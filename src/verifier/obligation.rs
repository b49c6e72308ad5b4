//! What a program's proof needs, and where in the program it needs it.

use crate::logic::{Assertion, Procedure, Program};
use crate::semantics::Counterexample;
pub use crate::semantics::Occurrence;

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
    /// A loop has no invariant, and none was found.
    NoInvariant,
    Assertion,
    /// A measure does not fall, or none was found.
    Termination,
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
    /// Whether the search for its proof ended for want of steps.
    pub ran_out: bool,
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

impl<'s> Located<'s> {
    /// The steps of a goal's program.
    pub fn root(program: Program) -> Vec<Self> {
        Self { at: Occurrence::root(program), caller: None }.steps()
    }

    fn steps(self) -> Vec<Self> {
        self.at.steps().into_iter().map(|at| Self { at, ..self }).collect()
    }

    /// The steps that an `if` or a `while` takes on this value of its guard.
    pub fn branch(self, guard: bool) -> Vec<Self> {
        self.at.branch(guard).map_or(Vec::new(), |at| Self { at, ..self }.steps())
    }

    /// The steps of the body that this call runs.
    pub fn body(&'s self, procedure: Procedure, body: Program) -> Vec<Self> {
        let at = Occurrence { program: body, within: Some(procedure), index: 0 };
        Self { at, caller: Some(self) }.steps()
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
