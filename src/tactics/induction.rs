//! Induction on a predicate, a data value, an integer, the recursion of a function or the size of the heap.
//!
//! Every other variable and every hypothesis is generalised, so the induction hypothesis is as
//! strong as it can be.

use super::destructuring::fields;
use super::error::{Attempt, fail};
use super::framing::rearranged;
use super::goal::{Goal, Outcome, Refinement};
use super::hypotheses::substituted;
use super::language::{Parsed, Reader, action};
use super::location::Slot;
use super::proof::Run;
use super::render::on_parts;
use crate::kernel::Theorem;
use crate::logic::{
    Assertion, Form, Function, Lambda, Predicate, Rel, Sort, Statement, Subst, Term, Var,
};
use crate::prover::laws::{Symbol, calls};
use crate::rules::{
    Heaplet, all_of, always, always_elim, always_intro, conjuncts, curry, factors, forall_all,
    forall_intros, generalize, recursion_induction, restate, right_side, same_term, specialize,
    star_of, taut, uncurry,
};
use crate::syntax::{Diagnostic, Expression, Name};

/// `with odd(x, y) := claim`: what to prove of another predicate of a mutual group.
struct Motive {
    name: Name,
    params: Vec<Name>,
    body: Expression,
}

pub(super) fn induction(reader: &mut Reader) -> Parsed {
    let subject = reader.name()?;
    let occurrence = reader.after("at", Reader::position)?.unwrap_or(0);
    let base = reader.after("from", Reader::term)?;
    let names = reader.after("as", Reader::names)?.unwrap_or_default();
    let claim = |reader: &mut Reader| {
        let name = reader.name()?;
        reader.cursor.expect("(")?;
        let params = reader.names()?;
        reader.cursor.expect(")")?;
        reader.cursor.expect(":=")?;
        Ok(Motive { name, params, body: reader.assertion()? })
    };
    let claims = reader.after("with", |reader| reader.list(claim))?.unwrap_or_default();
    action(move |goal, run| {
        if let Some(index) = goal.position(&subject.text) {
            return on_predicate(goal, goal.hypotheses[index].fact, &claims, run);
        }
        if let Ok(x) = goal.variable(&subject) {
            return match (x.sort(), &base) {
                (Sort::Data(_), _) => on_data(goal, x, &names),
                (_, Some(base)) => on_integer(goal, x, run.term(base, goal, Sort::Int)?),
                _ => on_integer(goal, x, Term::num(0)),
            };
        }
        let named =
            |p: &Assertion| matches!(p.form(), Form::Call(r, _) if r.name() == subject.text);
        match goal.known().into_iter().flat_map(factors).filter(named).nth(occurrence) {
            Some(call) => on_predicate(goal, call, &claims, run),
            None if subject.text == "heap" => on_heap(goal),
            None if let Some((f, args)) = call_of(goal, &subject.text, occurrence) => on_function(goal, f, args, &claims, run),
            None => {
                Err(Diagnostic::new(format!("there is no `{}` to do induction on", subject.text))
                    .at(
                        &subject.span,
                        "expected a variable, a hypothesis, a predicate that is given, a function, or `heap`",
                    )
                    .into())
            }
        }
    })
}

/// A goal as one closed formula, but for some variables.
struct Closure {
    others: Vec<Var>,
    /// `hypotheses && left -> right`.
    body: Assertion,
}

impl Closure {
    fn new(goal: &Goal, fixed: impl Fn(Var) -> bool, guard: Option<Assertion>) -> Self {
        let given: Vec<Assertion> =
            guard.into_iter().chain(goal.facts()).chain(goal.left()).collect();
        let body =
            if given.is_empty() { goal.right() } else { all_of(given).implies(goal.right()) };
        let others =
            goal.variables().into_iter().filter(|x| goal.assertion().mentions(*x) && !fixed(*x));
        Self { others: others.collect(), body }
    }

    fn closed(&self) -> Assertion {
        forall_all(&self.others, self.body)
    }

    /// The claim for the induction: about every heap, unless it is about none.
    fn claim(&self) -> Assertion {
        if self.body.is_pure() { self.closed() } else { always(self.closed()) }
    }

    /// `⊢ claim -> body`.
    fn open(&self) -> Attempt<Theorem> {
        let body = specialize(self.closed(), &terms(&self.others))?;
        Ok(if self.body.is_pure() { body } else { always_elim(self.claim())?.then(&body)? })
    }

    /// `⊢ c -> claim`, for a pure `c` from which and `premises` the body follows.
    fn close(&self, c: Assertion, premises: &[&Theorem]) -> Attempt<Theorem> {
        let closed = forall_intros(&taut(c.implies(self.body), premises)?, &self.others)?;
        Ok(if self.body.is_pure() { closed } else { always_intro(&closed)? })
    }
}

