//! The REPL at a terminal: line editing, history and Ctrl-C.

use std::borrow::Cow;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fs, io, process};

use rustyline::completion::{Completer, Pair};
use rustyline::config::Configurer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Behavior, ColorMode, CompletionType, Config, Editor};

use super::complete::complete;
use super::input;
use super::shell::Shell;
use crate::session::{self, Grade, Kind, State, files};
use crate::syntax::{Diagnostic, Item, ItemKind, Source, Span, clean};
use crate::view::text::{harmless, is_dangerous, paint, shortened};
use crate::view::{Style, Text, highlight};

/// A tactic that has ignored Ctrl-C for this long is stuck, and a second Ctrl-C ends the process.
const PATIENCE: Duration = Duration::from_secs(3);
/// Highlighting runs at every key, so it is left out for a longer entry.
const LONGEST_HIGHLIGHTED: usize = 20_000;

/// What the editor knows of the session.
struct Helper(State);

/// Prints the banner, and makes Ctrl-C stop the running tactic and not the process.
pub fn greet(shell: &Shell) {
    let title = Text::styled(Style::Strong, concat!("dslp ", env!("CARGO_PKG_VERSION")));
    if io::stdout().is_terminal() {
        let advice = ": Dynamic Separation Logic. Type :help for help, :quit to leave.";
        shell.terminal.say(title.plain(advice));
    }
    super::restore_terminal_on_exit();
    let (interrupt, mut raised_at) = (shell.interrupt.clone(), Instant::now());
    // Without the handler Ctrl-C ends the process, and the journal still has every step.
    let _ = ctrlc::set_handler(move || {
        if !interrupt.is_raised() {
            raised_at = Instant::now();
            // The report of the interruption then covers the `^C` that the terminal echoed.
            let _ = io::stderr().write_all(b"\r");
            interrupt.raise();
        } else if raised_at.elapsed() > PATIENCE {
            process::exit(130);
        }
    });
}

pub fn run(shell: &mut Shell) -> Grade {
    match edit(shell) {
        Ok(()) => {
            shell.shelve(" next time");
            Grade::Pass
        }
        // The terminal has gone, so the journal stays to be offered.
        Err(error) => {
            shell.terminal.error(&Diagnostic::new(format!("cannot read the terminal: {error}")));
            Grade::BadInput
        }
    }
}

fn edit(shell: &mut Shell) -> rustyline::Result<()> {
    let config = Config::builder().max_history_size(2000)?.completion_type(CompletionType::List);
    // Prompts and editing stay out of output that is redirected.
    let is_redirected = !io::stdout().is_terminal();
    let behavior = if is_redirected { Behavior::PreferTerm } else { Behavior::Stdio };
    let config = config.completion_show_all_if_ambiguous(true).behavior(behavior).build();
    let is_plain = is_redirected && !has_editable_terminal();
    let mut editor: Editor<Helper, FileHistory> = Editor::with_config(config)?;
    let history = history_file();
    // The REPL works without a history.
    history.iter().for_each(|path| drop(editor.load_history(path)));
    let mut offered = shell.offer_to_resume();
    while !shell.has_quit() {
        editor.set_helper(Some(Helper(shell.session.state().clone())));
        editor.set_color_mode(match shell.terminal.colors(&io::stdin()) {
            true => ColorMode::Forced,
            false => ColorMode::Disabled,
        });
        let draft = shell.draft.take();
        let prompt = match (&draft, &shell.session.state().open) {
            (Some(_), _) => "mend> ".to_owned(),
            (None, Some(open)) => format!("{}> ", harmless(&shortened(&open.heading.name, 20))),
            (None, None) => "dslp> ".to_owned(),
        };
        let prompt = (prompt.as_str(), &paint(Style::Strong, &prompt));
        let initial = harmless(draft.as_deref().unwrap_or_default());
        // Once the editor lets go of the terminal, Ctrl-C is meant for the work on this entry.
        shell.interrupt.reset();
        let entry = match is_plain {
            true => read_plain(prompt.0).inspect(|_| shell.interrupt.reset()),
            false => editor.readline_with_initial(&prompt, (&initial, "")),
        };
        let entry = match entry {
            Ok(entry) => entry,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                shell.terminal.error(&Diagnostic::new("the terminal sent text that is not UTF-8"));
                continue;
            }
            Err(error) => return Err(error),
        };
        if !entry.trim().is_empty() && editor.add_history_entry(harmless(entry.trim_end()))? {
            history.iter().for_each(|path| drop(editor.append_history(path)));
        }
        let entry = match entry.trim() {
            "y" | "yes" if offered => ":resume",
            "n" | "no" if offered => "",
            _ => &entry,
        };
        offered = false;
        let text = Span::whole(&Source::new("<input>", clean(entry)));
        if draft.is_none() || input::is_command(entry) {
            shell.enter(&text);
        } else if !entry.trim().is_empty() {
            shell.mend(&text).unwrap_or_else(|error| shell.terminal.error(&error));
            shell.keep_journal();
        }
    }
    Ok(())
}

