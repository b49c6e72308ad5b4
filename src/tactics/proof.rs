//! A proof in progress: a kernel theorem that assumes the open goals.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use rpds::VectorSync;

use super::error::{Attempt, TacticError};
use super::goal::{Goal, Refinement};
use super::language::Tactic;
use super::library::{Lemma, Library};
use super::sources::Sources;
use crate::budget::{Budget, Interrupt};
use crate::calculus::Ledger;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Call, Measure, Procedure, Program, Sort, Statement, Term};
use crate::syntax::{Diagnostic, Expression, Origins, Printer, Span, Suggestion, Symbol};
use crate::verifier::Knowledge;

/// The steps that one line of tactics may take, apart from what `auto` spends.
const STEPS_PER_LINE: u64 = 6_000_000;

/// Loops, each with the invariant and the measure that a tactic used for it. Later ones count.
pub type Invariants = VectorSync<AnnotatedLoop>;
type AnnotatedLoop = (Program, (Assertion, Vec<Measure>));

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub library: &'a Library,
    pub printer: &'a Printer,
    pub interrupt: &'a Interrupt,
}

/// Persistent: a tactic gives a new proof, and leaves this one as it was.
#[derive(Clone, Debug)]
pub struct Proof {
    statement: Statement,
    origins: Arc<Origins>,
    /// Missing until the first tactic has run.
    theorem: Option<Theorem>,
    goals: Arc<[Goal]>,
    lemmas: VectorSync<Lemma>,
    sorries: VectorSync<(Assertion, Span)>,
    notes: Arc<[String]>,
    found: Arc<[String]>,
    suggestions: Arc<[Suggestion]>,
    ledger: Ledger,
    pub invariants: Invariants,
}

/// A proof with no goal left. Its theorem assumes the lemmas, and whatever `sorry` skipped.
#[derive(Clone, Debug)]
pub struct Finished {
    pub theorem: Theorem,
    pub lemmas: Vec<Lemma>,
    pub sorries: Vec<Span>,
    pub invariants: Invariants,
}

/// One line of tactics, as it runs.
pub(super) struct Run<'a> {
    pub library: &'a Library,
    pub printer: &'a Printer,
    pub interrupt: &'a Interrupt,
    pub statement: Statement,
    pub origins: &'a Origins,
    pub budget: Budget,
    /// How many tactics are running within one another.
    pub depth: Cell<usize>,
    /// Whether one of those is a user's own.
    pub is_in_call: Cell<bool>,
    pub lemmas: RefCell<Vec<Lemma>>,
    pub sorries: RefCell<Vec<(Assertion, Span)>>,
    pub notes: RefCell<Vec<String>>,
    pub found: RefCell<Vec<String>>,
    pub suggestions: RefCell<Vec<Suggestion>>,
    pub sources: Sources,
    pub invariants: RefCell<Vec<AnnotatedLoop>>,
}

impl<'a> Run<'a> {
    pub fn new(statement: Statement, origins: &'a Origins, context: &Context<'a>) -> Self {
        let Context { library, printer, interrupt } = *context;
        let budget = Budget::new(STEPS_PER_LINE, interrupt);
        let (depth, lemmas, sorries, notes, found, suggestions, invariants) = Default::default();
        Self {
            library,
            printer,
            interrupt,
            statement,
            origins,
            budget,
            depth,
            is_in_call: Cell::new(false),
            lemmas,
            sorries,
            notes,
            found,
            suggestions,
            sources: Sources::default(),
            invariants,
        }
    }

    pub fn assertion(&self, tree: &Expression, goal: &Goal) -> Attempt<Assertion> {
        Ok(self.library.scope.assertion(tree, &goal.variables())?)
    }

    /// A term over known variables. An unknown one would be arbitrary, so is almost surely a slip.
    pub fn term(&self, tree: &Expression, goal: &Goal, sort: Sort) -> Attempt<Term> {
        let known = goal.variables();
        let term = self.library.scope.term_of(tree, &known, sort)?;
        let stated = Goal::new(self.statement).taken();
        let Some(x) = term.free().iter().find(|x| !known.contains(x) && !stated(*x)) else {
            return Ok(term);
        };
        let names: Vec<&str> = known
            .iter()
            .map(|x| x.name())
            .filter(|x| !x.starts_with(Call::UNNAMED_DEPTH))
            .collect();
        let error = Diagnostic::new(format!("the goal has no variable `{}`", x.name()))
            .at(&tree.span, "used here");
        Err(if names.is_empty() {
            error
        } else {
            error.help(format!("it has {}", names.join(", ")))
        }
        .into())
    }

    /// The lemma as an assumption, noted so that it is discharged in the end.
    pub fn assume(&self, lemma: &Lemma) -> Attempt<Theorem> {
        self.lemmas.borrow_mut().push(lemma.clone());
        Ok(Theorem::assume(lemma.statement.assertion())?)
    }

    /// The theorems in scope from the bundled library that `wanted` takes, as assumptions.
    pub fn bundled(&self, wanted: &dyn Fn(Assertion) -> bool) -> Vec<Theorem> {
        let is_wanted = |lemma: &&Lemma| lemma.is_bundled && wanted(lemma.statement.assertion());
        self.library.lemmas().filter(is_wanted).filter_map(|it| self.assume(it).ok()).collect()
    }

