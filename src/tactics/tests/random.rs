//! Random tactics on false statements. `DSLP_TACTIC_STEPS` sets how many are tried.

use super::{apply, library};
use crate::budget::Budget;
use crate::logic::tests::on_large_stack;
use crate::logic::tests::random::Random;
use crate::logic::{Assertion, Statement, Term, Var};
use crate::prover;
use crate::rules::subterms;
use crate::syntax::{Printer, testing};
use crate::tactics::goal::Goal;
use crate::tactics::{Library, Proof};

const FALSE_CLAIMS: [&str; 3] = [
    include_str!("../../../tests/claims/false.dslp"),
    include_str!("../../../tests/claims/lists.dslp"),
    include_str!("../../../tests/claims/random.dslp"),
];

/// True, and about abstract predicates, so that they apply almost anywhere.
const LEMMAS: &str = "
pred P
pred Q
pred A(v)
theorem l0: P * (P -* Q) |- Q
theorem l1: (exists v. A(v)) * Q <-> (exists v. A(v) * Q)
theorem l2: [x := e]A(x) <-> A(e)
theorem l3: { x |-> _ } [x] := e { x |-> e }
theorem l4: { e |-> v } x := [e] { x = v && e |-> v }
theorem l5: x !~> _ |- [<x> := bot]P <-> P
theorem l6: (forall v. A(v)) |- A(e)
theorem l7: { P } x := cons(e) { x |-> e * P }
";

/// Contracts that hold, and then statements about the same procedures that do not.
const PROCEDURES: &str = include_str!("procedures.dslp");

/// `A` is an assertion, `T` a term, `H` a hypothesis, `V` a variable, `R` a rule, `L` a lemma, `D` a
/// predicate, `F` a function, `C` a contract, `N` a small number, `W` a place and `X` another tactic.
const TEMPLATES: &str = "wp | wp N | wp standard | wp N modal | wp invariant A | sp | sp N standard | sp modal \
    | step | step N | consequence pre A | consequence post A | frame | frame A | local | sequence A \
    | conditional | loop A | unroll | simp | simp logic | simp in H | rewrite R W | rewrite R W \
    | rewrite <- R W | rewrite H W | rewrite <- H W | rewrite L W | rewrite <- L W | normalize W \
    | unfold D W | unfold emp W | unfold (|->) W | unfold (~>) W | fold D W | calc A | subst | intro | intro \
    | intro (?, ?) | destruct | destruct H | split | left | right | exists T | apply H W | apply L W | apply L \
    | have ?: A | have ?: A |- A | have ? := L | specialize H T | cases A | by_contra | exfalso | revert H \
    | revert V | clear H | induction D | induction V | induction heap | pull | cancel | wand_intro \
    | recursion | recursion | recursion decreases T | loop | loop A decreases T | loop decreases heap \
    | induction F | unfold F W | apply C | sp | step | wand_apply | arith | trivial | focus 2 | try (X); X | all X";

fn tactic(random: &mut Random, goal: &Goal) -> String {
    let template = random.pick(&TEMPLATES.split(" | ").collect::<Vec<_>>());
    let names: Vec<String> = goal.hypothesis_names().chain(["H"]).map(str::to_owned).collect();
    let called = goal.assertion().calls().into_iter().map(|(r, _)| r.name());
    let predicates: Vec<&str> = called.chain(["reach"]).collect();
    let functions: Vec<&str> = functions(goal.assertion()).into_iter().chain(["length"]).collect();
    random.variables = goal.variables().into_iter().chain([Var::int("x")]).collect();
    let printer = Printer::one_line();
    let mut fill = |c| match c {
        'A' => printer.assertion(some_assertion(random, goal)),
        'T' => printer.term(random.term()),
        'H' => random.pick(&names),
        'V' => random.variable().name().to_owned(),
        'R' => random.pick(&crate::calculus::Rule::all().collect::<Vec<_>>()).to_string(),
        'L' => format!("l{}", random.below(8)),
        'C' => random.pick(&["IH", "len_counts", "release_ends", "bump_adds", "reads"]).to_owned(),
        'D' => random.pick(&predicates).to_owned(),
        'F' => random.pick(&functions).to_owned(),
        'N' => (1 + random.below(2)).to_string(),
        'W' => random.pick(&["", "", "", "at 2", "in left", "in right", "in H"]).to_owned(),
        'X' => tactic(random, goal),
        other => other.to_string(),
    };
    template.chars().map(&mut fill).collect()
}

