//! Scripts as trees of the test's own, and their text.

use std::fmt::{Display, Formatter, Result};

pub type Name = &'static str;

/// A name tells its sort. `a`, `a1` and the names of types are also what the elaborator calls its own
/// variables.
pub const INTEGERS: [Name; 3] = ["a", "a1", "x"];
pub const SEQUENCES: [Name; 2] = ["s", "seq"];
/// What some scripts have in place of [`SEQUENCES`].
pub const ALTERNATING: [Name; 2] = ["even", "odd"];

pub const DATA: &str = "data seq := Nil | Cons(int, seq)
    data even := Stop | Tick(int, odd) with odd := Tock(int, even) | Halt";

/// Each type of [`DATA`] is a kind of sequence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Int,
    Seq,
    Even,
    Odd,
}

impl Sort {
    pub fn of(name: Name) -> Self {
        match name {
            "s" | "seq" => Self::Seq,
            "even" => Self::Even,
            "odd" => Self::Odd,
            _ => Self::Int,
        }
    }

    fn name(self) -> Name {
        ["int", "seq", "even", "odd"][self as usize]
    }

    /// The one without fields, and the one with a head and a tail.
    pub fn constructors(self) -> [Name; 2] {
        match self {
            Self::Even => ["Stop", "Tick"],
            Self::Odd => ["Halt", "Tock"],
            _ => ["Nil", "Cons"],
        }
    }

    pub fn tail(self) -> Self {
        match self {
            Self::Even => Self::Odd,
            Self::Odd => Self::Even,
            _ => self,
        }
    }

    fn nil(self) -> Name {
        if self == Self::Seq { "[]" } else { self.constructors()[0] }
    }

    fn cons(self, [head, tail]: &[impl Display; 2]) -> String {
        match self {
            Self::Seq => format!("{head} :: {tail}"),
            _ => format!("{}({head}, {tail})", self.constructors()[1]),
        }
    }
}

#[derive(Clone)]
pub enum Term {
    Number(i64),
    Name(Name),
    /// One of `+ - * / %`.
    Binary(char, Box<[Term; 2]>),
    Nil(Sort),
    Cons(Sort, Box<[Term; 2]>),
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
    Nil(Sort),
    Cons(Sort, Box<[Pattern; 2]>),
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
    /// Comparisons in a row, as in `a <= b < c`.
    Chain(Term, Vec<(&'static str, Term)>),
    /// A missing value is `_`.
    Has(Cell, Option<Term>),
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

pub enum Claim {
    Valid(Formula),
    Entails([Formula; 2]),
    Triple { is_total: bool, pre: Formula, program: Vec<Command>, post: Formula },
}

#[derive(Clone)]
pub enum Measure {
    Value(Term),
    Cells(Formula),
    Heap,
}

#[derive(Clone)]
pub enum Command {
    Assign(Name, Term),
    Lookup(Name, Cell),
    Mutate(Cell, Term),
    Assume(Formula),
    Assert(Formula),
    If(Formula, [Vec<Command>; 2]),
    /// The guard, the invariants, the measure and the body.
    While(Formula, Vec<Formula>, Vec<Measure>, Vec<Command>),
    /// The results, the name, perhaps a depth, and the arguments.
    Call(Vec<Name>, Name, Option<Term>, Vec<Term>),
    /// `x := alloc(n)`, with an `assume` that leaves it this address.
    Alloc(Name, Term, i64),
    /// An address, and perhaps a size.
    Dispose(Term, Option<Term>),
    Total(Box<Command>),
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
    pub measure: Vec<Measure>,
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
    match Sort::of(name) {
        Sort::Int => [0, 1].map(Term::Number),
        sort => {
            [Term::Nil(sort), Term::Cons(sort, [Term::Number(1), Term::Nil(sort.tail())].into())]
        }
    }
}

pub fn among_samples(name: Name) -> Formula {
    Formula::Or(samples(name).map(|value| Formula::Equal(Term::Name(name), value)).into())
}

fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// `text` before the items, unless there are none.
fn after(text: &str, items: impl IntoIterator<Item = impl Display>) -> String {
    let items = joined(items, ", ");
    if items.is_empty() { items } else { format!("{text}{items}") }
}

fn or_any(value: &Option<Term>) -> String {
    value.as_ref().map_or("_".into(), Term::to_string)
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Number(n) => write!(f, "{n}"),
            Self::Name(name) => write!(f, "{name}"),
            Self::Binary(op, parts) => write!(f, "({} {op} {})", parts[0], parts[1]),
            Self::Nil(sort) => write!(f, "{}", sort.nil()),
            Self::Cons(sort, parts) => write!(f, "({})", sort.cons(parts)),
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
            Self::Nil(sort) => write!(f, "{}", sort.nil()),
            Self::Cons(sort, parts) => write!(f, "{}", sort.cons(parts)),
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
            Self::Chain(first, rest) => {
                write!(f, "({first} {})", joined(rest.iter().map(|(r, e)| format!("{r} {e}")), " "))
            }
            Self::Has(Cell::At(address), v) => write!(f, "({address} ~> {})", or_any(v)),
            Self::Has(cell, v) => write!(f, "({cell} ~> {})", or_any(v)),
            Self::Call(name, args, None) if args.is_empty() => write!(f, "{name}"),
            Self::Call(name, args, global) => {
                let args = args.iter().map(or_any);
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

impl Display for Claim {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Valid(p) => p.fmt(f),
            Self::Entails([p, q]) => write!(f, "{p} |- {q}"),
            Self::Triple { is_total, pre, program, post } => {
                let mark = if *is_total { "total " } else { "" };
                write!(f, "{mark}{{ {pre} }} {} {{ {post} }}", joined(program, "; "))
            }
        }
    }
}

impl Display for Measure {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Value(e) => e.fmt(f),
            Self::Cells(p) => p.fmt(f),
            Self::Heap => write!(f, "heap"),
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
            Self::While(b, invariants, measure, s) => {
                let invariants = joined(invariants.iter().map(|p| format!(" invariant {p}")), "");
                let measure = after(" decreases ", measure);
                write!(f, "while {b}{invariants}{measure} do {} od", joined(s, "; "))
            }
            Self::Call(results, name, depth, args) => {
                let sign = if results.is_empty() { "" } else { " := " };
                let depth = depth.as_ref().map_or(String::new(), |k| format!("@({k})"));
                write!(f, "{}{sign}{name}{depth}({})", results.join(", "), joined(args, ", "))
            }
            Self::Alloc(x, n, address) => write!(f, "{x} := alloc({n}); assume {x} = {address}"),
            Self::Dispose(address, n) => write!(f, "dispose({address}{})", after(", ", n)),
            Self::Total(command) => write!(f, "total {command}"),
        }
    }
}

impl Display for Group {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let declared = |names: &[Name]| {
            joined(names.iter().map(|x| format!("{x}: {}", Sort::of(x).name())), ", ")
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
            write!(f, "{}", after(" decreases ", &header.measure))?;
            match body {
                Body::Formula(p) => write!(f, " := {p}")?,
                Body::Term(e) => write!(f, " := {e}")?,
                Body::Commands(s) => write!(f, " := {}", joined(s, "; "))?,
            }
        }
        Ok(())
    }
}
