//! What a term or a call of a predicate equals, read off samples, after QuickSpec.
//!
//! Each candidate is known by its values in the samples. The search is for one candidate, or a
//! combination of a few, that always agrees with the subject. Failing that it is for a decision list:
//! conditions under which some candidate agrees.

use rustc_hash::{FxHashMap, FxHashSet};

use super::evaluation::{Evaluator, Value, Values};
use super::symbols::{Phrase, Symbol, calls, sequence};
use super::testing::{Sampler, Tested, test};
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Op, Rel, Sort, Term, Var};
use crate::prover::limits::{LAW_SAMPLES, LAW_TEST};
use crate::rules::{all_of, negation};

/// A set of samples.
type Mask = u128;
const SAMPLES: usize = Mask::BITS as usize;
const UNKNOWN: Value = Value::MIN;

/// A conditional law must tell about this many samples that no earlier one did.
const SUPPORT: u32 = 7;
/// Conditional laws that are kept for one subject, and that are tested.
const MOST_KEPT: usize = 4;
const MOST_TESTED: usize = 10;
/// Candidates and conditions that are combined. The work is cubic in these.
const MOST_CANDIDATES: usize = 48;
const MOST_CONDITIONS: usize = 28;

#[derive(Clone)]
struct Entry {
    phrase: Phrase,
    values: Vec<Value>,
}

/// A conjunction of conditions, and where it holds.
#[derive(Clone)]
struct Region {
    mask: Mask,
    conditions: Vec<Assertion>,
}

/// A value that is put together from others.
#[derive(Clone, Copy)]
enum Combiner {
    Symbol(Symbol),
    Op(Op),
    /// The first if it is so related to the second, and else the second.
    Extreme(Rel),
}

pub struct Synthesiser<'a> {
    evaluator: Evaluator,
    samples: Vec<Vec<(Var, Value)>>,
    subject: Entry,
    /// The samples in which the subject has a value.
    known: Mask,
    candidates: Vec<Entry>,
    conditions: Vec<(Assertion, Mask)>,
    /// Whether candidates are put together.
    pub combines: bool,
    symbols: &'a [Symbol],
    budget: &'a Budget,
}

fn mask(truths: impl Iterator<Item = bool>) -> Mask {
    truths.enumerate().fold(0, |mask, (place, truth)| mask | Mask::from(truth) << place)
}

fn places(mask: Mask) -> impl Iterator<Item = usize> + Clone {
    (0..SAMPLES).filter(move |place| mask >> place & 1 == 1)
}

/// Whether a conjecture passes its tests, and a solver could tell from its calls when to use it.
pub fn is_plausible(law: Assertion, budget: &Budget) -> bool {
    let calls = calls(law);
    law.free().iter().all(|x| calls.iter().any(|(_, args)| args.iter().any(|arg| arg.mentions(x))))
        && matches!(test(law, LAW_SAMPLES, LAW_TEST, budget), Ok(Tested::Holds(held)) if held >= SUPPORT)
}

impl<'a> Synthesiser<'a> {
    /// The `symbols` may put candidates together.
    pub fn new(subject: Phrase, vars: &[Var], symbols: &'a [Symbol], budget: &'a Budget) -> Self {
        let mut evaluator = Evaluator::new(1_000_000);
        let mut sampler = Sampler::new(2);
        let mut sample = |_| {
            for x in vars {
                let value = sampler.value(*x, &mut evaluator);
                evaluator.env.push((*x, value));
            }
            std::mem::take(&mut evaluator.env)
        };
        let samples = (0..SAMPLES).map(&mut sample).collect();
        let (candidates, conditions, empty) =
            (Vec::new(), Vec::new(), Entry { phrase: subject, values: Vec::new() });
        let mut this = Self {
            evaluator,
            samples,
            subject: empty,
            known: 0,
            candidates,
            conditions,
            combines: true,
            symbols,
            budget,
        };
        this.subject = this.entry(subject);
        this.known = mask(this.subject.values.iter().map(|value| *value != UNKNOWN));
        this
    }

