//! Scripts as trees of the test's own, and their text.

use std::fmt::{Display, Formatter, Result};

pub type Name = &'static str;

/// A name tells its sort. `a`, `a1` and `seq` are also what the elaborator calls its own variables.
pub const INTEGERS: [Name; 3] = ["a", "a1", "x"];
pub const SEQUENCES: [Name; 2] = ["s", "seq"];

pub fn is_sequence(name: Name) -> bool {
    SEQUENCES.contains(&name)
}

#[derive(Clone)]
pub enum Term {
    Number(i64),
    Name(Name),
    Add(Box<[Term; 2]>),
    Nil,
    Cons(Box<[Term; 2]>),
    Apply(Name, Vec<Term>),
    If(Box<Formula>, Box<[Term; 2]>),
    Match(Match<Term>),
}

#[derive(Clone)]
pub struct Match<T> {
    pub subjects: Vec<Term>,
    pub arms: Vec<(Vec<Pattern>, T)>,
}

#[derive(Clone)]
pub enum Pattern {
    Any,
    Name(Name),
    Nil,
    Cons(Box<[Pattern; 2]>),
}

#[derive(Clone)]
pub enum Cell {
    At(Term),
    Field(Term, Name),
    Element(Term, Term),
}

#[derive(Clone)]
pub enum Formula {
    Equal(Term, Term),
    /// `a <= b < c`.
    Chain([Term; 3]),
    Has(Cell, Term),
    /// The arguments, of which a missing one is `_`, and perhaps a value for a global.
    Call(Name, Vec<Option<Term>>, Option<(Name, Term)>),
    Not(Box<Formula>),
    And(Box<[Formula; 2]>),
    Or(Box<[Formula; 2]>),
    Star(Box<[Formula; 2]>),
    /// These range over the two values that [`among_samples`] allows.
    Forall(Name, Box<Formula>),
    Exists(Name, Box<Formula>),
    If(Box<[Formula; 3]>),
    Match(Match<Formula>),
    After(Vec<Command>, Box<Formula>),
}

#[derive(Clone)]
pub enum Command {
    Assign(Name, Term),
    Lookup(Name, Cell),
    Mutate(Cell, Term),
    Assume(Formula),
    Assert(Formula),
    If(Formula, [Vec<Command>; 2]),
    /// The guard, the invariant and the body.
    While(Formula, Formula, Vec<Command>),
    Call(Vec<Name>, Name, Vec<Term>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Predicate,
    Function,
    Program,
    Procedure,
}

#[derive(Clone)]
pub struct Header {
    pub kind: Kind,
    pub name: Name,
    pub params: Vec<Name>,
    pub results: Vec<Name>,
    /// Whether a predicate is false unless its first argument is a sample, so that `_` can be tried.
    pub is_bounded: bool,
}

pub enum Body {
    Formula(Formula),
    Term(Term),
    Commands(Vec<Command>),
}

/// Definitions joined by `with`.
pub struct Group(pub Vec<(Header, Body)>);

pub fn samples(name: Name) -> [Term; 2] {
    match is_sequence(name) {
        true => [Term::Nil, Term::Cons([Term::Number(1), Term::Nil].into())],
        false => [0, 1].map(Term::Number),
    }
}

pub fn among_samples(name: Name) -> Formula {
    Formula::Or(samples(name).map(|value| Formula::Equal(Term::Name(name), value)).into())
}

fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Number(n) => write!(f, "{n}"),
            Self::Name(name) => write!(f, "{name}"),
            Self::Add(parts) => write!(f, "({} + {})", parts[0], parts[1]),
            Self::Nil => write!(f, "[]"),
            Self::Cons(parts) => write!(f, "({} :: {})", parts[0], parts[1]),
            Self::Apply(name, args) => write!(f, "{name}({})", joined(args, ", ")),
            Self::If(b, parts) => write!(f, "(if {b} then {} else {})", parts[0], parts[1]),
            Self::Match(cases) => cases.fmt(f),
        }
    }
}

