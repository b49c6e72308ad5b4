//! The patterns of a `match`, and the disjoint cases that its arms come to.

use super::{Elaborator, Result, check_arity, unknown};
use crate::logic::Constructor;
use crate::syntax::limits::{MAX_CASES, MAX_PATTERN};
use crate::syntax::tree::{Infix, Piece, Shape};
use crate::syntax::{Diagnostic, Expression, Name, Span, Symbol};

#[derive(Clone)]
pub(super) enum Pattern {
    /// A variable, or `_`.
    Any(Option<Name>),
    Built(Constructor, Vec<Pattern>),
}

/// Values of one shape, which has no names, and the first arm that takes them, if one does.
pub(super) struct Leaf {
    pub shape: Vec<Pattern>,
    pub arm: Option<usize>,
}

impl Pattern {
    pub fn names(&self) -> Vec<&Name> {
        match self {
            Self::Any(name) => name.iter().collect(),
            Self::Built(_, fields) => fields.iter().flat_map(Self::names).collect(),
        }
    }

    /// As it would be written in an arm.
    pub fn written(&self) -> String {
        let Self::Built(constructor, fields) = self else { return "_".into() };
        let parts: Vec<String> = fields.iter().map(Self::written).collect();
        match (constructor.name(), &parts[..]) {
            ("Nil", []) => "[]".into(),
            ("Cons", [head, tail]) => format!("{head} :: {tail}"),
            (name, _) if parts.iter().all(|part| part == "_") => name.into(),
            (name, _) => format!("{name}({})", parts.join(", ")),
        }
    }
}

fn not_a_pattern(span: &Span) -> Diagnostic {
    Diagnostic::new("a pattern is made of constructors, variables and `_`")
        .at(span, "not a pattern")
        .help("to test an integer, use `if`")
}

pub(super) fn too_many_cases(span: &Span) -> Diagnostic {
    Diagnostic::new(format!("these patterns make more than {MAX_CASES} cases")).at(span, "")
}

/// Splits a row of `width` values until one arm decides. Each row has an arm's place and patterns.
pub(super) fn leaves(width: usize, rows: &[(usize, Vec<Pattern>)]) -> Option<Vec<Leaf>> {
    let any = |count| vec![Pattern::Any(None); count];
    let split = rows.first().and_then(|(_, row)| {
        row.iter().enumerate().find_map(|(place, pattern)| match pattern {
            Pattern::Built(c, _) => Some((place, c.data())),
            Pattern::Any(_) => None,
        })
    });
    let Some((place, data)) = split else {
        return Some(vec![Leaf { shape: any(width), arm: rows.first().map(|(arm, _)| *arm) }]);
    };
    let mut found = Vec::new();
    for c in data.constructors() {
        let count = c.fields().len();
        let opened = |(arm, row): &(usize, Vec<Pattern>)| {
            let fields = match &row[place] {
                Pattern::Built(d, fields) => (c == d).then(|| fields.clone())?,
                Pattern::Any(_) => any(count),
            };
            Some((*arm, [&row[..place], &fields, &row[place + 1..]].concat()))
        };
        let rows: Vec<_> = rows.iter().filter_map(opened).collect();
        for mut leaf in leaves(width + count - 1, &rows)? {
            let fields = leaf.shape.drain(place..place + count).collect();
            leaf.shape.insert(place, Pattern::Built(*c, fields));
            found.push(leaf);
        }
        // Many constructors are no trouble. It is their combinations that grow.
        if found.len() > MAX_CASES.max(data.constructors().len()) {
            return None;
        }
    }
    Some(found)
}

/// The parts of `(a, b)`, or else the expression itself.
pub(super) fn tuple(tree: &Expression) -> &[Expression] {
    match &tree.shape {
        Shape::Group(parts) if parts.len() == 1 => tuple(&parts[0]),
        Shape::Group(parts) => parts,
        _ => std::slice::from_ref(tree),
    }
}

