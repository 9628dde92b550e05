//! A role, as it applies to one person.

use std::fmt::Display;

use crate::model::{Identity, Refusal, Role, RoleRefusal};

/// The role that governs a request, and whom it is applied to.
pub(crate) struct AppliedRole {
    /// `None` where the built-in role stands in.
    pub(crate) name: Option<String>,
    pub(crate) role: Role,
    /// The owner's name, groups and attributes, with the standing of whoever asks.
    pub(crate) who: Identity,
}

impl AppliedRole {
    pub(crate) fn forbids(&self, what: impl Display) -> Refusal {
        Refusal::Role(RoleRefusal::NotAllowed {
            role: self.name.clone(),
            what: what.to_string(),
        })
    }
}
