//! A dialogue with a client: each command is answered as it arrives, and an error ends nothing.

use std::io::{self, BufRead};
use std::sync::Arc;
use std::time::Duration;

use typed_arena::Arena;

use super::commands::{Action, Result, Script};
use super::options::Options;
use super::problem::Answer;
use super::reader::{self, Kind, Sexp};
use super::{Output, Solver, printable};
use crate::budget::Interrupt;
use crate::syntax::{Diagnostic, Source, limits};
use crate::view::text::shortened;

/// How much of its cause an error quotes, and how long the whole of it may be.
const LONGEST_CAUSE: usize = 60;
const LONGEST_ERROR: usize = 800;

/// Answers the commands of `input` until it ends, one is `(exit)`, or `output` returns false.
/// The result is how many were answered with an error.
pub fn converse(
    input: impl BufRead,
    interrupt: &Interrupt,
    timeout: Option<Duration>,
    output: &mut dyn FnMut(Output) -> bool,
) -> Result<usize> {
    // Definitions refer to their text, so all of it is kept.
    let (sources, commands) = (Arena::new(), Arena::new());
    let mut dialogue = Dialogue {
        script: Script::new()?,
        solver: Solver { interrupt, timeout, last: None },
        options: Options::default(),
        has_ended: false,
    };
    let (mut incoming, mut errors) = (Incoming { bytes: input.bytes(), line: 1, held: None }, 0);
    while !dialogue.has_ended {
        let next = incoming.command();
        let next = next.map_err(|error| Diagnostic::new(format!("cannot read a command: {error}")));
        let Some((line, text)) = next? else { break };
        let source = &*sources.alloc(Source::new(format!("<the command at line {line}>"), text));
        let replies = reader::read(source).and_then(|read| match &*commands.alloc_extend(read) {
            [command] => dialogue.reply(command),
            _ => Err(Diagnostic::new("expected a command, such as `(assert ...)`")),
        });
        let replies = replies.unwrap_or_else(|error| {
            errors += 1;
            vec![Output::Line(complaint(&error, source, line))]
        });
        dialogue.has_ended |= !replies.into_iter().all(&mut *output);
    }
    Ok(errors)
}

struct Dialogue<'a> {
    script: Script<'a>,
    solver: Solver<'a>,
    options: Options,
    has_ended: bool,
}

impl<'a> Dialogue<'a> {
    fn reply(&mut self, command: &'a Sexp<'a>) -> Result<Vec<Output>> {
        let line = |text: &str| Ok(vec![Output::Line(printable(text))]);
        let known = |reply: Option<String>| line(reply.as_deref().unwrap_or("unsupported"));
        match command.form() {
            Some(("get-info", [Sexp { kind: Kind::Keyword(flag), .. }])) => {
                return known(self.info(command, flag)?.map(|value| format!("({flag} {value})")));
            }
            Some(("get-option", [Sexp { kind: Kind::Keyword(name), .. }])) => {
                return known(self.options.get(name).map(str::to_owned));
            }
            Some(("set-option", [Sexp { kind: Kind::Keyword(name), .. }, value @ ..])) => {
                let is_supported = self.options.set(command, name, value)?;
                if !is_supported {
                    return known(None);
                }
            }
            Some((name @ ("get-info" | "get-option" | "set-option"), _)) => {
                return Err(self.script.misused(command, name));
            }
            _ => {}
        }
        // A client that asked for `success` waits for it after `(reset)` too.
        let success = self.options.prints_success().then(|| Output::Line("success".into()));
        self.script.allow(command.range.len());
        match self.script.run(command)? {
            Action::Check(problem) => {
                let answer = self.solver.check(problem);
                // An answer that needs a warning is not given without it.
                if let (false, Answer::Unsat(Some(caveat))) = (self.options.warns(), &answer) {
                    *answer = Answer::Unknown(Some(caveat.clone()));
                }
                let warning = answer.caveat().filter(|_| self.options.warns());
                let warning = warning.map(|caveat| Output::Warning(caveat.warning()));
                return Ok(warning
                    .into_iter()
                    .chain([Output::Line(answer.word().into())])
                    .collect());
            }
            Action::Show(request, span) => {
                let lines = self.solver.show(&request, &span, &self.script.sorts)?;
                return Ok(lines.into_iter().map(Output::Model).collect());
            }
            Action::Echo(text) => return line(&text),
            Action::Unsupported(_) => return known(None),
            Action::Forget => self.solver.last = None,
            Action::Reset => (self.solver.last, self.options) = (None, Options::default()),
            Action::Exit => self.has_ended = true,
            Action::Nothing => {}
        }
        Ok(success.into_iter().collect())
    }

