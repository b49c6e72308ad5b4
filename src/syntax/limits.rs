//! Limits on input. They are far above real use, and keep hostile input from exhausting the
//! stack or the memory.

/// Bytes of text in one file or one input.
pub const MAX_SOURCE: usize = 32 << 20;

/// Levels of brackets, operators, quantifiers and blocks. Chains of `*`, `&&`, `||` and `;` are
/// flat, and count as one level.
pub const MAX_NESTING: usize = 5_000;

/// Digits in a numeral.
pub const MAX_DIGITS: usize = 10_000;

/// Instructions that named programs may expand to, in one item.
pub const MAX_EXPANSION: usize = 200_000;

/// Characters in a name.
pub const MAX_NAME: usize = 1_000;

/// Constructors in the patterns of one arm.
pub const MAX_PATTERN: usize = 64;

/// Disjoint cases that nested patterns may come to.
pub const MAX_CASES: usize = 1_000;

/// Predicates joined by `with`.
pub const MAX_GROUP: usize = 256;

/// The free variables of each part of one item, summed over its parts. Each part keeps the set of
/// its own, so this bounds the memory of a formula that is both deep and wide.
pub const MAX_WEIGHT: usize = 30_000_000;
