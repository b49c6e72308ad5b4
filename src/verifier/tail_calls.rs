//! A loop as a tail-recursive procedure: proved by its contract, in place of an invariant.
//!
//! After one round the precondition must hold again, for new values of the contract's own variables,
//! and the postcondition for those must give the one that is wanted (Tuerk, VSTTE 2010). The rule is
//! derived from the invariant `exists ghosts'. pre' * (forall assigned. post' -* post)`.

use super::contracts::beside_frame;
use super::loops::{LoopRule, parts};
use super::measures::Ranking;
use super::well_founded::terms;
use crate::budget::Budget;
use crate::calculus::{keep_fact, push_into_star, triple, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Program, Subst, Term, Var};
use crate::prover::symbolic::glue;
use crate::rules::{
    Proved, all_of, backward, curry, exists_all, forall_all, forall_intros, framed, hoist_pure,
    identity, negation, restate, right_side, shuffle, specialize, uncurry, weaken, witnesses,
};

pub struct LoopContract {
    /// The precondition with the guard false, and the postcondition that it must imply.
    pub exit: (Assertion, Assertion),
    /// The precondition, the body and the postcondition of one round.
    pub round: (Assertion, Program, Assertion),
    context: Assertion,
    contract: (Assertion, Program, Assertion),
    /// The variables of the contract that the loop does not mention: as they are in the round at
    /// hand, in the next, and in the first.
    ghosts: [Vec<Var>; 3],
    /// The variables of the postcondition that the loop assigns.
    assigned: Vec<Var>,
    /// It is about the loop without its hints, which may mention the ghosts.
    rule: LoopRule,
}

fn renamed(p: Assertion, from: &[Var], to: &[Var]) -> Assertion {
    Subst::new(from.iter().copied().zip(terms(to))).assertion(p)
}

/// `forall assigned. from -* to`.
fn remainder(assigned: &[Var], from: Assertion, to: Assertion) -> Assertion {
    forall_all(assigned, from.wand(to))
}

/// `⊢ (forall assigned. from -* to) * from -> to`.
fn applied(assigned: &[Var], from: Assertion, to: Assertion) -> Proved {
    Ok(uncurry(&specialize(remainder(assigned, from, to), &terms(assigned))?)?)
}

/// `⊢ p * q -> r` gives `⊢ q * p -> r`.
fn swapped(theorem: &Theorem, p: Assertion, q: Assertion) -> Proved {
    Ok(shuffle(Assertion::star([q, p]), Assertion::star([p, q]))?.then(theorem)?)
}

impl LoopContract {
    /// A total loop comes with a `measure`. The variables of the pure `context` are fixed.
    pub fn new(
        context: Assertion,
        contract: (Assertion, Program, Assertion),
        measure: &[Term],
    ) -> Proved<Self> {
        let (pre, program, post) = contract;
        let (bare, whole) = (program.without_hints(), context.implies(triple(pre, program, post)));
        let free = measure.iter().fold(pre.free().union(post.free()), |all, e| all.union(e.free()));
        let mut free: Vec<Var> = free.iter().collect();
        free.sort_by_key(|x| x.name());
        let own: Vec<Var> =
            free.iter().copied().filter(|x| !bare.mentions(*x) && !context.mentions(*x)).collect();
        let assigned: Vec<Var> = free
            .iter()
            .copied()
            .filter(|x| post.mentions(*x) && bare.assigns().contains(*x))
            .collect();
        let mut used: Vec<Var> = whole.free().union(bare.assigns()).iter().chain(free).collect();
        let mut copy = |x: &Var| {
            used.push(x.fresh(|y| used.iter().any(|z| z.name() == y.name())));
            used[used.len() - 1]
        };
        let next: Vec<Var> = own.iter().map(&mut copy).collect();
        let first: Vec<Var> = own.iter().map(&mut copy).collect();

        let core = Assertion::star([pre, remainder(&assigned, post, renamed(post, &own, &first))]);
        let rule = if measure.is_empty() {
            LoopRule::partial(bare, exists_all(&own, core))?
        } else {
            let ranking = Ranking { vars: own.clone(), core, terms: measure.to_vec() };
            LoopRule::total(bare, ranking, &|x| used.iter().any(|y| y.name() == x.name()))?
        };
        let ((at, below), (guard, body)) = (rule.bounds(), parts(program)?);
        let (again, later) = (renamed(pre, &own, &next), renamed(post, &own, &next));
        let after = match pre.is_pure() && post.is_pure() {
            true => all_of([again, forall_all(&assigned, later.implies(post))]),
            false => right_side(&hoist_pure(Assertion::star([
                again,
                remainder(&assigned, later, post),
            ]))?)?,
        };
        let after = exists_all(&next, all_of([renamed(below, &own, &next), after]));
        Ok(Self {
            exit: (all_of([pre, negation(guard)]), post),
            round: (all_of([pre, guard, at]), body, after),
            context,
            contract,
            ghosts: [own, next, first],
            assigned,
            rule,
        })
    }

