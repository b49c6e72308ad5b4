//! How what is known of a heap passes to its parts when a predicate is unfolded.

use super::atom::Mark;
use super::normal::{body_at, is_macro};
use super::pieces::reorder;
use crate::calculus::laws::{self, Law};
use crate::calculus::push_into_star;
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Connective, Form, Term, Var};
use crate::rules::{forget_value, framed, only_cell_is_there, star_cases, taut, weaken};

static CELL_IS_SOMETHING: Law = Law::new("x", "x |-> _ -> !emp");

pub fn marked(core: Assertion, marks: &[Mark]) -> Assertion {
    Assertion::and([core].into_iter().chain(marks.iter().map(|mark| mark.formula())))
}

/// What `core && marks` implies with the marks one level down. An atom keeps its marks.
pub fn pushed(core: Assertion, marks: &[Mark]) -> Option<Assertion> {
    let outside = || marks.iter().filter_map(|mark| mark.address());
    Some(match *renamed(core, marks).form() {
        _ if marks.is_empty() => return None,
        Form::Emp => core,
        Form::PointsTo(a, _) => {
            Assertion::and(outside().map(|b| !Assertion::equal(a, b)).chain([core]))
        }
        Form::Or(ref parts) => Assertion::or(parts.iter().map(|part| marked(*part, marks))),
        Form::Exists(x, body) => Assertion::exists(x, marked(body, marks)),
        Form::Star(ref parts) => {
            Assertion::star((0..parts.len()).map(|i| marked(parts[i], &inherited(parts, i, marks))))
        }
        _ => return None,
    })
}

fn renamed(core: Assertion, marks: &[Mark]) -> Assertion {
    let taken = |x: Var| marks.iter().any(|mark| mark.address().is_some_and(|a| a.mentions(x)));
    if matches!(core.form(), Form::Exists(x, _) if taken(*x)) {
        core.rename_bound(taken)
    } else {
        core
    }
}

/// The marks of one part of a `*`. Beside a cell it is a proper part, so a claim holds of it.
fn inherited(parts: &[Assertion], index: usize, marks: &[Mark]) -> Vec<Mark> {
    let proper = || parts.iter().enumerate().any(|(i, part)| i != index && has_cell(*part));
    let inherit = |mark: &Mark| match *mark {
        Mark::Outside(_) => Some(*mark),
        _ if !parts[index].has_call() => None,
        Mark::Below(claim) if proper() => Some(Mark::Holds(claim)),
        Mark::Below(_) | Mark::Holds(_) => Some(*mark),
    };
    marks.iter().filter_map(inherit).collect()
}

/// `⊢ core && marks -> pushed(core, marks)`.
pub fn push(core: Assertion, marks: &[Mark]) -> Result {
    let result = pushed(core, marks).ok_or(Error::Shape("marks beside a compound assertion"))?;
    let mut steps = Vec::new();
    match *renamed(core, marks).form() {
        Form::PointsTo(a, v) => {
            steps.push(allocates(a, v)?);
            for b in marks.iter().filter_map(|mark| mark.address()) {
                steps.push(same_address(a, b)?);
            }
        }
        Form::Exists(x, body) => {
            let goal = marked(Assertion::truth(true), marks).implies(result);
            let inside = taut(body.implies(goal), &[&Theorem::instance(result, x.term())?])?;
            steps.push(reorder(core, &inside.exists_elim(x)?)?);
        }
        Form::Star(ref original) => {
            let mut parts = original.to_vec();
            for index in 0..parts.len() {
                for mark in inherited(original, index, marks) {
                    mark_part(&mut parts, index, mark, marks, &mut steps)?;
                }
            }
        }
        _ => {}
    }
    taut(marked(core, marks).implies(result), &steps.iter().collect::<Vec<_>>())
}

