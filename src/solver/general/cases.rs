//! Pure predicates that take data apart, as equations: `sorted(a :: xs) <-> bounds(a, xs) && ...`.
//!
//! A `match` in an assertion is a disjunction of `exists`. To unfold that costs several rounds, so the
//! case for each pattern is worked out once.

use super::definitions::EQUATIONS_PER_LEVEL;
use super::model::Model;
use super::search::Search;
use super::shape::Shapes;
use crate::budget::{Budget, Memo};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Lambda, Predicate, Rel, Sort, Subst, Term, Var};
use crate::rules::{Proved, all_of, conjuncts, disjuncts, exists_all, subterms};
use crate::solver::ground::Assignment;

/// The proof of one case is a matter of logic alone.
const STEPS: u64 = 20_000;

/// A disjunct of the form `exists bound. subject = pattern && parts`.
struct Arm {
    bound: Vec<Var>,
    pattern: Term,
    parts: Vec<Assertion>,
}

/// How a value stands to a pattern.
enum Fit {
    Fits(Vec<(Term, Term)>),
    Clashes,
    /// It depends on the constructor of this part.
    Needs(Term),
}

fn fit(pattern: Term, value: Term) -> Fit {
    let Some((c, patterns)) = pattern.as_constructor() else {
        return Fit::Fits(vec![(pattern, value)]);
    };
    let fields = match value.as_constructor() {
        None => return Fit::Needs(value),
        Some((d, _)) if c != d => return Fit::Clashes,
        Some((_, fields)) => fields,
    };
    let both = |a, b| match (a, b) {
        (Fit::Clashes, _) | (_, Fit::Clashes) => Fit::Clashes,
        (Fit::Needs(part), _) | (_, Fit::Needs(part)) => Fit::Needs(part),
        (Fit::Fits(a), Fit::Fits(b)) => Fit::Fits([a, b].concat()),
    };
    patterns.iter().zip(fields).map(|(a, b)| fit(*a, *b)).fold(Fit::Fits(Vec::new()), both)
}

impl Arm {
    fn of(mut case: Assertion, subject: Term) -> Option<Self> {
        let mut bound = Vec::new();
        while let Form::Exists(x, body) = *case.form() {
            bound.push(x);
            case = body;
        }
        let mut parts = conjuncts(case);
        let pattern = |p: &Assertion| match *p.form() {
            Form::Compare(Rel::Eq, a, b) if a == subject => b.as_constructor().and(Some(b)),
            _ => None,
        };
        let place = parts.iter().position(|part| pattern(part).is_some())?;
        Some(Self { pattern: pattern(&parts.remove(place))?, bound, parts })
    }

    /// Each disjunct of `body`, if all are arms.
    fn all(body: Assertion, subject: Term) -> Option<Vec<Self>> {
        let arms = disjuncts(body).into_iter().map(|case| Self::of(case, subject));
        Some(arms.collect::<Option<Vec<_>>>()?.into_iter().flat_map(Self::flattened).collect())
    }

    /// An arm that only matches on one of its fields is an arm for each pattern there.
    fn flattened(self) -> Vec<Self> {
        let inner = |x: &Var| {
            let arms = Self::all(all_of(self.parts.iter().copied()), x.term())?;
            let is_apart = |arm: &Self| arm.bound.iter().all(|y| !self.bound.contains(y));
            (arms.len() > 1 && arms.iter().all(is_apart)).then_some((*x, arms))
        };
        let Some((x, arms)) = self.bound.iter().find_map(inner) else { return vec![self] };
        let within = |arm: Self| Self {
            bound: self.bound.iter().copied().filter(|y| *y != x).chain(arm.bound).collect(),
            pattern: self.pattern.subst(x, arm.pattern),
            parts: arm.parts.iter().map(|p| p.subst(x, arm.pattern)).collect(),
        };
        arms.into_iter().map(within).collect()
    }

    /// What it says, if the constructors of `subject` decide whether it applies.
    fn resolved(mut self, subject: Term) -> Option<Assertion> {
        let parts = match fit(self.pattern, subject) {
            Fit::Fits(parts) => parts,
            Fit::Clashes => return Some(Assertion::truth(false)),
            Fit::Needs(_) => return None,
        };
        let mut pairs = Vec::new();
        for (x, part) in parts {
            pairs.push((self.bound.remove(self.bound.iter().position(|y| y.term() == x)?), part));
        }
        Some(Subst::new(pairs).assertion(exists_all(&self.bound, all_of(self.parts))))
    }
}

fn selection(body: Assertion, subject: Term) -> Option<Assertion> {
    let arms = Arm::all(body, subject)?.into_iter();
    let cases: Vec<Assertion> = arms.map(|arm| arm.resolved(subject)).collect::<Option<_>>()?;
    Some(Assertion::or(cases.into_iter().filter(|it| *it.form() != Form::False)))
}

