//! From an assignment to integer values: branching, and model-based theory combination.

use batsat::lbool;
use dashu_int::ops::BitTest;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::egraph::Head;
use super::theory::Meaning;
use super::{Assignment, Ground, index};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Int, Op, Sort, Term};
use crate::rules::Proved;

/// A value for each relevant term that is not a heap. Data values get integers too.
pub type Values = IndexMap<Term, Int, FxBuildHasher>;

/// The gap between the values that are made up, which keeps them off one another's offsets.
const GAP: usize = 100;

/// How often the search branches before it is first confined.
const FREE_BRANCHES: usize = 16;

/// Non-linear arithmetic is undecidable, so wrong products are let stand after this many rounds.
const MAX_CORRECTIONS: usize = 24;

/// How many products one search may bring in by multiplying equations, and of how many factors.
const MAX_MULTIPLIED: usize = 96;
const MAX_FACTORS: usize = 6;

/// The factors of a product that are no numerals. A very long one has none.
fn factors(product: Term) -> Vec<Term> {
    let (mut pending, mut found) = (vec![product], Vec::new());
    for _ in 0..4 * MAX_FACTORS {
        match pending.pop().map(|term| (term, term.as_app())) {
            Some((_, Some((Op::Mul, parts)))) => pending.extend(parts),
            Some((term, _)) => found.extend(term.as_num().is_none().then_some(term)),
            None => return found,
        }
    }
    Vec::new()
}

fn with_factor(product: Term, old: Term, new: Term) -> Term {
    match product.as_app() {
        Some((Op::Mul, _)) => product.map_args(|part| with_factor(part, old, new)),
        _ if product == old => new,
        _ => product,
    }
}

