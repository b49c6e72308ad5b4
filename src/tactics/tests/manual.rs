//! The manual's list of tactics is the table's. The examples are run from the manual.

use std::fmt::Write;

use crate::tactics::TABLE;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/tactics.md");
const MARK: &str = "<!-- What follows is made from src/tactics/table.rs, by the tests, with DSLP_UPDATE_DOCS=1. -->\n";

fn wrapped(text: &str) -> String {
    let mut lines = vec![String::new()];
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.len() + word.len() < 100) {
            Some(line) if line.is_empty() => *line += word,
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

#[test]
fn the_manual_has_every_tactic() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let mut wanted = format!("{}{MARK}", page.split_once(MARK).unwrap().0);
    for entries in TABLE.chunk_by(|a, b| a.topic == b.topic) {
        write!(wanted, "\n## {}\n", entries[0].topic).unwrap();
        for entry in entries {
            let (name, usage, help, example) =
                (entry.name, entry.usage, wrapped(entry.help), entry.example);
            assert!(example.contains(name), "the example of {name} does not use it");
            write!(wanted, "\n### {name}\n\n`{usage}`\n\n{help}\n\n```dslp\n{example}\n```\n")
                .unwrap();
        }
    }
    if std::env::var_os("DSLP_UPDATE_DOCS").is_some() {
        std::fs::write(PAGE, &wanted).unwrap();
    } else {
        assert!(page == wanted, "run the tests with DSLP_UPDATE_DOCS=1");
    }
}
