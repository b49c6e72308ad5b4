//! Strongest postconditions of single instructions: the paper's Figure 3, and its appendix.

use super::measure::charge_for;
use super::{Calculus, counts_cells, push};
use crate::budget::Budget;
use crate::calculus::{
    assignment, laws, lookup, record, standard_allocation, triple, triple_parts, weaken_post,
};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Program, Term, Var};
use crate::rules::{
    Failure, Proved, all_of, and_then, backward, by_witness, curry, identity, reflexive,
    right_side, same_term, taut, under,
};

/// What must hold for an instruction not to fault.
pub fn safety(instruction: Program) -> Option<Assertion> {
    match *instruction.command() {
        Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => {
            Some(Assertion::has(e, None))
        }
        _ => None,
    }
}

/// `⊢ {p && safety} S {q}` for the strongest `q`. Without a [`safety`] condition it is `{p} S {q}`.
pub fn strongest(
    p: Assertion,
    instruction: Program,
    calculus: Calculus,
    budget: &Budget,
) -> Proved {
    budget.spend(30)?;
    charge_for(instruction, p, budget)?;
    let standard = calculus == Calculus::Standard;
    let theorem = match *instruction.command() {
        Command::Skip | Command::Assert(_) => backward(&Theorem::execute(instruction, p)?)?,
        Command::Assume(b) => {
            let q = all_of([p, b]);
            taut(triple(p, instruction, q), &[&Theorem::execute(instruction, q)?])?
        }
        Command::Assign(x, e) => assign(p, x, e)?,
        Command::Lookup(x, e) => look_up(p, instruction, x, e, standard)?,
        Command::Cons(x, ref values) => allocate(p, instruction, x, values, standard)?,
        Command::Mutate(x, e) if standard => laws::SP_STANDARD_MUTATION.at(&[x, e], &[p])?,
        Command::Mutate(x, e) => laws::SP_MUTATION.at(&[x, e], &[p])?,
        Command::Dispose(x) if standard => laws::SP_STANDARD_DISPOSAL.at(&[x], &[p])?,
        Command::Dispose(x) => laws::SP_DISPOSAL.at(&[x], &[p])?,
        Command::Update(x, e) => laws::SP_UPDATE.at(&[x, e], &[p])?,
        Command::Clear(x) => laws::SP_CLEAR.at(&[x], &[p])?,
        Command::Seq(_)
        | Command::If(..)
        | Command::While(..)
        | Command::Alloc(..)
        | Command::Free(..)
        | Command::Call(_) => return Err(Failure::Stuck(p)),
    };
    if calculus != Calculus::Dynamic {
        return Ok(theorem);
    }
    Ok(weaken_post(&theorem, &push_all(triple_parts(&theorem)?.2, budget)?)?)
}

/// Pushes in the updates and clears that stand under logical connectives only. A clear in front of
/// cells stays, since next to `x ~> v` it reads as `x |-> v * ...`, which `simp` restores.
fn push_all(p: Assertion, budget: &Budget) -> Proved {
    let logical = |connective: Connective| connective.is_boolean() || connective.bound().is_some();
    budget.spend(1)?;
    match p.split().filter(|_| p.has_modality()) {
        Some((Connective::Modal(program), parts))
            if matches!(program.command(), Command::Update(..) | Command::Clear(_))
                && !counts_cells(parts[0]) =>
        {
            let inner = push_all(parts[0], budget)?;
            let outer = push(program, right_side(&inner)?, budget)?;
            Ok(under(Connective::Modal(program), &inner)?.then(&outer)?)
        }
        Some((connective, parts)) if logical(connective) => {
            let parts = parts.into_iter().map(|part| push_all(part, budget));
            Ok(Theorem::congruence(connective, &parts.collect::<Proved<Vec<_>>>()?)?)
        }
        _ => Ok(reflexive(p)?),
    }
}

/// The value that `x` had before an instruction, if anything needs it.
struct Old {
    x: Var,
    name: Option<Var>,
}

impl Old {
    fn new(x: Var, p: Assertion, instruction: Program) -> Self {
        let needed = p.mentions(x) || instruction.reads().contains(x);
        Self { x, name: needed.then(|| x.fresh(|y| p.mentions(y) || instruction.mentions(y))) }
    }

    fn term(&self, e: Term) -> Term {
        self.name.map_or(e, |y| e.subst(self.x, y.term()))
    }

