//! SMT-LIB sorts and datatypes, and the sorts of the logic that stand for them.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::commands::{Result, Script, Symbol};
use super::expressions::Meaning;
use super::reader::{Kind, Sexp};
use crate::logic::{Assertion, Constructor, Data, Equation, Field, Function, Op, Sort, Term, Var};
use crate::semantics::Value;

/// A sort of SMT-LIB. The numbers are positions in [`Sorts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Declared(usize),
    Datatype(usize),
}

/// A constructor of a datatype.
pub struct Variant {
    pub name: String,
    /// `None` for the only constructor of a type, if it has one field: the field stands for it.
    pub constructor: Option<Constructor>,
    pub fields: Vec<Selector>,
    /// Gives 1 for this constructor's values, and 0 for others.
    tester: Option<Function>,
}

pub struct Selector {
    pub name: String,
    pub sort: Type,
    function: Option<Function>,
}

pub struct Datatype {
    pub name: String,
    pub variants: Vec<Rc<Variant>>,
    sort: Sort,
    /// Whether it is infinite, however small the declared sorts are.
    infinite: bool,
    /// The declared sorts of its fields, however deep.
    declared: Vec<usize>,
}

/// Every sort that a script has declared, in scope or not.
pub struct Sorts {
    pub declared: Vec<String>,
    pub datatypes: Vec<Datatype>,
    /// `false` and `true`, for fields and cells.
    pub booleans: Data,
}

impl Sorts {
    pub fn new() -> std::result::Result<Self, crate::logic::Error> {
        let booleans = Data::define("Bool", &[("false", Vec::new()), ("true", Vec::new())])?;
        Ok(Self { declared: Vec::new(), datatypes: Vec::new(), booleans })
    }

    pub fn name(&self, sort: Type) -> &str {
        match sort {
            Type::Bool => "Bool",
            Type::Int => "Int",
            Type::Declared(id) => &self.declared[id],
            Type::Datatype(id) => &self.datatypes[id].name,
        }
    }

    /// The sort of a field or a cell that holds such a value.
    pub fn stored(&self, sort: Type) -> Sort {
        match sort {
            Type::Bool => Sort::Data(self.booleans),
            Type::Int | Type::Declared(_) => Sort::Int,
            Type::Datatype(id) => self.datatypes[id].sort,
        }
    }

    /// The sort of a variable or an argument. A Boolean is an integer there, and true if it is 1.
    pub fn passed(&self, sort: Type) -> Sort {
        if sort == Type::Bool { Sort::Int } else { self.stored(sort) }
    }

    pub fn boolean(&self, value: bool) -> Term {
        self.booleans.constructors()[usize::from(value)].apply([])
    }

    pub fn variants(&self, sort: Type) -> &[Rc<Variant>] {
        if let Type::Datatype(id) = sort { &self.datatypes[id].variants } else { &[] }
    }

    /// The constructor of this sort that has a field of this name, and which field it is.
    pub fn selector(&self, sort: Type, name: &str) -> Option<(&Variant, usize)> {
        let position = |variant: &Variant| variant.fields.iter().position(|it| it.name == name);
        self.variants(sort).iter().find_map(|variant| Some((&**variant, position(variant)?)))
    }

    /// The only constructor of a record whose fields are kept apart.
    pub fn record(&self, sort: Type) -> Option<(&Variant, Constructor)> {
        match self.variants(sort) {
            [only] => Some((only, only.constructor?)),
            _ => None,
        }
    }

    /// The fields of a record, or else the value itself.
    pub fn spread(&self, sort: Type, value: Term) -> Vec<Term> {
        match self.record(sort) {
            Some((record, _)) => {
                (0..record.fields.len()).map(|i| record.select(i, value)).collect()
            }
            None => vec![value],
        }
    }

    /// Whether the sort is infinite, given which declared sorts are.
    pub fn is_infinite(&self, sort: Type, infinite: impl Fn(usize) -> bool) -> bool {
        let plainly = matches!(sort, Type::Datatype(id) if self.datatypes[id].infinite);
        sort == Type::Int || plainly || self.declared_in(sort).into_iter().any(infinite)
    }

    /// The declared sorts that its values are made of.
    pub fn declared_in(&self, sort: Type) -> Vec<usize> {
        match sort {
            Type::Bool | Type::Int => Vec::new(),
            Type::Declared(id) => vec![id],
            Type::Datatype(id) => self.datatypes[id].declared.clone(),
        }
    }
}

impl Variant {
    pub fn build(&self, fields: &[Term]) -> Term {
        self.constructor.map_or_else(|| fields[0], |c| c.apply(fields.iter().copied()))
    }

    pub fn select(&self, field: usize, value: Term) -> Term {
        match (value.as_constructor(), self.fields[field].function) {
            (_, None) => value,
            (Some((c, fields)), _) if Some(c) == self.constructor => fields[field],
            (_, Some(selector)) => selector.apply([value]),
        }
    }

