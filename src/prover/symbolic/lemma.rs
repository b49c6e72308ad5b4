//! Entailments that the matcher can apply: a clause of a definition or of the goal, a hint, a wand
//! on the left, the hypothesis of an induction, or a proved conjecture.

use std::cell::OnceCell;
use std::rc::Rc;

use super::atom::{Atom, Kind};
use super::facts::Fact;
use super::heap::Heap;
use super::normal::{Clause, Side, is_macro};
use super::prover::Prover;
use super::terms::Names;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate, Var};
use crate::rules::{Proved, backward, identity, specialize, taut, uncurry};

type Justification = Box<dyn Fn(&mut Prover) -> Proved>;

/// `premise -> conclusion`, for any values of the premise's `vars`.
pub struct Lemma {
    pub premise: Clause,
    pub facts: Vec<Fact>,
    pub conclusion: Assertion,
    /// The conclusion, if it is one call, so that the lemma can be applied backwards.
    pub target: Option<Atom>,
    /// The atom of the premise that must be on the left as it is. It keeps the lemma from being
    /// applied to nothing, again and again.
    pub head: Option<usize>,
    justification: Justification,
    theorem: OnceCell<Theorem>,
}

impl Lemma {
    /// `justification` is run at most once, and only if a finished proof uses the lemma.
    pub fn new(
        premise: Clause,
        conclusion: Assertion,
        head: Option<usize>,
        justification: impl Fn(&mut Prover) -> Proved + 'static,
    ) -> Rc<Self> {
        let call = matches!(conclusion.form(), Form::Call(called, _) if !is_macro(*called));
        Rc::new(Self {
            facts: premise.pure.iter().map(|p| Fact::of(*p)).collect(),
            target: call.then(|| Atom::of(conclusion)),
            justification: Box::new(justification),
            theorem: OnceCell::new(),
            premise,
            conclusion,
            head,
        })
    }

    pub fn theorem(&self, prover: &mut Prover) -> Proved {
        if let Some(known) = self.theorem.get() {
            return Ok(known.clone());
        }
        let theorem = (self.justification)(prover)?;
        Ok(self.theorem.get_or_init(|| theorem).clone())
    }

    /// Whether every use takes an atom from the left.
    pub fn consumes(&self) -> bool {
        self.head.is_some() || self.premise.atoms.iter().any(|atom| atom.kind == Kind::Cell)
    }
}

/// The right side of an entailment, with a lemma for each way to prove it.
pub struct Goal {
    pub formula: Assertion,
    pub ways: Vec<Rc<Lemma>>,
}

impl Goal {
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.ways.iter().flat_map(|way| &way.premise.atoms)
    }
}

impl Prover<'_> {
    /// A lemma for each clause of the `p` in `⊢ p -> q`, in which `vars` may be instantiated.
    pub fn lemmas(
        &mut self,
        theorem: &Theorem,
        vars: &[Var],
        headed: bool,
    ) -> Proved<Vec<Rc<Lemma>>> {
        let (p, q) = theorem.implication()?;
        let (normal, _) =
            self.normalise(p, Side::Right, Names::avoiding(theorem.statement().free()))?;
        let lemma = |(index, clause): (usize, &Clause)| {
            let premise = Clause { vars: [vars, &clause.vars].concat(), ..clause.clone() };
            let fixed = |atom: &Atom| matches!(atom.kind, Kind::Call(_) | Kind::Other(_));
            let head = premise.atoms.iter().position(fixed).filter(|_| headed);
            let (normal, theorem) = (normal.clone(), theorem.clone());
            Lemma::new(premise, q, head, move |prover| {
                Ok(normal.introduce(index, prover.budget)?.then(&theorem)?)
            })
        };
        Ok(normal.clauses.iter().enumerate().map(lemma).collect())
    }

    pub fn goal(&mut self, formula: Assertion) -> Proved<Rc<Goal>> {
        Ok(Rc::new(Goal { formula, ways: self.lemmas(&identity(formula)?, &[], false)? }))
    }

    /// The clauses of a definition. An abstract predicate has none.
    pub fn rules(&mut self, predicate: Predicate) -> Proved<Vec<Rc<Lemma>>> {
        if let Some(known) = self.theory.rules.get(&predicate) {
            return Ok(known.clone());
        }
        let Ok(unfolding) = Theorem::unfold(predicate.as_lambda().body) else {
            return Ok(Vec::new());
        };
        let rules = self.lemmas(&backward(&unfolding)?, predicate.params(), false)?;
        Ok(self.theory.rules.entry(predicate).or_insert(rules).clone())
    }

    /// `(p -* q) * p -> q`, for each wand on the left, perhaps under `forall`.
    pub fn wands(&mut self, heap: &Heap) -> Proved<Vec<Rc<Lemma>>> {
        let mut lemmas = Vec::new();
        for atom in heap.atoms().filter(|atom| matches!(atom.kind, Kind::Other(_))) {
            let (opened, vars) = open(atom.core())?;
            if let Form::Wand(..) = opened.implication()?.1.form() {
                lemmas.extend(self.lemmas(&uncurry(&opened)?, &vars, true)?);
            }
        }
        Ok(lemmas)
    }

    pub fn add_hint(&mut self, hint: &Theorem) -> Proved<()> {
        self.hints.all.push(hint.clone());
        if hint.statement().is_pure() {
            self.hints.pure.push(hint.clone());
            return Ok(());
        }
        self.add_entailment(&open(hint.statement())?.0.modus_ponens(hint)?)
    }

    fn add_entailment(&mut self, hint: &Theorem) -> Proved<()> {
        self.spend(1)?;
        let restated = |p: Assertion| taut(p, &[hint]);
        match *hint.statement().form() {
            Form::Iff(..) => {
                self.add_entailment(&hint.forward()?)?;
                self.add_entailment(&backward(hint)?)
            }
            Form::Implies(p, q) => match *q.form() {
                // A triple is the verifier's to use.
                Form::Modal(..) => Ok(()),
                Form::Implies(q, r) => {
                    self.add_entailment(&restated(Assertion::and([p, q]).implies(r))?)
                }
                Form::Iff(q, r) => [(q, r), (r, q)].into_iter().try_for_each(|(q, r)| {
                    self.add_entailment(&restated(Assertion::and([p, q]).implies(r))?)
                }),
                _ => {
                    // A pure conclusion would take the place of the atoms that it came from.
                    let kept = if q.is_pure() { Assertion::and([q, p]) } else { q };
                    let vars: Vec<Var> = hint.statement().free().iter().collect();
                    let lemmas = self.lemmas(&restated(p.implies(kept))?, &vars, true)?;
                    self.hints.entailments.extend(lemmas);
                    Ok(())
                }
            },
            _ => Ok(()),
        }
    }
}

/// `⊢ (forall x̄. p) -> p` for as many `x̄` as there are, which get fresh names.
pub fn open(p: Assertion) -> Proved<(Theorem, Vec<Var>)> {
    let (mut names, mut vars, mut body) = (Names::avoiding(p.free()), Vec::new(), p);
    while let Form::Forall(x, inner) = *body.form() {
        vars.push(names.fresh(x));
        body = inner;
    }
    Ok((specialize(p, &vars.iter().map(|x| x.term()).collect::<Vec<_>>())?, vars))
}
