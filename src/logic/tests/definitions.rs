//! The checks on definitions, reached without the elaborator, which has checks of its own.

use super::states::vocabulary;
use crate::logic::{
    Assertion, Clause, Data, Equation, Error, Field, Function, Op, Predicate, Ranking, Sort, Term,
    Var,
};
use crate::syntax::testing::{assertion, assertion_in, scope, term_in};

/// Defines `r(x)` and `s(x)` together.
fn define(r: &str, s: &str) -> Result<Vec<Predicate>, Error> {
    let scope = scope("pred r(x) pred s(x) pred open(x) pred uses(x) := open(x)");
    let clause = |name, body| (scope.predicate(name).unwrap(), assertion_in(&scope, body));
    Predicate::define(&[clause("r", r), clause("s", s)])
}

#[test]
fn recursion_must_be_positive() {
    for body in [
        "!r(x)",
        "r(x) -> emp",
        "r(x) -* emp",
        "emp <-> r(x)",
        "r(x) && !r(x)",
        "[skip]!r(x)",
        "!(emp * r(x))",
    ] {
        assert_eq!(define(body, "emp"), Err(Error::NotPositive("r")), "{body}");
        assert_eq!(define("s(x)", body), Err(Error::NotPositive("r")), "{body}");
    }
    assert!(define("!!s(x) && !open(x)", "emp -* r(x)").is_ok());
}

#[test]
fn a_body_has_only_its_parameters() {
    assert_eq!(define("x = y", "emp"), Err(Error::Unbound(Var::int("y"))));
    let x = Var::int("x");
    let (twice, once) = (Predicate::declare("r", &[x, x], &[]), Predicate::declare("r", &[x], &[]));
    let (emp, defined) = (Assertion::emp(), vocabulary().predicate("reach").unwrap());
    let ill = Assertion::has(Term::app(Op::Empty, []), None);
    assert_eq!(Predicate::define(&[(twice, emp)]), Err(Error::Repeated(x)));
    for clauses in [&[(once, emp), (once, emp)][..], &[(defined, emp)], &[(once, ill)]] {
        assert!(matches!(Predicate::define(clauses), Err(Error::Malformed(_))));
    }
}

#[test]
fn a_group_is_pure_only_if_all_of_it_is() {
    let pure = |r, s| define(r, s).unwrap().iter().map(|r| r.is_pure()).collect::<Vec<_>>();
    assert_eq!(pure("x = 0 || s(x - 1)", "r(x)"), [true, true]);
    assert_eq!(pure("s(x)", "r(x) || emp"), [false, false]);
    assert_eq!(pure("open(x)", "true"), [false, false]);
}

#[test]
fn a_definition_is_a_new_symbol_that_knows_what_it_rests_on() {
    let group = define("s(x)", "r(x) || uses(x)").unwrap();
    assert_eq!(format!("{:?}", group[0].rests_on()), "[open]");
    assert_eq!(group[0].body().unwrap().calls()[0].0, group[1]);
    assert_eq!(group[1].group(), group);
    assert_ne!(define("emp", "emp"), define("emp", "emp"));
    assert_ne!(assertion("x = 1"), assertion("x = 2"));
}

#[test]
fn a_data_type_has_a_value() {
    let node = ("Node", vec![Field::Int, Field::Recursive]);
    assert_eq!(Data::define("t", &[]), Err(Error::Empty("t")));
    assert_eq!(Data::define("t", std::slice::from_ref(&node)), Err(Error::Empty("t")));
    let data = Data::define("t", &[node, ("Leaf", Vec::new())]).unwrap();
    assert_eq!(data.constructors()[0].fields(), [Sort::Int, Sort::Data(data)]);
}

/// Defines `g(xs, ys, n)` by equations, each a left and a right side.
fn function(equations: &[(&str, &str)]) -> Result<Function, Error> {
    let scope =
        scope("data seq := Nil | Cons(int, seq) fun g(xs: seq, ys: seq, n) fun size(xs: seq)");
    let equation = |(left, right): &(&str, &str)| Equation {
        patterns: term_in(&scope, left).as_app().unwrap().1.to_vec(),
        value: term_in(&scope, right),
    };
    Function::define(
        scope.function("g").unwrap(),
        &equations.iter().map(equation).collect::<Vec<_>>(),
    )
}

