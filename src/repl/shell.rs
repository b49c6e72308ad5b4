//! The REPL apart from its source of input: it takes steps and commands, and tells what they did.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::commands;
use super::input::{Piece, pieces};
use super::storage::Storage;
use crate::budget::Interrupt;
use crate::session::{
    self, Checker, Claim, Effect, Grade, Heading, Kind, Mark, Outcome, Refusal, Session, Status,
    Step, Witness, worker,
};
use crate::syntax::{Diagnostic, Introduced, Source, Span, continues, introduced};
use crate::view::text::count;
use crate::view::{Terminal, goals, results};

pub struct Shell<'t> {
    pub(super) terminal: &'t mut Terminal,
    pub(super) session: Session,
    pub(super) storage: Storage,
    pub(super) interrupt: Interrupt,
    /// Whether a person is typing, who can retry and is not graded on mistakes.
    pub(super) interactive: bool,
    /// Text for the editor to start the next line with.
    pub(super) draft: Option<String>,
    pub(super) quit: bool,
    /// The last counterexample that an error came with, for `:run`.
    pub(super) witness: Option<Witness>,
    /// Each `refute` so far by its name, for `:run`. They are in no scope.
    pub(super) refutations: BTreeMap<String, Arc<Claim>>,
    /// The worst of the errors that no later step can make good.
    errors: Grade,
    last: Option<LastStep>,
    /// The status that an error has given the open proof, should it never be finished.
    trouble: Option<Status>,
    /// Whether the lines that come are the proof of a statement that was refused.
    skipping: bool,
    /// Comments that were typed by themselves, and wait for the step that they are above.
    comments: String,
    provisional: Provisional,
    /// The last theorem that was told to be unfinished.
    given_up: Option<Arc<Heading>>,
}

/// The steps of piped input since its last item or command. They will come again, with the lines
/// that have arrived since, and any of them may then read otherwise.
#[derive(Default)]
struct Provisional {
    /// The step before a command, if the first of these continues it.
    continued: Option<LastStep>,
    steps: Vec<Taken>,
    /// How many bytes at the end of the input they are.
    length: usize,
}

/// A provisional step, and how things stood before it.
struct Taken {
    text: String,
    /// Whether it got a verdict or an error.
    was_judged: bool,
    mark: Mark,
    errors: Grade,
    trouble: Option<Status>,
    skipping: bool,
}

/// The last step that was entered, which the next line may turn out to continue.
#[derive(Clone)]
struct LastStep {
    text: String,
    accepted: bool,
    errors_before: Grade,
}

impl<'t> Shell<'t> {
    pub fn new(terminal: &'t mut Terminal, interactive: bool) -> Self {
        Self {
            terminal,
            session: Session::default(),
            storage: Storage::new(),
            interrupt: Interrupt::default(),
            interactive,
            draft: None,
            quit: false,
            witness: None,
            refutations: BTreeMap::new(),
            errors: Grade::Pass,
            last: None,
            trouble: None,
            skipping: false,
            comments: String::new(),
            provisional: Provisional::default(),
            given_up: None,
        }
    }

    pub fn has_quit(&self) -> bool {
        self.quit
    }

    /// What `check` would say of the input so far.
    pub fn grade(&self) -> Grade {
        self.errors.max(self.session.grade())
    }

    pub(super) fn checker(&self) -> Checker {
        self.terminal.checker(&self.interrupt)
    }

    /// Takes any number of lines of steps and commands.
    pub fn enter(&mut self, text: &Span) {
        for piece in pieces(text) {
            if self.quit || self.interrupt.is_raised() {
                break;
            }
            let result = worker::guard(|| match &piece {
                Piece::Command(line) => {
                    (self.last, self.skipping) = (None, false);
                    self.provisional = Provisional::default();
                    self.command(line)
                }
                Piece::Script(text) => {
                    self.script(text);
                    Ok(())
                }
            });
            if let Err(error) = result.flatten() {
                self.refuse(&error.into());
            }
            self.keep_journal();
        }
    }

