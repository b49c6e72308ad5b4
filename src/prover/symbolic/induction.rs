//! Induction on the size of the heap of one call.
//!
//! The entailment in hand becomes a conjecture with no context, so that what is proved, or not, can
//! be remembered. Its hypothesis is a lemma that needs a mark which only smaller calls have.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::arrays;
use super::atom::{Atom, Kind, Mark};
use super::facts::Fact;
use super::heap::Heap;
use super::lemma::{Goal, Instance, Lemma};
use super::normal::Clause;
use super::pieces::reorder;
use super::prover::Prover;
use super::replay::Replay;
use super::samples;
use super::search::{Proof, Scope, Search};
use super::terms::{Names, nil};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Sort, Subst, Term, Var};
use crate::prover::limits::TESTED_FACTS;
use crate::rules::{
    Proved, curry, exists_all, forall_all, forall_intros, specialize, star_true, taut, uncurry,
};

/// `premise -> conclusion`, where the premise's `vars` are all the free variables.
#[derive(Clone)]
pub struct Conjecture {
    pub premise: Clause,
    pub conclusion: Assertion,
}

/// How far the proof of a conjecture has come.
#[derive(Clone)]
enum Progress {
    Proved(Arc<Lemma>),
    /// No proof of at most this depth was found, or one is being looked for.
    Open(u32),
}

/// What is known of each conjecture, by its statement.
#[derive(Default)]
pub struct Inductions {
    progress: RefCell<FxHashMap<Assertion, Progress>>,
    tested: RefCell<FxHashMap<Assertion, bool>>,
}

impl Conjecture {
    /// With variables that are named by their order, and the old variable for each.
    pub fn new(
        pure: Vec<Assertion>,
        atoms: Vec<Atom>,
        conclusion: Assertion,
    ) -> (Self, Vec<(Var, Term)>) {
        let mut old: IndexSet<Var, FxBuildHasher> =
            atoms.iter().flat_map(Atom::variables).collect();
        old.extend(pure.iter().chain([&conclusion]).flat_map(|p| p.free().iter()));
        let mut names = Names::default();
        let vars: Vec<Var> = old.iter().map(|x| names.fresh(Var::new("v", x.sort()))).collect();
        let mut subst = Subst::new(old.iter().copied().zip(vars.iter().map(|x| x.term())));
        let given = vars.iter().copied().zip(old.iter().map(|x| x.term())).collect();
        let atoms = atoms.iter().map(|atom| atom.map(|term| subst.term(term))).collect();
        let pure = pure.into_iter().map(|p| subst.assertion(p)).collect();
        (
            Self { premise: Clause { vars, pure, atoms }, conclusion: subst.assertion(conclusion) },
            given,
        )
    }

    pub fn statement(&self) -> Assertion {
        self.premise.formula().implies(self.conclusion)
    }

    fn names(&self) -> Names {
        Names::avoiding(self.statement().free())
    }
}

pub fn seems_true(prover: &Prover, conjecture: &Conjecture) -> Proved<bool> {
    if let Some(known) = prover.inductions.tested.borrow().get(&conjecture.statement()) {
        return Ok(*known);
    }
    let heap = prover.theory.extend(&Heap::empty(conjecture.names()), &conjecture.premise, 0)?;
    let goal = prover.theory.goal(conjecture.conclusion, &[])?;
    let plausible = samples::hold(prover, &heap, &goal)?;
    Ok(*prover.inductions.tested.borrow_mut().entry(conjecture.statement()).or_insert(plausible))
}

/// Whether no small model of the heap falsifies the goal.
pub fn plausible(prover: &Prover, heap: &Heap, goal: &Goal) -> Proved<bool> {
    let (facts, atoms, conclusion) = normal_parts(heap, goal);
    // A sample gives no value to data that the heap does not hold, so it cannot unfold a call on that.
    // The cut of an array can still give the call as a whole.
    let is_loose =
        |x: Var| x.sort() != Sort::Int && !atoms.iter().flat_map(Atom::variables).any(|y| x == y);
    let contents = goal.terms().map(|it| heap.facts.normal(it));
    let mut computed = contents.filter(|it| it.sort() != Sort::Int && it.as_call().is_some());
    if computed.any(|it| it.free().iter().any(is_loose))
        && !arrays::cuts(prover, heap, goal)?.is_empty()
    {
        return Ok(true);
    }
    let pure = facts.into_iter().map(Fact::formula).collect();
    seems_true(prover, &Conjecture::new(pure, atoms, conclusion).0)
}

