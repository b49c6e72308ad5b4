//! The interactive parts, through a pseudo-terminal of 80 columns.

use std::io::{Read, Write};
use std::process::Child;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use pty_process::blocking::{Command, Pty};

use crate::common::{BINARY, Sandbox};

const STATEMENT: &str = "theorem t: { y = 1 } x := y { x = 1 }";
/// Only a test that is failing waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

struct Terminal {
    child: Child,
    pty: Arc<Pty>,
    output: Receiver<Vec<u8>>,
    screen: vt100::Parser,
    /// Everything received, escape sequences included.
    raw: Vec<u8>,
}

impl Terminal {
    fn open(sandbox: &Sandbox, args: &[&str], env: &[(&str, &str)]) -> Self {
        Self::spawn(sandbox, Command::new(BINARY).args(args), env)
    }

    fn spawn(sandbox: &Sandbox, command: Command, env: &[(&str, &str)]) -> Self {
        let (pty, pts) = pty_process::blocking::open().unwrap();
        pty.resize(pty_process::Size::new(200, 80)).unwrap();
        let command = command.current_dir(sandbox.path("")).env_clear();
        let child =
            command.envs(sandbox.environment()).envs(env.iter().copied()).spawn(pts).unwrap();
        let (pty, (sender, output)) = (Arc::new(pty), mpsc::channel());
        let reader = pty.clone();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = (&*reader).read(&mut buffer) {
                let _ = sender.send(buffer[..length].to_vec());
            }
        });
        let screen = vt100::Parser::new(200.try_into().unwrap(), 80.try_into().unwrap(), 0);
        Self { child, pty, output, screen, raw: Vec::new() }
    }

    fn repl(sandbox: &Sandbox) -> Self {
        let mut terminal = Self::open(sandbox, &[], &[]);
        terminal.ends_with("dslp>");
        terminal
    }

    fn text(&self) -> String {
        self.screen.screen().contents().trim_end().to_owned()
    }

    #[track_caller]
    fn wait(&mut self, what: &str, holds: impl Fn(&str) -> bool) -> &mut Self {
        while !holds(&self.text()) {
            let Ok(bytes) = self.output.recv_timeout(PATIENCE) else {
                panic!("expected {what:?} on the screen:\n{}", self.text());
            };
            self.screen.process(&bytes);
            self.raw.extend(bytes);
        }
        self
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        self.wait(text, |screen| screen.contains(text))
    }

    #[track_caller]
    fn ends_with(&mut self, text: &str) -> &mut Self {
        self.wait(text, |screen| screen.ends_with(text))
    }

    fn keys(&mut self, keys: &str) -> &mut Self {
        (&*self.pty).write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Types a line, and waits for a new prompt.
    #[track_caller]
    fn enter(&mut self, line: &str, prompt: &str) -> &mut Self {
        let rows = self.text().lines().count();
        self.keys(line).keys("\r");
        self.wait(prompt, |screen| {
            screen.lines().count() > rows && screen.ends_with(&format!("\n{prompt}"))
        })
    }

    fn exit_code(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }

    fn has_color(&self) -> bool {
        let screen = self.screen.screen();
        let cells =
            (0..40).flat_map(|row| (0..80).filter_map(move |column| screen.cell(row, column)));
        cells.into_iter().any(|cell| cell.fgcolor() != vt100::Color::Default)
    }
}