/// Adds `mark` to one of the parts, and the theorems that allow it to `steps`.
fn mark_part(
    parts: &mut [Assertion],
    index: usize,
    mark: Mark,
    of_whole: &[Mark],
    steps: &mut Vec<Theorem>,
) -> Result<()> {
    let others = parts.iter().enumerate().filter(|(i, _)| *i != index);
    let (part, rest) = (parts[index], Assertion::star(others.map(|(_, other)| *other)));
    steps.push(Theorem::rearrange(
        Assertion::star(parts.iter().copied()),
        Assertion::star([part, rest]),
    )?);
    parts[index] = marked(part, &[mark]);
    let after = Assertion::star(parts.iter().copied());
    let step = if let Mark::Holds(claim) = mark {
        let top = Assertion::truth(true);
        let (failing, around) = (Assertion::star([top, !claim]), Assertion::star([rest, top]));
        let (whole, around) = match of_whole.contains(&mark) {
            true => (mark, weaken(around, top)?),
            false => (Mark::Below(claim), nonempty(around)?),
        };
        let (goal, smaller) = (whole.formula().implies(after), framed(&around, !claim)?);
        let smaller = reorder(Assertion::star([failing, rest]), &smaller)?;
        let sorted = Theorem::rearrange(Assertion::star([parts[index], rest]), after)?;
        let cases = [
            (parts[index], taut(sorted.sides()?.0.implies(goal), &[&sorted])?),
            (failing, taut(smaller.implication()?.0.implies(goal), &[&smaller])?),
        ];
        let split = weaken(part, Assertion::or([parts[index], failing]))?;
        framed(&split, rest)?.then(&star_cases(&cases, rest, goal)?)?
    } else {
        let inside = push_into_star(mark.formula(), part, rest)?;
        inside.then(&Theorem::rearrange(inside.implication()?.1, after)?)?
    };
    steps.push(step);
    Ok(())
}

/// `⊢ a |-> v -> a ~> _`.
pub fn allocates(a: Term, v: Option<Term>) -> Result {
    only_cell_is_there(a, v)?.then(&forget_value(Assertion::has(a, v))?)
}

/// `⊢ a = b -> (a ~> _ <-> b ~> _)`.
pub fn same_address(a: Term, b: Term) -> Result {
    let x = Var::int("x");
    Theorem::leibniz(Assertion::has(x.term(), None), &[(x, a, b)])
}

fn has_cell(p: Assertion) -> bool {
    match p.form() {
        Form::PointsTo(..) => true,
        Form::And(parts) | Form::Star(parts) => parts.iter().any(|part| has_cell(*part)),
        Form::Exists(_, body) => has_cell(*body),
        Form::Call(r, args) => is_macro(*r) && body_at(*r, args).is_some_and(has_cell),
        _ => false,
    }
}

/// `⊢ p -> !emp`, for a `p` that has a cell.
fn nonempty(p: Assertion) -> Result {
    let holder = |parts: &[Assertion]| {
        parts.iter().position(|part| has_cell(*part)).ok_or(Error::Shape("a cell"))
    };
    match *p.form() {
        Form::PointsTo(a, _) => forget_value(p)?.then(&CELL_IS_SOMETHING.at(&[a], &[])?),
        Form::And(ref parts) => {
            let part = parts[holder(parts)?];
            weaken(p, part)?.then(&nonempty(part)?)
        }
        Form::Star(ref parts) => {
            let mut others = parts.to_vec();
            let part = others.remove(holder(parts)?);
            let halves =
                [nonempty(part)?, weaken(Assertion::star(others), Assertion::truth(true))?];
            let grown = Theorem::monotone(Connective::Star, &halves)?;
            reorder(p, &grown.then(&laws::NONEMPTY_GROWS.at(&[], &[])?)?)
        }
        Form::Exists(x, body) => nonempty(body)?.exists_elim(x),
        _ => {
            let unfolded = Theorem::unfold(p)?;
            unfolded.then(&nonempty(unfolded.sides()?.1)?)
        }
    }
}
