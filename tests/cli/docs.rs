//! The examples of the README and of `docs/`.

use std::fs;

use crate::common::{Sandbox, project};

#[test]
fn every_example_runs() {
    let pages = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.chain([project("README.md")]);
    let (mut examples, mut failures) = (0, Vec::new());
    for page in pages.filter(|page| page.extension().is_some_and(|it| it == "md") && page.exists())
    {
        // The examples of a page share a folder, so that one can load what another saved.
        let sandbox = Sandbox::new();
        let text = fs::read_to_string(&page).unwrap();
        let mut lines = text.lines().enumerate();
        while let Some((number, line)) = lines.next() {
            let Some(tag) = line.trim().strip_prefix("```") else { continue };
            let body = lines.by_ref().map(|(_, line)| line).take_while(|it| it.trim() != "```");
            let body: String = body.flat_map(|line| [line, "\n"]).collect();
            let output = match tag {
                "dslp" => sandbox.write("example.dslp", body).run(&["check", "example.dslp"]),
                "dslp-repl" => sandbox.repl(body),
                _ => continue,
            };
            examples += 1;
            if output.code != 0 {
                failures.push(format!(
                    "{}:{}\n{}",
                    page.display(),
                    number + 1,
                    output.transcript()
                ));
            }
        }
    }
    assert!(examples > 0 && failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn the_manual_has_every_command() {
    let manual = fs::read_to_string(project("docs/repl.md")).unwrap();
    let help = Sandbox::new().repl(":help").exits(0).out;
    let commands = help.lines().filter_map(|line| line.strip_prefix("  :")?.split(' ').next());
    let commands: Vec<_> = commands.collect();
    assert!(commands.len() > 15, "{help}");
    for command in commands {
        assert!(manual.contains(&format!("| `:{command}")), "{command}");
    }
}
