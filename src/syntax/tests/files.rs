use super::errors_of;
use crate::syntax::{Class, clean, decode, highlight};

const TEXT: &str = "// café\ntheorem größe: ¬emp\n";

#[test]
fn every_encoding_reads_alike() {
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let wider = |text: &str, bytes: fn(u32) -> [u8; 4]| {
        text.chars().map(u32::from).flat_map(bytes).collect()
    };
    let mut files: Vec<Vec<u8>> = vec![TEXT.chars().map(|c| c as u8).collect()];
    for text in [
        TEXT.into(),
        format!("\u{feff}{TEXT}"),
        TEXT.replace('\n', "\r\n"),
        TEXT.replace('\n', "\r"),
    ] {
        files.extend([wide(&text, u16::to_le_bytes), wide(&text, u16::to_be_bytes)]);
        files.extend([wider(&text, u32::to_le_bytes), wider(&text, u32::to_be_bytes)]);
        files.push(text.into_bytes());
    }
    for file in files {
        assert_eq!(decode(&file), TEXT, "{file:?}");
    }
    assert_eq!(decode(b"\xe2\x86\xa6 \x96 \xe9\x1a"), "↦ – é");
    assert_eq!(decode(b""), "");
}

#[test]
fn control_characters_become_visible_and_are_no_names() {
    assert_eq!(clean("a\u{1b}[2J\0\t\u{9b}\u{202e}"), "a␛[2J␀\t\u{fffd}\u{fffd}");
    for text in [
        "theorem a\u{1b}b: true",
        "theorem a␛b: true",
        "pred p(x\u{7f})",
        "refute t: x\u{202e} = 1",
    ] {
        let errors = errors_of(text);
        assert!(
            errors.len() == 1
                && !errors[0].message.contains(|c: char| c.is_control() || c == '\u{202e}')
        );
    }
}

#[test]
fn spans_count_bytes_of_the_decoded_text() {
    let text = decode("\u{feff}// é\r\ntheorem t: 𝑥\u{a0}↦ ∗ y".as_bytes());
    assert_eq!(errors_of(&text)[0].labels[0].0.text(), "∗");
}

#[test]
fn highlighting_covers_comments_and_mistakes() {
    let classes: Vec<Class> =
        highlight("theorem t ↦ 1 \"a\" ` // c").into_iter().map(|(_, class)| class).collect();
    use Class::{Comment, Invalid, Keyword, Name, Number, Quoted, Symbol};
    assert_eq!(classes, [Keyword, Name, Symbol, Number, Quoted, Invalid, Comment]);
}
