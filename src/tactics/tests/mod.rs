mod manual;
mod random;
mod transcripts;

use super::{Context, Library, Proof, Tactic};
use crate::budget::Interrupt;
use crate::syntax::{Diagnostic, Name, Printer, testing};

/// The definitions of a script, and its theorems as lemmas, whatever their proofs.
fn library(script: &str) -> Library {
    let (scope, claims) = testing::script(script);
    let mut library = Library::default();
    library.scope = scope;
    for claim in claims.into_iter().filter(|claim| claim.holds) {
        library.add_lemma(&Name::at(testing::span(&claim.name)), claim.statement, false);
    }
    library
}

fn apply(proof: &Proof, line: &str, library: &Library) -> Result<Proof, Diagnostic> {
    let context =
        Context { library, printer: &Printer::default(), interrupt: &Interrupt::default() };
    proof
        .apply(&Tactic::parse(&testing::span(line), library)?, &context)
        .map_err(|error| error.diagnostic)
}
