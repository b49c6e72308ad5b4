//! The rules with premises, applied to random theorems.

use super::assert_sound;
use crate::kernel::{Error, Literal, Refutation, Result, Theorem};
use crate::logic::tests::random::Random;
use crate::logic::tests::states::vocabulary;
use crate::logic::{Annotation, Assertion, Command, Connective, Form, Lambda, Program, Sort, Var};
use crate::syntax::testing::{assertion_in, program};

/// `⊢ p`, if the truth tables of its connectives show it by unit propagation.
fn tautology(p: Assertion) -> Result {
    let mut refutation = Refutation::new(p)?;
    let mut pending = vec![p];
    while let Some(q) = pending.pop() {
        refutation.define(q)?;
        pending.extend(
            q.split().filter(|(c, _)| c.is_boolean()).into_iter().flat_map(|(_, parts)| parts),
        );
    }
    let (mut known, mut hints): (Vec<Literal>, _) = (Vec::new(), Vec::new());
    loop {
        let open = |clause: &[Literal]| {
            clause.iter().copied().filter(|l| !known.contains(&!*l)).collect::<Vec<_>>()
        };
        let is_new = |open: &[Literal]| open.iter().all(|l| *l == open[0] && !known.contains(l));
        let next =
            refutation.clauses().iter().map(|c| open(c)).enumerate().find(|(_, open)| is_new(open));
        let (id, open) = next.ok_or(Error::Shape("a tautology"))?;
        hints.push(id);
        let Some(unit) = open.first() else { break };
        known.push(*unit);
    }
    let empty = refutation.propagate(&[], &hints)?;
    refutation.finish(empty)
}

fn equivalence(random: &mut Random) -> Result {
    match random.below(3) {
        0 => Theorem::star_emp(random.assertion(1)),
        1 => Theorem::wand_cell(random.term(), random.term(), random.atom()),
        _ => Theorem::star_cell(random.term(), random.contents(), random.atom()),
    }
}

/// An implication whose converse is usually false.
fn implication(random: &mut Random) -> Result {
    let (p, q) = (random.assertion(1), random.atom());
    match random.below(4) {
        0 => tautology(Assertion::and([p, q]).implies(p)),
        1 => tautology(p.implies(Assertion::or([p, q]))),
        2 => Theorem::instance(Assertion::exists(random.variable(), p), random.term()),
        _ => Theorem::instance(Assertion::forall(random.variable(), p), random.term()),
    }
}

fn theorem(random: &mut Random) -> Result {
    if random.one_in(3) { equivalence(random) } else { implication(random) }
}

/// One side of a theorem.
fn side(random: &mut Random, theorem: &Theorem) -> Assertion {
    random.pick(&theorem.statement().split().unwrap().1)
}

#[test]
fn symmetric_and_forward() {
    assert_sound(|random, _| theorem(random)?.symmetric());
    assert_sound(|random, _| theorem(random)?.forward());
}

#[test]
fn then() {
    assert_sound(|random, _| {
        let first = theorem(random)?;
        let middle = side(random, &first);
        first.then(&match random.below(2) {
            0 => tautology(middle.implies(Assertion::or([middle, random.atom()])))?,
            _ => Theorem::star_emp(middle)?.symmetric()?,
        })
    });
}

#[test]
fn modus_ponens() {
    assert_sound(|random, _| {
        let premise = theorem(random)?;
        let p = if random.one_in(3) { random.atom() } else { premise.statement() };
        match random.below(3) {
            0 => tautology(p.implies(Assertion::or([p, random.atom()])))?,
            1 => tautology(Assertion::and([p, random.atom()]).implies(p))?,
            _ => Theorem::star_emp(p)?.symmetric()?,
        }
        .modus_ponens(&premise)
    });
}

#[test]
fn congruence_and_monotonicity() {
    let sound = |rule: fn(Connective, &[Theorem]) -> Result, usual: fn(&mut Random) -> Result| {
        assert_sound(|random, _| {
            let (connective, parts) = random.connective();
            let premise = |_| if random.one_in(4) { theorem(random) } else { usual(random) };
            rule(connective, &(0..parts).map(premise).collect::<Result<Vec<_>>>()?)
        });
    };
    sound(Theorem::congruence, equivalence);
    sound(Theorem::monotone, implication);
}

#[test]
fn substitute() {
    assert_sound(|random, _| {
        let (x, sort) = (random.any_variable(), random.any_variable().sort());
        theorem(random)?
            .substitute(&[(x, random.term_of(sort, 1)), (random.variable(), random.term())])
    });
}

#[test]
fn quantifiers() {
    assert_sound(|random, _| theorem(random)?.forall_intro(random.variable()));
    assert_sound(|random, _| theorem(random)?.exists_elim(random.variable()));
}

#[test]
fn named_heaps() {
    assert_sound(|random, _| {
        random.name_heaps();
        theorem(random)?.at(random.term_of(Sort::Heap, 1))?.any_heap()
    });
    assert_sound(|random, _| {
        random.name_heaps();
        theorem(random)?.at(random.term_of(Sort::Heap, 1))
    });
}

#[test]
fn instantiate() {
    assert_sound(|random, scope| {
        let r = scope.predicate("p").unwrap();
        random.predicates = vec![r, r, r, scope.predicate("over").unwrap()];
        let call = Assertion::call(r, [random.term()]);
        let general = match random.below(4) {
            0 => {
                Theorem::unfold(Assertion::call(scope.predicate("over").unwrap(), [random.term()]))?
            }
            1 => Theorem::execute(random.instruction(), call)?,
            2 => Theorem::frame(random.instruction(), random.atom(), call)?,
            _ => Theorem::instance(Assertion::forall(random.variable(), call), random.term())?,
        };
        general.instantiate(&[(
            r,
            Lambda { params: vec![random.variable()], body: random.assertion(1) },
        )])
    });
}

