//! What the integers of a state are meant to be: which are pointers, and which cells make a node.
//!
//! The logic has no such types, so they are inferred from the statement. They only serve to show a
//! state, and a wrong guess changes no verdict.

mod addresses;
mod inference;
mod names;
mod nodes;

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::logic::{Assertion, Int, Predicate, Procedure, Var};
use crate::syntax::Origins;
pub use addresses::legible;
pub use nodes::Node;

/// What a variable or a cell holds. Two that exchange values have the same shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Shape(usize);

/// Whose variables are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    Statement,
    Predicate(Predicate),
    Procedure(Procedure),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Role {
    #[default]
    Unknown,
    Number,
    Pointer,
}

/// What is known of a shape. All but the role is about what it points at.
#[derive(Default)]
struct Class {
    /// The shape that this one has been found to be.
    merged: Option<Shape>,
    role: Role,
    /// By offset.
    cells: BTreeMap<usize, Shape>,
    /// How many cells the assertions give it. A program that goes further may be wrong.
    stated: usize,
    is_array: bool,
    /// Whether a predicate describes it as a linked node, so that no use can add to it.
    is_closed: bool,
    /// Those that describe it.
    predicates: Vec<Predicate>,
    /// Those of its record. A name is missing where several records fit, and disagree.
    fields: Vec<Option<String>>,
}

#[derive(Default)]
pub struct Shapes {
    classes: Vec<Class>,
    /// In the order in which they are first mentioned.
    variables: IndexMap<(Owner, Var), Shape, FxBuildHasher>,
    /// The numerals that the statement uses as addresses.
    numerals: BTreeMap<Int, Shape>,
}

impl Shapes {
    /// Those of some formulas, of which the earlier ones are trusted more.
    pub fn of(formulas: &[Assertion], origins: &Origins) -> Self {
        let mut shapes = inference::infer(formulas);
        shapes.name_fields(origins);
        shapes
    }

    fn find(&self, mut shape: Shape) -> Shape {
        while let Some(other) = self.classes[shape.0].merged {
            shape = other;
        }
        shape
    }

    fn class(&self, shape: Shape) -> &Class {
        &self.classes[self.find(shape).0]
    }

    fn class_mut(&mut self, shape: Shape) -> &mut Class {
        let Shape(index) = self.find(shape);
        &mut self.classes[index]
    }

    fn fresh(&mut self) -> Shape {
        self.classes.push(Class::default());
        Shape(self.classes.len() - 1)
    }

    fn if_pointer(&self, shape: Shape) -> Option<Shape> {
        (self.class(shape).role == Role::Pointer).then(|| self.find(shape))
    }

    /// How many cells a node has, unless it is an array.
    fn size(&self, shape: Shape) -> usize {
        let class = self.class(shape);
        class.cells.keys().last().map_or(1, |last| last + 1).max(class.fields.len())
    }

    /// What `x` points at, if it is a pointer.
    pub fn pointer(&self, owner: Owner, x: Var) -> Option<Shape> {
        self.if_pointer(*self.variables.get(&(owner, x))?)
    }

    /// What this cell of a node points at, if it is a pointer.
    pub fn link(&self, node: &Node, offset: usize) -> Option<Shape> {
        let class = self.class(node.shape?);
        let element = || class.cells.get(&0).filter(|_| class.is_array);
        self.if_pointer(*class.cells.get(&offset).or_else(element)?)
    }

    /// The name of a field, or the index of an element.
    pub fn label(&self, node: &Node, offset: usize) -> Option<String> {
        let class = self.class(node.shape?);
        let index = || class.is_array.then(|| format!("[{offset}]"));
        class.fields.get(offset).cloned().unwrap_or_else(index)
    }
}
