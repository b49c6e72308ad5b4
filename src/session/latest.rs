//! An edit to a proof leaves the environments after it as they are, with the claim that its theorem
//! had when they were built. This table leads from that claim to the one that it has now.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::claim::Claim;

/// The claim of each heading, by the heading's address. Outside an editor it is empty.
#[derive(Clone, Default)]
pub struct Latest(Arc<FxHashMap<usize, Arc<Claim>>>);

impl Latest {
    pub(super) fn of<'a>(&'a self, claim: &'a Arc<Claim>) -> &'a Arc<Claim> {
        self.0.get(&Arc::as_ptr(&claim.heading).addr()).unwrap_or(claim)
    }

    pub(super) fn insert(&mut self, claim: &Arc<Claim>) {
        Arc::make_mut(&mut self.0).insert(Arc::as_ptr(&claim.heading).addr(), claim.clone());
    }
}
