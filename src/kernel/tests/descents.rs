//! Functions that need a measure, and induction on their recursion.

use super::assert_sound;
use crate::budget::Budget;
use crate::kernel::{Error, Theorem};
use crate::logic::{
    self, Assertion, Clause, Data, Equation, Form, Function, Lambda, Op, Ranking, Slot, Sort, Term,
    Var,
};
use crate::prover::{Verdict, decide};
use crate::syntax::testing::{assertion_in, scope, show, term_in};

const SYMBOLS: &str =
    "data seq := Nil | Cons(int, seq) fun f(m, n) fun g(m, n) fun h(xs: seq, ys: seq) fun open(n)";

/// A left side with the parameters, a measure, and equations.
type Written<'a> = (&'a str, &'a [&'a str], &'a [(&'a str, &'a str)]);

fn define(clauses: &[Written]) -> Result<Vec<Function>, logic::Error> {
    let scope = scope(SYMBOLS);
    let clause = |(head, measure, equations): &Written| {
        let (stand_in, params) = term_in(&scope, head).as_call().unwrap();
        let params: Vec<Var> = params.iter().map(|x| x.as_var().unwrap()).collect();
        let part = |text: &&str| {
            params
                .iter()
                .find(|x| x.name() == *text)
                .map_or_else(|| term_in(&scope, text), |x| x.term())
        };
        let equation = |(left, right): &(&str, &str)| Equation {
            patterns: term_in(&scope, left).as_call().unwrap().1.to_vec(),
            value: term_in(&scope, right),
        };
        let measure = Ranking::new(&params, measure.iter().map(part).collect());
        Clause { stand_in, equations: equations.iter().map(equation).collect(), measure }
    };
    Function::define_group(&clauses.iter().map(clause).collect::<Vec<_>>())
}

fn numeric(measure: &[&str], value: &str) -> Function {
    define(&[("f(m, n)", measure, &[("f(m, n)", value)])]).unwrap()[0]
}

/// Whether the descent is valid. Either way the answer is checked.
fn ends(f: Function) -> bool {
    match decide(f.descent(), &[], &Budget::of(200_000)) {
        Verdict::Proved(theorem) => theorem.proves(f.descent()),
        Verdict::Refuted(_) => false,
        other => panic!("{other:?}"),
    }
}

#[test]
fn both_rules_assume_that_the_recursion_ends() {
    let f = numeric(&["n"], "f(m, n) + 1");
    assert_eq!(Theorem::equation(f, 0).unwrap().assumptions(), [Assertion::truth(false)]);
    let claim = Lambda { params: f.variables(), body: Assertion::truth(false) };
    assert_eq!(Theorem::recursion_induction(f, &[claim]).unwrap().assumptions(), [f.descent()]);
}

#[test]
fn an_integer_measure_is_bounded_and_falls_wherever_a_call_is_reached() {
    assert!(ends(numeric(&["n"], "if n <= 0 then 1 else f(m, n - 1)")));
    assert!(ends(numeric(&["n"], "if n > 0 then f(n, m % n) else m")));
    for value in [
        "if n = 0 then 1 else f(m, n - 1)",
        "if n <= 0 then f(m, n - 1) else 1",
        "if n <= 0 then 1 else f(m, n + 0)",
        "if f(m, n - 1) <= 0 then 1 else 2",
        "if n <= 0 then 1 else f(f(m, n + 1), n - 1)",
        "if n <= 0 then 1 else open(f(m, n + 1))",
        // Nothing is known of the inner call's result, least of all from the equation in question.
        "if n <= 0 then 0 else f(m, f(m, n - 1))",
    ] {
        assert!(!ends(numeric(&["n"], value)), "{value}");
    }
    assert!(!ends(numeric(&[], "if n <= 0 then 1 else f(m, n - 1)")));
}

#[test]
fn a_later_part_counts_only_if_the_earlier_do_not_grow() {
    let value =
        |call: &str| format!("if m <= 0 then 0 else if n <= 0 then f(m - 1, 5) else {call}");
    assert!(ends(numeric(&["m", "n"], &value("f(m, n - 1)"))));
    assert!(!ends(numeric(&["m", "n"], &value("f(m + 1, n - 1)"))));
    assert!(!ends(numeric(&["n", "m"], &value("f(m, n - 1)"))));
}

#[test]
fn each_call_in_a_group_is_measured_by_its_callee() {
    let group = |first: &[&str], second: &[&str]| {
        let clauses = [
            ("f(m, n)", first, &[("f(m, n)", "g(n, m)")][..]),
            ("g(m, n)", second, &[("g(m, n)", "if m > 0 then f(n, m - 1) else 0")]),
        ];
        ends(define(&clauses).unwrap()[0])
    };
    assert!(group(&["n", "1"], &["m", "0"]));
    assert!(!group(&["n", "0"], &["m", "0"]) && !group(&["n", "1"], &["n", "0"]));
    assert!(!group(&["n", "1"], &["m"]));
}

