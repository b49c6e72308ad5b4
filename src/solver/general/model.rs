//! The state that a ground assignment suggests, and the values of terms in it.
//!
//! Every value is an integer here: a data value is a number that stands for it.

use std::mem;

use dashu_int::ops::{Abs, BitTest};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::shape::{Set, Shapes};
use crate::budget::Budget;
use crate::logic::{
    Assertion, Choice, Constructor, Data, Expr, Form, Int, Op, Predicate, Rel, Sort, Term, Var,
    divide,
};
use crate::solver::ground::{Assignment, Ground, Values};

pub type Map<K, V> = IndexMap<K, V, FxBuildHasher>;

/// An integer or a heap, by its position among those of its kind.
pub type Val = u32;

/// The empty heap.
pub const EMPTY: Val = 0;

/// Addresses and their contents, sorted.
pub type Cells = Vec<(Val, Val)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Head {
    Op(Op),
    Predicate(Predicate),
}

/// What an atom says of a heap, when evaluation cannot be relied on to check it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    Call(Predicate, Vec<Val>),
    Formula(Assertion),
}

/// A relevant atom with such a subject.
#[derive(Clone, Copy)]
pub struct Commitment {
    pub atom: Assertion,
    pub truth: bool,
    /// `None` for a pure atom.
    pub heap: Option<Term>,
    pub heap_value: Val,
}

/// What evaluation goes by for defined predicates.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Trust {
    /// To check a claim.
    Definitions,
    /// To see whether a hint would tell the solver anything. By the definitions it is always true.
    Claims,
    /// A claim where there is one.
    Both,
}

/// Numbers beyond this many bits are not computed.
const MAX_BITS: usize = 1 << 16;

/// How deep calls of functions and predicates are followed.
pub const MAX_CALL_DEPTH: usize = 200;

pub struct Model<'a> {
    pub shapes: &'a Shapes,
    budget: &'a Budget,
    /// What is left for the present evaluation, in quarters of a step.
    pub fuel: u64,
    integers: Set<Int>,
    heaps: Set<Cells>,
    /// Larger than any value so far.
    ceiling: Int,
    unused: Vec<Val>,
    /// The values of terms, outside all quantifiers.
    values: FxHashMap<Term, Val>,
    /// The oldest term with each value.
    pub names: Map<Val, Term>,
    /// A term for each address that an atom or a heap mentions.
    pub addresses: Map<Val, Term>,
    pub results: Map<(Op, Vec<Val>), Val>,
    /// The arguments of each relevant application.
    rows: FxHashMap<Head, Vec<&'static [Term]>>,
    /// The relevant applications of functions and constructors with each value.
    pub members: FxHashMap<Val, Vec<Term>>,
    pub built: FxHashMap<Val, (Constructor, Vec<Val>)>,
    pub types: FxHashMap<Val, Data>,
    pub claims: Map<Subject, Vec<Commitment>>,
    /// The relevant quantifiers that have witnesses.
    pub witnessed: Vec<Assertion>,
    /// The variables that are bound here, innermost last.
    pub env: Vec<(Var, Val)>,
    pub depth: usize,
    pub trust: Trust,
    pub truths: FxHashMap<(Assertion, Val, Vec<Val>, Trust), Option<bool>>,
    /// While it is `Some`, the claims that evaluation has used.
    pub used: Option<Vec<Commitment>>,
}