    fn entry(&mut self, phrase: Phrase) -> Entry {
        let value = |sample: &mut Vec<(Var, Value)>| {
            std::mem::swap(&mut self.evaluator.env, sample);
            let value = self.evaluator.phrase(phrase);
            std::mem::swap(&mut self.evaluator.env, sample);
            value.unwrap_or(UNKNOWN)
        };
        Entry { phrase, values: self.samples.iter_mut().map(value).collect() }
    }

    /// Adds candidates, but for those that an earlier one agrees with.
    pub fn offer(&mut self, phrases: impl IntoIterator<Item = Phrase>) {
        for phrase in phrases {
            if phrase != self.subject.phrase && self.candidates.len() < MOST_CANDIDATES {
                let entry = self.entry(phrase);
                if !self
                    .candidates
                    .iter()
                    .any(|it| it.values == entry.values && it.phrase.sort() == phrase.sort())
                {
                    self.candidates.push(entry);
                }
            }
        }
    }

    /// Adds conditions, each with its negation.
    pub fn suppose(&mut self, conditions: impl IntoIterator<Item = Assertion>) {
        for p in conditions {
            if Phrase::Assertion(p) == self.subject.phrase
                || self.conditions.len() >= MOST_CONDITIONS
            {
                continue;
            }
            let Entry { values, .. } = self.entry(Phrase::Assertion(p));
            let [fails, holds] = [0, 1].map(|truth| mask(values.iter().map(|it| *it == truth)));
            if holds != 0 && fails != 0 && self.conditions.iter().all(|(_, other)| *other != holds)
            {
                self.conditions.extend([(p, holds), (opposite(p), fails)]);
            }
        }
    }

    fn related(&self, entry: &Entry, test: impl Fn(Value, Value) -> bool) -> Mask {
        mask(
            self.subject
                .values
                .iter()
                .zip(&entry.values)
                .map(|(a, b)| *a != UNKNOWN && *b != UNKNOWN && test(*a, *b)),
        )
    }

    /// The simplest phrase that always agrees with the subject.
    pub fn equal(&mut self) -> Option<Phrase> {
        self.within(self.known, true)
    }

    pub fn equal_given(&mut self, condition: Assertion) -> Option<Phrase> {
        let region = self.region(condition);
        self.within(region, true)
    }

    fn region(&mut self, condition: Assertion) -> Mask {
        self.known
            & mask(self.entry(Phrase::Assertion(condition)).values.iter().map(|value| *value == 1))
    }

    pub fn equation(&mut self) -> Option<Assertion> {
        let law = self.subject.phrase.equals(self.equal()?);
        is_plausible(law, self.budget).then_some(law)
    }

    fn within(&mut self, region: Mask, thorough: bool) -> Option<Phrase> {
        if region.count_ones() < SUPPORT {
            return None;
        }
        let sort = self.subject.phrase.sort();
        let agrees = |it: &&Entry| {
            it.phrase.sort() == sort
                && places(region).all(|at| it.values[at] == self.subject.values[at])
        };
        self.candidates.iter().find(agrees).map(|it| it.phrase).or_else(|| match sort {
            _ if !self.combines => None,
            None => self.connected(region).map(Phrase::Assertion),
            Some(Sort::Int) => self
                .sum(region, thorough)
                .or_else(|| thorough.then(|| self.combined(region, Sort::Int))?)
                .map(Phrase::Term),
            Some(sort) => thorough.then(|| self.combined(region, sort))?.map(Phrase::Term),
        })
    }

