//! Scripts, and what they must answer.

use super::run;

pub const LOC: &str = "(declare-sort Loc 0) (declare-heap (Loc Loc))
    (declare-const x Loc) (declare-const y Loc) (declare-const z Loc)";
const INT: &str = "(declare-heap (Int Int)) (declare-const x Int) (declare-const y Int)";
const NODE: &str = "(declare-sort Loc 0)
    (declare-datatypes ((Node 0)) (((node (data Int) (next Loc)))))
    (declare-heap (Loc Node)) (declare-const x Loc) (declare-const y Loc) (declare-const n Node)";

/// Each case is a formula, and whether it is satisfiable after the declarations.
pub fn check(declarations: &str, cases: &[(&str, bool)]) {
    for (formula, satisfiable) in cases {
        let lines = run(&format!("{declarations} (assert {formula}) (check-sat)"));
        let expected = if *satisfiable { "sat" } else { "unsat" };
        assert_eq!(lines, Ok(vec![expected.to_owned()]), "{formula}");
    }
}

#[test]
fn nil_is_never_allocated() {
    for (declarations, nil) in [(LOC, "(as nil Loc)"), (INT, "(as sep.nil Int)")] {
        let cases = [
            ("(pto nil x)", false),
            ("(sep true (pto x y) (= x nil))", false),
            ("(and (= x nil) (not (wand (pto x y) false)))", false),
            ("(and (= x nil) (not (wand true (wand (pto x y) false))))", false),
            ("(and sep.emp (distinct x nil) (not (wand (pto x y) false)))", true),
            (
                "(and (not sep.emp) (not (sep (not sep.emp) (not sep.emp))) (= x nil) (pto y x))",
                true,
            ),
        ];
        for (formula, satisfiable) in cases {
            check(declarations, &[(&formula.replace("nil", nil), satisfiable)]);
        }
    }
    let full = "(not emp) (forall ((a Int)) (=> (distinct a nil) (not (wand (pto a a) false))))";
    check(INT, &[(&format!("(and {full})"), false)]);
}

#[test]
fn nil_is_not_the_number_zero() {
    check(
        INT,
        &[
            ("(pto 0 1)", true),
            ("(= (as sep.nil Int) 7)", true),
            ("(and (pto 7 1) (= (as sep.nil Int) 7))", false),
            ("(and sep.emp (wand (pto 5 1) false))", true),
            ("(and sep.emp (wand (pto 5 1) false) (wand (pto 6 1) false))", false),
        ],
    );
}

#[test]
fn pure_formulas_hold_in_any_heap() {
    check(
        LOC,
        &[
            ("(and (= x y) (not (_ emp Loc Loc)))", true),
            ("(and (sep (pto x y) (= x x)) (not (pto x y)))", true),
            ("(= (pto x y) (not (pto x y)))", false),
            ("(and (pto x y) (= (pto x y) sep.emp))", false),
            ("(and (pto x y) (distinct (pto x y) (pto x z)) (= y z))", false),
            ("(and (xor (pto x y) sep.emp (= x x)) (not sep.emp) (not (pto x y)))", true),
            ("(and (ite (pto x y) (= x y) sep.emp) (distinct x y) (not sep.emp))", false),
        ],
    );
}

#[test]
fn arithmetic_and_booleans() {
    check(
        "(declare-const x Int) (declare-const y Int) (declare-fun p () Bool) (declare-const q Bool)
         (declare-const r Bool) (declare-fun f (Int) Int) (declare-fun g (Bool Int) Bool)",
        &[
            ("(< 0 x y 2)", false),
            ("(distinct (- 10 3 2) (+ 1 (* 2 2)))", false),
            ("(distinct (div (- 7) 2) (- 4))", false),
            ("(distinct (div (- 7) (- 2)) 4)", false),
            ("(distinct (mod (- 7) (- 2)) 1)", false),
            ("(< (abs x) 0)", false),
            ("(and ((_ divisible 4) x) (= (mod x 2) 1))", false),
            ("(> x 100000000000000000000000)", true),
            ("(distinct p q r)", false),
            ("(and (=> p q r) p q (not r))", false),
            ("(and (=> p q r) (not p) (not r))", true),
            ("(= (ite (and p (or q (< x 0))) 1 2) 1 (ite p 3 1))", false),
            ("(and (= x y) (distinct (f x) (f y)))", false),
            ("(> (f x) (f y) (f 0))", true),
            ("(and (= p q) (g p x) (not (g q x)))", false),
            ("(and (g p x) (not (g q x)))", true),
            ("(forall ((b Bool)) (or b p))", true),
            ("(forall ((b Bool)) (= b p))", false),
        ],
    );
}

#[test]
fn binders_capture_nothing() {
    check(
        "(declare-const x Int) (declare-const y Int)
         (define-fun below ((a Int)) Bool (exists ((x Int)) (< a x)))
         (define-fun is-x ((a Int)) Bool (= a x))
         (define-fun-rec x-or-less ((a Int)) Bool (or (= a x) (x-or-less (+ a 1))))",
        &[
            ("(not (below x))", false),
            ("(forall ((x Int)) (is-x x))", false),
            ("(let ((x y) (y x)) (and (= x 1) (= y 2) (is-x 2)))", true),
            ("(let ((a x)) (forall ((x Int)) (= a x)))", false),
            ("(exists ((x Int)) (and (= x 5) (not (is-x 5)) (x-or-less 7)))", true),
        ],
    );
}

#[test]
fn a_definition_may_take_spatial_arguments() {
    let twice = "(define-fun twice ((p Bool)) Bool (sep p p))";
    check(
        &format!("{LOC} {twice}"),
        &[("(twice (pto x y))", false), ("(twice (not sep.emp))", true)],
    );
}

