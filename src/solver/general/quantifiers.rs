//! Instances of quantifiers over integers and data, and of hints.

use super::expand::content;
use super::heaps::{Kind, Separation, heap_of, occupy};
use super::lemmas::lower_bound;
use super::matching::Triggers;
use super::model::{EMPTY, Model};
use super::places::{Choice, Origin, solution};
use super::search::Search;
use super::shape::{Selection, Set};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Op, Sort, Term, Var};
use crate::rules::{Failure, Proved, body_at, generalize, taut};

/// How many instances one quantifier gets from one model, unless it is pointwise.
const INSTANCES_PER_ROUND: usize = 6;

impl Search<'_> {
    /// Makes a hint available, for all values of its variables and in all heaps.
    pub fn hint(&mut self, hint: &Theorem) -> Proved<()> {
        let statement = hint.statement();
        match *statement.form() {
            Form::Forall(x, _) => {
                return self.hint(&Theorem::instance(statement, x.term())?.modus_ponens(hint)?);
            }
            Form::And(ref parts) => {
                let part = |p: &Assertion| taut(*p, &[hint]);
                let parts: Vec<Theorem> = parts.iter().map(part).collect::<Result<_, _>>()?;
                return parts.iter().try_for_each(|part| self.hint(part));
            }
            Form::Iff(..) if !statement.is_pure() => {
                self.hint(&hint.forward()?)?;
                return self.hint(&hint.symmetric()?.forward()?);
            }
            _ => {}
        }
        // Where the goal uses the same names, the hint is likely meant as it stands.
        if statement.free().iter().all(|x| self.goal.mentions(x)) {
            let theorem = self.heap.map_or(Ok(hint.clone()), |h| hint.at(h))?;
            self.ground.require(&theorem)?;
        }
        self.close(hint).map(drop)
    }

    /// Adds a theorem for all values of its variables and in all heaps, and says whether it is new.
    pub fn close(&mut self, hint: &Theorem) -> Proved<bool> {
        let (statement, mut theorem) = (hint.statement(), hint.clone());
        if !statement.is_pure() {
            if self.heap.is_none() {
                return Ok(false);
            }
            let k = Var::new("#hint", Sort::Heap).fresh(|k| statement.mentions(k));
            theorem = generalize(&hint.at(k.term())?, &[k])?;
        }
        let mut vars: Vec<Var> = statement.free().iter().collect();
        let covered = Triggers::coverable(&vars, statement);
        vars.sort_by_key(|x| !covered.contains(x));
        let closed = generalize(&theorem, &vars)?;
        self.hints.insert(closed.statement());
        self.register(closed.statement());
        self.ground.require(&closed)
    }

    /// That `p -> q` holds in all heaps is the wand `p -* q` in the empty heap.
    pub fn register(&mut self, instance: Assertion) {
        if let Form::Forall(k, body) = *instance.form()
            && let Form::At(h, p) = *body.form()
            && h == k.term()
            && !p.mentions(k)
        {
            let (left, right) = match *p.form() {
                Form::Implies(left, right) => (left, right),
                _ => (Assertion::truth(true), p),
            };
            self.separations.entry(instance).or_insert(Separation::new(
                Kind::Wand,
                heap_of([]),
                left,
                right,
            ));
        }
    }

    /// The lemma that relates a quantifier to its instance for these terms, one for each of its
    /// first few variables, and that instance.
    pub fn instance(
        &mut self,
        quantified: Assertion,
        terms: &[Term],
    ) -> Proved<(Theorem, Assertion)> {
        let universal = matches!(quantified.form(), Form::Forall(..));
        let (mut chain, mut instance) = (None::<Theorem>, quantified);
        for term in terms {
            self.budget.spend(8 + instance.free().len() as u64 / 4)?;
            let link = Theorem::instance(instance, *term)?;
            let (premise, conclusion) = link.implication()?;
            instance = if universal { conclusion } else { premise };
            chain = Some(match chain {
                Some(chain) if universal => chain.then(&link)?,
                Some(chain) => link.then(&chain)?,
                None => link,
            });
        }
        self.register(instance);
        if self.hints.contains(&quantified) && matches!(instance.form(), Form::Forall(..)) {
            self.hints.insert(instance);
        }
        Ok((chain.ok_or(Failure::Stuck(self.goal))?, instance))
    }

    /// Says whether the instance is new.
    pub fn add_instance(&mut self, quantified: Assertion, terms: &[Term]) -> Proved<bool> {
        let universal = matches!(quantified.form(), Form::Forall(..));
        let (theorem, instance) = self.instance(quantified, terms)?;
        self.add(quantified, universal, &theorem, (instance, universal))
    }

    pub fn is_pointwise(&self, quantified: Assertion) -> bool {
        let (Form::Forall(x, body) | Form::Exists(x, body)) = *quantified.form() else {
            return false;
        };
        x.sort() != Sort::Heap
            && !self.hints.contains(&quantified)
            && self.shapes.places_of(quantified, x, body).pointwise
    }

    /// The generation that a term has, or would have as a new one.
    pub fn generation_for(&self, term: Term) -> u32 {
        let (mut latest, mut seen, mut pending) = (0, Set::default(), vec![term]);
        while let Some(part) = pending.pop() {
            match self.ground.generation_of_term(part) {
                Some(generation) if part == term => return generation,
                Some(generation) => latest = latest.max(generation),
                None => pending.extend(
                    part.as_app()
                        .into_iter()
                        .flat_map(|(_, args)| args)
                        .filter(|arg| seen.insert(**arg)),
                ),
            }
        }
        latest + u32::from(term.sort() != Sort::Heap && term.as_var().is_none())
    }

    /// Checks a true `forall` or a false `exists`.
    pub fn instantiate(&mut self, quantified: Assertion, model: &mut Model) -> Proved<()> {
        let (Form::Forall(x, body) | Form::Exists(x, body)) = *quantified.form() else {
            return Ok(());
        };
        if x.sort() == Sort::Heap || !quantified.is_pure() {
            return Ok(());
        }
        if let Some(selection) = Selection::of(quantified) {
            return self.take_apart(quantified, &selection, model);
        }
        let matched = self.match_triggers(quantified, model)?;
        if matched && self.hints.contains(&quantified) {
            return Ok(());
        }
        let (universal, pointwise) =
            (matches!(quantified.form(), Form::Forall(..)), self.is_pointwise(quantified));
        let own = self.ground.generation_of(quantified);
        let (mut offenders, mut seen) = (Vec::new(), Set::default());
        for choice in model.choices(quantified, EMPTY) {
            let doubt = match model.with(x, choice.value, |model| model.truth(body, EMPTY)) {
                Some(truth) if truth == universal => continue,
                Some(_) => 0,
                None if self.hints.contains(&quantified) || model.fuel == 0 => continue,
                None => 1 + u32::from(matched),
            };
            let term = write(x, &choice, model).filter(|term| x.sort().admits(*term));
            let generation = match term {
                Some(term)
                    if pointwise
                        && doubt == 0
                        && self.ground.generation_of_term(term).is_some() =>
                {
                    None
                }
                Some(term) => Some(own.max(self.generation_for(term)) + 1 + doubt),
                None if x.sort() == Sort::Int => Some(own + 3 + doubt),
                None => continue,
            };
            offenders.push((generation, choice, term));
        }
        offenders.sort_by_key(|(generation, ..)| *generation);
        let (mut added, mut best) = (0, None);
        for (generation, Choice { value, target, solved }, term) in offenders {
            // What is later than an instance just added can wait for the next model.
            if best.is_some_and(|best| generation > best)
                || generation.is_some() && added >= INSTANCES_PER_ROUND
            {
                break;
            }
            if seen.contains(&value) || !self.admit(generation.unwrap_or(own.min(self.level))) {
                continue;
            }
            let term = match term {
                Some(term) => term,
                None => match (self.beyond(quantified, x, body, target)?, solved) {
                    (far, Some((pattern, slope, offset))) => {
                        solution(x, pattern, &slope, far, offset)
                    }
                    (far, None) => far,
                },
            };
            let terms =
                if pointwise { vec![term] } else { self.offending(quantified, term, model)? };
            if self.add_instance(quantified, &terms)? {
                (added, best) = (added + 1, Some(generation));
                seen.insert(value);
            }
        }
        Ok(())
    }

    /// `term`, and with it values for the next variables of the block at which the model fails. An
    /// instance for the first alone would be one more quantifier to check in every round.
    fn offending(
        &mut self,
        mut quantified: Assertion,
        term: Term,
        model: &mut Model,
    ) -> Proved<Vec<Term>> {
        let (universal, mut terms) = (matches!(quantified.form(), Form::Forall(..)), vec![term]);
        loop {
            quantified = body_at(quantified, terms[terms.len() - 1])?;
            let ((&Form::Forall(x, body), true) | (&Form::Exists(x, body), false)) =
                (quantified.form(), universal)
            else {
                return Ok(terms);
            };
            if x.sort() != Sort::Int || self.evident_instance(quantified).is_some() {
                return Ok(terms);
            }
            let mut choices = model.choices(quantified, EMPTY);
            choices.retain(|it| {
                model.with(x, it.value, |model| model.truth(body, EMPTY)) == Some(!universal)
            });
            let written = choices.iter().filter_map(|choice| write(x, choice, model));
            match written
                .min_by_key(|term| self.generation_for(*term))
                .filter(|it| self.generation_for(*it) <= self.level)
            {
                Some(term) => terms.push(term),
                None => return Ok(terms),
            }
        }
    }

    fn take_apart(
        &mut self,
        quantified: Assertion,
        selection: &Selection,
        model: &mut Model,
    ) -> Proved<()> {
        let own = self.ground.generation_of(quantified);
        match model.construction(selection.subject).and_then(Term::as_constructor) {
            Some((c, fields)) if c == selection.constructor => {
                self.ground.generation = own;
                self.add_instance(quantified, &[fields[selection.index]])?;
            }
            None if self.admit(own.max(self.generation_for(selection.subject)) + 1) => {
                self.changed |= self.ground.follow(
                    quantified,
                    None,
                    Assertion::equal(selection.subject, selection.subject),
                )?;
                self.distinguish_cases(&[selection.subject])?;
            }
            _ => {}
        }
        Ok(())
    }

    /// An integer above, or below, every address of the body's heaps and every term in it.
    fn beyond(
        &mut self,
        quantified: Assertion,
        x: Var,
        body: Assertion,
        side: Origin,
    ) -> Proved<Term> {
        let places = self.shapes.places_of(quantified, x, body);
        let heaps = places.heaps.iter().copied().reduce(|h, k| Term::app(Op::Union, [h, k]));
        let terms = places.closed.iter().copied().filter(|term| term.sort() != Sort::Heap);
        let bound = match side {
            Origin::Below => lower_bound().ok_or(Failure::Stuck(self.goal))?.clone(),
            _ => Theorem::finite()?,
        };
        let theorem = bound.at(occupy(heaps.unwrap_or(heap_of([])), terms))?;
        self.ground.assert(&theorem)?;
        self.choose(quantified, theorem.statement(), true)
    }
}

fn write(x: Var, choice: &Choice, model: &Model) -> Option<Term> {
    let target = match choice.target {
        Origin::Address(a) => *model.addresses.get(&a).or_else(|| model.names.get(&a))?,
        Origin::Value(v) => *model.names.get(&v)?,
        Origin::Term(term) => term,
        Origin::Content(h, a) => content(h, a),
        Origin::Above | Origin::Below => return None,
    };
    let term = match &choice.solved {
        Some((pattern, slope, offset)) => solution(x, *pattern, slope, target, *offset),
        None => target,
    };
    if x.sort().admits(term) { Some(term) } else { model.names.get(&choice.value).copied() }
}
