//! Values that may depend on the quantified variables around them.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Heap, Value};
use crate::logic::{Constructor, Data, Int};

/// Names an unknown by the number of unknowns outside it.
pub type Level = usize;

/// A constant plus multiples of integer unknowns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    pub constant: Int,
    /// Outermost first, and no coefficient is zero.
    pub terms: Vec<(Level, Int)>,
}

impl Linear {
    pub fn of(constant: impl Into<Int>) -> Self {
        Self { constant: constant.into(), terms: Vec::new() }
    }

    pub fn unknown(level: Level) -> Self {
        Self { constant: Int::ZERO, terms: vec![(level, Int::ONE)] }
    }

    pub fn as_constant(&self) -> Option<&Int> {
        self.terms.is_empty().then_some(&self.constant)
    }

    /// The unknown that it is, if it is no more than that.
    pub fn as_unknown(&self) -> Option<Level> {
        match &self.terms[..] {
            [(level, c)] if c.is_one() && self.constant.is_zero() => Some(*level),
            _ => None,
        }
    }

    pub fn coefficient(&self, level: Level) -> Int {
        self.terms.iter().find(|(other, _)| *other == level).map_or(Int::ZERO, |(_, c)| c.clone())
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: &Int, other: &Linear) -> Self {
        self.constant += factor * &other.constant;
        for (level, coefficient) in &other.terms {
            match self.terms.binary_search_by_key(level, |(level, _)| *level) {
                Ok(at) => self.terms[at].1 += factor * coefficient,
                Err(at) => self.terms.insert(at, (*level, factor * coefficient)),
            }
        }
        self.terms.retain(|(_, coefficient)| !coefficient.is_zero());
        self
    }

    pub fn minus(self, other: &Linear) -> Self {
        self.plus(&Int::NEG_ONE, other)
    }

    pub fn times(&self, factor: &Int) -> Self {
        Self::default().plus(factor, self)
    }

    pub fn offset(mut self, by: impl Into<Int>) -> Self {
        self.constant += by.into();
        self
    }

    /// The innermost unknown, its coefficient, and the rest.
    pub fn split(&self) -> Option<(Level, &Int, Linear)> {
        let ((level, coefficient), outer) = self.terms.split_last()?;
        Some((*level, coefficient, Self { constant: self.constant.clone(), terms: outer.into() }))
    }

    /// `rename` must keep the order of levels.
    pub fn renamed(&self, rename: &impl Fn(Level) -> Level) -> Self {
        let terms = self.terms.iter().map(|(level, c)| (rename(*level), c.clone())).collect();
        Self { constant: self.constant.clone(), terms }
    }
}

/// A heap whose addresses are known to differ from one another.
pub type Cells = IndexMap<Linear, Symbolic, FxBuildHasher>;

/// A [`Value`] with unknowns in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbolic {
    Int(Linear),
    Data(Constructor, Rc<[Symbolic]>),
    /// An unknown of a data type with infinitely many values.
    Unknown(Level, Data),
    Heap(Rc<[(Linear, Symbolic)]>),
}

impl Symbolic {
    pub fn of(value: &Value) -> Self {
        match value {
            Value::Int(n) => Self::Int(Linear::of(n.clone())),
            Value::Data(c, fields) => Self::Data(*c, fields.iter().map(Self::of).collect()),
            Value::Heap(heap) => Self::heap(cells_of(heap)),
        }
    }

    pub fn heap(cells: Cells) -> Self {
        Self::Heap(cells.into_iter().collect())
    }

    pub fn into_int(self) -> Option<Linear> {
        if let Self::Int(n) = self { Some(n) } else { None }
    }

    pub fn into_cells(self) -> Option<Cells> {
        if let Self::Heap(cells) = self { Some(cells.iter().cloned().collect()) } else { None }
    }

    /// The value, if it has no unknown.
    pub fn concrete(&self) -> Option<Value> {
        Some(match self {
            Self::Int(n) => Value::Int(n.as_constant()?.clone()),
            Self::Data(c, fields) => {
                Value::Data(*c, fields.iter().map(Self::concrete).collect::<Option<_>>()?)
            }
            Self::Unknown(..) => return None,
            Self::Heap(cells) => Value::Heap(Arc::new(heap_of(cells.iter().map(|(a, v)| (a, v)))?)),
        })
    }

    /// Adds the levels of its unknowns to `levels`.
    pub fn levels(&self, levels: &mut Vec<Level>) {
        match self {
            Self::Int(n) => levels.extend(n.terms.iter().map(|(level, _)| level)),
            Self::Data(_, fields) => fields.iter().for_each(|field| field.levels(levels)),
            Self::Unknown(level, _) => levels.push(*level),
            Self::Heap(cells) => cells.iter().for_each(|(address, value)| {
                levels.extend(address.terms.iter().map(|(level, _)| level));
                value.levels(levels);
            }),
        }
    }

    /// `rename` must keep the order of levels.
    pub fn renamed(&self, rename: &impl Fn(Level) -> Level) -> Self {
        match self {
            Self::Int(n) => Self::Int(n.renamed(rename)),
            Self::Data(c, fields) => {
                Self::Data(*c, fields.iter().map(|field| field.renamed(rename)).collect())
            }
            Self::Unknown(level, data) => Self::Unknown(rename(*level), *data),
            Self::Heap(cells) => Self::Heap(
                cells.iter().map(|(a, v)| (a.renamed(rename), v.renamed(rename))).collect(),
            ),
        }
    }

    /// Takes its nodes off `room`, or fails if they are more. Shared parts count each time.
    pub fn fit(&self, room: &mut usize) -> Option<()> {
        *room = room.checked_sub(1)?;
        match self {
            Self::Data(_, fields) => fields.iter().try_for_each(|field| field.fit(room)),
            _ => Some(()),
        }
    }
}

pub fn cells_of(heap: &Heap) -> Cells {
    heap.iter().map(|(a, v)| (Linear::of(a.clone()), Symbolic::of(v))).collect()
}

/// The heap with these cells, if they have no unknown.
pub fn heap_of<'a>(cells: impl IntoIterator<Item = (&'a Linear, &'a Symbolic)>) -> Option<Heap> {
    cells.into_iter().map(|(a, v)| Some((a.as_constant()?.clone(), v.concrete()?))).collect()
}
