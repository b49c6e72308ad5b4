//! What a predicate says about its arguments, in two cases: it has no cell of its own, or it has.
//!
//! A summary is the strongest conjunction of simple guesses, in each case, that is inductive: the
//! guesses that some clause does not keep are dropped until none is (the Houdini algorithm). It is
//! found once for a process, and proved only if a finished proof uses it.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::atom::{Atom, Kind};
use super::facts::{Fact, Facts};
use super::heap::{Heap, Status};
use super::meter::{Shared, unrecorded};
use super::normal::{Clause, Side, is_macro};
use super::terms::{Names, constant, difference, is_arithmetic, nil, plus, term_of};
use super::theory::Theory;
use crate::budget::{Budget, Memo};
use crate::kernel::{Polynomial, Theorem};
use crate::logic::{
    Assertion, Connective as C, Form, Int, Lambda, Op, Predicate, Rel, Sort, Term, Var,
};
use crate::prover::direct;
use crate::prover::limits::{REPLAY, STRIDE, SUMMARY_PARAMS, SUMMARY_SPLITS};
use crate::rules::{Failure, Proved, by_fixed_point, identity, weaken};

/// All facts and terms are over the predicate's parameters.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// What holds when no cell is certain, or `None` if that cannot be.
    pub base: Option<Vec<Fact>>,
    /// What holds otherwise, or `None` if that cannot be.
    pub step: Option<Vec<Fact>>,
    /// The parameters that are allocated in the second case.
    pub allocated: Vec<usize>,
    /// The inequalities that hold in both cases.
    pub always: Vec<Fact>,
    pub avoids_nil: bool,
    /// The addresses that have a cell in every clause with cells, if there is such a clause.
    pub cells: Option<Vec<Term>>,
    /// The parameters that are counted or compared.
    pub numeric: Vec<usize>,
    /// The steps in which they may be counted.
    strides: Vec<u8>,
}

/// What is proved of a predicate, by induction and only on demand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Property {
    /// `base || step && x ~> _ && ...`.
    Cases,
    /// `0 !~> _`.
    AvoidsNil,
}

impl Summary {
    /// The bounds and remainders that hold in every case.
    pub fn sizes(&self) -> impl Iterator<Item = Fact> {
        let counts = |fact: &Fact| match fact {
            Fact::Equal(a, _) => matches!(a.as_app(), Some((Op::Mod, _))),
            other => matches!(other, Fact::Other(_)),
        };
        let mut base = Facts::default();
        base.assume(self.base.clone().unwrap_or_default());
        let in_base = move |it: &Fact| base.decide_normal(base.normal_fact(*it)) == Some(true);
        let facts = self.step.iter().flatten().copied().filter(counts);
        facts.filter(move |fact| self.base.is_none() || in_base(fact))
    }

    fn claim(&self, property: Property, params: &[Var]) -> Assertion {
        let formulas = |facts: &[Fact]| facts.iter().map(|it| it.formula()).collect::<Vec<_>>();
        let cells = self.allocated.iter().map(|k| Assertion::has(params[*k].term(), None));
        let base = self.base.as_deref().map(|facts| Assertion::and(formulas(facts)));
        let step =
            self.step.as_deref().map(|it| Assertion::and(formulas(it).into_iter().chain(cells)));
        match property {
            Property::Cases => Assertion::or(base.into_iter().chain(step)),
            Property::AvoidsNil if self.avoids_nil => !Assertion::has(nil(), None),
            Property::AvoidsNil => Assertion::truth(true),
        }
    }
}

/// The summaries that one search has paid for, and those that it is working out.
#[derive(Default)]
pub struct Summaries(RefCell<FxHashMap<Predicate, Arc<Summary>>>);

