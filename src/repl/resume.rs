//! Offering, resuming and discarding the unsaved work of earlier sessions.

use super::commands::Done;
use super::shell::Shell;
use crate::session::{Orphan, Script};
use crate::syntax::{Diagnostic, Source, Span};
use crate::view::text::{count, shortened};
use crate::view::{Style, Text};

/// At the start, no more sessions than this are listed.
const MOST_OFFERED: usize = 5;

impl Shell<'_> {
    /// Tells of the work that earlier sessions left, and says whether one of them was cut short.
    pub(super) fn offer_to_resume(&mut self) -> bool {
        self.list_orphans(MOST_OFFERED)
    }

    fn list_orphans(&mut self, most: usize) -> bool {
        let journal = self.storage.journal.iter();
        let orphans: Vec<_> = journal
            .flat_map(|journal| journal.orphans())
            .map(|it| (it.path().to_owned(), it.was_cut_short(), describe(&it)))
            .collect();
        let width = self.terminal.width();
        let ended = |was_cut_short| if was_cut_short { "cut short" } else { "left" };
        match &orphans[..] {
            [] => {}
            [(_, was_cut_short, (steps, last))] => {
                let title =
                    format!("An earlier session was {} with {steps}.", ended(*was_cut_short));
                self.terminal.say(Text::styled(Style::Doubtful, title));
                self.terminal.say(format!("  {}", shortened(last, width - 2)));
                self.terminal.tell("Type `:resume` to take it up, or `:discard` to forget it.");
            }
            _ => {
                let title = format!("{} earlier sessions have unsaved steps.", orphans.len());
                self.terminal.say(Text::styled(Style::Doubtful, title));
                for (number, (_, was_cut_short, (steps, last))) in (1..=most).zip(&orphans) {
                    let line = format!("{number}. {} with {steps}", ended(*was_cut_short));
                    self.terminal.say(format!("  {line}\n     {}", shortened(last, width - 5)));
                }
                if orphans.len() > most {
                    self.terminal.say("  `:resume list` shows them all.");
                }
                self.terminal
                    .tell("Type `:resume N` to take one up, or `:discard N` or `:discard all`.");
            }
        }
        self.storage.listed = orphans.iter().map(|(path, ..)| path.clone()).collect();
        orphans.first().is_some_and(|(_, was_cut_short, _)| *was_cut_short)
    }

    /// The first earlier session, or the one that had this number in the last list.
    fn orphan(&self, number: &Span) -> Result<Orphan, Diagnostic> {
        let none = || Diagnostic::new("no earlier session has left unsaved steps");
        let mut orphans = self.storage.journal.as_ref().ok_or_else(none)?.orphans();
        if number.text().is_empty() {
            return orphans.next().ok_or_else(none);
        }
        let index = number.text().parse::<usize>().ok().and_then(|n| n.checked_sub(1));
        let found = index.and_then(|index| match &self.storage.listed[..] {
            [] => orphans.nth(index),
            listed => orphans.find(|it| listed.get(index).is_some_and(|path| path == it.path())),
        });
        found.ok_or_else(|| {
            Diagnostic::new("no earlier session has this number")
                .at(number, "")
                .help("`:resume list` shows them")
        })
    }

    pub(super) fn resume(&mut self, argument: &Span) -> Done {
        if argument.text() == "list" {
            self.list_orphans(usize::MAX);
            if self.storage.listed.is_empty() {
                self.terminal.say("no earlier session has left unsaved steps");
            }
            return Ok(());
        }
        let orphan = self.orphan(argument)?;
        let script = Script::of_stored(&orphan.home, &orphan.stored, Source::new("journal", ""));
        self.replace_session(script, None)?;
        self.keep_journal();
        if self.interactive && !self.storage.journal_failed {
            orphan.discard();
        }
        self.terminal.tell(format!("resumed {}", count(self.session.steps().len(), "step")));
        self.show_progress();
        Ok(())
    }

    pub(super) fn discard(&mut self, argument: &Span) -> Done {
        if argument.text() == "all" {
            let orphans = self.storage.journal.iter().flat_map(|journal| journal.orphans());
            let discarded = orphans.map(Orphan::discard).count();
            self.terminal.say(format!("discarded {}", count(discarded, "earlier session")));
        } else {
            self.orphan(argument)?.discard();
            self.terminal.say("discarded the earlier session");
        }
        self.offer_to_resume();
        Ok(())
    }
}

/// How many steps it has, and the line to know it by: its last theorem, or else its last line.
fn describe(orphan: &Orphan) -> (String, String) {
    let inputs = orphan.stored.inputs.iter().chain(&orphan.stored.pending);
    let mut lines = inputs.clone().rev().flat_map(|input| input.lines());
    let last = lines.clone().find(|line| line.starts_with("theorem")).or_else(|| lines.next());
    (count(inputs.count(), "unsaved step"), last.unwrap_or_default().to_owned())
}
