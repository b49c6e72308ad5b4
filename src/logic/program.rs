//! Programs: the paper's instructions and pseudo-instructions, and compound statements.

use std::fmt;
use std::sync::OnceLock;

use super::intern::{
    DEPTH, HINT, LOOP, MALFORMED, NON_LOCAL, Node, PROCEDURE, Summary, TOTAL, Table, WRITES, handle,
};
use super::{Assertion, Call, Instr, Procedure, Recursion, Sort, Term, Var, VarSet};

/// The outermost layer of a [`Program`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Command {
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
    While(Assertion, Annotation, Program),
    /// `x := alloc(n)`: any `n` consecutive free cells, with any contents. A negative `n` faults.
    Alloc(Var, Term),
    /// `dispose(a, n)`. It faults if `n` is negative, or one of the cells is missing.
    Free(Term, Term),
    /// A hint, which means `skip`.
    Assert(Assertion),
    Call(Call),
}

/// What is written on a loop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Annotation {
    /// Only a hint.
    pub invariant: Option<Assertion>,
    /// Only a hint, compared from left to right. It may be empty.
    pub measure: &'static [Measure],
    /// Whether turning for ever is a fault.
    pub total: bool,
}

/// Something that a loop or a recursion makes smaller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Measure {
    /// An integer, or the size of a data value.
    Value(Term),
    /// The number of cells in the part of the heap that this describes. `true` is all of it.
    Cells(Assertion),
}

impl Annotation {
    pub fn invariant(invariant: Option<Assertion>) -> Self {
        Self { invariant, ..Self::default() }
    }
}

struct Effects {
    summary: Summary,
    assigns: VarSet,
    overwrites: VarSet,
}

/// What is known of a program without going through it.
struct Info {
    effects: Effects,
    occurrences: usize,
    view: OnceLock<Box<Instr>>,
}

