//! What `auto` says when it fails: that the goal is false, or what is open, and whether that is false
//! or only unproved.

use super::blame::Inquiry;
use super::parts::Parts;
use super::places::{self, Wanted};
use super::refutation::{Draft, conclusion};
use super::{Explanation, Kind, STEPS, Voice, by_name, habits, listed, refutation};
use crate::budget::{Budget, Limit};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Form, Statement, Var};
use crate::prover::{self, Verdict};
use crate::semantics::Counterexample;
use crate::syntax::Diagnostic;
use crate::tactics::error::{Fault, TacticError};
use crate::tactics::goal::Goal;
use crate::tactics::legible;
use crate::tactics::proof::Run;
use crate::tactics::render::as_statement;
use crate::verifier::{self, Attempt, Finding, Obligation};

/// How many open obligations are shown in full.
const MOST_SHOWN: usize = 3;
/// What it may cost to see whether some conjuncts alone can be proved.
const CONJUNCT_STEPS: u64 = 60_000;

fn failure(explanation: Explanation, counterexample: Option<Counterexample>) -> Fault {
    let Explanation { diagnostic, cause } = explanation;
    Fault::Reported(Box::new(TacticError { diagnostic, cause, counterexample }))
}

/// The goal has a counterexample.
pub fn refuted(goal: &Goal, found: Counterexample, run: &Run) -> Fault {
    let found = legible(found, run.origins, run.interrupt);
    if found.refutes(run.statement.assertion()) {
        return failure(refutation(&found, run.origins, run.printer, run.interrupt), Some(found));
    }
    let (voice, budget) =
        (Voice::new(run.printer, run.origins, found.goal()), Budget::new(STEPS, run.interrupt));
    let mut draft = Draft::new(run.origins, &voice, &budget);
    let (kind, _) = draft.falsehood(&found);
    draft.rest.notes.insert(0, format!("the goal is{}", run.show_goal(goal)));
    if draft.cause.is_none() {
        // What is false was made by a tactic, so the report points at the one that met it.
        draft.rest.labels.clear();
    }
    failure(draft.finish("this goal is false".to_owned(), kind, true), Some(found))
}

/// A goal without programs is neither proved nor refuted. `part` is what resisted.
pub fn unknown(goal: &Goal, part: Assertion, limit: Option<Limit>, run: &Run) -> Fault {
    let part = if part == goal.assertion() { goal.clone() } else { Goal::new(as_statement(part)) };
    let message = match limit {
        Some(Limit::Steps) | None => "`auto` found neither a proof nor a counterexample".to_owned(),
        Some(limit) => format!("`auto` ran out of {}", limit.name()),
    };
    Diagnostic::new(message)
        .note(format!("it is stuck at{}", run.show_goal(&part)))
        .help(match limit {
            Some(Limit::Steps) => {
                "it ran out of steps: give it lemmas with `auto using`, or more steps with `auto budget 10`"
            }
            _ => "give it lemmas with `auto using`, or take some steps first; `:hint` lists them",
        })
        .into()
}