fn functions(p: Assertion) -> Vec<&'static str> {
    let parts = p.split().into_iter().flat_map(|(_, parts)| parts);
    let calls = subterms(&p.terms()).into_iter().filter_map(Term::as_call);
    calls.map(|(f, _)| f.name()).chain(parts.flat_map(functions)).collect()
}

/// Often a part of the goal, since that is what a frame or a case split must be to get anywhere.
fn some_assertion(random: &mut Random, goal: &Goal) -> Assertion {
    let mut p = if random.one_in(3) { random.assertion(1) } else { goal.assertion() };
    while let Some((_, parts)) = p.split().filter(|_| !random.one_in(4)) {
        p = random.pick(&parts);
    }
    p
}

fn false_statements() -> Vec<(Library, Statement)> {
    let mut all = Vec::new();
    for text in FALSE_CLAIMS {
        let (scope, claims) = testing::script(text);
        let mut library = library(LEMMAS);
        library.scope.import(&scope, &testing::span("import definitions"));
        all.extend(
            claims
                .iter()
                .filter(|claim| !claim.holds)
                .map(|claim| (library.clone(), claim.statement)),
        );
    }
    let (with_contracts, (_, claims)) = (library(PROCEDURES), testing::script(PROCEDURES));
    for claim in claims.iter().filter(|claim| !claim.holds) {
        let found = prover::disprove(claim.statement.assertion(), &Budget::of(prover::STEPS));
        assert!(found.is_some(), "{} may be true", claim.name);
        all.extend(std::iter::repeat_n((with_contracts.clone(), claim.statement), 3));
    }
    let library = library(LEMMAS);
    for mut random in (0..200).map(Random::new) {
        if random.one_in(3) {
            random.define_procedures();
        }
        let triple = Statement::Triple(random.assertion(2), random.program(2), random.assertion(2));
        let triple = match triple {
            Statement::Triple(p, program, q) if random.one_in(3) => {
                Statement::Triple(p, program.total(), q)
            }
            _ => triple,
        };
        if prover::refute::search(triple.assertion(), &Budget::of(5_000)).is_some() {
            all.push((library.clone(), triple));
        }
    }
    all
}

#[test]
fn no_sequence_of_tactics_proves_a_false_statement() {
    let steps = std::env::var("DSLP_TACTIC_STEPS").map_or(12_000, |steps| steps.parse().unwrap());
    on_large_stack(|| {
        let (statements, mut random) = (false_statements(), Random::new(7));
        let (mut tried, mut applied) = (0, 0);
        while tried < steps {
            let (library, statement) = random.pick(&statements);
            let (mut proof, mut script) = (Proof::start(statement, Default::default()), Vec::new());
            for _ in 0..60 {
                let goal = &proof.goals()[0];
                if crate::calculus::size(goal.assertion()) > 200 || proof.goals().len() > 12 {
                    break;
                }
                let line = if random.one_in(4_000) {
                    "auto".to_owned()
                } else {
                    tactic(&mut random, goal)
                };
                tried += 1;
                let context = || {
                    format!(
                        "{}\n{}\n{line}",
                        Printer::default().statement(statement),
                        script.join("\n")
                    )
                };
                match apply(&proof, &line, &library) {
                    Ok(next) => {
                        assert!(!next.goals().is_empty(), "proved false:\n{}", context());
                        (proof, applied) = (next, applied + 1);
                        script.push(line);
                    }
                    // A refusal by the kernel is safe, but the tactic should have known better.
                    Err(error) => assert!(
                        !error.message.starts_with("the rule needs"),
                        "{}\n{}",
                        error.message,
                        context()
                    ),
                }
            }
        }
        assert!(applied * 5 > tried, "only {applied} of {tried} tactics applied");
    });
}
