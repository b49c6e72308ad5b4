//! Finding where a theorem applies: places in a formula, and instances of a statement.

mod place;
mod schema;
mod search;

pub use place::Place;
pub use schema::{Instance, Schema};
pub use search::{Bindings, Matcher, Task};
