//! From the bytes of a file, however it was saved, to text that is safe to show.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Source;

/// Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252.
/// The result is [`clean`].
pub fn decode(bytes: &[u8]) -> String {
    clean(wide(bytes).unwrap_or_else(|| utf8_or_legacy(bytes)).trim_start_matches('\u{feff}'))
}

impl Source {
    /// A file in a language with lexical rules of its own. Nothing is cleaned, and one encoding
    /// reads all of it, so that names which differ in the file differ in the text.
    pub fn verbatim(name: impl Into<String>, bytes: &[u8]) -> Arc<Self> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let text = wide(bytes).or_else(|| String::from_utf8(bytes.to_vec()).ok());
        let text = text.unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0.into());
        Self::new(name, text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}'))
    }
}

/// The text, if it is in UTF-16 or UTF-32.
fn wide(bytes: &[u8]) -> Option<String> {
    Some(match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes),
        _ => {
            let marked = Encoding::for_bom(bytes).map(|(marked, _)| marked);
            marked.or(unmarked_utf16(bytes)).filter(|it| *it != UTF_8)?.decode(bytes).0.into_owned()
        }
    })
}

/// Ends every line with `\n`, and puts a visible sign for each character that could drive a
/// terminal or reorder what it shows.
pub fn clean(text: &str) -> String {
    // With no early exit this is vectorised.
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~' | b'\n' | b'\t');
    if text.bytes().fold(true, |all, byte| all & is_plain(byte)) {
        return text.to_owned();
    }
    let visible = |c: char| match c {
        '\n' | '\t' => c,
        '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => '\n',
        '\u{b}' | '\u{c}' => ' ',
        '\0'..='\u{1f}' => char::from_u32(0x2400 + u32::from(c)).unwrap_or('\u{fffd}'),
        '\u{7f}' => '\u{2421}',
        '\u{80}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
        _ => c,
    };
    // A final Ctrl-Z is how DOS tools end a file.
    text.strip_suffix('\u{1a}').unwrap_or(text).replace("\r\n", "\n").chars().map(visible).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let decode = |four: &[u8]| char::from_u32(unit(four.try_into().ok()?));
    bytes.chunks(4).map(|four| decode(four).unwrap_or('\u{fffd}')).collect()
}

/// Scripts are largely ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |start: usize| bytes.iter().skip(start).step_by(2).filter(|b| **b == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    (bytes.len().is_multiple_of(2) && even.max(odd) * 8 > bytes.len()).then_some(if odd > even {
        UTF_16LE
    } else {
        UTF_16BE
    })
}

/// Byte by byte, so that one line from another editor does not garble the rest.
fn utf8_or_legacy(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
