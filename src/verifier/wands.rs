//! A call as a formula: `exists ghosts. pre * (forall results. post -* q)`.
//!
//! That is what `wp` makes of a call with a contract. The verifier runs it as it would the call.

use super::Verifier;
use super::calls::addresses;
use super::contracts::{beside_frame, modality};
use super::forward::Rest;
use super::obligation::Kind;
use super::state::State;
use crate::calculus::matching::{Instance, Schema};
use crate::calculus::{Ledger, framed_given, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Form, Program, Rel, Subst, Term, Var};
use crate::prover::symbolic::glue;
use crate::rules::{
    Failure, Proved, all_of, body_at, conjuncts, identity, right_side, same_term, specialize,
    uncurry, under, witnesses,
};

/// `⊢ given -> {p} call {q}` for the weakest `p` that the contract gives, which is noted in the
/// ledger. The contract is about this very call, and has the `old` names for what that overwrites.
pub fn by_contract(
    contract: &Instance,
    old: &[(Var, Var)],
    q: Assertion,
    ledger: &mut Ledger,
) -> Proved {
    let (call, _) = modality(contract)?;
    let Command::Call(site) = call.command() else { return Err(Failure::Stuck(q)) };
    let back: Vec<(Var, Term)> = old.iter().map(|(x, y)| (*y, x.term())).collect();
    let is_trivial = |p: &Assertion| matches!(Subst::new(back.iter().copied()).assertion(*p).form(), Form::Compare(Rel::Eq, a, b) if a == b);
    let (same, needs): (Vec<_>, Vec<_>) =
        contract.premises.iter().flat_map(|p| conjuncts(*p)).partition(is_trivial);

    // A variable that only the postcondition has is likely to mean the caller's of that name.
    let (pre, mut names, mut ghosts) = (Assertion::and(needs), Vec::new(), Vec::new());
    let statement = contract.theorem.statement();
    for hole in contract.holes() {
        let is_used = |y: Var| statement.mentions(y) || call.mentions(y) || q.mentions(y);
        let clashes =
            |y: Var| if pre.mentions(hole) { is_used(y) } else { call.assigns().contains(y) };
        let y = Var::new(Schema::name_of(hole), hole.sort())
            .fresh(|y| clashes(y) || names.iter().any(|(_, z)| y.term() == *z));
        names.push((hole, y.term()));
        ghosts.extend(pre.mentions(hole).then_some(y));
    }
    let mut named = Subst::new(names.iter().copied());
    let (pre, post) = (named.assertion(pre), named.assertion(modality(contract)?.1));

    let promise = |link: Theorem| -> Proved {
        let wand = Theorem::monotone(Connective::Wand, &[identity(post)?, link])?;
        Ok(site.results.iter().try_rfold(wand, |it, x| under(Connective::Forall(*x), &it))?)
    };
    let skip = Theorem::execute(Program::of(Command::Skip), q)?;
    // The verifier takes only a formula that has a program.
    let later = promise(ledger.folded(skip.sides()?.0)?.then(&skip)?)?;
    let frame = right_side(&later)?;
    let folded = Theorem::monotone(Connective::Star, &[identity(pre)?, later])?;
    let folded = ghosts.iter().try_rfold(folded, |it, x| under(Connective::Exists(*x), &it))?;
    ledger.note(folded.substitute(&back)?)?;

    let c = all_of([contract.given].into_iter().chain(same));
    let run =
        beside_frame(&[&contract.theorem.substitute(&names)?], (c, pre), (call, post), frame)?;
    let applied =
        uncurry(&specialize(frame, &site.results.iter().map(|x| x.term()).collect::<Vec<_>>())?)?;
    let applied = Theorem::rearrange(Assertion::star([post, frame]), applied.implication()?.0)?
        .then(&applied)?;
    let wanted = Assertion::modal(call, q);
    let open = Assertion::star([pre, frame]).implies(c.implies(wanted));
    let open = glue(open, &[weaken_post(&run, &applied)?])?;
    let closed = ghosts.iter().try_rfold(open, |it, x| it.exists_elim(*x))?.substitute(&back)?;
    let mut links = vec![closed.clone()];
    for equation in
        conjuncts(Subst::new(back.iter().copied()).assertion(c)).into_iter().filter(is_trivial)
    {
        links.push(same_term(equation.terms()[0])?);
    }
    glue(contract.given.implies(closed.implication()?.0.implies(wanted)), &links)
}

/// The `pre` and the `forall results. post -* q` of a call's formula, where `q` has a program.
pub(super) fn as_call(mut p: Assertion) -> Option<(Assertion, Assertion)> {
    while let Form::Exists(_, body) = *p.form() {
        p = body;
    }
    let Form::Star(parts) = p.form() else { return None };
    let (later, pre) = parts.split_last()?;
    let mut wand = *later;
    while let Form::Forall(_, body) = *wand.form() {
        wand = body;
    }
    let has_program =
        matches!(wand.form(), Form::Wand(_, q) if matches!(q.form(), Form::Modal(..)));
    has_program.then(|| (Assertion::star(pre.iter().copied()), *later))
}

impl Verifier<'_> {
    /// `⊢ state -> rest`, for a call's formula and a state with an empty store.
    pub(super) fn through_formula(&mut self, state: &State, rest: Rest, fuel: u32) -> Proved {
        let (mut body, mut ghosts) = (rest.post, Vec::new());
        while let Form::Exists(x, _) = *body.form() {
            let ghost =
                Var::new(&format!("?{}", x.name()), x.sort()).fresh(|y| ghosts.contains(&y));
            body = body_at(body, ghost.term())?;
            ghosts.push(ghost);
        }
        let (wanted, _) = as_call(body).ok_or(Failure::Stuck(body))?;
        let Some(found) = self.entailer.frame(&state.heap, wanted, &ghosts)? else {
            for address in addresses(wanted).filter(|e| !ghosts.iter().any(|x| e.mentions(*x))) {
                if self.entailer.cell_at(&state.heap, address)?.is_none()
                    && let Some(proof) = self.by_exposing(state, rest, address, fuel)?
                {
                    return Ok(proof);
                }
            }
            return self.require(state, rest.post, rest.need(Kind::Contract, None, rest.post));
        };
        let chosen = witnesses(rest.post, &found.terms)?;
        let (pre, later) = as_call(chosen.implication()?.0).ok_or(Failure::Stuck(body))?;
        let (c, frame) = (Assertion::and(state.pure()), found.frame);
        let known = all_of(state.heap.stated.iter().copied().chain([frame]));
        let kept =
            glue(Assertion::and([c, frame]).implies(later), &[self.implies(known, later, rest)?])?;
        let links = [
            Theorem::rearrange(right_side(&found.theorem)?, Assertion::star([frame, pre]))?,
            framed_given(c, frame, &kept, pre)?,
            Theorem::rearrange(Assertion::star([later, pre]), Assertion::star([pre, later]))?,
            found.theorem,
            chosen,
        ];
        glue(state.formula().implies(rest.post), &links)
    }
}