/// A proved lemma of which the entailment is an instance, beside a frame.
pub fn generalise(
    prover: &Prover,
    heap: &Heap,
    goal: &Goal,
    depth: u32,
) -> Proved<Option<Instance>> {
    if heap.calls().next().is_none() {
        return Ok(None);
    }
    let (facts, mut atoms, mut conclusion) = normal_parts(heap, goal);
    let make = |facts: &[Fact], atoms: &[Atom], conclusion: Assertion| {
        let occurs = |x: Var| {
            conclusion.mentions(x) || atoms.iter().any(|it| it.variables().any(|y| x == y))
        };
        let bears = |fact: &&Fact| matches!(fact, Fact::Other(_)) || fact.variables().all(occurs);
        let pure = facts.iter().filter(bears).map(|fact| fact.formula()).collect();
        Conjecture::new(pure, atoms.to_vec(), conclusion)
    };
    if let Some((rest, wanted)) = cancel(&atoms, heap, goal)
        && seems_true(prover, &make(&facts, &rest, wanted).0)?
    {
        (atoms, conclusion) = (rest, wanted);
    }
    // A property of cells is proved of the calls alone, which only lack the cells beside them.
    if goal.atoms().any(Atom::is_property) {
        let (cells, mut calls): (Vec<Atom>, Vec<Atom>) =
            atoms.iter().cloned().partition(|atom| atom.kind == Kind::Cell);
        let addresses = cells.iter().map(|cell| cell.args[0]);
        let named = addresses.filter(|address| address.free().common(conclusion.free()).is_some());
        calls.iter_mut().for_each(|call| call.marks.extend(named.clone().map(Mark::Outside)));
        if !cells.is_empty() && seems_true(prover, &make(&facts, &calls, conclusion).0)? {
            atoms = calls;
        }
    }
    // A fact that is not needed would only have to be shown again for the hypothesis.
    let cell_at = |a: Term| atoms.iter().any(|atom| atom.kind == Kind::Cell && atom.args[0] == a);
    let (mut kept, others): (Vec<Fact>, Vec<Fact>) = facts.into_iter().partition(|fact| {
        matches!(*fact, Fact::Unequal(a, b) if cell_at(a) && b == nil() || cell_at(b) && a == nil())
    });
    let needed = kept.len();
    if !others.is_empty() && !seems_true(prover, &make(&kept, &atoms, conclusion).0)? {
        kept.extend(others);
        for index in (needed..kept.len()).rev().take(TESTED_FACTS) {
            let fact = kept.remove(index);
            if !seems_true(prover, &make(&kept, &atoms, conclusion).0)? {
                kept.insert(index, fact);
            }
        }
    }
    let (conjecture, given) = make(&kept, &atoms, conclusion);
    Ok(establish(prover, &conjecture, depth)?.map(|lemma| (lemma, given)))
}

/// Proves the conjecture by induction on one of its calls.
pub fn establish(
    prover: &Prover,
    conjecture: &Conjecture,
    depth: u32,
) -> Proved<Option<Arc<Lemma>>> {
    let (statement, progress) = (conjecture.statement(), &prover.inductions.progress);
    match progress.borrow().get(&statement) {
        Some(Progress::Proved(lemma)) => return Ok(Some(lemma.clone())),
        Some(Progress::Open(tried)) if *tried >= depth => return Ok(None),
        _ => {}
    }
    progress.borrow_mut().insert(statement, Progress::Open(depth));
    let result = prover.theory.meter().traced("induction", statement, || {
        let (goal, atoms) =
            (prover.theory.goal(conjecture.conclusion, &[])?, &conjecture.premise.atoms);
        let mut calls = (0..atoms.len()).filter(|index| atoms[*index].predicate().is_some());
        calls
            .find_map(|index| induct(prover, conjecture, index, &goal, depth).transpose())
            .transpose()
    });
    match &result {
        Ok(Some(lemma)) => progress.borrow_mut().insert(statement, Progress::Proved(lemma.clone())),
        Ok(None) => None,
        Err(_) => progress.borrow_mut().remove(&statement),
    };
    result
}

fn induct(
    prover: &Prover,
    conjecture: &Conjecture,
    index: usize,
    goal: &Goal,
    depth: u32,
) -> Proved<Option<Arc<Lemma>>> {
    let motive = Arc::new(Motive::new(conjecture, index));
    let holds = Some(Mark::Holds(motive.closed));
    let hypothesis = Lemma::new(motive.premise(holds), goal.formula, Some(0), {
        let motive = motive.clone();
        move |_| motive.use_at(holds, &[])
    });
    let start = motive.premise(Some(Mark::Below(motive.closed)));
    let heap = prover.theory.extend(&Heap::empty(conjecture.names()), &start, 0)?;
    let scope = Scope { hypotheses: &[hypothesis], ..Scope::new(goal, &heap, depth - 1) };
    let Some(inference) = Search::new(prover).by_unfolding(&heap, 0, scope)? else {
        return Ok(None);
    };
    let (proof, conclusion) = (Proof { heap, inference }, goal.formula);
    let premise = conjecture.premise.clone();
    let head = premise.atoms.iter().position(|atom| atom.predicate().is_some());
    Ok(Some(Lemma::conjectured(premise.clone(), conclusion, head, move |theory| {
        let proved = motive.conclude(&Replay(theory).proof(&proof, conclusion)?)?;
        Ok(reorder(premise.formula(), &motive.use_at(None, &[&proved])?)?)
    })))
}

