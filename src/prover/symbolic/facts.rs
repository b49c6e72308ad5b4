//! What a branch knows about the store, in a form that answers most questions by looking.
//!
//! Equations are solved and substituted, so equal terms have one normal form. What does not fit
//! that or a plain disequality is left for the solver.

use std::cell::{Cell, RefCell};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::terms::{self, constant, difference, is_arithmetic, term_of};
use crate::kernel::{Literal, Polynomial};
use crate::logic::{Assertion, Expr, Form, Int, Op, Rel, Sort, Subst, Term, Var, VarSet, divide};
use crate::prover::limits::EVALUATIONS;
use crate::rules::{chosen, is_settled, subterms};

/// A pure assertion, with the common kinds taken apart so that they cost nothing to instantiate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    Equal(Term, Term),
    Unequal(Term, Term),
    Other(Assertion),
}

impl Fact {
    pub fn of(p: Assertion) -> Self {
        match *p.form() {
            Form::Compare(Rel::Eq, a, b) => Self::Equal(a, b),
            Form::Not(inner) => match *inner.form() {
                Form::Compare(Rel::Eq, a, b) => Self::Unequal(a, b),
                Form::Not(p) => Self::of(p),
                _ => Self::Other(p),
            },
            _ => Self::Other(p),
        }
    }

    pub fn formula(self) -> Assertion {
        match self {
            Self::Equal(a, b) => Assertion::equal(a, b),
            Self::Unequal(a, b) => !Assertion::equal(a, b),
            Self::Other(p) => p,
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Equal(a, b) => Self::Unequal(a, b),
            Self::Unequal(a, b) => Self::Equal(a, b),
            Self::Other(p) => Self::of(!p),
        }
    }

    /// This fact with `f` applied to its terms. `f` must commute with substitution.
    pub fn map(self, mut f: impl FnMut(Term) -> Term) -> Self {
        match self {
            Self::Equal(a, b) => Self::Equal(f(a), f(b)),
            Self::Unequal(a, b) => Self::Unequal(f(a), f(b)),
            Self::Other(p) => Self::Other(match *p.form() {
                Form::Compare(..) => p.map_terms(f),
                Form::Not(q) if matches!(q.form(), Form::Compare(..)) => !q.map_terms(f),
                _ => Subst::new(p.free().iter().map(|x| (x, f(x.term())))).assertion(p),
            }),
        }
    }

    pub fn variables(self) -> impl Iterator<Item = Var> {
        let (first, second) = match self {
            Self::Equal(a, b) | Self::Unequal(a, b) => (a.free(), b.free()),
            Self::Other(p) => (p.free(), Default::default()),
        };
        first.iter().chain(second.iter())
    }

    /// The cases of a shallow disjunction.
    pub fn alternatives(self) -> Option<Vec<Fact>> {
        let Self::Other(p) = self else { return None };
        let cases: Vec<Assertion> = match p.form() {
            Form::Or(parts) => parts.to_vec(),
            Form::Implies(p, q) => vec![!*p, *q],
            Form::Not(p) if matches!(p.form(), Form::And(_)) => {
                p.split()?.1.iter().map(|q| !*q).collect()
            }
            _ => return None,
        };
        // Deeper formulas may share their parts, and following those takes exponential time.
        let flat =
            |p: Assertion| Literal::from(p).atom().split().is_none_or(|(it, _)| !it.is_boolean());
        let shallow = |p: &Assertion| {
            Literal::from(*p).atom().split().is_none_or(|(_, it)| it.into_iter().all(flat))
        };
        cases.iter().all(shallow).then(|| cases.into_iter().map(Self::of).collect())
    }

    /// The `t` of `t >= 0`, if this is an inequality.
    pub fn bound(self) -> Option<Polynomial> {
        let Self::Other(p) = self else { return None };
        Polynomial::of_literal(p.into()).filter(|(_, equal)| equal.is_none()).map(|(t, _)| t)
    }
}

/// A conjunction of facts.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    solved: FxHashMap<Var, Term>,
    /// In normal form, as are the others.
    unequal: IndexSet<(Term, Term), FxBuildHasher>,
    others: Vec<Fact>,
    absurd: bool,
    normal: RefCell<FxHashMap<Term, Term>>,
    evaluations: Cell<u32>,
}

