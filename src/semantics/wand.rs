//! `p -* q`, which speaks of all extensions of the heap.
//!
//! Finitely many suffice in two cases, their values being left to the quantifier procedure.
//!
//! - The form of `p` bounds the number of its cells, and perhaps gives their addresses.
//! - Every address that `p` and `q` can look at is known. They can then only count the other
//!   cells, and only up to a number that their form gives (Calcagno, Yang and O'Hearn's bound).
//!
//! None is needed if `q` holds already and no further cell can spoil it.
//! Otherwise a few small extensions are tried, which can only show that the wand is false.

use rustc_hash::FxHashSet;

use super::Piece;
use super::family::{Interval, first_bits};
use super::judge::{Judge, Told, both};
use super::symbolic::{Cells, Linear, Symbolic};
use crate::budget::Stop;
use crate::logic::{Assertion, Command, Form, Predicate, Program, Term};

/// How deeply calls are unfolded to see what cells a formula is about.
const MOST_UNFOLDED: usize = 4;
/// The most cells in an extension that is tried for want of a bound.
const MOST_GUESSED: usize = 3;

/// What is known about the extensions that satisfy a formula.
enum Extent {
    /// There is none.
    Impossible,
    /// Their cells are at some of these addresses, and at most so many others.
    Within(Vec<Linear>, usize),
    Unbounded,
}

/// The extensions of a heap by some cells that they must have, and any of the cells after those.
#[derive(Clone, Copy)]
struct Extensions {
    p: Assertion,
    q: Assertion,
    /// How many cells the heap has.
    own: usize,
    /// How many it has with the cells that must be added.
    fixed: usize,
}

/// Names the addresses of a postcondition, and gives the number up to which it counts.
type Post<'b, 'a> = &'b dyn Fn(&mut Judge<'a>, &mut Vec<Linear>) -> Result<Option<usize>, Stop>;

impl<'a> Judge<'a> {
    pub fn wand(&mut self, p: Assertion, q: Assertion, mut cells: Cells) -> Told {
        if self.is_lasting(q, &mut FxHashSet::default())?
            && self.holds_in(cells.clone(), q)? == Some(true)
        {
            return Ok(Some(true));
        }
        let all = Extensions { p, q, own: cells.len(), fixed: cells.len() };
        match self.extent(p, &cells, 0)? {
            Extent::Impossible => return Ok(Some(true)),
            Extent::Within(named, others) => return self.survives(all, &mut cells, &named, others),
            Extent::Unbounded => {}
        }
        let mut named = Vec::new();
        let Some(most) = self.counts_to(&[p, q], usize::max, &mut named, 0)? else {
            for others in 0..=MOST_GUESSED {
                let tried = self.within_limit(6 * others);
                if tried && self.survives(all, &mut cells, &[], others)? == Some(false) {
                    return Ok(Some(false));
                }
            }
            return Ok(None);
        };
        // Low enough addresses differ from all that are named, and any such do equally well.
        let (holds, _) = self.with_unknown(None, |judge, far| {
            let mut holds = Some(true);
            for count in 0..=most {
                let counted = Extensions { fixed: cells.len(), ..all };
                holds = both(holds, judge.survives(counted, &mut cells, &named, 0)?);
                if holds == Some(false) {
                    break;
                }
                cells.insert(Linear::unknown(far).offset(count), Symbolic::Int(Linear::default()));
            }
            Ok(holds)
        })?;
        Ok(holds)
    }

    /// Whether its form shows that `p`, once true, stays true when the heap grows. A call that is
    /// `assumed` to is met within its own body, where that is the hypothesis of an induction.
    fn is_lasting(
        &mut self,
        p: Assertion,
        assumed: &mut FxHashSet<Assertion>,
    ) -> Result<bool, Stop> {
        if p.is_pure() || assumed.contains(&p) {
            return Ok(true);
        }
        let lasting = self.nested(|judge| {
            let mut all = |parts: &[Assertion], assumed: &mut _| {
                parts.iter().try_fold(true, |all, p| Ok(all && judge.is_lasting(*p, assumed)?))
            };
            match *p.form() {
                Form::Has(..) => Ok(true),
                Form::And(ref parts) | Form::Or(ref parts) => all(parts, assumed),
                Form::Exists(_, p) | Form::Forall(_, p) => all(&[p], assumed),
                Form::Implies(b, p) if b.is_pure() => all(&[p], assumed),
                Form::Star(ref parts) => {
                    parts.iter().try_fold(false, |any, p| Ok(any || all(&[*p], assumed)?))
                }
                Form::Call(r, _) => {
                    assumed.insert(p);
                    let lasting = judge.is_lasting(judge.meaning(r).1, assumed);
                    assumed.remove(&p);
                    lasting
                }
                _ => Ok(false),
            }
        })?;
        Ok(lasting.unwrap_or(false))
    }

