//! Every limit of the search for a proof of an assertion, each with its reason.
//!
//! Steps are those of a [`Budget`](crate::budget::Budget): about a microsecond each.

use crate::logic::Assertion;
use crate::semantics::{Piece, nearby_pieces};

/// The default budget: about two seconds of work.
pub const STEPS: u64 = 2_000_000;
/// A goal with at most this many distinct parts gets the default budget. Hand-written goals do.
const ORDINARY_SIZE: u64 = 500;
/// What each further part adds. It is several times what running an instruction costs.
const STEPS_PER_PART: u64 = 2_000;

/// The budget of `auto` for `goal`. It grows with the goal, so that length alone is no obstacle.
pub fn steps_for(goal: Assertion) -> u64 {
    // A shared instruction has to be run wherever it occurs.
    let size = |piece: &Piece| match piece {
        Piece::Program(program) => program.steps().len() as u64,
        _ => 1,
    };
    let size: u64 = nearby_pieces(goal).iter().map(size).sum();
    STEPS + size.saturating_sub(ORDINARY_SIZE) * STEPS_PER_PART
}

// The turns of the methods.

/// What a weight of one is worth in the first round, and how much more in each next one. A round
/// starts afresh, so the earlier ones together cost a seventh of the last.
pub const FIRST_SLICE: u64 = 1_500;
pub const GROWTH: u64 = 8;
/// Enumeration never ends by itself. When the provers have given up, the user should soon hear so.
pub const LONE_ENUMERATION: u64 = 10;
/// A goal gets this fraction of the budget before the laws of its definitions are looked for.
pub const BEFORE_EXPLORING: u64 = 12;
/// Likewise for one of the many questions about a program, which share the laws.
pub const BEFORE_LAWS: u64 = 64;
/// What may be spent on making a counterexample smaller. The user is waiting for it.
pub const SHRINKING: u64 = 20_000;

// Normal forms and summaries.

/// Disjuncts of one normal form. `*` multiplies them, and beyond this the general procedure, which
/// does not, is the better method.
pub const CLAUSES: usize = 512;
/// Normal forms that are kept for reuse. The same few are asked for again and again.
pub const NORMAL_FORMS: usize = 10_000;
/// A formula with more terms than this is compared by its free variables, which is cheaper.
pub const PLACES: usize = 64;
/// Equations of functions that one normal form may use, since a value can be exponentially large.
pub const EVALUATIONS: u32 = 500;
/// A summary relates parameters in pairs, so a predicate with more than this gets no guesses.
pub const SUMMARY_PARAMS: usize = 16;
/// Calls by whose two cases one clause is split for a summary. Each doubles the work.
pub const SUMMARY_SPLITS: usize = 4;
/// The greatest step for which remainders are guessed. Each remainder is a question to the solver.
pub const STRIDE: u8 = 6;
/// Work that a process shares gets each of these budgets in turn, while its caller can afford a
/// [part](AFFORDABLE) of it. So it never takes much longer than the caller was allowed.
pub const SHARED_STEPS: [u64; 4] = [100_000, 800_000, 6_400_000, 51_200_000];
pub const AFFORDABLE: u64 = 4;
/// Each search pays this fraction of it, since a goal is searched several times and the work is not.
pub const SHARE: u64 = 4;

// Pure questions.

/// A question of arithmetic and equality. Nearly all take under a hundredth of this.
pub const QUESTION: u64 = 10_000;
/// What each variable of a large such question is worth, as after a long run of conditionals.
pub const PER_VARIABLE: u64 = 500;
/// With more unsolved facts than this, a chain of inequalities is looked for before the solver is asked.
pub const MANY_FACTS: usize = 32;
/// A question about functions, which may take unfolding, hints and an induction.
pub const HARD_QUESTION: u64 = 100_000;
/// Its second try, when a proof is stuck at it. A larger budget gives it more.
pub const HARDEST_QUESTION: u64 = 500_000;
/// The samples and the steps of the test that such a question gets first. Most are false.
pub const FIRST_SAMPLES: u32 = 8;
pub const FIRST_TEST: u64 = 100;
/// The proof of a question is kept if it took this long, and so many are offered to one replay.
pub const WORTH_KEEPING: u64 = 500;
pub const RECALLED: usize = 12;
/// A try without the hints, which settles most questions.
pub const GLANCE: u64 = 1_500;
/// A model of the facts of one sample.
pub const MODEL: u64 = 50_000;

// The laws of functions. A level is a generation of the solver's lemmas; a case split takes three.