impl Facts {
    pub fn is_absurd(&self) -> bool {
        self.absurd
    }

    /// The facts that only the solver can use.
    pub fn others(&self) -> &[Fact] {
        &self.others
    }

    pub fn disequalities(&self) -> impl Iterator<Item = Fact> {
        self.unequal.iter().map(|(a, b)| Fact::Unequal(*a, *b))
    }

    pub fn len(&self) -> usize {
        self.solved.len() + self.unequal.len() + self.others.len()
    }

    pub fn solved(&self) -> impl Iterator<Item = Var> {
        self.solved.keys().copied()
    }

    pub fn assume(&mut self, facts: impl IntoIterator<Item = Fact>) {
        let mut pending: Vec<Fact> = facts.into_iter().collect();
        while !pending.is_empty() && !self.absurd {
            let solved = self.solved.len();
            for fact in std::mem::take(&mut pending) {
                self.add(fact, &mut pending);
            }
            // A new bound may decide a conditional.
            self.normal.get_mut().clear();
            if self.solved.len() > solved {
                pending.extend(self.unequal.drain(..).map(|(a, b)| Fact::Unequal(a, b)));
                pending.append(&mut self.others);
            } else if pending.is_empty() {
                let decided = |fact: &Fact| self.decide_normal(*fact).is_some();
                let ready =
                    |fact: &Fact| fact.alternatives().is_some_and(|it| it.iter().any(decided));
                (pending, self.others) = self.others.iter().partition(|fact| ready(fact));
            }
        }
    }

    fn add(&mut self, fact: Fact, pending: &mut Vec<Fact>) {
        let fact = self.normal_fact(fact);
        if let Some(holds) = self.decide_normal(fact) {
            self.absurd |= !holds;
            return;
        }
        match fact {
            Fact::Equal(a, b) => {
                if let Some(fields) = fields_of(a, b) {
                    pending.extend(fields.map(|(a, b)| Fact::Equal(a, b)));
                } else if let Some((x, value)) = terms::solve(a, b, |_| true) {
                    self.solved.insert(x, value);
                    self.normal.get_mut().clear();
                } else {
                    self.others.push(fact);
                }
            }
            Fact::Unequal(a, b) => drop(self.unequal.insert((a, b))),
            Fact::Other(_) => match (fact.alternatives(), fact.negated().alternatives()) {
                (Some(mut cases), _) => {
                    cases.retain(|case| self.decide_normal(*case).is_none());
                    match cases[..] {
                        [only] => pending.push(only),
                        _ => self
                            .others
                            .push(Fact::of(Assertion::or(cases.iter().map(|it| it.formula())))),
                    }
                }
                (_, Some(denied)) => pending.extend(denied.into_iter().map(Fact::negated)),
                _ => {
                    // A bound takes the place of those that it improves on.
                    let alone = Self { others: vec![fact], ..Self::default() };
                    let alike = |other: &Fact| other.variables().eq(fact.variables());
                    self.others.retain(|it| !alike(it) || alone.decide_normal(*it) != Some(true));
                    // Bounds that meet are an equation, as at the exit of a counting loop.
                    let zero = |t: &Polynomial| Fact::Equal(term_of(t), Term::num(0));
                    let meets = |t: &Polynomial| {
                        let at_most = Assertion::compare(Rel::Le, term_of(t), Term::num(0));
                        self.decide_normal(Fact::of(at_most)) == Some(true)
                    };
                    pending.extend(fact.bound().filter(meets).as_ref().map(zero));
                    self.others.push(fact);
                }
            },
        }
    }

    pub fn normal_fact(&self, fact: Fact) -> Fact {
        fact.map(|term| self.normal(term))
    }

    pub fn normal(&self, term: Term) -> Term {
        self.evaluations.set(EVALUATIONS);
        self.reduce(term)
    }

    /// All the parts of the normal forms of `terms`, outer ones first.
    pub fn subterms(&self, terms: impl Iterator<Item = Term>) -> IndexSet<Term, FxBuildHasher> {
        subterms(&terms.map(|term| self.normal(term)).collect::<Vec<_>>())
    }

