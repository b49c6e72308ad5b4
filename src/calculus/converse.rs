//! That a strongest postcondition is the strongest: it implies every other.

use super::strongest::{Advance, extension};
use super::{conditional_sides, framed_given, laws, monotone_given, safety};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Program, Term, Var};
use crate::rules::{
    all_of, body_at, by_witness, conjuncts, disjuncts, forget_value, reflexive, right_side, taut,
};

/// `⊢ c -> {p} S {r}`, for a pure `c` whose variables `S` does not assign.
struct Given<'a> {
    link: &'a Theorem,
    c: Assertion,
    p: Assertion,
    instruction: Program,
    r: Assertion,
    /// `c -> (q -> r)`, for the plain form `q` of the strongest postcondition.
    goal: Assertion,
    q: Assertion,
}

impl Advance {
    /// Whether it has a [`converse`](Self::converse). That of `dispose(a, n)` would take an induction.
    pub fn has_converse(&self) -> bool {
        !matches!(self.instruction.command(), Command::Free(..))
    }

    /// `⊢ c -> {pre} S {r}` gives `⊢ c -> (post -> r)`, for a pure `c` that `S` leaves alone.
    pub fn converse(&self, link: &Theorem) -> Result {
        let (c, q, instruction) = (link.implication()?.0, self.shown.sides()?.0, self.instruction);
        let Form::Modal(_, r) = *conditional_sides(link)?.1.form() else {
            return Err(Error::Shape("a triple"));
        };
        let given =
            Given { link, c, p: self.pre, instruction, r, goal: c.implies(q.implies(r)), q };
        let proof = match *instruction.command() {
            Command::Mutate(x, e) => {
                given.undone(x, |y| laws::UNDO_MUTATION.at(&[x, e, y], &[r]))?
            }
            Command::Dispose(x) => given.undone(x, |y| laws::UNDO_DISPOSAL.at(&[x, y], &[r]))?,
            Command::Update(x, e) => given.undone(x, |y| laws::UNDO_UPDATE.at(&[x, e, y], &[r]))?,
            Command::Clear(x) => given.undone(x, |y| laws::UNDO_CLEAR.at(&[x, y], &[r]))?,
            Command::Assign(x, _)
            | Command::Lookup(x, _)
            | Command::Cons(x, _)
            | Command::Alloc(x, _) => given.assigned(x)?,
            _ => taut(given.goal, &[link, &Theorem::execute(instruction, r)?])?,
        };
        taut(c.implies(self.post.implies(r)), &[&proof, &self.shown])
    }

    /// `⊢ [S]r -> safety`.
    pub fn safe_if_run(&self, r: Assertion) -> Result {
        let safe = safety(self.instruction).ok_or(Error::Shape("an instruction that can fault"))?;
        let meaning = Theorem::execute(self.instruction, r)?;
        let (run, resolved) = meaning.sides()?;
        let Command::Lookup(_, e) = *self.instruction.command() else {
            return taut(run.implies(safe), &[&meaning]);
        };
        let v = Var::int("v").fresh(|v| run.mentions(v));
        let there = forget_value(Assertion::has(e, v.term()))?;
        by_witness(run.implies(safe), resolved, v, &[&meaning, &there])
    }
}

/// `⊢ p <-> q`, where `q` does without the assignment that `p` starts with, if it `has_one`.
fn resolved(p: Assertion, has_one: bool) -> Result {
    match *p.form() {
        Form::Modal(assign, post) if has_one => Theorem::execute(assign, post),
        _ => reflexive(p),
    }
}

impl Given<'_> {
    fn fresh(&self, like: Var, others: &[Var]) -> Var {
        let is_used = |y| self.link.statement().mentions(y) || self.instruction.mentions(y);
        like.fresh(|y| is_used(y) || others.contains(&y))
    }

    /// For an instruction on the cell at `x`: putting its old value `y` back gives the old state.
    fn undone(&self, x: Term, law: impl FnOnce(Term) -> Result) -> Result {
        let before = disjuncts(conjuncts(self.q)[0])[0];
        let Form::Exists(y, _) = *before.form() else { return Err(Error::Shape("an old value")) };
        let y = self.fresh(y, &[]);
        let back = |command| {
            monotone_given(Connective::Modal(Program::of(command)), &[self.p], 0, self.link)
        };
        let (put_back, cleared) = (back(Command::Update(x, y.term()))?, back(Command::Clear(x))?);
        by_witness(self.goal, before, y, &[&law(y.term())?, &put_back, &cleared, self.link])
    }

    /// For an instruction that assigns `x`: the new value gets the name `x`, and the old one another.
    fn assigned(&self, x: Var) -> Result {
        let has_old = self.p.mentions(x) || self.instruction.reads().contains(x);
        let old = match *self.q.form() {
            Form::Exists(y, _) if has_old => self.fresh(y, &[]),
            _ => self.fresh(x, &[]),
        };
        let new = self.fresh(x, &[old]);
        let link = self.by_result(x, new)?.substitute(&[(x, old.term()), (new, x.term())])?;
        let (from, to) = conditional_sides(&link)?;
        let body = if has_old { body_at(self.q, old.term())? } else { self.q };
        let premises = [&link, &Theorem::rearrange(body, from)?, &Theorem::rearrange(to, self.r)?];
        if has_old {
            by_witness(self.goal, self.q, old, &premises)
        } else {
            taut(self.goal, &premises)
        }
    }

    /// `⊢ c -> (s -> r[new/x])`, where `s` is `p` and that the instruction gives `new`.
    fn by_result(&self, x: Var, new: Var) -> Result {
        let Self { link, c, p, instruction, r, .. } = *self;
        let (w, rereads) = (new.term(), instruction.reads().contains(x));
        let goal = |s: Assertion| c.implies(s.implies(r.subst(x, w)));
        let with = |fact| goal(all_of([p, fact]));
        match *instruction.command() {
            Command::Assign(_, e) => {
                let premises =
                    [link, &Theorem::execute(instruction, r)?, &Theorem::leibniz(r, &[(x, w, e)])?];
                taut(with(Assertion::equal(w, e)), &premises)
            }
            Command::Lookup(_, e) => {
                let (meaning, v) = (Theorem::execute(instruction, r)?, self.fresh(x, &[new]));
                let any = right_side(&meaning)?;
                let found = Assertion::and(conjuncts(body_at(any, v.term())?).into_iter().skip(1));
                let found = resolved(found, rereads)?;
                let premises = [
                    link,
                    &meaning,
                    &found,
                    &laws::ONE_VALUE.at(&[e, v.term(), w], &[])?,
                    &Theorem::leibniz(r, &[(x, v.term(), w)])?,
                ];
                by_witness(with(Assertion::has(e, w)), any, v, &premises)
            }
            _ => {
                let (meaning, any) = extension(instruction, r)?;
                let chosen = Theorem::instance(any, w)?;
                let wand = right_side(&chosen)?;
                let Form::Wand(cells, after) = *wand.form() else {
                    return Err(Error::Shape("a wand"));
                };
                let holds = taut(Assertion::and([c, p]).implies(wand), &[link, &meaning, &chosen])?;
                let applied =
                    framed_given(c, p, &holds, cells)?.then(&Theorem::wand_elim(cells, after)?)?;
                taut(goal(Assertion::star([p, cells])), &[&applied, &resolved(after, rereads)?])
            }
        }
    }
}
