//! Random scripts that the standard allows, over a few names that clash all the time.

use fastrand::Rng;

/// Built-in names, reserved words, and names like those that the translation and models make up.
/// `|forall|` is not among them, since cvc5 does not let a script define it.
#[rustfmt::skip]
const NAMES: &[&str] = &[
    "x0", "x1", "x", "x_1", "x_2", "x_x", "a", "v", "sep", "nil", "emp", "pto", "wand", "sep.nil",
    "sep.emp", "implies", "iff", "is", "|!|", "|_|", "|as|", "|let|", "|match|",
    "|par|", "|assert|", "|a b|", "|a\tb|", "|;|", "|(|", "|1|",
];
const POOL: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Bool,
    Int,
    Declared(&'static str),
    Data(&'static str),
}

impl Sort {
    fn name(self) -> &'static str {
        match self {
            Self::Bool => "Bool",
            Self::Int => "Int",
            Self::Declared(name) | Self::Data(name) => name,
        }
    }
}

#[derive(Clone)]
struct Symbol {
    name: &'static str,
    params: Vec<Sort>,
    result: Sort,
}

pub struct Script {
    pub commands: Vec<String>,
    /// The commands whose symbols a model defines, in order.
    pub declarations: Vec<usize>,
    /// Each uninterpreted sort, and the command that declares it.
    pub sorts: Vec<(&'static str, usize)>,
    /// A term to ask the value of.
    pub term: String,
}

struct Generator {
    rng: Rng,
    pool: Vec<&'static str>,
    sorts: Vec<Sort>,
    /// Innermost last.
    symbols: Vec<Symbol>,
    constructors: Vec<Symbol>,
    script: Script,
}

impl Script {
    pub fn random(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut pool = NAMES.to_vec();
        rng.shuffle(&mut pool);
        pool.truncate(POOL);
        let (commands, declarations, sorts) = Default::default();
        let script = Script { commands, declarations, sorts, term: String::new() };
        let (sorts, symbols, constructors) = (vec![Sort::Bool, Sort::Int], Vec::new(), Vec::new());
        let mut generator = Generator { rng, pool, sorts, symbols, constructors, script };
        if generator.rng.bool() {
            generator.passing_level();
        }
        generator.commands();
        let sort = generator.sort();
        generator.script.term = generator.term(sort, 2).unwrap_or("0".into());
        generator.script
    }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("({})", items.into_iter().collect::<Vec<_>>().join(" "))
}

impl Generator {
    /// Uses the names in a level that is then popped.
    fn passing_level(&mut self) {
        self.script.commands.push("(push 1)".into());
        self.commands();
        self.script.commands.push("(pop 1)".into());
        self.script.declarations.clear();
        self.script.sorts.clear();
        self.sorts.truncate(2);
        self.symbols.clear();
        self.constructors.clear();
    }

    fn commands(&mut self) {
        for _ in 0..self.rng.usize(2..6) {
            let command = match self.rng.u8(..8) {
                0 => self.declare_sort(),
                1 | 2 => self.declare_datatype(),
                3 => self.define(),
                _ => self.declare(),
            };
            self.script.commands.extend(command);
        }
        for _ in 0..self.rng.usize(1..3) {
            let formula = self.term(Sort::Bool, 3);
            self.script.commands.extend(formula.map(|it| format!("(assert {it})")));
        }
    }

    fn sort(&mut self) -> Sort {
        self.sorts[self.rng.usize(..self.sorts.len())]
    }

    /// The names of the pool that no symbol has, in any order.
    fn unused(&mut self) -> Vec<&'static str> {
        self.rng.shuffle(&mut self.pool);
        let is_unused = |name: &&str| self.symbols.iter().all(|it| it.name != *name);
        self.pool.iter().copied().filter(is_unused).collect()
    }

