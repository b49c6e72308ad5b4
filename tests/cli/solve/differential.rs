//! `solve` against cvc5, on random scripts. cvc5 also reads back each model, and must accept it.
//!
//! `DSLP_SOLVE_CASES=100000 cargo test --test cli agrees_with_cvc5 -- --nocapture` is a long run.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Stdio;

use super::scripts::Script;
use super::{Partner, python};
use crate::common::Sandbox;

const CASES: u64 = 300;

/// The script with each declaration replaced by its line of the model, and the value asserted.
fn read_back(script: &Script, model: &[String], value: &str) -> String {
    let mut commands = script.commands.clone();
    assert_eq!(model.len(), script.declarations.len(), "{model:?}");
    for (at, definition) in script.declarations.iter().zip(model) {
        commands[*at].clone_from(definition);
    }
    let pair = value.strip_prefix("((").and_then(|it| it.strip_suffix("))")).expect(value);
    commands.push(format!("(assert (= {pair})) (assert (= {} {pair}))", script.term));
    // Scripts may not declare the names of abstract values, so these get others.
    let mut text: Vec<String> = commands.iter().map(|it| it.replace('@', "element-")).collect();
    for (sort, at) in &script.sorts {
        let stem = format!("@{}_", sort.trim_matches('|'));
        let all = commands.concat();
        let numbers = all.split(&stem).skip(1).filter_map(|it| it.split([' ', '|']).next());
        let numbers = numbers.filter(|it| it.parse::<i64>().is_ok());
        let name = |number| format!("|element-{}{number}|", &stem[1..]);
        let elements = Vec::from_iter(numbers.map(name).collect::<BTreeSet<_>>());
        text[*at].extend(elements.iter().map(|it| format!("(declare-const {it} {sort})")));
        if elements.len() > 1 {
            text[*at] += &format!("(assert (distinct {}))", elements.join(" "));
        }
    }
    text.join("\n")
}

#[test]
fn solve_agrees_with_cvc5() {
    let Some(mut peer) = python("peer.py", "cvc5") else { return };
    let cases = std::env::var("DSLP_SOLVE_CASES").map_or(CASES, |it| it.parse().unwrap());
    let sandbox = Sandbox::new();
    let mut solver = sandbox.command(&["solve", "-", "--timeout", "0.5"]);
    let (mut dslp, mut peer) =
        (Partner::start(solver.stderr(Stdio::null())), Partner::start(&mut peer));
    let mut ask_peer = |script: &str| peer.ask(&format!("{script}\n(check-sat)\0"));
    let mut counts: BTreeMap<&str, u64> = BTreeMap::new();
    for seed in 0..cases {
        let script = Script::random(seed);
        let text = script.commands.join("\n");
        let reset = if seed % 8 == 0 { "(reset)" } else { "(reset-assertions)" };
        let ours = dslp.ask(&format!("{reset}{text}(check-sat)"));
        let (question, outcome) = match &*ours {
            "sat" => {
                assert_eq!(dslp.ask("(get-model)"), "(", "seed {seed}:\n{text}");
                let lines = std::iter::repeat_with(|| dslp.ask("")).take_while(|line| line != ")");
                let model: Vec<String> = lines.collect();
                let value = dslp.ask(&format!("(get-value ({}))", script.term));
                // A script whose model holds is satisfiable, so that need not be asked as well.
                (read_back(&script, &model, &value), "sat")
            }
            "unsat" => (text.clone(), "unsat"),
            "unknown" => {
                *counts.entry("unknown to dslp").or_default() += 1;
                continue;
            }
            _ => panic!("seed {seed}: {ours}\n{text}"),
        };
        let theirs = ask_peer(&question);
        let agrees = theirs == outcome;
        assert!(
            agrees || theirs == "unknown",
            "seed {seed}: {ours}, {theirs}\n{text}\n\n{question}"
        );
        *counts.entry(if agrees { outcome } else { "unknown to cvc5" }).or_default() += 1;
    }
    println!("{counts:?}");
    let (sat, unsat) = (counts["sat"], counts["unsat"]);
    assert!(sat.min(unsat) > cases / 10 && sat + unsat > cases * 9 / 10, "{counts:?}");
}