/// The verifier has left these open. One that is false comes first, since no lemma can mend it.
pub fn stuck(attempt: &Attempt, hints: &[Theorem], limit: Option<Limit>, run: &Run) -> Fault {
    let mut open: Vec<&Obligation> = attempt.open.iter().collect();
    open.sort_by_key(|it| it.counterexample.is_none());
    let Some(&first) = open.first() else { return Diagnostic::new("`auto` is stuck").into() };
    let (voice, budget) = (
        Voice::new(run.printer, run.origins, run.statement.assertion()),
        Budget::new(STEPS, run.interrupt),
    );
    let mut draft = Draft::new(run.origins, &voice, &budget);
    let found = first.counterexample.clone().map(|it| legible(it, run.origins, run.interrupt));
    let kind = match &found {
        Some(found) => draft.false_obligation(first, found),
        None => draft.unproved_obligation(first, hints),
    };
    draft.path(first);
    draft.guess(first, &attempt.findings);
    draft.calls(&first.calls);
    // The branches of one program often fail alike.
    let mut shown: Vec<&Obligation> = Vec::new();
    for it in &open {
        if shown.len() < MOST_SHOWN
            && shown.iter().all(|other| (other.kind, other.at) != (it.kind, it.at))
        {
            shown.push(it);
        }
    }
    for (index, it) in shown.iter().enumerate() {
        let status = if it.counterexample.is_some() { "false" } else { "unproved" };
        let goal = run.show_goal(&Goal {
            origin: run.statement.assertion(),
            ..Goal::new(as_statement(it.question))
        });
        if !matches!(it.kind, verifier::Kind::NoContract | verifier::Kind::NoInvariant)
            && !lacks_measure(it)
        {
            draft.note(match index {
                0 => format!("this goal is {status}:{goal}"),
                _ => format!("also {status}, {}:{goal}", purpose(it, &voice)),
            });
        } else if index > 0 {
            draft.note(format!("also, {}", headline(it, kind_of(it))));
        }
    }
    if kind == Kind::Termination && !lacks_measure(first) {
        let is_old = |x: &Var| {
            let is_numbered =
                x.name().strip_prefix('m').is_some_and(|n| n.chars().all(|c| c.is_ascii_digit()));
            let is_written = run.statement.assertion().mentions(*x)
                || first.at.is_some_and(|at| at.program.mentions(*x));
            is_numbered && !is_written
        };
        let old: Vec<_> = by_name(first.question.free()).into_iter().filter(is_old).collect();
        let names = listed(old.iter().map(|x| voice.term(x.term())));
        draft.note((!old.is_empty()).then(|| format!("the measure was {names} before")));
    }
    let more = open.len() - shown.len();
    draft.note(
        (more > 0).then(|| {
            format!("{more} more {} open", if more == 1 { "goal is" } else { "goals are" })
        }),
    );
    if draft.rest.help.is_none() {
        let next = "`obligations` leaves what is open as goals";
        draft.rest.help = Some(format!("{}; {next}", advice(first, limit, run)));
    }
    let explanation = draft.finish(headline(first, kind), kind, first.counterexample.is_some());
    failure(explanation, found)
}

fn kind_of(obligation: &Obligation) -> Kind {
    match obligation.kind {
        verifier::Kind::Fault => Kind::Fault,
        verifier::Kind::Postcondition => Kind::Postcondition,
        verifier::Kind::InvariantEntry => Kind::InvariantEntry,
        verifier::Kind::InvariantKept | verifier::Kind::NoInvariant => Kind::InvariantKept,
        verifier::Kind::Contract | verifier::Kind::NoContract => Kind::Contract,
        verifier::Kind::Assertion => Kind::Assertion,
        verifier::Kind::Termination => Kind::Termination,
    }
}

fn lacks_measure(obligation: &Obligation) -> bool {
    obligation.kind == verifier::Kind::Termination && *obligation.wanted.form() == Form::False
}

fn headline(obligation: &Obligation, kind: Kind) -> String {
    let is_false = obligation.counterexample.is_some();
    let text = match (kind, is_false) {
        _ if obligation.kind == verifier::Kind::NoContract => {
            "a recursive procedure has no contract"
        }
        _ if obligation.kind == verifier::Kind::NoInvariant => {
            "`auto` found no invariant for a loop"
        }
        _ if lacks_measure(obligation) => "`auto` found no measure that shows termination",
        (_, true) if matches!(last_loop(obligation), Some((_, false))) => {
            "`auto` found no invariant that is strong enough for a loop"
        }
        (Kind::InvariantEntry, true) => "the invariant does not hold when the loop is reached",
        (Kind::InvariantEntry, false) => "`auto` cannot show that the invariant holds at the start",
        (Kind::InvariantKept, true) => "the loop's body does not keep the invariant",
        (Kind::InvariantKept, false) => "`auto` cannot show that the loop keeps the invariant",
        (Kind::Postcondition | Kind::Conclusion, true) => {
            "too little is known for the postcondition"
        }
        (Kind::Postcondition | Kind::Conclusion, false) => "`auto` cannot show the postcondition",
        (Kind::Leak, _) => "memory may leak, for all that is known at the end",
        (Kind::Fault, true) => "an instruction may fault, for all that is known there",
        (Kind::Fault, false) => "`auto` cannot show that an instruction has its cell",
        (Kind::Contract, true) => "the precondition of a call's contract may be false",
        (Kind::Contract, false) => "`auto` cannot show the precondition of a call's contract",
        (Kind::Assertion, true) => "an assertion does not follow from what is known there",
        (Kind::Assertion, false) => "`auto` cannot show an assertion",
        (Kind::Termination, true) => "the measure may not decrease, or may be negative",
        (Kind::Termination, false) => "`auto` cannot show that the measure decreases",
    };
    text.to_owned()
}

