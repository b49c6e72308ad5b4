//! Random trees over a few names, so that binders and definitions often meet.

use fastrand::Rng;

use super::direct::Names;
use super::tree::*;

pub const FIELDS: [Name; 2] = ["f", "x"];

/// Where a tree is to stand.
#[derive(Clone)]
struct Context<'a> {
    names: &'a Names,
    /// The group that is being defined.
    own: &'a [Header],
    variables: Vec<Name>,
    /// The variables that cannot be assigned.
    fixed: Vec<Name>,
    in_function: bool,
    /// The rest of the sequence that a function has matched, on which it may recur.
    smaller: Option<Name>,
    /// The integer parameter that a function has found positive, on which it may recur too.
    positive: Option<Name>,
    is_positive: bool,
}

impl<'a> Context<'a> {
    fn negative(&self) -> Self {
        Self { is_positive: false, ..self.clone() }
    }

    /// Whether `total` and `@` may stand here.
    fn takes_marks(&self) -> bool {
        self.own.iter().all(|own| own.kind != Kind::Procedure)
    }

    /// The definitions of this kind that can be named, and whether each is of the group.
    fn known(&self, kind: Kind) -> Vec<(&'a Header, bool)> {
        let all = self.names.symbols.values().chain(self.names.programs.values());
        let is_code = |kind| matches!(kind, Kind::Program | Kind::Procedure);
        let hides = |own: &Header, it: &Header| {
            own.name == it.name && is_code(own.kind) == is_code(it.kind)
        };
        let earlier =
            all.map(|it| it.header()).filter(|it| !self.own.iter().any(|own| hides(own, it)));
        let all = earlier.map(|it| (it, false)).chain(self.own.iter().map(|it| (it, true)));
        all.filter(|(it, is_own)| it.kind == kind && !(*is_own && kind == Kind::Program)).collect()
    }
}

pub struct Random {
    pub rng: Rng,
    /// The script's variables that are not integers.
    pub sequences: [Name; 2],
}

