//! Which record a shape is. The fields that the statement writes tell, or else the pattern of its
//! pointers does, since a predicate may write `x |-> (a, z)` and name no field.

use std::collections::BTreeMap;

use super::{Owner, Role, Shape, Shapes};
use crate::syntax::{Origins, Record, Records};

/// The offsets and names of the fields that are written.
type Written<'a> = Vec<(usize, &'a str)>;

impl Shapes {
    pub(super) fn name_fields(&mut self, origins: &Origins) {
        let mut written: BTreeMap<Shape, Written> = BTreeMap::new();
        for (x, offset, name) in origins.notation.fields() {
            let elsewhere = || self.variables.iter().find(|((_, y), _)| *y == x).map(|it| it.1);
            if let Some(shape) = self.variables.get(&(Owner::Statement, x)).or_else(elsewhere) {
                written.entry(self.find(*shape)).or_default().push((offset, name));
            }
        }
        let mut pending = Vec::new();
        for shape in (0..self.classes.len()).rev().map(Shape) {
            if self.if_pointer(shape) == Some(shape) {
                let written = written.remove(&shape).unwrap_or_default();
                pending.push((shape, self.best_records(shape, &written, &origins.records)));
            }
        }
        // The links that nothing follows share a shape for each record, or a list would never end.
        let mut unfollowed = BTreeMap::new();
        while let Some((shape, records)) = pending.pop() {
            let Some(first) = records.first() else { continue };
            if !self.class(shape).fields.is_empty() {
                continue;
            }
            for (offset, field) in first.fields.iter().enumerate() {
                let agrees = records.iter().all(|it| it.fields[offset].name == field.name);
                self.class_mut(shape).fields.push(agrees.then(|| field.name.clone()));
                let target = field.target.as_ref().and_then(|it| origins.records.get(it));
                if let Some(target) = target.filter(|_| agrees) {
                    let any = *unfollowed.entry(&target.name).or_insert_with(|| self.fresh());
                    let cell = *self.class_mut(shape).cells.entry(offset).or_insert(any);
                    self.class_mut(cell).role = Role::Pointer;
                    pending.push((cell, vec![target]));
                }
            }
        }
    }

    /// The records that fit best. They have the same number of fields.
    fn best_records<'a>(
        &self,
        shape: Shape,
        written: &Written,
        records: &'a Records,
    ) -> Vec<&'a Record> {
        let (class, size) = (self.class(shape), self.size(shape));
        let has_written = |record: &Record| {
            let has = |&(at, name): &(usize, &str)| {
                record.fields.get(at).is_some_and(|it| it.name == name)
            };
            !written.is_empty() && written.iter().all(has)
        };
        let has_pattern = |record: &Record| {
            let link = |at| self.if_pointer(*class.cells.get(&at)?).map(|it| self.size(it));
            let declared =
                |at: usize| Some(records.get(record.fields[at].target.as_ref()?)?.fields.len());
            record.fields.len() == size
                && !class.is_array
                && (0..size).any(|at| link(at).is_some())
                && (0..size).all(|at| link(at) == declared(at))
        };
        let is_near =
            |record: &Record| class.predicates.iter().any(|r| records.are_in_one_file(record, *r));
        let rank = |it: &Record| {
            let length = it.fields.len();
            (!has_written(it), length != size, !has_pattern(it), !is_near(it), length)
        };
        let fits = |it: &&Record| {
            // Two links may be `left` and `right` as well as `next` and `prev`.
            let is_plain = || it.fields.iter().filter(|it| it.target.is_some()).count() == 1;
            has_written(it)
                || has_pattern(it) && (is_near(it) || is_plain())
                || class.is_closed && it.fields.len() == size && is_near(it) && is_untyped(it)
        };
        let mut fitting: Vec<&Record> = records.iter().filter(fits).collect();
        let best = fitting.iter().map(|it| rank(it)).min();
        fitting.retain(|it| Some(rank(it)) == best);
        fitting
    }
}

/// Whether it leaves open which fields are pointers, as `record node(val, next)` does.
fn is_untyped(record: &Record) -> bool {
    record.fields.iter().all(|field| field.target.is_none())
}
