//! Finding loop invariants. All of it is guesswork, and the loop rule checks the result.
//!
//! 1. Run the first few turns symbolically, and keep the states at the guard ([`samples`]).
//! 2. Describe their heaps by as few shapes as cover them all ([`abstraction`]).
//! 3. Draw concrete values from the states ([`points`]), and conjecture what holds of them all
//!    ([`conjectures`]).
//! 4. Keep the conjectures that are inductive ([`houdini`]).
//!
//! A written invariant that is too weak takes the place of step 2, and so does the guess that what
//! remains is the same problem again ([`residual`]). Steps 2 and 3 also join the
//! branches of a conditional that leave different heaps.

mod abstraction;
mod conjectures;
mod houdini;
mod linear;
mod points;
mod residual;
mod samples;
mod segments;
mod shape;
mod site;
mod terms;

use self::abstraction::Style;
use self::conjectures::{Aim, Conjecturer};
use self::houdini::{Case, framing, invariant};
use self::samples::Samples;
use self::shape::{Binding, Shape};
use self::site::Site;
pub(super) use self::site::guards;
use super::forward::{Finish, Loops, Plan, Rest};
use super::loops::{Cut, beside};
use super::obligation::Kind;
use super::state::State;
use super::{Finding, Policy, Verifier};
use crate::budget::trace;
use crate::calculus::keep_fact;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Term, Var};
use crate::prover::symbolic::{Atom, Kind as AtomKind, glue, rank, readable_names};
use crate::rules::{Failure, Heaplet, Proved, all_of, exists_all};
use crate::solver::general::Set;

/// With more, the shapes are not settling: each turn makes a new one.
const MOST_CASES: usize = 6;

/// The states that have a shape.
type Members<'s> = Vec<(&'s State, Binding)>;

/// The written invariant as a case, if it has only one.
fn written_case(site: &Site, frame: &[Atom], mut p: Assertion) -> Option<Case> {
    let mut shape = Shape::default();
    while let Form::Exists(x, body) = *p.form() {
        let is_free = |y| site.variables().any(|x| x == y) || site.entry.formula().mentions(y);
        let y = x.fresh(|y| is_free(y) || shape.ghosts.contains(&y));
        shape.ghosts.push(y);
        p = body.subst(x, y.term());
    }
    let (heaplet, mut others) = (Heaplet::of(p), Vec::new());
    for factor in heaplet.factors().into_iter().filter(|_| !heaplet.spatial.is_empty()) {
        match (*factor.form()).clone() {
            Form::PointsTo(address, None) => {
                shape.ghosts.push(site.ghost(Var::int("value"), &shape.ghosts));
                shape.atoms.push(Atom::cell(address, shape.ghosts.last()?.term()));
            }
            Form::PointsTo(..) | Form::Call(..) => shape.atoms.push(Atom::of(factor)),
            Form::Emp => {}
            Form::Or(_) => return None,
            _ => others.push(factor),
        }
    }
    shape.open = !others.is_empty();
    // The invariant may mention what the loop leaves alone.
    let is_framed = |atom: &Atom| frame.iter().any(|it| it.kind != AtomKind::Any && it == atom);
    shape.atoms.retain(|atom| !is_framed(atom));
    Some(Case { shape, written: (others, heaplet.pure), facts: Vec::new() })
}

