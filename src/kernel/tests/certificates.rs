//! The certificate checker, given honest certificates, forged ones and random ones.

use super::effort;
use crate::kernel::{Combination, Error, Literal, Polynomial, Refutation, Result};
use crate::logic::tests::on_large_stack;
use crate::logic::tests::random::{RELATIONS, Random};
use crate::logic::tests::states::{truth, vocabulary};
use crate::logic::{Assertion, Form, Int, Op, Rel, Sort, Term, Var};
use crate::syntax::Scope;
use crate::syntax::testing::{assertion, assertion_in, show, term, term_in};

fn disjunction(clause: &[Literal]) -> Assertion {
    Assertion::or(clause.iter().map(|l| if l.is_positive() { l.atom() } else { !l.atom() }))
}

/// The disjuncts of `p`.
fn clause(p: Assertion) -> Vec<Literal> {
    let parts = if let Form::Or(parts) = p.form() { parts.to_vec() } else { vec![p] };
    parts.into_iter().map(Literal::from).collect()
}

fn blank() -> Refutation {
    Refutation::new(Assertion::truth(false)).unwrap()
}

/// Each clause that `attempt` gets accepted must hold in every state that is tried.
fn assert_valid_clauses(attempt: impl Fn(&mut Random, &Scope) -> Result<Assertion> + Sync) {
    on_large_stack(|| {
        let (scope, mut accepted) = (vocabulary(), 0);
        for seed in 0..2_000 * effort() {
            let mut random = Random::new(seed);
            let Ok(p) = attempt(&mut random, &scope) else { continue };
            accepted += 1;
            for _ in 0..12 {
                let candidate = random.candidate(&scope, p);
                assert_ne!(
                    truth(&candidate, p),
                    Some(false),
                    "seed {seed}: {} in {candidate:?}",
                    show(p)
                );
            }
        }
        assert!(accepted > 100, "only {accepted} were accepted");
    });
}

#[test]
fn every_clause_follows_from_the_denied_goal() {
    assert_valid_clauses(|random, _| {
        let atoms = ["x = 0", "y = 0", "x1 = 0", "true", "false"].map(assertion);
        let mut formulas = atoms.to_vec();
        while formulas.len() < 8 {
            let (connective, parts) = random.connective();
            let parts: Vec<Assertion> = (0..parts).map(|_| random.pick(&formulas)).collect();
            formulas.extend(connective.apply(&parts).filter(|_| connective.is_boolean()));
        }
        let goal = formulas[7];
        let mut refutation = Refutation::new(goal)?;
        for p in &formulas {
            refutation.define(*p)?;
        }
        for _ in 0..30 {
            let literal = |_| {
                Literal::from(if random.one_in(2) {
                    random.pick(&formulas)
                } else {
                    !random.pick(&formulas)
                })
            };
            let clause: Vec<Literal> = (0..2).map(literal).collect();
            let hints: Vec<usize> =
                (0..3).map(|_| random.below(refutation.clauses().len())).collect();
            refutation.propagate(&clause[random.below(3)..], &hints).ok();
        }
        Ok((!goal).implies(Assertion::and(refutation.clauses().iter().map(|c| disjunction(c)))))
    });
}

#[test]
fn a_definition_is_exactly_the_truth_table() {
    let (a, b) = (assertion("x = 0"), assertion("y = 0"));
    // The rows are for neither, `a` alone, `b` alone, and both.
    for (text, table) in [
        ("true", [true; 4]),
        ("false", [false; 4]),
        ("x = 0 && y = 0", [false, false, false, true]),
        ("x = 0 || y = 0", [false, true, true, true]),
        ("x = 0 -> y = 0", [true, false, true, true]),
        ("x = 0 <-> y = 0", [true, false, false, true]),
    ] {
        let mut refutation = blank();
        let added = refutation.define(assertion(text)).unwrap();
        for (row, whole) in (0..4).flat_map(|row| [(row, false), (row, true)]) {
            let value = |atom| {
                if atom == a {
                    row % 2 == 1
                } else if atom == b {
                    row >= 2
                } else {
                    whole
                }
            };
            let holds = |l: &Literal| value(l.atom()) == l.is_positive();
            let allowed = refutation.clauses()[added.clone()].iter().all(|c| c.iter().any(holds));
            assert_eq!(allowed, whole == table[row], "{text}, row {row}");
        }
    }
}

