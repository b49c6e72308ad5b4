//! Random testing of pure assertions, after QuickCheck.
//!
//! Variables get their values one at a time, and each hypothesis is checked as soon as it can be, so
//! that samples which meet them all are not rare. Data is often sorted, for the same reason.

use fastrand::Rng;

use super::evaluation::{Evaluator, Value, Values};
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Data, Form, Rel, Sort, Term, Var};
use crate::rules::{body_at, conjuncts};

/// Nodes that are evaluated in a step.
pub const NODES_PER_STEP: u64 = 40;
/// Values that one variable is given before a sample is started afresh.
const TRIES: usize = 7;
/// Further from 0 than the numbers that are drawn.
const BEYOND: Value = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tested {
    Fails,
    /// It fails unless a witness is larger than those that were tried.
    Doubtful,
    /// In so many samples that meet its hypotheses.
    Holds(u32),
}

pub struct Sampler {
    rng: Rng,
    /// The least integer that data gets next, if it is being made in ascending order.
    floor: Option<Value>,
    /// Whether values are tiny. Those are the likeliest to meet an equation by chance.
    tiny: bool,
}

impl Sampler {
    pub fn new(seed: u64) -> Self {
        Self { rng: Rng::with_seed(seed), floor: None, tiny: false }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.rng.u32(..bound as u32) as usize
    }

    /// A value for `x`, which now and then is that of an earlier variable.
    pub fn value(&mut self, x: Var, evaluator: &mut Evaluator) -> Value {
        let alike = || evaluator.env.iter().filter(|(y, _)| y.sort() == x.sort());
        let (count, odds) = (alike().count(), if x.sort() == Sort::Int { 4 } else { 8 });
        if count > 0 && self.below(odds) == 0 {
            let place = self.below(count);
            return alike().nth(place).map_or(0, |(_, value)| *value);
        }
        match x.sort() {
            Sort::Data(data) if self.tiny => {
                let size = self.below(2) * (1 + self.below(4) / 3);
                return self.data(data, size, evaluator);
            }
            _ if self.tiny => return self.rng.i64(0..2),
            _ => {}
        }
        let Sort::Data(data) = x.sort() else {
            return [-2, -1, 0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6][self.below(16)];
        };
        self.floor = (self.below(2) == 0).then(|| self.rng.i64(-1..3));
        let size = [0, 1, 1, 2, 2, 3, 3, 4, 5][self.below(9)];
        self.data(data, size, evaluator)
    }

    /// A value with about `size` recursive constructors.
    fn data(&mut self, data: Data, size: usize, evaluator: &mut Evaluator) -> Value {
        evaluator.fuel = evaluator.fuel.saturating_sub(4);
        let all = data.constructors().iter();
        let fitting: Vec<_> = all.filter(|c| c.is_recursive() == (size > 0)).collect();
        let c = match fitting.len() {
            _ if evaluator.fuel == 0 => return 0,
            0 if size > 0 => return self.data(data, 0, evaluator),
            0 => return evaluator.least(Sort::Data(data)),
            count => *fitting[self.below(count)],
        };
        let (mut room, mut fields) = (size.saturating_sub(1), Values::new());
        for (place, sort) in c.fields().iter().enumerate() {
            let is_last = !c.fields()[place + 1..].iter().any(|it| data.is_akin(*it));
            fields.push(match *sort {
                Sort::Data(inner) if data.is_akin(*sort) => {
                    let share = if is_last { room } else { self.below(room + 1) };
                    room -= share;
                    self.data(inner, share, evaluator)
                }
                Sort::Data(inner) => {
                    let size = self.below(3);
                    self.data(inner, size, evaluator)
                }
                _ if self.tiny => self.rng.i64(0..2),
                _ => {
                    self.floor =
                        self.floor.map(|floor| floor + [0, 1, 1, 2][self.rng.u32(..4) as usize]);
                    self.floor.unwrap_or_else(|| self.rng.i64(-1..5))
                }
            });
        }
        evaluator.build(c, fields)
    }
}

