//! Calls: by a contract if there is one, and else by the body. `alloc` and `dispose(a, n)` are calls
//! whose contracts are their small axioms.

use super::Verifier;
use super::contracts::{Contract, as_call, as_partial, modality, restated};
use super::forward::{Plan, Rest};
use super::obligation::{Kind, Path};
use super::state::State;
use crate::calculus::blocks::{small_alloc, small_free};
use crate::calculus::matching::Instance;
use crate::kernel::Theorem;
use crate::logic::{
    Assertion, Call, Command, Connective, Form, Program, Recursion, Subst, Term, Var,
};
use crate::prover::symbolic::glue;
use crate::rules::{Failure, Heaplet, Proved, all_of, reflexive, right_side, under};

/// How deep a recursion is run, where the state decides every branch.
const MOST_CALLS: usize = 200;

/// The addresses of the cells that an assertion names outright.
pub(super) fn addresses(p: Assertion) -> impl Iterator<Item = Term> {
    Heaplet::of(p).factors().into_iter().filter_map(|part| match *part.form() {
        Form::PointsTo(address, _) | Form::Has(address, _) => Some(address),
        _ => None,
    })
}

/// `⊢ [x̄ := f(ē)]q <-> [ȳ := f(ē)]q[ȳ/x̄]`, for fresh `ȳ`, also where `ē` reads `x̄`.
pub(super) fn with_results(call: &Call, q: Assertion, results: &[Var]) -> Proved {
    let (program, other) =
        (call.clone().program(), Call { results: results.into(), ..call.clone() });
    let pairs = call.results.iter().copied().zip(results.iter().map(|y| y.term()));
    let (other, renamed) = (other.program(), Subst::new(pairs).assertion(q));
    let (left, right) = (Assertion::modal(program, q), Assertion::modal(other, renamed));
    let copies = call.results.iter().filter(|x| program.reads().contains(**x)).count();
    if copies == 0 {
        return Ok(Theorem::rearrange(left, right)?);
    }
    // The two bodies are the same, but that the first ends by copying some results.
    let links = [Theorem::execute(program, q)?, Theorem::execute(other, renamed)?];
    let run = |link: &Theorem| -> Proved<Assertion> {
        let meaning = right_side(link)?;
        Ok(if let Form::Implies(_, run) = *meaning.form() { run } else { meaning })
    };
    let mut link = reflexive(run(&links[0])?)?;
    for _ in 0..copies {
        let Form::Modal(body, post) = *right_side(&link)?.form() else { break };
        let Some((last, earlier)) = body.steps().split_last() else { break };
        let earlier = Program::seq(earlier.iter().copied());
        let copied = under(Connective::Modal(earlier), &Theorem::execute(*last, post)?)?;
        link = link.then(&Theorem::sequence(earlier, *last, post)?)?.then(&copied)?;
    }
    let same = link.then(&Theorem::rearrange(right_side(&link)?, run(&links[1])?)?)?;
    glue(left.iff(right), &[&links[..], &[same]].concat())
}

/// The contract for the same runs as `recursion`, if it covers those.
fn covering(open: &Instance, recursion: Recursion) -> Proved<Option<Instance>> {
    let (program, post) = modality(open)?;
    let Some(call) = as_call(program) else { return Ok(None) };
    Ok(match (call.recursion, recursion) {
        (Recursion::Total, Recursion::Partial | Recursion::Depth(_)) => {
            return covering(&as_partial(open)?, recursion);
        }
        (Recursion::Partial, Recursion::Depth(_)) => {
            let k = Var::int("?depth").fresh(|k| open.theorem.statement().mentions(k));
            let every = Theorem::at_every_depth(call, post, k)?;
            let one = every.then(&Theorem::instance(right_side(&every)?, k.term())?)?;
            Some(restated(open, &[], right_side(&one)?, &[one])?)
        }
        (Recursion::Partial, Recursion::Partial)
        | (Recursion::Total, Recursion::Total)
        | (Recursion::Depth(_), Recursion::Depth(_)) => Some(open.clone()),
        (Recursion::Partial | Recursion::Depth(_), _) => None,
    })
}