    /// Whether the wand holds for the extensions that may also have cells at the `named` addresses
    /// and at some `others`, with any values.
    fn survives(
        &mut self,
        wand: Extensions,
        cells: &mut Cells,
        named: &[Linear],
        others: usize,
    ) -> Told {
        let fails = |holds: Option<bool>| holds.map(|holds| !holds);
        let mut named = named;
        while let Some((address, rest)) = named.split_first() {
            named = rest;
            if self.find(cells, address)?.is_none() {
                return Ok(fails(self.some_integer(|judge, value| {
                    cells.insert(address.clone(), value);
                    let holds = judge.survives(wand, cells, rest, others)?;
                    cells.pop();
                    Ok(fails(holds))
                })?));
            }
        }
        if others > 0 {
            return Ok(fails(self.some_integer(|judge, address| match address.into_int() {
                // An address that is taken adds no extension.
                Some(address) if judge.find(cells, &address)?.is_some() => Ok(Some(false)),
                Some(address) => Ok(fails(judge.survives(wand, cells, &[address], others - 1)?)),
                None => Ok(None),
            })?));
        }
        let world = self.world(cells.clone())?;
        let own = first_bits(wand.own);
        let added = |count| first_bits(count) ^ &own;
        let extensions = Interval { must: added(wand.fixed), may: added(cells.len()) };
        let mut holds = Some(true);
        for (extension, sure) in self.family(wand.p, &world, &extensions)?.parts {
            let extended = Interval { must: extension.must | &own, may: extension.may | &own };
            match self.negation(wand.q, &world, &extended)?.is_inhabited() {
                Some(false) => {}
                Some(true) if sure => return Ok(Some(false)),
                _ => holds = None,
            }
        }
        Ok(holds)
    }

    /// Does `work` on the body of a call, unless too many have been `unfolded`.
    fn in_body<T>(
        &mut self,
        (r, args): (Predicate, &[Term]),
        unfolded: usize,
        work: impl FnOnce(&mut Self, Assertion) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        if unfolded >= MOST_UNFOLDED {
            return Ok(None);
        }
        let (params, body) = self.meaning(r);
        let args: Vec<_> = args.iter().map(|arg| self.term(*arg)).collect::<Result<_, _>>()?;
        self.with(params.iter().copied().zip(args), |judge| work(judge, body)).map(Some)
    }

    /// Bound variables are left untold, so that the result is right whatever their values.
    fn extent(&mut self, p: Assertion, heap: &Cells, unfolded: usize) -> Result<Extent, Stop> {
        let extent = self.nested(|judge| {
            Ok(match *p.form() {
                _ if p.is_pure() => match judge.holds_in(Cells::default(), p)? {
                    Some(false) => Extent::Impossible,
                    _ => Extent::Unbounded,
                },
                Form::Emp => Extent::Within(Vec::new(), 0),
                Form::Has(address, _) => match judge.integer(address)? {
                    Some(address) if judge.find(heap, &address)?.is_some() => Extent::Impossible,
                    _ => Extent::Unbounded,
                },
                Form::PointsTo(address, _) => match judge.integer(address)? {
                    Some(address) if judge.find(heap, &address)?.is_some() => Extent::Impossible,
                    Some(address) => Extent::Within(vec![address], 0),
                    None => Extent::Within(Vec::new(), 1),
                },
                Form::And(ref parts) | Form::Or(ref parts) | Form::Star(ref parts) => {
                    let mut whole: Option<Extent> = None;
                    for part in parts {
                        let part = judge.extent(*part, heap, unfolded)?;
                        whole = Some(match whole {
                            Some(Extent::Impossible) if !matches!(p.form(), Form::Or(_)) => {
                                return Ok(Extent::Impossible);
                            }
                            Some(whole) => whole.joined(part, p.form()),
                            None => part,
                        });
                    }
                    whole.unwrap_or(Extent::Unbounded)
                }
                Form::Exists(x, p) | Form::Forall(x, p) => {
                    judge.with([(x, None)], |judge| judge.extent(p, heap, unfolded))?
                }
                Form::Call(r, ref args) => {
                    let extent = |judge: &mut Self, body| judge.extent(body, heap, unfolded + 1);
                    judge.in_body((r, args), unfolded, extent)?.unwrap_or(Extent::Unbounded)
                }
                _ => Extent::Unbounded,
            })
        })?;
        Ok(extent.unwrap_or(Extent::Unbounded))
    }

    /// Adds the addresses that `parts` can look at to `named`, and joins the numbers up to which
    /// they can count other cells. It fails if an address cannot be told.
    fn counts_to(
        &mut self,
        parts: &[Assertion],
        join: fn(usize, usize) -> usize,
        named: &mut Vec<Linear>,
        unfolded: usize,
    ) -> Result<Option<usize>, Stop> {
        let mut total = 0;
        for part in parts.iter().filter(|part| !part.is_pure()) {
            let count = self.nested(|judge| judge.counts_alone(*part, named, unfolded))?;
            let Some(count) = count.flatten() else { return Ok(None) };
            total = join(total, count);
        }
        Ok(Some(total))
    }

