//! The grammar. Every choice is settled by its first two tokens, so parsing takes linear time.
//!
//! The parsers are built once for each thread. They record the furthest failure in their state
//! and not in their errors, because a prefix that parses must still tell how far a longer one got.

use std::cell::Cell;

use chumsky::input::{InputRef, MapExtra, Stream};
use chumsky::inspector::SimpleState;
use chumsky::prelude::{
    Boxed, EmptyErr, IterParser, Parser, Recursive, SimpleSpan, choice, custom, empty, extra, group,
};

use super::cursor::Tokens;
use super::limits::MAX_NESTING;
use super::token::{Kind, Token};
use super::tree::{
    Argument, Arm, Binder, CommandTree, DataTree, Defined, Definition, Expression, FunctionTree,
    Header, Hint, Import, Infix, Invocation, ItemKind, Judgement, Name, Piece, Prefix,
    ProcedureTree, ProgramTree, Quantifier, Relation, Selector, Shape, StatementTree,
};
use super::{Cursor, Span};
use crate::logic::{Int, Rel};

/// Where parsing got furthest before it failed, and what could have come there.
#[derive(Debug, Default)]
pub(super) struct Failure {
    /// In tokens from where parsing began.
    pub at: usize,
    pub expected: Vec<Expected>,
    pub too_deep: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expected {
    Token(&'static str),
    /// A description, such as "a name".
    Class(&'static str),
    /// Something that may always follow, and is not worth listing.
    Optional,
}

pub(super) struct Progress {
    start: Cursor,
    depth: usize,
    failure: Failure,
}

type Input = Stream<Tokens>;
type Extra = extra::Full<EmptyErr, SimpleState<Progress>, ()>;
type Reader<'a> = InputRef<'static, 'a, Input, Extra>;
pub(super) type Rule<T> = Boxed<'static, 'static, Input, T, Extra>;

pub(super) struct Grammar {
    pub assertion: Rule<Expression>,
    pub term: Rule<Expression>,
    pub measure: Rule<Vec<Expression>>,
    pub program: Rule<ProgramTree>,
    pub statement: Rule<StatementTree>,
    /// An item up to its tactic, which is left out.
    pub item: Rule<ItemKind>,
}

thread_local! {
    static GRAMMAR: Grammar = Grammar::new();
}

/// The longest prefix at `start` that the rule accepts, with its length, and the furthest failure.
pub(super) fn parse<T: 'static>(
    rule: fn(&Grammar) -> &Rule<T>,
    start: &Cursor,
) -> (Option<(T, usize)>, Failure) {
    let progress = Progress { start: start.clone(), depth: 0, failure: Failure::default() };
    let mut state = SimpleState(progress);
    let prefix = Cell::new(None);
    GRAMMAR.with(|grammar| {
        let keep = custom(|input: &mut Reader| {
            prefix.set(Some((input.parse(rule(grammar))?, *input.cursor().inner())));
            Ok(())
        });
        // This fails whenever tokens are left over, which is for the caller to judge.
        let _ = keep.parse_with_state(Stream::from_iter(start.tokens()), &mut state);
    });
    (prefix.take(), state.0.failure)
}

fn fail(input: &mut Reader, expected: Expected) -> EmptyErr {
    let at = *input.cursor().inner();
    let failure = &mut input.state().failure;
    if at > failure.at && !failure.too_deep {
        failure.at = at;
        failure.expected.clear();
    }
    if at == failure.at && expected != Expected::Optional {
        failure.expected.push(expected);
    }
    EmptyErr::default()
}

/// One token, of which `read` makes something.
fn token<T: 'static>(
    expected: Expected,
    read: impl Fn(Token, &Cursor) -> Option<T> + 'static,
) -> Rule<T> {
    Parser::boxed(custom(move |input: &mut Reader| {
        let found = input.peek().and_then(|token| read(token, &input.state().start));
        let found = found.ok_or_else(|| fail(input, expected))?;
        input.skip();
        Ok(found)
    }))
}

fn such_that(expected: Expected, test: impl Fn(Token) -> bool + 'static) -> Rule<()> {
    token(expected, move |token, _| test(token).then_some(()))
}

fn just(spelling: &'static str) -> Rule<()> {
    such_that(Expected::Token(spelling), move |token| token.is(spelling))
}

/// A token that error messages do not list.
fn quiet(spelling: &'static str) -> Rule<()> {
    such_that(Expected::Optional, move |token| token.is(spelling))
}

fn word(expected: Expected, test: fn(Token) -> bool) -> Rule<Name> {
    token(expected, move |token, cursor| test(token).then(|| cursor.name_of(token)))
}

fn name(what: &'static str) -> Rule<Name> {
    word(Expected::Class(what), Token::is_name)
}

fn span(extra: &mut MapExtra<'static, '_, Input, Extra>) -> Span {
    let tokens: SimpleSpan = extra.span();
    extra.state().start.span_ahead(tokens.into_range())
}

/// Counts a level of nesting around `rule`.
fn nested<T: 'static>(rule: Rule<T>) -> Rule<T> {
    custom(move |input: &mut Reader| {
        let at = *input.cursor().inner();
        let state = input.state();
        if state.depth > MAX_NESTING && !state.failure.too_deep {
            state.failure = Failure { at, expected: Vec::new(), too_deep: true };
        }
        if state.failure.too_deep {
            return Err(EmptyErr::default());
        }
        state.depth += 1;
        let result = input.parse(&rule);
        input.state().depth -= 1;
        result
    })
    .boxed()
}