/// A statement of the programming language.
#[derive(Clone, Copy)]
pub struct Program(&'static Node<Command, Info>);
handle!(Program);

static PROGRAMS: Table<Command, Info> = Table::new();

impl Program {
    pub(crate) fn of(command: Command) -> Self {
        match command {
            Command::Seq(steps) => Self::seq(steps),
            _ => Self::intern(command),
        }
    }

    /// The programs in sequence: `skip` for none, and the program itself for one.
    pub fn seq(programs: impl IntoIterator<Item = Program>) -> Self {
        let mut all = Vec::new();
        for program in programs {
            all.extend_from_slice(program.steps());
        }
        match all[..] {
            [] => Self::of(Command::Skip),
            [only] => only,
            _ => Self::intern(Command::Seq(all.into())),
        }
    }

    fn intern(command: Command) -> Self {
        Self(PROGRAMS.intern(command, |command| Info {
            effects: describe(command),
            occurrences: count(command),
            view: OnceLock::new(),
        }))
    }

    pub(super) fn view(self) -> &'static OnceLock<Box<Instr>> {
        &self.0.info.view
    }

    pub(crate) fn command(self) -> &'static Command {
        &self.0.key
    }

    /// The parts of a sequence, or else the program itself.
    pub fn steps(&self) -> &[Program] {
        if let Command::Seq(steps) = self.command() { steps } else { std::slice::from_ref(self) }
    }

    /// The variables that it, or one of its hints, may read before assigning them.
    pub fn reads(self) -> VarSet {
        self.summary().free
    }

    /// The variables that it may assign.
    pub fn assigns(self) -> VarSet {
        self.0.info.effects.assigns
    }

    /// The variables that it assigns on every run that ends.
    pub fn overwrites(self) -> VarSet {
        self.0.info.effects.overwrites
    }

    /// How many instructions, conditionals and loops are written in it.
    pub(crate) fn occurrences(self) -> usize {
        self.0.info.occurrences
    }

    pub fn mentions(self, x: Var) -> bool {
        self.reads().contains(x) || self.assigns().contains(x)
    }

    /// Whether it is free of heap update and heap clear, in whatever it calls too, as the frame rule
    /// needs.
    pub fn is_local(self) -> bool {
        !self.summary().has(NON_LOCAL)
    }

    /// Whether it, or anything that it calls, has an instruction that changes the heap.
    pub(crate) fn writes(self) -> bool {
        self.summary().has(WRITES)
    }

    /// Whether it, or anything that it calls, has a loop or recursion.
    pub fn has_loop(self) -> bool {
        self.summary().has(LOOP)
    }

    pub(crate) fn has_call(self) -> bool {
        self.summary().has(PROCEDURE)
    }

    /// Whether some loop or call of it faults by not ending.
    pub(crate) fn has_total(self) -> bool {
        self.summary().has(TOTAL)
    }

    /// Whether some call of it is cut off at a depth.
    pub(crate) fn has_depth(self) -> bool {
        self.summary().has(DEPTH)
    }

    /// Whether it is the [`total`](Self::total) form of a program with a loop or a call.
    pub(crate) fn is_total(self) -> bool {
        self.has_total() && !self.has_depth() && self.total() == self
    }

    /// The procedures that it calls directly, once for each call.
    pub(crate) fn callees(self) -> Vec<Procedure> {
        let callee = |step: Program| match step.command() {
            Command::Call(call) => Some(call.procedure),
            _ => None,
        };
        self.instructions().into_iter().filter_map(callee).collect()
    }

    /// The instructions that are not compound, as they are written from left to right.
    pub fn instructions(self) -> Vec<Program> {
        match *self.command() {
            Command::Seq(ref steps) => steps.iter().flat_map(|s| s.instructions()).collect(),
            Command::If(_, s, t) => [s.instructions(), t.instructions()].concat(),
            Command::While(_, _, body) => body.instructions(),
            _ => vec![self],
        }
    }

    /// Rebuilds, from the inside out, each instruction and loop that has one of these flags.
    fn rebuild(self, flags: u16, f: &mut impl FnMut(Command) -> Command) -> Self {
        match *self.command() {
            _ if !self.summary().has(flags) => self,
            Command::Seq(ref steps) => Self::seq(steps.iter().map(|s| s.rebuild(flags, f))),
            Command::If(b, s, t) => {
                Self::of(Command::If(b, s.rebuild(flags, f), t.rebuild(flags, f)))
            }
            Command::While(b, marks, body) => {
                let body = body.rebuild(flags, f);
                Self::of(f(Command::While(b, marks, body)))
            }
            ref instruction => Self::of(f(instruction.clone())),
        }
    }

    /// This program with `f` applied to each invariant, and to what each `assert` says.
    pub fn map_invariants(self, f: &mut impl FnMut(Assertion) -> Option<Assertion>) -> Self {
        self.rebuild(HINT, &mut |command| match command {
            Command::While(b, marks, body) => {
                let invariant = marks.invariant.and_then(&mut *f);
                Command::While(b, Annotation { invariant, ..marks }, body)
            }
            Command::Assert(p) => f(p).map_or(Command::Skip, Command::Assert),
            other => other,
        })
    }

    /// A program with the same meaning and no invariant, measure or `assert`.
    pub(crate) fn without_hints(self) -> Self {
        self.rebuild(HINT, &mut |command| match command {
            Command::While(b, Annotation { total, .. }, body) => {
                Command::While(b, Annotation { total, ..Annotation::default() }, body)
            }
            Command::Assert(_) => Command::Skip,
            other => other,
        })
    }

    pub(crate) fn map_calls(self, f: &impl Fn(&Call) -> Call) -> Self {
        self.rebuild(PROCEDURE, &mut |command| match command {
            Command::Call(call) => Command::Call(f(&call)),
            other => other,
        })
    }

    /// The program that does the same, but faults where this one runs for ever.
    /// `total {p} S {q}` is the triple about it.
    ///
    /// A call at a depth has no such form, and is left as it is: a loop within it may still turn
    /// for ever.
    pub(crate) fn total(self) -> Self {
        self.ending(true)
    }

    /// The program that does the same, but never faults by running for ever.
    pub(crate) fn partial(self) -> Self {
        self.ending(false)
    }

    fn ending(self, total: bool) -> Self {
        let recursion = if total { Recursion::Total } else { Recursion::Partial };
        self.rebuild(LOOP | PROCEDURE, &mut |command| match command {
            Command::While(b, marks, body) => {
                Command::While(b, Annotation { total, ..marks }, body)
            }
            Command::Call(call) if !matches!(call.recursion, Recursion::Depth(_)) => {
                Command::Call(Call { recursion, ..call })
            }
            other => other,
        })
    }

    pub(super) fn summary(self) -> Summary {
        self.0.info.effects.summary
    }
}

