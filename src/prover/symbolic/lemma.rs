//! Entailments that the matcher can apply: a clause of a definition or of the goal, a hint, a wand
//! on the left, the hypothesis of an induction, or a proved conjecture.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::atom::{Atom, Kind};
use super::facts::Fact;
use super::induction::Conjecture;
use super::normal::{Clause, is_macro};
use super::terms::{Names, readable_binders, stem};
use super::theory::Theory;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Sort, Subst, Term, Var};
use crate::rules::{Proved, exists_all, specialize};

type Justification = Box<dyn Fn(&Theory) -> Proved + Send>;

/// A lemma, with values for some of its variables.
pub type Instance = (Arc<Lemma>, Vec<(Var, Term)>);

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
    pub is_conjectured: bool,
    justification: Mutex<Justification>,
    theorem: OnceLock<Theorem>,
}

impl Lemma {
    /// `justification` is run at most once, and only if a finished proof uses the lemma.
    pub fn new(
        premise: Clause,
        conclusion: Assertion,
        head: Option<usize>,
        justification: impl Fn(&Theory) -> Proved + Send + 'static,
    ) -> Arc<Self> {
        Arc::new(Self::stated(premise, conclusion, head, Box::new(justification)))
    }

    /// Likewise, for a lemma that the search thought of itself.
    pub fn conjectured(
        premise: Clause,
        conclusion: Assertion,
        head: Option<usize>,
        justification: impl Fn(&Theory) -> Proved + Send + 'static,
    ) -> Arc<Self> {
        let lemma = Self::stated(premise, conclusion, head, Box::new(justification));
        Arc::new(Self { is_conjectured: true, ..lemma })
    }

    fn stated(
        premise: Clause,
        conclusion: Assertion,
        head: Option<usize>,
        justification: Justification,
    ) -> Self {
        let call = matches!(conclusion.form(), Form::Call(called, _) if !is_macro(*called));
        Self {
            is_conjectured: false,
            facts: premise.pure.iter().map(|p| Fact::of(*p)).collect(),
            target: call.then(|| Atom::of(conclusion)),
            justification: Mutex::new(justification),
            theorem: OnceLock::new(),
            premise,
            conclusion,
            head,
        }
    }

    /// `emp -> x = c && emp || exists ȳ. x = d(ȳ) && emp || ...`, for each constructor of `x`.
    pub fn constructors(x: Var) -> Arc<Self> {
        let mut names = Names::avoiding(x.term().free());
        let constructors = if let Sort::Data(it) = x.sort() { it.constructors() } else { &[] };
        let cases = Assertion::or(constructors.iter().map(|constructor| {
            let field = |sort: &Sort| names.fresh(Var::new(stem(x), *sort));
            let fields: Vec<Var> = constructor.fields().iter().map(field).collect();
            let value = constructor.apply(fields.iter().map(|y| y.term()));
            let case = Assertion::and([Assertion::equal(x.term(), value), Assertion::emp()]);
            exists_all(&fields, case)
        }));
        let prove = move |theory: &Theory| theory.oracle.prove(Assertion::emp().implies(cases));
        Self::new(Clause::default(), cases, None, prove)
    }

    pub fn theorem(&self, theory: &Theory) -> Proved {
        if let Some(known) = self.theorem.get() {
            return Ok(known.clone());
        }
        let theorem = self.justification.lock().unwrap_or_else(PoisonError::into_inner)(theory)?;
        Ok(self.theorem.get_or_init(|| theorem).clone())
    }

    /// The statement, with its variables named by their order.
    pub fn canonical(&self) -> Assertion {
        let Clause { pure, atoms, .. } = self.premise.clone();
        Conjecture::new(pure, atoms, self.conclusion).0.statement()
    }

    /// The statement, with each variable named after the first parameter that it stands for.
    pub fn readable(&self) -> Assertion {
        let statement = self.premise.formula().implies(self.conclusion);
        let mut names: IndexMap<Var, Var, FxBuildHasher> = IndexMap::default();
        let params = self.premise.atoms.iter().flat_map(|atom| {
            atom.args.iter().zip(atom.predicate().map_or(&[][..], |it| it.params()))
        });
        let params = params.filter_map(|(arg, param)| Some((arg.as_var()?, *param)));
        for (x, like) in params.chain(statement.free().iter().map(|x| (x, x))) {
            let name = Var::new(stem(like), x.sort())
                .fresh(|y| names.values().any(|z| y.name() == z.name()));
            names.entry(x).or_insert(name);
        }
        readable_binders(
            Subst::new(names.into_iter().map(|(x, y)| (x, y.term()))).assertion(statement),
        )
    }

    /// Whether it makes one predicate into another.
    pub fn is_conversion(&self) -> bool {
        matches!((&self.premise.atoms[..], &self.target), ([from], Some(to)) if from.kind != to.kind)
    }

    /// Whether every use takes an atom from the left.
    pub fn consumes(&self) -> bool {
        self.head.is_some() || self.premise.atoms.iter().any(|atom| atom.kind == Kind::Cell)
    }
}

/// The right side of an entailment, with a lemma for each of its disjuncts.
pub struct Goal {
    pub formula: Assertion,
    pub disjuncts: Vec<Arc<Lemma>>,
}

impl Goal {
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.disjuncts.iter().flat_map(|it| &it.premise.atoms)
    }

    /// The arguments of its atoms that no match has to choose.
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        self.disjuncts.iter().flat_map(|it| {
            let is_given = |term: &Term| it.premise.vars.iter().all(|x| !term.mentions(*x));
            it.premise.atoms.iter().flat_map(Atom::terms).filter(is_given)
        })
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