fn separated<T: 'static>(rule: Rule<T>, separator: Rule<()>, at_least: usize) -> Rule<Vec<T>> {
    rule.separated_by(separator).at_least(at_least).collect().boxed()
}

/// `(a, b)` after a name, on the name's line.
fn arguments<T: 'static>(argument: Rule<T>) -> Rule<Vec<T>> {
    let open = such_that(Expected::Optional, |token| token.is("(") && !token.starts_line);
    separated(argument, just(","), 0).delimited_by(open, just(")")).boxed()
}

fn optional_arguments<T: 'static>(argument: Rule<T>) -> Rule<Vec<T>> {
    arguments(argument).or_not().map(Option::unwrap_or_default).boxed()
}

fn annotation() -> Rule<Option<Name>> {
    quiet(":").ignore_then(name("a sort")).or_not().boxed()
}

fn infix(spelling: &str) -> Option<Infix> {
    let compare = |rel| Infix::Relation(Relation::Compare(rel));
    Some(match spelling {
        "<->" => Infix::Iff,
        "->" => Infix::Implies,
        "-*" => Infix::Wand,
        "||" | "or" => Infix::Or,
        "&&" | "and" => Infix::And,
        "**" => Infix::Star,
        "=" => compare(Rel::Eq),
        "<" => compare(Rel::Lt),
        "<=" => compare(Rel::Le),
        ">" => compare(Rel::Gt),
        ">=" => compare(Rel::Ge),
        "!=" => Infix::Relation(Relation::Unequal),
        "|->" => Infix::Relation(Relation::PointsTo),
        "~>" => Infix::Relation(Relation::Has),
        "!~>" => Infix::Relation(Relation::Lacks),
        _ => return term_infix(spelling),
    })
}

fn term_infix(spelling: &str) -> Option<Infix> {
    Some(match spelling {
        "::" => Infix::Cons,
        "++" => Infix::Append,
        "+" => Infix::Add,
        "-" => Infix::Subtract,
        "*" => Infix::Times,
        "/" => Infix::Divide,
        "%" => Infix::Remainder,
        _ => return None,
    })
}

