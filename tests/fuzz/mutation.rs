//! Small changes to a text. Most keep tokens and brackets whole, so that they get past the lexer.

use crate::logic::tests::random::Random;

#[rustfmt::skip]
const ODDITIES: &[&str] = &[
    "(", ")", "[", "]", "{", "}", "()", "[]", "\"", "|", "\\", "/*", "//", ";", ",", ".", ":", "_", "-", "*",
    "\n", "\r", "\t", "\0", "\u{1b}[2J", "\u{202e}", "\u{feff}", "\u{338}", "\u{2028}", "\\u{1b}", "é", "列",
    "𝑥", "′", "−∗", "↪̸", "⟨", "∀", "0", "-1", "4294967296", "18446744073709551616", "qed", "proof", "by",
    "proc", "record", "returns", "total", "decreases", "assert", "alloc", "with", "heap", "@", ".next", "[i]", "<=",
];

/// Words, runs of symbols, single brackets and runs of space.
fn pieces(text: &str) -> Vec<&str> {
    let class = |c: char| match c {
        _ if c.is_alphanumeric() || c == '_' => Some(0),
        _ if c.is_whitespace() => Some(1),
        '(' | ')' | '[' | ']' | '{' | '}' | '"' | ',' => None,
        _ => Some(2),
    };
    let (mut pieces, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let other = |c| class(first).is_none() || class(c) != class(first);
        let end = rest.find(other).unwrap_or(rest.len()).max(first.len_utf8());
        pieces.push(&rest[..end]);
        rest = &rest[end..];
    }
    pieces
}

/// How many pieces make the bracketed group that these start with, or else 1.
fn group(pieces: &[&str]) -> usize {
    let mut depth = 0;
    let closes = |piece: &&str| {
        depth += i32::from(matches!(*piece, "(" | "[" | "{"))
            - i32::from(matches!(*piece, ")" | "]" | "}"));
        depth <= 0
    };
    pieces.iter().position(closes).map_or(1, |last| last + 1)
}

/// A piece that starts with the same kind of character as `model`, with its group if it opens one.
fn alike<'a>(random: &mut Random, model: &str, donor: &[&'a str]) -> Vec<&'a str> {
    let kind = |piece: &str| {
        piece.chars().next().map(|c| (c.is_alphanumeric(), c.is_whitespace(), c == '(', c == ')'))
    };
    let places: Vec<usize> = (0..donor.len()).filter(|i| kind(donor[*i]) == kind(model)).collect();
    if places.is_empty() {
        return Vec::new();
    }
    let rest = &donor[random.pick(&places)..];
    rest[..group(rest)].to_vec()
}

/// A text of the corpus, after a few changes.
pub fn mutant(random: &mut Random, corpus: &[String]) -> Vec<u8> {
    let original = pieces(&corpus[random.below(corpus.len())]);
    let mut text = original.clone();
    for _ in 0..random.pick(&[1, 1, 1, 2, 2, 3, 6]) {
        let solid: Vec<usize> = (0..text.len()).filter(|i| !text[*i].trim().is_empty()).collect();
        if solid.is_empty() {
            break;
        }
        let start = random.pick(&solid);
        let unit = start..start + group(&text[start..]);
        let run = start..text.len().min(start + 1 + random.below(8));
        let (place, new) = match random.below(16) {
            0 => (unit, Vec::new()),
            1 => (run, Vec::new()),
            2 => (start..start, text[run].to_vec()),
            3 => (start..start + random.below(2), vec![random.pick(ODDITIES)]),
            4 if random.one_in(20) && text.len() < 5_000 => {
                let times = random.pick(&[30, 300, 3_000, 30_000]);
                (start..start, text[run].repeat(times))
            }
            5 if random.one_in(4) => (start..text.len(), Vec::new()),
            6..=9 => {
                let donor = pieces(&corpus[random.below(corpus.len())]);
                (unit, alike(random, text[start], &donor))
            }
            _ => (unit, alike(random, text[start], &original)),
        };
        text.splice(place, new);
    }
    let text = text.concat();
    let mut bytes = match random.below(50) {
        0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into_bytes(),
    };
    if !bytes.is_empty() && random.one_in(20) {
        let at = random.below(bytes.len());
        bytes[at] = random.below(256) as u8;
    }
    bytes
}