const BASE: (&str, &str) = ("g([], ys, n)", "0");

#[test]
fn recursion_must_be_structural() {
    let step = |value| function(&[BASE, ("g(a :: xs, ys, n)", value)]);
    let defined = step("1 + g(xs, a :: ys, g(xs, xs, n))").unwrap();
    assert_eq!(defined.matched(), Some(0));
    let (_, sum) = defined.equations()[1].value.as_app().unwrap();
    assert_eq!(sum[1].as_app().unwrap().0, Op::Function(defined));
    for value in
        ["1 + g(a :: xs, ys, n)", "g(ys, xs, n)", "g(xs, ys, g(ys, ys, n))", "g([], ys, n)"]
    {
        assert_eq!(step(value), Err(Error::NotStructural("g")), "{value}");
    }
    assert_eq!(function(&[("g(xs, ys, n)", "1 + g(xs, ys, n)")]), Err(Error::NotStructural("g")));
}

#[test]
fn equations_cover_each_case_once() {
    let step = ("g(a :: xs, ys, n)", "1");
    let any = ("g(xs, ys, n)", "2");
    assert!(function(&[step, BASE]).is_ok() && function(&[any]).is_ok());
    for equations in [
        &[][..],
        &[BASE],
        &[BASE, BASE],
        &[BASE, step, ("g([], ys, n)", "1")],
        &[BASE, any],
        &[any, any],
        &[any, BASE, step],
        &[BASE, ("g(xs, a :: ys, n)", "1")],
        &[BASE, ("g(a :: xs, [], n)", "1")],
        &[BASE, ("g(a :: [], ys, n)", "1")],
        &[("g(xs, ys, 0)", "1")],
    ] {
        assert_eq!(function(equations), Err(Error::Coverage("g")), "{equations:?}");
    }
    assert_eq!(function(&[("g(xs, ys, n)", "m")]), Err(Error::Unbound(Var::int("m"))));
    assert!(matches!(function(&[("g(xs, xs, n)", "size(xs)")]), Err(Error::Repeated(_))));
}

#[test]
fn equations_respect_sorts() {
    let scope = vocabulary();
    let bit = Sort::Data(scope.data("bit").unwrap());
    let [off, on] = ["Off", "On"].map(|name| term_in(&scope, name));
    let (b, n) = (Var::new("b", bit).term(), Var::int("n").term());
    let define = |param, result, equations: &[(Term, Term)]| {
        let equation =
            |&(pattern, value): &(Term, Term)| Equation { patterns: vec![pattern], value };
        let stand_in = Function::uninterpreted("g", &[param], result);
        Function::define(stand_in, &equations.iter().map(equation).collect::<Vec<_>>())
    };
    assert!(define(bit, bit, &[(off, on), (on, off)]).is_ok());
    // Data is only a part of the integers, so these would not cover them.
    assert_eq!(define(Sort::Int, bit, &[(off, on), (on, off)]), Err(Error::Coverage("g")));
    assert_eq!(define(Sort::Int, bit, &[(b, b)]), Err(Error::Coverage("g")));
    assert_eq!(define(Sort::Int, bit, &[(n, n)]), Err(Error::Malformed("g")));
    assert_eq!(define(bit, Sort::Int, &[(n, n)]), Err(Error::Malformed("g")));
}

#[test]
fn a_measure_is_made_of_integers_over_the_parameters() {
    let (n, h) = (Var::int("n"), Var::new("h", Sort::Heap));
    let define = |params: &[Var], part: Term| {
        let stand_in = Function::uninterpreted("g", &[Sort::Int], Sort::Int);
        let equations = vec![Equation { patterns: vec![n.term()], value: n.term() }];
        let measure = Ranking::new(params, vec![part]);
        Function::define_group(&[Clause { stand_in, equations, measure }]).map(drop)
    };
    assert_eq!(define(&[n], n.term()), Ok(()));
    assert_eq!(define(&[n, Var::int("m")], n.term()), Err(Error::Malformed("g")));
    assert_eq!(define(&[n], h.term()), Err(Error::Malformed("g")));
}
