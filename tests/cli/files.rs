//! Files as people save them, hostile text, and limits.

use crate::common::{Sandbox, check, repl};

const CLEAN: &str = "// café\ntheorem größe: x |-> 1 |- x ~> 1\nproof\n  auto\nqed\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

/// The text as other editors and systems would save it.
fn variants(text: &str) -> Vec<Vec<u8>> {
    vec![
        format!("\u{feff}{text}").into(),
        utf16(text, u16::to_le_bytes),
        utf16(&text.replace('\n', "\r\n"), u16::to_be_bytes),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\t").into(),
        text.replace(' ', "\u{a0}").into(),
        text.trim_end().into(),
    ]
}

#[test]
fn every_variant_reads_like_the_clean_file() {
    let (checked, piped) = (check(CLEAN).exits(0), repl(CLEAN).exits(0));
    for variant in variants(CLEAN) {
        assert_eq!(check(&variant).transcript(), checked.transcript(), "{variant:?}");
        assert_eq!(repl(&variant).transcript(), piped.transcript(), "{variant:?}");
    }
}

#[test]
fn errors_keep_their_place_in_every_variant() {
    for variant in variants("// café\n\ntheorem größe: x = x && nope(x) by auto\n") {
        check(&variant).exits(2).reports("a.dslp:3:25");
        repl(&variant).exits(2).reports("<stdin>:3:25");
    }
}

#[test]
fn a_saved_session_reads_in_every_variant() {
    let sandbox = Sandbox::new();
    sandbox.repl(format!("{CLEAN}:save s.ron")).exits(0);
    for variant in variants(&sandbox.read("s.ron")) {
        let output = sandbox.write("v.ron", variant).run(&["check", "--json", "v.ron"]);
        assert_eq!(output.exits(0).statuses(), ["größe: proved"]);
    }
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let evil = "\x1b]0;owned\x07\x1b[2J\u{9b}31m\u{202e}\x7f";
    let sandbox = Sandbox::new();
    let name = format!("{evil}.dslp");
    let script = format!(
        "// {evil}\ntheorem t: x = x by simp // {evil}\nimport \"{evil}\"\ntheorem u: {evil} by simp\n"
    );
    sandbox
        .write(&name, &script)
        .write("s.ron", format!("(version: 1, inputs: [{script:?}], {evil})"));
    for output in [
        sandbox.run(&["check", &name, "s.ron"]),
        sandbox.run(&["check", "--json", &name]),
        sandbox.run(&["replay", &name]),
        sandbox.run(&["solve", &name]),
        sandbox.run(&[&format!("--{evil}")]),
        sandbox.repl(format!("{script}:print\n:{evil}\n:help {evil}\n:load {name}\n:pending")),
    ] {
        let text = output.exits(2).transcript();
        assert!(
            !text.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'),
            "{text:?}"
        );
    }
    assert_eq!(sandbox.run(&["check", "--json", &name]).json()[0]["file"], name.as_str());
}

#[test]
fn deep_nesting_is_a_short_clear_error() {
    let script = format!("theorem t: {}emp{} by auto", "(".repeat(200_000), ")".repeat(200_000));
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", &script);
    sandbox.write("step.ron", format!("(version: 1, inputs: [{script:?}])"));
    sandbox.write("deep.ron", format!("(version: 1, inputs: {})", "[".repeat(200_000)));
    sandbox.write("extra.ron", format!("(extra: {}, version: 1)", "(".repeat(200_000)));
    for file in ["a.dslp", "step.ron", "deep.ron", "extra.ron"] {
        assert!(sandbox.run(&["check", file]).exits(2).err.len() < 2000, "{file}");
        assert!(sandbox.run(&[file]).exits(2).err.len() < 4000, "{file}");
    }
    assert!(repl(&script).exits(2).err.len() < 2000);
}

#[test]
fn a_long_line_is_cut_around_the_error() {
    let cells = "x |-> 1 * ".repeat(40);
    let output = check(format!("theorem t: {cells}nope(x) && {cells}emp by auto")).exits(2);
    assert!(output.err.lines().all(|line| line.chars().count() <= 100), "{}", output.err);
    output.reports("a.dslp:1:412").reports("nope(x) &&");
}

#[cfg(unix)]
#[test]
fn endless_input_meets_a_limit() {
    Sandbox::new().run(&["check", "/dev/zero"]).exits(2).reports("limit");
    check("import \"/dev/zero\"").exits(2).reports("not a regular file");
}

#[test]
fn colour_can_be_forced_from_the_environment() {
    let colored = |env: &[(&str, &str)]| {
        let sandbox = Sandbox::new();
        let mut command = sandbox.write("a.dslp", CLEAN).command(&["check", "a.dslp"]);
        command.envs(env.iter().copied()).output().unwrap().stdout.contains(&0x1b)
    };
    assert!(colored(&[("CLICOLOR_FORCE", "1")]));
    assert!(!colored(&[("CLICOLOR_FORCE", "0")]));
    assert!(!colored(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}
