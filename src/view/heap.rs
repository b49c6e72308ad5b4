//! States as boxes and arrows.
//!
//! ```text
//!  x        y
//!  ▼        ▼
//! ┌─1─┐    ┌─2─┬─3─┐
//! │ 2 ├───▶│ 7 │ 1 │
//! └───┘    └───┴──┬┘
//!  ▲              │
//!  └──────────────┘
//! ```
//!
//! A cell's address is in its lid. Blocks are put in the order that pointers reach them, so that a
//! list reads from left to right; every other pointer runs in a lane below.

use std::collections::{BTreeMap, BTreeSet};

use unicode_width::UnicodeWidthStr;

use super::text::{count, padded, shortened, wrapped};
use crate::logic::{Int, Var};
use crate::semantics::{State, Value};
use crate::syntax::Printer;

/// Cells past this many are counted, not drawn.
const MOST_CELLS: usize = 48;
const GAP: usize = 4;

struct Cell {
    address: Int,
    /// `None` for an address that is pointed at and not allocated.
    content: Option<String>,
    /// The address that it holds, if that is drawn.
    target: Option<Int>,
}

impl Cell {
    fn width(&self) -> usize {
        self.content.as_ref().map_or(1, |text| text.width()).max(lid(&self.address).len()) + 2
    }
}

/// Cells at consecutive addresses, of which only the first is pointed at.
struct Block {
    variables: String,
    cells: Vec<Cell>,
}

impl Block {
    fn address(&self) -> &Int {
        &self.cells[0].address
    }

    fn box_width(&self) -> usize {
        self.cells.iter().map(|cell| cell.width() + 1).sum::<usize>() + 1
    }

    /// The columns from its left wall to that of the next block.
    fn pitch(&self) -> usize {
        (self.box_width() + GAP).max(self.variables.width() + 2)
    }
}

/// Draws the store and the heap. An address in `used` that is not allocated is drawn as a dashed
/// box, so that the pointers to it are seen to dangle.
pub fn draw(state: &State, used: &BTreeSet<Int>, unicode: bool, width: usize) -> String {
    let mut lines = Vec::new();
    // A no-break space keeps each equation on one line.
    let equation = |(x, v): (&Var, _)| {
        format!("{} = {}", x.name(), shortened(&value(v), 400)).replace(' ', "\u{a0}")
    };
    let mut store: Vec<_> = state.store.iter().map(equation).collect();
    store.sort();
    if !store.is_empty() {
        lines.push(wrapped(&store.join(", "), width).replace('\u{a0}', " "));
    }
    let mut band: Vec<Block> = Vec::new();
    for block in blocks(state, used, width) {
        let taken: usize = band.iter().map(Block::pitch).sum();
        if !band.is_empty() && taken + block.pitch() - 1 > width {
            lines.extend(draw_band(&std::mem::take(&mut band)));
        }
        band.push(block);
    }
    lines.extend(draw_band(&band));
    match state.heap.len() {
        0 => lines.push("the heap is empty".into()),
        n if n > MOST_CELLS => lines.push(format!("and {}", count(n - MOST_CELLS, "more cell"))),
        _ => {}
    }
    let lines = lines.iter().map(|line| line.trim_end()).filter(|line| !line.is_empty());
    let picture: String = lines.flat_map(|line| [line, "\n"]).collect();
    if unicode { picture } else { picture.chars().map(ascii).collect() }
}

pub fn value(v: &Value) -> String {
    match v {
        Value::Int(n) => n.to_string(),
        Value::Heap(heap) => format!("a heap of {}", count(heap.len(), "cell")),
        Value::Data(..) => Printer::one_line().term(v.term()),
    }
}

fn lid(address: &Int) -> String {
    shortened(&address.to_string(), 12)
}

fn blocks(state: &State, used: &BTreeSet<Int>, width: usize) -> Vec<Block> {
    let mut contents: BTreeMap<&Int, Option<&Value>> =
        state.heap.iter().take(MOST_CELLS).map(|(address, v)| (address, Some(v))).collect();
    let held: BTreeSet<&Int> =
        state.store.values().chain(state.heap.values()).filter_map(Value::as_int).collect();
    let is_held = |address: &Int| held.contains(address);
    let dangling = used.iter().filter(|a| is_held(a) && !state.heap.contains_key(a));
    contents.extend(dangling.take(MOST_CELLS).map(|address| (address, None)));
    let target = |v: &Value| match v {
        Value::Int(address) if contents.contains_key(address) => Some(address.clone()),
        _ => None,
    };

    let mut names: Vec<_> = state.store.iter().map(|(x, v)| (x.name(), target(v))).collect();
    names.sort();
    let mut blocks: Vec<Block> = Vec::new();
    for (&address, content) in &contents {
        let cell = Cell {
            address: address.clone(),
            content: content.map(|v| shortened(&value(v), 24)),
            target: content.and_then(target),
        };
        let adjoins = |block: &&mut Block| {
            let before = |last: &Cell| last.content.is_some() && &last.address + 1 == *address;
            block.cells.last().is_some_and(before) && block.box_width() + cell.width() + GAP < width
        };
        match blocks.last_mut().filter(adjoins) {
            Some(block) if !is_held(address) => block.cells.push(cell),
            _ => {
                let here = names.iter().filter(|(_, to)| to.as_ref() == Some(address));
                let variables = here.map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
                blocks.push(Block { variables: shortened(&variables, 30), cells: vec![cell] });
            }
        }
    }
    in_reading_order(blocks)
}