fn terms(vars: &[Var]) -> Vec<Term> {
    vars.iter().map(|x| x.term()).collect()
}

/// `⊢ forall x. p`, from a proof of the case of each constructor, up to bound names.
pub(super) fn by_constructors(x: Var, p: Assertion, cases: &[Theorem]) -> Attempt<Theorem> {
    let principle = Theorem::structural_induction(x, p)?;
    let all = taut(
        Assertion::and(cases.iter().map(Theorem::statement)),
        &cases.iter().collect::<Vec<_>>(),
    )?;
    Ok(principle.modus_ponens(&restate(&all, principle.implication()?.0)?)?)
}

fn assigned(x: Var) -> Diagnostic {
    Diagnostic::new(format!("the program assigns `{}`", x.name()))
        .help("do induction on a variable that names its first value")
}

fn on_data(goal: &Goal, x: Var, names: &[Name]) -> Outcome {
    let Sort::Data(data) = x.sort() else { return fail("not a data value") };
    let general = Closure::new(goal, |y| y == x, None);
    let (mut names, mut goals, mut cases) = (names.iter(), Vec::new(), Vec::new());
    for constructor in data.constructors() {
        let fields = fields(*constructor, x.name(), &mut names, goal)?;
        let value = constructor.apply(terms(&fields));
        let mut case = substituted(goal, x, value).ok_or_else(|| assigned(x))?;
        let instance =
            Closure { others: general.others.clone(), body: general.body.subst(x, value) };
        let earlier: Vec<Assertion> = fields
            .iter()
            .filter(|y| y.sort() == x.sort())
            .map(|y| general.claim().subst(x, y.term()))
            .collect();
        for fact in &earlier {
            case.suppose("IH", *fact);
        }
        cases.push(generalize(
            &instance.close(Assertion::and(earlier), &[&case.assumed()?])?,
            &fields,
        )?);
        goals.push(case);
    }
    let all = by_constructors(x, general.claim(), &cases)?;
    let claim = Theorem::instance(all.statement(), x.term())?.modus_ponens(&all)?;
    Ok(Refinement {
        theorem: taut(goal.assertion(), &[&general.open()?.modus_ponens(&claim)?])?,
        goals,
    })
}

fn on_integer(goal: &Goal, n: Var, base: Term) -> Outcome {
    let fixed = |y| y == n || base.mentions(y);
    let (general, m) = (Closure::new(goal, fixed, None), Var::int("m").fresh(goal.taken()));
    let principle = Theorem::integer_induction(n, general.claim(), base, m)?;
    let Form::Forall(_, step) = *principle.implication()?.0.form() else {
        return fail("no induction step");
    };
    let Form::Implies(below, _) = *step.form() else { return fail("no induction step") };
    // The kernel's hypothesis, rearranged so that it reads like a lemma.
    let between = Assertion::and([
        Assertion::compare(Rel::Le, base, m.term()),
        Assertion::compare(Rel::Lt, m.term(), n.term()),
    ]);
    let smaller = substituted(goal, n, m.term()).ok_or_else(|| assigned(n))?;
    let mut readable = Closure::new(&smaller, |y| y == m || fixed(y), Some(between));
    readable.others.insert(0, m);
    let opened = general.open()?.substitute(&[(n, m.term())])?;
    let hypothesis = readable.close(below, &[&Theorem::instance(below, m.term())?, &opened])?;
    let mut next = goal.clone();
    next.suppose("IH", right_side(&hypothesis)?);
    let all = principle.modus_ponens(&generalize(
        &general.close(below, &[&hypothesis, &next.assumed()?])?,
        &[n],
    )?)?;
    let claim = Theorem::instance(all.statement(), n.term())?.modus_ponens(&all)?;
    Ok(Refinement {
        theorem: taut(goal.assertion(), &[&general.open()?.modus_ponens(&claim)?])?,
        goals: vec![next],
    })
}

fn call_of(goal: &Goal, name: &str, occurrence: usize) -> Option<(Function, &'static [Term])> {
    let named = |(symbol, args)| match symbol {
        Symbol::Function(f) if f.name() == name && !f.equations().is_empty() => Some((f, args)),
        _ => None,
    };
    calls(goal.assertion()).into_iter().filter_map(named).nth(occurrence)
}