fn prefix(expression: &Rule<Expression>, program: &Rule<ProgramTree>) -> Rule<Piece> {
    let sign = token(Expected::Optional, |token, _| match token.spelling {
        "!" | "not" => Some(Prefix::Not),
        "-" => Some(Prefix::Minus),
        _ => None,
    });
    let open = such_that(Expected::Optional, |token| token.is("[") && token.marked);
    let modality = program.clone().delimited_by(open, just("]")).map(Prefix::Modality).boxed();
    let quantifier = token(Expected::Optional, |token, _| match token.spelling {
        "forall" => Some(Quantifier::Forall),
        "exists" => Some(Quantifier::Exists),
        _ => None,
    });
    let more = word(Expected::Optional, Token::is_name).repeated().collect::<Vec<_>>();
    let alike = group((name("a variable"), more, annotation())).map(|(first, more, sort)| {
        let names = [first].into_iter().chain(more);
        names.map(|name| Binder { name, sort: sort.clone() }).collect::<Vec<_>>()
    });
    let quantified = group((quantifier, separated(alike.boxed(), just(","), 1), just(".")))
        .map(|(quantifier, binders, ())| Prefix::Quantifier(quantifier, binders.concat()))
        .boxed();
    let condition = expression.clone().delimited_by(quiet("if"), just("then"));
    let conditional = group((condition, expression.clone(), just("else")))
        .map(|(condition, then, ())| Prefix::If(Box::new((condition, then))))
        .boxed();
    choice([sign, modality, quantified, conditional])
        .map_with(|prefix, extra| Piece::Prefix(prefix, span(extra)))
        .boxed()
}

fn operand(expression: &Rule<Expression>) -> Rule<Expression> {
    let constant = token(Expected::Class(OPERAND), |token, cursor| match token.spelling {
        "true" | "false" => Some(Shape::Truth(token.is("true"))),
        "emp" => Some(Shape::Emp),
        "nil" => Some(Shape::Number(Int::ZERO)),
        "_" => Some(Shape::Hole),
        _ if token.kind == Kind::Number => cursor.text_of(token).parse().ok().map(Shape::Number),
        _ => None,
    });
    let global = word(Expected::Optional, Token::is_name).then_ignore(quiet(":=")).or_not();
    let argument =
        global.then(expression.clone()).map(|(global, value)| Argument { global, value });
    let named = word(Expected::Optional, |token| token.is_name() && !token.marked)
        .then(arguments(argument.boxed()).or_not())
        .map(|(name, arguments)| match arguments {
            Some(arguments) => Shape::Call(name, arguments),
            None => Shape::Name(name.text),
        });
    let several = |at_least| separated(expression.clone(), just(","), at_least);
    let parenthesised = several(1).delimited_by(quiet("("), just(")")).map(Shape::Group);
    let open = such_that(Expected::Optional, |token| token.is("[") && !token.marked);
    let list = several(0).delimited_by(open, just("]")).map(Shape::List);
    // Several values are matched as a tuple, whose brackets may be left out.
    let tuple = spanned(separated(expression.clone(), quiet(","), 1).map(Shape::Group).boxed());
    let arm = group((tuple.clone(), just("=>"), expression.clone()))
        .map(|(pattern, (), body)| Arm { pattern, body });
    let keyword = such_that(Expected::Optional, |token| token.is("match") && token.marked);
    let cases = group((
        tuple.delimited_by(keyword, just("with")),
        quiet("|").or_not(),
        separated(arm.boxed(), quiet("|"), 1),
        quiet("end").or_not(),
    ))
    .map(|(subject, _, arms, _)| Shape::Match(Box::new(subject), arms));
    let shapes = [named.boxed(), constant, parenthesised.boxed(), list.boxed(), cases.boxed()];
    selected(spanned(choice(shapes).boxed()), expression, 0)
}

fn spanned(shape: Rule<Shape>) -> Rule<Expression> {
    shape.map_with(|shape, extra| Expression { shape, span: span(extra) }).boxed()
}

/// `base` with some `.field` and `[index]` after it.
fn selected(base: Rule<Expression>, index: &Rule<Expression>, at_least: usize) -> Rule<Expression> {
    // Only one has a meaning. A few more are read, so that the error can say what to write.
    const MOST: usize = 8;
    let dot = such_that(Expected::Optional, |token| token.is(".") && token.marked);
    let open = such_that(Expected::Optional, |token| token.is("[") && token.touches);
    let field = dot.ignore_then(name("a field")).map(Selector::Field);
    let index = index.clone().delimited_by(open, just("]")).map(|i| Selector::Index(Box::new(i)));
    let selector = field.or(index).map_with(|selector, extra| (selector, span(extra)));
    let select = |base: Expression, (selector, end): (Selector, Span)| Expression {
        span: base.span.to(&end),
        shape: Shape::Cell(Box::new(base), selector),
    };
    base.foldl(selector.repeated().at_least(at_least).at_most(MOST), select).boxed()
}

