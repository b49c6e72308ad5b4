//! Why an assertion is false in a state: its smallest part that is, with expected and actual values.
//!
//! The judge is asked about more and more of the assertion, the heap first. The witnesses for what
//! holds are then the ones with which the next part fails.

use std::collections::BTreeMap;

use super::parts::{Parts, part_at, path_to_heap};
use super::{Voice, by_name, listed};
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Int, Lambda, Predicate, Rel, Sort, Subst, Term, Var};
use crate::rules::{disjuncts, exists_all};
use crate::semantics::{Candidate, Extent, Match, Value};

/// What one question to the judge may cost.
const QUESTION_STEPS: u64 = 40_000;
/// How far definitions and quantifiers are followed.
const MOST_NESTED: usize = 48;
/// Nobody reads more values than this.
const MOST_VALUES: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Blame {
    /// The way to the part at fault.
    pub path: Vec<usize>,
    /// The cells that nothing describes, if that is what is wrong.
    pub leaked: Vec<Int>,
    /// The values of the existential variables, in the order of their quantifiers.
    pub witnesses: Vec<(Var, Value)>,
    pub reason: Reason,
}

#[derive(Clone, Debug, Default)]
pub struct Reason {
    /// It may be empty.
    pub text: String,
    /// The cell that is missing, or holds the wrong value.
    pub cell: Option<Int>,
}

impl From<String> for Reason {
    fn from(text: String) -> Self {
        Self { text, cell: None }
    }
}

#[derive(Clone)]
pub struct Inquiry<'a> {
    candidate: Candidate,
    voice: &'a Voice,
    budget: &'a Budget,
    /// The cells that other factors have, and that are left out of the candidate.
    claimed: Vec<Int>,
    depth: usize,
}

impl<'a> Inquiry<'a> {
    pub fn new(candidate: Candidate, voice: &'a Voice, budget: &'a Budget) -> Self {
        Self { candidate, voice, budget, claimed: Vec::new(), depth: 0 }
    }

    fn ask(&self, vars: &[Var], p: Assertion, extent: Extent) -> Option<Option<Match>> {
        let vars: Vec<Var> = vars.iter().copied().filter(|x| p.mentions(*x)).collect();
        self.budget.share(QUESTION_STEPS, |it| self.candidate.matching(&vars, p, extent, it))
    }

    fn find(&self, vars: &[Var], p: Assertion, extent: Extent) -> Option<Match> {
        self.ask(vars, p, extent)?
    }

    fn is_false(&self, vars: &[Var], p: Assertion, extent: Extent) -> bool {
        matches!(self.ask(vars, p, extent), Some(None))
    }

    pub fn truth(&self, p: Assertion, extent: Extent) -> Option<bool> {
        self.ask(&[], p, extent).map(|found| found.is_some())
    }

    pub fn value(&self, term: Term) -> Option<Value> {
        self.budget.share(QUESTION_STEPS, |it| self.candidate.value(term, it))
    }

    /// One level down, where the match has given its witnesses and taken its cells.
    fn after(&self, found: &Match) -> Self {
        let mut inner = Self { depth: self.depth + 1, ..self.clone() };
        inner.candidate.state.store.extend(found.witnesses.clone());
        found.cells.iter().for_each(|address| drop(inner.candidate.state.heap.remove(address)));
        inner.claimed.extend(found.cells.iter().cloned());
        inner
    }