#[test]
fn propagation_needs_units_and_a_conflict() {
    let start = |goal| {
        let mut refutation = Refutation::new(assertion(goal)).unwrap();
        assert_eq!(refutation.define(assertion(goal)), Ok(1..4));
        refutation
    };
    let mut refutation = start("emp -> emp");
    let empty = refutation.propagate(&[], &[0, 1, 2]).unwrap();
    assert!(refutation.finish(empty).unwrap().proves(assertion("emp -> emp")));
    for hints in [&[][..], &[0], &[0, 1, 2], &[0, 1, 2, 3], &[1, 0, 2], &[3, 0], &[0, 9]] {
        let result = start("emp -> x = 0").propagate(&[], hints);
        assert!(matches!(result, Err(Error::Certificate(_))), "{hints:?}");
    }
    assert!([0, 3, 9].into_iter().all(|id| start("emp -> emp").finish(id).is_err()));
    // What one step supposed is forgotten by the next.
    let mut refutation = start("emp -> x = 0");
    assert!(refutation.propagate(&clause(assertion("!(emp -> x = 0)")), &[0]).is_ok());
    assert!(refutation.propagate(&[], &[0]).is_err());
    let ill = Assertion::has(Term::app(Op::Empty, []), None);
    assert_eq!(Refutation::new(ill).unwrap_err(), Error::Malformed);
    assert_eq!(blank().define(ill.implies(ill)), Err(Error::Malformed));
    assert_eq!(blank().define(assertion("emp * emp")), Ok(1..1));
}

#[test]
fn a_witness_is_new_and_of_the_right_sort() {
    let scope = vocabulary();
    let mut refutation = Refutation::new(assertion("g = 0")).unwrap();
    let mut witness = |text, w| {
        let id = refutation.witness(assertion(text), w)?;
        Ok(show(disjunction(&refutation.clauses()[id])))
    };
    let [g, u, v, w, y] = ["g", "u", "v", "w", "y"].map(Var::int);
    assert_eq!(witness("exists x. x = 1", g), Err(Error::NotFresh(g)));
    assert_eq!(witness("exists x. x > y", y), Err(Error::NotFresh(y)));
    assert_eq!(witness("exists x. x > y", w).unwrap(), "!(exists x. x > y) || w > y");
    assert_eq!(witness("exists x. x = 1", w), Err(Error::NotFresh(w)));
    // `w` was chosen given `y`, so `y` cannot now be chosen given `w`.
    assert_eq!(witness("exists x. x > w", y), Err(Error::NotFresh(y)));
    assert_eq!(witness("forall x. x > w", v).unwrap(), "(forall x. x > w) || !(v > w)");
    let bit = Var::new("b", Sort::Data(scope.data("bit").unwrap()));
    assert!(matches!(witness("exists x. x = 2", bit), Err(Error::Shape(_))));
    assert!(matches!(witness("u = 1", u), Err(Error::Shape(_))));
}

fn arithmetic(text: &str, steps: &[&[(usize, i32)]]) -> bool {
    let combination =
        |step: &&[(usize, i32)]| step.iter().map(|(row, n)| (*row, Int::from(*n))).collect();
    let steps: Vec<Combination> = steps.iter().map(combination).collect();
    blank().arithmetic(&clause(assertion(text)), &steps).is_ok()
}

#[test]
fn arithmetic_accepts_combinations_and_cuts() {
    for text in [
        "0 = 0",
        "0 != 1",
        "0 < 1",
        "0 <= 0",
        "2 * x != 2 * y + 1",
        "(x + 1) * (x - 1) = x * x - 1",
        "x * y = -(-y * x)",
    ] {
        assert!(arithmetic(text, &[]), "{text}");
    }
    assert!(arithmetic("x < y || y <= x", &[&[(0, 1), (1, 1)]]));
    assert!(arithmetic("x > y || y >= x", &[&[(0, 1), (1, 1)]]));
    assert!(arithmetic("x != y || x != y + 1", &[&[(0, -1), (1, 1)]]));
    assert!(arithmetic("2 * x < 1 || 2 * x > 1", &[&[(0, 1), (1, 1)]]));
    assert!(arithmetic(
        "x + y < 1 || x < y || x > 0",
        &[&[(0, 1), (1, 1)], &[(3, 1), (2, 1), (1, 0)]]
    ));
}