    /// `⊢ context && pre -> [loop]post`, given theorems from which the truth tables give the exit
    /// and the round under the context.
    pub fn conclude(&self, [exit, round]: &[Theorem; 2], budget: &Budget) -> Proved {
        let (Self { context, assigned, rule, .. }, [own, _, first]) = (self, &self.ghosts);
        let (pre, program, post) = self.contract;
        let (guard, wanted) = (parts(program)?.0, renamed(post, own, first));
        let rest = remainder(assigned, post, wanted);
        let close = |it: Theorem| own.iter().rev().try_fold(it, |it, x| it.exists_elim(*x));
        let core = Assertion::star([pre, rest]);

        let kept = self.kept(round, rest)?;
        let kept = if program.has_total() {
            kept
        } else {
            let run = all_of([*context, guard]).implies(right_side(&kept)?);
            close(glue(core.implies(run), &[kept])?)?
        };
        let looped = keep_fact(&rule.conclude(*context, &kept, budget)?, *context)?;

        let ended = all_of([*context, negation(guard)]);
        let left = glue(Assertion::and([ended, pre]).implies(post), std::slice::from_ref(exit))?;
        let left = push_into_star(ended, pre, rest)?
            .then(&framed(&left, rest)?)?
            .then(&swapped(&applied(assigned, post, wanted)?, rest, post)?)?;
        let left = close(glue(core.implies(ended.implies(wanted)), &[left])?)?;
        let after = Assertion::and([rule.exit, *context]);
        let looped = weaken_post(&looped, &glue(after.implies(wanted), &[left])?)?;

        let start = renamed(pre, own, first);
        let nothing = shuffle(Assertion::star([Assertion::emp(), wanted]), wanted)?;
        let nothing = forall_intros(&curry(&nothing, Assertion::emp(), wanted)?, assigned)?;
        let entry = beside(start, &nothing)?;
        let chosen = witnesses(rule.invariant, &terms(first))?;
        let same = Theorem::rearrange(right_side(&entry)?, chosen.implication()?.0)?;
        let general = triple(all_of([*context, start]), program.without_hints(), wanted);
        let general = glue(general, &[entry, same, chosen, looped])?;
        let back: Vec<(Var, Term)> = first.iter().copied().zip(terms(own)).collect();
        Ok(restate(&general.substitute(&back)?, triple(all_of([*context, pre]), program, post))?)
    }

