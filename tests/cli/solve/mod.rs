//! `dslp solve`, on files and in a dialogue.

mod differential;
mod scripts;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use crate::common::{BINARY, Output, Sandbox, project};

/// A process that answers as it is asked.
struct Partner {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Partner {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        Self { child, input, output: BufReader::new(output) }
    }

    /// Sends some text, and waits for a line.
    fn ask(&mut self, text: &str) -> String {
        self.input.write_all(text.as_bytes()).unwrap();
        let mut line = String::new();
        assert!(self.output.read_line(&mut line).unwrap() > 0, "no reply to {text}");
        line.trim_end_matches(['\r', '\n']).to_owned()
    }
}

impl Drop for Partner {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The command that runs a script of this folder, if Python has the module that it needs.
fn python(script: &str, module: &str) -> Option<Command> {
    let import = Command::new("python3").args(["-c", &format!("import {module}")]).output();
    if !import.is_ok_and(|output| output.status.success()) {
        eprintln!("passed over, since Python has no `{module}`");
        return None;
    }
    let mut command = Command::new("python3");
    command.arg(project("tests/cli/solve").join(script));
    Some(command)
}

fn solve(script: impl AsRef<[u8]>) -> Output {
    Sandbox::new().write("a.smt2", script).run(&["solve", "a.smt2"])
}

fn fault(name: &str) -> String {
    fs::read_to_string(project("tests/cli/solve/faults").join(name)).unwrap()
}

#[test]
fn each_file_gives_an_answer_that_its_first_line_expects() {
    let files = fs::read_dir(project("tests/cli/solve/faults")).unwrap();
    let scripts = files.map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap());
    let scripts: Vec<String> = scripts.collect();
    assert!(scripts.len() > 10);
    for script in scripts {
        let expected = script.lines().next().unwrap().strip_prefix("; expect: ").unwrap();
        for output in [solve(&script), Sandbox::new().run_with(&["solve", "-"], &script)] {
            let answer = if output.code == 2 { Some("error") } else { output.out.lines().next() };
            assert!(expected.split(" | ").any(|it| Some(it) == answer), "{script}{output:?}");
        }
    }
}

#[test]
fn an_answer_that_needs_infinite_locations_has_a_warning() {
    let output = solve(fault("finite_locations.smt2")).exits(0);
    assert_eq!(output.out, "unsat\n");
    output.reports("warning: the answer assumes that there are infinitely many locations");
}

#[test]
fn a_model_reads_back_and_holds() {
    let script = fault("model_captures_a_name.smt2");
    let model = solve(&script).exits(0).out;
    let definition = model.lines().find(|line| line.contains("define-fun")).unwrap();
    let read_back = script.replace("(declare-fun f (E) Int)", definition);
    assert_eq!(solve(read_back).exits(0).out, "sat\n(\n)\n");
}

#[test]
fn a_value_is_given_without_the_comments_in_its_term() {
    assert_eq!(solve(fault("comment_in_get_value.smt2")).exits(0).out, "sat\n(((+ x 1) 3))\n");
}

#[test]
fn a_program_gets_names_back_exactly() {
    let script = "(declare-const |a\tb\r\n| Int) (assert (= |a\tb\r\n| 1)) (check-sat) (get-model)";
    solve(script).exits(0).prints("(define-fun |a\tb\r\n| () Int 1)\n");
}

#[test]
fn names_in_different_encodings_stay_apart() {
    let script = b"(declare-const \xe9 Int) (declare-const \xc3\xa9 Int)
        (assert (distinct \xe9 \xc3\xa9)) (check-sat)";
    assert_eq!(solve(script).exits(0).out, "sat\n");
    let wide = "\u{feff}; \u{2028}(assert false)\n(check-sat)".encode_utf16();
    assert_eq!(solve(wide.flat_map(u16::to_le_bytes).collect::<Vec<_>>()).exits(0).out, "sat\n");
}

#[test]
fn a_reply_comes_with_the_last_parenthesis_of_its_command() {
    let sandbox = Sandbox::new();
    let mut dslp = Partner::start(&mut sandbox.command(&["solve", "-"]));
    assert_eq!(dslp.ask("(set-option :print-success true)"), "success");
    assert!(dslp.ask("(assert nonsense)").starts_with("(error \"line 1: unknown name"));
    assert_eq!(dslp.ask("(check-sat)"), "sat");
    assert_eq!(dslp.ask("(exit)"), "success");
    assert_eq!(dslp.child.wait().unwrap().code(), Some(2));
}

#[test]
fn pysmt_can_use_it_as_its_solver() {
    let Some(mut client) = python("client.py", "pysmt") else { return };
    let output = client.args([BINARY, "solve", "-"]).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    let expected = ["True", "False", "False", "True", "True", "5 -4 False"];
    assert!(printed.lines().eq(expected), "{printed}{}", String::from_utf8_lossy(&output.stderr));
}