/// Laws are looked for when the solver would go on to this level. Below it, unfolding does.
pub const LAW_LEVEL: u32 = 2;
/// How far the solver goes before an induction is tried, and in a case of one.
pub const FIRST_LEVEL: u32 = 6;
pub const CASE_LEVEL: u32 = 7;
/// The samples and the steps of the test of a goal that stalls. Most false ones fail in the first few.
pub const GOAL_SAMPLES: u32 = 40;
pub const GOAL_TEST: u64 = 600;
/// Likewise for a conjecture. A false one that passes wastes a proof.
pub const LAW_SAMPLES: u32 = 200;
pub const LAW_TEST: u64 = 1_500;
/// The tests of all conjectures on one topic, and the proof of one.
pub const STEPS_FOR_A_TOPIC: u64 = 40_000;
pub const STEPS_FOR_A_LAW: u64 = 120_000;
/// Topics for one goal. Their work is shared and charged to nobody, so their number is the bound.
pub const MOST_TOPICS: usize = 48;
/// Runs of the solver on one goal. Each but the last used a law that could not be proved.
pub const LAW_RETRIES: usize = 4;
/// Inductions that are tried on one goal.
pub const MOST_SCHEMES: usize = 4;

/// The proof of one lemma about an array.
pub const STEPS_FOR_AN_ARRAY: u64 = 400_000;

// Matching.

/// Rules in a row that take nothing from the left. A definition could be folded for ever.
pub const IDLE_RULES: u8 = 3;
/// Values that are tried for a data value that no atom determines. Each is a question.
pub const WITNESSES: usize = 24;
/// Constructors that are guessed in one match, one inside another.
pub const NARROWINGS: u32 = 6;
/// Ways to apply one lemma forwards. The first few take the most.
pub const MATCHES: usize = 4;

// The search for a proof.

/// Invertible steps on a branch, beside four for each atom. An unfolding may ask for the next.
pub const FUEL: usize = 16;
/// Steps on a branch that may lead nowhere. The cost is exponential in this.
pub const DEPTH: u32 = 7;
/// Most true entailments need less than this, so small counterexamples are looked for before it.
pub const DOUBTFUL_DEPTH: u32 = 2;
/// Few true entailments need this depth, so large counterexamples are looked for before it.
pub const SUSPICIOUS_DEPTH: u32 = 4;
/// A search without guesses that takes longer is probably going through the true cases of a false
/// goal, so a sample is tried.
pub const STEPS_BEFORE_SAMPLING: u64 = 30_000;
/// A call whose size is a numeral up to this is unfolded to its cells, which beats a lemma.
pub const SMALL_SIZE: u8 = 8;
/// Wands within wands. A recursive definition may have one, and then there is no end.
pub const NESTING: u32 = 3;
/// A wand that the matcher meets, or a goal for the general procedure. One that fails takes it all.
pub const SIDE_STEPS: u64 = 200_000;
/// The first try of the general procedure, in which most that succeed do.
pub const FIRST_SIDE_STEPS: u64 = SIDE_STEPS / 20;
/// The search for a small counterexample that comes before it.
pub const SIDE_TEST: u64 = 300;

/// The search that finds the unknowns of a wand. It applies a wand on the left, and folds.
pub const PROBE_DEPTH: u32 = 1;
pub const PROBE_STEPS: u64 = 20_000;
/// Finding that a goal is an instance of one theorem of the library.
pub const INSTANCE_STEPS: u64 = 3_000;

// Conjectures.

/// Matching a predicate against an example of another.
pub const STEPS_TO_GUESS: u64 = 20_000;
/// One conjecture at one depth. It is speculative, and must not starve the goal.
pub const STEPS_TO_PROVE: u64 = 150_000;
/// The depth of a conjecture's proof. Composition needs one guess, and conversion up to three.
pub const LEMMA_DEPTH: u32 = 3;
/// Matches of one example. Later ones repeat the earlier with other unknowns.
pub const READINGS: usize = 24;
/// Numbers whose sums are tried as an argument. The work is cubic.
pub const SUMMANDS: usize = 10;
/// Facts that are tested one by one for whether an induction needs them. Each test takes samples.
pub const TESTED_FACTS: usize = 12;
/// Unfoldings that reach the smallest instances of a predicate, through those defined with it.
pub const SMALLEST_UNFOLDINGS: u32 = 3;
/// Making the theorem of a shared lemma whose proof is already found. It is not meant to be met.
pub const REPLAY: u64 = 50_000_000;

// Samples.

/// How hard to look for a model in which a goal fails.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How many times a sample may pass over the smallest case of a call.
    pub detours: u32,
    pub samples: usize,
    /// How many times one call and its descendants are unfolded.
    pub generations: u32,
    pub steps: u64,
}

/// For a conjecture. There are many, and a false one that passes only wastes a search.
pub const TEST: Effort = Effort { detours: 4, samples: 16, generations: 7, steps: 12_000 };
/// For a goal whose proof is slow to come.
pub const FIRST_LOOK: Effort = Effort { detours: 0, samples: 3, generations: 12, steps: 60_000 };
/// For the branch at which a proof is stuck.
pub const QUICK: Effort = Effort { detours: 2, samples: 40, generations: 12, steps: 150_000 };
/// For a goal that is probably false.
pub const THOROUGH: Effort =
    Effort { detours: 8, samples: 2_000, generations: 120, steps: 500_000 };
/// Equations that a sample is given to make a goal fail. Counterexamples seldom need two.
pub const SAMPLE_EQUATIONS: u32 = 3;
/// Splits of a sample, by constructors and by conditions, so that the goal can be judged in it.
pub const SAMPLE_SPLITS: u32 = 6;