    /// Takes piped input, and says how many of its bytes are done with. The next call must start
    /// with the others.
    pub fn enter_more(&mut self, text: &Span) -> usize {
        self.enter(text);
        text.range.len().saturating_sub(self.provisional.length)
    }

    /// Reports a proof that the input left open.
    pub fn end_input(&mut self) {
        if let Some(claim) = self.session.state().unfinished() {
            self.give_up(&claim);
        }
        if let Some(step) = self.session.pending().front() {
            let message =
                format!("{} did not run", count(self.session.pending().len(), "stored step"));
            self.terminal.error(&Diagnostic::new(message).at(&step.span, "from here on"));
        }
    }

    pub(super) fn refuse(&mut self, refusal: &Refusal) {
        refusal.0.iter().for_each(|problem| self.terminal.problem(problem));
        let witness = refusal.0.iter().rev().find_map(|problem| problem.witness.clone());
        self.witness = witness.or(self.witness.take());
        if refusal.grade() == Grade::BadInput {
            self.errors = Grade::BadInput;
        }
    }

    fn script(&mut self, input: &Span) {
        let Provisional { continued, steps: mut taken, .. } = std::mem::take(&mut self.provisional);
        let continued = match taken.is_empty() && continues(input.text()) {
            true => self.last.take().or_else(|| self.last_kept()).inspect(|last| {
                (self.errors, self.skipping) = (last.errors_before, false);
            }),
            false => continued,
        };
        let amends = continued.as_ref().is_some_and(|last| last.accepted);
        let text = match &continued {
            Some(last) => format!("{}\n{}", last.text, input.text().trim_start_matches('\n')),
            None => std::mem::take(&mut self.comments) + input.text(),
        };
        let text = match text == input.text() {
            true => input.clone(),
            false => Span::whole(&Source::new(&input.source.name, text)),
        };
        let steps = session::split(&text);
        if steps.is_empty() && self.interactive {
            self.comments = format!("{}\n", text.text().trim());
        }
        let kept = taken.iter().zip(&steps).take_while(|(old, new)| old.text == new.span.text());
        let kept = kept.count();
        self.take_back(taken.split_off(kept), steps.get(kept));
        let last_item =
            steps.iter().enumerate().skip(1).rev().find_map(|(index, step)| {
                Some((index, step.line_start().filter(|_| step.is_item())?))
            });
        let (first, length, continued) = match last_item {
            Some((index, start)) => (index, text.range.end - start, None),
            None => (0, input.range.len(), continued),
        };
        taken.drain(..first.min(kept));
        for (index, step) in steps.iter().enumerate().skip(kept) {
            let later = &steps[index + 1..];
            let shows_goals = !self.interactive || later.is_empty();
            let before = (!self.interactive && index >= first).then(|| self.before(step));
            let accepted = self.step(step, amends && index == 0, shows_goals);
            let is_settled = step.claim_name().is_some() && self.session.state().open.is_none();
            taken.extend(before.map(|it| Taken { was_judged: !accepted || is_settled, ..it }));
            if !accepted && self.interactive && !later.is_empty() {
                // The rest of a paste waits, as the rest of a loaded file does.
                self.session.splice_pending(0, steps[index..].to_vec());
                self.last = None;
                return self.show_progress();
            }
            self.keep_journal();
        }
        if !self.interactive {
            self.provisional = Provisional { continued, steps: taken, length };
        }
    }

    fn before(&self, step: &Step) -> Taken {
        let Self { errors, trouble, skipping, .. } = *self;
        let (text, mark) = (step.span.text().to_owned(), self.session.mark());
        Taken { text, was_judged: false, mark, errors, trouble, skipping }
    }

