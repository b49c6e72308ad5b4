//! The commands that start with a colon. One table feeds dispatch, `:help` and completion.

use clap::ValueEnum;

use super::shell::Shell;
use crate::session::{Open, Session, Step};
use crate::syntax::{Diagnostic, Span, suggest};
use crate::view::text::{count, shortened};
use crate::view::{ColorChoice, Symbols, Terminal, Text, goals, highlight};

pub type Done = Result<(), Diagnostic>;

/// What completion offers after a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    Nothing,
    Path,
    Words(&'static [&'static str]),
    /// Tactics and commands.
    Topic,
    /// Anything that a script can mention.
    Names,
}

pub struct Command {
    pub name: &'static str,
    pub arguments: &'static str,
    pub help: &'static str,
    pub takes: Takes,
    run: fn(&mut Shell, &Span) -> Done,
}

const fn command(
    name: &'static str,
    arguments: &'static str,
    help: &'static str,
    takes: Takes,
    run: fn(&mut Shell, &Span) -> Done,
) -> Command {
    Command { name, arguments, help, takes, run }
}

const SETTINGS: &[&str] =
    &["unicode", "ascii", "mixed", "width", "color", "auto", "always", "never"];

/// A prefix of a name stands for the first command here that has it.
#[rustfmt::skip]
pub const COMMANDS: &[Command] = {
    use Takes::*;
    &[
        command("help", "[TOPIC]", "explain a tactic or command, or list `tactics`", Topic, |s, a| s.help(a)),
        command("goals", "[full]", "show every goal; with `full`, huge ones whole", Words(&["full"]), |s, a| s.goals(a)),
        command("hint", "", "list the tactics that make progress on this goal", Nothing, |s, _| s.hint()),
        command("undo", "[N]", "take back the last step, or the last N", Nothing, |s, a| s.travel(a, "undo", Session::undo)),
        command("redo", "[N]", "take an undone step again", Nothing, |s, a| s.travel(a, "redo", Session::redo)),
        command("abort", "", "drop the open proof and its statement", Nothing, |s, _| s.abort()),
        command("save", "[FILE.ron]", "save the session; `:save!` replaces any file", Path, |s, a| s.save(a.text(), false)),
        command("load", "FILE", "replace the session by a script or a saved one", Path, |s, a| s.load(a.text())),
        command("export", "FILE.dslp", "write a script; `:export!` replaces any file", Path, |s, a| s.export(a.text(), false)),
        command("print", "[NAME]", "show a definition or theorem, or all steps so far", Names, |s, a| s.print(a)),
        command("search", "NAME | PATTERN", "find lemmas, as in `:search x |-> v`", Names, |s, a| s.search(a)),
        command("run", "[{ P }] [PROGRAM]", "draw each step of a counterexample, or from P", Names, |s, a| s.run(a)),
        command("outline", "[NAME] [latex]", "show a triple's program with its assertions", Names, |s, a| s.outline(a)),
        command("compare", "[STATEMENT]", "show what both calculi make of the goal", Names, |s, a| s.compare(a)),
        command("set", "[SETTING]", "unicode, ascii, mixed, width N|auto, color WHEN", Words(SETTINGS), |s, a| s.set(a)),
        command("pending", "", "list the stored steps that have not run", Nothing, |s, _| s.list_pending()),
        command("continue", "[N]", "run the pending steps, or the next N", Nothing, |s, a| s.proceed(number(a, usize::MAX)?)),
        command("mend", "[STEP]", "replace the first pending step, and run on", Names, |s, a| s.mend(a)),
        command("skip", "[N | proof]", "drop pending steps", Words(&["proof"]), |s, a| {
            s.skip(if a.text() == "proof" { None } else { Some(number(a, 1)?) })
        }),
        command("resume", "[N | list]", "take up the unsaved steps of an earlier session", Words(&["list"]), |s, a| s.resume(a)),
        command("discard", "[N | all]", "forget them", Words(&["all"]), |s, a| s.discard(a)),
        command("quit", "", "leave; so does Ctrl-D", Nothing, |s, _| { s.quit = true; Ok(()) }),
    ]
};

/// The command that a name, a prefix of one or a common synonym stands for.
pub fn find(name: &str) -> Option<&'static Command> {
    let name = match name.trim_end_matches('!') {
        "?" => "help",
        "exit" => "quit",
        "" => return None,
        name => name,
    };
    COMMANDS.iter().find(|command| command.name.starts_with(name))
}

fn number(argument: &Span, default: usize) -> Result<usize, Diagnostic> {
    match argument.text() {
        "" => Ok(default),
        text => text.parse().ok().filter(|n| *n > 0).ok_or_else(|| {
            Diagnostic::new("expected a number of steps").at(argument, "not a positive number")
        }),
    }
}

