//! `get-model` and `get-value`: a confirmed model, in the terms of the script.

use std::rc::Rc;

use super::commands::{Result, Script, Symbol};
use super::expressions::Meaning;
use super::heap::Heap;
use super::reader::Sexp;
use super::sorts::{Sorts, Type};
use crate::budget::Budget;
use crate::logic::{Function, Int};
use crate::semantics::{Candidate, Value};

/// For evaluating one term in a model.
const STEPS: u64 = 1_000_000;
/// Stands for a value that the model's judge cannot tell.
const UNTOLD: &str = "unknown";

/// What to show of a model.
pub enum Request {
    Model(Vec<(String, Declared)>, Option<Rc<Heap>>),
    Values(Vec<(String, Meaning)>),
}

pub enum Declared {
    Constant(Meaning),
    Function(Function, Rc<[Type]>, Type),
}

impl<'a> Script<'a> {
    pub fn model_request(&self) -> Request {
        let declared = |(name, symbol): (&&str, &Symbol)| match symbol.clone() {
            Symbol::Constant(meaning) => Some((quoted(name), Declared::Constant(meaning))),
            Symbol::Function(f, params, sort) => {
                Some((quoted(name), Declared::Function(f, params, sort)))
            }
            _ => None,
        };
        Request::Model(self.symbols.iter().filter_map(declared).collect(), self.heap.clone())
    }

    pub fn value_request(&mut self, terms: &'a [Sexp<'a>]) -> Result<Request> {
        let term = |sexp| Ok((self.span(sexp).text().to_owned(), self.expression(sexp)?));
        terms.iter().map(term).collect::<Result<_>>().map(Request::Values)
    }
}

impl Request {
    pub fn lines(&self, candidate: &Candidate, sorts: &Sorts) -> Vec<String> {
        let model = Model { candidate, sorts };
        match self {
            Self::Values(terms) => {
                let pair = |(text, meaning): &(String, Meaning)| {
                    format!("({text} {})", model.meaning(*meaning))
                };
                vec![format!("({})", terms.iter().map(pair).collect::<Vec<_>>().join(" "))]
            }
            Self::Model(declared, heap) => {
                let mut lines = vec!["(".to_owned()];
                lines.extend(declared.iter().map(|(name, it)| model.definition(name, it)));
                lines.push(")".into());
                lines.extend(heap.iter().flat_map(|heap| model.heap(heap)));
                lines
            }
        }
    }
}

struct Model<'a> {
    candidate: &'a Candidate,
    sorts: &'a Sorts,
}

