//! The elaborator against an independent reading. Random scripts are elaborated, and each claim must
//! hold in just those states in which the direct evaluation of its tree says that it does.
//!
//! `DSLP_CASES` sets the number of claims, and `DSLP_FUZZ_SEED` the first script.

mod direct;
mod random;
mod tree;

use std::collections::BTreeMap;
use std::rc::Rc;

use self::direct::{Feature, Heap, Names};
use self::random::{FIELDS, Random};
use self::tree::{DATA, INTEGERS, Name};
use crate::budget::Budget;
use crate::logic::Var;
use crate::logic::tests::on_large_stack;
use crate::semantics::{self, State, Value};
use crate::syntax::testing::{items, read, scope, span};
use crate::syntax::{Cursor, Scope};

const QUICK_CASES: u64 = 1_500;
const CLAIMS_PER_SCRIPT: usize = 8;
const STATES_PER_CLAIM: usize = 3;

/// A file so far, as the elaborator has it and as the test has it.
#[derive(Default)]
struct File {
    scope: Scope,
    names: Rc<Names>,
    text: String,
}

#[derive(Debug, Default)]
struct Tally {
    /// Definitions and claims that were refused, and that were accepted.
    definitions: [u64; 2],
    claims: [u64; 2],
    /// States in which a claim is false, and true.
    answers: [u64; 2],
    untold: u64,
    /// How many of those answers went through each.
    features: BTreeMap<Feature, u64>,
}

impl File {
    /// An item that is refused is left out.
    fn declare(&mut self, text: &str, names: Rc<Names>, tally: &mut Tally) {
        let (items, errors) = items(text);
        assert!(errors.is_empty(), "{text}\n{errors:#?}");
        let is_accepted = self.scope.declare(&items[0]).is_ok();
        tally.definitions[usize::from(is_accepted)] += 1;
        if is_accepted {
            self.names = names;
            self.text += &format!("{text}\n");
        }
    }

    /// Some definitions, with the imports at random places among them.
    fn random(random: &mut Random, base: &Scope, imports: &[&File], tally: &mut Tally) -> Self {
        let mut file = Self::default();
        file.scope.import(base, &span("import base"));
        let mut plan: Vec<Option<&File>> = imports.iter().copied().map(Some).collect();
        for _ in 0..random.rng.u8(1..4) {
            plan.insert(random.rng.usize(..=plan.len()), None);
        }
        for entry in plan {
            if let Some(other) = entry {
                file.scope.import(&other.scope, &span("import other"));
                file.names = file.names.with_import(&other.names);
                file.text += &format!("import {{\n  {}}}\n", other.text.replace('\n', "\n  "));
            } else if random.rng.u8(..6) == 0 {
                let mut fields = FIELDS;
                random.rng.shuffle(&mut fields);
                let text = format!("record node({})", fields.join(", "));
                file.declare(&text, file.names.with_record(&fields), tally);
            } else if let Some(group) = random.group(&file.names).map(Rc::new) {
                file.declare(&group.to_string(), file.names.with(&group), tally);
            }
        }
        file
    }

    fn state(&self, store: &[(Name, direct::Value)], heap: &Heap) -> State {
        let entry = |(name, value): &(Name, direct::Value)| match value {
            direct::Value::Integer(n) => (Var::int(name), Value::int(*n)),
            direct::Value::Sequence(all) => {
                let value = self.sequence(tree::Sort::of(name), all);
                (Var::new(name, value.term().sort()), value)
            }
        };
        let heap = heap.iter().map(|(a, v)| ((*a).into(), Value::int(v.unwrap()))).collect();
        State { store: store.iter().map(entry).collect(), heap }
    }

    fn sequence(&self, sort: tree::Sort, all: &[i64]) -> Value {
        let [nil, cons] = sort.constructors().map(|name| self.scope.constructor(name).unwrap());
        match all {
            [] => Value::Data(nil, [].into()),
            [n, rest @ ..] => {
                Value::Data(cons, [Value::int(*n), self.sequence(sort.tail(), rest)].into())
            }
        }
    }

    fn compare(&self, random: &mut Random, seed: u64, tally: &mut Tally) {
        let claim = random.claim(&self.names);
        let text = claim.to_string();
        let tree =
            read(&text, Cursor::statement).unwrap_or_else(|error| panic!("{text}\n{error:#?}"));
        let statement = self.scope.statement(&tree, &[]);
        tally.claims[usize::from(statement.is_ok())] += 1;
        let Ok((statement, _)) = statement else { return };
        for _ in 0..STATES_PER_CLAIM {
            let rng = &mut random.rng;
            let mut store = INTEGERS.map(|x| (x, direct::Value::Integer(rng.i64(0..3)))).to_vec();
            let mut sequence = || (0..rng.u8(..3)).map(|_| rng.i64(0..3)).collect();
            store.extend(random.sequences.map(|xs| (xs, direct::Value::Sequence(sequence()))));
            let heap: Heap = (0..3).map(|address| (address, Some(rng.i64(0..3)))).collect();
            let answers = direct::holds(&claim, &self.names, &store, &heap).and_then(|expected| {
                let state = self.state(&store, &heap);
                Some((
                    semantics::holds(&state, statement.assertion(), &Budget::of(5_000))?,
                    expected,
                ))
            });
            let Some((found, (expected, features))) = answers else {
                tally.untold += 1;
                continue;
            };
            assert_eq!(
                found, expected,
                "seed {seed}\n{}{text}\n{store:?} {heap:?}\n{tally:?}",
                self.text
            );
            tally.answers[usize::from(expected)] += 1;
            features.into_iter().for_each(|it| *tally.features.entry(it).or_default() += 1);
        }
    }
}

#[test]
fn scripts_mean_what_they_say() {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse().expect("a number"));
    let cases = setting("DSLP_CASES").unwrap_or(QUICK_CASES);
    let first = setting("DSLP_FUZZ_SEED").unwrap_or(0);
    on_large_stack(move || {
        let (base, mut tally) = (scope(DATA), Tally::default());
        for seed in first.. {
            let random = &mut Random::new(seed);
            let one = File::random(random, &base, &[], &mut tally);
            let through = random.rng.usize(..2);
            let other = File::random(random, &base, &[&one][..through], &mut tally);
            let main = File::random(random, &base, &[&one, &other], &mut tally);
            (0..CLAIMS_PER_SCRIPT).for_each(|_| main.compare(random, seed, &mut tally));
            if tally.claims[1] >= cases {
                break;
            }
        }
        println!("{tally:?}");
        let Tally { definitions, claims, answers, untold, features } = tally;
        assert!([definitions, claims].iter().all(|[refused, accepted]| 3 * refused < *accepted));
        assert!(answers.iter().all(|times| *times > cases / 2) && untold < cases / 4);
        assert_eq!(
            features.values().filter(|times| **times > cases / 1_000).count(),
            Feature::COUNT
        );
    });
}
