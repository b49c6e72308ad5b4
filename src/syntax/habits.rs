//! What people who know another tool or language will type, and what to tell them.

use super::Cursor;
use super::grammar::{Expected, INSTRUCTION, OPERAND};

const PROCEDURE: &str = "write `proc name(x) returns y := instructions`";
const CONTRACT: &str =
    "a contract is a theorem after the procedure: `theorem name: { p } y := f(x) { q }`";
const LOOP: &str = "a loop is `while b do S od`";
const FIELD: &str = "a field is written `x.next`";
const ALLOCATION: &str =
    "`x := new(a, b)` makes a node with these contents, and `a := alloc(n)` an array";
const TRUTH: &str = "there is no sort of truth values: use the integers 1 and 0";
const OLD: &str =
    "give the old value a name in the precondition: `{ x = x0 } x := x + 1 { x = x0 + 1 }`";

/// For a word that starts an item elsewhere.
pub(super) fn item(word: &str) -> Option<&'static str> {
    Some(match word {
        "Theorem" | "Lemma" | "lemma" | "Corollary" | "corollary" | "Example" | "example"
        | "Proposition" | "Fact" | "Goal" => "write `theorem name: statement`",
        "Definition" | "definition" | "def" | "Fixpoint" | "fixpoint" | "function"
        | "predicate" | "Pred" => "write `pred name(x) := assertion` or `fun name(x) := term`",
        "Inductive" | "inductive" | "datatype" | "adt" => {
            "write `data seq := Nil | Cons(int, seq)` for a type, or `pred` for a predicate"
        }
        "Require" | "Import" | "include" => "write `import lists` or `import \"file.dslp\"`",
        "Axiom" | "axiom" | "Parameter" | "Hypothesis" => {
            "there are no axioms: state a `theorem`, and admit it `by sorry`"
        }
        "Ltac" => "write `tactic name(a, b) := body`",
        "procedure" | "method" | "void" => PROCEDURE,
        "struct" | "field" | "class" | "Record" => "write `record node(val, next: node)`",
        _ => return None,
    })
}

/// For a word that starts an instruction elsewhere.
pub(super) fn instruction(word: &str) -> Option<&'static str> {
    Some(match word {
        "return" => {
            "name the result, as in `proc f(x) returns r := ...`, and assign it: `r := e`; a body runs to its end"
        }
        "break" => "a loop ends only at its guard: set a flag, as in `while i < n && found = 0 do`",
        "continue" => "put the rest of the loop's body in an `if`",
        "for" | "foreach" => "write `i := 0; while i < n do S; i := i + 1 od`",
        "repeat" | "loop" => LOOP,
        "var" | "let" | "int" | "local" | "ghost" => "variables are not declared: write `x := e`",
        "call" => "a call has no keyword: write `f(x)` or `y := f(x)`",
        "free" | "delete" | "dispose" => "`dispose(e)` frees a cell, and `dispose(e, n)` frees n",
        "cons" | "new" => "an allocation assigns its address: `x := cons(e)`",
        "alloc" | "malloc" => "an allocation assigns its address: `a := alloc(n)`",
        "assert" => "say what holds here: `assert p`",
        "fold" | "unfold" | "open" | "close" | "package" | "apply" => {
            "leave it out: `auto` and `step` open and close predicates by themselves"
        }
        "inhale" | "exhale" | "requires" | "ensures" => CONTRACT,
        "invariant" | "decreases" => {
            "hints come before `do`: `while b invariant p decreases e do S od`"
        }
        "total" => "`total` comes before the triple: `total { p } S { q }`",
        _ => return None,
    })
}

/// For a function or a predicate that is built in elsewhere.
pub(super) fn call(word: &str) -> Option<&'static str> {
    Some(match word {
        "old" => OLD,
        "acc" | "perm" | "pointsto" | "mapsto" => {
            "a cell is owned with its contents: `x.next |-> v`, or `x.next |-> _`"
        }
        "malloc" | "calloc" | "ref" => ALLOCATION,
        "sep" => "the separating conjunction is `p * q`",
        "pure" => "a comparison is an assertion already: join it with `&&`",
        _ => return None,
    })
}

/// For a sort that is built in elsewhere.
pub(super) fn sort(word: &str) -> Option<&'static str> {
    Some(match word {
        "Int" | "Z" | "integer" => "write `int`, or leave the sort out",
        "Ref" | "loc" | "ptr" => "a pointer is an `int`: leave the sort out, or name its record",
        "nat" | "Nat" => "write `int`, and say `n >= 0` where it matters",
        "bool" | "Bool" => TRUTH,
        _ => return None,
    })
}

/// For a field that is built in elsewhere.
pub(super) fn field(word: &str) -> Option<&'static str> {
    matches!(word, "length" | "Length" | "len").then_some(
        "an array does not know its length: keep it in a variable, with `n = length(xs)`",
    )
}

