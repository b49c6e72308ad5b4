//! Terms and formulas: names, binders and calls.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::caveats::Assumption;
use super::commands::{Result, Script, Symbol};
use super::model::abstract_value;
use super::operators::{OPERATORS, choice};
use super::reader::{Kind, MOST_NESTED, Sexp};
use super::sorts::{Type, Variant};
use crate::logic::{Assertion, Int, Sort, Term, Var};
use crate::syntax::Diagnostic;

/// The translation of an SMT-LIB term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    Formula(Assertion),
    Term(Term, Type),
}

impl Meaning {
    pub fn sort(self) -> Type {
        match self {
            Self::Formula(_) => Type::Bool,
            Self::Term(_, sort) => sort,
        }
    }

    /// What a variable or a function's result means.
    pub fn passed(term: Term, sort: Type) -> Self {
        match sort {
            Type::Bool => Self::Formula(Assertion::equal(term, Term::num(1))),
            _ => Self::Term(term, sort),
        }
    }
}

/// A `define-fun`. Its body is translated anew for each list of arguments, which may be spatial.
pub struct Macro<'a> {
    pub params: Params<'a>,
    pub result: Type,
    body: &'a Sexp<'a>,
    /// How many symbols were declared before it. The body cannot see later ones.
    visible: usize,
    expansions: RefCell<FxHashMap<Vec<Meaning>, Meaning>>,
}

pub type Params<'a> = Vec<(&'a str, Type)>;

/// A translated argument, and where it was written.
pub type Argument<'a> = (&'a Sexp<'a>, Meaning);

impl<'a> Script<'a> {
    pub fn formula(&mut self, sexp: &'a Sexp<'a>) -> Result<Assertion> {
        let meaning = self.expression(sexp)?;
        self.as_formula((sexp, meaning))
    }

    pub fn as_formula(&self, (at, meaning): Argument) -> Result<Assertion> {
        match meaning {
            Meaning::Formula(p) => Ok(p),
            Meaning::Term(_, sort) => Err(self.mismatch(at, Type::Bool, sort)),
        }
    }

    pub fn require(&self, (at, meaning): Argument, sort: Type) -> Result<()> {
        if meaning.sort() == sort { Ok(()) } else { Err(self.mismatch(at, sort, meaning.sort())) }
    }

    pub fn mismatch(&self, at: &Sexp, wanted: Type, found: Type) -> Diagnostic {
        let (wanted, found) = (self.sorts.name(wanted), self.sorts.name(found));
        self.error(at, format!("expected a term of sort `{wanted}`"), &format!("this is `{found}`"))
    }

    pub fn expression(&mut self, sexp: &'a Sexp<'a>) -> Result<Meaning> {
        self.charge(sexp, 1)?;
        self.depth += 1;
        let meaning = if self.depth > MOST_NESTED { None } else { Some(self.by_form(sexp)?) };
        self.depth -= 1;
        let well_formed = |meaning: &Meaning| match meaning {
            Meaning::Formula(p) => p.is_well_formed(),
            Meaning::Term(term, _) => term.is_well_formed(),
        };
        meaning.filter(well_formed).ok_or_else(|| {
            self.error(sexp, "the term is nested too deeply", "too deep here, once it is expanded")
        })
    }

    fn by_form(&mut self, sexp: &'a Sexp<'a>) -> Result<Meaning> {
        let (head, args) = match &sexp.kind {
            Kind::Numeral(digits) => return self.numeral(sexp, digits),
            Kind::Word(_) | Kind::Quoted(_) => return self.application(sexp, sexp, &[]),
            Kind::List(items) if !items.is_empty() => (&items[0], &items[1..]),
            Kind::Text(_) => return Err(self.unsupported(sexp, "a string")),
            Kind::Other => return Err(self.unsupported(sexp, "a real number or a bit vector")),
            Kind::Keyword(_) | Kind::List(_) => return Err(self.expected(sexp, "a term")),
        };
        match (head.word(), args) {
            (Some("let"), [bindings, body]) => self.let_in(bindings, body),
            (Some(kind @ ("forall" | "exists")), [bound, body]) => {
                self.quantifier(sexp, kind == "forall", bound, body)
            }
            (Some("match"), [value, cases]) => self.match_cases(value, cases),
            (Some(binder @ ("let" | "forall" | "exists")), _) => {
                Err(self.expected(sexp, &format!("`({binder} (bindings) body)`")))
            }
            (Some("!"), [term, attributes @ ..]) => self.annotated(term, attributes),
            (Some("_" | "as"), _) => self.application(sexp, sexp, &[]),
            _ => {
                let mut translated = Vec::with_capacity(args.len());
                let mut pending: Vec<&Sexp> = args.iter().rev().collect();
                // Flattening here, and not level by level, keeps a long chain linear.
                let is_flat = |name: &&str| {
                    ["and", "or", "sep"].contains(name) && !self.symbols.contains_key(name)
                };
                let flat = head.symbol().filter(is_flat);
                while let Some(arg) = pending.pop() {
                    match arg.form() {
                        // With one argument it could be a selector.
                        Some((name, more @ [_, _, ..])) if Some(name) == flat => {
                            pending.extend(more.iter().rev())
                        }
                        _ => translated.push((arg, self.expression(arg)?)),
                    }
                }
                self.application(sexp, head, &translated)
            }
        }
    }