    fn assertion(&self, p: Assertion) -> Assertion {
        self.name.map_or(p, |y| p.subst(self.x, y.term()))
    }

    fn hide(&self, q: Assertion) -> Assertion {
        self.name.map_or(q, |y| Assertion::exists(y, q))
    }

    fn under(&self, link: &Theorem) -> Result {
        self.name.map_or(Ok(link.clone()), |y| under(Connective::Exists(y), link))
    }

    /// `⊢ given -> q`, where `q` is `given` with the value of `x` hidden.
    fn reveal(&self, given: Assertion, q: Assertion) -> Result {
        let link =
            if self.name.is_some() { Theorem::instance(q, self.x.term())? } else { identity(q)? };
        Theorem::rearrange(given, link.implication()?.0)?.then(&link)
    }
}

fn assign(p: Assertion, x: Var, e: Term) -> Result {
    let instruction = Program::of(Command::Assign(x, e));
    let old = Old::new(x, p, instruction);
    let q = old.hide(all_of([old.assertion(p), Assertion::equal(x.term(), old.term(e))]));
    let axiom = assignment(x, e, q)?;
    let known = old.reveal(all_of([p, Assertion::equal(e, e)]), axiom.implication()?.0)?;
    taut(triple(p, instruction, q), &[&known.then(&axiom)?, &same_term(e)?])
}

fn look_up(p: Assertion, instruction: Program, x: Var, e: Term, standard: bool) -> Result {
    let old = Old::new(x, p, instruction);
    let body = all_of([old.assertion(p), Assertion::has(old.term(e), x.term())]);
    let q = old.hide(body);
    let v = Var::int("v").fresh(|v| q.mentions(v) || p.mentions(v) || instruction.mentions(v));
    let allocated = Theorem::abbreviation(Assertion::has(e, None))?;
    let premises = [
        &allocated,
        &lookup(x, e, v.term(), q)?,
        &old.reveal(all_of([p, Assertion::has(e, v.term())]), q.subst(x, v.term()))?,
    ];
    let goal = triple(Assertion::and([p, Assertion::has(e, None)]), instruction, q);
    let theorem = by_witness(goal, allocated.sides()?.1, v, &premises)?;
    if !standard {
        return Ok(theorem);
    }
    let law = laws::SP_STANDARD_LOOKUP.at(&[old.term(e), x.term()], &[old.assertion(p)])?;
    weaken_post(&theorem, &old.under(&taut(body.implies(right_side(&law)?), &[&law])?)?)
}

fn allocate(p: Assertion, instruction: Program, x: Var, values: &[Term], standard: bool) -> Result {
    let old = Old::new(x, p, instruction);
    let stored: Vec<Term> = values.iter().map(|v| old.term(*v)).collect();
    let q = old.hide(Assertion::star([record(x.term(), &stored), old.assertion(p)]));
    let meaning = standard_allocation(x, values, q)?;
    let renamed = right_side(&meaning)?.rename_bound(|y| y == x || p.mentions(y));
    let meaning = and_then(&meaning, |all| Theorem::rearrange(all, renamed))?;
    let shape = || Error::Shape("the standard form of allocation");
    let Form::Forall(y, wand) = *renamed.form() else { return Err(shape()) };
    let Form::Wand(cells, after) = *wand.form() else { return Err(shape()) };
    let assigned = match *after.form() {
        Form::Modal(assign, post) => Theorem::execute(assign, post)?,
        _ => reflexive(after)?,
    };
    let extended = old.reveal(Assertion::star([p, cells]), right_side(&assigned)?)?;
    let curried = curry(&extended.then(&assigned.symmetric()?)?, p, cells)?;
    let theorem = curried.forall_intro(y)?.then(&meaning.symmetric()?)?;
    if standard {
        return Ok(theorem);
    }
    let mut link = reflexive(old.assertion(p))?;
    for (index, v) in stored.iter().enumerate().rev() {
        let address = x.term().offset(index);
        let cell = Theorem::star_cell(address, Some(*v), link.sides()?.0)?;
        let cleared = under(Connective::Modal(Program::of(Command::Clear(address))), &link)?;
        let post = Assertion::and([right_side(&cleared)?, Assertion::has(address, *v)]);
        link = taut(cell.sides()?.0.iff(post), &[&cell, &cleared])?;
    }
    weaken_post(&theorem, &old.under(&link)?)
}
