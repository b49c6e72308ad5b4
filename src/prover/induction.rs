//! Induction along the recursion of the goal's functions and predicates.
//!
//! A variable that a definition takes apart suggests structural induction, and a call of any other
//! recursive function suggests induction on its own recursion. The other variables are generalised,
//! and each case goes to the solver with the laws that it suggests.

use super::laws::{self, Laws, Symbol, Tested, calls, sequent, subformulas, test};
use super::limits::{CASE_LEVEL, LAW_SAMPLES, LAW_TEST, MOST_SCHEMES, TESTED_FACTS};
use crate::budget::{Budget, Stop, trace};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Function, Lambda, Rel, Sort, Term, Var};
use crate::rules::{
    Failure, Proved, all_of, conjuncts, forall_all, generalize, recursion_induction,
    replace_subterm, specialize, subterms, taut,
};
use crate::solver::general::{self, Set};

#[derive(Clone, PartialEq, Eq, Hash)]
enum Scheme {
    Structural(Var),
    /// With the goal's variable for each parameter, or else one that it does not mention.
    Recursion(Function, Vec<Var>),
}

/// Whether the equations take one argument apart by one constructor, and recur on its fields.
fn is_primitive(f: Function) -> bool {
    let is_flat = |pattern: &Term| {
        pattern.as_app().is_none_or(|(_, fields)| fields.iter().all(|it| it.as_var().is_some()))
    };
    let is_simple = |patterns: &[Term]| {
        patterns.iter().all(is_flat)
            && patterns.iter().filter(|it| it.as_var().is_none()).count() <= 1
    };
    f.is_structural() && f.equations().iter().all(|it| is_simple(&it.patterns))
}

/// The inductions that the goal's calls suggest, the likeliest first.
fn schemes(goal: Assertion) -> Vec<Scheme> {
    let (mut found, mut passed) = (Set::default(), Set::default());
    let variable = |arg: &Term| arg.as_var().filter(|x| goal.mentions(*x));
    for (symbol, args) in calls(goal) {
        if let Symbol::Function(f) = symbol
            && !is_primitive(f)
        {
            let mut params: Vec<Var> = Vec::new();
            for (arg, like) in args.iter().zip(f.variables()) {
                let own = variable(arg).filter(|x| x.sort() == like.sort() && !params.contains(x));
                params.push(
                    own.unwrap_or_else(|| like.fresh(|x| goal.mentions(x) || params.contains(&x))),
                );
            }
            let is_measured = |x: &Var| {
                f.measure()
                    .is_some_and(|it| it.at(&terms(&params)).iter().any(|part| part.mentions(*x)))
            };
            if params.iter().filter(|x| is_measured(x)).all(|x| goal.mentions(*x)) {
                found.insert(Scheme::Recursion(f, params));
            }
        }
        for (place, x) in
            args.iter().enumerate().filter_map(|(place, arg)| Some((place, variable(arg)?)))
        {
            let inspects = match symbol {
                Symbol::Function(f) => f.matched().is_some() && symbol.inspects(place),
                Symbol::Predicate(r) => !r.is_abstract(),
            };
            match x.sort() {
                Sort::Data(_) if inspects => found.insert(Scheme::Structural(x)),
                _ => passed.insert(x),
            };
        }
    }
    let mut schemes: Vec<Scheme> = found.into_iter().collect();
    schemes.sort_by_key(|it| {
        if let Scheme::Structural(x) = it { 1 + u8::from(passed.contains(x)) } else { 0 }
    });
    schemes.truncate(MOST_SCHEMES);
    schemes
}

fn terms(vars: &[Var]) -> Vec<Term> {
    vars.iter().map(|x| x.term()).collect()
}

pub fn invites_induction(goal: Assertion) -> bool {
    match *goal.form() {
        Form::Forall(_, body) => invites_induction(body),
        _ => !schemes(goal).is_empty(),
    }
}

