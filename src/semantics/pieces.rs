//! Everything that the meaning of an assertion depends on.

use rustc_hash::FxHashSet;

use crate::logic::{Assertion, Command, Form, Function, Op, Predicate, Program, Term};

/// A part of an assertion, or of a definition that it uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Assertion(Assertion),
    Program(Program),
    Term(Term),
    Predicate(Predicate),
    Function(Function),
}

/// Each piece of `assertions` once, outer ones first. Invariants mean nothing, and are left out.
pub fn pieces(assertions: impl IntoIterator<Item = Assertion>) -> Vec<Piece> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending: Vec<Piece> = assertions.into_iter().map(Piece::Assertion).collect();
    while let Some(piece) = pending.pop() {
        if seen.insert(piece) {
            found.push(piece);
            piece.add_parts(&mut pending);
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
                _ => None,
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
                Command::Assign(_, e) => parts.push(Self::Term(e)),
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
                _ => {}
            },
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
