//! The queries, which are methods of a transaction. Both engines run the same SQL.

pub(crate) mod access;
pub(crate) mod audit;
pub(crate) mod batch;
pub(crate) mod certificates;
pub(crate) mod derived;
pub(crate) mod grants;
pub(crate) mod issuers;
pub(crate) mod keys;
pub(crate) mod otp;
pub(crate) mod policy;
pub(crate) mod proofs;
pub(crate) mod pruned;
pub(crate) mod revocations;
pub(crate) mod rollback;
pub(crate) mod temporary;

mod clock;
mod credentials;
mod hosts;
mod identities;
mod imports;
mod labels;
mod locks;
mod many;
mod memberships;
mod outside;
mod overview;
mod pruning;
mod restored;
mod roles;
mod rotation;
mod search;
mod search_names;
mod serials;
mod serving;
mod settings;
mod spellings;
