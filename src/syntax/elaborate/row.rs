//! Rows of operands and operators: what each `*` means, and how the operators group.

use std::cmp::Ordering;
use std::iter::Peekable;
use std::vec::IntoIter;

use super::expression::{LOOK_UP, Meaning, Value};
use super::{Draft, Elaborator, Id, Result};
use crate::logic::{Connective, Op, Rel, Sort};
use crate::syntax::complaints::{excerpt, too_deep};
use crate::syntax::limits::MAX_NESTING;
use crate::syntax::notation::Spelling;
use crate::syntax::tree::{Infix, Piece, Prefix, Quantifier, Relation, Shape};
use crate::syntax::{Diagnostic, Expression, Span};

/// A piece of a row, with everything inside it elaborated.
enum Part {
    Operand(Value),
    Infix(Infix),
    Not,
    Minus,
    Modality(Id),
    Quantifier(Quantifier, Vec<Id>),
    /// `if b then e else`.
    If(Id, Value),
}

type Parts = Peekable<IntoIter<(Part, Span)>>;

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Power {
    Iff,
    Arrow,
    Or,
    And,
    Star,
    Relation,
    Sequence,
    Sum,
    Product,
    Sign,
}

impl Infix {
    /// Its own power, and the least that an operator of its right operand has.
    fn powers(self) -> (Power, Power) {
        match self {
            Self::Iff => (Power::Iff, Power::Iff),
            Self::Implies | Self::Wand => (Power::Arrow, Power::Arrow),
            Self::Or => (Power::Or, Power::And),
            Self::And => (Power::And, Power::Star),
            Self::Star => (Power::Star, Power::Relation),
            Self::Relation(_) => (Power::Relation, Power::Sequence),
            Self::Cons | Self::Append => (Power::Sequence, Power::Sequence),
            Self::Add | Self::Subtract => (Power::Sum, Power::Product),
            Self::Times | Self::Divide | Self::Remainder => (Power::Product, Power::Sign),
        }
    }
}

impl Part {
    /// Whether it can be a factor of a product, or begin one.
    fn is_factor(&self) -> bool {
        match self {
            Self::Operand(value) | Self::If(_, value) => value.is_term(),
            Self::Minus => true,
            _ => false,
        }
    }
}

/// Turns each `*` that must separate into [`Infix::Star`]: one beside something that is no term,
/// and the only one between two relations, unless they make a chain in a condition. All others are
/// products.
fn resolve_stars(parts: &mut [(Part, Span)], in_condition: bool) -> Result<()> {
    // Where the current atom starts, its relation, and the stars since that.
    let (mut start, mut relation, mut stars) = (0, None, Vec::new());
    for index in 0..parts.len() {
        let is_factor = |i: usize| parts.get(i).is_some_and(|(part, _)| part.is_factor());
        match parts[index].0 {
            Part::Infix(Infix::Times) if is_factor(index - 1) && is_factor(index + 1) => {
                stars.push(index)
            }
            Part::Infix(Infix::Relation(_)) => {
                match (relation, &stars[..]) {
                    (None, _) | (_, []) => {}
                    (Some(earlier), _) if in_condition && may_chain(parts, earlier, index) => {}
                    (Some(earlier), &[only]) => {
                        check_no_chain(parts, start, [earlier, only, index])?;
                        parts[only].0 = Part::Infix(Infix::Star);
                        start = only + 1;
                    }
                    (Some(_), &[first, .., last]) => {
                        return Err(ambiguous(parts, start, [first, last], index));
                    }
                }
                relation = Some(index);
                stars.clear();
            }
            Part::Infix(infix) if infix != Infix::Times && infix.powers().0 > Power::Relation => {}
            Part::Operand(_) | Part::Minus => {}
            Part::If(_, ref value) if value.is_term() => {}
            _ => {
                if let Part::Infix(infix @ Infix::Times) = &mut parts[index].0 {
                    *infix = Infix::Star;
                }
                (start, relation) = (index + 1, None);
                stars.clear();
            }
        }
    }
    Ok(())
}

