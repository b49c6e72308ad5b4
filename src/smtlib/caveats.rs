//! Where a script may have a model by the standard although it has none here.
//!
//! Our sorts are infinite, and our recursive definitions are least fixed points. Each model here is
//! one by the standard, so only `unsat` is in doubt.

use indexmap::IndexMap;
use rpds::HashTrieMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{
    Assertion, Form, Function, Lambda, Polarity, Predicate, Rel, Sort, Term, Var, VarSet,
};
use crate::syntax::{Diagnostic, Span};

/// How many formulas [`Anchors`] may visit. Beyond that it finds none, which costs a warning.
const MOST_VISITS: usize = 200_000;

/// What an `unsat` may rest on, the least grave first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assumption {
    /// A predicate that is not spatial is a least fixed point, in a script with a heap.
    LeastBesideHeap,
    InfiniteLocations,
    /// A predicate is a least fixed point, in a script with no heap.
    LeastWithoutHeap,
    InfiniteSort,
}

#[derive(Clone, Debug)]
pub struct Caveat {
    pub assumption: Assumption,
    /// The binder or the definition that needs it.
    pub span: Span,
}

impl Caveat {
    /// Whether separation logic usually assumes this, so that `unsat` stands, with a warning.
    pub fn is_customary(&self) -> bool {
        self.assumption <= Assumption::InfiniteLocations
    }

    pub fn warning(&self) -> Diagnostic {
        match self.assumption {
            Assumption::InfiniteLocations => {
                Diagnostic::new("the answer assumes that there are infinitely many locations")
                    .at(&self.span, "this may tell how many there are")
                    .note("there may be a model in which their sort is finite")
            }
            Assumption::InfiniteSort => {
                Diagnostic::new("the answer may depend on the size of a declared sort")
                    .at(&self.span, "this speaks of all its elements")
                    .note("there is no model in which the declared sorts are infinite")
            }
            Assumption::LeastBesideHeap | Assumption::LeastWithoutHeap => {
                Diagnostic::new("the answer may depend on how a recursive definition is read")
                    .at(&self.span, "SMT-LIB allows any predicate that meets this equation")
                    .note("there is no model in which it is the least one")
            }
        }
    }
}

/// The parts of a script that may need an assumption. A copy is cheap.
#[derive(Clone, Default)]
pub struct Suspects {
    /// The quantifiers and wands that range over a declared sort.
    binders: HashTrieMap<Assertion, Caveat>,
    /// The recursive predicates, and where they are defined.
    predicates: HashTrieMap<Predicate, Span>,
}

impl Suspects {
    pub fn binder(&mut self, binder: Assertion, assumption: Assumption, span: Span) {
        self.binders.insert_mut(binder, Caveat { assumption, span });
    }

    /// Notes a new predicate, whose body is `written` with its recursive calls tied.
    pub fn predicate(&mut self, r: Predicate, written: Assertion, span: Span) {
        let Some(body) = r.body() else { return };
        if body.calls().iter().any(|(called, _)| r.group().contains(called)) {
            self.predicates.insert_mut(r, span);
        }
        let (mut pending, mut seen) = (vec![(written, body)], FxHashSet::default());
        while let Some((written, defined)) = pending.pop() {
            if written == defined || !seen.insert(written) {
                continue;
            }
            if let Some(caveat) = self.binders.get(&written).cloned() {
                self.binders.insert_mut(defined, caveat);
            }
            if let (Some((_, written)), Some((_, defined))) = (written.split(), defined.split()) {
                pending.extend(written.into_iter().zip(defined));
            }
        }
    }

    /// The gravest assumption under which "`p` has no model here" says that it has none at all.
    pub fn caveat(&self, p: Assertion, has_heap: bool) -> Option<Caveat> {
        self.of_size(p, Polarity::Positive)
            .into_iter()
            .chain(self.of_recursion(p, has_heap))
            .max_by_key(|caveat| caveat.assumption)
    }

    /// A binder that may turn false when a sort gains elements. An existential that is true cannot.
    fn of_size(&self, p: Assertion, polarity: Polarity) -> Option<Caveat> {
        let mut anchors = Anchors::default();
        let mut found: Option<&Caveat> = None;
        for (p, polarity) in places(p, polarity) {
            let is_existential = matches!(p.form(), Form::Exists(..));
            let harmless = if is_existential { Polarity::Positive } else { Polarity::Negative };
            let Some(caveat) = self.binders.get(&p).filter(|_| polarity != harmless) else {
                continue;
            };
            if !caveat.is_customary() {
                return Some(caveat.clone());
            }
            if found.is_none() && !anchors.is_anchored(p) {
                found = Some(caveat);
            }
        }
        found.cloned()
    }

