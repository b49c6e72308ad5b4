//! Stores and heaps.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::logic::{Constructor, Int, Var};

/// What a variable or a cell holds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Int(Int),
    Data(Constructor, Arc<[Value]>),
}

/// A store and a heap. A variable that the store leaves out has the least value of its sort.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub store: BTreeMap<Var, Value>,
    pub heap: BTreeMap<Int, Value>,
}
