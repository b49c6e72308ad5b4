//! The judge against an evaluator that tries everything, on formulas for which a bound is exact.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{budget, on_large_stack};
use crate::logic::{Assertion, Command, Expr, Form, Op, Predicate, Program, Rel, Term, Var};
use crate::semantics::{State, Value, holds};
use crate::syntax::testing::{assertion_in, scope};

type Heap = BTreeMap<i64, i64>;
type Store = BTreeMap<Var, i64>;
type Call = (Predicate, Vec<i64>, Heap);

/// States use the numbers 0 to 3. Each binder needs one more that nothing else has.
const NUMBERS: std::ops::Range<i64> = -4..5;
/// The most cells that a generated wand can count.
const COUNTED: i64 = 4;

#[derive(Default)]
struct Naive {
    /// A call within itself is false: a least derivation never needs it.
    open: Vec<Call>,
    /// Answers that rest on no open call. Only one on the same heap can matter.
    known: BTreeMap<Call, bool>,
}

fn value(term: Term, store: &Store) -> i64 {
    match term.expr() {
        Expr::Var(x) => store[x],
        Expr::Num(n) => n.try_into().unwrap(),
        Expr::App(op, args) => {
            match (op, &args.iter().map(|t| value(*t, store)).collect::<Vec<_>>()[..]) {
                (Op::Neg, [a]) => -a,
                (Op::Add, [a, b]) => a + b,
                (Op::Sub, [a, b]) => a - b,
                (Op::Mul, [a, b]) => a * b,
                (Op::Div, [a, b]) => a.div_euclid(*b),
                (Op::Mod, [a, b]) => a.rem_euclid(*b),
                _ => unreachable!(),
            }
        }
    }
}

fn with(map: &Store, x: Var, n: i64) -> Store {
    map.iter().map(|(x, n)| (*x, *n)).chain([(x, n)]).collect()
}

/// Any cells at 0, 1 and 2, which are all that terms can name, and some number of others.
fn extensions(heap: &Heap) -> Vec<Heap> {
    let first = heap.keys().max().map_or(10, |last| last + 10);
    let mut all: Vec<Heap> =
        (0..=COUNTED).map(|n| (first..first + n).map(|a| (a, 0)).collect()).collect();
    for address in (0..3).filter(|address| !heap.contains_key(address)) {
        let grow = |old: Heap| {
            (0..4).map(move |v| old.clone().into_iter().chain([(address, v)]).collect())
        };
        all.extend(all.clone().into_iter().flat_map(grow));
    }
    all
}

impl Naive {
    fn holds(&mut self, p: Assertion, store: &Store, heap: &Heap) -> bool {
        let of = |term: &Term| value(*term, store);
        let has = |a, v: &Option<Term>| {
            heap.get(&of(a)).is_some_and(|held| v.is_none_or(|v| of(&v) == *held))
        };
        match p.form() {
            Form::True => true,
            Form::False => false,
            Form::Emp => heap.is_empty(),
            Form::Compare(rel, a, b) => match rel {
                Rel::Eq => of(a) == of(b),
                Rel::Lt => of(a) < of(b),
                Rel::Le => of(a) <= of(b),
                Rel::Gt => of(a) > of(b),
                Rel::Ge => of(a) >= of(b),
            },
            Form::Has(a, v) => has(a, v),
            Form::PointsTo(a, v) => has(a, v) && heap.len() == 1,
            Form::Call(r, args) => {
                let call = (*r, args.iter().map(of).collect::<Vec<_>>(), heap.clone());
                if let Some(holds) = self.known.get(&call) {
                    return *holds;
                }
                let store = r.params().iter().copied().zip(call.1.clone()).collect();
                let repeats = self.open.contains(&call);
                self.open.push(call.clone());
                let holds = !repeats && self.holds(r.body().unwrap(), &store, heap);
                self.open.pop();
                if self.open.iter().all(|(.., other)| other != heap) {
                    self.known.insert(call, holds);
                }
                holds
            }
            Form::Not(p) => !self.holds(*p, store, heap),
            Form::And(parts) => parts.iter().all(|p| self.holds(*p, store, heap)),
            Form::Or(parts) => parts.iter().any(|p| self.holds(*p, store, heap)),
            Form::Implies(p, q) => !self.holds(*p, store, heap) || self.holds(*q, store, heap),
            Form::Iff(p, q) => self.holds(*p, store, heap) == self.holds(*q, store, heap),
            Form::Star(parts) => (0..1u32 << heap.len()).any(|split| {
                let cells =
                    |side| heap.iter().enumerate().filter(move |(i, _)| split >> i & 1 == side);
                let half = |side| cells(side).map(|(_, (a, v))| (*a, *v)).collect();
                self.holds(parts[0], store, &half(0))
                    && self.holds(Assertion::star(parts[1..].to_vec()), store, &half(1))
            }),
            Form::Wand(p, q) => extensions(heap).into_iter().all(|more| {
                !self.holds(*p, store, &more)
                    || self.holds(*q, store, &more.into_iter().chain(heap.clone()).collect())
            }),
            Form::Forall(x, p) => { NUMBERS }.all(|n| self.holds(*p, &with(store, *x, n), heap)),
            Form::Exists(x, p) => { NUMBERS }.any(|n| self.holds(*p, &with(store, *x, n), heap)),
            Form::Modal(program, p) => self.after(*program, *p, store, heap),
            Form::At(..) => unreachable!(),
        }
    }

