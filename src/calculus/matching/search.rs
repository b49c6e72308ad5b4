//! Matching up to order and grouping of `*`, `&&` and `||`, with abstract predicates as holes.
//!
//! A match is only a proposal. The caller builds the instance in the kernel, and accepts it if it
//! really is the target.

use std::mem::discriminant;

use crate::budget::Budget;
use crate::logic::{
    Assertion, Command, Connective, Form, Lambda, Predicate, Program, Rel, Subst, Term, Var,
};

/// Whether a variable of a pattern stands for any term. No name that can be typed starts so.
pub(super) fn is_hole(x: Var) -> bool {
    x.name().starts_with('?')
}

/// The variables that are bound around a pair: the pattern's, and the target's.
type Binders = Vec<(Var, Var)>;

#[derive(Clone, Debug, Default)]
pub struct Bindings {
    pub terms: Vec<(Var, Term)>,
    /// Calls of abstract predicates in the pattern, each with what it matched.
    calls: Vec<(Assertion, Assertion, Binders)>,
    /// The parts of the target that a [`Task::part_of`] left over.
    pub rest: Vec<Assertion>,
}

/// A pattern and its target.
#[derive(Clone, Debug)]
pub struct Task {
    pair: Pair,
    binders: Binders,
}

#[derive(Clone, Debug)]
enum Pair {
    Assertions(Assertion, Assertion),
    Programs(Program, Program),
    Terms(Term, Term),
    Bag { join: Connective, patterns: Vec<Assertion>, targets: Vec<Assertion>, partial: bool },
}

impl Task {
    fn new(pair: Pair) -> Self {
        Self { pair, binders: Vec::new() }
    }

    pub fn whole(pattern: Assertion, target: Assertion) -> Self {
        Self::new(Pair::Assertions(pattern, target))
    }

    /// As [`Task::whole`], but a pattern with `*`, `&&` or `||` may leave some of the target's parts.
    pub fn part_of(pattern: Assertion, target: Assertion) -> Self {
        match (pattern.split(), target.split()) {
            (Some((join, patterns)), Some((other, targets))) if join == other && is_flat(join) => {
                Self::new(Pair::Bag { join, patterns, targets, partial: true })
            }
            _ => Self::whole(pattern, target),
        }
    }

    /// Finds each pattern among some factors.
    pub fn among(patterns: Vec<Assertion>, targets: Vec<Assertion>) -> Self {
        Self::new(Pair::Bag { join: Connective::Star, patterns, targets, partial: true })
    }

    pub fn programs(pattern: Program, target: Program) -> Self {
        Self::new(Pair::Programs(pattern, target))
    }

    pub fn terms(pattern: Term, target: Term) -> Self {
        Self::new(Pair::Terms(pattern, target))
    }
}

fn is_flat(connective: Connective) -> bool {
    matches!(connective, Connective::And | Connective::Or | Connective::Star)
}

pub struct Matcher<'a> {
    /// The abstract predicates that stand for any assertion.
    pub predicates: &'a [Predicate],
    pub budget: &'a Budget,
}

/// With more parts than this, only the last abstract predicate takes several.
const MOST_SUBSET_PARTS: usize = 10;

