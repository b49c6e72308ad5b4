//! Hoare's rules and the small axioms. `{p} S {q}` is `p -> [S]q`.

use crate::calculus::laws;
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Program, Term, Var};
use crate::rules::{and_then, backward, by_ring, conjuncts, forget_value, framed, taut, under};

pub fn triple(p: Assertion, program: Program, q: Assertion) -> Assertion {
    p.implies(Assertion::modal(program, q))
}

/// The three parts of `⊢ {p} S {q}`.
pub fn triple_parts(theorem: &Theorem) -> Result<(Assertion, Program, Assertion)> {
    let (p, after) = theorem.implication()?;
    match *after.form() {
        Form::Modal(program, q) => Ok((p, program, q)),
        _ => Err(Error::Shape("a triple")),
    }
}

/// `⊢ {p} S {q}` and `⊢ q -> r` give `⊢ {p} S {r}`. To strengthen `p`, use [`Theorem::then`].
pub fn weaken_post(theorem: &Theorem, post: &Theorem) -> Result {
    theorem.then(&under(Connective::Modal(triple_parts(theorem)?.1), post)?)
}

/// `⊢ {p} S {r}` and `⊢ {r} T {q}` give `⊢ {p} S; T {q}`.
pub fn compose(first: &Theorem, second: &Theorem) -> Result {
    let ((_, s, _), (_, t, q)) = (triple_parts(first)?, triple_parts(second)?);
    weaken_post(first, second)?.then(&Theorem::sequence(s, t, q)?.symmetric()?)
}

/// `⊢ {p} S {q}` gives `⊢ {p * r} S {q * r}`.
pub fn frame_rule(theorem: &Theorem, r: Assertion) -> Result {
    let (_, program, q) = triple_parts(theorem)?;
    framed(theorem, r)?.then(&Theorem::frame(program, q, r)?)
}

/// `⊢ {p} S {q}` gives `⊢ {p && b} S {q && b}`, for a pure `b` that `S` leaves alone.
pub fn keep_fact(theorem: &Theorem, b: Assertion) -> Result {
    let (p, program, q) = triple_parts(theorem)?;
    let goal = triple(Assertion::and([p, b]), program, Assertion::and([q, b]));
    taut(goal, &[theorem, &Theorem::constancy(program, q, b)?])
}

/// `⊢ {p[e/x]} x := e {p}`.
pub fn assignment(x: Var, e: Term, p: Assertion) -> Result {
    backward(&Theorem::execute(Program::of(Command::Assign(x, e)), p)?)
}

/// `⊢ {e ~> v && p[v/x]} x := [e] {p}`.
pub fn lookup(x: Var, e: Term, v: Term, p: Assertion) -> Result {
    let resolved = backward(&Theorem::execute(Program::of(Command::Lookup(x, e)), p)?)?;
    let chosen = Theorem::instance(resolved.implication()?.0, v)?.then(&resolved)?;
    let (given, after) = chosen.implication()?;
    let wanted = Assertion::and([Assertion::has(e, v), p.subst(x, v)]);
    if given == wanted {
        return Ok(chosen);
    }
    let assigned = conjuncts(given).pop().ok_or(Error::Shape("a look-up"))?;
    let Form::Modal(assign, post) = *assigned.form() else { return Err(Error::Shape("a look-up")) };
    let resolved =
        and_then(&Theorem::execute(assign, post)?, |q| Theorem::rearrange(q, p.subst(x, v)))?;
    taut(wanted.implies(after), &[&chosen, &resolved])
}

/// `⊢ {e |-> old} [e] := v {e |-> v}`, where `old` may be `_`.
pub fn small_mutation(e: Term, old: Option<Term>, v: Term) -> Result {
    forget_value(Assertion::points_to(e, old))?.then(&laws::LOCAL_MUTATION.at(&[e, v], &[])?)
}

/// `⊢ {e |-> old * r} dispose(e) {r}`, where `old` may be `_`.
pub fn small_disposal(e: Term, old: Option<Term>, r: Assertion) -> Result {
    let forgotten = framed(&forget_value(Assertion::points_to(e, old))?, r)?;
    forgotten.then(&standard_disposal(e, r)?.symmetric()?)
}