/// The hypotheses and the conclusion of a goal, with new variables for its outer `forall`s.
pub fn sequent(goal: Assertion) -> (Vec<Assertion>, Assertion) {
    let (mut given, mut wanted) = (Vec::<Assertion>::new(), goal);
    loop {
        wanted = match *wanted.form() {
            Form::Implies(p, q) => {
                given.extend(conjuncts(p));
                q
            }
            Form::Not(p) if matches!(p.form(), Form::And(_)) => p.implies(Assertion::truth(false)),
            Form::Forall(x, _) => {
                let y = x.fresh(|y| wanted.mentions(y) || given.iter().any(|p| p.mentions(y)));
                let Ok(body) = body_at(wanted, y.term()) else { return (given, wanted) };
                body
            }
            _ => return (given, wanted),
        };
    }
}

/// A variable, the term that an equation gives it, and the hypotheses that can then be checked.
type Stage = (Var, Option<Term>, Vec<Assertion>);

fn stages(mut given: Vec<Assertion>, wanted: Assertion) -> Vec<Stage> {
    let mut stages: Vec<Stage> = Vec::new();
    loop {
        let is_open = |x: &Var| stages.iter().all(|(y, ..)| x != y);
        let open = |p: &Assertion| p.free().iter().filter(is_open).collect::<Vec<_>>();
        let defined = |p: &Assertion| match *p.form() {
            Form::Compare(Rel::Eq, a, b) => [(a, b), (b, a)].into_iter().find_map(|(x, t)| {
                Some((
                    x.as_var().filter(|x| is_open(x) && !t.mentions(*x) && x.sort() == t.sort())?,
                    t,
                ))
            }),
            _ => None,
        };
        let ready =
            given.iter().filter_map(defined).find(|(_, t)| !t.free().iter().any(|x| is_open(&x)));
        let waits = |x: &Var| given.iter().filter_map(defined).any(|(y, _)| *x == y);
        let nearest = given.iter().map(open).filter(|it| !it.is_empty());
        let nearest = nearest
            .min_by_key(|it| (it.iter().all(waits), it.len()))
            .unwrap_or_else(|| open(&wanted));
        let next = nearest.into_iter().min_by_key(|x| (waits(x), x.sort() == Sort::Int));
        let Some((x, term)) = ready.map(|(x, t)| (x, Some(t))).or(next.map(|x| (x, None))) else {
            return stages;
        };
        let (checked, later) = given.iter().partition(|p| open(p).iter().all(|y| *y == x));
        given = later;
        stages.push((x, term, checked));
    }
}

/// Tests a goal for at most `steps`, or until it has held in `enough` samples.
pub fn test(goal: Assertion, enough: u32, steps: u64, budget: &Budget) -> Result<Tested, Stop> {
    let (given, wanted) = sequent(goal);
    if !goal.is_pure() || goal.free().len() > 64 {
        return Ok(Tested::Holds(0));
    }
    let stages = stages(given, wanted);
    let (mut evaluator, mut sampler) = (Evaluator::new(steps * NODES_PER_STEP), Sampler::new(1));
    let (mut held, mut met, mut failed) = (0, true, false);
    while evaluator.fuel > 0 && held < enough && !failed {
        evaluator.env.clear();
        evaluator.fuel -= 1;
        // A sample that missed a hypothesis is followed by a tiny one, but not every time.
        sampler.tiny = !met && (!sampler.tiny || held == 0 && sampler.below(4) > 0);
        met = stages.iter().all(|(x, term, checks)| {
            (0..if term.is_some() { 1 } else { TRIES }).any(|attempt| {
                let value = match term {
                    Some(term) => evaluator.term(*term),
                    // A hypothesis may want a number beyond all the others.
                    None if x.sort() == Sort::Int && attempt + 2 >= TRIES => {
                        Some(if attempt % 2 == 0 { BEYOND } else { -BEYOND })
                    }
                    None => Some(sampler.value(*x, &mut evaluator)),
                };
                let Some(value) = value else { return false };
                evaluator.env.push((*x, value));
                checks.iter().all(|p| evaluator.truth(*p) == Some(true))
                    || evaluator.env.pop().is_none()
            })
        });
        match met.then(|| evaluator.truth(if stages.is_empty() { goal } else { wanted })).flatten()
        {
            Some(true) => held += 1,
            Some(false) => failed = true,
            None => {}
        }
    }
    budget.spend(steps - evaluator.fuel / NODES_PER_STEP)?;
    Ok(match failed {
        true if evaluator.guessed => Tested::Doubtful,
        true => Tested::Fails,
        false => Tested::Holds(held),
    })
}
