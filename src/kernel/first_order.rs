//! Quantifiers, equality and the integers. Propositional reasoning is in `certificate`.

use super::{Error, Result, Theorem, require, require_fresh, require_sorts};
use crate::logic::{Assertion, Form, Int, Op, Rel, Sort, Subst, Term, Var};

impl Theorem {
    /// `⊢ p` gives `⊢ p[t/x, ...]`.
    pub fn substitute(&self, pairs: &[(Var, Term)]) -> Result {
        require_sorts(pairs)?;
        Self::derive(Subst::new(pairs.iter().copied()).assertion(self.statement()), [self])
    }

    /// `⊢ (forall x. p) -> p[t/x]`, or `⊢ p[t/x] -> exists x. p`.
    pub fn instance(quantified: Assertion, t: Term) -> Result {
        let (Form::Forall(x, p) | Form::Exists(x, p)) = *quantified.form() else {
            return Err(Error::Shape("a quantifier"));
        };
        require_sorts(&[(x, t)])?;
        Self::axiom(match quantified.form() {
            Form::Forall(..) => quantified.implies(p.subst(x, t)),
            _ => p.subst(x, t).implies(quantified),
        })
    }

    /// `⊢ p -> q` gives `⊢ p -> forall x. q`, for `x` not free in `p`.
    pub fn forall_intro(&self, x: Var) -> Result {
        let (p, q) = self.implication()?;
        require_fresh(x, p.mentions(x))?;
        Self::derive(p.implies(Assertion::forall(x, q)), [self])
    }

    /// `⊢ p -> q` gives `⊢ (exists x. p) -> q`, for `x` not free in `q`.
    pub fn exists_elim(&self, x: Var) -> Result {
        let (p, q) = self.implication()?;
        require_fresh(x, q.mentions(x))?;
        Self::derive(Assertion::exists(x, p).implies(q), [self])
    }

    /// `⊢ a = b && ... -> (p[a/x, ...] <-> p[b/x, ...])`, for each `(x, a, b)`.
    pub fn leibniz(p: Assertion, changes: &[(Var, Term, Term)]) -> Result {
        let before: Vec<_> = changes.iter().map(|&(x, a, _)| (x, a)).collect();
        let after: Vec<_> = changes.iter().map(|&(x, _, b)| (x, b)).collect();
        require_sorts(&before)?;
        require_sorts(&after)?;
        let equal = Assertion::and(changes.iter().map(|&(_, a, b)| Assertion::equal(a, b)));
        let same = Subst::new(before).assertion(p).iff(Subst::new(after).assertion(p));
        Self::axiom(equal.implies(same))
    }

    /// `⊢ a = b || a < b || b < a`.
    pub fn trichotomy(a: Term, b: Term) -> Result {
        let less = |a, b| Assertion::compare(Rel::Lt, a, b);
        Self::axiom(Assertion::or([Assertion::equal(a, b), less(a, b), less(b, a)]))
    }

    /// `⊢ a = k * (a / k) + a % k && 0 <= a % k && a % k < k`, for a positive literal `k`. For any
    /// other, the bounds are `(k = 0 && a / k = 0) || (0 <= a % k && (a % k < k || a % k < -k))`.
    pub fn division(a: Term, k: Term) -> Result {
        let (quotient, rest) = (Term::app(Op::Div, [a, k]), Term::app(Op::Mod, [a, k]));
        let (zero, below) = (Term::num(0), |bound| Assertion::compare(Rel::Lt, rest, bound));
        let natural = Assertion::compare(Rel::Le, zero, rest);
        let bounds = if k.as_num().is_some_and(|k| *k > Int::ZERO) {
            Assertion::and([natural, below(k)])
        } else {
            let small = Assertion::or([below(k), below(Term::app(Op::Neg, [k]))]);
            let by_zero = Assertion::and([k, quotient].map(|it| Assertion::equal(it, zero)));
            Assertion::or([by_zero, Assertion::and([natural, small])])
        };
        let sum = Term::app(Op::Add, [Term::app(Op::Mul, [k, quotient]), rest]);
        Self::axiom(Assertion::and([Assertion::equal(a, sum), bounds]))
    }

    /// `⊢ (b -> t = t₁) && (!b -> t = t₂)`, where `t` is `if b then t₁ else t₂`.
    pub fn conditional_term(t: Term) -> Result {
        let Some((Op::If(rel), &[left, right, then, otherwise])) = t.as_app() else {
            return Err(Error::Shape("a conditional term"));
        };
        let b = Assertion::compare(rel, left, right);
        let is = |value| Assertion::equal(t, value);
        Self::axiom(Assertion::and([b.implies(is(then)), (!b).implies(is(otherwise))]))
    }

    /// `⊢ (forall n. (forall m. base <= m && m < n -> p[m/n]) -> p) -> forall n. p`,
    /// for `n` not in `base` and a fresh `m`.
    pub fn integer_induction(n: Var, p: Assertion, base: Term, m: Var) -> Result {
        require(n.sort() == Sort::Int && m.sort() == Sort::Int, "integer variables")?;
        require_fresh(n, base.mentions(n))?;
        require_fresh(m, m == n || p.mentions(m) || base.mentions(m))?;
        let between = Assertion::and([
            Assertion::compare(Rel::Le, base, m.term()),
            Assertion::compare(Rel::Lt, m.term(), n.term()),
        ]);
        let below = Assertion::forall(m, between.implies(p.subst(n, m.term())));
        Self::axiom(Assertion::forall(n, below.implies(p)).implies(Assertion::forall(n, p)))
    }
}
