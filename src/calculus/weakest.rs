//! Weakest preconditions of programs without loops and recursion.

use rustc_hash::FxHashMap;

use super::Calculus;
use super::axioms::{Rule, distribute, owned_cell, resolve};
use super::blocks::{single_disposals, small_allocation, small_size, written_out};
use super::measure::{charge_for, counts_cells};
use crate::budget::Budget;
use crate::calculus::{allocation_steps, laws};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Form, Program, Term, Var};
use crate::rules::{
    Failure, Proved, and_then, conjuncts, framed, reflexive, right_side, taut, under,
};

/// `⊢ [S]q <-> p`, where `p` has no modality for an instruction of `S`, other than heap updates
/// and clears. With [`Calculus::Dynamic`], `p` is first-order if `q` is, but for blocks.
pub fn weakest(program: Program, q: Assertion, calculus: Calculus, budget: &Budget) -> Proved {
    budget.spend(5 + program.steps().len() as u64)?;
    if !matches!(program.command(), Command::Seq(_) | Command::If(..)) {
        charge_for(program, q, budget)?;
    }
    if let (Command::Cons(_, values), Calculus::Standard) = (program.command(), calculus) {
        budget.spend(allocation_steps(values))?;
    }
    let mutations =
        program.steps().iter().all(|step| matches!(step.command(), Command::Mutate(..)));
    let standard = |n| Rule::Standard(n).apply(Assertion::modal(program, q));
    let link = match (program.command(), calculus) {
        (Command::While(..), _) => return Err(Failure::Stuck(Assertion::modal(program, q))),
        (Command::Call(call), _) if call.procedure.is_recursive() => {
            return Err(Failure::Stuck(Assertion::modal(program, q)));
        }
        (_, Calculus::Dynamic) if mutations && !owns_cells(q) => {
            return mutate_all(program.steps(), q, budget);
        }
        (Command::Seq(steps), _) => {
            let (first, rest) = split(steps);
            let inner = under(Connective::Modal(first), &weakest(rest, q, calculus, budget)?)?;
            let link = Theorem::sequence(first, rest, q)?.then(&inner)?;
            let Form::Modal(_, middle) = *right_side(&link)?.form() else { return Ok(link) };
            return Ok(link.then(&weakest(first, middle, calculus, budget)?)?);
        }
        (&Command::If(_, s, t), _) => {
            let branches = [weakest(s, q, calculus, budget)?, weakest(t, q, calculus, budget)?];
            return by_branches(program, q, branches);
        }
        (Command::Call(_), _) => return by_body(program, q, calculus, budget),
        (&Command::Free(a, n), Calculus::Dynamic)
            if let Some(n) = small_size(n)
                && !counts_cells(q) =>
        {
            let link = single_disposals(a, n, q)?;
            let Form::Modal(each, _) = *right_side(&link)?.form() else { return Ok(link) };
            return Ok(link.then(&weakest(each, q, calculus, budget)?)?);
        }
        (&Command::Free(a, n), _) => {
            return Ok(Theorem::execute(program, q)?.then(&framed(&written_out(a, n)?, q)?)?);
        }
        (&Command::Alloc(x, n), _) if small_size(n).is_some() => {
            return Ok(small_allocation(x, n, q)?);
        }
        (&Command::Update(x, e), Calculus::Standard) => laws::STANDARD_UPDATE.at(&[x, e], &[q])?,
        (&Command::Clear(x), Calculus::Standard) => laws::STANDARD_CLEAR.at(&[x], &[q])?,
        (Command::Update(..) | Command::Clear(_), _) => reflexive(Assertion::modal(program, q))?,
        (&Command::Mutate(x, e), Calculus::Dynamic) if let Some(link) = mutate_owned(x, e, q) => {
            return link;
        }
        (Command::Assign(..) | Command::Skip | Command::Assume(_) | Command::Assert(_), _) => {
            return Ok(Theorem::execute(program, q)?);
        }
        (_, Calculus::Standard) if let Some(link) = (6..=8).find_map(standard) => link?,
        _ => Theorem::execute(program, q)?,
    };
    let mut pusher = Pusher::new(calculus, budget);
    Ok(link.then(&pusher.resolve_introduced(right_side(&link)?, q)?)?)
}

/// `⊢ [if b then S else T fi]q <-> (b -> p) && (!b -> r)`, from `⊢ [S]q <-> p` and `⊢ [T]q <-> r`.
pub(super) fn by_branches(conditional: Program, q: Assertion, branches: [Theorem; 2]) -> Proved {
    let link = Theorem::execute(conditional, q)?;
    let mut cases = Vec::new();
    for (case, branch) in conjuncts(right_side(&link)?).into_iter().zip(branches) {
        let Form::Implies(guard, _) = *case.form() else { return Err(Failure::Stuck(case)) };
        cases.push(Theorem::congruence(Connective::Implies, &[reflexive(guard)?, branch])?);
    }
    Ok(link.then(&Theorem::congruence(Connective::And, &cases)?)?)
}