/// `⊢ [dispose(e)]p <-> e |-> _ * p`.
pub fn standard_disposal(e: Term, p: Assertion) -> Result {
    let resolved = Theorem::execute(Program::of(Command::Dispose(e)), p)?;
    resolved.then(&Theorem::star_cell(e, None, p)?.symmetric()?)
}

/// `e |-> (v₁, ...)`.
pub fn record(e: Term, values: &[Term]) -> Assertion {
    Assertion::star(values.iter().enumerate().map(|(i, v)| Assertion::points_to(e.offset(i), *v)))
}

/// The steps that [`standard_allocation`] takes: each cell is shown to differ from each other.
pub fn allocation_steps(values: &[Term]) -> u64 {
    20 * (values.len() as u64).pow(2)
}

/// `⊢ [x := cons(v̄)]p <-> forall y. y |-> (v̄) -* [x := y]p`, with `y` as in [`Theorem::execute`].
pub fn standard_allocation(x: Var, values: &[Term], p: Assertion) -> Result {
    let resolved = Theorem::execute(Program::of(Command::Cons(x, values.into())), p)?;
    let Form::Forall(y, body) = *resolved.sides()?.1.form() else {
        return Err(Error::Shape("an allocation"));
    };
    let p = if y == x { p } else { Assertion::modal(Program::of(Command::Assign(x, y.term())), p) };
    let cells: Vec<_> = values.iter().enumerate().map(|(i, v)| (y.term().offset(i), *v)).collect();
    let wand = fresh_cells(&cells, p)?;
    let same = taut(body.iff(wand.sides()?.0), &[&wand])?;
    resolved.then(&under(Connective::Forall(y), &same)?)
}

/// `⊢ (a₁ |-> v₁ * ... -* p) <-> (a₁ !~> _ && ... -> [<a₁> := v₁]...p)`, for addresses that
/// differ by non-zero constants.
fn fresh_cells(cells: &[(Term, Term)], p: Assertion) -> Result {
    let Some((&(a, v), rest)) = cells.split_first() else { return Err(Error::Shape("a cell")) };
    let update = Program::of(Command::Update(a, v));
    let vacant = |cells: &[(Term, Term)]| {
        Assertion::and(cells.iter().map(|(a, _)| !Assertion::has(*a, None)))
    };
    let cell = Assertion::points_to(a, v);
    if rest.is_empty() {
        let meaning = vacant(cells).implies(Assertion::modal(update, p));
        return taut(cell.wand(p).iff(meaning), &[&Theorem::wand_cell(a, v, p)?]);
    }
    let inner = fresh_cells(rest, p)?;
    let (inner_wand, inner_meaning) = inner.sides()?;
    let (Form::Wand(others, _), Form::Implies(_, filled)) =
        (inner_wand.form(), inner_meaning.form())
    else {
        return Err(Error::Shape("a wand"));
    };
    let mut facts = vec![
        laws::CURRY.at(&[], &[cell, *others, p])?,
        Theorem::wand_cell(a, v, inner_wand)?,
        under(Connective::Modal(update), &inner)?,
        Theorem::distribute(update, Connective::Implies, &[vacant(rest), *filled])?,
        Theorem::distribute(update, Connective::And, &conjuncts(vacant(rest)))?,
    ];
    for (b, _) in rest {
        facts.push(Theorem::distribute(update, Connective::Not, &[Assertion::has(*b, None)])?);
        facts.push(laws::UPDATE_ALLOCATED.at(&[a, v, *b], &[])?);
        facts.push(by_ring(!Assertion::equal(a, *b))?);
    }
    let meaning = vacant(cells).implies(Assertion::modal(update, *filled));
    let whole = Assertion::star([cell, *others]).wand(p);
    taut(whole.iff(meaning), &facts.iter().collect::<Vec<_>>())
}

/// `⊢ a |-> v * b |-> w -> a != b`, where `v` and `w` may be `_`.
pub fn cells_differ(a: Term, v: Option<Term>, b: Term, w: Option<Term>) -> Result {
    let forget = |e, v| forget_value(Assertion::points_to(e, v));
    let forgotten = Theorem::monotone(Connective::Star, &[forget(a, v)?, forget(b, w)?])?;
    forgotten.then(&laws::CELLS_DIFFER.at(&[a, b], &[])?)
}