/// How error messages speak of a missing operand.
pub(super) const OPERAND: &str = "a term or an assertion";

/// Operands, each after any number of prefixes, with an operator between each two.
fn row(
    prefix: &Rule<Piece>,
    operand: &Rule<Expression>,
    operators: fn(&str) -> Option<Infix>,
) -> Rule<Expression> {
    let operator = token(Expected::Optional, move |token, cursor| {
        Some(Piece::Infix(operators(token.spelling)?, cursor.span_of(token)))
    });
    let prefixed = prefix.clone().repeated().collect::<Vec<_>>().then(operand.clone()).boxed();
    let rest = operator.then(prefixed.clone()).repeated().collect::<Vec<_>>();
    let row = prefixed.then(rest).map_with(|((mut pieces, first), rest), extra| {
        if pieces.is_empty() && rest.is_empty() {
            return first;
        }
        pieces.push(Piece::Operand(first));
        for (operator, (prefixes, operand)) in rest {
            pieces.push(operator);
            pieces.extend(prefixes);
            pieces.push(Piece::Operand(operand));
        }
        Expression { shape: Shape::Row(pieces), span: span(extra) }
    });
    nested(row.boxed())
}

/// How error messages speak of a missing instruction.
pub(super) const INSTRUCTION: &str = "an instruction";

fn measure(expression: &Rule<Expression>) -> Rule<Vec<Expression>> {
    quiet("decreases").ignore_then(separated(expression.clone(), quiet(","), 1)).boxed()
}

/// The instructions that have no program inside them.
fn basic(expression: &Rule<Expression>, term: &Rule<Expression>) -> Rule<CommandTree> {
    let variable = word(Expected::Optional, Token::is_name).map(|name| Shape::Name(name.text));
    let bracketed = term.clone().delimited_by(quiet("("), just(")")).map(|e| Shape::Group(vec![e]));
    let atom = variable.or(bracketed).boxed();
    let numeral = token(Expected::Class("a depth"), |token, cursor| {
        cursor.text_of(token).parse().ok().map(Shape::Number)
    });
    let depth = quiet("@").ignore_then(spanned(atom.clone().or(numeral).boxed())).map(Box::new);
    let callee = word(Expected::Optional, |t| t.is_name() && !t.is("assume") && !t.is("assert"));
    let invocation = |depth: Rule<Option<Box<Expression>>>| {
        group((callee.clone(), depth, optional_arguments(term.clone())))
            .map(|(name, depth, arguments)| Invocation { name, depth, arguments })
    };
    let targets = separated(name(INSTRUCTION), quiet(","), 1).then_ignore(just(":="));
    let source = invocation(depth.clone().map(Some).boxed()).map(Err).or(term.clone().map(Ok));
    let assign = targets.then(source).map(|(targets, source)| match source {
        Ok(value) => CommandTree::Assign(targets, value),
        Err(invocation) => CommandTree::Call(targets, invocation),
    });
    let store = |place: Rule<Expression>, step: fn(Expression, Expression) -> CommandTree| {
        let both = place.then_ignore(just(":=")).then(term.clone());
        both.map(move |(place, value)| step(place, value)).boxed()
    };
    let address = |open, close| term.clone().delimited_by(quiet(open), just(close)).boxed();
    // With nothing to assert, it calls the user's own program of that name.
    let nothing = quiet("(").then(quiet(")")).to(None);
    let assert = word(Expected::Optional, |token| token.is("assert"))
        .then(nothing.or(expression.clone().or_not()))
        .map(|(name, p)| match p {
            Some(p) => CommandTree::Assert(p),
            None => CommandTree::Call(
                Vec::new(),
                Invocation { name, depth: None, arguments: Vec::new() },
            ),
        });
    choice([
        assign.boxed(),
        store(address("[", "]"), CommandTree::Mutate),
        store(address("<", ">"), CommandTree::Update),
        quiet("assume").ignore_then(expression.clone()).map(CommandTree::Assume).boxed(),
        assert.boxed(),
        store(selected(spanned(atom), term, 1), CommandTree::Store),
        invocation(depth.or_not().boxed()).map(|call| CommandTree::Call(Vec::new(), call)).boxed(),
    ])
    .boxed()
}

