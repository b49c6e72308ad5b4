//! Hints about abstract predicates, fitted to a goal.

use crate::budget::Budget;
use crate::calculus::matching::{Bindings, Matcher, Schema, Task};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form};
use crate::rules::taut;
use crate::solver::general::Set;

/// How many parts of the goal are looked at, and how many instances one hint may have.
const MAX_TARGETS: usize = 256;
const MAX_INSTANCES: usize = 8;

/// The hints, and their instances in which a side is part of the goal.
pub fn specialise(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Vec<Theorem> {
    let is_schema = |hint: &&Theorem| hint.statement().calls().iter().any(|(r, _)| r.is_abstract());
    let schemas = hints.iter().filter(is_schema).filter_map(|hint| Schema::of_lemma(hint).ok());
    hints
        .iter()
        .cloned()
        .chain(schemas.flat_map(|schema| instances(&schema, goal, budget)))
        .collect()
}

fn instances(schema: &Schema, goal: Assertion, budget: &Budget) -> Vec<Theorem> {
    let mut targets: Set<Assertion> = [goal].into_iter().collect();
    for index in 0..MAX_TARGETS {
        let parts = targets.get_index(index).and_then(|target| target.split());
        targets.extend(parts.into_iter().flat_map(|(_, parts)| parts));
    }
    let statement = schema.open.conclusion;
    let mut patterns = vec![statement];
    if let Form::Implies(p, q) | Form::Iff(p, q) = *statement.form() {
        patterns.extend([p, q]);
    }
    // A bare call would match everything.
    patterns.retain(|p| {
        p.split().is_some()
            && schema.predicates.iter().all(|r| p.calls().iter().any(|(s, _)| r == s))
    });
    let matcher = Matcher { predicates: &schema.predicates, budget };
    let mut found: Vec<Theorem> = Vec::new();
    for (pattern, target) in
        patterns.iter().flat_map(|p| targets.iter().take(MAX_TARGETS).map(move |t| (*p, *t)))
    {
        let mut accept = |bindings: &Bindings| {
            let instance = schema.instantiate(bindings).ok()?;
            taut(instance.conclusion, &[&instance.theorem]).ok()
        };
        let instance =
            matcher.solve(vec![Task::part_of(pattern, target)], Bindings::default(), &mut accept);
        let is_new = |it: &Theorem| found.iter().all(|other| other.statement() != it.statement());
        found.extend(instance.filter(is_new));
        if found.len() == MAX_INSTANCES {
            break;
        }
    }
    found
}
