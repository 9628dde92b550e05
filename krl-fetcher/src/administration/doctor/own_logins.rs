//! The keys and passwords that local accounts have of their own, for `setup` and `doctor`.

use std::path::PathBuf;

use sshca_formats::PublicKey;

use super::account::Account;
use super::accounts::MAX_ACCOUNTS;
use super::settings::{Reopened, Settings};
use super::way_in::Means;

const FORCED_ONLY: &str = "forced-commands-only";

/// A local account that sshd would open without sshca, if nothing asked for a token.
pub(crate) struct OwnLogins {
    pub(crate) account: String,
    /// Its `cert-authority` lines.
    pub(crate) authorities: Vec<(PathBuf, PublicKey)>,
}

impl OwnLogins {
    /// Past [`MAX_ACCOUNTS`], Match blocks for single accounts are not seen.
    pub(crate) fn of_local_accounts(reopened: &[Reopened]) -> Result<Vec<Self>, String> {
        let general = Settings::general()?.with(reopened);
        let mut found = Vec::new();
        for (index, account) in Account::local().enumerate() {
            let own = (index < MAX_ACCOUNTS).then(|| Settings::of(account.name(), None));
            let own = own.and_then(Result::ok).map(|it| it.with(reopened));
            found.extend(Self::of(&account, own.as_ref().unwrap_or(&general)));
        }
        found.extend(Self::of_limited_accounts(&general, reopened)?);
        Ok(found)
    }

    /// Accounts with no shell, and a root that may run only forced commands.
    pub(super) fn of_limited_accounts(
        general: &Settings,
        reopened: &[Reopened],
    ) -> Result<Vec<Self>, String> {
        // Most have neither a key nor a password, and asking sshd about each would be slow.
        let may_be_open =
            |it: &Account| it.has_password() || !it.authorized_keys(general).is_empty();
        let accounts = Account::all_local().filter(|it| it.is_root() || !it.has_shell());
        let mut found = Vec::new();
        for account in accounts.filter(may_be_open).take(MAX_ACCOUNTS) {
            let mut own = Settings::of(account.name(), None)?.with(reopened);
            if account.is_root() && own.value("permitrootlogin") == FORCED_ONLY {
                own = own.with(&[reopened, &[root_with_keys()]].concat());
            } else if account.has_shell() {
                continue;
            }
            found.extend(Self::of(&account, &own));
        }
        Ok(found)
    }

    fn of(account: &Account, settings: &Settings) -> Option<Self> {
        let keys = account.authorized_keys(settings);
        let means = Means {
            key: !keys.is_empty(),
            password: account.has_password(),
            other: false,
        };
        let authorities = keys.into_iter().filter(|line| line.is_authority);
        let is_open = means.pass_any(&settings.ways_among("any"), account, settings);
        is_open.then(|| Self {
            account: account.name().to_owned(),
            authorities: authorities.map(|line| (line.file, line.key)).collect(),
        })
    }
}

fn root_with_keys() -> Reopened {
    Reopened {
        keyword: "permitrootlogin".into(),
        closed: FORCED_ONLY.into(),
        open: "prohibit-password".into(),
    }
}

pub(crate) fn has_usable_account(name: &str) -> bool {
    Account::find(name).is_some_and(|account| account.name() == name && account.is_usable())
}
