//! The hash that orders terms and variables, and so decides what a search tries first.
//!
//! It is the 64-bit form of rustc's Fx hash. The `rustc-hash` crate gives other values on other
//! word sizes and may change them in any release, and saved proofs depend on this order.

use std::hash::{Hash, Hasher};

use dashu_int::ops::UnsignedAbs;

use super::Int;

/// A hasher whose results are the same on every platform.
#[derive(Default)]
pub(crate) struct StableHasher(u64);

impl Hasher for StableHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.write_u64(digest(bytes));
    }

    fn write_u8(&mut self, n: u8) {
        self.write_u64(n.into());
    }

    fn write_u16(&mut self, n: u16) {
        self.write_u64(n.into());
    }

    fn write_u32(&mut self, n: u32) {
        self.write_u64(n.into());
    }

    fn write_usize(&mut self, n: usize) {
        self.write_u64(n as u64);
    }

    #[inline]
    fn write_u64(&mut self, n: u64) {
        self.0 = self.0.wrapping_add(n).wrapping_mul(0xf135_7aea_2e62_a9c5);
    }

    fn finish(&self) -> u64 {
        self.0.rotate_left(26)
    }
}

/// Folds the bytes into two words, sixteen at a time, and those into one.
fn digest(bytes: &[u8]) -> u64 {
    let word = |at: usize, width: usize| {
        bytes[at..at + width].iter().rfold(0, |word, byte| word << 8 | u64::from(*byte))
    };
    let mix = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    let (mut a, mut b, n) = (0x243f_6a88_85a3_08d3, 0x1319_8a2e_0370_7344, bytes.len());
    for at in (0..n.saturating_sub(16)).step_by(16) {
        (a, b) = (b, mix(a ^ word(at, 8), 0xa409_3822_299f_31d0 ^ word(at + 8, 8)));
    }
    let (first, last) = match n {
        0 => (0, 0),
        1..4 => (word(0, 1), word(n - 1, 1) << 8 | word(n / 2, 1)),
        4..8 => (word(0, 4), word(n - 4, 4)),
        _ => (word(n.saturating_sub(16), 8), word(n - 8, 8)),
    };
    mix(a ^ first, b ^ last) ^ n as u64
}

pub(super) fn hash_of(key: impl Hash) -> u64 {
    let mut hasher = StableHasher::default();
    key.hash(&mut hasher);
    // Hashes of children feed their parents, so the weak fast hash needs a final mix.
    let hash = hasher.finish();
    let hash = (hash ^ (hash >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    hash ^ (hash >> 29)
}

/// Hashes the sign and the 64-bit digits. An integer's own hash is of machine words.
pub(super) fn hash_integer(n: &Int, state: &mut impl Hasher) {
    let mut write = |digits: &[u8]| {
        state.write_u8((*n < Int::ZERO).into());
        state.write_usize(digits.len() / 8);
        state.write(digits);
    };
    match i64::try_from(n) {
        Ok(0) => write(&[]),
        Ok(small) => write(&small.unsigned_abs().to_le_bytes()),
        Err(_) => {
            let mut digits = n.unsigned_abs().to_le_bytes().into_vec();
            digits.resize(digits.len().next_multiple_of(8), 0);
            write(&digits);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::hash_of;
    use crate::logic::{Int, Term};

    #[test]
    fn hashes_are_the_released_ones_on_every_platform() {
        let names = (0..50).map(|length| hash_of("abcdefghij".repeat(5).split_at(length).0));
        let numbers = [0, 1, -1, i128::from(i64::MIN), 1 << 64, -(1 << 100)];
        let numbers = numbers.map(|n| hash_of(Term::num(Int::from(n)).expr()));
        let all = names.chain(numbers).fold(0u64, |all, hash| all.rotate_left(1) ^ hash);
        assert_eq!(all, 236_088_758_723_246_834);
    }
}
