//! Random small states, and a vocabulary that has one symbol of each kind.

use std::sync::Arc;

use super::random::Random;
use crate::budget::Budget;
use crate::logic::{Assertion, Lambda, Op, Rel, Sort, Var};
use crate::semantics::{Candidate, Heap, State, Table, Value};
use crate::syntax::{Scope, testing};

const DEFINITIONS: &str = "
data seq := Nil | Cons(int, seq)
data bit := Off | On
fun length(xs) := match xs with [] => 0 | _ :: ys => 1 + length(ys)
fun f(x)
pred p(a)
pred q(a, b)
pred reach(x, y) := x = y || (exists z. x |-> z * reach(z, y))
pred even(x) := x = 0 && emp || (exists z. x |-> z * odd(z))
with odd(x) := exists z. x |-> z * even(z)
pred same(a) := a = x
pred over(a) := p(a) * true
";

pub fn vocabulary() -> Scope {
    testing::scope(DEFINITIONS)
}

/// The truth of `p`, if a quick evaluation can tell.
pub fn truth(candidate: &Candidate, p: Assertion) -> Option<bool> {
    candidate.satisfies(p, &Budget::of(2_000))
}

impl Random {
    /// Always with predicates; for some seeds with data, named heaps or more arithmetic.
    pub fn over(scope: &Scope, seed: u64) -> Self {
        let mut random = Self::new(seed);
        random
            .predicates
            .extend(["p", "p", "q", "reach", "same"].map(|r| scope.predicate(r).unwrap()));
        let function = |name| Op::Function(scope.function(name).unwrap());
        match random.below(8) {
            0 => {
                random.variables.push(Var::new("xs", Sort::Data(scope.data("seq").unwrap())));
                random.operators.extend(
                    ["Nil", "Cons"].map(|c| Op::Constructor(scope.constructor(c).unwrap())),
                );
                random.operators.push(function("length"));
            }
            1 => random.name_heaps(),
            2 => random.operators.extend([
                Op::Mul,
                Op::Neg,
                Op::Div,
                Op::Mod,
                Op::If(Rel::Lt),
                function("f"),
            ]),
            // The names that rules pick for their own variables.
            3 => random.variables.extend(["a", "v", "y1"].map(Var::int)),
            _ => {}
        }
        random
    }

    pub fn name_heaps(&mut self) {
        self.variables.extend(["h", "k"].map(|name| Var::new(name, Sort::Heap)));
        self.operators.extend([
            Op::Empty,
            Op::Update,
            Op::Clear,
            Op::Union,
            Op::Restrict,
            Op::Minus,
            Op::Read,
        ]);
    }

    fn heap(&mut self) -> Heap {
        (0..self.below(4)).map(|_| (self.below(3).into(), self.value(Sort::Int))).collect()
    }

    fn value(&mut self, sort: Sort) -> Value {
        match sort {
            Sort::Int => Value::int(self.below(3)),
            Sort::Heap => Value::Heap(Arc::new(self.heap())),
            Sort::Data(data) => {
                let c = self.pick(data.constructors());
                Value::Data(c, c.fields().iter().map(|sort| self.value(*sort)).collect())
            }
        }
    }

    /// A state for the variables of `p`, with readings of the vocabulary's open symbols.
    pub fn candidate(&mut self, scope: &Scope, p: Assertion) -> Candidate {
        let variables = p.free().union(self.variables.iter().copied().collect());
        let store = variables.iter().map(|x| (x, self.value(x.sort()))).collect();
        let mut candidate = Candidate::from(State { store, heap: self.heap() });
        for r in ["p", "q"].map(|name| scope.predicate(name).unwrap()) {
            let mut bodies = Random::new(self.below(1_000) as u64);
            bodies.variables = r.params().to_vec();
            let body = Assertion::or([bodies.atom(), bodies.atom()]);
            candidate.predicates.insert(r, Lambda { params: r.params().to_vec(), body });
        }
        let rows = (0..3).map(|n| (vec![Value::int(n)], self.value(Sort::Int))).collect();
        candidate
            .functions
            .insert(scope.function("f").unwrap(), Table { rows, otherwise: Value::int(1) });
        candidate
    }
}
