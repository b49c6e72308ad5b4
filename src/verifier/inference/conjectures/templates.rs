//! The facts of the precondition and the postcondition, about other things.

use super::{Conjecturer, MOST_VARIANTS};
use crate::logic::{Assertion, Form, Polarity, Rel, Sort, Term, Var};
use crate::prover::symbolic::rank;
use crate::rules::subterms;
use crate::verifier::inference::Set;
use crate::verifier::inference::points::{holds, is_computable};
use crate::verifier::inference::site::parts_of;

/// Each that cannot be evaluated costs a question to the prover.
const MOST_UNTESTED: usize = 24;

impl Conjecturer<'_> {
    /// The pure predicates of the goal, and its equations between data that may fail, about other things.
    pub(super) fn calls(&self) -> Vec<Assertion> {
        let (mut parts, mut found) = (Set::default(), Vec::new());
        self.site.templates.iter().for_each(|p| parts_of(*p, Polarity::Positive, &mut parts));
        for (p, sign) in parts.into_iter().filter(|(p, _)| is_computable(*p)) {
            let (args, apply): (_, &dyn Fn(Vec<Term>) -> Assertion) = match *p.form() {
                Form::Call(r, _) => (p.terms(), &move |args| Assertion::call(r, args)),
                Form::Compare(Rel::Eq, a, _)
                    if a.sort() != Sort::Int && sign != Polarity::Positive =>
                {
                    (p.terms(), &|args| Assertion::equal(args[0], args[1]))
                }
                _ => continue,
            };
            let truth = |p: Assertion| -> Option<Vec<bool>> {
                self.points.iter().map(|point| holds(p, &point.values, self.budget)).collect()
            };
            let is_stable = args.iter().all(|arg| self.site.is_stable(*arg));
            let own = (sign != Polarity::Positive && is_stable).then(|| truth(p)).flatten();
            let is_equation = matches!(p.form(), Form::Compare(..));
            for other in self.variants(&args).into_iter().map(apply) {
                let changes = other.terms().into_iter().any(|it| self.changes(it));
                // Most values differ, so most variants of an equation are false by chance.
                if is_equation && other != p {
                    let is_like = other.terms().into_iter().all(|it| self.changes(it));
                    let varies = own.as_ref().is_some_and(|it| it.contains(&true));
                    found.extend((is_like && varies && truth(other) == own).then(|| p.iff(other)));
                    continue;
                }
                if !changes && (other != p || sign == Polarity::Positive) {
                    continue;
                }
                found.extend(match sign != Polarity::Positive {
                    _ if self.always(other) => Some(other),
                    true if self.always(!other) => Some(!other),
                    true if changes && own.is_some() && truth(other) == own => Some(p.iff(other)),
                    _ => None,
                });
                // The points may break a fact that could not be evaluated, and that this rests on.
                let differ = args.iter().zip(other.terms()).filter(|(a, b)| **a != *b);
                let is_near = matches!(differ.collect::<Vec<_>>()[..], [(_, it)] if it.as_var().is_some() && it.sort() != Sort::Int);
                found.extend(
                    (!self.is_exact && changes && is_near && own.is_some()).then(|| p.iff(other)),
                );
                // Where both are constant, the equivalence may still be what is inductive.
                let is_constant = own.as_ref().is_some_and(|it| it.iter().all(|b| *b == it[0]));
                found.extend((changes && is_constant && truth(other) == own).then(|| p.iff(other)));
            }
        }
        found.retain(|p| !self.is_law(*p));
        found
    }

    /// The variables that move, and that could stand where `x` does.
    fn others(&self, x: Var) -> impl Iterator<Item = &Var> {
        let suits = move |y: &&Var| **y != x && y.sort() == x.sort() && !self.pointers.contains(*y);
        self.moving.iter().filter(suits)
    }

    /// A fact of the goal, with one of the ghosts for each variable that the postcondition quantifies.
    pub(super) fn bases(&self, template: Assertion) -> Vec<Assertion> {
        let mut bases = vec![template];
        for x in template.free().iter().filter(|x| self.site.variables().all(|y| y != *x)) {
            let at = |p: &Assertion| {
                let own = self.moving.contains(&x).then_some(*p);
                self.others(x).map(|y| p.subst(x, y.term())).chain(own).collect::<Vec<_>>()
            };
            bases = bases.iter().flat_map(at).take(MOST_VARIANTS).collect();
        }
        bases
    }

    /// What `p` comes to, if it ties a fact to one of the flags, whose values are known.
    pub(super) fn given_flags(&self, p: Assertion) -> Assertion {
        let truth = |b: Assertion| {
            let is_known = b.free().iter().all(|x| self.flags.contains(&x)) && is_computable(b);
            holds(b, &self.points.first().filter(|_| is_known)?.values, self.budget)
        };
        match *p.form() {
            Form::Iff(a, b) => [(a, b), (b, a)]
                .into_iter()
                .find_map(|(flag, fact)| Some(if truth(flag)? { fact } else { !fact }))
                .filter(|it| !is_computable(*it)),
            Form::Implies(flag, fact) if truth(flag) == Some(true) && !is_computable(fact) => {
                Some(fact)
            }
            _ => None,
        }
        .unwrap_or(p)
    }

    /// Each fact of the goal, as it is, and with one of its variables replaced by one that moves.
    pub(super) fn generalisations(&self) -> Vec<Assertion> {
        let changes_heap = self.site.is_opaque() && self.site.body.writes();
        let (mut found, mut untested) = (Vec::new(), 0);
        for written in &self.site.templates {
            let (template, is_wanted) =
                (&self.given_flags(*written), self.site.aims.contains(written));
            let is_simple = match template.form() {
                Form::Not(p) => matches!(p.form(), Form::Compare(..) | Form::Call(..)),
                form => matches!(form, Form::Call(..)),
            };
            let is_plain = matches!(template.form(), Form::Compare(_, a, b) if [a, b].iter().all(|it| it.as_app().is_none()));
            if is_simple && is_computable(*template)
                || is_plain
                || !template.is_pure() && !changes_heap
            {
                continue;
            }
            let bases = self.bases(*template);
            let mut all: Set<Assertion> = bases.iter().copied().collect();
            for base in &bases {
                let mut inner = *base;
                while let Form::Forall(_, body) = *inner.form() {
                    inner = body;
                }
                // Under a quantifier it is the range that grows.
                let range = match *inner.form() {
                    Form::Implies(range, _) if inner != *base => range,
                    _ => inner,
                };
                let is_aim = is_wanted || !base.is_pure();
                // The parts of an array only serve what is wanted of the whole.
                let suits = |y: &&Var| {
                    !base.mentions(**y)
                        && (!self.is_view(**y) || is_wanted && !base.has_quantifier())
                };
                let is_numeric = matches!(base.form(), Form::Compare(Rel::Eq, a, _) if a.sort() == Sort::Int)
                    && is_computable(*base);
                let is_free = |x: &Var| match x.sort() {
                    Sort::Int => range.mentions(*x) && (is_aim || rank(*x) > 0),
                    // An equation of integers about two such values is left to `equations`.
                    _ => {
                        !is_numeric
                            || base.free().iter().filter(|y| y.sort() != Sort::Int).count() < 2
                    }
                };
                for x in base.free().iter().filter(|x| !self.pointers.contains(x) && is_free(x)) {
                    all.extend(self.others(x).filter(suits).map(|y| base.subst(x, y.term())));
                    all.extend(self.counted_off(x.term()).map(|done| base.subst(x, done)));
                }
                if let (&Form::Call(r, _), true) = (base.form(), is_wanted) {
                    all.extend(
                        self.variants(&base.terms()).into_iter().map(|it| Assertion::call(r, it)),
                    );
                }
            }
            if is_wanted {
                all.extend(bases.iter().flat_map(|base| self.before_the_exit(*base)));
                // One half of an equivalence may hold all along, as that what is found is there.
                if let Form::Iff(p, q) = *template.form()
                    && is_computable(*template)
                    && !self.flags.iter().any(|x| template.mentions(*x))
                {
                    all.extend([p.implies(q), q.implies(p)]);
                }
            }
            let moves = |p: &Assertion| {
                self.site.changing.iter().chain(&self.moving).any(|x| p.mentions(*x))
            };
            for p in all.into_iter().filter(|p| moves(p) || !p.is_pure() || template != written) {
                let first = self.points.first().filter(|_| is_computable(p));
                if first.is_some_and(|point| holds(p, &point.values, self.budget).is_some()) {
                    found.extend((self.always(p) && !self.is_law(p)).then_some(p));
                } else if untested < MOST_UNTESTED && !self.has_exception(p) {
                    found.push(p);
                    untested += 1;
                }
            }
        }
        found
    }

    /// What `p` may be while the two sides of the guard, which meet at the exit, are still apart.
    /// Where it has one side, it has the other, or a predicate of the one holds of both.
    fn before_the_exit(&self, p: Assertion) -> Vec<Assertion> {
        let guard = self.site.guards().first().map(|b| match b.form() {
            Form::Not(inner) => *inner,
            _ => *b,
        });
        let Some(&Form::Compare(_, a, b)) = guard.map(Assertion::form) else { return Vec::new() };
        let mut all = Vec::new();
        for (own, other) in
            [(a, b), (b, a)].into_iter().filter(|it| self.changes(it.0) && self.changes(it.1))
        {
            all.extend([replaced(p, own, other, false), replaced(p, own, other, true)]);
        }
        all
    }
}

/// `p` with `new` for `old`. With `keeps`, only in calls, and each beside the call that it was.
fn replaced(p: Assertion, old: Term, new: Term, keeps: bool) -> Assertion {
    fn within(term: Term, old: Term, new: Term) -> Term {
        match term.as_app() {
            _ if term == old => new,
            Some((op, args)) => Term::app(op, args.iter().map(|arg| within(*arg, old, new))),
            None => term,
        }
    }
    let has_old = subterms(&p.terms()).contains(&old);
    match *p.form() {
        Form::Call(r, _) if has_old => {
            let other = Assertion::call(r, p.terms().into_iter().map(|it| within(it, old, new)));
            if keeps { Assertion::and([p, other]) } else { other }
        }
        Form::Compare(rel, a, b) if !keeps => {
            Assertion::compare(rel, within(a, old, new), within(b, old, new))
        }
        Form::Forall(x, _) | Form::Exists(x, _) if old.mentions(x) || new.mentions(x) => p,
        _ => p.map_parts(|part| replaced(part, old, new, keeps)),
    }
}