impl<T: Display> Display for Match<T> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let arms = self.arms.iter().map(|(row, body)| format!("{} => {body}", joined(row, ", ")));
        write!(f, "(match {} with {})", joined(&self.subjects, ", "), joined(arms, " | "))
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Any => write!(f, "_"),
            Self::Name(name) => write!(f, "{name}"),
            Self::Nil => write!(f, "[]"),
            Self::Cons(parts) => write!(f, "{} :: {}", parts[0], parts[1]),
        }
    }
}

impl Display for Cell {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::At(address) => write!(f, "[{address}]"),
            Self::Field(node, field) => write!(f, "({node}).{field}"),
            Self::Element(array, index) => write!(f, "({array})[{index}]"),
        }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Equal(a, b) => write!(f, "({a} = {b})"),
            Self::Chain([a, b, c]) => write!(f, "({a} <= {b} < {c})"),
            Self::Has(Cell::At(address), v) => write!(f, "({address} ~> {v})"),
            Self::Has(cell, v) => write!(f, "({cell} ~> {v})"),
            Self::Call(name, args, None) if args.is_empty() => write!(f, "{name}"),
            Self::Call(name, args, global) => {
                let args = args.iter().map(|it| it.as_ref().map_or("_".into(), Term::to_string));
                let global = global.iter().map(|(x, value)| format!("{x} := {value}"));
                write!(f, "{name}({})", joined(args.chain(global), ", "))
            }
            Self::Not(p) => write!(f, "!{p}"),
            Self::And(parts) => write!(f, "({} && {})", parts[0], parts[1]),
            Self::Or(parts) => write!(f, "({} || {})", parts[0], parts[1]),
            Self::Star(parts) => write!(f, "({} * {})", parts[0], parts[1]),
            Self::Forall(x, p) => write!(f, "(forall {x}. {} -> {p})", among_samples(x)),
            Self::Exists(x, p) => write!(f, "(exists {x}. {} && {p})", among_samples(x)),
            Self::If(it) => write!(f, "(if {} then {} else {})", it[0], it[1], it[2]),
            Self::Match(cases) => cases.fmt(f),
            Self::After(program, p) => write!(f, "[{}]{p}", joined(program, "; ")),
        }
    }
}

impl Display for Command {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Assign(x, e) => write!(f, "{x} := {e}"),
            Self::Lookup(x, cell) => write!(f, "{x} := {cell}"),
            Self::Mutate(cell, e) => write!(f, "{cell} := {e}"),
            Self::Assume(b) => write!(f, "assume {b}"),
            Self::Assert(p) => write!(f, "assert {p}"),
            Self::If(b, [s, t]) => {
                write!(f, "if {b} then {} else {} fi", joined(s, "; "), joined(t, "; "))
            }
            Self::While(b, p, s) => write!(f, "while {b} invariant {p} do {} od", joined(s, "; ")),
            Self::Call(results, name, args) => {
                let sign = if results.is_empty() { "" } else { " := " };
                write!(f, "{}{sign}{name}({})", results.join(", "), joined(args, ", "))
            }
        }
    }
}

impl Display for Group {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let declared = |names: &[Name]| {
            let sort = |x: &Name| if is_sequence(x) { "seq" } else { "int" };
            joined(names.iter().map(|x| format!("{x}: {}", sort(x))), ", ")
        };
        for (index, (header, body)) in self.0.iter().enumerate() {
            let keyword = match header.kind {
                _ if index > 0 => " with",
                Kind::Predicate => "pred",
                Kind::Function => "fun",
                Kind::Program => "program",
                Kind::Procedure => "proc",
            };
            write!(f, "{keyword} {}({})", header.name, declared(&header.params))?;
            if !header.results.is_empty() {
                write!(f, " returns {}", declared(&header.results))?;
            }
            match body {
                Body::Formula(p) => write!(f, " := {p}")?,
                Body::Term(e) => write!(f, " := {e}")?,
                Body::Commands(s) => write!(f, " := {}", joined(s, "; "))?,
            }
        }
        Ok(())
    }
}
