//! Using a proved triple: fitting it to the program at hand, and framing it.
//!
//! A contract is a triple about one call. The same moves serve a triple about any program.

use super::Verifier;
use super::forward::Rest;
use super::obligation::Kind;
use super::state::State;
use super::{Policy, calls};
use crate::budget::Budget;
use crate::calculus::matching::{Bindings, Instance, Matcher, Schema, Task};
use crate::calculus::{frame_rule, keep_fact, push_into_star, size, triple, weaken_post};
use crate::kernel::{Result, Theorem};
use crate::logic::{Assertion, Call, Command, Form, Procedure, Program, Rel, Subst, Term, Var};
use crate::prover::symbolic::{Framing, from_calls, glue, star_of};
use crate::rules::{
    Failure, Heaplet, Proved, all_of, conjuncts, exists_all, identity, pure_consequence,
    right_side, taut,
};
use crate::semantics::Value;

/// A triple that is a lemma or a hypothesis, open to instantiation.
#[derive(Clone, Debug)]
pub struct Contract {
    pub(super) schema: Schema,
    pub(super) program: Program,
    /// The lemma as it is stated. A hypothesis has none.
    pub(super) lemma: Option<Theorem>,
}

impl Contract {
    /// The triples that a lemma states: itself, or those among its conjuncts.
    pub fn of_lemma(lemma: &Theorem) -> Result<Vec<Self>> {
        let mut contracts = Vec::new();
        for part in conjuncts(lemma.statement()).into_iter().filter(|part| part.has_modality()) {
            let part = taut(part, &[lemma])?;
            contracts.extend(Self::new(&Schema::of_lemma(&part)?, Some(part))?);
        }
        Ok(contracts)
    }

    pub fn of_hypothesis(fact: Assertion) -> Result<Option<Self>> {
        Self::new(&Schema::of_hypothesis(fact)?, None)
    }

    fn new(schema: &Schema, lemma: Option<Theorem>) -> Result<Option<Self>> {
        Ok(schema.readings()?.pop().and_then(|schema| {
            let Form::Modal(program, _) = *schema.open.conclusion.form() else { return None };
            Some(Self { schema, program, lemma })
        }))
    }

    /// The procedures that a statement is a contract of. It does no proof, so it can sift a library.
    pub fn subjects(statement: Assertion) -> impl Iterator<Item = Procedure> {
        conjuncts(statement).into_iter().filter_map(|mut part| {
            while let Form::Implies(_, inner) | Form::Forall(_, inner) = *part.form() {
                part = inner;
            }
            let Form::Modal(program, _) = part.form() else { return None };
            as_call(*program).map(|call| call.procedure)
        })
    }

    pub fn is_about(&self, procedure: Procedure) -> bool {
        as_call(self.program).is_some_and(|call| call.procedure == procedure)
    }

    /// A hypothesis is there to be used. Of two lemmas, the one that says more is the likelier.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        let post = self.schema.open.conclusion.split().map(|(_, parts)| size(parts[0]));
        (self.lemma.is_some(), std::cmp::Reverse(post))
    }
}

pub(super) fn as_call(program: Program) -> Option<&'static Call> {
    if let Command::Call(call) = program.command() { Some(call) } else { None }
}

pub(super) fn modality(instance: &Instance) -> Proved<(Program, Assertion)> {
    match *instance.conclusion.form() {
        Form::Modal(program, post) => Ok((program, post)),
        _ => Err(Failure::Stuck(instance.conclusion)),
    }
}

/// The instance with more premises and another conclusion, which follows by the truth tables.
pub(super) fn restated(
    instance: &Instance,
    more: &[Assertion],
    conclusion: Assertion,
    links: &[Theorem],
) -> Proved<Instance> {
    let (given, premises) = (instance.given, [&instance.premises, more].concat());
    let body = premises.iter().rev().fold(conclusion, |q, p| p.implies(q));
    let theorem =
        glue(given.implies(body), &[links, std::slice::from_ref(&instance.theorem)].concat())?;
    Ok(Instance { theorem, given, premises, conclusion })
}