    /// Runs `work` with the hints, and with what the verifier may use without being told.
    pub fn with_knowledge<T>(&self, hints: &[Theorem], work: impl FnOnce(Knowledge) -> T) -> T {
        let operation = |(_, symbol)| match symbol {
            Symbol::Function(f)
                if f.result() != Sort::Int
                    && f.params().len() == 2
                    && f.params().contains(&f.result()) =>
            {
                Some(f)
            }
            _ => None,
        };
        let operations: Vec<_> = self.library.scope.symbols().filter_map(operation).collect();
        let structure = |(_, symbol)| match symbol {
            Symbol::Predicate(r) if !r.is_pure() && !r.is_abstract() => Some(r),
            _ => None,
        };
        let structures: Vec<_> = self.library.scope.symbols().filter_map(structure).collect();
        let contracts = |f| self.contracts(f);
        work(Knowledge {
            hints,
            contracts: &contracts,
            library: &|it| self.bundled(it),
            operations: &operations,
            structures: &structures,
            ..Knowledge::NONE
        })
    }

    /// The theorems in scope that are contracts of this procedure, as assumptions.
    pub fn contracts(&self, procedure: Procedure) -> Vec<Theorem> {
        self.library.contracts(procedure).filter_map(|lemma| self.assume(lemma).ok()).collect()
    }

    /// Where the theorem's statement has this instruction, or this loop or conditional.
    pub fn origin(&self, program: Program) -> Option<&Span> {
        self.origins.find(program).map(|written| &written.span)
    }

    /// A formula for a message.
    pub fn show(&self, p: Assertion) -> String {
        let printer = self.printer.within([self.statement.assertion()]);
        Printer { limit: 300, ..printer.with_width(usize::MAX) }.assertion(p)
    }

    /// A goal for a note, on lines of its own.
    pub fn show_goal(&self, goal: &Goal) -> String {
        let text =
            goal.render(&self.printer.with_width(self.printer.width.saturating_sub(12).max(30)));
        format!("\n  {}", text.replace('\n', "\n  "))
    }
}

impl Proof {
    pub fn start(statement: Statement, origins: Origins) -> Self {
        let (lemmas, sorries, notes, found, suggestions, invariants) = Default::default();
        let goals = [Goal { notation: origins.notation.clone(), ..Goal::new(statement) }].into();
        let origins = Arc::new(origins);
        Self {
            statement,
            origins,
            theorem: None,
            ledger: Ledger::default(),
            goals,
            lemmas,
            sorries,
            notes,
            found,
            suggestions,
            invariants,
        }
    }

    pub fn goals(&self) -> &[Goal] {
        &self.goals
    }

    /// What the last tactic had to tell, such as the trace of `normalize`.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What the last tactic was asked to find, as text to paste: that of `auto?`.
    pub fn found(&self) -> &[String] {
        &self.found
    }

    /// The changes to the script that the last tactic offers.
    pub fn suggestions(&self) -> &[Suggestion] {
        &self.suggestions
    }

    pub fn apply(&self, tactic: &Tactic, context: &Context) -> Result<Proof, Box<TacticError>> {
        let notation = &self.origins.notation;
        let context = &Context { printer: &context.printer.following(notation), ..*context };
        let run = Run::new(self.statement, &self.origins, context);
        run.sources.ledger.replace(self.ledger.clone());
        let step = (|| {
            let theorem = self
                .theorem
                .clone()
                .map_or_else(|| Theorem::assume(self.statement.assertion()), Ok)?;
            tactic.run_on(Refinement { theorem, goals: self.goals.to_vec() }, &run)
        })();
        let step =
            step.map_err(|fault| Box::new(fault.into_error(&tactic.span, context.printer)))?;
        let mut proof = Self {
            theorem: Some(step.theorem),
            goals: step
                .goals
                .into_iter()
                .map(|goal| Goal { notation: notation.clone(), ..goal })
                .collect(),
            notes: run.notes.take().into(),
            found: run.found.take().into(),
            suggestions: run.suggestions.take().into(),
            ledger: run.sources.ledger.take(),
            ..self.clone()
        };
        proof.lemmas.extend(run.lemmas.take());
        proof.sorries.extend(run.sorries.take());
        proof.invariants.extend(run.invariants.take());
        Ok(proof)
    }

    pub fn finish(&self) -> Result<Finished, Diagnostic> {
        let theorem = self.theorem.clone().filter(|_| self.goals.is_empty());
        let theorem = theorem.ok_or_else(|| Diagnostic::new("the proof has goals left"))?;
        // A branch that was tried and given up may have noted more than the theorem rests on.
        let assumed = |p: Assertion| theorem.assumptions().contains(&p);
        let mut lemmas: Vec<Lemma> = Vec::new();
        for lemma in self.lemmas.iter().filter(|lemma| assumed(lemma.statement.assertion())) {
            if !lemmas.contains(lemma) {
                lemmas.push(lemma.clone());
            }
        }
        let mut sorries: Vec<Span> = self
            .sorries
            .iter()
            .filter(|(p, _)| assumed(*p))
            .map(|(_, span)| span.clone())
            .collect();
        sorries.dedup();
        Ok(Finished { theorem, lemmas, sorries, invariants: self.invariants.clone() })
    }
}
