//! Congruence closure with backtracking, which explains itself in the kernel's steps.
//!
//! Atoms are nodes too, so that the truth of one spreads to those congruent with it. Nodes are
//! added only while no decision is in force.

use std::hash::BuildHasher;
use std::mem;

use batsat::Lit;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::logic::{Assertion, Op, Predicate, Term};

pub type Id = usize;

/// What a node applies to its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Leaf,
    Op(Op),
    Equal,
    /// `h: a ~> _`.
    Allocated,
    /// The heap comes first, unless the predicate is pure.
    Call(Predicate),
    /// This formula holds in the heap.
    Holds(Assertion),
}

/// Why two terms were merged.
#[derive(Clone, Copy)]
enum Reason {
    Given(Lit),
    Congruent,
    /// They are fields of these two equal applications of one constructor.
    Injective(Id, Id),
}

/// Why an atom must have some value.
#[derive(Clone, Copy)]
pub enum Because {
    SidesEqual,
    /// It is congruent with the atom of this true literal, perhaps with its sides swapped.
    Like(Id, Lit, bool),
}

/// What is known of a class, kept at its root.
#[derive(Clone, Copy, Default)]
struct Facts {
    /// A member that is a numeral or applies a constructor.
    constant: Option<Id>,
    /// A member that arithmetic knows.
    numeric: Option<Id>,
    /// An atom of the class, with its value.
    truth: Option<(Id, bool)>,
}

pub struct Node {
    pub head: Head,
    pub args: Box<[Id]>,
    /// A term has a term, and an atom a literal.
    pub term: Option<Term>,
    pub lit: Option<Lit>,
    root: Id,
    /// The members of a class form a ring.
    next: Id,
    size: usize,
    parents: Vec<Id>,
    /// The proof forest.
    edge: Option<(Id, Reason)>,
    facts: Facts,
}

enum Undo {
    Signature(u64),
    Facts(Id, Facts),
    Merge { small: Id, large: Id, parents: usize, ends: (Id, Id) },
}

/// True literals, and the steps that lead from them to some equalities.
#[derive(Default)]
pub struct Explanation {
    pub given: Vec<Lit>,
    pub steps: Vec<(Term, Term)>,
}

#[derive(Default)]
pub struct EGraph {
    pub nodes: Vec<Node>,
    signatures: FxHashMap<u64, Id>,
    pending: Vec<(Id, Id, Reason)>,
    trail: Vec<Undo>,
    /// Literals that follow, each with its atom's node.
    pub implied: Vec<(Lit, Id, Because)>,
    /// Equalities for arithmetic to hear of.
    pub equalities: Vec<(Id, Id)>,
    /// Work done since it was last paid for.
    pub work: u64,
}

impl EGraph {
    pub fn add(&mut self, head: Head, args: Box<[Id]>, term: Option<Term>, lit: Option<Lit>) -> Id {
        let id = self.nodes.len();
        for arg in &args {
            let root = self.root(*arg);
            self.nodes[root].parents.push(id);
        }
        let constant = term.is_some_and(|t| t.as_num().is_some() || t.as_constructor().is_some());
        let facts = Facts { constant: constant.then_some(id), ..Facts::default() };
        let (parents, edge) = (Vec::new(), None);
        self.nodes.push(Node {
            head,
            args,
            term,
            lit,
            root: id,
            next: id,
            size: 1,
            parents,
            edge,
            facts,
        });
        if head != Head::Leaf {
            self.enter(id);
        }
        id
    }

    pub fn root(&self, id: Id) -> Id {
        self.nodes[id].root
    }

    /// The member of its class that arithmetic knows, if there is one.
    pub fn numeric(&self, id: Id) -> Option<Id> {
        self.nodes[self.root(id)].facts.numeric
    }

