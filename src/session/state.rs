//! What a session knows after some steps, and how one more step changes that.

use std::sync::Arc;

use super::check::ahead_of;
use super::claim::{self, Checker, Claim, Interrupted, Outcome, Plan};
use super::env::{Env, Heading};
use super::module::{Loader, Place};
use super::problem::{Grade, Problem, Refusal};
use super::step::{Kind, Step};
use crate::syntax::{Diagnostic, Import};
use crate::tactics::{Proof, Tactic};

#[derive(Clone, Default)]
pub struct State {
    pub env: Env,
    pub open: Option<Open>,
    pub(super) loader: Arc<Loader>,
    /// The worst grade of the claims that are closed.
    closed: Grade,
}

/// The theorem that is being proved.
#[derive(Clone)]
pub struct Open {
    pub heading: Arc<Heading>,
    pub proof: Proof,
    /// The steps since the statement.
    pub steps: usize,
}

/// Something that a step did, for the front end to tell.
pub enum Effect {
    /// A new item began while this theorem's proof was open.
    SetAside(Arc<Claim>),
    /// The claims of the user's files that were imported for the first time, all checked.
    Imported(Vec<Arc<Claim>>),
    Defined,
    /// There are new goals to show.
    Advanced,
    /// This claim is proved, admitted or, if it is a `refute`, refuted.
    Settled(Arc<Claim>),
}

impl From<Interrupted> for Refusal {
    fn from(_: Interrupted) -> Self {
        Problem::failure(Diagnostic::new("interrupted")).into()
    }
}

impl From<Box<Problem>> for Refusal {
    fn from(problem: Box<Problem>) -> Self {
        (*problem).into()
    }
}

impl State {
    pub fn grade(&self) -> Grade {
        if self.open.is_some() { self.closed.max(Grade::Fail) } else { self.closed }
    }

    /// The open theorem, as a claim whose proof is unfinished.
    pub fn unfinished(&self) -> Option<Arc<Claim>> {
        let plan = Plan::Tactics { tactics: Vec::new(), end: None };
        Some(Claim::new(self.open.as_ref()?.heading.clone(), self.env.clone(), plan))
    }

    /// Takes a step. After a refusal this state must be thrown away.
    pub(super) fn take(
        &mut self,
        step: &Step,
        home: &Place,
        checker: &Checker,
    ) -> Result<Vec<Effect>, Refusal> {
        let mut effects = Vec::new();
        if let Some(claim) = self.unfinished().filter(|_| step.is_item()) {
            self.env.add_theorem(&claim);
            (self.open, self.closed) = (None, self.closed.max(Grade::Fail));
            effects.push(Effect::SetAside(claim));
        }
        match &step.kind {
            Kind::Import(import) => effects.push(self.import(import, step, home, checker)?),
            Kind::Definition(item) => {
                self.env.define(item)?;
                effects.push(Effect::Defined);
            }
            Kind::Refute(header) => {
                effects.push(self.settle(
                    self.env.heading(header, step)?,
                    Plan::Refute,
                    checker,
                )?);
            }
            Kind::Theorem(header, Some(by)) => {
                let plan = Plan::Tactics { tactics: vec![Ok(by.clone())], end: Some(by.clone()) };
                effects.push(self.settle(self.env.new_theorem(header, step)?, plan, checker)?);
            }
            Kind::Theorem(header, None) => {
                let heading = self.env.new_theorem(header, step)?;
                self.open = Some(Open { proof: heading.start(), heading, steps: 0 });
                effects.push(Effect::Advanced);
            }
            Kind::Proof => match &mut self.open {
                Some(open) if open.steps == 0 => open.steps += 1,
                Some(_) => return Err(step.begun_already().into()),
                None => return Err(step.outside_proof().into()),
            },
            Kind::Tactic => {
                let open = self.open.as_mut().ok_or_else(|| step.outside_proof())?;
                let tactic = Tactic::parse(&step.span, self.env.library())?;
                let Open { proof, heading, .. } = &*open;
                let checker = &checker.timed();
                open.proof = claim::apply(proof, &tactic, &step.span, heading, &self.env, checker)?;
                open.steps += 1;
                effects.push(Effect::Advanced);
            }
            Kind::Qed => {
                let open = self.open.take().ok_or_else(|| step.outside_proof())?;
                let finished = claim::finish(&open.proof, &step.span, &open.heading, checker)?;
                effects.push(self.settle(open.heading, Plan::Finished(finished), checker)?);
            }
            Kind::BrokenItem(error) | Kind::BrokenTactic(error) => {
                return Err(error.clone().into());
            }
        }
        Ok(effects)
    }

    fn settle(
        &mut self,
        heading: Arc<Heading>,
        plan: Plan,
        checker: &Checker,
    ) -> Result<Effect, Refusal> {
        let claim = Claim::new(heading, self.env.clone(), plan);
        match claim.outcome(checker)? {
            Outcome::Failed(refusal) => return Err(refusal.clone()),
            outcome => self.closed = self.closed.max(outcome.grade()),
        }
        if !claim.is_refute() {
            self.env.add_theorem(&claim);
        }
        Ok(Effect::Settled(claim))
    }

    fn import(
        &mut self,
        import: &Import,
        step: &Step,
        home: &Place,
        checker: &Checker,
    ) -> Result<Effect, Refusal> {
        let loader = Arc::make_mut(&mut self.loader);
        let known = loader.modules().len();
        let module = loader.import(import, &step.span, Some(home))?;
        let new = || loader.modules().skip(known);
        let errors = new().flat_map(|module| module.errors().cloned());
        let problems: Vec<_> = errors.map(Problem::bad_input).collect();
        if !problems.is_empty() {
            return Err(Refusal(problems));
        }
        let own = new().filter(|module| module.place.is_some());
        let claims: Vec<_> = own.flat_map(|module| module.claims().cloned()).collect();
        self.closed = ahead_of(&claims, checker, || {
            claims.iter().try_fold(self.closed, |worst, claim| {
                Ok::<_, Interrupted>(worst.max(claim.outcome(checker)?.grade()))
            })
        })?;
        self.env.import(&module.env, &step.span);
        Ok(Effect::Imported(claims))
    }

    /// The module that an `import` step has brought into this state.
    pub(super) fn imported_by(&self, step: &Step, home: &Place) -> Option<Arc<super::Module>> {
        let Kind::Import(import) = &step.kind else { return None };
        Loader::clone(&self.loader).import(import, &step.span, Some(home)).ok()
    }
}
