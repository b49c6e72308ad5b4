//! From a derivation of a pure formula to a Horn clause, which holds whatever the witnesses are.

use rustc_hash::FxHashMap;

use super::super::random::Rng;
use super::super::style::Style;
use super::super::unfold::Builder;
use super::super::vocabulary::Vocabulary;
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Predicate, Subst, Term, Var};
use crate::prover::symbolic::{Names, glue};
use crate::rules::{Failure, Proved, backward, identity, weaken};
use crate::semantics::{Candidate, Derivation, Move, State, Unfolding};
use crate::solver::general;

/// The proof of one condition of a clause.
const PROVING: u64 = 20_000;

/// The predicates that unfold to something other than their bodies.
#[derive(Clone, Default)]
pub struct Definitions {
    bodies: FxHashMap<Predicate, Assertion>,
    /// `⊢ body -> call`. A call with a body here and no such theorem stays a premise.
    foldings: FxHashMap<Predicate, Theorem>,
}

impl Definitions {
    /// Unfolds `r` to the `p` of `⊢ p -> r(params)`.
    pub fn extend(&mut self, r: Predicate, folding: Theorem) {
        self.bodies.extend(folding.implication().map(|(body, _)| (r, body)));
        self.foldings.insert(r, folding);
    }

    /// The same, with every call of these predicates taken to be true, or false.
    pub fn assuming(&self, predicates: &[Predicate], truth: bool) -> Self {
        let mut definitions = self.clone();
        definitions.bodies.extend(predicates.iter().map(|r| (*r, Assertion::truth(truth))));
        definitions
    }

    /// Completes `given` to a store in which `p` seems to be true.
    pub fn derive(
        &self,
        p: Assertion,
        given: State,
        style: &Style,
        budget: &Budget,
    ) -> Result<Option<(State, Derivation)>, Stop> {
        let vocabulary =
            Vocabulary { variables: p.free().iter().collect(), ..Vocabulary::default() };
        let mut rng = Rng::with_seed(0);
        let mut builder = Builder::new(&vocabulary, style, &mut rng, budget);
        builder.bodies.clone_from(&self.bodies);
        let found = builder.falsify(!p, given.into())?;
        Ok(found.map(|candidate| (candidate.state, builder.derivation())))
    }

    /// The body of `r`, and `⊢ body -> r(params)`, unless its calls stay premises.
    fn folding(&self, r: Predicate) -> Proved<Option<(Assertion, Theorem)>> {
        Ok(match (self.bodies.get(&r), r.body()) {
            (Some(body), _) => self.foldings.get(&r).map(|folding| (*body, folding.clone())),
            (None, Some(body)) => Some((body, backward(&Theorem::unfold(r.as_lambda().body)?)?)),
            (None, None) => None,
        })
    }
}

/// `conditions && calls -> p`.
pub struct Clause {
    pub theorem: Theorem,
    pub conditions: Vec<Assertion>,
    /// The arguments are new variables.
    pub calls: Vec<(Predicate, Vec<Var>)>,
    /// Values for all its variables, in which the conditions should be true.
    pub state: State,
}

/// Whether to go no further into a part. With a call comes the number of its unfolding.
type Stops<'a> = &'a dyn Fn(Assertion, Option<Unfolding>) -> bool;

impl Clause {
    /// Follows `derivation` down from `p`, with a new variable for each witness.
    pub fn of(
        p: Assertion,
        state: State,
        derivation: &Derivation,
        definitions: &Definitions,
        stops: Stops,
        budget: &Budget,
    ) -> Proved<Self> {
        let (conditions, calls) = Default::default();
        let (names, values) = (Names::avoiding(p.free()), state.into());
        let mut walk =
            Walk { derivation, definitions, stops, budget, names, values, conditions, calls };
        let theorem = walk.follow(p, p, 0)?;
        Ok(Self {
            theorem,
            conditions: walk.conditions,
            calls: walk.calls,
            state: walk.values.state,
        })
    }

    pub fn pairs(&self) -> Vec<(Var, Term)> {
        self.state.store.iter().map(|(x, value)| (*x, value.term())).collect()
    }
}

pub fn values_of(state: &State) -> Subst {
    Subst::new(state.store.iter().map(|(x, value)| (*x, value.term())))
}

struct Walk<'a> {
    derivation: &'a Derivation,
    definitions: &'a Definitions,
    stops: Stops<'a>,
    budget: &'a Budget,
    names: Names,
    values: Candidate,
    conditions: Vec<Assertion>,
    calls: Vec<(Predicate, Vec<Var>)>,
}

