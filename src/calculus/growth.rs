//! Assertions that stay true when the heap grows, which the literature calls intuitionistic.

use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::calculus::laws;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form, Lambda, Polarity, Predicate};
use crate::rules::{
    Failure, Proved, backward, by_fixed_point, curry, framed, identity, pure_consequence, shuffle,
    star_cases, star_exists, taut, uncurry, under, weaken,
};

/// `⊢ p * true -> p`, if the form of `p` and of the definitions that it uses shows that.
pub fn grows(p: Assertion, budget: &Budget) -> Proved {
    Growth { budget, predicates: FxHashMap::default() }.of(p)
}

struct Growth<'a> {
    budget: &'a Budget,
    /// For each predicate at its own parameters. `None` also while its proof is under way.
    predicates: FxHashMap<Predicate, Option<Theorem>>,
}

fn top() -> Assertion {
    Assertion::truth(true)
}

fn padded(p: Assertion) -> Assertion {
    Assertion::star([p, top()])
}

impl Growth<'_> {
    fn of(&mut self, p: Assertion) -> Proved {
        self.budget.spend(10)?;
        let glue =
            |links: &[Theorem]| taut(padded(p).implies(p), &links.iter().collect::<Vec<_>>());
        Ok(match *p.form() {
            _ if p.is_pure() => pure_consequence(&identity(p)?, top())?,
            Form::Has(a, Some(v)) => laws::HAS_GROWS.at(&[a, v], &[])?,
            Form::Has(a, None) => laws::ALLOCATED_GROWS.at(&[a], &[])?,
            Form::And(ref parts) => {
                // A recursive call comes with the hypothesis of the induction, `true -* call`.
                let own = parts.iter().filter(|part| !parts.contains(&top().wand(**part)));
                let mut links = Vec::new();
                for part in own {
                    let narrowed = framed(&weaken(p, *part)?, top())?;
                    links.push(narrowed.then(&self.of(*part)?)?);
                    if let Form::Wand(r, q) = *part.form()
                        && r == top()
                    {
                        links.push(narrowed.then(&Theorem::wand_elim(r, q)?)?);
                    }
                }
                glue(&links)?
            }
            Form::Or(ref cases) => {
                let case = |q: &Assertion| Ok((*q, self.of(*q)?.then(&weaken(*q, p)?)?));
                star_cases(&cases.iter().map(case).collect::<Proved<Vec<_>>>()?, top(), p)?
            }
            Form::Implies(b, q) if b.is_pure() => {
                let cases = Assertion::or([!b, q]);
                glue(&[framed(&weaken(p, cases)?, top())?.then(&self.of(cases)?)?])?
            }
            Form::Exists(x, q) => {
                star_exists(x, q, top())?.then(&under(Connective::Exists(x), &self.of(q)?)?)?
            }
            Form::Forall(x, q) => {
                let opened = framed(&Theorem::instance(p, x.term())?, top())?;
                opened.then(&self.of(q)?)?.forall_intro(x)?
            }
            Form::Star(ref parts) => self.star(p, parts)?,
            Form::Wand(r, q) => {
                let beside = Theorem::monotone(Connective::Star, &[identity(p)?, self.of(r)?])?;
                let ordered = shuffle(Assertion::star([padded(p), r]), beside.implication()?.0)?;
                curry(&ordered.then(&beside)?.then(&Theorem::wand_elim(r, q)?)?, padded(p), r)?
            }
            Form::Call(r, ref args) => {
                let pairs: Vec<_> = r.params().iter().copied().zip(args.iter().copied()).collect();
                self.predicate(r)?.substitute(&pairs)?
            }
            _ => return Err(Failure::Stuck(p)),
        })
    }

    /// One factor that can take the extra heap is enough.
    fn star(&mut self, p: Assertion, parts: &[Assertion]) -> Proved {
        for (index, part) in parts.iter().enumerate() {
            let Ok(absorbed) = self.of(*part) else { continue };
            let mut links = parts.iter().map(|it| identity(*it)).collect::<Result<Vec<_>, _>>()?;
            links[index] = absorbed;
            let link = Theorem::monotone(Connective::Star, &links)?;
            return Ok(shuffle(padded(p), link.implication()?.0)?.then(&link)?);
        }
        Err(Failure::Stuck(p))
    }

    fn predicate(&mut self, r: Predicate) -> Proved {
        if !r.is_abstract() && !self.predicates.contains_key(&r) {
            self.predicates.extend(r.group().iter().map(|member| (*member, None)));
            for (member, theorem) in r.group().iter().zip(self.group(r)?) {
                self.predicates.insert(*member, Some(uncurry(&theorem)?));
            }
        }
        self.predicates.get(&r).cloned().flatten().ok_or(Failure::Stuck(r.as_lambda().body))
    }

    /// `⊢ p -> q`, where `q` has `call` for each `call && (true -* call)`.
    fn without_hypotheses(&self, p: Assertion) -> Proved {
        self.budget.spend(10)?;
        let Some((connective, mut parts)) = p.split().filter(|_| p.has_call()) else {
            return Ok(identity(p)?);
        };
        if connective == Connective::And {
            let calls = parts.clone();
            parts.retain(|part| !calls.iter().any(|call| *part == top().wand(*call)));
        }
        let link = |(index, part): (usize, &Assertion)| match connective.polarity(index) {
            Polarity::Positive => self.without_hypotheses(*part),
            _ => Ok(identity(*part)?),
        };
        let links = parts.iter().enumerate().map(link).collect::<Proved<Vec<_>>>()?;
        let link = Theorem::monotone(connective, &links)?;
        Ok(weaken(p, link.implication()?.0)?.then(&link)?)
    }

    /// `⊢ r(x̄) -> (true -* r(x̄))` for each predicate of a group, by fixed-point induction.
    fn group(&mut self, r: Predicate) -> Proved<Vec<Theorem>> {
        let claim = |call: Lambda| Lambda { body: top().wand(call.body), ..call };
        let claims: Vec<Lambda> = r.group().iter().map(|it| claim(it.as_lambda())).collect();
        by_fixed_point(r, &claims, |member, step| {
            let Form::Implies(body, _) = *step.form() else { return Err(Failure::Stuck(step)) };
            let (absorbed, fold) =
                (self.of(body)?, backward(&Theorem::unfold(member.as_lambda().body)?)?);
            Ok(curry(&absorbed.then(&self.without_hypotheses(body)?)?.then(&fold)?, body, top())?)
        })
    }
}