/// For a character that no token has, and the text from there on.
pub(super) fn character(text: &str) -> Option<&'static str> {
    Some(match text {
        _ if text.starts_with("\\old") => OLD,
        _ if text.starts_with("\\result") => {
            "the result is the variable that the call assigns: `r := f(x)`"
        }
        _ if text.starts_with('\\') => {
            "at the REPL, Tab turns `\\mapsto` into `↦`; in a file, write `|->`"
        }
        _ if text.starts_with(['⌜', '⌈']) => {
            "a comparison is an assertion already: join it with `&&`"
        }
        _ => return None,
    })
}

/// For a next token that is none of `expected`.
pub(super) fn phrase(cursor: &Cursor, expected: &[Expected]) -> Option<&'static str> {
    let wants = |spelling| expected.contains(&Expected::Token(spelling));
    let wants_class = |class| expected.contains(&Expected::Class(class));
    let back = |n: usize| cursor.behind().iter().nth_back(n).copied();
    let word = |n| back(n).map_or("", |token| cursor.text_of(token));
    let spelling = |n| back(n).map_or("", |token| token.spelling);
    let (found, next) = (cursor.peek().unwrap_or_default(), cursor.peek_at(1).unwrap_or_default());
    let after_instruction = wants(";");
    // A lone name is a whole instruction, so what follows it is where the error shows.
    if after_instruction
        && wants(":=")
        && found != "="
        && let Some(advice) = instruction(word(0))
    {
        return Some(advice);
    }
    Some(match (spelling(0), found, next) {
        (_, "requires" | "ensures", _) => CONTRACT,
        (_, "variant" | "measure", _) if wants("do") => "a measure is written `decreases e`",
        (_, "elif" | "elseif" | "elsif", _) => "write `else if ... fi fi`: each `if` has its `fi`",
        (_, "->", _) if after_instruction => FIELD,
        (_, "++", _) | (_, "+" | "-" | "*", "=") | (_, "-", "-") if wants(":=") => {
            "write the assignment out: `i := i + 1`"
        }
        ("+" | "-" | "*", "=", _) | (_, "<" | "<=" | ">" | ">=" | "=" | "!=", _)
            if after_instruction && !wants(":=") =>
        {
            "a variable holds no truth value: write `if b then r := 1 else r := 0 fi`"
        }
        (":=", "*" | "!", _) if wants_class(OPERAND) => "a cell is read by `y := [x]`",
        (_, "*", _) if wants_class(INSTRUCTION) => "a cell is written by `[x] := e`",
        (_, "_", _) if wants_class(INSTRUCTION) => {
            "each result needs a variable, even if it is not used"
        }
        (_, ",", _) if after_instruction => "assign one variable at a time, with `;` between",
        ("new", ..) if after_instruction => ALLOCATION,
        ("returns", "(", _) => "the results have no parentheses: `returns a, b`",
        (_, "{", _) if wants("returns") || wants(":=") && !after_instruction => {
            "a body follows `:=`, and has no braces"
        }
        (_, "{" | ":=", _) if spelling(1) == "record" => "write `record node(val, next: node)`",
        ("invariant", "{", _) => "an invariant has no braces: `while b invariant p do S od`",
        ("|->" | "~>", "{", _) => "a node is `x |-> (v, z)`, or `x.val |-> v * x.next |-> z`",
        (_, "{", _) if wants("do") => LOOP,
        (_, "{", _) if wants("then") => "a conditional is `if b then S else S fi`",
        ("}", ..)
            if cursor.behind().iter().filter(|token| token.is("{")).count() == 2
                && is_code(found) =>
        {
            "a triple has one program: between its instructions, write `assert p;`"
        }
        (_, "&", "*") => "the separating conjunction is `*`",
        (_, "?", _) if wants_class(OPERAND) => {
            "write a plain variable, or `_`, or bind it with `exists`"
        }
        (_, "?", _) => "write `if b then e else f`",
        ("<=", "=>", _) => "equivalence is `<->`",
        ("[", "|", _) => "a comparison is an assertion already: join it with `&&`",
        (_, "|", _) if wants_class(OPERAND) && cursor.peek_at(2) == Some("|") => {
            "the length of a sequence is `length(xs)`"
        }
        (_, "in", _) if wants_class("the end of the item") || wants("}") || wants(")") => {
            "membership is `member(a, xs)`"
        }
        (_, ",", _) if matches!(spelling(1), "|->" | "~>") => {
            "several cells go in parentheses: `x |-> (a, b)`"
        }
        _ => return None,
    })
}

fn is_code(word: &str) -> bool {
    matches!(word, "skip" | "if" | "while" | "dispose" | "[" | ";")
}
