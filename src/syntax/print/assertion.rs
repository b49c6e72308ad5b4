//! Assertions. A line that breaks starts with its connective, so that output can be pasted back.

use pretty::DocAllocator;
use rustc_hash::FxHashSet;

use super::cell::Selection;
use super::elision::shares;
use super::term::{Level, shows_product};
use super::{Doc, Layout};
use crate::logic::{Assertion, Connective, Form, Op, Predicate, Rel, Sort, Term, Var};
use crate::syntax::Notation;

/// How tightly the outermost connective of an assertion binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Quantifier,
    Iff,
    Arrow,
    Or,
    And,
    Star,
    Relation,
    Atom,
}

/// The address and contents of a cell that `join` could put in a tuple.
fn cell(p: Assertion, join: Connective) -> Option<(Term, Option<Term>)> {
    match (p.form(), join) {
        (Form::PointsTo(a, v), Connective::Star) | (Form::Has(a, v), Connective::And) => {
            Some((*a, *v))
        }
        _ => None,
    }
}

/// The parts in runs: consecutive cells together, unless they are written one by one, and anything
/// else alone.
fn runs<'p>(parts: &'p [Assertion], join: Connective, notation: &Notation) -> Vec<&'p [Assertion]> {
    let (mut runs, mut rest) = (Vec::new(), parts);
    while let [first, ..] = rest {
        let start = cell(*first, join).map(|(address, _)| address);
        let start = start.filter(|it| Selection::of(*it, notation.in_node(*it)).is_none());
        let follows = |(offset, p): &(usize, &Assertion)| match cell(**p, join)
            .and_then(|(a, _)| a.as_app())
        {
            Some((Op::Add, &[base, n])) => {
                Some(base) == start && n.as_num() == Some(&(*offset).into())
            }
            _ => false,
        };
        let (run, later) =
            rest.split_at(1 + rest.iter().enumerate().skip(1).take_while(follows).count());
        runs.push(run);
        rest = later;
    }
    runs
}

fn binding(p: Assertion, notation: &Notation) -> Binding {
    let flat = |parts, join, binding| {
        if runs(parts, join, notation).len() == 1 { Binding::Relation } else { binding }
    };
    match p.form() {
        Form::Forall(..) | Form::Exists(..) => Binding::Quantifier,
        Form::Iff(..) => Binding::Iff,
        Form::Implies(..) | Form::Wand(..) => Binding::Arrow,
        Form::Or(_) => Binding::Or,
        Form::And(parts) => flat(parts, Connective::And, Binding::And),
        Form::Star(parts) => flat(parts, Connective::Star, Binding::Star),
        Form::Compare(..) | Form::Has(..) | Form::PointsTo(..) => Binding::Relation,
        Form::Not(q) if matches!(q.form(), Form::Compare(Rel::Eq, ..) | Form::Has(..)) => {
            Binding::Relation
        }
        _ => Binding::Atom,
    }
}

fn is_comparison(p: Assertion) -> bool {
    let p = if let Form::Not(q) = p.form() { *q } else { p };
    matches!(p.form(), Form::Compare(..))
}

/// Whether reading `body` would show the sort of `x` without an annotation.
fn shows_sort(x: Var, body: Assertion) -> bool {
    let is_x = |term: &Term| term.as_var() == Some(x);
    let is_typed =
        |term: &Term| matches!(term.as_app(), Some((Op::Constructor(_) | Op::Function(_), _)));
    let (mut pending, mut terms) = (vec![body], Vec::new());
    let (mut seen, mut seen_terms) = (FxHashSet::default(), FxHashSet::default());
    while let Some(p) = pending.pop() {
        match p.form() {
            _ if !p.mentions(x) || !seen.insert(p) => continue,
            Form::Call(_, args) if args.iter().any(is_x) => return true,
            Form::Compare(_, a, b) if is_x(a) && is_typed(b) || is_x(b) && is_typed(a) => {
                return true;
            }
            _ => terms.extend(p.terms()),
        }
        pending.extend(p.split().into_iter().flat_map(|(_, parts)| parts));
    }
    while let Some(term) = terms.pop() {
        let Some((_, args)) = term.as_app().filter(|_| term.mentions(x) && seen_terms.insert(term))
        else {
            continue;
        };
        if is_typed(&term) && args.iter().any(is_x) {
            return true;
        }
        terms.extend(args);
    }
    false
}

