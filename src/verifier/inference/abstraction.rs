//! From states to shapes. The heap is cut at the program's pointers, and each piece is described
//! as a node, as a predicate, or as a predicate with a hole where another piece begins.

use super::Set;
use super::segments::segment_of;
use super::shape::{Context, Relation, Shape};
use super::site::Site;
use crate::budget::Budget;
use crate::kernel::Polynomial;
use crate::logic::{Command, Int, Op, Predicate, Program, Sort, Subst, Term, Var};
use crate::prover::symbolic::{Atom, Entailer, Heap, Kind, is_recursive, rank, term_of};
use crate::rules::Proved;
use crate::verifier::state::State;

/// Of those in scope. Each is tried on each piece of each state.
const MOST_PREDICATES: usize = 32;

/// The address where an atom starts.
pub fn root(state: &State, atom: usize) -> Option<Term> {
    let slot = &state.heap.slots[atom];
    slot.allocated().first().map(|k| state.heap.facts.normal(slot.atom.args[*k]))
}

pub fn atom_at(state: &State, address: Term) -> Option<usize> {
    (0..state.heap.slots.len()).find(|atom| root(state, *atom) == Some(address))
}

/// The atoms that an atom points to, and the one that follows a cell.
fn successors(state: &State, atom: usize) -> Vec<usize> {
    let own = &state.heap.slots[atom].atom;
    let next = (own.kind == Kind::Cell).then(|| own.args[0].offset(1));
    let addresses = own.args.iter().copied().chain(next).map(|it| state.heap.facts.normal(it));
    addresses.filter_map(|address| atom_at(state, address)).filter(|it| *it != atom).collect()
}

fn place_in(state: &State, wanted: &Atom) -> Option<usize> {
    let normal = |atom: &Atom| atom.map(|term| state.heap.facts.normal(term));
    let wanted = normal(wanted);
    state.heap.atoms().position(|atom| atom.kind == wanted.kind && normal(atom).args == wanted.args)
}

/// The program's pointers, the changing ones first. An address such as `a + i` is one too.
fn cursors(site: &Site) -> Set<Term> {
    let address = |step: &Program| match *step.command() {
        Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => {
            let sum = Polynomial::of(e);
            let offset = Polynomial::of(Term::num(sum.constant()));
            Some(term_of(&sum.plus(&Int::NEG_ONE, &offset)))
        }
        _ => None,
    };
    let is_live =
        |e: &Term| !site.is_stable(*e) && e.free().iter().all(|x| site.variables().any(|y| x == y));
    let indexed = site.body.instructions();
    let indexed = indexed.iter().filter_map(address).filter(is_live);
    site.changing
        .iter()
        .filter(|x| x.sort() == Sort::Int)
        .map(|x| x.term())
        .chain(indexed)
        .collect()
}

/// For a variable that the loop sets to the address of a field, the address of that field's node.
fn start_of_node(site: &Site, state: &State, cursor: Term) -> Option<Term> {
    let start = |step: Program| match *step.command() {
        Command::Assign(x, e) if x.term() == cursor && !e.mentions(x) => match e.as_app()? {
            (Op::Add, &[_, offset]) if offset.as_num().is_some() => {
                Some(Term::app(Op::Sub, [cursor, offset]))
            }
            _ => None,
        },
        _ => None,
    };
    let mut starts = site.body.instructions().into_iter().filter_map(start);
    starts.find(|it| state.value(*it).as_var().is_some())
}

/// Whether a variable of the loop points at a field of a node.
pub fn has_link(site: &Site, samples: &[State]) -> bool {
    let is_link = |e| samples.iter().any(|state| start_of_node(site, state, e).is_some());
    site.changing.iter().map(|x| x.term()).any(is_link)
}

