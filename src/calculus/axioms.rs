//! Single steps of the rewrite system, under the paper's names.

use std::fmt;

use crate::calculus::{laws, standard_allocation, standard_disposal};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Program, Term};
use crate::rules::{and_then, factors, shuffle, star_of, under};

/// An equivalence with a modality on its left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// E1 to E16.
    E(u8),
    /// The second form of E6, E7 or E8, by `*` and `-*`.
    Standard(u8),
    Sequence,
    Conditional,
    Skip,
    Assume,
    Unroll,
    Assert,
    /// `alloc(n)` and `dispose(a, n)`, by `block`.
    Alloc,
    Free,
    /// Puts the body for a call.
    Call,
    /// Moves a simple assignment inside a heap update or clear.
    AssignPast,
    /// Drops an update or clear that the next one overwrites.
    Overwrite,
}

const NAMED: [(Rule, &str); 11] = [
    (Rule::Sequence, "Seq"),
    (Rule::Conditional, "If"),
    (Rule::Skip, "Skip"),
    (Rule::Assume, "Assume"),
    (Rule::Unroll, "While"),
    (Rule::Assert, "Assert"),
    (Rule::Alloc, "Alloc"),
    (Rule::Free, "Free"),
    (Rule::Call, "Call"),
    (Rule::AssignPast, "AssignPast"),
    (Rule::Overwrite, "Overwrite"),
];

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::E(n) => write!(f, "E{n}"),
            Self::Standard(n) => write!(f, "E{n}s"),
            _ => {
                f.write_str(NAMED.iter().find(|(rule, _)| rule == self).map_or("", |named| named.1))
            }
        }
    }
}

impl Rule {
    pub fn all() -> impl Iterator<Item = Rule> {
        (1..=16).map(Self::E).chain((6..=8).map(Self::Standard)).chain(NAMED.map(|named| named.0))
    }

    pub fn named(name: &str) -> Option<Rule> {
        Self::all().find(|rule| rule.to_string() == name)
    }

    /// The form of its left side, for messages.
    pub fn left_side(self) -> &'static str {
        match self {
            Self::E(1) => "[S]false",
            Self::E(2) => "[S](p && q), or another connective",
            Self::E(3) => "[S](forall y. p), or exists",
            Self::E(4) => "[x := e]p, for an atom p",
            Self::E(5) => "[x := [e]]p",
            Self::E(6) | Self::Standard(6) => "[[x] := e]p",
            Self::E(7) | Self::Standard(7) => "[x := cons(e)]p",
            Self::E(8) | Self::Standard(_) => "[dispose(x)]p",
            Self::E(9) => "[<x> := e]b, for a pure b",
            Self::E(10) => "[<x> := e](y ~> z), or |-> or emp",
            Self::E(11) => "[<x> := e](p * q)",
            Self::E(12) => "[<x> := e](p -* q)",
            Self::E(13) => "[<x> := bot]b, for a pure b",
            Self::E(14) => "[<x> := bot](y ~> z), or |-> or emp",
            Self::E(15) => "[<x> := bot](p * q)",
            Self::E(_) => "[<x> := bot](p -* q)",
            Self::Sequence => "[S; T]p",
            Self::Conditional => "[if b then S else T fi]p",
            Self::Skip => "[skip]p",
            Self::Assume => "[assume b]p",
            Self::Unroll => "[while b do S od]p",
            Self::Assert => "[assert q]p",
            Self::Alloc => "[x := alloc(n)]p",
            Self::Free => "[dispose(a, n)]p",
            Self::Call => "[x := f(e)]p",
            Self::AssignPast => "[x := e][<y> := v]p",
            Self::Overwrite => "[<x> := e][<x> := bot]p",
        }
    }

    /// `⊢ p <-> ...`, if the rule's left side is `p`.
    pub fn apply(self, p: Assertion) -> Option<Result> {
        let Form::Modal(program, post) = *p.form() else { return None };
        let command = program.command();
        let connective = post.split().map(|(connective, _)| connective);
        let commutes =
            matches!(command, Command::Assign(..) | Command::Update(..) | Command::Clear(_));
        Some(match (self, command) {
            (Self::E(1), _) if *post.form() == Form::False => return never_false(program),
            (Self::E(2), _) if connective == Some(Connective::And) => distribute(program, post),
            (Self::E(2), _) if commutes && connective?.is_boolean() => distribute(program, post),
            (Self::E(3), _) if matches!(post.form(), Form::Forall(..)) => distribute(program, post),
            (Self::E(3), _) if commutes && connective?.bound().is_some() => {
                distribute(program, post)
            }
            (Self::Standard(6), Command::Mutate(x, e)) => {
                laws::STANDARD_MUTATION.at(&[*x, *e], &[post])
            }
            (Self::Standard(7), Command::Cons(x, values)) => standard_allocation(*x, values, post),
            (Self::Standard(8), Command::Dispose(e)) => standard_disposal(*e, post),
            (Self::Unroll, Command::While(..)) | (Self::Call, Command::Call(_)) => {
                Theorem::execute(program, post)
            }
            (Self::AssignPast, Command::Assign(..)) => return assign_past(program, post),
            (Self::Overwrite, _) => return overwrite(program, post),
            _ => return (rule_for(program, post)? == self).then(|| resolve(program, post)),
        })
    }
}