/// The contract, about this very call. `value` gives what an argument is worth before it.
pub fn at_call(
    open: &Instance,
    call: &Call,
    value: impl Fn(Term) -> Term,
) -> Proved<Option<Instance>> {
    let Some(open) = covering(open, call.recursion)? else { return Ok(None) };
    let (program, post) = modality(&open)?;
    let Some(own) = as_call(program) else { return Ok(None) };
    if !own.results.iter().map(|x| x.sort()).eq(call.results.iter().map(|x| x.sort())) {
        return Ok(None);
    }
    let name = |(index, x): (usize, &Var)| Var::new(&format!("result|{index}|"), x.sort());
    let results: Vec<Var> = call.results.iter().enumerate().map(name).collect();
    let link = with_results(own, post, &results)?;
    let open = restated(&open, &[], right_side(&link)?, &[link])?;

    let (holes, site) = (open.holes(), call.clone().program());
    let mut pairs: Vec<(Var, Term)> = Vec::new();
    for (pattern, e) in own.terms().into_iter().zip(call.terms()) {
        let e = if e.free().common(site.assigns()).is_some() { value(e) } else { e };
        let is_new = |x: &Var| holes.contains(x) && pairs.iter().all(|(y, _)| x != y);
        let hole = pattern.as_var().filter(|x| is_new(x) && x.sort().admits(e));
        pairs.extend(hole.map(|x| (x, e)));
    }
    let mut subst = Subst::new(pairs.iter().copied());
    let open = Instance {
        theorem: open.theorem.substitute(&pairs)?,
        premises: open.premises.iter().map(|p| subst.assertion(*p)).collect(),
        conclusion: subst.assertion(open.conclusion),
        ..open
    };

    let post = modality(&open)?.1;
    let (mut changes, mut places) = (Vec::new(), Vec::new());
    for (index, (pattern, e)) in own.terms().into_iter().zip(call.terms()).enumerate() {
        let sort = call.procedure.params().get(index).map_or(e.sort(), |x| x.sort());
        let (x, own) = (Var::new(&format!("argument|{index}|"), sort), subst.term(pattern));
        changes.extend((own != e).then_some((x, own, e)));
        places.push(if own == e { e } else { x.term() });
    }
    let recursion = match call.recursion {
        Recursion::Depth(_) => places.pop().map_or(call.recursion, Recursion::Depth),
        other => other,
    };
    let template =
        Call { args: places.into(), results: results.as_slice().into(), recursion, ..call.clone() };
    let same = Theorem::leibniz(Assertion::modal(template.program(), post), &changes)?;
    let equations: Vec<_> = changes.iter().map(|(_, a, b)| Assertion::equal(*a, *b)).collect();
    let back = results.iter().copied().zip(call.results.iter().map(|x| x.term()));
    let after = Subst::new(back).assertion(post);
    let link = with_results(call, after, &results)?;
    let detached = Call { results: results.into(), ..call.clone() }.program();
    let Ok(named) = Theorem::rearrange(Assertion::modal(detached, post), right_side(&link)?) else {
        return Ok(None);
    };
    restated(&open, &equations, Assertion::modal(site, after), &[same, link, named]).map(Some)
}

pub(super) fn small_axiom(program: Program) -> Proved<Instance> {
    let axiom = match *program.command() {
        Command::Alloc(x, n) if !n.mentions(x) => small_alloc(x, n)?,
        Command::Free(a, n) => small_free(a, n)?,
        _ => return Err(Failure::Stuck(Assertion::modal(program, Assertion::truth(true)))),
    };
    let ((pre, conclusion), given) = (axiom.implication()?, Assertion::truth(true));
    let theorem = glue(given.implies(axiom.statement()), &[axiom])?;
    Ok(Instance { theorem, given, premises: vec![pre], conclusion })
}