    /// A conjunction or a disjunction of up to three conditions.
    fn connected(&self, region: Mask) -> Option<Assertion> {
        let own = |it: &Entry| {
            Some((it.phrase.assertion()?, mask(it.values.iter().map(|value| *value == 1))))
        };
        let atoms: Vec<(Assertion, Mask)> =
            self.candidates.iter().filter_map(own).chain(self.conditions.iter().copied()).collect();
        let truth = mask(self.subject.values.iter().map(|value| *value == 1));
        [false, true].into_iter().find_map(|dual| {
            let flip = |mask: Mask| region & if dual { !mask } else { mask };
            let weaker = || atoms.iter().filter(|(_, mask)| flip(truth) & !flip(*mask) == 0);
            let (mut left, mut parts) = (region, Vec::new());
            while left != flip(truth) && parts.len() < 3 {
                let (p, mask) =
                    weaker().min_by_key(|(_, mask)| (left & flip(*mask)).count_ones())?;
                left &= flip(*mask);
                parts.push(*p);
            }
            (left == flip(truth))
                .then(|| if dual { Assertion::or(parts) } else { Assertion::and(parts) })
        })
    }

    /// `a + b`, `a - b`, or three summands. A linear hash of the values finds the last of them.
    fn sum(&self, region: Mask, three: bool) -> Option<Term> {
        let hash = |it: &Entry| {
            places(region).fold(0i64, |sum, at| {
                sum.wrapping_mul(0x2545_f491_4f6c_dd1d).wrapping_add(it.values[at])
            })
        };
        let numbers = self.candidates.iter().filter(|it| it.phrase.sort() == Some(Sort::Int));
        let numbers: Vec<(Term, i64)> =
            numbers.filter_map(|it| Some((it.phrase.term()?, hash(it)))).collect();
        let by_hash: FxHashMap<i64, Term> =
            numbers.iter().rev().map(|(term, hash)| (*hash, *term)).collect();
        let signed = || {
            numbers.iter().flat_map(|(term, hash)| {
                [(Op::Add, *term, *hash), (Op::Sub, *term, hash.wrapping_neg())]
            })
        };
        let wanted = hash(&self.subject);
        let with = |wanted: i64| {
            signed()
                .find_map(|(op, b, hash)| Some((*by_hash.get(&wanted.wrapping_sub(hash))?, op, b)))
        };
        let pair = |(a, op, b): (Term, Op, Term)| {
            Term::app(op, if op == Op::Add { [b, a] } else { [a, b] })
        };
        with(wanted).map(pair).or_else(|| {
            signed().filter(|_| three).find_map(|(op, c, hash)| {
                Some(Term::app(op, [pair(with(wanted.wrapping_sub(hash))?), c]))
            })
        })
    }

    /// A function of one or two candidates.
    fn combined(&mut self, region: Mask, sort: Sort) -> Option<Term> {
        let mut combiners: Vec<(Combiner, &[Sort])> = Vec::new();
        if sort == Sort::Int {
            let numeric =
                [Combiner::Op(Op::Mul), Combiner::Extreme(Rel::Le), Combiner::Extreme(Rel::Ge)];
            combiners.extend(numeric.map(|it| (it, &[Sort::Int; 2][..])));
        }
        combiners.extend(
            sequence(sort).map(|[_, cons]| (Combiner::Op(Op::Constructor(cons)), cons.fields())),
        );
        let own = self.symbols.iter().filter(|it| it.result() == Some(sort) && sort != Sort::Int);
        combiners.extend(own.map(|it| (Combiner::Symbol(*it), it.params())));
        let (candidates, subject) = (&self.candidates, self.subject.phrase);
        let of_sort =
            |sort: Sort| candidates.iter().filter(move |it| it.phrase.sort() == Some(sort));
        for (combiner, sorts) in combiners {
            let rows: Vec<Vec<&Entry>> = match *sorts {
                [only] => of_sort(only).map(|a| vec![a]).collect(),
                [first, second] => {
                    of_sort(first).flat_map(|a| of_sort(second).map(move |b| vec![a, b])).collect()
                }
                _ => continue,
            };
            for row in rows {
                let agrees = |at: usize| {
                    let args: Values = row.iter().map(|it| it.values[at]).collect();
                    let value = match combiner {
                        _ if args.contains(&UNKNOWN) => None,
                        Combiner::Symbol(symbol) => self.evaluator.call(symbol, args),
                        Combiner::Op(Op::Constructor(c)) => Some(self.evaluator.build(c, args)),
                        Combiner::Op(op) => Evaluator::arithmetic(op, args[0], args[1]),
                        Combiner::Extreme(Rel::Le) => args.into_iter().min(),
                        Combiner::Extreme(_) => args.into_iter().max(),
                    };
                    value == Some(self.subject.values[at])
                };
                if !places(region).all(agrees) {
                    continue;
                }
                let args: Vec<Term> = row.iter().filter_map(|it| it.phrase.term()).collect();
                let term = match combiner {
                    Combiner::Symbol(symbol) => symbol.apply(args).term()?,
                    Combiner::Op(op) => Term::app(op, args),
                    Combiner::Extreme(rel) => Term::app(Op::If(rel), [&args[..], &args].concat()),
                };
                if Phrase::Term(term) != subject {
                    return Some(term);
                }
            }
        }
        None
    }

