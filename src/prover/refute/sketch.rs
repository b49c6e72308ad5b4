//! A state under construction: cells and constraints over slots that have no value yet.
//! Every change can be undone.

use dashu_int::ops::{DivEuclid, UnsignedAbs};
use rustc_hash::FxHashMap;

use crate::logic::{Int, Sort};
use crate::semantics::{Linear, Symbolic};

/// An unknown value, by its number.
pub type Slot = usize;

#[derive(Clone)]
pub enum Constraint {
    Nonzero(Linear),
    Natural(Linear),
    /// This cell's address is no other cell's.
    Cell(usize),
    /// No cell has this address.
    Hole(Linear),
}

/// Who has an address: the constraint of a cell, or none for a hole.
type Occupant = Option<usize>;

enum Change {
    Slot,
    Bound(Slot),
    Watched(Slot),
    Constraint,
    Cell,
    Occupied(Linear),
}

struct Unknown {
    sort: Sort,
    value: Option<Symbolic>,
    /// The constraints to look at again when it gets a value.
    watchers: Vec<usize>,
}

/// The methods that return `Option<()>` fail on a contradiction, and then need an `undo`.
#[derive(Default)]
pub struct Sketch {
    slots: Vec<Unknown>,
    pub cells: Vec<(Linear, Symbolic)>,
    pub constraints: Vec<Constraint>,
    /// By resolved address. An entry goes stale, harmlessly, when one of its slots gets a value.
    occupied: FxHashMap<Linear, Occupant>,
    trail: Vec<Change>,
    /// How many changes came before the trail, and can no longer be undone.
    committed: usize,
    /// Small jobs done on its behalf, which the caller has yet to pay for.
    pub work: u64,
}

impl Sketch {
    pub fn mark(&self) -> usize {
        self.committed + self.trail.len()
    }

    pub fn commit(&mut self, mark: usize) {
        self.trail.drain(..mark - self.committed);
        self.committed = mark;
    }

    pub fn size(&self) -> usize {
        self.slots.len() + self.constraints.len() + 4 * self.cells.len() + self.trail.len() / 2
    }

    pub fn undo(&mut self, mark: usize) {
        for change in self.trail.drain(mark - self.committed..).rev() {
            match change {
                Change::Slot => drop(self.slots.pop()),
                Change::Bound(slot) => self.slots[slot].value = None,
                Change::Watched(slot) => drop(self.slots[slot].watchers.pop()),
                Change::Constraint => drop(self.constraints.pop()),
                Change::Cell => drop(self.cells.pop()),
                Change::Occupied(address) => drop(self.occupied.remove(&address)),
            }
        }
    }

    /// A new slot. One for a heap is an integer here, and is dropped from the result.
    pub fn fresh(&mut self, sort: Sort) -> Symbolic {
        match sort {
            Sort::Data(data) => Symbolic::Unknown(self.slot(sort), data),
            Sort::Int | Sort::Heap => Symbolic::Int(self.fresh_integer()),
        }
    }

    pub fn fresh_integer(&mut self) -> Linear {
        Linear::unknown(self.slot(Sort::Int))
    }

    fn slot(&mut self, sort: Sort) -> Slot {
        self.slots.push(Unknown { sort, value: None, watchers: Vec::new() });
        self.trail.push(Change::Slot);
        self.work += 1;
        self.slots.len() - 1
    }

    pub fn sort(&self, slot: Slot) -> Sort {
        self.slots[slot].sort
    }

    pub fn open_slots(&self) -> Vec<Slot> {
        (0..self.slots.len()).filter(|slot| self.slots[*slot].value.is_none()).collect()
    }

    /// The value with only open slots in it. It fails if data is used as a number.
    pub fn resolve(&self, value: &Symbolic) -> Option<Symbolic> {
        let alone = match value {
            Symbolic::Unknown(slot, _) => Some(*slot),
            Symbolic::Int(e) => e.as_unknown(),
            _ => None,
        };
        match (alone.and_then(|slot| self.slots[slot].value.as_ref()), value) {
            (Some(bound), _) => self.resolve(bound),
            (_, Symbolic::Int(e)) => self.linear(e).map(Symbolic::Int),
            (_, Symbolic::Data(c, fields)) => Some(Symbolic::Data(
                *c,
                fields.iter().map(|f| self.resolve(f)).collect::<Option<_>>()?,
            )),
            _ => Some(value.clone()),
        }
    }

