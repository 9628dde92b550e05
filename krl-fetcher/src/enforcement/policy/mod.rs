//! The access policy on this host: getting it, putting it in force, and saying how that went.
//!
//! All of it comes after a bundle is installed and revoked logins are ended. It has a lock of its
//! own, so that no revocation ever waits for it.

mod ending;
mod error;
mod expiry;
mod install;
mod keeper;
mod note;
mod obtain;
mod own_accounts;
mod principals;
mod stamp;
mod standing;
mod stored;
mod warning;

use std::path::Path;

use sshca_host::HostConfig;

pub(crate) use self::error::PolicyError;
pub(crate) use self::install::{accept_older, remove};
pub(crate) use self::keeper::Keeper;
pub(crate) use self::obtain::{Obtained, obtain};
pub(crate) use self::standing::{standing, summary};
pub(crate) use self::stored::{imported_issuers, is_stored, own_labels, part_by_own_labels};
use crate::enforcement::logins::Enforced;
use crate::network::policy::PolicySource;

/// One round for `fetch` and `enroll`. What is stored counts before the source is asked, which
/// may be slow. [`summary`] then says how it went.
pub(crate) fn update(config_path: &Path, config: &HostConfig) -> Enforced {
    let mut round = install::Round::new(config_path, config);
    round.settle();
    if note::Note::load(config).wants_download(config) {
        round.take(obtain::download(&PolicySource::new(config)));
    }
    round.finish()
}

/// Brings sshd's files in line with the record of accounts. Most times that has not changed.
pub(crate) fn settle_files(config_path: &Path, config: &HostConfig, enforced: &mut Enforced) {
    let own_accounts = own_accounts::OwnAccounts::load(config).fingerprint();
    if note::Note::load(config).own_accounts != own_accounts {
        let mut round = install::Round::new(config_path, config);
        round.settle();
        enforced.add(round.finish());
    }
}