#[test]
fn invariant() {
    assert_sound(|random, _| {
        // An assignment keeps whatever does not mention its variable.
        let (x, i) = (random.variable(), random.assertion(1));
        let body = Program::of(Command::Assign(x, x.term().offset(1)));
        let guard = random.comparison();
        let kept = Theorem::execute(body, i)?.symmetric()?;
        let premise = tautology(Assertion::and([i, guard]).implies(i))?.then(&kept)?;
        let other = |random: &mut Random, p| if random.one_in(5) { random.guard() } else { p };
        let repetition = Program::of(Command::While(
            other(random, guard),
            Annotation::invariant(Some(random.atom())),
            body,
        ));
        premise.invariant(repetition, other(random, i))
    });
}

#[test]
fn heap_induction() {
    assert_sound(|random, _| {
        let known = theorem(random)?;
        let p = known.statement();
        let hypothesis = !Assertion::star([!Assertion::emp(), !p]);
        let step = tautology(p.implies(hypothesis.implies(p)))?;
        step.modus_ponens(&known)?.heap_induction()
    });
}

#[test]
fn fixed_point_induction() {
    assert_sound(|random, scope| {
        let reach = scope.predicate("reach").unwrap();
        let Form::Or(cases) = reach.body().unwrap().form() else { unreachable!() };
        // Each step holds if the claim is true, or covers the body's cases.
        let params = reach.params().to_vec();
        let claim = match random.below(3) {
            0 => Assertion::or([random.atom(), Assertion::truth(true)]),
            1 => Assertion::or([cases[0], !cases[0], random.atom()]),
            _ => random.guard(),
        };
        let claims = [Lambda { params, body: claim }];
        let steps = Theorem::induction_steps(reach, &claims)?;
        let steps = steps.into_iter().map(tautology).collect::<Result<Vec<_>>>()?;
        Ok(Theorem::induction(reach, &claims, &steps)?.remove(0))
    });
}

#[test]
fn every_rule_keeps_the_assumptions_of_its_premises() {
    let scope = vocabulary();
    let read = |text| assertion_in(&scope, text);
    let assume = |text| Theorem::assume(read(text)).unwrap();
    let (arrow, same, fact) = (assume("emp -> false"), assume("false <-> emp"), assume("emp"));
    let (x, h) = (Var::int("x"), Var::new("h", Sort::Heap).term());
    let (p, reach) = (scope.predicate("p").unwrap(), scope.predicate("reach").unwrap());
    let claims = [Lambda { params: reach.params().to_vec(), body: read("false") }];
    let step = Theorem::assume(Theorem::induction_steps(reach, &claims).unwrap()[0]).unwrap();
    let (kept, smaller) = (assume("emp && true -> [skip]emp"), assume("!(!emp * !false) -> false"));
    let mut refutation = Refutation::new(read("emp")).unwrap();
    let premise = refutation.premise(&fact).unwrap();
    let empty = refutation.propagate(&[], &[0, premise]).unwrap();
    for (result, premises) in [
        (same.symmetric(), vec![&same]),
        (same.forward(), vec![&same]),
        (arrow.then(&same), vec![&arrow, &same]),
        (arrow.modus_ponens(&fact), vec![&arrow, &fact]),
        (Theorem::congruence(Connective::Star, &[same.clone(), same.clone()]), vec![&same]),
        (
            Theorem::monotone(Connective::Or, &[arrow.clone(), smaller.clone()]),
            vec![&arrow, &smaller],
        ),
        (fact.substitute(&[]), vec![&fact]),
        (arrow.forall_intro(x), vec![&arrow]),
        (arrow.exists_elim(x), vec![&arrow]),
        (fact.at(h).unwrap().any_heap(), vec![&fact]),
        (fact.instantiate(&[(p, p.as_lambda())]), vec![&fact]),
        (kept.invariant(program("while true do skip od"), read("emp")), vec![&kept]),
        (smaller.heap_induction(), vec![&smaller]),
        (
            Theorem::induction(reach, &claims, std::slice::from_ref(&step))
                .map(|mut all| all.remove(0)),
            vec![&step],
        ),
        (refutation.finish(empty), vec![&fact]),
    ] {
        let result = result.unwrap();
        let mut expected: Vec<Assertion> =
            premises.iter().map(|premise| premise.statement()).collect();
        expected.sort();
        assert_eq!(result.assumptions(), expected, "{result:?}");
        assert!(!result.proves(result.statement()));
    }
}

#[test]
fn discharging_trades_one_assumption_for_those_of_the_lemma() {
    let (emp, truth) = (Assertion::emp(), Assertion::truth(true));
    let assume = |p| Theorem::assume(p).unwrap();
    let user = assume(truth.implies(emp)).modus_ponens(&assume(truth)).unwrap();
    let proved = tautology(truth).unwrap();
    assert!(proved.proves(truth) && !proved.proves(emp));
    assert_eq!(user.discharge(&proved).unwrap().assumptions(), [truth.implies(emp)]);
    assert!(assume(truth).discharge(&proved).unwrap().proves(truth));
    // Neither a circle nor an unrelated lemma removes anything.
    assert_eq!(assume(emp).discharge(&assume(emp)).unwrap().assumptions(), [emp]);
    assert_eq!(assume(emp).discharge(&proved).unwrap().assumptions(), [emp]);
    assert_eq!(assume(emp).discharge(&user).unwrap().assumptions(), user.assumptions());
}