impl Drop for Terminal {
    /// As `kill -9` does.
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn a_proof_is_typed_over_several_lines() {
    let mut terminal = Terminal::repl(&Sandbox::new());
    terminal
        .keys("theorem t: { y = 1 }\r")
        .shows("incomplete")
        .keys("x := y\r")
        .enter("{ x = 1 }", "t>");
    terminal.enter("wq", "t>").enter("wp", "t>").enter("simp", "t>").enter("qed", "dslp>");
    terminal.enter("theorem u: x = 1", "u>").enter("-> x = 1", "u>").enter("by left", "u>");
    terminal.enter("by simp", "dslp>");
    insta::assert_snapshot!(terminal.text().replace(env!("CARGO_PKG_VERSION"), "VERSION"));
    assert_eq!(terminal.keys("\x04").exit_code(), Some(0));
}

#[test]
fn a_comment_typed_by_itself_is_kept_with_the_next_step() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::repl(&sandbox);
    terminal.enter("// Reflexivity.", "dslp>").enter("theorem t: x = x by simp", "dslp>");
    terminal.enter(":export t.dslp", "dslp>");
    assert_eq!(sandbox.read("t.dslp"), "// Reflexivity.\ntheorem t: x = x by simp\n");
}

#[test]
fn a_function_is_typed_an_arm_a_line() {
    let mut terminal = Terminal::repl(&Sandbox::new());
    terminal.enter("data nat := zero | next(nat)", "dslp>");
    terminal.keys("fun size(n) := match n with\r| zero => 0\r| next(m) => 1 + size(m)\r\r");
    assert!(!terminal.shows("defined size").text().contains("error"), "{}", terminal.text());
}

#[test]
fn a_false_theorem_can_be_stated_again() {
    let mut terminal = Terminal::repl(&Sandbox::new());
    terminal.enter("theorem t: x = 1 by auto", "t>").shows("the theorem is false");
    terminal.enter("theorem t: x = x by auto", "dslp>").shows("proved    t");
}

#[test]
fn a_pasted_proof_works_with_and_without_bracketing() {
    let script = format!("{STATEMENT}\rproof\r\twp\r\tsimp\rqed\rtheorem u: x = x\r\tby simp\r");
    for (start, end) in [("\x1b[200~", "\x1b[201~\r"), ("", "")] {
        let mut terminal = Terminal::repl(&Sandbox::new());
        terminal.keys(&format!("{start}{script}{end}")).shows("proved    t").shows("proved    u");
        assert!(!terminal.text().contains("error"), "{}", terminal.text());
    }
}

#[test]
fn the_rest_of_a_paste_waits_for_a_failed_step_to_be_mended() {
    let mut terminal = Terminal::repl(&Sandbox::new());
    terminal.enter(&format!("\x1b[200~{STATEMENT}\rleft\rsimp\rqed\x1b[201~"), "t>");
    terminal.shows("3 steps pending").keys(":mend\r").ends_with("mend> left");
    terminal.enter("\x15wp", "dslp>").shows("proved    t");
}

#[test]
fn tab_completes() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::repl(sandbox.write("my proofs/first.dslp", ""));
    terminal.enter("theorem trivially: x = x by simp", "dslp>");
    terminal.enter("theorem t: x = 1 -> x = 1", "t>").enter("intro premise", "t>");
    for (typed, completed) in [
        ("conseq", "consequence"),
        ("apply triv", "apply trivially"),
        ("apply prem", "apply premise"),
        (":exp", ":export"),
        (":help conseq", ":help consequence"),
        (":load my", ":load my\\ proofs/"),
        ("import \"my proofs/f", "import \"my proofs/first.dslp"),
        ("import lis", "import lists"),
        ("frame x \\mapsto", "frame x ↦"),
    ] {
        terminal.keys(typed).keys("\t").ends_with(&format!("t> {completed}"));
        terminal.keys("\x15").ends_with("\nt>");
    }
}

#[test]
fn history_lasts() {
    let sandbox = Sandbox::new();
    Terminal::repl(&sandbox).enter(STATEMENT, "t>");
    Terminal::repl(&sandbox).keys("\x1b[A").ends_with(STATEMENT);
}

