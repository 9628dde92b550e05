//! Whether an account could be logged in to without sshca.

use nix::errno::Errno;
use nix::unistd::{AccessFlags, access};

use super::account::Account;
use super::settings::{Reopened, Settings};
use crate::administration::sshd_config;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum WayIn {
    None,
    Console,
    Ssh,
}

/// The login methods that somebody has what it takes for.
pub(super) struct Means {
    pub(super) key: bool,
    pub(super) password: bool,
    pub(super) other: bool,
}

impl WayIn {
    /// What cannot be seen from here, such as a password in a directory, counts as a way in.
    /// `methods_stay` is false where `AuthenticationMethods` is an earlier setup's.
    pub(crate) fn of(
        name: &str,
        settings: sshd_config::Settings,
        reopened: &[Reopened],
        methods_stay: bool,
    ) -> Self {
        let settings = Settings::new(settings).with(reopened);
        let Some(account) = Account::find(name).filter(Account::is_usable) else {
            return Self::None;
        };
        let has_password = account.may_have_password();
        let means = Means {
            key: may_have_key(&account, &settings),
            password: has_password,
            other: true,
        };
        let ways = match methods_stay {
            true => settings.ways_in(),
            false => settings.ways_among("any"),
        };
        let is_open =
            settings.is_on("gssapiauthentication") || means.pass_any(&ways, &account, &settings);
        // The settings are those for one address.
        if is_open && (!account.is_denied(&settings) || Settings::depend_on_address()) {
            Self::Ssh
        } else if has_password {
            Self::Console
        } else {
            Self::None
        }
    }
}

impl Means {
    /// Each of `ways` is a list of methods that must all succeed.
    pub(super) fn pass_any(
        &self,
        ways: &[Vec<&str>],
        account: &Account,
        settings: &Settings,
    ) -> bool {
        let root_may = |values: &[&str]| {
            !account.is_root() || values.contains(&settings.value("permitrootlogin"))
        };
        let works = |method: &&str| match *method {
            "publickey" => self.key && root_may(&["yes", "without-password", "prohibit-password"]),
            "password" | "keyboard-interactive" => self.password && root_may(&["yes"]),
            _ => self.other,
        };
        ways.iter().any(|methods| methods.iter().all(works))
    }
}

fn may_have_key(account: &Account, settings: &Settings) -> bool {
    let is_hidden =
        |template| access(&account.expand(template), AccessFlags::R_OK) == Err(Errno::EACCES);
    // `setup` keeps its own verifier away from break-glass accounts.
    settings.path("authorizedkeyscommand").is_some() && !settings.takes_opk()
        || !account.authorized_keys(settings).is_empty()
        || settings.words("authorizedkeysfile").any(is_hidden)
}