    /// The body's triple that the loop rule asks for, with the ghosts free.
    fn kept(&self, round: &Theorem, rest: Assertion) -> Proved {
        let (Self { context, assigned, rule, .. }, [own, next, first]) = (self, &self.ghosts);
        let ((pre, program, post), (_, body, after)) = (self.contract, self.round);
        let ((at, below), (_, bare, target)) = (rule.bounds(), rule.body);
        let known = all_of([*context, parts(program)?.0, at]);
        let same =
            Theorem::rearrange(Assertion::modal(body, after), Assertion::modal(bare, after))?;
        let large = beside_frame(&[round, &same], (known, pre), (bare, after), rest)?;

        let (again, later) = (renamed(pre, own, next), renamed(post, own, next));
        let (wanted, smaller) = (renamed(post, own, first), renamed(below, own, next));
        let nearer = remainder(assigned, later, post);
        let (both, inner) = (Assertion::star([nearer, rest]), Assertion::star([nearer, later]));
        let through = shuffle(Assertion::star([both, later]), Assertion::star([inner, rest]))?
            .then(&framed(&applied(assigned, later, post)?, rest)?)?
            .then(&swapped(&applied(assigned, post, wanted)?, rest, post)?)?;
        let joined = forall_intros(&curry(&through, both, later)?, assigned)?;
        let joined = Theorem::monotone(Connective::Star, &[identity(again)?, joined])?;

        let spatial = Assertion::star([again, nearer]);
        let (shown, link) = if pre.is_pure() && post.is_pure() {
            let implied = forall_all(assigned, later.implies(post));
            (all_of([again, implied]), as_wand(again, implied, assigned, (later, post))?)
        } else {
            let hoisted = hoist_pure(spatial)?;
            (right_side(&hoisted)?, backward(&hoisted)?)
        };
        let shown = all_of([smaller, shown]);
        let link = glue(shown.implies(Assertion::and([smaller, spatial])), &[link])?;
        let link = framed(&link, rest)?.then(&Theorem::star_pure(smaller, spatial, rest)?)?;
        let chosen = witnesses(target, &terms(next))?;
        let reached = all_of([right_side(&joined)?, smaller]);
        let same = Theorem::rearrange(reached, chosen.implication()?.0)?;
        let goal = Assertion::star([shown, rest]).implies(target);
        let each = curry(&glue(goal, &[link, joined, same, chosen])?, shown, rest)?;
        let any = next.iter().rev().try_fold(each, |it, x| it.exists_elim(*x))?;
        Ok(weaken_post(&large, &uncurry(&any)?)?)
    }
}

/// `⊢ emp -> r` gives `⊢ p -> p * r`.
fn beside(p: Assertion, empty: &Theorem) -> Proved {
    let grown = Theorem::monotone(Connective::Star, &[identity(p)?, empty.clone()])?;
    Ok(backward(&Theorem::star_emp(p)?)?.then(&grown)?)
}

/// `⊢ p && implied -> p * (forall assigned. from -* to)`, where `implied` says so with `->`, and all
/// are pure.
fn as_wand(
    p: Assertion,
    implied: Assertion,
    assigned: &[Var],
    (from, to): (Assertion, Assertion),
) -> Proved {
    let (emp, instance) = (Assertion::emp(), specialize(implied, &terms(assigned))?);
    let empty = Assertion::and([implied, emp]);
    let links = [
        Theorem::star_pure(implied, emp, from)?,
        shuffle(Assertion::star([emp, from]), from)?,
        instance,
    ];
    let holds = glue(Assertion::star([empty, from]).implies(to), &links)?;
    let wand = forall_intros(&curry(&holds, empty, from)?, assigned)?;
    let padded = weaken(Assertion::and([p, implied]), Assertion::and([implied, p]))?;
    let links =
        [padded, shuffle(p, Assertion::star([emp, p]))?, Theorem::star_pure(implied, emp, p)?];
    let split = glue(all_of([p, implied]).implies(Assertion::star([empty, p])), &links)?;
    let wanted = Assertion::star([p, right_side(&wand)?]);
    let grown = split.then(&framed(&wand, p)?)?;
    Ok(grown.then(&shuffle(right_side(&grown)?, wanted)?)?)
}
