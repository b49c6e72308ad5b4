//! The size of a part of the heap, by a copy of its predicate that has the number of cells as one
//! more argument.

use std::mem::take;

use rustc_hash::FxHashMap;

use super::Verifier;
use super::measures::{Ranking, sum};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Lambda, Measure, Predicate, Rel, Term, Var};
use crate::rules::{Failure, Proved, by_fixed_point, exists_all, identity, weaken};

/// For one step of an induction that relates a predicate to its copy. It takes one fold.
const RELATING: u64 = 20_000;

#[derive(Default)]
pub struct Counting {
    predicates: FxHashMap<Predicate, Option<Predicate>>,
    /// Groups and their copies that the prover has not been told of, callees first.
    unrelated: Vec<(Predicate, Predicate)>,
}

impl Counting {
    pub fn is_copy(&self, r: Predicate) -> bool {
        self.predicates.values().any(|copy| *copy == Some(r))
    }

    /// The predicate with its number of cells as a last argument.
    fn predicate(&mut self, r: Predicate) -> Option<Predicate> {
        if let Some(known) = self.predicates.get(&r) {
            return *known;
        }
        let mut clauses = Vec::new();
        for s in r.group() {
            let n = Var::int("cells").fresh(|x| s.params().contains(&x));
            let params = [s.params(), &[n]].concat();
            let stand_in = Predicate::declare(&format!("{}_cells", s.name()), &params, &[]);
            self.predicates.insert(*s, Some(stand_in));
            clauses.push((stand_in, s.body()?, n));
        }
        let count = |(s, body, n)| (s, self.counted(body, n, &|_| true));
        let clauses: Vec<_> = clauses.into_iter().map(count).collect();
        let defined = Predicate::define(&clauses).unwrap_or_default();
        for (index, s) in r.group().iter().enumerate() {
            self.predicates.insert(*s, defined.get(index).copied());
        }
        self.unrelated.extend(r.group().first().copied().zip(defined.first().copied()));
        *self.predicates.get(&r)?
    }

    /// `p`, and that its atoms that `count` have `n` cells.
    pub fn counted(
        &mut self,
        p: Assertion,
        n: Var,
        count: &dyn Fn(Assertion) -> bool,
    ) -> Assertion {
        match p.rename_bound(|x| x == n).form() {
            Form::Or(cases) => Assertion::or(cases.iter().map(|it| self.counted(*it, n, count))),
            Form::Exists(x, body) => Assertion::exists(*x, self.counted(*body, n, count)),
            _ => {
                let (mut vars, mut sizes) = (vec![n], Vec::new());
                let inner = self.tally(p, count, &mut vars, &mut sizes);
                // A call takes its part of the heap away, and with it that its size is not negative.
                let natural = |x: &Var| Assertion::compare(Rel::Le, Term::num(0), x.term());
                let others = vars[1..].iter().filter(|_| vars.len() > 2).map(natural);
                let inner = Assertion::and([inner].into_iter().chain(others));
                match (&vars[1..], sum(sizes)) {
                    ([only], total) if total == only.term() => inner.subst(*only, n.term()),
                    (own, total) => {
                        exists_all(own, Assertion::and([inner, Assertion::equal(n.term(), total)]))
                    }
                }
            }
        }
    }

    /// `p` with a variable for the size of each call.
    fn tally(
        &mut self,
        p: Assertion,
        count: &dyn Fn(Assertion) -> bool,
        vars: &mut Vec<Var>,
        sizes: &mut Vec<Term>,
    ) -> Assertion {
        let mut variable = || {
            // No input has such a name, so nothing can capture it.
            vars.push(Var::int("cells#").fresh(|x| vars.contains(&x)));
            sizes.push(vars[vars.len() - 1].term());
            vars[vars.len() - 1]
        };
        match p.form() {
            _ if p.is_pure() => p,
            Form::PointsTo(..) if count(p) => {
                sizes.push(Term::num(1));
                p
            }
            Form::Call(r, args)
                if count(p)
                    && let Some(sized) = self.predicate(*r) =>
            {
                Assertion::call(sized, args.iter().copied().chain([variable().term()]))
            }
            Form::Or(_) => self.counted(p, variable(), count),
            Form::Star(_) | Form::And(_) | Form::Exists(..) => {
                p.map_parts(|part| self.tally(part, count, vars, sizes))
            }
            _ => p,
        }
    }
}

impl Verifier<'_> {
    /// `p`, made ready for this measure. The prover learns how each new copy relates to its predicate.
    pub(super) fn ranking(
        &mut self,
        p: Assertion,
        measure: &[Measure],
        taken: &dyn Fn(Var) -> bool,
    ) -> Proved<Ranking> {
        let ranking = self.sizes.ranking(p, measure, taken).ok_or(Failure::Stuck(p))?;
        for (plain, copy) in take(&mut self.sizes.cells.unrelated) {
            let (mut forth, mut back) = (Vec::new(), Vec::new());
            for (r, s) in plain.group().iter().zip(copy.group()) {
                let (r, s) = (r.as_lambda(), s.as_lambda());
                let n = s.params[r.params.len()];
                let natural = Assertion::compare(Rel::Le, Term::num(0), n.term());
                let counted = Assertion::exists(n, Assertion::and([s.body, natural]));
                forth.push(Lambda { params: r.params, body: counted });
                back.push(Lambda { params: s.params, body: r.body });
            }
            for (from, claims) in [(plain, forth), (copy, back)] {
                // Without the lemmas, the prover may still find its own.
                match by_fixed_point(from, &claims, |_, step| self.by_folding(step, from.group())) {
                    Err(Failure::Stuck(_)) => {}
                    lemmas => lemmas?.iter().try_for_each(|it| self.entailer.add_hint(it))?,
                }
            }
        }
        Ok(ranking)
    }

    /// A step of fixed-point induction, in which each call gives way to its claim.
    fn by_folding(&mut self, step: Assertion, group: &[Predicate]) -> Proved {
        let Form::Implies(body, claim) = *step.form() else { return Err(Failure::Stuck(step)) };
        let weakened = without_calls(body, group)?;
        let rest = weakened.implication()?.1.implies(claim);
        Ok(weakened.then(&self.entailer.quickly(rest, RELATING)?.ok_or(Failure::Stuck(step))?)?)
    }
}

/// `⊢ p -> q`, where `q` has `true` for the calls of the group in `p`'s symbolic heaps.
fn without_calls(p: Assertion, group: &[Predicate]) -> Proved {
    use Connective::{And, Exists, Or, Star};
    Ok(match (p.form(), p.split()) {
        (Form::Call(r, _), _) if group.contains(r) => weaken(p, Assertion::truth(true))?,
        (_, Some((connective @ (And | Or | Star | Exists(_)), parts))) if p.has_call() => {
            let parts = parts.into_iter().map(|part| without_calls(part, group));
            Theorem::monotone(connective, &parts.collect::<Proved<Vec<_>>>()?)?
        }
        _ => identity(p)?,
    })
}
