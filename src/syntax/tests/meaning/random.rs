//! Random trees over a few names, so that binders and definitions often meet.

use fastrand::Rng;

use super::direct::Names;
use super::tree::*;

pub const FIELDS: [Name; 2] = ["f", "x"];

/// Where a tree is to stand.
#[derive(Clone)]
pub struct Context<'a> {
    names: &'a Names,
    /// The group that is being defined.
    own: &'a [Header],
    variables: Vec<Name>,
    /// The variables that cannot be assigned.
    fixed: Vec<Name>,
    in_function: bool,
    /// The rest of the sequence that a function has matched, on which it may recur.
    smaller: Option<Name>,
    is_positive: bool,
}

impl<'a> Context<'a> {
    pub fn new(names: &'a Names, own: &'a [Header]) -> Self {
        let (variables, fixed) = ([&INTEGERS[..], &SEQUENCES].concat(), Vec::new());
        Self { names, own, variables, fixed, in_function: false, smaller: None, is_positive: true }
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

pub struct Random(pub Rng);

impl Random {
    fn pick<T: Clone>(&mut self, options: &[T]) -> Option<T> {
        self.0.choice(options).cloned()
    }

    fn distinct(&mut self, pool: &[Name], count: usize) -> Vec<Name> {
        let mut names = pool.to_vec();
        self.0.shuffle(&mut names);
        names.truncate(count);
        names
    }

    fn variable(&mut self, among: &[Name], sequence: bool) -> Option<Name> {
        self.pick(&among.iter().copied().filter(|x| is_sequence(x) == sequence).collect::<Vec<_>>())
    }

    fn sequence(&mut self, at: &Context, depth: usize) -> Term {
        match self.variable(&at.variables, true) {
            Some(xs) if depth == 0 || self.0.u8(..4) > 0 => Term::Name(xs),
            _ => self.constructed(at, depth),
        }
    }

    /// A sequence whose sort shows.
    fn constructed(&mut self, at: &Context, depth: usize) -> Term {
        match depth == 0 || self.0.bool() {
            true => Term::Nil,
            false => Term::Cons([self.integer(at, 0), self.sequence(at, depth - 1)].into()),
        }
    }

    fn arguments(&mut self, of: &Header, at: &Context, depth: usize) -> Vec<Term> {
        let argument =
            |x: &Name| if is_sequence(x) { self.sequence(at, 1) } else { self.integer(at, depth) };
        of.params.iter().map(argument).collect()
    }

    fn integer(&mut self, at: &Context, depth: usize) -> Term {
        let less = depth.saturating_sub(1);
        let callable = |(_, is_own): &(_, bool)| !is_own || at.smaller.is_some();
        let functions: Vec<_> = at.known(Kind::Function).into_iter().filter(callable).collect();
        match (if depth == 0 { 0 } else { self.0.u8(..10) }, self.pick(&functions)) {
            (1 | 2, _) => Term::Add([self.integer(at, less), self.integer(at, less)].into()),
            (3..=5, Some((f, is_own))) => {
                let mut arguments = self.arguments(f, at, less);
                if let Some((first, rest)) =
                    arguments.first_mut().zip(at.smaller).filter(|_| is_own)
                {
                    *first = Term::Name(rest);
                }
                Term::Apply(f.name, arguments)
            }
            (6, _) => Term::If(
                self.guard(at).into(),
                [self.integer(at, less), self.integer(at, less)].into(),
            ),
            (7..=9, _) if at.in_function && at.variables.iter().any(|x| is_sequence(x)) => {
                Term::Match(self.cases(at, |this, at| this.integer(at, less)))
            }
            _ => match self.variable(&at.variables, false).filter(|_| self.0.u8(..4) > 0) {
                Some(x) => Term::Name(x),
                None => Term::Number(self.0.i64(0..3)),
            },
        }
    }

    fn cases<T>(
        &mut self,
        at: &Context,
        mut body: impl FnMut(&mut Self, &Context) -> T,
    ) -> Match<T> {
        // In a row, `h` is a head, `t` a tail, and `n` is `[]`.
        let table: &[&[&str]] = match self.0.u8(..8) {
            0 => &[&["hht"], &["hn"], &["n"]],
            1 => &[&["hn"], &["_"]],
            2 => &[&["ht", "ht"], &["n", "t"], &["t", "t"]],
            _ => &[&["n"], &["ht"]],
        };
        let depth = usize::from(!at.in_function);
        let subjects: Vec<Term> = table[0].iter().map(|_| self.sequence(at, depth)).collect();
        let arm = |row: &&[&str]| {
            let (mut heads, mut tails) =
                (self.distinct(&INTEGERS, 3), self.distinct(&SEQUENCES, 2));
            let mut inner = at.clone();
            let mut part = |letter| {
                let name = if letter == 'h' { heads.pop() } else { tails.pop() };
                match name.filter(|_| self.0.u8(..5) > 0) {
                    _ if letter == 'n' => Pattern::Nil,
                    _ if letter == '_' => Pattern::Any,
                    None => Pattern::Any,
                    Some(x) => {
                        inner.variables.push(x);
                        inner.smaller.take_if(|rest| *rest == x);
                        Pattern::Name(x)
                    }
                }
            };
            let pattern = |letters: &&str| {
                let parts = letters.chars().rev().map(&mut part);
                parts.reduce(|tail, head| Pattern::Cons([head, tail].into())).unwrap()
            };
            let row: Vec<Pattern> = row.iter().map(pattern).collect();
            if let ([Pattern::Cons(parts)], [Term::Name(xs)]) = (&row[..], &subjects[..])
                && let Pattern::Name(rest) = parts[1]
                && at.own.iter().all(|own| own.params.first() == Some(xs))
            {
                inner.smaller = Some(rest).filter(|_| at.in_function);
            }
            (row, body(self, &inner))
        };
        Match { arms: table.iter().map(arm).collect(), subjects }
    }

    fn guard(&mut self, at: &Context) -> Formula {
        match self.0.u8(..8) {
            0..3 => Formula::Equal(self.sequence(at, 0), self.constructed(at, 1)),
            3 => Formula::Chain([0, 0, 1].map(|depth| self.integer(at, depth))),
            _ => Formula::Equal(self.integer(at, 1), self.integer(at, 0)),
        }
    }

    fn cell(&mut self, at: &Context) -> Cell {
        let base = self.integer(at, 0);
        match self.pick(&FIELDS).filter(|field| at.names.fields.contains_key(field)) {
            Some(field) if self.0.bool() => Cell::Field(base, field),
            _ if self.0.u8(..3) == 0 => Cell::Element(base, self.integer(at, 0)),
            _ => Cell::At(base),
        }
    }

    fn atom(&mut self, at: &Context) -> Formula {
        let callable = |(_, is_own): &(_, bool)| !is_own || at.is_positive;
        let predicates: Vec<_> = at.known(Kind::Predicate).into_iter().filter(callable).collect();
        match (self.0.u8(..8), self.pick(&predicates)) {
            (0, _) => Formula::Has(self.cell(at), self.integer(at, 0)),
            (1..5, Some((r, _))) => {
                let mut args: Vec<_> = self.arguments(r, at, 1).into_iter().map(Some).collect();
                if r.is_bounded && self.0.bool() {
                    args[0] = None;
                }
                let global =
                    self.pick(&INTEGERS).filter(|x| !r.params.contains(x) && self.0.u8(..12) == 0);
                Formula::Call(r.name, args, global.map(|x| (x, self.integer(at, 0))))
            }
            _ => self.guard(at),
        }
    }

    pub fn formula(&mut self, at: &Context, depth: usize) -> Formula {
        let Some(less) = depth.checked_sub(1) else { return self.atom(at) };
        let negative = &Context { is_positive: false, ..at.clone() };
        let x = self.pick(&at.variables).unwrap();
        match self.0.u8(..16) {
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
        (0..self.0.u8(1..3)).map(|_| self.command(at, depth)).collect()
    }

    /// `x := f(e)` may name a function and a procedure. Their sorts must then agree, or inference
    /// could give a name the other sort.
    fn command(&mut self, at: &Context, depth: usize) -> Command {
        let command = self.any_command(at, depth);
        let Command::Assign(_, Term::Apply(name, _)) = &command else { return command };
        let sorts = |kind| {
            let (it, _) = at.known(kind).into_iter().find(|(it, _)| it.name == *name)?;
            let all = it.params.iter().chain(&it.results).map(|x| is_sequence(x));
            Some(all.chain((kind == Kind::Function).then_some(false)).collect::<Vec<_>>())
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
        let (x, xs) = (self.variable(&free, false), self.variable(&free, true));
        match (self.0.u8(..16), self.pick(&routines), x, xs) {
            (0..6, Some((f, is_own)), ..) => {
                let mut targets = self.distinct(&free, free.len());
                let target = |result: &Name| {
                    let place = targets.iter().position(|x| is_sequence(x) == is_sequence(result));
                    place.map_or(*result, |place| targets.remove(place))
                };
                let (results, args): (Vec<_>, _) =
                    (f.results.iter().map(target).collect(), self.arguments(f, at, 1));
                let call = match results[..] {
                    [only] => Command::Assign(only, Term::Apply(f.name, args)),
                    _ => Command::Call(results, f.name, args),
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
            (9, _, Some(x), _) if depth > 0 => {
                let next = Term::Add([Term::Name(x), Term::Number(1)].into());
                let body = vec![self.command(at, 0), Command::Assign(x, next)];
                let guard = Formula::Chain([Term::Number(0), Term::Name(x), Term::Number(2)]);
                Command::While(
                    guard,
                    self.atom(&Context { is_positive: false, ..at.clone() }),
                    body,
                )
            }
            (10, .., Some(xs)) => Command::Assign(xs, self.constructed(at, 1)),
            (11, ..) if self.0.u8(..4) == 0 => Command::Assume(self.guard(at)),
            (_, _, Some(x), _) => Command::Assign(x, self.integer(at, 1)),
            _ => Command::Assert(self.guard(at)),
        }
    }

    fn header(&mut self, kind: Kind, name: Name) -> Header {
        let mut variables = self.distinct(&[&INTEGERS[..], &SEQUENCES].concat(), 4);
        let mut params = variables.split_off(4 - self.0.usize(..3));
        match kind {
            Kind::Function if name == "x" => params.clear(),
            Kind::Function => {
                params.retain(|x| *x != "s");
                params.insert(0, "s");
            }
            _ => {}
        }
        variables.truncate(if kind == Kind::Procedure { self.0.usize(..3) } else { 0 });
        let is_bounded = kind == Kind::Predicate && !params.is_empty() && self.0.u8(..3) == 0;
        Header { kind, name, params, results: variables, is_bounded }
    }

    fn body(&mut self, header: &Header, mut at: Context) -> Body {
        match header.kind {
            Kind::Predicate => {
                let depth = self.0.usize(..3);
                let p = self.formula(&at, depth);
                Body::Formula(match header.is_bounded {
                    true => Formula::And([among_samples(header.params[0]), p].into()),
                    false => p,
                })
            }
            Kind::Function => {
                (at.variables, at.in_function) = (header.params.clone(), true);
                Body::Term(self.integer(&at, 3))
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
        let (kind, space, pool, size): (_, _, &[Name], _) = match self.0.u8(..12) {
            0..5 => (Kind::Predicate, &names.symbols, &["p", "q", "r"], self.0.usize(1..3)),
            5 | 6 => {
                (Kind::Function, &names.symbols, &["p", "m"], 1 + usize::from(self.0.u8(..6) == 0))
            }
            7 if self.0.bool() => (Kind::Function, &names.symbols, &["x"], 1),
            7..10 => (Kind::Program, &names.programs, &["p", "m"], 1),
            _ => (Kind::Procedure, &names.programs, &["p", "m"], self.0.usize(1..3)),
        };
        let unused: Vec<Name> = pool
            .iter()
            .copied()
            .filter(|it| space.get(it).is_none_or(|it| !it.is_local()))
            .collect();
        let headers: Vec<Header> =
            self.distinct(&unused, size).into_iter().map(|name| self.header(kind, name)).collect();
        let define =
            |header: &Header| (header.clone(), self.body(header, Context::new(names, &headers)));
        Some(Group(headers.iter().map(define).collect())).filter(|group| !group.0.is_empty())
    }
}
