//! Shapes by unification. A bug often mixes a number with a pointer, so what is known first stands:
//! the predicates, then the precondition, and then the program.

use rustc_hash::FxHashSet;

use super::{Owner, Role, Shape, Shapes};
use crate::logic::{
    Assertion, Call, Command, Form, Int, Op, Predicate, Program, Rel, Sort, Term, Var,
};
use crate::semantics::{Piece, pieces};

/// A larger number in an address is no offset of a field.
const MOST_FIELDS: usize = 32;

#[derive(Default)]
struct Inference {
    shapes: Shapes,
    seen: FxHashSet<(Owner, Piece)>,
}

pub fn infer(formulas: &[Assertion]) -> Shapes {
    let mut it = Inference::default();
    for (address, _) in pieces(formulas.iter().copied()).into_iter().filter_map(Piece::cell) {
        if let Some(n) = address.as_num().filter(|n| **n != Int::ZERO) {
            let shape = it.shapes.fresh();
            it.shapes.numerals.insert(n.clone(), shape);
        }
    }
    formulas.iter().for_each(|p| it.assertion(Owner::Statement, *p));
    it.shapes
}

impl Inference {
    fn variable(&mut self, owner: Owner, x: Var) -> Shape {
        let known = self.shapes.variables.get(&(owner, x)).copied();
        let shape = known.unwrap_or_else(|| self.shapes.fresh());
        self.shapes.variables.insert((owner, x), shape);
        shape
    }

    fn term(&mut self, owner: Owner, term: Term) -> Option<Shape> {
        match term.as_var() {
            Some(x) => (x.sort() == Sort::Int).then(|| self.variable(owner, x)),
            None if owner == Owner::Statement => self.shapes.numerals.get(term.as_num()?).copied(),
            None => None,
        }
    }

