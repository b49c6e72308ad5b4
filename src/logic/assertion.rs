//! Assertions: the formulas of the paper's Figure 2, with its abbreviations as nodes of their own.

use std::fmt;

use super::intern::{
    CALL, HEAP, LOOP, MALFORMED, MODAL, Node, QUANTIFIED, SEPARATING, Summary, Table, handle,
};
use super::term::fits;
use super::{Predicate, Program, Rel, Sort, Term, Var, VarSet};

/// The outermost layer of an [`Assertion`].
///
/// `And`, `Or` and `Star` are flat: each has at least two parts, none of its own kind.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    True,
    False,
    Emp,
    Compare(Rel, Term, Term),
    /// `e ~> v`, or `e ~> _`.
    Has(Term, Option<Term>),
    /// `e |-> v`, or `e |-> _`.
    PointsTo(Term, Option<Term>),
    /// The arguments include one for each of the predicate's globals, last.
    Call(Predicate, Box<[Term]>),
    Not(Assertion),
    And(Box<[Assertion]>),
    Or(Box<[Assertion]>),
    Star(Box<[Assertion]>),
    Implies(Assertion, Assertion),
    Wand(Assertion, Assertion),
    Iff(Assertion, Assertion),
    Forall(Var, Assertion),
    Exists(Var, Assertion),
    /// `[S]p`.
    Modal(Program, Assertion),
    /// `p` holds in the named heap, whatever the current one is.
    At(Term, Assertion),
}

/// A property of a store and a heap.
#[derive(Clone, Copy)]
pub struct Assertion(&'static Node<Form, Summary>);
handle!(Assertion);

static ASSERTIONS: Table<Form, Summary> = Table::new();

impl Assertion {
    fn new(form: Form) -> Self {
        Self(ASSERTIONS.intern(form, describe))
    }

    pub fn truth(value: bool) -> Self {
        Self::new(if value { Form::True } else { Form::False })
    }

    pub fn emp() -> Self {
        Self::new(Form::Emp)
    }

    pub fn compare(rel: Rel, a: Term, b: Term) -> Self {
        Self::new(Form::Compare(rel, a, b))
    }

    pub fn equal(a: Term, b: Term) -> Self {
        Self::compare(Rel::Eq, a, b)
    }

    /// `address ~> value`, where `None` is `_`.
    pub fn has(address: Term, value: impl Into<Option<Term>>) -> Self {
        Self::new(Form::Has(address, value.into()))
    }

    /// `address |-> value`, where `None` is `_`.
    pub fn points_to(address: Term, value: impl Into<Option<Term>>) -> Self {
        Self::new(Form::PointsTo(address, value.into()))
    }

    pub fn call(predicate: Predicate, args: impl IntoIterator<Item = Term>) -> Self {
        Self::new(Form::Call(predicate, args.into_iter().collect()))
    }

    /// The conjunction of `parts`: `true` for none, and the part itself for one.
    pub fn and(parts: impl IntoIterator<Item = Assertion>) -> Self {
        Self::flat(parts, Form::And, Form::True, |p| match p.form() {
            Form::And(parts) => Some(parts),
            _ => None,
        })
    }

    /// The disjunction of `parts`: `false` for none, and the part itself for one.
    pub fn or(parts: impl IntoIterator<Item = Assertion>) -> Self {
        Self::flat(parts, Form::Or, Form::False, |p| match p.form() {
            Form::Or(parts) => Some(parts),
            _ => None,
        })
    }

    /// The separating conjunction of `parts`: `emp` for none, and the part itself for one.
    pub fn star(parts: impl IntoIterator<Item = Assertion>) -> Self {
        Self::flat(parts, Form::Star, Form::Emp, |p| match p.form() {
            Form::Star(parts) => Some(parts),
            _ => None,
        })
    }

    fn flat(
        parts: impl IntoIterator<Item = Assertion>,
        join: fn(Box<[Assertion]>) -> Form,
        unit: Form,
        nested: fn(Assertion) -> Option<&'static [Assertion]>,
    ) -> Self {
        let mut all = Vec::new();
        for part in parts {
            all.extend_from_slice(nested(part).unwrap_or(&[part]));
        }
        match all[..] {
            [] => Self::new(unit),
            [only] => only,
            _ => Self::new(join(all.into())),
        }
    }

    pub fn implies(self, q: Assertion) -> Self {
        Self::new(Form::Implies(self, q))
    }

    pub fn wand(self, q: Assertion) -> Self {
        Self::new(Form::Wand(self, q))
    }

    pub fn iff(self, q: Assertion) -> Self {
        Self::new(Form::Iff(self, q))
    }

    pub fn forall(x: Var, p: Assertion) -> Self {
        Self::new(Form::Forall(x, p))
    }

    pub fn exists(x: Var, p: Assertion) -> Self {
        Self::new(Form::Exists(x, p))
    }

    pub fn modal(program: Program, p: Assertion) -> Self {
        Self::new(Form::Modal(program, p))
    }

    pub fn at(heap: Term, p: Assertion) -> Self {
        Self::new(Form::At(heap, p))
    }

    pub fn form(self) -> &'static Form {
        &self.0.key
    }

    /// The variables whose value may matter. One that a modality overwrites unread is not free.
    pub fn free(self) -> VarSet {
        self.summary().free
    }

    pub fn mentions(self, x: Var) -> bool {
        self.free().contains(x)
    }

    pub fn is_well_formed(self) -> bool {
        !self.summary().has(MALFORMED)
    }

    /// Whether its form alone shows that its truth does not depend on the current heap.
    pub fn is_pure(self) -> bool {
        !self.summary().has(HEAP)
    }

    /// Whether it can be the test of an `if`, a `while` or an `assume`.
    pub fn is_guard(self) -> bool {
        !self.summary().has(HEAP | QUANTIFIED | CALL | MODAL)
    }

    /// The paper's notion: no separating connective and no modality.
    pub fn is_first_order(self) -> bool {
        !self.summary().has(SEPARATING | MODAL)
    }

    /// Whether it contains `[S]p`, or names a heap.
    pub fn has_modality(self) -> bool {
        self.summary().has(MODAL)
    }

    pub fn has_loop(self) -> bool {
        self.summary().has(LOOP)
    }

    pub fn has_quantifier(self) -> bool {
        self.summary().has(QUANTIFIED)
    }

    pub fn has_call(self) -> bool {
        self.summary().has(CALL)
    }

    /// The terms of an atom, in order. Other assertions have none.
    pub fn terms(self) -> Vec<Term> {
        match self.form() {
            Form::Compare(_, a, b) => vec![*a, *b],
            Form::Has(a, v) | Form::PointsTo(a, v) => [*a].into_iter().chain(*v).collect(),
            Form::Call(_, args) => args.to_vec(),
            _ => Vec::new(),
        }
    }

    /// An atom with `f` applied to each of its terms. Other assertions are unchanged.
    pub fn map_terms(self, mut f: impl FnMut(Term) -> Term) -> Self {
        match self.form() {
            Form::Compare(rel, a, b) => Self::compare(*rel, f(*a), f(*b)),
            Form::Has(a, v) => Self::has(f(*a), v.map(f)),
            Form::PointsTo(a, v) => Self::points_to(f(*a), v.map(f)),
            Form::Call(r, args) => Self::call(*r, args.iter().copied().map(f)),
            _ => self,
        }
    }

    pub(super) fn summary(self) -> Summary {
        self.0.info
    }
}