fn count(command: &Command) -> usize {
    let sum = |parts: &[Program], own| {
        parts.iter().fold(own, |sum: usize, part| sum.saturating_add(part.occurrences()))
    };
    match *command {
        Command::Seq(ref steps) => sum(steps, 0),
        Command::If(_, then, otherwise) => sum(&[then, otherwise], 1),
        Command::While(_, _, body) => sum(&[body], 1),
        _ => 1,
    }
}

fn describe(command: &Command) -> Effects {
    let none = VarSet::default();
    let values = |terms: &[Term]| {
        Summary::of(terms.iter().map(|t| t.summary()))
            .require(terms.iter().all(|t| Sort::Int.admits(*t)))
    };
    let guard = |b: Assertion| b.summary().require(b.is_guard());
    // A hint's variables count as read, so that substitution reaches them.
    let hint = |summary: Summary| summary.without(!MALFORMED).with(HINT);
    let reading = |summary| Effects { summary, assigns: none, overwrites: none };
    let setting = |x: Var, summary| {
        let x = [x].into_iter().collect();
        Effects { summary, assigns: x, overwrites: x }
    };
    match *command {
        Command::Skip => reading(Summary::default()),
        Command::Assign(x, e) => setting(x, values(&[e]).require(x.sort().admits(e))),
        Command::Lookup(x, e) => setting(x, values(&[e]).require(x.sort() == Sort::Int)),
        Command::Cons(x, ref cells) => setting(
            x,
            values(cells).with(WRITES).require(x.sort() == Sort::Int && !cells.is_empty()),
        ),
        Command::Mutate(e, v) => reading(values(&[e, v]).with(WRITES)),
        Command::Dispose(e) => reading(values(&[e]).with(WRITES)),
        Command::Update(e, v) => reading(values(&[e, v]).with(NON_LOCAL | WRITES)),
        Command::Clear(e) => reading(values(&[e]).with(NON_LOCAL | WRITES)),
        Command::Assume(b) => reading(guard(b)),
        Command::Seq(ref steps) => {
            let mut overwritten = rustc_hash::FxHashSet::default();
            let mut reads = Vec::new();
            for step in steps {
                reads.extend(step.reads().iter().filter(|x| !overwritten.contains(x)));
                overwritten.extend(step.overwrites().iter());
            }
            let summary = Summary::of(steps.iter().map(|s| s.summary().with_free(none)));
            Effects {
                summary: summary.with_free(reads.into_iter().collect()),
                assigns: VarSet::union_of(steps.iter().map(|s| s.assigns())),
                overwrites: overwritten.into_iter().collect(),
            }
        }
        Command::If(b, s, t) => Effects {
            summary: Summary::of([guard(b), s.summary(), t.summary()].into_iter()),
            assigns: s.assigns().union(t.assigns()),
            overwrites: s.overwrites().iter().filter(|x| t.overwrites().contains(*x)).collect(),
        },
        Command::While(b, Annotation { invariant, measure, total }, body) => {
            let measure = measure.iter().map(|part| match part {
                Measure::Value(e) => e.summary(),
                Measure::Cells(p) => p.summary(),
            });
            let hints = invariant.map(Assertion::summary).into_iter().chain(measure).map(hint);
            let summary = Summary::of([guard(b), body.summary()].into_iter().chain(hints));
            let summary = summary.with(if total { LOOP | TOTAL } else { LOOP });
            Effects { summary, assigns: body.assigns(), overwrites: none }
        }
        Command::Alloc(x, n) => {
            setting(x, values(&[n]).with(WRITES).require(x.sort() == Sort::Int))
        }
        Command::Free(a, n) => reading(values(&[a, n]).with(WRITES)),
        Command::Assert(p) => reading(Summary::of([hint(p.summary())].into_iter())),
        Command::Call(ref call) => {
            let results = call.results.iter().copied().collect();
            let mark = match call.recursion {
                Recursion::Partial => 0,
                Recursion::Total => TOTAL,
                Recursion::Depth(_) => DEPTH,
            };
            Effects { summary: call.summary().with(mark), assigns: results, overwrites: results }
        }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.command().fmt(f)
    }
}
