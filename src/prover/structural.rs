//! Entailments whose two sides have the same structure, proved by monotonicity.
//!
//! Nothing here reasons about heaps, so a large formula costs no more than reading it.

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Stop};
use crate::calculus::{monotone_given, reaches};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Polarity, Rel, Subst, Term, Var};
use crate::rules::{
    Failure, Proved, all_of, conjuncts, evident, factors, identity, shuffle, star_of, taut,
};
use crate::solver::general::{self, Map};

/// How far two parts may differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Only in saying less.
    Syntax,
    /// In whatever the general procedure can settle from the pure facts around them.
    Facts,
}

/// What the general procedure may spend on one pair of atoms.
const ATOM_STEPS: u64 = 3_000;

/// Substitutes the equations among the hypotheses, and matches them with the conclusion.
pub fn by_structure(goal: Assertion, hints: &[Theorem], effort: Effort, budget: &Budget) -> Proved {
    prove(goal, hints, effort, budget).map_err(|failure| match failure {
        Failure::Stuck(_) => Failure::Stuck(goal),
        _ => failure,
    })
}

fn prove(goal: Assertion, hints: &[Theorem], effort: Effort, budget: &Budget) -> Proved {
    if let Form::Iff(p, q) = *goal.form() {
        let forth = prove(p.implies(q), hints, effort, budget)?;
        return Ok(taut(goal, &[&forth, &prove(q.implies(p), hints, effort, budget)?])?);
    }
    let (mut given, mut conclusion) = (Vec::new(), goal);
    while let Form::Implies(p, q) = *conclusion.form() {
        given.extend(conjuncts(p));
        conclusion = q;
    }
    let solved = solve_equations(&given, budget)?;
    let mut subst = Subst::new(solved.iter().map(|(x, t)| (*x, *t)));
    let entailment = all_of(given.iter().copied()).implies(conclusion);
    let Form::Implies(p, q) = *subst.assertion(entailment).form() else {
        return Err(Failure::Stuck(goal));
    };
    let facts = (effort == Effort::Facts).then(|| Assertion::truth(true));
    let mut matcher = Matcher { hints, budget, known: FxHashMap::default() };
    let mut premises = vec![matcher.entails(facts, p, q)?.ok_or(Failure::Stuck(goal))?];
    if !solved.is_empty() {
        let changes: Vec<_> = solved.iter().map(|(x, t)| (*x, x.term(), *t)).collect();
        let leibniz = Theorem::leibniz(entailment, &changes)?;
        let equations = all_of(
            given.iter().copied().filter(|p| matches!(p.form(), Form::Compare(Rel::Eq, ..))),
        );
        premises.extend([
            general::arith(equations.implies(leibniz.implication()?.0), budget)?,
            leibniz,
        ]);
    }
    Ok(taut(goal, &premises.iter().collect::<Vec<_>>())?)
}

/// Terms for the variables that equations among `given` define. No term has such a variable.
fn solve_equations(given: &[Assertion], budget: &Budget) -> Result<Map<Var, Term>, Stop> {
    let mut solved: Map<Var, Term> = Map::default();
    let mut users: FxHashMap<Var, Vec<Var>> = FxHashMap::default();
    for p in given {
        let Form::Compare(Rel::Eq, a, b) = *p.form() else { continue };
        let mut subst = Subst::new(p.free().iter().filter_map(|x| Some((x, *solved.get(&x)?))));
        let (a, b) = (subst.term(a), subst.term(b));
        let defines = |(x, t): (Term, Term)| {
            Some((x.as_var().filter(|x| !t.mentions(*x) && x.sort().admits(t))?, t))
        };
        let Some((x, t)) = defines((a, b)).or(defines((b, a))) else { continue };
        let mut affected = users.remove(&x).unwrap_or_default();
        budget.spend(1 + affected.len() as u64)?;
        for y in &affected {
            solved.entry(*y).and_modify(|term| *term = term.subst(x, t));
        }
        solved.insert(x, t);
        affected.push(x);
        affected.sort();
        affected.dedup();
        t.free().iter().for_each(|y| users.entry(y).or_default().extend(&affected));
    }
    Ok(solved)
}

/// Pure facts that may be used, or `None` to go by syntax alone.
type Facts = Option<Assertion>;

struct Matcher<'a> {
    hints: &'a [Theorem],
    budget: &'a Budget,
    known: FxHashMap<(Facts, Assertion, Assertion), Option<Theorem>>,
}

