//! What the constructors record about a node.

use super::random::Random;
use super::states::vocabulary;
use crate::logic::{
    Annotation, Assertion, Command, Connective, MAX_DEPTH, Op, Polarity, Program, Rel, Sort, Term,
    Var, VarSet,
};
use crate::syntax::testing::{assertion, assertion_in, program};

fn names(set: VarSet) -> String {
    let mut names: Vec<&str> = set.iter().map(Var::name).collect();
    names.sort_unstable();
    names.concat()
}

#[test]
fn ill_sorted_nodes_are_marked() {
    let scope = vocabulary();
    let seq = Sort::Data(scope.data("seq").unwrap());
    let (x, xs, h) = (Var::int("x"), Var::new("xs", seq), Var::new("h", Sort::Heap));
    let (n, list, heap) = (x.term(), xs.term(), h.term());
    let length = scope.function("length").unwrap();
    let bad = Term::app(Op::Div, [n]);
    for term in [
        bad,
        Term::app(Op::Mod, [n, heap]),
        Term::app(Op::Div, [n, n, n]),
        Term::app(Op::Add, [n]),
        Term::app(Op::Add, [n, heap]),
        Term::app(Op::Neg, [bad]),
        Term::app(Op::Read, [n, n]),
        Term::app(Op::Union, [heap, list]),
        Term::app(Op::If(Rel::Eq), [n, n, heap, heap]),
        length.apply([n]),
        length.apply([Term::app(Op::If(Rel::Eq), [n, n, list, n])]),
        length.apply([list, list]),
        scope.constructor("Cons").unwrap().apply([n, n]),
    ] {
        assert!(!term.is_well_formed() && !Sort::Int.admits(term), "{term:?}");
    }
    assert!(length.apply([Term::app(Op::If(Rel::Eq), [n, n, list, list])]).is_well_formed());
    let (cell, skip, ill) = (assertion("x ~> 1"), program("skip"), Assertion::equal(bad, n));
    let instructions = [
        Command::Assign(xs, n),
        Command::Assign(h, heap),
        Command::Lookup(xs, n),
        Command::Lookup(x, heap),
        Command::Cons(xs, [n].into()),
        Command::Cons(x, [].into()),
        Command::Mutate(n, heap),
        Command::Assume(cell),
        Command::Assume(assertion("exists y. y = x")),
        Command::Assume(assertion_in(&scope, "same(1)")),
        Command::Assume(Assertion::at(heap, cell)),
        Command::If(cell, skip, skip),
        Command::While(cell, Annotation::default(), skip),
        Command::While(assertion("true"), Annotation::invariant(Some(ill)), skip),
    ];
    let modalities = instructions
        .map(|command| Assertion::modal(Program::seq([skip, Program::of(command)]), cell));
    let atoms = [
        !ill,
        Assertion::equal(heap, n),
        Assertion::compare(Rel::Lt, heap, heap),
        Assertion::has(heap, None),
        Assertion::points_to(n, heap),
        Assertion::call(scope.predicate("p").unwrap(), [n, n]),
        Assertion::at(n, cell),
    ];
    for p in modalities.into_iter().chain(atoms) {
        assert!(!p.is_well_formed(), "{p:?}");
    }
}

#[test]
fn depth_is_bounded() {
    let deepest = (0..MAX_DEPTH).fold(Assertion::emp(), |p, _| !p);
    assert!(deepest.is_well_formed() && !(!deepest).is_well_formed());
}

#[test]
fn programs_know_their_variables() {
    for (text, reads, assigns, overwrites) in [
        ("x := y; z := x + w", "wy", "xz", "xz"),
        ("x := [x]; y := cons(x, z)", "xz", "xy", "xy"),
        ("if a < 0 then x := 1; y := 1 else x := b fi", "ab", "xy", "x"),
        ("while a < 0 invariant i = 0 do x := b od; y := x", "abix", "xy", "y"),
        ("[a] := b; dispose(c); <d> := e; <f> := bot; assume g = 0", "abcdefg", "", ""),
    ] {
        let s = program(text);
        assert_eq!(
            [s.reads(), s.assigns(), s.overwrites()].map(names),
            [reads, assigns, overwrites]
        );
    }
    assert_eq!(names(assertion("[x := y](forall z. x + z = w)").free()), "wy");
}

#[test]
fn assertions_know_their_kind() {
    let scope = vocabulary();
    for (text, kind) in [
        ("x < 1 -> !true", "pure guard first-order"),
        ("exists y. x = y", "pure first-order quantified"),
        ("same(1)", "pure first-order call"),
        ("p(1) && emp", "first-order call"),
        ("true * true", ""),
        ("true -* true", ""),
        ("[skip]true", "modal"),
        ("[while true invariant p(1) do skip od]true", "modal loop"),
    ] {
        let p = assertion_in(&scope, text);
        let kinds = [
            (p.is_pure(), "pure"),
            (p.is_guard(), "guard"),
            (p.is_first_order(), "first-order"),
            (p.has_quantifier(), "quantified"),
            (p.has_call(), "call"),
            (p.has_modality(), "modal"),
            (p.has_loop(), "loop"),
        ];
        let found: Vec<&str> = kinds.iter().filter(|(is, _)| *is).map(|(_, name)| *name).collect();
        assert_eq!(found.join(" "), kind, "{text}");
    }
}

#[test]
fn polarity_composes() {
    use Polarity::{Both, Negative, Positive};
    let scope = vocabulary();
    for (text, polarity) in [
        ("!!p(x) * emp", Positive),
        ("emp -* [skip](forall x. emp -> p(x))", Positive),
        ("(p(x) -> emp) -* emp", Positive),
        ("!p(x)", Negative),
        ("p(x) -* emp", Negative),
        ("p(x) && emp -> emp", Negative),
        ("!(emp <-> !p(x))", Both),
    ] {
        assert_eq!(
            assertion_in(&scope, text).calls(),
            [(scope.predicate("p").unwrap(), polarity)],
            "{text}"
        );
    }
    assert_eq!(assertion_in(&scope, "p(x) && p(y) && !p(x)").calls().len(), 2);
    assert_eq!(Connective::Not.apply(&[]), None);
}

#[test]
fn a_union_has_the_variables_of_both_sets_and_no_others() {
    let mut random = Random::new(0);
    random.variables = (0..12).map(|i| Var::int(&format!("x{i}"))).collect();
    for _ in 0..500 {
        let mut some = || (0..random.below(12)).map(|_| random.variable()).collect::<Vec<_>>();
        let (left, right) = (some(), some());
        let set = |variables: &[Var]| variables.iter().copied().collect::<VarSet>();
        let union = set(&left).union(set(&right));
        assert_eq!(union, set(&[&left[..], &right].concat()));
        for x in &random.variables {
            assert_eq!(union.contains(*x), left.contains(x) || right.contains(x));
        }
        let shared = left.iter().any(|x| right.contains(x));
        assert_eq!(set(&left).common(set(&right)).is_some(), shared);
    }
}