    pub fn test(&self, value: Term) -> Assertion {
        match (value.as_constructor(), self.tester) {
            (_, None) => Assertion::truth(true),
            (Some((c, _)), _) => Assertion::truth(Some(c) == self.constructor),
            (_, Some(tester)) => Assertion::equal(tester.apply([value]), Term::num(1)),
        }
    }
}

/// `c(x1, x2, ...)`, and its variables.
pub fn pattern(c: Constructor) -> (Term, Vec<Var>) {
    let fields = c.fields().iter().enumerate();
    let vars: Vec<Var> = fields.map(|(i, sort)| Var::new(&format!("x{}", i + 1), *sort)).collect();
    (c.apply(vars.iter().map(|x| x.term())), vars)
}

/// The function on `data` that gives `value` of each constructor's pattern.
fn by_cases(
    name: &str,
    data: Data,
    result: Sort,
    value: impl Fn(Constructor, Term) -> Term,
) -> Option<Function> {
    let equation = |c: &Constructor| {
        let (pattern, _) = pattern(*c);
        Equation { patterns: vec![pattern], value: value(*c, pattern) }
    };
    let equations: Vec<Equation> = data.constructors().iter().map(equation).collect();
    Function::define(Function::uninterpreted(name, &[Sort::Data(data)], result), &equations).ok()
}

/// A constructor as written: its name, and the name and sort of each field.
type Written<'a> = (&'a Sexp<'a>, Vec<(&'a str, &'a Sexp<'a>)>);

impl<'a> Script<'a> {
    pub fn sort(&self, sexp: &Sexp) -> Result<Type> {
        let Some(name) = sexp.symbol() else {
            return Err(self.unsupported(sexp, "a sort with parameters or indices"));
        };
        match (self.sort_names.get(name), name) {
            (Some(sort), _) => Ok(*sort),
            (None, "Bool") => Ok(Type::Bool),
            (None, "Int") => Ok(Type::Int),
            (None, "Real" | "String" | "RegLan" | "RoundingMode") => {
                Err(self.unsupported(sexp, &format!("the sort `{name}`")))
            }
            _ => {
                let known = self.sort_names.keys().copied().chain(["Bool", "Int"]);
                Err(self.unknown(sexp, "sort", name, known))
            }
        }
    }

    pub fn name_sort(&mut self, sexp: &'a Sexp, sort: Type) -> Result<()> {
        let name = self.name(sexp)?;
        if matches!(name, "Bool" | "Int") || self.sort_names.contains_key(name) {
            let message = format!("the sort `{name}` is already declared");
            return Err(self.error(sexp, message, "declared again here"));
        }
        self.sort_names.insert(name, sort);
        Ok(())
    }

    /// `(declare-datatypes ((Name 0) ...) ((constructor ...) ...))`, or the form of SMT-LIB 2.5.
    pub fn declare_datatypes(&mut self, names: &'a Sexp, bodies: &'a Sexp) -> Result<()> {
        let (heads, lists) = (self.list(names)?, self.list(bodies)?);
        let mut group = Vec::new();
        for (index, list) in lists.iter().enumerate() {
            group.push(match (heads.get(index).map(Sexp::list), self.list(list)?) {
                (None, [name, constructors @ ..]) if heads.is_empty() => (name, constructors),
                (Some(Some([name, Sexp { kind: Kind::Numeral("0"), .. }])), body) => (name, body),
                (Some(_), _) => {
                    return Err(self.unsupported(&heads[index], "a datatype with parameters"));
                }
                _ => return Err(self.expected(list, "one list of constructors for each datatype")),
            });
        }
        if let Some(extra) = heads.get(lists.len()) {
            return Err(self.expected(extra, "one list of constructors for each datatype"));
        }
        self.declare_group(group)
    }