    /// For a `p` that is false of that much of the heap.
    pub fn blame(&self, p: Assertion, mut extent: Extent) -> Blame {
        let parts = Parts::of(p);
        let (vars, all) = (&parts.vars, parts.leaves.len());
        let shape = parts.first(parts.spatial);
        let is_misshapen = parts.spatial > 0 && self.is_false(vars, shape, Extent::Part);
        if extent == Extent::Whole && parts.spatial > 0 && !is_misshapen {
            if let Some(found) = self.find(vars, parts.first(all), Extent::Part) {
                let heap = self.candidate.state.heap.keys();
                let leaked =
                    heap.filter(|address| !found.cells.contains(address)).cloned().collect();
                let witnesses = in_order(vars, &found.witnesses);
                return Blame { path: path_to_heap(p), leaked, witnesses, ..Blame::default() };
            }
            if self.is_false(vars, shape, Extent::Whole) {
                extent = Extent::Part;
            }
        }
        let (range, extent) = match is_misshapen || parts.spatial == all {
            true => (0..parts.spatial, Extent::Part),
            false => (parts.spatial..all, extent),
        };
        let index = parts.first_to_fail(range, |some| self.is_false(vars, some, extent));
        if all > 1 && !self.is_false(vars, parts.first(index + 1), extent) {
            return Blame::default();
        }
        let mut found = self.find(vars, parts.first(index), extent).unwrap_or_default();
        let leaf = &parts.leaves[index];
        if !self.is_beside_the_rest(p, &leaf.path) {
            found.cells.clear();
        }
        let inner = self.after(&found);
        let open = parts.vars_of(leaf.assertion).into_iter();
        let open: Vec<Var> = open.filter(|x| !found.witnesses.contains_key(x)).collect();
        let reason = (self.with_other_argument(&parts, index, &inner, &open))
            .unwrap_or_else(|| inner.why(leaf.assertion, &open));
        let witnesses = in_order(vars, &found.witnesses);
        Blame { path: leaf.path.clone(), leaked: Vec::new(), witnesses, reason }
    }

    /// Whether the part at `path` must have cells of its own, and shares none with a conjunct.
    fn is_beside_the_rest(&self, mut p: Assertion, path: &[usize]) -> bool {
        for index in path {
            let Some((_, parts)) = p.split() else { break };
            let spatial = parts.iter().filter(|part| !part.is_pure()).count();
            if matches!(p.form(), Form::And(_)) && spatial > 1 {
                return false;
            }
            p = parts[*index];
        }
        true
    }

    /// Expected and actual, for a predicate that would hold if one argument were different.
    fn with_other_argument(
        &self,
        parts: &Parts,
        index: usize,
        inner: &Self,
        open: &[Var],
    ) -> Option<Reason> {
        let leaf = parts.leaves[index].assertion;
        let Form::Call(r, args) = leaf.form() else { return None };
        let given = args.len() - r.globals().len();
        let mut places: Vec<usize> = (1..given).rev().collect();
        let is_open = |at: usize| open.iter().any(|x| args[at].mentions(*x));
        places.retain(|at| {
            !leaf.is_pure() && self.depth == 0 && !(is_open(*at) && args[*at].as_var().is_some())
        });
        places.sort_by_key(|at| r.sorts()[*at] == Sort::Int);
        let (at, actual) = places.into_iter().find_map(|at| {
            let v = Var::new("#actual", r.sorts()[at]);
            let other =
                args.iter().enumerate().map(|(i, arg)| if i == at { v.term() } else { *arg });
            let other = Assertion::call(*r, other);
            let upto =
                |end| parts.with(&|i, it| (i < end).then_some(if i == index { other } else { it }));
            let vars = [&parts.vars[..], &[v]].concat();
            let value = |found: Match| found.witnesses.get(&v).cloned();
            let exact = self.find(&vars, upto(parts.spatial), Extent::Whole).and_then(value);
            let actual = exact.or_else(|| {
                // Of a part of the heap it may hold in several ways, as of each start of an array.
                let actual = value(self.find(&vars, upto(index + 1), Extent::Part)?)?;
                let another =
                    Assertion::and([upto(index + 1), !Assertion::equal(v.term(), actual.term())]);
                self.is_false(&vars, another, Extent::Part).then_some(actual)
            })?;
            Some((at, actual))
        })?;
        let (voice, p, given) = (self.voice, self.voice.formula(leaf), self.voice.term(args[at]));
        let what = r.name().strip_suffix("_of").unwrap_or("heap");
        let holds =
            format!("the {what} at {} holds {}", voice.plain(args[0]), voice.value(&actual));
        if is_open(at) {
            return (r.sorts()[at] != Sort::Int)
                .then(|| format!("{holds}, which is never {given}").into());
        }
        let expected = voice.value(&inner.value(args[at]).filter(|expected| *expected != actual)?);
        Some(Reason::from(match r.sorts()[at] {
            Sort::Int => {
                let (name, actual) = (r.params()[at].name(), voice.value(&actual));
                format!("{p} wants {expected} for its parameter `{name}`; the heap has {actual}")
            }
            _ => format!("{p} wants {expected}; {holds}"),
        }))
    }