    /// A variable whose constructor an equation of a function is waiting for.
    pub fn blocking(&self, terms: impl Iterator<Item = Term>) -> Option<Var> {
        self.subterms(terms).into_iter().find_map(|term| match term.as_app()? {
            (Op::Function(function), args) => args[function.matched()?].as_var(),
            _ => None,
        })
    }

    /// The sides of the equations between data values that could not be solved.
    pub fn unsolved(&self) -> impl Iterator<Item = Term> {
        let sides = |fact: &Fact| match *fact {
            Fact::Equal(a, b) if a.as_constructor().or(b.as_constructor()).is_some() => {
                Some([a, b])
            }
            _ => None,
        };
        self.others.iter().filter_map(sides).flatten()
    }

    fn reduce(&self, mut term: Term) -> Term {
        while let Some(value) = term.as_var().and_then(|x| self.solved.get(&x)) {
            term = *value;
        }
        if !matches!(term.expr(), Expr::App(..)) {
            return term;
        }
        if let Some(known) = self.normal.borrow().get(&term) {
            return *known;
        }
        let inner = term.map_args(|arg| self.reduce(arg));
        let result = if is_arithmetic(inner) {
            term_of(&Polynomial::of(inner))
        } else {
            self.evaluate(inner).map_or(inner, |value| self.reduce(value))
        };
        self.normal.borrow_mut().insert(term, result);
        result
    }

    /// The branch that a conditional takes, a quotient of numerals, or one use of a function's equation.
    fn evaluate(&self, term: Term) -> Option<Term> {
        if let (Op::If(rel), &[a, b, then, otherwise]) = term.as_app()? {
            let taken = self.decide_normal(Fact::of(Assertion::compare(rel, a, b)))?;
            return Some(if taken { then } else { otherwise });
        }
        if let (op @ (Op::Div | Op::Mod), &[a, b]) = term.as_app()? {
            let (quotient, rest) = divide(a.as_num()?, b.as_num()?);
            return Some(Term::num(if op == Op::Div { quotient } else { rest }));
        }
        // To unfold `gcd(a, b)` where the guard is known would hide it from the laws about it.
        let (f, index, pairs) =
            chosen(term).filter(|(f, ..)| f.is_structural() || term.free().is_empty())?;
        self.evaluations.set(self.evaluations.get().checked_sub(1)?);
        let value = Subst::new(pairs).term(f.equations()[index].value);
        let mut decide =
            |guard: Assertion| self.decide_normal(Fact::of(guard.map_terms(|t| self.reduce(t))));
        is_settled(f, value, &mut decide).then_some(value)
    }

    /// Whether a fact in normal form is plainly true or plainly false.
    pub fn decide_normal(&self, fact: Fact) -> Option<bool> {
        match fact {
            Fact::Equal(a, b) => self.equal(a, b),
            Fact::Unequal(a, b) => self.equal(a, b).map(|equal| !equal),
            Fact::Other(_) if self.others.contains(&fact) => Some(true),
            Fact::Other(_) if self.others.contains(&fact.negated()) => Some(false),
            Fact::Other(p) => match (p.form(), fact.bound()) {
                (Form::True, _) => Some(true),
                (Form::False, _) => Some(false),
                (_, Some(bound)) => self.at_least_zero(&bound, p.free()),
                _ => match fact.alternatives() {
                    Some(cases) => self.any(&cases),
                    None => self.any(&fact.negated().alternatives()?).map(|denied| !denied),
                },
            },
        }
    }

    fn any(&self, cases: &[Fact]) -> Option<bool> {
        let values: Vec<_> = cases.iter().map(|case| self.decide_normal(*case)).collect();
        let none = values.iter().all(|value| *value == Some(false));
        values.contains(&Some(true)).then_some(true).or(none.then_some(false))
    }

