mod errors;
mod files;
mod limits;
mod meaning;
mod printing;
mod reading;
mod scripts;

use super::{Diagnostic, ItemKind, Printer, testing};

/// Sequences, trees and some predicates.
const DEFINITIONS: &str = "
data seq := Nil | Cons(int, seq)
data tree := Leaf | Node(tree, int, tree)
data colour := Red | Black
fun length(xs) := match xs with | [] => 0 | _ :: ys => 1 + length(ys)
fun append(xs, ys) := match xs with
  | [] => ys
  | a :: rest => a :: rest ++ ys
  end
fun max(a, b) := if a < b then b else a
pred p(a, b)
pred r
pred is_one(y) := x = 1
pred list(x, xs) := match xs with
  | [] => x = nil && emp
  | a :: ys => x != nil && (exists z. x |-> (a, z) * list(z, ys))
program push(x, v) := x := new(v, x)
record node(val, next: node)
proc len(x) returns n := if x = nil then n := 0 else t := x.next; m := len(t); n := m + 1 fi
proc split(x) returns a, b := a := x / 2; b := x - a
";

fn printer(unicode: bool, width: usize) -> Printer {
    Printer { unicode, width, limit: usize::MAX, ..Printer::default() }
}

/// Every error of a script that follows [`DEFINITIONS`], which it may hide.
fn errors_of(text: &str) -> Vec<Diagnostic> {
    let mut scope = super::Scope::default();
    scope.import(&testing::scope(DEFINITIONS), &testing::span("import definitions"));
    let (items, mut errors) = testing::items(text);
    for item in &items {
        errors.extend(scope.declare(item).err());
        if let ItemKind::Theorem { statement, .. } | ItemKind::Refute { statement, .. } = &item.kind
        {
            errors.extend(scope.statement(statement, &[]).err());
        }
    }
    errors
}