/// A goal for each equation, with the claim at each recursive call that it reaches.
fn on_function(goal: &Goal, f: Function, args: &[Term], motives: &[Motive], run: &Run) -> Outcome {
    let (taken, mut params) = (goal.taken(), Vec::<Var>::new());
    for (arg, like) in args.iter().zip(f.variables()) {
        let own = arg.as_var().filter(|x| {
            x.sort() == like.sort() && goal.assertion().mentions(*x) && !params.contains(x)
        });
        params.push(own.unwrap_or_else(|| like.fresh(|y| taken(y) || params.contains(&y))));
    }
    if params.iter().all(|x| !goal.assertion().mentions(*x)) {
        return fail(format!("no argument of this call of `{}` is a variable", f.name()));
    }
    let general = Closure::new(goal, |y| params.contains(&y), None);
    let own = Lambda { params: params.clone(), body: general.claim() };
    let shares = |g: &Function| {
        *g == f || g.params() == f.params() && motives.iter().all(|it| it.name.text != g.name())
    };
    let claim = |g: &Function| {
        if shares(g) {
            Ok(own.clone())
        } else {
            claim_for((g.name(), &g.variables()), &[], motives, run)
        }
    };
    let claims = f.group().iter().map(claim).collect::<Attempt<Vec<_>>>()?;
    let principle = recursion_induction(f, &claims)?;
    let equations = f.group().iter().flat_map(|g| g.equations().iter().map(move |it| (g, it)));
    let (mut goals, mut proofs) =
        (Vec::new(), vec![general.open()?, specialize(right_side(&principle)?, &terms(&params))?]);
    for ((g, equation), case) in equations.zip(conjuncts(principle.implication()?.0)) {
        let (old, mut vars) =
            (g.apply(equation.patterns.iter().copied()).free(), Vec::<Var>::new());
        for x in old.iter() {
            let whole =
                equation.patterns.iter().position(|it| *it == x.term()).filter(|_| shares(g));
            let is_taken =
                |y: Var| taken(y) || params.iter().chain(&vars).any(|z| y.name() == z.name());
            vars.push(whole.map_or_else(|| x.fresh(is_taken), |place| params[place]));
        }
        let Form::Implies(earlier, wanted) = *right_side(&specialize(case, &terms(&vars))?)?.form()
        else {
            return fail("no induction step");
        };
        let mut renaming = Subst::new(old.iter().zip(terms(&vars)));
        let mut next = if shares(g) { goal.clone() } else { Goal::new(Statement::Valid(wanted)) };
        let mut instance = Closure { others: general.others.clone(), body: general.body };
        for (x, pattern) in params
            .iter()
            .zip(&equation.patterns)
            .filter(|(_, it)| shares(g) && it.as_var().is_none())
        {
            next = substituted(&next, *x, renaming.term(*pattern)).ok_or_else(|| assigned(*x))?;
            instance.body = instance.body.subst(*x, renaming.term(*pattern));
        }
        conjuncts(earlier).into_iter().for_each(|fact| next.suppose("IH", fact));
        let step = match shares(g) {
            true => instance.close(earlier, &[&next.assumed()?])?,
            false => taut(earlier.implies(wanted), &[&next.assumed()?])?,
        };
        proofs.push(restate(&generalize(&step, &vars)?, case)?);
        goals.push(next);
    }
    proofs.push(principle);
    Ok(Refinement { theorem: taut(goal.assertion(), &proofs.iter().collect::<Vec<_>>())?, goals })
}

fn on_heap(goal: &Goal) -> Outcome {
    let general = Closure::new(goal, |_| false, None);
    let (hypothesis, mut next) = (on_parts(general.closed()), goal.clone());
    next.suppose("IH", hypothesis);
    let step = forall_intros(
        &taut(hypothesis.implies(general.body), &[&next.assumed()?])?,
        &general.others,
    )?;
    let body = specialize(general.closed(), &terms(&general.others))?
        .modus_ponens(&step.heap_induction()?)?;
    Ok(Refinement { theorem: taut(goal.assertion(), &[&body])?, goals: vec![next] })
}