    /// The conjunctions of up to three conditions that enough samples meet, the shorter first.
    fn regions(&self) -> Vec<Region> {
        let mut regions = vec![(0, Region { mask: self.known, conditions: Vec::new() })];
        let (mut seen, mut next) = (FxHashSet::default(), 0);
        while let Some((start, region)) =
            regions.get(next).filter(|it| it.1.conditions.len() < 3).cloned()
        {
            for (place, (p, mask)) in self.conditions.iter().enumerate().skip(start) {
                let mask = region.mask & mask;
                if mask.count_ones() >= SUPPORT && seen.insert(mask) {
                    regions.push((
                        place + 1,
                        Region { mask, conditions: [&region.conditions[..], &[*p]].concat() },
                    ));
                }
            }
            next += 1;
        }
        regions.into_iter().map(|(_, region)| region).collect()
    }

    /// Equations under conditions. `usual` is what the subject's arguments are meant to satisfy.
    pub fn conditional_equations(&mut self, usual: Assertion) -> Vec<Assertion> {
        let singles: Vec<Mask> =
            self.conditions.iter().map(|(_, mask)| mask & self.known).collect();
        let mut found: Vec<Phrase> = self.equal_given(usual).into_iter().collect();
        if self.subject.phrase.sort() == Some(Sort::Int) && self.combines {
            found.extend(singles.into_iter().filter_map(|region| self.within(region, false)));
        }
        let mut entries: Vec<Entry> = self
            .candidates
            .iter()
            .filter(|it| it.phrase.sort() == self.subject.phrase.sort())
            .cloned()
            .collect();
        for phrase in found {
            if entries.iter().all(|it| it.phrase != phrase) {
                entries.push(self.entry(phrase));
            }
        }
        let claim =
            |it: &Entry| (self.subject.phrase.equals(it.phrase), self.related(it, |a, b| a == b));
        self.decision_list(entries.iter().map(claim).collect())
    }

    /// The laws, each under its weakest condition, that tell about the most samples.
    fn decision_list(&self, claims: Vec<(Assertion, Mask)>) -> Vec<Assertion> {
        let regions = self.regions();
        let mut options: Vec<(Assertion, &Region)> = Vec::new();
        for (claim, holds) in claims {
            options.extend(regions.iter().filter(|it| it.mask & !holds == 0).map(|it| (claim, it)));
        }
        let (mut covered, mut laws): (Mask, _) = (0, Vec::new());
        for _ in 0..MOST_TESTED {
            let gain = |region: &Region| (region.mask & !covered).count_ones();
            options.retain(|(_, region)| gain(region) >= SUPPORT);
            let worth = |place: &usize| {
                gain(options[*place].1) + 6 - 2 * options[*place].1.conditions.len() as u32
            };
            let Some(best) =
                (0..options.len()).rev().max_by_key(worth).filter(|_| laws.len() < MOST_KEPT)
            else {
                break;
            };
            let (claim, region) = options.remove(best);
            let law = given(&region.conditions, claim);
            if is_congruence(&region.conditions, claim) {
                covered |= region.mask;
            } else if is_plausible(law, self.budget) {
                covered |= region.mask;
                laws.push(law);
            }
        }
        laws
    }

