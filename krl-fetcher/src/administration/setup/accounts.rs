//! `--accounts`: what it would mean for this host's people, and the room that the units need for it.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Stdio};

use sshca_host::{AccountsConfig, HostConfig};
use sshca_policy::HostPart;

use super::change::Change;
use super::policy::PolicyChanges;
use super::{SetupError, Wanted, refuse};
use crate::administration::doctor::given_accounts;
use crate::administration::listed;
use crate::enforcement::accounts::{
    self, AccountFiles, AccountsNote, Obstacles, Record, SUDOERS_FILE, wanted_accounts,
};
use crate::error::Error;

const UNIT_DIRECTORY: &str = "/etc/systemd/system";
const DAEMON: &str = "krl-fetcher-run.service";
const UNITS: [&str; 2] = ["krl-fetcher.service", DAEMON];
const UNIT_DROP_IN: &str = "\
# Written by `krl-fetcher setup --accounts`. useradd and its companions write to /etc, /var and the
# homes, give files to their owners, and tell the kernel's audit log.
[Service]
ProtectSystem=yes
ProtectHome=no
CapabilityBoundingSet=CAP_CHOWN CAP_FOWNER CAP_FSETID CAP_AUDIT_WRITE
RestrictAddressFamilies=AF_NETLINK
SystemCallFilter=@chown
";

pub(super) const ENDED: &str = "this host no longer makes or disables accounts; those that it made stay as \
    they are, with their groups, but lose the sudo that rules gave them";

pub(super) fn settings(wanted: &Wanted) -> AccountsConfig {
    let mut settings = AccountsConfig::default();
    settings.sudo_tokens = wanted.sudo;
    (settings.break_glass_users).clone_from(&wanted.break_glass.users);
    (settings.break_glass_groups).clone_from(&wanted.break_glass.groups);
    settings
}

/// Limits `$uid` in `part` to the accounts that will be people's own, and gives those yet to be made.
pub(super) fn preview(
    config: &HostConfig,
    part: &mut HostPart,
    wanted: &Wanted,
    warnings: &mut Vec<String>,
) -> Result<BTreeSet<String>, SetupError> {
    let files = AccountFiles::read().map_err(Error::from)?;
    let people = wanted_accounts(part).or_else(|error| refuse(error.to_string()))?;
    let managed = Record::load(config, &files, &people)?.managed.0;
    if let Some(name) = managed.keys().find(|it| wanted.break_glass.includes(it)) {
        return refuse(format!(
            "{name} cannot be a break-glass account while sshca manages it; choose another, or run \
             `krl-fetcher accounts release {name}`"
        ));
    }
    let leavers = managed
        .iter()
        .filter(|(name, it)| it.disabled.is_none() && !people.contains_key(*name));
    let leavers = listed(leavers.map(|(name, _)| name));
    if !leavers.is_empty() {
        warnings.push(format!(
            "the users of these accounts have no access, so they get disabled: {leavers}"
        ));
    }
    let obstacles = Obstacles::new(&files, part);
    let (mut new, mut skipped) = (BTreeSet::new(), Vec::new());
    for account in people
        .values()
        .filter(|it| it.is_by_uid && !managed.contains_key(&it.name))
    {
        match obstacles.check(account) {
            Ok(_) => _ = new.insert(account.name.clone()),
            Err(_) if wanted.break_glass.includes(&account.name) => {}
            Err(why) => skipped.push(why),
        }
    }
    let was_given = given_accounts(part);
    (part.rules).limit_own_accounts(managed.into_keys().chain(new.clone()).collect());
    if let Ok(caller) = std::env::var("SUDO_USER")
        && was_given.contains(&caller)
        && !given_accounts(part).contains(&caller)
        && !wanted.break_glass.includes(&caller)
        && config.accounts().is_none()
    {
        return refuse(format!(
            "with --accounts, $uid would no longer open your own account, which sshca did not make; \
             first run `krl-fetcher accounts adopt {caller}`, on a host that observes or enforces the policy"
        ));
    }
    warnings.extend(AccountsNote::first_few(&skipped));
    Ok(new)
}

/// These come before all other changes. Without the module's check, the sudoers file gives too much.
pub(super) fn changes(is_wanted: bool) -> Result<Vec<Change>, SetupError> {
    let mut changes = Vec::new();
    if !is_wanted && nix::unistd::geteuid().is_root() {
        let mut sudoers = Change::read(Path::new(SUDOERS_FILE))?;
        sudoers.after = None;
        changes.push(sudoers);
    }
    let directory = Path::new(UNIT_DIRECTORY);
    for unit in UNITS.iter().filter(|_| directory.is_dir()) {
        let mut drop_in = Change::read(&directory.join(format!("{unit}.d/sshca-accounts.conf")))?;
        drop_in.after = is_wanted.then(|| UNIT_DROP_IN.into());
        drop_in.owns_directory = true;
        changes.push(drop_in);
    }
    Ok(changes)
}

/// Comes last. It makes the accounts, or lets go of them.
pub(super) fn finish(
    path: &Path,
    policy: &PolicyChanges,
    warnings: &mut Vec<String>,
) -> Option<AccountsNote> {
    let config = policy.config();
    let makes_accounts = config.is_some_and(|it| it.accounts().is_some());
    if (policy.made_accounts || makes_accounts) && !restart_daemon() {
        warnings.push(format!(
            "systemd did not take the units' new limits; run `systemctl daemon-reload` and `systemctl try-restart {DAEMON}`"
        ));
    }
    let config = config?;
    if !makes_accounts {
        warnings.extend(accounts::stop(config).err().map(|it| it.to_string()));
        return None;
    }
    let known = AccountsNote::load(config).unwrap_or_default().warnings;
    let enforced = accounts::sync(path, config, None);
    let mut note = AccountsNote::current(config)?;
    // The passes have printed their new warnings.
    warnings.retain(|it| known.contains(it) || !note.warnings.contains(it));
    note.faults.extend(enforced.problems);
    Some(note)
}

/// After a run that went back. A daemon may have seen the new `host.toml`, and written the sudoers file.
pub(super) fn take_back(policy: &PolicyChanges) {
    if let Some(config) = policy.config().filter(|_| !policy.made_accounts) {
        let _ = accounts::stop(config);
    }
}

fn restart_daemon() -> bool {
    let systemctl = |arguments: &[&str]| {
        let mut command = Command::new("systemctl");
        command.args(arguments).stdin(Stdio::null());
        command.output().is_ok_and(|it| it.status.success())
    };
    !Path::new("/run/systemd/system").is_dir()
        || systemctl(&["daemon-reload"])
            && (!systemctl(&["is-active", DAEMON]) || systemctl(&["try-restart", DAEMON]))
}
