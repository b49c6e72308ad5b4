use super::{Modalities, simplify};
use crate::budget::Budget;
use crate::calculus::conditional_sides;
use crate::logic::tests::random::Random;
use crate::logic::tests::states::vocabulary;
use crate::syntax::testing::{assertion_in, show};

#[test]
fn leaves_what_a_person_would_write() {
    let scope = vocabulary();
    let cases = [
        ("[<x> := e](y |-> _)", "y = x && (emp || x |-> _)"),
        ("[<x> := e](true * x |-> _)", "true"),
        ("[<x> := bot](y ~> z)", "x != y && y ~> z"),
        ("[[x] := 0](x ~> 0)", "x ~> _"),
        ("[dispose(x)](y |-> 1 * z |-> 2)", "x |-> _ * y |-> 1 * z |-> 2"),
        ("[x := cons(0)](x != 0)", "nil ~> _"),
        ("p(x) -> p(x)", "true"),
        ("x ~> 1 && (exists v. x ~> v && v > y)", "x ~> 1 && 1 > y"),
        ("exists z. z = u && x |-> z * p(z)", "x |-> u * p(u)"),
        ("exists k. k + 1 = n && p(k)", "p(n - 1)"),
        ("exists v. x |-> v * p(y)", "x |-> _ * p(y)"),
        ("forall a. a = y -> p(a)", "p(y)"),
        ("x != 1 && (x = 1 && emp || p(x)) * p(y)", "x != 1 && p(x) * p(y)"),
        ("x !~> _ && (emp || x |-> _) * p(y)", "x !~> _ && p(y)"),
        ("x |-> 1 * (p(y) && x !~> _)", "x |-> 1 * p(y)"),
        ("x |-> 1 * p(y) * x |-> 2", "false"),
        ("!(a < b) || !!emp", "a >= b || emp"),
        ("b + 1 + a - 1 = length([c, d])", "b + a = 2"),
        ("a :: xs = b :: ys", "a = b && xs = ys"),
        ("p(7 / 2) * p(-7 % 2)", "p(3) * p(1)"),
        ("[<x> := 1](p(x) * p(y))", "[<x> := 1](p(x) * p(y))"),
    ];
    let simple = |text| {
        let link =
            simplify(assertion_in(&scope, text), &[], Modalities::Resolve, &Budget::of(1_000_000));
        show(conditional_sides(&link.unwrap()).unwrap().1)
    };
    assert_eq!(
        cases.map(|(text, _)| (text, simple(text))),
        cases.map(|(text, wanted)| (text, wanted.to_owned()))
    );
}

/// The kernel vouches for the meaning. This is about the rules building the proofs that they promise.
#[test]
fn succeeds_on_any_formula() {
    let scope = vocabulary();
    for seed in 0..600 {
        let mut random = Random::over(&scope, seed);
        let (p, fact) = (random.assertion(3), random.atom());
        let link = simplify(p, &[fact], Modalities::Resolve, &Budget::of(3_000_000));
        let link =
            link.unwrap_or_else(|why| panic!("{seed}: {} given {}: {why:?}", show(p), show(fact)));
        assert_eq!(conditional_sides(&link).unwrap().0, p);
        assert!(link.assumptions().is_empty());
    }
}
