//! `alloc` and `dispose(a, n)`: their small axioms, and blocks of a known size as single cells.

use super::standard_disposal;
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Op, Predicate, Program, Rel, Term, Var};
use crate::rules::{
    and_then, backward, by_ring, curry, framed, reflexive, right_side, shuffle, star_of, taut,
    under,
};

/// A larger block stays whole, since each cell costs every later step something.
const MOST_CELLS: usize = 32;

pub fn block(a: Term, n: Term) -> Assertion {
    Assertion::call(Predicate::block(), [a, n])
}

/// The size of a block that is worth writing out.
pub fn small_size(n: Term) -> Option<usize> {
    usize::try_from(n.as_num()?).ok().filter(|n| *n <= MOST_CELLS)
}

/// `⊢ block(a, n) <-> a |-> _ * a + 1 |-> _ * ...`.
pub fn cells_of_block(a: Term, n: usize) -> Result {
    let (zero, one) = (Term::num(0), Term::num(1));
    let positive = |n: Term| Assertion::compare(Rel::Gt, n, zero);
    let end = block(a.offset(n), zero);
    let facts = [by_ring(Assertion::equal(zero, zero))?, by_ring(!positive(zero))?];
    let mut link =
        taut(end.iff(Assertion::emp()), &[&Theorem::unfold(end)?, &facts[0], &facts[1]])?;
    let [x, y] = ["a", "n"].map(Var::int);
    for index in (0..n).rev() {
        let (address, size) = (a.offset(index), Term::num(n - index));
        let changes = [
            (x, address.offset(1), a.offset(index + 1)),
            (y, Term::app(Op::Sub, [size, one]), Term::num(n - index - 1)),
        ];
        let [first, second] = changes.map(|(_, from, to)| by_ring(Assertion::equal(from, to)));
        let rest = block(changes[0].1, changes[1].1).iff(right_side(&link)?);
        let same = Theorem::leibniz(block(x.term(), y.term()), &changes)?;
        let rest = taut(rest, &[&first?, &second?, &same, &link])?;
        let cell = reflexive(Assertion::points_to(address, None))?;
        let cells = Theorem::congruence(Connective::Star, &[cell, rest])?;
        let whole = block(address, size);
        let facts = [by_ring(!Assertion::equal(size, zero))?, by_ring(positive(size))?];
        let premises = [&Theorem::unfold(whole)?, &cells, &facts[0], &facts[1]];
        link = taut(whole.iff(right_side(&cells)?), &premises)?;
    }
    and_then(&link, |cells| shuffle(cells, star_of([cells])))
}

/// `⊢ block(a, n) <-> p`, where `p` is its cells if it is small, and else itself.
pub fn written_out(a: Term, n: Term) -> Result {
    small_size(n).map_or_else(|| reflexive(block(a, n)), |n| cells_of_block(a, n))
}

/// `⊢ [dispose(a, n)]p <-> [dispose(a); dispose(a + 1); ...]p`, or `[skip]p` for no cell.
pub fn single_disposals(a: Term, n: usize, p: Assertion) -> Result {
    let whole = Theorem::execute(Program::of(Command::Free(a, Term::num(n))), p)?;
    let whole = whole.then(&framed(&cells_of_block(a, n)?, p)?)?;
    let Some(last) = n.checked_sub(1) else {
        let skip = Theorem::execute(Program::of(Command::Skip), p)?.symmetric()?;
        return and_then(&whole, |both| shuffle(both, p))?.then(&skip);
    };
    let dispose = |index: usize| Program::of(Command::Dispose(a.offset(index)));
    let mut link = standard_disposal(a.offset(last), p)?;
    for index in (0..last).rev() {
        let later = Program::seq((index + 1..n).map(dispose));
        link = Theorem::sequence(dispose(index), later, p)?
            .then(&under(Connective::Modal(dispose(index)), &link)?)?
            .then(&standard_disposal(a.offset(index), right_side(&link)?)?)?;
    }
    whole.then(&link.symmetric()?)
}

/// `⊢ [x := alloc(n)]p <-> forall x. x |-> _ * ... -* p`, for a small `n`.
pub(super) fn small_allocation(x: Var, n: Term, p: Assertion) -> Result {
    let meaning = Theorem::execute(Program::of(Command::Alloc(x, n)), p)?;
    let wand = Theorem::congruence(Connective::Wand, &[written_out(x.term(), n)?, reflexive(p)?])?;
    let cells = under(Connective::Forall(x), &wand)?;
    let natural = by_ring(Assertion::compare(Rel::Le, Term::num(0), n))?;
    taut(meaning.sides()?.0.iff(right_side(&cells)?), &[&meaning, &cells, &natural])
}

/// `⊢ {block(a, n)} dispose(a, n) {emp}`.
pub fn small_free(a: Term, n: Term) -> Result {
    let meaning = Theorem::execute(Program::of(Command::Free(a, n)), Assertion::emp())?;
    backward(&meaning.then(&Theorem::star_emp(block(a, n))?)?)
}

/// `⊢ {0 <= n && emp} x := alloc(n) {block(x, n)}`, for an `n` without `x`. A small block is
/// written out.
pub fn small_alloc(x: Var, n: Term) -> Result {
    let (program, whole) = (Program::of(Command::Alloc(x, n)), block(x.term(), n));
    let cells = written_out(x.term(), n)?;
    let post = right_side(&cells)?;
    let meaning = Theorem::execute(program, post)?;
    let Form::And(parts) = right_side(&meaning)?.form() else {
        return Err(Error::Shape("an allocation"));
    };
    let filled = shuffle(Assertion::star([Assertion::emp(), whole]), whole)?.then(&cells)?;
    let any = curry(&filled, Assertion::emp(), whole)?.forall_intro(x)?;
    let pre = Assertion::and([parts[0], Assertion::emp()]);
    taut(pre.implies(Assertion::modal(program, post)), &[&meaning, &any])
}