#[test]
fn arithmetic_refuses_forgeries() {
    for text in [
        "0 != 0",
        "0 = 1",
        "0 < 0",
        "1 <= 0",
        "2 * x = 1",
        "2 * x != 2",
        "2 * x != 4",
        "x != 0",
        "2 * x < 1",
        "x / 2 * 2 = x",
        "emp",
    ] {
        assert!(!arithmetic(text, &[]), "{text}");
    }
    assert!(!arithmetic("x < y || y < x", &[&[(0, 1), (1, 1)]]));
    assert!(!arithmetic("x < 0 || x < 1", &[&[(0, -1), (1, 1)]]));
    assert!(!arithmetic("x = 0 || x != 1", &[&[(0, 1), (1, -1)]]));
    assert!(!arithmetic("x = 0 || x < 1", &[&[(0, -1), (1, 1)], &[(2, 1)]]));
    assert!(!arithmetic("x < 0 || x != 1", &[&[(0, 1), (1, -1)]]));
    assert!(!arithmetic("x < 0", &[&[(1, 1)]]) && !arithmetic("x < 0", &[&[]]));
    let heap = Var::new("h", Sort::Heap).term();
    assert_eq!(Polynomial::of(Term::app(Op::Sub, [heap, heap])).monomials().count(), 1);
    assert_eq!(Polynomial::of_literal(Assertion::equal(heap, heap).into()), None);
}

#[test]
fn products_too_large_to_expand_stay_whole() {
    let sum =
        |name: &str, n| term(&(0..n).map(|i| format!("{name}{i}")).collect::<Vec<_>>().join(" + "));
    let size = |a, b| Polynomial::of(Term::app(Op::Mul, [a, b])).monomials().count();
    assert_eq!(size(sum("x", 16), sum("y", 16)), 256);
    assert_eq!(size(sum("x", 16), sum("y", 17)), 1);
    assert_eq!(size(term("2"), sum("y", 300)), 300);
    let power = |squarings| (0..squarings).fold(term("x"), |t, _| Term::app(Op::Mul, [t, t]));
    let degree = |t| Polynomial::of(t).monomials().next().unwrap().0.len();
    assert_eq!([degree(power(8)), degree(power(9))], [256, 1]);
    let numeral = |squarings| (0..squarings).fold(term("2"), |t, _| Term::app(Op::Mul, [t, t]));
    let opaque = |t| Polynomial::of(t).monomials().count();
    assert_eq!([opaque(numeral(15)), opaque(numeral(16))], [0, 1]);
}

#[test]
fn accepted_arithmetic_is_valid() {
    assert_valid_clauses(|random, _| {
        random.operators.extend([Op::Mul, Op::Neg]);
        let times = |n: i32, t| Term::app(Op::Mul, [Term::num(n), t]);
        // The last literal is near a combination of the others, so many attempts are near misses.
        let (mut literals, mut step, mut sum) = (Vec::new(), Vec::new(), Term::num(0));
        for row in 0..3 {
            let factor =
                if row == 2 { random.pick(&[1, -1]) } else { random.pick(&[-1, 0, 1, 1, 2]) };
            let left = if row == 2 { sum } else { random.term() };
            sum = Term::app(Op::Add, [sum, times(factor, left)]);
            let (left, right) =
                (times(random.pick(&[1, 1, 2, -1]), left), Term::num(random.below(3)));
            let literal = Literal::from(Assertion::compare(random.pick(&RELATIONS), left, right));
            literals.push(if random.one_in(2) { literal } else { !literal });
            step.push((row, Int::from(factor)));
        }
        blank().arithmetic(&literals, &[step])?;
        Ok(disjunction(&literals))
    });
}

