//! The rules of induction on data and on recursion, for random types, functions and claims.
//!
//! They quantify over infinitely many values, so the judge cannot decide them. But they must also
//! hold when the quantifiers range over a few values, if those include each one's fields and the
//! arguments of each recursive call.

use rustc_hash::FxHashMap;

use super::effort;
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::tests::random::Random;
use crate::logic::{
    Assertion, Clause, Constructor, Data, Equation, Form, Function, Lambda, Op, Ranking, Rel, Slot,
    Sort, Term, Var,
};
use crate::rules::mutual_induction;
use crate::semantics::{State, Value, holds};
use crate::syntax::testing::show;

const SEEDS: u64 = 400;
/// How many values of each sort there are, at most. The integers start from 0.
const VALUES: usize = 4;
/// The names of every sort's variables, among them those that the rules pick for their own.
const NAMES: [&str; 3] = ["a", "a1", "x"];

/// Some types that may hold one another, and a few values of each.
struct World {
    random: Random,
    types: Vec<Data>,
    values: FxHashMap<Sort, Vec<Value>>,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let types = std::iter::repeat_with(|| types(&mut random)).flatten().next().unwrap();
        let constructors: Vec<Constructor> =
            types.iter().flat_map(|data| data.constructors()).copied().collect();
        let sorts = || types.iter().copied().map(Sort::Data).chain([Sort::Int]);
        random.variables = sorts().flat_map(|sort| NAMES.map(|x| Var::new(x, sort))).collect();
        random.operators = constructors.iter().copied().map(Op::Constructor).collect();
        let mut values: FxHashMap<_, _> = sorts().map(|sort| (sort, Vec::new())).collect();
        values.insert(Sort::Int, (0..VALUES).map(Value::int).collect());
        for _ in 0..200 {
            let c = random.pick(&constructors);
            let field = |sort| (!values[sort].is_empty()).then(|| random.pick(&values[sort]));
            let value = c.fields().iter().map(field).collect::<Option<_>>();
            let known = values.get_mut(&Sort::Data(c.data())).unwrap();
            let value = value.map(|fields| Value::Data(c, fields));
            known.extend(value.filter(|it| known.len() < VALUES && !known.contains(it)));
        }
        Self { random, types, values }
    }

    fn holds(&self, p: Assertion, state: &mut State) -> bool {
        match *p.form() {
            Form::Forall(x, body) => {
                let outer = state.get(x);
                let always = self.values[&x.sort()].iter().all(|value| {
                    state.store.insert(x, value.clone());
                    self.holds(body, state)
                });
                state.store.insert(x, outer);
                always
            }
            Form::And(ref parts) => parts.iter().all(|part| self.holds(*part, state)),
            Form::Implies(p, q) => !self.holds(p, state) || self.holds(q, state),
            _ => holds(state, p, &Budget::of(2_000)).unwrap(),
        }
    }

    fn is_valid(&self, p: Assertion) -> bool {
        self.holds(p.free().iter().fold(p, |p, x| Assertion::forall(x, p)), &mut State::default())
    }

    fn distinct_variables(&mut self, sorts: &[Sort]) -> Vec<Var> {
        let mut chosen = Vec::new();
        for sort in sorts {
            chosen.push(self.random.variable_of(*sort).fresh(|x| chosen.contains(&x)));
        }
        chosen
    }

    /// Most often it fails for a single value, so that a case has to be wrong to miss it.
    fn claim(&mut self, sorts: &[Sort]) -> Lambda {
        let params = self.distinct_variables(sorts);
        let x = self.random.pick(&params);
        let body = match self.random.below(8) {
            0 | 1 => Assertion::truth(self.random.one_in(2)),
            2 => self.random.comparison(),
            3..6 => !Assertion::equal(x.term(), self.random.variable_of(x.sort()).term()),
            _ => !Assertion::equal(x.term(), self.random.pick(&self.values[&x.sort()]).term()),
        };
        Lambda { params, body }
    }

    /// One or two functions, whose recursion need not end.
    fn functions(&mut self) -> Vec<Function> {
        let count = 1 + self.random.below(2);
        let stand_in = |_| {
            let first = Sort::Data(self.random.pick(&self.types));
            let sorts = self.random.pick(&[vec![Sort::Int], vec![first], vec![first, Sort::Int]]);
            Function::uninterpreted("f", &sorts, Sort::Int)
        };
        let group: Vec<Function> = (0..count).map(stand_in).collect();
        let clauses: Vec<Clause> = group.iter().map(|f| self.clause(*f, &group)).collect();
        Function::define_group(&clauses).unwrap()
    }

    fn clause(&mut self, stand_in: Function, group: &[Function]) -> Clause {
        let sorts = stand_in.params();
        let cases = match sorts[0] {
            Sort::Data(data) => data.constructors().iter().copied().map(Some).collect(),
            _ => vec![None],
        };
        let equation = |c: Option<Constructor>| {
            let first = c.map_or(&sorts[..1], Constructor::fields);
            let own = self.distinct_variables(&[first, &sorts[1..]].concat());
            let own: Vec<Term> = own.into_iter().map(Var::term).collect();
            let (first, rest) = own.split_at(first.len());
            let first = c.map_or_else(|| first[0], |c| c.apply(first.iter().copied()));
            let value = self.value(&[&own[..], &[first]].concat(), group, 2);
            Equation { patterns: [&[first], rest].concat(), value }
        };
        let equations = cases.into_iter().map(equation).collect();
        let params = stand_in.variables();
        let mut parts: Vec<Term> = params.iter().map(|x| x.term()).collect();
        parts.push(Term::num(self.random.below(2)));
        let place = self.random.below(parts.len());
        parts.swap(place / 2, place);
        Clause { stand_in, equations, measure: Ranking::new(&params, parts) }
    }

    /// A term over `known`, whose calls have arguments among the values.
    fn value(&mut self, known: &[Term], group: &[Function], depth: usize) -> Term {
        let less = depth.saturating_sub(1);
        match self.random.below(if depth == 0 { 3 } else { 8 }) {
            0 => Term::num(0),
            1 | 2 => {
                let f = self.random.pick(group);
                let args = f.params().iter().map(|sort| self.argument(known, *sort));
                args.collect::<Option<Vec<_>>>().map_or(Term::num(0), |args| f.apply(args))
            }
            3 => Term::app(Op::Add, [(); 2].map(|()| self.value(known, group, less))),
            _ => {
                let test = self.random.pick(&[Rel::Gt, Rel::Le, Rel::Eq]);
                let tested = self.among(known, Sort::Int).unwrap_or(Term::num(0));
                let [then, otherwise] = [(); 2].map(|()| self.value(known, group, less));
                Term::app(Op::If(test), [tested, Term::num(0), then, otherwise])
            }
        }
    }

    fn among(&mut self, known: &[Term], sort: Sort) -> Option<Term> {
        let suitable: Vec<Term> = known.iter().copied().filter(|it| it.sort() == sort).collect();
        (!suitable.is_empty()).then(|| self.random.pick(&suitable))
    }

    fn argument(&mut self, known: &[Term], sort: Sort) -> Option<Term> {
        let term = self.among(known, sort)?;
        Some(match sort == Sort::Int && !self.random.one_in(4) {
            true => Term::app(Op::Mod, [term.offset(VALUES - 1), Term::num(VALUES)]),
            false => term,
        })
    }
}