/// The case of a call's definition that the constructors in one of its arguments select.
pub fn selected(call: Assertion) -> Option<Assertion> {
    let body = Theorem::unfold(call).ok()?.sides().ok()?.1;
    call.terms().into_iter().find_map(|subject| selection(body, subject))
}

/// An argument, as far as the patterns of a definition look into it.
struct Skeleton {
    /// Constructors around variables.
    term: Term,
    parts: Vec<(Var, Term)>,
}

impl Skeleton {
    /// `open` gives the construction that a value is. The error is a part that has none.
    fn of(
        r: Predicate,
        place: usize,
        arg: Term,
        mut open: impl FnMut(Term) -> Option<Term>,
    ) -> Option<Result<Self, Term>> {
        let whole = r.params()[place];
        let arms = Arm::all(r.body().filter(|_| whole.sort() != Sort::Int)?, whole.term())?;
        let (mut it, mut made) = (Self { term: whole.term(), parts: vec![(whole, arg)] }, 0);
        let needed = |term| {
            arms.iter().find_map(|arm| match fit(arm.pattern, term) {
                Fit::Needs(part) => part.as_var(),
                Fit::Fits(_) | Fit::Clashes => None,
            })
        };
        while let Some(x) = needed(it.term) {
            let (_, value) = it.parts.remove(it.parts.iter().position(|(y, _)| x == *y)?);
            let Some((c, fields)) = open(value).and_then(Term::as_constructor) else {
                return Some(Err(value));
            };
            let name = |sort: &Sort| {
                made += 1;
                Var::new(&format!("#f{made}"), *sort)
            };
            let vars: Vec<Var> = c.fields().iter().map(name).collect();
            it.term = it.term.subst(x, c.apply(vars.iter().map(|y| y.term())));
            it.parts.extend(vars.into_iter().zip(fields.iter().copied()));
        }
        Some(Ok(it))
    }
}

/// `⊢ r(..., subject, ...) <-> its case`, if that recurs on the parts of `subject` alone.
fn case(r: Predicate, place: usize, subject: Term, budget: &Budget) -> Option<Theorem> {
    let Lambda { params, body: call } = r.as_lambda();
    let unfolding = Theorem::unfold(call.subst(params[place], subject)).ok()?;
    let body = unfolding.sides().ok()?.1;
    let (value, parts) = (selection(body, subject)?, subterms(subject.as_constructor()?.1));
    let mut pending = vec![value];
    for _ in 0..STEPS {
        let Some(p) = pending.pop() else { break };
        if matches!(p.form(), Form::Call(s, args) if r.group().contains(s) && !args.get(place).is_some_and(|it| parts.contains(it)))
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

/// The field of an argument whose constructor a nested pattern waits for.
pub fn awaited(call: Assertion, model: &mut Model) -> Option<Term> {
    let Form::Call(r, ref args) = *call.form() else { return None };
    args.iter().enumerate().filter(|_| r.is_pure()).find_map(|(place, arg)| {
        Skeleton::of(r, place, *arg, |it| model.construction(it))?.err().filter(|it| it != arg)
    })
}

impl Search<'_> {
    /// The call with the construction that the model gives an argument, if that has a case.
    pub fn constructed(&self, call: Assertion, model: &mut Model) -> Proved<Option<Assertion>> {
        let Form::Call(r, ref args) = *call.form() else { return Ok(None) };
        if !r.is_pure() || self.meanings.get(&call).is_some_and(Option::is_some) {
            return Ok(None);
        }
        for (place, arg) in args.iter().enumerate() {
            let open = |it: Term| it.as_constructor().and(Some(it)).or(model.construction(it));
            let Some(Ok(Skeleton { term, parts })) = Skeleton::of(r, place, *arg, open) else {
                continue;
            };
            let built = Subst::new(parts).term(term);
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
        static CASES: Memo<(Predicate, usize, Term), Option<Theorem>> = Memo::new(STEPS);
        let Form::Call(r, ref args) = *call.form() else { return Ok(None) };
        for (place, arg) in args.iter().enumerate().filter(|_| self.has_cases) {
            if arg.as_constructor().is_some()
                && let Some(Ok(Skeleton { term, parts })) = Skeleton::of(r, place, *arg, Some)
                && let Some(theorem) =
                    CASES.get((r, place, term), self.budget, |own| case(r, place, term, own))?.value
            {
                let mut pairs: Vec<_> =
                    r.params().iter().copied().zip(args.iter().copied()).collect();
                pairs.splice(place..=place, parts);
                return Ok(Some(theorem.substitute(&pairs)?));
            }
        }
        Ok(None)
    }
}