impl std::ops::Not for Assertion {
    type Output = Self;

    fn not(self) -> Self {
        Self::new(Form::Not(self))
    }
}

fn describe(form: &Form) -> Summary {
    let terms = |terms: &[Term]| Summary::of(terms.iter().map(|t| t.summary()));
    let parts = |parts: &[Assertion]| Summary::of(parts.iter().map(|p| p.summary()));
    match *form {
        Form::True | Form::False => Summary::default(),
        Form::Emp => Summary::default().with(HEAP),
        Form::Compare(rel, a, b) => terms(&[a, b]).require(
            fits(&[Sort::Int; 2], &[a, b]) || rel == Rel::Eq && fits(&[Sort::Heap; 2], &[a, b]),
        ),
        Form::Has(a, v) | Form::PointsTo(a, v) => {
            let both = [a, v.unwrap_or(a)];
            terms(&both).with(HEAP).require(fits(&[Sort::Int; 2], &both))
        }
        Form::Call(r, ref args) => terms(args)
            .with(if r.is_pure() { CALL } else { CALL | HEAP })
            .require(fits(r.sorts(), args)),
        Form::Not(p) => parts(&[p]),
        Form::And(ref all) | Form::Or(ref all) => parts(all),
        Form::Star(ref all) => parts(all).with(HEAP | SEPARATING),
        Form::Implies(p, q) | Form::Iff(p, q) => parts(&[p, q]),
        Form::Wand(p, q) => parts(&[p, q]).with(HEAP | SEPARATING),
        Form::Forall(x, p) | Form::Exists(x, p) => {
            parts(&[p]).with(QUANTIFIED).with_free(p.free().minus([x].into_iter().collect()))
        }
        Form::Modal(program, p) => {
            let after = p.summary().with_free(p.free().minus(program.overwrites()));
            Summary::of([program.summary(), after].into_iter()).with(HEAP | MODAL)
        }
        Form::At(heap, p) => Summary::of([heap.summary(), p.summary()].into_iter())
            .without(HEAP)
            .with(MODAL)
            .require(Sort::Heap.admits(heap)),
    }
}

impl fmt::Debug for Assertion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.form().fmt(f)
    }
}
