//! Total functions, defined by structural recursion or left uninterpreted.

use std::fmt;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::intern::{handle, hash_of};
use super::term::fits;
use super::{Error, Op, Sort, Term, Var};

/// `f(patterns) = value`.
#[derive(Clone, Debug)]
pub struct Equation {
    pub patterns: Vec<Term>,
    pub value: Term,
}

struct Symbol {
    name: String,
    hash: u64,
    params: Vec<Sort>,
    result: Sort,
    /// The argument that the equations match on, and the equations.
    definition: OnceLock<(Option<usize>, Vec<Equation>)>,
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
    /// There is either one equation, on variables and not recursive, or one for each constructor
    /// of one argument, recursive only on that constructor's fields. Because the symbol is new, no
    /// earlier definition can mention it, so definitions never form a cycle.
    pub fn define(stand_in: Function, equations: &[Equation]) -> Result<Function, Error> {
        let name = stand_in.name();
        let first = equations.first().ok_or(Error::Coverage(name))?;
        let matched = first.patterns.iter().position(|pattern| pattern.as_var().is_none());
        let function = Self::uninterpreted(name, stand_in.params(), stand_in.result());
        let mut covered = Vec::new();
        let mut checked = Vec::new();
        for Equation { patterns, value } in equations {
            if !fits(function.params(), patterns) || !function.result().admits(*value) {
                return Err(Error::Malformed(name));
            }
            let mut vars = Vec::new();
            let mut fields: &[Term] = &[];
            for (index, (pattern, sort)) in patterns.iter().zip(function.params()).enumerate() {
                match pattern.as_constructor() {
                    Some((c, args)) if matched == Some(index) && pattern.sort() == *sort => {
                        vars.extend(args.iter().zip(c.fields()));
                        covered.push(c);
                        fields = args;
                    }
                    _ => vars.push((pattern, sort)),
                }
            }
            let vars = vars.into_iter().map(|(t, sort)| t.as_var().filter(|x| x.sort() == *sort));
            let vars: Vec<Var> = vars.collect::<Option<_>>().ok_or(Error::Coverage(name))?;
            super::predicate::check_closed(&vars, value.free())?;
            let smaller = |args: &[Term]| matched.is_some_and(|i| fields.contains(&args[i]));
            let value = tie(*value, stand_in, function, &smaller, &mut FxHashMap::default())?;
            checked.push(Equation { patterns: patterns.clone(), value });
        }
        let complete = covered.first().map_or(matched.is_none() && equations.len() == 1, |c| {
            let all = c.data().constructors();
            equations.len() == all.len() && all.iter().all(|c| covered.contains(c))
        });
        if !complete {
            return Err(Error::Coverage(name));
        }
        function.0.definition.get_or_init(|| (matched, checked));
        Ok(function)
    }

    pub fn name(self) -> &'static str {
        &self.0.name
    }

    pub fn params(self) -> &'static [Sort] {
        &self.0.params
    }

    pub fn result(self) -> Sort {
        self.0.result
    }

    /// Empty for an uninterpreted function.
    pub fn equations(self) -> &'static [Equation] {
        self.0.definition.get().map_or(&[], |(_, equations)| equations)
    }

    /// The argument that the equations take apart.
    pub fn matched(self) -> Option<usize> {
        self.0.definition.get()?.0
    }

    pub fn apply(self, args: impl IntoIterator<Item = Term>) -> Term {
        Term::app(Op::Function(self), args)
    }
}

/// Puts `function` for `stand_in`, provided that every such call is on `smaller` arguments.
fn tie(
    term: Term,
    stand_in: Function,
    function: Function,
    smaller: &impl Fn(&[Term]) -> bool,
    done: &mut FxHashMap<Term, Term>,
) -> Result<Term, Error> {
    let Some((mut op, args)) = term.as_app() else { return Ok(term) };
    if let Some(known) = done.get(&term) {
        return Ok(*known);
    }
    if op == Op::Function(stand_in) {
        if !smaller(args) {
            return Err(Error::NotStructural(function.name()));
        }
        op = Op::Function(function);
    }
    let args = args.iter().map(|arg| tie(*arg, stand_in, function, smaller, done));
    let result = Term::app(op, args.collect::<Result<Vec<_>, _>>()?);
    done.insert(term, result);
    Ok(result)
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}