    /// Why a leaf is false, whatever values the `open` variables have.
    fn why(&self, p: Assertion, open: &[Var]) -> Reason {
        let is_known = |term: &Term| !open.iter().any(|x| term.mentions(*x));
        let found = match *p.form() {
            _ if self.depth > MOST_NESTED => None,
            Form::PointsTo(address, value) | Form::Has(address, value) if is_known(&address) => {
                self.about_cell(address, value.filter(is_known))
            }
            Form::Call(r, ref args) if !p.is_pure() => self.by_definition(r, args, open),
            _ if !open.is_empty() => {
                let names = listed(open.iter().map(|x| self.voice.term(x.term())));
                let values = self.values(
                    by_name(p.free()).into_iter().filter(|x| !open.contains(x)).map(Var::term),
                );
                let given =
                    if values.is_empty() { values } else { format!(", given that {values}") };
                Some(format!("no choice of {names} makes it true{given}").into())
            }
            Form::Forall(..) => self.at_an_instance(p),
            Form::Implies(_, q) => Some(self.within(q)),
            Form::Iff(left, right) => self.truth(left, Extent::Whole).map(|holds| {
                let (yes, no) = if holds { (left, right) } else { (right, left) };
                let (yes, said) = (self.voice.formula(yes), self.within(no).text);
                format!("{yes} holds, but {said}").into()
            }),
            _ => None,
        };
        found.unwrap_or_else(|| {
            let atom = if let Form::Not(atom) = p.form() { *atom } else { p };
            let terms = match atom.form() {
                Form::Compare(..) | Form::Call(..) | Form::Has(..) => atom.terms(),
                _ => by_name(p.free()).into_iter().map(Var::term).collect(),
            };
            self.values(terms.into_iter().filter(is_known)).into()
        })
    }

    /// Names the smallest false part of `p`, and says why it is.
    fn within(&self, p: Assertion) -> Reason {
        let inner = Self { depth: self.depth + 1, ..self.clone() };
        let Blame { path, leaked, reason, .. } = inner.blame(p, Extent::Whole);
        let part = self.voice.formula(part_at(p, &path));
        let text = match (&leaked[..], reason.text.as_str()) {
            ([], "") => format!("{part} is false"),
            ([], why) => format!("{part} is false: {why}"),
            (cells, _) => format!("{part} does not describe {}", self.voice.cells(cells)),
        };
        Reason { text, ..reason }
    }

    fn at_an_instance(&self, mut p: Assertion) -> Option<Reason> {
        let mut vars = Vec::new();
        let is_taken =
            |x, vars: &[Var]| self.candidate.state.store.contains_key(&x) || vars.contains(&x);
        while let Form::Forall(x, body) = *p.rename_bound(|x| is_taken(x, &vars)).form() {
            vars.push(x);
            p = body;
        }
        let found = self.find(&vars, !p, Extent::Whole)?;
        (found.witnesses.len() == vars.len()).then_some(())?;
        let inner = self.after(&Match { cells: Vec::new(), ..found.clone() });
        let conclusion = if let Form::Implies(_, q) = p.form() { *q } else { p };
        let (instance, reason) = (in_order(&vars, &found.witnesses), inner.within(conclusion));
        Some(Reason {
            text: format!("for {}, {}", self.voice.bindings(&instance), reason.text),
            ..reason
        })
    }