/// The atoms of the entry that the loop neither changes nor walks over.
pub fn frame_of(site: &Site, samples: &[State]) -> Vec<Atom> {
    let (entry, cursors) = (site.entry, cursors(site));
    let is_idle = |atom: &Atom| {
        samples.iter().all(|state| {
            place_in(state, atom).is_some_and(|at| {
                root(state, at).is_none_or(|it| cursors.iter().all(|e| state.value(*e) != it))
            })
        })
    };
    let mut idle: Vec<bool> = entry.heap.atoms().map(is_idle).collect();
    let mut pending: Vec<usize> = (0..idle.len()).filter(|atom| !idle[*atom]).collect();
    while let Some(atom) = pending.pop() {
        // A node is in or out as a whole.
        let is_cell = entry.heap.slots[atom].atom.kind == Kind::Cell;
        let follows = |other: &usize| {
            let address = root(entry, *other).map(|it| entry.heap.facts.normal(it.offset(1)));
            is_cell
                && entry.heap.slots[*other].atom.kind == Kind::Cell
                && address == root(entry, atom)
        };
        for next in successors(entry, atom).into_iter().chain((0..idle.len()).filter(follows)) {
            if std::mem::replace(&mut idle[next], false) {
                pending.push(next);
            }
        }
    }
    entry.heap.atoms().zip(idle).filter(|it| it.1).map(|it| it.0.clone()).collect()
}

/// The variables that only ever get numerals, and that a guard or the postcondition looks at.
pub fn flags_of(site: &Site, samples: &[State]) -> Vec<Var> {
    let steps = site.body.instructions();
    let is_flag = |x: &Var| {
        let mut own = steps.iter().filter(|step| step.assigns().contains(*x));
        own.all(|step| matches!(step.command(), Command::Assign(_, e) if e.as_num().is_some()))
            && samples.iter().all(|state| state.value(x.term()).as_num().is_some())
    };
    site.changing.iter().copied().filter(is_flag).collect()
}

/// When a wand describes a piece that some predicate could describe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wands {
    Never,
    /// If the predicate leaves some of the piece over.
    OverPartialFolds,
    /// Also if it ends at another pointer.
    OverSegments,
}

/// The choices that are made in describing a heap.
#[derive(Clone)]
pub struct Style {
    /// In order of preference.
    pub predicates: Vec<Predicate>,
    pub wands: Wands,
    /// The pointers at which even one node is folded, since there may be any number.
    pub unbounded: Vec<Term>,
    /// The pointers whose node is never folded, since the program relies on there being one.
    pub exposed: Vec<Term>,
}

impl Style {
    pub fn of(site: &Site) -> Self {
        Self {
            predicates: site.predicates.clone(),
            wands: Wands::OverPartialFolds,
            unbounded: Vec::new(),
            exposed: Vec::new(),
        }
    }

    /// In the order of trying: the goal's predicates, then the `others` in scope, and last segments
    /// that are defined for the purpose. Then come the first with no single node, and the last with
    /// a node at each pointer that always has one.
    pub fn all(
        site: &Site,
        samples: &[State],
        others: &[Predicate],
        budget: &Budget,
    ) -> Proved<Vec<Self>> {
        let (plain, own) = (Self::of(site), &site.predicates);
        let mut all = vec![plain.clone()];
        if site.given.is_some() || site.is_opaque() {
            return Ok(all);
        }
        let with = |predicates: Vec<Predicate>, wands| Self { predicates, wands, ..plain.clone() };
        if !own.is_empty() {
            all.extend([Wands::Never, Wands::OverSegments].map(|wands| with(own.clone(), wands)));
        }
        if own.len() > 1 {
            all.push(with(own.iter().rev().copied().collect(), plain.wands));
        }
        let mut segments = Vec::new();
        for r in own {
            segments.extend(segment_of(*r, budget)?);
        }
        let others = others.iter().filter(|r| !own.contains(r) && is_recursive(**r));
        let others: Vec<Predicate> = others.copied().take(MOST_PREDICATES).collect();
        let has_heap = site.entry.heap.atoms().next().is_some() || site.body.writes();
        for more in [others, segments].iter().filter(|it| has_heap && !it.is_empty()) {
            all.push(with([&own[..], more].concat(), Wands::Never));
        }
        let has_node = |e: &Term| {
            let is_cell = |state: &State, at: usize| state.heap.slots[at].atom.kind == Kind::Cell;
            samples.iter().all(|it| atom_at(it, it.value(*e)).is_some_and(|at| is_cell(it, at)))
        };
        let (moving, last): (Vec<Term>, _) =
            (cursors(site).into_iter().collect(), all[all.len() - 1].clone());
        if !own.is_empty() {
            all.push(Self { unbounded: moving.clone(), ..plain.clone() });
            for mut exposed in [site.stable.iter().map(|x| x.term()).collect(), moving] {
                exposed.retain(has_node);
                all.extend((!exposed.is_empty()).then(|| Self { exposed, ..last.clone() }));
            }
        }
        Ok(all)
    }
}

