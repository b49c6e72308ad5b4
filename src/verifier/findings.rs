//! What the verifier guessed, as the hints that would have told it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Knowledge, Occurrence, verify};
use crate::budget::Budget;
use crate::logic::{Annotation, Assertion, Call, Command, Form, Measure, Program, Subst};
use crate::prover::recording;
use crate::rules::disjuncts;

/// One guess, for one way of reaching a loop or a call.
#[derive(Clone, Debug)]
pub enum Finding {
    /// The long form also says what the loop leaves alone.
    Invariant {
        at: Occurrence,
        short: Assertion,
        long: Assertion,
    },
    Measure {
        at: Occurrence,
        measure: Vec<Measure>,
    },
    /// The measure is over the variables of the contract, which is about this call.
    Recursion {
        call: Call,
        measure: Vec<Measure>,
    },
}

/// What to write on one loop.
#[derive(Clone, Debug)]
pub struct Hints {
    pub at: Occurrence,
    pub invariant: Option<Assertion>,
    /// It may be empty.
    pub measure: Vec<Measure>,
}

/// A loop that is reached in several ways gets a case for each.
fn gathered(findings: &[Finding], is_long: bool) -> Vec<Hints> {
    let place = |at: &Occurrence| (at.within, at.index);
    let mut all: Vec<Hints> = Vec::new();
    for finding in findings {
        let (Finding::Invariant { at, .. } | Finding::Measure { at, .. }) = *finding else {
            continue;
        };
        let index = all.iter().position(|it| place(&it.at) == place(&at)).unwrap_or_else(|| {
            all.push(Hints { at, invariant: None, measure: Vec::new() });
            all.len() - 1
        });
        match finding {
            Finding::Invariant { short, long, .. } => {
                let both =
                    all[index].invariant.into_iter().chain([if is_long { *long } else { *short }]);
                let cases: IndexSet<_, FxBuildHasher> = both.flat_map(disjuncts).collect();
                all[index].invariant = Some(Assertion::or(cases));
            }
            Finding::Measure { measure, .. } => all[index].measure.clone_from(measure),
            Finding::Recursion { .. } => {}
        }
    }
    all.sort_by_key(|it| (it.at.within.map(|f| f.name()), it.at.index));
    all
}

/// The program with the hints written on it. `next` is the number of its first occurrence.
fn annotated(program: Program, hints: &[Hints], next: &mut usize) -> Program {
    if let Command::Seq(steps) = program.command() {
        return Program::seq(
            steps.iter().map(|step| annotated(*step, hints, next)).collect::<Vec<_>>(),
        );
    }
    let own = hints.iter().find(|it| it.at.within.is_none() && it.at.index == *next);
    *next += 1;
    Program::of(match *program.command() {
        Command::If(b, s, t) => {
            Command::If(b, annotated(s, hints, next), annotated(t, hints, next))
        }
        Command::While(b, marks, body) => {
            let invariant = own.and_then(|it| it.invariant).or(marks.invariant);
            let measure =
                own.map(|it| Subst::new([]).measure(&it.measure)).filter(|it| !it.is_empty());
            let marks =
                Annotation { invariant, measure: measure.unwrap_or(marks.measure), ..marks };
            Command::While(b, marks, annotated(body, hints, next))
        }
        _ => return program,
    })
}

/// The goal with the hints written on its loops.
pub fn with_hints(goal: Assertion, hints: &[Hints]) -> Assertion {
    match *goal.form() {
        Form::Implies(p, q) => p.implies(with_hints(q, hints)),
        Form::Modal(program, q) => Assertion::modal(annotated(program, hints, &mut 0), q),
        _ => goal,
    }
}

/// What to write into a goal's loops.
pub struct Proposal {
    pub hints: Vec<Hints>,
    /// Whether the goal was seen to check with them.
    pub is_checked: bool,
    /// The lemmas that it took then. The search for the hints may have taken more.
    pub lemmas: Option<Vec<Assertion>>,
}

pub fn hints_for(
    goal: Assertion,
    findings: &[Finding],
    knowledge: Knowledge,
    budget: &Budget,
) -> Proposal {
    let checked = |hints: Vec<Hints>| {
        if hints.is_empty() {
            return Some(Proposal { hints, is_checked: true, lemmas: None });
        }
        let work = |part: &Budget| verify(with_hints(goal, &hints), knowledge, part);
        let (attempt, lemmas) = recording(|| budget.share(budget.left() / 2, work));
        attempt.ok().filter(|it| it.open.is_empty())?;
        Some(Proposal { hints, is_checked: true, lemmas: Some(lemmas) })
    };
    let unchecked =
        || Proposal { hints: gathered(findings, false), is_checked: false, lemmas: None };
    let mut all = [false, true].into_iter().map(|is_long| gathered(findings, is_long));
    all.find_map(checked).unwrap_or_else(unchecked)
}
