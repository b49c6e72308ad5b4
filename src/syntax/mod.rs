//! Concrete syntax: reading it, elaborating it into the logic, and printing it.
//!
//! Bytes become text ([`decode`]), text becomes tokens and then trees ([`parse_phrases`],
//! [`Cursor`]), and a [`Scope`] turns trees into terms, assertions and programs. A [`Printer`]
//! goes back to text.

mod complaints;
mod cursor;
mod diagnostic;
mod doubts;
mod elaborate;
mod encoding;
mod grammar;
mod habits;
mod introduced;
mod layout;
mod lexer;
pub mod limits;
mod mentions;
mod namespace;
mod notation;
mod origins;
mod print;
mod record;
mod scope;
mod script;
mod suggest;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod token;
mod tree;

pub use cursor::Cursor;
pub use diagnostic::{Diagnostic, Edit, Lemmas, Source, Span, Suggestion};
pub use doubts::doubts;
pub use encoding::{clean, decode};
pub use introduced::{Introduced, Space, introduced};
pub use layout::{Line, classify, continues, is_incomplete};
pub use lexer::{Class, highlight};
pub use mentions::{Mention, NOTATED, Role, mentions};
pub use namespace::{Binding, Namespace};
pub use notation::Notation;
pub use origins::{Formula, Listing, Origins, Written};
pub use print::Printer;
pub use record::{Record, RecordField, Records};
pub(crate) use scope::Definer;
pub use scope::{NamedProgram, Pattern, Routine, Scope, Symbol};
pub use script::{Phrase, PhraseKind, not_an_item, parse_phrases};
pub use suggest::suggest;
pub use token::ITEMS;
pub use tree::{Expression, Import, Item, ItemKind, Name, ProgramTree, StatementTree};