fn steps(
    expression: &Rule<Expression>,
    term: &Rule<Expression>,
    program: &Rule<ProgramTree>,
) -> Rule<ProgramTree> {
    let conditional = group((
        expression.clone().delimited_by(quiet("if"), just("then")),
        program.clone(),
        just("else").ignore_then(program.clone()).or_not(),
        just("fi"),
    ))
    .map(|(guard, then, otherwise, ())| CommandTree::If(guard, then, otherwise));
    let invariant = just("invariant").ignore_then(expression.clone()).map(Hint::Invariant);
    let repetition = group((
        quiet("while").ignore_then(expression.clone()),
        invariant.or(measure(expression).map(Hint::Decreases)).repeated().collect(),
        program.clone().delimited_by(just("do"), just("od")),
    ))
    .map(|(guard, hints, body)| CommandTree::While(guard, hints, body));
    let plain = choice([basic(expression, term), conditional.boxed(), repetition.boxed()])
        .map_with(|step, extra| (step, span(extra)));
    let starts = |token: Token| token.kind == Kind::Word && !token.is_stop_word();
    let total = quiet("total").then(such_that(Expected::Optional, starts).rewind());
    let step = total.or_not().then(plain).map(|(total, (step, span))| match total {
        Some(_) => {
            let steps = vec![(step, span.clone())];
            (CommandTree::Total(ProgramTree { steps, span: span.clone() }), span)
        }
        None => (step, span),
    });
    let closes = |token: Token| matches!(token.spelling, "od" | "fi" | "else" | "]" | "{");
    let trailing = quiet(";").then(such_that(Expected::Optional, closes).rewind()).or_not();
    let sequence = separated(step.boxed(), just(";"), 1).then_ignore(trailing);
    nested(sequence.map_with(|steps, extra| ProgramTree { steps, span: span(extra) }).boxed())
}

fn statement(expression: &Rule<Expression>, program: &Rule<ProgramTree>) -> Rule<StatementTree> {
    let braced = |open| expression.clone().delimited_by(open, just("}"));
    let total = quiet("total").or_not();
    let triple = group((total, braced(quiet("{")), program.clone(), braced(just("{"))));
    let triple = triple.map(|(total, p, mut program, q)| {
        if total.is_some() {
            let span = program.span.clone();
            program =
                ProgramTree { steps: vec![(CommandTree::Total(program), span.clone())], span };
        }
        Judgement::Triple(p, program, q)
    });
    let conclusion = || quiet("|-").ignore_then(expression.clone());
    let entailment = expression.clone().then(conclusion().or_not()).map(|(p, q)| match q {
        Some(q) => Judgement::Entails(p, q),
        None => Judgement::Valid(p),
    });
    choice([triple.boxed(), entailment.boxed(), conclusion().map(Judgement::Valid).boxed()])
        .map_with(|claim, extra| StatementTree { claim: Box::new(claim), span: span(extra) })
        .boxed()
}