fn by_body(call: Program, q: Assertion, calculus: Calculus, budget: &Budget) -> Proved {
    let link = Theorem::execute(call, q)?;
    let resolved = |run: Assertion| match *run.form() {
        Form::Modal(body, _) => weakest(body, q, calculus, budget),
        _ => Err(Failure::Stuck(run)),
    };
    Ok(link.then(&match *right_side(&link)?.form() {
        Form::Implies(deep_enough, run) => {
            Theorem::congruence(Connective::Implies, &[reflexive(deep_enough)?, resolved(run)?])?
        }
        _ => resolved(right_side(&link)?)?,
    })?)
}

/// Halves a sequence, at the edge of a run of mutations if it has one.
fn split(steps: &[Program]) -> (Program, Program) {
    let mutates = |index: usize| matches!(steps[index].command(), Command::Mutate(..));
    let edges = (1..steps.len()).filter(|index| !(mutates(index - 1) && mutates(*index)));
    let middle = steps.len() / 2;
    let (first, rest) = steps.split_at(edges.min_by_key(|i| i.abs_diff(middle)).unwrap_or(middle));
    (Program::seq(first.iter().copied()), Program::seq(rest.iter().copied()))
}

/// The one conjunct of `q` that speaks of the heap, if there is just one.
fn spatial_conjunct(q: Assertion) -> Option<Assertion> {
    let mut spatial = conjuncts(q).into_iter().filter(|part| !part.is_pure());
    spatial.next().filter(|_| spatial.next().is_none())
}

fn owns_cells(q: Assertion) -> bool {
    spatial_conjunct(q).is_some_and(|part| matches!(part.form(), Form::Star(_)))
}

/// `⊢ [[x] := e](b && x |-> v * r) <-> b && v = e && x |-> _ * r`. E11 would give a case for each
/// factor, all but one of them impossible.
fn mutate_owned(x: Term, e: Term, q: Assertion) -> Option<Proved> {
    let spatial = spatial_conjunct(q)?;
    let (value, rest, sorted) = owned_cell(spatial, x)?;
    Some((|| {
        let mutation = Program::of(Command::Mutate(x, e));
        let facts = Assertion::and(conjuncts(q).into_iter().filter(|part| part.is_pure()));
        let law = match value {
            Some(v) => laws::MUTATE_OWNED.at(&[x, e, v], &[rest])?,
            None => laws::MUTATE_ANY_OWNED.at(&[x, e], &[rest])?,
        };
        let link = under(Connective::Modal(mutation), &sorted?)?.then(&law)?;
        let pre = Assertion::and(conjuncts(facts).into_iter().chain([right_side(&link)?]));
        let premises = [
            &link,
            &Theorem::distribute(mutation, Connective::And, &[facts, spatial])?,
            &under(
                Connective::Modal(mutation),
                &taut(q.iff(Assertion::and([facts, spatial])), &[])?,
            )?,
            &Theorem::execute(mutation, facts)?,
            &Theorem::execute(mutation, spatial)?,
            &Theorem::resolve(Program::of(Command::Update(x, e)), facts)?,
        ];
        Ok(taut(Assertion::modal(mutation, q).iff(pre), &premises)?)
    })())
}

/// `⊢ [[x₁] := e₁; ...]q <-> x₁ ~> _ && ... && q'`, with a number of rule applications that is
/// linear in the run. Mutation allocates nothing, so the guards need no rewriting.
fn mutate_all(steps: &[Program], q: Assertion, budget: &Budget) -> Proved {
    let whole = Program::seq(steps.iter().copied());
    let y = Var::int("y").fresh(|y| whole.mentions(y));
    let allocated = Assertion::has(y.term(), None);
    // For the mutations so far, with guards `g`: `⊢ [M](y ~> _) <-> g && y ~> _`.
    let mut keeps: Option<Theorem> = None;
    let (mut guards, mut updates, mut before) = (Vec::new(), Vec::new(), Vec::new());
    for (index, step) in steps.iter().enumerate() {
        budget.spend(20 + index as u64)?;
        let Command::Mutate(x, e) = *step.command() else { return Err(Failure::Stuck(q)) };
        let guard = Assertion::has(x, None);
        let (known, is_new) = (Assertion::and(guards.iter().copied()), !guards.contains(&guard));
        guards.extend(is_new.then_some(guard));
        updates.push(Program::of(Command::Update(x, e)));
        let law = laws::MUTATE_ALLOCATED.at(&[x, e, y.term()], &[])?;
        let Some(earlier) = keeps.take() else {
            keeps = Some(law);
            continue;
        };
        let prefix = Program::seq(steps[..index].iter().copied());
        let safe = earlier.substitute(&[(y, x)])?;
        let both = Theorem::sequence(prefix, *step, allocated)?
            .then(&under(Connective::Modal(prefix), &law)?)?
            .then(&Theorem::distribute(prefix, Connective::And, &[guard, allocated])?)?
            .then(&Theorem::congruence(Connective::And, &[safe.clone(), earlier])?)?;
        keeps = Some(and_then(&both, |twice| match is_new {
            // The truth tables would look at every guard.
            true => laws::SAID_TWICE.at(&[], &[known, guard, allocated]),
            false => taut(twice.iff(Assertion::and([known, allocated])), &[]),
        })?);
        before.push((prefix, guard, safe));
    }
    // From the back, `[M; m]r` is `[M](x ~> _) && [M][<x> := e]r`.
    let mut facts = Vec::new();
    let mut post = q;
    for (index, step) in steps.iter().enumerate().rev() {
        let mut link = Theorem::execute(*step, post)?;
        let pending = Program::seq(updates[index..].iter().copied());
        if let Form::Modal(later, _) = *post.form()
            && index + 1 < steps.len()
        {
            let joined = Theorem::sequence(updates[index], later, q)?.symmetric()?;
            let guard = reflexive(conjuncts(right_side(&link)?)[0])?;
            link = link.then(&Theorem::congruence(Connective::And, &[guard, joined])?)?;
        }
        let next = Assertion::modal(pending, q);
        if let Some((prefix, guard, safe)) = before.pop() {
            link = Theorem::sequence(prefix, *step, post)?
                .then(&under(Connective::Modal(prefix), &link)?)?
                .then(&Theorem::distribute(prefix, Connective::And, &[guard, next])?)?;
            facts.push(safe);
        }
        facts.push(link);
        post = next;
    }
    let pre = Assertion::and(guards.iter().copied().chain([post]));
    let link = taut(Assertion::modal(whole, q).iff(pre), &facts.iter().collect::<Vec<_>>())?;
    let pushed = push(Program::seq(updates), q, budget)?;
    let parts = [reflexive(Assertion::and(guards))?, pushed];
    Ok(link.then(&Theorem::congruence(Connective::And, &parts)?)?)
}

