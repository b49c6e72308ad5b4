//! The values of terms, and comparisons between them.

use dashu_int::ops::{BitTest, UnsignedAbs};

use super::Value;
use super::judge::{Judge, Told, both};
use super::state::MOST_NODES;
use super::symbolic::{Cells, Level, Linear, Symbolic};
use super::unknowns::Note;
use crate::budget::Stop;
use crate::logic::{Choice, Expr, Function, Int, Op, Rel, Sort, Term};

/// Products can double in size at each step, so larger ones are not computed.
const MOST_BITS: usize = 1 << 18;

/// `None` is a value that cannot be told, such as the sum of two data values.
type Valued = Result<Option<Symbolic>, Stop>;

impl Judge<'_> {
    pub fn term(&mut self, term: Term) -> Valued {
        let (op, args) = match term.expr() {
            Expr::Var(x) => return Ok(self.get(*x)),
            Expr::Num(n) => return Ok(Some(Symbolic::Int(Linear::of(n.clone())))),
            Expr::App(op, args) => (*op, args),
        };
        let key = self.remembers().then_some((term, self.store_id));
        if let Some(known) = key.and_then(|key| self.values.get(&key)) {
            return Ok(known.clone());
        }
        let value = self.nested(|judge| judge.application(op, args))?.flatten();
        if let Some(key) = key {
            self.budget.spend(1)?;
            self.values.insert(key, value.clone());
        }
        Ok(value)
    }

    pub fn integer(&mut self, term: Term) -> Result<Option<Linear>, Stop> {
        Ok(self.term(term)?.and_then(Symbolic::into_int))
    }

    pub fn terms(&mut self, terms: &[Term]) -> Result<Option<Vec<Symbolic>>, Stop> {
        terms.iter().map(|term| self.term(*term)).collect()
    }

    fn application(&mut self, op: Op, args: &[Term]) -> Valued {
        if let (Op::If(rel), &[a, b, then, otherwise]) = (op, args) {
            let Some(holds) = self.compare(rel, a, b)? else { return Ok(None) };
            return self.term(if holds { then } else { otherwise });
        }
        let Some(args) = self.terms(args)? else { return Ok(None) };
        match op {
            Op::Constructor(c) => {
                let (value, mut room) = (Symbolic::Data(c, args.into()), MOST_NODES);
                let fits = value.fit(&mut room);
                self.budget.spend((MOST_NODES - room) as u64 / 32)?;
                Ok(fits.map(|()| value))
            }
            Op::Function(f) if f.equations().is_empty() => self.look_up(f, &args),
            Op::Function(f) => Ok(self.by_equation(f, args, Self::term)?.flatten()),
            Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::Div | Op::Mod => {
                let Some(result) = self.arithmetic(op, &args) else { return Ok(None) };
                let bits = (&result.constant).unsigned_abs().bit_len();
                self.budget.spend(bits as u64 / 256)?;
                Ok((bits <= MOST_BITS).then_some(Symbolic::Int(result)))
            }
            _ => self.heap_operation(op, &args),
        }
    }

    fn arithmetic(&mut self, op: Op, args: &[Symbolic]) -> Option<Linear> {
        let (a, b) = match args {
            [Symbolic::Int(a)] => return Some(a.times(&Int::NEG_ONE)),
            [Symbolic::Int(a), Symbolic::Int(b)] => (a, b),
            _ => return None,
        };
        Some(match op {
            Op::Add => a.clone().plus(&Int::ONE, b),
            Op::Sub => a.clone().minus(b),
            Op::Mul if a.terms.is_empty() && b.terms.is_empty() => b.times(&a.constant),
            Op::Mul => {
                let (a, b) = if b.terms.is_empty() { (b, a) } else { (a, b) };
                let product = b.times(&self.pinned(a)?);
                let small = |(_, c): &(Level, Int)| c.unsigned_abs().bit_len() <= MOST_BITS;
                product.terms.iter().all(small).then_some(product)?
            }
            _ => {
                let divisor = self.pinned(b)?;
                let quotient = match divisor.signum() {
                    sign if sign.is_zero() => Linear::default(),
                    sign => self.quotient(a, &(&divisor * &sign))?.times(&sign),
                };
                if op == Op::Div { quotient } else { a.clone().plus(&-divisor, &quotient) }
            }
        })
    }

    /// Does `work` on the right side of the equation for `args`, if it can be told which that is.
    fn by_equation<T>(
        &mut self,
        f: Function,
        args: Vec<Symbolic>,
        work: impl FnOnce(&mut Self, Term) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        self.budget.spend(1)?;
        let open = |value: &Symbolic| match value {
            Symbolic::Data(c, fields) => Some((*c, fields.to_vec())),
            _ => None,
        };
        match f.choose(&args, open) {
            Some(Choice::Equation(index, values)) => {
                let bindings: Vec<_> =
                    values.into_iter().map(|(x, value)| (x, Some(value))).collect();
                self.with(bindings, |judge| work(judge, f.equations()[index].value)).map(Some)
            }
            Some(Choice::Needs(Symbolic::Unknown(level, _))) => {
                self.note(level, Note::NeedsConstructor);
                Ok(None)
            }
            _ => Ok(None),
        }
    }

    fn look_up(&mut self, f: Function, args: &[Symbolic]) -> Valued {
        let Some(table) = self.candidate.functions.get(&f) else {
            return Ok(Some(Symbolic::of(&Value::least(f.result()))));
        };
        for (row, value) in &table.rows {
            self.budget.spend(1)?;
            let row: Vec<Symbolic> = row.iter().map(Symbolic::of).collect();
            match self.all_equal(&row, args)? {
                Some(false) => {}
                equal => return Ok(equal.map(|_| Symbolic::of(value))),
            }
        }
        Ok(Some(Symbolic::of(&table.otherwise)))
    }

    fn heap_operation(&mut self, op: Op, args: &[Symbolic]) -> Valued {
        let mut heap = args.first().cloned().and_then(Symbolic::into_cells).unwrap_or_default();
        self.budget.spend(heap.len() as u64 / 4)?;
        match (op, args) {
            (Op::Empty, _) => {}
            (Op::Read, [_, Symbolic::Int(address)]) => {
                let cell = self.find(&heap, address)?.map(|at| heap[at].clone());
                return Ok(cell.or(Some(Symbolic::Int(Linear::default()))));
            }
            (Op::Update | Op::Clear, [_, Symbolic::Int(address), value @ ..]) => {
                self.write(&mut heap, address.clone(), value.first().cloned())?;
            }
            (Op::Union, [_, Symbolic::Heap(other)]) => {
                for (address, value) in other.iter() {
                    if self.find(&heap, address)?.is_none() {
                        heap.insert(address.clone(), value.clone());
                    }
                }
            }
            (Op::Restrict | Op::Minus, [_, Symbolic::Heap(other)]) => {
                let other: Cells = other.iter().cloned().collect();
                for (address, value) in std::mem::take(&mut heap) {
                    if self.find(&other, &address)?.is_some() == (op == Op::Restrict) {
                        heap.insert(address, value);
                    }
                }
            }
            _ => return Ok(None),
        }
        Ok(Some(Symbolic::heap(heap)))
    }

    /// The position of the cell with this address.
    pub fn find(&mut self, cells: &Cells, address: &Linear) -> Result<Option<usize>, Stop> {
        let same = cells.get_index_of(address);
        if same.is_some() || self.unknowns.is_empty() {
            return Ok(same);
        }
        self.budget.spend(cells.len() as u64 / if address.terms.is_empty() { 64 } else { 4 })?;
        let mut is_at = |other: &Linear| {
            other.terms != address.terms && self.is_zero(address.clone().minus(other))
        };
        Ok(cells.keys().position(&mut is_at))
    }

    /// Heap update, or heap clear for no value.
    pub fn write(
        &mut self,
        cells: &mut Cells,
        address: Linear,
        value: Option<Symbolic>,
    ) -> Result<(), Stop> {
        match (self.find(cells, &address)?, value) {
            (Some(at), Some(value)) => cells[at] = value,
            (Some(at), None) => drop(cells.swap_remove_index(at)),
            (None, value) => cells.extend(value.map(|value| (address, value))),
        }
        Ok(())
    }

    pub fn compare(&mut self, rel: Rel, a: Term, b: Term) -> Told {
        if a == b {
            return Ok(Some(!matches!(rel, Rel::Lt | Rel::Gt)));
        }
        let (a, b) = match ((self.term(a)?, b), (self.term(b)?, a)) {
            ((Some(a), _), (Some(b), _)) => (a, b),
            ((Some(value), other), _) | (_, (Some(value), other)) if rel == Rel::Eq => {
                return Ok(self.clashes(&value, other)?.then_some(false));
            }
            _ => return Ok(None),
        };
        Ok(Some(match (rel, a, b) {
            (Rel::Lt, Symbolic::Int(a), Symbolic::Int(b)) => self.is_positive(b.minus(&a)),
            (Rel::Gt, Symbolic::Int(a), Symbolic::Int(b)) => self.is_positive(a.minus(&b)),
            (Rel::Le, Symbolic::Int(a), Symbolic::Int(b)) => !self.is_positive(a.minus(&b)),
            (Rel::Ge, Symbolic::Int(a), Symbolic::Int(b)) => !self.is_positive(b.minus(&a)),
            (Rel::Eq, a, b) => return self.equal(&a, &b),
            _ => return Ok(None),
        }))
    }

    /// Whether `term` is certainly not `value`. Its outer constructors may show that, even where an
    /// unknown keeps the rest from being told, as in `a :: (us ++ vs)`.
    pub fn clashes(&mut self, value: &Symbolic, term: Term) -> Result<bool, Stop> {
        let clashes = self.nested(|judge| match (value, term.as_app()) {
            (Symbolic::Data(c, fields), Some((Op::Constructor(d), args))) if *c == d => {
                let mut pairs = fields.iter().zip(args);
                pairs.try_fold(false, |any, (field, arg)| Ok(any || judge.clashes(field, *arg)?))
            }
            (Symbolic::Data(c, _), Some((Op::Constructor(d), _))) => Ok(c.data() == d.data()),
            (Symbolic::Data(..), Some((Op::If(rel), &[a, b, then, otherwise]))) => {
                let Some(holds) = judge.compare(rel, a, b)? else { return Ok(false) };
                judge.clashes(value, if holds { then } else { otherwise })
            }
            (Symbolic::Data(..), Some((Op::Function(f), args))) if !f.equations().is_empty() => {
                let Some(args) = judge.terms(args)? else { return Ok(false) };
                Ok(judge.by_equation(f, args, |judge, term| judge.clashes(value, term))?
                    == Some(true))
            }
            // Only data has an outside that can be told without the rest.
            (Symbolic::Data(..), _) | (_, None) => match judge.term(term)? {
                Some(other) => Ok(judge.equal(value, &other)? == Some(false)),
                None => Ok(false),
            },
            _ => Ok(false),
        })?;
        Ok(clashes == Some(true))
    }

    pub fn equal(&mut self, a: &Symbolic, b: &Symbolic) -> Told {
        use Symbolic::{Data, Heap, Int, Unknown};
        Ok(match (a, b) {
            (Int(a), Int(b)) => Some(self.is_zero(a.clone().minus(b))),
            (Data(c, a), Data(d, b)) if c == d => self.all_equal(a, b)?,
            (Data(c, _), Data(d, _)) => (c.data() == d.data()).then_some(false),
            (Heap(a), Heap(b)) if a.len() == b.len() => {
                let (b, mut equal) = (b.iter().cloned().collect(), Some(true));
                for (address, value) in a.iter() {
                    let Some(at) = self.find(&b, address)? else { return Ok(Some(false)) };
                    equal = both(equal, self.equal(value, &b[at])?);
                }
                equal
            }
            (Heap(_), Heap(_)) => Some(false),
            (Unknown(..), Unknown(..)) if a == b => Some(true),
            _ => self.differs(a, b).or_else(|| self.differs(b, a)).map(|()| false),
        })
    }

    fn all_equal(&mut self, a: &[Symbolic], b: &[Symbolic]) -> Told {
        self.budget.spend(1)?;
        let mut equal = Some(true);
        for (a, b) in a.iter().zip(b) {
            equal = both(equal, self.equal(a, b)?);
            if equal == Some(false) {
                break;
            }
        }
        Ok(equal)
    }

    /// Succeeds if `unknown` is one that can be taken to differ from `data`, a data value. How data
    /// embeds in the integers is unspecified, but each value is just one integer.
    fn differs(&mut self, unknown: &Symbolic, data: &Symbolic) -> Option<()> {
        let of_type = match data {
            Symbolic::Data(c, _) => c.data(),
            Symbolic::Unknown(_, of_type) => *of_type,
            _ => return None,
        };
        let level = match unknown {
            Symbolic::Unknown(level, sort) if *sort == of_type => *level,
            Symbolic::Int(n) => n.as_unknown()?,
            _ => return None,
        };
        let mut levels = Vec::new();
        data.levels(&mut levels);
        if self.unknowns[level].from.is_none() && levels.iter().all(|other| *other < level) {
            self.note(level, Note::Differs(data.clone()));
            return Some(());
        }
        if matches!(data, Symbolic::Data(..)) {
            if is_subtree(unknown, data) {
                return Some(());
            }
            self.note(level, Note::NeedsConstructor);
        }
        None
    }
}

/// Whether `part` is below the root of `tree`, through fields that are not integers.
fn is_subtree(part: &Symbolic, tree: &Symbolic) -> bool {
    let Symbolic::Data(c, fields) = tree else { return false };
    let mut subtrees = fields.iter().zip(c.fields()).filter(|(_, sort)| **sort != Sort::Int);
    subtrees.any(|(field, _)| field == part || is_subtree(part, field))
}
