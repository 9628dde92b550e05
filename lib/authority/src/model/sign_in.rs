//! How somebody showed who they are, and the limits that come with it.

use std::time::Duration;

/// What a portal knows of the sign-in behind a request. Start from [`SignIn::new`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SignIn {
    /// The CA checks it again when it makes the change, since a ban may have come in between.
    pub proof: SignInProof,
    /// From then on it gets no certificate, key, password or credential. It can still revoke.
    pub too_old_at: Option<u64>,
    /// The longest that a certificate signed for it may last.
    pub max_validity: Option<Duration>,
    /// How long its groups count in the policy.
    pub max_groups_age: Option<Duration>,
}

/// What a [`SignIn`] rests on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SignInProof {
    /// The API token or web session with this ID.
    Credential(String),
    /// A provider's word that the person signed in at this time, or at one that it does not tell.
    Provider(Option<u64>),
}

impl SignIn {
    /// One with no limits.
    pub fn new(proof: SignInProof) -> Self {
        Self {
            proof,
            too_old_at: None,
            max_validity: None,
            max_groups_age: None,
        }
    }
}