#[test]
fn records_and_other_datatypes() {
    check(
        NODE,
        &[
            ("(and (pto x n) (pto x (node 1 y)) (distinct (next n) y))", false),
            ("(and (pto x n) (> (data n) 5) (= (next n) x))", true),
            ("(and (not emp) (forall ((a Loc) (m Node)) (not (sep (pto a m) true))))", false),
            ("(and (not emp) (not (sep (pto x n) true)))", true),
        ],
    );
    check(
        "(declare-datatypes ((List 0) (Flag 0)) (((nil) (cons (head Flag) (tail List))) ((flag (up Bool)))))
         (declare-const l List) (declare-const a Flag) (declare-const b Flag) (declare-const c Flag)",
        &[
            ("(distinct a b c)", false),
            ("(and (distinct a b) (up a))", true),
            ("(and ((_ is cons) l) (is-nil (tail l)) (up (head l)))", true),
            ("(and (= l (cons a (as nil List))) (distinct (head l) a))", false),
            ("(and (= l nil) (up (head l)))", true),
            ("(and (= l nil) (not (up (head l))))", true),
            ("(and (= l (cons a nil)) (match l ((nil true) ((cons h t) (distinct h a)))))", false),
        ],
    );
}

#[test]
fn cells_hold_only_their_sort() {
    let filled = "(sep (pto 1 true) true) (sep (pto 1 false) true)";
    check(
        "(declare-heap (Int Bool))",
        &[
            (
                &format!("(and (distinct nil 1) (wand (pto 1 true) false) (not (or {filled})))"),
                false,
            ),
            ("(and (pto 1 true) (not (pto 1 false)))", true),
        ],
    );
}

#[test]
fn recursive_definitions_are_least_fixed_points() {
    let lists = "(define-fun-rec never ((a Loc)) Bool (sep sep.emp (never a)))
        (define-funs-rec ((top ((a Loc)) Bool) (even ((a Loc) (b Loc)) Bool) (odd ((a Loc) (b Loc)) Bool))
          ((even a (as nil Loc))
           (or (and (= a b) (_ emp Loc Loc)) (exists ((c Loc)) (sep (pto a c) (odd c b))))
           (exists ((c Loc)) (sep (pto a c) (even c b)))))";
    check(
        &format!("{LOC} {lists}"),
        &[
            ("(never x)", false),
            ("(and (top x) (not (_ emp Loc Loc)))", true),
            ("(odd (as nil Loc) x)", false),
            ("(and (sep (pto x y) (pto y z)) (not (even x z)))", false),
            ("(and (sep (odd x y) (odd y z)) (not (odd x z)))", true),
        ],
    );
}

#[test]
fn several_sorts_of_location() {
    check(
        "(declare-sort A 0) (declare-sort B 0)
         (declare-datatypes ((Up 0) (Down 0)) (((up (next A) (down B))) ((low (next B)))))
         (declare-heap (A Up) (B Down)) (declare-const a A) (declare-const b B)",
        &[
            ("(sep (pto a (up a b)) (pto b (low b)))", true),
            ("(and (pto a (up a b)) (pto b (low b)))", false),
            ("(pto (as nil B) (low b))", false),
        ],
    );
}

#[test]
fn a_sort_that_may_be_finite_is_not_refuted() {
    let one =
        "(declare-sort U 0) (declare-const u U) (assert (forall ((v U)) (= u v))) (check-sat)";
    assert_eq!(
        run(one).unwrap(),
        ["unknown", "! the answer may depend on the size of a declared sort"]
    );
    check("(declare-sort U 0)", &[("(exists ((v U)) (distinct v v))", false)]);
}

#[test]
fn scopes_and_assumptions() {
    let script = "(set-info :status unsat) (declare-const x Int) (check-sat)
        (push 2) (declare-const y Int) (assert (! (< x y x) :named loop)) (check-sat) (pop 1) (check-sat)
        (declare-const y Bool) (assert y) (check-sat-assuming ((not y))) (check-sat) (pop)
        (assert false) (reset-assertions) (assert (> x 0)) (check-sat)
        (reset) (declare-const x Bool) (echo \"a \"\"b\"\" \u{1b}\") (get-unsat-core) (exit) (nonsense)";
    let expected = ["sat", "unsat", "sat", "unsat", "sat", "sat", "\"a \"\"b\"\" \u{fffd}\""];
    assert_eq!(
        run(script).unwrap(),
        [&expected[..], &["! `get-unsat-core` is not supported"]].concat()
    );
}

#[test]
fn models_are_shown_in_the_terms_of_the_script() {
    let script = format!(
        "{NODE} (declare-const |a b| Bool) (get-model)
         (assert (and (pto x n) (= y (next n) (as nil Loc)) (= (data n) (- 3)) |a b|))
         (check-sat) (get-model) (get-value ((data n) (= x y))) (assert true) (get-model)"
    );
    let expected = [
        "! there is no model to show",
        "sat",
        "(",
        "  (define-fun x () Loc (as @Loc_1 Loc))",
        "  (define-fun y () Loc (as @Loc_0 Loc))",
        "  (define-fun n () Node (node (- 3) (as @Loc_0 Loc)))",
        "  (define-fun |a b| () Bool true)",
        ")",
        "(heap",
        "  (pto (as @Loc_1 Loc) (node (- 3) (as @Loc_0 Loc)))",
        "  (= (as sep.nil Loc) (as @Loc_0 Loc))",
        ")",
        "(((data n) (- 3)) ((= x y) false))",
        "! there is no model to show",
    ];
    let shown = run(&script).unwrap();
    let element = shown[3].split(' ').find(|word| word.starts_with('@')).unwrap();
    assert_eq!(shown, expected.map(|line| line.replace("@Loc_1", element)));
}
