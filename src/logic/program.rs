//! Programs: the paper's instructions and pseudo-instructions, and compound statements.

use std::fmt;

use super::intern::{LOOP, MALFORMED, NON_LOCAL, Node, Summary, Table, handle};
use super::{Assertion, Sort, Term, Var, VarSet};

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

struct Effects {
    summary: Summary,
    assigns: VarSet,
    overwrites: VarSet,
}

/// A statement of the programming language.
#[derive(Clone, Copy)]
pub struct Program(&'static Node<Instr, Effects>);
handle!(Program);

static PROGRAMS: Table<Instr, Effects> = Table::new();

impl Program {
    pub fn new(instr: Instr) -> Self {
        match instr {
            Instr::Seq(steps) => Self::seq(steps),
            _ => Self(PROGRAMS.intern(instr, describe)),
        }
    }

    /// The programs in sequence: `skip` for none, and the program itself for one.
    pub fn seq(programs: impl IntoIterator<Item = Program>) -> Self {
        let mut all = Vec::new();
        for program in programs {
            all.extend_from_slice(program.steps());
        }
        match all[..] {
            [] => Self::new(Instr::Skip),
            [only] => only,
            _ => Self(PROGRAMS.intern(Instr::Seq(all.into()), describe)),
        }
    }

    pub fn instr(self) -> &'static Instr {
        &self.0.key
    }

    /// The parts of a sequence, or else the program itself.
    pub fn steps(&self) -> &[Program] {
        if let Instr::Seq(steps) = self.instr() { steps } else { std::slice::from_ref(self) }
    }

    /// The variables that it, or one of its invariants, may read before assigning them.
    pub fn reads(self) -> VarSet {
        self.summary().free
    }

    /// The variables that it may assign.
    pub fn assigns(self) -> VarSet {
        self.0.info.assigns
    }

    /// The variables that it assigns on every run that ends.
    pub fn overwrites(self) -> VarSet {
        self.0.info.overwrites
    }

    pub fn mentions(self, x: Var) -> bool {
        self.reads().contains(x) || self.assigns().contains(x)
    }

    /// Whether it is free of heap update and heap clear, as the frame rule needs.
    pub fn is_local(self) -> bool {
        !self.summary().has(NON_LOCAL)
    }

    pub fn has_loop(self) -> bool {
        self.summary().has(LOOP)
    }

    /// The instructions that are not compound, as they are written from left to right.
    pub fn instructions(self) -> Vec<Program> {
        match *self.instr() {
            Instr::Seq(ref steps) => steps.iter().flat_map(|s| s.instructions()).collect(),
            Instr::If(_, s, t) => [s.instructions(), t.instructions()].concat(),
            Instr::While(_, _, body) => body.instructions(),
            _ => vec![self],
        }
    }

    /// This program with `f` applied to each invariant.
    pub fn map_invariants(self, f: &mut impl FnMut(Assertion) -> Option<Assertion>) -> Self {
        match *self.instr() {
            _ if !self.has_loop() => self,
            Instr::Seq(ref steps) => Self::seq(steps.iter().map(|s| s.map_invariants(f))),
            Instr::If(b, s, t) => Self::new(Instr::If(b, s.map_invariants(f), t.map_invariants(f))),
            Instr::While(b, i, s) => {
                Self::new(Instr::While(b, i.and_then(&mut *f), s.map_invariants(f)))
            }
            _ => self,
        }
    }

    pub(super) fn summary(self) -> Summary {
        self.0.info.summary
    }
}

fn describe(instr: &Instr) -> Effects {
    let none = VarSet::default();
    let values = |terms: &[Term]| {
        Summary::of(terms.iter().map(|t| t.summary()))
            .require(terms.iter().all(|t| Sort::Int.admits(*t)))
    };
    let guard = |b: Assertion| b.summary().require(b.is_guard());
    let reading = |summary| Effects { summary, assigns: none, overwrites: none };
    let setting = |x: Var, summary| {
        let x = [x].into_iter().collect();
        Effects { summary, assigns: x, overwrites: x }
    };
    match *instr {
        Instr::Skip => reading(Summary::default()),
        Instr::Assign(x, e) => setting(x, values(&[e]).require(x.sort().admits(e))),
        Instr::Lookup(x, e) => setting(x, values(&[e]).require(x.sort() == Sort::Int)),
        Instr::Cons(x, ref cells) => {
            setting(x, values(cells).require(x.sort() == Sort::Int && !cells.is_empty()))
        }
        Instr::Mutate(e, v) => reading(values(&[e, v])),
        Instr::Dispose(e) => reading(values(&[e])),
        Instr::Update(e, v) => reading(values(&[e, v]).with(NON_LOCAL)),
        Instr::Clear(e) => reading(values(&[e]).with(NON_LOCAL)),
        Instr::Assume(b) => reading(guard(b)),
        Instr::Seq(ref steps) => {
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
        Instr::If(b, s, t) => Effects {
            summary: Summary::of([guard(b), s.summary(), t.summary()].into_iter()),
            assigns: s.assigns().union(t.assigns()),
            overwrites: s.overwrites().iter().filter(|x| t.overwrites().contains(*x)).collect(),
        },
        Instr::While(b, invariant, body) => {
            // An invariant's variables count as read, so that substitution reaches them.
            let hint = invariant.map(|i| i.summary().without(!MALFORMED)).unwrap_or_default();
            let summary = Summary::of([guard(b), hint, body.summary()].into_iter()).with(LOOP);
            Effects { summary, assigns: body.assigns(), overwrites: none }
        }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.instr().fmt(f)
    }
}
