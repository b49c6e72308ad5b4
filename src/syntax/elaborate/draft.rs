//! Drafts: formulas whose variables do not have their sorts yet, and the unifier that finds them.

use std::sync::Arc;

use super::Result;
use crate::logic::{Assertion, Connective, Form, Int, Op, Predicate, Procedure, Rel, Sort};
use crate::syntax::complaints::{excerpt, too_deep, too_large};
use crate::syntax::limits::{MAX_NESTING, MAX_WEIGHT};
use crate::syntax::notation::Spelling;
use crate::syntax::tree::Quantifier;
use crate::syntax::{Diagnostic, NamedProgram, Span};

/// A place in [`Drafts`]. Parts come before the whole.
pub(super) type Id = usize;

/// A node without its parts, which are listed in the order of the logic's constructors.
#[derive(Clone, Debug)]
pub(super) enum Draft {
    /// All uses of one variable are one node. A `fresh` one gets a name that no other has.
    Variable {
        name: String,
        fresh: bool,
    },
    Number(Int),
    Apply(Op),
    /// An address, and how many cells further.
    Offset(usize, Spelling),
    /// `if b then t else e` on terms.
    Choice,
    /// A call of the predicate or function with this place in the definition being read. As in
    /// any call of a predicate, the values of its globals come last.
    Own(usize),
    Constant(Assertion),
    Compare(Rel),
    Has,
    PointsTo,
    Call(Predicate),
    Connective(Connective),
    Quantifier(Quantifier),
    Modality,
    Skip,
    Assign,
    Lookup,
    Mutate,
    Cons,
    Dispose,
    Update,
    Clear,
    Assume,
    Alloc,
    Free,
    Assert,
    /// The variables for the results, the arguments, and perhaps a depth.
    Invoke(Callee),
    Sequence,
    If,
    /// The guard, the body, perhaps an invariant, and the parts of a measure.
    While {
        invariant: bool,
        measure: Option<Span>,
    },
    Total,
    /// The arguments, and then the program's shared variables.
    Expand(Arc<NamedProgram>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Callee {
    Known(Procedure),
    /// The procedure with this place in the group being read.
    Own(usize),
}

pub(super) struct Node {
    pub draft: Draft,
    pub parts: Vec<Id>,
    pub span: Span,
    depth: usize,
    /// A term of the same sort, or this one if it stands for its class.
    class: Id,
    /// The sort of the class, and the place that showed it.
    sort: Option<(Sort, Span)>,
}

#[derive(Default)]
pub(super) struct Drafts {
    pub nodes: Vec<Node>,
    /// The latest node that a guard cannot have.
    last_unguarded: Option<Id>,
    /// The parts of all nodes. A call has one for each global, so they can outnumber the tokens.
    parts: usize,
}

const NIL: &str = "`nil` is the address 0: the empty sequence is `[]`";

pub(in crate::syntax) fn sort_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Int => "int",
        Sort::Data(data) => data.name(),
        Sort::Heap => "heap",
    }
}

impl Drafts {
    pub fn add(&mut self, draft: Draft, parts: Vec<Id>, span: &Span) -> Result<Id> {
        let depth = parts.iter().map(|part| self.nodes[*part].depth + 1).max().unwrap_or(0);
        if depth > MAX_NESTING {
            return Err(too_deep(span));
        }
        self.parts += parts.len();
        if self.parts > MAX_WEIGHT {
            return Err(too_large(span));
        }
        Ok(self.push(draft, parts, depth, span))
    }

    /// A connective that a statement puts around its parts. It counts towards no limit.
    pub fn frame(&mut self, draft: Draft, parts: [Id; 2], span: &Span) -> Id {
        self.push(draft, parts.into(), 0, span)
    }

    fn push(&mut self, draft: Draft, parts: Vec<Id>, depth: usize, span: &Span) -> Id {
        let id = self.nodes.len();
        match &draft {
            Draft::Constant(p) if *p.form() != Form::Emp => {}
            Draft::Connective(connective) if connective.is_boolean() => {}
            Draft::Constant(_) | Draft::Connective(_) | Draft::Has | Draft::PointsTo => {
                self.unguarded(id)
            }
            Draft::Call(_) | Draft::Quantifier(_) | Draft::Modality => self.unguarded(id),
            _ => {}
        }
        self.nodes.push(Node { draft, parts, span: span.clone(), depth, class: id, sort: None });
        id
    }

