//! Saving, loading, mending and exporting.

use insta::assert_snapshot;

use crate::common::{Sandbox, project};

const HALF: &str = "theorem t: { y = 1 } x := y { x = 1 }\nwp\n";
const REST: &str = "simp\nqed\n";
const LIB: &str = "import \"base.dslp\"\ntheorem has: cell(x) |- x ~> 1 by auto\n";
const USES_LIB: &str = "import \"my/lib.dslp\"\ntheorem t: cell(x) |- x ~> 1 by apply has\n";

fn with_library() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("my/base.dslp", "pred cell(x) := x |-> 1").write("my/lib.dslp", LIB);
    sandbox
}

#[test]
fn a_proof_saved_halfway_is_finished_in_a_new_process() {
    let sandbox = Sandbox::new();
    sandbox.repl(format!("{HALF}:save s.ron")).exits(1).prints("saved 2 steps");
    assert_snapshot!(sandbox.read("s.ron"));
    assert_eq!(sandbox.run(&["check", "--json", "s.ron"]).exits(1).statuses(), ["t: failed"]);
    sandbox.repl(format!(":load s.ron\n{REST}")).exits(0);
    sandbox.run_with(&["s.ron"], format!(":undo\nwp\n{REST}:save")).exits(0);
    let output = sandbox.run(&["check", "--json", "s.ron"]).exits(0);
    assert_eq!(output.statuses(), ["t: proved"]);
    assert_eq!(output.json()[0]["line"], 4);
    sandbox.run(&["replay", "s.ron"]).exits(0).prints("> wp");
}

#[test]
fn the_reachability_proof_is_typed_saved_and_finished() {
    let script = std::fs::read_to_string(project("scripts/reachability.dslp")).unwrap();
    let lines: Vec<_> = script.lines().collect();
    let position = |word| lines.iter().position(|line| *line == word).unwrap();
    let middle = (position("proof") + position("qed")) / 2;
    let cut = (middle..).find(|at| lines[*at].trim_start().starts_with("//")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.repl(lines[..cut].join("\n") + "\n:save half.ron").exits(1);
    sandbox.run_with(&["half.ron"], lines[cut..].join("\n") + "\n:export whole.dslp").exits(0);
    sandbox.run(&["check", "whole.dslp"]).exits(0).prints("proved");
}

#[test]
fn format_version_1_still_loads() {
    let file = project("tests/fixtures/version-1.ron");
    let output = Sandbox::new().run_with(&[file.to_str().unwrap()], REST.to_owned() + ":skip");
    output.exits(0).prints("loaded 4 steps").prints("proved    copy");
}

#[test]
fn format_version_2_still_loads_and_version_1_needs_no_routes() {
    let text = std::fs::read_to_string(project("tests/fixtures/version-2.ron")).unwrap();
    let old = text[..text.find("routes").unwrap()].replace("version: 2", "version: 1") + ")";
    for session in [&text, &old] {
        let sandbox = Sandbox::new();
        sandbox.write("s.ron", session).run(&["check", "s.ron"]).exits(0).prints("proved    one");
        sandbox.run_with(&["s.ron"], ":save again.ron").exits(0);
        assert_eq!(sandbox.read("again.ron"), text);
    }
}

#[test]
fn the_imports_of_pending_steps_are_carried_too() {
    let here = with_library();
    here.write("a.dslp", format!("theorem a: true by left\n{USES_LIB}"));
    here.run_with(&["a.dslp"], ":save s.ron").exits(1);
    let there = Sandbox::new();
    there.write("s.ron", here.read("s.ron")).run_with(&["s.ron"], ":skip\n:continue").exits(0);
}

#[test]
fn editing_a_session_cannot_forge_a_theorem() {
    let sandbox = Sandbox::new();
    sandbox.repl(format!("{HALF}{REST}:save s.ron")).exits(0);
    sandbox.write("s.ron", sandbox.read("s.ron").replace("x = 1", "x = 2"));
    assert_eq!(sandbox.run(&["check", "--json", "s.ron"]).exits(1).statuses(), ["t: refuted"]);
    assert!(!sandbox.run(&["s.ron"]).exits(1).out.contains("proved"));
    sandbox.write("c.ron", "(version: 1, inputs: [\":save other.ron\"])").run(&["c.ron"]).exits(2);
    assert!(!sandbox.path("other.ron").exists());
}

#[test]
fn a_failed_load_or_save_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("newer.ron", "Session(version: 7, proofs: {\"t\": Some(3)})");
    sandbox.write("cut.ron", "(version: 1, inputs: [\"theorem").write("junk.dslp", "a letter");
    for (command, error) in [
        (":load gone.ron", "cannot read"),
        (":load newer.ron", "newer dslp, in session format version 7"),
        (":load cut.ron", "not a dslp session"),
        (":load junk.dslp", "nothing was loaded"),
        (":save no/such/folder/s.ron", "cannot write"),
        (":save s.dslp", "`:export` writes a script"),
        (":export", "expected the name of a file"),
    ] {
        sandbox.repl(format!("{HALF}{command}\n{REST}")).exits(2).reports(error).prints("proved");
    }
}

