//! The scripts that are built into the binary, as pairs of a name and a text: `LIBRARY` is
//! `stdlib/`, and `EXAMPLES` is `scripts/`.

use crate::logic::Predicate;

include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// The module of the library that defines or proves `name`.
pub fn module_with(name: &str) -> Option<&'static str> {
    let introduces = |line: &str| {
        let mut words = line.split([' ', '(', ':']);
        matches!(words.next(), Some("pred" | "with" | "fun" | "data" | "record" | "theorem"))
            && words.next() == Some(name)
    };
    if name == Predicate::block().name() {
        return Some("arrays");
    }
    LIBRARY.iter().find(|(_, text)| text.lines().any(introduces)).map(|(module, _)| *module)
}
