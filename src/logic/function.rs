//! Total functions, defined by equations or left uninterpreted.

use std::fmt;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::descent::{Ranking, descent};
use super::intern::{handle, hash_of};
use super::predicate::check_closed;
use super::term::fits;
use super::{Assertion, Constructor, Error, Op, Sort, Term, Var};

/// `f(patterns) = value`.
#[derive(Clone, Debug)]
pub struct Equation {
    pub patterns: Vec<Term>,
    pub value: Term,
}

/// One function of a group that is being defined.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    /// It gives the name and the sorts, and marks the recursive calls.
    pub stand_in: Function,
    pub equations: Vec<Equation>,
    pub measure: Ranking,
}

/// Why a group of functions is not defined.
#[derive(Clone, Debug)]
pub(crate) enum Refusal {
    Logic(Error),
    /// No measure is shown to fall. If it is known where: the clause, its equation, and the call.
    Call(Option<(usize, usize, Term)>),
}

/// Which equation applies to some arguments.
pub(crate) enum Choice<V> {
    /// Its index, and the values of its variables.
    Equation(usize, Vec<(Var, V)>),
    /// That depends on the constructor of this part of the arguments.
    Needs(V),
}

/// The equations as a decision tree over a row of values, which at first are the arguments.
enum Tree {
    /// An equation, and its variable for each value.
    Leaf(usize, Vec<Var>),
    /// The value at this place makes way for its fields. There is a tree for each constructor.
    Split(usize, Vec<(Constructor, Tree)>),
}

struct Definition {
    equations: Vec<Equation>,
    tree: Tree,
    group: Vec<Function>,
    measure: Ranking,
    descent: Assertion,
}

struct Symbol {
    name: String,
    hash: u64,
    params: Vec<Sort>,
    result: Sort,
    definition: OnceLock<Definition>,
}

/// A function symbol. Each declaration is a new one, whatever its name.
#[derive(Clone, Copy)]
pub struct Function(&'static Symbol);
handle!(Function);

impl Function {
    /// A function about which nothing is known.
    pub fn uninterpreted(name: &str, params: &[Sort], result: Sort) -> Function {
        let (hash, params, definition) = (hash_of(name), params.to_vec(), OnceLock::new());
        Self(Box::leak(Box::new(Symbol { name: name.into(), hash, params, result, definition })))
    }

    /// A new function with the name and sorts of `stand_in`, which marks its recursive calls.
    ///
    /// Exactly one equation applies to any arguments, and at one place every recursive call has a
    /// part of the pattern there.
    pub fn define(stand_in: Function, equations: &[Equation]) -> Result<Function, Error> {
        let params = stand_in.variables();
        let data = params.iter().filter(|x| matches!(x.sort(), Sort::Data(_)));
        for parts in data.map(|x| vec![x.term()]).chain([Vec::new()]) {
            let measure = Ranking::new(&params, parts);
            let clause = Clause { stand_in, equations: equations.to_vec(), measure };
            if let [function] = Self::define_group(&[clause])?[..]
                && function.is_structural()
            {
                return Ok(function);
            }
        }
        Err(Error::NotStructural(stand_in.name()))
    }

    /// New functions, which satisfy their equations if their [`descent`](Self::descent) is valid.
    ///
    /// Because the symbols are new, no earlier definition and no measure can mention them.
    pub(crate) fn define_group(clauses: &[Clause]) -> Result<Vec<Function>, Error> {
        let trees = clauses.iter().map(Clause::check).collect::<Result<Vec<_>, _>>()?;
        let (group, defined) = renamed(clauses);
        // The descent is about symbols of which nothing will ever be known.
        let descent = descent(&renamed(clauses).1);
        for (Clause { stand_in, equations, measure }, tree) in defined.into_iter().zip(trees) {
            let definition = Definition { equations, tree, group: group.clone(), measure, descent };
            stand_in.0.definition.get_or_init(|| definition);
        }
        Ok(group)
    }

    pub fn name(self) -> &'static str {
        &self.0.name
    }

    pub fn params(self) -> &'static [Sort] {
        &self.0.params
    }

    /// A variable for each parameter.
    pub(crate) fn variables(self) -> Vec<Var> {
        let variable = |(index, sort): (usize, &Sort)| Var::new(&format!("x{}", index + 1), *sort);
        self.params().iter().enumerate().map(variable).collect()
    }

    pub fn result(self) -> Sort {
        self.0.result
    }

    /// Empty for an uninterpreted function.
    pub fn equations(self) -> &'static [Equation] {
        self.0.definition.get().map_or(&[], |definition| &definition.equations)
    }

    /// The argument that the equations take apart first.
    pub fn matched(self) -> Option<usize> {
        if let Tree::Split(place, _) = self.0.definition.get()?.tree { Some(place) } else { None }
    }

    /// The functions that were defined together with this one, itself included.
    pub(crate) fn group(self) -> &'static [Function] {
        self.0.definition.get().map_or(&[], |definition| &definition.group)
    }

    pub(crate) fn measure(self) -> Option<&'static Ranking> {
        Some(&self.0.definition.get()?.measure)
    }

    /// The claim that the measure falls at every recursive call in the group.
    pub(crate) fn descent(self) -> Assertion {
        self.0.definition.get().map_or(Assertion::truth(true), |definition| definition.descent)
    }

    /// Whether the patterns alone end the recursion, whatever the conditions on the way say.
    pub(crate) fn is_structural(self) -> bool {
        self.descent() == Assertion::truth(true)
    }

    /// The equation for `args`, of which `open` tells the constructors and fields that are known.
    pub(crate) fn choose<V: Clone, Fields: IntoIterator<Item = V>>(
        self,
        args: &[V],
        mut open: impl FnMut(&V) -> Option<(Constructor, Fields)>,
    ) -> Option<Choice<V>> {
        let (mut tree, mut row) = (&self.0.definition.get()?.tree, args.to_vec());
        loop {
            match tree {
                Tree::Leaf(index, vars) => {
                    return Some(Choice::Equation(*index, vars.iter().copied().zip(row).collect()));
                }
                Tree::Split(place, cases) => {
                    let value = row.get(*place)?;
                    let Some((c, fields)) = open(value) else {
                        return Some(Choice::Needs(value.clone()));
                    };
                    tree = &cases.iter().find(|(d, _)| c == *d)?.1;
                    row.splice(place..=place, fields);
                }
            }
        }
    }

    pub fn apply(self, args: impl IntoIterator<Item = Term>) -> Term {
        Term::app(Op::Function(self), args)
    }
}

