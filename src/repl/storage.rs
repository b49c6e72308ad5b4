//! Saving, loading and exporting, and mending the stored steps that no longer check.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::commands::Done;
use super::shell::Shell;
use crate::session::{self, Effect, Journal, Revision, Script, Session, files};
use crate::syntax::{Diagnostic, Span};
use crate::view::text::{count, shortened};
use crate::view::{Style, Text, highlight};

#[derive(Default)]
pub struct Storage {
    /// Only an interactive session writes one: piped input is its own record.
    pub(super) journal: Option<Journal>,
    pub(super) journal_failed: bool,
    /// The journals of earlier sessions, as they were last numbered.
    pub(super) listed: Vec<PathBuf>,
    /// The last revision that some file holds.
    saved: Option<Revision>,
    /// The files that this session came from or wrote, as they were then. It may replace them.
    own: BTreeMap<PathBuf, Vec<u8>>,
    /// Where `:save` writes when it is given no path.
    last_path: Option<PathBuf>,
}

impl Storage {
    pub fn new() -> Self {
        let journal =
            files::state_folder().map(|folder| Journal::in_folder(folder.join("journals")));
        Self { journal, ..Self::default() }
    }

    fn claim(&mut self, path: &Path) {
        if let (Ok(key), true) = (fs::canonicalize(path), path.is_file()) {
            self.own.extend(files::read(path).ok().map(|bytes| (key, bytes)));
        }
        if files::has_extension(path, "ron") {
            self.last_path = Some(path.to_owned());
        }
    }
}

