//! The lines of `check --json`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::session::{Attempt, Claim, Outcome, Status, Witness};
use crate::tactics::Cause;
use crate::view::heap::value;
use crate::view::text::is_dangerous;

#[derive(Default, Serialize)]
struct Line<'a> {
    file: Cow<'a, str>,
    line: usize,
    name: &'a str,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<&'a str>,
    /// The theorems whose proofs have the `sorry`s.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sorry_in: Vec<&'a str>,
    /// What `auto?` has found.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    found: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<Failure<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    counterexample: Option<State>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tactics: Option<Vec<Timing<'a>>>,
}

#[derive(Serialize)]
struct Failure<'a> {
    kind: &'static str,
    line: usize,
    column: usize,
    text: &'a str,
    /// The file that has the text. It may be an imported one.
    file: &'a str,
    /// `false` or `unproved`.
    status: &'static str,
}

/// Values are text, since integers have no bound.
#[derive(Serialize)]
struct State {
    store: BTreeMap<&'static str, String>,
    heap: Vec<(String, String)>,
}

#[derive(Serialize)]
struct Timing<'a> {
    tactic: &'a str,
    seconds: f64,
}

/// A claim's line, with the times of its `attempt` if that is given.
pub fn claim(file: &Path, claim: &Claim, outcome: &Outcome, attempt: Option<&Attempt>) -> String {
    let mut line = Line {
        file: file.to_string_lossy(),
        line: claim.heading.line,
        name: &claim.heading.name,
        status: outcome.status().name(),
        kind: Some(if claim.is_refute() { "refute" } else { "theorem" }),
        found: claim.found().collect(),
        ..Line::default()
    };
    match outcome {
        Outcome::Proved(_) => {}
        Outcome::Refuted(witness) => line.counterexample = Some(state(witness)),
        Outcome::Admitted(sorries) => {
            line.sorry_in = sorries.iter().map(|(owner, _)| owner.name.as_str()).collect();
            line.sorry_in.dedup();
        }
        Outcome::Failed(refusal) => {
            line.message = refusal.0.first().map(|problem| problem.diagnostic.message.as_str());
            line.failure = refusal.0.iter().find_map(|problem| problem.cause.as_ref()).map(failure);
            let mut witnesses = refusal.0.iter().filter_map(|problem| problem.witness.as_ref());
            line.counterexample = witnesses.find(|witness| witness.is_whole()).map(state);
        }
    }
    if let Some(attempt) = attempt {
        let timings = attempt.moves.iter();
        let timings =
            timings.map(|it| Timing { tactic: it.span.text(), seconds: it.time.as_secs_f64() });
        (line.seconds, line.tactics) = (Some(attempt.time.as_secs_f64()), Some(timings.collect()));
    }
    write(&line)
}

/// The line of a claim whose statement is malformed.
pub fn unstated(file: &Path, line: usize, name: &str) -> String {
    let (file, status) = (file.to_string_lossy(), Status::Failed.name());
    let message = Some("the statement is malformed");
    write(&Line { file, line, name, status, message, ..Line::default() })
}

fn failure(Cause { kind, span, is_false }: &Cause) -> Failure<'_> {
    let before = span.source.text.get(..span.range.start).unwrap_or_default();
    Failure {
        kind: kind.name(),
        line: 1 + before.matches('\n').count(),
        column: 1 + before.chars().rev().take_while(|c| *c != '\n').count(),
        text: span.text(),
        file: &span.source.name,
        status: if *is_false { "false" } else { "unproved" },
    }
}

fn state(witness: &Witness) -> State {
    let state = witness.counterexample.state();
    State {
        store: state.store.iter().map(|(x, v)| (x.name(), value(v))).collect(),
        heap: state.heap.iter().map(|(address, v)| (address.to_string(), value(v))).collect(),
    }
}

/// JSON allows some characters raw that a terminal would act on, so those are escaped too.
fn write(line: &Line) -> String {
    let mut escaped = String::new();
    for c in serde_json::to_string(line).unwrap_or_default().chars() {
        if is_dangerous(c) {
            escaped += &format!("\\u{:04x}", u32::from(c));
        } else {
            escaped.push(c);
        }
    }
    escaped
}
