//! Moving the nodes of a counterexample to 10, 20, 30 and so on, where no address looks like data.

use std::collections::{BTreeMap, BTreeSet};

use super::nodes::stretches;
use super::{Node, Owner, Shapes};
use crate::budget::{Budget, Interrupt};
use crate::logic::Int;
use crate::semantics::{Candidate, Counterexample, NODE_SPACING, State, Value};
use crate::syntax::Origins;

/// A larger heap is not drawn whole, and is costly to confirm.
const MOST_CELLS: usize = 200;
/// For confirming all the attempts.
const STEPS: u64 = 400_000;

/// Which integers follow a node that moves.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Followers {
    Pointers,
    /// Also those within data values, which may list addresses.
    Elements,
    All,
}

/// The same counterexample at other addresses, and off `nil`, as far as it stays one.
pub fn legible(found: Counterexample, origins: &Origins, interrupt: &Interrupt) -> Counterexample {
    let (goal, state) = (found.goal(), found.state());
    if state.heap.len() > MOST_CELLS || goal.is_pure() {
        return found;
    }
    let (shapes, budget) = (Shapes::of(&[goal], origins), Budget::new(STEPS, interrupt));
    let nodes = shapes.nodes(Owner::Statement, state, &[]);
    let scene = Scene { shapes: &shapes, state, nodes: &nodes };
    // Where it matters that two nodes are neighbours, they have to move together.
    let (together, mut tried) = (stretches(state.heap.keys()), Vec::new());
    for (moves_nil, blocks) in [(true, &nodes), (true, &together), (false, &nodes)] {
        let places = scene.places(blocks, moves_nil);
        for followers in [Followers::Pointers, Followers::Elements, Followers::All] {
            let moved = scene.moved(&places, followers);
            if moved == *state {
                return found;
            } else if tried.contains(&moved) || moved.heap.len() != state.heap.len() {
                continue;
            }
            tried.push(moved.clone());
            let candidate = Candidate { state: moved, ..found.candidate().clone() };
            let confirm = |part: &Budget| Counterexample::confirm(goal, candidate, part);
            let better = budget.share(budget.left() / 2, confirm);
            if let Some(better) = better.filter(|it| it.run().is_some() || found.run().is_none()) {
                return better;
            }
        }
    }
    found
}

struct Scene<'a> {
    shapes: &'a Shapes,
    state: &'a State,
    nodes: &'a [Node],
}

impl Scene<'_> {
    /// The new address for each cell of the blocks, and for each pointer that dangles.
    fn places(&self, blocks: &[Node], moves_nil: bool) -> BTreeMap<Int, Int> {
        let Self { shapes, state, nodes } = *self;
        let variables = shapes.pointers(Owner::Statement, state).into_iter().map(|it| it.1);
        let links = nodes.iter().flat_map(|node| shapes.links(node, state)).map(|it| it.1);
        let pointers: Vec<&Int> = variables.chain(links).collect();
        let values = state.store.values().chain(state.heap.values()).filter_map(Value::as_int);
        let numbers: BTreeSet<&Int> = values.filter(|n| !pointers.contains(n)).collect();
        let dangling = pointers.iter().filter(|at| ***at != Int::ZERO);
        let dangling = dangling.map(|at| Node { address: (*at).clone(), size: 1, shape: None });

        let (mut places, mut next) = (BTreeMap::new(), NODE_SPACING);
        for block in blocks.iter().cloned().chain(dangling) {
            let is_fixed =
                |at: &Int| shapes.numerals.contains_key(at) || !moves_nil && *at == Int::ZERO;
            if places.contains_key(&block.address) {
                continue;
            } else if block.cells().any(|(_, at)| is_fixed(&at)) {
                places.extend(block.cells().map(|(_, at)| (at.clone(), at)));
                continue;
            }
            while (next..next + block.size).any(|at| numbers.contains(&Int::from(at))) {
                next += NODE_SPACING;
            }
            places.extend(block.cells().map(|(offset, at)| (at, Int::from(next + offset))));
            next = (next + block.size + 1).next_multiple_of(NODE_SPACING);
        }
        places
    }

    fn moved(&self, places: &BTreeMap<Int, Int>, followers: Followers) -> State {
        let Self { shapes, state, nodes } = *self;
        let new = |old: &Value, is_pointer: bool| match old {
            Value::Int(_) if is_pointer || followers == Followers::All => renumbered(old, places),
            Value::Data(..) if followers >= Followers::Elements => renumbered(old, places),
            _ => old.clone(),
        };
        let mut moved = State::default();
        for (x, old) in &state.store {
            moved.store.insert(*x, new(old, shapes.pointer(Owner::Statement, *x).is_some()));
        }
        for node in nodes {
            for (offset, at) in node.cells() {
                let Some(old) = state.heap.get(&at) else { continue };
                // A link that is nil ends a structure, even if a node happens to sit there.
                let is_link = shapes.link(node, offset).is_some() && *old != Value::int(0);
                moved.heap.insert(places.get(&at).unwrap_or(&at).clone(), new(old, is_link));
            }
        }
        moved
    }
}

fn renumbered(value: &Value, places: &BTreeMap<Int, Int>) -> Value {
    match value {
        Value::Int(n) => Value::Int(places.get(n).unwrap_or(n).clone()),
        Value::Data(c, fields) => {
            Value::Data(*c, fields.iter().map(|field| renumbered(field, places)).collect())
        }
        Value::Heap(_) => value.clone(),
    }
}