    fn about_cell(&self, address: Term, value: Option<Term>) -> Option<Reason> {
        let (at, voice) = (self.value(address)?.as_int()?.clone(), self.voice);
        let place = match address.free().is_empty() {
            true => at.to_string(),
            false => format!("{} (address {at})", voice.term(address)),
        };
        let text = match self.candidate.state.heap.get(&at) {
            None if self.claimed.contains(&at) => format!("the cell at {place} is needed twice"),
            None => format!("there is no cell at {place}"),
            Some(held) => {
                let wanted = self.value(value?).filter(|wanted| wanted != held)?;
                format!(
                    "the cell at {place} should hold {}, and holds {}",
                    voice.value(&wanted),
                    voice.value(held)
                )
            }
        };
        Some(Reason { text, cell: Some(at) })
    }

    /// Follows the one case of the definition that the arguments leave, down to a cell if it can.
    fn by_definition(&self, r: Predicate, args: &[Term], open: &[Var]) -> Option<Reason> {
        let known = args.iter().flat_map(|arg| arg.free().iter()).filter(|x| !open.contains(x));
        let mut values = Subst::new(known.map(|x| (x, self.candidate.state.get(x).term())));
        let mut close = |arg: &Term| {
            let arg = values.term(*arg);
            arg.free().is_empty().then(|| self.value(arg)).flatten().map_or(arg, |it| it.term())
        };
        let args: Vec<Term> = args.iter().map(&mut close).collect();
        let body = Lambda { params: r.params().to_vec(), body: r.body()? }.apply(&args);
        let is_possible = |case: &Assertion| {
            let parts = Parts::of(*case);
            let guards = parts.with(&|_, leaf| leaf.is_pure().then_some(leaf));
            !self.is_false(&[open, &parts.vars].concat(), guards, Extent::Part)
        };
        let mut cases = disjuncts(body);
        if cases.len() > 1 {
            cases.retain(is_possible);
        }
        let call = self.voice.formula(Assertion::call(r, args));
        let stuck = || Reason::from(format!("it comes down to {call}, which is false here"));
        let &[case] = &cases[..] else {
            let never = format!("it comes down to {call}, which no heap satisfies");
            return Some(if cases.is_empty() { never.into() } else { stuck() });
        };
        let inner = Self { depth: self.depth + 1, ..self.clone() };
        // A `match` gives its variables their values before any cell does.
        let parts = Parts::of(exists_all(open, case));
        let is_equation = |p: Assertion| matches!(p.form(), Form::Compare(Rel::Eq, ..));
        let equations = parts.with(&|_, leaf| is_equation(leaf).then_some(leaf));
        let known = self.find(&parts.vars, equations, Extent::Part).unwrap_or_default().witnesses;
        let mut known = Subst::new(known.iter().map(|(x, value)| (*x, value.term())));
        let case = parts.closed(known.assertion(parts.first(parts.leaves.len())));
        let Blame { path, reason, .. } = inner.blame(case, Extent::Part);
        let is_spatial = !part_at(case, &path).is_pure();
        Some(if is_spatial && !reason.text.is_empty() { reason } else { stuck() })
    }

    /// "`s` is 0 and `sum(xs)` is 1", for the terms that do not say so themselves.
    pub fn values(&self, terms: impl IntoIterator<Item = Term>) -> String {
        let terms: indexmap::IndexSet<Term> = terms.into_iter().collect();
        let said = terms.into_iter().filter_map(|term| {
            let (name, value) = (self.voice.plain(term), self.voice.value(&self.value(term)?));
            (name != value && term.as_num().is_none()).then(|| format!("`{name}` is {value}"))
        });
        listed(said.take(MOST_VALUES))
    }
}

fn in_order(vars: &[Var], values: &BTreeMap<Var, Value>) -> Vec<(Var, Value)> {
    vars.iter().filter_map(|x| Some((*x, values.get(x)?.clone()))).take(MOST_VALUES).collect()
}
