//! Taking facts apart: `intro`, `destruct`, `pull` and `cases`.

use super::error::{Attempt, fail};
use super::goal::{Goal, Hypothesis, Outcome, Refinement};
use super::hypotheses::{Eliminate, substitute_by};
use super::induction::by_constructors;
use super::language::{Parsed, Reader, action};
use super::location::Slot;
use super::proof::Run;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Constructor, Form, Predicate, Sort, Term, Var};
use crate::rules::{
    Heaplet, body_at, conjuncts, disjuncts, exists_all, generalize, hoist_exists, hoist_or,
    hoist_pure, negation, restate, right_side, same_term, taut, witnesses,
};
use crate::syntax::{Diagnostic, Name, Span};

/// How to take a fact apart, and what to call the pieces.
#[derive(Clone)]
pub(super) enum Pattern {
    Name(Name),
    /// `?`: a generated name.
    Fresh,
    /// `_`.
    Discard,
    /// `->` or `<-`: an equation, to substitute.
    Substitute(Eliminate),
    /// `(p, q, ...)`, for `&&`, `<->` and `exists`.
    Parts(Vec<Pattern>, Span),
    /// `(p | q | ...)`, for `||`; `()` for `false`.
    Cases(Vec<Pattern>, Span),
}

impl Reader<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.cursor.span();
        Ok(if self.cursor.eat("?") {
            Pattern::Fresh
        } else if self.cursor.eat("_") {
            Pattern::Discard
        } else if self.cursor.eat("->") {
            Pattern::Substitute(Eliminate::Left)
        } else if self.cursor.eat("<-") {
            Pattern::Substitute(Eliminate::Right)
        } else if self.cursor.eat("(") {
            let mut cases = Vec::new();
            while !self.cursor.eat(")") {
                if !cases.is_empty() && !self.cursor.eat("|") {
                    return Err(self.cursor.expected("`,`, `|` or `)`"));
                }
                let first = self.cursor.span();
                let parts = self.nested(|reader| reader.list(Self::pattern))?;
                cases.push(Pattern::Parts(parts, first.to(&self.cursor.previous())));
            }
            Pattern::Cases(cases, start.to(&self.cursor.previous()))
        } else if self.cursor.at_name() {
            Pattern::Name(self.name()?)
        } else {
            return Err(self.cursor.expected("a pattern"));
        })
    }
}

impl Pattern {
    /// The name for a variable, or none for a generated one.
    fn variable(&self) -> Attempt<Option<&Name>> {
        match self {
            Self::Name(name) => Ok(Some(name)),
            Self::Fresh | Self::Discard => Ok(None),
            _ => fail("a quantified variable needs a name, not a pattern"),
        }
    }
}

/// Hypotheses go by this name, which cannot be typed, until their pattern names them.
const UNNAMED: &str = "?";

/// Adds `fact` to `rest` under `pattern`, where `goal` follows from that by the truth tables.
pub(super) fn introduce(
    goal: &Goal,
    mut rest: Goal,
    fact: Assertion,
    pattern: &Pattern,
    run: &Run,
) -> Outcome {
    let name = rest.fresh_name(UNNAMED);
    rest.suppose(&name, fact);
    goal.reduce(vec![rest], &[])?.each(|goal| take_apart(goal, &name, pattern, run))
}

pub(super) fn intro(reader: &mut Reader) -> Parsed {
    let mut patterns = Vec::new();
    while !reader.at_end() {
        patterns.push(reader.pattern()?);
        reader.cursor.eat(",");
    }
    if patterns.is_empty() {
        patterns.push(Pattern::Fresh);
    }
    action(move |goal, run| {
        patterns.iter().try_fold(goal.keep()?, |state, pattern| {
            state.each(|goal| intro_one(goal, pattern, run))
        })
    })
}

fn intro_one(goal: &Goal, pattern: &Pattern, run: &Run) -> Outcome {
    let right = goal.right();
    let (fact, rest) = match (goal.left(), right.form()) {
        (Some(p), _) => (p, right),
        (_, &Form::Implies(p, q)) => (p, q),
        (_, &Form::Not(p)) => (p, Assertion::truth(false)),
        (_, &Form::Forall(x, _)) => {
            let y = goal.new_variable(x, pattern.variable()?)?;
            return goal.reduce_at(goal.with_right(body_at(right, y.term())?), right, y, &[]);
        }
        (_, form) => {
            let error = Diagnostic::new("there is nothing to introduce")
                .note(format!("the goal is{}", run.show_goal(goal)));
            let wand = matches!(form, Form::Wand(..));
            return Err(
                if wand { error.help("`wand_intro` introduces `-*`") } else { error }.into()
            );
        }
    };
    introduce(goal, goal.with_sides(None, rest), fact, pattern, run)
}