/// `None` if one of them has no value.
fn types(random: &mut Random) -> Option<Vec<Data>> {
    let count = 1 + random.below(2);
    let slots = [Slot::Int, Slot::Own(0), Slot::Own(count - 1)];
    let mut constructors = || {
        let names = &["A", "B", "C"][..1 + random.below(3)];
        let mut fields = || (0..random.below(3)).map(|_| random.pick(&slots)).collect();
        names.iter().map(|name| (*name, fields())).collect()
    };
    let declared: Vec<_> = ["s", "t"][..count].iter().map(|name| (*name, constructors())).collect();
    Data::define_group(&declared).ok()
}

/// Tries `rule` until its assumptions hold, and then it must too. That says something only if what
/// it concludes from its cases is often false.
fn assert_inductive(rule: impl Fn(&mut World) -> Theorem) {
    let mut false_conclusions = 0;
    for seed in 0..SEEDS * effort() {
        let mut world = World::new(seed);
        let theorem = loop {
            let theorem = rule(&mut world);
            if theorem.assumptions().iter().all(|p| world.is_valid(*p)) {
                break theorem;
            }
        };
        assert!(world.is_valid(theorem.statement()), "seed {seed}: {}", show(theorem.statement()));
        false_conclusions += u64::from(!world.is_valid(theorem.implication().unwrap().1));
    }
    assert!(false_conclusions > SEEDS / 2, "only {false_conclusions} could have failed");
}

#[test]
fn structural_induction() {
    assert_inductive(|world| {
        let Lambda { params, body } = world.claim(&[Sort::Data(world.types[0])]);
        Theorem::structural_induction(params[0], body).unwrap()
    });
}

#[test]
fn induction_on_several_types() {
    assert_inductive(|world| {
        let sorts: Vec<Sort> = world.types.iter().copied().map(Sort::Data).collect();
        let claims: FxHashMap<_, _> = sorts.iter().map(|it| (*it, world.claim(&[*it]))).collect();
        let claim = |sort| (claims[&sort].params[0], claims[&sort].body);
        let theorem = mutual_induction(world.random.pick(&world.types), claim).unwrap();
        assert_eq!(theorem.assumptions(), []);
        theorem
    });
}

#[test]
fn recursion_induction() {
    assert_inductive(|world| {
        let group = world.functions();
        let claims: Vec<Lambda> = group.iter().map(|f| world.claim(f.params())).collect();
        Theorem::recursion_induction(world.random.pick(&group), &claims).unwrap()
    });
}
