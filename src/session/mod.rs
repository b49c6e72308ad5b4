//! Items, imports, undo and stored sessions: one engine behind the REPL, `check` and `replay`.
//!
//! Every input, from a file, a pipe, the keyboard or a saved session, is cut into [`Step`]s. A
//! [`Batch`] checks the steps of whole files in parallel; a [`Session`] takes them one at a time.
//! An editor's [`Loader`] makes each version of a file from the one before. All three give each
//! theorem its status through a [`Claim`]. Nothing here prints.

pub mod bundled;
pub mod files;
pub mod worker;

mod carried;
mod check;
mod claim;
mod draft;
mod env;
mod export;
mod history;
mod journal;
mod latest;
mod loader;
mod module;
mod names;
mod passage;
mod problem;
mod state;
mod step;
mod stored;
#[cfg(test)]
mod tests;

pub use check::{Batch, ahead_of, expand};
pub use claim::{Attempt, Checker, Claim, Outcome, Status};
pub use draft::Item;
pub use env::{Env, Heading};
pub use history::{Mark, Revision, Session};
pub use journal::{Journal, Orphan};
pub use latest::Latest;
pub use loader::Loader;
pub use module::{Entry, Module};
pub use names::Reference;
pub use passage::Parsed;
pub use problem::{Grade, Problem, Refusal, Witness};
pub use state::{Effect, Open, State};
pub use step::{Kind, Script, Step, split};
