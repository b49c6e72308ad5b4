//! The pure questions that the facts of a heap do not answer by themselves, put to the solver.
//!
//! Most answers are no, so the cheap ways to say no come first: the normal forms of the facts, then
//! small values, and only then the solver. On a false question about recursive functions it goes on
//! unfolding them, so questions that only guide the search are asked without their functions.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::chains;
use super::facts::{Fact, Facts};
use super::heap::{Heap, Reason};
use super::meter::Meter;
use super::replay::glue;
use super::terms::difference;
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Op, Sort, Term, Var};
use crate::prover::direct;
use crate::prover::laws::{Tested, record, recording, test};
use crate::prover::limits::{
    FIRST_SAMPLES, FIRST_TEST, GLANCE, HARD_QUESTION, HARDEST_QUESTION, MANY_FACTS, PER_VARIABLE,
    QUESTION, RECALLED, WORTH_KEEPING,
};
use crate::rules::{Proved, all_of};
use crate::solver::general;

/// A proof, and the laws that it used.
type Kept = (Theorem, Vec<Assertion>);

pub struct Oracle<'a> {
    pub meter: Meter<'a>,
    hints: Vec<Theorem>,
    /// What the solver said to each question.
    answers: RefCell<FxHashMap<Assertion, bool>>,
    /// The proofs of the hard ones, which a replay would otherwise have to find again.
    proofs: RefCell<Vec<Kept>>,
    /// The hard ones that used up their steps, and have not been given more.
    starved: RefCell<Vec<Assertion>>,
}

impl<'a> Oracle<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self {
            meter: Meter::new(budget),
            hints: Vec::new(),
            proofs: RefCell::default(),
            starved: RefCell::default(),
            answers: RefCell::default(),
        }
    }

    /// A pure theorem, which may turn a no into a yes.
    pub fn add_hint(&mut self, hint: &Theorem) {
        self.hints.push(hint.clone());
        self.answers.get_mut().retain(|_, holds| *holds);
    }

    pub fn has_hints(&self) -> bool {
        !self.hints.is_empty()
    }

    /// Proves what the search has already found to hold.
    pub fn prove(&self, goal: Assertion) -> Proved {
        let budget = self.meter.budget;
        let fits = |(proof, _): &&Kept| proof.statement().free().iter().all(|x| goal.mentions(x));
        let (known, laws): (Vec<_>, Vec<_>) =
            self.proofs.borrow().iter().rev().filter(fits).take(RECALLED).cloned().unzip();
        if !known.is_empty() || !self.hints.is_empty() {
            let easier = all_of(known.iter().map(Theorem::statement)).implies(goal);
            let steps = if known.is_empty() { GLANCE } else { QUESTION };
            if let Ok(proof) = budget.share(steps, |part| general::prove(easier, &[], part)) {
                laws.into_iter().flatten().for_each(record);
                return glue(goal, &[known, vec![proof]].concat());
            }
        }
        self.meter.traced("pure side condition", goal, || direct::prove(goal, &self.hints, budget))
    }

    /// Whether the heap is known to imply the fact, by the definitions of functions and the hints.
    pub fn entails(&self, heap: &Heap, fact: Fact) -> Proved<bool> {
        self.meter.spend(1)?;
        if heap.facts.others().len() > MANY_FACTS
            && chains::follows(&heap.facts, heap.facts.normal_fact(fact), &self.meter)?
        {
            return Ok(true);
        }
        question(heap, fact).map_or_else(Ok, |question| self.ask(question))
    }

    /// Whether the heap is known to imply the fact, whatever the functions are.
    pub fn plainly_entails(&self, heap: &Heap, fact: Fact) -> Proved<bool> {
        self.meter.spend(1)?;
        question(heap, fact).map_or_else(Ok, |question| self.ask(without_functions(question)))
    }

    /// Whether the facts are known to be contradictory, whatever the functions are.
    pub fn contradictory(&self, facts: &Facts) -> Proved<bool> {
        denial(facts).map_or(Ok(false), |question| self.ask(without_functions(question)))
    }

    pub fn contradictory_by_definitions(&self, facts: &Facts) -> Proved<bool> {
        denial(facts).map_or(Ok(false), |question| self.ask(question))
    }

    fn ask(&self, question: Assertion) -> Proved<bool> {
        self.meter.spend(5)?;
        if let Some(known) = self.answers.borrow().get(&question) {
            return Ok(*known);
        }
        let (budget, hints) = (self.meter.budget, &self.hints[..]);
        let prove =
            |steps, hints| budget.share(steps, |it| direct::prove(question, hints, it)).ok();
        let answer = if !computes(question) {
            // A denial is nearly always false, and its size is no reason to try harder.
            let size = if let Form::Not(_) = question.form() { 0 } else { question.free().len() };
            prove(QUESTION.max(size as u64 * PER_VARIABLE), &[]).is_some()
        } else {
            self.meter.traced("pure question", question, || {
                if test(question, FIRST_SAMPLES, FIRST_TEST, budget) == Ok(Tested::Fails) {
                    return false;
                }
                let (plain, before) =
                    (|| (!hints.is_empty()).then(|| prove(GLANCE, &[]))?, budget.left());
                let holds = self.keeping(|| plain().or_else(|| prove(HARD_QUESTION, hints)));
                let is_starved = !holds && before - budget.left() >= HARD_QUESTION;
                self.starved.borrow_mut().extend(is_starved.then_some(question));
                holds
            })
        };
        // A yes is kept even if it took more than the attempt in hand had left. A no may be owed to that.
        let paid = self.meter.spend(20);
        if answer || paid.is_ok() {
            self.answers.borrow_mut().insert(question, answer);
        }
        paid?;
        Ok(answer)
    }

    /// Whether `work` finds a proof. A law is reported only if a replay comes to need that.
    fn keeping(&self, work: impl FnOnce() -> Option<Theorem>) -> bool {
        let before = self.meter.budget.left();
        let (Some(proof), laws) = recording(work) else { return false };
        let is_dear = before - self.meter.budget.left() > WORTH_KEEPING;
        self.proofs.borrow_mut().extend(is_dear.then_some((proof, laws)));
        true
    }

    /// Gives more steps to the last question that ran out of them, and says whether it is now a yes.
    /// A search that is stuck for want of that answer would only ask it again in other words.
    pub fn insist(&self) -> Proved<bool> {
        let left = self.meter.left();
        let steps = HARDEST_QUESTION.clamp(left / 4, left / 2);
        let is_open = |it: &mut Assertion| {
            steps > 2 * HARD_QUESTION && self.answers.borrow().get(it) != Some(&true)
        };
        let Some(question) = self.starved.borrow_mut().pop_if(is_open) else { return Ok(false) };
        let prove = |part: &Budget| direct::prove(question, &self.hints, part).ok();
        let holds = self.meter.traced("pure question", question, || {
            self.keeping(|| self.meter.budget.share(steps, prove))
        });
        self.answers.borrow_mut().insert(question, holds);
        self.meter.spend(1)?;
        Ok(holds)
    }
}

