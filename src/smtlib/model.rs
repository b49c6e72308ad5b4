//! `get-model` and `get-value`: a confirmed model, in the terms of the script.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::commands::{Result, Script, Symbol, usage};
use super::expressions::Meaning;
use super::heap::Heap;
use super::reader::{Sexp, TERM_WORDS};
use super::sorts::{Sorts, Type};
use crate::budget::Budget;
use crate::logic::{Function, Int};
use crate::semantics::{Candidate, Value};
use crate::syntax::Diagnostic;

/// For evaluating one term in a model.
const STEPS: u64 = 1_000_000;
/// The built-in names that values are written with.
const BUILT_IN: [&str; 6] = ["true", "false", "-", "ite", "and", "="];

/// What to show of a model.
pub struct Request {
    subject: Subject,
    /// The script's names that a reply could clash with.
    taken: FxHashSet<String>,
}

enum Subject {
    Model(Vec<(String, Declared)>, Option<Rc<Heap>>),
    Values(Vec<(String, Meaning)>),
}

enum Declared {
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
        let declared = self.symbols.iter().filter_map(declared).collect();
        self.request(Subject::Model(declared, self.heap.clone()))
    }

    pub fn value_request(&mut self, terms: &'a [Sexp<'a>]) -> Result<Request> {
        let term = |sexp: &'a Sexp| Ok((sexp.to_string(), self.expression(sexp)?));
        let terms = terms.iter().map(term).collect::<Result<_>>()?;
        Ok(self.request(Subject::Values(terms)))
    }

    fn request(&self, subject: Subject) -> Request {
        let can_clash = |(name, symbol): &(&&str, &Symbol)| match symbol {
            Symbol::Constructor(..) if name.starts_with('x') => true,
            _ => name.starts_with('@') || BUILT_IN.contains(name),
        };
        let taken = self.symbols.iter().filter(can_clash).map(|(name, _)| (*name).to_owned());
        Request { subject, taken: taken.collect() }
    }
}

impl Request {
    /// The reply, which reads back in the script's scope as this model.
    pub fn lines(&self, candidate: &Candidate, sorts: &Sorts) -> Result<Vec<String>> {
        let model = Model { candidate, sorts, taken: &self.taken };
        match &self.subject {
            Subject::Values(terms) => {
                let pair =
                    |(text, it): &(String, _)| Ok(format!("({text} {})", model.meaning(*it)?));
                let pairs: Vec<String> = terms.iter().map(pair).collect::<Result<_>>()?;
                Ok(vec![format!("({})", pairs.join(" "))])
            }
            Subject::Model(declared, heap) => {
                let mut lines = vec!["(".to_owned()];
                for (name, declared) in declared {
                    lines.push(model.definition(name, declared)?);
                }
                lines.push(")".into());
                if let Some(heap) = heap {
                    lines.extend(model.heap(heap)?);
                }
                Ok(lines)
            }
        }
    }
}

struct Model<'a> {
    candidate: &'a Candidate,
    sorts: &'a Sorts,
    taken: &'a FxHashSet<String>,
}

