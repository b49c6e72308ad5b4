//! Choosing values for the open slots of a sketch, within its inequalities.

use std::collections::BTreeMap;

use dashu_int::ops::DivEuclid;
use rustc_hash::FxHashSet;

use super::sketch::{Constraint, Slot};
use super::unfold::Builder;
use crate::budget::Stop;
use crate::logic::{Constructor, Data, Function, Int, Op, Sort, Term};
use crate::semantics::{Candidate, Linear, Symbolic, Table, Value};

/// Elimination can square the number of inequalities. Dropping some only makes a choice riskier.
const MOST_COMBINED: usize = 64;
const TRIES: usize = 10;

/// The numbers in use, and the source of new ones.
#[derive(Default)]
pub struct Numbers {
    pub used: Vec<Int>,
    last_new: u64,
}

impl Builder<'_> {
    /// Gives each of these open slots a value without slots. Returns whether that worked.
    pub fn choose(&mut self, slots: Vec<Slot>) -> Result<bool, Stop> {
        let mut integers = Vec::new();
        for slot in slots {
            let Sort::Data(data) = self.sketch.sort(slot) else {
                integers.push(slot);
                continue;
            };
            let mut room = self.rng.usize(0..=self.style.size);
            let value = self.random_shape(data, &mut room)?;
            value.levels(&mut integers);
            if self.sketch.bind(slot, value).is_none() {
                return Ok(false);
            }
        }
        let Some(mut bounds) = self.eliminate(&integers)? else { return Ok(false) };
        for slot in integers {
            if !self.choose_integer(slot, &bounds.remove(&slot).unwrap_or_default())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A tree with about `room` recursive constructors, and new slots for its integers.
    fn random_shape(&mut self, data: Data, room: &mut usize) -> Result<Symbolic, Stop> {
        self.budget.spend(1)?;
        let all = data.constructors();
        let grows = *room > 0 && all.iter().any(|c| c.is_recursive());
        *room -= usize::from(grows);
        let fits =
            |c: &&Constructor| c.is_recursive() == grows || !grows && data.base() == Some(**c);
        let fitting: Vec<_> = all.iter().filter(fits).collect();
        let c = *fitting[self.rng.usize(..fitting.len())];
        let mut fields = Vec::new();
        for (at, sort) in c.fields().iter().enumerate() {
            let mut share =
                if c.fields()[at + 1..].contains(sort) { self.rng.usize(..=*room) } else { *room };
            *room -= if data.is_akin(*sort) { share } else { 0 };
            fields.push(match sort {
                Sort::Data(inner) => self.random_shape(*inner, &mut share)?,
                _ => self.sketch.fresh(*sort),
            });
        }
        Ok(Symbolic::Data(c, fields.into()))
    }

    /// Fourier-Motzkin elimination: for each wanted slot, inequalities `e >= 0` over it and the
    /// slots before it. There are none if the inequalities contradict one another.
    fn eliminate(&mut self, wanted: &[Slot]) -> Result<Option<BTreeMap<Slot, Vec<Linear>>>, Stop> {
        self.budget.spend(self.sketch.constraints.len() as u64 / 16)?;
        let open = |constraint: &Constraint| match constraint {
            Constraint::Natural(e) => self.sketch.linear(e).filter(|e| !e.terms.is_empty()),
            _ => None,
        };
        let mut rows: Vec<Linear> = self.sketch.constraints.iter().filter_map(open).collect();
        let mut involved: Vec<Slot> = rows.iter().flat_map(|e| &e.terms).map(|(s, _)| *s).collect();
        involved.sort_unstable();
        involved.dedup();
        let is_wanted: FxHashSet<&Slot> =
            if rows.is_empty() { [].iter() } else { wanted.iter() }.collect();
        let others = involved.iter().rev().filter(|slot| !is_wanted.contains(slot));
        let last = wanted.iter().rev().filter(|slot| involved.binary_search(slot).is_ok());
        let mut bounds = BTreeMap::new();
        for slot in others.chain(last) {
            self.budget.spend(1 + rows.len() as u64 / 16)?;
            let about: Vec<Linear> =
                rows.extract_if(.., |e| !e.coefficient(*slot).is_zero()).collect();
            let side = |below: bool| {
                about.iter().filter(move |e| (e.coefficient(*slot) > Int::ZERO) == below)
            };
            let pairs = side(true).flat_map(|low| side(false).map(move |high| (low, high)));
            for (low, high) in pairs.take(MOST_COMBINED) {
                self.budget.spend(1)?;
                let row = low.times(&-high.coefficient(*slot)).plus(&low.coefficient(*slot), high);
                match row.as_constant() {
                    Some(n) if *n < Int::ZERO => return Ok(None),
                    Some(_) => {}
                    None => rows.push(row),
                }
            }
            bounds.insert(*slot, about);
        }
        Ok(Some(bounds))
    }

    fn choose_integer(&mut self, slot: Slot, bounds: &[Linear]) -> Result<bool, Stop> {
        let (mut least, mut most): (Option<Int>, Option<Int>) = (None, None);
        for e in bounds.iter().filter_map(|e| self.sketch.linear(e)) {
            match &e.terms[..] {
                [(_, c)] if *c > Int::ZERO => least = least.max(Some(-e.constant.div_euclid(c))),
                [(_, c)] => most = most.into_iter().chain([e.constant.div_euclid(-c)]).min(),
                _ => {}
            }
        }
        for attempt in 0..TRIES {
            self.budget.spend(1)?;
            let mut n = if attempt < TRIES / 2 { self.random_number() } else { self.new_number() };
            let inward = attempt + self.rng.usize(..=self.style.size) / 2;
            if let Some(least) = least.as_ref().filter(|least| n < **least) {
                n = least + inward;
            }
            if let Some(most) = most.as_ref().filter(|most| n > **most) {
                n = least.iter().cloned().fold(most - inward, Int::max);
            }
            let mark = self.sketch.mark();
            if self.sketch.bind(slot, Symbolic::Int(Linear::of(n.clone()))).is_some() {
                self.numbers.used.push(n);
                return Ok(true);
            }
            self.sketch.undo(mark);
        }
        Ok(false)
    }

    fn new_number(&mut self) -> Int {
        self.numbers.last_new += self.style.spacing;
        self.numbers.last_new.into()
    }

    fn random_number(&mut self) -> Int {
        let (used, literals) = (&self.numbers.used, &self.vocabulary.numbers);
        if self.rng.u8(..100) < self.style.aliasing && !used.is_empty() {
            used[self.rng.usize(..used.len())].clone()
        } else if self.rng.u8(..100) >= self.style.literals {
            self.new_number()
        } else if self.rng.bool() {
            literals[self.rng.usize(..literals.len())].clone()
        } else {
            let reach = 2 * self.style.size as i64;
            self.rng.i64(-reach / 2..=reach).into()
        }
    }

    fn random_value(&mut self, sort: Sort) -> Result<Value, Stop> {
        let slot = self.sketch.fresh(sort);
        self.settled(&slot, sort)
    }

    /// Chooses what is open in `values`. Returns whether that worked.
    pub fn choose_in<'v>(
        &mut self,
        values: impl IntoIterator<Item = &'v Symbolic>,
    ) -> Result<bool, Stop> {
        let mut slots = Vec::new();
        values
            .into_iter()
            .filter_map(|v| self.sketch.resolve(v))
            .for_each(|v| v.levels(&mut slots));
        slots.sort_unstable();
        slots.dedup();
        self.choose(slots)
    }

    fn settled(&mut self, value: &Symbolic, sort: Sort) -> Result<Value, Stop> {
        self.choose_in([value])?;
        let value = self.sketch.resolve(value).and_then(|value| value.concrete());
        Ok(value.filter(|value| value.has_sort(sort)).unwrap_or_else(|| Value::least(sort)))
    }

    /// Adds a few cells that nothing asked for, mostly where the goal looks.
    pub fn add_noise(&mut self, candidate: &mut Candidate) -> Result<(), Stop> {
        let vocabulary = self.vocabulary;
        let values = candidate.state.store.values().filter_map(Value::as_int);
        self.numbers.used.extend(values.cloned());
        for _ in 0..self.style.noise {
            let named = self.rng.choice(&vocabulary.addresses).filter(|_| self.rng.u8(..3) > 0);
            let address = match named.and_then(|term| candidate.value(*term, self.budget)) {
                Some(Value::Int(address)) => address + u8::from(self.rng.u8(..8) == 0),
                _ => self.random_number(),
            };
            let value = match self.rng.choice(&vocabulary.records) {
                Some(c) => {
                    let fields = c.fields().iter().map(|sort| self.random_value(*sort));
                    Value::Data(*c, fields.collect::<Result<_, _>>()?)
                }
                None => self.random_value(Sort::Int)?,
            };
            self.numbers.used.push(address.clone());
            candidate.state.heap.entry(address).or_insert(value);
        }
        Ok(())
    }

    /// Gives the uninterpreted functions values at random where they have none yet.
    pub fn fill_tables(&mut self, candidate: &mut Candidate) -> Result<(), Stop> {
        for term in &self.vocabulary.applications {
            if let Some((Op::Function(f), args)) = term.as_app() {
                let result = self.sketch.fresh(f.result());
                self.add_row(candidate, f, args, &result)?;
            }
        }
        Ok(())
    }

    /// Makes `f(args)` a value that `result` can have, unless it has a value already.
    pub fn add_row(
        &mut self,
        candidate: &mut Candidate,
        f: Function,
        args: &[Term],
        result: &Symbolic,
    ) -> Result<(), Stop> {
        let args = args.iter().map(|arg| candidate.value(*arg, self.budget));
        let Some(args) = args.collect::<Option<Vec<Value>>>() else { return Ok(()) };
        if !candidate.functions.get(&f).is_some_and(|table| table.rows.contains_key(&args)) {
            let (value, otherwise) =
                (self.settled(result, f.result())?, self.random_value(f.result())?);
            let table =
                candidate.functions.entry(f).or_insert(Table { rows: BTreeMap::new(), otherwise });
            table.rows.insert(args, value);
        }
        Ok(())
    }
}
