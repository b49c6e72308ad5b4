//! Heaps as boxes and arrows.
//!
//! ```text
//!  ▼ x
//! ┌─10──┬─11───┐    ┌─20──┬─21───┐
//! │ 1   │ 20   ├───▶│ 2   │ nil  │
//! └─val─┴─next─┘    └─val─┴─next─┘
//! ```
//!
//! A cell has its address in its lid, and its name in its floor. The states of one run are laid out
//! together, so that a node has the same place in each.

mod canvas;
mod layout;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use unicode_width::UnicodeWidthStr;

use super::text::{count, padded, shortened};
use super::{Style, Text};
use crate::logic::Int;
use crate::semantics::{State, Value};
use crate::syntax::Printer;
use crate::tactics::{Node, Owner, Shapes};
pub use canvas::drawn;
use canvas::{Canvas, Heading, Point};
use layout::{Edge, Outline, Place};

/// This many cells are drawn, and as many again that change or are pointed at. The rest are counted.
const MOST_CELLS: usize = 48;
/// A node of at most this many cells is drawn whole, or not at all.
const SMALL_NODE: usize = 8;
/// The columns on the left, and the rows around each level, that are left to arrows.
const SIDE: usize = 3;
const LANES: usize = 5;
/// A level has a row for the variables, and three for the boxes.
const PITCH: usize = LANES + 4;

/// One state of a run.
pub struct Frame<'a> {
    pub state: &'a State,
    pub owner: Owner,
    /// What has been allocated since the frame before, the latest first.
    pub allocated: Vec<Node>,
    /// The address at which the run faults here.
    pub fault: Option<&'a Int>,
}

/// A frame, divided into nodes.
struct Scene<'a> {
    state: &'a State,
    /// Those that have a cell, and those that have none and are pointed at.
    nodes: IndexSet<Node>,
    /// The variables that point at each address.
    tags: BTreeMap<&'a Int, String>,
    fault: Option<&'a Int>,
}

struct Cell {
    offset: usize,
    address: Int,
    /// Its left wall, counted from that of its box.
    column: usize,
    /// Between the walls.
    width: usize,
}

/// A box: a node, or as much of one as fits on a line.
struct Part {
    node: Node,
    cells: Vec<Cell>,
    /// With the variables above it, which may reach further than its right wall.
    reach: usize,
    place: Place,
}

impl Part {
    fn right_wall(&self) -> usize {
        self.cells.last().map_or(0, |cell| cell.column + cell.width + 1)
    }

    /// A point on the canvas. Row 0 has the variables.
    fn at(&self, column: usize, row: usize) -> Point {
        (SIDE + self.place.column + column, LANES + self.place.level * PITCH + row)
    }
}

/// The pictures of some states, with the same place for a node in each.
pub struct Album<'a> {
    shapes: &'a Shapes,
    scenes: Vec<Scene<'a>>,
    parts: Vec<Part>,
    width: usize,
}

pub fn value(v: &Value) -> String {
    match v {
        Value::Int(n) => n.to_string(),
        Value::Heap(heap) => format!("a heap of {}", count(heap.len(), "cell")),
        Value::Data(..) => Printer::one_line().term(v.term()),
    }
}

/// The same, but a pointer that is 0 reads `nil`.
pub fn typed_value(v: &Value, is_pointer: bool) -> String {
    if is_pointer && *v == Value::int(0) { "nil".into() } else { value(v) }
}

fn lid(address: &Int) -> String {
    shortened(&typed_value(&Value::Int(address.clone()), true), 12)
}

impl<'a> Scene<'a> {
    fn new(shapes: &Shapes, frame: &Frame<'a>, nodes: &[Node]) -> Self {
        let &Frame { state, owner, fault, .. } = frame;
        let is_real = |at: &&Int| **at != Int::ZERO || state.heap.contains_key(at);
        let mut pointers = shapes.pointers(owner, state);
        pointers.sort_by_key(|(x, _)| x.name());
        let mut tags: BTreeMap<&Int, String> = BTreeMap::new();
        for (x, to) in pointers.into_iter().filter(|(_, to)| is_real(to)) {
            let tag = tags.entry(to).or_default();
            *tag += &format!("{}{}", if tag.is_empty() { "" } else { ", " }, x.name());
        }
        // A fault is drawn where it is near something. One through `nil` is not.
        let is_near = |at: &&Int| {
            tags.contains_key(at) || [*at - 1, *at + 1].iter().any(|it| state.heap.contains_key(it))
        };
        let links = nodes.iter().flat_map(|node| shapes.links(node, state)).map(|(_, to)| to);
        let mut wanted: BTreeSet<&Int> =
            links.chain(fault.filter(is_near)).filter(is_real).collect();
        let mut shown = IndexSet::new();
        for node in nodes {
            for (_, at) in node.cells() {
                let is_wanted = wanted.remove(&at) || tags.contains_key(&at) || fault == Some(&at);
                if is_wanted || state.heap.contains_key(&at) {
                    shown.insert(node.clone());
                }
            }
        }
        shown.extend(wanted.into_iter().map(|at| Node {
            address: at.clone(),
            size: 1,
            shape: None,
        }));
        Self { state, nodes: shown, tags, fault }
    }
}