    fn sort_name(&mut self) -> Option<&'static str> {
        self.rng.shuffle(&mut self.pool);
        self.pool.iter().copied().find(|name| self.sorts.iter().all(|it| it.name() != *name))
    }

    fn declare_sort(&mut self) -> Option<String> {
        let name = self.sort_name()?;
        self.sorts.push(Sort::Declared(name));
        self.script.sorts.push((name, self.script.commands.len()));
        Some(format!("(declare-sort {name} 0)"))
    }

    fn declare_datatype(&mut self) -> Option<String> {
        let (own, mut names) = (Sort::Data(self.sort_name()?), self.unused());
        names.first()?;
        let mut written = Vec::new();
        while written.len() < self.rng.usize(1..4)
            && let Some(name) = names.pop()
        {
            let (mut params, mut parts) = (Vec::new(), vec![name.to_owned()]);
            while self.rng.bool()
                && let Some(name) = names.pop()
            {
                let result = if !written.is_empty() && self.rng.bool() { own } else { self.sort() };
                self.symbols.push(Symbol { name, params: vec![own], result });
                params.push(result);
                parts.push(format!("({name} {})", result.name()));
            }
            self.constructors.push(Symbol { name, params, result: own });
            self.symbols.extend(self.constructors.last().cloned());
            written.push(list(parts));
        }
        self.sorts.push(own);
        Some(format!("(declare-datatype {} {})", own.name(), list(written)))
    }

    fn declare(&mut self) -> Option<String> {
        let (name, result) = (self.unused().pop()?, self.sort());
        let params: Vec<_> = (1..self.rng.usize(..4)).map(|_| self.sort()).collect();
        let written = list(params.iter().map(|sort| sort.name().into()));
        self.symbols.push(Symbol { name, params, result });
        self.script.declarations.push(self.script.commands.len());
        Some(format!("(declare-fun {name} {written} {})", result.name()))
    }

    fn define(&mut self) -> Option<String> {
        let (name, result) = (self.unused().pop()?, self.sort());
        let params: Vec<_> = (0..self.rng.usize(..3)).map(|_| self.sort()).collect();
        let (names, body) = self.under(&params, result, 2)?;
        let written = list(names.iter().zip(&params).map(|(x, it)| format!("({x} {})", it.name())));
        self.symbols.push(Symbol { name, params, result });
        Some(format!("(define-fun {name} {written} {} {body})", result.name()))
    }

    /// Names for variables of these sorts, and a term in their scope.
    fn under(
        &mut self,
        sorts: &[Sort],
        sort: Sort,
        depth: u8,
    ) -> Option<(Vec<&'static str>, String)> {
        self.rng.shuffle(&mut self.pool);
        let (names, outer) = (self.pool[..sorts.len()].to_vec(), self.symbols.len());
        let local = |(&name, &result)| Symbol { name, params: Vec::new(), result };
        self.symbols.extend(names.iter().zip(sorts).map(local));
        let body = self.term(sort, depth);
        self.symbols.truncate(outer);
        Some((names, body?))
    }

    /// A name may be put between bars, or followed by a comment, to no effect.
    fn spelled(&mut self, name: &str) -> String {
        match self.rng.u8(..12) {
            0 if !name.starts_with('|') => format!("|{name}|"),
            1 => format!("{name} ; \u{2028}) |\" \u{85}(\n"),
            _ => name.into(),
        }
    }

    fn applied(&mut self, head: &str, sorts: &[Sort], depth: u8) -> Option<String> {
        let mut parts = vec![head.to_owned()];
        for sort in sorts {
            parts.push(self.term(*sort, depth)?);
        }
        Some(if sorts.is_empty() { head.into() } else { list(parts) })
    }

    /// A term of the sort, unless the names that could make one are all hidden.
    fn term(&mut self, sort: Sort, depth: u8) -> Option<String> {
        (0..3).find_map(|_| self.compound(sort, depth.checked_sub(1)?)).or_else(|| self.leaf(sort))
    }

    fn leaf(&mut self, sort: Sort) -> Option<String> {
        let literal = match sort {
            Sort::Bool => Some(self.rng.bool().to_string()),
            Sort::Int => Some(self.rng.u8(..3).to_string()),
            _ => None,
        };
        let named = self.call(sort, None);
        if self.rng.u8(..5) == 0 { literal.or(named) } else { named.or(literal) }
    }

    fn is_visible(&self, at: usize) -> bool {
        self.symbols[at + 1..].iter().all(|later| later.name != self.symbols[at].name)
    }

    /// Applies a symbol to arguments of this depth, or with no depth gives a constant.
    fn call(&mut self, sort: Sort, depth: Option<u8>) -> Option<String> {
        let suits = |it: &Symbol| it.result == sort && it.params.is_empty() == depth.is_none();
        let found =
            (0..self.symbols.len()).filter(|at| suits(&self.symbols[*at]) && self.is_visible(*at));
        let at = self.rng.choice(found.collect::<Vec<_>>())?;
        let Symbol { name, params, .. } = self.symbols[at].clone();
        let head = match self.spelled(name) {
            name if params.is_empty() && self.rng.u8(..4) == 0 => {
                format!("(as {name} {})", sort.name())
            }
            name => name,
        };
        self.applied(&head, &params, depth.unwrap_or(0))
    }

    fn compound(&mut self, sort: Sort, depth: u8) -> Option<String> {
        let other = self.sort();
        match (self.rng.u8(..14), sort) {
            (0..4, _) => self.call(sort, Some(depth)),
            (4, _) => self.applied("ite", &[Sort::Bool, sort, sort], depth),
            (5, _) => {
                let sorts = [other, self.sort()];
                let values = [self.term(sorts[0], depth)?, self.term(sorts[1], 0)?];
                let (names, body) = self.under(&sorts, sort, depth)?;
                let bindings = names.iter().zip(values).map(|(x, it)| format!("({x} {it})"));
                Some(format!("(let {} {body})", list(bindings)))
            }
            (6, _) => self.cases(other, sort, depth),
            (7..10, Sort::Bool) => {
                let relation = self.rng.choice(["=", "distinct"])?;
                self.applied(relation, &[other; 2], depth)
            }
            (10 | 11, Sort::Bool) => {
                let (connective, parts) =
                    self.rng.choice([("not", 1), ("and", 2), ("or", 2), ("=>", 3), ("xor", 3)])?;
                self.applied(connective, &vec![Sort::Bool; parts], depth)
            }
            (12, Sort::Bool) => self.applied("<", &[Sort::Int; 2], depth),
            // Only an assertion has a quantifier at its top, since none may be inside a term.
            (13, Sort::Bool) if depth == 2 => {
                let (names, body) = self.under(&[other], sort, depth)?;
                let is_universal = other == Sort::Bool && self.rng.bool();
                let quantifier = if is_universal { "forall" } else { "exists" };
                Some(format!("({quantifier} (({} {})) {body})", names[0], other.name()))
            }
            (7..10, Sort::Int) => {
                let operator = self.rng.choice(["+", "-"])?;
                self.applied(operator, &[Sort::Int; 2], depth)
            }
            (10, Sort::Int) => {
                let (operator, divisor) = (self.rng.choice(["div", "mod"])?, self.rng.u8(..5));
                Some(format!("({operator} {} (- 2 {divisor}))", self.term(sort, depth)?))
            }
            _ => None,
        }
    }

    fn cases(&mut self, of: Sort, sort: Sort, depth: u8) -> Option<String> {
        let constructors = self.constructors.iter().filter(|it| it.result == of);
        let constructors: Vec<Symbol> = constructors.cloned().collect();
        // The standard does not say what a pattern means when a variable hides its constructor.
        let is_hidden = |it: &Symbol| self.symbols.iter().filter(|s| s.name == it.name).count() > 1;
        if constructors.is_empty() || constructors.iter().any(is_hidden) {
            return None;
        }
        let mut cases = Vec::new();
        for Symbol { name, params, .. } in constructors {
            let (names, body) = self.under(&params, sort, depth)?;
            // cvc5 does not read a pattern with a name between bars.
            if names.iter().chain([&name]).any(|name| name.starts_with('|')) {
                return None;
            }
            cases.push(match &names[..] {
                [] => format!("({name} {body})"),
                _ => format!("(({name} {}) {body})", names.join(" ")),
            });
        }
        Some(format!("(match {} {})", self.term(of, depth)?, list(cases)))
    }
}
