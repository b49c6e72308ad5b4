//! Pure predicates that take data apart, as equations: `sorted(a :: xs) <-> bounds(a, xs) && ...`.
//!
//! A `match` in an assertion is a disjunction of `exists`. To unfold that costs several rounds, so the
//! case for each constructor is worked out once.

use super::definitions::EQUATIONS_PER_LEVEL;
use super::model::Model;
use super::search::Search;
use super::shape::Shapes;
use crate::budget::{Budget, Memo};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Constructor, Form, Lambda, Predicate, Rel, Sort, Subst, Term, Var};
use crate::rules::{Proved, all_of, conjuncts, disjuncts, exists_all};
use crate::solver::ground::Assignment;

/// The proof of one case is a matter of logic alone.
const STEPS: u64 = 20_000;

/// What a disjunct says when the `subject` is a construction, or `None` if it is no such case.
fn resolved(mut case: Assertion, subject: Term) -> Option<Assertion> {
    let mut bound = Vec::new();
    while let Form::Exists(x, body) = *case.form() {
        bound.push(x);
        case = body;
    }
    let mut parts = conjuncts(case);
    let pattern = |p: &Assertion| match *p.form() {
        Form::Compare(Rel::Eq, a, b) if a == subject => b.as_constructor(),
        _ => None,
    };
    let place = parts.iter().position(|part| pattern(part).is_some())?;
    let ((c, vars), (d, fields)) = (pattern(&parts.remove(place))?, subject.as_constructor()?);
    if c != d {
        return Some(Assertion::truth(false));
    }
    let mut pairs = Vec::new();
    for (x, field) in vars.iter().zip(fields) {
        pairs.push((bound.remove(bound.iter().position(|y| y.term() == *x)?), *field));
    }
    Some(Subst::new(pairs).assertion(exists_all(&bound, all_of(parts))))
}

/// `⊢ r(..., c(fields), ...) <-> its case`, if that recurs on the fields alone.
fn case(r: Predicate, place: usize, c: Constructor, budget: &Budget) -> Option<Theorem> {
    let fields: Vec<Term> = c
        .fields()
        .iter()
        .enumerate()
        .map(|(at, sort)| Var::new(&format!("#f{at}"), *sort).term())
        .collect();
    let Lambda { params, body: call } = r.as_lambda();
    let subject = c.apply(fields.iter().copied());
    let unfolding = Theorem::unfold(call.subst(params[place], subject)).ok()?;
    let body = unfolding.sides().ok()?.1;
    let cases: Vec<Assertion> =
        disjuncts(body).into_iter().map(|it| resolved(it, subject)).collect::<Option<_>>()?;
    let value = Assertion::or(cases.into_iter().filter(|it| *it.form() != Form::False));
    let mut pending = vec![value];
    for _ in 0..STEPS {
        let Some(p) = pending.pop() else { break };
        if matches!(p.form(), Form::Call(s, args) if r.group().contains(s) && !args.get(place).is_some_and(|it| fields.contains(it)))
        {
            return None;
        }
        pending.extend(
            p.split().into_iter().flat_map(|(_, parts)| parts).filter(|part| part.has_call()),
        );
    }
    let (shapes, goal) = (Shapes::default(), body.iff(value));
    let mut search = Search::new(goal, false, &shapes, budget).ok()?;
    search.has_cases = false;
    let same = search.run::<()>(None, None).ok()?.theorem(goal).ok()?;
    unfolding.then(&same).ok().filter(|_| pending.is_empty())
}

impl Search<'_> {
    /// The call with the construction that the model gives an argument, if that has a case.
    pub fn constructed(&self, call: Assertion, model: &mut Model) -> Proved<Option<Assertion>> {
        let Form::Call(r, ref args) = *call.form() else { return Ok(None) };
        if !r.is_pure() || self.meanings.get(&call).is_some_and(Option::is_some) {
            return Ok(None);
        }
        for (place, arg) in args.iter().enumerate().filter(|(_, arg)| arg.sort() != Sort::Int) {
            let Some(built) = model.construction(*arg) else { continue };
            let other = Assertion::call(r, [&args[..place], &[built], &args[place + 1..]].concat());
            if self.by_case(other)?.is_some() {
                return Ok(Some(other));
            }
        }
        Ok(None)
    }

    /// Makes those calls relevant. Congruence does the rest.
    pub fn apply_cases(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        for &(atom, _) in &assignment.atoms {
            if let Some(other) = self.constructed(atom, model)?
                && !self.ground.follows(atom, other)
                && self.admit((self.equations / EQUATIONS_PER_LEVEL) as u32)
            {
                self.equations += 1;
                self.ground.generation = self.ground.generation_of(atom);
                self.changed |= self.ground.follow(atom, None, other)?;
                self.meaning(other)?;
            }
        }
        Ok(())
    }

    /// `⊢ call <-> its case`, if an argument is written as a construction that selects one.
    pub fn by_case(&self, call: Assertion) -> Proved<Option<Theorem>> {
        static CASES: Memo<(Predicate, usize, Constructor), Option<Theorem>> = Memo::new(STEPS);
        let Form::Call(r, ref args) = *call.form() else { return Ok(None) };
        for (place, arg) in args.iter().enumerate().filter(|_| self.has_cases && !r.is_abstract()) {
            if let Some((c, _)) = arg.as_constructor().filter(|_| r.sorts()[place] != Sort::Int)
                && let Some(theorem) =
                    CASES.get((r, place, c), self.budget, |own| case(r, place, c, own))?.value
            {
                let mut pairs: Vec<(Term, Term)> =
                    theorem.sides()?.0.terms().into_iter().zip(args.iter().copied()).collect();
                let fields = |term: Term| {
                    term.as_constructor().into_iter().flat_map(|(_, fields)| fields.iter().copied())
                };
                let (pattern, _) = pairs.remove(place);
                pairs.extend(fields(pattern).zip(fields(*arg)));
                let pairs: Vec<(Var, Term)> =
                    pairs.into_iter().filter_map(|(x, term)| Some((x.as_var()?, term))).collect();
                return Ok(Some(theorem.substitute(&pairs)?));
            }
        }
        Ok(None)
    }
}