impl Model<'_> {
    fn sort(&self, sort: Type) -> String {
        quoted(self.sorts.name(sort))
    }

    /// A built-in operator applied to its arguments, unless the script has given its name away.
    fn built_in(&self, name: &str, args: Vec<String>) -> Result<String> {
        if self.taken.contains(name) {
            let message = format!("the model cannot be written without the built-in `{name}`");
            return Err(Diagnostic::new(message).help("give the script's own symbol another name"));
        }
        Ok(applied(name, args))
    }

    /// `name`, with its first character repeated until the script has no such name.
    fn unused(&self, mut name: String) -> String {
        while self.taken.contains(&name) {
            name = format!("{}{name}", &name[..1]);
        }
        quoted(&name)
    }

    fn meaning(&self, meaning: Meaning) -> Result<String> {
        let budget = Budget::of(STEPS);
        let value = match meaning {
            Meaning::Formula(p) => {
                self.candidate.satisfies(p, &budget).map(|holds| Value::int(i32::from(holds)))
            }
            Meaning::Term(term, _) => self.candidate.value(term, &budget),
        };
        self.value(&value.ok_or_else(untold)?, meaning.sort())
    }

    fn value(&self, value: &Value, sort: Type) -> Result<String> {
        match (value, sort) {
            (Value::Int(n), Type::Bool) => self.built_in(&(*n == Int::ONE).to_string(), Vec::new()),
            (Value::Data(c, _), Type::Bool) => self.built_in(c.name(), Vec::new()),
            (Value::Int(n), Type::Int) if *n < Int::ZERO => {
                self.built_in("-", vec![(-n).to_string()])
            }
            (Value::Int(n), Type::Int) => Ok(n.to_string()),
            (Value::Int(n), Type::Declared(_)) => {
                let element = self.unused(format!("@{}_{n}", self.sorts.name(sort)));
                Ok(format!("(as {element} {})", self.sort(sort)))
            }
            _ => {
                let built =
                    self.sorts.variants(sort).iter().find_map(|v| match (v.constructor, value) {
                        (None, _) => Some((v, std::slice::from_ref(value))),
                        (Some(c), Value::Data(d, fields)) if c == *d => Some((v, &**fields)),
                        _ => None,
                    });
                let (variant, fields) = built.ok_or_else(untold)?;
                let fields = fields.iter().zip(&variant.fields).map(|(v, f)| self.value(v, f.sort));
                Ok(applied(&quoted(&variant.name), fields.collect::<Result<_>>()?))
            }
        }
    }

    fn definition(&self, name: &str, declared: &Declared) -> Result<String> {
        let (function, params, result) = match declared {
            Declared::Constant(meaning) => {
                let (sort, value) = (self.sort(meaning.sort()), self.meaning(*meaning)?);
                return Ok(format!("  (define-fun {name} () {sort} {value})"));
            }
            Declared::Function(function, params, result) => (function, params, *result),
        };
        let names: Vec<_> = (0..params.len()).map(|i| self.unused(format!("x{i}"))).collect();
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
            let test = |((value, sort), name): ((_, &Type), &String)| {
                self.built_in("=", vec![name.clone(), self.value(value, *sort)?])
            };
            let tests = args.iter().zip(params.iter()).zip(&names).map(test);
            let mut tests: Vec<String> = tests.collect::<Result<_>>()?;
            let test =
                if tests.len() == 1 { tests.remove(0) } else { self.built_in("and", tests)? };
            let ite = self.built_in("ite", Vec::new())?;
            body += &format!("({ite} {test} {} ", self.value(value, result)?);
        }
        body += &(self.value(&otherwise, result)? + &")".repeat(rows.len()));
        let param = |(name, sort): (_, &Type)| format!("({name} {})", self.sort(*sort));
        let params: Vec<_> = names.iter().zip(params.iter()).map(param).collect();
        Ok(format!("  (define-fun {name} ({}) {} {body})", params.join(" "), self.sort(result)))
    }

    fn heap(&self, heap: &Heap) -> Result<Vec<String>> {
        let mut cells = Vec::new();
        for (address, value) in &self.candidate.state.heap {
            let found = heap.regions.iter().find_map(|region| match (region.tag, value) {
                (None, _) => Some((region, value.clone())),
                (Some(tag), Value::Data(c, fields)) if tag == *c => {
                    match self.sorts.record(region.data) {
                        Some((_, record)) => Some((region, Value::Data(record, fields.clone()))),
                        None => Some((region, fields.first()?.clone())),
                    }
                }
                _ => None,
            });
            let (region, value) = found.ok_or_else(untold)?;
            let address = self.value(&Value::Int(address.clone()), region.location)?;
            cells.push(format!("(pto {address} {})", self.value(&value, region.data)?));
        }
        let cells = match cells.len() {
            0 => "sep.emp".into(),
            1 => cells.remove(0),
            _ => applied("sep", cells),
        };
        let mut lines = vec!["(heap".into(), format!("  {cells}")];
        for region in &heap.regions {
            let nil = self.meaning(Meaning::Term(heap.nil, region.location))?;
            lines.push(format!("  (= (as sep.nil {}) {nil})", self.sort(region.location)));
        }
        lines.push(")".into());
        Ok(lines)
    }
}

fn untold() -> Diagnostic {
    Diagnostic::new("a value in this model cannot be worked out")
}

/// The number of the element of a declared sort that a model calls by this name.
pub fn abstract_value(name: &str, sort: Type, sorts: &Sorts) -> Option<Int> {
    let (stem, number) = name.strip_prefix('@')?.rsplit_once('_')?;
    let is_of_sort = matches!(sort, Type::Declared(_))
        && stem.strip_suffix(sorts.name(sort))?.chars().all(|c| c == '@');
    number.parse().ok().filter(|n: &Int| is_of_sort && n.to_string() == number)
}

fn applied(name: &str, args: Vec<String>) -> String {
    if args.is_empty() { name.into() } else { format!("({name} {})", args.join(" ")) }
}

/// A name as SMT-LIB writes it, between bars if it must be.
fn quoted(name: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/".contains(c);
    let starts_well = name.starts_with(|c: char| !c.is_ascii_digit());
    let is_reserved = TERM_WORDS.contains(&name)
        || ["par", "lambda", "BINARY", "DECIMAL", "HEXADECIMAL", "NUMERAL", "STRING"]
            .contains(&name)
        || usage(name).is_some()
        || name.starts_with("get-");
    if starts_well && !is_reserved && name.chars().all(plain) {
        name.into()
    } else {
        format!("|{name}|")
    }
}
