//! The rules from right to left: guess the modality, and let the rule confirm the guess.

use super::Rule;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Form, Program, Term, Var};
use crate::rules::{conjuncts, disjuncts, factors};

impl Rule {
    /// Whether its right side tells what its left side was.
    pub fn is_reversible(self) -> bool {
        !matches!(
            self,
            Self::E(1 | 4 | 9 | 13) | Self::Skip | Self::Assert | Self::Call | Self::Overwrite
        )
    }
}

/// `⊢ q <-> ...`, if the rule's right side is `q`, up to order and bound names.
pub fn unapply(rule: Rule, q: Assertion) -> Option<Theorem> {
    guesses(rule, q).into_iter().find_map(|p| {
        if let (Rule::Sequence, Form::Modal(s, inner)) = (rule, q.form())
            && let Form::Modal(t, post) = inner.form()
        {
            return Theorem::sequence(*s, *t, *post).ok()?.symmetric().ok();
        }
        let step = rule.apply(p)?.ok()?;
        let same = Theorem::rearrange(step.sides().ok()?.1, q).ok()?;
        step.then(&same).ok()?.symmetric().ok()
    })
}

fn modal(p: Assertion) -> Option<(Program, Assertion)> {
    if let Form::Modal(program, post) = *p.form() { Some((program, post)) } else { None }
}

fn after(command: Command, p: Assertion) -> Assertion {
    Assertion::modal(Program::of(command), p)
}

/// `p` without one conjunct `x !~> _`.
fn without_vacancy(p: Assertion, x: Term) -> Assertion {
    let mut parts = conjuncts(p);
    if let Some(index) = parts.iter().rposition(|part| *part == !Assertion::has(x, None)) {
        parts.remove(index);
    }
    Assertion::and(parts)
}

fn address(program: Program) -> Option<Term> {
    if let Command::Update(x, _) | Command::Clear(x) = program.command() { Some(*x) } else { None }
}

/// The variable that receives the value `y`, and the postcondition: `[x := y]p` or else `p`.
fn receiver(y: Var, p: Assertion) -> (Var, Assertion) {
    match modal(p).map(|(program, post)| (program.command(), post)) {
        Some((Command::Assign(x, e), post)) if *e == y.term() => (*x, post),
        _ => (y, p),
    }
}

/// Each part, with the others.
fn picks(parts: Vec<Assertion>) -> impl Iterator<Item = (Assertion, Vec<Assertion>)> {
    (0..parts.len()).map(move |index| {
        let mut others = parts.clone();
        (others.remove(index), others)
    })
}

fn guesses(rule: Rule, q: Assertion) -> Vec<Assertion> {
    match rule {
        Rule::E(5 | 6 | 8 | 10 | 14 | 16)
        | Rule::Standard(6 | 8)
        | Rule::Alloc
        | Rule::Free
        | Rule::Conditional
        | Rule::Unroll => {
            let (bound, parts) = match (rule, q.form()) {
                (Rule::E(5), Form::Exists(y, body)) => (Some(*y), conjuncts(*body)),
                (Rule::E(10), _) => (None, disjuncts(q)),
                (Rule::Standard(_) | Rule::Free, _) => (None, factors(q)),
                _ => (None, conjuncts(q)),
            };
            picks(parts).filter_map(|(part, others)| from_part(rule, bound, part, others)).collect()
        }
        _ => from_whole(rule, q).into_iter().collect(),
    }
}