    pub fn linear(&self, e: &Linear) -> Option<Linear> {
        if e.terms.iter().all(|(slot, _)| self.slots[*slot].value.is_none()) {
            return Some(e.clone());
        }
        e.terms.iter().try_fold(Linear::of(e.constant.clone()), |sum, (slot, coefficient)| {
            let part = match &self.slots[*slot].value {
                None => Linear::unknown(*slot),
                Some(Symbolic::Int(bound)) => self.linear(bound)?,
                Some(_) => return None,
            };
            Some(sum.plus(coefficient, &part))
        })
    }

    pub fn unify(&mut self, a: &Symbolic, b: &Symbolic) -> Option<()> {
        match (self.resolve(a)?, self.resolve(b)?) {
            (a, b) if a == b => Some(()),
            (Symbolic::Int(a), Symbolic::Int(b)) => self.zero(a.minus(&b)),
            (Symbolic::Data(c, a), Symbolic::Data(d, b)) if c == d => {
                a.iter().zip(b.iter()).try_for_each(|(a, b)| self.unify(a, b))
            }
            (Symbolic::Int(e), data) | (data, Symbolic::Int(e)) => {
                self.bind_data(e.as_unknown()?, data)
            }
            (Symbolic::Unknown(slot, _), data) | (data, Symbolic::Unknown(slot, _)) => {
                self.bind_data(slot, data)
            }
            _ => None,
        }
    }

    fn bind_data(&mut self, slot: Slot, data: Symbolic) -> Option<()> {
        let mut inside = Vec::new();
        data.levels(&mut inside);
        if inside.contains(&slot) { None } else { self.bind(slot, data) }
    }

    /// Solves a resolved equation over the integers, by Euclid's algorithm on its coefficients.
    fn zero(&mut self, mut e: Linear) -> Option<()> {
        loop {
            let least = e.terms.iter().rev().min_by_key(|(_, c)| c.unsigned_abs()).cloned();
            let Some((slot, coefficient)) = least else {
                return e.constant.is_zero().then_some(());
            };
            let quotient = |n: &Int| -n.div_euclid(&coefficient);
            let others = e.terms.iter().filter(|(other, _)| *other != slot);
            let terms =
                others.map(|(other, c)| (*other, quotient(c))).filter(|(_, c)| !c.is_zero());
            let mut value = Linear { constant: quotient(&e.constant), terms: terms.collect() };
            if e.terms.iter().any(|(_, c)| !(c % &coefficient).is_zero()) {
                value = value.plus(&Int::ONE, &self.fresh_integer());
            } else if !(&e.constant % &coefficient).is_zero() {
                return None;
            }
            self.bind(slot, Symbolic::Int(value))?;
            e = self.linear(&e)?;
        }
    }

    /// Gives an open slot a value that does not mention it.
    pub fn bind(&mut self, slot: Slot, value: Symbolic) -> Option<()> {
        self.slots[slot].value = Some(value);
        self.trail.push(Change::Bound(slot));
        (0..self.slots[slot].watchers.len())
            .try_for_each(|at| self.check(self.slots[slot].watchers[at]))
    }

    pub fn require(&mut self, constraint: Constraint) -> Option<()> {
        self.constraints.push(constraint);
        self.trail.push(Change::Constraint);
        self.check(self.constraints.len() - 1)
    }

    pub fn add_cell(&mut self, address: Linear, value: Symbolic) -> Option<()> {
        self.cells.push((address, value));
        self.trail.push(Change::Cell);
        self.require(Constraint::Cell(self.cells.len() - 1))
    }

    /// The cell that is certainly at this address.
    pub fn cell_at(&self, address: &Linear) -> Option<usize> {
        *self.occupied.get(&self.linear(address)?)?
    }

    fn check(&mut self, index: usize) -> Option<()> {
        self.work += 1;
        let (e, occupant) = match &self.constraints[index] {
            Constraint::Nonzero(e) => (self.linear(e).filter(|e| *e != Linear::default())?, None),
            Constraint::Natural(e) => {
                (self.linear(e).filter(|e| e.as_constant().is_none_or(|n| *n >= Int::ZERO))?, None)
            }
            Constraint::Cell(cell) => (self.linear(&self.cells[*cell].0)?, Some(Some(*cell))),
            Constraint::Hole(address) => (self.linear(address)?, Some(None)),
        };
        for (slot, _) in &e.terms {
            if self.slots[*slot].watchers.last() != Some(&index) {
                self.slots[*slot].watchers.push(index);
                self.trail.push(Change::Watched(*slot));
            }
        }
        match (occupant, occupant.and_then(|_| self.occupied.get(&e))) {
            (Some(new), Some(old)) => (new == *old).then_some(()),
            (Some(new), None) => {
                self.occupied.insert(e.clone(), new);
                self.trail.push(Change::Occupied(e));
                Some(())
            }
            (None, _) => Some(()),
        }
    }
}