    /// Undoes provisional steps, as later lines have made `new` of them.
    fn take_back(&mut self, steps: Vec<Taken>, new: Option<&Step>) {
        if steps.iter().any(|it| it.was_judged) {
            let warning = Diagnostic::new("a step went on after a pause, so it is taken anew")
                .note("what was said of its first lines no longer holds");
            self.terminal.warning(&new.iter().fold(warning, |it, step| it.at(&step.span, "")));
        }
        if let Some(Taken { mark, errors, trouble, skipping, .. }) = steps.into_iter().next() {
            self.session.return_to(mark);
            (self.errors, self.trouble, self.skipping) = (errors, trouble, skipping);
        }
    }

    /// Takes a step, in place of the last one if it `amends` that. Says whether it is accepted.
    fn step(&mut self, step: &Step, amends: bool, shows_goals: bool) -> bool {
        if self.skipping && !step.is_item() {
            self.skipping = !matches!(step.kind, Kind::Qed);
            return false;
        }
        self.skipping = false;
        let amends = amends || self.interactive && self.restates(step);
        let errors_before = self.errors;
        let result = self.take(step, amends, shows_goals).map_err(|it| with_colon_advice(it, step));
        let mut last = LastStep { text: step.text(), accepted: result.is_ok(), errors_before };
        if let Err(refusal) = &result {
            self.refuse(refusal);
            if step.is_item() {
                self.errors = self.errors.max(refusal.grade());
            }
            let opens = step.claim_name().is_some() || self.session.state().open.is_none();
            self.skipping = !self.interactive && opens && !matches!(step.kind, Kind::Qed);
            // When `by` fails, the statement stands and its proof is open.
            let statement = step.without_proof().filter(|_| refusal.grade() == Grade::Fail);
            if let Some(statement) = statement.filter(|_| shows_goals) {
                last.text = statement.text();
                last.accepted = self.take(&statement, amends, self.interactive).is_ok();
                self.skipping = false;
            }
            if !last.accepted && !amends && (!self.interactive || self.redefines_import(step)) {
                self.session.hide(step);
            }
            if !step.is_item() || last.accepted {
                self.trouble = Some(match self.trouble {
                    Some(Status::Refuted) => Status::Refuted,
                    _ => Outcome::Failed(refusal.clone()).status(),
                });
            }
        }
        // A line that did not fit the step before it leaves that step open to another try.
        self.last = Some(last).filter(|last| last.accepted || !amends);
        result.is_ok()
    }

    /// Whether the item defines a name that is imported, and would else keep that meaning.
    fn redefines_import(&self, step: &Step) -> bool {
        let library = self.session.state().env.library();
        let is_imported = |it: &Introduced| {
            library.binding(it.space, &it.name.text).is_some_and(|known| known.import.is_some())
        };
        introduced(&step.span).iter().any(is_imported)
    }

    /// The session's last step, for a line that continues it after a command or an error.
    fn last_kept(&self) -> Option<LastStep> {
        let text = self.session.steps().next_back()?.text();
        Some(LastStep { text, accepted: true, errors_before: self.errors })
    }

    /// Whether the step states the open theorem again, before any tactic has worked on it.
    fn restates(&self, step: &Step) -> bool {
        let open = self.session.state().open.as_ref().filter(|open| open.steps == 0);
        open.is_some_and(|open| step.claim_name().as_ref() == Some(&open.heading.name))
    }

    fn take(&mut self, step: &Step, amends: bool, shows_goals: bool) -> Result<(), Refusal> {
        let checker = self.checker();
        let effects = match amends {
            true => self.session.amend(step, &checker)?,
            false => self.session.feed(step, &checker)?,
        };
        for effect in &effects {
            match effect {
                Effect::Advanced if shows_goals => self.show_goals(!step.is_item()),
                Effect::Defined if self.interactive && shows_goals => {
                    let scope = &self.session.state().env.library().scope;
                    let described = |name: &str| match scope.predicate(name).map(|r| r.globals()) {
                        None | Some([]) => name.to_owned(),
                        Some(globals) => {
                            let globals: Vec<&str> = globals.iter().map(|x| x.name()).collect();
                            format!(
                                "{name} (which reads {} from the store where it is used)",
                                globals.join(", ")
                            )
                        }
                    };
                    let names: Vec<String> =
                        step.defined_names().into_iter().map(described).collect();
                    self.terminal.say(format!("defined {}", names.join(", ")));
                }
                Effect::Imported(_) if self.interactive && shows_goals => {
                    self.tell(effect, true);
                    self.terminal.say("imported");
                }
                _ => self.tell(effect, true),
            }
        }
        if step.is_item() {
            self.trouble = None;
        }
        Ok(())
    }