#[test]
fn congruence_accepts_only_the_laws_of_equality() {
    let scope = vocabulary();
    let check = |text, steps: &[(&str, &str)]| {
        let steps: Vec<_> =
            steps.iter().map(|(a, b)| (term_in(&scope, a), term_in(&scope, b))).collect();
        blank().congruence(&clause(assertion_in(&scope, text)), &steps).is_ok()
    };
    let (images, lists) = ([("f(x)", "f(y)")], [("x :: xs", "y :: ys")]);
    assert!(check("x != y || z != y || x = z", &[]));
    assert!(check("x != y || f(x) = f(y)", &images));
    assert!(check("x :: xs != y :: ys || x = y", &lists));
    assert!(check("x != 1 || x != 2", &[]) && check("b != On || b != Off", &[]));
    assert!(check("x != y || !p(x) || p(y)", &[]) && check("x != y || x !~> z || y ~> z", &[]));
    for text in [
        "x = y",
        "x != y",
        "x != y || x = z",
        "!(x <= y) || x = y",
        "x != 1 || y != 2",
        "x != 1 || 1 != x",
    ] {
        assert!(!check(text, &[]), "{text}");
    }
    for text in [
        "b != On || c != Off",
        "xs != x :: ys || xs != y :: ys",
        "!p(x) || p(y)",
        "x != y || p(x) || p(y)",
    ] {
        assert!(!check(text, &[]), "{text}");
    }
    assert!(!check("x != y || !(exists z. x < z) || (exists z. z < z)", &[]));
    assert!(!check("f(x) = f(y)", &images) && !check("f(x) != f(y) || x = y", &images));
    assert!(!check("x = y || length(xs) < length(ys)", &lists));
    assert!(!check("x + y = x - y", &[("x + y", "x - y")]) && !check("x = y", &[("x", "y")]));
    assert!(!check("x + y = x + z", &[("x + y", "x + z")]));
    // Values of two types, or a value and a numeral, may be one integer.
    let differ = |a, b| [Literal::from(!Assertion::equal(term_in(&scope, a), term_in(&scope, b)))];
    assert!(blank().congruence(&differ("On", "Nil"), &[]).is_err());
    assert!(blank().congruence(&differ("On", "0"), &[]).is_err());
    // An ill-formed application could otherwise link two others.
    let (sum, other, stump) = (term("x + y"), term("x + z"), Term::app(Op::Add, [term("x")]));
    let forged = [Literal::from(Assertion::equal(sum, other))];
    for steps in [[(sum, stump), (other, stump)], [(stump, sum), (stump, other)]] {
        assert!(blank().congruence(&forged, &steps).is_err());
    }
    let [h, k] = ["h", "k"].map(|name| Var::new(name, Sort::Heap).term());
    let cell = assertion("x ~> y");
    let moved = [!Assertion::at(h, cell), Assertion::at(k, cell), !Assertion::equal(h, k)]
        .map(Literal::from);
    assert!(
        blank().congruence(&moved, &[]).is_ok() && blank().congruence(&moved[..2], &[]).is_err()
    );
}

#[test]
fn accepted_congruence_is_valid() {
    assert_valid_clauses(|random, scope| {
        let f = scope.function("f").unwrap();
        let plain = ["x", "y", "0", "1"].map(term);
        let mut terms = plain.to_vec();
        terms.extend(plain.map(|t| f.apply([t])));
        let mut literal = |_| {
            let (a, b) = (random.pick(&terms), random.pick(&terms));
            let atom = match random.below(6) {
                0 => Assertion::call(scope.predicate("p").unwrap(), [a]),
                1 => Assertion::compare(Rel::Lt, a, b),
                _ => Assertion::equal(a, b),
            };
            Literal::from(if random.one_in(3) { atom } else { !atom })
        };
        let literals: Vec<Literal> = (0..4).map(&mut literal).collect();
        let step = (random.pick(&terms[4..]), random.pick(&terms[4..]));
        blank().congruence(&literals, &[step][random.below(2)..])?;
        Ok(disjunction(&literals))
    });
}
