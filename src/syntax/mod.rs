//! Concrete syntax: reading it, elaborating it into the logic, and printing it.

mod diagnostic;
pub use diagnostic::{Diagnostic, Source, Span};