/// One state, on its way to being a shape.
struct Abstraction<'a, 'e> {
    entailer: &'a mut Entailer<'e>,
    site: &'a Site<'a>,
    state: &'a State,
    style: &'a Style,
    /// The atoms that are still to be described.
    left: Set<usize>,
    /// The addresses where the heap is cut, each with the term that stands for it.
    cuts: Vec<(Term, Term)>,
    /// Other addresses that have a ghost.
    named: Vec<(Term, Term)>,
    bound: Vec<Var>,
    shape: Shape,
}

/// A predicate, with an address at a given place and unknowns for its other arguments.
fn pattern(predicate: Predicate, root: Option<(usize, Term)>) -> (Atom, Vec<Var>) {
    let mut unknowns = Vec::new();
    let argument = |(k, sort): (usize, &Sort)| match predicate
        .globals()
        .iter()
        .rev()
        .nth(predicate.sorts().len() - 1 - k)
    {
        Some(global) => global.term(),
        None => root.filter(|it| it.0 == k).map(|it| it.1).unwrap_or_else(|| {
            unknowns.push(Var::new(&format!("argument|{k}|"), *sort));
            unknowns[unknowns.len() - 1].term()
        }),
    };
    let args: Vec<Term> = predicate.sorts().iter().enumerate().map(argument).collect();
    (Atom::new(Kind::Call(predicate), args), unknowns)
}

/// A predicate that some atoms fold into.
struct Fold {
    call: Atom,
    atoms: Vec<usize>,
    nodes: usize,
}

/// The shape of one state, if its heap can be described.
pub fn describe(
    entailer: &mut Entailer,
    (site, frame): (&Site, &[Atom]),
    style: &Style,
    state: &State,
) -> Proved<Option<Shape>> {
    if site.is_opaque() {
        return Ok(Some(Shape::default()));
    }
    let framed: Vec<usize> = frame.iter().filter_map(|atom| place_in(state, atom)).collect();
    let left: Set<usize> = (0..state.heap.slots.len()).filter(|it| !framed.contains(it)).collect();
    let is_read =
        |x: &&Var| site.live.contains(**x) || frame.iter().any(|it| it.formula().mentions(**x));
    let anchors = site.stable.iter().filter(is_read).map(|x| x.term());
    let mut cuts: Vec<(Term, Term)> = Vec::new();
    for name in cursors(site).into_iter().chain(anchors) {
        let name = start_of_node(site, state, name).unwrap_or(name);
        let value = state.value(name);
        let is_owned = atom_at(state, value).is_some_and(|atom| left.contains(&atom));
        if is_owned && cuts.iter().all(|(other, _)| *other != value) {
            cuts.push((value, name));
        }
    }
    let (named, bound, shape) = Default::default();
    let mut it = Abstraction { entailer, site, state, style, left, cuts, named, bound, shape };
    Ok(it.run()?.then_some(it.shape))
}

