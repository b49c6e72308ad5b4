//! A function's equations may be used only once its recursion is shown to end.

use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::tests::on_large_stack;
use crate::logic::tests::random::Random;
use crate::logic::{Assertion, Clause, Equation, Function, Op, Ranking, Rel, Sort, Term, Var};
use crate::prover::direct::prove;
use crate::semantics::{State, Value, value};

/// `f(x, y) := value`, where `f` is `stand_in`.
fn define(stand_in: Function, value: Term, measure: Vec<Term>) -> Function {
    let params = ["x", "y"].map(Var::int);
    let equations = vec![Equation { patterns: params.map(Var::term).into(), value }];
    let clause = Clause { stand_in, equations, measure: Ranking::new(&params, measure) };
    Function::define_group(&[clause]).unwrap()[0]
}

fn stand_in() -> Function {
    Function::uninterpreted("f", &[Sort::Int; 2], Sort::Int)
}

#[test]
fn an_equation_assumes_that_the_recursion_ends() {
    let (f, [x, y]) = (stand_in(), ["x", "y"].map(|x| Var::int(x).term()));
    for measure in [vec![], vec![x], vec![x, y], vec![f.apply([x, y])]] {
        let absurd = define(f, f.apply([x, y]).offset(1), measure);
        assert_eq!(Theorem::equation(absurd, 0).unwrap().assumptions(), [Assertion::truth(false)]);
    }
}

/// Whatever has a proof of its descent is evaluated in few steps, on small arguments.
#[test]
fn a_descent_that_is_proved_ends() {
    on_large_stack(|| {
        let mut ending = 0;
        for mut random in (0..400).map(Random::new) {
            random.variables = ["x", "y"].map(Var::int).into();
            let (f, [x, y]) = (stand_in(), ["x", "y"].map(|x| Var::int(x).term()));
            let mut near = |it: Term| match random.below(5) {
                0 => it,
                1 => random.term(),
                _ => Term::app(Op::Sub, [it, Term::num(1)]),
            };
            let (inner, outer) = (f.apply([near(x), near(y)]), [near(x), near(y)]);
            let call = if random.one_in(4) { f.apply([outer[0], inner]) } else { f.apply(outer) };
            let (rel, tested) =
                (random.pick(&[Rel::Gt, Rel::Ge, Rel::Eq, Rel::Lt]), random.pick(&[x, y]));
            let body = Term::app(Op::If(rel), [tested, random.term_of(Sort::Int, 0), call, x]);
            let measure = (0..=random.below(2)).map(|_| random.term()).collect();
            let f = define(f, body, measure);
            if prove(f.descent(), &[], &Budget::of(5_000)).is_ok() {
                ending += 1;
                for _ in 0..8 {
                    let args = [(); 2].map(|()| Value::int(random.below(7) as i64 - 3).term());
                    let result = value(f.apply(args), &State::default(), &Budget::of(100_000));
                    assert!(result.is_some(), "{body:?} at {args:?}");
                }
            }
        }
        assert!(ending > 20, "only {ending} functions were accepted");
    });
}
