//! A place in a run of tokens, from which to read words, symbols and whole phrases.

use std::ops::Range;
use std::sync::Arc;

use super::complaints;
use super::grammar::{self, Expected, Failure, Grammar, Rule};
use super::layout::disambiguate;
use super::lexer::lex;
use super::token::{Kind, Token, normal_name};
use super::{Diagnostic, Expression, Name, ProgramTree, Source, Span, StatementTree};

/// Reads the arguments of a tactic or a command. A method that fails consumes nothing.
#[derive(Clone, Debug)]
pub struct Cursor {
    source: Arc<Source>,
    tokens: Arc<[Token]>,
    at: usize,
    /// Where the last token ends.
    end: usize,
}

/// The tokens after a cursor. It owns them, so that a parser of them can outlive any one input.
pub(super) struct Tokens(Arc<[Token]>, usize);

impl Iterator for Tokens {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        self.1 += 1;
        self.0.get(self.1 - 1).copied()
    }
}

impl Cursor {
    /// Fails if the text has something that is no token.
    pub fn new(span: &Span) -> Result<Cursor, Diagnostic> {
        complaints::check_size(span)?;
        let cursor =
            Self::over(&span.source, &lex(span.text(), span.range.start), span.range.start);
        cursor.check_tokens(cursor.rest())?;
        Ok(cursor)
    }

    pub(super) fn over(source: &Arc<Source>, tokens: &[Token], start: usize) -> Cursor {
        let mut tokens = Arc::from(tokens);
        disambiguate(Arc::<[Token]>::make_mut(&mut tokens));
        let end = tokens.last().map_or(start, |last| last.end);
        Cursor { source: source.clone(), tokens, at: 0, end }
    }

    pub fn at_end(&self) -> bool {
        self.rest().is_empty()
    }

    /// The next token: a symbol in its ASCII spelling (`**` for `∗`), anything else as written.
    pub fn peek(&self) -> Option<&str> {
        self.peek_at(0)
    }

    /// The token that is `ahead` places after the next.
    pub fn peek_at(&self, ahead: usize) -> Option<&str> {
        let token = *self.rest().get(ahead)?;
        Some(if token.spelling.is_empty() { self.text_of(token) } else { token.spelling })
    }

    /// Whether [`Cursor::name`] would succeed.
    pub fn at_name(&self) -> bool {
        self.rest().first().is_some_and(|token| token.kind == Kind::Word)
    }

    /// Whether [`Cursor::number`] would find a numeral.
    pub fn at_number(&self) -> bool {
        self.rest().first().is_some_and(|token| token.kind == Kind::Number)
    }

    /// The next token, or the end.
    pub fn span(&self) -> Span {
        self.span_ahead(0..1)
    }

    /// The last token read.
    pub fn previous(&self) -> Span {
        self.behind().last().map_or_else(|| self.span(), |token| self.span_of(*token))
    }

    /// All that is left to read.
    pub fn remainder(&self) -> Span {
        self.span_ahead(0..self.rest().len())
    }

    /// Reads any one token, and gives its place.
    pub fn advance(&mut self) -> Option<Span> {
        let token = *self.rest().first()?;
        self.at += 1;
        Some(self.span_of(token))
    }

    /// Reads this word or symbol if it comes next. A symbol goes by its ASCII spelling.
    pub fn eat(&mut self, spelling: &str) -> bool {
        let length = match (self.peek(), spelling) {
            (Some(next), _) if next == spelling => 1,
            (Some("and"), "&&") | (Some("or"), "||") | (Some("not"), "!") | (Some("**"), "*") => 1,
            (Some("<"), "<-") if self.peek_at(1) == Some("-") => 2,
            _ => 0,
        };
        self.at += length;
        length > 0
    }

    /// Reads this word or symbol, and gives its place.
    pub fn expect(&mut self, spelling: &str) -> Result<Span, Diagnostic> {
        if self.eat(spelling) {
            return Ok(self.previous());
        }
        Err(self.expected(&format!("`{spelling}`")))
    }

