//! What the formulas of `wp` and `sp` were calculated from.
//!
//! A program is far easier to run than its precondition is to decide. So a proof keeps a ledger,
//! from which `auto` can go back from a formula to the triple, prove that, and return.

use rpds::HashTrieMapSync;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Advance, conditional_sides, safety, triple};
use crate::budget::Budget;
use crate::kernel::{Result, Theorem};
use crate::logic::{Assertion, Connective, Form, Polarity, Program};
use crate::rules::{Failure, Proved, all_of, identity, right_side, taut};

/// What it costs to carry a triple past one instruction.
const STEPS_PER_STAGE: u64 = 200;

/// Persistent: a copy is cheap.
#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// For a weakest precondition `p`: `⊢ [S]q -> p`.
    preconditions: HashTrieMapSync<Assertion, Theorem>,
    by_post: HashTrieMapSync<Assertion, Advance>,
    by_pre: HashTrieMapSync<Assertion, Advance>,
}

impl Ledger {
    /// Notes `⊢ [S]q <-> p`.
    pub fn note_precondition(&mut self, link: &Theorem) -> Result<()> {
        let (run, p) = link.sides()?;
        if !matches!(run.form(), Form::Modal(_, q) if *q == p) {
            self.note(self.folded(run)?.then(link)?)?;
        }
        Ok(())
    }

    /// Notes `⊢ r -> p`, where `r` has programs for the parts of `p` that were calculated.
    pub fn note(&mut self, link: Theorem) -> Result<()> {
        self.preconditions.insert_mut(link.implication()?.1, link);
        Ok(())
    }

    /// Notes that a precondition has been simplified, by `⊢ c -> (p <-> p')`.
    pub fn note_simpler(&mut self, link: &Theorem) -> Result<()> {
        let (c, (p, simpler)) = (link.implication()?.0, conditional_sides(link)?);
        let folded = self.folded(p)?;
        let run = folded.implication()?.0;
        if run != p && simpler != p {
            self.note(taut(all_of([c, run]).implies(simpler), &[&folded, link])?)?;
        }
        Ok(())
    }

    pub fn note_postcondition(&mut self, advance: &Advance) {
        if advance.has_converse() && advance.pre != advance.post {
            self.by_post.insert_mut(advance.post, advance.clone());
            self.by_pre.insert_mut(advance.pre, advance.clone());
        }
    }

    /// `⊢ r -> p`, where `r` has the programs in place of their weakest preconditions.
    pub fn folded(&self, p: Assertion) -> Result {
        self.fold(p, &mut FxHashMap::default())
    }

    fn fold(&self, p: Assertion, done: &mut FxHashMap<Assertion, Theorem>) -> Result {
        if let Some(known) = self.preconditions.get(&p).or(done.get(&p)) {
            return Ok(known.clone());
        }
        let Some((connective, parts)) = p.split().filter(|(connective, _)| {
            !self.preconditions.is_empty() && connective.polarity(0) != Polarity::Both
        }) else {
            return identity(p);
        };
        let link = |(index, part)| match connective.polarity(index) {
            Polarity::Positive => self.fold(part, done),
            _ => identity(part),
        };
        let links = parts.into_iter().enumerate().map(link).collect::<Result<Vec<_>>>()?;
        let mut link = Theorem::monotone(connective, &links)?;
        if let Connective::Modal(first) = connective
            && let Form::Modal(rest, q) = *links[0].implication()?.0.form()
            && links[0].implication()?.0 != links[0].implication()?.1
        {
            link = Theorem::sequence(first, rest, q)?.then(&link)?;
        }
        done.insert(p, link.clone());
        Ok(link)
    }

