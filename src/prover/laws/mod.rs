//! The laws of recursive functions and pure predicates, which unfolding cannot show.
//!
//! When the solver stalls, its calls suggest [topics](Topic): a symbol, or one applied to the result
//! of another. The laws on a topic are read off samples and handed to the solver as assumptions. Only
//! those that the proof turns out to use are then proved, by induction and with laws of a lower
//! [rank](Rank). One that resists is withdrawn, and the solver tries again. A process conjectures and
//! proves each law once.
//!
//! | module | job |
//! | --- | --- |
//! | `conjectures` | What is asked about a topic. |
//! | `synthesis` | Finds the right side of a law, and its conditions. |
//! | `sequences`, `elements` | Recognise `length`, `nth`, `member` and the like. |
//! | `testing`, `evaluation` | Tries a pure assertion on small values. |

mod conjectures;
mod elements;
mod evaluation;
mod sequences;
mod symbols;
mod synthesis;
mod testing;

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::conjectures::Topic;
use self::elements::Membership;
use self::sequences::with_basics;
pub(crate) use self::sequences::{Operation, Operator};
pub(crate) use self::symbols::{Symbol, calls, sequence, subformulas, vocabulary};
pub(crate) use self::testing::{Tested, sequent, test};
use super::induction;
use super::limits::{
    CASE_LEVEL, LAW_LEVEL, LAW_RETRIES, MOST_TOPICS, STEPS_FOR_A_LAW, STEPS_FOR_A_TOPIC,
};
use crate::budget::{Budget, Memo, Stop, trace};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Rel, Sort, Term, Var};
use crate::rules::{Failure, Proved, subterms};
use crate::solver::general::{self, Advice, Set, Stall};

/// The proof of a law uses only laws of a lower rank, so none waits for itself. It is the greatest
/// height of a call together with one in its arguments, and then the size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rank(u32, usize, Assertion);

impl Rank {
    fn of(law: Assertion) -> Self {
        let heights = &mut FxHashMap::default();
        let mut nested = |(symbol, args): (Symbol, &[Term])| {
            let inner = args.iter().filter_map(|arg| arg.as_call());
            inner.map(|(f, _)| Symbol::Function(f).height(heights)).max().unwrap_or(0)
                + symbol.height(heights)
        };
        let parts = subformulas(law);
        let terms: Vec<Term> = parts.iter().flat_map(|part| part.terms()).collect();
        Self(
            calls(law).into_iter().map(&mut nested).max().unwrap_or(0),
            parts.len() + subterms(&terms).len(),
            law,
        )
    }
}

/// The two variables of a law that says when they are equal. No call tells where it is wanted.
fn identified(law: Assertion) -> Option<[Var; 2]> {
    let Form::Implies(_, conclusion) = *law.form() else { return None };
    let Form::Compare(Rel::Eq, a, b) = *conclusion.form() else { return None };
    Some([a.as_var()?, b.as_var()?]).filter(|_| law.free().len() == 2)
}

thread_local! {
    static FOUND: RefCell<Option<Set<Assertion>>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the lemmas that were found and used on the way. `auto` proves each.
pub fn recording<T>(work: impl FnOnce() -> T) -> (T, Vec<Assertion>) {
    let outer = FOUND.replace(Some(Set::default()));
    let result = work();
    (result, FOUND.replace(outer).unwrap_or_default().into_iter().collect())
}

pub(crate) fn record(lemma: Assertion) {
    FOUND.with_borrow_mut(|found| found.as_mut().map(|found| found.insert(lemma)));
}

/// Takes lemmas off the record that would be of no use in a script.
pub fn forget_lemmas(is_useless: impl Fn(Assertion) -> bool) {
    FOUND.with_borrow_mut(|found| found.as_mut().map(|found| found.retain(|it| !is_useless(*it))));
}

/// The solver, with the hints and the laws that one goal may use.
pub struct Laws<'a> {
    goal: Assertion,
    hints: &'a [Theorem],
    /// The rank of the goal, if it is a law itself.
    ceiling: Option<Rank>,
    vocabulary: OnceCell<Vec<Symbol>>,
    /// For the goal's types, if the laws are [widened](Self::widened).
    members: Option<Vec<Membership>>,
    topics: RefCell<FxHashMap<Topic, Vec<Assertion>>>,
    withdrawn: RefCell<FxHashSet<Assertion>>,
}