#[test]
fn colour_follows_the_terminal_and_the_settings() {
    let colored = |args: &[&str], env: &[(&str, &str)]| {
        let mut terminal = Terminal::open(&Sandbox::new(), args, env);
        terminal.ends_with("dslp>").keys(STATEMENT).ends_with(STATEMENT);
        let while_typing = terminal.has_color();
        terminal.enter("", "t>").enter("nonsense", "t>");
        assert_eq!(terminal.has_color(), while_typing);
        while_typing
    };
    assert!(colored(&[], &[]));
    assert!(!colored(&[], &[("NO_COLOR", "1")]));
    assert!(!colored(&["--color", "never"], &[]));
    assert!(colored(&["--color", "always"], &[("NO_COLOR", "1")]));
}

#[test]
fn ctrl_c_stops_the_work_and_keeps_the_proof() {
    let sandbox = Sandbox::new();
    // No run ends here, and each takes a whole budget to be given up.
    let slow = "refute r: { n > 0 } while n != 1 do if n % 2 = 0 then n := n / 2 else n := 3 * n + 1 fi od { n = 1 }\n";
    sandbox.write("slow.dslp", slow.repeat(2000));
    let mut terminal = Terminal::repl(&sandbox);
    terminal.enter(STATEMENT, "t>").enter("wp", "t>");
    terminal.keys("half a line").ends_with("half a line").keys("\x03").ends_with("\nt>");
    terminal.keys("import \"slow.dslp\"\r");
    // The editor has let go of the terminal once it has turned bracketed paste off.
    while terminal.screen.screen().bracketed_paste() {
        terminal.screen.process(&terminal.output.recv_timeout(PATIENCE).unwrap());
    }
    terminal.keys("\x03").shows("interrupted").ends_with("\nt>");
    terminal.enter("simp", "t>").enter("qed", "dslp>").shows("proved    t");
}

#[test]
fn a_killed_session_is_offered_and_a_running_one_is_left_alone() {
    let sandbox = Sandbox::new();
    let mut first = Terminal::repl(&sandbox);
    first.enter(STATEMENT, "t>").enter("sorry", "t>").enter(":undo", "t>").enter("wp", "t>");
    let mut second = Terminal::repl(&sandbox);
    assert!(!second.text().contains(":resume"));
    second.enter("theorem other: x = x", "other>").enter(":save other.ron", "other>");
    drop((first, second));

    let mut third = Terminal::repl(&sandbox);
    third.shows("cut short with 2 unsaved steps").shows(STATEMENT);
    third.enter(":resume", "t>").enter("simp", "t>");
    drop(third);
    let mut fourth = Terminal::repl(&sandbox);
    fourth.enter(":resume", "t>").enter("qed", "dslp>").shows("proved    t");
    drop(fourth);
    Terminal::repl(&sandbox).enter(":discard", "dslp>");
    assert!(!Terminal::repl(&sandbox).text().contains(":resume"));
}

#[test]
fn steps_that_quit_or_load_left_unsaved_can_be_resumed() {
    let sandbox = Sandbox::new();
    let mut first = Terminal::repl(sandbox.write("a.dslp", "theorem a: x = x"));
    first.enter(STATEMENT, "t>").enter(":load a.dslp", "a>").enter(":resume", "t>");
    assert_eq!(first.keys(":quit\r").shows("next time").exit_code(), Some(0));
    Terminal::repl(&sandbox).shows("left with 1 unsaved step").enter(":resume", "t>");
}

#[test]
fn the_unsaved_steps_of_several_sessions_are_all_kept_in_private() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::new();
    sandbox.write(".state/dslp/history", "");
    let mut all = ["a", "b", "c"].map(|name| (name, Terminal::repl(&sandbox)));
    for (name, terminal) in &mut all {
        terminal.enter(&format!("theorem {name}: emp"), &format!("{name}>"));
        assert_eq!(terminal.keys(":quit\r").shows("are kept").exit_code(), Some(0));
    }
    let mut next = Terminal::repl(&sandbox);
    next.shows("3 earlier sessions").shows("theorem a").shows("theorem b").shows("theorem c");
    next.enter(":resume 3", "a>").enter(":resume 2", "b>").enter(":resume 1", "c>");
    next.enter(":discard all", "c>").shows("discarded 2 earlier sessions");
    for folder in [".state/dslp", ".state/dslp/journals"] {
        let mode = sandbox.path(folder).metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o700, "{folder}");
    }
}