/// The step that the rewrite system takes at the root of `p`.
pub fn reduce(p: Assertion) -> Option<(Rule, Result)> {
    let Form::Modal(program, post) = *p.form() else { return None };
    Some((rule_for(program, post)?, resolve(program, post)))
}

pub(super) fn rule_for(program: Program, post: Assertion) -> Option<Rule> {
    let pseudo = |first: u8| match post.form() {
        Form::False => Some(1),
        _ if post.is_pure() => Some(first),
        Form::Has(..) | Form::PointsTo(..) | Form::Emp => Some(first + 1),
        Form::Star(_) => Some(first + 2),
        Form::Wand(..) => Some(first + 3),
        Form::Forall(..) | Form::Exists(..) => Some(3),
        Form::Call(..) | Form::Modal(..) => None,
        _ => Some(2),
    };
    Some(match *program.command() {
        Command::Assign(x, e) => Rule::E(match post.form() {
            Form::False => 1,
            Form::Forall(..) | Form::Exists(..) => 3,
            // Before a loop that assigns `x`, the assignment is as resolved as it can be.
            Form::Modal(..) if post.subst(x, e) == Assertion::modal(program, post) => return None,
            Form::Modal(..) | Form::At(..) => 4,
            _ if post.split().is_some() => 2,
            _ => 4,
        }),
        Command::Lookup(..) => Rule::E(5),
        Command::Mutate(..) => Rule::E(6),
        Command::Cons(..) => Rule::E(7),
        Command::Dispose(_) => Rule::E(8),
        Command::Update(..) => Rule::E(pseudo(9)?),
        Command::Clear(_) => Rule::E(pseudo(13)?),
        Command::Alloc(..) => Rule::Alloc,
        Command::Free(..) => Rule::Free,
        Command::Assert(_) => Rule::Assert,
        Command::Call(ref call) if call.procedure.is_recursive() => return None,
        Command::Call(_) => Rule::Call,
        Command::Seq(_) => Rule::Sequence,
        Command::If(..) => Rule::Conditional,
        Command::Skip => Rule::Skip,
        Command::Assume(_) => Rule::Assume,
        Command::While(..) => return None,
    })
}

/// The step that [`rule_for`] names.
pub(super) fn resolve(program: Program, post: Assertion) -> Result {
    match (program.command(), post.form()) {
        (Command::Seq(steps), _) => {
            let (first, rest) = steps.split_at(steps.len() / 2);
            let seq = |steps: &[Program]| Program::seq(steps.iter().copied());
            Theorem::sequence(seq(first), seq(rest), post)
        }
        (Command::Assign(..), Form::Modal(..) | Form::At(..)) => Theorem::execute(program, post),
        (Command::Assign(..), _) if post.split().is_some() => distribute(program, post),
        (Command::Update(..) | Command::Clear(_), _) if post.is_pure() => {
            Theorem::resolve(program, post)
        }
        (Command::Update(..) | Command::Clear(_), Form::Has(_, Some(_)) | Form::Wand(..)) => {
            Theorem::resolve(program, post)
        }
        (&Command::Update(x, e), form) => match *form {
            Form::Has(y, _) => laws::UPDATE_ALLOCATED.at(&[x, e, y], &[]),
            Form::PointsTo(y, Some(v)) => laws::UPDATE_CELL.at(&[x, e, y, v], &[]),
            Form::PointsTo(y, None) => laws::UPDATE_ANY_CELL.at(&[x, e, y], &[]),
            Form::Emp => laws::UPDATE_EMP.at(&[x, e], &[]),
            Form::Star(ref parts) => {
                Theorem::update_star(x, e, parts[0], Assertion::star(parts[1..].iter().copied()))
            }
            _ => distribute(program, post),
        },
        (&Command::Clear(x), form) => match *form {
            Form::Has(y, _) => laws::CLEAR_ALLOCATED.at(&[x, y], &[]),
            Form::PointsTo(y, Some(v)) => laws::CLEAR_CELL.at(&[x, y, v], &[]),
            Form::PointsTo(y, None) => laws::CLEAR_ANY_CELL.at(&[x, y], &[]),
            Form::Emp => laws::CLEAR_EMP.at(&[x], &[]),
            _ => distribute(program, post),
        },
        _ => Theorem::execute(program, post),
    }
}

