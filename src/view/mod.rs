//! How goals, results, states and errors look. The REPL and the command line share this.

pub mod completion;
pub mod goals;
pub mod heap;
pub mod highlight;
pub mod results;
pub mod runs;
pub mod text;
pub mod trace;

mod report;
mod terminal;

pub use report::Severity;
#[cfg(any(test, fuzzing))]
pub use report::{Look, render};
pub use terminal::{ColorChoice, Symbols, Terminal};
pub use text::{Style, Text};
