//! The ground solver against brute force.

use super::Ground;
use crate::budget::{Budget, Interrupt, Limit, Stop};
use crate::logic::{Assertion, Form, Function, Int, Op, Rel, Sort, Term, Var};
use crate::prover::STEPS;
use crate::rules::Failure;
use crate::rules::dice::Dice;
use crate::syntax::testing::{assertion, statement};

/// Values that falsify `goal`, or else `None` once the kernel has accepted a proof.
fn falsify(goal: Assertion) -> Option<super::Values> {
    let budget = Budget::of(STEPS);
    let mut ground = Ground::new(goal, &budget).unwrap();
    while let Some(assignment) = ground.solve().unwrap() {
        if let Some(values) = ground.values(&assignment).unwrap() {
            return Some(values);
        }
    }
    assert!(ground.theorem().unwrap().proves(goal));
    None
}

/// `leaf` gives the values of variables and of applications of functions, from their arguments.
fn value(term: Term, leaf: &dyn Fn(Term, &[i64]) -> i64) -> i64 {
    let Some((op, args)) = term.as_app() else {
        return term.as_num().map_or_else(|| leaf(term, &[]), |n| n.try_into().unwrap());
    };
    let args: Vec<i64> = args.iter().map(|arg| value(*arg, leaf)).collect();
    match op {
        Op::Add => args[0] + args[1],
        Op::Sub => args[0] - args[1],
        Op::Mul => args[0] * args[1],
        Op::Div => args[0].div_euclid(args[1]),
        Op::Mod => args[0].rem_euclid(args[1]),
        Op::If(_) => args[if args[0] < args[1] { 2 } else { 3 }],
        _ => leaf(term, &args),
    }
}

fn truth(p: Assertion, leaf: &dyn Fn(Term, &[i64]) -> i64) -> bool {
    match p.form() {
        Form::Compare(Rel::Eq, a, b) => value(*a, leaf) == value(*b, leaf),
        Form::Compare(Rel::Lt, a, b) => value(*a, leaf) < value(*b, leaf),
        Form::Compare(Rel::Ge, a, b) => value(*a, leaf) >= value(*b, leaf),
        Form::Not(p) => !truth(*p, leaf),
        Form::And(parts) => parts.iter().all(|p| truth(*p, leaf)),
        Form::Or(parts) => parts.iter().any(|p| truth(*p, leaf)),
        Form::Iff(p, q) => truth(*p, leaf) == truth(*q, leaf),
        other => panic!("{other:?}"),
    }
}

struct Problems {
    dice: Dice,
    vars: [Term; 3],
    f: Function,
    arithmetic: bool,
    functions: bool,
}

impl Problems {
    fn term(&mut self, depth: usize) -> Term {
        let k = Term::num(self.dice.pick(&[2, 3, 5]));
        let choice = if depth == 0 { 0 } else { self.dice.below(12) };
        match choice {
            2..5 if self.functions => self.f.apply([self.term(depth - 1)]),
            _ if !self.arithmetic => self.dice.pick(&self.vars),
            _ if depth == 0 => self.dice.pick(&[self.vars[0], self.vars[1], self.vars[2], k]),
            5..8 => Term::app(Op::Add, [self.term(depth - 1), self.term(depth - 1)]),
            8 => Term::app(Op::Sub, [self.term(depth - 1), self.term(depth - 1)]),
            9 => Term::app(self.dice.pick(&[Op::Div, Op::Mod]), [self.term(depth - 1), k]),
            10 => Term::app(Op::If(Rel::Lt), [(); 4].map(|()| self.term(0))),
            4 | 11 => Term::app(Op::Mul, [k, self.term(depth - 1)]),
            _ => self.term(0),
        }
    }

    fn literal(&mut self) -> Assertion {
        let rel =
            if self.arithmetic { self.dice.pick(&[Rel::Eq, Rel::Lt, Rel::Ge]) } else { Rel::Eq };
        let atom = Assertion::compare(rel, self.term(2), self.term(2));
        if self.dice.below(3) == 0 { !atom } else { atom }
    }

    fn formula(&mut self) -> Assertion {
        let clause = |_| match self.dice.below(4) {
            0 => Assertion::or([self.literal(), self.literal()]),
            1 => self.literal().iff(self.literal()),
            _ => self.literal(),
        };
        Assertion::and((0..7).map(clause).collect::<Vec<_>>())
    }
}