    fn after(&mut self, program: Program, p: Assertion, store: &Store, heap: &Heap) -> bool {
        let of = |term: &Term| value(*term, store);
        let set = |a: i64, v: Option<i64>| -> Heap {
            heap.iter()
                .map(|(a, v)| (*a, *v))
                .filter(|cell| cell.0 != a)
                .chain(v.map(|v| (a, v)))
                .collect()
        };
        let has = |e| heap.contains_key(&of(e));
        match program.command() {
            Command::Assign(x, e) => self.holds(p, &with(store, *x, of(e)), heap),
            Command::Lookup(x, e) => has(e) && self.holds(p, &with(store, *x, heap[&of(e)]), heap),
            Command::Mutate(e, v) => has(e) && self.holds(p, store, &set(of(e), Some(of(v)))),
            Command::Update(e, v) => self.holds(p, store, &set(of(e), Some(of(v)))),
            Command::Dispose(e) => has(e) && self.holds(p, store, &set(of(e), None)),
            Command::Clear(e) => self.holds(p, store, &set(of(e), None)),
            Command::Cons(x, values) => NUMBERS
                .filter(|a| !heap.contains_key(a))
                .all(|a| self.holds(p, &with(store, *x, a), &set(a, Some(of(&values[0]))))),
            Command::Seq(steps) => self.after(
                steps[0],
                Assertion::modal(Program::seq(steps[1..].to_vec()), p),
                store,
                heap,
            ),
            Command::If(b, s, t) => {
                let branch = if self.holds(*b, store, heap) { s } else { t };
                self.after(*branch, p, store, heap)
            }
            _ => unreachable!(),
        }
    }
}

/// A random formula from templates, in which `P` is a part, `V` a variable and `N` a number.
pub fn formula(rng: &mut Rng, atoms: &[&str], compounds: &[&str], depth: usize) -> String {
    let template = *rng
        .choice(if depth == 0 || rng.clone().u8(..8) == 0 { atoms } else { compounds })
        .unwrap();
    let fill = |c| match c {
        'P' => format!("({})", formula(rng, atoms, compounds, depth - 1)),
        'V' => rng.choice(["x", "y", "z"]).unwrap().into(),
        'N' => rng.u8(1..5).to_string(),
        _ => c.to_string(),
    };
    template.chars().map(fill).collect()
}

