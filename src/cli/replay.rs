//! `dslp replay`: a script's steps, each with the goals that it leaves.

use std::io::{self, IsTerminal};
use std::sync::Arc;

use console::{Key, Term};

use super::check::Tally;
use crate::budget::Interrupt;
use crate::repl;
use crate::session::{Batch, Checker, Claim, Entry, Grade, Kind, Script, Step, ahead_of};
use crate::tactics::Proof;
use crate::view::text::fitted;
use crate::view::{Style, Terminal, Text, goals, highlight, results};

const KEYS: &str = "space: next   b: back   r: REPL from here   q: quit";

/// What one key of `--step` reveals.
#[derive(Default)]
struct Page {
    text: Text,
    /// The entries to report under the text.
    entries: Vec<Entry>,
    /// Whether it ends a proof whose tactics have each had a page, with all that they tell.
    ends_steps: bool,
    /// How many of the script's steps are done by the end of the page.
    done: usize,
}

enum Request {
    Next,
    Back,
    Repl,
    Quit,
}

pub fn run(script: Script, by_step: bool, terminal: &mut Terminal) -> Grade {
    let checker = &Checker { keep_goals: true, ..terminal.checker(&Interrupt::default()) };
    let batch = Batch::of_scripts([Ok(&script)].into_iter());
    let (mut tally, mut kept) = (Tally::default(), Vec::new());
    ahead_of(&batch.claims(), checker, || {
        for section in &batch.sections {
            if section.named.is_none() {
                section.entries.iter().for_each(|(_, entry)| explain(entry, checker, terminal));
            } else {
                let pager = Pager { steps: &script.steps, checker, terminal };
                pager.pages(&section.entries, &mut |page| match by_step {
                    true => kept.push(page),
                    false => page.show(checker, terminal),
                });
            }
            for (_, entry) in &section.entries {
                tally.add(entry, section.named.is_some(), checker);
            }
        }
    });
    match step_through(&kept, checker, terminal) {
        Some(done) => drop(repl::run(terminal, Some(script), Some(done))),
        None => terminal.say(Text::from("\n").then(tally.summary())),
    }
    tally.grade
}

/// Shows pages as keys ask for them. Gives the number of steps to open the REPL after, if asked to.
fn step_through(pages: &[Page], checker: &Checker, terminal: &Terminal) -> Option<usize> {
    if !pages.is_empty() {
        repl::restore_terminal_on_exit();
    }
    let mut at = 0;
    while let Some(page) = pages.get(at).filter(|_| !terminal.is_closed()) {
        page.show(checker, terminal);
        terminal.status(&format!("[{}/{}]  {KEYS}", at + 1, pages.len()));
        let request = request();
        terminal.wipe_status();
        match request {
            Request::Next => at += 1,
            Request::Back => {
                at = at.saturating_sub(1);
                terminal.say(Text::styled(Style::Faint, format!("\n(back to step {})", at + 1)));
            }
            Request::Repl => return Some(page.done),
            Request::Quit => break,
        }
    }
    None
}

/// Waits for a key, or for a line when the input is piped. The end of piped input plays the rest.
fn request() -> Request {
    let screens = [Term::stderr(), Term::stdout()];
    let screen = screens.iter().find(|screen| screen.is_term() && io::stdin().is_terminal());
    loop {
        let key = match screen {
            Some(screen) => screen.read_key_raw().unwrap_or(Key::CtrlC),
            None => {
                let line = io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
                line.chars().next().map_or(Key::Enter, Key::Char)
            }
        };
        return match key {
            Key::Char('b' | 'p' | 'k') | Key::ArrowLeft | Key::ArrowUp | Key::Backspace => {
                Request::Back
            }
            Key::Char('r') => Request::Repl,
            Key::Char('q' | '\u{4}') | Key::Escape | Key::CtrlC => Request::Quit,
            Key::Char(_) | Key::Enter | Key::ArrowRight | Key::ArrowDown | Key::PageDown => {
                Request::Next
            }
            Key::PageUp => Request::Back,
            _ => continue,
        };
    }
}