/// A guess from one part of the right side and the remaining ones.
fn from_part(
    rule: Rule,
    bound: Option<Var>,
    part: Assertion,
    others: Vec<Assertion>,
) -> Option<Assertion> {
    let rest = Assertion::and(others.iter().copied());
    let other_than = |p: Assertion, a: Term| match *p.form() {
        Form::Compare(_, x, y) => Some(if y == a { x } else { y }),
        _ => None,
    };
    Some(match (rule, part.form()) {
        (Rule::E(5), Form::Has(e, _)) => {
            let (x, p) = receiver(bound?, rest);
            after(Command::Lookup(x, *e), p)
        }
        (Rule::E(6 | 8), Form::Modal(program, p)) => match *program.command() {
            Command::Update(x, e) => after(Command::Mutate(x, e), *p),
            _ => after(Command::Dispose(address(*program)?), *p),
        },
        (Rule::Standard(6), Form::Wand(cell, p)) => {
            let Form::PointsTo(x, Some(e)) = *cell.form() else { return None };
            after(Command::Mutate(x, e), *p)
        }
        (Rule::Standard(8), Form::PointsTo(x, None)) => {
            after(Command::Dispose(*x), Assertion::star(others))
        }
        (Rule::Free, Form::Call(_, args)) if let [a, n] = args[..] => {
            after(Command::Free(a, n), Assertion::star(others))
        }
        (Rule::Alloc, Form::Forall(y, body)) => {
            let Form::Wand(cells, p) = *body.form() else { return None };
            let (x, p) = receiver(*y, p);
            after(Command::Alloc(x, *cells.terms().get(1)?), p)
        }
        (Rule::E(10), Form::And(parts)) => {
            let (&[aliased, stored], &[_, cell]) = (&conjuncts(rest)[..], &parts[..]) else {
                return None;
            };
            let Form::Has(a, Some(v)) = *cell.form() else { return None };
            after(Command::Update(other_than(aliased, a)?, other_than(stored, v)?), cell)
        }
        (Rule::E(14), Form::Has(a, _)) => {
            let Form::Not(aliased) = *rest.form() else { return None };
            after(Command::Clear(other_than(aliased, *a)?), part)
        }
        (Rule::E(16), Form::Wand(..)) => from_whole(Rule::E(12), part)?,
        (Rule::Conditional | Rule::Unroll, Form::Implies(b, yes)) if b.is_guard() => {
            let (Form::Implies(_, no), (s, p)) = (rest.form(), modal(*yes)?) else { return None };
            if rule == Rule::Unroll { p } else { after(Command::If(*b, s, modal(*no)?.0), p) }
        }
        _ => return None,
    })
}

fn from_whole(rule: Rule, q: Assertion) -> Option<Assertion> {
    Some(match (rule, q.form()) {
        (Rule::E(2 | 3 | 15), _) => {
            let (connective, parts) = q.split()?;
            let posts =
                parts.iter().map(|part| Some(modal(*part)?.1)).collect::<Option<Vec<_>>>()?;
            Assertion::modal(modal(parts[0])?.0, connective.apply(&posts)?)
        }
        (Rule::E(7), Form::Forall(y, body)) => {
            let Form::Implies(vacant, mut p) = *body.form() else { return None };
            let mut values = Vec::new();
            for _ in conjuncts(vacant) {
                let (program, post) = modal(p)?;
                let Command::Update(_, value) = program.command() else { return None };
                values.push(*value);
                p = post;
            }
            let (x, p) = receiver(*y, p);
            after(Command::Cons(x, values.into()), p)
        }
        (Rule::Standard(7), Form::Forall(y, body)) => {
            let Form::Wand(cells, p) = *body.form() else { return None };
            let values = factors(cells).into_iter().map(|cell| cell.terms().get(1).copied());
            let (x, p) = receiver(*y, p);
            after(Command::Cons(x, values.collect::<Option<_>>()?), p)
        }
        (Rule::E(11), Form::Or(cases)) => {
            let [first, rest] = factors(cases[0])[..] else { return None };
            let (update, p) = modal(first)?;
            Assertion::modal(update, Assertion::star([p, without_vacancy(rest, address(update)?)]))
        }
        (Rule::E(12), Form::Wand(left, right)) => {
            let (program, post) = modal(*right)?;
            Assertion::modal(program, without_vacancy(*left, address(program)?).wand(post))
        }
        (Rule::Assume, Form::Implies(b, p)) if b.is_guard() => after(Command::Assume(*b), *p),
        (Rule::Sequence, Form::Modal(..)) => q,
        (Rule::AssignPast, Form::Modal(outer, inner)) => {
            let (assign, p) = modal(*inner)?;
            Assertion::modal(assign, Assertion::modal(*outer, p))
        }
        _ => return None,
    })
}