#[test]
fn an_unrelated_file_is_replaced_only_on_request() {
    let sandbox = Sandbox::new();
    sandbox.repl("theorem other: x = x by simp\n:save s.ron\n:export s.dslp").exits(0);
    for (command, file) in [(":save", "s.ron"), (":export", "s.dslp")] {
        let before = sandbox.read(file);
        sandbox
            .repl(format!("{HALF}{REST}{command} {file}"))
            .exits(2)
            .reports("not from this session");
        assert_eq!(sandbox.read(file), before);
        sandbox.repl(format!("{HALF}{REST}{command}! {file}\n:undo 4\n{command} {file}")).exits(0);
        assert!(!sandbox.read(file).contains("theorem"));
    }
    sandbox.repl(format!("{HALF}:save more.ron")).exits(1);
    sandbox.repl(format!("{HALF}{REST}:save more.ron")).exits(0);
}

#[cfg(unix)]
#[test]
fn a_save_keeps_links_and_permissions_and_leaves_nothing_behind() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};
    let sandbox = Sandbox::new();
    sandbox.write("real.ron", "");
    symlink("real.ron", sandbox.path("link.ron")).unwrap();
    fs::set_permissions(sandbox.path("real.ron"), fs::Permissions::from_mode(0o640)).unwrap();
    sandbox.repl(format!("{HALF}{REST}:save link.ron")).exits(0);
    assert!(sandbox.path("link.ron").is_symlink() && sandbox.read("real.ron").contains("qed"));
    assert_eq!(fs::metadata(sandbox.path("real.ron")).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}

#[test]
fn a_session_carries_its_imports_to_another_machine() {
    let here = with_library();
    here.repl(format!("{USES_LIB}:save s.ron")).exits(0);
    let there = Sandbox::new();
    there.write("deep/s.ron", here.read("s.ron")).run(&["check", "deep/s.ron"]).exits(0);
    there.run_with(&["deep/s.ron"], ":save again.ron\n:export out.dslp").exits(0);
    assert_eq!(there.read("again.ron"), here.read("s.ron"));
    there.run(&["check", "out.dslp"]).exits(0).prints("1 proved");

    here.write("my/base.dslp", "pred cell(x) := emp");
    here.run(&["s.ron"]).exits(0).reports("`my/base.dslp` on disk is not the copy in use");
}

#[test]
fn an_export_finds_its_imports_from_another_folder() {
    let sandbox = with_library();
    sandbox.write("out/.keep", "").repl(format!("{USES_LIB}:export out/a.dslp")).exits(0);
    assert!(sandbox.read("out/a.dslp").starts_with("import \"../my/lib.dslp\"\n"));
    sandbox.run(&["check", "out/a.dslp"]).exits(0);
}

#[test]
fn an_export_has_comments_and_no_undone_or_failed_step() {
    let sandbox = Sandbox::new();
    let input = format!(
        "pred cell(x) := x |-> 1\n// Copying.\n{HALF}:undo\nleft\nsorry\n:undo\nwp // back\n{REST}\
         theorem u: x = x\nby simp\n:export a.dslp\ntheorem v: x = 1 |- x = 1\n:export b.dslp"
    );
    sandbox.repl(input).prints("The proof of `v` is unfinished, so it ends in `sorry`.");
    sandbox.run(&["check", "a.dslp"]).exits(0);
    assert_snapshot!(sandbox.read("b.dslp"));
    let output = sandbox.run(&["check", "--json", "b.dslp"]);
    assert_eq!(output.statuses(), ["t: proved", "u: proved", "v: admitted"]);
}

#[test]
fn comments_after_the_last_step_are_saved_and_exported() {
    let sandbox = Sandbox::new();
    let script = "theorem t: x = x by simp\n\n// Still to do:\n/* theorem u: false */\n";
    sandbox.write("a.dslp", script);
    sandbox.run_with(&["a.dslp"], ":save a.ron").exits(0);
    sandbox.run_with(&["a.ron"], ":export b.dslp").exits(0);
    assert_eq!(sandbox.read("b.dslp"), script);
}

#[test]
fn an_export_does_not_comment_out_the_script_that_was_loaded() {
    let sandbox = Sandbox::new();
    let script = "theorem a: true\nproof\n  left\nqed\n\ntheorem b: true by simp\n";
    sandbox.write("a.dslp", script);
    sandbox.run_with(&["a.dslp"], ":export a.dslp").reports("3 pending steps as comments");
    assert_eq!(sandbox.read("a.dslp"), script);
    sandbox.run_with(&["a.dslp"], ":mend simp\n:export a.dslp").exits(0);
    assert_eq!(sandbox.read("a.dslp"), script.replace("left", "simp"));
}

#[test]
fn a_step_that_no_longer_checks_is_kept_with_the_rest_and_mended() {
    let sandbox = Sandbox::new();
    sandbox.repl(format!("{HALF}{REST}theorem later: x = x by simp\n:save s.ron")).exits(0);
    sandbox.write("s.ron", sandbox.read("s.ron").replace("\"wp\"", "\"left\""));
    sandbox
        .run_with(&["s.ron"], ":save kept.ron\n:export kept.dslp")
        .exits(1)
        .prints("4 steps pending");
    assert!(sandbox.read("kept.dslp").contains("// theorem later"));
    for mending in [":mend wp", "wp\n:skip\n:continue", "auto\nqed\n:skip proof\n:continue 1"] {
        let output = sandbox.run_with(&["kept.ron"], format!(":pending\n{mending}"));
        output.exits(0).prints("1  left").prints("proved    later");
    }
}
