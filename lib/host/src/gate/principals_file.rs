//! What the policy's `AuthorizedPrincipalsFile` for an account tells the module. In doubt, each
//! answer is the one that refuses more.

use sshca_system::files;

use crate::HostConfig;

const MAX_BYTES: usize = 256 << 20;

/// The fetcher keeps an empty file for an account that rules no longer give to anybody.
pub(super) fn may_exist(config: &HostConfig, account: &str) -> bool {
    let path = config.principals_dir().join(account);
    !matches!(path.try_exists(), Ok(false))
}

pub(super) fn may_list_any<'a>(
    config: &HostConfig,
    account: &str,
    principals: impl Iterator<Item = &'a String>,
) -> bool {
    let principals = Vec::from_iter(principals.map(String::as_bytes));
    match files::read(&config.principals_dir().join(account), MAX_BYTES) {
        Ok(text) => (text.split(u8::is_ascii_whitespace)).any(|word| principals.contains(&word)),
        Err(error) => !error.is_not_found(),
    }
}