/// That the unsolved facts do not all hold, if there are any.
fn denial(facts: &Facts) -> Option<Assertion> {
    facts.others().first()?;
    let given = facts.relevant(facts.others().iter().flat_map(|fact| fact.variables()));
    Some(!Assertion::and(given.into_iter().map(Fact::formula)))
}

/// The question for the solver, or else the answer.
fn question(heap: &Heap, fact: Fact) -> Result<Assertion, bool> {
    let fact = heap.facts.normal_fact(fact);
    if let Some(known) = heap.facts.decide_normal(fact) {
        return Err(known);
    }
    if let Fact::Equal(a, b) | Fact::Unequal(a, b) = fact
        && heap.apart(a, b).is_some()
    {
        return Err(matches!(fact, Fact::Unequal(..)));
    }
    if !heap.facts.needs_solver(fact) {
        return Err(false);
    }
    let mut given = heap.facts.relevant(fact.variables());
    if given.is_empty() && is_linear(fact) {
        return Err(false);
    }
    let mut reasons = Vec::new();
    heap.reasons_for(fact.formula(), &mut reasons);
    for reason in reasons {
        if let Reason::Apart(a, b) = reason {
            given.push(heap.facts.normal_fact(Fact::Unequal(heap.address(a), heap.address(b))));
        }
    }
    Ok(Assertion::and(given.into_iter().map(Fact::formula)).implies(fact.formula()))
}

/// Whether it compares sums of variables.
fn is_linear(fact: Fact) -> bool {
    let polynomial = match fact {
        Fact::Equal(a, b) | Fact::Unequal(a, b) => Some(difference(a, b)),
        Fact::Other(_) => fact.bound(),
    };
    let is_variable = |product: &[Term]| matches!(product, [x] if x.as_var().is_some());
    polynomial.is_some_and(|it| it.monomials().all(|(product, _)| is_variable(product)))
}

/// Whether it has a function, a predicate or a quantifier.
pub fn computes(p: Assertion) -> bool {
    without_functions(p) != p
}

/// `p` with a variable for each value of a function, and for the truth of each call and quantifier.
fn without_functions(p: Assertion) -> Assertion {
    #[derive(Default)]
    struct Hider {
        terms: FxHashMap<Term, Term>,
        assertions: FxHashMap<Assertion, Assertion>,
        made: usize,
    }
    impl Hider {
        fn variable(&mut self, sort: Sort) -> Term {
            self.made += 1;
            Var::new(&format!("hidden|{}|", self.made), sort).term()
        }

        fn term(&mut self, term: Term) -> Term {
            let Some((op, _)) = term.as_app() else { return term };
            self.terms.get(&term).copied().unwrap_or_else(|| {
                let result = match op {
                    Op::Function(_) => self.variable(term.sort()),
                    _ => term.map_args(|arg| self.term(arg)),
                };
                *self.terms.entry(term).or_insert(result)
            })
        }

        fn assertion(&mut self, p: Assertion) -> Assertion {
            self.assertions.get(&p).copied().unwrap_or_else(|| {
                let result = match p.form() {
                    Form::Call(..) | Form::Forall(..) | Form::Exists(..) | Form::At(..) => {
                        Assertion::equal(self.variable(Sort::Int), Term::num(0))
                    }
                    _ => p.map_terms(|term| self.term(term)).map_parts(|part| self.assertion(part)),
                };
                *self.assertions.entry(p).or_insert(result)
            })
        }
    }
    Hider::default().assertion(p)
}