impl Summaries {
    pub fn of(&self, predicate: Predicate, budget: &Budget) -> Proved<Arc<Summary>> {
        static OF_GROUPS: Shared<Predicate, Vec<Arc<Summary>>> = Shared::new();
        if let Some(known) = self.0.borrow().get(&predicate) {
            return Ok(known.clone());
        }
        let group = predicate.group();
        let Some(first) = group.first() else { return Ok(Arc::default()) };
        let found =
            OF_GROUPS.get(first, budget, |own| Houdini(Theory::new(own)).summarise(group))?;
        let mut known = self.0.borrow_mut();
        known.extend(group.iter().copied().zip(found));
        Ok(known.get(&predicate).cloned().unwrap_or_default())
    }

    fn set(&self, predicate: Predicate, summary: Summary) {
        self.0.borrow_mut().insert(predicate, Arc::new(summary));
    }
}

/// Works out summaries in a theory of its own, where the unfinished ones mislead nobody.
struct Houdini<'a>(Theory<'a>);

impl Houdini<'_> {
    /// Starts from `false`, and weakens until every clause keeps the summaries.
    fn summarise(&self, group: &[Predicate]) -> Proved<Vec<Arc<Summary>>> {
        let mut bodies = Vec::new();
        for member in group {
            let body = member.body().unwrap_or(Assertion::truth(true));
            let names = Names::avoiding(member.as_lambda().body.free());
            let (normal, _) = self.0.normalise(body, Side::Left, names)?;
            let numeric = self.numeric(*member, &normal.clauses)?;
            let summary = Summary {
                avoids_nil: true,
                numeric,
                strides: strides(group, &normal.clauses),
                ..Summary::default()
            };
            self.0.summaries.set(*member, summary);
            bodies.push(normal);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (member, normal) in group.iter().zip(&bodies) {
                for clause in &normal.clauses {
                    let before = self.0.summary(*member)?;
                    let mut summary = (*before).clone();
                    let heap = self.0.extend(&Heap::default(), clause, 0)?;
                    self.weaken(&mut summary, member.params(), &heap, SUMMARY_SPLITS)?;
                    changed |= summary != *before;
                    self.0.summaries.set(*member, summary);
                }
            }
        }
        group.iter().map(|member| self.0.summary(*member)).collect()
    }

    /// The parameters that meet arithmetic, here or in an earlier predicate that is called.
    fn numeric(&self, predicate: Predicate, clauses: &[Clause]) -> Proved<Vec<usize>> {
        let mut numeric: FxHashSet<Var> = FxHashSet::default();
        let facts = || clauses.iter().flat_map(|clause| &clause.pure).map(|p| Fact::of(*p));
        for fact in facts() {
            let sums = matches!(fact, Fact::Equal(a, b) if is_arithmetic(a) || is_arithmetic(b));
            numeric.extend(fact.variables().filter(|_| sums || fact.bound().is_some()));
        }
        for atom in clauses.iter().flat_map(|clause| &clause.atoms) {
            let Some(called) = atom.predicate() else { continue };
            let earlier = (!predicate.group().contains(&called)).then(|| self.0.summary(called));
            let earlier = earlier.transpose()?.unwrap_or_default();
            for (k, arg) in atom.args.iter().enumerate() {
                if is_arithmetic(*arg) || earlier.numeric.contains(&k) {
                    numeric.extend(arg.free().iter());
                }
            }
        }
        for fact in facts().filter(|fact| matches!(fact, Fact::Equal(..))) {
            if fact.variables().any(|x| numeric.contains(&x)) {
                numeric.extend(fact.variables());
            }
        }
        let counts = |x: &Var| x.sort() == Sort::Int && numeric.contains(x);
        Ok(predicate
            .params()
            .iter()
            .enumerate()
            .filter(|(_, x)| counts(x))
            .map(|(k, _)| k)
            .collect())
    }

    /// Keeps of `summary` what holds in `heap`, an instance of one clause.
    fn weaken(
        &self,
        summary: &mut Summary,
        params: &[Var],
        heap: &Heap,
        splits: usize,
    ) -> Proved<()> {
        if heap.absurd {
            return Ok(());
        }
        let open = heap.calls().find(|atom| heap.slots[*atom].status == Status::Open);
        if let Some(atom) = open.filter(|_| splits > 0) {
            for status in [Status::Base, Status::Allocating] {
                let mut case = heap.clone();
                case.settle(atom, status);
                self.0.saturate(&mut case)?;
                self.weaken(summary, params, &case, splits - 1)?;
            }
            return Ok(());
        }
        for slot in &heap.slots {
            summary.avoids_nil &= match (&slot.summary, slot.atom.kind) {
                (Some(inner), _) => inner.avoids_nil,
                (_, Kind::Cell) => {
                    self.0.oracle.plainly_entails(heap, Fact::Unequal(slot.atom.args[0], nil()))?
                }
                _ => false,
            };
        }
        let cells = heap.atoms().filter(|atom| atom.kind == Kind::Cell);
        let addresses: Vec<Term> = cells.map(|cell| heap.facts.normal(cell.args[0])).collect();
        if !addresses.is_empty() {
            let candidates =
                || addresses.iter().flat_map(|it| exposed(heap, params, *it)).collect();
            let cells = summary.cells.get_or_insert_with(candidates);
            cells.retain(|cell| addresses.contains(&heap.facts.normal(*cell)));
        }
        let allocates = heap.slots.iter().any(|slot| slot.status == Status::Allocating);
        if allocates {
            let known = summary.step.as_ref().map(|_| summary.allocated.clone());
            summary.allocated = known.unwrap_or_else(|| (0..params.len()).collect());
            summary
                .allocated
                .retain(|k| heap.owner(heap.facts.normal(params[*k].term())).is_some());
        }
        let case = if allocates { &mut summary.step } else { &mut summary.base };
        let guesses = case
            .take()
            .unwrap_or_else(|| guesses(params, &summary.numeric, &summary.strides, allocates));
        let kept = case.insert(Vec::new());
        for guess in guesses {
            kept.extend(self.0.oracle.plainly_entails(heap, guess)?.then_some(guess));
        }
        let is_bound = |fact: &Fact| summary.base.is_some() && matches!(fact, Fact::Other(_));
        summary.always = summary.sizes().filter(is_bound).collect();
        Ok(())
    }
}