impl<'a> Album<'a> {
    pub fn new(shapes: &'a Shapes, frames: &[Frame<'a>], width: usize) -> Self {
        let (mut scenes, mut nodes) = (Vec::new(), Vec::new());
        for frame in frames {
            nodes =
                shapes.nodes(frame.owner, frame.state, &[&frame.allocated[..], &nodes].concat());
            scenes.push(Scene::new(shapes, frame, &nodes));
        }
        let mut album = Self { shapes, scenes, parts: Vec::new(), width };
        for (node, offsets) in album.selection() {
            album.add_parts(&node, offsets);
        }
        album.lay_out();
        album
    }

    /// The width that boxes may take.
    fn room(&self) -> usize {
        self.width.saturating_sub(SIDE + 1)
    }

    /// The nodes to draw, each with the offsets of the cells to draw.
    fn selection(&self) -> Vec<(Node, Vec<usize>)> {
        let nodes: IndexSet<&Node> = self.scenes.iter().flat_map(|scene| &scene.nodes).collect();
        let matters = |node: &Node, at: &Int| {
            // That a large block comes or goes says nothing for one of its cells.
            let changes = |pair: &[Scene]| {
                let (old, new) = (pair[0].state.heap.get(at), pair[1].state.heap.get(at));
                old != new && (node.size <= SMALL_NODE || old.and(new).is_some())
            };
            self.scenes.iter().any(|it| it.tags.contains_key(at) || it.fault == Some(at))
                || self.scenes.windows(2).any(changes)
        };
        let (mut selection, mut taken) = (Vec::new(), 0);
        for node in nodes {
            let (cells, mut offsets) = (Vec::from_iter(node.cells()), Vec::new());
            for unit in cells.chunks(if node.size <= SMALL_NODE { SMALL_NODE } else { 1 }) {
                if taken < MOST_CELLS
                    || taken < 2 * MOST_CELLS && unit.iter().any(|it| matters(node, &it.1))
                {
                    offsets.extend(unit.iter().map(|it| it.0));
                    taken += unit.len();
                }
            }
            selection.push((node.clone(), offsets));
        }
        selection
    }

    fn label(&self, node: &Node, offset: usize) -> String {
        shortened(&self.shapes.label(node, offset).unwrap_or_default(), 12)
    }

    fn tag(&self, scene: &Scene, address: &Int) -> Option<String> {
        Some(shortened(scene.tags.get(address)?, (self.room() / 2).clamp(4, 30)))
    }

    /// What a cell shows in a scene.
    fn content(&self, scene: usize, node: &Node, offset: usize) -> String {
        let address = &node.address + offset;
        match self.scenes[scene].state.heap.get(&address) {
            Some(v) => {
                let text = typed_value(v, self.shapes.link(node, offset).is_some());
                shortened(&text, (self.room() / 2).clamp(4, 24))
            }
            None if self.scenes[..scene].iter().any(|it| it.state.heap.contains_key(&address)) => {
                "freed".into()
            }
            None => "?".into(),
        }
    }

    fn add_parts(&mut self, node: &Node, offsets: Vec<usize>) {
        let scenes = || self.scenes.iter().enumerate().filter(|(_, it)| it.nodes.contains(node));
        let tag_width = |address: &Int| {
            let tags = scenes().filter_map(|(_, scene)| self.tag(scene, address));
            tags.map(|tag| tag.width() + 2).max().unwrap_or(0)
        };
        let last_tag = offsets.iter().copied().rfind(|at| tag_width(&(&node.address + *at)) > 0);
        let mut parts: Vec<Part> = Vec::new();
        for offset in offsets {
            let address = &node.address + offset;
            let contents = scenes().map(|(index, _)| self.content(index, node, offset));
            let texts = contents.chain([lid(&address), self.label(node, offset)]);
            let tag = tag_width(&address);
            let width = texts.map(|text| text.width() + 2).max().unwrap_or(0);
            let width = if Some(offset) < last_tag { width.max(tag) } else { width };
            let reach = (width + 2).max(tag + 1);
            let goes_on = |part: &Part| {
                part.cells.last().is_some_and(|last| last.offset + 1 == offset)
                    && part.right_wall() + reach <= self.room()
            };
            if !parts.last().is_some_and(goes_on) {
                let place = Place::default();
                parts.push(Part { node: node.clone(), cells: Vec::new(), reach: 0, place });
            }
            if let Some(part) = parts.last_mut() {
                let column = part.right_wall();
                part.reach = part.reach.max(column + reach);
                part.cells.push(Cell { offset, address, column, width });
            }
        }
        self.parts.extend(parts);
    }

    /// The boxes that a scene has, each with its number.
    fn parts_in(&self, scene: &Scene) -> Vec<(usize, &Part)> {
        self.parts.iter().enumerate().filter(|(_, it)| scene.nodes.contains(&it.node)).collect()
    }

    /// The pointers of a scene whose both ends are drawn, each with those two cells.
    fn arrows(&self, index: usize) -> Vec<(Edge, &Cell, &Cell)> {
        let (scene, mut arrows) = (&self.scenes[index], Vec::new());
        let parts = self.parts_in(scene);
        let cells = || parts.iter().flat_map(|&(at, it)| it.cells.iter().map(move |c| (at, c)));
        for (from, cell) in cells() {
            let is_link = self.shapes.link(&self.parts[from].node, cell.offset).is_some();
            let held = scene.state.heap.get(&cell.address).and_then(Value::as_int);
            let is_real = |at: &&Int| **at != Int::ZERO || scene.state.heap.contains_key(at);
            let Some(held) = held.filter(|_| is_link).filter(is_real) else { continue };
            if let Some((to, target)) = cells().find(|(_, it)| it.address == *held) {
                let edge = Edge { from, offset: cell.offset, to, is_first: index == 0 };
                arrows.push((edge, cell, target));
            }
        }
        arrows
    }

    fn lay_out(&mut self) {
        let outline = |part: &Part| {
            let link = |it: &Cell| Some((it.offset, self.shapes.link(&part.node, it.offset)?));
            let links = part.cells.iter().filter_map(link).collect();
            Outline { width: part.reach, shape: part.node.shape, links }
        };
        let outlines: Vec<Outline> = self.parts.iter().map(outline).collect();
        let arrows = (0..self.scenes.len()).flat_map(|index| self.arrows(index));
        let edges: Vec<Edge> = arrows.map(|(edge, ..)| edge).collect();
        let places = layout::places(&outlines, &edges, self.room());
        self.parts.iter_mut().zip(places).for_each(|(part, place)| part.place = place);
    }

    /// Whether this frame's picture would differ from the one before.
    pub fn differs(&self, index: usize) -> bool {
        let (before, now) = (&self.scenes[index - 1], &self.scenes[index]);
        let cells = self.parts_in(now).into_iter().flat_map(|(_, part)| &part.cells);
        before.state.heap != now.state.heap
            || before.nodes != now.nodes
            || cells.map(|it| &it.address).any(|at| before.tags.get(at) != now.tags.get(at))
    }

    pub fn draw(&self, index: usize, unicode: bool) -> Vec<Text> {
        let scene = &self.scenes[index];
        let corners = self.parts.iter().map(|part| part.at(part.reach + SIDE, PITCH));
        let (width, height) = corners.fold((0, 0), |(w, h), (x, y)| (x.max(w), y.max(h)));
        let (mut canvas, mut drawn) = (Canvas::new((width + SIDE).min(self.width), height), 0);
        for (_, part) in self.parts_in(scene) {
            self.draw_box(&mut canvas, index, part);
            drawn +=
                part.cells.iter().filter(|it| scene.state.heap.contains_key(&it.address)).count();
        }
        self.draw_arrows(&mut canvas, index);
        let mut lines = canvas.lines(unicode);
        let remark = match scene.state.heap.len() {
            0 => Some("the heap is empty".into()),
            all => (all > drawn).then(|| format!("and {}", count(all - drawn, "more cell"))),
        };
        lines.extend(remark.map(|it| Text::from(it).indented(SIDE)));
        lines
    }

    fn draw_box(&self, canvas: &mut Canvas, index: usize, part: &Part) {
        let scene = &self.scenes[index];
        let before = &self.scenes[index.saturating_sub(1)].state.heap;
        let is_there = |cell: &Cell| scene.state.heap.contains_key(&cell.address);
        // Each character of a border is written alone, so that an arrow can leave through it.
        let border = |canvas: &mut Canvas, (x, y): Point, text: &str| {
            for (column, c) in text.chars().enumerate() {
                canvas.write((x + column, y), Style::Plain, &c.to_string());
            }
        };
        let mut is_solid = false;
        for (position, cell) in part.cells.iter().enumerate() {
            let at = |column, row| part.at(cell.column + column, row);
            let line = if is_there(cell) { "─" } else { "╌" }.repeat(cell.width);
            let (above, below) = if position == 0 { ('┌', '└') } else { ('┬', '┴') };
            border(canvas, at(0, 1), &format!("{above}{line}┐"));
            border(canvas, at(0, 2), if is_solid || is_there(cell) { "│" } else { "╎" });
            border(canvas, at(cell.width + 1, 2), if is_there(cell) { "│" } else { "╎" });
            border(canvas, at(0, 3), &format!("{below}{line}┘"));
            is_solid = is_there(cell);

            let style = match before.get(&cell.address) == scene.state.heap.get(&cell.address) {
                _ if scene.fault == Some(&cell.address) => Style::Bad,
                true => Style::Plain,
                false => Style::Changed,
            };
            let content = format!(" {}", self.content(index, &part.node, cell.offset));
            canvas.write(at(1, 2), style, &padded(&content, cell.width));
            canvas.write(at(2, 1), Style::Faint, &lid(&cell.address));
            canvas.write(at(2, 3), Style::Faint, &self.label(&part.node, cell.offset));
            if let Some(tag) = self.tag(scene, &cell.address) {
                canvas.write(at(1, 0), Style::Plain, "▼");
                canvas.write(at(2, 0), Style::Strong, &format!(" {tag}"));
            }
        }
    }

    fn draw_arrows(&self, canvas: &mut Canvas, index: usize) {
        let (mut plans, mut nets) = (Vec::new(), IndexSet::new());
        for (edge, cell, target) in self.arrows(index) {
            let (from, to) = (&self.parts[edge.from], &self.parts[edge.to]);
            let net = nets.insert_full(&target.address).0;
            let is_level = from.place.level == to.place.level;
            let is_last = cell.column + cell.width + 1 == from.right_wall();
            let is_between = |(_, it): (usize, &Part)| {
                it.place.level == to.place.level
                    && (from.place.column + 1..to.place.column).contains(&it.place.column)
            };
            let is_next = is_level
                && from.place.column < to.place.column
                && !self.parts_in(&self.scenes[index]).into_iter().any(is_between);
            let start = match is_last && is_next {
                true => (from.at(from.right_wall(), 2), Heading::Right),
                false => (from.at(cell.column + cell.width, 3), Heading::Down),
            };
            let ((left, row), mut middle) = (to.at(0, 2), to.at(to.right_wall() / 2, 0));
            // Near enough to the middle, an arrow comes straight down.
            if middle.0.abs_diff(start.0.0) <= to.right_wall() / 4 {
                middle.0 = start.0.0;
            }
            let (side, corner) = ((left - 1, row), to.at(target.column + 1, 0));
            let ends = match target.column {
                0 if to.place.branches && !is_level && canvas.is_blank(middle) => {
                    vec![(middle, Heading::Down)]
                }
                0 if from.place.level < to.place.level => vec![(corner, Heading::Down)],
                0 if is_level && from.place.column <= to.place.column => {
                    vec![(side, Heading::Right), (corner, Heading::Down)]
                }
                0 => vec![(to.at(1, 4), Heading::Up), (side, Heading::Right)],
                _ => vec![(corner, Heading::Down)],
            };
            plans.push((start, ends, net));
        }
        for &(((x, y), heading), ref ends, net) in &plans {
            canvas.reserve(if heading == Heading::Down { (x, y + 1) } else { (x + 1, y) }, net);
            canvas.reserve(ends[0].0, net);
        }
        // The short ones first, so that the others go around them.
        plans.sort_by_key(|(((x, y), _), ends, _)| {
            x.abs_diff(ends[0].0.0) + y.abs_diff(ends[0].0.1)
        });
        for (start, ends, net) in plans {
            // In a tangle that leaves no way, the cell still shows the address.
            if canvas.connect(start, &ends, net) {
                canvas.write(
                    start.0,
                    Style::Plain,
                    if start.1 == Heading::Down { "┬" } else { "├" },
                );
            }
        }
    }
}