impl Elaborator<'_> {
    /// The patterns of an arm, one for each of `width` subjects.
    pub(super) fn patterns(&self, tree: &Expression, width: usize) -> Result<Vec<Pattern>> {
        let (parts, mut room) = (tuple(tree), MAX_PATTERN);
        let patterns = match parts {
            [Expression { shape: Shape::Hole, .. }] => vec![Pattern::Any(None); width],
            // A variable would be of no use here, so this is a constructor, perhaps misspelt.
            [Expression { shape: Shape::Name(name), span }] if width == 1 => {
                vec![self.built(name, Vec::new(), span, &mut room)?]
            }
            _ if parts.len() != width => {
                let wanted =
                    if width == 1 { "one pattern".into() } else { format!("{width} patterns") };
                return Err(Diagnostic::new(
                    "an arm needs a pattern for each value that is matched",
                )
                .at(&tree.span, format!("expected {wanted}")));
            }
            _ => parts.iter().map(|part| self.pattern(part, &mut room)).collect::<Result<_>>()?,
        };
        super::definition::check_distinct(patterns.iter().flat_map(Pattern::names))?;
        Ok(patterns)
    }

    fn pattern(&self, tree: &Expression, room: &mut usize) -> Result<Pattern> {
        let span = &tree.span;
        let mut all = |trees: &mut dyn Iterator<Item = &Expression>| {
            trees.map(|tree| self.pattern(tree, room)).collect::<Result<Vec<_>>>()
        };
        let (heads, last) = match &tree.shape {
            Shape::Hole => return Ok(Pattern::Any(None)),
            Shape::Group(parts) if parts.len() == 1 => return self.pattern(&parts[0], room),
            Shape::Name(text) if self.scope.constructor(text).is_none() => {
                return Ok(Pattern::Any(Some(Name { text: text.clone(), span: span.clone() })));
            }
            Shape::Name(name) => return self.built(name, Vec::new(), span, room),
            Shape::Call(name, arguments) if arguments.iter().all(|a| a.global.is_none()) => {
                let fields = all(&mut arguments.iter().map(|argument| &argument.value))?;
                return self.built(&name.text, fields, span, room);
            }
            Shape::List(elements) => (all(&mut elements.iter())?, None),
            Shape::Row(pieces) => {
                let mut operands = Vec::new();
                for (place, piece) in pieces.iter().enumerate() {
                    match piece {
                        Piece::Operand(operand) if place % 2 == 0 => operands.push(operand),
                        Piece::Infix(Infix::Cons, _) => {}
                        _ => return Err(not_a_pattern(span)),
                    }
                }
                let mut heads = all(&mut operands.into_iter())?;
                let last = heads.pop();
                (heads, last)
            }
            _ => return Err(not_a_pattern(span)),
        };
        let last = last.map_or_else(|| self.built("Nil", Vec::new(), span, room), Ok)?;
        heads
            .into_iter()
            .try_rfold(last, |tail, head| self.built("Cons", vec![head, tail], span, room))
    }

    fn built(
        &self,
        name: &str,
        fields: Vec<Pattern>,
        span: &Span,
        room: &mut usize,
    ) -> Result<Pattern> {
        let Some(constructor) = self.scope.constructor(name) else {
            let known = self.scope.symbols().filter(|(_, s)| matches!(s, Symbol::Constructor(_)));
            let name = Name { text: name.into(), span: span.clone() };
            let advice = "define it with `data`, or write `_` for all other cases";
            return Err(unknown("constructor", &name, known.map(|(name, _)| name), advice));
        };
        let origin = self.scope.symbols.origin(name);
        check_arity(name, constructor.fields().len(), fields.len(), span, origin)?;
        for (field, sort) in fields.iter().zip(constructor.fields()) {
            if let Pattern::Built(inner, _) = field
                && *sort != crate::logic::Sort::Data(inner.data())
            {
                let (wanted, found) = (super::sort_name(*sort), inner.data().name());
                return Err(Diagnostic::new(format!("expected sort `{wanted}`, found `{found}`"))
                    .at(span, format!("`{}` cannot be this field of `{name}`", field.written())));
            }
        }
        *room = room.checked_sub(1).ok_or_else(|| {
            Diagnostic::new(format!("a pattern has more than {MAX_PATTERN} constructors"))
                .at(span, "")
        })?;
        Ok(Pattern::Built(constructor, fields))
    }
}