impl Shell<'_> {
    /// Runs a line that starts with a colon.
    pub(super) fn command(&mut self, line: &Span) -> Done {
        let (name, argument) = super::input::name_and_argument(line);
        let word = name.text().trim_start_matches(':');
        let Some(command) = find(word) else {
            let help = match suggest(word, COMMANDS.iter().map(|command| command.name)) {
                Some(near) => format!("did you mean `:{near}`?"),
                None => "`:help` lists the commands".to_owned(),
            };
            return Err(Diagnostic::new(format!("unknown command `:{word}`"))
                .at(&name, "no such command")
                .help(help));
        };
        if command.arguments.is_empty() && !argument.text().is_empty() {
            let message = format!("`:{}` takes no argument", command.name);
            return Err(Diagnostic::new(message).at(&argument, "unexpected"));
        }
        match (command.name, word.ends_with('!')) {
            ("save", true) => self.save(argument.text(), true),
            ("export", true) => self.export(argument.text(), true),
            _ => (command.run)(self, &argument),
        }
    }

    /// The open proof. When there is none, this says so; that is no error.
    pub(super) fn open_proof(&self) -> Option<&Open> {
        let open = self.session.state().open.as_ref();
        if open.is_none() {
            self.terminal.tell("No proof is open. `theorem name: statement` opens one.");
        }
        open
    }

    fn goals(&self, argument: &Span) -> Done {
        if !matches!(argument.text(), "" | "full") {
            return Err(Diagnostic::new("expected `full`, or nothing").at(argument, "unexpected"));
        }
        if let Some(open) = self.open_proof() {
            self.terminal.show(&goals::all(&open.proof, argument.text() == "full", self.terminal));
        }
        Ok(())
    }

    fn travel(
        &mut self,
        argument: &Span,
        verb: &str,
        go: fn(&mut Session) -> Option<&Step>,
    ) -> Done {
        let most = number(argument, 1)?;
        let steps: Vec<Span> =
            (0..most).map_while(|_| Some(go(&mut self.session)?.span.clone())).collect();
        self.moved();
        match &steps[..] {
            [] => self.terminal.say(format!("nothing to {verb}")),
            [step] => {
                let step = shortened(step.text(), self.terminal.width() - 8);
                self.terminal.say(Text::from(format!("{verb}ne: ")).then(highlight::script(&step)));
            }
            _ => self.terminal.say(format!("{verb}ne: {}", count(steps.len(), "step"))),
        }
        if !steps.is_empty() {
            self.show_goals(verb == "redo");
        }
        Ok(())
    }

    fn abort(&mut self) -> Done {
        if let Some(name) = self.open_proof().map(|open| open.heading.name.clone()) {
            let steps = self.session.abort();
            self.moved();
            self.terminal.tell(format!("dropped `{name}`; `:redo {steps}` brings it back"));
            self.show_goals(false);
        }
        Ok(())
    }

    fn set(&mut self, argument: &Span) -> Done {
        let wrong = |expected: &str| {
            Diagnostic::new(format!("expected {expected}")).at(argument, "not a setting")
        };
        match argument.text().split_whitespace().collect::<Vec<_>>()[..] {
            [] => {}
            ["width", "auto"] => self.terminal.width = None,
            ["width", columns] => {
                let (least, most) = Terminal::WIDTHS.into_inner();
                let columns = columns.parse().ok().filter(|n| Terminal::WIDTHS.contains(n));
                let expected = || wrong(&format!("`auto`, or a width from {least} to {most}"));
                self.terminal.width = Some(columns.ok_or_else(expected)?);
            }
            ["color" | "colour", when] => {
                let choice = ColorChoice::from_str(when, true);
                self.terminal.color = choice.map_err(|_| wrong("`auto`, `always` or `never`"))?;
            }
            ref words => {
                let symbols = match words {
                    ["unicode", "on"] => "unicode",
                    ["unicode", "off"] => "ascii",
                    [name] | ["symbols", name] => name,
                    _ => "",
                };
                self.terminal.symbols = Symbols::from_str(symbols, true)
                    .map_err(|_| wrong("`unicode`, `ascii`, `mixed`, `width N` or `color WHEN`"))?;
            }
        }
        let Terminal { symbols, color, .. } = &self.terminal;
        let settings =
            format!("symbols {symbols:?}, width {}, color {color:?}", self.terminal.width());
        self.terminal.say(settings.to_lowercase());
        self.show_goals(false);
        Ok(())
    }
}
