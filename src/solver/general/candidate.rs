//! From a model of the search to a state and readings that the semantics can judge.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::model::{EMPTY, MAX_CALL_DEPTH, Model, Subject, Val};
use super::search::Search;
use crate::logic::{Assertion, Data, Int, Lambda, Op, Sort};
use crate::semantics::{Candidate, Heap, State, Table, Value};

struct Reader<'m, 'a> {
    model: &'m Model<'a>,
    values: FxHashMap<Val, Value>,
    /// How many data values have been made up.
    invented: usize,
}

impl Search<'_> {
    pub fn candidate(&self, model: &mut Model) -> Option<Candidate> {
        model.fuel = u64::MAX;
        let free: Vec<_> =
            self.goal.free().iter().filter_map(|x| Some((x, model.value(x.term())?))).collect();
        let heap = self.heap.map_or(Some(EMPTY), |h| model.value(h))?;
        let mut reader = Reader { model, values: FxHashMap::default(), invented: 0 };
        let mut candidate = Candidate::default();
        for (x, value) in free {
            let value = match x.sort() {
                Sort::Heap => Value::Heap(reader.heap(value)?.into()),
                _ => reader.value(value, 0)?,
            };
            candidate.state.store.insert(x, value);
        }
        candidate.state.heap = reader.heap(heap)?;
        let mut rows: BTreeMap<_, Vec<Assertion>> = BTreeMap::new();
        for (subject, claims) in &model.claims {
            let Subject::Call(r, args) = subject else { continue };
            for claim in claims.iter().filter(|claim| claim.truth && r.is_abstract()) {
                let store = r.params().iter().copied().zip(reader.all(args)?).collect();
                rows.entry(*r)
                    .or_default()
                    .push(State { store, heap: reader.heap(claim.heap_value)? }.assertion());
            }
        }
        for (r, rows) in rows {
            candidate
                .predicates
                .insert(r, Lambda { params: r.params().to_vec(), body: Assertion::or(rows) });
        }
        for ((op, args), result) in &model.results {
            if let Op::Function(f) = op
                && f.equations().is_empty()
            {
                let empty = || Table { rows: BTreeMap::new(), otherwise: Value::least(f.result()) };
                let table = candidate.functions.entry(*f).or_insert_with(empty);
                table.rows.insert(reader.all(args)?, reader.value(*result, 0)?);
            }
        }
        Some(candidate)
    }
}

impl Reader<'_, '_> {
    fn all(&mut self, values: &[Val]) -> Option<Vec<Value>> {
        values.iter().map(|value| self.value(*value, 0)).collect()
    }

    fn heap(&mut self, heap: Val) -> Option<Heap> {
        let model = self.model;
        model
            .cells(heap)
            .iter()
            .map(|(a, v)| Some((model.integer(*a).clone(), self.value(*v, 0)?)))
            .collect()
    }

    fn value(&mut self, value: Val, depth: usize) -> Option<Value> {
        if let Some(known) = self.values.get(&value) {
            return Some(known.clone());
        }
        let model = self.model;
        let read = match (model.built.get(&value), model.types.get(&value)) {
            _ if depth > MAX_CALL_DEPTH => return None,
            (Some((c, fields)), _) => Value::Data(
                *c,
                fields.iter().map(|field| self.value(*field, depth + 1)).collect::<Option<_>>()?,
            ),
            (None, Some(data)) => self.invent(*data, model.integer(value)),
            (None, None) => Value::Int(model.integer(value).clone()),
        };
        read.is_small().then_some(())?;
        self.values.insert(value, read.clone());
        Some(read)
    }

    /// A value of this type that is unlikely to equal another: it holds `token`, or else is deep.
    fn invent(&mut self, data: Data, token: &Int) -> Value {
        let own = Sort::Data(data);
        let wrap = |sort: Sort, inner: Value| {
            let c = data.constructors().iter().find(|c| c.fields().contains(&sort))?;
            let field =
                |field: &Sort| if *field == sort { inner.clone() } else { Value::least(*field) };
            Some(Value::Data(*c, c.fields().iter().map(field).collect()))
        };
        self.invented += 1;
        let deep = || (0..=self.invented).try_fold(Value::least(own), |inner, _| wrap(own, inner));
        wrap(Sort::Int, Value::Int(token.clone()))
            .or_else(deep)
            .unwrap_or_else(|| Value::least(own))
    }
}