/// Fixed-point induction on `call`. The factors beside it go behind a wand.
fn on_predicate(goal: &Goal, call: Assertion, claims: &[Motive], run: &Run) -> Outcome {
    let (predicate, args) = match call.form() {
        Form::Call(predicate, args) if !predicate.is_abstract() => (*predicate, args),
        _ => return fail(format!("{} is not a defined predicate", run.show(call))),
    };
    let mut general = goal.gather(|fact| fact.is_pure() && fact != call);
    let (taken, mut params, mut reflexive) = (goal.taken(), Vec::<Var>::new(), Vec::new());
    for (arg, like) in args.iter().zip(predicate.params()) {
        let own = arg.as_var().filter(|x| x.sort() == like.sort() && !params.contains(x));
        params.push(own.unwrap_or_else(|| like.fresh(|y| taken(y) || params.contains(&y))));
        if let (None, Some(x)) = (own, params.last()) {
            general.suppose("H", Assertion::equal(x.term(), *arg));
            reflexive.push(same_term(*arg)?);
        }
    }
    let (left, right) = (general.slot(Slot::Left), general.right());
    let remove = |mut parts: Vec<Assertion>| {
        parts.iter().position(|part| *part == call).map(|index| (parts.remove(index), parts).1)
    };
    let heaplet = Heaplet::of(left);
    let (beside, frame) = match (remove(conjuncts(left)), remove(heaplet.factors())) {
        (Some(others), _) => (Assertion::and(others), None),
        (_, Some(others)) => (Assertion::and(heaplet.pure), Some(star_of(others))),
        _ => {
            return fail(
                "the predicate must be a conjunct of what is given, or a factor of all that is given about the heap",
            );
        }
    };
    let guard = all_of(general.facts().chain([beside]));
    let consequent = frame.map_or(right, |r| r.wand(right));
    let inner =
        if guard == Assertion::truth(true) { consequent } else { guard.implies(consequent) };
    let others: Vec<Var> = general
        .variables()
        .into_iter()
        .filter(|x| inner.mentions(*x) && !params.contains(x))
        .collect();
    let own = Lambda { params: params.clone(), body: forall_all(&others, inner) };
    let claim = |r: &Predicate| {
        if *r == predicate {
            Ok(own.clone())
        } else {
            claim_for((r.name(), r.params()), r.globals(), claims, run)
        }
    };
    let all = predicate.group().iter().map(claim).collect::<Attempt<Vec<_>>>()?;
    let (mut goals, mut steps) = (Vec::new(), Vec::new());
    for (r, step) in predicate.group().iter().zip(Theorem::induction_steps(predicate, &all)?) {
        let Form::Implies(body, wanted) = *step.form() else { return fail("no induction step") };
        let next = match frame {
            _ if *r != predicate => Goal::new(Statement::Entails(body, wanted)),
            Some(r) => general.with_left(all_of([beside, Assertion::star([body, r])])),
            None => general.with_left(all_of([body, beside])),
        };
        let mut proof = next.assumed()?;
        if *r == predicate {
            if let Some(r) = frame {
                let given = Assertion::and([guard, body]);
                let joined = Assertion::star([given, r]).implies(right);
                proof = curry(
                    &taut(joined, &[&proof, &Theorem::star_pure(guard, body, r)?])?,
                    given,
                    r,
                )?;
            }
            proof = forall_intros(&taut(body.implies(inner), &[&proof])?, &others)?;
        }
        goals.push(next);
        steps.push(proof);
    }
    let index = predicate.group().iter().position(|r| *r == predicate).unwrap_or(0);
    let mut result = Theorem::induction(predicate, &all, &steps)?.swap_remove(index);
    result = result.then(&specialize(own.body, &terms(&others))?)?;
    result =
        result.substitute(&params.iter().copied().zip(args.iter().copied()).collect::<Vec<_>>())?;
    let mut glue: Vec<Theorem> = reflexive;
    if let Some(r) = frame {
        let facts = all_of(goal.gather(Assertion::is_pure).facts().chain([beside]));
        let given = Assertion::and([facts, call]);
        let premises: Vec<&Theorem> = glue.iter().chain([&result]).collect();
        result = uncurry(&taut(given.implies(r.wand(right)), &premises)?)?;
        glue.push(rearranged(all_of([facts, left]), Assertion::star([given, r]))?);
    }
    glue.push(result);
    Ok(Refinement { theorem: taut(goal.assertion(), &glue.iter().collect::<Vec<_>>())?, goals })
}

/// What `with` says of another member of a group, which has this name and these parameters.
fn claim_for(
    (member, like): (&str, &[Var]),
    globals: &[Var],
    claims: &[Motive],
    run: &Run,
) -> Attempt<Lambda> {
    let Some(Motive { name, params, body }) = claims.iter().find(|claim| claim.name.text == member)
    else {
        let params: Vec<&str> = like.iter().map(|x| x.name()).collect();
        return Err(Diagnostic::new(format!("the induction needs a claim about `{member}` too"))
            .help(format!("add `with {member}({}) := ...`", params.join(", ")))
            .into());
    };
    if params.len() + globals.len() != like.len() {
        return Err(Diagnostic::new("the number of parameters is wrong")
            .at(&name.span, "for this definition")
            .into());
    }
    let named = params.iter().zip(like).map(|(name, x)| Var::new(&name.text, x.sort()));
    let params: Vec<Var> = named.chain(globals.iter().copied()).collect();
    Ok(Lambda { body: run.library.scope.assertion(body, &params)?, params })
}
