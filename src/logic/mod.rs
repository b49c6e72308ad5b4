//! Terms, assertions and programs, with free variables and substitution. Trusted.
//!
//! Every value here is a hash-consed, `Copy` handle: equality is pointer equality, and the hash
//! depends on structure alone, so no iteration order depends on threads or on addresses.
//! Constructors never fail. They mark a malformed node instead, and the kernel refuses it.

mod assertion;
mod connective;
mod data;
mod descent;
mod function;
mod hash;
mod instr;
mod intern;
mod predicate;
mod procedure;
mod program;
mod statement;
mod subst;
mod term;
#[cfg(test)]
pub(crate) mod tests;
mod var;

pub use assertion::{Assertion, Form};
pub use connective::{Connective, Polarity};
pub use dashu_int::IBig as Int;
pub(crate) use data::Slot;
pub use data::{Constructor, Data, Field};
pub(crate) use descent::Ranking;
pub(crate) use function::{Choice, Clause, Refusal};
pub use function::{Equation, Function};
pub(crate) use hash::StableHasher;
pub use instr::Instr;
pub(crate) use intern::nodes_made;
pub use predicate::{Lambda, Predicate};
pub(crate) use procedure::{Call, Flaw, Procedure, Recursion};
pub use program::Program;
pub(crate) use program::{Annotation, Command, Measure};
pub use statement::Statement;
pub use subst::Subst;
pub(crate) use term::divide;
pub use term::{Expr, Op, Rel, Term};
pub use var::{Sort, Var, VarSet};

/// The deepest nesting that a well-formed term, assertion or program may have.
pub const MAX_DEPTH: u32 = 20_000;

/// Why a definition or an instantiation is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the definition of `{0}` is ill-sorted or nested too deeply")]
    Malformed(&'static str),
    #[error("`{}` is used in the definition, but is not a parameter", .0.name())]
    Unbound(Var),
    #[error("`{}` is bound twice", .0.name())]
    Repeated(Var),
    #[error(
        "`{0}` occurs negatively in a recursive definition, which then has no least fixed point"
    )]
    NotPositive(&'static str),
    #[error("`{0}` has no values: every constructor needs one already")]
    Empty(&'static str),
    #[error("`{0}` needs exactly one equation for each case of its arguments")]
    Coverage(&'static str),
    #[error("`{0}` may not terminate: a recursive call must be on a field of the matched argument")]
    NotStructural(&'static str),
    #[error("a modality assigns `{}`, which the predicate's new body mentions", .0.name())]
    Captured(Var),
}
