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
