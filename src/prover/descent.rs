//! Why the recursion of a group of functions ends.
//!
//! A lexicographic measure is put together greedily (Bulwahn, Krauss and Nipkow's method): each
//! part grows at no call that is left, and falls at some. Parts of data are tried first, since they
//! need no solver; then integers, the slack of each condition, and sizes.

use rustc_hash::FxHashMap;

use super::direct;
use crate::budget::{Budget, Interrupt};
use crate::kernel::Theorem;
use crate::logic::{
    Assertion, Clause, Form, Function, Op, Ranking, Refusal, Rel, Sort, Subst, Term, Var,
};
use crate::rules::{keep_descent, size, subterms};
use crate::solver::general::Set;

/// For the whole search, and for one comparison at one call.
const STEPS: u64 = 2_000_000;
const STEPS_PER_QUESTION: u64 = 40_000;

/// A recursive call, with the places of its caller and callee in the group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Site {
    caller: usize,
    equation: usize,
    callee: usize,
    call: Term,
}

struct Search<'a> {
    clauses: &'a [Clause],
    budget: &'a Budget,
    known: FxHashMap<Assertion, bool>,
}

/// Defines the functions, with the measures that the clauses have or else with some that are found.
/// Once the interrupt is raised, the result says nothing about them.
pub(crate) fn define(clauses: &[Clause], interrupt: &Interrupt) -> Result<Vec<Function>, Refusal> {
    let budget = &Budget::new(STEPS, interrupt);
    let mut search = Search { clauses, budget, known: FxHashMap::default() };
    let (sites, mut measured) = (sites(clauses), clauses.to_vec());
    if clauses.iter().all(|clause| !clause.measure.is_given) {
        for parts in search.measure(sites.clone())? {
            measured.iter_mut().zip(parts).for_each(|(it, part)| it.measure.parts.push(part));
        }
    }
    let group = Function::define_group(&measured).map_err(Refusal::Logic)?;
    let Some(f) = group.first().filter(|f| !f.is_structural()) else { return Ok(group) };
    match prove(f.descent(), &budget.separate(STEPS)) {
        Some(proof) => {
            keep_descent(&group, &proof);
            Ok(group)
        }
        None => {
            let measures: Vec<Ranking> = measured.into_iter().map(|it| it.measure).collect();
            let resists = |site: &&Site| {
                !search.falls(**site, &measures[site.callee], &measures[site.caller])
            };
            Err(blame(sites.iter().find(resists).or(sites.first())))
        }
    }
}

fn prove(goal: Assertion, budget: &Budget) -> Option<Theorem> {
    direct::prove(goal, &[], budget).ok().filter(|proof| proof.proves(goal))
}

fn blame(site: Option<&Site>) -> Refusal {
    Refusal::Call(site.map(|site| (site.caller, site.equation, site.call)))
}

fn sites(clauses: &[Clause]) -> Vec<Site> {
    let mut sites = Vec::new();
    for (caller, clause) in clauses.iter().enumerate() {
        for (equation, it) in clause.equations.iter().enumerate() {
            sites.extend(subterms(&[it.value]).into_iter().filter_map(|call| {
                let (f, _) = call.as_call()?;
                let callee = clauses.iter().position(|clause| clause.stand_in == f)?;
                Some(Site { caller, equation, callee, call })
            }));
        }
    }
    sites
}

/// The terms over its parameters that may fall in the recursion of a clause.
fn candidates(clause: &Clause) -> Vec<Term> {
    let params = &clause.measure.params;
    let (numbers, data): (Vec<Term>, Vec<Term>) =
        params.iter().map(|x| x.term()).partition(|x| x.sort() == Sort::Int);
    let mut found: Set<Term> = data.iter().chain(&numbers).copied().collect();
    for equation in &clause.equations {
        let whole = |(t, x): (&Term, &Var)| Some((t.as_var()?, x.term()));
        let pairs: Vec<(Var, Term)> =
            equation.patterns.iter().zip(params).filter_map(whole).collect();
        for term in subterms(&[equation.value]) {
            let Some((Op::If(_), &[a, b, ..])) = term.as_app() else { continue };
            let slacks = [[a, b], [b, a]].map(|sides| Term::app(Op::Sub, sides));
            if a.sort() == Sort::Int
                && slacks[0].free().iter().all(|x| pairs.iter().any(|(y, _)| x == *y))
            {
                found.extend(slacks.map(|slack| Subst::new(pairs.iter().copied()).term(slack)));
            }
        }
    }
    let size_of =
        |x: &Term| if let Sort::Data(it) = x.sort() { Some(size(it)?.apply([*x])) } else { None };
    let sizes: Vec<Term> = data.iter().filter_map(size_of).collect();
    let sum = |terms: &[Term]| terms.iter().copied().reduce(|a, b| Term::app(Op::Add, [a, b]));
    found.extend(sizes.iter().copied().chain(sum(&sizes)).chain(sum(&numbers)));
    let zero = Term::num(0);
    let magnitude = |x: &Term| Term::app(Op::If(Rel::Lt), [*x, zero, Term::app(Op::Neg, [*x]), *x]);
    found.extend(numbers.iter().map(magnitude).chain([zero]));
    found.into_iter().collect()
}

