//! Where the boxes go. A list reads from left to right, and a tree from the top down.

use std::collections::BTreeSet;

use crate::tactics::Shape;

/// The columns between two boxes.
const GAP: usize = 4;

/// What matters of a box for its place.
pub struct Outline {
    pub width: usize,
    pub shape: Option<Shape>,
    /// The offsets of the cells that are pointers, with what they point at.
    pub links: Vec<(usize, Shape)>,
}

/// A pointer from a cell of one box to another box.
#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub offset: usize,
    pub to: usize,
    /// Whether it is in the first state, before a program has bent any pointer.
    pub is_first: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Place {
    pub column: usize,
    pub level: usize,
    /// Whether it is a node of a tree, which arrows enter from above.
    pub branches: bool,
}

/// Boxes that have their places relative to one another. The first is the one that leads to the rest.
#[derive(Default)]
struct Group {
    places: Vec<(usize, Place)>,
    width: usize,
    levels: usize,
}

impl Group {
    fn add(&mut self, other: Self, column: usize, level: usize) {
        self.width = self.width.max(column + other.width);
        self.levels = self.levels.max(level + other.levels);
        let moved = |it: Place| Place { column: it.column + column, level: it.level + level, ..it };
        self.places.extend(other.places.into_iter().map(|(index, it)| (index, moved(it))));
    }
}

/// The pointers that decide the places: each box has at most one parent.
struct Forest<'a> {
    boxes: &'a [Outline],
    parents: Vec<Option<Edge>>,
    /// The fields that lead back to a parent, as `prev` does.
    backward: BTreeSet<(Option<Shape>, usize)>,
    width: usize,
}

/// A place for each box, within a width. Earlier edges count for more.
pub fn places(boxes: &[Outline], edges: &[Edge], width: usize) -> Vec<Place> {
    let mut forest =
        Forest { boxes, parents: vec![None; boxes.len()], backward: BTreeSet::new(), width };
    edges.iter().for_each(|edge| forest.grow(*edge));
    let roots = (0..boxes.len()).filter(|index| forest.parents[*index].is_none());
    let mut places = vec![Place::default(); boxes.len()];
    for (index, place) in forest.flow(roots.map(|root| forest.chain(root))).places {
        places[index] = place;
    }
    places
}

impl Forest<'_> {
    fn children(&self, index: usize) -> impl Iterator<Item = Edge> {
        self.parents.iter().flatten().copied().filter(move |edge| edge.from == index)
    }

    fn grow(&mut self, edge: Edge) {
        let parent = |index: &usize| self.parents[*index].map(|it| it.from);
        let is_cycle = std::iter::successors(Some(edge.from), parent).any(|it| it == edge.to);
        let is_taken = self.children(edge.from).any(|it| it.offset == edge.offset);
        if !is_cycle && !is_taken && self.parents[edge.to].is_none() {
            self.parents[edge.to] = Some(edge);
        } else if edge.is_first
            && self.parents[edge.from]
                .is_some_and(|it| it.from == edge.to && it.offset != edge.offset)
        {
            self.backward.insert((self.boxes[edge.from].shape, edge.offset));
        }
    }

    /// The offsets of the links that lead on: those to its own kind, if it has any.
    fn onward(&self, index: usize) -> Vec<usize> {
        let Outline { shape, links, .. } = &self.boxes[index];
        let forward = || links.iter().filter(|(at, _)| !self.backward.contains(&(*shape, *at)));
        let is_recursive = forward().any(|(_, to)| Some(*to) == *shape);
        forward().filter(|(_, to)| !is_recursive || Some(*to) == *shape).map(|it| it.0).collect()
    }

    /// The child that stands to its right.
    fn successor(&self, index: usize) -> Option<usize> {
        let [only] = self.onward(index)[..] else { return None };
        self.children(index).find(|edge| edge.offset == only).map(|edge| edge.to)
    }

    fn chain(&self, first: usize) -> Group {
        let members = std::iter::successors(Some(first), |it| self.successor(*it));
        self.flow(members.map(|index| self.tree(index)))
    }

    /// A box, above all its children but its successor.
    fn tree(&self, index: usize) -> Group {
        let (onward, own) = (self.onward(index), self.boxes[index].width);
        let mut edges: Vec<Edge> = self.children(index).collect();
        edges.retain(|edge| Some(edge.to) != self.successor(index));
        edges.sort_by_key(|edge| edge.offset);
        let below = self.flow(edges.iter().map(|edge| self.chain(edge.to)));
        let is_child = |it: &&(usize, Place)| edges.iter().any(|edge| edge.to == it.0);
        let columns: usize = below.places.iter().filter(is_child).map(|it| it.1.column).sum();
        let (middle, lean) = (columns / edges.len().max(1), (own / 2).saturating_sub(2));
        let branches = onward.len() > 1;
        // An only child stands to the side that it is on.
        let (column, shift) = match edges[..] {
            [edge] if branches && edge.offset == onward[0] => (middle + lean, 0),
            [_] if branches => (middle.saturating_sub(lean), lean.saturating_sub(middle)),
            _ => (middle, 0),
        };
        let column = column.min(self.width.saturating_sub(own));
        let place = Place { column, level: 0, branches };
        let mut group = Group { places: vec![(index, place)], width: column + own, levels: 1 };
        let shift = shift.min(self.width.saturating_sub(below.width));
        group.add(below, shift, 1);
        group
    }

    /// The least column at which `group` can stand on this level, to the right of all of `others`.
    fn clearance(&self, others: &Group, group: &Group, level: usize) -> usize {
        let pairs =
            others.places.iter().flat_map(|one| group.places.iter().map(move |it| (one, it.1)));
        let needs = pairs.filter(|((_, one), other)| one.level == level + other.level).map(
            |((index, one), other)| {
                (one.column + self.boxes[*index].width + GAP).saturating_sub(other.column)
            },
        );
        needs.max().unwrap_or(0)
    }

    /// Groups side by side, and further down where the width ends.
    fn flow(&self, groups: impl Iterator<Item = Group>) -> Group {
        let (mut all, mut level) = (Group::default(), 0);
        for group in groups {
            let mut column = self.clearance(&all, &group, level);
            if column > 0 && column + group.width > self.width {
                (column, level) = (0, all.levels);
            }
            all.add(group, column, level);
        }
        all
    }
}