impl<'a> Model<'a> {
    pub fn new(
        assignment: &Assignment,
        values: &Values,
        ground: &Ground,
        shapes: &'a Shapes,
        budget: &'a Budget,
    ) -> Self {
        let mut model = Self {
            shapes,
            budget,
            fuel: u64::MAX,
            integers: Set::default(),
            heaps: [Vec::new()].into_iter().collect(),
            ceiling: values.values().map(Abs::abs).max().unwrap_or_default(),
            unused: Vec::new(),
            values: FxHashMap::default(),
            names: Map::default(),
            addresses: Map::default(),
            results: Map::default(),
            rows: FxHashMap::default(),
            members: FxHashMap::default(),
            built: FxHashMap::default(),
            types: FxHashMap::default(),
            claims: Map::default(),
            witnessed: Vec::new(),
            env: Vec::new(),
            depth: 0,
            trust: Trust::Both,
            truths: FxHashMap::default(),
            used: None,
        };
        // A numeral names its value in this model only, so it comes last.
        let age =
            |t: Term| (t.as_num().is_some(), ground.generation_of_term(t), t.as_var().is_none());
        for (term, value) in values {
            let value = model.number(value.clone());
            model.values.insert(*term, value);
            let name = model.names.entry(value).or_insert(*term);
            if age(*term) < age(*name) {
                *name = *term;
            }
            if let Sort::Data(data) = term.sort() {
                model.types.insert(value, data);
            }
        }
        values.keys().for_each(|term| model.tabulate(*term));
        model.read_heaps(assignment);
        assignment.atoms.iter().for_each(|(atom, truth)| model.claim(*atom, *truth));
        model
    }

    fn tabulate(&mut self, term: Term) {
        let Some((op @ (Op::Constructor(_) | Op::Function(_)), args)) = term.as_app() else {
            return;
        };
        let Some((value, key)) = self.value(term).zip(self.all(args)) else { return };
        if let Op::Constructor(c) = op {
            self.built.insert(value, (c, key.clone()));
        }
        self.results.insert((op, key), value);
        self.rows.entry(Head::Op(op)).or_default().push(args);
        self.members.entry(value).or_default().push(term);
    }

    /// A heap variable has just the cells that the assignment asks for.
    fn read_heaps(&mut self, assignment: &Assignment) {
        let mut contents = FxHashMap::default();
        for term in &assignment.terms {
            if let Some((Op::Read, &[h, a])) = term.as_app() {
                contents.insert((h, self.value(a)), self.value(*term));
            }
        }
        let mut heaps: Map<Term, Cells> = Map::default();
        let mut absent = Vec::new();
        for &(atom, truth) in &assignment.atoms {
            let Form::At(h, inner) = *atom.form() else { continue };
            let (&Form::Has(a, None), Some(_)) = (inner.form(), h.as_var()) else { continue };
            let Some(address) = self.value(a) else { continue };
            if !truth {
                absent.push((address, a));
                continue;
            }
            self.addresses.entry(address).or_insert(a);
            let value = contents.entry((h, Some(address))).or_default().get_or_insert_with(|| {
                let value = self.fresh();
                self.names.insert(value, Term::app(Op::Read, [h, a]));
                value
            });
            heaps.entry(h).or_default().push((address, *value));
        }
        for (address, a) in absent {
            self.addresses.entry(address).or_insert(a);
        }
        for (h, cells) in heaps {
            let heap = self.heap(cells);
            self.values.insert(h, heap);
        }
    }

    fn claim(&mut self, atom: Assertion, truth: bool) {
        if matches!((atom.form(), truth), (Form::Forall(..), false) | (Form::Exists(..), true)) {
            self.witnessed.push(atom);
        }
        let (heap, p) = match *atom.form() {
            Form::At(h, p) => (Some(h), p),
            _ => (None, atom),
        };
        let subject = match p.form() {
            Form::Call(r, args) if r.is_pure() == heap.is_none() => {
                self.rows.entry(Head::Predicate(*r)).or_default().push(args);
                self.all(args).map(|args| Subject::Call(*r, args))
            }
            Form::Star(_) | Form::Wand(..) | Form::Modal(..) if heap.is_some() => {
                (p.has_call() || p.has_loop()).then_some(Subject::Formula(p))
            }
            _ => None,
        };
        if let Some(subject) = subject
            && let Some(heap_value) = heap.map_or(Some(EMPTY), |h| self.value(h))
        {
            self.claims.entry(subject).or_default().push(Commitment {
                atom,
                truth,
                heap,
                heap_value,
            });
        }
    }

