//! The one list of tactics. The parser, `:help`, completion and the manual all read it.

use super::language::{self, Parsed, Reader};
use super::{
    applying, automation, calculi, connectives, destructuring, execution, framing, hoare,
    hypotheses, induction, recursion, rewriting, wands,
};

pub struct Entry {
    pub name: &'static str,
    /// The heading that it is listed under.
    pub topic: &'static str,
    pub usage: &'static str,
    /// The first sentence stands alone as a summary.
    pub help: &'static str,
    /// A whole script, which checks.
    pub example: &'static str,
    pub(super) parse: fn(&mut Reader) -> Parsed,
}

impl Entry {
    /// Whether a user's tactic may not have its name. Scripts may be older than the others.
    pub(super) fn is_reserved(&self) -> bool {
        !matches!(self.name, "recursion" | "obligations")
    }
}

macro_rules! table {
    ($($topic:literal { $($name:literal, $parse:path, $usage:literal, $help:literal, $example:literal;)* })*) => {
        &[$($(Entry { name: $name, topic: $topic, usage: $usage, help: $help, example: $example, parse: $parse },)*)*]
    };
}

pub static TABLE: &[Entry] = table! {
"Programs" {
    "wp", calculi::wp, "wp [N] [standard | modal] [invariant I] [using NAMES]",
    "Goes backward through the program, or through its last N statements. \
     Heap updates and clears are pushed in as far as `*`, `-*` and predicates, so a first-order \
     postcondition gives a first-order precondition. `modal` leaves them where E5 to E8 put them, \
     and `standard` uses `*` and `-*` instead. Each loop adds two goals: its body keeps the \
     invariant, and the invariant gives what must hold after it. I is for the last loop. \
     A call with a contract gives `exists ghosts. pre * (forall results. post -* q)`, by the first of \
     NAMES that fits, or else by a hypothesis or a theorem. A call with none goes by its body, unless \
     it is recursive. `assert` counts as `skip`. If the precondition would be huge, updates stay \
     where they are, and the branches of a conditional name their results and share what follows.",
    "theorem example: { x ~> _ && y ~> _ } [x] := 1; [y] := 1 { x ~> 1 }
proof
  wp 1 standard
  wp
  auto
qed";
    "sp", calculi::sp, "sp [N] [standard | modal]",
    "Goes forward through the program, or through its first N statements. \
     Each instruction that can fault adds the goal that it does not. The options are those of `wp`. \
     Calls go as in `step`. Each path gets its own goals, so `sp` stops where there are thousands.",
    "theorem example: { x ~> 1 } y := [x] { y = 1 }
proof
  sp
  simp
  auto
qed";
    "step", execution::step, "step [N]",
    "Runs the program on a precondition made of cells, up to a loop or for N statements. \
     It finds each cell as `auto` does, splits at `if`, and keeps pure facts as hypotheses. A call goes \
     by a contract among the hypotheses or the theorems, or else by its body, and the run stops before \
     a later call that no contract fits. What a contract or an `assert` needs becomes a goal, unless it \
     is easy. The old value of an assigned `x` is called `x1`. A variable from a definition takes the \
     name of the program's variable that it is read into.",
    "theorem example: { x |-> a * y |-> b } t := [x]; [y] := t { x |-> a * y |-> a }
proof
  step
  subst t
  trivial
qed";
    "consequence", hoare::consequence, "consequence [pre P] [post Q]",
    "Changes the precondition, the postcondition or both. \
     The new triple comes first, then the entailments. It also works on the sides of an entailment.",
    "theorem example: { x = 1 } x := x + 1 { x > 0 }
proof
  consequence pre x >= 0 post x >= 1
  wp
  all arith
qed";
    "frame", framing::frame, "frame [R]",
    "Removes R from both sides of a triple or an entailment, up to order and grouping of `*`. \
     The program must assign no variable of R, and have no heap update or clear. Without R, it \
     removes the common factors that the program does not reach.",
    "theorem example: { y |-> 2 * x |-> _ } [x] := 1 { x |-> 1 * y |-> 2 }
proof
  frame y |-> 2
  auto
qed";
    "local", framing::local, "local",
    "Reduces `{ p } [x] := e { q }` to two entailments by the local axiom, frame and consequence. \
     The frame is `exists y. [<x> := y]p`. Both entailments are valid whenever the triple is.",
    "theorem example: { x ~> 0 && y ~> 0 } [x] := 1 { y ~> 0 || x = y }
proof
  local
  all auto
qed";
    "sequence", hoare::sequence, "sequence R [at N]",
    "Splits a triple after its first statement, or its first N, with R in between.",
    "theorem example: { true } x := 1; y := x { y = 1 }
proof
  sequence x = 1
  all wp; simp
qed";
    "conditional", hoare::conditional, "conditional",
    "Makes a triple for each branch of the `if` that the program starts with.",
    "theorem example: { true } if x < 0 then x := 0 - x fi { x >= 0 }
proof
  conditional
  wp
  all arith
qed";
    "loop", hoare::loop_rule, "loop [I] [decreases M]",
    "Proves the loop that the program starts with by its invariant, or by I. \
     The goals are that I holds at first, that the body keeps it, and the rest of the program. \
     Pure facts that the loop leaves alone stay as hypotheses. If a goal would be false for lack of the \
     heap that I leaves out, that part is kept beside I. In a `total` triple the body must also lower \
     the measure: M, or the loop's own, or the first of the usual ones that works.",
    "theorem example: { i = 0 && n >= 0 } while i < n do i := i + 1 od { i = n }
proof
  loop i <= n
  arith
  wp
  all arith
qed";
    "recursion", recursion::recursion, "recursion [decreases M] [with TRIPLE [decreases M], ...]",
    "Proves the contract of a procedure by its body, and assumes it of the recursive calls, as IH. \
     Every variable is generalised. `with` gives the contracts of the others in a mutual group, which \
     are proved along with it. In a `total` triple, IH covers the calls whose measure is smaller: M, or \
     the procedure's own, or the first of the usual ones that works. A call that is not recursive is \
     just replaced by its body. On a loop, it takes the goal for the loop's contract, in place of an \
     invariant: the postcondition holds if the loop stops, and after one round the precondition holds \
     again, beside a wand from the postcondition of the later rounds to that of this one.",
    "import lists
proc release(x) := if x != nil then t := x.next; dispose(x, 2); release(t) fi
theorem example: { list_of(x, xs) } release(x) { emp }
proof
  recursion
  step
  all auto
qed";
    "unroll", hoare::unroll, "unroll",
    "Makes one goal where the first loop runs at least once, and one where it does not.",
    "theorem example: { i = 1 } while i < 1 do i := i + 1 od { i = 1 }
proof
  unroll
  all simp
qed";
}
"Rewriting" {
    "simp", rewriting::simp, "simp [logic] [in PLACE]",
    "Simplifies the target, using the hypotheses, and closes it if it is trivial. \
     It resolves modalities unless that makes a mess, or you say `logic`. It evaluates functions on \
     constructors, and removes quantifiers whose variable can have only one value.",
    "theorem example: [<x> := e](y |-> _) <-> y = x && (emp || x |-> _)
proof
  simp
qed";
    "rewrite", rewriting::rewrite, "rewrite [<-] RULE, ... [in PLACE] [at N]",
    "Rewrites by a rule of the paper, or by an equivalence or equation that is a theorem or a hypothesis. \
     The rules are E1 to E16; E6s, E7s and E8s, the forms with `*` and `-*`; Seq, If, Skip, Assume, \
     Assert and While; Alloc and Free, for blocks; Call, which puts in a procedure's body; \
     AssignPast, which moves an assignment inside an update; and Overwrite, which drops \
     an update before a clear. `<-` goes from right to left. An equivalence changes one occurrence, \
     and an equation changes all of the first instance. Premises become goals.",
    "theorem example: [[x] := 0](y ~> z) <-> x ~> _ && (x = y && z = 0 || x != y && y ~> z)
proof
  rewrite E6, E10
  trivial
qed";
    "normalize", rewriting::normalize, "normalize [RULE ...] [in PLACE] [at N]",
    "Rewrites to normal form by E1 to E16, or by the given rules alone, and shows each step. \
     With `at`, it resolves only the Nth modality, and leaves the others in place.",
    "theorem example: [dispose(x)](y ~> 1) |- x != y
proof
  normalize
  trivial
qed";
    "unfold", rewriting::unfold, "unfold NAME, ... [in PLACE] [at N]",
    "Replaces each call of a predicate or a function by its body, once. \
     It also expands `emp`, `(|->)` and `(~>)` (with `_`) as the paper defines them.",
    "pred cell(x) := x |-> _
theorem example: x |-> 1 |- cell(x)
proof
  unfold cell
  trivial
qed";
    "fold", rewriting::fold, "fold NAME [in PLACE] [at N]",
    "Replaces the body of a predicate by a call. \
     In what is given, one case of the body is enough, and its pure conditions become goals.",
    "pred ls(x, y) := x = y && emp || (exists z. x |-> z * ls(z, y))
theorem example: ls(b, c) * a |-> b |- ls(a, c)
proof
  fold ls
  trivial
qed";
    "calc", connectives::calc, "calc R [by TACTIC]",
    "Takes one step in a chain: from `p <-> q` to `p <-> R` and `R <-> q`, and likewise for `|-`. \
     TACTIC must prove the first. The chain ends when R is q.",
    "theorem example: [<x> := 0](x ~> 0) <-> true
proof
  calc x = x && 0 = 0 || x != x && x ~> 0 by rewrite E10
  calc true by simp
qed";
    "subst", hypotheses::subst, "subst [NAME ...]",
    "Removes a variable by an equation among the hypotheses. \
     NAME is the variable or the hypothesis. Without one, it uses every equation that it can.",
    "theorem example: x = y && x ~> 1 |- y ~> 1
proof
  pull
  subst x
  trivial
qed";
}
"Logic" {
    "intro", destructuring::intro, "intro [PATTERN ...]",
    "Names the left side of `|-`, a premise, or the variable of a `forall`.",
    "theorem example: (exists v. x ~> v && v > 0) || x ~> 1 |- x ~> _
proof
  intro ((v, H, _) | H)
  all trivial
qed";
    "destruct", destructuring::destruct, "destruct [H [as PATTERN]]",
    "Takes a hypothesis apart, or the left side of the goal. \
     It unfolds a predicate that stands alone, makes a goal for each case of the first `||`, and \
     names witnesses and facts, also from under `*`.",
    "theorem example: (x |-> 0 || x |-> 1) * y |-> 0 |- x |-> _ * y |-> _
proof
  destruct
  all trivial
qed";
    "split", connectives::split, "split",
    "Makes a goal for each conjunct, or for each direction of an equivalence.",
    "theorem example: x ~> 1 && y = 2 <-> y = 2 && x ~> 1
proof
  split
  all trivial
qed";
    "left", connectives::left, "left",
    "Chooses the first case of a disjunction, also one under `*` or `&&`.",
    "theorem example: emp |- emp || x ~> _
proof
  left
  trivial
qed";
    "right", connectives::right, "right",
    "Drops the first case of a disjunction, also one under `*` or `&&`.",
    "theorem example: emp |- x ~> _ || emp
proof
  right
  trivial
qed";
    "exists", connectives::exists, "exists TERM, ...",
    "Gives witnesses, also for an `exists` under `*` or `&&`.",
    "theorem example: x |-> y * y |-> 0 |- exists z. x |-> z * z |-> 0
proof
  exists y
  trivial
qed";
    "apply", applying::apply, "apply NAME [with x := TERM, p(a) := P] [in PLACE] [at N]",
    "Uses a theorem or a hypothesis, matched up to order and grouping of `*`. \
     It replaces a conclusion that is wanted by the premise, or else a premise that is given by the \
     conclusion, anywhere and with a frame. A triple applies to the start of the program, with a \
     frame, and a total one serves as a partial one. Matching finds the variables and abstract predicates; `with` gives those that it cannot.",
    "theorem clear_cell: { a |-> _ } [a] := 0 { a |-> 0 } by auto
theorem example: { x |-> 1 * y |-> 2 } [y] := 0; [x] := 0 { x |-> 0 * y |-> 0 }
proof
  apply clear_cell
  apply clear_cell
qed";
    "have", hypotheses::have, "have PATTERN: CLAIM [by TACTIC]  |  have PATTERN := NAME [with ...]",
    "Proves a claim first, or takes an instance of a theorem, and adds it as a hypothesis. \
     A claim with `|-`, or a triple, is about every heap, so it can be used under `*`.",
    "theorem example: x |-> _ * y |-> _ |- x < y || x > y
proof
  have apart: x != y by auto
  arith
qed";
    "specialize", hypotheses::specialize, "specialize H ARGUMENT, ...",
    "Gives a hypothesis a term for each `forall`, and a hypothesis for each premise.",
    "theorem example: (forall a. a > 0 -> a ~> 0) && x > 0 |- x ~> 0
proof
  intro (H, positive)
  specialize H x, positive
  trivial
qed";
    "cases", destructuring::cases, "cases SUBJECT [as NAME ...]",
    "Splits on whether an assertion holds, or on the constructor of a data value.",
    "theorem example: [<x> := 0](y ~> 0) || x != y
proof
  cases x = y as aliased
  all simp
qed";
    "by_contra", connectives::by_contra, "by_contra [PATTERN]",
    "Supposes that the goal is false, and asks for a contradiction.",
    "theorem example: x ~> 0 |- !emp
proof
  by_contra empty
  simp
qed";
    "exfalso", connectives::exfalso, "exfalso",
    "Asks for a contradiction in place of the goal.",
    "theorem example: x < x |- emp
proof
  exfalso
  arith
qed";
    "revert", hypotheses::revert, "revert NAME ...",
    "Moves hypotheses back to the left side, or quantifies variables again.",
    "theorem example: x |-> 1 |- x |-> _
proof
  intro H
  revert x H
  auto
qed";
    "clear", hypotheses::clear, "clear H ...",
    "Drops hypotheses.",
    "theorem example: x = 1 && y = 2 |- y > 0
proof
  intro (unused, H)
  clear unused
  arith
qed";
    "induction", induction::induction, "induction SUBJECT [at N] [from TERM] [as NAME ...] [with q(a) := P, ...]",
    "Does induction on a predicate that is given, a data value, an integer, a function, or `heap`. \
     Every other variable is generalised. For a predicate, each recursive call in the body comes with \
     the claim, behind a wand if there are other factors; `with` gives the claims for the others of a \
     mutual group. For an integer, IH covers the smaller ones down to 0, or to TERM. For a function, \
     there is a goal for each equation, and IH is the claim at each recursive call. For `heap`, IH \
     applies once `cancel` has set a cell aside.",
    "pred ls(x, y) := x = y && emp || (exists z. x |-> z * ls(z, y))
theorem example: ls(x, y) * ls(y, w) |- ls(x, w)
proof
  induction ls
  destruct
  subst; trivial
  wand_apply
  fold ls; trivial
qed";
}
"Separation" {
    "pull", destructuring::pull, "pull [NAME ...]",
    "Takes the witnesses and pure facts out of the left side, also from under `*`. \
     The names are for the witnesses.",
    "theorem example: (exists v. v > 0 && x |-> v) * y |-> 0 |- x !~> 0
proof
  pull w
  auto
qed";
    "cancel", framing::cancel, "cancel",
    "Removes the factors that both sides of an entailment have.",
    "theorem example: x |-> a * y |-> 2 |- y |-> _ * (exists v. x |-> v)
proof
  cancel
  exists a
  trivial
qed";
    "wand_intro", wands::wand_intro, "wand_intro",
    "Turns `p |- q -* r` into `p * q |- r`, under a `forall` too.",
    "theorem example: x |-> 1 |- y |-> 2 -* y |-> 2 * x |-> 1
proof
  wand_intro
  trivial
qed";
    "wand_apply", wands::wand_apply, "wand_apply",
    "Replaces the factors `q` and `q -* r` on the left by `r`. The wand may be quantified.",
    "theorem example: (forall v. x |-> v -* y ~> v) * x |-> 3 |- y ~> 3
proof
  wand_apply
qed";
}
"Closing a goal" {
    "auto", automation::auto, "auto[?] [budget N] [using LEMMA, ...]",
    "Proves the goal, or shows a counterexample, or says where it is stuck. \
     It finds the invariants, measures and lemmas that are not given, and `auto?` prints them as \
     text to paste in. `budget N` lets it search N times as long.",
    "theorem example: { x |-> a * y |-> b } s := [x]; t := [y]; [x] := t; [y] := s { x |-> b * y |-> a }
by auto";
    "obligations", automation::obligations, "obligations [using LEMMA, ...]",
    "Does what `auto` does, but where that is stuck in a triple, it leaves the open obligations as goals.",
    "theorem example: { n >= 0 } i := 0; while i < n invariant i <= n do i := i + 1 od { i = n }
by obligations; arith";
    "arith", automation::arith, "arith",
    "Proves the goal by equality and linear integer arithmetic alone.",
    "theorem example: 2 * a + 1 != 2 * b by arith";
    "trivial", connectives::trivial, "trivial",
    "Closes a tautology, or a goal that only rearranges or weakens what is given.",
    "theorem example: x |-> 1 * y |-> 2 |- y |-> _ * true by trivial";
    "sorry", automation::sorry, "sorry",
    "Skips the goal. The theorem, and every one that uses it, is then only admitted.",
    "theorem example: x = x by first (trivial | sorry)";
}
"Combinators" {
    "all", language::selector, "all TACTIC",
    "Runs the rest of the line on every goal. \
     `N: TACTIC` runs it on goal N, and `T1; T2` runs T2 on every goal that T1 leaves.",
    "theorem example: x = x && y <= y && emp * true * true
proof
  split
  2: arith
  all auto
qed";
    "focus", language::selector, "focus N",
    "Brings goal N to the front.",
    "theorem example: x = x && y <= y
proof
  split
  focus 2
  arith
  trivial
qed";
    "try", language::attempt, "try TACTIC",
    "Runs the tactic, and does nothing if it fails.",
    "theorem example: x = x by try split; trivial";
    "repeat", language::repeat, "repeat TACTIC",
    "Runs the tactic on the goal and on those that it leaves, until it fails or changes nothing.",
    "theorem example: forall a, b. a < b -> a <= b by repeat intro; arith";
    "first", language::first, "first (TACTIC | TACTIC | ...)",
    "Runs the first of the tactics that does not fail.",
    "theorem example: x < x + 1 by first (split | arith)";
}
};

