//! The access policy's side: `[policy]` in `host.toml`, the stored policy and the principals files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use sshca_host::{HostConfig, PolicyConfig, PolicyMode};
use sshca_system::now;

use super::change::Change;
use super::{SetupError, drop_in, earlier_principals, host_file, refuse};
use crate::administration::listed;
use crate::administration::sshd_config::Directive;
use crate::enforcement::policy::{self, Obtained, is_stored};
use crate::network::portal;

const MAX_ACCOUNTS_SHOWN: usize = 50;

/// Takes a host from the mode that it has, if any, to the one that is wanted, if any.
#[derive(Default)]
pub(super) struct PolicyChanges {
    /// `host.toml` and its public copy.
    pub(super) files: Vec<Change>,
    pub(super) before: Option<PolicyMode>,
    pub(super) after: Option<PolicyMode>,
    /// Also where `host.toml` cannot be read, or was edited by hand.
    pub(super) was_enforcing: bool,
    pub(super) made_accounts: bool,
    /// The configuration as it is to be, and its path. `None` on a host that is not enrolled.
    host: Option<(PathBuf, HostConfig)>,
    /// An observing host may have none yet.
    obtained: Option<Obtained>,
}

impl PolicyChanges {
    pub(super) fn new(
        path: &Path,
        config: Option<&HostConfig>,
        wanted: Option<&PolicyConfig>,
        obtained: Option<Obtained>,
    ) -> Result<Self, SetupError> {
        let mut changes = Self {
            was_enforcing: drop_in::names_principals(),
            obtained,
            ..Self::default()
        };
        let Some(config) = config else {
            return Ok(changes);
        };
        changes.before = config.policy.as_ref().map(|policy| policy.mode);
        changes.made_accounts = config.accounts().is_some();
        changes.after = wanted.map(|policy| policy.mode);
        changes.was_enforcing |= changes.before == Some(PolicyMode::Enforce);
        let directory = config.principals_dir();
        let is_ours = changes.had_policy() || is_stored(config);
        if wanted.is_some() && !is_ours && directory.symlink_metadata().is_ok() {
            return refuse(format!(
                "{} is in the way: the policy's principals files go there, and would replace it; \
                 move it, and change any line of sshd's that names it",
                directory.display()
            ));
        }
        if changes.before.is_some() || wanted.is_some() {
            changes.files = host_file::changes(path, config, wanted)?;
        }
        let mut config = config.clone();
        config.policy = wanted.cloned();
        changes.host = Some((path.to_owned(), config));
        Ok(changes)
    }

    pub(super) fn enforces(&self) -> bool {
        self.after == Some(PolicyMode::Enforce)
    }

    pub(super) fn ends_enforcement(&self) -> bool {
        self.was_enforcing && !self.enforces()
    }

    /// The configuration as it is to be.
    pub(super) fn config(&self) -> Option<&HostConfig> {
        self.host.as_ref().map(|(_, config)| config)
    }

    pub(super) fn version(&self) -> Option<u64> {
        Some(self.obtained.as_ref()?.document.version)
    }

    /// Names somebody else's line by which sshd would go on reading files that are to be removed.
    pub(super) fn line_left_behind(&self, others: &[Directive]) -> Option<String> {
        let (_, config) = self.host.as_ref()?;
        let names_ours = |line: &&Directive| {
            line.keyword == earlier_principals::FILE
                && Path::new(&line.value).starts_with(config.principals_dir())
        };
        let line = others.iter().find(names_ours)?;
        (self.after.is_none() && (self.had_policy() || is_stored(config))).then(|| {
            format!(
                "{} is not setup's, and names the policy's principals files; without them sshd \
                 refuses every certificate, so remove that line",
                line.place()
            )
        })
    }

    /// Comes first, so that nothing ever names a file that is not there.
    pub(super) fn store(&self) -> Result<(), SetupError> {
        match (&self.obtained, &self.host) {
            (Some(obtained), Some((_, config))) => Ok(obtained.install(config)?),
            _ => Ok(()),
        }
    }

    /// Takes back [`Self::store`], unless the host had a policy before.
    pub(super) fn unstore(&self) -> Result<(), SetupError> {
        match self.obtained.is_some() && !self.had_policy() {
            true => self.remove(),
            false => Ok(()),
        }
    }

    /// Also removes what a run that was killed has left.
    pub(super) fn remove_unused(&self) -> Result<(), SetupError> {
        match self.after {
            None => self.remove(),
            Some(_) => Ok(()),
        }
    }

    /// So that `policy status` need not wait for the next fetch.
    pub(super) fn tell_portal(&self) {
        if let Some((path, config)) = &self.host
            && (self.before.is_some() || self.after.is_some())
        {
            portal::report_now(path, config);
        }
    }

    /// The path, the action and the lines that stand in for a diff of the stored files.
    pub(super) fn describe(&self) -> Option<(PathBuf, &'static str, String)> {
        let path = self.host.as_ref()?.1.principals_dir();
        if self.before.is_some() && self.after.is_none() {
            let text = "# Remove the stored policy and the principals files\n";
            return Some((path, "removed", text.into()));
        }
        let part = &self.obtained.as_ref()?.part;
        if self.before == self.after && (self.made_accounts || self.config()?.accounts().is_none())
        {
            return None;
        }
        let people = part.roster.people().ok()?;
        let mut accounts = BTreeMap::<_, Vec<_>>::new();
        for right in part.rules.rights(&people, now()) {
            let sudo = if right.sudo { " (with sudo)" } else { "" };
            let users = accounts.entry(right.account).or_default();
            users.push(right.user + sudo);
        }
        let (version, count) = (part.version, accounts.len());
        let mut text =
            format!("# Store version {version} of the policy. Accounts that it opens: {count}\n");
        for (account, users) in accounts.iter().take(MAX_ACCOUNTS_SHOWN) {
            text += &format!("#   {account}: {}\n", listed(users));
        }
        let action = self.before.map_or("created", |_| "changed");
        Some((path, action, text))
    }

    fn remove(&self) -> Result<(), SetupError> {
        match &self.host {
            Some((_, config)) if self.had_policy() || is_stored(config) => {
                Ok(policy::remove(config)?)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn is_stored(&self) -> bool {
        self.host
            .as_ref()
            .is_some_and(|(_, config)| is_stored(config))
    }

    fn had_policy(&self) -> bool {
        self.before.is_some() || self.was_enforcing
    }
}