    pub fn mark_numeric(&mut self, id: Id) {
        let root = self.root(id);
        match self.nodes[root].facts.numeric {
            Some(other) if other != id => self.equalities.push((other, id)),
            _ => self.nodes[root].facts.numeric = Some(id),
        }
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo_to(&mut self, mark: usize) {
        self.pending.clear();
        self.implied.clear();
        self.equalities.clear();
        for undo in self.trail.split_off(mark).into_iter().rev() {
            match undo {
                Undo::Signature(hash) => _ = self.signatures.remove(&hash),
                Undo::Facts(root, facts) => self.nodes[root].facts = facts,
                Undo::Merge { small, large, parents, ends: (a, b) } => {
                    self.swap_rings(small, large);
                    self.set_root(small, small);
                    self.nodes[large].size -= self.nodes[small].size;
                    self.nodes[large].parents.truncate(parents);
                    // A later merge may have turned the edge round.
                    let forward = self.nodes[a].edge.is_some_and(|(to, _)| to == b);
                    self.nodes[if forward { a } else { b }].edge = None;
                }
            }
        }
    }

    /// Takes note that `lit`, a literal of `atom`, is true.
    pub fn assign(&mut self, atom: Id, lit: Lit) {
        if let (Head::Equal, &[a, b], true) =
            (self.nodes[atom].head, &*self.nodes[atom].args, lit.sign())
        {
            self.pending.push((a, b, Reason::Given(lit)));
            return;
        }
        let root = self.root(atom);
        let facts = self.nodes[root].facts;
        match facts.truth {
            Some((_, value)) if value == lit.sign() => {}
            Some(other) => self.imply(atom, other),
            None => {
                self.trail.push(Undo::Facts(root, facts));
                self.nodes[root].facts.truth = Some((atom, lit.sign()));
                self.spread(root, (atom, lit.sign()));
            }
        }
    }

    /// Draws all consequences. Fails with two different constants that have become equal.
    pub fn close(&mut self) -> Result<(), (Id, Id)> {
        while let Some((a, b, reason)) = self.pending.pop() {
            if self.root(a) != self.root(b) {
                self.merge(a, b, reason)?;
            }
        }
        Ok(())
    }

    fn merge(&mut self, mut a: Id, mut b: Id, reason: Reason) -> Result<(), (Id, Id)> {
        let weight =
            |id: Id| self.nodes[self.root(id)].size + self.nodes[self.root(id)].parents.len();
        if weight(a) > weight(b) {
            mem::swap(&mut a, &mut b);
        }
        let (small, large) = (self.root(a), self.root(b));
        let (old, new) = (self.nodes[large].facts, self.nodes[small].facts);
        match (old.truth, new.truth) {
            (Some(known), None) => self.spread(small, known),
            (None, Some(known)) => self.spread(large, known),
            (Some(known), Some((atom, value))) if known.1 != value => self.imply(atom, known),
            _ => {}
        }
        let parents = self.nodes[large].parents.len();
        self.trail.push(Undo::Facts(large, old));
        self.trail.push(Undo::Merge { small, large, parents, ends: (a, b) });
        self.link(a, b, reason);
        self.set_root(small, large);
        self.swap_rings(small, large);
        self.nodes[large].size += self.nodes[small].size;
        self.nodes[large].facts = Facts {
            constant: old.constant.or(new.constant),
            numeric: old.numeric.or(new.numeric),
            truth: old.truth.or(new.truth),
        };
        self.equalities.extend(old.numeric.zip(new.numeric));
        if let Some((c, d)) = old.constant.zip(new.constant) {
            match (self.nodes[c].head, self.nodes[d].head) {
                (Head::Leaf, Head::Leaf) => return Err((c, d)),
                (f, g) if f == g => {
                    let fields = self.nodes[c].args.iter().zip(&self.nodes[d].args);
                    self.pending.extend(fields.map(|(x, y)| (*x, *y, Reason::Injective(c, d))));
                }
                (Head::Op(Op::Constructor(f)), Head::Op(Op::Constructor(g)))
                    if f.data() == g.data() =>
                {
                    return Err((c, d));
                }
                _ => {}
            }
        }
        for index in 0..self.nodes[small].parents.len() {
            let parent = self.nodes[small].parents[index];
            self.nodes[large].parents.push(parent);
            self.enter(parent);
        }
        Ok(())
    }

    /// Files an application under the classes of its arguments.
    fn enter(&mut self, id: Id) {
        self.work += 1;
        let node = &self.nodes[id];
        let mix = |hash: u64, root: Id| {
            (hash ^ hash >> 29 ^ root as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let start = FxBuildHasher.hash_one(node.head);
        let hash = if let (Head::Equal, &[a, b], Some(lit)) = (node.head, &*node.args, node.lit) {
            let (a, b) = (self.root(a), self.root(b));
            if a == b {
                return self.implied.push((lit, id, Because::SidesEqual));
            }
            mix(mix(start, a.min(b)), a.max(b))
        } else {
            node.args.iter().fold(start, |hash, arg| mix(hash, self.root(*arg)))
        };
        match self.signatures.get(&hash) {
            Some(&other) if self.congruent(id, other) => {
                self.pending.push((id, other, Reason::Congruent))
            }
            Some(_) => {}
            None => {
                self.signatures.insert(hash, id);
                self.trail.push(Undo::Signature(hash));
            }
        }
    }

    fn same_args(&self, a: Id, b: Id) -> bool {
        let roots = |id: Id| self.nodes[id].args.iter().map(|arg| self.root(*arg));
        roots(a).eq(roots(b))
    }

    fn congruent(&self, a: Id, b: Id) -> bool {
        let roots = |id: Id| self.nodes[id].args.iter().map(|arg| self.root(*arg));
        let head = self.nodes[a].head;
        head == self.nodes[b].head
            && (self.same_args(a, b) || head == Head::Equal && roots(a).eq(roots(b).rev()))
    }

    fn imply(&mut self, atom: Id, (known, value): (Id, bool)) {
        if let Some((lit, cause)) = self.nodes[atom].lit.zip(self.nodes[known].lit) {
            let because =
                Because::Like(known, cause.apply_sign(value), !self.same_args(atom, known));
            self.implied.push((lit.apply_sign(value), atom, because));
        }
    }

    fn spread(&mut self, root: Id, known: (Id, bool)) {
        let mut member = root;
        loop {
            if member != known.0 {
                self.imply(member, known);
            }
            member = self.nodes[member].next;
            if member == root {
                return;
            }
        }
    }

    fn set_root(&mut self, ring: Id, root: Id) {
        let mut member = ring;
        loop {
            self.work += 1;
            self.nodes[member].root = root;
            member = self.nodes[member].next;
            if member == ring {
                return;
            }
        }
    }

    fn swap_rings(&mut self, a: Id, b: Id) {
        let next = self.nodes[a].next;
        self.nodes[a].next = mem::replace(&mut self.nodes[b].next, next);
    }

    /// Makes `a` the root of its proof tree, and hangs it under `b`.
    fn link(&mut self, a: Id, b: Id, reason: Reason) {
        let (mut at, mut edge) = (a, (b, reason));
        while let Some((next, reason)) = self.nodes[at].edge.replace(edge) {
            (edge, at) = ((at, reason), next);
        }
    }

    /// Why the nodes of each pair are equal.
    pub fn explain(&self, pairs: impl IntoIterator<Item = (Id, Id)>) -> Explanation {
        let (mut explanation, mut done) = Default::default();
        for (a, b) in pairs {
            self.connect(a, b, &mut explanation, &mut done);
        }
        explanation
    }

    /// Why an atom was implied.
    pub fn explain_atom(&self, atom: Id, because: Because) -> Explanation {
        let args = self.nodes[atom].args.iter().copied();
        let Because::Like(known, cause, swapped) = because else {
            return self.explain(args.clone().zip(args.skip(1)));
        };
        let others = self.nodes[known].args.iter().copied();
        let mut explanation = if swapped {
            self.explain(args.zip(others.rev()))
        } else {
            self.explain(args.zip(others))
        };
        explanation.given.push(cause);
        explanation
    }

    fn connect(&self, a: Id, b: Id, out: &mut Explanation, done: &mut FxHashSet<Id>) {
        if a == b {
            return;
        }
        let ancestors =
            |id| std::iter::successors(Some(id), |id: &Id| Some(self.nodes[*id].edge?.0));
        let (mut left, mut right): (Vec<Id>, Vec<Id>) =
            (ancestors(a).collect(), ancestors(b).collect());
        while left.last().is_some() && left.last() == right.last() {
            left.pop();
            right.pop();
        }
        for from in left.into_iter().chain(right) {
            let Some((to, reason)) = self.nodes[from].edge.filter(|_| done.insert(from)) else {
                continue;
            };
            let (c, d) = match reason {
                Reason::Given(lit) => {
                    out.given.push(lit);
                    continue;
                }
                Reason::Congruent => {
                    for (x, y) in self.nodes[from].args.iter().zip(&self.nodes[to].args) {
                        self.connect(*x, *y, out, done);
                    }
                    (from, to)
                }
                Reason::Injective(c, d) => {
                    self.connect(c, d, out, done);
                    (c, d)
                }
            };
            out.steps.extend(self.nodes[c].term.zip(self.nodes[d].term));
        }
    }
}
