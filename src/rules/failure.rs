//! How an attempt at a proof can end without one.

use crate::budget::Stop;
use crate::budget::trace::{Ending, Outcome};
use crate::kernel::{self, Theorem};
use crate::logic::Assertion;

#[derive(Clone, Debug)]
pub enum Failure {
    /// No method applies to this goal. It may be true or false.
    Stuck(Assertion),
    Stopped(Stop),
    /// The kernel refused a step.
    Refused(kernel::Error),
}

pub type Proved<T = Theorem> = Result<T, Failure>;

impl Failure {
    fn ending(&self) -> Ending {
        if let Self::Stopped(stop) = self { Ending::Stopped(*stop) } else { Ending::Failed }
    }
}

impl Outcome for Theorem {
    fn ending(&self) -> Ending {
        Ending::Succeeded
    }
}

impl<T: Outcome> Outcome for Proved<T> {
    fn ending(&self) -> Ending {
        self.as_ref().map_or_else(Failure::ending, T::ending)
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl From<kernel::Error> for Failure {
    fn from(error: kernel::Error) -> Self {
        Self::Refused(error)
    }
}
