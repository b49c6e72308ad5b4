//! Instructions on an element of an array.
//!
//! An array with contents stays whole: a look-up gives `nth`, and a mutation `set_nth`. Any other is
//! cut at the element, and later entailments join the pieces again.

use super::Verifier;
use super::contracts::beside_frame;
use super::forward::Rest;
use super::state::State;
use crate::calculus::{
    frame_rule, keep_fact, lookup, small_mutation, triple, triple_parts, weaken_post,
};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Form, Program, Term, Var};
use crate::prover::symbolic::{Access, Atom, Cases, Clause, Element, glue, star_of};
use crate::rules::{Failure, Proved, cell_is_there, conjuncts, framed, same_term, shuffle};

impl Verifier<'_> {
    /// Runs the first step, or comes nearer to it, if its cell at `e` is in an array.
    pub(super) fn by_index(
        &mut self,
        state: &State,
        rest: Rest,
        e: Term,
        fuel: u32,
    ) -> Proved<Option<Theorem>> {
        let program = rest.steps[0].at.program;
        let stays = matches!(program.command(), Command::Lookup(..) | Command::Mutate(..));
        match self.entailer.element_at(&state.heap, state.store.value(e), stays)? {
            Some(Access::Cases(cases)) => self.in_cases(state, rest, &cases, fuel),
            Some(Access::Whole(element)) => {
                let Some((triple, after)) = self.on_element(state, program, e, &element)? else {
                    return Ok(None);
                };
                let next = rest.after(1);
                next.following(&triple, &self.proceed(after, next)?).map(Some)
            }
            None => Ok(None),
        }
    }

    /// Cuts an array, if a triple about the first step `needs` only a part of it.
    pub(super) fn by_cutting(
        &mut self,
        state: &State,
        rest: Rest,
        needs: Assertion,
        holes: &[Var],
        fuel: u32,
    ) -> Proved<Option<Theorem>> {
        match self.entailer.cut_for(&state.heap, state.store.reading(needs), holes)? {
            Some(cases) => self.in_cases(state, rest, &cases, fuel),
            None => Ok(None),
        }
    }

    fn in_cases(
        &mut self,
        state: &State,
        rest: Rest,
        cases: &Cases,
        fuel: u32,
    ) -> Proved<Option<Theorem>> {
        let Some(fuel) = fuel.checked_sub(1) else { return Ok(None) };
        let proof = self.each(state, cases, rest, fuel)?;
        glue(state.formula().implies(rest.formula()), &[proof]).map(Some)
    }

    /// The triple for a look-up or a mutation at `e`, and the state after it.
    fn on_element(
        &mut self,
        state: &State,
        program: Program,
        e: Term,
        element: &Element,
    ) -> Proved<Option<(Theorem, State)>> {
        let written = if let Command::Mutate(_, v) = *program.command() {
            Some([v, state.store.value(v)])
        } else {
            None
        };
        let Some(lemma) = self.entailer.access(&state.heap, element, e, written)? else {
            return Ok(None);
        };
        let (given, opened) = lemma.implication()?;
        let mut conditions = conjuncts(given);
        let (Some(call), Form::Star(parts)) = (conditions.pop(), opened.form()) else {
            return Err(Failure::Stuck(opened));
        };
        let (conditions, stated) =
            (Assertion::and(conditions), Assertion::and(state.heap.stated.iter().copied()));
        let frame = state.heap.without(|atom| atom == element.atom);
        let (others, before, mut after) = (star_of(frame.atoms()), state.formula(), state.clone());
        let mut steps = vec![
            self.entailer.solver(stated.implies(state.store.reading(conditions)))?,
            state.store.read(conditions)?,
            shuffle(star_of(state.heap.atoms()), Assertion::star([call, others]))?,
        ];
        match (program.command(), parts[0].form(), parts[1].form()) {
            (&Command::Lookup(x, _), &Form::PointsTo(_, Some(value)), _) => {
                after.store.set(x, value);
                let beside = Assertion::star([parts[1], others]);
                let regrouped = Theorem::rearrange(
                    Assertion::star([opened, others]),
                    Assertion::star([parts[0], beside]),
                )?;
                steps.push(Theorem::star_pure(conditions, call, others)?);
                steps.push(framed(&lemma, others)?.then(&regrouped)?.then(&cell_is_there(
                    e,
                    Some(value),
                    beside,
                )?)?);
                steps.extend([lookup(x, e, value, after.formula())?, same_term(value)?]);
            }
            (&Command::Mutate(_, v), _, &Form::Wand(_, changed)) => {
                let written = frame_rule(&small_mutation(e, None, v)?, parts[1])?;
                let restored = Theorem::wand_elim(Assertion::points_to(e, v), changed)?;
                let restored = shuffle(triple_parts(&written)?.2, restored.implication()?.0)?
                    .then(&restored)?;
                let small = lemma.then(&weaken_post(&written, &restored)?)?;
                let whole =
                    beside_frame(&[&small], (conditions, call), (program, changed), others)?;
                after.heap = self.entailer.extend(
                    &frame,
                    &Clause { atoms: vec![Atom::of(changed)], ..Clause::default() },
                )?;
                let (pure, spatial) =
                    (Assertion::and(state.pure()), Assertion::star([changed, others]));
                let tidied = glue(
                    Assertion::and([spatial, pure]).implies(after.formula()),
                    &[shuffle(spatial, star_of(after.heap.atoms()))?],
                )?;
                steps.push(weaken_post(&keep_fact(&whole, pure)?, &tidied)?);
            }
            _ => return Err(Failure::Stuck(opened)),
        }
        Ok(Some((glue(triple(before, program, after.formula()), &steps)?, after)))
    }
}