impl Verifier<'_> {
    /// `⊢ state -> rest`, for a loop that comes first, by an invariant that is found here.
    pub(super) fn by_inference(&mut self, state: &State, rest: Rest) -> Proved {
        let (site, mut inductive) = (Site::new(state, rest, &self.operations), None);
        if let Some(proof) = self.by_guessing(&site, &mut inductive)? {
            return Ok(proof);
        }
        if self.is_false() {
            return Err(Failure::Stuck(rest.formula()));
        }
        if let Some(written) = site.given {
            return self.by_written(state, rest, written);
        }
        let guess = rest.under(if rest.plan.policy == Policy::Explore {
            Policy::Explore
        } else {
            Policy::Guess
        });
        let kept = Assertion::star(site.wanted.iter().copied());
        let kept =
            Some(kept).filter(|p| p.has_call() && p.free().iter().all(|x| site.live.contains(x)));
        if let Some(own) = kept {
            let restored = |it: &mut Self| it.with_invariant(&site, &[], own, guess);
            if let Some(proof) = self.trial(self.entailer.left() / 2, restored)? {
                return Ok(proof);
            }
        }
        let nothing = |it: &mut Self| it.by_written(state, guess, Assertion::truth(true));
        if let Some(proof) = self.trial(self.entailer.left() / 2, nothing)? {
            return Ok(proof);
        }
        // An invariant that holds shows what else is wrong.
        if let Some((frame, own)) = inductive.filter(|_| rest.plan.policy == Policy::Report) {
            return self.with_invariant(&site, &frame, own, rest);
        }
        let formula = rest.formula();
        self.give_up(
            state,
            formula,
            formula,
            rest.need(Kind::NoInvariant, Some(rest.steps[0]), formula),
        )
    }

    /// Tries each way to read the samples. The first invariant that is `inductive` is kept there.
    fn by_guessing(
        &mut self,
        site: &Site,
        inductive: &mut Option<(Vec<Atom>, Assertion)>,
    ) -> Proved<Option<Theorem>> {
        let steps = self.entailer.left() / 4;
        let Some(samples) = self.trial(steps, |it| it.samples(site))? else { return Ok(None) };
        let frame = abstraction::frame_of(site, &samples.states);
        let (mut tried, mut covers) = (Vec::new(), Vec::new());
        let (written, flags) = (site.given, abstraction::flags_of(site, &samples.states));
        let residual = residual::invariant(site, &frame, &flags)
            .map(|p| Site { given: Some(p), ..site.clone() });
        let styles = Style::all(site, &samples.states, &self.structures, self.entailer.budget())?;
        let mut ways: Vec<_> = styles.into_iter().map(|style| (site, style)).collect();
        if let Some(site) = &residual {
            // A pointer to a field gives a shape for each field, which no person would write.
            let place = usize::from(!abstraction::has_link(site, &samples.states));
            ways.insert(place, (site, Style::of(site)));
        }
        for (site, style) in ways {
            let cover = |it: &mut Self| it.cover(site, &frame, &style, &samples);
            let Some(cover) = self.trial(steps, cover)?.flatten() else { continue };
            let shapes: Vec<Case> = cover.iter().map(|it| it.0.clone()).collect();
            // A wand cannot be walked from its front.
            let mut fronts = shapes.iter().flat_map(|it| &it.shape.contexts).map(|it| &it.whole);
            let is_walked = |x: Var| site.followed().contains(&x);
            if covers.contains(&shapes)
                || fronts.any(|it| it.args[0].as_var().is_some_and(is_walked))
            {
                continue;
            }
            let has_choice =
                shapes.iter().flat_map(|it| &it.shape.contexts).any(|it| !it.inner.is_empty());
            covers.push(shapes);
            let aims = [Aim::Postcondition, Aim::Entry, Aim::Prefix];
            for aim in &aims[..if has_choice { aims.len() } else { 1 }] {
                let mut cases = self.conjecture(site, &cover, *aim);
                if tried.contains(&cases) {
                    continue;
                }
                tried.push(cases.clone());
                let attempt = |it: &mut Self| {
                    let (guess, budget) = (invariant(&cases), it.entailer.budget());
                    if !trace::attempt("conjectures", guess, budget, || {
                        it.weaken(site, &frame, &mut cases)
                    })? {
                        return Ok(None);
                    }
                    // Nothing has checked the wand of a residual invariant yet.
                    if site.given == written {
                        inductive.get_or_insert_with(|| (frame.clone(), invariant(&cases)));
                    }
                    it.with_cases(site, &frame, cases).map(Some)
                };
                if let Some(proof) = self.trial(self.entailer.left() / 2, attempt)?.flatten() {
                    return Ok(Some(proof));
                }
                if self.is_false() {
                    return Ok(None);
                }
            }
        }
        Ok(None)
    }

    /// `⊢ {state} if .. fi {joined}`, for one assertion that describes the ends of all branches.
    pub(super) fn inferred_join(&mut self, state: &State, rest: Rest) -> Proved<Option<Theorem>> {
        let (site, steps) = (Site::new(state, rest, &self.operations), &rest.steps[..1]);
        let alone = Rest { steps, post: rest.after(1).formula(), ..rest };
        let samples =
            Samples { states: self.explore(state.visible(), alone, Loops::Inferred)?, latest: 0 };
        let frame = abstraction::frame_of(&site, &samples.states);
        let cover = self.cover(&site, &frame, &Style::of(&site), &samples)?;
        let Some(cover) = cover.filter(|it| it.len() < samples.states.len()) else {
            return Ok(None);
        };
        let mut cases = self.conjecture(&site, &cover, Aim::Entry);
        self.check(&site, &frame, &mut cases, &samples.states)?;
        let own = invariant(&cases);
        let post = beside(own, framing(&site, &frame, own));
        let plan = Plan { joins: false, policy: Policy::Guess, ..rest.plan };
        let finish = Finish::Prove { kind: Kind::Assertion, at: Some(steps[0]), written: own };
        let triple = self.proceed(state.clone(), Rest { post, finish, plan, ..alone })?;
        let kept =
            keep_fact(&triple, all_of([state.context, state.untouched_by(site.body, post)]))?;
        glue(state.formula().implies(kept.implication()?.1), &[kept]).map(Some)
    }

    /// As few shapes as cover the samples, each with the samples that have it.
    fn cover<'s>(
        &mut self,
        site: &Site,
        frame: &[Atom],
        style: &Style,
        all_samples: &'s Samples,
    ) -> Proved<Option<Vec<(Case, Members<'s>)>>> {
        let Samples { states: samples, latest } = all_samples;
        let flags = abstraction::flags_of(site, samples);
        let mut all: Vec<(Case, Vec<Option<Binding>>)> = Vec::new();
        for (index, state) in samples.iter().enumerate() {
            if all.iter().any(|(_, fits)| fits[index].is_some()) {
                continue;
            }
            let plain = |shape| Case { shape, written: Default::default(), facts: Vec::new() };
            let case = match site.given.filter(|p| !p.is_pure()) {
                Some(p) => written_case(site, frame, p),
                None => abstraction::describe(&mut self.entailer, (site, frame), style, state)?
                    .map(plain),
            };
            let Some(mut case) = case else { continue };
            case.written.1.extend(site.given.filter(|p| p.is_pure()));
            let fits = self.fits(site, frame, &case.shape, samples)?;
            all.push((case, fits));
        }
        let calls = all
            .iter()
            .flat_map(|(case, _)| &case.shape.atoms)
            .filter(|it| it.predicate().is_some());
        let unbounded: Vec<Term> = calls.filter_map(|it| it.args.first().copied()).collect();
        let is_node = |it: &Atom| it.kind == AtomKind::Cell && unbounded.contains(&it.args[0]);
        if style.unbounded.is_empty()
            && all.iter().any(|(case, _)| case.shape.atoms.iter().any(is_node))
        {
            return self.cover(site, frame, &Style { unbounded, ..style.clone() }, all_samples);
        }
        // A field that nobody reads may point anywhere.
        let pairs = (0..all.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        let merge = |(i, j): (usize, usize)| all[i].0.shape.merged(&all[j].0.shape, site);
        if let Some(shape) = pairs.into_iter().find_map(merge) {
            let fits = self.fits(site, frame, &shape, samples)?;
            all.push((Case { shape, ..all[0].0.clone() }, fits));
        }
        // A shape that only the last turn has is one of an endless series.
        all.retain(|(_, fits)| fits[*latest..].iter().any(Option::is_some));
        // The shapes that cover the least are the likeliest to be coincidences.
        all.sort_by_key(|(_, fits)| std::cmp::Reverse(fits.iter().flatten().count()));
        let mut cover: Vec<(Case, Members)> = Vec::new();
        let mut open: Set<usize> = (0..samples.len()).collect();
        for (case, fits) in all {
            let own = fits
                .into_iter()
                .enumerate()
                .filter(|(index, it)| it.is_some() && open.shift_remove(index));
            let first = cover.len();
            for (state, binding) in own.filter_map(|(index, it)| Some((&samples[index], it?))) {
                let values: Vec<_> = flags.iter().map(|x| (*x, state.value(x.term()))).collect();
                match cover[first..].iter_mut().find(|(case, _)| case.shape.flags == values) {
                    Some((_, members)) => members.push((state, binding)),
                    None => {
                        let shape = Shape { flags: values, ..case.shape.clone() };
                        cover.push((Case { shape, ..case.clone() }, vec![(state, binding)]));
                    }
                }
            }
        }
        Ok((open.is_empty() && cover.len() <= MOST_CASES).then_some(cover))
    }

    /// How each state has the shape, if it does so without losing a pointer that the loop follows.
    fn fits(
        &mut self,
        site: &Site,
        frame: &[Atom],
        shape: &Shape,
        states: &[State],
    ) -> Proved<Vec<Option<Binding>>> {
        let followed = site.followed();
        let fit = |state| {
            let found = shape.fit(&mut self.entailer, (site, frame), state, true)?;
            let is_placed = |x: &Var, binding: &Binding| {
                let value = state.value(x.term());
                abstraction::atom_at(state, value).is_none()
                    || shape.terms().any(|it| binding.value(state, it) == value)
            };
            let is_written = site.given.is_some_and(|p| !p.is_pure());
            Ok(found.filter(|it| is_written || followed.iter().all(|x| is_placed(x, it))))
        };
        states.iter().map(fit).collect()
    }

    fn conjecture(&mut self, site: &Site, cover: &[(Case, Members)], aim: Aim) -> Vec<Case> {
        let one = |(case, members): &(Case, Members)| {
            let mut case = case.clone();
            let mut it =
                Conjecturer::new(site, &case.shape, members.clone(), self.entailer.budget());
            it.relate(&mut case.shape, aim);
            case.facts = it.facts();
            case.facts.retain(|fact| !case.written.1.contains(fact));
            case
        };
        cover.iter().map(one).collect()
    }

    /// Goes through the loop and on to the end, by the invariant that has these cases.
    fn with_cases(&mut self, site: &Site, frame: &[Atom], mut cases: Vec<Case>) -> Proved {
        let rest = site.rest.under(site.rest.plan.policy.strict());
        if rest.plan.is_frugal && rest.plan.policy != Policy::Explore {
            let hasty = Rest { plan: Plan { is_frugal: false, ..rest.plan }, ..rest };
            let mut suffices = |cases: &[Case], policy| {
                let (marks, steps) = (self.findings.len(), self.entailer.left() / 4);
                let run = |it: &mut Self| {
                    it.with_invariant(site, frame, invariant(cases), hasty.under(policy))
                };
                let proof = self.trial(steps, run)?;
                self.findings.truncate(marks);
                Proved::Ok(proof.is_some())
            };
            // Dropping one fact may make another idle.
            let mut is_done = !suffices(&cases, hasty.plan.policy)?;
            while !std::mem::replace(&mut is_done, true) {
                let all: Set<Assertion> = cases.iter().flat_map(|it| it.facts.clone()).collect();
                for fact in all.into_iter().rev() {
                    let mut fewer = cases.clone();
                    fewer.iter_mut().for_each(|case| case.facts.retain(|it| *it != fact));
                    if invariant(&fewer) == invariant(&cases) || suffices(&fewer, Policy::Guess)? {
                        (cases, is_done) = (fewer, false);
                    }
                }
            }
        }
        self.with_invariant(site, frame, invariant(&cases), rest)
    }

    fn with_invariant(
        &mut self,
        site: &Site,
        frame: &[Atom],
        own: Assertion,
        rest: Rest,
    ) -> Proved {
        let (state, step, frame) = (site.entry, rest.steps[0], framing(site, frame, own));
        let whole = beside(own, frame);
        let work = |it: &mut Self| {
            let theorem =
                it.require(state, whole, rest.need(Kind::InvariantEntry, Some(step), own))?;
            let triple = it.by_cut(state, rest, &Cut { own, frame, theorem })?;
            it.findings.push(Finding::Invariant {
                at: step.at,
                short: closed(own),
                long: closed(all_of([whole, state.untouched_by(site.body, whole)])),
            });
            it.leave_loop(&triple, rest)
        };
        trace::attempt("invariant", own, self.entailer.budget(), || work(self))
    }
}

/// `p` with a quantifier for each variable that the search made.
fn closed(p: Assertion) -> Assertion {
    let names = readable_names(p);
    let vars: Vec<_> =
        names.iter().filter(|(x, _)| rank(*x) > 0).filter_map(|(_, y)| y.as_var()).collect();
    exists_all(&vars, crate::logic::Subst::new(names).assertion(p))
}