    /// A relevant application of a constructor that equals `term`.
    pub fn construction(&mut self, term: Term) -> Option<Term> {
        let value = self.value(term)?;
        self.members
            .get(&value)?
            .iter()
            .copied()
            .find(|t| t.as_constructor().is_some() && t.sort() == term.sort())
    }

    /// The heaps in which something is claimed.
    pub fn claimed_heaps(&self) -> Set<(Term, Val)> {
        self.claims
            .values()
            .flatten()
            .filter_map(|claim| Some((claim.heap?, claim.heap_value)))
            .collect()
    }

    pub fn rows(&self, symbol: Head) -> &[&'static [Term]] {
        self.rows.get(&symbol).map_or(&[], Vec::as_slice)
    }

    pub fn terms_of_sort(&self, sort: Sort) -> Set<Term> {
        self.names.values().copied().filter(|term| term.sort() == sort).collect()
    }

    pub fn has_sort(&self, value: Val, data: Data) -> bool {
        self.types.get(&value) == Some(&data)
    }

    /// Pays for some work, and says whether evaluation may go on.
    pub fn tick(&mut self, work: u64) -> bool {
        let before = self.fuel;
        self.fuel = before.saturating_sub(work);
        if before / 64 != self.fuel / 64
            && self.budget.spend((before / 64 - self.fuel / 64) * 16).is_err()
        {
            self.fuel = 0;
        }
        self.fuel > 0
    }

    pub fn number(&mut self, n: Int) -> Val {
        self.integers.insert_full(n).0 as Val
    }

    pub fn integer(&self, value: Val) -> &Int {
        &self.integers[value as usize]
    }

    /// A value that nothing has had so far, with room around it.
    fn fresh(&mut self) -> Val {
        loop {
            self.ceiling += 100;
            if let (index, true) = self.integers.insert_full(self.ceiling.clone()) {
                return index as Val;
            }
        }
    }

    /// A value that no term has, nor any bound variable, and that is not `taken`.
    pub fn unused(&mut self, taken: &[Val]) -> Val {
        let is_free =
            |value: &&Val| !taken.contains(value) && self.env.iter().all(|(_, v)| v != *value);
        self.unused.iter().find(is_free).copied().unwrap_or_else(|| {
            let value = self.fresh();
            self.unused.push(value);
            value
        })
    }

    pub fn heap(&mut self, mut cells: Cells) -> Val {
        cells.sort_by_key(|(address, _)| *address);
        cells.dedup_by_key(|(address, _)| *address);
        self.tick(1 + cells.len() as u64 / 8);
        self.heaps.insert_full(cells).0 as Val
    }

    pub fn cells(&self, heap: Val) -> &[(Val, Val)] {
        &self.heaps[heap as usize]
    }

    pub fn read(&self, heap: Val, address: Val) -> Option<Val> {
        let cells = self.cells(heap);
        cells.binary_search_by_key(&address, |(a, _)| *a).ok().map(|index| cells[index].1)
    }

    /// The heap with this cell set or, with `None`, cleared.
    pub fn set(&mut self, heap: Val, address: Val, value: Option<Val>) -> Val {
        let others = self.cells(heap).iter().copied().filter(|(a, _)| *a != address);
        self.heap(others.chain(value.map(|v| (address, v))).collect())
    }

    pub fn union(&mut self, heap: Val, other: Val) -> Val {
        self.heap([self.cells(heap), self.cells(other)].concat())
    }

    /// The cells of `heap` at addresses that `other` has, or lacks.
    pub fn filter(&mut self, heap: Val, other: Val, shared: bool) -> Val {
        let cells =
            self.cells(heap).iter().filter(|(a, _)| self.read(other, *a).is_some() == shared);
        self.heap(cells.copied().collect())
    }

    pub fn with<T>(&mut self, x: Var, value: Val, work: impl FnOnce(&mut Self) -> T) -> T {
        self.env.push((x, value));
        let result = work(self);
        self.env.pop();
        result
    }

    /// Evaluates the body of a definition, unless calls are nested too deeply.
    pub fn inside<T>(
        &mut self,
        env: Vec<(Var, Val)>,
        work: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        if self.depth == MAX_CALL_DEPTH {
            return None;
        }
        let outer = mem::replace(&mut self.env, env);
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        self.env = outer;
        result
    }

