//! A grid of characters, on which arrows find their way around what is written.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use unicode_width::UnicodeWidthStr;

use crate::view::text::shortened;
use crate::view::{Style, Text};

/// A column and a row.
pub type Point = (usize, usize);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heading {
    Up,
    Right,
    Down,
    Left,
}

/// The arrows to one target may join, and have the same number.
pub type Net = usize;

/// What an arrow pays, beside 1 for each character.
const BEND: usize = 4;
const CROSSING: usize = 8;
const NEW_ROW: usize = 8;

const HORIZONTAL: u8 = Heading::Left.bit() | Heading::Right.bit();

impl Heading {
    const ALL: [Self; 4] = [Self::Up, Self::Right, Self::Down, Self::Left];

    const fn bit(self) -> u8 {
        1 << self as u8
    }

    fn back(self) -> Self {
        Self::ALL[(self as usize + 2) % 4]
    }

    fn axis(self) -> u8 {
        self.bit() | self.back().bit()
    }
}

#[derive(Clone, PartialEq)]
enum Mark {
    Blank,
    Text(Style, String),
    /// By the text to its left.
    Covered,
    /// The sides that it touches. With none, the place is only kept free for the net.
    Wire(Net, u8),
    Crossing,
}

pub struct Canvas {
    rows: Vec<Vec<Mark>>,
    width: usize,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { rows: vec![vec![Mark::Blank; width]; height], width }
    }

    pub fn write(&mut self, (x, y): Point, style: Style, text: &str) {
        let room = self.width.saturating_sub(x);
        let text = shortened(text, room);
        if (1..=room).contains(&text.width()) {
            self.rows[y][x..x + text.width()].fill(Mark::Covered);
            self.rows[y][x] = Mark::Text(style, text);
        }
    }

    pub fn is_blank(&self, (x, y): Point) -> bool {
        self.rows[y].get(x) == Some(&Mark::Blank)
    }

    /// Keeps other arrows off a place that those of `net` will need.
    pub fn reserve(&mut self, (x, y): Point, net: Net) {
        if self.is_blank((x, y)) {
            self.rows[y][x] = Mark::Wire(net, 0);
        }
    }

    /// Draws the cheapest arrow that leaves `start` and enters one of the `ends`, or joins its net.
    /// Says whether there is one.
    pub fn connect(
        &mut self,
        start: (Point, Heading),
        ends: &[(Point, Heading)],
        net: Net,
    ) -> bool {
        let Some(path) = self.route(start, ends, net) else { return false };
        for (index, &((x, y), entered)) in path.iter().enumerate() {
            let onward = path.get(index + 1).map(|(_, heading)| heading.bit());
            let sides = entered.back().bit() | onward.unwrap_or(0);
            let mark = &mut self.rows[y][x];
            *mark = match *mark {
                _ if onward.is_none() && ends.contains(&((x, y), entered)) => {
                    Mark::Text(Style::Plain, ["▲", "▶", "▼", "◀"][entered as usize].into())
                }
                Mark::Wire(other, _) if other != net => Mark::Crossing,
                Mark::Wire(_, old) => Mark::Wire(net, old | sides),
                _ => Mark::Wire(net, sides),
            };
        }
        true
    }

    fn step(&self, (x, y): Point, heading: Heading) -> Option<(Point, Heading)> {
        let (x, y) = match heading {
            Heading::Up => (x, y.checked_sub(1)?),
            Heading::Right => (x + 1, y),
            Heading::Down => (x, y + 1),
            Heading::Left => (x.checked_sub(1)?, y),
        };
        (x < self.width && y < self.rows.len()).then_some(((x, y), heading))
    }

    /// Dijkstra's search. Gives each place on the way, with the heading in which it is entered.
    fn route(
        &self,
        (from, heading): (Point, Heading),
        ends: &[(Point, Heading)],
        net: Net,
    ) -> Option<Vec<(Point, Heading)>> {
        let index =
            |((x, y), heading): (Point, Heading)| (y * self.width + x) * 4 + heading as usize;
        let is_used: Vec<bool> = self.rows.iter().map(|row| is_needed(row)).collect();
        let mut came_from = vec![None; self.rows.len() * self.width * 4];
        let mut queue = BinaryHeap::from([Reverse((0, self.step(from, heading)?, None))]);
        while let Some(Reverse((cost, here, before))) = queue.pop() {
            if came_from[index(here)].is_some() {
                continue;
            }
            came_from[index(here)] = Some(before);
            let ((x, y), heading) = here;
            let crosses = match self.rows[y][x] {
                Mark::Wire(other, sides) if other != net => match sides ^ heading.axis() {
                    0b1111 => Some(true),
                    _ => continue,
                },
                _ if ends.contains(&here) => None,
                Mark::Blank | Mark::Wire(_, 0) => Some(false),
                Mark::Wire(..) => None,
                _ => continue,
            };
            let Some(crosses) = crosses else {
                let back = |it: &(Point, Heading)| came_from[index(*it)].flatten();
                let mut path: Vec<_> = std::iter::successors(Some(here), back).collect();
                path.reverse();
                return Some(path);
            };
            for next in Heading::ALL {
                let price = match next {
                    _ if next == heading => usize::from(crosses) * CROSSING,
                    _ if crosses || next == heading.back() => continue,
                    _ => BEND + usize::from(!is_used[y]) * NEW_ROW,
                };
                let onward = self.step((x, y), next).filter(|it| came_from[index(*it)].is_none());
                queue.extend(onward.map(|it| Reverse((cost + 1 + price, it, Some(here)))));
            }
        }
        None
    }

    /// The rows, but for those that would only make arrows longer.
    pub fn lines(&self, unicode: bool) -> Vec<Text> {
        let line = |row: &Vec<Mark>| {
            let is_seen = |mark: &Mark| !matches!(mark, Mark::Blank | Mark::Wire(_, 0));
            let mut line = Text::default();
            for mark in &row[..row.iter().rposition(is_seen).map_or(0, |last| last + 1)] {
                let (style, piece) = match mark {
                    Mark::Blank => (Style::Plain, " "),
                    Mark::Text(style, text) => (*style, text.as_str()),
                    Mark::Covered => continue,
                    Mark::Wire(_, sides) => (Style::Plain, WIRES[usize::from(*sides)]),
                    Mark::Crossing => (Style::Plain, "│"),
                };
                line.push(style, drawn(piece, unicode));
            }
            line
        };
        self.rows.iter().filter(|row| is_needed(row)).map(line).collect()
    }
}

/// By the sides that a wire touches.
const WIRES: [&str; 16] =
    [" ", "│", "─", "└", "│", "│", "┌", "├", "─", "┘", "─", "┴", "┐", "┤", "┬", "┼"];

fn is_needed(row: &[Mark]) -> bool {
    row.iter().any(|mark| match mark {
        Mark::Blank => false,
        Mark::Wire(_, sides) => sides & HORIZONTAL != 0,
        _ => true,
    })
}

/// Lines and arrowheads as they are, or in ASCII.
pub fn drawn(text: &str, unicode: bool) -> String {
    let ascii = |c| match c {
        '─' => '-',
        '│' => '|',
        '╌' => '.',
        '╎' => ':',
        '┌' | '┐' | '└' | '┘' | '┬' | '┴' | '├' | '┤' | '┼' => '+',
        '▶' => '>',
        '▼' => 'v',
        '▲' => '^',
        '◀' => '<',
        _ => c,
    };
    if unicode { text.to_owned() } else { text.chars().map(ascii).collect() }
}
