//! The search, in a candidate model, for the heap that makes a `*` true or a `-*` false.

use super::model::{Cells, EMPTY, Model, Subject, Trust, Val};
use super::shape::{Selection, Set};
use crate::logic::{Assertion, Form, Sort};

/// The result of looking for a heap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    Found(Val),
    /// It does for one side, and the model leaves the other open.
    Likely(Val),
    /// The model leaves both sides open.
    Maybe(Val),
    /// None was seen, but not all were tried.
    Unseen,
    Absent,
}

impl Finding {
    pub fn exists(self) -> Option<bool> {
        match self {
            Self::Found(_) => Some(true),
            Self::Absent => Some(false),
            _ => None,
        }
    }

    /// Takes note of one more heap, and says whether to go on.
    fn note(&mut self, heap: Val, serves: [Option<bool>; 2]) -> bool {
        match (serves, *self) {
            ([Some(true), Some(true)], _) => *self = Self::Found(heap),
            ([Some(false), _] | [_, Some(false)], _) | (_, Self::Likely(_)) => {}
            ([None, None], Self::Maybe(_)) => {}
            ([None, None], _) => *self = Self::Maybe(heap),
            _ => *self = Self::Likely(heap),
        }
        !matches!(self, Self::Found(_))
    }
}

/// Where a heap is to lie.
#[derive(Clone, Copy)]
enum Region {
    Within(Val),
    /// Disjoint from this one, for the sake of a wand with these sides.
    Beside(Val, [Assertion; 2]),
}

/// Heaps that include those which satisfy a formula: all of them if `complete`.
struct Listing {
    heaps: Set<Val>,
    complete: bool,
}

impl Listing {
    fn of(heaps: impl IntoIterator<Item = Val>) -> Self {
        Self { heaps: heaps.into_iter().collect(), complete: true }
    }

    fn extend(&mut self, other: Listing) {
        self.heaps.extend(other.heaps);
        self.complete &= other.complete;
    }
}

/// How often a predicate is unfolded to make up heaps that satisfy it.
const INVENTED_UNFOLDINGS: usize = 3;

/// How many unnamed cells an extension may have where no bound would make the search complete.
const INVENTED_CELLS: usize = 3;