/// In a pattern, `_ * _` and `_ * x |-> _` are about the heap, and `_ * 2` and `x = _ * _` are not.
fn separate_wildcards(parts: &mut [(Part, Span)]) {
    let is_connective = |(part, _): &(Part, Span)| matches!(part, Part::Infix(op) if op.powers().0 < Power::Relation);
    for atoms in parts.split_mut(is_connective) {
        let relations = atoms.iter().filter_map(|(part, _)| match part {
            Part::Infix(Infix::Relation(relation)) => Some(relation),
            _ => None,
        });
        let (compares, points): (Vec<Relation>, Vec<Relation>) =
            relations.partition(|it| matches!(it, Relation::Compare(_) | Relation::Unequal));
        for index in 1..atoms.len().saturating_sub(1) {
            let [left, right] = [index - 1, index + 1].map(|side| atoms[side].1.text() == "_");
            if let Part::Infix(infix @ Infix::Times) = &mut atoms[index].0
                && compares.is_empty()
                && (left && right || (left || right) && !points.is_empty())
            {
                *infix = Infix::Star;
            }
        }
    }
}

/// A field or an element stands only before `|->` or `~>`.
fn check_cells(parts: &[(Part, Span)]) -> Result<()> {
    for (index, (part, _)) in parts.iter().enumerate() {
        let pointed = matches!(
            parts.get(index + 1),
            Some((
                Part::Infix(Infix::Relation(Relation::PointsTo | Relation::Has | Relation::Lacks)),
                _
            ))
        );
        if let Part::Operand(value @ Value { meaning: Meaning::Cell { .. }, .. }) = part
            && !pointed
        {
            value.term()?;
        }
    }
    Ok(())
}

/// Which way a relation points, if it can be in a chain. `=` goes with either way.
fn direction(relation: Relation) -> Option<Ordering> {
    match relation {
        Relation::Compare(Rel::Eq) => Some(Ordering::Equal),
        Relation::Compare(Rel::Lt | Rel::Le) => Some(Ordering::Less),
        Relation::Compare(Rel::Gt | Rel::Ge) => Some(Ordering::Greater),
        _ => None,
    }
}

/// Whether the relations at these places can be links of a chain, and are not both `=`.
fn may_chain(parts: &[(Part, Span)], first: usize, second: usize) -> bool {
    let ways = [first, second].map(|index| match parts[index].0 {
        Part::Infix(Infix::Relation(relation)) => direction(relation),
        _ => None,
    });
    matches!(ways, [Some(a), Some(b)] if a != b.reverse())
}

fn check_chain(links: &[(Relation, Span, Value)]) -> Result<()> {
    let [(first, start, _), rest @ ..] = links else { return Ok(()) };
    let (mut way, mut earlier) = (direction(*first), start);
    for (relation, sign, _) in rest {
        match way.zip(direction(*relation)) {
            Some((Ordering::Equal, next)) => (way, earlier) = (Some(next), sign),
            Some((known, next)) if next == known || next == Ordering::Equal => {}
            _ => {
                return Err(Diagnostic::new("these relations cannot be chained")
                    .at(sign, "a second relation")
                    .at(earlier, "the first")
                    .note("a chain has `=` and comparisons that point one way, as in `0 <= i < n`")
                    .help("join the two with a connective, as in `a != b && b != c`"));
            }
        }
    }
    Ok(())
}

/// A lone `*` between two comparisons separates them. But `lo <= i * j < n` is as well a chain, so
/// that is refused. The atom at `start` has its relation at `first`.
fn check_no_chain(
    parts: &[(Part, Span)],
    start: usize,
    [first, star, second]: [usize; 3],
) -> Result<()> {
    let way = |index: usize| match parts[index].0 {
        Part::Infix(Infix::Relation(relation)) => direction(relation).filter(|way| way.is_ne()),
        _ => None,
    };
    let end = end_of_atom(parts, second);
    if way(first).is_none() || way(first) != way(second) {
        return Ok(());
    }
    let text = |from: usize, to: usize| excerpt(parts[from].1.to(&parts[to].1).text());
    let (left, right) = (text(start, first), text(second, end));
    Err(Diagnostic::new(TWO_READINGS)
        .at(&parts[star].1, "this one may do either")
        .note(format!("one reading is `{left} ({}) {right}`", text(first + 1, second - 1)))
        .note(format!("another is `({}) * ({})`", text(start, star - 1), text(star + 1, end)))
        .help("add parentheses"))
}

const TWO_READINGS: &str =
    "`*` has two readings here: it separates assertions, and multiplies terms";

/// The last part of the shortest term that can follow the relation at this place.
fn end_of_atom(parts: &[(Part, Span)], relation: usize) -> usize {
    let ends = |(part, _): &(Part, Span)| matches!(part, Part::Infix(op) if *op == Infix::Times || op.powers().0 <= Power::Relation);
    relation + parts[relation + 1..].iter().take_while(|part| !ends(part)).count()
}

