//! Recursive predicates, loops, functions and data: unfolded as far as a model calls for.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cases::awaited;
use super::expand::is_compound;
use super::loops::Loop;
use super::model::{EMPTY, Model, Trust, Val};
use super::search::Search;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Choice, Data, Form, Function, Op, Sort, Subst, Term, Var};
use crate::rules::{Proved, equation, evaluate_call, mutual_induction, opened};
use crate::solver::ground::Assignment;

/// How many equations may be used for each generation on the strength of what a model equates.
/// They can feed one another for ever, as with `s = cons(1, map(s))`.
pub const EQUATIONS_PER_LEVEL: usize = 100;

fn is_recursive(data: Data) -> bool {
    data.constructors().iter().any(|c| c.is_recursive())
}

/// The equation for a call, by the constructors that the model gives its arguments.
fn choose(call: Term, model: &mut Model) -> Option<(Function, Choice<Term>)> {
    let (f, args) = call.as_call()?;
    Some((f, f.choose(args, |arg| opened(*arg).or_else(|| opened(model.construction(*arg)?)))?))
}

impl Search<'_> {
    /// Adds the lemmas that a term needs in any model.
    pub fn expand_term(&mut self, term: Term) -> Proved<()> {
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            let application = term.as_app();
            let needs_cases = matches!(term.sort(), Sort::Data(data) if !is_recursive(data));
            if application.is_none() && !needs_cases || !self.handled_terms.insert(term) {
                continue;
            }
            self.ground.generation = self.generation_for(term);
            if needs_cases && term.as_constructor().is_none() {
                self.distinguish_cases(&[term])?;
            }
            let Some((op, args)) = application else { continue };
            pending.extend(args);
            let theorem = match (op, args) {
                (Op::Function(f), _) if f.is_structural() => evaluate_call(term).transpose()?,
                (Op::Read, &[h, a]) if is_compound(h) => Some(Theorem::read(h, a, term)?),
                _ => None,
            };
            if let Some(theorem) = theorem {
                self.budget.spend(5)?;
                self.changed |= self.ground.attach(term, &theorem)?;
                self.look_ahead(theorem.statement(), true)?;
                pending.extend(theorem.statement().terms());
            }
        }
        Ok(())
    }

    /// Unfolds structural functions whose arguments the model equates with constructions.
    pub fn apply_equations(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        let relevant: FxHashSet<&Term> = assignment.terms.iter().collect();
        for &term in &assignment.terms {
            let Some((f, Choice::Equation(index, pairs))) = choose(term, model) else { continue };
            if !f.is_structural() {
                continue;
            }
            let mut subst = Subst::new(pairs.iter().copied());
            let unfolded = f.apply(f.equations()[index].patterns.iter().map(|it| subst.term(*it)));
            if !relevant.contains(&unfolded)
                && self.admit((self.equations / EQUATIONS_PER_LEVEL) as u32)
            {
                let ages = pairs.iter().map(|(_, part)| self.generation_for(*part));
                self.ground.generation = ages.fold(self.generation_for(term), u32::max);
                let new = self.ground.attach(term, &equation(f, index, &pairs)?)?;
                self.changed |= new;
                self.equations += usize::from(new);
                self.expand_term(unfolded)?;
            }
        }
        Ok(())
    }

    /// Unfolds the calls that only a condition keeps from recurring, one generation at a time.
    pub fn unroll(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        let mut open = Vec::new();
        let mut unrolled = FxHashSet::default();
        for &term in &assignment.terms {
            let Some((f, args)) = term.as_call().filter(|(f, _)| !f.is_structural()) else {
                continue;
            };
            let Some((_, Choice::Equation(index, pairs))) = choose(term, model) else { continue };
            let (theorem, values) = (equation(f, index, &pairs)?, (f, model.all(args)));
            if self.ground.is_attached(term, theorem.statement()) {
                unrolled.insert(values);
            } else {
                open.push((term, theorem, values));
            }
        }
        for (term, theorem, values) in open {
            // A call on numerals is only being computed. Any other waits for the lemmas about it,
            // since its value may bring in products.
            let generation = match term.free().is_empty() {
                true => (self.equations / EQUATIONS_PER_LEVEL) as u32,
                false => self.generation_for(term).max(1) + 1,
            };
            if !unrolled.contains(&values) && self.admit(generation) {
                self.budget.spend(5)?;
                self.equations += usize::from(term.free().is_empty());
                self.changed |= self.ground.attach(term, &theorem)?;
                unrolled.insert(values);
            }
        }
        Ok(())
    }

    /// Takes apart the arguments that keep functions from being unfolded.
    pub fn split_cases(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        for &term in &assignment.terms {
            if let Some((_, Choice::Needs(part))) = choose(term, model) {
                self.split(part, model)?;
            }
        }
        Ok(())
    }

    fn split(&mut self, part: Term, model: &mut Model) -> Proved<()> {
        let Some(value) = model.value(part) else { return Ok(()) };
        let name = model.names.get(&value).filter(|name| name.sort() == part.sort());
        let subject = name.copied().unwrap_or(part);
        // A call will get its constructor from its own argument's.
        let is_call = matches!(subject.as_app(), Some((Op::Function(_), _)));
        let delay = if is_call { 6 } else { 3 };
        if !model.built.contains_key(&value) && self.admit(self.generation_for(subject) + delay) {
            self.distinguish_cases(&[subject])?;
        }
        Ok(())
    }

    /// Adds that one of `terms` applies a constructor to none of them. That is structural
    /// induction on being different from them all. For one term it is a case split, and for the
    /// terms on a cycle it is absurd.
    pub fn distinguish_cases(&mut self, terms: &[Term]) -> Proved<()> {
        let Some(&first) = terms.first() else { return Ok(()) };
        let claim = |sort: Sort| {
            let x = Var::new("#x", sort).fresh(|x| terms.iter().any(|term| term.mentions(x)));
            let alike = terms.iter().filter(|term| term.sort() == sort);
            (x, Assertion::and(alike.map(|term| !Assertion::equal(x.term(), *term))))
        };
        let (x, p) = claim(first.sort());
        let induction = match first.sort() {
            Sort::Data(data) if terms.iter().any(|term| term.sort() != first.sort()) => {
                mutual_induction(data, claim)?
            }
            _ => Theorem::structural_induction(x, p)?,
        };
        let cases = induction.implication()?.0;
        let lemma = induction.then(&Theorem::instance(Assertion::forall(x, p), first)?)?;
        self.changed |= self.ground.attach(first, &lemma)?;
        self.look_ahead(cases, false)
    }

    /// Rules out a value that is part of itself.
    pub fn break_cycles(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        let mut on_path = FxHashMap::default();
        for term in assignment.terms.iter().filter(|term| term.as_constructor().is_some()) {
            if let Some(cycle) = find_cycle(*term, model, &mut Vec::new(), &mut on_path) {
                return self.distinguish_cases(&cycle);
            }
        }
        Ok(())
    }

    /// Unfolds a recursive predicate or a loop, unless the model has it right already.
    pub fn unfold(&mut self, atom: Assertion, truth: bool, model: &mut Model) -> Proved<()> {
        let (heap, p) = match *atom.form() {
            Form::At(h, p) => (Some(h), p),
            _ => (None, atom),
        };
        let unrolled = Loop::of(p).filter(|it| truth || !it.has_invariant());
        let is_recursive =
            unrolled.is_some() || matches!(p.form(), Form::Call(r, _) if !r.is_abstract());
        if !is_recursive || !atom.is_pure() || self.meanings.get(&atom).is_some_and(Option::is_some)
        {
            return Ok(());
        }
        if self.constructed(atom, model)?.is_some() {
            return Ok(());
        }
        if let Some(part) = awaited(atom, model).filter(|_| self.has_cases) {
            return self.split(part, model);
        }
        // A predicate over data is like a function: unfolding it is cheap where the data is known,
        // and a case split where it is not.
        let data: Vec<Term> =
            p.terms().into_iter().filter(|t| matches!(t.sort(), Sort::Data(_))).collect();
        let is_directed = data.iter().any(|t| model.construction(*t).is_some());
        let own = self.ground.generation_of(atom);
        if is_directed && self.admit((self.equations / EQUATIONS_PER_LEVEL) as u32) {
            self.equations += 1;
            self.ground.generation = own;
        } else {
            model.trust = Trust::Definitions;
            let delay = if data.is_empty() { 2 } else { 3 };
            if model.truth(atom, EMPTY) == Some(truth) || !self.admit(own + delay) {
                return Ok(());
            }
        }
        let unfolding = match unrolled {
            Some(it) => it.unrolling()?,
            None => Theorem::unfold(p)?,
        };
        let theorem = heap.map_or(Ok(unfolding.clone()), |h| self.rewrite(h, &unfolding))?;
        let meaning = self.equate(&theorem)?;
        self.meanings.insert(atom, Some(meaning));
        self.changed = true;
        self.look_ahead(meaning, truth)
    }
}

/// Applications of constructors, reached from `term`, of which each equals a field of the last.
fn find_cycle(
    term: Term,
    model: &mut Model,
    path: &mut Vec<Term>,
    on_path: &mut FxHashMap<Val, Option<usize>>,
) -> Option<Vec<Term>> {
    let value = model.value(term)?;
    if let Some(position) = on_path.get(&value) {
        return position.map(|position| path[position..].to_vec());
    }
    let built = model.construction(term)?;
    let (c, fields) = built.as_constructor()?;
    on_path.insert(value, Some(path.len()));
    path.push(built);
    let mut recursive = fields.iter().zip(c.fields()).filter(|(_, sort)| c.data().is_akin(**sort));
    let cycle = recursive.find_map(|(field, _)| find_cycle(*field, model, path, on_path));
    path.pop();
    on_path.insert(value, None);
    cycle
}