fn renamed(goal: &Goal, index: usize, name: String) -> Outcome {
    let mut next = goal.clone();
    next.hypotheses[index].name = name;
    goal.reduce(vec![next], &[])
}

fn take_apart(goal: &Goal, name: &str, pattern: &Pattern, run: &Run) -> Outcome {
    fit(goal, name, pattern, &[], run)
}

/// Restates the fact until the pattern fits. A predicate may stand for itself, so those that are
/// `unfolded` on the way stay folded from then on.
fn fit(goal: &Goal, name: &str, pattern: &Pattern, unfolded: &[Predicate], run: &Run) -> Outcome {
    run.budget.spend(20 + goal.hypotheses.len() as u64)?;
    let Some(index) = goal.position(name) else { return goal.keep() };
    let fact = goal.hypotheses[index].fact;
    let restated = |link: crate::kernel::Result, unfolded: &[Predicate]| {
        goal.convert(Slot::Hypothesis(index), &link?)?
            .each(|goal| fit(goal, name, pattern, unfolded, run))
    };
    let again = |link| restated(link, unfolded);
    let mismatch = |span: &Span, what: &str| {
        Err(Diagnostic::new(format!("the fact is not {what}"))
            .at(span, "this pattern does not fit")
            .note(format!("it is {}", run.show(fact)))
            .into())
    };
    match pattern {
        Pattern::Name(chosen) => renamed(goal, index, goal.unused(chosen)?),
        Pattern::Fresh => renamed(goal, index, goal.fresh_name("H")),
        Pattern::Discard => goal.reduce(vec![goal.without(index)], &[]),
        Pattern::Substitute(side) => substitute_by(goal, index, *side),
        Pattern::Parts(only, _) | Pattern::Cases(only, _) if only.len() == 1 => {
            take_apart(goal, name, &only[0], run)
        }
        _ if let Form::Call(r, _) = *fact.form()
            && !r.is_abstract()
            && !unfolded.contains(&r) =>
        {
            restated(Theorem::unfold(fact), &[unfolded, &[r]].concat())
        }
        Pattern::Cases(patterns, span) => {
            let cases = disjuncts(fact);
            if cases.len() == 1
                && let Some(link) = hoist_or(fact)
            {
                return again(link);
            }
            if cases.len() < patterns.len() || patterns.is_empty() && !cases.is_empty() {
                return mismatch(
                    span,
                    &if patterns.is_empty() {
                        "`false`".to_owned()
                    } else {
                        format!("a disjunction of {} cases", patterns.len())
                    },
                );
            }
            let case = |i: usize| {
                if i + 1 < patterns.len() {
                    cases[i]
                } else {
                    Assertion::or(cases[i..].iter().copied())
                }
            };
            let goals =
                (0..patterns.len()).map(|i| goal.with_slot(Slot::Hypothesis(index), case(i)));
            let mut patterns = patterns.iter();
            goal.reduce(goals.collect(), &[])?
                .each(|goal| take_apart(goal, name, patterns.next().unwrap_or(pattern), run))
        }
        Pattern::Parts(patterns, span) => {
            let others = Pattern::Parts(patterns[1..].to_vec(), span.clone());
            let (first, rest) = match *fact.form() {
                Form::Exists(x, _) => {
                    let step = open_exists(
                        goal,
                        Slot::Hypothesis(index),
                        goal.new_variable(x, patterns[0].variable()?)?,
                    )?;
                    return step.each(|goal| take_apart(goal, name, &others, run));
                }
                Form::And(ref parts) => (parts[0], Assertion::and(parts[1..].iter().copied())),
                Form::Iff(p, q) => (p.implies(q), q.implies(p)),
                _ if let Some(link) = hoist_exists(fact, &|_| false) => return again(link),
                _ if right_side(&hoist_pure(fact)?)? != fact => return again(hoist_pure(fact)),
                _ => return mismatch(span, "a conjunction or an `exists`"),
            };
            let mut next = goal.with_slot(Slot::Hypothesis(index), rest);
            let head = goal.fresh_name(UNNAMED);
            next.hypotheses.insert(index, Hypothesis { name: head.clone(), fact: first });
            let step = goal
                .reduce(vec![next], &[])?
                .each(|goal| take_apart(goal, &head, &patterns[0], run))?;
            step.each(|goal| take_apart(goal, name, &others, run))
        }
    }
}