impl Property {
    /// `⊢ predicate(args) -> property`. The proof is made once, and at no caller's expense.
    pub fn of(self, predicate: Predicate, args: &[Term], budget: &Budget) -> Proved {
        static OF_GROUPS: Memo<(Predicate, Property), Proved<Vec<Theorem>>> = Memo::new(REPLAY);
        let (group, stuck) = (predicate.group(), Failure::Stuck(predicate.as_lambda().body));
        let index = group.iter().position(|it| *it == predicate).ok_or(stuck)?;
        let proofs = OF_GROUPS
            .get((group[0], self), budget, |own| unrecorded(|| self.prove(group[0], own)))?;
        let pairs: Vec<_> = predicate.params().iter().copied().zip(args.iter().copied()).collect();
        Ok(proofs.value?[index].substitute(&pairs)?)
    }

    /// By induction. In each step a call gives way to its property, so that the solver has no
    /// predicate to unfold.
    fn prove(self, predicate: Predicate, budget: &Budget) -> Proved<Vec<Theorem>> {
        let (group, summaries) = (predicate.group(), Summaries::default());
        let mut claims = Vec::new();
        for member in group {
            let body = summaries.of(*member, budget)?.claim(self, member.params());
            claims.push(Lambda { params: member.params().to_vec(), body });
        }
        by_fixed_point(predicate, &claims, |_, step| {
            let Form::Implies(body, claim) = *step.form() else { return Err(Failure::Stuck(step)) };
            let weakened = self.forget_calls(body, group, budget)?;
            let rest = weakened.implication()?.1.implies(claim);
            Ok(weakened.then(&direct::prove(rest, &[], budget)?)?)
        })
    }