/// E2, E3 or E15, after renaming a bound variable that the program mentions.
pub(super) fn distribute(program: Program, post: Assertion) -> Result {
    let renamed = post.rename_bound(|y| program.mentions(y));
    let (connective, parts) = renamed.split().ok_or(Error::Shape("a compound assertion"))?;
    let distributed = Theorem::distribute(program, connective, &parts)?;
    if renamed == post {
        return Ok(distributed);
    }
    under(Connective::Modal(program), &Theorem::rearrange(post, renamed)?)?.then(&distributed)
}

/// E1, for each of the paper's instructions: it has an outcome, or faults.
fn never_false(program: Program) -> Option<Result> {
    let absurd = Assertion::truth(false);
    let basic = matches!(rule_for(program, absurd), Some(Rule::E(_) | Rule::Skip | Rule::Assert));
    basic.then(|| laws::prove(Assertion::modal(program, absurd).iff(absurd)))
}

/// `⊢ [x := e][<y> := v]p <-> [<y[e/x]> := v[e/x]][x := e]p`.
fn assign_past(assign: Program, post: Assertion) -> Option<Result> {
    let Form::Modal(inner, p) = *post.form() else { return None };
    matches!(inner.command(), Command::Update(..) | Command::Clear(_)).then(|| {
        let whole = Theorem::execute(assign, post)?;
        let Form::Modal(moved, _) = *whole.sides()?.1.form() else {
            return Err(Error::Shape("a modality"));
        };
        let back = under(Connective::Modal(moved), &Theorem::execute(assign, p)?.symmetric()?)?;
        and_then(&whole, |q| Theorem::rearrange(q, back.sides()?.0))?.then(&back)
    })
}

/// `⊢ [<x> := _][<x> := _]p <-> [<x> := _]p`, keeping the second.
fn overwrite(first: Program, post: Assertion) -> Option<Result> {
    let Form::Modal(second, p) = *post.form() else { return None };
    Some(match (first.command(), second.command()) {
        (&Command::Update(x, e), &Command::Clear(y)) if x == y => {
            laws::UPDATE_CLEAR.at(&[x, e], &[p])
        }
        (&Command::Clear(x), &Command::Clear(y)) if x == y => laws::CLEAR_CLEAR.at(&[x], &[p]),
        (&Command::Clear(x), &Command::Update(y, v)) if x == y => {
            laws::CLEAR_UPDATE.at(&[x, v], &[p])
        }
        (&Command::Update(x, e), &Command::Update(y, v)) if x == y => {
            laws::UPDATE_UPDATE.at(&[x, e, v], &[p])
        }
        _ => return None,
    })
}

/// If `p` is a separating conjunction with a cell `x |-> v`: that `v`, the other factors `r`, and
/// `⊢ p <-> x |-> v * r`.
pub fn owned_cell(p: Assertion, x: Term) -> Option<(Option<Term>, Assertion, Result)> {
    let mut rest = factors(p);
    let (index, value) = rest.iter().enumerate().find_map(|(index, part)| match *part.form() {
        Form::PointsTo(address, value) if address == x => Some((index, value)),
        _ => None,
    })?;
    let cell = rest.remove(index);
    let rest = star_of(rest);
    Some((value, rest, shuffle(p, Assertion::star([cell, rest]))))
}
