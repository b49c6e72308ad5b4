//! Everything that the meaning of an assertion depends on.

use rustc_hash::FxHashSet;

use crate::logic::{Assertion, Command, Form, Function, Op, Predicate, Procedure, Program, Term};

/// A part of an assertion, or of a definition that it uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Assertion(Assertion),
    Program(Program),
    Term(Term),
    Predicate(Predicate),
    Function(Function),
    Procedure(Procedure),
}

/// Each piece of `assertions` once, outer ones first. Hints mean nothing, and are left out.
pub fn pieces(assertions: impl IntoIterator<Item = Assertion>) -> Vec<Piece> {
    walk(assertions.into_iter().map(Piece::Assertion).collect(), true)
}

/// The same, but with the bodies of only those procedures that `goal` itself calls. A contract
/// stands for the others, which may be many.
pub fn nearby_pieces(goal: Assertion) -> Vec<Piece> {
    let body = |piece| match piece {
        Piece::Procedure(f) => f.body().map(Piece::Program),
        _ => None,
    };
    let own = walk(vec![Piece::Assertion(goal)], false);
    let bodies: Vec<Piece> = own.iter().copied().filter_map(body).collect();
    if bodies.is_empty() {
        own
    } else {
        walk([bodies, vec![Piece::Assertion(goal)]].concat(), false)
    }
}

fn walk(mut pending: Vec<Piece>, enters_calls: bool) -> Vec<Piece> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(piece) = pending.pop() {
        if seen.insert(piece) {
            found.push(piece);
            if enters_calls || !matches!(piece, Piece::Procedure(_)) {
                piece.add_parts(&mut pending);
            }
        }
    }
    found
}

impl Piece {
    /// The address, and perhaps the value, of the cell that it is about.
    pub fn cell(self) -> Option<(Term, Option<Term>)> {
        match self {
            Self::Assertion(p) => match *p.form() {
                Form::Has(address, value) | Form::PointsTo(address, value) => {
                    Some((address, value))
                }
                _ => None,
            },
            Self::Program(program) => match *program.command() {
                Command::Lookup(_, e) | Command::Dispose(e) | Command::Clear(e) => Some((e, None)),
                Command::Mutate(e, value) | Command::Update(e, value) => Some((e, Some(value))),
                Command::Skip
                | Command::Assign(..)
                | Command::Cons(..)
                | Command::Assume(_)
                | Command::Seq(_)
                | Command::If(..)
                | Command::While(..)
                | Command::Alloc(..)
                | Command::Free(..)
                | Command::Assert(_)
                | Command::Call(_) => None,
            },
            _ => None,
        }
    }

    fn add_parts(self, parts: &mut Vec<Piece>) {
        if let Some((address, value)) = self.cell() {
            return parts.extend([address].into_iter().chain(value).map(Self::Term));
        }
        match self {
            Self::Assertion(p) => {
                parts.extend(p.terms().into_iter().map(Self::Term));
                parts.extend(p.split().into_iter().flat_map(|(_, all)| all).map(Self::Assertion));
                parts.extend(match *p.form() {
                    Form::Call(r, _) => Some(Self::Predicate(r)),
                    Form::Modal(program, _) => Some(Self::Program(program)),
                    Form::At(heap, _) => Some(Self::Term(heap)),
                    _ => None,
                });
            }
            Self::Program(program) => match *program.command() {
                Command::Assign(_, e) | Command::Alloc(_, e) => parts.push(Self::Term(e)),
                Command::Cons(_, ref values) => {
                    parts.extend(values.iter().copied().map(Self::Term))
                }
                Command::Assume(b) => parts.push(Self::Assertion(b)),
                Command::Seq(ref steps) => parts.extend(steps.iter().copied().map(Self::Program)),
                Command::If(b, s, t) => {
                    parts.extend([Self::Assertion(b), Self::Program(s), Self::Program(t)])
                }
                Command::While(b, _, body) => {
                    parts.extend([Self::Assertion(b), Self::Program(body)])
                }
                Command::Free(a, n) => parts.extend([a, n].map(Self::Term)),
                Command::Call(ref call) => {
                    parts.extend(call.terms().into_iter().map(Self::Term));
                    parts.push(Self::Procedure(call.procedure));
                }
                Command::Skip | Command::Assert(_) => {}
                // These are about one cell.
                Command::Lookup(..)
                | Command::Mutate(..)
                | Command::Dispose(_)
                | Command::Update(..)
                | Command::Clear(_) => {}
            },
            Self::Procedure(f) => parts.extend(f.body().map(Self::Program)),
            Self::Term(term) => {
                let Some((op, args)) = term.as_app() else { return };
                parts.extend(args.iter().copied().map(Self::Term));
                if let Op::Function(f) = op {
                    parts.push(Self::Function(f));
                }
            }
            Self::Predicate(r) => parts.extend(r.body().map(Self::Assertion)),
            Self::Function(f) => parts.extend(f.equations().iter().map(|e| Self::Term(e.value))),
        }
    }
}
