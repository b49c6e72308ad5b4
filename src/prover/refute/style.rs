//! How one trial differs from the next.

use super::random::Rng;

/// The leanings of one trial. Chances are in percent.
pub struct Style {
    /// Whether to follow the goal at all.
    pub guided: bool,
    /// How deeply calls may nest.
    pub depth: usize,
    /// The chance of trying a disjunct with a call before one without.
    pub growth: u8,
    /// The chance that a slot gets a number that is in use.
    pub aliasing: u8,
    /// Otherwise, the chance that it gets a small number or one from the goal.
    pub literals: u8,
    /// The distance between new numbers.
    pub spacing: u64,
    /// How many cells to add where the goal allows any.
    pub noise: usize,
    /// The size of data values and small numbers.
    pub size: usize,
}

impl Style {
    /// The least unfolding, with all values different.
    pub fn plain(depth: usize) -> Self {
        Self {
            guided: true,
            depth,
            growth: 0,
            aliasing: 0,
            literals: 0,
            spacing: 1,
            noise: 0,
            size: 0,
        }
    }

    /// The least unfolding, with values that are the same wherever they can be.
    pub fn uniform(depth: usize) -> Self {
        Self { aliasing: 100, ..Self::plain(depth) }
    }

    pub fn random(round: u32, rng: &mut Rng) -> Self {
        let size = 1 + rng.usize(..=1 + round as usize);
        let mut one_of = |all: &[u8]| all[rng.usize(..all.len())];
        Self {
            guided: one_of(&[0, 1, 1, 1, 1]) == 1,
            depth: size * usize::from(one_of(&[1, 1, 2, 8])) + 1,
            growth: one_of(&[20, 40, 50, 70, 90]),
            aliasing: one_of(&[0, 10, 30, 60]),
            literals: one_of(&[0, 15, 40, 100]),
            spacing: one_of(&[1, 1, 4]).into(),
            noise: rng.usize(..=size),
            size,
        }
    }

    pub fn is_plain(&self) -> bool {
        self.size == 0
    }
}
