//! Facts that the search needs and the kernel leaves to induction. Each is proved on first use, on
//! a budget of its own, so no result depends on which goal came first.

use std::sync::OnceLock;

use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Form, Op, Program, Rel, Term, Var};
use crate::rules::{Failure, Proved, body_at, generalize, identity, taut};
use crate::solver::ground::Ground;

/// The goals must not need the lemma that is being proved.
fn prove(goal: Assertion) -> Proved {
    super::prove(goal, &[], &Budget::of(100_000))
}

/// `⊢ exists a. a !~> _`. Unlike the bound that it comes from, it needs no arithmetic to use.
pub fn free_address() -> Option<&'static Theorem> {
    static LEMMA: OnceLock<Option<Theorem>> = OnceLock::new();
    let a = Var::int("a");
    LEMMA.get_or_init(|| prove(Assertion::exists(a, !Assertion::has(a.term(), None))).ok()).as_ref()
}

/// `⊢ exists n. forall a. a ~> _ -> n < a`.
pub fn lower_bound() -> Option<&'static Theorem> {
    static LEMMA: OnceLock<Option<Theorem>> = OnceLock::new();
    LEMMA.get_or_init(|| bound_by_induction().ok()).as_ref()
}

/// A heap that has a cell at `b` is bounded by the lesser of `b - 1` and the bound on the rest.
fn bound_by_induction() -> Proved {
    let [n, a, b] = ["n", "a", "b"].map(Var::int);
    let (cell, emp) = (Assertion::points_to(b.term(), None), Assertion::emp());
    let above = |bound: Term| {
        let less = Assertion::compare(Rel::Lt, bound, a.term());
        Assertion::forall(a, Assertion::has(a.term(), None).implies(less))
    };
    let bounded = Assertion::exists(n, above(n.term()));
    let before = Term::app(Op::Sub, [b.term(), Term::num(1)]);
    let lesser = Term::app(Op::If(Rel::Lt), [n.term(), b.term(), n.term(), before]);

    let clear = Program::of(Command::Clear(b.term()));
    let extended = prove(Assertion::modal(clear, above(n.term())).implies(above(lesser)))?
        .then(&Theorem::instance(bounded, lesser)?)?;
    let inward = Theorem::distribute(clear, Connective::Exists(n), &[above(n.term())])?;
    let step = inward.then(&extended.exists_elim(n)?)?;
    let smaller =
        Theorem::monotone(Connective::Star, &[prove(cell.implies(!emp))?, identity(!bounded)?])?;
    let on_parts = !Assertion::star([!emp, !bounded]);
    let (split, negated) = (
        Theorem::star_cell(b.term(), None, !bounded)?,
        Theorem::distribute(clear, Connective::Not, &[bounded])?,
    );
    let allocated = Assertion::has(b.term(), None);
    let occupied =
        taut(allocated.implies(on_parts.implies(bounded)), &[&step, &smaller, &split, &negated])?;
    let empty = prove((!Assertion::exists(b, allocated)).implies(above(n.term())))?;
    let cases = [&occupied.exists_elim(b)?, &empty, &Theorem::instance(bounded, n.term())?];
    Ok(taut(on_parts.implies(bounded), &cases)?.heap_induction()?)
}

/// `⊢ a >= 0 && b >= 0 -> a * b >= 0`.
pub fn natural_product(a: Term, b: Term) -> Option<Theorem> {
    static LEMMA: OnceLock<Option<Theorem>> = OnceLock::new();
    let [x, y] = ["x", "y"].map(Var::int);
    LEMMA
        .get_or_init(|| product_by_induction(x, y).ok())
        .as_ref()?
        .substitute(&[(x, a), (y, b)])
        .ok()
}

fn product_by_induction(x: Var, y: Var) -> Proved {
    let natural = |t: Term| Assertion::compare(Rel::Ge, t, Term::num(0));
    let product = Term::app(Op::Mul, [x.term(), y.term()]);
    let claim = Assertion::and([natural(x.term()), natural(y.term())]).implies(natural(product));
    let rule = Theorem::integer_induction(x, claim, Term::num(0), Var::int("m"))?;
    let (steps, conclusion) = rule.implication()?;
    let step = body_at(steps, x.term())?;
    let Form::Implies(below, _) = *step.form() else { return Err(Failure::Stuck(step)) };
    // The ground solver alone, since the search would ask for this very lemma.
    let budget = Budget::of(100_000);
    let mut ground = Ground::new(step, &budget)?;
    ground.assert(&Theorem::instance(below, Term::app(Op::Sub, [x.term(), Term::num(1)]))?)?;
    while let Some(assignment) = ground.solve()? {
        if ground.values(&assignment)?.is_some() {
            return Err(Failure::Stuck(step));
        }
    }
    let general = rule.modus_ponens(&generalize(&ground.theorem()?, &[x])?)?;
    Ok(Theorem::instance(conclusion, x.term())?.modus_ponens(&general)?)
}
