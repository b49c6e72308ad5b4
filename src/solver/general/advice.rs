//! What a caller is told when the search stalls, so that it can offer the lemmas which are missing.

use super::model::Model;
use super::search::Search;
use super::shape::Set;
use crate::kernel::Theorem;
use crate::logic::{Form, Function, Predicate, Rel, Sort, Term};
use crate::rules::Proved;
use crate::solver::ground::Assignment;

/// A function, or a predicate that says nothing of the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Function(Function),
    Predicate(Predicate),
}

/// A model that no lemma of the generations so far rules out.
pub struct Stall {
    /// The generation that would come next, or the greatest number if nothing is left to try.
    pub level: u32,
    pub symbols: Set<Symbol>,
    /// A symbol, a place among its arguments, and a function whose result the model has there.
    pub nestings: Set<(Symbol, usize, Function)>,
    /// Data values that it takes to differ, though neither is written with a constructor.
    pub unequal: Vec<[Term; 2]>,
}

/// A pure theorem.
pub enum Advice {
    /// Its variables may be instantiated.
    Lemma(Theorem),
    Instance(Theorem),
}

/// Gives theorems, or ends the search with an error.
pub type Adviser<'a> = &'a mut dyn FnMut(&Stall) -> Proved<Vec<Advice>>;

impl Search<'_> {
    pub fn consult(
        &mut self,
        adviser: Adviser,
        level: u32,
        assignment: &Assignment,
        model: &mut Model,
    ) -> Proved<()> {
        let predicates = assignment.atoms.iter().filter_map(|(atom, _)| match atom.form() {
            Form::Call(r, args) => Some((Symbol::Predicate(*r), &args[..])),
            _ => None,
        });
        let functions = assignment.terms.iter().filter_map(|term| term.as_call());
        let unequal = assignment.atoms.iter().filter_map(|(atom, truth)| match *atom.form() {
            Form::Compare(Rel::Eq, a, b) if !truth && matches!(a.sort(), Sort::Data(_)) => {
                Some([a, b])
            }
            _ => None,
        });
        let unequal = unequal
            .filter(|sides| sides.iter().all(|side| side.as_constructor().is_none()))
            .collect();
        let mut stall = Stall { level, symbols: Set::default(), nestings: Set::default(), unequal };
        for (symbol, args) in
            predicates.chain(functions.map(|(f, args)| (Symbol::Function(f), args)))
        {
            stall.symbols.insert(symbol);
            for (place, arg) in
                args.iter().enumerate().filter(|(_, arg)| matches!(arg.sort(), Sort::Data(_)))
            {
                let equal: &[Term] = model
                    .value(*arg)
                    .and_then(|value| model.members.get(&value))
                    .map_or(&[], |it| it);
                let calls =
                    equal.iter().filter(|it| it.sort() == arg.sort()).filter_map(|it| it.as_call());
                stall.nestings.extend(calls.map(|(f, _)| (symbol, place, f)));
            }
        }
        self.ground.generation = 0;
        for advice in adviser(&stall)? {
            self.budget.spend(10)?;
            self.changed |= match advice {
                Advice::Lemma(lemma) => self.close(&lemma)?,
                Advice::Instance(instance) => self.ground.require(&instance)?,
            };
        }
        Ok(())
    }
}