    /// `⊢ p -> q`, where `q` is `p` with the property for each call that the normal form sees.
    fn forget_calls(self, p: Assertion, group: &[Predicate], budget: &Budget) -> Proved {
        budget.spend(5)?;
        let anything = || Ok(weaken(p, Assertion::truth(true))?);
        match (p.form(), p.split()) {
            _ if !p.has_call() || p.is_pure() => Ok(identity(p)?),
            (Form::Call(called, _), _) if called.is_abstract() || group.contains(called) => {
                anything()
            }
            (Form::Call(called, _), _) if is_macro(*called) => {
                let unfolded = Theorem::unfold(p)?;
                Ok(unfolded.then(&self.forget_calls(unfolded.sides()?.1, group, budget)?)?)
            }
            (Form::Call(called, args), _) => self.of(*called, args, budget),
            (_, Some((connective @ (C::And | C::Or | C::Star | C::Exists(_)), parts))) => {
                let parts = parts.into_iter().map(|part| self.forget_calls(part, group, budget));
                Ok(Theorem::monotone(connective, &parts.collect::<Proved<Vec<_>>>()?)?)
            }
            _ => anything(),
        }
    }
}

/// The ways to write an address in normal form over the parameters.
fn exposed(heap: &Heap, params: &[Var], address: Term) -> Vec<Term> {
    let mut ways = Vec::new();
    for x in params {
        let offset = constant(&difference(address, heap.facts.normal(x.term())));
        ways.extend(
            offset.map(|offset| term_of(&Polynomial::of(plus(x.term(), Term::num(offset))))),
        );
    }
    ways
}

/// The small numerals in the facts and calls. Predicates that take turns count in twos.
fn strides(group: &[Predicate], clauses: &[Clause]) -> Vec<u8> {
    let calls = clauses.iter().flat_map(|it| &it.atoms).filter(|atom| atom.kind != Kind::Cell);
    let facts = clauses.iter().flat_map(|it| &it.pure).filter_map(|p| match Fact::of(*p) {
        Fact::Equal(a, b) => Some(difference(a, b)),
        _ => None,
    });
    let sums = facts.chain(calls.flat_map(Atom::terms).map(Polynomial::of));
    let numerals: Vec<Int> = sums.flat_map(|sum| [sum.constant(), -sum.constant()]).collect();
    let occurs =
        |stride: &u8| numerals.contains(&Int::from(*stride)) || usize::from(*stride) == group.len();
    (2..=STRIDE).filter(occurs).collect()
}

fn guesses(params: &[Var], numeric: &[usize], strides: &[u8], allocates: bool) -> Vec<Fact> {
    let mut guesses = Vec::new();
    let params = if params.len() > SUMMARY_PARAMS { &[] } else { params };
    for (i, x) in params.iter().enumerate() {
        let constants = match x.sort() {
            Sort::Data(data) => {
                let plain = data.constructors().iter().filter(|c| c.fields().is_empty());
                plain.map(|c| c.apply([])).collect()
            }
            Sort::Int => vec![nil()],
            Sort::Heap => continue,
        };
        let counts = |k: usize| numeric.contains(&k);
        let alike = params[..i].iter().enumerate();
        let alike = alike.filter(|(j, y)| y.sort() == x.sort() && counts(*j) == counts(i));
        for other in alike.map(|(_, y)| y.term()).chain(constants) {
            let x = x.term();
            for stride in strides.iter().filter(|_| counts(i)) {
                let distance = term_of(&difference(x, other));
                let remainder = Term::app(Op::Mod, [distance, Term::num(*stride)]);
                guesses.extend((0..*stride).map(|r| Fact::Equal(remainder, Term::num(r))));
            }
            let bound = |rel| Fact::Other(Assertion::compare(rel, x, other));
            match (allocates, counts(i)) {
                (false, _) => guesses.push(Fact::Equal(x, other)),
                (true, false) => guesses.push(Fact::Unequal(x, other)),
                (true, true) => guesses.extend([Rel::Gt, Rel::Ge, Rel::Lt, Rel::Le].map(bound)),
            }
        }
    }
    guesses
}