fn definition(expression: &Rule<Expression>, program: &Rule<ProgramTree>) -> Rule<Defined> {
    let binder = |what| name(what).then(annotation()).map(|(name, sort)| Binder { name, sort });
    let header = name("a name")
        .then(optional_arguments(binder("a parameter").boxed()))
        .map(|(name, params)| Header { name, params })
        .boxed();
    let body = just(":=").ignore_then(expression.clone()).or_not().boxed();
    let clause = header.clone().then(body.clone()).boxed();
    let predicates = quiet("pred").ignore_then(separated(clause, quiet("with"), 1));
    // A field may have a name, for the reader: `Cons(head: int, tail: seq)`.
    let field = name("a sort").then(annotation()).map(|(first, sort)| sort.unwrap_or(first));
    let constructor = name("a constructor").then(optional_arguments(field.boxed())).boxed();
    let data = name("a name")
        .then_ignore(just(":="))
        .then(quiet("|").or_not().ignore_then(separated(constructor, just("|"), 1)))
        .map(|(name, constructors)| DataTree { name, constructors });
    let data = quiet("data").ignore_then(separated(data.boxed(), quiet("with"), 1));
    let decreases = measure(expression).or_not().map(Option::unwrap_or_default);
    let function = group((header.clone(), annotation(), decreases, body))
        .map(|(header, result, measure, body)| FunctionTree { header, result, measure, body });
    let functions = quiet("fun").ignore_then(separated(function.boxed(), quiet("with"), 1));
    let results =
        just("returns").ignore_then(separated(binder("a variable").boxed(), quiet(","), 1));
    let procedure = group((
        header.clone(),
        results.or_not().map(Option::unwrap_or_default),
        measure(expression).or_not().map(Option::unwrap_or_default),
        just(":=").ignore_then(program.clone()),
    ))
    .map(|(header, results, measure, body)| ProcedureTree { header, results, measure, body });
    let procedures = quiet("proc").ignore_then(separated(procedure.boxed(), quiet("with"), 1));
    let fields = separated(binder("a field").boxed(), just(","), 1);
    let record = name("a name")
        .then(fields.delimited_by(just("("), just(")")))
        .map(|(name, params)| Header { name, params });
    let records = quiet("record").ignore_then(separated(record.boxed(), quiet("with"), 1));
    let named = header.delimited_by(quiet("program"), just(":=")).then(program.clone());
    choice([
        predicates.map(Defined::Predicates).boxed(),
        data.map(Defined::Data).boxed(),
        functions.map(Defined::Functions).boxed(),
        named.map(|(header, body)| Defined::Program(header, body)).boxed(),
        procedures.map(Defined::Procedures).boxed(),
        records.map(Defined::Records).boxed(),
    ])
    .boxed()
}

fn item(definition: Rule<Defined>, statement: &Rule<StatementTree>) -> Rule<ItemKind> {
    let path = token(Expected::Class("a path in double quotes"), |token, cursor| {
        let text = || cursor.text_of(token).trim_matches(['"', '“', '”']).to_owned();
        (token.kind == Kind::Quoted).then(|| Name { text: text(), span: cursor.span_of(token) })
    });
    let imported = name("a library's name").map(Import::Library).or(path.map(Import::File));
    let label = word(Expected::Class("a name"), |token| token.kind == Kind::Word);
    let claim =
        |keyword| label.clone().delimited_by(quiet(keyword), just(":")).then(statement.clone());
    let theorem =
        claim("theorem").map(|(name, statement)| ItemKind::Theorem { name, statement, by: None });
    let refute = claim("refute").map(|(name, statement)| ItemKind::Refute { name, statement });
    let tactic = group((
        quiet("tactic").ignore_then(name("a name")),
        optional_arguments(name("a parameter")),
        just(":=").ignore_then(empty().map_with(|(), extra| span(extra))),
    ))
    .map(|(name, params, body)| ItemKind::Tactic { name, params, body });
    choice([
        theorem.boxed(),
        refute.boxed(),
        quiet("import").ignore_then(imported).map(ItemKind::Import).boxed(),
        definition.map(|defined| ItemKind::Definition(Definition(Box::new(defined)))).boxed(),
        tactic.boxed(),
    ])
    .boxed()
}

impl Grammar {
    fn new() -> Self {
        let (mut any_expression, mut any_program) = (Recursive::declare(), Recursive::declare());
        let (expression, program) = (any_expression.clone().boxed(), any_program.clone().boxed());
        let (prefix, operand) = (prefix(&expression, &program), operand(&expression));
        let term = row(&prefix, &operand, term_infix);
        any_expression.define(row(&prefix, &operand, infix));
        any_program.define(steps(&expression, &term, &program));
        let statement = statement(&expression, &program);
        let item = item(definition(&expression, &program), &statement);
        let measure = separated(expression.clone(), quiet(","), 1);
        Self { assertion: expression, term, measure, program, statement, item }
    }
}