impl<'a> Laws<'a> {
    pub fn new(goal: Assertion, hints: &'a [Theorem]) -> Self {
        let (vocabulary, topics, withdrawn) = Default::default();
        Self { goal, hints, ceiling: None, vocabulary, members: None, topics, withdrawn }
    }

    /// These laws, and those about elements and growth. They give the solver many more instances,
    /// so they are a last resort. `None` if the goal has nothing that they could be about.
    pub fn widened(&self, budget: &Budget) -> Result<Option<Self>, Stop> {
        let predicates = self.vocabulary().iter().filter(|it| it.result().is_none());
        let (sorts, mut members): (Set<&Sort>, _) =
            (predicates.flat_map(|it| it.params()).collect(), Vec::new());
        for sort in sorts {
            if let Sort::Data(data) = *sort {
                members.extend(Membership::of(data, self.vocabulary(), budget)?);
            }
        }
        let has_topics = !members.is_empty() || self.vocabulary().iter().any(|it| it.is_numeric());
        Ok((has_topics && self.members.is_none()).then(|| Self {
            ceiling: self.ceiling,
            members: Some(members),
            withdrawn: self.withdrawn.clone(),
            ..Self::new(self.goal, self.hints)
        }))
    }

    pub fn is_for_a_law(&self) -> bool {
        self.ceiling.is_some()
    }

    pub fn vocabulary(&self) -> &[Symbol] {
        self.vocabulary.get_or_init(|| with_basics(vocabulary([self.goal])))
    }

    /// Proves a part of the goal, with lemmas up to the generation `level`. `doubt` is asked once,
    /// before any law is looked for, whether to give up.
    pub fn solve(
        &self,
        goal: Assertion,
        level: u32,
        doubt: &dyn Fn() -> Proved<bool>,
        budget: &Budget,
    ) -> Proved {
        for _ in 0..LAW_RETRIES {
            let (mut offered, mut compared, mut asked) = (Set::default(), Set::default(), false);
            let mut advise = |stall: &Stall| {
                if stall.level < LAW_LEVEL || self.vocabulary().is_empty() {
                    return Ok(Vec::new());
                }
                if !std::mem::replace(&mut asked, true) && doubt()? {
                    return Err(Failure::Stuck(goal));
                }
                let mut advice = Vec::new();
                for law in self.suggested(stall, budget)? {
                    let is_new = offered.insert(law);
                    let Some(sides) = identified(law) else {
                        advice.extend(
                            is_new.then(|| Theorem::assume(law)).transpose()?.map(Advice::Lemma),
                        );
                        continue;
                    };
                    for pair in stall.unequal.iter().filter(|pair| {
                        pair.map(Term::sort) == sides.map(Var::sort)
                            && compared.insert((law, **pair))
                    }) {
                        advice.push(Advice::Instance(
                            Theorem::assume(law)?
                                .substitute(&[(sides[0], pair[0]), (sides[1], pair[1])])?,
                        ));
                    }
                }
                if advice.is_empty() && stall.level > level {
                    return Err(Failure::Stuck(goal));
                }
                Ok(advice)
            };
            let theorem = general::prove_advised(goal, self.hints, budget, &mut advise)?;
            if let Some(theorem) = self.discharged(theorem, &offered, budget)? {
                return Ok(theorem);
            }
        }
        Err(Failure::Stuck(goal))
    }