/// A model must satisfy the formula, and a refutation must leave no small model.
fn check(seed: u8, arithmetic: bool, functions: bool) {
    let vars = ["x", "y", "z"].map(|name| Var::int(name).term());
    let f = Function::uninterpreted("f", &[Sort::Int], Sort::Int);
    let mut problems = Problems { dice: Dice::new(seed), vars, f, arithmetic, functions };
    let mut refuted = 0;
    for _ in 0..300 {
        let formula = problems.formula();
        if let Some(values) = falsify(!formula) {
            let small = |n: &Int| i64::try_from(n).unwrap();
            let leaf = |term: Term, args: &[i64]| {
                let same = |other: &Term| match (term.as_app(), other.as_app()) {
                    (Some((op, _)), Some((theirs, [arg]))) => {
                        op == theirs && small(&values[arg]) == args[0]
                    }
                    _ => term == *other,
                };
                values.iter().find(|(other, _)| same(other)).map_or(0, |(_, value)| small(value))
            };
            assert!(truth(formula, &leaf), "{formula:?} {values:?}");
            continue;
        }
        refuted += 1;
        for code in 0..7i64.pow(3) * if functions { 8 } else { 1 } {
            let leaf = |term: Term, args: &[i64]| match vars.iter().position(|x| *x == term) {
                Some(place) => code / 7i64.pow(place as u32) % 7 - 3,
                None => (args[0] * (code / 343 % 4) + code / 343 / 4).rem_euclid(3),
            };
            assert!(!truth(formula, &leaf), "{formula:?}");
        }
    }
    assert!((10..290).contains(&refuted), "{refuted}");
}

#[test]
fn equality_agrees_with_brute_force() {
    check(1, false, true);
}

#[test]
fn arithmetic_agrees_with_brute_force() {
    check(2, true, false);
}

#[test]
fn the_combination_agrees_with_brute_force() {
    check(3, true, true);
}

#[test]
fn integers_are_not_rationals() {
    for text in [
        "2 * a + 1 != 2 * b",
        "x = 2 * a -> x != 2 * b + 1",
        "!(3 * x + 5 * y = 1 && 3 * x + 5 * y = 15 * z)",
        "!(1 <= 3 * x - 3 * y + z && 3 * x - 3 * y + z <= 2 && z = 3 * w)",
        "!(27 <= 11 * x + 13 * y && 11 * x + 13 * y <= 45 && -10 <= 7 * x - 9 * y && 7 * x - 9 * y <= 4)",
        "x % 2 = 0 <-> (x + 1) % 2 = 1",
        "x > 18446744073709551616 -> 3 * x > 55340232221128654850",
    ] {
        assert!(falsify(assertion(text)).is_none(), "{text}");
    }
    assert!(falsify(assertion("6 * x + 10 * y + 15 * z != 1")).is_some());
}

#[test]
fn products_are_multiplied_out_and_respect_equality() {
    assert!(falsify(assertion("(a + b) * (a + b) = a * a + 2 * b * a + b * b")).is_none());
    assert!(falsify(assertion("i <= n && n <= i -> i * m = m * n")).is_none());
    let values = falsify(assertion("x * y != 6")).unwrap();
    assert_eq!(&values[&Var::int("x").term()] * &values[&Var::int("y").term()], Int::from(6));
}

#[test]
fn constructors_are_injective_and_distinct() {
    let goal = |text| statement("data seq := Nil | Cons(int, seq)", text).assertion();
    assert!(
        falsify(goal("s = Cons(a, t) && s = Cons(b + 1, u) -> a > b && t = u && s != Nil"))
            .is_none()
    );
    assert!(falsify(goal("a <= b && b <= a -> Cons(a, t) = Cons(b, t)")).is_none());
    assert!(falsify(goal("Cons(a, t) != Cons(b, u)")).is_some());
}

/// That so many pigeons cannot have one hole fewer to themselves.
fn pigeons(count: usize) -> Assertion {
    let pigeon = |i| Var::int(&format!("p{i}")).term();
    let housed =
        |i| Assertion::or((1..count).map(|hole| Assertion::equal(pigeon(i), Term::num(hole))));
    let apart = |i| (0..i).map(move |j| !Assertion::equal(pigeon(i), pigeon(j)));
    !Assertion::and((0..count).map(housed).chain((0..count).flat_map(apart)))
}

#[test]
fn learnt_clauses_are_replayed() {
    assert!(falsify(pigeons(7)).is_none());
}

#[test]
fn search_stops_with_its_budget_or_an_interrupt() {
    let stop = |budget: &Budget, interrupt: &Interrupt| {
        let mut ground = Ground::new(pigeons(14), budget).unwrap();
        interrupt.raise();
        match ground.solve() {
            Err(Failure::Stopped(stop)) => stop,
            _ => panic!("it did not stop"),
        }
    };
    let interrupt = Interrupt::default();
    assert_eq!(stop(&Budget::of(20_000), &Interrupt::default()), Stop::Reached(Limit::Steps));
    assert_eq!(stop(&Budget::new(u64::MAX, &interrupt), &interrupt), Stop::Interrupted);
}
