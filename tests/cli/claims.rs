//! The statements in `tests/claims`, which `auto` must prove or refute.

use std::fs;

use crate::common::{check, project};

fn claims(name: &str) -> String {
    fs::read_to_string(project(&format!("tests/claims/{name}.dslp"))).unwrap()
}

/// Checks that each theorem is proved and each `refute` refuted, and that none is missed.
fn holds(name: &str) {
    let script = claims(name);
    let is_claim = |line: &&str| line.starts_with("theorem ") || line.starts_with("refute ");
    assert_eq!(check(&script).exits(0).statuses().len(), script.lines().filter(is_claim).count());
}

#[test]
fn the_papers_claims_are_proved() {
    holds("paper");
}

#[test]
fn programs_are_verified() {
    holds("programs");
}

#[test]
fn claims_about_procedures_are_settled() {
    holds("procedures");
}

#[test]
fn claims_about_lists_are_settled() {
    holds("lists");
}

#[test]
fn the_calculi_leave_what_auto_proves() {
    holds("calculi");
}

#[test]
fn lemmas_are_found() {
    holds("lemmas");
}

#[test]
fn functions_of_any_recursion_are_defined_and_computed() {
    holds("functions");
}

#[test]
fn the_laws_of_functions_are_found() {
    holds("laws");
}

#[test]
fn arrays_are_used_by_index() {
    holds("arrays");
}

#[test]
fn invariants_are_inferred() {
    holds("inference");
}

#[test]
fn procedures_meet_their_contracts() {
    holds("contracts");
}

#[test]
fn random_entailments_are_decided() {
    holds("random");
}

#[test]
fn false_claims_are_refuted() {
    holds("false");
}

#[test]
fn no_false_claim_is_proved_as_a_theorem() {
    let restate = |line: &str| match line.strip_prefix("refute ") {
        Some(claim) => format!("theorem {claim} by auto\n"),
        None => format!("{line}\n"),
    };
    let script: String = claims("false").lines().map(restate).collect();
    let statuses = check(&script).exits(1).statuses();
    assert_eq!(statuses.len(), script.matches("\ntheorem ").count());
    assert!(statuses.iter().all(|status| status.ends_with(": refuted")), "{statuses:?}");
}
