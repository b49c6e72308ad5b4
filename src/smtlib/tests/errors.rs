//! Scripts that are refused, and where the error points.

use super::run;

fn refused(script: &str) -> (String, String) {
    let error = run(script).unwrap_err();
    (error.message.clone(), error.labels[0].0.text().to_owned())
}

#[test]
fn errors_point_at_their_cause() {
    let start = "(declare-sort L 0) (declare-const a L) (declare-const x Int) (check-sat) ";
    for (script, message, cause) in [
        ("(assert (= x 1)", "unclosed `(`", "("),
        ("(assert true))", "unmatched `)`", ")"),
        ("(assert |é", "unclosed `|`", "|"),
        ("sat", "expected a command, such as `(assert ...)`", "sat"),
        ("(asert true)", "unknown command `asert`", "asert"),
        ("(assert true false)", "expected `(assert formula)`", "(assert true false)"),
        ("(assert (< x y))", "unknown name `y`", "y"),
        ("(assert (= x a))", "expected a term of sort `Int`", "a"),
        ("(assert x)", "expected a term of sort `Bool`", "x"),
        ("(assert (not true true))", "`not` takes 1 argument", "(not true true)"),
        ("(assert (x 1))", "`x` takes 0 arguments", "(x 1)"),
        ("(assert (pto a a))", "the heap is not declared", "(pto a a)"),
        ("(declare-heap (L L)) (assert (pto a x))", "expected a term of sort `L`", "x"),
        ("(declare-const x Bool)", "`x` is already declared", "x"),
        ("(declare-const r Real)", "the sort `Real` is not supported", "Real"),
        (
            "(declare-const r (Array L L))",
            "a sort with parameters or indices is not supported",
            "(Array L L)",
        ),
        ("(assert (< x 1.5))", "a real number or a bit vector is not supported", "1.5"),
        ("(assert\u{a0}true)", "unexpected character U+00A0", "\u{a0}"),
        ("(|assert| true)", "expected a command, such as `(assert ...)`", "(|assert| true)"),
        ("(assert (|let| true))", "unknown name `let`", "|let|"),
        ("(declare-fun ! (Bool) Bool)", "`!` is a reserved word", "!"),
        (
            "(declare-const |\u{7}| Int)",
            "expected a name of printable characters, in UTF-8",
            "|\u{7}|",
        ),
        ("(declare-datatype T ((b (d Int)) (c (|d| Int))))", "`d` is already declared", "|d|"),
        ("(declare-datatype T ((e) (|c| (c T))))", "`c` is already declared", "|c|"),
        (
            "(declare-datatype T ((c (d Int)))) (declare-fun |d| (T) Int)",
            "`d` is already declared",
            "|d|",
        ),
        (
            "(declare-datatype T ((c (d Int) (e Int)))) (assert (match (c 1 2) (((c u |u|) true))))",
            "`u` is bound twice",
            "|u|",
        ),
        (
            "(assert (= (ite sep.emp 1 2) x))",
            "a spatial or quantified formula inside a term is not supported",
            "sep.emp",
        ),
        ("(assert (exists ((b L) (b L)) true))", "`b` is bound twice", "(b L)"),
        ("(push) (pop 2)", "`pop` has no matching `push`", "(pop 2)"),
        ("(push) (declare-const y Int) (pop) (assert (= y 1))", "unknown name `y`", "y"),
        (
            "(define-fun-rec f ((n Int)) Int (f n))",
            "a recursive function whose sort is not `Bool` is not supported",
            "Int",
        ),
        (
            "(define-fun-rec liar ((n Int)) Bool (not (liar n)))",
            "`liar` occurs negatively in a recursive definition, which then has no least fixed point",
            "liar",
        ),
        (
            "(declare-datatype S ((more (rest S))))",
            "`S` has no values: every constructor needs one already",
            "S",
        ),
        (
            "(declare-datatypes ((A 0) (B 0)) (((leaf) (to-b (b B))) ((to-a (back A)))))",
            "mutual recursion between datatypes is not supported",
            "A",
        ),
    ] {
        assert_eq!(
            refused(&format!("{start}{script}")),
            (message.into(), cause.into()),
            "{script}"
        );
    }
}

#[test]
fn nesting_and_expansion_are_limited() {
    let nested =
        |depth| format!("(assert {}true{}) (check-sat)", "(not ".repeat(depth), ")".repeat(depth));
    assert_eq!(run(&nested(9000)).unwrap(), ["sat"]);
    assert_eq!(refused(&nested(200_000)).0, "the input is nested too deeply");

    let chain: String = (0..9000).map(|n| format!("(or (= 0 {n}) ")).collect();
    assert_eq!(
        run(&format!("(assert {chain}false{}) (check-sat)", ")".repeat(9000))).unwrap(),
        ["sat"]
    );

    let long_sum = format!("(declare-const x Int) (assert (= 0 (+{})))", " x".repeat(30_000));
    assert_eq!(refused(&long_sum).0, "the term is nested too deeply");

    let pair = |n| format!("(declare-datatype D{} ((d{n} (left D{n}) (right D{n}))))", n + 1);
    let records = format!("(define-sort D0 () Int) {}", (0..60).map(pair).collect::<String>());
    assert_eq!(
        refused(&records).0,
        "a datatype whose values have thousands of fields is not supported"
    );

    let doubling = "(let ((p (sep p p))) ".repeat(60);
    let script = format!("(assert (let ((p sep.emp)) {doubling}p{}))", ")".repeat(60));
    assert_eq!(refused(&script).0, "the problem is too large once it is expanded");
}

#[test]
fn no_damaged_script_panics() {
    let script = "(declare-sort L 0) (declare-datatypes ((N 0)) (((c (f L) (g Bool)) (d)))) (declare-heap (L N))
        (define-funs-rec ((p ((a L)) Bool)) ((or emp (exists ((n N)) (sep (pto a n) (p (f n)))))))
        (define-fun q ((n N)) Int (match n (((c u v) (ite v 1 (div 4 (- 2)))) (o (abs 3))))) (push 1)
        (assert (let ((m (c (as nil L) true))) (! (wand (p nil) ((_ is d) m)) :named w))) (get-value ((q d)))";
    let spaced = script.replace('(', " ( ").replace(')', " ) ");
    let words: Vec<&str> = spaced.split_whitespace().collect();
    assert!(run(script).is_ok());
    let mut refusals = 0;
    for at in (0..words.len()).filter(|at| !["(", ")"].contains(&words[*at])) {
        for instead in ["", "()", "0", "L", "(a a)"] {
            let damaged = [&words[..at], &[instead], &words[at + 1..]].concat().join(" ");
            refusals += usize::from(run(&damaged).is_err_and(|error| !error.labels.is_empty()));
        }
    }
    assert!(refusals > 300, "{refusals}");
}