    /// A call that a larger fixed point could make true. Spatial predicates are no part of the
    /// standard, and are least fixed points wherever they are written.
    fn of_recursion(&self, p: Assertion, has_heap: bool) -> Option<Caveat> {
        let assumption =
            if has_heap { Assumption::LeastBesideHeap } else { Assumption::LeastWithoutHeap };
        places(p, Polarity::Positive).find_map(|(p, polarity)| match p.form() {
            Form::Call(r, _) if polarity != Polarity::Negative && (r.is_pure() || !has_heap) => {
                Some(Caveat { assumption, span: self.predicates.get(r)?.clone() })
            }
            _ => None,
        })
    }

    /// Consequences of these assertions that need no assumption. A binder that needs one goes with
    /// its assertion, and a predicate that is not spatial becomes a function with its equation.
    pub fn by_the_standard(&self, assertions: &[Assertion], has_heap: bool) -> Vec<Assertion> {
        let is_safe = |p, polarity| self.of_size(p, polarity).is_none();
        let kept = assertions.iter().copied().filter(|p| is_safe(*p, Polarity::Positive));
        let mut kept: Vec<Assertion> = kept.collect();
        let mut readings: Vec<(Predicate, Lambda)> = Vec::new();
        for (p, _) in places(Assertion::and(kept.clone()), Polarity::Both) {
            let Form::Call(r, _) = *p.form() else { continue };
            if r.is_pure() && readings.iter().all(|(known, _)| *known != r) {
                let function = Function::uninterpreted(r.name(), r.sorts(), Sort::Int);
                let value = function.apply(r.params().iter().map(|x| x.term()));
                let body = Assertion::equal(value, Term::num(1));
                readings.push((r, Lambda { params: r.params().to_vec(), body }));
            }
        }
        for (r, reading) in &readings {
            let body = r.body().filter(|body| is_safe(*body, Polarity::Both));
            let close = |p| r.params().iter().rfold(p, |p, x| Assertion::forall(*x, p));
            kept.extend(body.map(|body| close(reading.body.iff(body))));
        }
        let read = kept.into_iter().filter_map(|p| p.replace_calls(&readings).ok());
        read.filter(|p| self.of_recursion(*p, has_heap).is_none()).collect()
    }
}

/// The parts of `p` and of the bodies that it calls, once for each polarity.
fn places(p: Assertion, polarity: Polarity) -> impl Iterator<Item = (Assertion, Polarity)> {
    let (mut pending, mut seen) = (vec![(p, polarity)], FxHashSet::default());
    std::iter::from_fn(move || {
        let (p, polarity) = std::iter::from_fn(|| pending.pop()).find(|it| seen.insert(*it))?;
        if let Form::Call(r, _) = p.form() {
            pending.extend(r.body().map(|body| (body, polarity)));
        } else if let Some((connective, parts)) = p.split() {
            let place = |(i, part)| (part, polarity.then(connective.polarity(i)));
            pending.extend(parts.into_iter().enumerate().rev().map(place));
        }
        Some((p, polarity))
    })
}

/// Finds the variables that a formula *anchors*: it ties them to a cell, or to a variable that is
/// anchored already. New locations in a model are no new values for these, so they change nothing.
#[derive(Default)]
struct Anchors {
    /// For a predicate and its anchored parameters, those that its truth anchors. These start as
    /// all, and shrink until each body bears them out, which is an induction on the definition.
    calls: IndexMap<(Predicate, Vec<Var>), VarSet>,
    /// How many of the calls have been borne out.
    settled: usize,
    done: FxHashMap<(Assertion, bool, Vec<Var>), VarSet>,
    visits: usize,
}

impl Anchors {
    /// Whether `p` is a quantifier that anchors its witness, or its counterexample.
    fn is_anchored(&mut self, p: Assertion) -> bool {
        let (x, body, truth) = match *p.form() {
            Form::Exists(x, body) => (x, body, true),
            Form::Forall(x, body) => (x, body, false),
            _ => return false,
        };
        while self.visits < MOST_VISITS {
            let anchored = self.anchored(body, truth, p.free());
            if self.settled == self.calls.len() {
                return anchored.contains(x);
            }
            while self.shrink() {}
            self.settled = self.calls.len();
        }
        false
    }