impl Matcher<'_> {
    /// The first result that `accept` gives for a match of all the tasks. `None` also when the
    /// budget is spent.
    pub fn solve<T>(
        &self,
        mut tasks: Vec<Task>,
        mut found: Bindings,
        accept: &mut dyn FnMut(&Bindings) -> Option<T>,
    ) -> Option<T> {
        while let Some(Task { pair, mut binders }) = tasks.pop() {
            self.budget.spend(1).ok()?;
            let pairs = match pair {
                Pair::Terms(pattern, target) => found.terms(pattern, target, &binders)?,
                Pair::Programs(pattern, target) => programs(pattern, target)?,
                Pair::Assertions(pattern, target) if self.is_open(pattern) => {
                    found.calls.push((pattern, target, binders));
                    continue;
                }
                Pair::Assertions(pattern, target)
                    if let (&Form::Compare(Rel::Eq, a, b), &Form::Compare(Rel::Eq, c, d)) =
                        (pattern.form(), target.form()) =>
                {
                    return [[c, d], [d, c]].into_iter().find_map(|targets| {
                        let sides = term_pairs(&[a, b], &targets).into_iter();
                        let more = sides.map(|pair| Task { pair, binders: binders.clone() });
                        self.solve(
                            tasks.iter().cloned().chain(more).collect(),
                            found.clone(),
                            accept,
                        )
                    });
                }
                Pair::Assertions(pattern, target) => assertions(pattern, target, &mut binders)?,
                Pair::Bag { patterns, targets, partial, .. } if patterns.is_empty() => {
                    (partial || targets.is_empty()).then(|| found.rest.extend(targets))?;
                    continue;
                }
                Pair::Bag { join, mut patterns, targets, partial } => {
                    let rigid = patterns.iter().position(|pattern| !self.is_open(*pattern));
                    let pattern = patterns.remove(rigid.unwrap_or(0));
                    let choices = self.choices(pattern, &targets, patterns.is_empty());
                    return choices.into_iter().find_map(|chosen| {
                        self.budget.spend(1 + targets.len() as u64 / 8).ok()?;
                        let (taken, left): (Vec<_>, Vec<_>) = targets
                            .iter()
                            .copied()
                            .enumerate()
                            .partition(|(i, _)| chosen.contains(i));
                        let [taken, targets] = [taken, left]
                            .map(|all| all.into_iter().map(|(_, p)| p).collect::<Vec<_>>());
                        let rest = Pair::Bag { join, patterns: patterns.clone(), targets, partial };
                        let target = join.apply(&taken)?;
                        // A factor `p && q` is also a factor `p`, for a caller that can weaken it.
                        let inside = match target.form() {
                            Form::And(parts)
                                if join == Connective::Star && !self.is_open(pattern) =>
                            {
                                &parts[..]
                            }
                            _ => &[],
                        };
                        [target].iter().chain(inside).find_map(|target| {
                            let pairs = [rest.clone(), Pair::Assertions(pattern, *target)];
                            let more = pairs.map(|pair| Task { pair, binders: binders.clone() });
                            self.solve([&tasks[..], &more].concat(), found.clone(), accept)
                        })
                    });
                }
            };
            tasks.extend(
                pairs.into_iter().rev().map(|pair| Task { pair, binders: binders.clone() }),
            );
        }
        self.budget.spend(20).ok()?;
        accept(&found)
    }

    fn is_open(&self, pattern: Assertion) -> bool {
        matches!(pattern.form(), Form::Call(r, _) if self.predicates.contains(r))
    }

    /// The sets of targets that a pattern may take, in the order to try them.
    fn choices(&self, pattern: Assertion, targets: &[Assertion], last: bool) -> Vec<Vec<usize>> {
        let count = targets.len();
        let mut choices: Vec<Vec<usize>> = (0..count).map(|index| vec![index]).collect();
        if self.is_open(pattern) && count > 1 {
            if count <= MOST_SUBSET_PARTS {
                let subset =
                    |mask: usize| (0..count).filter(|i| mask >> i & 1 == 1).collect::<Vec<_>>();
                choices.extend((1..1 << count).map(subset).filter(|chosen| chosen.len() > 1));
            }
            if last {
                choices.insert(0, (0..count).collect());
            }
        }
        choices
    }
}

fn term_pairs(patterns: &[Term], targets: &[Term]) -> Vec<Pair> {
    patterns.iter().zip(targets).map(|(pattern, target)| Pair::Terms(*pattern, *target)).collect()
}

fn assertions(pattern: Assertion, target: Assertion, binders: &mut Binders) -> Option<Vec<Pair>> {
    let (Some((join, patterns)), Some((other, targets))) = (pattern.split(), target.split()) else {
        // `_` matches a value either way, since one of the two then implies the other.
        let same = match (pattern.form(), target.form()) {
            (Form::Compare(r, ..), Form::Compare(s, ..)) => r == s,
            (Form::Call(r, _), Form::Call(s, _)) => r == s,
            (Form::Has(..), Form::Has(..)) | (Form::PointsTo(..), Form::PointsTo(..)) => true,
            _ => pattern == target,
        };
        return same.then(|| term_pairs(&pattern.terms(), &target.terms()));
    };
    let mut pairs = Vec::new();
    match (join, other) {
        (Connective::Forall(x), Connective::Forall(y))
        | (Connective::Exists(x), Connective::Exists(y)) => {
            binders.push((x, y));
        }
        (Connective::Modal(s), Connective::Modal(t)) => pairs.push(Pair::Programs(s, t)),
        _ if join != other => return None,
        _ if is_flat(join) => {
            return Some(vec![Pair::Bag { join, patterns, targets, partial: false }]);
        }
        _ => {}
    }
    pairs.extend(patterns.into_iter().zip(targets).map(|(p, q)| Pair::Assertions(p, q)));
    Some(pairs)
}