    fn equal(&self, a: Term, b: Term) -> Option<bool> {
        if a == b {
            return Some(true);
        }
        if self.unequal.contains(&(a, b)) || self.unequal.contains(&(b, a)) {
            return Some(false);
        }
        let differ = match (a.as_constructor(), b.as_constructor()) {
            (Some((c, left)), Some((d, right))) if c == d => {
                // One field at most is followed, so that shared subterms cost nothing extra.
                let first = left.iter().zip(right).find(|(a, b)| a != b);
                first.is_some_and(|(a, b)| self.equal(*a, *b) == Some(false))
            }
            (Some((c, _)), Some((d, _))) => c.data() == d.data(),
            // The cases of a disjunction are not in normal form.
            _ if is_arithmetic(a) || is_arithmetic(b) => match constant(&difference(a, b)) {
                Some(gap) => return Some(gap.is_zero()),
                None => false,
            },
            _ => a.as_num().is_some() && b.as_num().is_some(),
        };
        if differ {
            return Some(false);
        }
        let stated = |fact: &Fact| *fact == Fact::Equal(a, b) || *fact == Fact::Equal(b, a);
        self.others.iter().any(stated).then_some(true)
    }

    /// Decides `t >= 0` from one known inequality at most.
    fn at_least_zero(&self, t: &Polynomial, free: VarSet) -> Option<bool> {
        if let Some(value) = constant(t) {
            return Some(value >= Int::ZERO);
        }
        let alike =
            self.others.iter().filter(|it| matches!(it, Fact::Other(p) if p.free() == free));
        alike.filter_map(|fact| fact.bound()).find_map(|known| {
            let gap = |sign: Int| constant(&t.clone().plus(&sign, &known));
            let follows = gap(Int::NEG_ONE).filter(|gap| *gap >= Int::ZERO).map(|_| true);
            follows.or_else(|| gap(Int::ONE).filter(|gap| *gap < Int::ZERO).map(|_| false))
        })
    }

    /// Whether the solver may know more about a fact in normal form than `decide_normal` does.
    pub fn needs_solver(&self, fact: Fact) -> bool {
        let constrained = |x: Var| self.others.iter().any(|it| it.variables().any(|y| x == y));
        match fact {
            Fact::Equal(a, b) | Fact::Unequal(a, b) => {
                !is_plain(a, 2) || !is_plain(b, 2) || fact.variables().any(constrained)
            }
            Fact::Other(_) => true,
        }
    }

    /// The unsolved facts that are linked to `variables`, and those with no variable at all.
    pub fn relevant(&self, variables: impl IntoIterator<Item = Var>) -> Vec<Fact> {
        let mut linked: IndexSet<Var, FxBuildHasher> = variables.into_iter().collect();
        let (mut chosen, mut rest) = (Vec::new(), self.others.clone());
        loop {
            let (near, far): (Vec<Fact>, Vec<Fact>) = rest.into_iter().partition(|fact| {
                fact.variables().next().is_none() || fact.variables().any(|x| linked.contains(&x))
            });
            if near.is_empty() {
                break;
            }
            linked.extend(near.iter().flat_map(|fact| fact.variables()));
            chosen.extend(near);
            rest = far;
        }
        // `a + i != a` is about `i` alone.
        let is_near = |(a, b): &&(Term, Term)| {
            let is_linked = |term: Term| term.free().iter().all(|x| linked.contains(&x));
            is_linked(*a) && is_linked(*b)
                || a.sort() == Sort::Int
                    && a.free().common(b.free()).is_some()
                    && is_linked(term_of(&difference(*a, *b)))
        };
        chosen.extend(self.unequal.iter().filter(is_near).map(|(a, b)| Fact::Unequal(*a, *b)));
        chosen
    }
}

/// What a conditional term turns on.
pub fn condition_of(term: Term) -> Option<Fact> {
    let (Op::If(rel), &[a, b, ..]) = term.as_app()? else { return None };
    Some(Fact::of(Assertion::compare(rel, a, b)))
}

/// The pairs of fields of two terms with the same constructor.
pub fn fields_of(a: Term, b: Term) -> Option<impl Iterator<Item = (Term, Term)>> {
    let ((c, left), (d, right)) = a.as_constructor().zip(b.as_constructor())?;
    (c == d).then(|| left.iter().copied().zip(right.iter().copied()))
}

/// Whether it is a variable, a numeral, or a few constructors around such.
fn is_plain(term: Term, depth: u32) -> bool {
    match term.as_app() {
        None => true,
        Some((Op::Constructor(_), fields)) => {
            depth > 0 && fields.iter().all(|field| is_plain(*field, depth - 1))
        }
        Some(_) => false,
    }
}