    fn info(&self, command: &Sexp, flag: &str) -> Result<Option<String>> {
        Ok(Some(match (flag, &self.solver.last) {
            (":name", _) => string(env!("CARGO_PKG_NAME")),
            (":version", _) => string(env!("CARGO_PKG_VERSION")),
            (":authors", _) => string("the dslp project"),
            (":error-behavior", _) => "continued-execution".into(),
            (":assertion-stack-levels", _) => self.script.levels.depth().to_string(),
            (":reason-unknown", Some(Answer::Unknown(Some(caveat)))) => {
                string(&caveat.warning().message)
            }
            (":reason-unknown", Some(Answer::Unknown(None))) => "incomplete".into(),
            (":reason-unknown", Some(Answer::TimedOut)) => "timeout".into(),
            (":reason-unknown", _) => {
                let label = "this needs a `(check-sat)` before it that answers `unknown`";
                return Err(self.script.error(command, "there is no reason to give", label));
            }
            _ => return Ok(None),
        }))
    }
}

/// A string literal.
fn string(text: &str) -> String {
    format!("\"{}\"", printable(text).replace('"', "\"\""))
}

/// `(error "...")`, on one line, for a command that starts at `line`.
fn complaint(error: &Diagnostic, command: &Arc<Source>, mut line: usize) -> String {
    let mut text = error.message.clone();
    if let Some((span, label)) = error.labels.first() {
        if Arc::ptr_eq(&span.source, command) {
            line += command.text.bytes().take(span.range.start).filter(|it| *it == b'\n').count();
        }
        text += &format!(", at `{}`: {label}", shortened(span.text(), LONGEST_CAUSE));
    }
    text.extend(error.notes.iter().chain(&error.help).flat_map(|more| ["; ", more]));
    let text = shortened(&printable(&format!("line {line}: {text}")), LONGEST_ERROR);
    format!("(error {})", string(&text))
}

/// Cuts a stream into commands. It reads nothing beyond a command's last parenthesis, since the
/// client may send no more until it has the reply.
struct Incoming<R> {
    bytes: io::Bytes<R>,
    line: usize,
    /// The parenthesis that ended some stray text.
    held: Option<u8>,
}

/// What the next byte is part of.
#[derive(Clone, Copy, PartialEq)]
enum Within {
    Code,
    Comment,
    /// A string or a quoted symbol, which this byte ends.
    Marks(u8),
}

impl<R: BufRead> Incoming<R> {
    /// The next command, or the rest of a line that is no command, and the line where it starts.
    fn command(&mut self) -> io::Result<Option<(usize, String)>> {
        let (mut text, mut within, mut open, mut start) = (Vec::new(), Within::Code, 0usize, 0);
        while let Some(byte) = self.held.take().map(Ok).or_else(|| self.bytes.next()).transpose()? {
            let (is_first, ends_line) = (text.is_empty(), matches!(byte, b'\n' | b'\r'));
            self.line += usize::from(byte == b'\n');
            match (within, byte) {
                (Within::Marks(end), _) if byte == end => within = Within::Code,
                (Within::Marks(_), _) => {}
                _ if ends_line && open == 0 && !is_first => break,
                _ if ends_line => within = Within::Code,
                (Within::Comment, _) => {}
                (_, b';') => within = Within::Comment,
                (_, b'|' | b'"') => within = Within::Marks(byte),
                (_, b'(') if open == 0 && !is_first => {
                    self.held = Some(byte);
                    break;
                }
                (_, b'(') => open += 1,
                (_, b')') => open = open.saturating_sub(1),
                _ => {}
            }
            if is_first && (within == Within::Comment || reader::is_blank(byte.into())) {
                continue;
            }
            start = if is_first { self.line } else { start };
            text.push(byte);
            if byte == b')' && open == 0 && within == Within::Code {
                break;
            } else if text == "\u{feff}".as_bytes() {
                text.clear();
            } else if text.len() > limits::MAX_SOURCE {
                let limit = limits::MAX_SOURCE >> 20;
                return Err(io::Error::other(format!("it is larger than the limit of {limit} MB")));
            }
        }
        Ok((!text.is_empty()).then(|| (start, String::from_utf8_lossy(&text).into_owned())))
    }
}