impl Verifier<'_> {
    pub(super) fn through_call(&mut self, state: &State, rest: Rest, fuel: u32) -> Proved {
        let program = rest.steps[0].at.program;
        let instances = match as_call(program) {
            Some(call) => self.contracts_of(state, call, rest)?,
            None => vec![small_axiom(program)?],
        };
        if let Some(instance) = instances.first()
            && let needs = all_of(instance.premises.iter().copied())
            && let Some(proof) = self.by_cutting(state, rest, needs, &instance.holes(), fuel)?
        {
            return Ok(proof);
        }
        if let Some(proof) = self.by_contracts(state, rest, &instances)? {
            return Ok(proof);
        }
        match (as_call(program), instances.first()) {
            (Some(call), _) if !call.procedure.is_recursive() => self.by_body(state, rest, call),
            (_, Some(instance)) => self.without_the_precondition(state, rest, instance, fuel),
            (Some(call), None) => self.by_body(state, rest, call),
            (None, None) => Err(Failure::Stuck(rest.formula())),
        }
    }

    pub(super) fn contracts_of(
        &mut self,
        state: &State,
        call: &Call,
        rest: Rest,
    ) -> Proved<Vec<Instance>> {
        let mut instances = Vec::new();
        for contract in rest.plan.contracts.iter().filter(|it| it.is_about(call.procedure)) {
            self.entailer.spend(100)?;
            let total = match &contract.lemma {
                Some(lemma)
                    if call.recursion == Recursion::Total && !contract.program.has_total() =>
                {
                    self.shown_to_end(lemma, rest)?
                }
                _ => None,
            };
            let open = &total.as_ref().unwrap_or(contract).schema.open;
            instances.extend(at_call(open, call, |e| state.store.value(e))?);
        }
        let choice = rest.plan.choice.min(instances.len().saturating_sub(1));
        instances.rotate_left(choice);
        Ok(instances)
    }

    /// A partial contract as a total one, if the call can be shown to end.
    fn shown_to_end(&mut self, partial: &Theorem, rest: Rest) -> Proved<Option<Contract>> {
        let lemma = partial.statement();
        if let Some(known) = self.total_contracts.get(&lemma) {
            return Ok(known.clone());
        }
        // The empty entry keeps the proof from asking for itself.
        self.total_contracts.insert(lemma, None);
        let lemmas: Vec<_> =
            rest.plan.contracts.iter().filter(|it| it.lemma.is_some()).cloned().collect();
        let plan = Plan { context: Assertion::truth(true), contracts: &lemmas, ..rest.plan };
        let steps = self.entailer.left() / 2;
        let proof = self.trial(steps, |it| it.total_version(partial, plan))?;
        let total =
            proof.map(|it| Contract::of_lemma(&it)).transpose()?.and_then(|mut it| it.pop());
        self.total_contracts.insert(lemma, total.clone());
        Ok(total)
    }

    /// A procedure is entered again only while the state has decided all its branches.
    fn by_body(&mut self, state: &State, rest: Rest, call: &Call) -> Proved {
        let (step, f) = (&rest.steps[0], call.procedure);
        let is_open =
            step.callers().any(|it| as_call(it.program).is_some_and(|it| it.procedure == f));
        let in_group = |path: &&Path| path.turn.at.within.is_some_and(|g| f.group().contains(&g));
        let decided = Path::all(rest.path).filter(in_group).all(|path| path.forced);
        if is_open && (!decided || step.callers().count() > MOST_CALLS) {
            let outermost = std::iter::successors(Some(step), |it| it.caller)
                .filter(|it| as_call(it.at.program).is_some_and(|it| it.procedure == f));
            let formula = rest.formula();
            let need = rest.need(Kind::NoContract, outermost.last().copied(), formula);
            return self.give_up(state, formula, formula, need);
        }
        self.entailer.spend(100)?;
        let link = Theorem::execute(step.at.program, rest.after(1).formula())?;
        self.instead(state, rest, &link, |body| step.body(f, body))
    }
}