impl Abstraction<'_, '_> {
    fn run(&mut self) -> Proved<bool> {
        for (address, _) in self.cuts.clone() {
            self.piece(address)?;
        }
        // What a node points to has a ghost by now.
        let mut next = 0;
        while let Some((address, _)) = self.named.get(next).copied() {
            self.piece(address)?;
            next += 1;
        }
        let left: Vec<usize> = self.left.iter().copied().collect();
        if left.is_empty() {
            return Ok(true);
        }
        if let Some(fold) = self.fold(None, &left)? {
            let call = self.general(&fold.call)?;
            self.shape.atoms.push(call);
            return Ok(true);
        }
        self.shape.open = true;
        Ok(has_room(self.site.rest.post))
    }

    fn is_cut(&self, address: Term) -> bool {
        self.cuts.iter().any(|(it, _)| *it == address)
    }

    /// The cells from an address on, up to the next cut.
    fn node(&self, mut address: Term) -> Vec<usize> {
        let mut cells = Vec::new();
        while let Some(atom) = atom_at(self.state, address).filter(|it| self.left.contains(it))
            && self.state.heap.slots[atom].atom.kind == Kind::Cell
            && (cells.is_empty() || !self.is_cut(address))
        {
            cells.push(atom);
            address = self.state.heap.facts.normal(address.offset(1));
        }
        cells
    }

    /// The atoms that can be reached from one, up to the cuts.
    fn region(&self, first: usize) -> Vec<usize> {
        let (mut found, mut next) = (Set::from_iter([first]), 0);
        while let Some(atom) = found.get_index(next).copied() {
            let is_inside = |it: &usize| {
                self.left.contains(it) && !root(self.state, *it).is_some_and(|at| self.is_cut(at))
            };
            found.extend(successors(self.state, atom).into_iter().filter(is_inside));
            next += 1;
        }
        let mut found: Vec<usize> = found.into_iter().collect();
        found.sort_unstable();
        found
    }

    fn only(&mut self, atoms: &[usize]) -> Proved<Heap> {
        self.entailer.without(&self.state.heap, |atom| !atoms.contains(&atom))
    }

    /// Describes what starts at an address.
    fn piece(&mut self, address: Term) -> Proved<()> {
        let Some(first) = atom_at(self.state, address).filter(|it| self.left.contains(it)) else {
            return Ok(());
        };
        let (region, node) = (self.region(first), self.node(address));
        let facts = &self.state.heap.facts;
        let values = node.iter().map(|it| facts.normal(self.state.heap.slots[*it].atom.args[1]));
        // Folding would forget that a variable has the value of this field.
        let is_held = |value: &Term| {
            let holds = |x: &Var| self.state.value(x.term()) == *value;
            value.as_num().is_none() && self.site.changing.iter().any(holds)
        };
        let held: Vec<Term> = values.filter(is_held).collect();
        let is_unbounded = self.style.unbounded.iter().any(|e| self.state.value(*e) == address);
        let is_exposed = self.style.exposed.iter().any(|e| self.state.value(*e) == address);
        let fold = self.fold(Some(address), &region)?.filter(|_| !is_exposed).filter(|fold| {
            let is_one_node = fold.nodes == 1 && fold.atoms.len() <= node.len() && !is_unbounded;
            let is_kept = |value: &Term| fold.call.args.contains(value);
            node.is_empty()
                || !is_one_node
                    && (fold.nodes > 1 && fold.atoms == node || held.iter().all(is_kept))
        });
        let is_segment = |fold: &Fold| {
            let ends = fold.call.args.iter().any(|arg| *arg != address && self.is_cut(*arg));
            let is_partial = fold.atoms.len() < region.len();
            match self.style.wands {
                _ if fold.nodes == 0 => false,
                Wands::Never => false,
                Wands::OverPartialFolds => is_partial,
                Wands::OverSegments => is_partial || ends,
            }
        };
        let leads_on = held.iter().any(|value| self.is_cut(*value));
        if !leads_on
            && !is_exposed
            && fold.as_ref().is_none_or(is_segment)
            && let Some(context) = self.context(address, &region)?
        {
            self.shape.contexts.push(context);
            self.left.retain(|atom| !region.contains(atom));
            return Ok(());
        }
        if let Some(Fold { call, atoms, .. }) = fold {
            let call = self.general(&call)?;
            self.shape.atoms.push(call);
            self.left.retain(|atom| !atoms.contains(atom));
            return Ok(());
        }
        let start = self.name(address, Var::int("z"));
        let at = |offset| term_of(&Polynomial::of(start.offset(offset)));
        for (offset, atom) in node.iter().enumerate() {
            let value = self.state.heap.facts.normal(self.state.heap.slots[*atom].atom.args[1]);
            let value = self.name(value, Var::int("value"));
            self.shape.atoms.push(Atom::cell(at(offset), value));
            self.left.shift_remove(atom);
        }
        let next = self.state.heap.facts.normal(address.offset(node.len()));
        if !node.is_empty() && !self.is_cut(next) && atom_at(self.state, next).is_some() {
            self.named.push((next, at(node.len())));
        }
        Ok(())
    }