    /// Fails unless everything has been read.
    pub fn finish(&self) -> Result<(), Diagnostic> {
        if self.at_end() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    /// The error for finding the next token in place of `what`, such as "a hypothesis".
    pub fn expected(&self, what: &str) -> Diagnostic {
        complaints::unexpected(self, what, &[])
    }

    /// Any word, a keyword included.
    pub fn name(&mut self) -> Result<(String, Span), Diagnostic> {
        match self.rest().first().copied() {
            Some(token) if token.kind == Kind::Word => {
                self.at += 1;
                let Name { text, span } = self.name_of(token);
                Ok((text, span))
            }
            _ => Err(self.expected("a name")),
        }
    }

    /// A count or a position.
    pub fn number(&mut self) -> Result<(usize, Span), Diagnostic> {
        if !self.at_number() {
            return Err(self.expected("a number"));
        }
        let span = self.span();
        let too_large = |_| Diagnostic::new("this number is too large").at(&span, "");
        let number = span.text().parse::<u32>().map_err(too_large)?;
        self.at += 1;
        Ok((number as usize, span))
    }

    /// The longest assertion that comes next.
    pub fn assertion(&mut self) -> Result<Expression, Diagnostic> {
        self.phrase(|grammar| &grammar.assertion)
    }

    /// The longest term that comes next. It stops before a comparison or a connective.
    pub fn term(&mut self) -> Result<Expression, Diagnostic> {
        self.phrase(|grammar| &grammar.term)
    }

    /// What follows `decreases`: terms and assertions, with commas between them.
    pub fn measure(&mut self) -> Result<Vec<Expression>, Diagnostic> {
        self.phrase(|grammar| &grammar.measure)
    }

    pub fn program(&mut self) -> Result<ProgramTree, Diagnostic> {
        self.phrase(|grammar| &grammar.program)
    }

    /// An assertion, an entailment or a triple.
    pub fn statement(&mut self) -> Result<StatementTree, Diagnostic> {
        self.phrase(|grammar| &grammar.statement)
    }

    fn phrase<T: 'static>(&mut self, rule: fn(&Grammar) -> &Rule<T>) -> Result<T, Diagnostic> {
        match self.parse(rule) {
            Ok((tree, _)) => Ok(tree),
            Err(failure) => Err(complaints::syntax_error(self, &failure)),
        }
    }

    /// Reads a phrase, and also says what could have made it longer. A phrase that breaks off
    /// after an operator or inside brackets is an error, and not a shorter phrase.
    pub(super) fn parse<T: 'static>(
        &mut self,
        rule: fn(&Grammar) -> &Rule<T>,
    ) -> Result<(T, Vec<Expected>), Failure> {
        match grammar::parse(rule, self) {
            (Some((tree, length)), failure) if failure.at <= length && !failure.too_deep => {
                self.at += length;
                Ok((tree, if failure.at == length { failure.expected } else { Vec::new() }))
            }
            (_, failure) => Err(failure),
        }
    }

    pub(super) fn check_tokens(&self, tokens: &[Token]) -> Result<(), Diagnostic> {
        tokens.iter().find_map(|token| complaints::bad_token(self, *token)).map_or(Ok(()), Err)
    }

    pub(super) fn tokens(&self) -> Tokens {
        Tokens(self.tokens.clone(), self.at)
    }

    pub(super) fn rest(&self) -> &[Token] {
        self.tokens.get(self.at..).unwrap_or_default()
    }

    pub(super) fn behind(&self) -> &[Token] {
        self.tokens.get(..self.at).unwrap_or_default()
    }

    pub(super) fn skip(&mut self, tokens: usize) {
        self.at = (self.at + tokens).min(self.tokens.len());
    }

    pub(super) fn source(&self) -> &str {
        &self.source.text
    }

    pub(super) fn text_of(&self, token: Token) -> &str {
        token.text(&self.source.text)
    }

    pub(super) fn span_of(&self, token: Token) -> Span {
        Span { source: self.source.clone(), range: token.start..token.end }
    }

    pub(super) fn name_of(&self, token: Token) -> Name {
        Name { text: normal_name(self.text_of(token)), span: self.span_of(token) }
    }

    /// The place of some of the tokens to come.
    pub(super) fn span_ahead(&self, tokens: Range<usize>) -> Span {
        let rest = self.rest();
        let start = rest.get(tokens.start).map_or(self.end, |first| first.start);
        let last = rest.get(tokens).and_then(<[Token]>::last);
        Span { source: self.source.clone(), range: start..last.map_or(start, |last| last.end) }
    }
}