    /// Notes that a guard cannot have this node.
    pub fn unguarded(&mut self, id: Id) {
        self.last_unguarded = Some(id);
    }

    /// Fails if a node from `start` on is one that a guard cannot have.
    pub fn check_guard(&self, start: Id) -> Result<()> {
        let Some(id) = self.last_unguarded.filter(|id| *id >= start) else { return Ok(()) };
        let node = &self.nodes[id];
        let label = match node.draft {
            Draft::Quantifier(_) => "this has a quantifier",
            Draft::Modality => "this has a modality",
            Draft::Call(_) | Draft::Own(_) => "this is a predicate",
            _ => "this is about the heap",
        };
        Err(Diagnostic::new("a condition must be a Boolean combination of comparisons")
            .at(&node.span, label)
            .help("to test a cell, read it first: `t := [x]`"))
    }

    /// A term whose sort is known.
    pub fn sorted(&mut self, draft: Draft, parts: Vec<Id>, sort: Sort, span: &Span) -> Result<Id> {
        let id = self.add(draft, parts, span)?;
        self.nodes[id].sort = Some((sort, span.clone()));
        Ok(id)
    }

    pub fn variable(&mut self, name: &str, sort: Option<Sort>, span: &Span) -> Id {
        let id =
            self.push(Draft::Variable { name: name.into(), fresh: false }, Vec::new(), 0, span);
        self.nodes[id].sort = sort.map(|sort| (sort, span.clone()));
        id
    }

    /// Gives this variable a name of its own, as the one that it has would capture another.
    pub fn freshen(&mut self, variable: Id) {
        if let Draft::Variable { fresh, .. } = &mut self.nodes[variable].draft {
            *fresh = true;
        }
    }

    pub fn name(&self, id: Id) -> Option<&str> {
        if let Draft::Variable { name, .. } = &self.nodes[id].draft { Some(name) } else { None }
    }

    pub fn connect(&mut self, connective: Connective, parts: Vec<Id>, span: &Span) -> Result<Id> {
        match parts[..] {
            [only] if connective != Connective::Not => Ok(only),
            _ => self.add(Draft::Connective(connective), parts, span),
        }
    }

    fn class(&mut self, mut id: Id) -> Id {
        while self.nodes[id].class != id {
            let above = self.nodes[self.nodes[id].class].class;
            self.nodes[id].class = above;
            id = above;
        }
        id
    }

    /// The sort of a term, as far as is known. What nothing constrains is an integer.
    pub fn sort(&mut self, id: Id) -> Sort {
        self.known_sort(id).unwrap_or(Sort::Int)
    }

    pub fn known_sort(&mut self, id: Id) -> Option<Sort> {
        let class = self.class(id);
        self.nodes[class].sort.as_ref().map(|(sort, _)| *sort)
    }

    /// The term `id`, written at `span`, must have this sort.
    pub fn require(&mut self, id: Id, sort: Sort, span: &Span) -> Result<()> {
        let class = self.class(id);
        let (found, reason) = self.nodes[class].sort.get_or_insert_with(|| (sort, span.clone()));
        if *found == sort {
            return Ok(());
        }
        let (wanted, got) = (sort_name(sort), sort_name(*found));
        let mut error = Diagnostic::new(format!("expected sort `{wanted}`, found `{got}`"))
            .at(span, format!("this should have sort `{wanted}`"));
        if reason != span {
            error = error.at(reason, format!("`{}` has sort `{got}` here", excerpt(reason.text())));
        }
        if wanted == got {
            error =
                error.note("these are two data types of one name: one definition hides the other");
        }
        if span.text() == "nil" || reason.text() == "nil" {
            error = error.help(NIL);
        }
        Err(error)
    }

    /// The term `id`, written at `span`, must have the sort of `model`.
    pub fn unify(&mut self, model: Id, id: Id, span: &Span) -> Result<()> {
        let (first, second) = (self.class(model), self.class(id));
        match self.nodes[first].sort.clone() {
            Some((sort, reason)) => {
                self.require(id, sort, span).map_err(|error| {
                    let error = if reason.text() == "nil" { error.help(NIL) } else { error };
                    error.at(&reason, format!("because this has sort `{}`", sort_name(sort)))
                })?;
            }
            None => self.nodes[first].class = second,
        }
        Ok(())
    }
}
