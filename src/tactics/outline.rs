//! Proof outlines: a program with an assertion between each two statements.
//!
//! An outline is for reading. It is worked out again from the triple and its invariants, and no
//! theorem rests on it.

use super::error::{Attempt, fail};
use super::execution::{execute, tidy};
use super::goal::Goal;
use super::proof::{Context, Invariants, Run};
use crate::calculus::simp::{Modalities, simplify};
use crate::calculus::{Calculus, conditional_sides, weakest};
use crate::logic::{Annotation, Assertion, Command, Program, Statement, Term, Var};
use crate::rules::{all_of, exists_all, negation, right_side};
use crate::syntax::{Diagnostic, Origins};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OutlineLine {
    /// Of two in a row, the first implies the second.
    Assertion {
        depth: usize,
        assertion: Assertion,
    },
    Code {
        depth: usize,
        text: String,
    },
}

/// Forward by symbolic execution if the precondition has the cells for it, and otherwise backward
/// by weakest preconditions.
pub fn outline(
    statement: Statement,
    invariants: &Invariants,
    context: &Context,
) -> Result<Vec<OutlineLine>, Diagnostic> {
    let Some((p, program, q)) = Goal::new(statement).triple() else {
        return Err(Diagnostic::new("only a triple has an outline"));
    };
    let origins = Origins::default();
    let attempt = |forward: bool| -> Attempt<Vec<OutlineLine>> {
        let mut writer = Writer {
            run: Run::new(statement, &origins, context),
            invariants,
            lines: Vec::new(),
            depth: 0,
        };
        if forward {
            writer.assert(p);
            writer.forward(p, program)?;
            writer.assert(q);
        } else {
            writer.assert(q);
            writer.backward(program, q)?;
            writer.assert(p);
            writer.lines.reverse();
        }
        Ok(writer.lines)
    };
    attempt(true).or_else(|_| attempt(false)).map_err(|_| {
        let error = Diagnostic::new("the outline cannot be worked out");
        match program.has_loop() {
            true => error.help("each loop needs an invariant, from the program or from the proof"),
            false => error.note("its assertions grow too large"),
        }
    })
}

struct Writer<'a> {
    run: Run<'a>,
    invariants: &'a Invariants,
    lines: Vec<OutlineLine>,
    depth: usize,
}

impl Writer<'_> {
    fn assert(&mut self, assertion: Assertion) {
        let line = OutlineLine::Assertion { depth: self.depth, assertion };
        if self.lines.last() != Some(&line) {
            self.lines.push(line);
        }
    }

    fn code(&mut self, text: String) {
        self.lines.push(OutlineLine::Code { depth: self.depth, text });
    }

    fn guard(&mut self, before: &str, b: Assertion, after: &str) {
        self.code(format!("{before} {} {after}", self.run.show(b)));
    }

    fn instruction(&mut self, step: Program) {
        self.code(self.run.printer.within([self.run.statement.assertion()]).program(step));
    }

    fn indented<T>(&mut self, write: impl FnOnce(&mut Self) -> Attempt<T>) -> Attempt<T> {
        self.depth += 1;
        let result = write(self);
        self.depth -= 1;
        result
    }

    fn invariant(&self, of: Program, written: Option<Assertion>) -> Attempt<Assertion> {
        let chosen = self.invariants.iter().rev().find(|(program, _)| *program == of);
        chosen.map(|(_, hints)| hints.0).or(written).map_or_else(|| fail("no invariant"), Ok)
    }

    fn simple(&self, p: Assertion) -> Attempt<Assertion> {
        Ok(conditional_sides(&simplify(p, &[], Modalities::Resolve, &self.run.budget)?)?.1)
    }

    /// The statements, with each `new` kept in one piece.
    fn statements(program: Program) -> Vec<Program> {
        let is_new = |a: &Program, b: &Program| match (a.command(), b.command()) {
            (Command::Cons(x, _), Command::Assume(b)) => {
                *b == !Assertion::equal(x.term(), Term::num(0))
            }
            _ => false,
        };
        program.steps().chunk_by(is_new).map(|steps| Program::seq(steps.to_vec())).collect()
    }

    fn forward(&mut self, mut p: Assertion, program: Program) -> Attempt<Assertion> {
        for step in Self::statements(program) {
            let block = |writer: &mut Self, p, body, end: Option<Assertion>| {
                writer.indented(|writer| {
                    writer.assert(p);
                    let q = writer.forward(p, body)?;
                    end.into_iter().for_each(|end| writer.assert(end));
                    Ok(q)
                })
            };
            p = match *step.command() {
                Command::If(b, s, t) => {
                    self.guard("if", b, "then");
                    let then = block(self, all_of([p, b]), s, None)?;
                    self.code("else".to_owned());
                    let otherwise = block(self, all_of([p, negation(b)]), t, None)?;
                    self.code("fi".to_owned());
                    self.simple(Assertion::or([then, otherwise]))?
                }
                Command::While(b, Annotation { invariant: written, .. }, body) => {
                    let invariant = self.invariant(step, written)?;
                    self.assert(invariant);
                    self.guard("while", b, "do");
                    block(self, all_of([invariant, b]), body, Some(invariant))?;
                    self.code("od".to_owned());
                    all_of([invariant, negation(b)])
                }
                _ => {
                    self.instruction(step);
                    self.after(p, step)?
                }
            };
            self.assert(p);
        }
        Ok(p)
    }

    fn after(&self, p: Assertion, step: Program) -> Attempt<Assertion> {
        let goal = Goal::new(Statement::Triple(p, step, Assertion::truth(false)));
        let stated = Goal::new(self.run.statement).taken();
        let state = tidy(&goal, &self.run)?.each(|goal| execute(goal, &self.run, usize::MAX))?;
        let case = |goal: &Goal| {
            let hidden: Vec<Var> = goal.variables().into_iter().filter(|x| !stated(*x)).collect();
            exists_all(&hidden, Assertion::and(goal.known()))
        };
        self.simple(Assertion::or(state.goals.iter().map(case)))
    }

    /// Writes the lines last to first.
    fn backward(&mut self, program: Program, mut q: Assertion) -> Attempt<Assertion> {
        for step in Self::statements(program).into_iter().rev() {
            let block = |writer: &mut Self, body, q, start: Option<Assertion>| {
                writer.indented(|writer| {
                    writer.assert(q);
                    let p = writer.backward(body, q)?;
                    start.into_iter().for_each(|start| writer.assert(start));
                    Ok(p)
                })
            };
            q = match *step.command() {
                Command::If(b, s, t) => {
                    self.code("fi".to_owned());
                    let otherwise = block(self, t, q, None)?;
                    self.code("else".to_owned());
                    let then = block(self, s, q, None)?;
                    self.guard("if", b, "then");
                    self.simple(Assertion::and([b.implies(then), (!b).implies(otherwise)]))?
                }
                Command::While(b, Annotation { invariant: written, .. }, body) => {
                    let invariant = self.invariant(step, written)?;
                    self.assert(all_of([invariant, negation(b)]));
                    self.code("od".to_owned());
                    block(self, body, invariant, Some(all_of([invariant, b])))?;
                    self.guard("while", b, "do");
                    invariant
                }
                _ => {
                    self.instruction(step);
                    self.simple(right_side(&weakest(
                        step,
                        q,
                        Calculus::Dynamic,
                        &self.run.budget,
                    )?)?)?
                }
            };
            self.assert(q);
        }
        Ok(q)
    }
}
