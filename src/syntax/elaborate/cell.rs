//! `record`, and the cells that are written `x.next` and `a[i]`.

use super::definition::{check_distinct, check_group, check_not_built_in};
use super::expression::{Meaning, Value};
use super::{Draft, Elaborator, Id, Result};
use crate::logic::{Op, Sort};
use crate::syntax::complaints::excerpt;
use crate::syntax::notation::Spelling;
use crate::syntax::tree::{Binder, Header, Selector};
use crate::syntax::{Diagnostic, Expression, Record, RecordField, Span};

/// Where a field or an element is: some cells after an address.
#[derive(Clone)]
pub(super) struct Cell {
    pub base: Id,
    pub offset: usize,
    pub spelling: Spelling,
}

/// The error for a field or an element that stands where a term should.
pub(super) fn not_a_term(span: &Span, in_program: bool) -> Diagnostic {
    let cell = excerpt(span.text());
    let error = Diagnostic::new(format!("`{cell}` is a cell of the heap, and not a term"))
        .at(span, "a term cannot read the heap");
    error.help(match in_program {
        true => format!("read it first, with `t := {cell}`, and use `t` here"),
        false => {
            format!("name its contents, as in `exists t. {cell} ~> t && ...`, and use `t` here")
        }
    })
}

impl Elaborator<'_> {
    pub(super) fn records(&self, group: &[Header]) -> Result<Vec<Record>> {
        check_group("records", group.iter().map(|header| &header.name))?;
        let field = |Binder { name, sort }: &Binder| {
            let is_record = |name: &str| {
                group.iter().any(|header| header.name.text == name)
                    || self.scope.record(name).is_some()
            };
            let target = match sort {
                Some(sort) if is_record(&sort.text) => Some(sort.text.clone()),
                Some(sort) => self.sort(sort).map(|_| None)?,
                None => None,
            };
            Ok(RecordField { name: name.text.clone(), target })
        };
        let record = |Header { name, params }: &Header| {
            check_not_built_in(name, &["int"])?;
            check_distinct(params.iter().map(|field| &field.name))?;
            let fields = params.iter().map(field).collect::<Result<_>>()?;
            Ok(Record { name: name.text.clone(), fields })
        };
        group.iter().map(record).collect()
    }

    pub(super) fn cell(
        &mut self,
        base: &Expression,
        selector: &Selector,
        span: &Span,
    ) -> Result<Meaning> {
        let base = self.value(base)?;
        let base = self.of_sort(&base, Sort::Int).map_err(|error| match selector {
            Selector::Index(_) if base.is_term() => {
                error.help("`a[i]` is a cell of an array; an element of a sequence is `nth(xs, i)`")
            }
            _ => error,
        })?;
        let cell = match selector {
            Selector::Field(name) => {
                let fields = &self.scope.fields;
                let field = fields.get(&name.text).ok_or_else(|| fields.complaint(name))?;
                Cell { base, offset: field.offset, spelling: Spelling::Field(field) }
            }
            Selector::Index(index) => {
                let index = self.value(index)?;
                let parts = vec![base, self.of_sort(&index, Sort::Int)?];
                Cell {
                    base: self.drafts.sorted(Draft::Apply(Op::Add), parts, Sort::Int, span)?,
                    offset: 0,
                    spelling: Spelling::Element,
                }
            }
        };
        Ok(Meaning::Cell { cell, in_program: self.in_program })
    }

    /// The cell that `value` selects, or the one at the address that it is.
    pub(super) fn as_cell(&mut self, value: &Value) -> Result<Cell> {
        match &value.meaning {
            Meaning::Cell { cell, .. } => Ok(cell.clone()),
            _ => Ok(Cell {
                base: self.of_sort(value, Sort::Int)?,
                offset: 0,
                spelling: Spelling::Address,
            }),
        }
    }

    /// The address that is `further` cells after `cell`.
    pub(super) fn address_of(&mut self, cell: &Cell, further: usize, span: &Span) -> Result<Id> {
        self.drafts.add(
            Draft::Offset(cell.offset + further, cell.spelling.clone()),
            vec![cell.base],
            span,
        )
    }
}