impl Model<'_> {
    /// A part of `heap` where `p` holds, such that `q` holds in the rest.
    pub fn find_part(&mut self, p: Assertion, q: Assertion, heap: Val) -> Finding {
        let mut finding = Finding::Absent;
        let mut attempt = |model: &mut Self, part: Val| {
            let serves = model.both((p, part), q, true, |model| model.filter(heap, part, false));
            finding.note(part, serves) && model.fuel > 0
        };
        let mut listing = self.list(p, Region::Within(heap));
        if listing.as_ref().is_none_or(|listing| !listing.complete)
            && let Some(Listing { heaps, complete }) = self.list(q, Region::Within(heap))
        {
            let listing = listing.get_or_insert(Listing::of([]));
            listing.heaps.extend(heaps.into_iter().map(|rest| self.filter(heap, rest, false)));
            listing.complete = complete;
        }
        let complete = listing.as_ref().is_none_or(|listing| listing.complete);
        match listing {
            Some(listing) => _ = listing.heaps.into_iter().all(|part| attempt(self, part)),
            None => _ = self.each_part([p, q], heap, &mut attempt),
        }
        self.conclude(finding, complete)
    }

    /// A heap disjoint from `heap` where `p` holds, such that `q` fails in the two together.
    pub fn find_extension(&mut self, p: Assertion, q: Assertion, heap: Val) -> Finding {
        let mut finding = Finding::Absent;
        let mut attempt = |model: &mut Self, extension: Val| {
            let serves = model.both((p, extension), q, false, |model| model.union(heap, extension));
            finding.note(extension, serves) && model.fuel > 0
        };
        let listing = self.list(p, Region::Beside(heap, [p, q]));
        let complete =
            listing.as_ref().map_or(!p.has_call() && !q.has_call(), |listing| listing.complete);
        match listing {
            Some(listing) => {
                _ = listing.heaps.into_iter().all(|extension| attempt(self, extension))
            }
            None => _ = self.each_extension([p, q], heap, &mut attempt),
        }
        self.conclude(finding, complete)
    }

    fn conclude(&self, finding: Finding, complete: bool) -> Finding {
        match finding {
            Finding::Absent if !complete => Finding::Unseen,
            Finding::Absent | Finding::Likely(_) | Finding::Maybe(_) if self.fuel == 0 => {
                Finding::Unseen
            }
            _ => finding,
        }
    }

    /// Whether `p` holds in its heap, and whether `q` has the `wanted` value in the other.
    fn both(
        &mut self,
        (p, heap): (Assertion, Val),
        q: Assertion,
        wanted: bool,
        other: impl FnOnce(&mut Self) -> Val,
    ) -> [Option<bool>; 2] {
        let mark = self.used.as_ref().map_or(0, Vec::len);
        let first = self.truth(p, heap);
        let second = if first == Some(false) {
            None
        } else {
            let other = other(self);
            self.truth(q, other).map(|truth| truth == wanted)
        };
        if let Some(used) = self.used.as_mut().filter(|_| [first, second].contains(&Some(false))) {
            used.truncate(mark);
        }
        [first, second]
    }

    /// `None` if the syntax of `p` does not narrow its heaps down.
    fn list(&mut self, p: Assertion, region: Region) -> Option<Listing> {
        if !self.tick(2) {
            return Some(Listing { heaps: Set::default(), complete: false });
        }
        match *p.form() {
            _ if p.is_pure() => (self.truth(p, EMPTY) == Some(false)).then(|| Listing::of([])),
            Form::Emp => Some(Listing::of([EMPTY])),
            Form::PointsTo(a, v) => {
                let address = self.value(a)?;
                let values = match (region, v) {
                    (Region::Within(heap), _) => self.read(heap, address).into_iter().collect(),
                    (Region::Beside(heap, _), _) if self.read(heap, address).is_some() => {
                        Vec::new()
                    }
                    (_, Some(v)) => vec![self.value(v)?],
                    (Region::Beside(heap, sides), None) => self.contents(sides, heap, address),
                };
                Some(Listing::of(values.into_iter().map(|value| self.heap(vec![(address, value)]))))
            }
            Form::And(ref parts) => {
                let (pure, spatial): (Vec<Assertion>, _) =
                    parts.iter().partition(|part| part.is_pure());
                pure.into_iter().chain(spatial).find_map(|part| self.list(part, region))
            }
            Form::Or(ref parts) => parts.iter().try_fold(Listing::of([]), |mut all, part| {
                all.extend(self.list(*part, region)?);
                Some(all)
            }),
            Form::Star(_) => {
                let (first, rest) = self.shapes.halves(p);
                let Listing { heaps, complete } = self.list(first, region)?;
                let mut all = Listing { heaps: Set::default(), complete };
                for part in heaps {
                    let remaining = match region {
                        Region::Within(heap) => Region::Within(self.filter(heap, part, false)),
                        Region::Beside(heap, sides) => {
                            Region::Beside(self.union(heap, part), sides)
                        }
                    };
                    let Listing { heaps, complete } = self.list(rest, remaining)?;
                    all.extend(Listing {
                        heaps: heaps.into_iter().map(|h| self.union(part, h)).collect(),
                        complete,
                    });
                }
                Some(all)
            }
            Form::Exists(x, body) if let Some(selection) = Selection::of(p) => {
                match self.select(&selection) {
                    Some(Some(field)) => self.with(x, field, |model| model.list(body, region)),
                    field => Some(Listing { heaps: Set::default(), complete: field.is_some() }),
                }
            }
            Form::Exists(x, body) if x.sort() != Sort::Heap => {
                let (Region::Within(heap) | Region::Beside(heap, _)) = region;
                let mut values: Set<Val> =
                    self.choices(p, heap).iter().map(|choice| choice.value).collect();
                let mut all = Listing::of([]);
                if let Region::Beside(_, sides) = region {
                    values.extend(self.contents(sides, heap, Val::MAX));
                    all.complete = !p.has_call();
                }
                for value in values {
                    all.extend(self.with(x, value, |model| model.list(body, region))?);
                }
                Some(all)
            }
            Form::Call(r, ref args) => {
                let args = self.all(args)?;
                let claims = self.claims.get(&Subject::Call(r, args.clone())).into_iter().flatten();
                let fits = |heap: &Val| {
                    self.cells(*heap).iter().all(|(a, v)| match region {
                        Region::Within(whole) => self.read(whole, *a) == Some(*v),
                        Region::Beside(other, _) => self.read(other, *a).is_none(),
                    })
                };
                let mut all = Listing::of(
                    claims.filter(|claim| claim.truth).map(|claim| claim.heap_value).filter(fits),
                );
                let limit = match region {
                    Region::Within(heap) => {
                        self.depth <= self.cells(heap).len() + 4 * INVENTED_UNFOLDINGS
                    }
                    Region::Beside(..) => self.depth < INVENTED_UNFOLDINGS,
                };
                let Some(body) = r.body().filter(|_| limit && self.trust != Trust::Claims) else {
                    return Some(Listing { complete: false, ..all });
                };
                let env = r.params().iter().copied().zip(args).collect();
                all.extend(self.inside(env, |model| model.list(body, region))?);
                Some(all)
            }
            Form::Modal(..) => self.list(self.shapes.stepped(p)?, region),
            _ => None,
        }
    }

    fn named_addresses(&mut self, sides: [Assertion; 2]) -> Set<Val> {
        let names = sides.map(|p| self.shapes.names(p));
        names.iter().flat_map(|names| &names.addresses).filter_map(|a| self.value(*a)).collect()
    }

    /// The contents of a new cell that the sides of a wand can tell apart.
    fn contents(&mut self, sides: [Assertion; 2], heap: Val, address: Val) -> Vec<Val> {
        let plain = sides.iter().all(|p| self.shapes.measure(*p).plain);
        let mut values = Set::default();
        for (a, v) in sides.map(|p| self.shapes.names(p)).iter().flat_map(|names| &names.cells) {
            if !plain || self.value(*a) == Some(address) {
                values.extend(self.value(*v));
            }
        }
        let mut taken: Vec<Val> = values.iter().copied().collect();
        if !plain {
            // A look-up can compare the content with anything.
            let free = sides.iter().flat_map(|p| p.free().iter()).filter(|x| x.sort() == Sort::Int);
            values.extend(free.filter_map(|x| self.value(x.term())));
            values.extend(self.named_addresses(sides));
            let claimed =
                self.claimed_heaps().into_iter().filter_map(|(_, h)| self.read(h, address));
            values.extend(claimed.collect::<Vec<_>>());
            taken.extend(self.cells(heap).iter().flat_map(|(a, v)| [*a, *v]));
        }
        values.insert(self.unused(&taken));
        values.into_iter().collect()
    }

    /// Visits the parts of `heap` that the sides can tell apart, the smallest and the largest
    /// first, for as long as `visit` says to go on.
    fn each_part(
        &mut self,
        sides: [Assertion; 2],
        heap: Val,
        visit: &mut impl FnMut(&mut Self, Val) -> bool,
    ) -> bool {
        let [left, right] = sides.map(|p| self.shapes.measure(p));
        if sides.iter().any(|p| p.has_call()) {
            for (_, claimed) in self.claimed_heaps() {
                if ![true, false].into_iter().all(|shared| {
                    let part = self.filter(heap, claimed, shared);
                    visit(self, part)
                }) {
                    return false;
                }
            }
        }
        let addresses = self.named_addresses(sides);
        let is_named = |(a, _): &(Val, Val)| !(left.plain && right.plain) || addresses.contains(a);
        let (named, unnamed): (Cells, Cells) = self.cells(heap).iter().copied().partition(is_named);
        let counts =
            (0..=unnamed.len()).filter(|n| *n <= left.size || unnamed.len() - n < right.size);
        let sizes = (0..=named.len()).map(|i| if i % 2 == 0 { i / 2 } else { named.len() - i / 2 });
        for size in sizes {
            let mut chosen: Vec<usize> = (0..size).collect();
            loop {
                for count in counts.clone() {
                    let cells = chosen
                        .iter()
                        .map(|index| named[*index])
                        .chain(unnamed[..count].iter().copied());
                    let part = self.heap(cells.collect());
                    if !visit(self, part) {
                        return false;
                    }
                }
                let Some(index) = (0..size).rfind(|i| chosen[*i] < named.len() - size + i) else {
                    break;
                };
                let next = chosen[index] + 1;
                chosen.splice(index.., next..next + size - index);
            }
        }
        true
    }

    /// Visits the heaps disjoint from `heap` that the sides can tell apart, likewise.
    fn each_extension(
        &mut self,
        sides: [Assertion; 2],
        heap: Val,
        visit: &mut impl FnMut(&mut Self, Val) -> bool,
    ) -> bool {
        let [left, right] = sides.map(|p| self.shapes.measure(p));
        let named = self.named_addresses(sides);
        let mut options = Vec::new();
        for &address in &named {
            if self.read(heap, address).is_none() {
                options.push((address, self.contents(sides, heap, address)));
            }
        }
        let mut bases = Set::default();
        if sides.iter().any(|p| p.has_call()) {
            bases.extend(
                self.claimed_heaps()
                    .into_iter()
                    .map(|(_, claimed)| self.filter(claimed, heap, false)),
            );
        }
        let mut taken: Vec<Val> = self.cells(heap).iter().map(|(a, _)| *a).chain(named).collect();
        let mut unnamed = EMPTY;
        let limit = if left.plain && right.plain { usize::MAX } else { INVENTED_CELLS };
        for _ in 0..left.size.max(right.size).min(limit) {
            bases.insert(unnamed);
            let address = self.unused(&taken);
            taken.push(address);
            unnamed = self.set(unnamed, address, Some(address));
            if self.fuel == 0 {
                return false;
            }
        }
        bases.insert(unnamed);
        (0..=options.len()).all(|count| {
            bases.iter().all(|base| {
                let others =
                    self.cells(*base).iter().filter(|(a, _)| options.iter().all(|(b, _)| a != b));
                self.fill(&mut others.copied().collect(), &options, count, visit)
            })
        })
    }

    /// Visits `cells` with `count` of the options added, in every way.
    fn fill(
        &mut self,
        cells: &mut Cells,
        options: &[(Val, Vec<Val>)],
        count: usize,
        visit: &mut impl FnMut(&mut Self, Val) -> bool,
    ) -> bool {
        if count == 0 {
            let heap = self.heap(cells.clone());
            return visit(self, heap);
        }
        (0..=options.len() - count).all(|index| {
            let (address, values) = &options[index];
            values.iter().all(|value| {
                cells.push((*address, *value));
                let go_on = self.fill(cells, &options[index + 1..], count - 1, visit);
                cells.pop();
                go_on
            })
        })
    }
}
