//! The public view of a program. Callers may match it exhaustively, so it never gains a variant.

use super::{Annotation, Assertion, Command, Program, Term, Var};

/// The outermost layer of a [`Program`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instr {
    Skip,
    /// `x := e`.
    Assign(Var, Term),
    /// `x := [e]`.
    Lookup(Var, Term),
    /// `[e] := v`.
    Mutate(Term, Term),
    /// `x := cons(e, ...)`, with at least one cell.
    Cons(Var, Box<[Term]>),
    Dispose(Term),
    /// `<e> := v`.
    Update(Term, Term),
    /// `<e> := bot`.
    Clear(Term),
    Assume(Assertion),
    /// Flat: at least two programs, none of them a sequence.
    Seq(Box<[Program]>),
    If(Assertion, Program, Program),
    /// The guard, an invariant that is only a hint, and the body.
    While(Assertion, Option<Assertion>, Program),
}

impl Program {
    pub fn new(instr: Instr) -> Self {
        Self::of(match instr {
            Instr::Skip => Command::Skip,
            Instr::Assign(x, e) => Command::Assign(x, e),
            Instr::Lookup(x, e) => Command::Lookup(x, e),
            Instr::Mutate(e, v) => Command::Mutate(e, v),
            Instr::Cons(x, values) => Command::Cons(x, values),
            Instr::Dispose(e) => Command::Dispose(e),
            Instr::Update(e, v) => Command::Update(e, v),
            Instr::Clear(e) => Command::Clear(e),
            Instr::Assume(b) => Command::Assume(b),
            Instr::Seq(steps) => Command::Seq(steps),
            Instr::If(b, s, t) => Command::If(b, s, t),
            Instr::While(b, i, body) => Command::While(b, Annotation::invariant(i), body),
        })
    }

    pub fn instr(self) -> &'static Instr {
        self.view().get_or_init(|| {
            Box::new(match self.command().clone() {
                Command::Skip => Instr::Skip,
                Command::Assign(x, e) => Instr::Assign(x, e),
                Command::Lookup(x, e) => Instr::Lookup(x, e),
                Command::Mutate(e, v) => Instr::Mutate(e, v),
                Command::Cons(x, values) => Instr::Cons(x, values),
                Command::Dispose(e) => Instr::Dispose(e),
                Command::Update(e, v) => Instr::Update(e, v),
                Command::Clear(e) => Instr::Clear(e),
                Command::Assume(b) => Instr::Assume(b),
                Command::Seq(steps) => Instr::Seq(steps),
                Command::If(b, s, t) => Instr::If(b, s, t),
                Command::While(b, marks, body) => Instr::While(b, marks.invariant, body),
                // Only scripts make these, so no caller of this view ever holds one.
                Command::Alloc(..) | Command::Free(..) | Command::Assert(_) | Command::Call(_) => {
                    Instr::Seq(Box::default())
                }
            })
        })
    }
}