impl Search<'_> {
    /// The parts of the measure, each with a term for every function.
    fn measure(&mut self, mut open: Vec<Site>) -> Result<Vec<Vec<Term>>, Refusal> {
        let candidates: Vec<Vec<Term>> = self.clauses.iter().map(candidates).collect();
        let mut parts = Vec::new();
        while !open.is_empty() {
            let mut part = self.ranks(&open);
            if open.iter().all(|site| part[site.caller] == part[site.callee]) {
                part.clear();
                if !self.extend(&mut part, &candidates, &open) {
                    return Err(blame(self.culprit(&open, &candidates)));
                }
            }
            open.retain(|site| !self.step(*site, &part, true));
            parts.push(part);
        }
        Ok(parts)
    }

    /// How many functions each one reaches. That falls at the calls which are on no cycle.
    fn ranks(&self, open: &[Site]) -> Vec<Term> {
        let edges: Set<(usize, usize)> = open.iter().map(|it| (it.caller, it.callee)).collect();
        let rank = |start: usize| {
            let (mut reached, mut next): (Set<usize>, _) = ([start].into_iter().collect(), 0);
            while let Some(&from) = reached.get_index(next) {
                reached.extend(edges.iter().filter(|edge| edge.0 == from).map(|edge| edge.1));
                next += 1;
            }
            Term::num(reached.len())
        };
        (0..self.clauses.len()).map(rank).collect()
    }

    /// Completes `part` with terms for the remaining functions, by backtracking.
    fn extend(&mut self, part: &mut Vec<Term>, candidates: &[Vec<Term>], open: &[Site]) -> bool {
        let next = part.len();
        let Some(options) = candidates.get(next) else {
            return open.iter().any(|site| self.step(*site, part, true));
        };
        for option in options {
            part.push(*option);
            let mut new = open.iter().filter(|site| site.caller.max(site.callee) == next);
            if self.budget.spend(open.len() as u64).is_ok()
                && new.all(|site| self.step(*site, part, false))
                && self.extend(part, candidates, open)
            {
                return true;
            }
            part.pop();
        }
        false
    }

    /// A call at which nothing falls, or else the last, which undoes what the others gain.
    fn culprit<'s>(&mut self, open: &'s [Site], candidates: &[Vec<Term>]) -> Option<&'s Site> {
        let resists = |site: &&Site| {
            !candidates[site.caller].iter().any(|outer| {
                let same = |inner: &&Term| site.caller != site.callee || *inner == outer;
                let mut inners = candidates[site.callee].iter().filter(same);
                inners.any(|inner| self.compare(**site, *inner, *outer, true))
            })
        };
        open.iter().find(resists).or(open.last())
    }

    fn step(&mut self, site: Site, part: &[Term], strictly: bool) -> bool {
        self.compare(site, part[site.callee], part[site.caller], strictly)
    }

    /// Whether `inner` is below `outer` at the call. For not growing, a second part always falls.
    fn compare(&mut self, site: Site, inner: Term, outer: Term, strictly: bool) -> bool {
        let ranking = |place: usize, part: Term, tie: u8| {
            let parts = [part].into_iter().chain((!strictly).then(|| Term::num(tie)));
            Ranking::new(&self.clauses[place].measure.params, parts.collect())
        };
        self.falls(site, &ranking(site.callee, inner, 0), &ranking(site.caller, outer, 1))
    }

    fn falls(&mut self, site: Site, inner: &Ranking, outer: &Ranking) -> bool {
        let equation = &self.clauses[site.caller].equations[site.equation];
        let args = site.call.as_call().map_or(&[][..], |(_, args)| args);
        let falls = inner.falls(args, outer, &equation.patterns);
        if matches!(falls.form(), Form::True) {
            return true;
        }
        let goal = equation.value.at_calls(&mut |call| (call == site.call).then_some(falls));
        let ask = || self.budget.share(STEPS_PER_QUESTION, |part| prove(goal, part)).is_some();
        goal != Assertion::truth(false) && *self.known.entry(goal).or_insert_with(ask)
    }
}