fn explain(entry: &Entry, checker: &Checker, terminal: &Terminal) {
    match entry {
        Entry::Error(error) => terminal.error(error),
        Entry::Warning(warning) => terminal.warning(warning),
        Entry::Unstated { .. } => {}
        Entry::Claim(claim) => {
            claim.outcome(checker).into_iter().for_each(|it| results::explain(claim, it, terminal));
        }
    }
}

impl Page {
    fn show(&self, checker: &Checker, terminal: &Terminal) {
        terminal.show(&self.text);
        for entry in &self.entries {
            explain(entry, checker, terminal);
            if let Entry::Claim(claim) = entry
                && let Ok(outcome) = claim.outcome(checker)
            {
                terminal.show(&results::result(claim, outcome, terminal));
                if !self.ends_steps {
                    terminal.show(&goals::found(claim));
                }
            }
        }
    }
}

/// Lays a script out as pages.
struct Pager<'a> {
    steps: &'a [Step],
    checker: &'a Checker,
    terminal: &'a Terminal,
}

impl Pager<'_> {
    fn pages(&self, mut entries: &[(usize, Entry)], emit: &mut dyn FnMut(Page)) {
        // Imports and definitions share the page of the theorem after them.
        let mut page = Page::default();
        let mut at = 0;
        while let Some((step, later)) = self.steps.get(at..).and_then(<[Step]>::split_first) {
            let own;
            (own, entries) = entries.split_at(entries.partition_point(|(from, _)| *from <= at));
            let proof = &later[..step.proof_length(later)];
            page.text.push(Style::Plain, if at == 0 { "" } else { "\n" });
            page.text.line(highlight::script(&fitted(&step.text(), self.terminal.width())));
            page.done = at + 1;
            if let [.., (_, Entry::Claim(claim))] = own
                && !proof.is_empty()
            {
                page = self.proof(claim, proof, page, emit);
            }
            page.entries = own.iter().map(|(_, entry)| entry.clone()).collect();
            page.ends_steps = !proof.is_empty();
            at += 1 + proof.len();
            if !own.is_empty() || at == self.steps.len() {
                emit(std::mem::take(&mut page));
            }
        }
    }

    /// Emits the statement's page and one for each tactic, but returns the last, for the result.
    fn proof(
        &self,
        claim: &Arc<Claim>,
        steps: &[Step],
        mut page: Page,
        emit: &mut dyn FnMut(Page),
    ) -> Page {
        let mut moves = claim.attempt(self.checker).into_iter().flat_map(|attempt| &attempt.moves);
        let start = claim.heading.start();
        let mut before = &start;
        page.text = page.text.then(self.goals(before, None));
        for step in steps {
            let after = match step.kind {
                Kind::Proof => {
                    page.done += 1;
                    continue;
                }
                Kind::Qed => None,
                _ => match moves.next() {
                    Some(next) => next.after.as_ref(),
                    None => break,
                },
            };
            let done = page.done + usize::from(after.is_some() || matches!(step.kind, Kind::Qed));
            emit(std::mem::replace(&mut page, Page { done, ..Page::default() }));
            page.text.line(Text::from("\n").then(self.tactic(step)));
            let Some(after) = after else { break };
            page.text = page.text.then(self.goals(after, Some(before)));
            before = after;
        }
        page
    }

    /// The tactic after a prompt, under its comments.
    fn tactic(&self, step: &Step) -> Text {
        let width = self.terminal.width();
        let text = Text::styled(Style::Faint, fitted(&step.comments(), width));
        let prompt = Text::styled(Style::Strong, "> ");
        text.then(prompt)
            .then(highlight::script(&fitted(&step.code(), width - 2).replace('\n', "\n  ")))
    }

    fn goals(&self, proof: &Proof, before: Option<&Proof>) -> Text {
        goals::after_step(proof, before, self.terminal).indented(2)
    }
}