    /// The tightest bounds on an integer, from below and from above. One by a variable may have
    /// a condition, and so may a lower one by a numeral.
    pub fn bounds(&self) -> Vec<Assertion> {
        let Some(subject) = self.subject.phrase.term().filter(|it| it.sort() == Sort::Int) else {
            return Vec::new();
        };
        let mut laws = Vec::new();
        for (rel, sign) in [(Rel::Ge, 1), (Rel::Le, -1)] {
            let numbers = self.candidates.iter().filter(|it| it.phrase.sort() == Some(Sort::Int));
            let holding = numbers.filter_map(|it| {
                Some((it, it.phrase.term()?, self.related(it, |a, b| a * sign >= b * sign)))
            });
            let (always, sometimes): (Vec<_>, Vec<_>) =
                holding.partition(|(.., mask)| *mask == self.known);
            let is_tighter = |a: &Entry, b: &Entry| {
                a.phrase != b.phrase
                    && places(self.known).all(|at| a.values[at] * sign >= b.values[at] * sign)
            };
            let tightest = always.iter().filter(|(it, bound, _)| {
                !always.iter().any(|(other, tighter, _)| {
                    is_tighter(other, it) && bound.as_num().is_some() == tighter.as_num().is_some()
                })
            });
            let tightest = tightest.map(|(_, bound, _)| Assertion::compare(rel, subject, *bound));
            laws.extend(tightest.filter(|law| is_plausible(*law, self.budget)).take(3));
            let simple = sometimes.iter().filter(|(_, bound, _)| {
                bound.as_app().is_none() && (rel == Rel::Ge || bound.as_var().is_some())
            });
            let conditional = simple.filter_map(|(_, bound, holds)| {
                let fitting = self.conditions.iter().filter(|(_, mask)| {
                    mask & self.known & !holds == 0 && mask.count_ones() >= 2 * SUPPORT
                });
                let (p, region) = fitting.max_by_key(|(_, mask)| mask.count_ones())?;
                // Where an equation tells the value, a bound adds nothing.
                let is_told = self
                    .candidates
                    .iter()
                    .any(|it| region & self.known & !self.related(it, |a, b| a == b) == 0);
                (!is_told).then(|| p.implies(Assertion::compare(rel, subject, *bound)))
            });
            laws.extend(conditional.filter(|law| is_plausible(*law, self.budget)).take(2));
        }
        laws
    }
}

pub fn given(conditions: &[Assertion], claim: Assertion) -> Assertion {
    if conditions.is_empty() { claim } else { all_of(conditions.iter().copied()).implies(claim) }
}

/// Whether the claim only says that equal arguments give equal results.
fn is_congruence(conditions: &[Assertion], claim: Assertion) -> bool {
    let identified = conditions.iter().fold(claim, |claim, p| match *p.form() {
        Form::Compare(Rel::Eq, a, b) if let Some(x) = a.as_var() => claim.subst(x, b),
        _ => claim,
    });
    matches!(*identified.form(), Form::Compare(_, a, b) if a == b)
        || matches!(*identified.form(), Form::Iff(p, q) if p == q)
}

/// The negation, as a person would write it.
fn opposite(p: Assertion) -> Assertion {
    match *p.form() {
        Form::Compare(Rel::Lt, a, b) => Assertion::compare(Rel::Le, b, a),
        Form::Compare(Rel::Le, a, b) => Assertion::compare(Rel::Lt, b, a),
        _ => negation(p),
    }
}