impl<'a> Layout<'a> {
    pub(super) fn whole(&mut self, p: Assertion) -> Doc<'a> {
        self.assertion(p, Binding::Quantifier, true)
    }

    /// `p`, in parentheses if it binds less tightly than `least`. A quantifier after an arrow needs
    /// none if it is `last`: if nothing follows for it to swallow.
    fn assertion(&mut self, p: Assertion, least: Binding, last: bool) -> Doc<'a> {
        if !self.spend() {
            return self.ellipsis();
        }
        let own = binding(p, &self.notation);
        if own >= least || own == Binding::Quantifier && last && least <= Binding::Arrow {
            self.bare(p, last)
        } else {
            self.parenthesised(|this| this.bare(p, true))
        }
    }

    /// Gives each part its share of the fuel. Those that get none are one `...`.
    fn sharing(
        &mut self,
        sizes: &[usize],
        mut show: impl FnMut(&mut Self, usize) -> Doc<'a>,
    ) -> Vec<Doc<'a>> {
        let mut docs = Vec::new();
        let mut spare = self.fuel;
        for (index, share) in shares(sizes, self.fuel).into_iter().enumerate() {
            if share == 0 {
                docs.push(self.ellipsis());
                break;
            }
            self.fuel = share;
            docs.push(show(self, index));
            spare -= share;
        }
        self.fuel = spare;
        docs
    }

    fn bare(&mut self, p: Assertion, last: bool) -> Doc<'a> {
        match *p.form() {
            Form::True => self.symbol("true", "⊤"),
            Form::False => self.symbol("false", "⊥"),
            Form::Emp => self.text("emp"),
            Form::Compare(rel, a, b) => self.comparison(a, self.relation(rel), b, rel == Rel::Eq),
            Form::Has(a, v) => self.cells(a, self.symbol("~>", "↪"), &[v], false),
            Form::PointsTo(a, v) => self.cells(a, self.symbol("|->", "↦"), &[v], false),
            Form::Call(r, ref args) => self.call(r, args),
            Form::Not(q) => match *q.form() {
                Form::Compare(Rel::Eq, a, b) => self.comparison(a, self.symbol("!=", "≠"), b, true),
                Form::Has(a, v) => self.cells(a, self.symbol("!~>", "↪̸"), &[v], false),
                _ => self.symbol("!", "¬") + self.assertion(q, Binding::Atom, false),
            },
            Form::And(ref parts) => self.flat(parts, Connective::And, ("&& ", "∧ "), Binding::Star),
            Form::Or(ref parts) => self.flat(parts, Connective::Or, ("|| ", "∨ "), Binding::And),
            Form::Star(ref parts) => {
                self.flat(parts, Connective::Star, ("* ", "∗ "), Binding::Relation)
            }
            Form::Implies(..) | Form::Wand(..) => self.arrows(p, last).group(),
            Form::Iff(a, b) => {
                let sizes = [a, b].map(|side| self.sizes.assertion(side));
                let sides = self.sharing(&sizes, |this, index| {
                    this.hanging(0, |this| {
                        this.assertion([a, b][index], Binding::Arrow, last && index == 1)
                    })
                });
                self.joined(sides, ("<-> ", "↔ "), false)
            }
            Form::Forall(..) | Form::Exists(..) => self.hanging(2, |this| this.quantified(p)),
            Form::Modal(..) => self.hanging(2, |this| this.modalities(p)),
            Form::At(heap, q) => {
                let heap = self.term_at(heap, Level::Atom);
                (heap + self.symbol(" |= ", " ⊨ ") + self.hanging(0, |this| this.whole(q))).parens()
            }
        }
    }

    fn related(&self, left: Doc<'a>, sign: Doc<'a>, right: Doc<'a>) -> Doc<'a> {
        (left + (self.line() + sign + " " + right).group()).nest(2)
    }

    fn comparison(&mut self, a: Term, sign: Doc<'a>, b: Term, equality: bool) -> Doc<'a> {
        let pointer = equality && (self.pointers.is_pointer(a) || self.pointers.is_pointer(b));
        let side = if self.in_guard { Self::operand } else { Self::value };
        let left = side(self, a, pointer, Level::Sequence);
        let right = side(self, b, pointer, Level::Sequence);
        self.related(left, sign, right)
    }

    /// Cells from `address`. `beside_star` says that a product would read as another `*`.
    fn cells(
        &mut self,
        address: Term,
        sign: Doc<'a>,
        values: &[Option<Term>],
        beside_star: bool,
    ) -> Doc<'a> {
        let least =
            |term| if beside_star && shows_product(term) { Level::Atom } else { Level::Sequence };
        let spelling = self.notation.in_assertion(address).filter(|_| values.len() == 1);
        let left = match Selection::of(address, spelling) {
            Some(selection) => self.selection(selection),
            None => self.value(address, true, least(address)),
        };
        let mut contents = Vec::new();
        for (offset, value) in values.iter().enumerate() {
            let pointer = self.pointers.holds_pointer(address, offset);
            let exhausted = self.fuel == 0;
            contents.push(match *value {
                _ if exhausted => self.ellipsis(),
                None => {
                    self.fuel -= 1;
                    self.text("_")
                }
                Some(v) => self.value(
                    v,
                    pointer,
                    if values.len() == 1 { least(v) } else { Level::Conditional },
                ),
            });
            if exhausted {
                break;
            }
        }
        let right = self.commas(contents);
        self.related(left, sign, if values.len() == 1 { right } else { right.align().parens() })
    }

    fn call(&mut self, r: Predicate, args: &[Term]) -> Doc<'a> {
        let declared = r.params().len() - r.globals().len();
        let shown = |(index, (param, arg)): &(usize, (&Var, &Term))| {
            *index < declared || arg.as_var() != Some(**param)
        };
        let (places, terms): (Vec<usize>, Vec<Term>) = r
            .params()
            .iter()
            .zip(args)
            .enumerate()
            .filter(shown)
            .map(|(index, (_, arg))| (index, *arg))
            .unzip();
        if terms.is_empty() {
            return self.text(r.name());
        }
        let docs = self.each(&terms, |this, index, arg| {
            let param = r.params()[places[index]];
            let value = this.value(arg, this.pointers.takes_pointer(r, param), Level::Conditional);
            if places[index] < declared { value } else { this.text(param.name()) + " := " + value }
        });
        self.text(r.name()) + self.commas(docs).align().parens()
    }

    /// With `fill`, as many parts on each line as fit; otherwise one a line, unless all fit.
    fn joined(
        &self,
        parts: Vec<Doc<'a>>,
        (ascii, unicode): (&'static str, &'static str),
        fill: bool,
    ) -> Doc<'a> {
        let mut parts = parts.into_iter();
        let first = parts.next().unwrap_or_else(|| self.text(""));
        let next = |part| self.line() + self.symbol(ascii, unicode) + part;
        parts
            .fold(first, |doc, part| doc + if fill { next(part).group() } else { next(part) })
            .group()
    }

    fn flat(
        &mut self,
        parts: &[Assertion],
        join: Connective,
        sign: (&'static str, &'static str),
        least: Binding,
    ) -> Doc<'a> {
        let runs = runs(parts, join, &self.notation);
        let size = |run: &&[Assertion]| {
            run.iter().fold(0, |sum: usize, p| sum.saturating_add(self.sizes.assertion(*p)))
        };
        let sizes: Vec<usize> = runs.iter().map(size).collect();
        let beside_star = join == Connective::Star && !self.unicode && runs.len() > 1;
        let docs = self.sharing(&sizes, |this, index| {
            let first = runs[index][0];
            let cells: Vec<_> = runs[index].iter().filter_map(|p| cell(*p, join)).collect();
            if let Some((address, _)) = cells.first() {
                let sign = if join == Connective::Star {
                    this.symbol("|->", "↦")
                } else {
                    this.symbol("~>", "↪")
                };
                let values: Vec<_> = cells.iter().map(|(_, value)| *value).collect();
                return this.cells(*address, sign, &values, beside_star);
            }
            // `x = 1 * y |-> 2` has one reading, but not at a glance.
            let confusing = join == Connective::Star && is_comparison(first)
                || beside_star && has_product(first, &this.notation);
            this.hanging(0, |this| {
                this.assertion(first, if confusing { Binding::Atom } else { least }, false)
            })
        });
        let simple = |p: &Assertion| {
            binding(*p, &self.notation) >= Binding::Relation
                && !p.has_modality()
                && !p.has_quantifier()
        };
        self.joined(docs, sign, join != Connective::Or && parts.iter().all(simple))
    }

    /// A chain of `->` and `-*`, with breaks that the caller groups.
    fn arrows(&mut self, mut p: Assertion, last: bool) -> Doc<'a> {
        let (mut parts, mut signs) = (Vec::new(), vec![self.text("")]);
        while let Form::Implies(a, b) | Form::Wand(a, b) = *p.form()
            && parts.len() <= self.fuel
        {
            let wand = matches!(p.form(), Form::Wand(..));
            signs.push(
                self.line()
                    + if wand { self.symbol("-* ", "−∗ ") } else { self.symbol("-> ", "→ ") },
            );
            parts.push(a);
            p = b;
        }
        parts.push(p);
        let sizes: Vec<usize> = parts.iter().map(|part| self.sizes.assertion(*part)).collect();
        let docs = self.sharing(&sizes, |this, index| {
            let is_final = index + 1 == parts.len();
            let least = if is_final { Binding::Arrow } else { Binding::Or };
            this.hanging(0, |this| this.assertion(parts[index], least, last && is_final))
        });
        signs.into_iter().zip(docs).fold(self.text(""), |doc, (sign, part)| doc + sign + part)
    }

    fn quantified(&mut self, mut p: Assertion) -> Doc<'a> {
        let universal = matches!(p.form(), Form::Forall(..));
        let mut binders = Vec::new();
        while matches!((p.form(), universal), (Form::Forall(..), true) | (Form::Exists(..), false))
            && (binders.is_empty() || self.spend())
        {
            // Variables of two sorts may share a name, which in text would be one variable.
            let free = p.free();
            p = p.rename_bound(|x| free.iter().any(|y| y.name() == x.name()));
            let (Form::Forall(x, body) | Form::Exists(x, body)) = *p.form() else { break };
            binders.push(match x.sort() {
                Sort::Data(data) if !shows_sort(x, body) => {
                    self.text(x.name()) + ": " + data.name()
                }
                Sort::Heap => self.text(x.name()) + ": heap",
                _ => self.text(x.name()),
            });
            p = body;
        }
        let sign =
            if universal { self.symbol("forall ", "∀") } else { self.symbol("exists ", "∃") };
        (sign + self.commas(binders).align() + "." + self.line() + self.whole(p)).group()
    }

    fn modalities(&mut self, mut p: Assertion) -> Doc<'a> {
        let mut doc = self.text("");
        let mut separator = self.text("");
        while let Form::Modal(program, post) = *p.form() {
            let sizes = [self.sizes.program(program), self.sizes.assertion(post)];
            let total = self.fuel;
            self.fuel = shares(&sizes, total)[0];
            if self.fuel == 0 {
                return doc + self.ellipsis();
            }
            let left = total - self.fuel;
            let program = self.hanging(0, |this| this.program(program).group());
            doc += (separator + program.brackets()).group();
            (separator, p, self.fuel) = (self.arena.line_(), post, left);
        }
        doc + (separator + self.assertion(p, Binding::Atom, false)).group()
    }
}

/// Whether `p` is written as a relation with a product outside all parentheses.
fn has_product(p: Assertion, notation: &Notation) -> bool {
    match p.form() {
        _ if binding(p, notation) != Binding::Relation => false,
        Form::Not(q) => has_product(*q, notation),
        Form::And(parts) => parts.first().is_some_and(|first| has_product(*first, notation)),
        _ => p.terms().into_iter().any(shows_product),
    }
}