/// Names `y` the witness of the `exists` that a slot is.
fn open_exists(goal: &Goal, slot: Slot, y: Var) -> Outcome {
    let quantified = goal.slot(slot);
    goal.reduce_at(goal.with_slot(slot, body_at(quantified, y.term())?), quantified, y, &[])
}

pub(super) fn destruct(reader: &mut Reader) -> Parsed {
    let name = (!reader.at_end()).then(|| reader.name()).transpose()?;
    let pattern = reader.after("as", Reader::pattern)?;
    action(move |goal, run| {
        let Some(name) = &name else {
            if goal.left().is_none() {
                return fail("the goal has no left side; name a hypothesis");
            }
            return changed(goal, split_cases(goal, Slot::Left, run)?, "the left side");
        };
        let index = goal.find(name)?;
        let fact = goal.hypotheses[index].fact;
        if let Some(pattern) = &pattern {
            let unnamed = goal.fresh_name(UNNAMED);
            return renamed(goal, index, unnamed.clone())?
                .each(|goal| take_apart(goal, &unnamed, pattern, run));
        }
        changed(goal, split_cases(goal, Slot::Hypothesis(index), run)?, &run.show(fact))
    })
}

fn changed(goal: &Goal, step: Refinement, what: &str) -> Outcome {
    if step.goals == std::slice::from_ref(goal) {
        fail(format!("there is nothing to take apart in {what}"))
    } else {
        Ok(step)
    }
}

/// Unfolds a slot that is a predicate, makes a goal for each case of its first `||`, and in each
/// names the witnesses and the facts.
pub(super) fn split_cases(goal: &Goal, slot: Slot, run: &Run) -> Outcome {
    let opened = match Theorem::unfold(goal.slot(slot)) {
        Ok(body) => goal.convert(slot, &body)?,
        Err(_) => goal.keep()?,
    };
    let cases =
        opened.each(|goal| open_all(goal, slot, &[], run))?.each(|goal| {
            match hoist_or(goal.slot(slot)) {
                Some(link) => {
                    let link = link?;
                    goal.reduce(
                        disjuncts(right_side(&link)?)
                            .into_iter()
                            .map(|case| goal.with_slot(slot, case))
                            .collect(),
                        &[&link],
                    )
                }
                None => goal.keep(),
            }
        })?;
    cases.each(|goal| extract(goal, slot, &[], run))
}

fn open_all(goal: &Goal, slot: Slot, names: &[Name], run: &Run) -> Outcome {
    let (mut state, mut names) = (goal.keep()?, names.iter());
    while let Some(goal) = state.goals.first()
        && let Some(link) = hoist_exists(goal.slot(slot), &goal.taken())
    {
        run.budget.spend(100)?;
        let link = link?;
        let Form::Exists(x, _) = *right_side(&link)?.form() else { break };
        let y = goal.new_variable(x, names.next())?;
        state = state
            .each(|goal| goal.convert(slot, &link)?.each(|goal| open_exists(goal, slot, y)))?;
    }
    match names.next() {
        Some(spare) => Err(Diagnostic::new("there are more names than witnesses")
            .at(&spare.span, "left over")
            .into()),
        None => Ok(state),
    }
}

/// Names the witnesses in a slot, and makes hypotheses of its pure facts. A hypothesis is split at
/// every `&&`.
pub(super) fn extract(goal: &Goal, slot: Slot, names: &[Name], run: &Run) -> Outcome {
    open_all(goal, slot, names, run)?.each(|goal| {
        let link = hoist_pure(goal.slot(slot))?;
        let hoisted = right_side(&link)?;
        let heaplet = Heaplet::of(hoisted);
        let (facts, rest) = match (slot, conjuncts(hoisted).split_first()) {
            (Slot::Hypothesis(_), Some((first, others))) => (others.to_vec(), *first),
            _ => (heaplet.pure.clone(), heaplet.heap()),
        };
        if conjuncts(hoisted).contains(&Assertion::truth(false)) {
            return goal.reduce(Vec::new(), &[&link]);
        }
        let mut next = goal.with_slot(slot, rest);
        for fact in facts {
            if !next.facts().any(|known| known == fact) {
                next.suppose("H", fact);
            }
        }
        goal.reduce(vec![next], &[&link])
    })
}