impl Walk<'_> {
    /// `⊢ premises -> instance`. The derivation speaks of `p`, which is `instance` as it was written.
    fn follow(&mut self, p: Assertion, instance: Assertion, unfolding: Unfolding) -> Proved {
        self.budget.spend(2)?;
        let moves = self.derivation.moves(unfolding);
        let stuck = Failure::Stuck(instance);
        match (p.form(), instance.form(), moves.at(p)) {
            (Form::And(parts), Form::And(instances), _) => {
                let follow = |(part, instance): (&_, &_)| self.follow(*part, *instance, unfolding);
                let parts = parts.iter().zip(instances).map(follow).collect::<Proved<Vec<_>>>()?;
                Ok(Theorem::monotone(Connective::And, &parts)?)
            }
            (Form::Or(parts), Form::Or(instances), _) if !(self.stops)(p, None) => {
                let at = moves.taken(parts).ok_or(stuck)?;
                let taken = self.follow(parts[at], instances[at], unfolding)?;
                Ok(taken.then(&weaken(instances[at], instance)?)?)
            }
            (Form::Exists(x, body), _, Some(Move::Witness(value))) => {
                self.budget.spend(instance.free().len() as u64)?;
                let witness = self.names.fresh(*x);
                self.values.state.store.insert(witness, value.clone());
                let introduced = Theorem::instance(instance, witness.term())?;
                Ok(self.follow(*body, introduced.implication()?.0, unfolding)?.then(&introduced)?)
            }
            (_, Form::Call(r, args), Some(&Move::Unfolds(inner))) => {
                let goes_on = !(self.stops)(p, Some(inner));
                match self.definitions.folding(*r)?.filter(|_| goes_on) {
                    Some((body, folding)) => {
                        let pairs: Vec<_> =
                            r.params().iter().copied().zip(args.iter().copied()).collect();
                        let folding = folding.substitute(&pairs)?;
                        Ok(self.follow(body, folding.implication()?.0, inner)?.then(&folding)?)
                    }
                    None if super::is_recursive(*r) => self.leave_open(*r, args),
                    None => self.condition(instance),
                }
            }
            _ => self.condition(instance),
        }
    }

    fn condition(&mut self, p: Assertion) -> Proved {
        self.conditions.push(p);
        Ok(identity(p)?)
    }

    fn leave_open(&mut self, r: Predicate, args: &[Term]) -> Proved {
        let (call, mut vars) = (Assertion::call(r, args.iter().copied()), Vec::new());
        for (param, arg) in r.params().iter().zip(args) {
            let value = self.values.value(*arg, self.budget).ok_or(Failure::Stuck(call))?;
            vars.push(self.names.fresh(*param));
            self.values.state.store.insert(vars[vars.len() - 1], value);
        }
        let named: Vec<Term> = vars.iter().map(|x| x.term()).collect();
        let (equations, same) = congruent(r, &named, args)?;
        let premises = Assertion::and(equations.iter().copied().chain([Assertion::call(r, named)]));
        self.conditions.extend(equations);
        self.calls.push((r, vars));
        glue(premises.implies(call), &[same])
    }
}

/// The equations between the arguments, and `⊢ equations -> (r(from) <-> r(to))`.
pub fn congruent(r: Predicate, from: &[Term], to: &[Term]) -> Proved<(Vec<Assertion>, Theorem)> {
    let changes: Vec<_> = (0..from.len()).map(|k| (r.params()[k], from[k], to[k])).collect();
    let equations = changes.iter().map(|(_, a, b)| Assertion::equal(*a, *b)).collect();
    Ok((equations, Theorem::leibniz(r.as_lambda().body, &changes)?))
}

/// What came of each condition, up to the names of its variables. Steps share most of theirs.
#[derive(Default)]
pub struct Leaves(FxHashMap<Assertion, Proved>);

impl Leaves {
    pub fn prove(&mut self, p: Assertion, budget: &Budget) -> Proved {
        budget.spend(2 + p.free().len() as u64)?;
        let mut names = Names::default();
        let renaming: Vec<_> =
            p.free().iter().map(|x| (x, names.fresh(Var::new("v", x.sort())))).collect();
        let general = Subst::new(renaming.iter().map(|(x, v)| (*x, v.term()))).assertion(p);
        let prove = || budget.share(PROVING, |part| general::prove(general, &[], part));
        let theorem = self.0.entry(general).or_insert_with(prove).clone();
        budget.spend(1)?;
        let back: Vec<_> = renaming.iter().map(|(x, v)| (*v, x.term())).collect();
        Ok(theorem.map_err(|_| Failure::Stuck(p))?.substitute(&back)?)
    }
}
