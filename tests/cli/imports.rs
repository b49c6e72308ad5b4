//! Imports of the library and of the user's files.

use crate::common::{Sandbox, check, project};

const CELL: &str = "pred cell(x) := x |-> 1\ntheorem has: cell(x) |- x ~> 1 by auto\n";
const USE: &str = "theorem t: cell(x) |- x ~> 1 by apply has\n";

#[test]
fn every_file_of_the_library_is_built_in() {
    let names = std::fs::read_dir(project("stdlib")).unwrap().map(|entry| entry.unwrap().path());
    let scripts = names.filter(|path| path.extension().is_some_and(|it| it == "dslp"));
    let imports: String =
        scripts.map(|path| format!("import {}\n", path.file_stem().unwrap().display())).collect();
    assert!(imports.contains("import lists\n"));
    assert_eq!(check(imports.repeat(2)).exits(0).out, "");
    check("import lsits").exits(2).reports("did you mean `lists`?");
}

#[test]
fn paths_are_relative_to_the_importer_and_a_diamond_shares_its_symbols() {
    let sandbox = Sandbox::new();
    sandbox.write("lib/base.dslp", CELL);
    sandbox.write("lib/left.dslp", "import \"base.dslp\"\ntheorem l: x |-> 1 |- cell(x) by auto");
    sandbox.write("right.dslp", "import \"./lib/../lib/base.dslp\"");
    let main = format!("import \"../lib/left.dslp\"\nimport \"../right.dslp\"\n{USE}");
    let main = main + "theorem u: x |-> 1 |- cell(x) by apply l";
    let output = sandbox.write("src/a.dslp", main).run(&["check", "--json", "src/a.dslp"]);
    assert_eq!(output.exits(0).statuses(), ["t: proved", "u: proved"]);
}

#[test]
fn a_local_definition_hides_an_imported_one_and_is_another_symbol() {
    let sandbox = Sandbox::new();
    sandbox.write("lib.dslp", CELL);
    sandbox.write("a.dslp", format!("import \"lib.dslp\"\npred cell(x) := true\n{USE}"));
    assert_eq!(sandbox.run(&["check", "--json", "a.dslp"]).exits(1).statuses(), ["t: refuted"]);
    let hiding = "import \"lib.dslp\"\ntheorem has: cell(x) |- x ~> 1 by sorry\n";
    let output =
        sandbox.write("a.dslp", format!("{hiding}{USE}")).run(&["check", "--json", "a.dslp"]);
    assert_eq!(output.statuses(), ["has: admitted", "t: admitted"]);
}

#[test]
fn trouble_in_an_imported_file_is_never_hidden() {
    for (proof, status) in [("sorry", "t: admitted"), ("left", "t: failed")] {
        let sandbox = Sandbox::new();
        sandbox.write("lib.dslp", CELL.replace("auto", proof));
        sandbox.write("uses.dslp", format!("import \"lib.dslp\"\n{USE}"));
        let output = sandbox.run(&["check", "--json", "uses.dslp"]).exits(1).reports("lib.dslp:2");
        assert_eq!(output.statuses(), [status]);
        sandbox.write("idle.dslp", "import \"lib.dslp\"").run(&["check", "idle.dslp"]).exits(1);
        sandbox.repl("import \"lib.dslp\"").exits(1).reports("lib.dslp:2");
    }
    let sandbox = Sandbox::new();
    sandbox.write("lib.dslp", "pred p( :=").write("a.dslp", "import \"lib.dslp\"");
    sandbox.run(&["check", "a.dslp"]).exits(2).reports("lib.dslp:1");
    sandbox.repl("import \"lib.dslp\"").exits(2).reports("lib.dslp:1");
    sandbox.repl("import \"gone.dslp\"").exits(2).reports("cannot read `gone.dslp`");
}

#[test]
fn a_cycle_is_an_error_that_names_its_files() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", "import \"b.dslp\"").write("b.dslp", "import \"./a.dslp\"");
    sandbox.run(&["check", "a.dslp"]).exits(2).reports("a.dslp imports b.dslp imports a.dslp");
    sandbox.run(&["a.dslp"]).exits(2).reports("cycle");
    sandbox
        .write("c.dslp", "import \"c.dslp\"")
        .run(&["replay", "c.dslp"])
        .exits(2)
        .reports("cycle");
}

#[test]
fn an_import_after_undo_reads_the_file_again() {
    let sandbox = Sandbox::new();
    sandbox.write("lib.dslp", CELL);
    let input = format!("import \"lib.dslp\"\n:undo\n{USE}");
    sandbox.repl(input).exits(2).reports("cell");
}

#[test]
fn an_unknown_name_of_the_library_names_its_module() {
    crate::common::check("theorem t: list_of(x, xs) by auto").exits(2).reports("`import contents`");
    crate::common::check("theorem t: Node(l, 1, r) = t by auto").exits(2).reports("`import trees`");
    crate::common::check("theorem t: emp by apply star_or").exits(1).reports("`import separation`");
}
