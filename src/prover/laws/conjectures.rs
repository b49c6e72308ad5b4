//! The laws that may hold of one symbol, or of one applied to the result of another.

use super::elements::Membership;
use super::sequences::{Operation, Operator};
use super::symbols::{Phrase, Role, Symbol, calls, sequence};
use super::synthesis::{Synthesiser, given, is_plausible};
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Function, Op, Rel, Sort, Subst, Term, Var};
use crate::prover::symbolic::{at_most, less, minus, plus};
use crate::rules::{chosen, exists_all, forall_all};
use crate::solver::general::selected;

/// Calls of one symbol that are candidates.
const MOST_CALLS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    Alone(Symbol),
    /// The symbol, with a call of the function at this place.
    Nested(Symbol, usize, Function),
    /// What the symbol says about the elements of its data.
    Elements(Symbol, Membership),
    /// How a function of integers grows.
    Growth(Function),
}

/// The variables of a law, and the symbols that it may use.
#[derive(Clone)]
struct Setting<'a> {
    vars: Vec<(Var, Role)>,
    symbols: &'a [Symbol],
    budget: &'a Budget,
}

fn with(args: &[Term], place: usize, arg: Term) -> Vec<Term> {
    [&args[..place], &[arg], &args[place + 1..]].concat()
}

fn pairs(terms: &[Term]) -> impl Iterator<Item = (Term, Term)> {
    terms.iter().enumerate().flat_map(|(place, a)| terms[place + 1..].iter().map(|b| (*a, *b)))
}

impl Topic {
    /// Those of a goal's symbols that the laws may use. The fewer, the more goals share them.
    pub fn symbols(self, vocabulary: &[Symbol]) -> Vec<Symbol> {
        let (outer, inner) = match self {
            Self::Alone(symbol) | Self::Elements(symbol, _) => (symbol, None),
            Self::Growth(_) => return Vec::new(),
            Self::Nested(symbol, _, f) => (symbol, Some(Symbol::Function(f))),
        };
        let mut symbols: Vec<Symbol> =
            [outer].into_iter().chain(inner).flat_map(Symbol::closure).collect();
        let sorts = inner.unwrap_or(outer).params();
        let is_foreign = |sort: &Sort| inner.is_none_or(|f| f.result() != Some(*sort));
        let is_wanted = |other: &&Symbol| {
            let shared =
                || other.params().iter().filter(|sort| **sort != Sort::Int && sorts.contains(sort));
            shared().any(is_foreign)
                || matches!(other, Symbol::Predicate(_)) && shared().next().is_some()
        };
        symbols.extend(vocabulary.iter().filter(is_wanted));
        let all = sorts.iter().chain(outer.params()).copied().chain(outer.result());
        for sort in all.filter(|sort| *sort != Sort::Int) {
            let basic = [Operation::Length, Operation::Nth, Operation::Append]
                .map(|it| it.among(sort, vocabulary));
            let is_dropped = inner.is_some_and(|f| Operation::Drop.among(sort, &[f]).is_some());
            let taken = Operation::Take.among(sort, vocabulary).filter(|_| is_dropped);
            let basic = basic.into_iter().chain([taken]).flatten();
            symbols.extend(basic.map(|it| Symbol::Function(it.function)));
        }
        symbols.sort();
        symbols.dedup();
        symbols
    }

    pub fn conjectures(self, symbols: &[Symbol], budget: &Budget) -> Vec<Assertion> {
        let mut setting = Setting { vars: Vec::new(), symbols, budget };
        match self {
            Self::Alone(symbol) => setting.alone(symbol),
            Self::Nested(symbol, place, f) => setting.nested(symbol, place, f),
            Self::Elements(symbol, member) => {
                setting.by_elements(symbol, member).into_iter().collect()
            }
            Self::Growth(f) => setting.growth(f),
        }
    }
}

