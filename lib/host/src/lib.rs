//! A host's configuration, installed trust, login records and spent tokens.

#![forbid(unsafe_code)]

pub mod broker;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
pub mod gate;
pub mod history;

mod auth_info;
mod config;
mod disks;
mod install;
mod kept;
mod llng_trust;
mod logins;
mod managed_accounts;
mod openpubkey;
mod openpubkey_notes;
mod policy_config;
mod policy_file;
mod portal_config;
mod process;
mod reserve;
mod roots;
mod source;
mod spent;
mod state;
mod stored_part;
mod system_accounts;
mod trust;
mod unsaved;

pub use config::{ConfigError, HostConfig};
pub use disks::{Disk, DiskFault, DiskUse};
pub use install::{HostFile, Installer, VerifiedBundle, sshd_krl};
pub use kept::Kept;
pub use llng_trust::LlngTrust;
pub use logins::{
    Census, EndCause, Ended, LoginsError, OpenLogin, RecordedLogin, note_password_owner,
};
pub use managed_accounts::{DisabledAccount, ManagedAccount, ManagedAccounts};
pub use openpubkey::{Barred, OpenPubkeyIdentity};
pub use openpubkey_notes::note_openpubkey_person;
pub use policy_config::{AccountsConfig, PolicyConfig, PolicyMode};
pub use policy_file::PolicyFile;
pub use portal_config::{PortalConfig, SourceKind};
pub use roots::{newest_root, remembered_root};
pub use source::{Source, Url, UrlError};
pub use stored_part::{PartError, StoredPart};
pub use system_accounts::{local_system_accounts, system_uid_test};
pub use trust::{Trust, TrustError, logins_to_end};
pub use unsaved::UnsavedBundle;
