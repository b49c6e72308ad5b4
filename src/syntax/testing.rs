//! Shorthands for tests. Each panics on text that has an error.

use super::{
    Cursor, Diagnostic, Item, ItemKind, PhraseKind, Printer, Scope, Source, Span, not_an_item,
    parse_phrases,
};
use crate::logic::{Assertion, Program, Statement, Term};

impl Scope {
    pub fn declare(&mut self, item: &Item) -> Result<(), Diagnostic> {
        self.declare_with(item, &|it| crate::prover::descent::define(it, &Default::default()))
    }
}

pub fn span(text: &str) -> Span {
    Span::whole(&Source::new("test", text))
}

/// Reads all of `text` with one of the cursor's methods.
pub fn read<T>(
    text: &str,
    phrase: fn(&mut Cursor) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let mut cursor = Cursor::new(&span(text))?;
    let tree = phrase(&mut cursor)?;
    cursor.finish()?;
    Ok(tree)
}

fn accept<T>(text: &str, result: Result<T, Diagnostic>) -> T {
    result.unwrap_or_else(|error| panic!("{text}\n{error:#?}"))
}

/// The scope that these definitions make. Each call makes new symbols, so formulas that must
/// share them need one scope and the `_in` functions.
pub fn scope(definitions: &str) -> Scope {
    script(definitions).0
}

/// The items of a script, and its syntax errors.
pub fn items(text: &str) -> (Vec<Item>, Vec<Diagnostic>) {
    let (mut items, mut errors, mut in_proof) = (Vec::new(), Vec::new(), false);
    for step in parse_phrases(&span(text)) {
        match step.kind {
            PhraseKind::Item(item) => {
                in_proof = matches!(item.kind, ItemKind::Theorem { by: None, .. });
                items.push(item);
            }
            PhraseKind::Broken(error) => errors.push(error),
            _ if in_proof => {}
            _ => errors.push(not_an_item(&step.span)),
        }
    }
    (items, errors)
}

/// A `theorem` or a `refute`.
#[derive(Clone, Debug)]
pub struct Expectation {
    pub name: String,
    pub statement: Statement,
    /// Whether it is a `theorem`.
    pub holds: bool,
}

/// The definitions and the claims of a script. Imports and proofs are ignored.
pub fn script(text: &str) -> (Scope, Vec<Expectation>) {
    let (items, errors) = items(text);
    assert!(errors.is_empty(), "{errors:#?}");
    let (mut scope, mut claims) = (Scope::default(), Vec::new());
    for item in &items {
        accept(item.span.text(), scope.declare(item));
        if let ItemKind::Theorem { name, statement, .. } | ItemKind::Refute { name, statement } =
            &item.kind
        {
            let (statement, _) = accept(item.span.text(), scope.statement(statement, &[]));
            let holds = matches!(item.kind, ItemKind::Theorem { .. });
            claims.push(Expectation { name: name.text.clone(), statement, holds });
        }
    }
    (scope, claims)
}

pub fn assertion(text: &str) -> Assertion {
    assertion_in(&Scope::default(), text)
}

pub fn term(text: &str) -> Term {
    term_in(&Scope::default(), text)
}

pub fn program(text: &str) -> Program {
    program_in(&Scope::default(), text)
}

pub fn statement(definitions: &str, text: &str) -> Statement {
    statement_in(&scope(definitions), text)
}

pub fn assertion_in(scope: &Scope, text: &str) -> Assertion {
    accept(text, read(text, Cursor::assertion).and_then(|tree| scope.assertion(&tree, &[])))
}

pub fn term_in(scope: &Scope, text: &str) -> Term {
    accept(text, read(text, Cursor::term).and_then(|tree| scope.term(&tree, &[])))
}

pub fn program_in(scope: &Scope, text: &str) -> Program {
    accept(text, read(text, Cursor::program).and_then(|tree| scope.program(&tree, &[]))).0
}

pub fn statement_in(scope: &Scope, text: &str) -> Statement {
    accept(text, read(text, Cursor::statement).and_then(|tree| scope.statement(&tree, &[]))).0
}

/// `p` in ASCII, on one line.
pub fn show(p: Assertion) -> String {
    Printer::one_line().assertion(p)
}
