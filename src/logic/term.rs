//! Terms. They read the store, and never the current heap.

use std::fmt;
use std::hash::{Hash, Hasher};

use dashu_int::ops::DivRemEuclid;

use super::hash::hash_integer;
use super::intern::{MALFORMED, Node, Summary, Table, handle};
use super::{Constructor, Function, Int, Sort, Var, VarSet};

/// A comparison. `a != b` is `!(a = b)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rel {
    Eq,
    Lt,
    Le,
    Gt,
    Ge,
}

/// An operator, with its arguments in the order given here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Neg,
    /// Euclidean, and `a / 0` is 0.
    Div,
    /// Euclidean, and `a % 0` is `a`.
    Mod,
    /// `(a, b, t, e)`: `if a REL b then t else e`.
    If(Rel),
    Constructor(Constructor),
    Function(Function),
    /// The heap with no cells.
    Empty,
    /// `(h, a, v)`: `h[a := v]`.
    Update,
    /// `(h, a)`: `h[a := ⊥]`.
    Clear,
    /// `(h, k)`: the cells of `h`, and those of `k` at other addresses.
    Union,
    /// `(h, k)`: the cells of `h` at the addresses of `k`.
    Restrict,
    /// `(h, k)`: the cells of `h` at addresses that `k` lacks.
    Minus,
    /// `(h, a)`: `h(a)`, or 0 where `h` has no cell.
    Read,
}

/// The outermost layer of a [`Term`].
#[derive(Clone, PartialEq, Eq)]
pub enum Expr {
    Var(Var),
    Num(Int),
    App(Op, Box<[Term]>),
}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Self::Var(x) => x.hash(state),
            Self::Num(n) => hash_integer(n, state),
            Self::App(op, args) => (op, args).hash(state),
        }
    }
}

/// An integer, a data value or a heap.
#[derive(Clone, Copy)]
pub struct Term(&'static Node<Expr, (Summary, Sort)>);
handle!(Term);

static TERMS: Table<Expr, (Summary, Sort)> = Table::new();

impl Term {
    fn new(expr: Expr) -> Self {
        Self(TERMS.intern(expr, |expr| match expr {
            Expr::Var(x) => (Summary::default().with_free([*x].into_iter().collect()), x.sort()),
            Expr::Num(_) => (Summary::default(), Sort::Int),
            Expr::App(op, args) => {
                let sort = result_sort(*op, args);
                let summary = Summary::of(args.iter().map(|arg| arg.summary()));
                (summary.require(sort.is_some()), sort.unwrap_or(Sort::Int))
            }
        }))
    }

    pub fn var(x: Var) -> Self {
        Self::new(Expr::Var(x))
    }

    pub fn num(n: impl Into<Int>) -> Self {
        Self::new(Expr::Num(n.into()))
    }

    pub fn app(op: Op, args: impl IntoIterator<Item = Term>) -> Self {
        Self::new(Expr::App(op, args.into_iter().collect()))
    }

    /// The address `cells` after this one: `e` itself, `e + 1`, `e + 2`, ...
    pub fn offset(self, cells: usize) -> Self {
        if cells == 0 { self } else { Self::app(Op::Add, [self, Self::num(cells)]) }
    }

    pub fn expr(self) -> &'static Expr {
        &self.0.key
    }

    pub fn as_var(self) -> Option<Var> {
        if let Expr::Var(x) = self.expr() { Some(*x) } else { None }
    }

    pub fn as_num(self) -> Option<&'static Int> {
        if let Expr::Num(n) = self.expr() { Some(n) } else { None }
    }

    pub fn as_app(self) -> Option<(Op, &'static [Term])> {
        if let Expr::App(op, args) = self.expr() { Some((*op, args)) } else { None }
    }

    pub fn sort(self) -> Sort {
        self.0.info.1
    }

    pub fn free(self) -> VarSet {
        self.summary().free
    }

    pub fn mentions(self, x: Var) -> bool {
        self.free().contains(x)
    }

    pub fn is_well_formed(self) -> bool {
        !self.summary().has(MALFORMED)
    }

    /// This term with `f` applied to each of its arguments.
    pub fn map_args(self, f: impl FnMut(Term) -> Term) -> Term {
        self.as_app().map_or(self, |(op, args)| Self::app(op, args.iter().copied().map(f)))
    }

    pub(super) fn summary(self) -> Summary {
        self.0.info.0
    }
}

/// `a / b` and `a % b`.
pub(crate) fn divide(a: &Int, b: &Int) -> (Int, Int) {
    if b.is_zero() {
        return (Int::ZERO, a.clone());
    }
    let (quotient, rest) = a.div_rem_euclid(b);
    (quotient, rest.into())
}

/// Whether `args` are as many as `sorts`, and each is admitted by its own.
pub(super) fn fits(sorts: &[Sort], args: &[Term]) -> bool {
    sorts.len() == args.len() && sorts.iter().zip(args).all(|(sort, arg)| sort.admits(*arg))
}

fn result_sort(op: Op, args: &[Term]) -> Option<Sort> {
    use Sort::{Heap, Int as Z};
    let (sorts, result): (&[Sort], Sort) = match op {
        Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Mod => (&[Z, Z], Z),
        Op::Neg => (&[Z], Z),
        Op::If(_) => {
            let (then, otherwise) = (args.get(2)?.sort(), args.get(3)?.sort());
            (&[Z, Z, Z, Z], if then == otherwise { then } else { Z })
        }
        Op::Constructor(c) => (c.fields(), Sort::Data(c.data())),
        Op::Function(f) => (f.params(), f.result()),
        Op::Empty => (&[], Heap),
        Op::Update => (&[Heap, Z, Z], Heap),
        Op::Clear => (&[Heap, Z], Heap),
        Op::Union | Op::Restrict | Op::Minus => (&[Heap, Heap], Heap),
        Op::Read => (&[Heap, Z], Z),
    };
    fits(sorts, args).then_some(result)
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.expr() {
            Expr::Var(x) => x.fmt(f),
            Expr::Num(n) => write!(f, "{n}"),
            Expr::App(op, args) => write!(f, "{op:?}{args:?}"),
        }
    }
}
