//! Dividing a heap into nodes, by following its pointers.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::{Owner, Shape, Shapes};
use crate::logic::{Int, Var};
use crate::semantics::State;

/// Consecutive cells that belong together. Some may not be allocated.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub address: Int,
    pub size: usize,
    /// Missing for cells that no pointer leads to.
    pub shape: Option<Shape>,
}

impl Node {
    /// Each offset, with its address.
    pub fn cells(&self) -> impl Iterator<Item = (usize, Int)> {
        (0..self.size).map(|offset| (offset, &self.address + offset))
    }
}

impl Shapes {
    /// The variables that are pointers, with their values.
    pub fn pointers<'a>(&self, owner: Owner, state: &'a State) -> Vec<(Var, &'a Int)> {
        let own = self
            .variables
            .keys()
            .filter(|(it, x)| *it == owner && self.pointer(owner, *x).is_some());
        own.filter_map(|(_, x)| Some((*x, state.store.get(x)?.as_int()?))).collect()
    }

    /// The pointers that a node holds, with their offsets.
    pub fn links<'a>(&self, node: &Node, state: &'a State) -> Vec<(usize, &'a Int)> {
        let links = node.cells().filter(|(offset, _)| self.link(node, *offset).is_some());
        links.filter_map(|(offset, at)| Some((offset, state.heap.get(&at)?.as_int()?))).collect()
    }

    /// Nodes that have every cell once: those that are `known` and overlap no earlier one, and then
    /// the others in the order in which pointers reach them.
    pub fn nodes(&self, owner: Owner, state: &State, known: &[Node]) -> Vec<Node> {
        let roots: Vec<(&Int, Shape)> = (self.pointers(owner, state).into_iter())
            .filter_map(|(x, to)| Some((to, self.pointer(owner, x)?)))
            .chain(self.numerals.iter().map(|(at, shape)| (at, self.find(*shape))))
            .collect();
        let stray = |nodes: &Vec<Node>| {
            nodes.iter().filter(|it| it.shape.is_none()).map(|it| it.size).sum::<usize>()
        };
        let forward = self.divide(state, roots.clone(), known);
        if stray(&forward) == 0 {
            return forward;
        }
        // Of two pointers with one shape, either may be the one to a lone cell beside a node.
        let backward = self.divide(state, roots.into_iter().rev().collect(), known);
        std::cmp::min_by_key(forward, backward, stray)
    }

    fn divide<'a>(
        &self,
        state: &'a State,
        mut roots: Vec<(&'a Int, Shape)>,
        known: &[Node],
    ) -> Vec<Node> {
        let (mut nodes, mut taken) = (Vec::new(), BTreeSet::new());
        let targets = |node: &Node| {
            let links = self.links(node, state).into_iter();
            links.filter_map(|(at, to)| Some((to, self.link(node, at)?))).collect::<Vec<_>>()
        };
        // A pointer to a field must not take that field from its node.
        roots.sort_by_key(|(_, shape)| Reverse(self.size(*shape)));
        let starts: BTreeSet<&Int> = roots.iter().map(|(at, _)| *at).collect();
        for node in known {
            if node.cells().all(|(_, at)| !taken.contains(&at)) {
                taken.extend(node.cells().map(|(_, at)| at));
                roots.extend(targets(node));
                nodes.push(node.clone());
            }
        }
        roots.reverse();
        while let Some((address, shape)) = roots.pop() {
            let (class, has) = (self.class(shape), |at: &Int| state.heap.contains_key(at));
            let belongs = |&offset: &usize| {
                let at = address + offset;
                let is_own = offset < class.stated.max(1) || !starts.contains(&at);
                let fits = offset < self.size(shape) || class.is_array && has(&at);
                fits && is_own && !taken.contains(&at)
            };
            let last = (0..).take_while(belongs).filter(|at| has(&(address + *at))).last();
            if let Some(last) = last.filter(|_| has(address) || *address != Int::ZERO) {
                let node = Node { address: address.clone(), size: last + 1, shape: Some(shape) };
                taken.extend(node.cells().map(|(_, at)| at));
                roots.extend(targets(&node).into_iter().rev());
                nodes.push(node);
            }
        }
        nodes.extend(stretches(state.heap.keys().filter(|at| !taken.contains(at))));
        nodes
    }
}

/// Ascending addresses, with the consecutive ones joined.
pub(super) fn stretches<'a>(addresses: impl Iterator<Item = &'a Int>) -> Vec<Node> {
    let mut nodes: Vec<Node> = Vec::new();
    for address in addresses {
        match nodes.last_mut() {
            Some(last) if &last.address + last.size == *address => last.size += 1,
            _ => nodes.push(Node { address: address.clone(), size: 1, shape: None }),
        }
    }
    nodes
}
