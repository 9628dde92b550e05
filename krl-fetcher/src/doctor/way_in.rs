//! For `setup`: whether an account could be logged in to without sshca.

use nix::errno::Errno;
use nix::unistd::{AccessFlags, access};

use super::account::Account;
use super::settings::Settings;
use crate::sshd_config;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum WayIn {
    None,
    Console,
    Ssh,
}

impl WayIn {
    /// What cannot be seen from here, such as a password in a directory, counts as a way in.
    /// `AuthenticationMethods` is not looked at, since `setup` is about to replace it.
    pub(crate) fn of(name: &str, settings: sshd_config::Settings) -> Self {
        let settings = Settings(settings);
        let Some(account) = Account::find(name).filter(Account::is_usable) else {
            return Self::None;
        };
        let has_password = account.may_have_password();
        let root_may = |values: &[&str]| {
            !account.is_root() || values.contains(&settings.value("permitrootlogin"))
        };
        let by_password = has_password
            && root_may(&["yes"])
            && (settings.is_on("passwordauthentication")
                || settings.is_on("kbdinteractiveauthentication"));
        let by_key = root_may(&["yes", "without-password", "prohibit-password"])
            && may_have_key(&account, &settings);
        if (by_password || by_key) && !account.is_denied(&settings) {
            Self::Ssh
        } else if has_password {
            Self::Console
        } else {
            Self::None
        }
    }
}

fn may_have_key(account: &Account, settings: &Settings) -> bool {
    let is_hidden =
        |template| access(&account.expand(template), AccessFlags::R_OK) == Err(Errno::EACCES);
    settings.is_on("gssapiauthentication")
        || settings.is_on("pubkeyauthentication")
            && (settings.path("authorizedkeyscommand").is_some()
                || !account.authorized_keys(settings).is_empty()
                || settings.words("authorizedkeysfile").any(is_hidden))
}