    fn counts_alone(
        &mut self,
        p: Assertion,
        named: &mut Vec<Linear>,
        unfolded: usize,
    ) -> Result<Option<usize>, Stop> {
        let most = |judge: &mut Self, parts: &[Assertion], named: &mut Vec<Linear>| {
            judge.counts_to(parts, usize::max, named, unfolded)
        };
        Ok(match *p.form() {
            Form::Emp => Some(1),
            Form::Has(address, _) => self.name(address, named)?.then_some(0),
            Form::PointsTo(address, _) => self.name(address, named)?.then_some(1),
            Form::Star(ref parts) => {
                self.counts_to(parts, usize::saturating_add, named, unfolded)?
            }
            Form::Wand(p, q) => most(self, &[p], named)?.and(most(self, &[q], named)?),
            Form::Exists(x, p) | Form::Forall(x, p) => {
                self.with([(x, None)], |judge| most(judge, &[p], named))?
            }
            Form::Modal(program, p) => {
                let post = |judge: &mut Self, named: &mut Vec<Linear>| most(judge, &[p], named);
                self.keeping(program.assigns(), |judge| {
                    judge.counts_after(vec![program], &post, named)
                })?
            }
            Form::Call(r, ref args) => {
                let count = |judge: &mut Self, body| {
                    judge.counts_to(&[body], usize::max, named, unfolded + 1)
                };
                self.in_body((r, args), unfolded, count)?.flatten()
            }
            _ => most(self, &p.split().map(|(_, parts)| parts).unwrap_or_default(), named)?,
        })
    }

    fn name(&mut self, address: Term, named: &mut Vec<Linear>) -> Result<bool, Stop> {
        let Some(address) = self.integer(address)? else { return Ok(false) };
        self.budget.spend(named.len() as u64 / 32)?;
        if !named.contains(&address) {
            named.push(address);
        }
        Ok(true)
    }

    /// Follows each path through `todo`, last first, and then counts by `post`. What is read from
    /// the heap or assigned in a loop is left untold.
    fn counts_after(
        &mut self,
        mut todo: Vec<Program>,
        post: Post<'_, 'a>,
        named: &mut Vec<Linear>,
    ) -> Result<Option<usize>, Stop> {
        while let Some(program) = todo.pop() {
            self.budget.spend(1)?;
            if let Some((address, _)) = Piece::Program(program).cell()
                && !self.name(address, named)?
            {
                return Ok(None);
            }
            let forget =
                |judge: &mut Self| program.assigns().iter().for_each(|x| judge.set(x, None));
            match *program.command() {
                Command::Cons(..) | Command::Alloc(..) | Command::Free(..) | Command::Call(_) => {
                    return Ok(None);
                }
                Command::Assign(x, e) => {
                    let value = self.term(e)?;
                    self.set(x, value);
                }
                Command::Seq(ref steps) => todo.extend(steps.iter().rev()),
                Command::If(b, s, t) => {
                    let holds = self.holds_in(Cells::default(), b)?;
                    if let Some(holds) = holds {
                        todo.push(if holds { s } else { t });
                        continue;
                    }
                    let assigns =
                        todo.iter().chain([&program]).flat_map(|s| s.assigns().iter()).collect();
                    let mut branch = |first| {
                        let todo = [&todo[..], &[first]].concat();
                        self.nested(|judge| {
                            judge.keeping(assigns, |judge| judge.counts_after(todo, post, named))
                        })
                    };
                    return Ok(branch(s)?
                        .flatten()
                        .zip(branch(t)?.flatten())
                        .map(|(a, b)| a.max(b)));
                }
                Command::While(_, _, body) => {
                    forget(self);
                    let nothing: Post<'_, 'a> = &|_, _| Ok(Some(0));
                    if self
                        .nested(|judge| judge.counts_after(vec![body], nothing, named))?
                        .flatten()
                        .is_none()
                    {
                        return Ok(None);
                    }
                    forget(self);
                }
                Command::Skip
                | Command::Assert(_)
                | Command::Assume(_)
                | Command::Lookup(..)
                | Command::Mutate(..)
                | Command::Dispose(_)
                | Command::Update(..)
                | Command::Clear(_) => forget(self),
            }
        }
        post(self, named)
    }
}

impl Extent {
    /// The extent of a conjunction, a disjunction or a separating conjunction of two.
    fn joined(self, other: Extent, form: &Form) -> Extent {
        use Extent::{Impossible, Unbounded, Within};
        match (form, self, other) {
            (Form::Or(_), Impossible, rest) | (Form::Or(_), rest, Impossible) => rest,
            (_, Impossible, _) | (_, _, Impossible) => Impossible,
            (Form::And(_), Unbounded, rest) | (Form::And(_), rest, Unbounded) => rest,
            (_, Unbounded, _) | (_, _, Unbounded) => Unbounded,
            (Form::And(_), Within(a, m), Within(b, n)) => {
                if (m, a.len()) <= (n, b.len()) {
                    Within(a, m)
                } else {
                    Within(b, n)
                }
            }
            (_, Within(mut a, m), Within(b, n)) => {
                a.extend(b);
                Within(a, if matches!(form, Form::Or(_)) { m.max(n) } else { m + n })
            }
        }
    }
}
