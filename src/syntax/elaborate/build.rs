//! The second pass: one node of the logic for each draft, parts first.

use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Callee, Draft, Drafts, Id};
use super::{Result, expansion};
use crate::logic::{
    Annotation, Assertion, Call, Command, Form, Function, Measure, Op, Predicate, Procedure,
    Program, Recursion, Term, Var,
};
use crate::syntax::complaints::{too_deep, too_large};
use crate::syntax::limits::{MAX_NESTING, MAX_WEIGHT};
use crate::syntax::tree::Quantifier;
use crate::syntax::{Diagnostic, Span};

/// The symbols that recursive calls are to be built with.
#[derive(Default)]
pub(super) struct StandIns {
    pub predicates: Vec<Predicate>,
    pub functions: Vec<Function>,
    pub procedures: Vec<Procedure>,
}

#[derive(Clone, Copy)]
enum Made {
    Term(Term),
    Assertion(Assertion),
    Program(Program),
}

pub(super) struct Built<'a> {
    pub drafts: &'a Drafts,
    made: Vec<Made>,
}

impl Drafts {
    pub fn build(&mut self, stand_ins: &StandIns) -> Result<Built<'_>> {
        let variables = self.variables();
        let mut built = Built { drafts: self, made: Vec::with_capacity(self.nodes.len()) };
        let mut weight = 0;
        for (id, variable) in variables.into_iter().enumerate() {
            let made = match variable {
                Some(x) => Made::Term(x.term()),
                None => built.make(id, stand_ins)?,
            };
            let (sound, free) = match made {
                Made::Term(term) => (term.is_well_formed(), term.free().len()),
                Made::Assertion(p) => (p.is_well_formed(), p.free().len()),
                Made::Program(s) => (true, s.reads().len() + s.assigns().len()),
            };
            weight += free;
            if !sound {
                return Err(too_deep(built.span(id)));
            } else if weight > MAX_WEIGHT {
                return Err(too_large(built.span(id)));
            }
            built.made.push(made);
        }
        Ok(built)
    }

    /// For each draft that is a variable, the logic's variable.
    pub fn variables(&mut self) -> Vec<Option<Var>> {
        let sorts: Vec<_> = (0..self.nodes.len()).map(|id| self.sort(id)).collect();
        let mut taken: FxHashSet<&str> = FxHashSet::default();
        for node in &self.nodes {
            if let Draft::Variable { name, fresh: false } = &node.draft {
                taken.insert(name);
            }
        }
        let mut suffixes: FxHashMap<String, usize> = FxHashMap::default();
        let mut variable = |draft: &Draft, sort| {
            let Draft::Variable { name, fresh } = draft else { return None };
            let mut chosen = name.clone();
            while *fresh && taken.contains(chosen.as_str()) {
                let suffix = suffixes.entry(name.clone()).or_default();
                *suffix += 1;
                chosen = format!("{name}{suffix}");
            }
            let x = Var::new(&chosen, sort);
            if *fresh {
                taken.insert(x.name());
            }
            Some(x)
        };
        self.nodes.iter().zip(sorts).map(|(node, sort)| variable(&node.draft, sort)).collect()
    }
}

