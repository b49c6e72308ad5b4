//! Loops, by the invariants that programs carry.

use super::search::Search;
use crate::kernel::Theorem;
use crate::logic::{Annotation, Assertion, Command, Connective, Form, Program, Sort, Term, Var};
use crate::rules::{Failure, Proved, by_invariant, taut, under};

/// `[x := e]...[while b do S od]post`. Substitution cannot enter a loop that assigns `x`.
pub struct Loop {
    assignments: Vec<Program>,
    program: Program,
    post: Assertion,
}

impl Loop {
    pub fn of(mut p: Assertion) -> Option<Self> {
        let mut assignments = Vec::new();
        loop {
            let Form::Modal(program, post) = *p.form() else { return None };
            match program.command() {
                Command::While(..) => return Some(Self { assignments, program, post }),
                Command::Assign(..) => assignments.push(program),
                _ => return None,
            }
            p = post;
        }
    }

    pub fn has_invariant(&self) -> bool {
        matches!(
            self.program.command(),
            Command::While(_, Annotation { invariant: Some(_), total: false, .. }, _)
        )
    }

    /// The equivalence that unrolls it once.
    pub fn unrolling(&self) -> Proved {
        self.assigned(Theorem::execute(self.program, self.post)?)
    }

    /// An implication or an equivalence, with the assignments in front of both sides.
    fn assigned(&self, link: Theorem) -> Proved {
        Ok(self
            .assignments
            .iter()
            .rev()
            .try_fold(link, |link, assignment| under(Connective::Modal(*assignment), &link))?)
    }
}

impl Search<'_> {
    /// Adds that `h: [while b invariant i do S od]q` follows from `h: i` and the loop's two
    /// conditions, and returns those premises.
    ///
    /// The conditions are stated for all heaps and all values of the assigned variables. That makes
    /// them pure facts which the loop keeps, so they can be part of the invariant themselves. They
    /// are then proved in context, with whatever is known of the other variables.
    pub fn use_invariant(&mut self, h: Term, p: Assertion) -> Proved<Assertion> {
        let stuck = Failure::Stuck(self.goal);
        let whole = Loop::of(p).ok_or(stuck.clone())?;
        let Loop { program, post, .. } = whole;
        let Command::While(b, Annotation { invariant: Some(i), .. }, body) = *program.command()
        else {
            return Err(stuck);
        };
        let conditions = [
            Assertion::and([i, b]).implies(Assertion::modal(body, i)),
            Assertion::and([i, !b]).implies(post),
        ];
        let k = Var::new("#loop", Sort::Heap).fresh(|k| p.mentions(k));
        let vars: Vec<Var> = program.assigns().iter().chain([k]).collect();
        let terms: Vec<Term> = vars.iter().map(|x| x.term()).collect();
        let (mut closures, mut opened) = (Vec::new(), Vec::new());
        for condition in conditions {
            let named = Assertion::at(k.term(), condition);
            let closure = vars.iter().rev().fold(named, |p, x| Assertion::forall(*x, p));
            let open = closure.implies(condition);
            let lemmas = [
                &self.instance(closure, &terms)?.0,
                &Theorem::satisfaction(k.term(), open)?,
                &Theorem::satisfaction(k.term(), closure)?,
                &Theorem::satisfaction(k.term(), condition)?,
            ];
            opened.push(taut(Assertion::at(k.term(), open), &lemmas)?.any_heap()?);
            closures.push(closure);
            self.conditions.insert(closure, condition);
        }
        let kept = (i, Assertion::and(closures));
        let rule = by_invariant(program, kept, post, &opened[0], &[&opened[1]])?;
        let lemma = under(Connective::At(h), &whole.assigned(rule)?)?;
        let (premises, _) = lemma.implication()?;
        self.ground.assert(&lemma)?;
        self.ground.follow(Assertion::at(h, p), Some(false), premises)?;
        Ok(premises)
    }
}