    /// Declares each datatype once those that its fields need have been.
    pub fn declare_group(&mut self, group: Vec<(&'a Sexp<'a>, &'a [Sexp<'a>])>) -> Result<()> {
        let mut waiting = Vec::new();
        for (name, constructors) in group {
            if constructors.first().and_then(Sexp::word) == Some("par") {
                return Err(self.unsupported(name, "a datatype with parameters"));
            }
            let mut selectors = FxHashSet::default();
            let written: Result<Vec<Written>> =
                constructors.iter().map(|c| self.written(c, &mut selectors)).collect();
            waiting.push((name, written?));
        }
        while let Some((first, _)) = waiting.first() {
            self.charge(first, waiting.len())?;
            let is_ready = |(name, written): &(&Sexp, Vec<Written>)| {
                let mut needed =
                    written.iter().flat_map(|(_, fields)| fields).map(|(_, s)| s.symbol());
                needed.all(|s| s == name.symbol() || waiting.iter().all(|(n, _)| n.symbol() != s))
            };
            let Some(ready) = waiting.iter().position(is_ready) else {
                return Err(self.unsupported(first, "mutual recursion between datatypes"));
            };
            let (name, written) = waiting.remove(ready);
            self.declare_datatype(name, &written)?;
        }
        Ok(())
    }

    /// `selectors` are those of the datatype so far.
    fn written(
        &self,
        constructor: &'a Sexp<'a>,
        selectors: &mut FxHashSet<&'a str>,
    ) -> Result<Written<'a>> {
        let Some((name, fields)) = constructor.list().and_then(<[_]>::split_first) else {
            return self.name(constructor).map(|_| (constructor, Vec::new()));
        };
        let field = |field: &'a Sexp<'a>| match field.list() {
            Some([name, sort]) => match self.function_name(name)? {
                text if selectors.insert(text) => Ok((text, sort)),
                text => Err(self.redeclared(name, text)),
            },
            _ => Err(self.expected(field, "`(selector Sort)`")),
        };
        Ok((name, fields.iter().map(field).collect::<Result<_>>()?))
    }

    fn declare_datatype(&mut self, sexp: &'a Sexp<'a>, written: &[Written<'a>]) -> Result<()> {
        let (name, id) = (self.name(sexp)?, self.sorts.datatypes.len());
        let own = Type::Datatype(id);
        self.name_sort(sexp, own)?;
        let mut shapes = Vec::new();
        for (constructor, fields) in written {
            self.charge(constructor, (1 + fields.len()) * (written.len() + fields.len()))?;
            let sorts = fields.iter().map(|(_, sort)| self.sort(sort));
            shapes.push((self.name(constructor)?, sorts.collect::<Result<Vec<Type>>>()?));
        }
        let field = |sort: &Type| match (*sort != own).then(|| self.sorts.stored(*sort)) {
            None => Field::Recursive,
            Some(Sort::Data(data)) => Field::Data(data),
            Some(_) => Field::Int,
        };
        let fields =
            |(name, sorts): &(&'a str, Vec<Type>)| (*name, sorts.iter().map(field).collect());
        let data = Data::define(name, &shapes.iter().map(fields).collect::<Vec<_>>());
        let data = data.map_err(|error| self.error(sexp, error.to_string(), "declared here"))?;
        if !Value::is_least_small(data) {
            return Err(self.unsupported(sexp, "a datatype whose values have thousands of fields"));
        }
        let wrapped = match data.constructors() {
            [only] => <[Sort; 1]>::try_from(only.fields()).ok().map(|[field]| field),
            _ => None,
        };
        let mut variants = Vec::new();
        for ((c, (_, fields)), (_, sorts)) in data.constructors().iter().zip(written).zip(&shapes) {
            let selector = |(at, ((name, _), sort)): (usize, (&(&str, _), &Type))| Selector {
                name: (*name).into(),
                sort: *sort,
                function: wrapped.is_none().then(|| selector(name, *c, at)).flatten(),
            };
            let is_c = |other, _| Term::num(u8::from(other == *c));
            let tester = || by_cases(&format!("is_{}", c.name()), data, Sort::Int, is_c);
            variants.push(Rc::new(Variant {
                name: c.name().into(),
                constructor: wrapped.is_none().then_some(*c),
                fields: fields.iter().zip(sorts).enumerate().map(selector).collect(),
                tester: (written.len() > 1).then(tester).flatten(),
            }));
        }
        let parts = || shapes.iter().flat_map(|(_, sorts)| sorts).copied();
        let infinite = parts().any(|sort| sort == own || self.sorts.is_infinite(sort, |_| false));
        let others = parts().filter(|sort| *sort != own);
        let mut declared: Vec<usize> = others.flat_map(|s| self.sorts.declared_in(s)).collect();
        declared.sort_unstable();
        declared.dedup();
        let sort = wrapped.unwrap_or(Sort::Data(data));
        self.sorts.datatypes.push(Datatype {
            name: name.into(),
            variants: variants.clone(),
            sort,
            infinite,
            declared,
        });
        for (variant, (constructor, _)) in variants.iter().zip(written) {
            self.declare(constructor, Symbol::Constructor(own, variant.clone()))?;
        }
        Ok(())
    }

    /// What a field or a cell that holds `term` means.
    pub fn loaded(&self, term: Term, sort: Type) -> Meaning {
        match sort {
            Type::Bool => Meaning::Formula(Assertion::equal(term, self.sorts.boolean(true))),
            _ => Meaning::Term(term, sort),
        }
    }

    /// The term to put in a field or a cell.
    pub fn stored(&mut self, at: &Sexp, meaning: Meaning) -> Result<Term> {
        let (yes, no) = (self.sorts.boolean(true), self.sorts.boolean(false));
        match meaning {
            Meaning::Formula(p) => self.conditional(at, p, yes, no),
            Meaning::Term(term, _) => Ok(term),
        }
    }
}

/// SMT-LIB leaves open what a selector gives for another constructor, so that is uninterpreted.
fn selector(name: &str, c: Constructor, at: usize) -> Option<Function> {
    let (data, result) = (c.data(), c.fields()[at]);
    let otherwise =
        Function::uninterpreted(&format!("{name}_otherwise"), &[Sort::Data(data)], result);
    by_cases(name, data, result, |other, pattern| match pattern.as_app() {
        Some((Op::Constructor(_), fields)) if other == c => fields[at],
        _ => otherwise.apply([pattern]),
    })
}
