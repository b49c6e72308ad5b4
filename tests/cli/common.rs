//! Runs the binary in a folder of its own, which is also its home.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const BINARY: &str = env!("CARGO_BIN_EXE_dslp");

/// A file of the checkout.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Output {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The whole environment of a process.
    pub fn environment(&self) -> [(&'static str, PathBuf); 3] {
        [("HOME", self.path("")), ("XDG_STATE_HOME", self.path(".state")), ("TERM", "xterm".into())]
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.args(args).current_dir(self.path("")).env_clear().envs(self.environment());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// `dslp ARGS`.
    pub fn run(&self, args: &[&str]) -> Output {
        self.run_with(args, "")
    }

    /// `dslp ARGS`, with piped input.
    pub fn run_with(&self, args: &[&str], input: impl AsRef<[u8]>) -> Output {
        let mut child = self.command(args).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        let output = std::thread::scope(|scope| {
            // The process may leave before it has read everything.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8(bytes).expect("the output is UTF-8");
        let (out, err) = (text(output.stdout), text(output.stderr));
        assert!(!err.contains("internal error"), "{err}");
        Output { code: output.status.code().expect("no signal ended it"), out, err }
    }

    /// Pipes lines to the REPL.
    pub fn repl(&self, input: impl AsRef<[u8]>) -> Output {
        self.run_with(&[], input)
    }
}

/// `dslp check --json` on a script.
pub fn check(script: impl AsRef<[u8]>) -> Output {
    Sandbox::new().write("a.dslp", script).run(&["check", "--json", "a.dslp"])
}

/// Pipes lines to the REPL.
pub fn repl(input: impl AsRef<[u8]>) -> Output {
    Sandbox::new().repl(input)
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}", self.transcript());
        self
    }

    /// Asserts that standard output has this text.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "expected {text:?} in\n{}", self.transcript());
        self
    }

    /// Asserts that standard error has this text, wherever its lines are broken.
    #[track_caller]
    pub fn reports(self, text: &str) -> Self {
        let joined = self.err.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(joined.contains(text), "expected {text:?} in\n{}", self.transcript());
        self
    }

    pub fn json(&self) -> Vec<serde_json::Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// `name: status` for each line of JSON.
    pub fn statuses(&self) -> Vec<String> {
        let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
        let status = |line: &serde_json::Value| text(&line["name"]) + ": " + &text(&line["status"]);
        self.json().iter().map(status).collect()
    }

    /// Everything, for a snapshot.
    pub fn transcript(&self) -> String {
        let Self { code, out, err } = self;
        let err = if err.is_empty() { String::new() } else { format!("--- stderr\n{err}") };
        format!("{out}{err}--- exit {code}")
    }
}
