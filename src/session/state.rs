//! What a session knows after some steps, and how one more step changes that.

use std::sync::Arc;

use super::check::ahead_of;
use super::claim::{self, Checker, Claim, Interrupted, Outcome, Plan};
use super::env::{Declared, Env, Heading};
use super::loader::{Loader, Place};
use super::module::Module;
use super::problem::{Grade, Problem, Refusal};
use super::step::{Kind, Step};
use crate::syntax::Diagnostic;
use crate::tactics::{Proof, Tactic};

#[derive(Clone, Default)]
pub struct State {
    pub env: Env,
    pub open: Option<Open>,
    pub(super) loader: Arc<Loader>,
    /// The module that the last step imported.
    pub(super) imported: Option<Arc<Module>>,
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
    Warned(Diagnostic),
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
            self.env.add_claim(&claim);
            (self.open, self.closed) = (None, self.closed.max(Grade::Fail));
            effects.push(Effect::SetAside(claim));
        }
        self.imported = None;
        effects.extend(self.env.warn(step).into_iter().map(Effect::Warned));
        match &step.kind {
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
            _ => effects.extend(self.item(step, home, checker)?),
        }
        Ok(effects)
    }

    fn item(
        &mut self,
        step: &Step,
        home: &Place,
        checker: &Checker,
    ) -> Result<Vec<Effect>, Refusal> {
        let (loader, known) = (&mut self.loader.clone(), self.loader.modules().len());
        let load = |import: &_| Arc::make_mut(loader).import(import, &step.span, Some(home));
        match self.env.declare(step, &checker.interrupt, load)? {
            Declared::Import(module) => {
                (self.loader, self.imported) = (loader.clone(), Some(module));
                self.check_modules(&loader.modules()[known..], checker)
            }
            Declared::Definition => Ok(vec![Effect::Defined]),
            Declared::Claim(heading) if let Some(plan) = step.plan() => {
                Ok(vec![self.settle(heading, plan, checker)?])
            }
            Declared::Claim(heading) => {
                self.open = Some(Open { proof: heading.start(), heading, steps: 0 });
                Ok(vec![Effect::Advanced])
            }
        }
    }

    fn settle(
        &mut self,
        heading: Arc<Heading>,
        plan: Plan,
        checker: &Checker,
    ) -> Result<Effect, Refusal> {
        let claim = Claim::new(heading, self.env.clone(), plan);
        self.env.add_claim(&claim);
        match claim.outcome(checker)? {
            Outcome::Failed(refusal) => return Err(refusal.clone()),
            outcome => self.closed = self.closed.max(outcome.grade()),
        }
        Ok(Effect::Settled(claim))
    }

    /// Checks the modules that an import has loaded for the first time.
    fn check_modules(
        &mut self,
        new: &[Arc<Module>],
        checker: &Checker,
    ) -> Result<Vec<Effect>, Refusal> {
        let errors = new.iter().flat_map(|module| module.errors().cloned());
        let problems: Vec<_> = errors.map(Problem::bad_input).collect();
        if !problems.is_empty() {
            return Err(Refusal(problems));
        }
        let own = || new.iter().filter(|module| module.place.is_some());
        let claims: Vec<_> = own().flat_map(|module| module.claims().cloned()).collect();
        self.closed = ahead_of(&claims, checker, || {
            claims.iter().try_fold(self.closed, |worst, claim| {
                Ok::<_, Interrupted>(worst.max(claim.outcome(checker)?.grade()))
            })
        })?;
        let warnings = own().flat_map(|module| module.warnings().cloned().map(Effect::Warned));
        Ok(warnings.chain([Effect::Imported(claims)]).collect())
    }
}
