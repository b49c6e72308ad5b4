//! The commands that look at the session and change nothing.

use std::sync::Arc;

use unicode_width::UnicodeWidthStr;

use super::commands::Done;
use super::latex;
use super::shell::Shell;
use crate::budget::Budget;
use crate::logic::{Assertion, Program, Statement};
use crate::prover;
use crate::semantics::{self, State};
use crate::session::{Checker, Claim, Env, Heading, Kind, Outcome, Status, Witness};
use crate::syntax::{Cursor, Diagnostic, Origins, Printer, Span, suggest};
use crate::tactics::{self, Comparison, Invariants, Proof};
use crate::view::text::{count, padded};
use crate::view::{Style, Text, highlight, results, runs};

/// `:search` lists only the names of any more lemmas.
const MOST_FOUND: usize = 25;
/// The steps that `:run` allows a program.
const RUN_STEPS: u64 = 200_000;

/// What `:run` is asked to run.
struct Trial<'a> {
    precondition: Option<Assertion>,
    program: Program,
    origins: Origins,
    /// A run that is known to go wrong, which is shown in place of any other.
    witness: Option<&'a Witness>,
}

impl Shell<'_> {
    fn env(&self) -> &Env {
        &self.session.state().env
    }

    /// Fails after Ctrl-C or the timeout, since a search that was stopped says nothing.
    fn search_with<T>(&self, work: impl FnOnce(&Checker) -> T) -> Result<T, Diagnostic> {
        let checker = self.checker().timed();
        let result = work(&checker);
        match (self.interrupt.is_raised(), checker.interrupt.is_raised()) {
            (true, _) => Err(Diagnostic::new("interrupted")),
            (_, true) => Err(Diagnostic::new("the command timed out")),
            _ => Ok(result),
        }
    }

    pub(super) fn hint(&self) -> Done {
        let Some(open) = self.open_proof() else { return Ok(()) };
        let Some(goal) = open.proof.goals().first() else {
            self.terminal.say(Text::styled(Style::Tactic, "  qed").plain("  no goals are left"));
            return Ok(());
        };
        let disprove = |it: &Checker| {
            prover::disprove(goal.assertion(), &Budget::new(prover::STEPS / 20, &it.interrupt))
        };
        if let Some(counterexample) = self.search_with(disprove)? {
            let origins = open.heading.origins.clone();
            let counterexample = tactics::legible(counterexample, &origins, &self.interrupt);
            let witness = Witness { counterexample, statement: goal.assertion(), origins };
            self.terminal
                .say(Text::styled(Style::Bad, "This goal is false, so no tactic proves it."));
            self.terminal.show(&runs::counterexample(&witness, false, self.terminal));
            return Ok(());
        }
        let hints = self.search_with(|it| tactics::hints(&open.proof, &self.env().context(it)))?;
        if hints.is_empty() {
            self.terminal.tell(
                "No tactic makes progress without an argument of yours; see `:help tactics`.",
            );
        }
        let columns = hints.iter().map(|hint| hint.tactic.width()).max().unwrap_or(0) + 2;
        for hint in hints {
            let effect = match hint.goals {
                0 => Text::styled(Style::Good, "closes the goal"),
                n => Text::styled(Style::Faint, format!("leaves {}", count(n, "goal"))),
            };
            let tactic = highlight::script(&padded(&hint.tactic, columns));
            self.terminal.say(tactic.then(effect).indented(2));
        }
        Ok(())
    }

    pub(super) fn print(&self, name: &Span) -> Done {
        if name.text().is_empty() {
            for step in self.session.steps() {
                let margin = if matches!(step.kind, Kind::Tactic) { 2 } else { 0 };
                self.terminal.say(highlight::script(&step.text()).indented(margin));
            }
            return Ok(());
        }
        let word = &one_name(name)?;
        let library = self.env().library();
        let definition = self.terminal.printer(0).definition(&library.scope, word);
        let mut texts: Vec<_> =
            definition.into_iter().chain(self.env().tactic_text(word)).collect();
        let open = self.session.state().open.as_ref().filter(|open| open.heading.name == *word);
        texts.extend(open.map(|open| self.theorem(&open.heading) + "\n// being proved"));
        texts.iter().for_each(|text| self.terminal.say(highlight::script(text)));
        match self.env().theorem(word) {
            Some(claim) => {
                self.terminal.say(highlight::formula(&self.theorem(&claim.heading)));
                self.print_status(claim)
            }
            None if texts.is_empty() => Err(self.unknown(word, name, "definition or theorem")),
            None => Ok(()),
        }
    }

    fn print_status(&self, claim: &Claim) -> Done {
        let outcome = claim.outcome(&self.checker()).map_err(|_| Diagnostic::new("interrupted"))?;
        self.terminal.show(&results::result(claim, outcome, self.terminal));
        for (owner, sorry) in outcome.sorries() {
            let place = format!("`{}` ({})", owner.name, self.place(sorry));
            self.terminal.tell(format!("  rests on `sorry` in {place}"));
        }
        if outcome.sorries().is_empty() {
            results::explain(claim, outcome, self.terminal);
        }
        Ok(())
    }

    /// The step of this session that has the span, or else its file and line.
    fn place(&self, span: &Span) -> String {
        let has = |whole: &Span| {
            Arc::ptr_eq(&whole.source, &span.source) && whole.range.contains(&span.range.start)
        };
        match self.session.steps().position(|step| has(&step.span)) {
            Some(index) => format!("step {}", index + 1),
            None => {
                let line = span.source.text[..span.range.start].matches('\n').count() + 1;
                format!("{}:{line}", span.source.name)
            }
        }
    }

    fn unknown(&self, word: &str, span: &Span, kind: &str) -> Diagnostic {
        let library = self.env().library();
        let known = library.lemmas().map(|lemma| lemma.name.as_str()).chain(library.scope.names());
        let error =
            Diagnostic::new(format!("there is no {kind} `{word}`")).at(span, "unknown name");
        match suggest(word, known) {
            Some(near) => error.help(format!("did you mean `{near}`?")),
            None => error.help(format!("`:search {word}` looks for it in the names of lemmas")),
        }
    }

    /// `theorem name: statement`, on one line if it fits.
    fn theorem(&self, heading: &Heading) -> String {
        let printer = self.terminal.printer(2).following(heading.notation());
        labelled(&format!("theorem {}", heading.name), heading.statement, &printer)
    }

    pub(super) fn search(&self, pattern: &Span) -> Done {
        if pattern.text().is_empty() {
            return Err(Diagnostic::new("`:search` needs a name or a pattern")
                .help("as in `:search reach` or `:search x |-> v`"));
        }
        let found = tactics::search(pattern, self.env().library())?;
        if found.is_empty() {
            let advice = match self.env().library().lemmas().next() {
                None => " Nothing is imported by default; try `import lists`.",
                Some(_) => "",
            };
            self.terminal.tell(format!("No lemma matches.{advice}"));
        }
        let (first, rest) = found.split_at(found.len().min(MOST_FOUND));
        for lemma in first {
            let text = labelled(&lemma.name, lemma.statement, &self.terminal.printer(2));
            let statement = highlight::formula(&text[lemma.name.len()..]);
            self.terminal.say(Text::styled(Style::Strong, &lemma.name).then(statement));
        }
        if !rest.is_empty() {
            let names: Vec<_> = rest.iter().map(|lemma| lemma.name.as_str()).collect();
            self.terminal.tell(format!("and {} more: {}", rest.len(), names.join(", ")));
        }
        Ok(())
    }

    pub(super) fn run(&self, argument: &Span) -> Done {
        let Trial { precondition, program, origins, witness } = self.what_to_run(argument)?;
        if let Some(witness) = witness {
            self.terminal.show(&runs::counterexample(witness, true, self.terminal));
            return Ok(());
        }
        let start = self.search_with(|it| precondition.map(|p| state_of(p, &origins, it)))?;
        let mut start = match start {
            None => State::default(),
            Some(found) => found.ok_or_else(|| {
                Diagnostic::new("found no state in which the precondition holds")
                    .help("give one outright, as in `:run { x = 1 && 1 |-> 2 * 2 |-> 0 } y := [x]`")
            })?,
        };
        for x in program.reads().iter() {
            start.store.insert(x, start.get(x));
        }
        let run = semantics::execute(program, &start, &Budget::new(RUN_STEPS, &self.interrupt));
        let subject = Assertion::modal(program, Assertion::truth(true));
        let subject = precondition.map_or(subject, |p| p.implies(subject));
        self.terminal.show(&runs::run(&start, &run, subject, &origins, self.terminal));
        Ok(())
    }

    fn what_to_run(&self, argument: &Span) -> Result<Trial<'_>, Diagnostic> {
        let scope = &self.env().library().scope;
        let mut cursor = Cursor::new(argument)?;
        let mut precondition = None;
        if cursor.eat("{") {
            precondition = Some(scope.assertion(&cursor.assertion()?, &[])?);
            cursor.expect("}")?;
        }
        let named = one_name(&cursor.remainder()).ok().and_then(|name| self.claim(&name));
        if cursor.at_end() || named.is_some() {
            let open = self.session.state().open.as_ref().map(|open| &open.heading);
            let last = || self.session.steps().rev().find_map(|it| self.claim(&it.claim_name()?));
            let claim = named.or_else(|| last().filter(|_| open.is_none()));
            let heading = claim.map(|claim| &claim.heading).or(open);
            return match heading.map(|it| (it, it.statement)) {
                Some((heading, Statement::Triple(p, program, _))) => Ok(Trial {
                    precondition: precondition.or(Some(p)),
                    program,
                    origins: heading.origins.clone(),
                    witness: self.failing_run(heading, claim).filter(|_| precondition.is_none()),
                }),
                _ => Err(Diagnostic::new("`:run` needs a program, or a theorem that is a triple")
                    .help("as in `:run { x |-> 1 } y := [x]; dispose(x)`")),
            };
        }
        let locals: Vec<_> = precondition.iter().flat_map(|p| p.free().iter()).collect();
        let (program, origins) = scope.program(&cursor.program()?, &locals)?;
        cursor.finish()?;
        Ok(Trial { precondition, program, origins, witness: None })
    }

    /// The theorem, or else the latest `refute`, of this name.
    fn claim(&self, name: &str) -> Option<&Arc<Claim>> {
        self.env().theorem(name).or_else(|| self.refutations.get(name))
    }

    /// The counterexample that has been reported for a theorem, if it has a run.
    fn failing_run<'a>(
        &'a self,
        heading: &Heading,
        claim: Option<&'a Arc<Claim>>,
    ) -> Option<&'a Witness> {
        let witness = match claim.and_then(|claim| claim.outcome(&self.checker()).ok()) {
            Some(Outcome::Refuted(witness)) => witness,
            Some(Outcome::Failed(refusal)) => {
                refusal.0.iter().rev().find_map(|it| it.witness.as_ref())?
            }
            Some(_) => return None,
            None => {
                self.witness.as_ref().filter(|it| it.statement == heading.statement.assertion())?
            }
        };
        witness.counterexample.run().map(|_| witness)
    }

    pub(super) fn outline(&self, argument: &Span) -> Done {
        let mut cursor = Cursor::new(argument)?;
        let is_format =
            |cursor: &Cursor| cursor.peek() == Some("latex") && cursor.peek_at(1).is_none();
        let name = (!cursor.at_end() && !is_format(&cursor)).then(|| cursor.name()).transpose()?;
        let as_latex = cursor.eat("latex");
        cursor.finish()?;

        let (heading, invariants, is_proved) = self.what_to_outline(name)?;
        let statement = heading.statement;
        let mut printer =
            self.terminal.printer(0).within([statement.assertion()]).following(heading.notation());
        printer.unicode |= as_latex;
        let outline = self.search_with(|checker| {
            tactics::outline(statement, &invariants, &self.env().context(checker))
        })??;
        self.terminal.show(&if as_latex {
            latex::display(&outline.display(&printer)).into()
        } else {
            highlight::formula(&outline.triple(&printer))
        });
        if !is_proved {
            self.terminal.warning(&Diagnostic::new(
                "this triple is not proved, so its outline may be wrong",
            ));
        }
        Ok(())
    }

    fn last_theorem(&self) -> Option<&Arc<Claim>> {
        self.session.steps().rev().find_map(|step| self.env().theorem(&step.claim_name()?))
    }

    /// The named theorem, or else the open one, or else the last. Says whether it is proved.
    fn what_to_outline(
        &self,
        name: Option<(String, Span)>,
    ) -> Result<(&Heading, Invariants, bool), Diagnostic> {
        let open = self.session.state().open.as_ref();
        if let Some(open) =
            open.filter(|it| name.as_ref().is_none_or(|(name, _)| it.heading.name == *name))
        {
            return Ok((&open.heading, open.proof.invariants.clone(), false));
        }
        let claim = match &name {
            Some((name, span)) => {
                self.env().theorem(name).ok_or_else(|| self.unknown(name, span, "theorem"))?
            }
            None => self
                .last_theorem()
                .ok_or_else(|| Diagnostic::new("there is no theorem to outline"))?,
        };
        let status = claim.outcome(&self.checker()).ok().map(|outcome| outcome.status());
        Ok((&claim.heading, claim.invariants(), status == Some(Status::Proved)))
    }

    pub(super) fn compare(&self, argument: &Span) -> Done {
        let mut cursor = Cursor::new(argument)?;
        let proof = if cursor.at_end() {
            let Some(open) = self.open_proof() else { return Ok(()) };
            open.proof.clone()
        } else {
            let (statement, origins) =
                self.env().library().scope.statement(&cursor.statement()?, &[])?;
            cursor.finish()?;
            Proof::start(statement, origins)
        };
        let goal = proof.goals().first().ok_or_else(|| Diagnostic::new("no goals are left"))?;
        let results = self.search_with(|it| tactics::compare(goal, &it.interrupt))??;
        let printer = self.terminal.printer(0).with_width((self.terminal.width() - 5) / 2);
        let rule = if self.terminal.draws_unicode() { " │ " } else { " : " };
        for pair in results.chunk_by(|a, b| a.subject == b.subject) {
            self.terminal.say(Text::styled(Style::Strong, pair[0].subject));
            self.terminal.show(&side_by_side(pair, &printer, rule).indented(2));
        }
        Ok(())
    }
}

