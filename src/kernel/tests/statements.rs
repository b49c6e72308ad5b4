//! What each rule concludes, to be read beside the paper. This pins down the rules that quantify
//! over heaps, integers or data, which evaluation can seldom decide.

use super::shown;
use crate::kernel::Theorem;
use crate::logic::tests::states::vocabulary;
use crate::logic::{Assertion, Connective, Lambda, Op, Sort, Term, Var};
use crate::syntax::testing::{assertion_in, program, scope, show, term, term_in};

#[test]
fn conclusions() {
    let tree = scope("data tree := Leaf | Node(tree, int, int, tree) pred good(t: tree, a)");
    let scope = vocabulary();
    let read = |text| assertion_in(&scope, text);
    let (p, q) = (read("p(x)"), read("p(y)"));
    let (x, e) = (term("x"), term("e"));
    let [h, k] = ["h", "k"].map(|name| Var::new(name, Sort::Heap).term());
    let execute = |text| Theorem::execute(program(text), p);
    let resolve = |text, p| Theorem::resolve(program(text), p);
    let distribute = |text, connective| Theorem::distribute(program(text), connective, &[p, q]);
    let cell =
        |op, args: &[Term]| Theorem::cell(Term::app(op, args.to_vec()), term("a"), Some(term("v")));
    let t = Var::new("t", Sort::Data(tree.data("tree").unwrap()));
    let theorems = [
        execute("x := e"),
        execute("x := [e]"),
        execute("x := [x]"),
        execute("[x] := e"),
        execute("x := cons(e, f)"),
        execute("x := cons(x)"),
        execute("dispose(x)"),
        execute("skip"),
        execute("assume x < e"),
        execute("if x < e then skip else dispose(x) fi"),
        execute("while x < e do dispose(x) od"),
        distribute("x := e", Connective::Wand),
        distribute("x := e", Connective::Star),
        distribute("x := e", Connective::Implies),
        distribute("<x> := bot", Connective::Star),
        distribute("<x> := bot", Connective::Or),
        distribute("<x> := e; <y> := bot", Connective::Iff),
        distribute("x := [e]", Connective::And),
        Theorem::distribute(program("x := [e]"), Connective::Forall(Var::int("y")), &[q]),
        Theorem::distribute(program("x := e"), Connective::Exists(Var::int("y")), &[q]),
        resolve("<x> := e", read("y < z")),
        resolve("<x> := e", read("y ~> z")),
        Theorem::update_star(x, e, p, q),
        resolve("<x> := e", p.wand(q)),
        resolve("<x> := bot", read("y ~> z")),
        resolve("<x> := bot", p.wand(q)),
        resolve("<y> := bot", p.wand(p)),
        Theorem::abbreviation(read("emp")),
        Theorem::abbreviation(read("v ~> _")),
        Theorem::abbreviation(read("v |-> _")),
        Theorem::abbreviation(read("a |-> v")),
        Theorem::finite(),
        Theorem::instance(read("forall x. p(x)"), e),
        Theorem::instance(read("exists x. p(x)"), e),
        Theorem::conditional_term(term("if a < b then x else y")),
        Theorem::assume(read("p(x) && x < e -> [dispose(x)]p(x)"))
            .and_then(|kept| kept.invariant(program("while x < e do dispose(x) od"), p)),
        Theorem::integer_induction(Var::int("x"), p, e, Var::int("m")),
        Theorem::structural_induction(t, assertion_in(&tree, "good(t, a)")),
        Theorem::constructors(term_in(&scope, "a :: xs"), term_in(&scope, "b :: ys")),
        Theorem::constructors(term_in(&scope, "a :: xs"), term_in(&scope, "[]")),
        Theorem::satisfaction(h, p.wand(Assertion::at(k, q))),
        Theorem::satisfaction(h, read("[<x> := e]p(x)")),
        Theorem::satisfaction(h, read("[<x> := bot]p(x)")),
        Theorem::satisfaction(h, read("exists x. p(x)")),
        Theorem::satisfaction(h, read("p(x) -> p(y)")),
        Theorem::satisfaction(h, read("x < y")),
        Theorem::split_heap(h, p, q),
        cell(Op::Empty, &[]),
        cell(Op::Update, &[h, x, e]),
        cell(Op::Clear, &[h, x]),
        cell(Op::Union, &[h, k]),
        cell(Op::Restrict, &[h, k]),
        cell(Op::Minus, &[h, k]),
        Theorem::extensionality(Term::app(Op::Update, [h, term("a"), term("v")]), k),
    ];
    let mut lines: Vec<String> = theorems.map(shown).into();
    let claim = |body| Lambda { params: vec![Var::int("u")], body: read(body) };
    let claims = [claim("q(u, z)"), claim("p(u)")];
    let even = scope.predicate("even").unwrap();
    let steps = Theorem::induction_steps(even, &claims).unwrap();
    let assumed: Vec<Theorem> = steps.iter().map(|step| Theorem::assume(*step).unwrap()).collect();
    lines.extend(steps.into_iter().map(show));
    lines.extend(
        Theorem::induction(even, &claims, &assumed).unwrap().into_iter().map(Ok).map(shown),
    );
    insta::assert_snapshot!(lines.join("\n"));
}