    /// The predicate that takes the most of these atoms. One that does not start at `root` must take them all.
    fn fold(&mut self, root: Option<Term>, atoms: &[usize]) -> Proved<Option<Fold>> {
        let (heap, mut best) = (self.only(atoms)?, None::<Fold>);
        let there: Vec<Predicate> = heap.atoms().filter_map(Atom::predicate).collect();
        let is_there = |r: &Predicate| there.contains(r);
        let (near, far): (Vec<_>, Vec<_>) =
            self.style.predicates.iter().copied().partition(is_there);
        let mut patterns = Vec::new();
        for predicate in near.into_iter().chain(far) {
            let places = self.entailer.layout(predicate)?.roots.into_iter().enumerate();
            match root {
                Some(at) => patterns.extend(places.map(|(nth, k)| (nth, predicate, Some((k, at))))),
                None => patterns.push((0, predicate, None)),
            }
        }
        patterns.sort_by_key(|(nth, ..)| *nth);
        for (nth, predicate, root) in patterns {
            if best.as_ref().is_some_and(|it| it.atoms.len() == atoms.len()) {
                break;
            }
            let (call, unknowns) = pattern(predicate, root);
            let wanted = std::slice::from_ref(&call);
            let exact = root.is_none() || nth > 0;
            let Some(found) = self.entailer.subtract(&heap, wanted, &unknowns, exact)? else {
                continue;
            };
            let is_taken = |atom: &usize| {
                let own = &self.state.heap.slots[*atom].atom;
                heap.atoms().zip(&found.taken).any(|(it, taken)| *taken && it == own)
            };
            let taken: Vec<usize> = atoms.iter().copied().filter(is_taken).collect();
            if taken.len() > best.as_ref().map_or(0, |it| it.atoms.len()) {
                let mut at = Subst::new(unknowns.into_iter().zip(found.terms));
                let call = call.map(|term| heap.facts.normal(at.term(term)));
                best = Some(Fold { call, atoms: taken, nodes: found.nodes });
            }
        }
        Ok(best)
    }

