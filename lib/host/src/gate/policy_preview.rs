//! The session hook's judgement under an enforced access policy, made without a login.

use std::path::Path;

use sshca_formats::Certificate;

use super::access::limit_own_accounts;
use super::refusal::Refusal;
use super::rights::{Objection, Rights};
use super::standing::Standing;
use crate::logins::LoginKeys;
use crate::system_accounts::{is_system_account, uid_of};
use crate::{HostConfig, StoredPart};

/// Whether the policy would let `certificate` into `account` now, once sshd has admitted it. The
/// error is the reason that the module would log.
pub fn preview_policy(
    config_path: &Path,
    certificate: &Certificate,
    account: &str,
) -> Result<(), String> {
    judge(config_path, certificate, account).map_err(|refusal| refusal.to_string())
}

fn judge(config_path: &Path, certificate: &Certificate, account: &str) -> Result<(), Refusal> {
    let (config, now) = (HostConfig::load(config_path)?, sshca_system::now());
    if !config.enforces_policy() {
        return Ok(());
    }
    let standing = Standing::load(&config, now)?;
    let mut keys = LoginKeys::default();
    standing.add_to_keys(certificate, &mut keys)?;
    let stored = StoredPart::load(&config).map_err(|it| Objection::Unusable(it.to_string()))?;
    let mut part = stored.part;
    let system_account = is_system_account(account).then(|| account.to_owned());
    part.rules.add_system_accounts(system_account);
    limit_own_accounts(&mut part, &config, account, &uid_of);
    let part = &part;
    Rights { part, account, now }.admit(&keys, &config)?;
    Ok(())
}