/// What an obligation is for, to follow "also false,".
fn purpose(obligation: &Obligation, voice: &Voice) -> String {
    let at = obligation.at.map(|at| match *at.program.command() {
        Command::While(guard, ..) => format!("the loop on {}", voice.formula(guard)),
        _ => voice.code(at.program),
    });
    match (kind_of(obligation), at) {
        (Kind::InvariantEntry, Some(at)) => format!("for the invariant at the start of {at}"),
        (Kind::InvariantKept, Some(at)) => format!("for the invariant after a turn of {at}"),
        (Kind::Termination, Some(at)) => format!("for the measure of {at}"),
        (_, Some(at)) => format!("for {at}"),
        (_, None) => "for the postcondition".to_owned(),
    }
}

/// The last loop that the way to the obligation enters or leaves. All else is forgotten there.
fn last_loop(obligation: &Obligation) -> Option<(verifier::Occurrence, bool)> {
    obligation.path.iter().rev().find_map(|turn| match turn.at.program.command() {
        Command::While(_, marks, _) => Some((turn.at, marks.invariant.is_some())),
        _ => None,
    })
}

fn advice(obligation: &Obligation, limit: Option<Limit>, run: &Run) -> String {
    let has_calls =
        run.origins.listing(None).is_some_and(|it| it.iter().any(|it| it.program.has_call()));
    let is_recursive = matches!(run.statement, Statement::Triple(_, program, _)
        if matches!(program.command(), Command::Call(call) if call.procedure.is_recursive()));
    let text = match (obligation.kind, &obligation.counterexample, last_loop(obligation)) {
        (verifier::Kind::NoContract, ..) => "state and prove a theorem about one call of it first",
        (verifier::Kind::NoInvariant, ..) => "give the loop an `invariant`",
        _ if lacks_measure(obligation) => "give one with `decreases`",
        (_, _, Some((_, false))) => "give the loop an `invariant`",
        (_, None, _) => match limit {
            Some(limit @ (Limit::Stack | Limit::Memory)) => {
                return format!("the search ran out of {}", limit.name());
            }
            _ if obligation.ran_out => {
                "the search ran out of steps: name a lemma with `auto using`, or give it more with `auto budget 10`"
            }
            _ => {
                "no counterexample was found, so a lemma may be missing: prove it first, and name it with `auto using`"
            }
        },
        (verifier::Kind::Termination, ..) => {
            "change the measure, or add what it needs to the invariant or the precondition"
        }
        (verifier::Kind::Contract, _, None) => {
            "make the precondition true first, or prove a contract for this case"
        }
        (verifier::Kind::Assertion, _, None) if !has_calls => {
            "correct the assertion, or what comes before it"
        }
        (verifier::Kind::InvariantKept, ..) => {
            "the invariant is wrong, or too weak to rule out the state before this turn"
        }
        (verifier::Kind::InvariantEntry, _, None) if !has_calls => {
            "correct the invariant, or what comes before the loop"
        }
        (_, _, Some(_)) => "the invariant is too weak: add what rules out the state below",
        (_, _, None) if is_recursive => {
            "the recursive calls promise only this contract: add what rules out the state below"
        }
        (_, _, None) if has_calls => "a contract is too weak: add what rules out the state below",
        _ => "add what rules out the state below",
    };
    text.to_owned()
}