    /// What the goal `facts -> (left -> right)` was calculated from, if anything.
    pub fn source(
        &self,
        facts: &[Assertion],
        left: Assertion,
        right: Assertion,
    ) -> Result<Option<Source>> {
        let mut path = follow(&self.by_post, left, |advance| advance.pre);
        path.reverse();
        let (position, later) = (path.len(), follow(&self.by_pre, left, |advance| advance.post));
        // That an instruction does not fault is asked of each in turn, so all share one triple.
        let is_safety =
            position > 0 && later.first().is_some_and(|it| safety(it.instruction) == Some(right));
        let folded =
            if is_safety { identity(Assertion::truth(true))? } else { self.folded(right)? };
        let wanted = folded.implication()?.0;
        let Some(pre) = path.first().map(|it| it.pre) else {
            let claim = Assertion::and(facts.iter().copied()).implies(left.implies(wanted));
            return Ok((wanted != right).then_some(Source { claim, path, position, folded }));
        };
        path.extend(later.into_iter().filter(|_| is_safety));
        let (last, post) = match *wanted.form() {
            Form::Modal(program, post) => (Some(program), post),
            _ => (None, wanted),
        };
        let run = Program::seq(path.iter().map(|it| it.instruction));
        let is_kept =
            |fact: &Assertion| fact.is_pure() && run.assigns().common(fact.free()).is_none();
        let kept = Assertion::and(facts.iter().copied().filter(is_kept));
        let claim = kept.implies(triple(pre, Program::seq([run].into_iter().chain(last)), post));
        Ok(Some(Source { claim, path, position, folded }))
    }
}

fn follow(
    links: &HashTrieMapSync<Assertion, Advance>,
    start: Assertion,
    next: impl Fn(&Advance) -> Assertion,
) -> Vec<Advance> {
    let mut seen = FxHashSet::default();
    let chain = std::iter::successors(links.get(&start), |it| links.get(&next(it)));
    chain.take_while(|it| seen.insert(it.pre)).cloned().collect()
}

/// A claim about a program, from which a goal follows.
pub struct Source {
    /// `facts -> (p -> q)`.
    pub claim: Assertion,
    /// The first instructions of its program, as `sp` went through them.
    path: Vec<Advance>,
    /// How many of those lead to the goal.
    position: usize,
    /// `⊢ what the claim says there -> the goal's right side`.
    folded: Theorem,
}

impl Source {
    /// Two sources with the same claim and the same end can share their `stages`.
    pub fn end(&self) -> Option<Assertion> {
        self.path.last().map(|it| it.post)
    }

    /// `⊢ goal`. `stages` starts with a proof of the claim, and gains what follows from that after
    /// each instruction.
    pub fn conclude(&self, goal: Assertion, stages: &mut Vec<Theorem>, budget: &Budget) -> Proved {
        while stages.len() <= self.position {
            budget.spend(STEPS_PER_STAGE)?;
            let (done, advance) = (&stages[stages.len() - 1], &self.path[stages.len() - 1]);
            stages.push(advance.converse(&first_apart(done)?)?);
        }
        let reached = &stages[self.position];
        let Some(next) = self.path.get(self.position) else {
            return Ok(taut(goal, &[reached, &self.folded])?);
        };
        let apart = first_apart(reached)?;
        let Form::Modal(_, later) = *conditional_sides(&apart)?.1.form() else {
            return Err(Failure::Stuck(goal));
        };
        Ok(taut(goal, &[&apart, &next.safe_if_run(later)?])?)
    }
}

/// `⊢ c -> {p} S; T {q}` gives `⊢ c -> {p} S {[T]q}`.
fn first_apart(link: &Theorem) -> Result {
    let (p, run) = conditional_sides(link)?;
    match *run.form() {
        Form::Modal(program, q)
            if let [first, rest @ ..] = program.steps()
                && !rest.is_empty() =>
        {
            let apart = Theorem::sequence(*first, Program::seq(rest.iter().copied()), q)?;
            taut(link.implication()?.0.implies(p.implies(right_side(&apart)?)), &[link, &apart])
        }
        _ => Ok(link.clone()),
    }
}