    pub fn all(&mut self, terms: &[Term]) -> Option<Vec<Val>> {
        terms.iter().map(|term| self.value(*term)).collect()
    }

    /// `None` if it depends on a function's value where the assignment gives none.
    pub fn value(&mut self, term: Term) -> Option<Val> {
        let open = self.env.iter().any(|(x, _)| term.mentions(*x));
        if !open && let Some(known) = self.values.get(&term) {
            return Some(*known);
        }
        if !self.tick(1) {
            return None;
        }
        let value = match term.expr() {
            Expr::Var(x) if open => self.env.iter().rev().find(|(y, _)| x == y)?.1,
            Expr::Var(x) if x.sort() == Sort::Heap => EMPTY,
            Expr::Var(_) => self.fresh(),
            Expr::Num(n) => self.number(n.clone()),
            Expr::App(Op::If(rel), args) if let [a, b, then, otherwise] = args[..] => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                self.value(if self.compare(*rel, a, b) { then } else { otherwise })?
            }
            Expr::App(op, args) => {
                let values = self.all(args)?;
                if let (Op::Update, false) = (op, open) {
                    self.addresses.entry(values[1]).or_insert(args[1]);
                }
                self.apply(*op, values)?
            }
        };
        if let Sort::Data(data) = term.sort() {
            self.types.insert(value, data);
        }
        if !open {
            self.values.insert(term, value);
            if term.sort() != Sort::Heap {
                self.names.entry(value).or_insert(term);
            }
        }
        Some(value)
    }

    pub fn compare(&self, rel: Rel, a: Val, b: Val) -> bool {
        match rel {
            Rel::Eq => a == b,
            Rel::Lt => self.integer(a) < self.integer(b),
            Rel::Le => self.integer(a) <= self.integer(b),
            Rel::Gt => self.integer(a) > self.integer(b),
            Rel::Ge => self.integer(a) >= self.integer(b),
        }
    }

    fn apply(&mut self, op: Op, args: Vec<Val>) -> Option<Val> {
        let int = |value: Val| self.integer(value);
        let number = match (op, &args[..]) {
            (Op::Add, &[a, b]) => int(a) + int(b),
            (Op::Sub, &[a, b]) => int(a) - int(b),
            (Op::Mul, &[a, b]) if int(a).bit_len() + int(b).bit_len() < MAX_BITS => int(a) * int(b),
            (Op::Neg, &[a]) => -int(a),
            (Op::Div, &[a, b]) => divide(int(a), int(b)).0,
            (Op::Mod, &[a, b]) => divide(int(a), int(b)).1,
            (Op::Empty, _) => return Some(EMPTY),
            (Op::Update, &[h, a, v]) => return Some(self.set(h, a, Some(v))),
            (Op::Clear, &[h, a]) => return Some(self.set(h, a, None)),
            (Op::Union, &[h, k]) => return Some(self.union(h, k)),
            (Op::Restrict | Op::Minus, &[h, k]) => {
                return Some(self.filter(h, k, op == Op::Restrict));
            }
            (Op::Read, &[h, a]) => return self.read(h, a).or_else(|| Some(self.number(Int::ZERO))),
            _ => return self.call(op, args),
        };
        Some(self.number(number))
    }

    fn call(&mut self, op: Op, args: Vec<Val>) -> Option<Val> {
        let key = (op, args);
        if let Some(known) = self.results.get(&key) {
            return Some(*known);
        }
        let value = match op {
            Op::Constructor(c) => {
                let value = self.fresh();
                self.built.insert(value, (c, key.1.clone()));
                value
            }
            Op::Function(f) => {
                let Choice::Equation(index, env) =
                    f.choose(&key.1, |arg| self.built.get(arg).cloned())?
                else {
                    return None;
                };
                self.inside(env, |model| model.value(f.equations()[index].value))?
            }
            _ => return None,
        };
        self.results.insert(key, value);
        Some(value)
    }
}