pub(super) fn pull(reader: &mut Reader) -> Parsed {
    let names = reader.names()?;
    action(move |goal, run| {
        if goal.left().is_none() {
            return fail("the goal has no left side; `destruct` takes a hypothesis apart");
        }
        changed(goal, extract(goal, Slot::Left, &names, run)?, "the left side")
    })
}

pub(super) fn cases(reader: &mut Reader) -> Parsed {
    let subject = reader.assertion()?;
    let names = reader.after("as", Reader::names)?.unwrap_or_default();
    action(move |goal, run| {
        if run.library.scope.term(&subject, &goal.variables()).is_ok() {
            let term = run.term(&subject, goal, Sort::Int)?;
            return data_cases(goal, term, &names, &subject.span);
        }
        let p = run.assertion(&subject, goal)?;
        let name = names.first().map_or(Ok(goal.fresh_name("H")), |name| goal.unused(name))?;
        let supposing = |fact| {
            let mut next = goal.clone();
            next.suppose(&name, fact);
            next
        };
        goal.reduce(vec![supposing(p), supposing(negation(p))], &[])
    })
}

/// Variables for the fields of a constructor, which take the given names first.
pub(super) fn fields<'a>(
    constructor: Constructor,
    like: &str,
    names: &mut impl Iterator<Item = &'a Name>,
    goal: &Goal,
) -> Attempt<Vec<Var>> {
    let (taken, mut fields) = (goal.taken(), Vec::<Var>::new());
    for sort in constructor.fields() {
        let x = Var::new(if *sort == Sort::Data(constructor.data()) { like } else { "a" }, *sort);
        let x = names.next().map_or(Ok(x), |name| goal.new_variable(x, Some(name)))?;
        fields.push(x.fresh(|y| taken(y) || fields.iter().any(|field| field.name() == y.name())));
    }
    Ok(fields)
}

fn data_cases(goal: &Goal, term: Term, names: &[Name], span: &Span) -> Outcome {
    let Sort::Data(data) = term.sort() else {
        return Err(Diagnostic::new("an integer has no cases")
            .at(span, "write an assertion, such as `n = 0`")
            .into());
    };
    let x = Var::new(UNNAMED, term.sort());
    let like = term.as_var().map_or("ys", Var::name);
    let (mut names, mut shapes) = (names.iter(), Vec::new());
    for constructor in data.constructors() {
        let fields = fields(*constructor, like, &mut names, goal)?;
        shapes.push((constructor.apply(fields.iter().map(|y| y.term())), fields));
    }
    let case = |subject, (value, fields): &(Term, Vec<Var>)| {
        exists_all(fields, Assertion::equal(subject, *value))
    };
    let any = |subject| Assertion::or(shapes.iter().map(|shape| case(subject, shape)));
    // Every value has one of the shapes, by an induction that needs no hypothesis.
    let mut steps = Vec::new();
    for (value, fields) in &shapes {
        let shaped = disjuncts(any(x.term()).subst(x, *value))[steps.len()];
        let terms: Vec<Term> = fields.iter().map(|y| y.term()).collect();
        let holds = witnesses(shaped, &terms)?.modus_ponens(&same_term(*value)?)?;
        let earlier = fields
            .iter()
            .filter(|y| y.sort() == x.sort())
            .map(|y| any(x.term()).subst(x, y.term()));
        steps.push(generalize(
            &taut(Assertion::and(earlier).implies(any(x.term()).subst(x, *value)), &[&holds])?,
            fields,
        )?);
    }
    let all = by_constructors(x, any(x.term()), &steps)?;
    let exhaustive =
        restate(&Theorem::instance(all.statement(), term)?.modus_ponens(&all)?, any(term))?;
    let (name, index) = (goal.fresh_name("H"), goal.hypotheses.len());
    let goals = shapes.iter().map(|shape| {
        let mut next = goal.clone();
        next.suppose(&name, case(term, shape));
        next
    });
    let mut shapes = shapes.iter();
    goal.reduce(goals.collect(), &[&exhaustive])?.each(|goal| {
        let fields = shapes.next().map_or(&[][..], |(_, fields)| fields);
        let open = |state: Refinement, y: &Var| {
            state.each(|goal| open_exists(goal, Slot::Hypothesis(index), *y))
        };
        let opened = fields.iter().try_fold(goal.keep()?, open)?;
        opened.each(|goal| substitute_by(goal, index, Eliminate::Left).or_else(|_| goal.keep()))
    })
}