#[test]
fn data_falls_only_to_a_part_of_itself() {
    let is_structural = |measure: &[&str], value| {
        let equations =
            [("h([], ys)", "0"), ("h(a :: xs, [])", "0"), ("h(a :: xs, b :: ys)", value)];
        define(&[("h(xs, ys)", measure, &equations)]).unwrap()[0].is_structural()
    };
    assert!(is_structural(&["xs", "ys"], "h(xs, b :: b :: ys) + h(a :: xs, ys)"));
    for value in ["h(a :: xs, b :: ys)", "h(b :: xs, ys)", "h(ys, xs)", "h([], ys)"] {
        assert!(!is_structural(&["xs", "ys"], value), "{value}");
    }
}

#[test]
fn a_measure_is_a_term_over_the_parameters() {
    let result = define(&[("f(m, n)", &["k"], &[("f(m, n)", "0")])]);
    assert_eq!(result, Err(logic::Error::Unbound(Var::int("k"))));
    let result = define(&[("f(n, n)", &["n"], &[("f(m, n)", "0")])]);
    assert_eq!(result, Err(logic::Error::Repeated(Var::int("n"))));
}

#[test]
fn nested_patterns_neither_overlap_nor_leave_a_gap() {
    let (empty, one, more) =
        (("h([], ys)", "0"), ("h([a], ys)", "1"), ("h(a :: b :: xs, ys)", "2"));
    let covers = |equations: &[(&str, &str)]| define(&[("h(xs, ys)", &[], equations)]).is_ok();
    assert!(covers(&[more, empty, one]));
    assert!(!covers(&[empty, more]) && !covers(&[empty, one, ("h(a :: xs, ys)", "2")]));
    assert!(!covers(&[empty, one, ("h(a :: a :: xs, ys)", "2")]));
    assert!(!covers(&[empty, ("h([0], ys)", "1"), more]));
}

#[test]
fn every_type_of_a_group_has_a_value() {
    let group = |last: Vec<(&'static str, Vec<Slot>)>| {
        Data::define_group(&[("a", vec![("A", vec![Slot::Own(1)])]), ("b", last)])
    };
    assert!(group(vec![("B", vec![Slot::Own(0)]), ("C", vec![])]).is_ok());
    assert_eq!(group(vec![("B", vec![Slot::Own(0)])]), Err(logic::Error::Empty("a")));
    assert_eq!(group(vec![("B", vec![Slot::Own(2)])]), Err(logic::Error::Malformed("b")));
}

#[test]
fn recursion_induction_has_a_hypothesis_for_each_call_that_is_reached() {
    let (f, scope) =
        (numeric(&["n"], "if n <= 0 then 1 else f(n, n - 1)"), scope("pred p(x, y, z)"));
    let claim = |params: &[&str]| Lambda {
        params: params.iter().copied().map(Var::int).collect(),
        body: assertion_in(&scope, "p(x, y, n)"),
    };
    let rule = Theorem::recursion_induction(f, &[claim(&["x", "y"])]).unwrap();
    let expected = "(forall m, n1. (!(n1 <= 0) -> p(n1, n1 - 1, n)) -> p(m, n1, n)) -> forall x, y. p(x, y, n)";
    let swapped = expected.replace("m, n1. ", "n1, m. ");
    assert!(
        [expected, &swapped].iter().any(|it| assertion_in(&scope, it) == rule.statement()),
        "{}",
        show(rule.statement())
    );
    for claims in [vec![], vec![claim(&["x"])], vec![claim(&["x", "x"])]] {
        assert!(matches!(Theorem::recursion_induction(f, &claims), Err(Error::Shape(_))));
    }
    let unknown = Function::uninterpreted("f", f.params(), Sort::Int);
    assert!(matches!(Theorem::recursion_induction(unknown, &[]), Err(Error::Shape(_))));
}

#[test]
fn equations_agree_with_evaluation() {
    let functions = [
        numeric(&["n"], "if n <= 0 then m else f(n, m % n)"),
        numeric(&["n - m"], "if n < m then 0 else m / n + f(m + 1, n)"),
    ];
    let proofs = functions.map(|f| match decide(f.descent(), &[], &Budget::of(200_000)) {
        Verdict::Proved(proof) => proof,
        other => panic!("{other:?}"),
    });
    assert_sound(|random, _| {
        let place = random.below(2);
        let pairs = ["m", "n"].map(|x| {
            (Var::int(x), Term::app(Op::Sub, [random.term(), Term::num(random.below(5))]))
        });
        Theorem::equation(functions[place], 0)?.discharge(&proofs[place])?.substitute(&pairs)
    });
    assert!(functions.iter().all(|f| *f.descent().form() != Form::True));
}

#[test]
fn any_term_may_divide() {
    assert_sound(|random, _| {
        let [a, k] =
            [9, 3].map(|most| Term::app(Op::Sub, [random.term(), Term::num(random.below(most))]));
        Theorem::division(a, k)
    });
}
