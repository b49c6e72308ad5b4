//! An assertion as its conjuncts and factors, so that it can be asked for a few at a time.

use crate::logic::{Assertion, Form, Var, VarSet};
use crate::rules::exists_all;
use crate::semantics::{Piece, pieces};

/// What is left of a larger assertion is not taken apart.
const MOST_LEAVES: usize = 2_000;

/// A part that is not a conjunction, a separating conjunction or an `exists`.
#[derive(Clone, Debug)]
pub struct Leaf {
    /// Over the variables of the [`Parts`].
    pub assertion: Assertion,
    /// The way to it, by [`Assertion::split`].
    pub path: Vec<usize>,
}

enum Tree {
    Leaf(usize),
    And(Vec<Tree>),
    Star(Vec<Tree>),
}

pub struct Parts {
    /// The existential variables. They keep their names, unless two would clash.
    pub vars: Vec<Var>,
    /// Those about the heap come first, since they give the variables their values.
    pub leaves: Vec<Leaf>,
    /// How many [have a footprint](has_footprint).
    pub spatial: usize,
    tree: Tree,
    /// For each leaf of the tree, its position among the `leaves`.
    rank: Vec<usize>,
}

impl Parts {
    pub fn of(p: Assertion) -> Self {
        let (vars, leaves, rank) = Default::default();
        let mut parts = Self { vars, leaves, spatial: 0, tree: Tree::Leaf(0), rank };
        parts.tree = parts.add(p, &mut Vec::new(), p.free());
        let mut order: Vec<usize> = (0..parts.leaves.len()).collect();
        let class = |leaf: &Leaf| (!has_footprint(leaf.assertion), leaf.assertion.is_pure());
        order.sort_by_cached_key(|index| class(&parts.leaves[*index]));
        parts.rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, index)| parts.rank[*index] = rank);
        parts.leaves = order.iter().map(|index| parts.leaves[*index].clone()).collect();
        parts.spatial = parts.leaves.partition_point(|leaf| has_footprint(leaf.assertion));
        parts
    }

    fn add(&mut self, p: Assertion, path: &mut Vec<usize>, taken: VarSet) -> Tree {
        let has_room = self.leaves.len() < MOST_LEAVES;
        let renamed = p.rename_bound(|x| taken.contains(x) || self.vars.contains(&x));
        let mut below = |parts: &[Assertion], this: &mut Self| -> Vec<Tree> {
            let each = |(index, part): (usize, &Assertion)| {
                path.push(index);
                let tree = this.add(*part, path, taken);
                path.pop();
                tree
            };
            parts.iter().enumerate().map(each).collect()
        };
        match *renamed.form() {
            Form::And(ref parts) if has_room => Tree::And(below(parts, self)),
            Form::Star(ref parts) if has_room => Tree::Star(below(parts, self)),
            Form::Exists(x, body) if has_room => {
                self.vars.push(x);
                Tree::And(below(&[body], self))
            }
            _ => {
                self.leaves.push(Leaf { assertion: p, path: path.clone() });
                Tree::Leaf(self.leaves.len() - 1)
            }
        }
    }

    /// The assertion under its quantifiers, with what `put` gives for each leaf, or else `true`.
    pub fn with(&self, put: &dyn Fn(usize, Assertion) -> Option<Assertion>) -> Assertion {
        self.build(&self.tree, put).unwrap_or(Assertion::truth(true))
    }

    fn build(
        &self,
        tree: &Tree,
        put: &dyn Fn(usize, Assertion) -> Option<Assertion>,
    ) -> Option<Assertion> {
        let (Tree::And(below) | Tree::Star(below)) = tree else {
            let &Tree::Leaf(index) = tree else { return None };
            return put(self.rank[index], self.leaves[self.rank[index]].assertion);
        };
        let kept: Vec<Assertion> = below.iter().filter_map(|it| self.build(it, put)).collect();
        let rest = (kept.len() < below.len()).then(|| Assertion::truth(true));
        (!kept.is_empty()).then(|| match tree {
            Tree::Star(_) => Assertion::star(kept.into_iter().chain(rest)),
            _ => Assertion::and(kept),
        })
    }

    /// The same with only so many leaves. More of them never make it weaker.
    pub fn first(&self, count: usize) -> Assertion {
        self.with(&|index, leaf| (index < count).then_some(leaf))
    }

    /// The variables that `body` uses.
    pub fn vars_of(&self, body: Assertion) -> Vec<Var> {
        self.vars.iter().copied().filter(|x| body.mentions(*x)).collect()
    }

    pub fn closed(&self, body: Assertion) -> Assertion {
        exists_all(&self.vars_of(body), body)
    }

    /// The first leaf in `range` that `fails` together with those before it, given that the last does.
    pub fn first_to_fail(
        &self,
        range: std::ops::Range<usize>,
        mut fails: impl FnMut(Assertion) -> bool,
    ) -> usize {
        let (mut low, mut high) = (range.start, range.end.saturating_sub(1));
        while low < high {
            let middle = low + (high - low) / 2;
            if fails(self.first(middle + 1)) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        high
    }
}

/// Whether `p` says which cells there are, and does not only look at some with `~>`.
fn has_footprint(p: Assertion) -> bool {
    let is_exact = |piece: &Piece| matches!(piece, Piece::Assertion(p) if matches!(p.form(), Form::Emp | Form::PointsTo(..)));
    let is_about_others = matches!(
        p.form(),
        Form::Not(_) | Form::Implies(..) | Form::Iff(..) | Form::Forall(..) | Form::Modal(..)
    );
    !p.is_pure() && !is_about_others && pieces([p]).iter().any(is_exact)
}

/// The part of `p` at the end of `path`.
pub fn part_at(p: Assertion, path: &[usize]) -> Assertion {
    let below = |p: Assertion, index: &usize| p.split()?.1.get(*index).copied();
    path.iter().try_fold(p, below).unwrap_or(p)
}

/// The way to the first `part` of `p`.
pub fn path_to(part: Assertion, p: Assertion) -> Option<Vec<usize>> {
    let (mut pending, mut seen) = (vec![(p, Vec::new())], rustc_hash::FxHashSet::default());
    while let Some((p, path)) = pending.pop() {
        if p == part {
            return Some(path);
        }
        let parts = p.split().filter(|_| seen.insert(p)).map(|it| it.1).unwrap_or_default();
        let longer = |(index, part)| (part, [&path[..], &[index]].concat());
        pending.extend(parts.into_iter().enumerate().rev().map(longer));
    }
    None
}

/// The way to the conjunct of `p` that describes the heap.
pub fn path_to_heap(mut p: Assertion) -> Vec<usize> {
    let mut path = Vec::new();
    loop {
        let next = match p.form() {
            Form::Exists(_, body) => Some((0, *body)),
            Form::And(parts) => {
                parts.iter().copied().enumerate().find(|(_, it)| has_footprint(*it))
            }
            _ => None,
        };
        let Some((index, part)) = next else { return path };
        path.push(index);
        p = part;
    }
}
