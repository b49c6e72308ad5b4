//! Stores and heaps.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::logic::{Assertion, Constructor, Data, Int, Op, Sort, Term, Var};

/// Data values can double in size at each step, so larger ones are not computed.
pub(super) const MOST_NODES: usize = 1 << 12;

/// A finite map from addresses to values.
pub type Heap = BTreeMap<Int, Value>;

/// What a variable or a cell holds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Int(Int),
    Data(Constructor, Arc<[Value]>),
    /// Only for a variable that names a heap.
    Heap(Arc<Heap>),
}

/// A store and a heap. A variable that the store leaves out has the least value of its sort.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub store: BTreeMap<Var, Value>,
    pub heap: Heap,
}

impl Value {
    pub fn int(n: impl Into<Int>) -> Self {
        Self::Int(n.into())
    }

    /// Zero, the empty heap, or the first constructor that is not recursive, on least values.
    pub fn least(sort: Sort) -> Self {
        match sort {
            Sort::Int => Self::int(0),
            Sort::Heap => Self::Heap(Arc::default()),
            Sort::Data(data) => {
                let build = |c: Constructor| {
                    Self::Data(c, c.fields().iter().map(|sort| Self::least(*sort)).collect())
                };
                data.base().map_or(Self::int(0), build)
            }
        }
    }

    /// Whether the least value of a type has a sensible size. Nested records double it at each level.
    pub fn is_least_small(data: Data) -> bool {
        is_small_tree(Sort::Data(data), |sort| match sort {
            Sort::Data(data) => data.base().map_or(&[][..], |c| c.fields()).iter().copied(),
            _ => [].iter().copied(),
        })
    }

    /// Whether it has a sensible size as a tree, which is how it is compared and shown.
    pub fn is_small(&self) -> bool {
        is_small_tree(
            self,
            |value| if let Self::Data(_, fields) = value { &fields[..] } else { &[] },
        )
    }

    pub fn as_int(&self) -> Option<&Int> {
        if let Self::Int(n) = self { Some(n) } else { None }
    }

    /// Whether a variable of this sort can hold it.
    pub fn has_sort(&self, sort: Sort) -> bool {
        match (self, sort) {
            (Self::Int(_), Sort::Int) => true,
            (Self::Data(c, fields), _) => {
                (sort == Sort::Int || sort == Sort::Data(c.data()))
                    && fields.len() == c.fields().len()
                    && fields.iter().zip(c.fields()).all(|(field, sort)| field.has_sort(*sort))
            }
            (Self::Heap(heap), Sort::Heap) => heap.values().all(|v| v.has_sort(Sort::Int)),
            _ => false,
        }
    }

    /// A closed term with this value.
    pub fn term(&self) -> Term {
        match self {
            Self::Int(n) => Term::num(n.clone()),
            Self::Data(c, fields) => c.apply(fields.iter().map(Self::term)),
            Self::Heap(heap) => heap.iter().fold(Term::app(Op::Empty, []), |heap, (a, v)| {
                Term::app(Op::Update, [heap, Term::num(a.clone()), v.term()])
            }),
        }
    }
}

/// Whether the tree has fewer than [`MOST_NODES`] nodes. It visits no more than that.
fn is_small_tree<T, C: IntoIterator<Item = T>>(root: T, children: impl Fn(T) -> C) -> bool {
    let mut pending = vec![root];
    for _ in 0..MOST_NODES {
        let Some(node) = pending.pop() else { return true };
        pending.extend(children(node));
    }
    false
}

impl State {
    pub fn get(&self, x: Var) -> Value {
        self.store.get(&x).cloned().unwrap_or_else(|| Value::least(x.sort()))
    }

    /// The assertion that holds just when the store's variables and the heap are as here.
    pub fn assertion(&self) -> Assertion {
        let store = self.store.iter().map(|(x, v)| Assertion::equal(x.term(), v.term()));
        let cells = self.heap.iter();
        let cells = cells.map(|(a, v)| Assertion::points_to(Term::num(a.clone()), v.term()));
        Assertion::and(store.chain([Assertion::star(cells)]))
    }
}
