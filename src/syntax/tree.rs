//! Syntax trees. Terms and assertions share one kind of tree, in which operators are not yet
//! grouped: what `*` means depends on which names are predicates.

use super::Span;
use crate::logic::{Int, Rel};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    /// The name that is written at `span`.
    pub fn at(span: Span) -> Self {
        Self { text: super::token::normal_name(span.text()), span }
    }
}

/// A term or an assertion.
#[derive(Clone, Debug)]
pub struct Expression {
    pub(super) shape: Shape,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Number(Int),
    Truth(bool),
    Emp,
    Hole,
    Name(String),
    Call(Name, Vec<Argument>),
    /// One expression in parentheses, or the contents of several cells.
    Group(Vec<Expression>),
    /// A sequence in square brackets, or what a look-up reads.
    List(Vec<Expression>),
    Match(Box<Expression>, Vec<Arm>),
    /// `x.next` or `a[i]`.
    Cell(Box<Expression>, Selector),
    /// Operands with their operators, in the order written.
    Row(Vec<Piece>),
}

#[derive(Clone, Debug)]
pub(super) enum Selector {
    Field(Name),
    Index(Box<Expression>),
}

#[derive(Clone, Debug)]
pub(super) struct Argument {
    /// The predicate's global that this is a value for, in `r(y, x := 0)`.
    pub global: Option<Name>,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub(super) struct Arm {
    pub pattern: Expression,
    pub body: Expression,
}

#[derive(Clone, Debug)]
pub(super) enum Piece {
    Operand(Expression),
    Prefix(Prefix, Span),
    Infix(Infix, Span),
}

#[derive(Clone, Debug)]
pub(super) enum Prefix {
    Not,
    Minus,
    Modality(ProgramTree),
    Quantifier(Quantifier, Vec<Binder>),
    /// `if b then e else`.
    If(Box<(Expression, Expression)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantifier {
    Forall,
    Exists,
}

/// A variable being introduced, perhaps with its sort.
#[derive(Clone, Debug)]
pub(super) struct Binder {
    pub name: Name,
    pub sort: Option<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Infix {
    Iff,
    Implies,
    Wand,
    Or,
    And,
    Star,
    Relation(Relation),
    Cons,
    Append,
    Add,
    Subtract,
    /// `*`, until it is known to separate.
    Times,
    Divide,
    Remainder,
}

/// An operator that makes an assertion of two terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Compare(Rel),
    Unequal,
    PointsTo,
    Has,
    Lacks,
}

/// One or more instructions in sequence.
#[derive(Clone, Debug)]
pub struct ProgramTree {
    pub(super) steps: Vec<(CommandTree, Span)>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum CommandTree {
    /// Also look-up, allocation and a call with results, which the right side tells apart.
    Assign(Vec<Name>, Expression),
    /// `[e] := v`.
    Mutate(Expression, Expression),
    /// `x.next := v` or `a[i] := v`.
    Store(Expression, Expression),
    /// Also heap clear.
    Update(Expression, Expression),
    Assume(Expression),
    Assert(Expression),
    /// `skip`, `dispose(e)`, a named program or a procedure, with the variables for its results.
    Call(Vec<Name>, Invocation),
    If(Expression, ProgramTree, Option<ProgramTree>),
    While(Expression, Vec<Hint>, ProgramTree),
    /// Its loops and calls must end.
    Total(ProgramTree),
}

/// `f(e, ...)`, or `f@depth(e, ...)`.
#[derive(Clone, Debug)]
pub(super) struct Invocation {
    pub name: Name,
    pub depth: Option<Box<Expression>>,
    pub arguments: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub(super) enum Hint {
    Invariant(Expression),
    Decreases(Vec<Expression>),
}

/// What a theorem claims.
#[derive(Clone, Debug)]
pub struct StatementTree {
    pub(super) claim: Box<Judgement>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Judgement {
    Valid(Expression),
    Entails(Expression, Expression),
    Triple(Expression, ProgramTree, Expression),
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    /// From the keyword to the last token, a `by` included.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Import(Import),
    /// What [`Scope::declare_with`](super::Scope::declare_with) takes.
    Definition(Definition),
    Tactic {
        name: Name,
        params: Vec<Name>,
        body: Span,
    },
    Theorem {
        name: Name,
        statement: StatementTree,
        /// The one tactic that proves it, unless a longer proof follows.
        by: Option<Span>,
    },
    Refute {
        name: Name,
        statement: StatementTree,
    },
}

#[derive(Clone, Debug)]
pub enum Import {
    /// `import lists`.
    Library(Name),
    /// `import "my/lemmas.dslp"`. The text is the path, without its quotes.
    File(Name),
}

#[derive(Clone, Debug)]
pub struct Definition(pub(super) Box<Defined>);

#[derive(Clone, Debug)]
pub(super) enum Defined {
    /// Predicates joined by `with`. One with no body is abstract.
    Predicates(Vec<(Header, Option<Expression>)>),
    /// Types joined by `with`.
    Data(Vec<DataTree>),
    /// Functions joined by `with`.
    Functions(Vec<FunctionTree>),
    Program(Header, ProgramTree),
    /// Procedures joined by `with`.
    Procedures(Vec<ProcedureTree>),
    /// Records joined by `with`. Their parameters are the fields.
    Records(Vec<Header>),
}

#[derive(Clone, Debug)]
pub(super) struct DataTree {
    pub name: Name,
    /// Each with the sorts of its fields.
    pub constructors: Vec<(Name, Vec<Name>)>,
}

#[derive(Clone, Debug)]
pub(super) struct FunctionTree {
    pub header: Header,
    pub result: Option<Name>,
    pub measure: Vec<Expression>,
    pub body: Option<Expression>,
}

#[derive(Clone, Debug)]
pub(super) struct ProcedureTree {
    pub header: Header,
    pub results: Vec<Binder>,
    pub measure: Vec<Expression>,
    pub body: ProgramTree,
}

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub name: Name,
    pub params: Vec<Binder>,
}

impl Definition {
    /// What it defines, without the constructors of a data type or the fields of a record.
    pub fn names(&self) -> Vec<&Name> {
        match &*self.0 {
            Defined::Predicates(group) => group.iter().map(|(header, _)| &header.name).collect(),
            Defined::Procedures(group) => group.iter().map(|it| &it.header.name).collect(),
            Defined::Records(group) => group.iter().map(|header| &header.name).collect(),
            Defined::Data(group) => group.iter().map(|it| &it.name).collect(),
            Defined::Functions(group) => group.iter().map(|it| &it.header.name).collect(),
            Defined::Program(header, _) => vec![&header.name],
        }
    }
}
