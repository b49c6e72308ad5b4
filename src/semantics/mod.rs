//! The interpreter and the satisfaction relation, on concrete states.

mod state;
pub use state::{State, Value};
