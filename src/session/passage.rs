//! Cutting a text into items again after an edit, without parsing what the edit left alone.
//!
//! An item keeps the spans that it was parsed with, which point into an excerpt of some earlier
//! text. Its [`Passage`] knows where that is now.

use std::ops::Range;
use std::sync::{Arc, OnceLock, Weak};

use rustc_hash::FxHashMap;

use super::step::{self, Kind, Step};
use crate::syntax::{NOTATED, Source, Space, Span, introduced, mentions};

/// An item with its proof, at its place in the current text.
#[derive(Clone)]
pub struct Passage {
    pub start: usize,
    pub parsed: Arc<Parsed>,
    /// Where its earlier versions were parsed. Work that was kept has spans there.
    earlier: Vec<(Weak<Source>, Range<usize>)>,
}

pub struct Parsed {
    /// At least one.
    pub steps: Vec<Step>,
    pub span: Span,
    words: OnceLock<Words>,
}

/// The names in an item, whatever they mean.
pub(super) struct Words {
    pub introduced: Vec<Arc<str>>,
    /// Whether it bears on items that do not name it, as a data type or a record does.
    pub is_pervasive: bool,
    /// Those of its [head](Step::head).
    pub head: Vec<String>,
    pub all: Vec<String>,
}

impl Parsed {
    pub fn first(&self) -> &Step {
        &self.steps[0]
    }

    /// The tactics of a theorem.
    pub fn tactics(&self) -> impl Iterator<Item = &Span> {
        let is_theorem = matches!(self.first().kind, Kind::Theorem(..));
        self.steps.iter().filter_map(Step::tactic).filter(move |_| is_theorem)
    }

    /// How many tactics stand, whole, in the text that the two begin with.
    pub(super) fn shared_tactics(&self, other: &Self) -> usize {
        let shared = common_prefix(self.span.text().as_bytes(), other.span.text().as_bytes());
        let ends = self.tactics().map(|it| it.range.end - self.span.range.start);
        let others = other.tactics().map(|it| it.range.end - other.span.range.start);
        ends.zip(others).take_while(|(end, other)| end == other && *end <= shared).count()
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.words().all.iter().any(|word| word == name)
    }

    pub(super) fn words(&self) -> &Words {
        self.words.get_or_init(|| {
            let mentions: Vec<_> = self.steps.iter().flat_map(|it| mentions(&it.span)).collect();
            let before = |end: usize| {
                let names = mentions.iter().map(|it| &it.name);
                let mut words: Vec<_> = names
                    .filter(|it| it.span.range.start < end)
                    .map(|it| it.text.clone())
                    .collect();
                words.sort_unstable();
                words.dedup();
                words
            };
            let head = self.first().head();
            let own = introduced(&head);
            let is_pervasive = own.iter().any(|it| {
                matches!(it.space, Space::Types | Space::Records)
                    || NOTATED.contains(&&*it.name.text)
            });
            let introduced = own.into_iter().map(|it| it.name.text.into()).collect();
            Words {
                introduced,
                is_pervasive,
                head: before(head.range.end),
                all: before(usize::MAX),
            }
        })
    }
}

impl Passage {
    /// Where it is in the current text.
    pub fn range(&self) -> Range<usize> {
        self.place(&self.parsed.span)
    }

    /// Where a span of its steps is in the current text.
    pub fn place(&self, span: &Span) -> Range<usize> {
        let start = self.start + span.range.start - self.parsed.span.range.start;
        start..start + span.range.len()
    }

    /// Each source that has a version of it, by its address, with the range there.
    pub(super) fn homes(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let Span { source, range } = &self.parsed.span;
        let earlier = self.earlier.iter().map(|(it, range)| (it.as_ptr().addr(), range.clone()));
        earlier.chain([(Arc::as_ptr(source).addr(), range.clone())])
    }

    /// Whether the text from here on is cut in the same way, whatever stands before it.
    fn is_fresh_start(&self, text: &str) -> bool {
        let first = self.parsed.first();
        let before = text[..self.start].trim_end_matches([' ', '\t']);
        first.is_item() && first.syntax_error().is_none() && before.ends_with('\n')
    }

