//! Records. They give names to offsets, and add nothing to the logic.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::{Diagnostic, Name, Namespace, Span, Symbol, habits, suggest};
use crate::logic::Predicate;

/// `record name(fields)`.
#[derive(Debug)]
pub struct Record {
    pub name: String,
    /// In the order of their offsets, from 0.
    pub fields: Vec<RecordField>,
}

#[derive(Debug)]
pub struct RecordField {
    pub name: String,
    /// The record that it points to, if it is a pointer.
    pub target: Option<String>,
}

/// The records that a scope has, and where its predicates are defined. A clone costs nothing.
#[derive(Clone, Debug, Default)]
pub struct Records {
    pub(super) records: Namespace<Arc<Record>>,
    pub(super) symbols: Namespace<Symbol>,
}

impl Records {
    pub fn get(&self, name: &str) -> Option<&Record> {
        self.records.get(name).map(Arc::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().map(|(_, record)| record.as_ref())
    }

    pub fn are_in_one_file(&self, record: &Record, predicate: Predicate) -> bool {
        let origins = self.records.origin(&record.name).zip(self.symbols.origin(predicate.name()));
        origins.is_some_and(|(one, other)| one.source.name == other.source.name)
    }
}

/// A field, as it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Field {
    pub name: Arc<str>,
    pub offset: usize,
    pub is_pointer: bool,
}

/// The offsets that the records in scope give to one name, and where. A record whose definition
/// has failed gives none.
#[derive(Clone, Debug, Default)]
struct Offsets {
    local: bool,
    is_pointer: bool,
    given: Vec<(Option<usize>, Span)>,
}

impl Offsets {
    fn add(&mut self, offset: Option<usize>, span: &Span) {
        if self.given.iter().all(|(known, _)| *known != offset) {
            self.given.push((offset, span.clone()));
        }
    }
}

/// The names of fields. Those of a file's own records hide imported ones, and otherwise the records
/// that share a name must agree.
#[derive(Clone, Debug, Default)]
pub(super) struct Fields(RedBlackTreeMapSync<String, Offsets>);

impl Fields {
    pub fn add(&mut self, name: &Name, offset: Option<usize>, is_pointer: bool) {
        let mut offsets = self.0.get(&name.text).filter(|it| it.local).cloned().unwrap_or_default();
        offsets.local = true;
        offsets.is_pointer |= is_pointer;
        // A mended definition takes the place of the failed one.
        offsets.given.retain(|(known, _)| known.is_some());
        offsets.add(offset, &name.span);
        self.0.insert_mut(name.text.clone(), offsets);
    }

    pub fn import(&mut self, other: &Self) {
        for (name, theirs) in &other.0 {
            let mut offsets = self.0.get(name).cloned().unwrap_or_default();
            if !offsets.local {
                offsets.is_pointer |= theirs.is_pointer;
                theirs.given.iter().for_each(|(offset, span)| offsets.add(*offset, span));
                self.0.insert_mut(name.clone(), offsets);
            }
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn origin(&self, name: &str) -> Option<&Span> {
        self.0.get(name)?.given.first().map(|(_, span)| span)
    }

    /// The field, if all records agree on its offset.
    pub fn get(&self, name: &str) -> Option<Field> {
        let Offsets { given, is_pointer, .. } = self.0.get(name)?;
        let [(Some(offset), _)] = given[..] else { return None };
        Some(Field { name: name.into(), offset, is_pointer: *is_pointer })
    }

    /// The error for a field that [`Fields::get`] does not give.
    pub fn complaint(&self, Name { text, span }: &Name) -> Diagnostic {
        let Some(Offsets { given, .. }) = self.0.get(text) else {
            return Diagnostic::new(format!("unknown field `{text}`"))
                .at(span, "no record has it")
                .help(match text.as_str() {
                    "val" | "next" | "prev" => {
                        "`import lists` has it, or declare it: `record node(val, next)`".into()
                    }
                    "left" | "right" => {
                        "`import trees` has it, or declare it: `record node(val, left, right)`"
                            .into()
                    }
                    _ => format!("declare it above, as in `record node(key, {text})`"),
                })
                .did_you_mean(span, suggest(text, self.names()))
                .advice(habits::field(text));
        };
        if let Some((_, failed)) = given.iter().find(|(offset, _)| offset.is_none()) {
            return Diagnostic::new(format!("the field `{text}` cannot be used"))
                .at(span, "used here")
                .at(failed, "its record has an error")
                .help("mend the definition first");
        }
        let error = Diagnostic::new(format!("the field `{text}` has more than one offset"));
        let offsets = given.iter().filter_map(|(offset, place)| Some(((*offset)?, place)));
        offsets
            .fold(error.at(span, "used here"), |error, (offset, place)| {
                error.at(place, format!("here it is at offset {offset}"))
            })
            .help("rename it in one record, or put it at the same place in all")
    }
}