impl Clause {
    fn check(&self) -> Result<Tree, Error> {
        let (f, Ranking { params, parts, .. }) = (self.stand_in, &self.measure);
        let is_sorted =
            |it: &Equation| fits(f.params(), &it.patterns) && f.result().admits(it.value);
        if !self.equations.iter().all(is_sorted)
            || !params.iter().map(|x| x.sort()).eq(f.params().iter().copied())
            || !parts.iter().all(|part| Sort::Int.admits(*part))
        {
            return Err(Error::Malformed(f.name()));
        }
        parts.iter().try_for_each(|part| check_closed(params, part.free()))?;
        let rows = self.equations.iter().map(|it| it.patterns.clone()).enumerate();
        self.tree(f.params(), rows.collect())
    }

    /// The tree for values of these sorts. Each row has an equation's index and its patterns.
    fn tree(&self, sorts: &[Sort], rows: Vec<(usize, Vec<Term>)>) -> Result<Tree, Error> {
        let uncovered = Error::Coverage(self.stand_in.name());
        let is_split = |place: &usize| {
            let fits = |pattern: Term| pattern.sort() == sorts[*place];
            rows.iter().all(|(_, row)| row[*place].as_constructor().is_some() && fits(row[*place]))
        };
        if let Some(place) = (0..sorts.len()).find(|place| !rows.is_empty() && is_split(place))
            && let Sort::Data(data) = sorts[place]
        {
            let case = |c: &Constructor| {
                let opened = |(index, row): &(usize, Vec<Term>)| {
                    let (_, fields) = row[place].as_constructor().filter(|(d, _)| c == d)?;
                    Some((*index, [&row[..place], fields, &row[place + 1..]].concat()))
                };
                let sorts = [&sorts[..place], c.fields(), &sorts[place + 1..]].concat();
                Ok((*c, self.tree(&sorts, rows.iter().filter_map(opened).collect())?))
            };
            let cases = data.constructors().iter().map(case).collect::<Result<_, Error>>()?;
            return Ok(Tree::Split(place, cases));
        }
        let [(index, row)] = &rows[..] else { return Err(uncovered) };
        let vars = row.iter().zip(sorts).map(|(t, sort)| t.as_var().filter(|x| x.sort() == *sort));
        let vars: Vec<Var> = vars.collect::<Option<_>>().ok_or(uncovered)?;
        check_closed(&vars, self.equations[*index].value.free())?;
        Ok(Tree::Leaf(*index, vars))
    }
}

/// New symbols, and the clauses with those for their stand-ins in the equations.
fn renamed(clauses: &[Clause]) -> (Vec<Function>, Vec<Clause>) {
    let like = |f: Function| Function::uninterpreted(f.name(), f.params(), f.result());
    let new: Vec<Function> = clauses.iter().map(|clause| like(clause.stand_in)).collect();
    let symbols = clauses.iter().map(|clause| clause.stand_in).zip(new.iter().copied()).collect();
    let (mut clauses, mut done) = (clauses.to_vec(), FxHashMap::default());
    for (clause, f) in clauses.iter_mut().zip(&new) {
        clause.stand_in = *f;
        for equation in &mut clause.equations {
            equation.value = tie(equation.value, &symbols, &mut done);
        }
    }
    (new, clauses)
}

fn tie(
    term: Term,
    symbols: &FxHashMap<Function, Function>,
    done: &mut FxHashMap<Term, Term>,
) -> Term {
    let Some((mut op, args)) = term.as_app() else { return term };
    if let Some(known) = done.get(&term) {
        return *known;
    }
    if let Op::Function(f) = &mut op {
        *f = *symbols.get(f).unwrap_or(f);
    }
    let result = Term::app(op, args.iter().map(|arg| tie(*arg, symbols, done)));
    done.insert(term, result);
    result
}

impl Term {
    pub(crate) fn as_call(self) -> Option<(Function, &'static [Term])> {
        if let (Op::Function(f), args) = self.as_app()? { Some((f, args)) } else { None }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}