    fn numeral(&self, at: &Sexp, digits: &str) -> Result<Meaning> {
        let number: Int = digits.parse().map_err(|_| self.expected(at, "a number"))?;
        Ok(Meaning::Term(Term::num(number), Type::Int))
    }

    fn annotated(&mut self, term: &'a Sexp<'a>, attributes: &'a [Sexp<'a>]) -> Result<Meaning> {
        let meaning = self.expression(term)?;
        for pair in attributes.windows(2) {
            // A definition's body named the term when it was first read.
            let is_first = self.visible == usize::MAX;
            if pair[0].text() == ":named" && is_first && self.is_closed(meaning) {
                let expansions = RefCell::new([(Vec::new(), meaning)].into_iter().collect());
                let named = Macro {
                    params: Vec::new(),
                    result: meaning.sort(),
                    body: term,
                    visible: self.symbols.len(),
                    expansions,
                };
                self.declare(&pair[1], Symbol::Macro(named.into()))?;
            }
        }
        Ok(meaning)
    }

    /// Whether it means anything outside the binders and the recursive definition that it is in.
    fn is_closed(&self, meaning: Meaning) -> bool {
        let (free, calls) = match meaning {
            Meaning::Formula(p) => (p.free(), p.calls()),
            Meaning::Term(term, _) => (term.free(), Vec::new()),
        };
        !free.iter().any(|x| self.bound.contains(&x)) && !calls.iter().any(|(r, _)| r.is_abstract())
    }

    /// `head` is a name, `(as name Sort)` or `(_ name index ...)`.
    fn application(
        &mut self,
        whole: &Sexp,
        head: &'a Sexp<'a>,
        args: &[Argument<'a>],
    ) -> Result<Meaning> {
        let is_emp = |name: &Sexp| matches!(name.symbol(), Some("emp" | "sep.emp"));
        match (head.form(), args) {
            (Some(("_" | "as", [name, sorts @ ..])), []) if is_emp(name) && sorts.len() == 2 => {
                sorts.iter().try_for_each(|sort| self.sort(sort).map(drop))?;
                Ok(Meaning::Formula(Assertion::emp()))
            }
            (Some(("_", [is, name])), [value]) if is.symbol() == Some("is") => {
                let variant = self.variant(name, value.1.sort(), self.name(name)?)?;
                Ok(Meaning::Formula(variant.test(self.stored(value.0, value.1)?)))
            }
            (Some(("_", [name, by])), [value]) if name.symbol() == Some("divisible") => {
                let by = (by, self.expression(by)?);
                let rest = self.operator(whole, "mod", &[*value, by])?;
                let zero = (by.0, Meaning::Term(Term::num(0), Type::Int));
                self.operator(whole, "=", &[(value.0, rest), zero])
            }
            (Some(("as", [name, sort])), _) => {
                let sort = self.sort(sort)?;
                let (text, is_own) =
                    (self.name(name)?, args.is_empty() && !self.declares(name, sort));
                if is_own && matches!(text, "nil" | "sep.nil") {
                    return Ok(Meaning::Term(self.nil(head, sort)?, sort));
                }
                if let Some(number) = abstract_value(text, sort, &self.sorts).filter(|_| is_own) {
                    return Ok(Meaning::Term(Term::num(number), sort));
                }
                let meaning = self.named(whole, name, args)?;
                self.require((name, meaning), sort).map(|()| meaning)
            }
            (Some(("_", [name, ..])), _) => {
                Err(self.unsupported(head, &format!("this use of `{}`", self.name(name)?)))
            }
            _ => self.named(whole, head, args),
        }
    }

    /// The script's own symbol of this name, if the term at hand can see it.
    fn symbol(&self, name: &str) -> Option<Symbol<'a>> {
        let (index, _, symbol) = self.symbols.get_full(name)?;
        (index < self.visible).then(|| symbol.clone())
    }

    /// Whether the script has given this name to a value of this sort.
    fn declares(&self, name: &Sexp, sort: Type) -> bool {
        let Some(name) = name.symbol() else { return false };
        let local = self.locals.get(name).and_then(|all| all.last()).map(|it| it.sort());
        let global = self.symbol(name).filter(|it| it.params().is_empty()).map(|it| it.result());
        local.or(global) == Some(sort)
    }

    fn variant(&self, at: &Sexp, sort: Type, name: &str) -> Result<Rc<Variant>> {
        let found = self.sorts.variants(sort).iter().find(|variant| variant.name == name);
        let what = || format!("a constructor of `{}`", self.sorts.name(sort));
        found.cloned().ok_or_else(|| self.expected(at, &what()))
    }

    fn named(
        &mut self,
        whole: &Sexp,
        head: &'a Sexp<'a>,
        args: &[Argument<'a>],
    ) -> Result<Meaning> {
        let name = self.name(head)?;
        if let ([], Some([.., innermost])) = (args, self.locals.get(name).map(Vec::as_slice)) {
            return Ok(*innermost);
        }
        let symbol = self.symbol(name);
        // Selectors are told apart by their argument, so datatypes and constants may share names.
        if let [(_, Meaning::Term(value, sort))] = *args {
            if let Some((variant, at)) = self.sorts.selector(sort, name) {
                return Ok(self.loaded(variant.select(at, value), variant.fields[at].sort));
            }
            let tested = name.strip_prefix("is-").filter(|_| symbol.is_none());
            if let Some(variant) =
                self.sorts.variants(sort).iter().find(|v| Some(&*v.name) == tested)
            {
                return Ok(Meaning::Formula(variant.test(value)));
            }
        }
        match symbol {
            Some(Symbol::Constant(_)) | None if OPERATORS.contains(&name) && !args.is_empty() => {
                self.operator(whole, name, args)
            }
            Some(symbol) => self.call(whole, name, &symbol, args),
            None if OPERATORS.contains(&name) => self.operator(whole, name, args),
            None if args.is_empty() && is_negative_numeral(name) => self.numeral(head, name),
            None => {
                let mut known: Vec<&str> = self.locals.keys().copied().collect();
                known.sort_unstable();
                known.extend(self.symbols.keys().chain(OPERATORS));
                Err(self.unknown(head, "name", name, known.into_iter()))
            }
        }
    }

    fn call(
        &mut self,
        whole: &Sexp,
        name: &str,
        symbol: &Symbol<'a>,
        args: &[Argument<'a>],
    ) -> Result<Meaning> {
        let params = symbol.params();
        if params.len() != args.len() {
            return Err(self.arity(whole, name, &params.len().to_string(), args.len()));
        }
        args.iter().zip(&params).try_for_each(|(arg, sort)| self.require(*arg, *sort))?;
        Ok(match symbol {
            Symbol::Constant(meaning) => *meaning,
            Symbol::Function(function, _, result) => {
                let args: Vec<Term> =
                    args.iter().map(|arg| self.passed(*arg)).collect::<Result<_>>()?;
                Meaning::passed(function.apply(args), *result)
            }
            Symbol::Macro(definition) => {
                self.expand(definition, args.iter().map(|(_, m)| *m).collect())?
            }
            Symbol::Predicate(predicate, _) => {
                let mut terms = Vec::new();
                for arg in args {
                    let term = self.passed(*arg)?;
                    terms.extend(self.sorts.spread(arg.1.sort(), term));
                }
                terms.extend(predicate.globals().iter().map(|x| x.term()));
                Meaning::Formula(Assertion::call(*predicate, terms))
            }
            Symbol::Constructor(sort, variant) => {
                let fields = args.iter().map(|(at, meaning)| self.stored(at, *meaning));
                Meaning::Term(variant.build(&fields.collect::<Result<Vec<_>>>()?), *sort)
            }
        })
    }

    pub fn arity(&self, at: &Sexp, name: &str, wanted: &str, found: usize) -> Diagnostic {
        let plural = if wanted.ends_with(" 1") || wanted == "1" { "" } else { "s" };
        self.error(
            at,
            format!("`{name}` takes {wanted} argument{plural}"),
            &format!("this has {found}"),
        )
    }

    /// The term to pass to a function or a predicate.
    fn passed(&mut self, (at, meaning): Argument) -> Result<Term> {
        match meaning {
            Meaning::Formula(p) => self.conditional(at, p, Term::num(1), Term::num(0)),
            Meaning::Term(term, _) => Ok(term),
        }
    }

    pub fn define(
        &mut self,
        name: &'a Sexp<'a>,
        params: &'a [Sexp<'a>],
        sort: &Sexp,
        body: &'a Sexp<'a>,
    ) -> Result<()> {
        let (params, sort) = (self.params(params)?, self.sort(sort)?);
        let (_, meaning) = self.under(&params, body)?;
        self.require((body, meaning), sort)?;
        let closed = params.is_empty().then_some((Vec::new(), meaning));
        let expansions = RefCell::new(closed.into_iter().collect());
        let definition =
            Macro { params, result: sort, body, visible: self.symbols.len(), expansions };
        self.declare(name, Symbol::Macro(definition.into()))
    }

    fn expand(&mut self, definition: &Macro<'a>, args: Vec<Meaning>) -> Result<Meaning> {
        if let Some(known) = definition.expansions.borrow().get(&args) {
            return Ok(*known);
        }
        let bindings: Vec<_> =
            definition.params.iter().map(|(name, _)| *name).zip(args.clone()).collect();
        let callers = (std::mem::take(&mut self.locals), self.visible);
        self.visible = definition.visible;
        let meaning = self.with_locals(&bindings, definition.body)?;
        (self.locals, self.visible) = callers;
        definition.expansions.borrow_mut().insert(args, meaning);
        Ok(meaning)
    }

    /// `(name x)` pairs, with no name twice.
    fn pairs(&self, list: &'a [Sexp<'a>], what: &str) -> Result<Vec<(&'a str, &'a Sexp<'a>)>> {
        let mut seen = FxHashSet::default();
        let pair = |sexp: &'a Sexp<'a>| match sexp.list() {
            Some([name, second]) => Ok((self.bound_once(sexp, name, &mut seen)?, second)),
            _ => Err(self.expected(sexp, what)),
        };
        list.iter().map(pair).collect()
    }

    fn bound_once(
        &self,
        at: &Sexp,
        name: &Sexp<'a>,
        seen: &mut FxHashSet<&'a str>,
    ) -> Result<&'a str> {
        match self.name(name)? {
            name if seen.insert(name) => Ok(name),
            name => Err(self.error(at, format!("`{name}` is bound twice"), "again here")),
        }
    }

    pub fn params(&self, list: &'a [Sexp<'a>]) -> Result<Params<'a>> {
        let pairs = self.pairs(list, "`(name Sort)`")?.into_iter();
        pairs.map(|(name, sort)| Ok((name, self.sort(sort)?))).collect()
    }

    fn let_in(&mut self, bindings: &'a Sexp<'a>, body: &'a Sexp<'a>) -> Result<Meaning> {
        let mut translated = Vec::new();
        for (name, value) in self.pairs(self.list(bindings)?, "`(name term)`")? {
            translated.push((name, self.expression(value)?));
        }
        self.with_locals(&translated, body)
    }

    pub fn with_locals(
        &mut self,
        bindings: &[(&'a str, Meaning)],
        body: &'a Sexp<'a>,
    ) -> Result<Meaning> {
        for (name, meaning) in bindings {
            self.locals.entry(name).or_default().push(*meaning);
        }
        let meaning = self.expression(body)?;
        for (name, _) in bindings {
            if self.locals.get_mut(name).is_some_and(|all| all.pop().is_some() && all.is_empty()) {
                self.locals.remove(name);
            }
        }
        Ok(meaning)
    }

    /// Translates `body` with new variables for `params`, and returns these too.
    pub fn under(
        &mut self,
        params: &[(&'a str, Type)],
        body: &'a Sexp<'a>,
    ) -> Result<(Vec<Var>, Meaning)> {
        let (vars, bindings) = self.bind(params);
        self.charge(body, vars.len())?;
        let meaning = self.with_locals(&bindings, body)?;
        self.release(&vars);
        Ok((vars, meaning))
    }

    /// New live variables for `params`, and what each name then means.
    pub fn bind(&mut self, params: &[(&'a str, Type)]) -> (Vec<Var>, Vec<(&'a str, Meaning)>) {
        let (mut vars, mut bindings) = (Vec::new(), Vec::new());
        for (name, sort) in params {
            let (more, meaning) = self.variables(name, *sort);
            self.bound.extend(&more);
            vars.extend(more);
            bindings.push((*name, meaning));
        }
        (vars, bindings)
    }

    /// New live variables for a value of this sort: one, or one for each field of a record.
    pub fn variables(&mut self, name: &str, sort: Type) -> (Vec<Var>, Meaning) {
        let Some((record, constructor)) = self.sorts.record(sort) else {
            let x = self.variable(name, sort, self.sorts.passed(sort));
            return (vec![x], Meaning::passed(x.term(), sort));
        };
        let fields: Vec<_> =
            record.fields.iter().map(|f| (format!("{name}_{}", f.name), f.sort)).collect();
        let field =
            |(name, sort): &(String, Type)| self.variable(name, *sort, self.sorts.stored(*sort));
        let vars: Vec<Var> = fields.iter().map(field).collect();
        let value = constructor.apply(vars.iter().map(|x| x.term()));
        (vars, Meaning::Term(value, sort))
    }

    pub fn release(&mut self, vars: &[Var]) {
        for x in vars {
            self.live.remove(x);
            self.bound.remove(x);
        }
    }

    /// It differs from all that are live, so binding it captures nothing.
    pub fn variable(&mut self, name: &str, sort: Type, stands_as: Sort) -> Var {
        let mut x = Var::new(name, stands_as);
        let mut number = self.live.len();
        while self.live.contains(&x) || self.var_sorts.get(&x).is_some_and(|other| *other != sort) {
            x = Var::new(&format!("{name}_{number}"), stands_as);
            number += 1;
        }
        self.live.insert(x);
        self.var_sorts.insert(x, sort);
        x
    }

    fn quantifier(
        &mut self,
        whole: &Sexp,
        universal: bool,
        bound: &'a Sexp<'a>,
        body: &'a Sexp<'a>,
    ) -> Result<Meaning> {
        let params = self.params(self.list(bound)?)?;
        let (vars, meaning) = self.under(&params, body)?;
        let mut p = self.as_formula((body, meaning))?;
        for x in vars.into_iter().rev() {
            let sort = self.var_sorts.get(&x).filter(|_| p.mentions(x));
            let declared = sort.map(|sort| self.sorts.declared_in(*sort)).unwrap_or_default();
            let assumption = match !p.is_pure() && declared.iter().all(|id| self.is_location(*id)) {
                true => Assumption::InfiniteLocations,
                false => Assumption::InfiniteSort,
            };
            p = if universal { Assertion::forall(x, p) } else { Assertion::exists(x, p) };
            if !declared.is_empty() {
                self.suspects.binder(p, assumption, whole.span());
            }
        }
        Ok(Meaning::Formula(p))
    }

    fn match_cases(&mut self, sexp: &'a Sexp<'a>, cases: &'a Sexp<'a>) -> Result<Meaning> {
        let Meaning::Term(value, sort @ Type::Datatype(_)) = self.expression(sexp)? else {
            return Err(self.expected(sexp, "a term of a datatype"));
        };
        let mut open: Vec<Rc<Variant>> = self.sorts.variants(sort).to_vec();
        let mut arms = Vec::new();
        for case in self.list(cases)? {
            let Some([pattern, body]) = case.list() else {
                return Err(self.expected(case, "`(pattern term)`"));
            };
            let (name, fields) =
                pattern.list().and_then(<[_]>::split_first).unwrap_or((pattern, &[]));
            let (name, mut seen) = (self.name(name)?, FxHashSet::default());
            let (test, bindings) = match self.variant(pattern, sort, name) {
                Ok(variant) if variant.fields.len() == fields.len() => {
                    open.retain(|other| !Rc::ptr_eq(other, &variant));
                    let bind = |(at, field): (usize, &Sexp<'a>)| {
                        let meaning =
                            self.loaded(variant.select(at, value), variant.fields[at].sort);
                        Ok((self.bound_once(field, field, &mut seen)?, meaning))
                    };
                    (
                        variant.test(value),
                        fields.iter().enumerate().map(bind).collect::<Result<_>>()?,
                    )
                }
                Ok(variant) => {
                    return Err(self.arity(
                        pattern,
                        name,
                        &variant.fields.len().to_string(),
                        fields.len(),
                    ));
                }
                Err(_) if pattern.symbol().is_some() => {
                    open.clear();
                    (Assertion::truth(true), vec![(name, Meaning::Term(value, sort))])
                }
                Err(error) => return Err(error),
            };
            arms.push((test, (body, self.with_locals(&bindings, body)?)));
        }
        let (Some((_, (_, mut result))), []) = (arms.pop(), &open[..]) else {
            return Err(self.expected(cases, "a case for every constructor"));
        };
        for (test, arm) in arms.into_iter().rev() {
            self.require(arm, result.sort())?;
            result = choice(self, cases, test, arm.1, result)?;
        }
        Ok(result)
    }
}

/// `-1` is a name by the standard, which some scripts write for `(- 1)`.
fn is_negative_numeral(name: &str) -> bool {
    name.strip_prefix('-')
        .is_some_and(|it| !it.is_empty() && it.bytes().all(|b| b.is_ascii_digit()))
}
