//! Inequalities that follow from a chain of known ones, by shortest paths (difference constraints).
//!
//! A long program leaves long chains, such as `m2 >= m1`, `m3 >= m2`, and so on. The simplex method
//! takes quadratic time for each question about one.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::facts::{Fact, Facts};
use super::meter::Meter;
use crate::logic::{Int, Term};
use crate::rules::Proved;

/// A product of terms. The empty one stands for 0.
type Node = Vec<Term>;

/// `a`, `b` and `c`, if the fact is `a + c >= b`.
fn as_difference(fact: Fact) -> Option<(Node, Node, Int)> {
    let (bound, mut ends) = (fact.bound()?, [Node::new(), Node::new()]);
    for (product, factor) in bound.monomials() {
        let end = [Int::ONE, Int::NEG_ONE].iter().position(|unit| unit == factor)?;
        std::mem::replace(&mut ends[end], product.to_vec()).is_empty().then_some(())?;
    }
    let [a, b] = ends;
    Some((a, b, bound.constant()))
}

/// Whether a chain of the facts gives `wanted`, which is in normal form.
pub fn follows(facts: &Facts, wanted: Fact, meter: &Meter) -> Proved<bool> {
    let Some((start, end, most)) = as_difference(wanted) else { return Ok(false) };
    let mut edges: FxHashMap<Node, Vec<(Node, Int)>> = FxHashMap::default();
    for (a, b, c) in facts.others().iter().copied().filter_map(as_difference) {
        edges.entry(a).or_default().push((b, c));
    }
    meter.spend(facts.others().len() as u64)?;
    let (mut distances, mut pending) =
        (FxHashMap::default(), VecDeque::from([(&start, Int::ZERO)]));
    // Contradictory facts have a cycle that gets shorter for ever.
    for _ in 0..4 * facts.others().len() {
        let Some((node, distance)) = pending.pop_front() else { break };
        if *node == end && distance <= most {
            return Ok(true);
        }
        if distances.get(node).is_none_or(|known| distance < *known) {
            pending.extend(
                edges.get(node).into_iter().flatten().map(|(next, c)| (next, &distance + c)),
            );
            distances.insert(node, distance);
        }
    }
    Ok(false)
}
