//! Arguments that several tactics share.

use super::error::{Attempt, Fault};
use super::goal::Goal;
use super::language::{Action, Parsed, Reader};
use super::proof::Run;
use crate::calculus::matching::Schema;
use crate::logic::{Lambda, Sort, Var};
use crate::syntax::{Diagnostic, Expression, Name, suggest};

/// A hypothesis or a lemma, by name, with values for some of its variables and predicates.
#[derive(Clone)]
pub(super) struct Reference {
    pub name: Name,
    fillings: Vec<Filling>,
}

#[derive(Clone)]
struct Filling {
    name: Name,
    /// Present for a predicate.
    params: Option<Vec<Name>>,
    value: Expression,
}

impl Reader<'_> {
    pub fn name(&mut self) -> Parsed<Name> {
        self.cursor.name().map(|(text, span)| Name { text, span })
    }

    /// Names up to the end of the tactic or to a keyword, with or without commas.
    pub fn names(&mut self) -> Parsed<Vec<Name>> {
        let mut names = Vec::new();
        while self.cursor.at_name()
            && !matches!(self.cursor.peek(), Some("in" | "at" | "with" | "by"))
        {
            names.push(self.name()?);
            self.cursor.eat(",");
        }
        Ok(names)
    }

    pub fn some_names(&mut self) -> Parsed<Vec<Name>> {
        let names = self.names()?;
        if names.is_empty() { Err(self.cursor.expected("a name")) } else { Ok(names) }
    }

    /// One or more, with commas between.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut all = vec![read(self)?];
        while self.cursor.eat(",") {
            all.push(read(self)?);
        }
        Ok(all)
    }

    /// What follows `word`, if that comes next.
    pub fn after<T>(
        &mut self,
        word: &str,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.cursor.eat(word).then(|| read(self)).transpose()
    }

    pub fn assertion(&mut self) -> Parsed<Expression> {
        self.cursor.assertion()
    }

    pub fn term(&mut self) -> Parsed<Expression> {
        self.cursor.term()
    }

    pub fn count(&mut self) -> Parsed<Option<usize>> {
        self.cursor.at_number().then(|| self.position().map(|index| index + 1)).transpose()
    }

    /// `by t1; t2`.
    pub fn justification(&mut self) -> Parsed<Option<Action>> {
        self.after("by", |reader| reader.nested(Self::sequence))
    }

    /// `name`, or `name with x := e, p(a) := q`.
    pub fn reference(&mut self) -> Parsed<Reference> {
        let name = self.name()?;
        let filling = |reader: &mut Self| {
            let name = reader.name()?;
            let params = reader.after("(", |reader| {
                let names = reader.names()?;
                reader.cursor.expect(")").map(|_| names)
            })?;
            reader.cursor.expect(":=")?;
            Ok(Filling { name, params, value: reader.assertion()? })
        };
        let fillings = self.after("with", |reader| reader.list(filling))?.unwrap_or_default();
        Ok(Reference { name, fillings })
    }
}

impl Reference {
    /// The fact, with one more quantifier or premise opened in each reading after the first.
    pub fn readings(&self, goal: &Goal, run: &Run) -> Attempt<Vec<Schema>> {
        let mut schema = self.schema(goal, run)?;
        let holes = |schema: &Schema| {
            Ok::<_, Fault>(
                schema.readings()?.iter().flat_map(|s| s.open.holes()).collect::<Vec<_>>(),
            )
        };
        for Filling { name, params, value } in &self.fillings {
            if let Some(predicate) =
                schema.predicates.iter().copied().find(|r| r.name() == name.text)
            {
                let names = params.as_deref().unwrap_or_default();
                if names.len() != predicate.sorts().len() {
                    let error =
                        format!("`{}` has {} parameters", name.text, predicate.sorts().len());
                    return Err(Diagnostic::new(error).at(&name.span, "name each of them").into());
                }
                let params: Vec<Var> = names
                    .iter()
                    .zip(predicate.sorts())
                    .map(|(name, sort)| Var::new(&name.text, *sort))
                    .collect();
                let body = run
                    .library
                    .scope
                    .assertion(value, &[goal.variables(), params.clone()].concat())?;
                schema.fill_predicate(predicate, Lambda { params, body })?;
                continue;
            }
            let holes = holes(&schema)?;
            let sort: Sort = match holes.iter().find(|x| Schema::name_of(**x) == name.text) {
                Some(hole) => hole.sort(),
                None => {
                    let mut names: Vec<&str> = holes.into_iter().map(Schema::name_of).collect();
                    names.sort_unstable();
                    names.dedup();
                    let error = Diagnostic::new(format!(
                        "`{}` has no variable `{}`",
                        self.name.text, name.text
                    ));
                    return Err(error
                        .at(&name.span, "unknown")
                        .help(format!("it has {}", names.join(", ")))
                        .into());
                }
            };
            schema.fill(&name.text, run.term(value, goal, sort)?)?;
        }
        Ok(schema.readings()?.into_iter().filter(Schema::is_filled).collect())
    }

    fn schema(&self, goal: &Goal, run: &Run) -> Attempt<Schema> {
        let text = &self.name.text;
        if let Some(index) = goal.position(text) {
            return Ok(Schema::of_hypothesis(goal.hypotheses[index].fact)?);
        }
        if let Some(lemma) = run.library.lemma(text) {
            return Ok(Schema::of_lemma(&run.assume(lemma)?)?);
        }
        Err(Self::unknown(&self.name, goal, run).into())
    }

    pub fn unknown(Name { text, span }: &Name, goal: &Goal, run: &Run) -> Diagnostic {
        let known =
            goal.hypothesis_names().chain(run.library.lemmas().map(|lemma| lemma.name.as_str()));
        Diagnostic::new(format!("there is no hypothesis or theorem `{text}`"))
            .undefined(span, "unknown name")
            .help("`:search` finds theorems; nothing is imported by default")
            .did_you_mean(span, suggest(text, known))
    }

    /// What the name stands for, for a note.
    pub fn describe(&self, goal: &Goal, run: &Run) -> String {
        let name = &self.name.text;
        let text = match (goal.position(name), run.library.lemma(name)) {
            (Some(index), _) => run.show(goal.hypotheses[index].fact),
            (_, Some(lemma)) => run.printer.with_width(usize::MAX).statement(lemma.statement),
            _ => String::new(),
        };
        format!("`{name}` is {text}")
    }
}