fn programs(pattern: Program, target: Program) -> Option<Vec<Pair>> {
    use Command::*;
    let cells = |x: &Var, values: &[Term]| [&[x.term()], values].concat();
    Some(match (pattern.command(), target.command()) {
        (Skip | Assert(_), Skip | Assert(_)) => Vec::new(),
        (Call(f), Call(g))
            if f.procedure == g.procedure
                && discriminant(&f.recursion) == discriminant(&g.recursion) =>
        {
            let all = |call: &crate::logic::Call| {
                call.results.iter().map(|x| x.term()).chain(call.terms()).collect::<Vec<_>>()
            };
            term_pairs(&all(f), &all(g))
        }
        (Assign(x, a), Assign(y, b))
        | (Lookup(x, a), Lookup(y, b))
        | (Alloc(x, a), Alloc(y, b)) => term_pairs(&[x.term(), *a], &[y.term(), *b]),
        (Mutate(a, v), Mutate(b, w)) | (Update(a, v), Update(b, w)) | (Free(a, v), Free(b, w)) => {
            term_pairs(&[*a, *v], &[*b, *w])
        }
        (Dispose(a), Dispose(b)) | (Clear(a), Clear(b)) => term_pairs(&[*a], &[*b]),
        (Cons(x, a), Cons(y, b)) if a.len() == b.len() => term_pairs(&cells(x, a), &cells(y, b)),
        (Assume(a), Assume(b)) => vec![Pair::Assertions(*a, *b)],
        (Seq(a), Seq(b)) if a.len() == b.len() => {
            a.iter().zip(b).map(|(s, t)| Pair::Programs(*s, *t)).collect()
        }
        (If(a, s, t), If(b, u, v)) => {
            vec![Pair::Assertions(*a, *b), Pair::Programs(*s, *u), Pair::Programs(*t, *v)]
        }
        (While(a, _, s), While(b, _, t)) => vec![Pair::Assertions(*a, *b), Pair::Programs(*s, *t)],
        _ => return None,
    })
}

impl Bindings {
    pub fn of(x: Var, term: Term) -> Self {
        Self { terms: vec![(x, term)], ..Self::default() }
    }

    pub fn get(&self, x: Var) -> Option<Term> {
        self.terms.iter().find(|(y, _)| *y == x).map(|(_, term)| *term)
    }

    fn terms(&mut self, pattern: Term, target: Term, binders: &Binders) -> Option<Vec<Pair>> {
        let same = match (pattern.as_var(), pattern.as_app(), target.as_app()) {
            (Some(x), ..) if let Some((_, y)) = binders.iter().rfind(|(bound, _)| *bound == x) => {
                target == y.term()
            }
            (Some(x), ..) if let Some(known) = self.get(x) => known == target,
            (Some(x), ..) if is_hole(x) => {
                self.terms.push((x, target));
                x.sort().admits(target) && !binders.iter().any(|(_, y)| target.mentions(*y))
            }
            (_, Some((f, patterns)), Some((g, targets))) => {
                return (f == g).then(|| term_pairs(patterns, targets));
            }
            _ => pattern == target,
        };
        same.then(Vec::new)
    }

    /// A body for each abstract predicate that was matched: what its first call matched, as a
    /// function of those arguments that are variables.
    pub fn bodies(&self) -> Vec<(Predicate, Lambda)> {
        let mut bodies: Vec<(Predicate, Lambda)> = Vec::new();
        for (call, target, binders) in &self.calls {
            let Form::Call(predicate, args) = call.form() else { continue };
            if bodies.iter().any(|(done, _)| done == predicate) {
                continue;
            }
            let bound = binders.iter().map(|(x, y)| (*x, y.term()));
            let mut image = Subst::new(self.terms.iter().copied().chain(bound));
            let name = |(i, sort): (usize, &_)| Var::new(&format!("?{i}"), *sort);
            let params: Vec<Var> = predicate.sorts().iter().enumerate().map(name).collect();
            let abstracted = args.iter().zip(&params).rev().filter_map(|(arg, param)| {
                Some((
                    image.term(*arg).as_var().filter(|x| x.sort() == param.sort())?,
                    param.term(),
                ))
            });
            let body = Subst::new(abstracted).assertion(*target);
            bodies.push((*predicate, Lambda { params, body }));
        }
        bodies
    }
}