/// Whether the editor can reach the terminal by itself. If not, it writes to standard output.
fn has_editable_terminal() -> bool {
    let name = std::env::var("TERM").unwrap_or_default().to_lowercase();
    !matches!(&*name, "dumb" | "emacs" | "cons25")
        && (!cfg!(unix) || fs::File::open("/dev/tty").is_ok())
}

/// Reads an entry with no editing but the terminal's own.
fn read_plain(prompt: &str) -> rustyline::Result<String> {
    io::stderr().write_all(prompt.as_bytes())?;
    let mut entry = String::new();
    while entry.strip_suffix('\n').is_none_or(|typed| !submits(typed)) {
        if io::stdin().read_line(&mut entry)? == 0 {
            return Err(ReadlineError::Eof);
        }
    }
    Ok(entry)
}

/// Whether Enter ends this entry.
fn submits(entry: &str) -> bool {
    match progress(entry) {
        Progress::Whole => true,
        Progress::Extensible => entry.ends_with('\n'),
        Progress::Incomplete => entry.ends_with("\n\n"),
    }
}

fn history_file() -> Option<PathBuf> {
    let folder = files::state_folder()?;
    files::make_private(&folder).ok()?;
    Some(folder.join("history"))
}

impl rustyline::Helper for Helper {}

impl rustyline::hint::Hinter for Helper {
    type Hint = Advice;

    fn hint(&self, entry: &str, at: usize, _: &rustyline::Context) -> Option<Advice> {
        if at < entry.len() || !entry.ends_with('\n') {
            return None;
        }
        match progress(entry) {
            Progress::Whole => None,
            Progress::Extensible => Some(Advice("  (add an arm, or press Enter)")),
            Progress::Incomplete => {
                Some(Advice("  (the step is incomplete: go on, or press Ctrl-C)"))
            }
        }
    }
}

/// A remark after the cursor. Unlike an ordinary hint, it cannot be inserted.
struct Advice(&'static str);

impl rustyline::hint::Hint for Advice {
    fn display(&self) -> &str {
        self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

/// How far the last step of an entry has come.
enum Progress {
    Whole,
    /// A definition that ends in a `match`, which may get more arms.
    Extensible,
    Incomplete,
}

fn progress(entry: &str) -> Progress {
    let whole = Span::whole(&Source::new("", clean(entry)));
    if input::is_complete(&whole) {
        return Progress::Whole;
    }
    match session::split(&whole).pop().map(|step| step.kind) {
        Some(Kind::Definition(Item { kind: ItemKind::Definition(_), .. })) => Progress::Extensible,
        _ => Progress::Incomplete,
    }
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let (start, mut candidates) = complete(line.get(..at).unwrap_or(line), &self.0);
        candidates.retain(|pair| !pair.replacement.contains(is_dangerous));
        Ok((start, candidates))
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if line.len() > LONGEST_HIGHLIGHTED {
            return line.into();
        }
        // Tabs must stay as they are, since the editor has measured them.
        let pieces = highlight::script_pieces(line).into_iter();
        pieces
            .map(|(style, piece)| {
                paint(style, &piece.replace(|c| c != '\t' && is_dangerous(c), ""))
            })
            .collect()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        paint(Style::Faint, hint).into()
    }

    fn highlight_char(&self, line: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor && line.len() <= LONGEST_HIGHLIGHTED
    }
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let submits = submits(context.input());
        Ok(if submits { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}
