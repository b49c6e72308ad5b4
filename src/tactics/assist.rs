//! Help with a proof that changes nothing: hints, search, and the two calculi side by side.

use super::calls::leading_call;
use super::goal::Goal;
use super::language::Tactic;
use super::library::{Lemma, Library};
use super::proof::{Context, Proof, Run};
use crate::budget::{Budget, Interrupt};
use crate::calculus::matching::{Bindings, Matcher, Place, Schema, Task};
use crate::calculus::{
    Calculus, Normalizer, Rule, nesting, size, strongest, triple_parts, weakest,
};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Sort};

use crate::prover::{self, Verdict};
use crate::rules::{Proved, factors, right_side, subterms};
use crate::syntax::{Cursor, Diagnostic, Origins, Pattern, Printer, Source, Span};
use crate::verifier::{self, Contract};

/// For each question here, so that the answer comes at once.
const STEPS: u64 = prover::STEPS / 10;

/// A tactic that makes progress on the first goal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hint {
    pub tactic: String,
    /// How many goals it leaves in place of that one.
    pub goals: usize,
}

/// Those that close the goal come first.
pub fn hints(proof: &Proof, context: &Context) -> Vec<Hint> {
    let Some(goal) = proof.goals().first() else { return Vec::new() };
    let attempt = |text: String| {
        let tactic =
            Tactic::parse(&Span::whole(&Source::new("hint", text.clone())), context.library)
                .ok()?;
        let next =
            proof.apply(&tactic, context).ok().filter(|next| next.goals() != proof.goals())?;
        // A tactic that has chosen a measure offers to add it.
        let added =
            next.suggestions().iter().flat_map(|it| &it.edits).map(|edit| edit.text.as_str());
        Some(Hint {
            tactic: [text.as_str()].into_iter().chain(added).collect(),
            goals: next.goals().len() + 1 - proof.goals().len(),
        })
    };
    let origins = Origins::default();
    let run = Run::new(goal.target, &origins, context);
    let budget = Budget::new(STEPS, context.interrupt);
    let verdict =
        run.with_knowledge(&[], |it| verifier::decide(goal.assertion(), it, &budget).verdict);
    let automatic =
        matches!(verdict, Verdict::Proved(_)).then(|| Hint { tactic: "auto".to_owned(), goals: 0 });
    let mut hints: Vec<Hint> = candidates(goal, context.library)
        .into_iter()
        .filter_map(attempt)
        .chain(automatic)
        .collect();
    hints.sort_by_key(|hint| hint.goals > 0);
    hints
}

fn candidates(goal: &Goal, library: &Library) -> Vec<String> {
    let plain = "trivial simp step wp sp frame loop recursion conditional local normalize intro pull destruct \
                 split left right wand_intro wand_apply subst";
    let mut all: Vec<String> = plain.split_whitespace().map(str::to_owned).collect();
    let mut predicates: Vec<&str> =
        goal.target.assertion().calls().iter().map(|(r, _)| r.name()).collect();
    predicates.sort_unstable();
    predicates.dedup();
    for name in &predicates {
        all.extend([format!("unfold {name}"), format!("fold {name}")]);
    }
    let given = goal.known().into_iter().flat_map(factors);
    all.extend(given.filter_map(|p| {
        if let Form::Call(r, _) = p.form() { Some(format!("induction {}", r.name())) } else { None }
    }));
    all.extend(
        goal.variables()
            .into_iter()
            .filter(|x| x.sort() != Sort::Int)
            .map(|x| format!("induction {}", x.name())),
    );
    for name in goal.hypothesis_names() {
        all.extend(["apply", "destruct", "rewrite"].map(|tactic| format!("{tactic} {name}")));
    }
    if goal.triple().is_none() {
        all.extend(
            Rule::all()
                .filter(|rule| matches!(rule, Rule::E(_)))
                .map(|rule| format!("rewrite {rule}")),
        );
    }
    // A lemma about abstract predicates fits almost anywhere, which is no hint.
    let specific = |lemma: &&Lemma| {
        let calls = lemma.statement.assertion().calls();
        calls.iter().all(|(r, _)| !r.is_abstract())
            && calls.iter().any(|(r, _)| predicates.contains(&r.name()))
    };
    let contracts = leading_call(goal).into_iter().flat_map(|it| library.contracts(it.procedure));
    // A contract of another procedure cannot apply.
    let others = library
        .lemmas()
        .filter(specific)
        .filter(|it| Contract::subjects(it.statement.assertion()).next().is_none());
    all.extend(contracts.chain(others).map(|lemma| format!("apply {}", lemma.name)));
    all.dedup();
    all
}

