//! Goals and tactics. Untrusted: a tactic proves its goal from the goals that it leaves, in the
//! kernel, at the moment that it runs.

mod applying;
mod arguments;
mod assist;
mod automation;
mod calculi;
mod calls;
mod connectives;
mod consulting;
mod destructuring;
mod diagnosis;
mod error;
mod execution;
mod findings;
mod framing;
mod goal;
mod hoare;
mod hypotheses;
mod induction;
mod language;
mod library;
mod location;
mod measures;
mod outline;
mod proof;
mod recursion;
mod render;
mod rewriting;
mod shapes;
mod sources;
mod table;
#[cfg(test)]
mod tests;
mod wands;

pub use assist::{Comparison, compare, hints, search};
pub use diagnosis::{Cause, Explanation, refutation, warnings};
pub use goal::Goal;
pub use language::Tactic;
pub use library::{Lemma, Library};
pub use outline::outline;
pub use proof::{Context, Finished, Invariants, Proof};
pub use shapes::{Node, Owner, Shape, Shapes, legible};
pub use table::{Entry, TABLE};
