//! Proof outlines: a program with an assertion between each two statements.
//!
//! An outline is for reading. It is worked out again from the triple and its invariants, and no
//! theorem rests on it.

mod text;

use super::calls::{inline, leading_call};
use super::error::{Attempt, fail};
use super::execution::{execute, tidy};
use super::findings::made_up;
use super::goal::Goal;
use super::hoare::by_hints;
use super::proof::{Context, Invariants, Run};
use crate::budget::Budget;
use crate::calculus::simp::{Modalities, simplify};
use crate::calculus::{Calculus, conditional_sides, weakest};
use crate::logic::{Assertion, Command, Measure, Program, Statement, Term, Var};
use crate::prover::limits::steps_for;
use crate::rules::{all_of, always, as_always, exists_all, forall_all, negation, right_side};
use crate::syntax::{Diagnostic, Origins, Symbol};
use crate::verifier::{Knowledge, Proposal, hints_for, verify, with_hints};

#[derive(Clone, Debug)]
pub struct Outline {
    /// What the invariants use that was defined for them.
    definitions: Vec<Symbol>,
    total: bool,
    pre: Assertion,
    lines: Vec<Line>,
    post: Assertion,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Line {
    /// Of two in a row, the first implies the second.
    Assertion(Assertion),
    Instruction(Program),
    If(Assertion, Vec<Line>, Vec<Line>),
    While {
        guard: Assertion,
        invariant: Assertion,
        measure: Vec<Measure>,
        body: Vec<Line>,
    },
}

/// Forward by symbolic execution if the precondition has the cells for it, and otherwise backward
/// by weakest preconditions. The outline of a contract is that of the procedure's body.
pub fn outline(
    statement: Statement,
    invariants: &Invariants,
    context: &Context,
) -> Result<Outline, Diagnostic> {
    let goal = Goal::new(statement);
    let Some((p, program, q)) = goal.triple() else {
        return Err(Diagnostic::new("only a triple has an outline"));
    };
    let call = leading_call(&goal).filter(|_| program.steps().len() == 1);
    let body = call.and_then(|_| Some(inline(&goal).ok()?.goals.first()?.triple()?.1));
    let origins = Origins::default();
    let attempt = |(shown, forward): (Program, bool)| -> Attempt<Outline> {
        let run = Run::new(Statement::Triple(p, shown, q), &origins, context);
        // A contract that is not a theorem yet is assumed of the recursive calls.
        let is_open = call.is_some_and(|it| run.contracts(it.procedure).is_empty());
        let claim = Statement::Triple(p, program.partial(), q).assertion();
        let assumed =
            is_open.then(|| always(forall_all(&claim.free().iter().collect::<Vec<_>>(), claim)));
        let writer = Writer { run, invariants, assumed };
        let mut lines = match forward {
            true => writer.forward(p, shown.partial(), q)?.0,
            false => writer.backward(shown.partial(), q)?.0,
        };
        lines.pop_if(|last| *last == Line::Assertion(q));
        if lines.first() == Some(&Line::Assertion(p)) {
            lines.remove(0);
        }
        let new = made_up(invariants_of(&lines), statement.assertion(), &context.library.scope);
        let definitions = new.into_iter().map(|(_, symbol)| symbol).collect();
        Ok(Outline { definitions, total: program.is_total(), pre: p, lines, post: q })
    };
    let annotated = |shown: Program| {
        let run = Run::new(Statement::Triple(p, shown, q), &origins, context);
        invariants.is_empty().then(|| with_inferred_hints(&run)).flatten().unwrap_or(shown)
    };
    let programs = body.into_iter().chain([program]).map(annotated);
    let mut ways = programs.flat_map(|it| [(it, true), (it, false)]);
    ways.find_map(|way| attempt(way).ok()).ok_or_else(|| {
        let error = Diagnostic::new("the outline cannot be worked out");
        match (program.has_loop(), program.has_call()) {
            (true, true) => {
                error.help("each loop needs an invariant, and each recursive call a contract")
            }
            (true, false) => {
                error.help("each loop needs an invariant, from the program or from the proof")
            }
            (false, _) => error.note("its assertions grow too large"),
        }
    })
}

fn invariants_of(lines: &[Line]) -> Vec<Assertion> {
    let within = |line: &Line| match line {
        Line::While { invariant, body, .. } => [vec![*invariant], invariants_of(body)].concat(),
        Line::If(_, yes, no) => [invariants_of(yes), invariants_of(no)].concat(),
        Line::Assertion(_) | Line::Instruction(_) => Vec::new(),
    };
    lines.iter().flat_map(within).collect()
}

/// The triple's program, with the invariants and measures that `auto` finds for its loops.
fn with_inferred_hints(run: &Run) -> Option<Program> {
    let goal = Some(run.statement.assertion()).filter(|it| it.has_loop())?;
    let budget = Budget::new(steps_for(goal), run.interrupt);
    let Proposal { hints, .. } = run.with_knowledge(&[], |knowledge| {
        let attempt = verify(goal, Knowledge { is_for_reading: true, ..knowledge }, &budget).ok();
        let found = attempt.filter(|it| it.open.is_empty())?.findings;
        Some(hints_for(goal, &found, knowledge, &budget))
    })?;
    Some(Goal::new(Statement::Valid(with_hints(goal, &hints))).triple()?.1)
}

struct Writer<'a> {
    run: Run<'a>,
    invariants: &'a Invariants,
    assumed: Option<Assertion>,
}

/// Some lines, and the assertion at their far end.
type Block = (Vec<Line>, Assertion);