/// `forall vars. call -> (context -* conclusion)`: a property of the heap of the call alone.
struct Motive {
    call: Atom,
    context: Clause,
    wand: Assertion,
    closed: Assertion,
}

impl Motive {
    fn new(conjecture: &Conjecture, index: usize) -> Self {
        let mut context = conjecture.premise.clone();
        let call = context.atoms.remove(index);
        let wand = context.formula().wand(conjecture.conclusion);
        let closed = forall_all(&context.vars, call.formula().implies(wand));
        Self { call, context, wand, closed }
    }

    fn call(&self, mark: Option<Mark>) -> Clause {
        let mut call = self.call.clone();
        call.marks.extend(mark);
        Clause { atoms: vec![call], ..Clause::default() }
    }

    /// The conjecture's premise, with the call first.
    fn premise(&self, mark: Option<Mark>) -> Clause {
        Clause {
            atoms: [self.call(mark).atoms, self.context.atoms.clone()].concat(),
            ..self.context.clone()
        }
    }

    /// `⊢ premise -> conclusion`, where the claim holds by the mark or by the theorems.
    fn use_at(&self, mark: Option<Mark>, theorems: &[&Theorem]) -> Proved {
        let terms: Vec<Term> = self.context.vars.iter().map(|x| x.term()).collect();
        let (call, opened) = (self.call(mark).conjunction(), specialize(self.closed, &terms)?);
        let whole = star_true(!self.closed)?;
        let whole = whole.then(&Theorem::rearrange(
            whole.implication()?.1,
            Assertion::star([Assertion::truth(true), !self.closed]),
        )?)?;
        let wand =
            taut(call.formula().implies(self.wand), &[&[&opened, &whole], theorems].concat())?;
        Ok(call.join(&self.context.conjunction())?.symmetric()?.then(&uncurry(&wand)?)?)
    }

    /// `⊢ claim`, given the conjecture for a call whose proper parts satisfy the claim.
    fn conclude(&self, step: &Theorem) -> Proved {
        let below = Mark::Below(self.closed);
        let (call, context) = (self.call(Some(below)).conjunction(), self.context.conjunction());
        let wand = curry(&call.join(&context)?.then(step)?, call.formula(), context.formula())?;
        let open = taut(below.formula().implies(self.call.formula().implies(self.wand)), &[&wand])?;
        Ok(forall_intros(&open, &self.context.vars)?.heap_induction()?)
    }
}

/// The entailment with its equations substituted, and without the marks of an induction.
fn normal_parts(heap: &Heap, goal: &Goal) -> (Vec<Fact>, Vec<Atom>, Assertion) {
    let normal = |atom: &Atom| {
        let mut atom = atom.map(|term| heap.facts.normal(term));
        atom.marks.retain(|mark| mark.address().is_some());
        atom
    };
    let mut atoms: Vec<Atom> = heap.atoms().map(normal).collect();
    atoms.sort_by_key(|atom| atom.predicate().is_none());
    let facts = heap.facts.disequalities().chain(heap.facts.others().iter().copied()).collect();
    let values = goal.formula.free().iter().map(|x| (x, heap.facts.normal(x.term())));
    let values = values.filter(|(x, value)| x.sort().admits(*value));
    (facts, atoms, Subst::new(values).assertion(goal.formula))
}

/// Both sides without the atoms that they have in common, if there are some.
fn cancel(atoms: &[Atom], heap: &Heap, goal: &Goal) -> Option<(Vec<Atom>, Assertion)> {
    let [way] = &goal.disjuncts[..] else { return None };
    let (mut left, mut right) =
        (atoms.to_vec(), Clause { pure: way.premise.pure.clone(), ..Clause::default() });
    // The goal's bound variables may be namesakes of the heap's.
    let mut names = heap.names;
    let bound: Vec<Var> = way.premise.vars.iter().map(|x| names.fresh(*x)).collect();
    let value = |x: Var| match way.premise.vars.iter().position(|y| x == *y) {
        Some(k) => (x, bound[k].term()),
        None => (x, heap.facts.normal(x.term())),
    };
    let mut subst = Subst::new(way.premise.formula().free().iter().map(value));
    right.pure.iter_mut().for_each(|fact| *fact = subst.assertion(*fact));
    for atom in &way.premise.atoms {
        let atom = atom.map(|term| heap.facts.normal(subst.term(term)));
        match left.iter().position(|there| *there == atom && atom.kind != Kind::Any) {
            Some(index) => drop(left.remove(index)),
            None => right.atoms.push(atom),
        }
    }
    let worthwhile = left.len() < atoms.len() && left.iter().any(|atom| atom.predicate().is_some());
    worthwhile.then(|| (left, exists_all(&bound, right.formula())))
}