/// Advice for the name of a tactic of Coq, Lean or Iris.
pub(super) fn habit(name: &str) -> Option<&'static str> {
    Some(match name {
        "intros" | "rintro" | "iIntros" => "write `intro`, which takes several patterns",
        "admit" | "Admitted" => "write `sorry`",
        "Qed" | "Defined" | "done" => "a proof ends with `qed`",
        "Proof" => "write `proof`",
        "exact" | "eapply" | "refine" | "iApply" => "write `apply`",
        "assumption" | "reflexivity" | "rfl" | "refl" | "tauto" | "easy" | "contradiction" => {
            "write `trivial`"
        }
        "lia" | "omega" | "linarith" | "ring" | "congruence" => "write `arith`",
        "simpl" | "cbn" | "simp_all" | "norm_num" => "write `simp`",
        "rw" | "rewrite_strat" | "erw" => "write `rewrite`",
        "rcases" | "obtain" | "inversion" | "case" | "elim" | "iDestruct" => {
            "write `destruct H as PATTERN`"
        }
        "constructor" | "iSplit" => "write `split`, `left`, `right` or `exists`",
        "use" | "eexists" | "iExists" => "write `exists`",
        "assert" | "pose" | "suffices" | "cut" => "write `have H: CLAIM`",
        "eauto" | "aesop" | "decide" | "firstorder" | "grind" => "write `auto`",
        "by_cases" => "write `cases`",
        "generalize" => "write `revert`",
        "all_goals" => "write `all`",
        "iFrame" => "write `cancel` or `frame`",
        _ => return None,
    })
}