/// Depth first, from the blocks that no cell points at, and then from those with a variable.
fn in_reading_order(blocks: Vec<Block>) -> Vec<Block> {
    let targets = |block: &Block| -> Vec<Int> {
        block.cells.iter().filter_map(|cell| cell.target.clone()).collect()
    };
    let inner: BTreeSet<Int> = blocks.iter().flat_map(targets).collect();
    let rank =
        |b: &Block| (inner.contains(b.address()), b.variables.is_empty(), b.address().clone());
    let ranked: BTreeSet<_> = blocks.iter().map(rank).collect();
    let mut to_visit: Vec<Int> = ranked.into_iter().rev().map(|(.., address)| address).collect();
    let mut left: BTreeMap<Int, Block> =
        blocks.into_iter().map(|block| (block.address().clone(), block)).collect();
    let mut ordered = Vec::new();
    while let Some(address) = to_visit.pop() {
        if let Some(block) = left.remove(&address) {
            to_visit.extend(targets(&block));
            ordered.push(block);
        }
    }
    ordered
}

/// Draws blocks side by side.
fn draw_band(band: &[Block]) -> Vec<String> {
    let mut rows = vec![String::new(); 5];
    let mut entries = BTreeMap::new();
    let mut left = 0;
    for block in band {
        entries.insert(block.address(), left + 1);
        left += block.pitch();
    }
    // For the column where pointers come in, the columns that they leave from.
    let mut lanes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    let mut left = 0;
    for (index, block) in band.iter().enumerate() {
        let next = band.get(index + 1).map(Block::address);
        let dashed = block.cells[0].content.is_none();
        let (line, wall) = if dashed { ("╌", "╎") } else { ("─", "│") };
        let (mut top, mut middle, mut bottom) = (String::new(), String::new(), String::new());
        let mut straight = false;
        for (position, cell) in block.cells.iter().enumerate() {
            let width = cell.width();
            let (above, below) = if position == 0 { ("┌", "└") } else { ("┬", "┴") };
            let address = lid(&cell.address);
            top += &format!("{above}{line}{address}{}", line.repeat(width - 1 - address.len()));
            middle +=
                &format!("{wall} {}", padded(cell.content.as_deref().unwrap_or("?"), width - 1));
            bottom += &format!("{below}{}", line.repeat(width - 1));
            straight =
                position + 1 == block.cells.len() && next.is_some() && cell.target.as_ref() == next;
            match cell.target.as_ref().and_then(|target| entries.get(target)) {
                Some(&entry) if !straight => {
                    lanes.entry(entry).or_default().push(left + bottom.chars().count());
                    bottom += "┬";
                }
                _ => bottom += line,
            }
        }
        let shaft = "─".repeat(block.pitch() - block.box_width() - 1);
        middle += &if straight { format!("├{shaft}▶") } else { wall.to_owned() };
        let pointer = if block.variables.is_empty() { "" } else { " ▼" };
        let parts =
            [format!(" {}", block.variables), pointer.into(), top + "┐", middle, bottom + "┘"];
        for (row, part) in rows.iter_mut().zip(parts) {
            *row += &padded(&part, block.pitch());
        }
        left += block.pitch();
    }
    rows.extend(draw_lanes(&lanes, left));
    rows
}

fn draw_lanes(lanes: &BTreeMap<usize, Vec<usize>>, width: usize) -> Vec<String> {
    let mut lanes: Vec<(usize, BTreeSet<usize>)> = lanes
        .iter()
        .map(|(&entry, exits)| (entry, exits.iter().copied().chain([entry]).collect()))
        .collect();
    let extent = |columns: &BTreeSet<usize>| {
        columns.first().copied().unwrap_or(0)..=columns.last().copied().unwrap_or(0)
    };
    // Short lanes go on top, so that nested pointers do not cross.
    lanes.sort_by_key(|(_, columns)| extent(columns).count());
    let mut rows = vec![vec![' '; width]];
    for (entry, columns) in lanes {
        let span = extent(&columns);
        let is_free = |row: &Vec<char>| row[span.clone()].iter().all(|c| *c == ' ');
        let depth = rows.iter().rposition(|row| !is_free(row)).map_or(1, |taken| taken + 1);
        rows.resize(rows.len().max(depth + 1), vec![' '; width]);
        rows[depth][span.clone()].fill('─');
        for column in columns {
            rows[..depth].iter_mut().for_each(|row| row[column] = '│');
            rows[depth][column] = '┴';
        }
        (rows[depth][*span.start()], rows[depth][*span.end()]) = ('└', '┘');
        rows[0][entry] = '▲';
    }
    rows.into_iter().map(String::from_iter).collect()
}

fn ascii(c: char) -> char {
    match c {
        '─' => '-',
        '│' | '├' => '|',
        '╌' => '.',
        '╎' => ':',
        '┌' | '┐' | '└' | '┘' | '┬' | '┴' => '+',
        '▶' => '>',
        '▼' => 'v',
        '▲' => '^',
        _ => c,
    }
}
