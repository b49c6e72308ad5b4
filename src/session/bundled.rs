//! The scripts that are built into the binary, as pairs of a name and a text: `LIBRARY` is
//! `stdlib/`, and `EXAMPLES` is `scripts/`.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::logic::Predicate;
use crate::syntax::{Source, Space, Span, introduced, parse_phrases};

include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// The module of the library that defines or proves `name`.
pub fn module_with(name: &str) -> Option<&'static str> {
    static HOMES: LazyLock<FxHashMap<String, &str>> = LazyLock::new(|| {
        let mut homes = FxHashMap::from_iter([(Predicate::block().name().to_owned(), "arrays")]);
        for (module, text) in LIBRARY {
            let phrases = parse_phrases(&Span::whole(&Source::new(*module, *text)));
            let names = phrases.iter().flat_map(|phrase| introduced(&phrase.span));
            for it in names.filter(|it| it.space != Space::Fields) {
                homes.entry(it.name.text).or_insert(*module);
            }
        }
        homes
    });
    HOMES.get(name).copied()
}
