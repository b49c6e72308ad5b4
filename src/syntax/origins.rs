//! Where the parts of a statement were written. Equal parts are one node of the logic, so an
//! occurrence is named by its place: an instruction by its number, and a subformula by its path.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::{Notation, Records, Span};
use crate::logic::{Assertion, Command, Form, Procedure, Program};

/// An assertion as it was written.
#[derive(Debug)]
pub struct Formula {
    pub assertion: Assertion,
    /// A part that stands for no text of its own, such as one cell of `x |-> (a, b)`, has the span
    /// of the notation that made it.
    pub span: Span,
    /// One for each part that [`Assertion::split`] gives.
    pub parts: Vec<Arc<Formula>>,
    /// The program of a modality.
    pub program: Option<Listing>,
}

/// An instruction, a conditional or a loop as it was written.
#[derive(Clone, Debug)]
pub struct Written {
    pub program: Program,
    /// The instructions of a named program are at its use, and a missing `else` is at its `if`.
    pub span: Span,
    /// The invariants of a loop, joined, or what an `assert` says.
    pub hint: Option<Arc<Formula>>,
    /// What follows `decreases` on a loop.
    pub measure: Option<Span>,
}

/// The [nodes](Listing::nodes) of a program as they were written.
#[derive(Clone, Debug, Default)]
pub struct Listing(pub(super) Vec<Written>);

/// The body of every procedure that a scope can reach, whether or not it has a name there.
pub(super) type Bodies = RedBlackTreeMapSync<Procedure, Arc<Listing>>;

/// A statement as it was written, with the procedures that it can call. A clone costs nothing.
#[derive(Clone, Debug, Default)]
pub struct Origins {
    /// That of [`Statement::assertion`](crate::logic::Statement::assertion).
    pub(super) statement: Option<Arc<Formula>>,
    pub(super) bodies: Bodies,
    pub notation: Notation,
    pub records: Records,
}

impl Formula {
    /// The subformula that `path` leads to, or the last one on the way that exists.
    pub fn at(&self, path: &[usize]) -> &Formula {
        let mut formula = self;
        for index in path {
            let Some(part) = formula.parts.get(*index) else { break };
            formula = part;
        }
        formula
    }

    /// Each subformula once, a whole before its parts, from left to right.
    pub fn subformulas(&self) -> impl Iterator<Item = &Formula> {
        let (mut pending, mut seen) = (vec![self], rustc_hash::FxHashSet::default());
        std::iter::from_fn(move || {
            let formula = pending.pop()?;
            let parts = formula.parts.iter().rev().filter(|part| seen.insert(Arc::as_ptr(part)));
            pending.extend(parts.map(Arc::as_ref));
            Some(formula)
        })
    }
}

impl Listing {
    /// All nodes of `program` but its sequences, in pre-order: a conditional comes before its two
    /// branches, and a loop before its body.
    pub fn nodes(program: Program) -> Vec<Program> {
        let (mut nodes, mut pending) = (Vec::new(), vec![program]);
        while let Some(node) = pending.pop() {
            match *node.command() {
                Command::Seq(ref steps) => {
                    pending.extend(steps.iter().rev());
                    continue;
                }
                Command::If(_, then, otherwise) => pending.extend([otherwise, then]),
                Command::While(_, _, body) => pending.push(body),
                _ => {}
            }
            nodes.push(node);
        }
        nodes
    }

    /// These places, for the nodes of a program of the same shape.
    pub(super) fn of(mut self, program: Program) -> Self {
        self.0.iter_mut().zip(Self::nodes(program)).for_each(|(it, node)| it.program = node);
        self
    }

    pub fn get(&self, index: usize) -> Option<&Written> {
        self.0.get(index)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Written> {
        self.0.iter()
    }

    fn find(&self, program: Program) -> Option<&Written> {
        let find = |same: &dyn Fn(Program) -> bool| self.iter().find(|it| same(it.program));
        let bare = program.without_hints().partial();
        find(&|it| it == program).or_else(|| find(&|it| it.without_hints().partial() == bare))
    }
}

impl Origins {
    /// The `p` of `{ p } S { q }`, `p |- q` or `p -> q`.
    pub fn precondition(&self) -> Option<&Formula> {
        let statement = self.statement.as_deref()?;
        matches!(statement.assertion.form(), Form::Implies(..)).then(|| statement.at(&[0]))
    }

    /// All of the statement but its precondition.
    fn conclusion(&self) -> Option<&Formula> {
        let statement = self.statement.as_deref()?;
        Some(if self.precondition().is_some() { statement.at(&[1]) } else { statement })
    }

    /// The `q` of `{ p } S { q }` or `p |- q`, or all of a statement that is neither.
    pub fn postcondition(&self) -> Option<&Formula> {
        let conclusion = self.conclusion()?;
        Some(if conclusion.program.is_some() { conclusion.at(&[0]) } else { conclusion })
    }

    /// The body of a procedure, or for `None` the `S` of `{ p } S { q }` or `p -> [S]q`.
    pub fn listing(&self, owner: Option<Procedure>) -> Option<&Listing> {
        match owner {
            Some(procedure) => self.bodies.get(&procedure).map(Arc::as_ref),
            None => self.conclusion()?.program.as_ref(),
        }
    }

    /// The first node like this one, for when a tactic has changed the program and its place is not
    /// known. It looks in the statement, and then in the procedures that the statement calls.
    pub fn find(&self, program: Program) -> Option<&Written> {
        let formulas = self.statement.iter().flat_map(|statement| statement.subformulas());
        let mut listings: Vec<&Listing> = formulas.filter_map(|it| it.program.as_ref()).collect();
        let (mut seen, mut next) = (rustc_hash::FxHashSet::default(), 0);
        while let Some(&listing) = listings.get(next) {
            if let Some(found) = listing.find(program) {
                return Some(found);
            }
            for written in listing.iter() {
                if let Command::Call(call) = written.program.command()
                    && seen.insert(call.procedure)
                {
                    listings.extend(self.listing(Some(call.procedure)));
                }
            }
            next += 1;
        }
        None
    }
}
