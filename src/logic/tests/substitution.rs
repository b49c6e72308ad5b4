//! Substitution, free variables and purity, held against the semantics.

use super::on_large_stack;
use super::random::Random;
use super::states::{truth, vocabulary};
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Lambda, Op, Sort, Subst, Term, Var};
use crate::semantics::Candidate;
use crate::syntax::testing::{assertion, assertion_in, show, term};

/// `case` gives two assertions, each with a state, that must agree wherever both can be told.
fn assert_agree(
    case: impl Fn(&mut Random, Assertion, &Candidate) -> Option<(Assertion, Candidate, Assertion)>
    + Sync,
) {
    on_large_stack(|| {
        let (scope, mut told) = (vocabulary(), 0);
        for seed in 0..2_500 {
            let mut random = Random::over(&scope, seed);
            let mut p = random.assertion(2);
            if random.one_in(2) {
                p = Assertion::modal(random.program(2), p);
            }
            let here = random.candidate(&scope, p);
            let Some((left, there, right)) = case(&mut random, p, &here) else { continue };
            assert!(left.is_well_formed() && right.is_well_formed(), "seed {seed}");
            if let (Some(a), Some(b)) = (truth(&here, left), truth(&there, right)) {
                assert_eq!(a, b, "seed {seed}: {} against {} in {here:?}", show(left), show(right));
                told += 1;
            }
        }
        assert!(told > 150, "only {told} cases were decided");
    });
}

#[test]
fn substituting_is_updating_the_store() {
    assert_agree(|random, p, here| {
        let variables: Vec<Var> = (0..=random.below(3)).map(|_| random.any_variable()).collect();
        let pairs: Vec<_> = variables.iter().map(|x| (*x, random.term_of(x.sort(), 2))).collect();
        let mut there = here.clone();
        for (x, term) in &pairs {
            there.state.store.insert(*x, here.value(*term, &Budget::of(1_000))?);
        }
        Some((Subst::new(pairs).assertion(p), there, p))
    });
}

#[test]
fn only_free_variables_matter() {
    assert_agree(|_, p, here| {
        let mut there = here.clone();
        there.state.store.retain(|x, _| p.mentions(*x));
        Some((p, there, p))
    });
}

#[test]
fn a_pure_assertion_ignores_the_heap() {
    assert_agree(|random, _, here| {
        let p = Some(random.assertion(1)).filter(|p| p.is_pure())?;
        let mut there = here.clone();
        there.state.heap.clear();
        Some((p, there, p))
    });
}

#[test]
fn renaming_keeps_the_meaning() {
    assert_agree(|random, p, here| {
        let (x, y) = (random.any_variable(), random.any_variable());
        let y = if random.one_in(2) { y } else { Var::new("new", y.sort()) };
        let renamed = match p.form() {
            Form::Modal(..) => p.rename_assigned(x, y)?,
            _ => p.rename_bound(|z| z == x || z == y),
        };
        Some((p, here.clone(), renamed))
    });
}

#[test]
fn replacing_calls_is_changing_the_reading() {
    assert_agree(|random, p, here| {
        let (r, _) = p.calls().into_iter().find(|(r, _)| r.is_abstract())?;
        // The body's other variables keep the values that they have outside.
        let mut bodies = Random::new(random.below(1_000) as u64);
        bodies.variables.extend(r.params());
        let lambda = Lambda { params: r.params().to_vec(), body: bodies.assertion(1) };
        let values = lambda.others().iter().map(|x| (x, here.state.get(x).term()));
        let closed = Lambda { body: Subst::new(values).assertion(lambda.body), ..lambda.clone() };
        let mut there = here.clone();
        there.predicates.insert(r, closed);
        Some((p.replace_calls(&[(r, lambda)]).ok()?, there, p))
    });
}

#[test]
fn no_binder_or_assignment_captures() {
    for (p, x, e, result) in [
        ("[y := 0](x = 0)", "x", "y", "[y1 := 0](y = 0)"),
        ("[x := x + 1](x = 1)", "x", "0", "[x := 0][x := x + 1](x = 1)"),
        ("[x := x + 1](x = 1)", "x", "z", "[z := z + 1](z = 1)"),
        ("[x := x + 1](x = z)", "x", "z", "[x := z][x := x + 1](x = z)"),
        ("[x := 1](x = 1)", "x", "y", "[x := 1](x = 1)"),
        ("[if y < 0 then x := 1 fi](x = 1)", "x", "2", "[x := 2][if y < 0 then x := 1 fi](x = 1)"),
        ("[[x] := 1](x ~> 1)", "x", "y", "[[y] := 1](y ~> 1)"),
        ("forall y. y != x", "x", "y", "forall y1. y1 != y"),
        ("exists y. y != x", "x", "y", "exists y1. y1 != y"),
        ("exists y. y != x + y1", "x", "y", "exists y2. y2 != y + y1"),
    ] {
        assert_eq!(show(assertion(p).subst(Var::int(x), term(e))), result);
    }
}

#[test]
fn substitution_spares_bound_variables_and_reaches_named_heaps() {
    let mut subst = Subst::new([(Var::int("x"), term("2")), (Var::int("y"), term("3"))]);
    assert_eq!(show(subst.assertion(assertion("exists x. x = y"))), "exists x. x = 3");
    let at = |x, p| {
        let heap = Term::app(Op::Clear, [Term::app(Op::Empty, []), term(x)]);
        Assertion::at(heap, assertion(p))
    };
    assert_eq!(subst.assertion(at("x", "y ~> _")), at("2", "3 ~> _"));
}

#[test]
fn an_assigned_variable_is_renamed_only_to_an_unused_one_of_its_sort() {
    let scope = vocabulary();
    let rename = |p, y| assertion_in(&scope, p).rename_assigned(Var::int("x"), y).map(show);
    let y = Var::int("y");
    assert_eq!(rename("[x := 1](x = 1)", y).unwrap(), "[y := 1](y = 1)");
    assert_eq!(
        rename("[x := 1](x = 1)", Var::new("y", Sort::Data(scope.data("seq").unwrap()))),
        None
    );
    for p in ["[x := x + 1](x = 1)", "[x := 1](x = y)", "[x := 1; y := 2](x = 1)", "x = 1"] {
        assert_eq!(rename(p, y), None, "{p}");
    }
}
