//! The access policy: who may use which account on which hosts.
//!
//! The CA, the fetcher and the PAM module all decide with [`HostRules`]. Nothing here touches a
//! file, the network or a clock. Times are Unix seconds.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod account;
mod audience;
mod decision;
mod document;
#[cfg(feature = "authoring")]
mod file;
mod host_part;
mod host_rules;
mod labels;
mod local_account;
mod membership;
mod owner;
mod person;
mod policy;
mod request;
#[cfg(feature = "authoring")]
mod review;
mod selector;
mod statement;

pub use account::{OWN_ACCOUNT, is_account_name};
pub use decision::{Decision, Reason, Right};
pub use document::{Document, DocumentError, Relabelled};
#[cfg(feature = "authoring")]
pub use file::{Mistake, PolicyFile};
pub use host_part::HostPart;
pub use host_rules::HostRules;
pub use labels::{LabelError, Labels};
pub use local_account::{OwnAccount, UidRange, is_local_name, is_personal_uid, is_reserved_name};
pub use owner::{Owner, Prefix};
pub use person::{Person, Roster};
pub use policy::{Policy, Rules};
pub use request::{Approved, Terms};
#[cfg(feature = "authoring")]
pub use review::{
    compare::{Change, Comparison},
    fleet::Fleet,
    grants::{Extent, Grant, Grants},
    items::{Item, ItemKind},
    reach::Reach,
};
pub use statement::LabelStatement;

/// The end of something that has none.
pub const FOREVER: u64 = u64::MAX;
