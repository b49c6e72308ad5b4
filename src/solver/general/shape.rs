//! What the search reads off a formula's syntax, whatever the model. Everything is remembered.

use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::places::Places;
use crate::kernel::Theorem;
use crate::logic::{
    Assertion, Command, Connective, Constructor, Form, Predicate, Program, Rel, Term, Var,
};
use crate::rules::under;

pub type Set<T> = IndexSet<T, FxBuildHasher>;

/// A cell, with its value unless that is `_`.
pub type Cell = (Term, Option<Term>);

/// How finely a formula tells heaps apart.
#[derive(Clone, Copy)]
pub struct Measure {
    /// It cannot count further than this among the cells at addresses that it does not name.
    pub size: usize,
    /// It has no quantifier, look-up, allocation, loop or predicate that cannot be unfolded away,
    /// so that unnamed cells are all alike to it.
    pub plain: bool,
}

/// The terms by which a formula speaks of the heap, without those that it binds.
#[derive(Default)]
pub struct Names {
    pub addresses: Set<Term>,
    /// An address and a value that its cell is compared with, or set to.
    pub cells: Set<(Term, Term)>,
}

pub struct Memo<K, V>(RefCell<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&self, key: K, compute: impl FnOnce() -> V) -> V {
        if let Some(known) = self.0.borrow().get(&key) {
            return known.clone();
        }
        let value = compute();
        self.0.borrow_mut().insert(key, value.clone());
        value
    }
}

#[derive(Default)]
pub struct Shapes {
    steps: Memo<Assertion, Option<Theorem>>,
    measures: Memo<Assertion, Measure>,
    names: Memo<Assertion, Rc<Names>>,
    halves: Memo<Assertion, (Assertion, Assertion)>,
    footprints: Memo<Assertion, Option<Rc<[Cell]>>>,
    recursive: Memo<Predicate, bool>,
    pub places: Memo<Assertion, Rc<Places>>,
    /// Steps that have yet to be paid for.
    work: std::cell::Cell<u64>,
}

impl Shapes {
    pub fn take_work(&self) -> u64 {
        self.work.take()
    }

    pub fn is_recursive(&self, r: Predicate) -> bool {
        self.recursive.get(r, || {
            let calls = r.group().iter().filter_map(|r| r.body()).flat_map(Assertion::calls);
            calls.map(|(called, _)| called).any(|called| r.group().contains(&called))
        })
    }

    /// `⊢ p <-> q` for a simpler `q`, if `p` starts with a program other than a pseudo-instruction
    /// or a loop or a recursion, or calls a predicate that only abbreviates its body.
    pub fn step(&self, p: Assertion) -> Option<Theorem> {
        let compute = || match *p.form() {
            Form::Call(r, _) if !self.is_recursive(r) => Theorem::unfold(p).ok(),
            Form::Modal(program, post) => match program.command() {
                Command::Update(..) | Command::Clear(_) | Command::While(..) => None,
                Command::Call(call) if call.procedure.is_recursive() => None,
                Command::Seq(steps) => {
                    // Halves, so that a substitution can skip most of a long program.
                    let (front, back) = steps.split_at(steps.len() / 2);
                    let [front, back] =
                        [front, back].map(|half| Program::seq(half.iter().copied()));
                    Theorem::sequence(front, back, post).ok()
                }
                // Substitution would only put the assignment back, so what follows goes first.
                Command::Assign(x, _) if post.mentions(*x) && reassigns(post, *x) => {
                    under(Connective::Modal(program), &self.step(post)?).ok()
                }
                _ => Theorem::execute(program, post).ok(),
            },
            _ => None,
        };
        let paid = || {
            self.work.update(|work| work + 4 + p.free().len() as u64 / 2);
            compute()
        };
        matches!(p.form(), Form::Call(..) | Form::Modal(..)).then(|| self.steps.get(p, paid))?
    }

    /// The right side of [`Self::step`].
    pub fn stepped(&self, p: Assertion) -> Option<Assertion> {
        Some(self.step(p)?.sides().ok()?.1)
    }

    pub fn measure(&self, p: Assertion) -> Measure {
        self.measures.get(p, || {
            if let Some(next) = self.stepped(p) {
                return self.measure(next);
            }
            let parts = p.split().map(|(_, parts)| parts).unwrap_or_default();
            let parts: Vec<Measure> = parts.into_iter().map(|part| self.measure(part)).collect();
            let sizes = parts.iter().map(|part| part.size);
            let (most, plain) =
                (sizes.clone().max().unwrap_or(0), parts.iter().all(|part| part.plain));
            let (size, plain) = match p.form() {
                Form::Emp | Form::PointsTo(..) => (1, true),
                Form::Star(_) => (sizes.fold(0, usize::saturating_add), plain),
                Form::Wand(..) => (parts.last().map_or(0, |q| q.size), plain),
                Form::Call(..) | Form::At(..) => (1, false),
                Form::Forall(..) | Form::Exists(..) => (most.saturating_add(1), false),
                Form::Modal(program, _) => (most, plain && !program.has_loop()),
                _ => (most, plain),
            };
            Measure { size, plain }
        })
    }