impl Random {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self { sequences: if rng.u8(..4) == 0 { ALTERNATING } else { SEQUENCES }, rng }
    }

    fn context<'a>(&self, names: &'a Names, own: &'a [Header]) -> Context<'a> {
        let (variables, fixed) = ([&INTEGERS[..], &self.sequences].concat(), Vec::new());
        let (smaller, positive) = (None, None);
        Context {
            names,
            own,
            variables,
            fixed,
            in_function: false,
            smaller,
            positive,
            is_positive: true,
        }
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> Option<T> {
        self.rng.choice(options).cloned()
    }

    fn distinct(&mut self, pool: &[Name], count: usize) -> Vec<Name> {
        let mut names = pool.to_vec();
        self.rng.shuffle(&mut names);
        names.truncate(count);
        names
    }

    fn variable(&mut self, among: &[Name], sort: Sort) -> Option<Name> {
        self.pick(&among.iter().copied().filter(|x| Sort::of(x) == sort).collect::<Vec<_>>())
    }

    fn data(&mut self) -> Sort {
        Sort::of(self.sequences[self.rng.usize(..2)])
    }

    fn sequence(&mut self, at: &Context, sort: Sort, depth: usize) -> Term {
        match self.variable(&at.variables, sort) {
            Some(xs) if depth == 0 || self.rng.u8(..4) > 0 => Term::Name(xs),
            _ => self.constructed(at, sort, depth),
        }
    }

    /// A sequence whose sort shows.
    fn constructed(&mut self, at: &Context, sort: Sort, depth: usize) -> Term {
        if depth == 0 || self.rng.bool() {
            return Term::Nil(sort);
        }
        Term::Cons(sort, [self.integer(at, 0), self.sequence(at, sort.tail(), depth - 1)].into())
    }

    fn arguments(&mut self, of: &Header, at: &Context, depth: usize) -> Vec<Term> {
        let argument = |x: &Name| match Sort::of(x) {
            Sort::Int => self.integer(at, depth),
            sort => self.sequence(at, sort, 1),
        };
        of.params.iter().map(argument).collect()
    }

    /// The first arguments of a recursive call of `f`, which make it end.
    fn descent(&mut self, f: &Header, at: &Context) -> Option<Vec<Term>> {
        let sort = Sort::of(f.params.first()?);
        if let Some(rest) = at.smaller.filter(|rest| Sort::of(rest) == sort) {
            return Some(vec![Term::Name(rest)]);
        }
        let n = at.positive.filter(|_| Sort::of(at.variables[0]) == sort)?;
        let (op, by) = self.pick(&[('-', 1), ('/', 2)])?;
        let fewer = Term::Binary(op, [Term::Name(n), Term::Number(by)].into());
        Some(vec![Term::Name(at.variables[0]), fewer])
    }

    fn integer(&mut self, at: &Context, depth: usize) -> Term {
        let less = depth.saturating_sub(1);
        let mut functions = Vec::new();
        for (f, is_own) in at.known(Kind::Function) {
            let start = if is_own { self.descent(f, at) } else { Some(Vec::new()) };
            functions.extend(start.map(|start| (f, start)));
        }
        let may_recur = at.smaller.or(at.positive).is_some() && self.rng.bool();
        let choice = if may_recur { 3 } else { self.rng.u8(..10) };
        match (if depth == 0 { 0 } else { choice }, self.pick(&functions)) {
            (1 | 2, _) => {
                let op = self.pick(&['+', '+', '+', '-', '-', '*', '/', '%']).unwrap();
                Term::Binary(op, [self.integer(at, less), self.integer(at, less)].into())
            }
            (3..=5, Some((f, start))) => {
                let mut arguments = self.arguments(f, at, less);
                arguments.splice(..start.len(), start);
                Term::Apply(f.name, arguments)
            }
            (6, _) => Term::If(
                self.guard(at).into(),
                [self.integer(at, less), self.integer(at, less)].into(),
            ),
            (7..=9, _) if at.in_function && !at.variables.is_empty() => {
                Term::Match(self.cases(at, |this, at| this.integer(at, less)))
            }
            _ => match self.variable(&at.variables, Sort::Int).filter(|_| self.rng.u8(..4) > 0) {
                Some(x) => Term::Name(x),
                None => Term::Number(self.rng.i64(0..3)),
            },
        }
    }

    fn cases<T>(
        &mut self,
        at: &Context,
        mut body: impl FnMut(&mut Self, &Context) -> T,
    ) -> Match<T> {
        // In a row, `h` is a head, `t` a tail, and `n` is `[]`.
        let table: &[&[&str]] = match self.rng.u8(..8) {
            0 => &[&["hht"], &["hn"], &["n"]],
            1 => &[&["hn"], &["_"]],
            2 => &[&["ht", "ht"], &["n", "t"], &["t", "t"]],
            _ => &[&["n"], &["ht"]],
        };
        let depth = usize::from(!at.in_function);
        // A function may have no variable of the other sort.
        let sort = |_| if at.in_function { Sort::of(at.variables[0]) } else { self.data() };
        let sorts: Vec<Sort> = table[0].iter().map(sort).collect();
        let subjects: Vec<Term> = sorts.iter().map(|it| self.sequence(at, *it, depth)).collect();
        let arm = |row: &&[&str]| {
            let (mut inner, mut unused) = (at.clone(), [&INTEGERS[..], &self.sequences].concat());
            let pattern = |(letters, sort): (&&str, &Sort)| {
                self.pattern(letters, *sort, &mut unused, &mut inner)
            };
            let row: Vec<Pattern> = row.iter().zip(&sorts).map(pattern).collect();
            if let ([Pattern::Cons(_, parts)], [Term::Name(xs)]) = (&row[..], &subjects[..])
                && let Pattern::Name(rest) = parts[1]
                && at.in_function
                && at.variables[0] == *xs
            {
                inner.smaller = Some(rest);
            }
            (row, body(self, &inner))
        };
        Match { arms: table.iter().map(arm).collect(), subjects }
    }

    /// It binds some of the `unused` names, and adds them to `at`.
    fn pattern(
        &mut self,
        letters: &str,
        sort: Sort,
        unused: &mut Vec<Name>,
        at: &mut Context,
    ) -> Pattern {
        match letters {
            "n" => Pattern::Nil(sort),
            "_" => Pattern::Any,
            "h" | "t" => match self.variable(unused, sort).filter(|_| self.rng.u8(..5) > 0) {
                None => Pattern::Any,
                Some(x) => {
                    unused.retain(|it| *it != x);
                    at.variables.push(x);
                    at.smaller.take_if(|rest| *rest == x);
                    at.positive.take_if(|n| *n == x);
                    Pattern::Name(x)
                }
            },
            _ => {
                let parts = [("h", Sort::Int), (&letters[1..], sort.tail())];
                Pattern::Cons(
                    sort,
                    parts.map(|(it, sort)| self.pattern(it, sort, unused, at)).into(),
                )
            }
        }
    }

    fn guard(&mut self, at: &Context) -> Formula {
        match (self.rng.u8(..8), self.data()) {
            (0..3, sort) => {
                Formula::Equal(self.sequence(at, sort, 0), self.constructed(at, sort, 1))
            }
            (3, _) => {
                let relations =
                    self.pick(&[["<", "<=", "<=", "="], [">", ">=", ">=", "="]]).unwrap();
                let (first, length) = (self.integer(at, 0), self.rng.usize(1..4));
                let link = |place| (self.pick(&relations).unwrap(), self.integer(at, place % 2));
                Formula::Chain(first, (0..length).map(link).collect())
            }
            _ => Formula::Equal(self.integer(at, 1), self.integer(at, 0)),
        }
    }

    fn cell(&mut self, at: &Context) -> Cell {
        let base = self.integer(at, 0);
        match self.pick(&FIELDS).filter(|field| at.names.fields.contains_key(field)) {
            Some(field) if self.rng.bool() => Cell::Field(base, field),
            _ if self.rng.u8(..3) == 0 => Cell::Element(base, self.integer(at, 0)),
            _ => Cell::At(base),
        }
    }

    fn atom(&mut self, at: &Context) -> Formula {
        let callable = |(_, is_own): &(_, bool)| !is_own || at.is_positive;
        let predicates: Vec<_> = at.known(Kind::Predicate).into_iter().filter(callable).collect();
        match (self.rng.u8(..8), self.pick(&predicates)) {
            (0, _) => Formula::Has(self.cell(at), self.rng.bool().then(|| self.integer(at, 0))),
            (1..5, Some((r, _))) => {
                let mut args: Vec<_> = self.arguments(r, at, 1).into_iter().map(Some).collect();
                if r.is_bounded && self.rng.bool() {
                    args[0] = None;
                }
                let global = self
                    .pick(&INTEGERS)
                    .filter(|x| !r.params.contains(x) && self.rng.u8(..12) == 0);
                Formula::Call(r.name, args, global.map(|x| (x, self.integer(at, 0))))
            }
            _ => self.guard(at),
        }
    }

    pub fn claim(&mut self, names: &Names) -> Claim {
        let (at, depth) = (&self.context(names, &[]), self.rng.usize(..3));
        match self.rng.u8(..8) {
            0 => Claim::Entails([self.atom(at), self.formula(at, depth)]),
            1..4 => {
                let pre = Formula::Not(self.atom(at).into());
                let (program, post) = (self.program(at, 1), self.formula(at, depth / 2));
                Claim::Triple { is_total: self.rng.bool(), pre, program, post }
            }
            _ => Claim::Valid(self.formula(at, depth)),
        }
    }

    fn formula(&mut self, at: &Context, depth: usize) -> Formula {
        let Some(less) = depth.checked_sub(1) else { return self.atom(at) };
        let negative = &at.negative();
        let x = self.pick(&at.variables).unwrap();
        match self.rng.u8(..16) {
            0 => Formula::Not(self.formula(negative, less).into()),
            1 => Formula::And([(); 2].map(|()| self.formula(at, less)).into()),
            2 => Formula::Or([(); 2].map(|()| self.formula(at, less)).into()),
            3 => Formula::Star([(); 2].map(|()| self.formula(at, less)).into()),
            4 => Formula::Forall(x, self.formula(at, less).into()),
            5 => Formula::Exists(x, self.formula(at, less).into()),
            6 => Formula::If([self.atom(negative), self.formula(at, less), self.atom(at)].into()),
            7..11 => Formula::Match(self.cases(at, |this, at| this.formula(at, less))),
            11..14 => Formula::After(self.program(at, 1), self.formula(at, less).into()),
            _ => self.atom(at),
        }
    }

    fn program(&mut self, at: &Context, depth: usize) -> Vec<Command> {
        (0..self.rng.u8(1..3)).map(|_| self.command(at, depth)).collect()
    }

    /// `x := f(e)` may name a function and a procedure. Their sorts must then agree, or inference
    /// could give a name the other sort.
    fn command(&mut self, at: &Context, depth: usize) -> Command {
        let command = self.any_command(at, depth);
        let may_not_end =
            matches!(command, Command::If(..) | Command::While(..) | Command::Call(..));
        if may_not_end && at.takes_marks() && self.rng.u8(..4) == 0 {
            return Command::Total(command.into());
        }
        let Command::Assign(_, Term::Apply(name, _)) = &command else { return command };
        let sorts = |kind| {
            let (it, _) = at.known(kind).into_iter().find(|(it, _)| it.name == *name)?;
            let all = it.params.iter().chain(&it.results).map(|x| Sort::of(x));
            Some(all.chain((kind == Kind::Function).then_some(Sort::Int)).collect::<Vec<_>>())
        };
        match sorts(Kind::Function).zip(sorts(Kind::Procedure)) {
            Some((function, procedure)) if function != procedure => Command::Assert(self.guard(at)),
            _ => command,
        }
    }

    fn any_command(&mut self, at: &Context, depth: usize) -> Command {
        let free: Vec<Name> =
            at.variables.iter().copied().filter(|x| !at.fixed.contains(x)).collect();
        let routines = [at.known(Kind::Program), at.known(Kind::Procedure)].concat();
        let sort = self.data();
        let (x, xs) = (self.variable(&free, Sort::Int), self.variable(&free, sort));
        match (self.rng.u8(..20), self.pick(&routines), x, xs) {
            (0..6, Some((f, is_own)), ..) => {
                let mut targets = self.distinct(&free, free.len());
                let target = |result: &Name| {
                    let place = targets.iter().position(|x| Sort::of(x) == Sort::of(result));
                    place.map_or(*result, |place| targets.remove(place))
                };
                let (results, args): (Vec<_>, _) =
                    (f.results.iter().map(target).collect(), self.arguments(f, at, 1));
                let is_cut = f.kind == Kind::Procedure && at.takes_marks() && self.rng.u8(..6) == 0;
                let call = match results[..] {
                    _ if is_cut => Command::Call(results, f.name, Some(self.integer(at, 0)), args),
                    [only] => Command::Assign(only, Term::Apply(f.name, args)),
                    _ => Command::Call(results, f.name, None, args),
                };
                match is_own {
                    true => Command::If(
                        self.guard(at),
                        [vec![call], vec![Command::Assert(self.guard(at))]],
                    ),
                    false => call,
                }
            }
            (6, _, Some(x), _) => Command::Lookup(x, self.cell(at)),
            (7, ..) => Command::Mutate(self.cell(at), self.integer(at, 1)),
            (8, ..) if depth > 0 => {
                Command::If(self.guard(at), [(); 2].map(|()| self.program(at, depth - 1)))
            }
            (9 | 12, _, Some(x), _) if depth > 0 => {
                let next = Term::Binary('+', [Term::Name(x), Term::Number(1)].into());
                let mut body = vec![self.command(at, 0)];
                body.extend(self.rng.bool().then_some(Command::Assign(x, next)));
                let invariants = (0..self.rng.u8(..3)).map(|_| self.atom(&at.negative())).collect();
                Command::While(between(0, x, 2), invariants, self.measure(at), body)
            }
            (10, .., Some(xs)) => Command::Assign(xs, self.constructed(at, sort, 1)),
            (13, _, Some(x), _) => Command::Alloc(x, self.integer(at, 1), self.rng.i64(2..5)),
            (14, ..) => {
                let size = (self.rng.u8(..4) > 0).then(|| self.integer(at, 1));
                Command::Dispose(self.integer(at, 0), size)
            }
            (15, ..) => Command::Assert(self.atom(&at.negative())),
            (11, ..) if self.rng.u8(..4) == 0 => Command::Assume(self.guard(at)),
            (_, _, Some(x), _) => Command::Assign(x, self.integer(at, 1)),
            _ => Command::Assert(self.guard(at)),
        }
    }

    /// Only a hint, so any will do.
    fn measure(&mut self, at: &Context) -> Vec<Measure> {
        let length = self.rng.u8(..3);
        let part = |_| match (self.rng.u8(..6), self.data()) {
            (0, _) => Measure::Heap,
            (1, _) => Measure::Cells(self.atom(&at.negative())),
            (2, sort) => Measure::Value(self.constructed(at, sort, 1)),
            _ => Measure::Value(self.integer(at, 1)),
        };
        (0..length).map(part).collect()
    }

    /// `place` is its place in the group.
    fn header(&mut self, kind: Kind, name: Name, place: usize, names: &Names) -> Header {
        let mut variables = self.distinct(&[&INTEGERS[..], &self.sequences].concat(), 4);
        let mut params = variables.split_off(4 - self.rng.usize(..3));
        let mut measure = Vec::new();
        match kind {
            Kind::Function if name == "x" => params.clear(),
            Kind::Function => {
                let first = self.sequences[if self.sequences == ALTERNATING { place } else { 0 }];
                params.retain(|x| *x != first);
                params.insert(0, first);
                if counter(&params).is_some() && self.rng.bool() {
                    measure.extend(params[..2].iter().map(|x| Measure::Value(Term::Name(x))));
                }
            }
            Kind::Procedure => {
                measure = self
                    .measure(&Context { variables: params.clone(), ..self.context(names, &[]) });
            }
            _ => {}
        }
        variables.truncate(if kind == Kind::Procedure { self.rng.usize(..3) } else { 0 });
        let is_bounded = kind == Kind::Predicate && !params.is_empty() && self.rng.u8(..3) == 0;
        Header { kind, name, params, results: variables, measure, is_bounded }
    }

    fn body(&mut self, header: &Header, mut at: Context) -> Body {
        match header.kind {
            Kind::Predicate => {
                let depth = self.rng.usize(..3);
                let p = self.formula(&at, depth);
                Body::Formula(match header.is_bounded {
                    true => Formula::And([among_samples(header.params[0]), p].into()),
                    false => p,
                })
            }
            Kind::Function => {
                (at.variables, at.in_function) = (header.params.clone(), true);
                let counts = at.own.iter().all(|own| counter(&own.params).is_some());
                Body::Term(match counter(&header.params).filter(|_| counts && self.rng.bool()) {
                    Some(n) => {
                        let inner = Context { positive: Some(n), ..at.clone() };
                        let branches = [self.integer(&inner, 2), self.integer(&at, 1)];
                        Term::If(between(1, n, 9).into(), branches.into())
                    }
                    None if !header.params.is_empty() && self.rng.bool() => {
                        Term::Match(self.cases(&at, |this, at| this.integer(at, 2)))
                    }
                    None => self.integer(&at, 3),
                })
            }
            Kind::Program => Body::Commands(self.program(&at, 1)),
            Kind::Procedure => {
                at.fixed = header.params.clone();
                let is_constant =
                    |x: Name| at.names.symbols.contains_key(x) && !header.results.contains(&x);
                at.fixed.extend(INTEGERS.into_iter().filter(|x| is_constant(x)));
                let locals = at.variables.iter().filter(|x| !at.fixed.contains(x));
                let mut body: Vec<_> =
                    locals.map(|x| Command::Assign(x, self.pick(&samples(x)).unwrap())).collect();
                body.extend(self.program(&at, 1));
                Body::Commands(body)
            }
        }
    }

    /// A definition of names that this file has not used yet, if any are left.
    pub fn group(&mut self, names: &Names) -> Option<Group> {
        let (kind, space, pool, size): (_, _, &[Name], _) = match self.rng.u8(..12) {
            0..5 => (Kind::Predicate, &names.symbols, &["p", "q", "r"], self.rng.usize(1..3)),
            5 | 6 => (Kind::Function, &names.symbols, &["p", "m"], self.rng.usize(1..3)),
            7 if self.rng.bool() => (Kind::Function, &names.symbols, &["x"], 1),
            7..10 => (Kind::Program, &names.programs, &["p", "m"], 1),
            _ => (Kind::Procedure, &names.programs, &["p", "m"], self.rng.usize(1..3)),
        };
        let unused: Vec<Name> = pool
            .iter()
            .copied()
            .filter(|it| space.get(it).is_none_or(|it| !it.is_local()))
            .collect();
        let chosen = self.distinct(&unused, size).into_iter().zip(0..);
        let headers: Vec<Header> =
            chosen.map(|(name, at)| self.header(kind, name, at, names)).collect();
        let define =
            |header: &Header| (header.clone(), self.body(header, self.context(names, &headers)));
        Some(Group(headers.iter().map(define).collect())).filter(|group| !group.0.is_empty())
    }
}

/// `low <= x < high`.
fn between(low: i64, x: Name, high: i64) -> Formula {
    Formula::Chain(Term::Number(low), vec![("<=", Term::Name(x)), ("<", Term::Number(high))])
}

/// The parameter on which a function may count down.
fn counter(params: &[Name]) -> Option<Name> {
    params.get(1).copied().filter(|x| Sort::of(x) == Sort::Int)
}