impl<'a> Draft<'a> {
    /// The text of what the obligation wants, if it is an assertion of the source.
    fn wanted(&self, obligation: &Obligation) -> Option<Wanted<'a>> {
        let formula = match obligation.kind {
            verifier::Kind::Postcondition => {
                return self.origins.postcondition().map(Wanted::as_written);
            }
            verifier::Kind::InvariantEntry
            | verifier::Kind::InvariantKept
            | verifier::Kind::Assertion => {
                places::written(self.origins, obligation.at?)?.hint.as_deref()?
            }
            _ => return None,
        };
        // An invariant that was found, or given by a tactic, has another shape.
        let is_inlined = obligation.at.is_some_and(|at| at.within.is_some());
        Some(Wanted {
            assertion: if is_inlined { obligation.wanted } else { formula.assertion },
            formula,
        })
    }

    /// Points at all of what is wanted, unless a part of it has been found.
    fn point_at_whole(&mut self, obligation: &Obligation, label: &str) {
        let written = obligation.at.and_then(|at| places::written(self.origins, at));
        let measure = written
            .and_then(|it| it.measure.clone())
            .filter(|_| kind_of(obligation) == Kind::Termination);
        let whole = self.wanted(obligation).map(|it| it.formula.span.clone());
        let span =
            self.cause.take().map(|it| it.0).or(whole).or(measure).or(written.map(places::head));
        self.cause = span.map(|span| (span, label.to_owned()));
    }

    fn false_obligation(&mut self, obligation: &Obligation, found: &Counterexample) -> Kind {
        let (mut kind, wanted) = (kind_of(obligation), self.wanted(obligation));
        let asked = conclusion(obligation.question);
        let seen = if lacks_measure(obligation) {
            kind
        } else if matches!(asked.form(), Form::Modal(..)) {
            self.falsehood_of(found, wanted).0
        } else {
            let inquiry = Inquiry::new(found.candidate().clone(), self.voice, self.budget);
            let seen = if self.false_part(&inquiry, asked, wanted).leaked.is_empty() {
                kind
            } else {
                Kind::Leak
            };
            habits::suggest(self, found, seen);
            seen
        };
        if seen == Kind::Fault || seen == Kind::Leak && kind == Kind::Postcondition {
            kind = seen;
        }
        self.point_at_whole(
            obligation,
            match kind {
                _ if lacks_measure(obligation) => "this may not end",
                Kind::InvariantEntry => "false before the first turn",
                Kind::InvariantKept if seen == Kind::Leak => "a turn leaves cells over",
                Kind::InvariantKept => "false after a turn",
                Kind::Fault => "this may fault",
                Kind::Leak => "cells may be left over",
                Kind::Contract => "its contract does not apply",
                Kind::Termination => "this may not decrease",
                Kind::Postcondition | Kind::Conclusion | Kind::Assertion => "this may be false",
            },
        );
        if let Some((at, has_invariant)) =
            last_loop(obligation).filter(|_| kind != Kind::InvariantKept)
        {
            self.label(
                at,
                if has_invariant { "only its invariant is known" } else { "no invariant is given" },
            );
        }
        kind
    }

    fn unproved_obligation(&mut self, obligation: &Obligation, hints: &[Theorem]) -> Kind {
        if let (Some(wanted), &Form::Implies(known, asked)) =
            (self.wanted(obligation), obligation.question.form())
        {
            let parts = Parts::of(asked);
            let resists = |some: Assertion| {
                let goal = known.implies(parts.closed(some));
                let verdict =
                    self.budget.share(CONJUNCT_STEPS, |it| prover::decide(goal, hints, it));
                !matches!(verdict, Verdict::Proved(_))
            };
            // A part of a shape is no easier to find than all of it.
            let all = parts.leaves.len();
            let index = parts.first_to_fail(parts.spatial.saturating_sub(1)..all, resists);
            let is_shape = index < parts.spatial && parts.spatial > 1;
            let path = if is_shape {
                super::parts::path_to_heap(asked)
            } else {
                parts.leaves[index].path.clone()
            };
            self.cause = wanted.part(asked, &path).map(|span| (span.clone(), String::new()));
        }
        self.point_at_whole(
            obligation,
            match obligation.kind {
                verifier::Kind::NoContract => "nothing is known of this call",
                verifier::Kind::NoInvariant => "nothing is known of this loop",
                _ if lacks_measure(obligation) => "this is not shown to end",
                verifier::Kind::Fault => "this is not shown to be safe",
                verifier::Kind::Contract => "its precondition is not shown",
                _ => "this is not proved",
            },
        );
        kind_of(obligation)
    }

    /// Shows the invariant that was inferred for the last loop on the way.
    fn guess(&mut self, obligation: &Obligation, findings: &[Finding]) {
        let Some((last, false)) = last_loop(obligation) else { return };
        self.note(findings.iter().rev().find_map(|finding| match finding {
            Finding::Invariant { at, short, .. }
                if (at.within, at.index) == (last.within, last.index) =>
            {
                Some(format!("`auto` guessed the invariant {}", self.voice.formula(*short)))
            }
            _ => None,
        }));
    }

    /// Names the branches since the last loop.
    fn path(&mut self, obligation: &Obligation) {
        let guard = |turn: &verifier::Turn| match *turn.at.program.command() {
            Command::If(b, ..) => Some(format!("{} is {}", self.voice.formula(b), turn.guard)),
            _ => None,
        };
        let mut named: Vec<String> =
            obligation.path.iter().rev().map_while(guard).take(4).collect();
        named.reverse();
        self.note((!named.is_empty()).then(|| format!("on the way: {}", named.join("; "))));
    }
}
