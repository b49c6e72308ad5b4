//! Why a tactic failed.

use super::diagnosis::Cause;
use crate::budget::Stop;
use crate::kernel;
use crate::rules::Failure;
use crate::semantics::Counterexample;
use crate::syntax::{Diagnostic, Printer, Span};

#[derive(Clone, Debug)]
pub struct TacticError {
    pub diagnostic: Diagnostic,
    pub cause: Option<Cause>,
    /// A counterexample to the goal, or to something that the goal needs.
    pub counterexample: Option<Counterexample>,
}

/// A failure on its way out of a tactic.
#[derive(Debug)]
pub(super) enum Fault {
    Reported(Box<TacticError>),
    Failed(Failure),
    /// Ends the whole line: `try`, `repeat` and `first` do not catch it.
    Fatal(Box<Diagnostic>),
}

pub(super) type Attempt<T> = Result<T, Fault>;

/// Fails with a message that points at the tactic.
pub(super) fn fail<T>(message: impl Into<String>) -> Attempt<T> {
    Err(Diagnostic::new(message).into())
}

impl Fault {
    pub fn is_fatal(&self) -> bool {
        matches!(self, Self::Fatal(_) | Self::Failed(Failure::Stopped(_)))
    }

    /// Says which tactic failed, unless the error already points somewhere.
    pub fn locate(self, span: &Span, printer: &Printer) -> Fault {
        let place = |error: Diagnostic| match error.labels.is_empty() {
            true => error.at(span, "this tactic fails"),
            false => error,
        };
        let error = match self {
            Self::Reported(mut error) => {
                error.diagnostic = place(error.diagnostic);
                return Self::Reported(error);
            }
            Self::Fatal(error) => return Self::Fatal(Box::new(place(*error))),
            Self::Failed(Failure::Stopped(Stop::Interrupted)) => {
                return Self::Fatal(Box::new(
                    Diagnostic::new("interrupted").at(span, "stopped here"),
                ));
            }
            Self::Failed(Failure::Stopped(Stop::Reached(limit))) => {
                let error = Diagnostic::new(format!("the tactic ran out of {}", limit.name()))
                    .help("it may be looping, or the goal may grow too large this way");
                return Self::Fatal(Box::new(place(error)));
            }
            Self::Failed(Failure::Stuck(p)) => {
                Diagnostic::new("the tactic is stuck").note(format!("at {}", printer.assertion(p)))
            }
            Self::Failed(Failure::Refused(error)) => Diagnostic::new(error.to_string()),
        };
        place(error).into()
    }

    pub fn into_error(self, span: &Span, printer: &Printer) -> TacticError {
        match self.locate(span, printer) {
            Self::Reported(error) => *error,
            Self::Fatal(error) => {
                TacticError { diagnostic: *error, cause: None, counterexample: None }
            }
            located @ Self::Failed(_) => located.into_error(span, printer),
        }
    }
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Reported(Box::new(TacticError { diagnostic, cause: None, counterexample: None }))
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Failed(stop.into())
    }
}

impl From<kernel::Error> for Fault {
    fn from(error: kernel::Error) -> Self {
        Self::Failed(error.into())
    }
}
