//! No import runs against the layers of `docs/architecture.md`.

use std::fs;
use std::path::{Path, PathBuf};

/// Each may use only those before it.
const LAYERS: &str = "logic budget kernel semantics syntax rules solver calculus prover verifier \
                      tactics session view smtlib repl lsp cli";

/// The files under a path, but for tests, which may use any layer.
fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        _ if path.file_stem().is_some_and(|name| name == "tests" || name == "testing") => vec![],
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => {
            path.extension().filter(|it| *it == "rs").map(|_| path.into()).into_iter().collect()
        }
    }
}

/// The names that follow `root` in the code, each of a group like `crate::{a, b::c}` included.
fn named_after<'a>(root: &str, text: &'a str) -> Vec<&'a str> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let word = |text: &'a str| text.split(|c: char| !c.is_alphanumeric() && c != '_').next();
    let mut names = Vec::new();
    for rest in code.split(root).skip(1) {
        names.extend(word(rest));
        let mut depth = 0;
        for (at, c) in rest.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (..=0, _) => break,
                (1, '{' | ',') => names.extend(word(rest[at + 1..].trim_start())),
                _ => {}
            }
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

#[test]
fn each_layer_uses_only_those_before_it() {
    let layers: Vec<&str> = LAYERS.split_whitespace().collect();
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut against = Vec::new();
    for path in sources(&src) {
        let file = path.strip_prefix(&src).unwrap();
        let Some(folder) = file.parent().and_then(|it| it.iter().next()) else { continue };
        let own = layers.iter().position(|layer| folder == *layer);
        let own = own.unwrap_or_else(|| panic!("{} is in no layer", file.display()));
        let text = fs::read_to_string(&path).unwrap();
        let up = "super::".repeat(file.iter().count() - usize::from(file.ends_with("mod.rs")));
        for name in [named_after("crate::", &text), named_after(&up, &text)].concat() {
            if layers[own + 1..].contains(&name) {
                against.push(format!("{} uses {name}", file.display()));
            }
        }
    }
    assert!(against.is_empty(), "{against:#?}");
}

#[test]
fn every_form_of_import_is_seen() {
    let text = "use crate::a::B;\nuse crate::{c::{d, e},\n f};\nfn g() { crate::h::i() }\n\
                #[cfg(test)]\nmod tests {\n use crate::j;\n}";
    assert_eq!(named_after("crate::", text), ["a", "c", "f", "h"]);
}