    pub fn names(&self, whole: Assertion) -> Rc<Names> {
        self.names.get(whole, || {
            let (mut names, mut seen, mut bound) =
                (Names::default(), FxHashSet::default(), Vec::new());
            let mut pending = vec![whole];
            while let Some(p) = pending.pop() {
                if p.is_pure() || !seen.insert(p) {
                    continue;
                }
                if let Some((a, v)) = cell_of(p) {
                    names.addresses.insert(a);
                    names.cells.extend(v.map(|v| (a, v)));
                }
                if let Some(next) = self.stepped(p) {
                    pending.push(next);
                } else if let Some((connective, parts)) = p.split() {
                    bound.extend(connective.bound().filter(|x| !whole.mentions(*x)));
                    pending.extend(parts.into_iter().rev());
                }
            }
            let outer = |t: &Term| !bound.iter().any(|x| t.mentions(*x));
            names.addresses.retain(outer);
            names.cells.retain(|(a, v)| outer(a) && outer(v));
            Rc::new(names)
        })
    }

    /// The cells of every heap that satisfies `p`, if its syntax fixes their addresses.
    pub fn footprint(&self, p: Assertion) -> Option<Rc<[Cell]>> {
        self.footprints.get(p, || match p.form() {
            Form::Emp => Some(Rc::default()),
            Form::PointsTo(a, v) => Some([(*a, *v)].into()),
            Form::And(parts) => parts.iter().find_map(|part| self.footprint(*part)),
            Form::Star(parts) => {
                let parts: Vec<_> =
                    parts.iter().map(|part| self.footprint(*part)).collect::<Option<_>>()?;
                // Shared parts can double the list at every level.
                let cells: Set<Cell> =
                    parts.iter().flat_map(|cells| cells.iter().copied()).collect();
                Some(cells.into_iter().collect())
            }
            Form::Call(..) => self.footprint(self.stepped(p)?),
            _ => None,
        })
    }

    /// The part of a `*` whose heap is easiest to find, and the rest.
    pub fn halves(&self, star: Assertion) -> (Assertion, Assertion) {
        self.halves.get(star, || {
            let Form::Star(parts) = star.form() else { return (star, Assertion::emp()) };
            let difficulty = |p: Assertion| match p.form() {
                Form::PointsTo(..) => 0,
                _ if self.footprint(p).is_some() => 1,
                _ if p.is_pure() => 5,
                Form::Not(_)
                | Form::Wand(..)
                | Form::Implies(..)
                | Form::Forall(..)
                | Form::Has(..) => 4,
                Form::Call(..) => 2,
                _ => 3,
            };
            let first = (0..parts.len()).min_by_key(|index| difficulty(parts[*index])).unwrap_or(0);
            let mut rest = parts.to_vec();
            (rest.remove(first), Assertion::star(rest))
        })
    }
}

/// The cell that an atom or a pseudo-instruction is about.
pub fn cell_of(p: Assertion) -> Option<Cell> {
    match *p.form() {
        Form::Has(a, v) | Form::PointsTo(a, v) => Some((a, v)),
        Form::Modal(program, _) => match *program.command() {
            Command::Update(a, v) => Some((a, Some(v))),
            Command::Clear(a) => Some((a, None)),
            _ => None,
        },
        _ => None,
    }
}

/// Whether `p` starts with simple assignments and one more program, of which one assigns `x`.
fn reassigns(p: Assertion, x: Var) -> bool {
    let Form::Modal(program, post) = *p.form() else { return false };
    program.assigns().contains(x)
        || matches!(program.command(), Command::Assign(..)) && reassigns(post, x)
}

/// A quantifier that only takes data apart, as in `exists a, s. subject = a :: s && p`:
/// its variable is the field with this index, if the subject applies this constructor.
pub struct Selection {
    pub subject: Term,
    pub constructor: Constructor,
    pub index: usize,
}

impl Selection {
    pub fn of(quantified: Assertion) -> Option<Self> {
        let universal = matches!(quantified.form(), Form::Forall(..));
        let (mut vars, mut body) = (Vec::new(), quantified);
        while let (&Form::Forall(x, inner), true) | (&Form::Exists(x, inner), false) =
            (body.form(), universal)
        {
            vars.push(x);
            body = inner;
        }
        let guard = match *body.form() {
            Form::Implies(guard, _) | Form::Not(guard) if universal => guard,
            _ if universal => return None,
            _ => body,
        };
        let (x, inner) = vars.split_first().filter(|(x, inner)| !inner.contains(x))?;
        let select = |subject: Term, pattern: Term| {
            let (constructor, fields) = pattern.as_constructor()?;
            let index = fields.iter().position(|field| *field == x.term())?;
            let is_closed = !subject.mentions(*x) && !inner.iter().any(|y| subject.mentions(*y));
            (is_closed
                && subject.sort() == pattern.sort()
                && constructor.fields()[index] == x.sort())
            .then_some(Self { subject, constructor, index })
        };
        let parts =
            if let Form::And(parts) = guard.form() { parts } else { std::slice::from_ref(&guard) };
        parts.iter().find_map(|part| match *part.form() {
            Form::Compare(Rel::Eq, a, b) => select(a, b).or_else(|| select(b, a)),
            _ => None,
        })
    }
}