impl Built<'_> {
    fn span(&self, id: Id) -> &Span {
        &self.drafts.nodes[id].span
    }

    fn misplaced(&self, id: Id) -> Diagnostic {
        Diagnostic::new("this cannot stand here").at(self.span(id), "")
    }

    pub fn term(&self, id: Id) -> Result<Term> {
        if let Made::Term(term) = self.made[id] { Ok(term) } else { Err(self.misplaced(id)) }
    }

    pub fn variable(&self, id: Id) -> Result<Var> {
        self.term(id)?.as_var().ok_or_else(|| self.misplaced(id))
    }

    pub fn assertion(&self, id: Id) -> Result<Assertion> {
        if let Made::Assertion(p) = self.made[id] { Ok(p) } else { Err(self.misplaced(id)) }
    }

    pub fn program(&self, id: Id) -> Result<Program> {
        if let Made::Program(s) = self.made[id] { Ok(s) } else { Err(self.misplaced(id)) }
    }

    pub fn terms(&self, ids: &[Id]) -> Result<Vec<Term>> {
        ids.iter().map(|id| self.term(*id)).collect()
    }

    pub fn variables(&self, ids: &[Id]) -> Result<Vec<Var>> {
        ids.iter().map(|id| self.variable(*id)).collect()
    }

    pub fn measure(&self, ids: &[Id]) -> Result<&'static [Measure]> {
        let part = |id: &Id| match self.made[*id] {
            Made::Assertion(p) => Ok(Measure::Cells(p)),
            _ => self.term(*id).map(Measure::Value),
        };
        Ok(ids.iter().map(part).collect::<Result<Vec<_>>>()?.leak())
    }

    fn call(&self, procedure: Procedure, parts: &[Id]) -> Result<Call> {
        let (results, terms) = parts.split_at(procedure.results().len());
        let (args, depth) = terms.split_at(procedure.params().len());
        let recursion = self.terms(depth)?.pop().map_or(Recursion::Partial, Recursion::Depth);
        let (args, results) = (self.terms(args)?.into(), self.variables(results)?.into());
        Ok(Call { procedure, args, results, recursion })
    }

    fn make(&self, id: Id, stand_ins: &StandIns) -> Result<Made> {
        let node = &self.drafts.nodes[id];
        let parts = &node.parts[..];
        let command = |command| Made::Program(Program::of(command));
        Ok(match (&node.draft, parts) {
            (Draft::Number(n), _) => Made::Term(Term::num(n.clone())),
            (Draft::Apply(op), _) => Made::Term(Term::app(*op, self.terms(parts)?)),
            (Draft::Offset(cells, _), &[e]) => Made::Term(self.term(e)?.offset(*cells)),
            (Draft::Choice, &[b, t, e]) => {
                let mut fuel = MAX_NESTING;
                let choice = choose(self.assertion(b)?, self.term(t)?, self.term(e)?, &mut fuel);
                Made::Term(choice.ok_or_else(|| too_deep(&node.span))?)
            }
            (Draft::Own(index), _) => {
                match (stand_ins.functions.get(*index), stand_ins.predicates.get(*index)) {
                    (Some(function), _) => Made::Term(function.apply(self.terms(parts)?)),
                    (_, Some(r)) => Made::Assertion(Assertion::call(*r, self.terms(parts)?)),
                    _ => return Err(self.misplaced(id)),
                }
            }
            (Draft::Constant(p), _) => Made::Assertion(*p),
            (Draft::Compare(rel), &[a, b]) => {
                Made::Assertion(Assertion::compare(*rel, self.term(a)?, self.term(b)?))
            }
            (Draft::Has, [a, v @ ..]) => {
                Made::Assertion(Assertion::has(self.term(*a)?, self.terms(v)?.pop()))
            }
            (Draft::PointsTo, [a, v @ ..]) => {
                Made::Assertion(Assertion::points_to(self.term(*a)?, self.terms(v)?.pop()))
            }
            (Draft::Call(r), _) => Made::Assertion(Assertion::call(*r, self.terms(parts)?)),
            (Draft::Connective(connective), _) => {
                let parts = parts.iter().map(|p| self.assertion(*p)).collect::<Result<Vec<_>>>()?;
                Made::Assertion(connective.apply(&parts).ok_or_else(|| self.misplaced(id))?)
            }
            (Draft::Quantifier(quantifier), &[x, p]) => {
                let bind = if *quantifier == Quantifier::Forall {
                    Assertion::forall
                } else {
                    Assertion::exists
                };
                Made::Assertion(bind(self.variable(x)?, self.assertion(p)?))
            }
            (Draft::Modality, &[s, p]) => {
                Made::Assertion(Assertion::modal(self.program(s)?, self.assertion(p)?))
            }
            (Draft::Skip, _) => command(Command::Skip),
            (Draft::Assign, &[x, e]) => command(Command::Assign(self.variable(x)?, self.term(e)?)),
            (Draft::Lookup, &[x, e]) => command(Command::Lookup(self.variable(x)?, self.term(e)?)),
            (Draft::Mutate, &[e, v]) => command(Command::Mutate(self.term(e)?, self.term(v)?)),
            (Draft::Cons, [x, cells @ ..]) => {
                command(Command::Cons(self.variable(*x)?, self.terms(cells)?.into()))
            }
            (Draft::Dispose, &[e]) => command(Command::Dispose(self.term(e)?)),
            (Draft::Update, &[e, v]) => command(Command::Update(self.term(e)?, self.term(v)?)),
            (Draft::Clear, &[e]) => command(Command::Clear(self.term(e)?)),
            (Draft::Assume, &[b]) => command(Command::Assume(self.assertion(b)?)),
            (Draft::Sequence, _) => command(Command::Seq(
                parts.iter().map(|s| self.program(*s)).collect::<Result<_>>()?,
            )),
            (Draft::If, &[b, s, t]) => {
                command(Command::If(self.assertion(b)?, self.program(s)?, self.program(t)?))
            }
            (Draft::While { invariant, .. }, [b, s, hints @ ..]) => {
                let (invariant, measure) = hints.split_at(usize::from(*invariant));
                let invariant = invariant.first().map(|p| self.assertion(*p)).transpose()?;
                let marks = Annotation { invariant, measure: self.measure(measure)?, total: false };
                command(Command::While(self.assertion(*b)?, marks, self.program(*s)?))
            }
            (Draft::Alloc, &[x, n]) => command(Command::Alloc(self.variable(x)?, self.term(n)?)),
            (Draft::Free, &[a, n]) => command(Command::Free(self.term(a)?, self.term(n)?)),
            (Draft::Assert, &[p]) => command(Command::Assert(self.assertion(p)?)),
            (Draft::Invoke(callee), _) => {
                let procedure = match *callee {
                    Callee::Known(procedure) => procedure,
                    Callee::Own(index) => stand_ins.procedures[index],
                };
                command(Command::Call(self.call(procedure, parts)?))
            }
            (Draft::Total, &[s]) if self.program(s)?.has_depth() => {
                return Err(Diagnostic::new("`total` cannot apply to a call with `@`")
                    .at(self.span(s), "this has one")
                    .help(
                        "a depth cuts off recursion but not loops; leave out the `@` and its depth",
                    ));
            }
            (Draft::Total, &[s]) => Made::Program(self.program(s)?.total()),
            (Draft::Expand(named), _) => {
                Made::Program(expansion::expand(named, &self.terms(parts)?, &node.span)?)
            }
            _ => return Err(self.misplaced(id)),
        })
    }
}

/// `if guard then yes else no`, by tests of one comparison each.
fn choose(guard: Assertion, yes: Term, no: Term, fuel: &mut usize) -> Option<Term> {
    *fuel = fuel.checked_sub(1)?;
    match *guard.form() {
        Form::True => Some(yes),
        Form::False => Some(no),
        Form::Compare(rel, a, b) => Some(Term::app(Op::If(rel), [a, b, yes, no])),
        Form::Not(p) => choose(p, no, yes, fuel),
        Form::And(ref all) => all.iter().rev().try_fold(yes, |yes, p| choose(*p, yes, no, fuel)),
        Form::Or(ref all) => all.iter().rev().try_fold(no, |no, p| choose(*p, yes, no, fuel)),
        Form::Implies(p, q) => choose(p, choose(q, yes, no, fuel)?, yes, fuel),
        Form::Iff(p, q) => choose(p, choose(q, yes, no, fuel)?, choose(q, no, yes, fuel)?, fuel),
        _ => None,
    }
}
