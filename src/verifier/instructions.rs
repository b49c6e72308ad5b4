//! The triple for one instruction on a symbolic state.

use super::Verifier;
use super::state::State;
use crate::calculus::{
    allocation_steps, assignment, frame_rule, keep_fact, lookup, record, small_disposal,
    small_mutation, standard_allocation, triple, weaken_post,
};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Form, Program, Sort, Term, Var};
use crate::prover::symbolic::{Atom, Clause, Conjunction, glue, star_of};
use crate::rules::{
    Failure, Proved, backward, by_ring, cell_is_there, conjuncts, curry, same_term,
};

/// `⊢ a = c && b = d -> (a |-> b * others <-> c |-> d * others)`.
fn same_cell(from: (Term, Term), to: (Term, Term), others: Assertion) -> Proved {
    let [x, y] = ["address|", "value|"].map(|name| Var::new(name, Sort::Int));
    let template = Assertion::star([Assertion::points_to(x.term(), y.term()), others]);
    Ok(Theorem::leibniz(template, &[(x, from.0, to.0), (y, from.1, to.1)])?)
}

impl Verifier<'_> {
    /// Theorems from which the state's pure part gives `e = value` by the truth tables.
    pub fn evaluates(&mut self, state: &State, e: Term, value: Term) -> Proved<[Theorem; 2]> {
        let equation = Assertion::equal(e, value);
        let read = state.store.reading(equation);
        let plain =
            if read == Assertion::equal(value, value) { same_term(value) } else { by_ring(read) };
        let proof = match plain {
            Ok(proof) => proof,
            Err(_) => self
                .entailer
                .solver(Assertion::and(state.heap.stated.iter().copied()).implies(read))?,
        };
        Ok([state.store.read(equation)?, proof])
    }

    /// Runs an instruction that needs no new variable and no case split, and returns its triple.
    /// `None`, with the state as it was, if it is not one of those or its cell is not at hand.
    pub fn advance(
        &mut self,
        state: &mut State,
        program: Program,
        live: &dyn Fn(Var) -> bool,
    ) -> Proved<Option<Theorem>> {
        self.entailer.spend(
            20 + (state.heap.slots.len() + state.heap.stated.len() + state.store.0.len()) as u64,
        )?;
        let (e, cell) = match *program.command() {
            Command::Skip => {
                return Ok(Some(backward(&Theorem::execute(program, state.formula())?)?));
            }
            Command::Assign(x, e) => {
                let (before, value) = (state.formula(), state.store.value(e));
                let mut steps = self.evaluates(state, e, value)?.to_vec();
                state.store.set(x, value);
                state.store = state.store.only(live);
                steps.push(assignment(x, e, state.formula())?);
                return glue(triple(before, program, state.formula()), &steps).map(Some);
            }
            Command::Update(e, v) => return self.unguarded(state, Command::Mutate(e, v), live),
            Command::Clear(e) => return self.unguarded(state, Command::Dispose(e), live),
            Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => {
                (e, self.entailer.cell_at(&state.heap, state.store.value(e))?)
            }
            _ => return Ok(None),
        };
        let Some(cell) = cell else { return Ok(None) };
        let (before, pure) = (state.formula(), Assertion::and(state.pure()));
        let (address, old, others) = state.around(cell);
        let mut equal = self.evaluates(state, e, address)?.to_vec();
        let mut steps =
            vec![state.focus(cell)?, same_term(old)?, same_cell((e, old), (address, old), others)?];
        steps.extend(equal.iter().cloned());
        let local = match *program.command() {
            Command::Lookup(x, _) => {
                state.store.set(x, old);
                None
            }
            Command::Mutate(_, v) => {
                let new = state.store.value(v);
                equal.extend(self.evaluates(state, v, new)?);
                state.heap.slots[cell].atom = Atom::cell(address, new);
                equal.extend([same_cell((e, v), (address, new), others)?, state.focus(cell)?]);
                Some(frame_rule(&small_mutation(e, Some(old), v)?, others)?)
            }
            _ => {
                state.heap = self.entailer.without(&state.heap, |atom| atom == cell)?;
                Some(small_disposal(e, Some(old), others)?)
            }
        };
        state.store = state.store.only(live);
        let after = state.formula();
        if let Command::Lookup(x, _) = *program.command() {
            steps.extend([cell_is_there(e, Some(old), others)?, lookup(x, e, old, after)?]);
        }
        if let Some(local) = local {
            let kept = keep_fact(&local, pure)?;
            let Form::Modal(_, post) = *kept.implication()?.1.form() else {
                return Err(Failure::Stuck(after));
            };
            steps.push(weaken_post(&kept, &glue(post.implies(after), &equal)?)?);
        }
        glue(triple(before, program, after), &steps).map(Some)
    }

    /// A heap update or a heap clear of a cell that is there does what `instruction` does.
    fn unguarded(
        &mut self,
        state: &mut State,
        instruction: Command,
        live: &dyn Fn(Var) -> bool,
    ) -> Proved<Option<Theorem>> {
        let program = Program::of(instruction);
        let Some(proved) = self.advance(state, program, live)? else { return Ok(None) };
        let guarded = proved.then(&Theorem::execute(program, state.formula())?)?;
        let (before, both) = guarded.implication()?;
        let after = conjuncts(both).pop().ok_or(Failure::Stuck(both))?;
        glue(before.implies(after), &[guarded]).map(Some)
    }

    /// `⊢ {state} x := cons(values) {exists address. next}`, with `address` and `next`.
    pub fn allocate(
        &mut self,
        state: &State,
        x: Var,
        values: &[Term],
    ) -> Proved<(Theorem, Var, State)> {
        self.entailer.spend(allocation_steps(values))?;
        let program = Program::of(Command::Cons(x, values.into()));
        let mut frame = state.heap.without(|_| false);
        let address = frame.names.fresh(x);
        let stored: Vec<Term> = values.iter().map(|value| state.store.value(*value)).collect();
        let cells = |at: Var, values: &[Term]| {
            let cell = |(i, value): (usize, &Term)| Atom::cell(at.term().offset(i), *value);
            Clause { atoms: values.iter().enumerate().map(cell).collect(), ..Clause::default() }
        };
        let mut next = state.with_heap(self.entailer.extend(&frame, &cells(address, &stored))?);
        next.store.set(x, address.term());
        let post = Assertion::exists(address, next.formula());
        let standard = backward(&standard_allocation(x, values, post)?)?;
        let Form::Forall(y, wand) = *standard.implication()?.0.form() else {
            return Err(Failure::Stuck(post));
        };
        let Form::Wand(new, assigned) = *wand.form() else { return Err(Failure::Stuck(post)) };
        let given = State {
            store: state.store.only(|z| z != x || program.reads().contains(x)),
            ..state.clone()
        };
        let given = Conjunction { pure: given.pure(), ..state.heap.conjunction() };
        let mut steps = vec![given.join(&cells(y, values).conjunction())?, same_term(y.term())?];
        let mut changes = Vec::new();
        for (index, (e, value)) in values.iter().zip(&stored).enumerate() {
            steps.extend(self.evaluates(state, *e, *value)?);
            changes.push((Var::new(&format!("value|{index}|"), Sort::Int), *e, *value));
        }
        let places: Vec<Term> = changes.iter().map(|(place, ..)| place.term()).collect();
        let beside = |record| Assertion::star(given.parts.iter().copied().chain([record]));
        steps.push(Theorem::leibniz(beside(record(y.term(), &places)), &changes)?);
        let spatial = star_of(next.heap.atoms()).subst(address, y.term());
        steps.push(Theorem::rearrange(beside(record(y.term(), &stored)), spatial)?);
        if y != x {
            steps.push(assignment(x, y.term(), post)?);
        }
        steps.push(Theorem::instance(post.subst(x, y.term()), y.term())?);
        let inside = glue(Assertion::star([given.formula(), new]).implies(assigned), &steps)?;
        let proved = curry(&inside, given.formula(), new)?.forall_intro(y)?.then(&standard)?;
        Ok((glue(triple(state.formula(), program, post), &[proved])?, address, next))
    }
}
