//! Houdini: drop each conjecture that the entry or a turn of the loop fails to establish, until
//! those that remain establish one another.

use super::Set;
use super::shape::{Binding, Shape};
use super::site::Site;
use crate::budget::Stop;
use crate::logic::{Assertion, Form, Rel, Term, Var};
use crate::prover::Verdict;
use crate::prover::symbolic::{Atom, Fact, Kind, star_of};
use crate::rules::{Proved, all_of, exists_all};
use crate::semantics::{Piece, pieces};
use crate::verifier::Verifier;
use crate::verifier::forward::Loops;
use crate::verifier::loops::beside;
use crate::verifier::state::State;

/// For one conjecture in one state. Most are true by now, and some need a lemma.
const STEPS_TO_KEEP: u64 = 400_000;
/// For a bound, which may hold by chance, and for what no point has tested.
const STEPS_IF_UNTESTED: u64 = 100_000;
/// How often a state is unfolded in search of a shape. The proof has to find the same unfoldings.
const EXPOSURES: u32 = 2;

/// One disjunct of an invariant.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub shape: Shape,
    /// What the written invariant says beyond the shape's atoms: factors, and facts.
    pub written: (Vec<Assertion>, Vec<Assertion>),
    pub facts: Vec<Assertion>,
}

impl Case {
    /// `alone` is whether the invariant has no other case.
    fn formula(&self, alone: bool) -> Assertion {
        let flags = self.shape.flags.iter().map(|(x, value)| Assertion::equal(x.term(), *value));
        let mut factors = [self.shape.factors(), self.written.0.clone()].concat();
        if !self.written.0.is_empty() {
            factors.retain(|it| *it.form() != Form::True);
        }
        let heap = (!factors.is_empty() || !alone).then(|| Assertion::star(factors));
        let facts = flags.chain(self.written.1.iter().copied()).chain(self.facts.iter().copied());
        all_of(heap.into_iter().chain(facts))
    }

    /// Without the facts that plainly follow from others, and the ghosts that have an equation.
    fn tidied(&self, alone: bool) -> (Vec<Var>, Assertion) {
        let has = |p: Assertion| self.facts.contains(&p);
        let is_weaker = |p: &Assertion| match *p.form() {
            Form::Compare(Rel::Le, a, b) => {
                let equal = |a, b| has(Assertion::equal(a, b));
                has(Assertion::compare(Rel::Lt, a, b)) || equal(a, b) || equal(b, a)
            }
            Form::Iff(_, q) => has(q) || has(!q),
            _ => false,
        };
        let facts = self.facts.iter().copied().filter(|p| !is_weaker(p)).collect();
        let mut whole = Self { facts, ..self.clone() }.formula(alone);
        for x in &self.shape.ghosts {
            let defines = |p: &Assertion| {
                let Form::Compare(Rel::Eq, a, b) = *p.form() else { return None };
                let (_, value) = [(a, b), (b, a)].into_iter().find(|(y, _)| *y == x.term())?;
                (!value.mentions(*x)).then_some((*p, value))
            };
            let parts = crate::rules::conjuncts(whole);
            if let Some((equation, value)) = parts.iter().find_map(defines) {
                whole = all_of(parts.into_iter().filter(|it| *it != equation)).subst(*x, value);
            }
        }
        let parts: Set<Assertion> = crate::rules::conjuncts(whole).into_iter().collect();
        let mut whole = all_of(parts);
        for x in &self.shape.ghosts {
            whole = without_name(whole, *x);
        }
        (self.shape.ghosts.iter().copied().filter(|x| whole.mentions(*x)).collect(), whole)
    }
}

/// `p` with `_` for `x`, if `x` is the value of one cell and nothing else.
fn without_name(p: Assertion, x: Var) -> Assertion {
    fn rewrite(p: Assertion, x: Term, done: &mut bool) -> Assertion {
        match *p.form() {
            Form::PointsTo(address, Some(value)) if value == x && !*done => {
                *done = true;
                Assertion::points_to(address, None)
            }
            Form::And(_) | Form::Star(_) => p.map_parts(|part| rewrite(part, x, done)),
            _ => p,
        }
    }
    Some(rewrite(p, x.term(), &mut false)).filter(|it| !it.mentions(x)).unwrap_or(p)
}

/// The invariant that has these cases. Those with one heap share it.
pub fn invariant(cases: &[Case]) -> Assertion {
    let alone = cases.iter().all(|case| case.shape.factors().is_empty());
    let mut groups: Vec<(Vec<Var>, Vec<Assertion>, Vec<Assertion>)> = Vec::new();
    for (ghosts, whole) in cases.iter().map(|case| case.tidied(alone)) {
        let (facts, heap): (Vec<_>, Vec<_>) =
            crate::rules::conjuncts(whole).into_iter().partition(|it| it.is_pure());
        match groups.iter_mut().find(|it| it.0 == ghosts && it.1 == heap) {
            Some(group) => group.2.push(all_of(facts)),
            None => groups.push((ghosts, heap, vec![all_of(facts)])),
        }
    }
    let close = |(ghosts, heap, facts): (Vec<Var>, Vec<Assertion>, Vec<Assertion>)| {
        let each: Vec<_> = facts.into_iter().map(crate::rules::conjuncts).collect();
        let is_common = |p: &Assertion| each.iter().all(|own| own.contains(p));
        let own = |facts: &Vec<Assertion>| all_of(facts.iter().copied().filter(|p| !is_common(p)));
        let rest: Vec<Assertion> = each.iter().map(own).collect();
        let either = (!rest.contains(&Assertion::truth(true))).then(|| Assertion::or(rest));
        let common = each[0].iter().copied().filter(is_common);
        exists_all(&ghosts, all_of(heap.into_iter().chain(common).chain(either)))
    };
    Assertion::or(groups.into_iter().map(close))
}