impl Model<'_> {
    fn sort(&self, sort: Type) -> String {
        quoted(self.sorts.name(sort))
    }

    fn meaning(&self, meaning: Meaning) -> String {
        let budget = Budget::of(STEPS);
        let shown = match meaning {
            Meaning::Formula(p) => {
                self.candidate.satisfies(p, &budget).map(|holds| holds.to_string())
            }
            Meaning::Term(t, sort) => {
                self.candidate.value(t, &budget).map(|v| self.value(&v, sort))
            }
        };
        shown.unwrap_or_else(|| UNTOLD.into())
    }

    fn value(&self, value: &Value, sort: Type) -> String {
        match (value, sort) {
            (Value::Int(n), Type::Bool) => (*n == Int::ONE).to_string(),
            (Value::Data(c, _), Type::Bool) => c.name().into(),
            (Value::Int(n), Type::Int) if *n < Int::ZERO => format!("(- {})", -n),
            (Value::Int(n), Type::Int) => n.to_string(),
            (Value::Int(n), Type::Declared(_)) => {
                let element = quoted(&format!("@{}_{n}", self.sorts.name(sort)));
                format!("(as {element} {})", self.sort(sort))
            }
            _ => {
                let built =
                    self.sorts.variants(sort).iter().find_map(|v| match (v.constructor, value) {
                        (None, _) => Some((v, std::slice::from_ref(value))),
                        (Some(c), Value::Data(d, fields)) if c == *d => Some((v, &**fields)),
                        _ => None,
                    });
                built.map_or(UNTOLD.into(), |(variant, fields)| {
                    let fields =
                        fields.iter().zip(&variant.fields).map(|(v, f)| self.value(v, f.sort));
                    applied(&quoted(&variant.name), fields.collect())
                })
            }
        }
    }

    fn definition(&self, name: &str, declared: &Declared) -> String {
        let (function, params, result) = match declared {
            Declared::Constant(meaning) => {
                let (sort, value) = (self.sort(meaning.sort()), self.meaning(*meaning));
                return format!("  (define-fun {name} () {sort} {value})");
            }
            Declared::Function(function, params, result) => (function, params, *result),
        };
        let table = self.candidate.functions.get(function);
        let otherwise =
            table.map_or(Value::least(function.result()), |table| table.otherwise.clone());
        // A Boolean argument is only ever 0 or 1.
        let is_passed = |(value, sort): (&Value, &Type)| {
            *sort != Type::Bool || [Value::int(0), Value::int(1)].contains(value)
        };
        let rows = table.iter().flat_map(|table| &table.rows);
        let rows: Vec<_> =
            rows.filter(|(args, _)| args.iter().zip(params.iter()).all(is_passed)).collect();
        let mut body = String::new();
        for (args, value) in &rows {
            let test = |(i, (value, sort)): (usize, (_, &Type))| {
                format!("(= x{i} {})", self.value(value, *sort))
            };
            let tests = args.iter().zip(params.iter()).enumerate().map(test).collect();
            body += &format!("(ite {} {} ", joined("and", tests), self.value(value, result));
        }
        body += &(self.value(&otherwise, result) + &")".repeat(rows.len()));
        let params: Vec<_> =
            params.iter().enumerate().map(|(i, s)| format!("(x{i} {})", self.sort(*s))).collect();
        format!("  (define-fun {name} ({}) {} {body})", params.join(" "), self.sort(result))
    }

    fn heap(&self, heap: &Heap) -> Vec<String> {
        let cell = |(address, value): (&Int, &Value)| {
            let (region, value) =
                heap.regions.iter().find_map(|region| match (region.tag, value) {
                    (None, _) => Some((region, value.clone())),
                    (Some(tag), Value::Data(c, fields)) if tag == *c => match self
                        .sorts
                        .record(region.data)
                    {
                        Some((_, record)) => Some((region, Value::Data(record, fields.clone()))),
                        None => Some((region, fields.first()?.clone())),
                    },
                    _ => None,
                })?;
            let address = self.value(&Value::Int(address.clone()), region.location);
            Some(format!("(pto {address} {})", self.value(&value, region.data)))
        };
        let cells: Vec<String> = self.candidate.state.heap.iter().filter_map(cell).collect();
        let cells = if cells.is_empty() { "sep.emp".into() } else { joined("sep", cells) };
        let nils = heap.regions.iter().map(|region| {
            let nil = self.meaning(Meaning::Term(heap.nil, region.location));
            format!("  (= (as sep.nil {}) {nil})", self.sort(region.location))
        });
        ["(heap".into(), format!("  {cells}")].into_iter().chain(nils).chain([")".into()]).collect()
    }
}

fn applied(name: &str, args: Vec<String>) -> String {
    if args.is_empty() { name.into() } else { format!("({name} {})", args.join(" ")) }
}

fn joined(connective: &str, mut parts: Vec<String>) -> String {
    if parts.len() == 1 { parts.remove(0) } else { applied(connective, parts) }
}

/// A name as SMT-LIB writes it, between bars if it must be.
fn quoted(name: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/".contains(c);
    let starts_well = name.starts_with(|c: char| !c.is_ascii_digit());
    if starts_well && name.chars().all(plain) { name.into() } else { format!("|{name}|") }
}