    /// Tells of the claims that a step settled: all of them, or only those that do not pass.
    pub(super) fn tell(&mut self, effect: &Effect, all: bool) {
        let checker = self.checker();
        match effect {
            Effect::Defined | Effect::Advanced => {}
            Effect::Warned(warning) => self.terminal.warning(warning),
            Effect::SetAside(claim) => self.give_up(claim),
            Effect::Settled(claim) => {
                if claim.is_refute() {
                    self.refutations.insert(claim.heading.name.clone(), claim.clone());
                }
                if let Ok(outcome) = claim.outcome(&checker)
                    && (all || outcome.grade() != Grade::Pass)
                {
                    self.terminal.show(&results::result(claim, outcome, self.terminal));
                    self.terminal.show(&goals::found(claim));
                    results::explain(claim, outcome, self.terminal);
                }
            }
            Effect::Imported(claims) => {
                for claim in claims {
                    if let Ok(outcome) = claim.outcome(&checker) {
                        results::explain(claim, outcome, self.terminal);
                    }
                }
                for path in self.session.changed_files() {
                    let message = format!("`{}` on disk is not the copy in use", path.display());
                    let help = "to read it again, `:undo` back past its import and import it anew";
                    self.terminal.warning(&Diagnostic::new(message).help(help));
                }
            }
        }
    }

    /// Tells of a proof that will not be finished.
    fn give_up(&mut self, claim: &Arc<Claim>) {
        let name = &claim.heading.name;
        if self.interactive {
            let message = format!("the proof of `{name}` is left unfinished");
            return self
                .terminal
                .warning(&Diagnostic::new(message).help("`:undo` goes back to it"));
        }
        // The item that set it aside may be taken twice.
        if self
            .given_up
            .replace(claim.heading.clone())
            .is_some_and(|it| Arc::ptr_eq(&it, &claim.heading))
        {
            return;
        }
        let checker = self.checker();
        let status = match (self.trouble.take(), claim.outcome(&checker)) {
            (Some(Status::Refuted), _) => Status::Refuted,
            (Some(_), Ok(outcome)) if outcome.status() == Status::Failed => Status::Failed,
            (_, Ok(outcome)) => {
                results::explain(claim, outcome, self.terminal);
                outcome.status()
            }
            (_, Err(_)) => Status::Failed,
        };
        self.terminal.show(&results::status_line(name, status, false));
    }

    /// Shows the goals, if a proof is open. With `marked`, it shows what the last step changed.
    pub(super) fn show_goals(&self, marked: bool) {
        if let Some(open) = &self.session.state().open {
            let before = self.session.previous_state().open.as_ref().filter(|_| marked);
            let before = before.map(|before| &before.proof);
            self.terminal.show(&goals::after_step(&open.proof, before, self.terminal));
        }
    }

    /// Forgets the errors of the open proof, as the session has moved to another point.
    pub(super) fn moved(&mut self) {
        (self.trouble, self.given_up) = (None, None);
    }
}

/// Points out the missing colon, when a step that does not parse starts with a command's name.
fn with_colon_advice(mut refusal: Refusal, step: &Step) -> Refusal {
    let word = step.span.text().split([' ', '.']).next().unwrap_or_default().to_lowercase();
    let command = commands::find(&word).filter(|command| command.name == word || word == "exit");
    if let (Some(command), Kind::Tactic, [problem]) = (command, &step.kind, &mut refusal.0[..])
        && problem.grade == Grade::BadInput
    {
        problem.diagnostic.help = Some(format!("commands start with a colon: `:{}`", command.name));
    }
    refusal
}