/// What stands beside an invariant.
pub fn framing(site: &Site, frame: &[Atom], own: Assertion) -> Option<Assertion> {
    match own.is_pure() {
        true => Some(star_of(site.entry.heap.atoms())),
        false => (!frame.is_empty() && !site.is_opaque()).then(|| star_of(frame)),
    }
}

impl Verifier<'_> {
    /// Whether every state has one of the shapes. If so, the facts that remain are inductive.
    pub(super) fn weaken(
        &mut self,
        site: &Site,
        frame: &[Atom],
        cases: &mut [Case],
    ) -> Proved<bool> {
        let entry = self.without_empty_calls(site.entry.clone())?;
        if self.check(site, frame, cases, &[entry])?.is_none() {
            return Ok(false);
        }
        // A turn from a case has to be looked at again when that case has got weaker.
        let mut pending: Set<usize> = (0..cases.len()).collect();
        while let Some(index) = pending.shift_remove_index(0) {
            let (own, all) = (invariant(&cases[index..=index]), invariant(cases));
            let own =
                if own.is_pure() && !all.is_pure() { all_of([own, Assertion::emp()]) } else { own };
            let pre = beside(own, framing(site, frame, all));
            let known = site.entry.untouched_by(site.body, pre);
            let states = self.turn(all_of([known, pre]), all, site.rest, Loops::Inferred)?;
            let Some(weaker) = self.check(site, frame, cases, &states)? else { return Ok(false) };
            pending.extend(weaker);
        }
        Ok(true)
    }

    /// Drops what one of the states does not show, and returns the cases that lost something.
    pub(super) fn check(
        &mut self,
        site: &Site,
        frame: &[Atom],
        cases: &mut [Case],
        states: &[State],
    ) -> Proved<Option<Vec<usize>>> {
        let mut weaker = Vec::new();
        let mut pending: Vec<_> = states.iter().rev().map(|it| (it.clone(), EXPOSURES)).collect();
        while let Some((ref state, fuel)) = pending.pop() {
            let mut found = None;
            for (index, case) in cases.iter().enumerate() {
                if let Some(it) = case.shape.fit(&mut self.entailer, (site, frame), state, false)? {
                    found = Some((index, it));
                    break;
                }
            }
            let Some((index, binding)) = found else {
                if self.entailer.is_contradictory(&state.heap)? {
                    continue;
                }
                let nearer = self.nearer_to_a_cell(state, cases)?.zip(fuel.checked_sub(1));
                let Some((states, fuel)) = nearer else { return Ok(None) };
                pending.extend(states.into_iter().map(|it| (it, fuel)));
                continue;
            };
            let mut kept = Vec::new();
            for fact in &cases[index].facts {
                kept.extend(self.shows(state, &binding, *fact)?.then_some(*fact));
            }
            weaker.extend((kept.len() < cases[index].facts.len()).then_some(index));
            cases[index].facts = kept;
        }
        Ok(Some(weaker))
    }

    /// The cases of a state in which a call hides a cell that one of the shapes has.
    fn nearer_to_a_cell(&mut self, state: &State, cases: &[Case]) -> Proved<Option<Vec<State>>> {
        let mut cells =
            cases.iter().flat_map(|it| &it.shape.atoms).filter(|it| it.kind == Kind::Cell);
        let Some(call) = cells.find_map(|it| state.heap.hiding(state.value(it.args[0]))) else {
            return Ok(None);
        };
        let heaps = self.entailer.unfold(&state.heap, call)?.heaps.into_iter();
        Ok(Some(heaps.filter(|it| !it.absurd).map(|it| state.with_heap(it)).collect()))
    }

    fn shows(&mut self, state: &State, binding: &Binding, fact: Assertion) -> Proved<bool> {
        let (heap, read) = (&state.heap, binding.reading(state, fact));
        let has_facts = |atom: &Atom| matches!(atom.kind, Kind::Other(p) if p.is_first_order());
        let given = match read.is_pure() {
            true if self.entailer.plainly_entails(heap, Fact::of(read))? => return Ok(true),
            true if !heap.atoms().any(has_facts) => Assertion::and(heap.stated.iter().copied()),
            _ => heap.formula(),
        };
        let is_defined = |piece: &Piece| matches!(piece, Piece::Function(_) | Piece::Predicate(_));
        let question = given.implies(read);
        if read.is_pure()
            && !question.has_quantifier()
            && !pieces([question]).iter().any(is_defined)
        {
            return Ok(false);
        }
        let is_bound = matches!(fact.form(), Form::Compare(Rel::Le | Rel::Lt, ..) | Form::Or(_));
        let is_tested = super::points::is_computable(fact) && !is_bound;
        let steps = if is_tested { STEPS_TO_KEEP } else { STEPS_IF_UNTESTED };
        match self.entailer.decide(question, steps)? {
            Verdict::Proved(_) => Ok(true),
            Verdict::Interrupted => Err(Stop::Interrupted.into()),
            Verdict::Refuted(_) | Verdict::Unknown { .. } => Ok(false),
        }
    }
}
