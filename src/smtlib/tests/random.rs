//! `solve` against SMT-LIB's own semantics, by brute force on small random problems.

use fastrand::Rng;

use super::run;

/// `nil`, `x` and `y`. A store gives each a location below 3, and `nil` the location 0.
type Name = usize;

enum Formula {
    Emp,
    Equal(Name, Name),
    Pto(Name, Name),
    Not(Box<Formula>),
    Binary(&'static str, Box<[Formula; 2]>),
}

/// What the locations 1 and 2 hold, where 3 is any other value, and how many other cells there are.
#[derive(Clone, Copy, PartialEq)]
struct Heap([Option<usize>; 2], usize);

fn heaps(most_others: usize) -> impl Iterator<Item = Heap> {
    let held = |code: usize| code.checked_sub(1);
    (0..25 * (most_others + 1))
        .map(move |code| Heap([held(code % 5), held(code / 5 % 5)], code / 25))
}

impl Heap {
    fn joined(self, other: Heap) -> Option<Heap> {
        let disjoint = (0..2).all(|at| self.0[at].and(other.0[at]).is_none());
        disjoint.then(|| Heap([0, 1].map(|at| self.0[at].or(other.0[at])), self.1 + other.1))
    }

    fn splits(self) -> impl Iterator<Item = (Heap, Heap)> {
        let half = move |mask: usize, others| {
            Heap([0, 1].map(|at| self.0[at].filter(|_| mask >> at & 1 == 1)), others)
        };
        (0..4 * (self.1 + 1))
            .map(move |code| (half(code % 4, code / 4), half(3 - code % 4, self.1 - code / 4)))
    }
}

impl Formula {
    fn random(rng: &mut Rng, depth: usize) -> Self {
        let (a, b) = (rng.usize(..3), rng.usize(..3));
        match rng.u8(if depth == 0 { 0..5 } else { 3..14 }) {
            0 => Self::Emp,
            1 => Self::Equal(a, b),
            2..5 => Self::Pto(a, b),
            5..8 => Self::Not(Self::random(rng, depth).into()),
            _ => {
                let connective =
                    rng.choice(["and", "or", "=", "sep", "sep", "wand", "wand"]).unwrap();
                Self::Binary(connective, [(); 2].map(|()| Self::random(rng, depth - 1)).into())
            }
        }
    }

    fn text(&self) -> String {
        let name = |name: &Name| ["(as nil L)", "x", "y"][*name];
        match self {
            Self::Emp => "(_ emp L L)".into(),
            Self::Equal(a, b) => format!("(= {} {})", name(a), name(b)),
            Self::Pto(a, b) => format!("(pto {} {})", name(a), name(b)),
            Self::Not(p) => format!("(not {})", p.text()),
            Self::Binary(connective, parts) => {
                format!("({connective} {} {})", parts[0].text(), parts[1].text())
            }
        }
    }

    /// No more unnamed cells than this can be told apart.
    fn size(&self) -> usize {
        match self {
            Self::Not(p) => p.size(),
            Self::Binary("sep", parts) => parts[0].size() + parts[1].size(),
            Self::Binary(_, parts) => parts[0].size().max(parts[1].size()),
            _ => 1,
        }
    }

    fn holds(&self, store: [usize; 3], heap: Heap) -> bool {
        match self {
            Self::Emp => heap == Heap([None; 2], 0),
            Self::Equal(a, b) => store[*a] == store[*b],
            Self::Pto(a, b) => {
                store[*a] != 0
                    && heap == Heap([1, 2].map(|at| (at == store[*a]).then_some(store[*b])), 0)
            }
            Self::Not(p) => !p.holds(store, heap),
            Self::Binary(connective, parts) => {
                let (p, q) =
                    (|heap| parts[0].holds(store, heap), |heap| parts[1].holds(store, heap));
                match *connective {
                    "and" => p(heap) && q(heap),
                    "or" => p(heap) || q(heap),
                    "=" => p(heap) == q(heap),
                    "sep" => heap.splits().any(|(left, right)| p(left) && q(right)),
                    _ => heaps(self.size())
                        .all(|more| heap.joined(more).is_none_or(|all| !p(more) || q(all))),
                }
            }
        }
    }
}

#[test]
fn answers_agree_with_brute_force() {
    let mut counts = [0, 0];
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (p, q) = (Formula::random(rng, 2), Formula::random(rng, 2));
        let stores = [[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 1, 2]];
        let is_model = |store, heap| p.holds(store, heap) && !q.holds(store, heap);
        let satisfiable =
            stores.iter().any(|s| heaps(p.size().max(q.size())).any(|h| is_model(*s, h)));
        let script = format!(
            "{} (declare-heap (L L)) (declare-const x L) (declare-const y L)
             (assert {}) (assert (not {})) (check-sat)",
            if seed % 2 == 0 { "(declare-sort L 0)" } else { "(define-sort L () Int)" },
            p.text(),
            q.text()
        );
        let lines = run(&script).unwrap();
        assert_eq!(lines[0], if satisfiable { "sat" } else { "unsat" }, "{script}");
        // Only a declared sort may be finite, and only `unsat` can need it not to be.
        assert!(lines.len() == 1 || seed % 2 == 0 && !satisfiable, "{script}: {lines:?}");
        counts[usize::from(satisfiable)] += 1;
    }
    assert!(counts.iter().all(|count| *count > 30), "{counts:?}");
}