    fn suggested(&self, stall: &Stall, budget: &Budget) -> Result<Vec<Assertion>, Stop> {
        let members = self.members.as_deref().unwrap_or_default();
        let is_member = |symbol| members.iter().any(|it| symbol == Symbol::Predicate(it.predicate));
        let is_own = |symbol: &Symbol| self.vocabulary().contains(symbol);
        let symbols = || stall.symbols.iter().copied().filter(is_own);
        let nested = stall.nestings.iter().filter(|(outer, place, f)| {
            (is_own(outer) || is_member(*outer))
                && is_own(&Symbol::Function(*f))
                && outer.inspects(*place)
        });
        let nested = nested.map(|&(outer, place, f)| Topic::Nested(outer, place, f));
        let elements = symbols().filter(|it| !is_member(*it)).flat_map(|symbol| {
            let own =
                members.iter().filter(move |it| symbol.params().contains(&Sort::Data(it.data)));
            own.map(move |member| Topic::Elements(symbol, *member))
        });
        let growth = symbols().filter_map(|symbol| match symbol {
            Symbol::Function(f) if self.members.is_some() && symbol.is_numeric() => {
                Some(Topic::Growth(f))
            }
            _ => None,
        });
        let (mut laws, mut topics) = (Vec::new(), self.topics.borrow_mut());
        for topic in symbols().map(Topic::Alone).chain(nested).chain(elements).chain(growth) {
            if !topics.contains_key(&topic) && topics.len() < MOST_TOPICS {
                let is_lower =
                    |law: &Assertion| self.ceiling.is_none_or(|ceiling| Rank::of(*law) < ceiling);
                let mut vocabulary = self.vocabulary().to_vec();
                if matches!(topic, Topic::Nested(outer, ..) if is_member(outer)) {
                    vocabulary.extend(members.iter().map(|it| Symbol::Predicate(it.predicate)));
                }
                let own = conjectured(topic, &vocabulary, budget)?;
                topics.insert(topic, own.iter().copied().filter(is_lower).collect());
            }
            laws.extend(
                topics
                    .get(&topic)
                    .into_iter()
                    .flatten()
                    .filter(|law| !self.withdrawn.borrow().contains(law)),
            );
        }
        Ok(laws)
    }

    /// The theorem without the laws that it assumes, or `None` if one had to be withdrawn.
    fn discharged(
        &self,
        mut theorem: Theorem,
        offered: &Set<Assertion>,
        budget: &Budget,
    ) -> Proved<Option<Theorem>> {
        let used: Vec<Assertion> =
            offered.iter().copied().filter(|law| theorem.assumptions().contains(law)).collect();
        for law in &used {
            let Some(proof) = proved(*law, budget)? else {
                self.withdrawn.borrow_mut().insert(*law);
                return Ok(None);
            };
            theorem = theorem.discharge(&proof)?;
        }
        used.into_iter().for_each(record);
        Ok(Some(theorem))
    }
}

// The shared work is charged to nobody: it is bounded for each topic, and a goal has few topics.

fn conjectured(
    topic: Topic,
    vocabulary: &[Symbol],
    budget: &Budget,
) -> Result<Arc<[Assertion]>, Stop> {
    type Key = (Topic, Vec<Symbol>);
    static SYMBOLS: Memo<Key, Vec<Symbol>> = Memo::new(1);
    static LAWS: Memo<Key, Arc<[Assertion]>> = Memo::new(STEPS_FOR_A_TOPIC);
    let symbols =
        SYMBOLS.get((topic, vocabulary.to_vec()), budget, |_| topic.symbols(vocabulary))?.value;
    let work = |own: &Budget| {
        let laws = topic.conjectures(&symbols, own);
        laws.iter().for_each(|law| _ = trace::attempt("conjecture", *law, own, || true));
        laws.into()
    };
    Ok(LAWS.get((topic, symbols.clone()), budget, work)?.value)
}

fn proved(law: Assertion, budget: &Budget) -> Result<Option<Theorem>, Stop> {
    static PROOFS: Memo<Assertion, Option<Theorem>> = Memo::new(STEPS_FOR_A_LAW);
    let work = |own: &Budget| {
        let laws = Laws { ceiling: Some(Rank::of(law)), ..Laws::new(law, &[]) };
        let by = |laws: &Laws| {
            induction::by_generalising(law, laws, own)
                .or_else(|_| induction::prove(law, laws, own))
                .or_else(|_| laws.solve(law, CASE_LEVEL, &|| Ok(false), own))
        };
        // What is said of all elements of a whole follows from the like about its parts.
        let is_about_elements = subformulas(law).iter().any(|part| match part.form() {
            Form::Forall(_, body) if let Form::Implies(range, _) = body.form() => range.has_call(),
            _ => false,
        });
        let prove = || match is_about_elements {
            true => by(&laws.widened(own)?.ok_or(Failure::Stuck(law))?),
            false => by(&laws),
        };
        recording(|| trace::attempt("law", law, own, prove)).0.ok()
    };
    Ok(PROOFS.get(law, budget, work)?.value)
}
