//! Names that hide each other: failed definitions, and imports.

use crate::common::{Sandbox, check, project, repl};

#[test]
fn a_failed_definition_hides_its_name() {
    let script = std::fs::read_to_string(project("tests/faults/failed_definition.dslp")).unwrap();
    let output = check(&script).exits(2).reports("`list` cannot be used");
    assert_eq!(output.statuses(), ["about_list: failed", "about_junk: failed"]);
    assert!(!repl(&script).exits(2).out.contains("proved"));
}

#[test]
fn a_pattern_binds_the_global_of_a_predicate_in_any_group() {
    let script = std::fs::read_to_string(project("tests/faults/pattern_variable.dslp")).unwrap();
    assert_eq!(
        check(&script).exits(0).statuses(),
        ["defined_apart: refuted", "in_a_group: refuted"]
    );
}

#[test]
fn a_call_of_a_failed_procedure_is_never_an_assignment() {
    let script = "fun g(x) := x\nproc f returns r := oops\nproc g(x) returns r := oops\n\
                  theorem a: { true } r := f { r = f } by auto\n\
                  theorem b: { true } r := g(1) { r = 1 } by auto\n";
    assert_eq!(check(script).exits(2).statuses(), ["a: failed", "b: failed"]);
}

#[test]
fn every_kind_of_failed_item_hides_its_names() {
    let library = "pred p(x) := true\npred q(x) := true\nfun f(x) := x\ndata t := a | b(t)\n\
                   program go := skip\ntheorem l: x = x by simp\ntactic done := auto\n";
    for (failed, theorem) in [
        ("pred p(x) := (", "p(x) by auto"),
        ("pred r(x) := oops(x) with q(x) := false", "q(x) by auto"),
        ("pred r(x) := x = = with q(x) := false", "q(x) by auto"),
        ("fun f(x) := oops(x)", "f(x) = x by auto"),
        ("ｆun f(x) := oops(x)", "f(x) = x by auto"),
        ("fun g(x) := oops(x) ｗith f(x) := 0", "f(x) = x by auto"),
        ("fun c := oops(1)", "c = c by auto"),
        ("data t := c(oops)", "forall x: t. x = x by auto"),
        ("data u := a | z(oops)", "a = a by auto"),
        ("data u := y | | z", "z = z by auto"),
        ("program go := oops", "{ emp } go { emp } by auto"),
        ("theorem l: oops(x) by auto", "y = y by apply l"),
        ("theorem l: x = by auto", "y = y by apply l"),
        ("tactic done := oops", "x = x by done"),
        ("pred r := true\npred r := false", "r by auto"),
    ] {
        let (sandbox, theorem) = (Sandbox::new(), format!("theorem use: {theorem}\n"));
        let script = format!("import \"lib.dslp\"\n{failed}\n");
        sandbox.write("lib.dslp", library).write("a.dslp", format!("{script}{theorem}"));
        sandbox.write("b.dslp", &script).write("c.dslp", format!("import \"b.dslp\"\n{theorem}"));
        for file in ["a.dslp", "c.dslp"] {
            let output = sandbox.run(&["check", "--json", file]).exits(2).reports("cannot be used");
            assert_eq!(output.statuses().last().unwrap(), "use: failed", "{failed}");
        }
        let piped = sandbox.repl(script + &theorem).exits(2);
        assert!(!piped.out.contains("proved"), "{failed}");
    }
}

#[test]
fn a_failed_definition_spoils_nothing_else_and_can_be_made_again() {
    let script = "fun n(x) := oops(x)\ntheorem a: n = n by simp\n\
                  fun n(x) := x\ntheorem b: n(1) = 1 by auto\n";
    assert_eq!(check(script).exits(2).statuses(), ["a: proved", "b: proved"]);
    repl(script).exits(2).prints("proved    a").prints("proved    b");
    let thrice = check("pred p := true\n".repeat(3));
    assert_eq!(thrice.err.matches("already defined").count(), 2);
}

#[test]
fn a_name_that_one_import_hides_from_another_gets_a_warning_with_both() {
    let main = project("tests/faults/hidden_by_import/main.dslp");
    for command in [&["check"][..], &["replay"], &[]] {
        let output = Sandbox::new().run(&[command, &[main.to_str().unwrap()]].concat()).exits(0);
        let output = output.reports("warning: `list` is the one of `stdlib/");
        output.reports("mine.dslp:2:6").reports("import \"util.dslp\"");
    }
}

#[test]
fn the_warning_comes_once_and_only_for_a_use() {
    let sandbox = Sandbox::new();
    let library = "pred p(x) := true\ndata t := Nil | Cons(int, t)\nprogram go := skip\n\
                   theorem l: x = x by simp\ntactic done := auto\n";
    sandbox.write("one.dslp", library).write("two.dslp", library);
    sandbox.write("again.dslp", "import \"one.dslp\"");
    let warnings = |second: &str, text: &str| {
        let script = format!("import \"one.dslp\"\nimport \"{second}.dslp\"\n{text}\n");
        let checked = sandbox.write("a.dslp", &script).run(&["check", "a.dslp"]).exits(0);
        assert_eq!(sandbox.repl(script).err.is_empty(), checked.err.is_empty(), "{text}");
        checked.err.matches("warning:").count()
    };
    for used in [
        "theorem a: p(x) -> p(x) by simp\ntheorem b: p(1) by auto",
        "pred q(x) := p(x)",
        "theorem a: forall x: t. x = x by auto",
        "theorem a: [] = [] by auto",
        "theorem a: { emp } go { emp } by auto",
        "theorem a: y = y\nproof\n  apply l\nqed",
        "theorem a: y = y by done",
    ] {
        assert_eq!((warnings("two", used), warnings("again", used)), (1, 0), "{used}");
    }
    for unused in [
        "theorem a: p = l -> l = p by auto",
        "theorem l: forall go. go = go by auto",
        "pred p(x) := emp || x |-> 0 * p(x)\ntheorem a: p(x) -> p(x) by simp",
    ] {
        assert_eq!(warnings("two", unused), 0, "{unused}");
    }
}

#[test]
fn the_verdicts_in_a_cycle_do_not_depend_on_the_other_arguments() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", "import \"b.dslp\"\npred p := true\ntheorem a: q by auto");
    sandbox.write("b.dslp", "import \"a.dslp\"\npred q := true\ntheorem b: p by auto");
    let statuses = |files: &[&str]| sandbox.run(&[&["check", "--json"], files].concat()).statuses();
    let alone = [statuses(&["a.dslp"]), statuses(&["b.dslp"])].concat();
    assert_eq!(statuses(&["a.dslp", "b.dslp"]), alone);
}

#[test]
fn a_product_in_a_chain_is_not_read_as_two_comparisons() {
    check("theorem t: 0 <= i * j < n |- 0 <= i by auto").exits(2).reports("has two readings");
}