impl Setting<'_> {
    fn variable(&mut self, role: Role) -> Term {
        let (names, sort) = match role {
            Role::Index => (["i", "j", "n", "m"], Sort::Int),
            Role::Element => (["a", "b", "c", "d"], Sort::Int),
            Role::Data(sort) if sequence(sort).is_some() => (["xs", "ys", "zs", "ws"], sort),
            Role::Data(sort) => (["t", "u", "v", "w"], sort),
        };
        let taken = |x: Var| self.vars.iter().any(|(y, _)| x.name() == y.name());
        let x = names.iter().map(|name| Var::new(name, sort)).find(|x| !taken(*x));
        let x = x.unwrap_or_else(|| Var::new(names[0], sort).fresh(taken));
        self.vars.push((x, role));
        x.term()
    }

    fn arguments(&mut self, symbol: Symbol) -> Vec<Term> {
        symbol.roles().into_iter().map(|role| self.variable(role)).collect()
    }

    fn of_role(&self, role: Role) -> Vec<Term> {
        self.vars.iter().filter(|(_, own)| *own == role).map(|(x, _)| x.term()).collect()
    }

    fn data(&self) -> impl Iterator<Item = Term> {
        self.vars.iter().map(|(x, _)| x.term()).filter(|x| x.sort() != Sort::Int)
    }

    fn only(&self, operation: Operation) -> Vec<Symbol> {
        self.data()
            .filter_map(|xs| {
                Some(Symbol::Function(operation.among(xs.sort(), self.symbols)?.function))
            })
            .collect()
    }

    fn lengths(&self) -> Vec<Term> {
        self.data()
            .filter_map(|xs| Some(Operation::Length.among(xs.sort(), self.symbols)?.apply(&[xs])))
            .collect()
    }

    /// The calls of a symbol on the variables.
    fn calls(&self, symbol: Symbol) -> Vec<Phrase> {
        let mut rows = vec![Vec::new()];
        for role in symbol.roles() {
            let options = self.of_role(role);
            let longer = rows.iter().flat_map(|row: &Vec<Term>| {
                options.iter().filter(|x| !row.contains(x)).map(|x| [&row[..], &[*x]].concat())
            });
            rows = longer.take(MOST_CALLS).collect();
        }
        rows.into_iter().map(|row| symbol.apply(row)).collect()
    }

    /// That each index is within the first sequence, or else is not negative.
    fn usual(&self) -> Assertion {
        let length = self.lengths().first().copied();
        let within = |i: Term| [Some(at_most(Term::num(0), i)), length.map(|n| less(i, n))];
        Assertion::and(self.of_role(Role::Index).into_iter().flat_map(within).flatten())
    }

    /// A synthesiser with the variables, the calls on them and `more` as its candidates.
    fn synthesiser(&self, subject: Phrase, more: &[Phrase]) -> Synthesiser<'_> {
        let vars: Vec<Var> = self.vars.iter().map(|(x, _)| *x).collect();
        let mut it = Synthesiser::new(subject, &vars, self.symbols, self.budget);
        let calls: Vec<Phrase> =
            self.symbols.iter().flat_map(|symbol| self.calls(*symbol)).collect();
        match subject.sort() {
            None => it.offer([true, false].map(|truth| Phrase::Assertion(Assertion::truth(truth)))),
            Some(Sort::Data(data)) => it.offer(
                data.constructors()
                    .iter()
                    .filter(|c| c.fields().is_empty())
                    .map(|c| Phrase::Term(c.apply([]))),
            ),
            Some(_) => it.offer([0, 1].map(|n| Phrase::Term(Term::num(n)))),
        }
        let is_useful = |phrase: &Phrase| match subject.sort() {
            None | Some(Sort::Int) => phrase.sort() == subject.sort(),
            Some(_) => phrase.sort().is_some(),
        };
        it.offer(
            vars.iter()
                .map(|x| Phrase::Term(x.term()))
                .chain(calls.iter().chain(more).copied())
                .filter(is_useful),
        );
        let (indices, lengths, zero) = (self.of_role(Role::Index), self.lengths(), Term::num(0));
        let order = |(a, b): (Term, Term)| [Assertion::equal(a, b), less(a, b), less(b, a)];
        it.suppose(indices.iter().flat_map(|i| {
            [at_most(zero, *i)].into_iter().chain(lengths.iter().map(|n| less(*i, *n)))
        }));
        it.suppose(pairs(&indices).flat_map(order));
        it.suppose(indices.iter().flat_map(|i| {
            [less(zero, *i)].into_iter().chain(lengths.iter().map(|n| at_most(*i, *n)))
        }));
        it.suppose(pairs(&self.of_role(Role::Element)).flat_map(order));
        it.suppose(calls.iter().filter_map(|call| call.assertion()));
        it
    }

    /// The elements that a law can name, each as a sequence of its own.
    fn singletons(&self, sort: Sort) -> Vec<Term> {
        let Some([nil, cons]) = sequence(sort) else { return Vec::new() };
        let mut elements = self.of_role(Role::Element);
        if let Some(nth) = Operation::Nth.among(sort, self.symbols) {
            elements.extend(
                self.calls(Symbol::Function(nth.function)).into_iter().filter_map(Phrase::term),
            );
        }
        elements.into_iter().map(|a| cons.apply([a, nil.apply([])])).collect()
    }

    fn nested(&mut self, symbol: Symbol, place: usize, f: Function) -> Vec<Assertion> {
        let (inner, sort) = (self.arguments(Symbol::Function(f)), f.result());
        let arg = |(at, role): (usize, Role)| {
            if at == place { f.apply(inner.iter().copied()) } else { self.variable(role) }
        };
        let args: Vec<Term> = symbol.roles().into_iter().enumerate().map(arg).collect();
        let (subject, own) = (symbol.apply(args.iter().copied()), self.of_role(Role::Data(sort)));
        let mut inputs = self.singletons(sort);
        if let Some([_, cons]) = sequence(sort) {
            inputs.extend(own.iter().flat_map(|xs| {
                self.of_role(Role::Element).into_iter().map(|a| cons.apply([a, *xs]))
            }));
        }
        let mut more: Vec<Phrase> =
            inputs.into_iter().map(|input| symbol.apply(with(&args, place, input))).collect();
        for (at, _) in
            symbol.roles().into_iter().enumerate().filter(|(_, role)| *role == Role::Index)
        {
            let (i, one) = (args[at], Term::num(1));
            let by_length =
                self.lengths().into_iter().flat_map(|n| [minus(i, n), minus(minus(n, one), i)]);
            let by_index =
                self.of_role(Role::Index).into_iter().filter(|j| *j != i).map(|j| plus(j, i));
            for index in by_length.chain(by_index).chain([minus(i, one), plus(i, one)]) {
                more.extend(
                    own.iter().map(|xs| symbol.apply(with(&with(&args, at, index), place, *xs))),
                );
            }
        }
        // What is dropped is the whole without what is taken.
        if Operation::Drop.among(sort, &[Symbol::Function(f)]).is_some()
            && let Some(take) = Operation::Take.among(sort, self.symbols)
            && let ([xs], [i, ..]) = (&own[..], &self.of_role(Role::Index)[..])
        {
            more.push(symbol.apply(with(&args, place, take.apply(&[*xs, *i]))));
        }
        if let Some(nth) = Operation::Nth.among(sort, &[symbol]) {
            more.extend(self.elements(&nth, f, &inner, &args).into_iter().map(Phrase::Term));
        }
        let mut synthesiser = self.synthesiser(subject, &more);
        // An element is some other element. A sum would only exploit the value outside the range.
        synthesiser.combines = Operation::Nth.among(sort, &[symbol]).is_none();
        match synthesiser.equation() {
            // That two cuts can change places says nothing of their value.
            Some(_) if symbol == Symbol::Function(f) && symbol.roles().contains(&Role::Index) => {
                synthesiser.combines = false
            }
            Some(law) => return vec![law],
            None => {}
        }
        let mut laws = synthesiser.conditional_equations(self.usual());
        laws.extend(synthesiser.bounds());
        let is_stepped = symbol.roles().iter().all(|role| *role != Role::Index);
        laws.extend(is_stepped.then(|| self.stepped(subject, &more)).into_iter().flatten());
        if let (Some([nil, cons]), &[xs, ys]) = (sequence(sort), &inner[..])
            && Operation::Append.among(sort, &[Symbol::Function(f)]).is_some()
            && is_stepped
        {
            // What depends on neighbours, as being sorted does, comes apart at a shared element.
            let a = self.variable(Role::Element);
            let (rest, last) = (cons.apply([a, ys]), cons.apply([a, nil.apply([])]));
            let at = |input| symbol.apply(with(&args, place, input));
            let halves = [at(f.apply([xs, last])), at(rest), at(last)];
            laws.extend(self.synthesiser(at(f.apply([xs, rest])), &halves).equation());
        }
        laws
    }

    /// What an element of `f(inner)` may be, beside one of an argument: the sum of two indices, or
    /// what `f` makes of the element at the same place.
    fn elements(&self, nth: &Operator, f: Function, inner: &[Term], args: &[Term]) -> Vec<Term> {
        let mapped = || {
            let (place, i) = (f.matched()?, *args.iter().find(|arg| arg.sort() == Sort::Int)?);
            let [nil, cons] =
                sequence(inner[place].sort()).filter(|_| inner[place].sort() == f.result())?;
            let single = cons.apply([nth.apply(&[inner[place], i]), nil.apply([])]);
            let (_, index, pairs) = chosen(f.apply(with(inner, place, single)))?;
            Subst::new(pairs).term(f.equations()[index].value).as_constructor()?.1.first().copied()
        };
        let numbers: Vec<Term> =
            self.vars.iter().map(|(x, _)| x.term()).filter(|x| x.sort() == Sort::Int).collect();
        let is_generated = inner.iter().all(|arg| arg.sort() == Sort::Int);
        mapped()
            .into_iter()
            .chain(pairs(&numbers).filter(|_| is_generated).map(|(i, j)| plus(i, j)))
            .collect()
    }

    /// What one more element in front does to a function that walks a sequence by index.
    fn shifted(&self, symbol: Symbol, args: &[Term]) -> Option<Assertion> {
        let (place, indices) =
            (args.iter().position(|arg| arg.sort() != Sort::Int)?, self.of_role(Role::Index));
        let ([nil, cons], mut setting) = (sequence(args[place].sort())?, self.clone());
        let (a, &[i]) = (setting.variable(Role::Element), &indices[..]) else { return None };
        let at = |rest, index| {
            symbol.apply(
                with(args, place, cons.apply([a, rest]))
                    .into_iter()
                    .map(|arg| if arg == i { index } else { arg }),
            )
        };
        let (subject, natural) = (at(args[place], i.offset(1)), at_most(Term::num(0), i));
        let more = [symbol.apply(args.iter().copied()), at(nil.apply([]), Term::num(1))];
        let law = natural
            .implies(subject.equals(setting.synthesiser(subject, &more).equal_given(natural)?));
        is_plausible(law, self.budget).then_some(law)
    }

    /// How the subject changes when its one index grows by one.
    fn stepped(&self, subject: Phrase, more: &[Phrase]) -> Option<Assertion> {
        let &[i] = &self.of_role(Role::Index)[..] else { return None };
        let (x, usual) = (i.as_var()?, self.usual());
        let next = match subject {
            Phrase::Term(term) => Phrase::Term(term.subst(x, i.offset(1))),
            Phrase::Assertion(p) => Phrase::Assertion(p.subst(x, i.offset(1))),
        };
        let singletons = subject.sort().into_iter().flat_map(|sort| self.singletons(sort));
        let more: Vec<Phrase> = more.iter().copied().chain(singletons.map(Phrase::Term)).collect();
        self.lengths().first()?;
        [(next, subject), (subject, next)].into_iter().find_map(|(left, other)| {
            let law = usual.implies(left.equals(
                self.synthesiser(left, &[&[other], &more[..]].concat()).equal_given(usual)?,
            ));
            is_plausible(law, self.budget).then_some(law)
        })
    }

    fn alone(&mut self, symbol: Symbol) -> Vec<Assertion> {
        let args = self.arguments(symbol);
        let subject = symbol.apply(args.iter().copied());
        let mut laws = self.with_constants(symbol, &args);
        let basic = |operation: Operation| {
            args.iter().any(|xs| operation.among(xs.sort(), &[symbol]).is_some())
        };
        if basic(Operation::Append) {
            laws.extend(self.cancellation(symbol, &args).into_iter().flatten());
            return laws;
        }
        if basic(Operation::Nth) {
            let mut laws = Setting { symbols: &self.only(Operation::Length), ..self.clone() }
                .synthesiser(subject, &[])
                .conditional_equations(self.usual());
            laws.extend(self.extensionality(&args));
            return laws;
        }
        if basic(Operation::Length) {
            return subject
                .term()
                .map(|n| Assertion::compare(Rel::Ge, n, Term::num(0)))
                .into_iter()
                .collect();
        }
        if let Symbol::Predicate(_) = symbol {
            laws.extend(self.clone().by_index(symbol, &args));
            laws.extend(self.clone().by_first(symbol, &args));
        } else if args.iter().all(|arg| arg.sort() == Sort::Int) {
            laws.extend(self.numeric(symbol, &args));
        } else if symbol.result().is_some_and(|sort| sort != Sort::Int)
            || !self.of_role(Role::Index).is_empty()
        {
            match symbol {
                Symbol::Function(f) if f.matched().is_none() => {
                    laws.extend(self.shifted(symbol, &args))
                }
                _ => laws.extend(self.stepped(subject, &[])),
            }
        }
        // With an element to spare, it can be compared with itself and with other predicates.
        if self.data().next().is_some() && symbol.result().is_none_or(|sort| sort == Sort::Int) {
            self.variable(Role::Element);
        }
        let mut synthesiser = self.synthesiser(subject, &[]);
        let conditional = synthesiser.conditional_equations(self.usual());
        // Beside other predicates, laws that hold by their interplay may crowd this one out.
        let is_own = |law: &Assertion| calls(*law).iter().all(|(it, _)| *it == symbol);
        let elements = symbol.roles().into_iter().filter(|it| *it == Role::Element).count();
        if elements > 1 || !conditional.iter().any(is_own) {
            laws.extend(self.monotonicity(symbol, &args));
        }
        laws.extend(conditional);
        laws.extend(synthesiser.bounds());
        laws
    }

    /// That a predicate on data stays true if an element that it is given grows, or shrinks.
    fn monotonicity(&self, symbol: Symbol, args: &[Term]) -> Vec<Assertion> {
        let (elements, b) = (self.of_role(Role::Element), self.clone().variable(Role::Element));
        let law = |place: usize| {
            let a = args[place];
            let [own, other] = [a, b].map(|it| symbol.apply(with(args, place, it)).assertion());
            let (own, other) = own.zip(other).filter(|_| elements.contains(&a))?;
            let mut laws = [less(a, b), less(b, a)].map(|it| given(&[it, own], other)).into_iter();
            laws.find(|law| is_plausible(*law, self.budget))
        };
        (0..args.len()).filter_map(law).collect()
    }

    /// What a constant does for an argument that is only passed along, and how an accumulator adds
    /// to the result for a constant.
    fn with_constants(&self, symbol: Symbol, args: &[Term]) -> Vec<Assertion> {
        let mut calls = Vec::new();
        for (place, role) in
            symbol.roles().into_iter().enumerate().filter(|(place, _)| !symbol.inspects(*place))
        {
            let constants = match role {
                Role::Data(Sort::Data(data)) => data
                    .constructors()
                    .iter()
                    .filter(|c| c.fields().is_empty())
                    .map(|c| c.apply([]))
                    .collect(),
                _ if symbol.accumulates(place) => vec![Term::num(0), Term::num(1)],
                _ => Vec::new(),
            };
            calls.extend(constants.into_iter().map(|c| symbol.apply(with(args, place, c))));
        }
        let data = calls.iter().filter(|call| call.sort().is_some_and(|sort| sort != Sort::Int));
        let units = data.flat_map(|call| {
            self.data()
                .filter(|x| call.sort() == Some(x.sort()))
                .map(|x| call.equals(Phrase::Term(x)))
        });
        let mut laws: Vec<Assertion> =
            units.filter(|law| is_plausible(*law, self.budget)).collect();
        if (0..args.len()).any(|place| symbol.accumulates(place)) {
            laws.extend(self.synthesiser(symbol.apply(args.iter().copied()), &calls).equation());
        }
        laws
    }

    /// Equal sequences that are joined at the same place have equal parts.
    fn cancellation(&mut self, append: Symbol, args: &[Term]) -> Option<Vec<Assertion>> {
        let (&[xs, ys], [nil, cons]) = (args, sequence(append.result()?)?) else { return None };
        let [us, vs] = [(); 2].map(|()| self.variable(Role::Data(xs.sort())));
        let [a, b] = [(); 2].map(|()| self.variable(Role::Element));
        let (same, last) = (Assertion::equal, |a| cons.apply([a, nil.apply([])]));
        let joined = |ys, vs| append.apply([xs, ys]).equals(append.apply([us, vs]));
        let mut laws = vec![
            joined(last(a), last(b)).implies(Assertion::and([same(xs, us), same(a, b)])),
            joined(ys, vs).subst(us.as_var()?, xs).implies(same(ys, vs)),
        ];
        laws.extend(Operation::Length.among(xs.sort(), self.symbols).map(|length| {
            given(
                &[joined(ys, vs), same(length.apply(&[xs]), length.apply(&[us]))],
                Assertion::and([same(xs, us), same(ys, vs)]),
            )
        }));
        Some(laws)
    }

    /// Sequences of one length and with the same elements are equal.
    fn extensionality(&mut self, args: &[Term]) -> Option<Assertion> {
        let (xs, i) = (self.data().next()?, *args.iter().find(|arg| arg.sort() == Sort::Int)?);
        let [length, nth] =
            [Operation::Length, Operation::Nth].map(|it| it.among(xs.sort(), self.symbols));
        let (length, nth, usual, ys) =
            (length?, nth?, self.usual(), self.variable(Role::Data(xs.sort())));
        let alike = Assertion::forall(
            i.as_var()?,
            usual.implies(Assertion::equal(nth.apply(&[xs, i]), nth.apply(&[ys, i]))),
        );
        Some(given(
            &[Assertion::equal(length.apply(&[xs]), length.apply(&[ys])), alike],
            Assertion::equal(xs, ys),
        ))
    }

    /// What a predicate says of the first element and the rest, if its definition looks further.
    fn by_first(&mut self, symbol: Symbol, args: &[Term]) -> Option<Assertion> {
        let place = args.iter().position(|arg| arg.sort() != Sort::Int)?;
        let [_, cons] = sequence(args[place].sort())?;
        let longer = cons.apply([self.variable(Role::Element), args[place]]);
        let subject = symbol.apply(with(args, place, longer));
        selected(subject.assertion()?)
            .is_none()
            .then(|| self.synthesiser(subject, &[]).equation())?
    }

    /// That a predicate on a sequence says something of all its elements, of some, or of all pairs.
    fn by_index(&mut self, symbol: Symbol, args: &[Term]) -> Option<Assertion> {
        let place = args.iter().position(|arg| arg.sort() != Sort::Int)?;
        let (xs, whole) = (args[place], symbol.apply(args.iter().copied()).assertion()?);
        let [length, nth] =
            [Operation::Length, Operation::Nth].map(|it| it.among(xs.sort(), self.symbols));
        let ([nil, cons], length, nth) = (sequence(xs.sort())?, length?.apply(&[xs]), nth?);
        let [a, b] = [(); 2].map(|()| self.variable(Role::Element));
        let [k, l] = ["k", "l"].map(Var::int);
        let on = |elements: &[Term], indices: &[Term]| {
            let short = elements.iter().rfold(nil.apply([]), |rest, a| cons.apply([*a, rest]));
            let claim = self.plainly(symbol.apply(with(args, place, short)), elements)?;
            elements.iter().zip(indices).try_fold(claim, |claim, (a, i)| {
                Some(claim.subst(a.as_var()?, nth.apply(&[xs, *i])))
            })
        };
        let (first, second, zero) = (k.term(), l.term(), Term::num(0));
        let range = |last: Term| Assertion::and([at_most(zero, first), less(last, length)]);
        let ordered =
            Assertion::and([at_most(zero, first), less(first, second), less(second, length)]);
        let one = on(&[a], &[first])?;
        let meanings = [
            Assertion::forall(k, range(first).implies(one)),
            exists_all(&[k], Assertion::and([range(first), one])),
            forall_all(&[k, l], ordered.implies(on(&[a, b], &[first, second])?)),
            Assertion::forall(
                k,
                range(first.offset(1)).implies(on(&[a, b], &[first, first.offset(1)])?),
            ),
        ];
        meanings
            .into_iter()
            .map(|meaning| whole.iff(meaning))
            .find(|law| is_plausible(*law, self.budget))
    }

    /// A call of a predicate on a value with just these elements, as comparisons if it comes to such.
    fn plainly(&self, call: Phrase, elements: &[Term]) -> Option<Assertion> {
        let plain = Setting { symbols: &[], ..self.clone() };
        let mut synthesiser = plain.synthesiser(call, &[]);
        synthesiser.suppose(
            elements.iter().flat_map(|a| [at_most(Term::num(0), *a), less(Term::num(0), *a)]),
        );
        synthesiser.equal().unwrap_or(call).assertion()
    }

    /// That a predicate says something of all elements or of some, or of each two on either side of a
    /// joint. Or that a function counts an element.
    fn by_elements(&mut self, symbol: Symbol, member: Membership) -> Option<Assertion> {
        let (args, sort) = (self.arguments(symbol), Sort::Data(member.data));
        let place = args.iter().position(|arg| arg.sort() == sort)?;
        let (whole, at) = (args[place], |value| symbol.apply(with(&args, place, value)));
        let plausible = |law: &Assertion| is_plausible(*law, self.budget);
        let p = match at(whole) {
            Phrase::Assertion(p) => p,
            Phrase::Term(n) => {
                let counts = |a| member.apply(a, whole).iff(less(Term::num(0), n));
                let elements = self.of_role(Role::Element).into_iter();
                return elements.filter(|_| n.sort() == Sort::Int).map(counts).find(plausible);
            }
        };
        let mut wider = self.clone();
        let [a, b] = [(); 2].map(|()| wider.variable(Role::Element));
        let (has, one) = (member.apply(a, whole), wider.plainly(at(member.singleton(a)?), &[a])?);
        let (x, y) = (a.as_var()?, b.as_var()?);
        if !matches!(one.form(), Form::True | Form::False) {
            let all = p.iff(Assertion::forall(x, has.implies(one)));
            let some = p.iff(Assertion::exists(x, Assertion::and([has, one])));
            return [all, some, given(&[p, has], one)].into_iter().find(plausible);
        }
        let ([nil, cons], append) = (sequence(sort)?, Operation::Append.among(sort, self.symbols)?);
        let two = wider.plainly(at(cons.apply([a, cons.apply([b, nil.apply([])])])), &[a, b])?;
        let other = wider.variable(Role::Data(sort));
        let across = has.implies(Assertion::forall(y, member.apply(b, other).implies(two)));
        let parts = Assertion::and([p, at(other).assertion()?, Assertion::forall(x, across)]);
        Some(at(append.apply(&[whole, other])).assertion()?.iff(parts)).filter(plausible)
    }

    /// That a greater argument gives no smaller result.
    fn growth(&mut self, f: Function) -> Vec<Assertion> {
        let (args, j) = (self.arguments(Symbol::Function(f)), self.variable(Role::Index));
        let natural: Vec<Assertion> = args.iter().map(|i| at_most(Term::num(0), *i)).collect();
        let law = |place: usize| {
            let claim = at_most(f.apply(args.iter().copied()), f.apply(with(&args, place, j)));
            [&[][..], &natural]
                .map(|signs| given(&[signs, &[at_most(args[place], j)]].concat(), claim))
                .into_iter()
                .find(|law| is_plausible(*law, self.budget))
        };
        (0..args.len()).filter_map(law).collect()
    }

    /// Changes of its arguments that leave a function of two integers as it is. The new arguments
    /// are variables of the law, so that it relates two calls of a goal and brings in no third.
    fn numeric(&self, symbol: Symbol, args: &[Term]) -> Vec<Assertion> {
        let &[i, j] = args else { return Vec::new() };
        let [m, n] = ["m", "n"].map(|name| Var::int(name).term());
        let (zero, square, double) = (
            Term::num(0),
            |a| Term::app(Op::Mul, [a, a]),
            |a| Term::app(Op::Mul, [Term::num(2), a]),
        );
        let call = |a, b| symbol.apply([a, b]);
        let changes = [
            (vec![], call(i, j).equals(call(j, i))),
            (vec![Assertion::equal(m, plus(i, j))], call(m, j).equals(call(i, j))),
            (vec![Assertion::equal(n, plus(i, j))], call(i, n).equals(call(i, j))),
            (
                vec![Assertion::equal(m, square(i)), Assertion::equal(n, double(j))],
                call(m, j).equals(call(i, n)),
            ),
            (
                vec![Assertion::equal(m, double(i)), Assertion::equal(n, square(j))],
                call(i, n).equals(call(m, j)),
            ),
        ];
        let signs = [
            vec![],
            vec![at_most(zero, j)],
            vec![at_most(zero, i), at_most(zero, j)],
            vec![less(zero, i), less(zero, j)],
        ];
        let law = |(equations, claim): &(Vec<Assertion>, Assertion)| {
            signs
                .iter()
                .map(|signs| given(&[&signs[..], equations].concat(), *claim))
                .find(|law| is_plausible(*law, self.budget))
        };
        changes.iter().filter_map(law).collect()
    }
}