/// The lemmas whose name contains the word, or that mention the predicate or function of that name;
/// or those with a part that is an instance of the pattern, whose variables stand for any term.
pub fn search(pattern: &Span, library: &Library) -> Result<Vec<Lemma>, Diagnostic> {
    let mut cursor = Cursor::new(pattern)?;
    if cursor.at_name() && cursor.peek_at(1).is_none() && cursor.peek() != Some("emp") {
        let (word, _) = cursor.name()?;
        let printer = Printer::one_line();
        let mentions = |lemma: &&Lemma| {
            lemma.name.contains(&word)
                || printer.statement(lemma.statement).contains(&format!("{word}("))
        };
        return Ok(library.lemmas().filter(mentions).cloned().collect());
    }
    cursor = Cursor::new(pattern)?;
    let tree = cursor.assertion()?;
    cursor.finish()?;
    let (p, is_term) = match library.scope.pattern(&tree)? {
        Pattern::Assertion(p) => (p, false),
        Pattern::Term(term) => (Assertion::equal(term, term), true),
    };
    let holes = Theorem::assume(p).and_then(|p| Schema::of_lemma(&p));
    let schema =
        holes.map_err(|error| Diagnostic::new(error.to_string()).at(pattern, "this pattern"))?;
    let fits = |lemma: &&Lemma| {
        let budget = Budget::of(STEPS);
        let matcher = Matcher { predicates: &schema.predicates, budget: &budget };
        let found = Place::root(lemma.statement.assertion()).search(&budget, &mut |place| {
            let wanted = schema.open.conclusion;
            let tasks: Vec<Task> = match wanted.terms().first().filter(|_| is_term) {
                Some(term) => subterms(&place.focus.terms())
                    .into_iter()
                    .map(|t| Task::terms(*term, t))
                    .collect(),
                None => vec![Task::part_of(wanted, place.focus)],
            };
            Ok(tasks
                .into_iter()
                .find_map(|task| matcher.solve(vec![task], Bindings::default(), &mut |_| Some(()))))
        });
        matches!(found, Ok(Some(())))
    };
    Ok(library.lemmas().filter(fits).cloned().collect())
}

/// One calculus's result for a triple.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub subject: &'static str,
    pub calculus: &'static str,
    pub result: Assertion,
    pub size: u64,
    /// Of `*` and `-*`.
    pub nesting: u64,
}

/// The weakest precondition by each calculus, in normal form, and then for a straight-line program
/// the strongest postcondition by each. One that is too large to compute is left out.
pub fn compare(goal: &Goal, interrupt: &Interrupt) -> Result<Vec<Comparison>, Diagnostic> {
    let Some((p, program, q)) = goal.triple().filter(|(_, program, _)| !program.has_loop()) else {
        return Err(Diagnostic::new("the goal is not a triple of a program without loops"));
    };
    let budget = || Budget::new(prover::STEPS, interrupt);
    let normal = |p| Ok(right_side(&Normalizer::new(&|_| true, &budget()).normalize(p)?)?);
    let backward = |calculus| -> Proved<Assertion> {
        Ok(right_side(&weakest(program, q, calculus, &budget())?)?)
    };
    let forward = |calculus| {
        let budget = budget();
        let next = |p, step: &_| Ok(triple_parts(&strongest(p, *step, calculus, &budget)?)?.2);
        program.steps().iter().try_fold(p, next).and_then(normal)
    };
    let (dynamic, standard) = ("heap update and clear", "* and -*");
    let results = [
        ("weakest precondition", dynamic, backward(Calculus::Modal).and_then(normal)),
        ("weakest precondition", standard, backward(Calculus::Standard).and_then(normal)),
        ("what `wp` gives", "updates that stop at * and -*", backward(Calculus::Dynamic)),
        ("strongest postcondition", dynamic, forward(Calculus::Modal)),
        ("strongest postcondition", standard, forward(Calculus::Standard)),
    ];
    let measured = |(subject, calculus, result): (_, _, Proved<Assertion>)| {
        result.ok().map(|result| Comparison {
            subject,
            calculus,
            result,
            size: size(result),
            nesting: nesting(result),
        })
    };
    let all: Vec<Comparison> = results.into_iter().filter_map(measured).collect();
    if all.is_empty() {
        Err(Diagnostic::new("the results are too large to compute"))
    } else {
        Ok(all)
    }
}
