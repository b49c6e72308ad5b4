//! `p && a ~> v`, as the invariant of a loop says that has read ahead. The cell at `a` is brought out
//! of `p`, as for a look-up, and then `a ~> v` is an equation.

use super::Verifier;
use super::forward::{MAX_EXPOSURES, Rest};
use super::state::State;
use crate::calculus::laws::{HAS_GROWS, ONE_VALUE};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Term, Var};
use crate::prover::symbolic::{Atom, Cases, Fact, Heap, Kind, glue, has_recursion, star_of};
use crate::rules::{Proved, cell_is_there, conjuncts, framed, shuffle, weaken};

/// The address and the value of an `a ~> v`.
type Reading = (Term, Term);

/// The way from a heap to those that have the cells.
enum Approach {
    Arrived(Box<Heap>),
    Cases(Box<Cases>, Vec<Approach>),
    /// By these theorems, the heap and a reading imply the next heap.
    Read(Vec<Theorem>, Box<Approach>),
}

/// The heap that the atom describes, and what it says of cells besides.
fn with_readings(atom: &Atom) -> Option<(Assertion, Vec<Reading>)> {
    let Kind::Other(_) = atom.kind else { return None };
    let (mut others, mut readings) = (Vec::new(), Vec::new());
    for part in conjuncts(atom.formula()) {
        match *part.form() {
            Form::Has(a, Some(v)) => readings.push((a, v)),
            _ => others.push(part),
        }
    }
    let [heap] = others[..] else { return None };
    (has_recursion(heap) && !readings.is_empty()).then_some((heap, readings))
}

fn formula((a, v): Reading) -> Assertion {
    Assertion::has(a, Some(v))
}

impl Verifier<'_> {
    /// `⊢ state -> rest`, if an atom has readings, and all their cells can be brought out.
    pub(super) fn by_readings(&mut self, state: &State, rest: Rest) -> Proved<Option<Theorem>> {
        let atoms = || state.heap.atoms().enumerate();
        let Some((index, (heap, readings))) =
            atoms().find_map(|(index, atom)| Some((index, with_readings(atom)?)))
        else {
            return Ok(None);
        };
        let own = state.heap.slots[index].atom.formula();
        let others = star_of(atoms().filter(|it| it.0 != index).map(|it| it.1));
        let facts = state.heap.stated.iter().copied();
        let plain = Assertion::and(facts.chain([Assertion::star([heap, others])]));
        let cases = self.entailer.cases(&Heap::empty(state.heap.names), plain)?;
        let Some(way) = self.way_through(state, cases, &readings, MAX_EXPOSURES)? else {
            return Ok(None);
        };
        let mut steps = vec![
            shuffle(star_of(state.heap.atoms()), Assertion::star([own, others]))?,
            framed(&weaken(own, heap)?, others)?,
        ];
        for &(a, v) in &readings {
            let halves = [weaken(own, formula((a, v)))?, weaken(others, Assertion::truth(true))?];
            let beside_anything = Theorem::monotone(Connective::Star, &halves)?;
            steps.push(beside_anything.then(&HAS_GROWS.at(&[a, v], &[])?)?);
        }
        let known = conjuncts(state.context).into_iter().chain(state.store.equations());
        let known = Assertion::and(known.chain(readings.into_iter().map(formula)));
        steps.extend(self.follow(state, &way, known.implies(rest.formula()), rest)?);
        glue(state.formula().implies(rest.formula()), &steps).map(Some)
    }

    fn way_through(
        &mut self,
        state: &State,
        cases: Cases,
        readings: &[Reading],
        fuel: u32,
    ) -> Proved<Option<Approach>> {
        let ways = cases.heaps.iter().map(|heap| self.way_from(state, heap, readings, fuel));
        let ways = ways.collect::<Proved<Option<Vec<Approach>>>>()?;
        Ok(ways.map(|ways| Approach::Cases(cases.into(), ways)))
    }

    fn way_from(
        &mut self,
        state: &State,
        heap: &Heap,
        readings: &[Reading],
        fuel: u32,
    ) -> Proved<Option<Approach>> {
        let Some((&(a, v), later)) = readings.split_first().filter(|_| !heap.absurd) else {
            return Ok(Some(Approach::Arrived(heap.clone().into())));
        };
        let Some(cell) = self.entailer.cell_at(heap, a)? else {
            let Some(fuel) = fuel.checked_sub(1) else { return Ok(None) };
            let Some(cases) = self.entailer.expose(heap, a)? else { return Ok(None) };
            return self.way_through(state, cases, readings, fuel);
        };
        let mut steps = self.entailer.consequences(heap)?;
        let here = state.with_heap(self.entailer.without(heap, |_| false)?);
        let (address, value, others) = here.around(cell);
        let x = Var::int("x").fresh(|x| v.mentions(x));
        steps.extend(self.evaluates(&here, a, address)?);
        steps.extend([
            here.focus(cell)?,
            cell_is_there(address, Some(value), others)?,
            Theorem::leibniz(formula((x.term(), v)), &[(x, a, address)])?,
            ONE_VALUE.at(&[address, value, v], &[])?,
        ]);
        let read = self.entailer.suppose(&here.heap, Fact::Equal(value, v))?;
        let next = self.way_from(state, &read, later, MAX_EXPOSURES)?;
        Ok(next.map(|next| Approach::Read(steps, next.into())))
    }

    /// Theorems from which the heap where the way starts implies `goal`, by the truth tables.
    fn follow(
        &mut self,
        state: &State,
        way: &Approach,
        goal: Assertion,
        rest: Rest,
    ) -> Proved<Vec<Theorem>> {
        Ok(match way {
            Approach::Arrived(heap) => vec![self.proceed(state.with_heap((**heap).clone()), rest)?],
            Approach::Read(steps, next) => {
                [&steps[..], &self.follow(state, next, goal, rest)?].concat()
            }
            Approach::Cases(cases, ways) => {
                let mut proofs = Vec::new();
                for (heap, way) in cases.heaps.iter().zip(ways) {
                    let steps = self.follow(state, way, goal, rest)?;
                    proofs.push(glue(heap.formula().implies(goal), &steps)?);
                }
                vec![self.entailer.by_cases(cases, goal, &proofs)?]
            }
        })
    }
}
