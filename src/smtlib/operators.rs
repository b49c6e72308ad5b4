//! The built-in operators.

use dashu_int::ops::{Abs, BitTest, DivEuclid, RemEuclid};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::commands::{Result, Script};
use super::expressions::{Argument, Meaning};
use super::reader::Sexp;
use super::sorts::Type;
use crate::logic::{Assertion, Form, Int, Op, Rel, Term};

pub const OPERATORS: &[&str] = &[
    "and", "or", "not", "=", "distinct", "sep", "pto", "wand", "true", "false", "=>", "xor", "ite",
    "+", "-", "*", "div", "mod", "abs", "<", "<=", ">", ">=", "sep.emp", "emp", "sep.nil", "nil",
    "implies", "iff",
];

/// Constants are worked out up to this many bits. Each `let` can double their length.
const MOST_BITS: usize = 1 << 16;

impl<'a> Script<'a> {
    pub fn operator(&mut self, whole: &Sexp, name: &str, args: &[Argument<'a>]) -> Result<Meaning> {
        let (least, most) = match name {
            "true" | "false" | "sep.emp" | "emp" | "sep.nil" | "nil" => (0, 0),
            "not" | "abs" => (1, 1),
            "pto" | "mod" | "iff" => (2, 2),
            "ite" => (3, 3),
            "and" | "or" | "sep" | "+" | "-" | "*" => (1, usize::MAX),
            _ => (2, usize::MAX),
        };
        if !(least..=most).contains(&args.len()) {
            let wanted = format!("{}{least}", if least == most { "" } else { "at least " });
            return Err(self.arity(whole, name, &wanted, args.len()));
        }
        Ok(Meaning::Formula(match name {
            "true" | "false" => Assertion::truth(name == "true"),
            "sep.emp" | "emp" => Assertion::emp(),
            "sep.nil" | "nil" => return self.only_nil(whole),
            "pto" => self.points_to(whole, args[0], args[1])?,
            "=" | "distinct" => self.equality(whole, name == "=", args)?,
            "<" => self.chain(Rel::Lt, args)?,
            "<=" => self.chain(Rel::Le, args)?,
            ">" => self.chain(Rel::Gt, args)?,
            ">=" => self.chain(Rel::Ge, args)?,
            "ite" => {
                self.require(args[2], args[1].1.sort())?;
                return choice(self, args[0].0, self.as_formula(args[0])?, args[1].1, args[2].1);
            }
            "+" | "-" | "*" | "div" | "mod" | "abs" => {
                return Ok(Meaning::Term(self.arithmetic(name, args)?, Type::Int));
            }
            _ => self.connective(whole, name, args)?,
        }))
    }

    fn connective(&mut self, whole: &Sexp, name: &str, args: &[Argument]) -> Result<Assertion> {
        let parts: Vec<Assertion> =
            args.iter().map(|arg| self.as_formula(*arg)).collect::<Result<_>>()?;
        let last = parts.len() - 1;
        let flat = parts.iter().flat_map(|p| match (name, p.form()) {
            ("and", Form::And(parts)) | ("or", Form::Or(parts)) | ("sep", Form::Star(parts)) => {
                parts
            }
            _ => std::slice::from_ref(p),
        });
        // Flat connectives copy their parts, and a copy is much cheaper than a node.
        self.charge(whole, flat.clone().count() / 4)?;
        let distinct = || flat.clone().copied().collect::<IndexSet<_, FxBuildHasher>>();
        Ok(match name {
            "not" => !parts[0],
            "and" => Assertion::and(distinct()),
            "or" => Assertion::or(distinct()),
            "sep" => Assertion::star(parts),
            "wand" => {
                parts[..last].iter().try_rfold(parts[last], |q, p| self.wand(whole, *p, q))?
            }
            "iff" => parts[0].iff(parts[1]),
            "=>" | "implies" => parts[..last].iter().rfold(parts[last], |q, p| p.implies(q)),
            _ => parts[1..].iter().fold(parts[0], |p, q| !p.iff(*q)),
        })
    }

    fn equality(&mut self, whole: &Sexp, equal: bool, args: &[Argument]) -> Result<Assertion> {
        args.iter().try_for_each(|arg| self.require(*arg, args[0].1.sort()))?;
        let same = |a: &Argument, b: &Argument| match (a.1, b.1) {
            (Meaning::Formula(p), Meaning::Formula(q)) => p.iff(q),
            (Meaning::Term(a, _), Meaning::Term(b, _)) => equation(a, b),
            _ => Assertion::truth(false),
        };
        if equal {
            return Ok(Assertion::and(args.windows(2).map(|pair| same(&pair[0], &pair[1]))));
        }
        self.charge(whole, args.len() * args.len() / 2)?;
        let pairs =
            args.iter().enumerate().flat_map(|(i, a)| args[i + 1..].iter().map(move |b| (a, b)));
        Ok(Assertion::and(pairs.map(|(a, b)| !same(a, b))))
    }

    fn integers(&self, args: &[Argument]) -> Result<Vec<Term>> {
        let integer = |(at, meaning): &Argument| match *meaning {
            Meaning::Term(term, Type::Int) => Ok(term),
            _ => Err(self.mismatch(at, Type::Int, meaning.sort())),
        };
        args.iter().map(integer).collect()
    }

    fn chain(&self, rel: Rel, args: &[Argument]) -> Result<Assertion> {
        let terms = self.integers(args)?;
        Ok(Assertion::and(terms.windows(2).map(|pair| Assertion::compare(rel, pair[0], pair[1]))))
    }

    fn arithmetic(&self, name: &str, args: &[Argument]) -> Result<Term> {
        let terms = self.integers(args)?;
        let op = match (name, &terms[..]) {
            ("-", &[only]) => return Ok(negated(only)),
            ("abs", &[only]) => {
                let by_sign =
                    || Term::app(Op::If(Rel::Lt), [only, Term::num(0), negated(only), only]);
                return Ok(only.as_num().map_or_else(by_sign, |n| Term::num(n.abs())));
            }
            ("+", _) => Op::Add,
            ("-", _) => Op::Sub,
            ("*", _) => Op::Mul,
            ("div", _) => Op::Div,
            _ => Op::Mod,
        };
        Ok(terms[1..].iter().fold(terms[0], |left, right| self.applied(op, left, *right)))
    }

    /// Constants are worked out, so that a product with one, or a division by one, stays linear.
    fn applied(&self, op: Op, left: Term, right: Term) -> Term {
        let small = |term: Term| term.as_num().filter(|n| n.bit_len() <= MOST_BITS);
        let by_zero = || self.by_zero[usize::from(op == Op::Mod)].apply([left]);
        match (op, small(left), small(right)) {
            (Op::Div | Op::Mod, _, Some(b)) if b.is_zero() => by_zero(),
            (Op::Add, Some(a), Some(b)) => Term::num(a + b),
            (Op::Sub, Some(a), Some(b)) => Term::num(a - b),
            (Op::Mul, Some(a), Some(b)) => Term::num(a * b),
            (Op::Div, Some(a), Some(b)) => Term::num(a.div_euclid(b)),
            (Op::Mod, Some(a), Some(b)) => Term::num(Int::from(a.rem_euclid(b))),
            (Op::Div | Op::Mod, _, Some(b)) => {
                let result = Term::app(op, [left, Term::num(b.abs())]);
                if op == Op::Div && *b < Int::ZERO { negated(result) } else { result }
            }
            (Op::Div | Op::Mod, _, None) => {
                let result = Term::app(op, [left, right]);
                Term::app(Op::If(Rel::Eq), [right, Term::num(0), by_zero(), result])
            }
            _ => Term::app(op, [left, right]),
        }
    }

    /// `if p then yes else no`, as a term. Terms cannot look at the heap, or quantify.
    pub fn conditional(&mut self, at: &Sexp, p: Assertion, yes: Term, no: Term) -> Result<Term> {
        if !p.is_guard() {
            return Err(self.unsupported(at, "a spatial or quantified formula inside a term"));
        }
        Ok(self.guarded(p, yes, no))
    }

    fn guarded(&mut self, p: Assertion, yes: Term, no: Term) -> Term {
        match *p.form() {
            Form::True => yes,
            Form::False => no,
            Form::Not(p) => self.guarded(p, no, yes),
            Form::Compare(rel, a, b) => Term::app(Op::If(rel), [a, b, yes, no]),
            _ => Term::app(Op::If(Rel::Eq), [self.indicator(p), Term::num(1), yes, no]),
        }
    }

    /// The term that is 1 if a guard holds, and 0 if not.
    fn indicator(&mut self, p: Assertion) -> Term {
        if let Some(known) = self.indicators.get(&p) {
            return *known;
        }
        let (one, zero) = (Term::num(1), Term::num(0));
        let term = match *p.form() {
            Form::And(ref all) => all.iter().rfold(one, |rest, p| self.guarded(*p, rest, zero)),
            Form::Or(ref all) => all.iter().rfold(zero, |rest, p| self.guarded(*p, one, rest)),
            Form::Implies(p, q) => {
                let q = self.indicator(q);
                self.guarded(p, q, one)
            }
            Form::Iff(p, q) => {
                Term::app(Op::If(Rel::Eq), [self.indicator(p), self.indicator(q), one, zero])
            }
            _ => self.guarded(p, one, zero),
        };
        self.indicators.insert(p, term);
        term
    }
}

fn negated(term: Term) -> Term {
    term.as_num().map_or_else(|| Term::app(Op::Neg, [term]), |n| Term::num(-n))
}

/// `ite`, for two branches of one sort.
pub fn choice(
    script: &mut Script,
    at: &Sexp,
    test: Assertion,
    yes: Meaning,
    no: Meaning,
) -> Result<Meaning> {
    Ok(match (yes, no) {
        (Meaning::Formula(p), Meaning::Formula(q)) => {
            Meaning::Formula(Assertion::or([Assertion::and([test, p]), Assertion::and([!test, q])]))
        }
        (Meaning::Term(a, sort), Meaning::Term(b, _)) => {
            Meaning::Term(script.conditional(at, test, a, b)?, sort)
        }
        _ => return Err(script.mismatch(at, yes.sort(), no.sort())),
    })
}

/// `a = b`, field by field if both are built by constructors.
fn equation(a: Term, b: Term) -> Assertion {
    match (a.as_constructor(), b.as_constructor()) {
        (Some((c, _)), Some((d, _))) if c != d => Assertion::truth(false),
        (Some((_, a)), Some((_, b))) => {
            Assertion::and(a.iter().zip(b).map(|(a, b)| Assertion::equal(*a, *b)))
        }
        _ => Assertion::equal(a, b),
    }
}
