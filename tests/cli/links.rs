//! Symbolic links, permissions, and files that are reached in two ways.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;

use crate::common::{BINARY, Sandbox};

fn link(sandbox: &Sandbox, name: &str, target: &str) {
    fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
    symlink(target, sandbox.path(name)).unwrap();
}

/// Saves the session of a script, and holds it to its theorems in place and elsewhere.
fn survives_a_move(sandbox: &Sandbox, script: &str) {
    sandbox.run_with(&[script], ":save p/s.ron\n:export p/out.dslp").exits(0);
    let statuses = sandbox.run(&["check", "--json", script]).exits(0).statuses();
    let there = Sandbox::new();
    there.write("q/s.ron", sandbox.read("p/s.ron"));
    there.run_with(&["q/s.ron"], ":save again.ron\n:export out.dslp").exits(0);
    assert_eq!(there.read("again.ron"), sandbox.read("p/s.ron"));
    for (place, file) in
        [(sandbox, "p/s.ron"), (sandbox, "p/out.dslp"), (&there, "q/s.ron"), (&there, "out.dslp")]
    {
        assert_eq!(place.run(&["check", "--json", file]).exits(0).statuses(), statuses, "{file}");
    }
}

#[test]
fn a_link_to_a_script_has_its_own_imports_whatever_else_is_checked() {
    let sandbox = Sandbox::new();
    sandbox.write("A/main.dslp", "import \"defs.dslp\"\ntheorem t: c = 1 by auto");
    sandbox.write("A/defs.dslp", "fun c := 1").write("B/defs.dslp", "fun c := 2");
    link(&sandbox, "B/main.dslp", "../A/main.dslp");
    let statuses = |paths: &[&str]| sandbox.run(&[&["check", "--json"], paths].concat()).statuses();
    assert_eq!(statuses(&["B"]), ["t: refuted"]);
    assert_eq!(statuses(&["A", "B"]), ["t: proved", "t: refuted"]);
    assert_eq!(statuses(&["B", "A"]), ["t: refuted", "t: proved"]);
    sandbox.write("b.dslp", "import \"B/main.dslp\"\ntheorem u: c = 2 by auto");
    assert_eq!(statuses(&["A", "b.dslp"]), ["t: proved", "u: proved"]);
}

#[test]
fn a_file_that_is_reached_in_two_ways_is_one_module_wherever_the_session_goes() {
    for second in ["../p/x.dslp", "../alias/x.dslp", "../far/y.dslp", "ABSOLUTE"] {
        let sandbox = Sandbox::new();
        let second = second.replace("ABSOLUTE", sandbox.path("p/x.dslp").to_str().unwrap());
        sandbox.write("p/x.dslp", "pred r(x)");
        link(&sandbox, "alias", "p");
        link(&sandbox, "far/y.dslp", "../p/x.dslp");
        sandbox.write("p/l.dslp", format!("import \"{second}\"\npred s(x) := r(x)"));
        sandbox.write(
            "p/main.dslp",
            "import \"l.dslp\"\nimport \"x.dslp\"\ntheorem t: s(x) |- r(x) by auto",
        );
        survives_a_move(&sandbox, "p/main.dslp");
    }
}

#[test]
fn two_files_that_are_spelt_alike_are_both_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("p/defs.dslp", "fun mine := 1").write("far/defs.dslp", "fun theirs := 2");
    sandbox.write("far/lib/l.dslp", "import \"../defs.dslp\"");
    link(&sandbox, "p/lib", "../far/lib");
    let theorem = "theorem t: mine + theirs = 3 by auto";
    sandbox.write("p/main.dslp", format!("import \"defs.dslp\"\nimport \"lib/l.dslp\"\n{theorem}"));
    survives_a_move(&sandbox, "p/main.dslp");
}

#[test]
fn links_beside_a_session_do_not_join_its_copies() {
    let sandbox = Sandbox::new();
    sandbox.write("a/x.dslp", "fun one := 1").write("b/x.dslp", "fun two := 2");
    let script = "import \"a/x.dslp\"\nimport \"b/x.dslp\"\ntheorem t: one < two by auto";
    sandbox.repl(format!("{script}\n:save s.ron")).exits(0);
    fs::remove_dir_all(sandbox.path("b")).unwrap();
    link(&sandbox, "b", "a");
    sandbox.run(&["check", "s.ron"]).exits(0);
}

#[test]
fn a_save_follows_a_dangling_link() {
    let sandbox = Sandbox::new();
    link(&sandbox, "s.ron", "kept/next.ron");
    link(&sandbox, "kept/next.ron", "real.ron");
    link(&sandbox, "loop.ron", "loop.ron");
    sandbox.repl("pred p\n:save s.ron").exits(0);
    assert!(sandbox.path("s.ron").is_symlink() && sandbox.read("kept/real.ron").contains("pred p"));
    sandbox.repl("pred p\n:save loop.ron").exits(2).reports("loop");
    assert!(sandbox.path("loop.ron").is_symlink());
}

#[test]
fn a_file_that_only_others_may_write_is_refused() {
    const NOBODY: u32 = 65534;
    let sandbox = Sandbox::new();
    sandbox.write("s.ron", "theirs").write("input", "pred p\n:save! s.ron");
    fs::set_permissions(sandbox.path("s.ron"), Permissions::from_mode(0o464)).unwrap();
    let mut command = sandbox.command(&[]);
    // Root may write anything, so the test then runs as another user.
    if fs::metadata(sandbox.path("s.ron")).unwrap().uid() == 0 {
        let copy = std::process::Command::new("cp").arg(BINARY).arg(sandbox.path("dslp")).status();
        assert!(copy.unwrap().success());
        ["", "s.ron"].iter().for_each(|it| chown(sandbox.path(it), Some(NOBODY), None).unwrap());
        command = std::process::Command::new(sandbox.path("dslp"));
        command.current_dir(sandbox.path("")).uid(NOBODY);
    }
    let output = command.stdin(fs::File::open(sandbox.path("input")).unwrap()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("permission denied"), "{output:?}");
    assert_eq!(sandbox.read("s.ron"), "theirs");
}