    /// One pass over the calls that are not settled. The result is whether any changed.
    fn shrink(&mut self) -> bool {
        let (mut at, mut has_changed) = (self.settled, false);
        while let Some(((r, known), &assumed)) = self.calls.get_index(at) {
            let known = known.iter().copied().collect();
            let found = r.body().map_or(known, |body| self.anchored(body, true, known));
            let found = both(found, assumed);
            if found != assumed {
                (self.calls[at], has_changed) = (found, true);
                self.done.clear();
            }
            at += 1;
        }
        has_changed
    }

    /// `known`, and the variables that are anchored as well if `p` has this truth value.
    fn anchored(&mut self, p: Assertion, truth: bool, known: VarSet) -> VarSet {
        self.visits += 1;
        let key = (p, truth, Vec::from_iter(p.free().iter().filter(|x| known.contains(*x))));
        if key.2.len() == p.free().len() || self.visits > MOST_VISITS {
            return known;
        }
        let found = self.done.get(&key).copied();
        let found = found.unwrap_or_else(|| self.by_form(p, truth, both(p.free(), known)));
        self.done.insert(key, found);
        known.union(found)
    }

    fn by_form(&mut self, p: Assertion, truth: bool, known: VarSet) -> VarSet {
        let is_known = |term: &Term| term.free().iter().all(|x| known.contains(x));
        let signed = |parts: &[Assertion]| parts.iter().map(|p| (*p, truth)).collect::<Vec<_>>();
        match (p.form(), truth) {
            (Form::PointsTo(address, value), true) => exposed([*address].into_iter().chain(*value)),
            (Form::Compare(Rel::Eq, a, b), true) if is_known(a) || is_known(b) => exposed([*a, *b]),
            (Form::Call(r, args), true) => {
                let passed = || r.params().iter().copied().zip(args.iter().copied());
                let given = passed().filter(|(_, arg)| is_known(arg)).map(|(x, _)| x).collect();
                let all = || r.params().iter().copied().collect();
                let anchored = *self.calls.entry((*r, given)).or_insert_with(all);
                exposed(passed().filter(|(x, _)| anchored.contains(*x)).map(|(_, arg)| arg))
            }
            (Form::Not(p), _) => self.anchored(*p, !truth, known),
            (Form::And(parts) | Form::Star(parts), true) | (Form::Or(parts), false) => {
                self.by_all(&signed(parts), known)
            }
            (Form::Or(parts), true) | (Form::And(parts), false) => {
                self.by_any(&signed(parts), known)
            }
            (Form::Implies(p, q), false) => self.by_all(&[(*p, true), (*q, false)], known),
            (Form::Implies(p, q), true) => self.by_any(&[(*p, false), (*q, true)], known),
            (Form::Exists(_, body), true) | (Form::Forall(_, body), false) => {
                both(self.anchored(*body, truth, known), p.free())
            }
            _ => known,
        }
    }

    /// When each of the parts has its truth value.
    fn by_all(&mut self, parts: &[(Assertion, bool)], mut known: VarSet) -> VarSet {
        loop {
            let more = parts.iter().fold(known, |known, (p, is)| self.anchored(*p, *is, known));
            if more == known {
                return known;
            }
            known = more;
        }
    }

    /// When one of the parts has its truth value.
    fn by_any(&mut self, parts: &[(Assertion, bool)], known: VarSet) -> VarSet {
        parts.iter().map(|(p, is)| self.anchored(*p, *is, known)).reduce(both).unwrap_or(known)
    }
}

fn both(some: VarSet, others: VarSet) -> VarSet {
    some.iter().filter(|x| others.contains(*x)).collect()
}

/// The variables whose values can be read off those of the terms.
fn exposed(terms: impl IntoIterator<Item = Term>) -> VarSet {
    let (mut pending, mut seen) = (Vec::from_iter(terms), FxHashSet::default());
    let mut found: Vec<Var> = Vec::new();
    while let Some(term) = pending.pop() {
        found.extend(term.as_var());
        if let Some((_, fields)) = term.as_constructor().filter(|_| seen.insert(term)) {
            pending.extend(fields);
        }
    }
    found.into_iter().collect()
}