/// `⊢ facts -> (p -> q)` or, without facts, `⊢ p -> q`, from links by the truth tables.
fn glue(facts: Facts, p: Assertion, q: Assertion, links: &[Theorem]) -> Proved<Option<Theorem>> {
    let goal = facts.map_or(p.implies(q), |facts| facts.implies(p.implies(q)));
    Ok(Some(taut(goal, &links.iter().collect::<Vec<_>>())?))
}

impl Matcher<'_> {
    /// The theorem is as for [`glue`].
    fn entails(&mut self, facts: Facts, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        if let Some(known) = self.known.get(&(facts, p, q)) {
            return Ok(known.clone());
        }
        self.budget.spend(1)?;
        let plain = match facts {
            None if p == q => return Ok(Some(identity(p)?)),
            None => None,
            Some(_) => self.entails(None, p, q)?,
        };
        let result = match plain {
            Some(link) => glue(facts, p, q, &[link])?,
            None => self.logical(facts, p, q)?,
        };
        self.budget.spend(if result.is_some() { 8 } else { 0 })?;
        self.known.insert((facts, p, q), result.clone());
        Ok(result)
    }

    fn all(
        &mut self,
        facts: Facts,
        pairs: impl Iterator<Item = (Assertion, Assertion)>,
    ) -> Proved<Option<Vec<Theorem>>> {
        pairs.map(|(p, q)| self.entails(facts, p, q)).collect::<Proved<_>>()
    }

    fn logical(&mut self, facts: Facts, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        let given = conjuncts(p);
        self.budget.spend(given.len() as u64 / 16)?;
        let links = match (p.form(), q.form()) {
            (Form::False, _) | (_, Form::True) => Some(Vec::new()),
            _ if given.contains(&q) => Some(Vec::new()),
            (_, Form::And(parts)) => {
                self.all(facts, parts.iter().filter(|it| !given.contains(it)).map(|it| (p, *it)))?
            }
            (Form::Or(cases), _) => self.all(facts, cases.iter().map(|case| (*case, q)))?,
            _ => self.one(facts, p, q)?.map(|link| vec![link]),
        };
        links.map_or(Ok(None), |links| glue(facts, p, q, &links))
    }

    /// One link from which the entailment follows by the truth tables.
    fn one(&mut self, facts: Facts, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        let (pure, spatial): (Vec<_>, Vec<_>) =
            conjuncts(p).into_iter().partition(|part| part.is_pure());
        let facts = facts.map(|facts| all_of([facts].into_iter().chain(pure.iter().copied())));
        if let Some(facts) = facts.filter(|_| q.is_pure()) {
            return self.decide(facts.implies(q), ATOM_STEPS);
        }
        if let Form::Or(cases) = q.form() {
            for case in cases {
                if let Some(link) = self.entails(facts, p, *case)? {
                    return Ok(Some(link));
                }
            }
        }
        if !matches!(p.form(), Form::And(_)) {
            return self.alike(facts, p, q);
        }
        for part in if q.is_pure() { pure } else { spatial } {
            if let Some(link) = self.entails(facts, part, q)? {
                return Ok(Some(link));
            }
        }
        Ok(None)
    }

    fn decide(&self, goal: Assertion, steps: u64) -> Proved<Option<Theorem>> {
        match self.budget.share(steps, |budget| general::prove(goal, self.hints, budget)) {
            Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
            result => Ok(result.ok()),
        }
    }

    /// For sides with one connective, or atoms.
    fn alike(&mut self, facts: Facts, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        match (p.form(), q.form(), p.split(), q.split()) {
            (Form::Star(_), Form::Or(_), ..) => Ok(None),
            (Form::Star(_), ..) | (_, Form::Star(_), ..) => self.stars(facts, p, q),
            (.., Some((c, from)), Some((d, to)))
                if c == d && from.len() == to.len() && c != Connective::Iff =>
            {
                let inner = facts
                    .map(|facts| all_of(conjuncts(facts).into_iter().filter(|it| reaches(*it, c))));
                let orient =
                    |(index, (p, q)): (usize, (&Assertion, &Assertion))| match c.polarity(index) {
                        Polarity::Negative => (*q, *p),
                        _ => (*p, *q),
                    };
                let Some(links) = self.all(inner, from.iter().zip(&to).enumerate().map(orient))?
                else {
                    return Ok(None);
                };
                match inner {
                    None => Ok(Some(Theorem::monotone(c, &links)?)),
                    Some(_) if matches!(c, Connective::At(_)) => Ok(None),
                    Some(_) => glue(
                        facts,
                        p,
                        q,
                        &replace_each(c, from, &to, links.into_iter().enumerate())?,
                    ),
                }
            }
            (Form::PointsTo(..), Form::PointsTo(..) | Form::Has(..), ..)
            | (Form::Call(..), Form::Call(..), ..)
                if let Some(facts) = facts
                    && p.calls() == q.calls() =>
            {
                self.decide(facts.implies(p.implies(q)), ATOM_STEPS)
            }
            (.., None, None) => Ok(evident(p, q)),
            _ => Ok(None),
        }
    }

    fn stars(&mut self, facts: Facts, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        let (given, wanted) = (factors(star_of([p])), factors(star_of([q])));
        self.budget.spend((given.len() + wanted.len()) as u64 / 2)?;
        let mut spare: Map<Assertion, usize> = Map::default();
        given.iter().for_each(|part| *spare.entry(*part).or_default() += 1);
        let take = |spare: &mut Map<Assertion, usize>, part: Assertion| {
            spare.get_mut(&part).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
        };
        let top = Assertion::truth(true);
        let cancelled: Vec<bool> =
            wanted.iter().map(|part| *part != top && take(&mut spare, *part)).collect();
        let address =
            |part: Assertion| if let Form::PointsTo(a, _) = part.form() { Some(*a) } else { None };
        let cells: FxHashMap<Term, Assertion> =
            given.iter().filter_map(|it| Some((address(*it)?, *it))).collect();
        let (mut from, mut to, mut links, mut missing) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (part, cancelled) in wanted.into_iter().zip(cancelled) {
            if cancelled {
                from.push(part);
                to.push(part);
                continue;
            }
            let options: Vec<Assertion> = match address(part).and_then(|a| cells.get(&a)) {
                _ if part == top => Vec::new(),
                Some(cell) => vec![*cell],
                None => {
                    spare.iter().filter(|(_, count)| **count > 0).map(|(part, _)| *part).collect()
                }
            };
            // A match by syntax is tried against every factor before a costly one against any.
            let mut found = None;
            for (facts, option) in [None]
                .into_iter()
                .chain(facts.map(Some))
                .flat_map(|f| options.iter().map(move |o| (f, *o)))
            {
                if (option, part) != (p, q)
                    && self.entails(facts, option, part)?.is_some()
                    && take(&mut spare, option)
                {
                    found = Some(option);
                    break;
                }
            }
            match found {
                Some(option) => {
                    links.extend(self.entails(facts, option, part)?.map(|link| (from.len(), link)));
                    from.push(option);
                    to.push(part);
                }
                None if facts.is_none() && part != top => return Ok(None),
                None => missing.push(part),
            }
        }
        let left: Vec<_> =
            spare.into_iter().flat_map(|(part, count)| std::iter::repeat_n(part, count)).collect();
        if !left.is_empty() || !missing.is_empty() {
            let (rest, goal) = (Assertion::star(left), Assertion::star(missing));
            let link = match facts {
                _ if goal == top => glue(facts, rest, top, &[])?,
                Some(facts) if !from.is_empty() => {
                    self.decide(facts.implies(rest.implies(goal)), self.budget.left() / 2)?
                }
                _ => None,
            };
            let Some(link) = link else { return Ok(None) };
            links.push((from.len(), link));
            from.push(rest);
            to.push(goal);
        }
        let (before, after) =
            (shuffle(p, Assertion::star(from.clone()))?, shuffle(Assertion::star(to.clone()), q)?);
        if facts.is_none() {
            let mut all = from.iter().map(|part| identity(*part)).collect::<Result<Vec<_>, _>>()?;
            links.into_iter().for_each(|(index, link)| all[index] = link);
            return Ok(Some(
                before.then(&Theorem::monotone(Connective::Star, &all)?)?.then(&after)?,
            ));
        }
        self.budget.spend((links.len() * given.len()) as u64)?;
        let mut steps = replace_each(Connective::Star, from, &to, links)?;
        steps.extend([before, after]);
        glue(facts, p, q, &steps)
    }
}

/// The steps from `C(parts)` to `C(targets)`, given a conditional link for each part that changes.
fn replace_each(
    connective: Connective,
    mut parts: Vec<Assertion>,
    targets: &[Assertion],
    links: impl IntoIterator<Item = (usize, Theorem)>,
) -> Proved<Vec<Theorem>> {
    let mut steps = Vec::new();
    for (index, link) in links {
        steps.push(monotone_given(connective, &parts, index, &link)?);
        parts[index] = targets[index];
    }
    Ok(steps)
}