#[test]
fn the_state_folder_is_not_the_one_of_windows() {
    let sandbox = Sandbox::new();
    let windows = sandbox.path("windows");
    let env = [("XDG_STATE_HOME", ""), ("LOCALAPPDATA", windows.to_str().unwrap())];
    Terminal::open(&sandbox, &[], &env).ends_with("dslp>").enter(STATEMENT, "t>");
    assert!(!windows.exists() && sandbox.path(".local/state/dslp/journals").exists());
}

#[test]
fn a_failed_definition_hides_an_imported_name_until_it_is_made_again() {
    let mut terminal = Terminal::repl(&Sandbox::new());
    terminal.enter("import lists", "dslp>").enter("pred list(x) := oops(x)", "dslp>");
    terminal.enter("theorem t: emp |- list(nil) by auto", "dslp>").shows("cannot be used");
    terminal.enter("pred list(x) := emp", "dslp>");
    terminal.enter("theorem t: emp |- list(1) by auto", "dslp>").shows("proved    t");
}

#[test]
fn a_signal_leaves_the_terminal_as_it_was() {
    use rustix::process::{Pid, Signal, kill_process};
    use rustix::termios::{LocalModes, tcgetattr};
    for (args, ready) in [(&[][..], "dslp>"), (&["replay", "--step", "reachability"], "q: quit")] {
        let mut terminal = Terminal::open(&Sandbox::new(), args, &[]);
        let pty = terminal.ends_with(ready).pty.clone();
        let is_raw = || !tcgetattr(&*pty).unwrap().local_modes.contains(LocalModes::ICANON);
        while !is_raw() {
            std::thread::yield_now();
        }
        kill_process(Pid::from_child(&terminal.child), Signal::TERM).unwrap();
        assert_eq!(terminal.exit_code(), None);
        assert!(!is_raw());
        terminal.output.iter().for_each(|bytes| terminal.screen.process(&bytes));
        assert!(!terminal.screen.screen().bracketed_paste());
    }
}

#[test]
fn redirected_output_has_only_the_results() {
    for kind in ["xterm", "dumb"] {
        let sandbox = Sandbox::new();
        let file = std::fs::File::create(sandbox.path("log")).unwrap();
        let command = Command::new(BINARY).stdout(file);
        let mut terminal = Terminal::spawn(&sandbox, command, &[("TERM", kind)]);
        terminal.ends_with("dslp>").enter("theorem t: x = x by simp", "dslp>");
        terminal.enter(":undo", "dslp>");
        assert_eq!(terminal.keys("\x04").exit_code(), Some(0));
        assert_eq!(sandbox.read("log"), "proved    t\nundone: theorem t: x = x by simp\n");
    }
}

#[test]
fn replay_steps_forward_back_and_into_the_repl() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", format!("{STATEMENT}\nproof\n  wp\n  simp\nqed"));
    let mut terminal = Terminal::open(&sandbox, &["replay", "--step", "a.dslp"], &[]);
    assert!(!terminal.shows("[1/4]").text().contains("> wp"));
    terminal.keys(" ").shows("[2/4]").keys(" ").shows("[3/4]").shows("> simp");
    terminal.keys("b").shows("[2/4]").keys("r").ends_with("\nt>").shows("pending, from: simp");
    terminal.enter("auto", "t>").enter("qed", "dslp>").shows("proved    t");
    assert_eq!(terminal.keys("\x04").exit_code(), Some(0));
}

#[test]
fn check_shows_progress_and_wipes_it() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", "theorem t: x = x by simp");
    let mut terminal = Terminal::open(&sandbox, &["check", "a.dslp"], &[]);
    assert_eq!(terminal.shows("ok: 1 proved").text(), "proved    t\nok: 1 proved");
    assert!(String::from_utf8_lossy(&terminal.raw).contains("[1/1] t"));
}