    /// The region as a predicate that lacks what starts at another cut.
    fn context(&mut self, address: Term, region: &[usize]) -> Proved<Option<Context>> {
        let heap = self.only(region)?;
        for predicate in &self.style.predicates {
            let Some(&place) = self.entailer.layout(*predicate)?.roots.first() else { continue };
            let (call, unknowns) = pattern(*predicate, Some((place, address)));
            for [whole, hole] in self.entailer.abduce(&heap, &call, &unknowns)? {
                let Some(part) = hole.predicate() else { continue };
                let start = self.entailer.layout(part)?.roots.first().map(|k| hole.args[*k]);
                if start.is_some_and(|it| it != address && self.is_cut(it)) {
                    // What the context leaves open of its hole is as the structure there has it.
                    let there = start.and_then(|it| atom_at(self.state, it));
                    let there = there
                        .map(|it| &self.state.heap.slots[it].atom)
                        .filter(|it| it.kind == hole.kind);
                    let pairs = hole.args.iter().zip(there.iter().flat_map(|it| it.args.iter()));
                    let open = |(own, given): (&Term, &Term)| {
                        let x = own.as_var().filter(|x| !self.state.heap.formula().mentions(*x))?;
                        Some((x, self.state.heap.facts.normal(*given)))
                    };
                    let mut at = Subst::new(pairs.filter_map(open));
                    let [hole, whole] = [hole, whole].map(|it| it.map(|term| at.term(term)));
                    let (mut inner, mut outer) = (Vec::new(), Vec::new());
                    let hole = self.with_contents(&hole, &mut inner)?;
                    let whole = self.with_contents(&whole, &mut outer)?;
                    let relation = Relation::Unknown;
                    return Ok(Some(Context { hole, whole, inner, outer, relation }));
                }
            }
        }
        Ok(None)
    }

    fn fresh(&mut self, like: Var) -> Var {
        let x = self.site.ghost(like, &self.bound);
        self.bound.push(x);
        x
    }

    fn known(&self, address: Term) -> Option<Term> {
        self.cuts.iter().chain(&self.named).find(|(it, _)| *it == address).map(|it| it.1)
    }

    /// The term for an address or the value of a cell: nil, a cut, or else a ghost.
    fn name(&mut self, value: Term, like: Var) -> Term {
        if let Some(name) = self.known(value).or((value == Term::num(0)).then_some(value)) {
            return name;
        }
        let is_address = atom_at(self.state, value).is_some();
        let x = self.fresh(if is_address { Var::int("z") } else { like });
        self.shape.ghosts.push(x);
        self.named.extend(is_address.then_some((value, x.term())));
        x.term()
    }

    /// The call over the shape's terms, with new variables for its contents.
    fn with_contents(&mut self, call: &Atom, contents: &mut Vec<Var>) -> Proved<Atom> {
        let Some(predicate) = call.predicate() else { return Ok(call.clone()) };
        let layout = self.entailer.layout(predicate)?;
        let mut args = Vec::new();
        for (k, value) in call.args.iter().enumerate() {
            let like = predicate.params().get(k).copied().unwrap_or(Var::int("z"));
            let is_plain = |x: &Var| rank(*x) == 0 || self.site.stable.contains(x);
            let mut holders = self.site.variables().filter(is_plain);
            let holder = holders.find(|x| self.state.value(x.term()) == *value);
            args.push(
                match holder.filter(|_| value.as_num().is_none() && self.known(*value).is_none()) {
                    _ if layout.contents.contains(&k) => {
                        contents.push(self.fresh(like));
                        contents[contents.len() - 1].term()
                    }
                    Some(x) => x.term(),
                    None => self.name(*value, like),
                },
            );
        }
        Ok(Atom::new(call.kind, args))
    }

    fn general(&mut self, call: &Atom) -> Proved<Atom> {
        let mut contents = Vec::new();
        let call = self.with_contents(call, &mut contents)?;
        self.shape.ghosts.extend(contents);
        Ok(call)
    }
}

/// Whether `p` has `true` for a factor.
fn has_room(p: crate::logic::Assertion) -> bool {
    use crate::logic::Form;
    match p.form() {
        _ if p.is_pure() => true,
        Form::And(parts) => parts.iter().all(|it| has_room(*it)),
        Form::Or(parts) | Form::Star(parts) => parts.iter().any(|it| has_room(*it)),
        Form::Exists(_, body) => has_room(*body),
        _ => false,
    }
}
