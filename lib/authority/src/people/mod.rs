//! Who a user is: sign-on identities, groups, SCIM, API tokens and sessions.

pub(crate) mod credentials;
pub(crate) mod identities;
pub(crate) mod scim;
pub(crate) mod secrets;
pub(crate) mod standing;
pub(crate) mod workloads;

mod minting;