/// A total triple as a partial one.
pub fn as_partial(instance: &Instance) -> Proved<Instance> {
    let (program, post) = modality(instance)?;
    let link = Theorem::forget_termination(program, post)?;
    restated(instance, &[], Assertion::modal(program.partial(), post), &[link])
}

/// A theorem from which the truth tables give `c && heap -> [S]q` gives
/// `⊢ {c && heap * frame} S {q * frame}`, for a `c` that holds in the parts of a heap.
pub fn beside_frame(
    premises: &[&Theorem],
    (c, heap): (Assertion, Assertion),
    (program, post): (Program, Assertion),
    frame: Assertion,
) -> Result {
    let small = taut(triple(Assertion::and([c, heap]), program, post), premises)?;
    push_into_star(c, heap, frame)?.then(&frame_rule(&small, frame)?)
}

/// The contract, about `steps` under their own names. Its other variables are still holes.
fn aligned(contract: &Contract, steps: Program, budget: &Budget) -> Proved<Option<Instance>> {
    let mut schema = contract.schema.clone();
    if !steps.has_total() && contract.program.has_total() {
        schema.open = as_partial(&schema.open)?;
    }
    let task = Task::programs(modality(&schema.open)?.0, steps);
    let matcher = Matcher { predicates: &[], budget };
    Ok(matcher.solve(vec![task], Bindings::default(), &mut |found| {
        let instance = schema.instantiate(found).ok()?;
        let wanted = Assertion::modal(steps, modality(&instance).ok()?.1);
        let same = Theorem::rearrange(instance.conclusion, wanted).ok()?;
        restated(&instance, &[], wanted, &[same]).ok()
    }))
}

/// A triple whose precondition has been found in a state.
pub(super) struct Fit {
    instance: Instance,
    /// The part of the precondition that was found, over the program's variables.
    found: Assertion,
    framing: Framing,
    /// The pure conjuncts that are still to be shown.
    conditions: Vec<(Kind, Assertion)>,
}