    /// Makes them one shape, unless they are known to differ.
    fn unify(&mut self, a: Option<Shape>, b: Option<Shape>) {
        let (shapes, mut pending) = (&mut self.shapes, Vec::from_iter(a.zip(b)));
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (shapes.find(a), shapes.find(b));
            let (a, b) = (a.min(b), a.max(b));
            let (one, other) = (shapes.class(a), shapes.class(b));
            let differ = match (one.role, other.role) {
                (Role::Number, Role::Pointer) | (Role::Pointer, Role::Number) => true,
                _ if one.is_closed && other.is_closed => {
                    let is_link = |cell: &Shape| shapes.if_pointer(*cell).is_some();
                    !one.cells.values().map(is_link).eq(other.cells.values().map(is_link))
                }
                _ => one.is_closed && other.is_array || one.is_array && other.is_closed,
            };
            if a == b || differ {
                continue;
            }
            let old = std::mem::take(&mut shapes.classes[b.0]);
            shapes.classes[b.0].merged = Some(a);
            let class = &mut shapes.classes[a.0];
            if class.role == Role::Unknown {
                class.role = old.role;
            }
            class.stated = class.stated.max(old.stated);
            class.is_array |= old.is_array;
            class.is_closed |= old.is_closed;
            class.predicates.extend(old.predicates);
            for (offset, cell) in old.cells {
                pending.push((*class.cells.entry(offset).or_insert(cell), cell));
            }
        }
    }

    /// What an address starts from, and how many cells further it is, if that is a constant.
    fn split(&mut self, owner: Owner, address: Term) -> Option<(Shape, Option<usize>)> {
        let (mut start, mut step) = match address.as_app() {
            Some((Op::Add, &[start, step])) => (start, step),
            Some((Op::Sub, &[start, _])) => return Some((self.split(owner, start)?.0, None)),
            _ => return Some((self.term(owner, address)?, Some(0))),
        };
        let is_pointer = |x| self.shapes.pointer(owner, x).is_some();
        if step.as_var().is_some_and(is_pointer) && !start.as_var().is_some_and(is_pointer) {
            (start, step) = (step, start);
        }
        let (shape, offset) = self.split(owner, start)?;
        let step = step.as_num().and_then(|n| usize::try_from(n).ok());
        let sum = offset.zip(step).map(|(offset, step)| offset.saturating_add(step));
        Some((shape, sum.filter(|sum| *sum < MOST_FIELDS)))
    }

    /// The shape of what `shape` has at an offset, or at any if it is an array.
    fn cell(&mut self, shape: Shape, offset: Option<usize>) -> Option<Shape> {
        let class = self.shapes.class_mut(shape);
        if class.role == Role::Number || class.is_closed {
            return class.cells.get(&offset?).copied();
        }
        class.role = Role::Pointer;
        class.is_array |= offset.is_none();
        let fresh = self.shapes.fresh();
        Some(*self.shapes.class_mut(shape).cells.entry(offset.unwrap_or(0)).or_insert(fresh))
    }

    fn access(&mut self, owner: Owner, address: Term, value: Option<Term>) {
        let cell = self.split(owner, address).and_then(|(shape, at)| self.cell(shape, at));
        let value = value.and_then(|value| self.term(owner, value));
        self.unify(cell, value);
    }

    /// `value` is given to something of this shape.
    fn pass(&mut self, owner: Owner, value: Term, to: Shape) {
        match self.split(owner, value).filter(|_| value.as_num().is_none()) {
            Some((from, Some(0))) => self.unify(Some(from), Some(to)),
            // It moves along what it points at, if it is a pointer at all.
            Some((from, _))
                if self.shapes.find(from) == self.shapes.find(to)
                    || self.shapes.class(to).is_array && self.shapes.if_pointer(to).is_some() =>
            {
                let is_pointer = self.shapes.if_pointer(to).is_some();
                let class = self.shapes.class_mut(from);
                class.is_array = !class.is_closed;
                if is_pointer {
                    self.cell(from, None);
                }
            }
            _ => {}
        }
    }

    fn assertion(&mut self, owner: Owner, p: Assertion) {
        if !self.seen.insert((owner, Piece::Assertion(p))) {
            return;
        }
        match *p.form() {
            Form::Has(address, value) | Form::PointsTo(address, value) => {
                self.access(owner, address, value);
                let Some((shape, offset)) = self.split(owner, address) else { return };
                let class = self.shapes.class_mut(shape);
                class.stated = class.stated.max(offset.unwrap_or(0) + 1);
                if let Owner::Predicate(r) = owner {
                    class.predicates.push(r);
                }
            }
            Form::Compare(Rel::Eq, a, b) => {
                let (a, b) = (self.term(owner, a), self.term(owner, b));
                self.unify(a, b);
            }
            Form::Call(r, ref args) => {
                self.define(r);
                for (param, arg) in r.params().iter().zip(args) {
                    let param = self.variable(Owner::Predicate(r), *param);
                    self.pass(owner, *arg, param);
                }
            }
            Form::Exists(x, body) | Form::Forall(x, body) => {
                let (inner, outer) = (self.shapes.fresh(), self.variable(owner, x));
                self.shapes.variables.insert((owner, x), inner);
                self.assertion(owner, body);
                self.shapes.variables.insert((owner, x), outer);
            }
            Form::Modal(program, post) => {
                self.program(owner, program);
                self.assertion(owner, post);
            }
            _ => {
                let parts = p.split().into_iter().flat_map(|(_, parts)| parts);
                // The cells first, since a fact about the heap says more than an equation.
                let (facts, cells): (Vec<_>, Vec<_>) = parts.partition(|part| part.is_pure());
                cells.into_iter().chain(facts).for_each(|part| self.assertion(owner, part));
            }
        }
    }

    /// Reads the definitions of a group. In the linked nodes that they describe, any cell that is
    /// neither a pointer nor a parameter is a number.
    fn define(&mut self, r: Predicate) {
        if !self.seen.insert((Owner::Statement, Piece::Predicate(r))) {
            return;
        }
        self.seen.extend(r.group().iter().map(|r| (Owner::Statement, Piece::Predicate(*r))));
        let (first, mut params) = (self.shapes.classes.len(), Vec::new());
        for &r in r.group() {
            params.extend(r.params().iter().map(|x| self.variable(Owner::Predicate(r), *x)));
            r.body().into_iter().for_each(|body| self.assertion(Owner::Predicate(r), body));
        }
        let shapes = &mut self.shapes;
        let params: Vec<Shape> = params.into_iter().map(|it| shapes.find(it)).collect();
        for index in first..shapes.classes.len() {
            let cells = shapes.classes[index].cells.values().map(|it| shapes.find(*it));
            let (links, others): (Vec<_>, Vec<_>) =
                cells.partition(|it| shapes.if_pointer(*it).is_some());
            if !links.is_empty() && !shapes.classes[index].is_array {
                shapes.classes[index].is_closed = true;
                for cell in others.into_iter().filter(|it| !params.contains(it)) {
                    shapes.class_mut(cell).role = Role::Number;
                }
            }
        }
    }

    fn call(&mut self, owner: Owner, call: &Call) {
        let (f, callee) = (call.procedure, Owner::Procedure(call.procedure));
        for (param, arg) in f.params().iter().zip(&call.args) {
            let param = self.variable(callee, *param);
            self.pass(owner, *arg, param);
        }
        f.body().into_iter().for_each(|body| self.program(callee, body));
        for (result, x) in f.results().iter().zip(&call.results) {
            let x = self.variable(owner, *x);
            self.pass(callee, result.term(), x);
        }
    }

    fn program(&mut self, owner: Owner, program: Program) {
        if !self.seen.insert((owner, Piece::Program(program))) {
            return;
        }
        // In a program a numeral is a number, even if a cell has it for an address.
        let named = |value: Term| value.as_var().map(Var::term);
        match *program.command() {
            Command::Skip => {}
            Command::Call(ref call) => self.call(owner, call),
            Command::Assign(x, e) => {
                let x = self.variable(owner, x);
                self.pass(owner, e, x);
            }
            Command::Cons(x, ref values) => {
                for (offset, value) in values.iter().enumerate().take(MOST_FIELDS) {
                    let address = if offset == 0 { x.term() } else { x.term().offset(offset) };
                    self.access(owner, address, named(*value));
                }
            }
            Command::Alloc(x, _) => self.access(owner, x.term(), None),
            Command::Lookup(x, e) => self.access(owner, e, Some(x.term())),
            Command::Mutate(e, v) | Command::Update(e, v) => self.access(owner, e, named(v)),
            Command::Dispose(e) | Command::Clear(e) | Command::Free(e, _) => {
                self.access(owner, e, None)
            }
            Command::Assume(b) | Command::Assert(b) => self.assertion(owner, b),
            Command::Seq(ref steps) => steps.iter().for_each(|step| self.program(owner, *step)),
            Command::If(b, s, t) => {
                [s, t].into_iter().for_each(|branch| self.program(owner, branch));
                self.assertion(owner, b);
            }
            Command::While(b, marks, body) => {
                marks.invariant.into_iter().for_each(|p| self.assertion(owner, p));
                self.program(owner, body);
                self.assertion(owner, b);
            }
        }
    }
}
