//! Strongest postconditions of single instructions: the paper's Figure 3, and its appendix.
//!
//! Each instruction has one plain form. The calculi show it in equivalent ways.

use super::blocks::{block, written_out};
use super::measure::charge_for;
use super::{Calculus, counts_cells, push};
use crate::budget::Budget;
use crate::calculus::{
    assignment, laws, lookup, record, standard_allocation, triple, triple_parts, weaken_post,
};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Program, Rel, Term, Var};
use crate::rules::{
    Failure, Proved, all_of, and_then, backward, by_witness, conjuncts, curry, framed, identity,
    reflexive, right_side, same_term, taut, under,
};

/// What must hold for an instruction not to fault.
pub fn safety(instruction: Program) -> Option<Assertion> {
    match *instruction.command() {
        Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => {
            Some(Assertion::has(e, None))
        }
        Command::Alloc(_, n) => Some(Assertion::compare(Rel::Le, Term::num(0), n)),
        Command::Free(a, n) => Some(Assertion::star([block(a, n), Assertion::truth(true)])),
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
    Ok(Advance::new(p, instruction, calculus, budget)?.triple)
}

/// One instruction, from a precondition to its strongest postcondition.
#[derive(Clone, Debug)]
pub struct Advance {
    pub pre: Assertion,
    pub instruction: Program,
    pub post: Assertion,
    /// As [`strongest`] gives it.
    pub triple: Theorem,
    /// `⊢ plain <-> post`.
    pub(super) shown: Theorem,
}

impl Advance {
    pub fn new(
        pre: Assertion,
        instruction: Program,
        calculus: Calculus,
        budget: &Budget,
    ) -> Proved<Self> {
        budget.spend(30)?;
        charge_for(instruction, pre, budget)?;
        let theorem = plain(pre, instruction)?;
        let mut shown = restyled(pre, instruction, triple_parts(&theorem)?.2, calculus)?;
        if calculus == Calculus::Dynamic {
            shown = shown.then(&push_all(right_side(&shown)?, budget)?)?;
        }
        let (triple, post) = (weaken_post(&theorem, &shown)?, right_side(&shown)?);
        Ok(Self { pre, instruction, post, triple, shown })
    }
}

fn plain(p: Assertion, instruction: Program) -> Proved {
    Ok(match *instruction.command() {
        Command::Skip | Command::Assert(_) => backward(&Theorem::execute(instruction, p)?)?,
        Command::Assume(b) => {
            let q = all_of([p, b]);
            taut(triple(p, instruction, q), &[&Theorem::execute(instruction, q)?])?
        }
        Command::Assign(x, e) => assign(p, x, e)?,
        Command::Lookup(x, e) => look_up(p, instruction, x, e)?,
        Command::Cons(x, ref values) => {
            let old = Old::new(x, p, instruction);
            allocate(p, instruction, &old, record(x.term(), &old.terms(values)))?
        }
        Command::Alloc(x, n) => {
            let old = Old::new(x, p, instruction);
            allocate(p, instruction, &old, block(x.term(), old.term(n)))?
        }
        Command::Mutate(x, e) => laws::SP_MUTATION.at(&[x, e], &[p])?,
        Command::Dispose(x) => laws::SP_DISPOSAL.at(&[x], &[p])?,
        Command::Update(x, e) => laws::SP_UPDATE.at(&[x, e], &[p])?,
        Command::Clear(x) => laws::SP_CLEAR.at(&[x], &[p])?,
        Command::Free(a, n) => {
            let taken = laws::TAKE_OUT.at(&[], &[p, block(a, n)])?;
            taken.then(&backward(&Theorem::execute(instruction, !block(a, n).wand(!p))?)?)?
        }
        Command::Seq(_) | Command::If(..) | Command::While(..) | Command::Call(_) => {
            return Err(Failure::Stuck(p));
        }
    })
}

/// `⊢ plain <-> q`, where `q` is the calculus's own form.
fn restyled(p: Assertion, instruction: Program, plain: Assertion, calculus: Calculus) -> Result {
    match (instruction.command(), calculus == Calculus::Standard) {
        (&Command::Mutate(x, e), true) => laws::SP_STANDARD_MUTATION.at(&[x, e], &[p]),
        (&Command::Dispose(x), true) => laws::SP_STANDARD_DISPOSAL.at(&[x], &[p]),
        (&Command::Lookup(x, e), true) => {
            let old = Old::new(x, p, instruction);
            let (p, e) = (old.assertion(p), old.term(e));
            let law = laws::SP_STANDARD_LOOKUP.at(&[e, x.term()], &[p])?;
            let body = all_of([p, Assertion::has(e, x.term())]);
            old.under(&taut(body.iff(right_side(&law)?), &[&law])?)
        }
        (Command::Cons(x, values), false) => {
            let old = Old::new(*x, p, instruction);
            let mut link = reflexive(old.assertion(p))?;
            for (index, v) in old.terms(values).into_iter().enumerate().rev() {
                let address = x.term().offset(index);
                let cell = Theorem::star_cell(address, Some(v), link.sides()?.0)?;
                let cleared =
                    under(Connective::Modal(Program::of(Command::Clear(address))), &link)?;
                let post = Assertion::and([right_side(&cleared)?, Assertion::has(address, v)]);
                link = taut(cell.sides()?.0.iff(post), &[&cell, &cleared])?;
            }
            old.under(&link)
        }
        (&Command::Alloc(x, n), _) => {
            let old = Old::new(x, p, instruction);
            old.under(&framed(&written_out(x.term(), old.term(n))?, old.assertion(p))?)
        }
        _ => reflexive(plain),
    }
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

    fn terms(&self, terms: &[Term]) -> Vec<Term> {
        terms.iter().map(|e| self.term(*e)).collect()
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

fn look_up(p: Assertion, instruction: Program, x: Var, e: Term) -> Result {
    let old = Old::new(x, p, instruction);
    let q = old.hide(all_of([old.assertion(p), Assertion::has(old.term(e), x.term())]));
    let v = Var::int("v").fresh(|v| q.mentions(v) || p.mentions(v) || instruction.mentions(v));
    let allocated = Theorem::abbreviation(Assertion::has(e, None))?;
    let premises = [
        &allocated,
        &lookup(x, e, v.term(), q)?,
        &old.reveal(all_of([p, Assertion::has(e, v.term())]), q.subst(x, v.term()))?,
    ];
    let goal = triple(Assertion::and([p, Assertion::has(e, None)]), instruction, q);
    by_witness(goal, allocated.sides()?.1, v, &premises)
}

/// `⊢ [S]q <-> safety && forall y. cells -* ...` for a `cons` or an `alloc`, and that quantifier.
pub(super) fn extension(instruction: Program, q: Assertion) -> Result<(Theorem, Assertion)> {
    let meaning = match instruction.command() {
        Command::Cons(x, values) => standard_allocation(*x, values, q)?,
        _ => Theorem::execute(instruction, q)?,
    };
    let any = conjuncts(right_side(&meaning)?).pop().ok_or(Error::Shape("an allocation"))?;
    Ok((meaning, any))
}

/// `new` is the new cells, as they are written afterwards.
fn allocate(p: Assertion, instruction: Program, old: &Old, new: Assertion) -> Result {
    let q = old.hide(Assertion::star([new, old.assertion(p)]));
    let (meaning, any) = extension(instruction, q)?;
    let renamed = any.rename_bound(|y| y == old.x || p.mentions(y));
    let shape = || Error::Shape("the standard form of allocation");
    let Form::Forall(y, wand) = *renamed.form() else { return Err(shape()) };
    let Form::Wand(cells, after) = *wand.form() else { return Err(shape()) };
    let assigned = match *after.form() {
        Form::Modal(assign, post) => Theorem::execute(assign, post)?,
        _ => reflexive(after)?,
    };
    let extended = old.reveal(Assertion::star([p, cells]), right_side(&assigned)?)?;
    let curried = curry(&extended.then(&assigned.symmetric()?)?, p, cells)?.forall_intro(y)?;
    let any = and_then(&curried, |renamed| Theorem::rearrange(renamed, any))?;
    let pre = Assertion::and([p].into_iter().chain(safety(instruction)));
    taut(triple(pre, instruction, q), &[&any, &meaning])
}