impl Verifier<'_> {
    /// Looks for the heap that the triple needs, and so for the values of its holes.
    pub(super) fn fit(&mut self, state: &State, instance: &Instance) -> Proved<Vec<Fit>> {
        let (program, _) = modality(instance)?;
        let Heaplet { pure, spatial } = Heaplet::of(all_of(instance.premises.iter().copied()));
        let holes = instance.holes();
        let located = |x: &Var| spatial.iter().any(|part| part.mentions(*x));
        let settles = |fact: &Assertion| {
            matches!(fact.form(), Form::Compare(Rel::Eq, ..))
                && holes.iter().any(|x| fact.mentions(*x) && !located(x))
        };
        let (equations, others): (Vec<_>, Vec<_>) = pure.iter().copied().partition(settles);
        let wanted = Assertion::and(equations.into_iter().chain(spatial.iter().copied()));
        let (unknowns, idle): (Vec<Var>, Vec<Var>) =
            holes.iter().partition(|x| wanted.mentions(**x));
        let read = state.store.reading(wanted);
        let Some(framing) = self.entailer.frame(&state.heap, read, &unknowns)? else {
            return Ok(Vec::new());
        };
        if framing.frame != Assertion::emp() && !program.is_local() {
            return Ok(Vec::new());
        }
        // A variable that the heap does not settle is read off the facts that are known of its
        // contents. Otherwise it is likely to mean the caller's of that name.
        let mut settled = Subst::new(unknowns.iter().copied().zip(framing.terms.iter().copied()));
        let facts: Vec<_> =
            others.iter().map(|p| settled.assertion(state.store.reading(*p))).collect();
        let namesake = |x: &Var| {
            let y = Var::new(Schema::name_of(*x), x.sort());
            let value = state.store.value(y.term());
            let is_lost = value.free().common(program.assigns()).is_some();
            if is_lost { Value::least(x.sort()).term() } else { value }
        };
        let read_off = |x: &Var| {
            let known = facts.iter().map(|p| from_calls(*x, &state.heap, [*p].into_iter()));
            let mut others = known.filter(|values| !values.contains(&namesake(x)));
            others.find_map(|values| values.first().copied()).unwrap_or(namesake(x))
        };
        let mut choices: Vec<Vec<Term>> =
            vec![idle.iter().map(read_off).collect(), idle.iter().map(namesake).collect()];
        choices.dedup();
        let decrease = instance.premises.first().copied().filter(|_| {
            program.has_total()
                && instance.premises.len() > 1
                && *instance.given.form() != Form::True
        });
        let of_measure = decrease.map(conjuncts).unwrap_or_default();
        let (falls, others): (Vec<_>, Vec<_>) =
            others.iter().partition(|it| of_measure.contains(it));
        let fit = |choice: Vec<Term>| {
            let values = framing.terms.iter().copied().chain(choice);
            let pairs: Vec<_> = unknowns.iter().chain(&idle).copied().zip(values).collect();
            let mut subst = Subst::new(pairs.iter().copied());
            let conditions = [(Kind::Contract, &others), (Kind::Termination, &falls)]
                .into_iter()
                .filter(|(_, facts)| !facts.is_empty())
                .map(|(kind, facts)| (kind, subst.assertion(Assertion::and(facts.clone()))));
            let conditions = conditions.collect();
            let instance = Instance {
                theorem: instance.theorem.substitute(&pairs)?,
                given: instance.given,
                premises: instance.premises.iter().map(|p| subst.assertion(*p)).collect(),
                conclusion: subst.assertion(instance.conclusion),
            };
            let (found, framing) = (subst.assertion(wanted), framing.clone());
            Ok(Fit { instance, found, framing, conditions })
        };
        choices.into_iter().map(fit).collect()
    }

    /// `⊢ {state} S {facts && q * frame}`.
    pub(super) fn use_fit(&mut self, state: &State, fit: &Fit, rest: Rest) -> Proved {
        let Fit { instance, found, framing, conditions } = fit;
        let ((program, post), frame) = (modality(instance)?, framing.frame);
        let mut steps = Vec::new();
        for (kind, fact) in conditions {
            steps.push(self.require(state, *fact, rest.need(*kind, Some(rest.steps[0]), *fact))?);
        }
        let c = all_of([instance.given].into_iter().chain(conditions.iter().map(|it| it.1)));
        let beside = Assertion::star([*found, frame]);
        let read = state.store.reading(beside);
        steps
            .push(framing.theorem.then(&Theorem::rearrange(right_side(&framing.theorem)?, read)?)?);
        steps.push(state.store.read(beside)?);
        let framed = if frame == Assertion::emp() {
            steps.push(Theorem::star_emp(*found)?);
            taut(triple(Assertion::and([c, *found]), program, post), &[&instance.theorem])?
        } else {
            beside_frame(&[&instance.theorem], (c, *found), (program, post), frame)?
        };
        // A postcondition that is silent about the heap loses nothing, if the program only reads.
        let is_silent = post.is_pure() && !program.writes();
        let (framed, heap) = match (is_silent, frame == Assertion::emp()) {
            (false, _) => (framed, None),
            (true, true) => (framed, Some(star_of(state.heap.atoms()))),
            (true, false) => {
                let forgotten = pure_consequence(&identity(post)?, frame)?;
                (weaken_post(&framed, &forgotten)?, Some(star_of(state.heap.atoms())))
            }
        };
        let facts = state.untouched_by(program, Assertion::and([post, heap.unwrap_or(frame)]));
        let kept = keep_fact(&framed, all_of([state.context, facts].into_iter().chain(heap)))?;
        let goal = state.formula().implies(kept.implication()?.1);
        steps.push(kept);
        glue(goal, &steps)
    }

    /// The first of the triples whose whole precondition holds here, applied.
    pub(super) fn first_usable(
        &mut self,
        state: &State,
        rest: Rest,
        fits: &[Fit],
    ) -> Proved<Option<Theorem>> {
        for fit in fits {
            let used = |it: &mut Self| it.use_fit(state, fit, rest.under(Policy::Guess));
            if let Some(triple) = self.trial(u64::MAX, used)? {
                return Ok(Some(triple));
            }
        }
        Ok(None)
    }

    /// `⊢ state -> rest`, by a triple about the first steps, if its precondition is there.
    pub(super) fn by_proved_triple(
        &mut self,
        state: &State,
        rest: Rest,
    ) -> Proved<Option<Theorem>> {
        for contract in rest.plan.contracts.iter().filter(|it| as_call(it.program).is_none()) {
            let Some(first) = rest.steps.get(..contract.program.steps().len()) else { continue };
            let steps = Program::seq(first.iter().map(|step| step.at.program));
            if let Some(instance) = aligned(contract, steps, self.entailer.budget())?
                && let fits = self.fit(state, &instance)?
                && let Some(triple) = self.first_usable(state, rest, &fits)?
            {
                return self.resume(&triple, rest.after(first.len())).map(Some);
            }
        }
        Ok(None)
    }

    /// Runs the first step by one of these triples about it.
    pub(super) fn by_contracts(
        &mut self,
        state: &State,
        rest: Rest,
        instances: &[Instance],
    ) -> Proved<Option<Theorem>> {
        let mut fits = Vec::new();
        for instance in instances {
            fits.extend(self.fit(state, instance)?);
        }
        let usable = if fits.len() > 1 { self.first_usable(state, rest, &fits)? } else { None };
        let triple = match (usable, fits.first()) {
            (Some(triple), _) => triple,
            (None, Some(fit)) => self.use_fit(state, fit, rest)?,
            (None, None) => return Ok(None),
        };
        self.resume(&triple, rest.after(1)).map(Some)
    }

    /// The heap lacks what the triple needs, unless taking it apart brings that out.
    pub(super) fn without_the_precondition(
        &mut self,
        state: &State,
        rest: Rest,
        instance: &Instance,
        fuel: u32,
    ) -> Proved {
        let step = rest.steps[0];
        let (pre, holes) = (all_of(instance.premises.iter().copied()), instance.holes());
        for address in calls::addresses(pre).filter(|e| !holes.iter().any(|x| e.mentions(*x))) {
            if self.entailer.cell_at(&state.heap, state.store.value(address))?.is_none()
                && let Some(proof) = self.by_exposing(state, rest, address, fuel)?
            {
                return Ok(proof);
            }
        }
        let mut open = state.heap.facts.others().iter().filter_map(|fact| fact.alternatives());
        if let Some((cases, fuel)) = open.next().zip(fuel.checked_sub(1)) {
            let cases = self.entailer.split(&state.heap, cases[0])?;
            let proof = self.each(state, &cases, rest, fuel)?;
            return glue(state.formula().implies(rest.formula()), &[proof]);
        }
        if self.entailer.is_contradictory(&state.heap)? {
            let absurd = self.entailer.absurd(&state.heap, rest.formula())?;
            return glue(state.formula().implies(rest.formula()), &[absurd]);
        }
        let mut names: Vec<(Var, Var)> = Vec::new();
        for x in holes.into_iter().filter(|x| pre.mentions(*x)) {
            let taken = |y: Var| pre.mentions(y) || names.iter().any(|(_, z)| y == *z);
            names.push((x, Var::new(Schema::name_of(x), x.sort()).fresh(taken)));
        }
        let pre = Subst::new(names.iter().map(|(x, y)| (*x, y.term()))).assertion(pre);
        let written = exists_all(&names.iter().map(|it| it.1).collect::<Vec<_>>(), pre);
        let kind = if as_call(step.at.program).is_some() { Kind::Contract } else { Kind::Fault };
        let wanted = Assertion::star([written, Assertion::truth(true)]);
        self.give_up(state, wanted, rest.formula(), rest.need(kind, Some(step), written))
    }
}