    /// This passage, as the next version of `old`.
    fn after(self, old: &Self) -> Self {
        if self.parsed.span.text() == old.parsed.span.text() {
            return Self { start: self.start, ..old.clone() };
        }
        let mut earlier = old.earlier.clone();
        earlier.retain(|(source, _)| source.strong_count() > 0);
        earlier.push((Arc::downgrade(&old.parsed.span.source), old.parsed.span.range.clone()));
        Self { earlier, ..self }
    }
}

/// The passages of `source`, given those of the text `before` it. Each comes with the index of
/// the old one that has the same head, if there is one.
pub(super) fn cut(
    source: &Source,
    before: &str,
    old: &[&Passage],
) -> Vec<(Passage, Option<usize>)> {
    let text = source.text.as_str();
    let prefix = common_prefix(text.as_bytes(), before.as_bytes());
    let suffix = common_suffix(&text.as_bytes()[prefix..], &before.as_bytes()[prefix..]);
    let moved = |offset: usize| offset + text.len() - before.len();

    // The edit can change where the item before it ends, so that one is parsed too.
    let is_intact = |it: &Passage| it.place(&it.parsed.first().span).end < prefix;
    let first = old.iter().rposition(|it| is_intact(it) && it.is_fresh_start(before));
    let (first, start) = first.map_or((0, 0), |index| (index, old[index].start));
    let is_beyond = |it: &Passage| {
        it.start > before.len() - suffix
            && it.is_fresh_start(before)
            && text.is_char_boundary(moved(it.start))
    };
    // So is the item after it, which shows whether the edit has opened a comment.
    let rejoined = old.iter().position(|it| is_beyond(it)).and_then(|last| {
        let mut new = parse(source, start..moved(old[last].range().end));
        let next = new.pop()?;
        (next.start == moved(old[last].start) && next.is_fresh_start(text)).then_some((last, new))
    });
    let (last, new) = rejoined.unwrap_or_else(|| (old.len(), parse(source, start..text.len())));

    let head = |it: &Passage| it.parsed.first().head().text().to_owned();
    let mut replaced: FxHashMap<_, _> = (first..last).rev().map(|i| (head(old[i]), i)).collect();
    let changed = new.into_iter().map(|passage| match replaced.remove(&head(&passage)) {
        Some(index) => (passage.after(old[index]), Some(index)),
        None => (passage, None),
    });
    let above = (0..first).map(|index| (old[index].clone(), Some(index)));
    let below = (last..old.len()).map(|index| {
        (Passage { start: moved(old[index].start), ..old[index].clone() }, Some(index))
    });
    above.chain(changed).chain(below).collect()
}

fn parse(source: &Source, range: Range<usize>) -> Vec<Passage> {
    let excerpt = Source::new(&source.name, &source.text[range.clone()]);
    let steps = step::split(&Span::whole(&excerpt));
    let passage = |(_, steps): (usize, &[Step])| {
        let span = steps[0].span.to(&steps[steps.len() - 1].span);
        let start = range.start + span.range.start;
        let parsed = Arc::new(Parsed { steps: steps.to_vec(), span, words: OnceLock::new() });
        Passage { start, parsed, earlier: Vec::new() }
    };
    step::items(&steps).map(passage).collect()
}

/// Whole blocks are compared first, which is many times faster.
const BLOCK: usize = 64;

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let length = BLOCK * common_length(a.chunks_exact(BLOCK), b.chunks_exact(BLOCK));
    length + common_length(a[length..].iter(), b[length..].iter())
}

fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let length = BLOCK * common_length(a.rchunks_exact(BLOCK), b.rchunks_exact(BLOCK));
    length + common_length(a[..a.len() - length].iter().rev(), b[..b.len() - length].iter().rev())
}

fn common_length<T: PartialEq>(a: impl Iterator<Item = T>, b: impl Iterator<Item = T>) -> usize {
    a.zip(b).take_while(|(a, b)| a == b).count()
}
