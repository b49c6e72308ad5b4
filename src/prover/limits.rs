//! Every limit of the search for a proof of an assertion, each with its reason.
//!
//! Steps are those of a [`Budget`](crate::budget::Budget): about a microsecond each.

use super::STEPS;
use crate::logic::Assertion;
use crate::semantics::{Piece, nearby_pieces};

/// A goal with at most this many distinct parts gets the default budget. Hand-written goals do.
const ORDINARY_SIZE: u64 = 500;
/// What each further part adds. It is several times what running an instruction costs.
const STEPS_PER_PART: u64 = 2_000;

/// The budget of `auto` for `goal`. It grows with the goal, so that length alone is no obstacle.
pub fn steps_for(goal: Assertion) -> u64 {
    // A shared instruction has to be run wherever it occurs.
    let size = |piece: &Piece| match piece {
        Piece::Program(program) => program.steps().len() as u64,
        _ => 1,
    };
    let size: u64 = nearby_pieces(goal).iter().map(size).sum();
    STEPS + size.saturating_sub(ORDINARY_SIZE) * STEPS_PER_PART
}