/// Every formula must get an answer, and it must be the naive one.
fn agree(
    definitions: &'static str,
    atoms: Vec<&'static str>,
    compounds: Vec<&'static str>,
    depth: usize,
    count: u64,
) {
    on_large_stack(move || {
        let (scope, mut answers) = (scope(definitions), [0, 0]);
        for seed in 0..count {
            let rng = &mut Rng::with_seed(seed);
            let text = formula(rng, &atoms, &compounds, depth);
            // Each wand multiplies the naive work by about a thousand.
            if text.matches("-*").count() > 2 {
                continue;
            }
            let p = assertion_in(&scope, &text);
            let store: Store = ["x", "y", "z"].map(|x| (Var::int(x), rng.i64(0..3))).into();
            let heap: Heap = (0..rng.u8(..5)).map(|_| (rng.i64(0..4), rng.i64(0..4))).collect();
            let state = State {
                store: store.iter().map(|(x, n)| (*x, Value::int(*n))).collect(),
                heap: heap.iter().map(|(a, v)| ((*a).into(), Value::int(*v))).collect(),
            };
            let expected = Naive::default().holds(p, &store, &heap);
            assert_eq!(holds(&state, p, &budget()), Some(expected), "{text} at {store:?} {heap:?}");
            answers[usize::from(expected)] += 1;
        }
        assert!(answers.iter().all(|times| *times > count / 10), "{answers:?}");
    });
}

pub const ATOMS: &[&str] =
    &["emp", "true", "V = V", "V ~> V", "V ~> _", "V |-> V", "V |-> _", "!emp"];
pub const CONNECTIVES: &[&str] = &["!P", "P && P", "P || P", "P -> P", "P <-> P", "P * P", "P * P"];
pub const WRITES: &[&str] =
    &["[[V] := V]P", "[<V> := V]P", "[dispose(V)]P", "[<V> := bot]P", "[V := V]P"];
pub const BINDERS: &[&str] = &["forall V. P", "exists V. P", "[V := cons(V)]P", "[V := [V]]P"];

#[test]
fn quantifiers_and_instructions() {
    agree("", ATOMS.into(), [CONNECTIVES, WRITES, BINDERS, BINDERS].concat(), 4, 3000);
}

#[test]
fn wands() {
    agree(
        "",
        ATOMS.into(),
        [
            CONNECTIVES,
            WRITES,
            &["P -* P"; 6],
            &["[if V = V then V := V else dispose(V) fi; V := V]P"],
        ]
        .concat(),
        3,
        400,
    );
}

#[test]
fn recursive_predicates() {
    let definitions = "
        pred ls(a, b) := a = b && emp || (exists c. a |-> c * ls(c, b))
        pred path(a, b) := a = b || (exists c. a ~> c && path(c, b))
        pred back(a, b) := a = b || (exists c. c ~> b && back(a, c))
        pred ends(a) := forall b. a ~> b -> ends(b)
        pred joined(a, b) := a |-> b || (exists c. c ~> _ && (!emp && joined(a, c)) * (!emp && joined(c, b)))
        pred swaps(a, b) := a ~> b || turns(b, a) * true
        with turns(a, b) := swaps(a, b) || a |-> _ * swaps(b, b)";
    let calls = ["ls(V, V)", "path(V, V)", "back(V, V)", "ends(V)", "joined(V, V)", "swaps(V, V)"];
    let atoms = [&calls[..], &["V = V", "V |-> V"]].concat();
    agree(definitions, atoms, [CONNECTIVES, BINDERS, BINDERS].concat(), 2, 600);
}

#[test]
fn arithmetic() {
    let atoms = vec![
        "V < V + N",
        "V <= N * V",
        "N * V = V + N",
        "V + V >= V",
        "V % N = V",
        "V / N < V",
        "V - V = N",
        "N * V + V > N * V",
        "V + N ~> V",
        "V - V ~> _",
    ];
    let bounded = [
        "exists x. -4 <= x && x < 5 && P",
        "forall y. y >= -4 && 5 > y -> P",
        "exists z. P && z < 5 && z > -5",
    ];
    agree("", atoms, [CONNECTIVES, &bounded, &bounded, &bounded].concat(), 3, 3000);
}
