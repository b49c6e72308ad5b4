//! Derived rules: short, fixed combinations of the kernel's.
//!
//! Each is documented by the theorem that it returns. `&&`, `||` and `*` are flat, so those
//! statements are up to grouping.

mod context;
mod equality;
mod evident;
mod growth;
mod hoare;
mod hoist;
pub mod laws;
mod propositional;
mod quantifiers;
mod spatial;
mod tautology;

pub use context::*;
pub use equality::*;
pub use evident::evident;
pub use growth::grows;
pub use hoare::*;
pub use hoist::*;
pub use propositional::*;
pub use quantifiers::*;
pub use spatial::*;
pub use tautology::taut;