/// Proves `goal` by the scheme, for all values of its other variables.
fn induct(goal: Assertion, scheme: &Scheme, laws: &Laws, budget: &Budget) -> Proved {
    let subjects = match scheme {
        Scheme::Structural(x) => std::slice::from_ref(x),
        Scheme::Recursion(_, params) => params,
    };
    let others: Vec<Var> = goal.free().iter().filter(|y| !subjects.contains(y)).collect();
    let claim = forall_all(&others, goal);
    let rule = match scheme {
        Scheme::Structural(x) => Theorem::structural_induction(*x, claim)?,
        Scheme::Recursion(f, params) => {
            // The claim is also made of each function of the group that has the same sorts.
            let of = |g: &Function| match g.params() == f.params() {
                true => Lambda { params: params.clone(), body: claim },
                false => Lambda { params: g.variables(), body: Assertion::truth(true) },
            };
            recursion_induction(*f, &f.group().iter().map(of).collect::<Vec<_>>())?
        }
    };
    let (cases, conclusion) = rule.implication()?;
    let mut proofs = vec![specialize(conclusion, &terms(&[subjects, &others].concat()))?, rule];
    for case in conjuncts(cases) {
        proofs.push(laws.solve(case, CASE_LEVEL, &|| Ok(false), budget)?);
    }
    Ok(taut(goal, &proofs.iter().collect::<Vec<_>>())?)
}

/// Tries each induction. The first is the likeliest, so each may take half of what is left.
pub fn prove(goal: Assertion, laws: &Laws, budget: &Budget) -> Proved {
    if let Form::Forall(x, body) = *goal.form() {
        return Ok(generalize(&prove(body, laws, budget)?, &[x])?);
    }
    for scheme in schemes(goal) {
        let attempt = |part: &Budget| {
            trace::attempt("induction", goal, part, || induct(goal, &scheme, laws, part))
        };
        if let result @ (Ok(_) | Err(Failure::Stopped(Stop::Interrupted))) =
            budget.share(budget.left() / 2, attempt)
        {
            return result;
        }
    }
    Err(Failure::Stuck(goal))
}

/// Proves `goal` from a lemma that it suggests, which is proved by induction.
///
/// A hypothesis that has nothing to do with the conclusion stands in the way of an induction, and so
/// does a call where a variable should be. The lemma does without all that tests show it can.
pub fn by_generalising(goal: Assertion, laws: &Laws, budget: &Budget) -> Proved {
    let (mut given, mut wanted) = sequent(goal);
    while let Some((place, x, value)) =
        given.iter().enumerate().find_map(|(place, p)| definition(*p).map(|(x, t)| (place, x, t)))
    {
        given.remove(place);
        given.iter_mut().chain([&mut wanted]).for_each(|p| *p = p.subst(x, value));
    }
    let lemma = |given: &[Assertion], wanted| {
        if given.is_empty() { wanted } else { all_of(given.iter().copied()).implies(wanted) }
    };
    let holds = |p| {
        Ok::<_, Stop>(
            matches!(test(p, LAW_SAMPLES, LAW_TEST, budget)?, Tested::Holds(held) if held >= LAW_SAMPLES / 8),
        )
    };
    // A law has no hypothesis to spare, and its calls are what it is about.
    let most = if laws.is_for_a_law() { 0 } else { TESTED_FACTS };
    for place in (0..given.len().min(most)).rev() {
        let fact = given.remove(place);
        if !holds(lemma(&given, wanted))? {
            given.insert(place, fact);
        }
    }
    let (mut general, mut back) = (lemma(&given, wanted), Vec::new());
    let all: Vec<Term> = subformulas(general).iter().flat_map(|part| part.terms()).collect();
    for term in subterms(&all)
        .into_iter()
        .filter(|it| it.sort() != Sort::Int && it.as_call().is_some())
        .take(most)
    {
        let x = Var::new("zs", term.sort()).fresh(|x| general.mentions(x) || goal.mentions(x));
        let wider = replaced(general, term, x.term());
        if wider != general && holds(wider)? {
            general = wider;
            back.push((x, term));
        }
    }
    if general == goal {
        return Err(Failure::Stuck(goal));
    }
    let proof = prove(general, laws, budget)?;
    let theorem = general::prove(goal, &[proof.substitute(&back)?], budget)?;
    laws::record(general);
    Ok(theorem)
}

/// The variable that an equation defines, and its value.
fn definition(p: Assertion) -> Option<(Var, Term)> {
    let Form::Compare(Rel::Eq, a, b) = *p.form() else { return None };
    [(a, b), (b, a)].into_iter().find_map(|(x, t)| {
        Some((x.as_var().filter(|x| !t.mentions(*x) && x.sort() == t.sort())?, t))
    })
}

fn replaced(p: Assertion, old: Term, new: Term) -> Assertion {
    match p.split().and_then(|(connective, _)| connective.bound()) {
        Some(x) if old.mentions(x) || new.mentions(x) => p,
        _ if old.free().iter().any(|x| !p.mentions(x)) => p,
        _ => p
            .map_terms(|term| replace_subterm(term, old, new))
            .map_parts(|part| replaced(part, old, new)),
    }
}