impl Ground<'_> {
    /// Values under which the assignment, fresh from [`Self::solve`], is right. With `None`, it has
    /// been ruled out and the search goes on.
    pub fn values(&mut self, assignment: &Assignment) -> Proved<Option<Values>> {
        self.budget().spend((assignment.terms.len() + assignment.atoms.len()) as u64 / 4)?;
        if let Some(branch) = self.theories.arithmetic.branch() {
            self.budget().spend(20 + self.nodes.len() as u64)?;
            self.lit(branch)?;
            self.confine()?;
            return Ok(None);
        }
        let values = self.read_values(assignment);
        let mut undecided = self.coincidences(assignment, &values);
        if undecided.is_empty() && self.multiply_equations(&values)? {
            return Ok(None);
        }
        if undecided.is_empty() && self.corrections < MAX_CORRECTIONS {
            undecided = self.correct_products(&values)?;
        }
        let mut changed = false;
        for (a, b) in undecided {
            changed |= self.assert(&Theorem::trichotomy(a, b)?)?;
        }
        Ok((!changed).then_some(values))
    }

    /// Branching can drift for ever through an unbounded region, past its integer points. So it is
    /// by turns confined to a box, where it must end, and set free. Turns and boxes grow.
    fn confine(&mut self) -> Proved<()> {
        let branches = self.theories.arithmetic.branches;
        if branches >= FREE_BRANCHES && branches.is_power_of_two() {
            let region = self.theories.arithmetic.within(branches);
            self.confinement =
                branches.ilog2().is_multiple_of(2).then(|| self.lit(region)).transpose()?;
        }
        Ok(())
    }

    fn read_values(&self, assignment: &Assignment) -> Values {
        let (egraph, arithmetic) = (&self.theories.egraph, &self.theories.arithmetic);
        let terms = assignment.terms.iter().filter(|term| term.sort() != Sort::Heap);
        let classes: Vec<_> =
            terms.filter_map(|term| Some((*term, egraph.root(*self.nodes.get(term)?)))).collect();
        let mut by_class: FxHashMap<_, Int> = (classes.iter())
            .filter_map(|(_, root)| {
                Some((*root, arithmetic.value(egraph.nodes[egraph.numeric(*root)?].term?)?))
            })
            .collect();
        let taken: FxHashSet<Int> = by_class.values().cloned().collect();
        let mut fresh = (1..).map(|n: usize| Int::from(n * GAP)).filter(|n| !taken.contains(n));
        let mut value =
            |root| by_class.entry(root).or_insert_with(|| fresh.next().unwrap_or_default()).clone();
        classes.into_iter().map(|(term, root)| (term, value(root))).collect()
    }

    /// Pairs of terms that have one value but are in different classes, where that matters.
    fn coincidences(&self, assignment: &Assignment, values: &Values) -> Vec<(Term, Term)> {
        let egraph = &self.theories.egraph;
        let mut classes = FxHashMap::default();
        let root = |term: &Term| self.nodes.get(term).map(|id| egraph.root(*id));
        if values
            .iter()
            .all(|(term, value)| *classes.entry(value).or_insert(root(term)) == root(term))
        {
            return Vec::new();
        }
        let atoms = assignment.atoms.iter().filter_map(|(atom, truth)| {
            match self.theories.meanings[index(*self.lits.get(atom)?)] {
                Meaning::Node(id) => Some((id, Err(*truth))),
                _ => None,
            }
        });
        let terms =
            values.iter().filter_map(|(term, value)| Some((*self.nodes.get(term)?, Ok(value))));
        let (mut pairs, mut table, mut built) =
            (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for (id, result) in atoms.chain(terms) {
            let head = egraph.nodes[id].head;
            let args: Vec<Term> =
                egraph.nodes[id].args.iter().filter_map(|arg| egraph.nodes[*arg].term).collect();
            let key: Vec<_> =
                args.iter().map(|arg| values.get(arg).ok_or_else(|| root(arg))).collect();
            match (head, &args[..]) {
                (Head::Leaf | Head::Op(Op::Add | Op::Sub | Op::Neg), _) => {}
                (Head::Equal, &[a, b]) if result == Err(false) && key[0] == key[1] => {
                    pairs.push((a, b))
                }
                (Head::Equal, _) => {}
                _ => {
                    let (other, outcome) =
                        table.entry((head, key)).or_insert((args.clone(), result));
                    if *outcome != result {
                        pairs.extend(args.iter().copied().zip(other.iter().copied()));
                    }
                }
            }
            if let (Head::Op(Op::Constructor(c)), Some(term)) = (head, egraph.nodes[id].term) {
                pairs.push((*built.entry((c.data(), result)).or_insert(term), term));
            }
        }
        pairs.retain(|(a, b)| root(a) != root(b));
        pairs
    }

    /// Brings in each product with one factor replaced by a term that is known to equal it, and says
    /// whether one is new. By congruence that multiplies the equation by the other factors.
    fn multiply_equations(&mut self, values: &Values) -> Proved<bool> {
        let before = self.multiplied;
        for product in values.keys() {
            let factors = factors(*product);
            for factor in
                factors.iter().filter(|_| factors.len() > 1 && factors.len() <= MAX_FACTORS)
            {
                let root =
                    |term: &Term| self.nodes.get(term).map(|id| self.theories.egraph.root(*id));
                let is_equal =
                    |it: &&Term| *it != factor && *it != product && root(it) == root(factor);
                let equal = values
                    .keys()
                    .filter(is_equal)
                    .filter(|it| !matches!(it.as_app(), Some((Op::If(_), _))));
                let new: Vec<Term> =
                    equal.take(3).map(|other| with_factor(*product, *factor, *other)).collect();
                self.budget().spend(values.len() as u64 / 16)?;
                for term in new {
                    if self.multiplied < MAX_MULTIPLIED && !self.nodes.contains_key(&term) {
                        self.multiplied += 1;
                        self.node(term)?;
                    }
                }
            }
        }
        Ok(self.multiplied > before)
    }

    /// For each product with a wrong value, brings in the products of equal factors. Congruence
    /// then relates them to it, linearly.
    fn correct_products(&mut self, values: &Values) -> Proved<Vec<(Term, Term)>> {
        let mut pairs = Vec::new();
        for (product, value) in values {
            let Some((Op::Mul, &[a, b])) = product.as_app() else { continue };
            let Some((x, y)) =
                values.get(&a).zip(values.get(&b)).filter(|(x, y)| *x * *y != *value)
            else {
                continue;
            };
            self.budget().spend(((x.bit_len() + y.bit_len()) / 8 + values.len() / 16) as u64)?;
            for (factor, value) in [(a, x), (b, y)] {
                let equal =
                    values.iter().filter(|(t, v)| *v == value && **t != factor && *t != product);
                // Those that are known to be equal say more than those that happen to be.
                let root =
                    |term: &Term| self.nodes.get(term).map(|id| self.theories.egraph.root(*id));
                let mut equal: Vec<Term> = equal.map(|(t, _)| *t).collect();
                equal.sort_by_key(|other| root(other) != root(&factor));
                for other in equal.into_iter().take(4).chain([Term::num(value.clone())]) {
                    let equation = Assertion::equal(factor, other);
                    // Fixing a factor makes the product linear, which is how models are found.
                    if other.as_num().is_some() && !self.lits.contains_key(&equation) {
                        self.atom(equation, lbool::TRUE)?;
                    }
                    self.node(product.map_args(|arg| if arg == factor { other } else { arg }))?;
                    pairs.push((factor, other));
                }
            }
        }
        self.corrections += usize::from(!pairs.is_empty());
        Ok(pairs)
    }
}
