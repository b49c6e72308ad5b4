//! Terms.

use super::pointers::is_zero;
use super::{Doc, Layout};
use crate::logic::{Constructor, Expr, Op, Rel, Term};

/// How tightly the outermost operator of a term binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Conditional,
    Sequence,
    Sum,
    Product,
    Sign,
    Atom,
}

fn is_named(constructor: Constructor, name: &str, fields: usize) -> bool {
    constructor.name() == name && constructor.fields().len() == fields
}

/// The elements that `::` puts in front, and what is left unless that is `[]`.
fn spine(mut term: Term) -> (Vec<Term>, Option<Term>) {
    let mut elements = Vec::new();
    loop {
        match term.as_constructor() {
            Some((c, &[head, tail])) if is_named(c, "Cons", 2) => {
                elements.push(head);
                term = tail;
            }
            Some((c, _)) if is_named(c, "Nil", 0) => return (elements, None),
            _ => return (elements, Some(term)),
        }
    }
}

/// The operator that a term is written with, its level, and the levels that its operands need.
fn infix(op: Op, arity: usize) -> Option<(&'static str, Level, [Level; 2])> {
    let sum = |sign| (sign, Level::Sum, [Level::Sum, Level::Product]);
    let product = |sign| (sign, Level::Product, [Level::Product, Level::Sign]);
    let sequence = |sign| (sign, Level::Sequence, [Level::Sum, Level::Sequence]);
    Some(match op {
        Op::Add => sum("+ "),
        Op::Sub => sum("- "),
        Op::Mul => product("* "),
        Op::Div => product("/ "),
        Op::Mod => product("% "),
        Op::Function(f) if f.name() == "append" && arity == 2 => sequence("++ "),
        Op::Constructor(c) if is_named(c, "Cons", 2) => sequence(":: "),
        _ => return None,
    })
}

/// Whether the term shows a `*` outside all parentheses. It gives up, saying yes, on a huge term.
pub(super) fn shows_product(term: Term) -> bool {
    let mut pending = vec![(term, Level::Sequence)];
    for _ in 0..1_000 {
        let Some((term, least)) = pending.pop() else { return false };
        let Some((op, args)) = term.as_app() else { continue };
        match infix(op, args.len()) {
            Some((_, level, _)) if level < least => {}
            Some(_) if op == Op::Mul => return true,
            Some((_, _, levels)) => pending.extend(args.iter().copied().zip(levels)),
            None => {}
        }
    }
    true
}

impl<'a> Layout<'a> {
    pub(super) fn term(&mut self, term: Term) -> Doc<'a> {
        self.term_at(term, Level::Conditional)
    }

    /// A term, which is `nil` if it is 0 in the place of a `pointer`.
    pub(super) fn value(&mut self, term: Term, pointer: bool, least: Level) -> Doc<'a> {
        if pointer && is_zero(term) && self.spend() {
            self.text("nil")
        } else {
            self.term_at(term, least)
        }
    }

    /// A term of an instruction, where `[e]` would be a look-up.
    pub(super) fn operand(&mut self, term: Term, pointer: bool, least: Level) -> Doc<'a> {
        match spine(term) {
            (elements, None) if elements.len() == 1 && self.spend() => {
                self.term_at(elements[0], Level::Sum) + " :: []"
            }
            _ => self.value(term, pointer, least),
        }
    }

    pub(super) fn relation(&self, rel: Rel) -> Doc<'a> {
        match rel {
            Rel::Eq => self.text("="),
            Rel::Lt => self.text("<"),
            Rel::Gt => self.text(">"),
            Rel::Le => self.symbol("<=", "≤"),
            Rel::Ge => self.symbol(">=", "≥"),
        }
    }

    /// The terms for which there is fuel, and then `...` once.
    pub(super) fn each(
        &mut self,
        terms: &[Term],
        mut show: impl FnMut(&mut Self, usize, Term) -> Doc<'a>,
    ) -> Vec<Doc<'a>> {
        let mut docs = Vec::new();
        for (index, term) in terms.iter().enumerate() {
            if self.fuel == 0 {
                docs.push(self.ellipsis());
                break;
            }
            docs.push(show(self, index, *term));
        }
        docs
    }

    fn applied(&mut self, name: &'a str, args: &[Term]) -> Doc<'a> {
        if args.is_empty() {
            return self.text(name);
        }
        self.text(name) + self.parenthesised(|this| this.arguments(args))
    }

    fn arguments(&mut self, args: &[Term]) -> Doc<'a> {
        let args = self.each(args, |this, _, arg| this.term(arg));
        self.commas(args)
    }

    /// A term, in parentheses if it binds less tightly than `least`.
    pub(super) fn term_at(&mut self, term: Term, least: Level) -> Doc<'a> {
        if !self.spend() {
            return self.ellipsis();
        }
        let (op, args) = match term.expr() {
            Expr::Var(x) => return self.text(x.name()),
            Expr::Num(n) => return self.text(n.to_string()),
            Expr::App(op, args) => (*op, &args[..]),
        };
        if let (elements, None) = spine(term) {
            return self.hanging(0, |this| this.arguments(&elements)).brackets();
        }
        let level = match op {
            Op::If(_) => Level::Conditional,
            Op::Neg => Level::Sign,
            Op::Union | Op::Restrict | Op::Minus => Level::Sum,
            _ => infix(op, args.len()).map_or(Level::Atom, |(_, level, _)| level),
        };
        if level < least {
            self.parenthesised(|this| this.compound(op, args))
        } else {
            self.compound(op, args)
        }
    }

    fn compound(&mut self, op: Op, args: &[Term]) -> Doc<'a> {
        if let (Some((sign, _, levels)), &[a, b]) = (infix(op, args.len()), args) {
            let left = self.term_at(a, levels[0]);
            return left + (self.line() + sign + self.term_at(b, levels[1])).group();
        }
        match (op, args) {
            // `-1` is a literal, and not the negation of one.
            (Op::Neg, &[a]) if a.as_num().is_some() => self.text("-") + self.term(a).parens(),
            (Op::Neg, &[a]) => self.text("-") + self.term_at(a, Level::Atom),
            (Op::If(rel), &[a, b, yes, no]) => self.hanging(0, |this| {
                let left = this.text("if ") + this.operand(a, false, Level::Sequence);
                let test =
                    left + " " + this.relation(rel) + " " + this.operand(b, false, Level::Sequence);
                let then = this.line() + "then " + this.term_at(yes, Level::Sequence);
                (test + then + this.line() + "else " + this.term(no)).group()
            }),
            (Op::Constructor(c), _) => self.applied(c.name(), args),
            (Op::Function(f), _) => self.applied(f.name(), args),
            (Op::Empty, _) => self.symbol("{}", "∅"),
            (Op::Update, &[h, a, v]) => {
                self.term_at(h, Level::Atom) + (self.term(a) + " := " + self.term(v)).brackets()
            }
            (Op::Clear, &[h, a]) => {
                self.term_at(h, Level::Atom)
                    + (self.term(a) + self.symbol(" := bot", " := ⊥")).brackets()
            }
            (Op::Read, &[h, a]) => self.term_at(h, Level::Atom) + self.term(a).parens(),
            (Op::Union | Op::Restrict | Op::Minus, &[h, k]) => {
                let sign = match op {
                    Op::Union => self.symbol(" union ", " ∪ "),
                    Op::Restrict => self.symbol(" within ", " ↾ "),
                    _ => self.symbol(" without ", " ∖ "),
                };
                self.term_at(h, Level::Atom) + sign + self.term_at(k, Level::Atom)
            }
            _ => self.applied("?", args),
        }
    }
}