/// `⊢ [U]q <-> p`, for heap updates and clears `U`, which move through the logical connectives
/// and are resolved at atoms. They stop at `*`, `-*`, predicates and modalities.
pub fn push(updates: Program, q: Assertion, budget: &Budget) -> Proved {
    Pusher::new(Calculus::Dynamic, budget).push(updates, q)
}

struct Pusher<'a> {
    calculus: Calculus,
    budget: &'a Budget,
    done: FxHashMap<(Program, Assertion), Theorem>,
}

impl<'a> Pusher<'a> {
    fn new(calculus: Calculus, budget: &'a Budget) -> Self {
        Self { calculus, budget, done: FxHashMap::default() }
    }

    /// Resolves the modalities that one of E5 to E8 has put around `q` in `p`.
    fn resolve_introduced(&mut self, p: Assertion, q: Assertion) -> Proved {
        let Some((connective, parts)) = p.split().filter(|_| p != q && p.has_modality()) else {
            return Ok(reflexive(p)?);
        };
        self.budget.spend(parts.len() as u64)?;
        let stop = conjuncts(q);
        let inner = |part| match stop.contains(&part) {
            true => Ok(reflexive(part)?),
            false => self.resolve_introduced(part, q),
        };
        let parts = parts.into_iter().map(inner).collect::<Proved<Vec<_>>>()?;
        let link = Theorem::congruence(connective, &parts)?;
        let Form::Modal(program, post) = *right_side(&link)?.form() else { return Ok(link) };
        Ok(match program.command() {
            Command::Assign(..) => link.then(&Theorem::execute(program, post)?)?,
            Command::Update(..) | Command::Clear(_) if self.calculus == Calculus::Dynamic => {
                link.then(&self.push(program, post)?)?
            }
            _ => link,
        })
    }

    fn push(&mut self, updates: Program, q: Assertion) -> Proved {
        if q.is_pure() {
            return Ok(Theorem::resolve(updates, q)?);
        }
        if let Some(known) = self.done.get(&(updates, q)) {
            return Ok(known.clone());
        }
        self.budget.spend(8 + updates.steps().len() as u64 / 8)?;
        let stops =
            matches!(q.form(), Form::Star(_) | Form::Wand(..) | Form::Call(..) | Form::Modal(..));
        let theorem = match updates.steps() {
            _ if !stops && q.split().is_some() => {
                let link = distribute(updates, q)?;
                let Some((connective, parts)) = right_side(&link)?.split() else { return Ok(link) };
                let parts = parts.into_iter().map(|part| match *part.form() {
                    Form::Modal(_, post) => self.push(updates, post),
                    _ => Ok(reflexive(part)?),
                });
                link.then(&Theorem::congruence(connective, &parts.collect::<Proved<Vec<_>>>()?)?)?
            }
            [earlier @ .., last] if !earlier.is_empty() => {
                let earlier = Program::seq(earlier.iter().copied());
                let inner = self.push(*last, q)?;
                let outer = self.push(earlier, right_side(&inner)?)?;
                let inner = under(Connective::Modal(earlier), &inner)?;
                Theorem::sequence(earlier, *last, q)?.then(&inner)?.then(&outer)?
            }
            _ if stops => reflexive(Assertion::modal(updates, q))?,
            _ => resolve(updates, q)?,
        };
        self.done.insert((updates, q), theorem.clone());
        Ok(theorem)
    }
}
