//! A mutation fuzzer for the three readers: no input may cause a panic, a hang or an overflow.
//!
//! Each test tries a few hundred seeded inputs. With `DSLP_FUZZ_SECONDS` set it goes on for that
//! long, from the seed in `DSLP_FUZZ_SEED`, and keeps the current input in the temporary folder.

mod mutation;
mod readers;

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use self::mutation::mutant;
use crate::logic::tests::random::Random;
use crate::session::bundled;
use crate::syntax;
use crate::tactics::TABLE;

const QUICK_CASES: u64 = 300;
/// An input that takes this long, even on a busy machine, has hung.
const PATIENCE: Duration = Duration::from_secs(120);

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("a number"))
}

/// `read` says whether it accepted an input.
fn fuzz(name: &str, make: impl Fn(&mut Random) -> Vec<u8>, read: fn(&[u8]) -> bool) {
    let (inputs, inbox) = mpsc::channel::<Vec<u8>>();
    let (outbox, verdicts) = mpsc::channel();
    let work = move || inbox.iter().try_for_each(|input| outbox.send(read(&input)));
    std::thread::Builder::new().stack_size(crate::budget::STACK_BYTES).spawn(work).unwrap();
    let end =
        setting("DSLP_FUZZ_SECONDS").map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let (mut cases, mut accepted) = (0, 0);
    while end.map_or(cases < QUICK_CASES, |end| Instant::now() < end) {
        let seed = setting("DSLP_FUZZ_SEED").unwrap_or(0) + cases;
        let input = make(&mut Random::new(seed));
        if end.is_some() {
            // An overflow ends the process, and leaves no other trace.
            std::fs::write(std::env::temp_dir().join(format!("dslp-fuzz.{name}")), &input).unwrap();
        }
        inputs.send(input.clone()).unwrap();
        let verdict = verdicts.recv_timeout(PATIENCE).unwrap_or_else(|error| {
            let fault = if error == RecvTimeoutError::Timeout { "hangs" } else { "panics" };
            panic!("seed {seed} {fault}:\n{:.2000}", syntax::decode(&input))
        });
        (cases, accepted) = (cases + 1, accepted + u64::from(verdict));
    }
    println!("{name}: {cases} inputs, {accepted} accepted");
    assert!(accepted * 50 > cases && accepted < cases, "{accepted} of {cases} were accepted");
}

/// Short scripts that between them use the whole language and every tactic.
fn scripts() -> Vec<String> {
    let manual = include_str!("../../docs/language.md").split("```dslp\n").skip(1);
    let mut scripts: Vec<String> =
        manual.filter_map(|rest| Some(rest.split_once("```")?.0.to_owned())).collect();
    scripts.extend(scripts.clone());
    scripts.extend(TABLE.iter().map(|entry| entry.example.to_owned()));
    let claims = include_str!("../claims/paper.dslp").split("\ntheorem ").skip(1);
    scripts.extend(claims.map(|claim| format!("pred p(a, b)\npred q(a, b)\ntheorem {claim}")));
    let procedures = include_str!("../claims/procedures.dslp");
    let (claims, definitions): (Vec<_>, Vec<_>) =
        procedures.lines().partition(|it| it.starts_with("theorem ") || it.starts_with("refute "));
    scripts.extend(claims.iter().map(|claim| format!("{}\n{claim}", definitions.join("\n"))));
    let examples = bundled::EXAMPLES.iter().map(|(_, text)| *text);
    scripts.extend(examples.filter(|text| text.len() < 3_000).map(str::to_owned));
    scripts
}

#[test]
fn script_reader() {
    let corpus = scripts();
    fuzz("dslp", |random| mutant(random, &corpus), readers::script);
}

#[test]
fn session_reader() {
    let session = |script: &String| format!("Session(version: 1, inputs: [{script:?}])");
    let mut corpus: Vec<String> = scripts().iter().step_by(4).map(session).collect();
    corpus.extend(vec![include_str!("../fixtures/version-1.ron").to_owned(); corpus.len()]);
    fuzz("ron", |random| mutant(random, &corpus), readers::session);
}

#[test]
fn smtlib_reader() {
    let corpus: Vec<String> =
        include_str!("problems.smt2").split("\n\n").map(str::to_owned).collect();
    assert!(corpus.iter().all(|problem| readers::smtlib(problem.as_bytes())));
    fuzz("smt2", |random| mutant(random, &corpus), readers::smtlib);
}