impl Shell<'_> {
    fn has_unsaved_work(&self) -> bool {
        !self.session.is_empty() && self.storage.saved != Some(self.session.revision())
    }

    /// Brings the journal up to date.
    pub(super) fn keep_journal(&mut self) {
        let unsaved = self.interactive && self.has_unsaved_work();
        let Some(journal) = &mut self.storage.journal else { return };
        if !unsaved {
            journal.discard();
        } else if let Err(error) = journal.record(&self.session)
            && !std::mem::replace(&mut self.storage.journal_failed, true)
        {
            let warning = Diagnostic::new(format!("cannot keep a journal: {error}"));
            self.terminal.warning(&warning.help("only `:save` keeps this session"));
        }
    }

    /// Keeps unsaved work for `:resume`, as this session is about to end or be replaced.
    pub(super) fn shelve(&mut self, when: &str) {
        if self.storage.journal.as_mut().is_some_and(Journal::shelve) {
            self.terminal
                .tell(format!("Your unsaved steps are kept: `:resume` brings them back{when}."));
        }
    }

    pub(super) fn save(&mut self, path: &str, force: bool) -> Done {
        let path = match &self.storage.last_path {
            Some(last) if path.is_empty() => last.clone(),
            _ => destination(path, "ron", ("dslp", "`:export` writes a script"))?,
        };
        let stored = self.session.stored();
        let text = stored.to_ron()?;
        self.may_replace(&path, &text, force, ":save!")?;
        files::write(&path, &text)?;
        self.storage.claim(&path);
        self.storage.saved = Some(self.session.revision());
        let steps = count(stored.inputs.len() + stored.pending.len(), "step");
        self.terminal.tell(format!("saved {steps} to {}", path.display()));
        Ok(())
    }

    pub(super) fn export(&mut self, path: &str, force: bool) -> Done {
        let path = destination(path, "dslp", ("ron", "`:save` writes a session"))?;
        let export = self.session.export(&path);
        let script = (path.clone(), export.script);
        if !force && path.is_file() && !self.session.pending().is_empty() {
            let steps = count(self.session.pending().len(), "pending step");
            let message =
                format!("`{}` would be replaced, with {steps} as comments", path.display());
            return Err(Diagnostic::new(message)
                .help("mend or skip them first, choose another name, or use `:export!`"));
        }
        for (path, text) in export.copies.iter().chain([&script]) {
            self.may_replace(path, text, force, ":export!")?;
        }
        for (path, text) in &export.copies {
            fs::create_dir_all(files::folder_of(path))
                .map_err(|e| files::failure("write", path, &e))?;
            files::write(path, text)?;
            self.storage.claim(path);
            self.terminal.tell(format!("copied an imported file to {}", path.display()));
        }
        files::write(&path, &script.1)?;
        self.storage.claim(&path);
        self.terminal.tell(format!("exported to {}", path.display()));
        for name in &export.unfinished {
            self.terminal
                .tell(format!("The proof of `{name}` is unfinished, so it ends in `sorry`."));
        }
        match self.session.pending().len() {
            0 => self.storage.saved = Some(self.session.revision()),
            n => self.terminal.tell(format!("It has {} as comments.", count(n, "pending step"))),
        }
        Ok(())
    }

    /// Refuses to write over a file whose content this session does not account for.
    fn may_replace(&self, path: &Path, text: &str, force: bool, forced: &str) -> Done {
        if force || !path.is_file() {
            return Ok(());
        }
        let bytes = files::read(path)?;
        let known = fs::canonicalize(path).ok().and_then(|key| self.storage.own.get(&key));
        if bytes.is_empty()
            || bytes == text.as_bytes()
            || known == Some(&bytes)
            || self.session.extends(path)
        {
            return Ok(());
        }
        let why = match known {
            Some(_) => "has changed since this session read or wrote it",
            None => "exists already, and is not from this session",
        };
        Err(Diagnostic::new(format!("`{}` {why}", path.display()))
            .help(format!("choose another name, or replace it with `{forced}`")))
    }

    pub(super) fn load(&mut self, path: &str) -> Done {
        if path.is_empty() {
            return Err(Diagnostic::new("`:load` needs a file").help("as in `:load proof.ron`"));
        }
        let script = Script::read(&typed_path(path))?;
        // A file that is not even a script must not displace work.
        if script.carried.is_none()
            && !self.session.is_empty()
            && let Some(error) = script.syntax_error()
        {
            return Err(error.note("nothing was loaded, and the session is as it was"));
        }
        self.open(script, None)
    }

    /// Replaces the session by a script or stored session, and runs its steps up to `stop`.
    pub fn open(&mut self, script: Script, stop: Option<usize>) -> Done {
        let path = script.path.clone();
        self.replace_session(script, stop)?;
        self.storage.claim(&path);
        self.storage.saved = Some(self.session.revision());
        let steps = count(self.session.steps().len(), "step");
        self.terminal.tell(format!("loaded {steps} from {}", path.display()));
        self.show_progress();
        Ok(())
    }

    pub(super) fn replace_session(&mut self, script: Script, stop: Option<usize>) -> Done {
        let stop = stop.unwrap_or(script.accepted);
        let old = std::mem::replace(&mut self.session, Session::of(script));
        self.moved();
        self.run_pending(stop, false);
        if self.interrupt.is_raised() && !old.is_empty() {
            self.session = old;
            return Err(Diagnostic::new("nothing was loaded, and the session is as it was"));
        }
        self.shelve("");
        (self.storage.saved, self.storage.last_path) = (None, None);
        self.storage.own.clear();
        Ok(())
    }

    /// Runs up to `most` pending steps, until one is refused.
    fn run_pending(&mut self, most: usize, tell_all: bool) {
        let checker = self.checker();
        for _ in 0..most {
            if let Some(name) = self.session.pending().front().and_then(|step| step.claim_name()) {
                self.terminal.status(&format!("checking {name}"));
            }
            match self.session.take_pending(&checker) {
                Some(Ok(effects)) => effects.iter().for_each(|it: &Effect| self.tell(it, tell_all)),
                Some(Err(refusal)) => {
                    return refusal.0.iter().for_each(|it| self.terminal.problem(it));
                }
                None => break,
            }
        }
        self.terminal.wipe_status();
    }

    /// Shows the goals, and the step that is to be mended if there is one.
    pub(super) fn show_progress(&self) {
        self.show_goals(false);
        if let Some(next) = self.session.pending().front() {
            let steps = count(self.session.pending().len(), "step");
            let title = Text::styled(Style::Doubtful, format!("{steps} pending")).plain(", from: ");
            let next =
                shortened(next.span.text(), self.terminal.width().saturating_sub(30).max(20));
            self.terminal.say(title.then(highlight::script(&next)));
            self.terminal
                .tell("`:mend` edits that step, `:skip` drops it, and `:continue` runs on.");
        }
    }

    fn need_pending(&self) -> Done {
        match self.session.pending().is_empty() {
            true => Err(Diagnostic::new("no step is pending")),
            false => Ok(()),
        }
    }

    pub(super) fn list_pending(&self) -> Done {
        if self.session.pending().is_empty() {
            self.terminal.say("no step is pending");
        }
        for (index, step) in self.session.pending().iter().enumerate() {
            let line = shortened(step.span.text(), self.terminal.width() - 6);
            let number = Text::styled(Style::Faint, format!("{:>4}  ", index + 1));
            self.terminal.say(number.then(highlight::script(&line)));
        }
        Ok(())
    }

    pub(super) fn proceed(&mut self, most: usize) -> Done {
        self.need_pending()?;
        self.run_pending(most, true);
        self.show_progress();
        Ok(())
    }

    /// Drops some pending steps, or with `None` those up to the end of their proof.
    pub(super) fn skip(&mut self, steps: Option<usize>) -> Done {
        self.need_pending()?;
        let pending = self.session.pending();
        let rest_of_item = || 1 + pending.iter().skip(1).take_while(|step| !step.is_item()).count();
        let steps = steps.unwrap_or_else(rest_of_item).min(pending.len());
        self.session.splice_pending(steps, Vec::new());
        self.terminal.say(format!("dropped {}", count(steps, "step")));
        self.show_progress();
        Ok(())
    }

    /// Puts `text` in place of the first pending step and runs on. With no text, opens the editor.
    pub(super) fn mend(&mut self, text: &Span) -> Done {
        self.need_pending()?;
        if !text.text().trim().is_empty() {
            self.session.splice_pending(1, session::split(text));
            return self.proceed(usize::MAX);
        }
        if !self.interactive {
            return Err(Diagnostic::new("`:mend` needs the new step").help("as in `:mend simp`"));
        }
        self.draft = self.session.pending().front().map(|step| step.text());
        Ok(())
    }
}

/// A path as it is typed: perhaps in quotes, with spaces escaped by completion, or from `~`.
fn typed_path(text: &str) -> PathBuf {
    let unquoted = ['"', '\''].iter().find_map(|q| text.strip_prefix(*q)?.strip_suffix(*q));
    let text = match unquoted {
        Some(inner) => inner.into(),
        None => rustyline::completion::unescape(text, cfg!(unix).then_some('\\')),
    };
    match (text.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(&*text),
    }
}

/// The file to write, which gets `extension` if it lacks it. `other` is the extension of the other
/// kind of file, and how to write one.
fn destination(text: &str, extension: &str, other: (&str, &str)) -> Result<PathBuf, Diagnostic> {
    let mut path = typed_path(text);
    if path.file_name().is_none() || path.is_dir() {
        return Err(Diagnostic::new(format!(
            "expected the name of a file, such as `proof.{extension}`"
        )));
    }
    if files::has_extension(&path, other.0) {
        return Err(
            Diagnostic::new(format!("this command writes a `.{extension}` file")).help(other.1)
        );
    }
    if !files::has_extension(&path, extension) {
        path.add_extension(extension);
    }
    Ok(path)
}
