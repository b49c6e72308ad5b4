//! Proposed counterexamples, and confirmed ones.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::judge::Judge;
use super::{Run, State, Value, run};
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Function, Instr, Lambda, Op, Predicate, Program, Sort, Term};

/// A reading of an uninterpreted function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub rows: BTreeMap<Vec<Value>, Value>,
    pub otherwise: Value,
}

/// A state, with readings of the symbols that have no definition. Nothing about it is checked.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Candidate {
    pub state: State,
    /// Each body mentions only its parameters, and no abstract predicate; [`State::assertion`]
    /// describes one row of a table. An abstract predicate that is left out is `false`.
    pub predicates: BTreeMap<Predicate, Lambda>,
    /// An uninterpreted function that is left out gives the least value of its sort.
    pub functions: BTreeMap<Function, Table>,
}

impl From<State> for Candidate {
    fn from(state: State) -> Self {
        Self { state, ..Self::default() }
    }
}

impl Table {
    fn suits(&self, f: Function) -> bool {
        let are_arguments = |row: &Vec<Value>| {
            row.len() == f.params().len() && row.iter().zip(f.params()).all(|(v, s)| v.has_sort(*s))
        };
        self.rows.keys().all(are_arguments)
            && self.rows.values().chain([&self.otherwise]).all(|value| value.has_sort(f.result()))
    }
}

impl Candidate {
    /// Whether `p` holds here, if that can be told within the budget.
    pub fn satisfies(&self, p: Assertion, budget: &Budget) -> Option<bool> {
        (p.is_well_formed() && self.is_well_formed()).then_some(())?;
        Judge::new(self, budget).decide(p).ok()?
    }

    /// The value of `term` here, unless it uses a data value as a number.
    pub fn value(&self, term: Term, budget: &Budget) -> Option<Value> {
        (term.is_well_formed() && self.is_well_formed()).then_some(())?;
        Judge::new(self, budget).term(term).ok()??.concrete()
    }

    fn is_well_formed(&self) -> bool {
        let is_defined = |(r, _): &(Predicate, _)| !r.is_abstract() && r.rests_on().is_empty();
        let is_reading = |(r, reading): (&Predicate, &Lambda)| {
            reading.suits(*r)
                && reading.others().is_empty()
                && reading.body.calls().iter().all(is_defined)
        };
        self.state.store.iter().all(|(x, value)| value.has_sort(x.sort()))
            && self.state.heap.values().all(|value| value.has_sort(Sort::Int))
            && self.predicates.iter().all(is_reading)
            && self.functions.iter().all(|(f, table)| table.suits(*f))
    }
}

/// A candidate in which a goal is false. Only `confirm` makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    candidate: Box<Candidate>,
    run: Option<Box<Run>>,
}

impl Counterexample {
    /// Evaluates `goal` in `candidate`, and succeeds only if it is certainly false there.
    pub fn confirm(goal: Assertion, candidate: Candidate, budget: &Budget) -> Option<Self> {
        let Candidate { state, mut predicates, mut functions } = candidate;
        let readings = predicates.values().map(|reading| reading.body);
        let (abstracts, uninterpreted) = undefined_symbols(readings.chain([goal]));
        let never =
            |r: Predicate| Lambda { params: r.params().into(), body: Assertion::truth(false) };
        let constant =
            |f: Function| Table { rows: BTreeMap::new(), otherwise: Value::least(f.result()) };
        let predicate = |r| (r, predicates.remove(&r).unwrap_or_else(|| never(r)));
        let function = |f| (f, functions.remove(&f).unwrap_or_else(|| constant(f)));
        let store = goal.free().iter().map(|x| (x, state.get(x))).collect();
        let candidate = Candidate {
            state: State { store, heap: state.heap },
            predicates: abstracts.into_iter().map(predicate).collect(),
            functions: uninterpreted.into_iter().map(function).collect(),
        };
        if candidate.satisfies(goal, budget)? {
            return None;
        }
        let mut conclusion = goal;
        while let Form::Implies(_, rest) = conclusion.form() {
            conclusion = *rest;
        }
        let run = match *conclusion.form() {
            Form::Modal(program, post) => run::failing(program, post, &candidate, budget),
            _ => None,
        };
        Some(Self { candidate: Box::new(candidate), run: run.map(Box::new) })
    }

    /// The store has exactly the goal's free variables.
    pub fn state(&self) -> &State {
        &self.candidate.state
    }

    /// A reading for each abstract predicate that the goal depends on.
    pub fn predicates(&self) -> &BTreeMap<Predicate, Lambda> {
        &self.candidate.predicates
    }

    /// A reading for each uninterpreted function that the goal depends on.
    pub fn functions(&self) -> &BTreeMap<Function, Table> {
        &self.candidate.functions
    }

    /// The state and the readings, to try on another goal.
    pub fn candidate(&self) -> &Candidate {
        &self.candidate
    }

    /// For a goal that ends in `[S]q`, the run of `S` that faults or ends where `q` is false.
    pub fn run(&self) -> Option<&Run> {
        self.run.as_deref()
    }
}

/// The abstract predicates and uninterpreted functions that assertions depend on.
pub fn undefined_symbols(
    assertions: impl IntoIterator<Item = Assertion>,
) -> (Vec<Predicate>, Vec<Function>) {
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    enum Node {
        Assertion(Assertion),
        Program(Program),
        Term(Term),
        Predicate(Predicate),
        Function(Function),
    }
    let (mut predicates, mut functions, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
    let mut pending: Vec<Node> = assertions.into_iter().map(Node::Assertion).collect();
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        match node {
            Node::Assertion(p) => {
                pending.extend(p.terms().into_iter().map(Node::Term));
                pending.extend(p.split().into_iter().flat_map(|(_, ps)| ps).map(Node::Assertion));
                pending.extend(match *p.form() {
                    Form::Call(r, _) => Some(Node::Predicate(r)),
                    Form::Modal(program, _) => Some(Node::Program(program)),
                    Form::At(heap, _) => Some(Node::Term(heap)),
                    _ => None,
                });
            }
            Node::Program(program) => match *program.instr() {
                Instr::Skip => {}
                Instr::Assign(_, e) | Instr::Lookup(_, e) | Instr::Dispose(e) | Instr::Clear(e) => {
                    pending.push(Node::Term(e));
                }
                Instr::Mutate(e, v) | Instr::Update(e, v) => pending.extend([e, v].map(Node::Term)),
                Instr::Cons(_, ref values) => {
                    pending.extend(values.iter().copied().map(Node::Term))
                }
                Instr::Assume(b) => pending.push(Node::Assertion(b)),
                Instr::Seq(ref steps) => pending.extend(steps.iter().copied().map(Node::Program)),
                Instr::If(b, s, t) => {
                    pending.extend([Node::Assertion(b), Node::Program(s), Node::Program(t)]);
                }
                Instr::While(b, _, s) => pending.extend([Node::Assertion(b), Node::Program(s)]),
            },
            Node::Term(term) => {
                let Some((op, args)) = term.as_app() else { continue };
                pending.extend(args.iter().copied().map(Node::Term));
                if let Op::Function(f) = op {
                    pending.push(Node::Function(f));
                }
            }
            Node::Predicate(r) if r.is_abstract() => predicates.push(r),
            Node::Predicate(r) => pending.extend(r.body().map(Node::Assertion)),
            Node::Function(f) if f.equations().is_empty() => functions.push(f),
            Node::Function(f) => pending.extend(f.equations().iter().map(|e| Node::Term(e.value))),
        }
    }
    (predicates, functions)
}
