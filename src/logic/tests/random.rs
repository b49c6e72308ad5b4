//! Seeded random terms, assertions and programs, over few variables so that they often clash.

use crate::logic::{
    Annotation, Assertion, Call, Command, Connective, Measure, Op, Predicate, Procedure, Program,
    Recursion, Rel, Sort, Term, Var,
};

pub const RELATIONS: [Rel; 5] = [Rel::Eq, Rel::Lt, Rel::Le, Rel::Gt, Rel::Ge];

pub struct Random {
    state: u64,
    /// At least one of each sort that `operators` and `predicates` take.
    pub variables: Vec<Var>,
    /// Arithmetic, constructors and functions.
    pub operators: Vec<Op>,
    pub predicates: Vec<Predicate>,
    /// If there are any, programs also have calls, blocks, `assert`, and loops that must end.
    procedures: Vec<Procedure>,
}

impl Random {
    /// Linear terms over `x`, `y` and `x1`, the name that renaming `x` tries first.
    pub fn new(seed: u64) -> Self {
        let variables = ["x", "y", "x1"].map(Var::int).into();
        Self {
            state: seed,
            variables,
            operators: vec![Op::Add, Op::Sub],
            predicates: Vec::new(),
            procedures: Vec::new(),
        }
    }

    /// By SplitMix64.
    pub fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) % bound as u64) as usize
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// A variable of any sort.
    pub fn any_variable(&mut self) -> Var {
        self.pick(&self.variables.clone())
    }

    pub fn variable_of(&mut self, sort: Sort) -> Var {
        let suitable: Vec<Var> =
            self.variables.iter().copied().filter(|x| x.sort() == sort).collect();
        self.pick(&suitable)
    }

    pub fn variable(&mut self) -> Var {
        self.variable_of(Sort::Int)
    }

    /// An integer, most often a variable or a small numeral.
    pub fn term(&mut self) -> Term {
        self.term_of(Sort::Int, 2)
    }

    pub fn term_of(&mut self, sort: Sort, depth: usize) -> Term {
        let gives = |op: &Op| match *op {
            Op::Constructor(c) => sort == Sort::Data(c.data()),
            Op::Function(f) => sort == f.result(),
            Op::If(_) => sort != Sort::Heap,
            Op::Empty | Op::Update | Op::Clear | Op::Union | Op::Restrict | Op::Minus => {
                sort == Sort::Heap
            }
            _ => sort == Sort::Int,
        };
        let operators: Vec<Op> = self.operators.iter().copied().filter(gives).collect();
        let leaf = if sort == Sort::Int { !self.one_in(4) } else { self.one_in(3) };
        if depth == 0 || operators.is_empty() || leaf {
            return match sort {
                Sort::Int if self.one_in(4) => Term::num(self.pick(&[0, 0, 1, 1, 2, -1])),
                _ => self.variable_of(sort).term(),
            };
        }
        let op = self.pick(&operators);
        let sorts = match op {
            Op::Div | Op::Mod => {
                return Term::app(
                    op,
                    [self.term_of(sort, depth - 1), Term::num(1 + self.below(3))],
                );
            }
            Op::Add | Op::Sub | Op::Mul => vec![Sort::Int; 2],
            Op::Neg => vec![Sort::Int],
            Op::If(_) => vec![Sort::Int, Sort::Int, sort, sort],
            Op::Constructor(c) => c.fields().to_vec(),
            Op::Function(f) => f.params().to_vec(),
            Op::Empty => Vec::new(),
            Op::Update => vec![Sort::Heap, Sort::Int, Sort::Int],
            Op::Clear | Op::Read => vec![Sort::Heap, Sort::Int],
            Op::Union | Op::Restrict | Op::Minus => vec![Sort::Heap; 2],
        };
        Term::app(
            op,
            sorts.into_iter().map(|sort| self.term_of(sort, depth - 1)).collect::<Vec<_>>(),
        )
    }

    /// The contents of a cell, or `_`.
    pub fn contents(&mut self) -> Option<Term> {
        (!self.one_in(3)).then(|| self.term())
    }

    pub fn comparison(&mut self) -> Assertion {
        let sort = self.any_variable().sort();
        let rel = if sort != Sort::Int || self.one_in(2) { Rel::Eq } else { self.pick(&RELATIONS) };
        Assertion::compare(rel, self.term_of(sort, 2), self.term_of(sort, 2))
    }

    pub fn guard(&mut self) -> Assertion {
        match self.below(8) {
            0 => !self.guard(),
            1 => Assertion::and([self.comparison(), self.guard()]),
            2 => Assertion::or([self.comparison(), self.guard()]),
            _ => self.comparison(),
        }
    }

    pub fn atom(&mut self) -> Assertion {
        match self.below(12) {
            0 => Assertion::truth(self.one_in(2)),
            1 => Assertion::emp(),
            2..=4 => Assertion::has(self.term(), self.contents()),
            5 | 6 => Assertion::points_to(self.term(), self.contents()),
            7 | 8 if !self.predicates.is_empty() => {
                let r = self.pick(&self.predicates.clone());
                Assertion::call(
                    r,
                    r.sorts().iter().map(|sort| self.term_of(*sort, 1)).collect::<Vec<_>>(),
                )
            }
            _ => self.comparison(),
        }
    }

    /// A connective, and how many parts to give it.
    pub fn connective(&mut self) -> (Connective, usize) {
        let flat = if self.one_in(5) { 3 } else { 2 };
        match self.below(13) {
            0 | 1 => (Connective::Not, 1),
            2 => (Connective::And, flat),
            3 => (Connective::Or, flat),
            4 | 5 => (Connective::Star, flat),
            6 => (Connective::Implies, 2),
            7 => (Connective::Wand, 2),
            8 => (Connective::Iff, 2),
            9 => (Connective::Forall(self.any_variable()), 1),
            10 => (Connective::Exists(self.any_variable()), 1),
            11 if self.variables.iter().any(|x| x.sort() == Sort::Heap) => {
                (Connective::At(self.term_of(Sort::Heap, 1)), 1)
            }
            _ => (Connective::Modal(self.program(1)), 1),
        }
    }

    pub fn assertion(&mut self, depth: usize) -> Assertion {
        if depth == 0 || self.one_in(4) {
            return self.atom();
        }
        if self.one_in(12) {
            let (address, cells) = (self.term(), 2 + self.below(2));
            let cells =
                (0..cells).map(|i| (address.offset(i), self.contents())).collect::<Vec<_>>();
            return match self.below(2) {
                0 => Assertion::star(cells.into_iter().map(|(a, v)| Assertion::points_to(a, v))),
                _ => Assertion::and(cells.into_iter().map(|(a, v)| Assertion::has(a, v))),
            };
        }
        let (connective, parts) = self.connective();
        let parts: Vec<Assertion> = (0..parts).map(|_| self.assertion(depth - 1)).collect();
        connective.apply(&parts).unwrap()
    }

    /// Makes a group of procedures, whose variables have the names of their callers'. Their bodies
    /// are random, so it is `Procedure::define` that keeps out the bad ones.
    pub fn define_procedures(&mut self) {
        let (variables, known) = (self.variables.clone(), self.procedures.clone());
        let operators = std::mem::replace(&mut self.operators, vec![Op::Add, Op::Sub]);
        self.variables = ["x", "y", "x1", "y1"].map(Var::int).into();
        let group = loop {
            let stand_ins: Vec<Procedure> =
                (0..=self.below(3) / 2).map(|_| self.stand_in()).collect();
            self.procedures = [&known[..], &stand_ins].concat();
            let clauses: Vec<_> = stand_ins.iter().map(|f| (*f, self.body(*f), &[][..])).collect();
            if let Ok(group) = Procedure::define(&clauses) {
                break group;
            }
        };
        (self.variables, self.procedures) = (variables, [known, group].concat());
        self.operators = operators;
        if self.one_in(3) {
            self.define_procedures();
        }
    }

    fn distinct_variables(&mut self) -> Vec<Var> {
        let mut all: Vec<Var> =
            self.variables.iter().copied().filter(|x| x.sort() == Sort::Int).collect();
        all.sort_by_cached_key(|_| self.below(100));
        all
    }

    fn stand_in(&mut self) -> Procedure {
        let (names, params, results) =
            (self.distinct_variables(), 1 + self.below(2), self.below(3));
        Procedure::stand_in("f", &names[..params], &names[params..][..results])
    }

    /// It gives most of its locals a value, and most often recurses only while a parameter is positive.
    fn body(&mut self, f: Procedure) -> Program {
        let (first, mut steps) = (f.params()[0].term(), Vec::new());
        for x in self.variables.clone().into_iter().filter(|x| !f.params().contains(x)) {
            let value = self.pick(f.params()).term().offset(self.below(2));
            steps.extend((!self.one_in(10)).then(|| Program::of(Command::Assign(x, value))));
        }
        let mut call = self.call();
        call.args[0] = Term::app(Op::Sub, [first, Term::num(self.pick(&[0, 1, 1, 1]))]);
        let (positive, skip) = (Assertion::compare(Rel::Gt, first, Term::num(0)), Program::seq([]));
        steps.push(self.program(1));
        steps.extend(
            self.one_in(2).then(|| Program::of(Command::If(positive, call.program(), skip))),
        );
        Program::seq(steps)
    }

    pub fn call(&mut self) -> Call {
        let procedure = self.pick(&self.procedures.clone());
        let recursion = match self.below(4) {
            0 => Recursion::Total,
            1 => Recursion::Depth(self.term()),
            _ => Recursion::Partial,
        };
        let args = procedure.params().iter().map(|_| self.term()).collect();
        let results = self.distinct_variables()[..procedure.results().len()].into();
        Call { procedure, args, results, recursion }
    }

    pub fn instruction(&mut self) -> Program {
        if !self.procedures.is_empty() && self.one_in(2) {
            return Program::of(match self.below(6) {
                0 => Command::Alloc(self.variable(), self.term()),
                1 => Command::Free(self.term(), self.term()),
                2 => Command::Assert(self.atom()),
                _ => Command::Call(self.call()),
            });
        }
        Program::of(match self.below(12) {
            0 => Command::Skip,
            1 | 2 => Command::Lookup(self.variable(), self.term()),
            3 => Command::Mutate(self.term(), self.term()),
            4 => Command::Cons(self.variable(), (0..=self.below(2)).map(|_| self.term()).collect()),
            5 => Command::Dispose(self.term()),
            6 => Command::Update(self.term(), self.term()),
            7 => Command::Clear(self.term()),
            8 => Command::Assume(self.guard()),
            _ => {
                let x = Some(self.any_variable()).filter(|x| x.sort() != Sort::Heap);
                let x = x.unwrap_or_else(|| self.variable());
                Command::Assign(x, self.term_of(x.sort(), 2))
            }
        })
    }

    /// A loop that usually ends soon.
    pub fn repetition(&mut self, depth: usize) -> Program {
        let x = self.variable();
        let guard = Assertion::compare(Rel::Lt, x.term(), self.term_of(Sort::Int, 0));
        let step = Program::of(Command::Assign(x, x.term().offset(1)));
        let invariant = self.one_in(2).then(|| self.assertion(depth));
        let (mut marks, mut steps) =
            (Annotation::invariant(invariant), vec![self.program(depth), step]);
        if !self.procedures.is_empty() {
            marks.total = self.one_in(2);
            marks.measure =
                (0..self.below(2)).map(|_| Measure::Value(self.term())).collect::<Vec<_>>().leak();
            steps.truncate(1 + self.below(3));
        }
        Program::of(Command::While(guard, marks, Program::seq(steps)))
    }

    pub fn program(&mut self, depth: usize) -> Program {
        match if depth == 0 { 9 } else { self.below(10) } {
            0..=2 => Program::seq([self.program(depth - 1), self.program(depth - 1)]),
            3 => Program::of(Command::If(
                self.guard(),
                self.program(depth - 1),
                self.program(depth - 1),
            )),
            4 => self.repetition(depth - 1),
            _ => self.instruction(),
        }
    }
}