fn one_name(span: &Span) -> Result<String, Diagnostic> {
    let mut cursor = Cursor::new(span)?;
    let (name, _) = cursor.name()?;
    cursor.finish().map(|()| name)
}

/// `label: statement`, with the statement on lines of its own if it does not fit beside the label.
fn labelled(label: &str, statement: Statement, printer: &Printer) -> String {
    let statement = printer.statement(statement);
    if statement.contains('\n') || label.width() + statement.width() > printer.width {
        format!("{label}:\n  {}", statement.replace('\n', "\n  "))
    } else {
        format!("{label}: {statement}")
    }
}

/// A state in which `p` holds: a checked counterexample to its negation.
fn state_of(p: Assertion, origins: &Origins, checker: &Checker) -> Option<State> {
    let found = prover::disprove(!p, &Budget::new(prover::STEPS, &checker.interrupt))?;
    Some(tactics::legible(found, origins, &checker.interrupt).state().clone())
}

/// Each result in a column as wide as the printer, under its calculus and its measures.
fn side_by_side(results: &[Comparison], printer: &Printer, rule: &str) -> Text {
    let column = |it: &Comparison| -> Vec<String> {
        let measures = format!("size {}, nesting {}", it.size, it.nesting);
        let text = format!("with {}\n{measures}\n{}", it.calculus, printer.assertion(it.result));
        text.lines().map(String::from).collect()
    };
    let columns: Vec<_> = results.iter().map(column).collect();
    let mut text = Text::default();
    for row in 0..columns.iter().map(Vec::len).max().unwrap_or(0) {
        let cells =
            columns.iter().map(|lines| padded(lines.get(row).map_or("", |it| it), printer.width));
        let line = cells.collect::<Vec<_>>().join(rule);
        let line = line.trim_end();
        text.line(if row < 2 {
            Text::styled(Style::Faint, line)
        } else {
            highlight::formula(line)
        });
    }
    text
}