/// The error for an atom at `start` that either of `stars` could part from the one whose relation
/// is at `relation`.
fn ambiguous(
    parts: &[(Part, Span)],
    start: usize,
    stars: [usize; 2],
    relation: usize,
) -> Diagnostic {
    let end = end_of_atom(parts, relation);
    let text = |from: usize, to: usize| excerpt(parts[from].1.to(&parts[to].1).text());
    let reading = |star| format!("({}) * ({})", text(start, star - 1), text(star + 1, end));
    Diagnostic::new(TWO_READINGS)
        .at(&parts[stars[0]].1, "either this one separates")
        .at(&parts[stars[1]].1, "or this one")
        .note(format!("one reading is `{}`", reading(stars[0])))
        .note(format!("another is `{}`", reading(stars[1])))
        .help("add parentheses, or write `**` or `∗` for the one that separates")
}

impl Elaborator<'_> {
    pub(super) fn row(&mut self, pieces: &[Piece], span: &Span) -> Result<Value> {
        let mut parts = Vec::with_capacity(pieces.len());
        for piece in pieces {
            match piece {
                Piece::Infix(infix, span) => parts.push((Part::Infix(*infix), span.clone())),
                Piece::Prefix(prefix, span) => parts.push((self.prefix(prefix)?, span.clone())),
                Piece::Operand(operand) => {
                    let signed = match (&operand.shape, parts.last()) {
                        (Shape::Number(n), Some((Part::Minus, sign))) => Some(Expression {
                            shape: Shape::Number(-n),
                            span: sign.to(&operand.span),
                        }),
                        _ => None,
                    };
                    parts.truncate(parts.len() - usize::from(signed.is_some()));
                    let operand = signed.as_ref().unwrap_or(operand);
                    parts.push((Part::Operand(self.value(operand)?), operand.span.clone()));
                }
            }
        }
        // A quantifier reaches to the end of its row.
        for piece in pieces {
            if let Piece::Prefix(Prefix::Quantifier(_, binders), _) = piece {
                binders.iter().for_each(|binder| self.unbind(&binder.name.text));
            }
        }
        check_cells(&parts)?;
        if self.wildcards.is_some() {
            separate_wildcards(&mut parts);
        }
        resolve_stars(&mut parts, self.in_condition)?;
        self.group(&mut parts.into_iter().peekable(), Power::Iff, 0, span)
    }

    fn prefix(&mut self, prefix: &Prefix) -> Result<Part> {
        Ok(match prefix {
            Prefix::Not => Part::Not,
            Prefix::Minus => Part::Minus,
            Prefix::Modality(program) => {
                let outer = std::mem::replace(&mut self.in_modality, true);
                let program = self.program(program)?;
                self.in_modality = outer;
                Part::Modality(program)
            }
            Prefix::Quantifier(quantifier, binders) => {
                let mut variables = Vec::new();
                for binder in binders {
                    let variable = self.introduce(binder)?;
                    self.bind(&binder.name.text, variable);
                    variables.push(variable);
                }
                Part::Quantifier(*quantifier, variables)
            }
            Prefix::If(parts) => {
                let start = self.drafts.nodes.len();
                let condition = self.condition(&parts.0)?;
                let is_guard = self.drafts.check_guard(start);
                let then = self.value(&parts.1)?;
                if then.is_term() {
                    is_guard?;
                }
                Part::If(condition, then)
            }
        })
    }

    /// The longest expression whose operators have at least this power.
    fn group(
        &mut self,
        parts: &mut Parts,
        least: Power,
        depth: usize,
        row: &Span,
    ) -> Result<Value> {
        let mut left = self.unary(parts, depth, row)?;
        while let Some(&(Part::Infix(infix), _)) = parts.peek() {
            let (power, right_power) = infix.powers();
            if power < least {
                break;
            }
            let Some((_, sign)) = parts.next() else { break };
            let right = self.group(parts, right_power, depth + 1, row)?;
            let flat = match infix {
                Infix::Or => Connective::Or,
                Infix::And => Connective::And,
                Infix::Star => Connective::Star,
                Infix::Relation(first) => {
                    let mut links = vec![(first, sign, right)];
                    while let Some((Part::Infix(Infix::Relation(next)), sign)) =
                        parts.next_if(|(part, _)| matches!(part, Part::Infix(Infix::Relation(_))))
                    {
                        links.push((next, sign, self.group(parts, right_power, depth + 1, row)?));
                    }
                    left = self.chain(&left, &links)?;
                    continue;
                }
                _ => {
                    left = self.binary(infix, left, right)?;
                    continue;
                }
            };
            let mut operands = vec![self.as_assertion(&left)?, self.as_assertion(&right)?];
            let mut end = right.span;
            while parts
                .next_if(|(part, _)| matches!(part, Part::Infix(next) if *next == infix))
                .is_some()
            {
                let next = self.group(parts, right_power, depth + 1, row)?;
                operands.push(self.as_assertion(&next)?);
                end = next.span;
            }
            let span = left.span.to(&end);
            left =
                Value::new(Meaning::Assertion(self.drafts.connect(flat, operands, &span)?), &span);
        }
        Ok(left)
    }

    fn unary(&mut self, parts: &mut Parts, depth: usize, row: &Span) -> Result<Value> {
        let missing = || Diagnostic::new("an operand is missing").at(row, "");
        let (part, start) = parts.next().ok_or_else(missing)?;
        if depth > MAX_NESTING {
            return Err(too_deep(&start));
        }
        let reach = match part {
            Part::Operand(value) => return Ok(value),
            Part::Minus => Power::Sign,
            Part::Not | Part::Modality(_) => Power::Relation,
            Part::If(_, ref then) if then.is_term() => Power::Sequence,
            _ => Power::Iff,
        };
        let operand = self.group(parts, reach, depth + 1, row)?;
        let span = &start.to(&operand.span);
        let meaning = match part {
            Part::Minus => {
                let parts = vec![self.of_sort(&operand, Sort::Int)?];
                Meaning::Term(self.drafts.sorted(Draft::Apply(Op::Neg), parts, Sort::Int, span)?)
            }
            Part::Not => Meaning::Assertion(self.negate(self.as_assertion(&operand)?, span)?),
            Part::Modality(program) => {
                let parts = vec![program, self.as_assertion(&operand)?];
                Meaning::Assertion(self.drafts.add(Draft::Modality, parts, span)?)
            }
            Part::Quantifier(quantifier, variables) => Meaning::Assertion(self.quantify(
                quantifier,
                &variables,
                self.as_assertion(&operand)?,
                span,
            )?),
            Part::If(condition, then) => self.conditional(condition, &then, &operand, span)?,
            Part::Operand(_) | Part::Infix(_) => return Err(missing()),
        };
        Ok(Value::new(meaning, span))
    }

    pub(super) fn negate(&mut self, p: Id, span: &Span) -> Result<Id> {
        self.drafts.connect(Connective::Not, vec![p], span)
    }

    pub(super) fn quantify(
        &mut self,
        quantifier: Quantifier,
        variables: &[Id],
        body: Id,
        span: &Span,
    ) -> Result<Id> {
        let bind =
            |body, x: &Id| self.drafts.add(Draft::Quantifier(quantifier), vec![*x, body], span);
        variables.iter().rev().try_fold(body, bind)
    }

    /// On assertions, `if b then p else q` is `b && p || !b && q`.
    fn conditional(
        &mut self,
        condition: Id,
        then: &Value,
        otherwise: &Value,
        span: &Span,
    ) -> Result<Meaning> {
        if let Meaning::Term(yes) = then.meaning {
            let no = otherwise.term()?;
            self.drafts.unify(yes, no, &otherwise.span)?;
            let choice = self.drafts.add(Draft::Choice, vec![condition, yes, no], span)?;
            self.drafts.unify(yes, choice, span)?;
            return Ok(Meaning::Term(choice));
        }
        let yes = vec![condition, self.as_assertion(then)?];
        let no = vec![self.negate(condition, span)?, self.as_assertion(otherwise)?];
        let yes = self.drafts.connect(Connective::And, yes, span)?;
        let no = self.drafts.connect(Connective::And, no, span)?;
        Ok(Meaning::Assertion(self.drafts.connect(Connective::Or, vec![yes, no], span)?))
    }

    fn binary(&mut self, infix: Infix, left: Value, right: Value) -> Result<Value> {
        let span = &left.span.to(&right.span);
        if infix == Infix::Implies
            && left.is_term()
            && !matches!(right.meaning, Meaning::Assertion(_))
        {
            return Err(Diagnostic::new("`->` is implication, and these are not assertions")
                .at(span, "")
                .help("a cell is written with `|->`, as in `x |-> 1`"));
        }
        let mut connect = |connective| -> Result<Meaning> {
            let parts = vec![self.as_assertion(&left)?, self.as_assertion(&right)?];
            Ok(Meaning::Assertion(self.drafts.connect(connective, parts, span)?))
        };
        let meaning = match infix {
            Infix::Iff => connect(Connective::Iff)?,
            Infix::Implies => connect(Connective::Implies)?,
            Infix::Wand => connect(Connective::Wand)?,
            Infix::Or => connect(Connective::Or)?,
            Infix::And => connect(Connective::And)?,
            Infix::Star => connect(Connective::Star)?,
            Infix::Relation(relation) => {
                Meaning::Assertion(self.relate(relation, &left, &right, span)?)
            }
            Infix::Cons => return self.sugar("Cons", "::", &[left, right], span),
            Infix::Append => return self.sugar("append", "++", &[left, right], span),
            Infix::Add => self.arithmetic(Op::Add, &left, &right, span)?,
            Infix::Subtract => self.arithmetic(Op::Sub, &left, &right, span)?,
            Infix::Times => self.arithmetic(Op::Mul, &left, &right, span)?,
            Infix::Divide => self.arithmetic(Op::Div, &left, &right, span)?,
            Infix::Remainder => self.arithmetic(Op::Mod, &left, &right, span)?,
        };
        Ok(Value::new(meaning, span))
    }

    fn arithmetic(&mut self, op: Op, left: &Value, right: &Value, span: &Span) -> Result<Meaning> {
        let (a, b) = (self.of_sort(left, Sort::Int)?, self.of_sort(right, Sort::Int)?);
        Ok(Meaning::Term(self.drafts.sorted(Draft::Apply(op), vec![a, b], Sort::Int, span)?))
    }

    /// `a < b <= c` is `a < b && b <= c`.
    fn chain(&mut self, first: &Value, links: &[(Relation, Span, Value)]) -> Result<Value> {
        check_chain(links)?;
        let (mut left, mut conjuncts) = (first, Vec::new());
        for (relation, _, right) in links {
            conjuncts.push(self.relate(*relation, left, right, &left.span.to(&right.span))?);
            left = right;
        }
        let span = first.span.to(&left.span);
        Ok(Value::new(
            Meaning::Assertion(self.drafts.connect(Connective::And, conjuncts, &span)?),
            &span,
        ))
    }

    fn relate(
        &mut self,
        relation: Relation,
        left: &Value,
        right: &Value,
        span: &Span,
    ) -> Result<Id> {
        let positive = match relation {
            Relation::Compare(rel) => self.compare(rel, left, right, span)?,
            Relation::Unequal => self.compare(Rel::Eq, left, right, span)?,
            Relation::PointsTo => {
                self.cells(Draft::PointsTo, Connective::Star, left, right, span)?
            }
            Relation::Has | Relation::Lacks => {
                self.cells(Draft::Has, Connective::And, left, right, span)?
            }
        };
        match relation {
            Relation::Unequal | Relation::Lacks => self.negate(positive, span),
            _ => Ok(positive),
        }
    }

    fn compare(&mut self, rel: Rel, left: &Value, right: &Value, span: &Span) -> Result<Id> {
        if self.in_guard {
            left.check_no_lookup().and(right.check_no_lookup())?;
        }
        let (a, b) = (left.term()?, right.term()?);
        if rel == Rel::Eq {
            self.drafts.unify(a, b, &right.span).map_err(|error| {
                if left.bracketed || right.bracketed { error.help(LOOK_UP) } else { error }
            })?;
        } else {
            self.of_sort(left, Sort::Int).and(self.of_sort(right, Sort::Int))?;
        }
        self.drafts.add(Draft::Compare(rel), vec![a, b], span)
    }

    /// One `cell` for each of `contents`, at consecutive addresses. A cell holds any sort.
    fn cells(
        &mut self,
        cell: Draft,
        join: Connective,
        address: &Value,
        contents: &Value,
        span: &Span,
    ) -> Result<Id> {
        let mut first = self.as_cell(address)?;
        let values = match &contents.meaning {
            Meaning::Cells(values) => values,
            _ => std::slice::from_ref(contents),
        };
        let mut cells = Vec::new();
        for (offset, value) in values.iter().enumerate() {
            if offset > 0 || values.len() > 1 && first.spelling == Spelling::Address {
                first.spelling = Spelling::Tuple;
            }
            let mut parts = vec![self.address_of(&first, offset, span)?];
            if !matches!(value.meaning, Meaning::Hole) {
                parts.push(value.term()?);
            }
            cells.push(self.drafts.add(cell.clone(), parts, span)?);
        }
        self.drafts.connect(join, cells, span)
    }
}