fn assert(lines: &mut Vec<Line>, p: Assertion) {
    if lines.last() != Some(&Line::Assertion(p)) {
        lines.push(Line::Assertion(p));
    }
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

impl Writer<'_> {
    /// The invariant and the measure that the proof used, or else the loop's own.
    fn hints(&self, of: Program) -> Attempt<(Assertion, Vec<Measure>)> {
        let Command::While(_, marks, _) = of.command() else { return fail("not a loop") };
        let chosen = self.invariants.iter().rev().find(|(program, _)| program.partial() == of);
        let written = marks.invariant.map(|invariant| (invariant, marks.measure.to_vec()));
        chosen.map(|(_, hints)| hints.clone()).or(written).map_or_else(|| fail("no invariant"), Ok)
    }

    fn simple(&self, p: Assertion) -> Attempt<Assertion> {
        Ok(conditional_sides(&simplify(p, &[], Modalities::Resolve, &self.run.budget)?)?.1)
    }

    /// `facts`, with `exists` for the variables that the triple does not have.
    fn state(&self, facts: Vec<Assertion>) -> Assertion {
        let known = all_of(facts.into_iter().filter(|fact| as_always(*fact).is_none()));
        let stated = Goal::new(self.run.statement).variables();
        let mut hidden: Vec<Var> = known.free().iter().filter(|x| !stated.contains(x)).collect();
        hidden.sort_by_key(|x| x.name());
        exists_all(&hidden, known)
    }

    /// `q` is what must hold in the end. It tells whether a loop needs a frame.
    fn forward(&self, mut p: Assertion, program: Program, q: Assertion) -> Attempt<Block> {
        let (steps, mut lines) = (statements(program), vec![Line::Assertion(p)]);
        for (index, step) in steps.iter().copied().enumerate() {
            let later = || Assertion::modal(Program::seq(steps[index + 1..].iter().copied()), q);
            p = match *step.command() {
                Command::If(b, s, t) => {
                    let then = self.forward(all_of([p, b]), s, later())?;
                    let otherwise = self.forward(all_of([p, negation(b)]), t, later())?;
                    lines.push(Line::If(b, then.0, otherwise.0));
                    self.simple(Assertion::or([then.1, otherwise.1]))?
                }
                Command::While(guard, _, body) => {
                    let (invariant, measure) = self.hints(step)?;
                    let goal = Goal::new(Statement::Triple(p, step, later()));
                    let goals = by_hints(&goal, invariant, None, &self.run)?.goals;
                    let whole = self.state(goals[1].facts().chain([goals[0].right()]).collect());
                    // An old value that has no name can only be followed if the invariant has it too.
                    let is_named = self.state(vec![goals[0].right()]) == goals[0].right();
                    let invariant = if is_named { invariant } else { whole };
                    assert(&mut lines, whole);
                    let mut body = self.forward(all_of([whole, guard]), body, whole)?.0;
                    assert(&mut body, whole);
                    lines.push(Line::While { guard, invariant, measure, body });
                    all_of([whole, negation(guard)])
                }
                Command::Assert(_) => self.after(p, step)?,
                _ => {
                    lines.push(Line::Instruction(step));
                    self.after(p, step)?
                }
            };
            assert(&mut lines, p);
        }
        Ok((lines, p))
    }

    fn after(&self, p: Assertion, step: Program) -> Attempt<Assertion> {
        // A postcondition that mentions every variable keeps them all alive, and apart from locals.
        let stated = Goal::new(self.run.statement).variables();
        let mentions = stated.iter().map(|x| Assertion::equal(x.term(), x.term()));
        let end = Assertion::and(mentions.chain([Assertion::truth(false)]));
        let mut goal = Goal::new(Statement::Triple(p, step, end));
        self.assumed.into_iter().for_each(|contract| goal.suppose("IH", contract));
        let goals =
            tidy(&goal, &self.run)?.each(|goal| execute(goal, &self.run, usize::MAX))?.goals;
        if goals.iter().any(|goal| matches!(goal.target, Statement::Triple(..))) {
            return fail("the run stops early");
        }
        let ends = goals.iter().filter(|goal| goal.right() == end);
        self.simple(Assertion::or(ends.map(|goal| self.state(goal.known()))))
    }

    fn backward(&self, program: Program, mut q: Assertion) -> Attempt<Block> {
        // Last to first.
        let mut lines = vec![Line::Assertion(q)];
        for step in statements(program).into_iter().rev() {
            q = match *step.command() {
                Command::If(b, s, t) => {
                    let (then, otherwise) = (self.backward(s, q)?, self.backward(t, q)?);
                    lines.push(Line::If(b, then.0, otherwise.0));
                    self.simple(Assertion::and([b.implies(then.1), (!b).implies(otherwise.1)]))?
                }
                Command::While(guard, _, body) => {
                    let (invariant, measure) = self.hints(step)?;
                    assert(&mut lines, all_of([invariant, negation(guard)]));
                    let mut body = self.backward(body, invariant)?.0;
                    body.insert(0, Line::Assertion(all_of([invariant, guard])));
                    body.dedup_by(|a, b| a == b && matches!(a, Line::Assertion(_)));
                    lines.push(Line::While { guard, invariant, measure, body });
                    invariant
                }
                Command::Assert(_) => q,
                _ => {
                    lines.push(Line::Instruction(step));
                    self.simple(right_side(&weakest(
                        step,
                        q,
                        Calculus::Dynamic,
                        &self.run.budget,
                    )?)?)?
                }
            };
            assert(&mut lines, q);
        }
        lines.reverse();
        Ok((lines, q))
    }
}
