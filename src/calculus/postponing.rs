//! Weakest preconditions of long programs, in a size that is linear in theirs.
//!
//! Resolving every modality makes a look-up speak of each mutation before it, and a conditional copy
//! all that follows it. So updates are postponed, as the paper suggests, and the two branches of a
//! conditional share what follows by naming their results (Flanagan and Saxe's passive form).

use rustc_hash::FxHashSet;

use super::weakest::by_branches;
use super::{Calculus, conditional_sides, size, weakest};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Form, Program, Subst, Var};
use crate::rules::{
    Failure, Proved, forall_intros, reflexive, right_side, same_term, specialize, taut, under,
};

/// What may be spent on resolving everything, and how much more for each instruction.
const STEPS: u64 = 100_000;
const STEPS_PER_INSTRUCTION: u64 = 200;
/// Written out, a larger formula is of no use to anyone, however well its parts are shared.
const MOST_SIZE: u64 = 1_000_000;
/// A conditional with more paths than this gets no passive form, which lists them.
const MOST_PATHS: u64 = 64;

/// As [`weakest`], if that is cheap and of a modest size. Otherwise some modalities stay, and the
/// second result is true.
pub fn weakest_or_postponed(
    program: Program,
    q: Assertion,
    calculus: Calculus,
    budget: &Budget,
) -> Proved<(Theorem, bool)> {
    let steps = STEPS + STEPS_PER_INSTRUCTION * program.instructions().len() as u64;
    match budget.share(steps, |part| weakest(program, q, calculus, part)) {
        Ok(link) if size(right_side(&link)?) <= MOST_SIZE.max(size(q)) => Ok((link, false)),
        Ok(_) | Err(Failure::Stopped(Stop::Reached(_))) => {
            Ok((postponed(program, q, calculus, budget)?, true))
        }
        Err(failure) => Err(failure),
    }
}

pub(super) fn postponed(
    program: Program,
    q: Assertion,
    calculus: Calculus,
    budget: &Budget,
) -> Proved {
    let calculus = if calculus == Calculus::Dynamic { Calculus::Modal } else { calculus };
    let taken = [q.free(), program.reads(), program.assigns()].into_iter().flat_map(|it| it.iter());
    Postponer { post: q, calculus, budget, taken: taken.collect() }.program(program, q)
}

/// How many ways lead through a program, if each loop and call counts as one.
pub fn paths(program: Program) -> u64 {
    match *program.command() {
        Command::Seq(ref steps) => steps.iter().copied().map(paths).fold(1, u64::saturating_mul),
        Command::If(_, s, t) => paths(s).saturating_add(paths(t)),
        _ => 1,
    }
}

/// Whether it is a small conditional that does nothing but assign.
fn is_passive(step: Program) -> bool {
    let assigns = |it: &Program| {
        matches!(it.command(), Command::Assign(..) | Command::Skip | Command::Assert(_))
    };
    matches!(step.command(), Command::If(..))
        && paths(step) <= MOST_PATHS
        && step.instructions().iter().all(assigns)
}

/// A step and, if it is passive, a name for the value of each variable after it.
type Named = (Program, Option<Vec<(Var, Var)>>);

struct Postponer<'a> {
    /// The whole program's postcondition, which is the one formula that may be copied.
    post: Assertion,
    calculus: Calculus,
    budget: &'a Budget,
    taken: FxHashSet<Var>,
}

impl Postponer<'_> {
    fn program(&mut self, program: Program, q: Assertion) -> Proved {
        let mut steps = Vec::new();
        for step in program.steps() {
            self.budget.spend(5 + self.taken.len() as u64 / 8)?;
            steps.push((*step, is_passive(*step).then(|| self.names(*step))));
        }
        self.sequence(&steps, q)
    }

    fn names(&mut self, step: Program) -> Vec<(Var, Var)> {
        let mut assigned: Vec<Var> = step.assigns().iter().collect();
        assigned.sort_by_key(|x| x.name());
        let name = |x: Var| {
            let y = x.fresh(|y| self.taken.contains(&y));
            self.taken.insert(y);
            (x, y)
        };
        assigned.into_iter().map(name).collect()
    }

    fn sequence(&mut self, steps: &[Named], q: Assertion) -> Proved {
        if let [(step, names)] = steps {
            return match (step.command(), names) {
                (_, Some(names)) => self.passive(*step, names, q),
                (&Command::If(_, s, t), _) if q == self.post => {
                    by_branches(*step, q, [self.program(s, q)?, self.program(t, q)?])
                }
                (Command::If(..), _) => Ok(reflexive(Assertion::modal(*step, q))?),
                _ => weakest(*step, q, self.calculus, self.budget),
            };
        }
        let (first, rest) = steps.split_at(steps.len() / 2);
        let [s, t] = [first, rest].map(|half| Program::seq(half.iter().map(|it| it.0)));
        let later = self.sequence(rest, q)?;
        let earlier = self.sequence(first, right_side(&later)?)?;
        Ok(Theorem::sequence(s, t, q)?
            .then(&under(Connective::Modal(s), &later)?)?
            .then(&earlier)?)
    }

    /// `⊢ [S]q <-> forall ȳ. [S](ȳ = x̄) -> q[ȳ/x̄]`, with the small modality resolved.
    fn passive(&self, step: Program, names: &[(Var, Var)], q: Assertion) -> Proved {
        self.budget.spend(100)?;
        let names: Vec<_> = names.iter().copied().filter(|(x, _)| q.mentions(*x)).collect();
        let resolved = |p| weakest(step, p, self.calculus, self.budget);
        if names.is_empty() {
            return Ok(taut(Assertion::modal(step, q).iff(q), &[&resolved(q)?])?);
        }
        let named = by_names(q, &names)?;
        let results =
            Assertion::and(names.iter().map(|(x, y)| Assertion::equal(y.term(), x.term())));
        let later = Subst::new(names.iter().map(|(x, y)| (*x, y.term()))).assertion(q);
        let (mut body, cases) = (results.implies(later), right_side(&resolved(results)?)?);
        let mut link =
            taut(Assertion::modal(step, body).iff(cases.implies(later)), &[&resolved(body)?])?;
        for (_, y) in names.iter().rev() {
            let moved = Theorem::distribute(step, Connective::Forall(*y), &[body])?;
            link = moved.then(&under(Connective::Forall(*y), &link)?)?;
            body = Assertion::forall(*y, body);
        }
        Ok(under(Connective::Modal(step), &named)?.then(&link)?)
    }
}

/// `⊢ q <-> forall ȳ. ȳ = x̄ -> q[ȳ/x̄]`, for fresh `ȳ`.
fn by_names(q: Assertion, names: &[(Var, Var)]) -> Proved {
    let changes: Vec<_> = names.iter().map(|(x, y)| (*x, y.term(), x.term())).collect();
    let same = Theorem::leibniz(q, &changes)?;
    let body = same.implication()?.0.implies(conditional_sides(&same)?.0);
    let ys: Vec<Var> = names.iter().map(|it| it.1).collect();
    let forth = forall_intros(&taut(q.implies(body), &[&same])?, &ys)?;
    let any = right_side(&forth)?;
    let chosen = specialize(any, &names.iter().map(|(x, _)| x.term()).collect::<Vec<_>>())?;
    let Form::Implies(_, again) = *right_side(&chosen)?.form() else {
        return Err(Failure::Stuck(q));
    };
    let mut links = vec![forth, Theorem::rearrange(again, q)?, chosen];
    for (x, _) in names {
        links.push(same_term(x.term())?);
    }
    Ok(taut(q.iff(any), &links.iter().collect::<Vec<_>>())?)
}
