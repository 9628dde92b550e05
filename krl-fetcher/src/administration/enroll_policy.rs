//! What enrolling again means for a host that goes by the access policy.

use std::path::Path;

use sshca_host::{HostConfig, PolicyConfig, PolicyFile, PolicyMode, StoredPart};
use sshca_policy::{HostPart, LabelError, Labels};

use crate::administration::doctor::{given_accounts, has_usable_account};
use crate::administration::sshd_config;
use crate::args::{EnrollArgs, OptionalKey};
use crate::enforcement::accounts::{AccountFiles, AccountsNote, Obstacles, wanted_accounts};
use crate::enforcement::policy;
use crate::error::Error;
use crate::output;

/// `KEY=` takes a label away.
pub(super) fn relabel(labels: &mut Labels, words: &[String]) -> Result<(), LabelError> {
    let mut pairs = Vec::new();
    for word in words {
        match word.split_once('=') {
            Some((key, "")) => drop(labels.remove(key)),
            _ => pairs.push(word),
        }
    }
    let given = Labels::parse(pairs)?;
    given
        .iter()
        .try_for_each(|(key, value)| labels.set(key, value))
}

/// For a host whose `host.toml` is lost. While sshd reads the policy's files, they must stay current.
pub(super) fn mode_in_force(config: &HostConfig) -> Option<PolicyConfig> {
    let files = config.principals_dir().join("%u");
    let lines = sshd_config::directives(&[]).unwrap_or_default();
    let is_read = (lines.iter())
        .any(|it| it.keyword == "authorizedprincipalsfile" && Path::new(&it.value) == files);
    let mut table = PolicyConfig::new(PolicyMode::Enforce);
    table.accounts = AccountsNote::load(config).map(|note| note.settings);
    (is_read && policy::is_stored(config)).then_some(table)
}

/// Refuses what would lock people out, or give the host labels that nobody chose.
pub(super) fn check(
    previous: Option<&HostConfig>,
    config: &HostConfig,
    args: &EnrollArgs,
) -> Result<(), Error> {
    let gives_labels = !args.labels.is_empty() || args.unset.contains(&OptionalKey::Labels);
    let Some(previous) = previous else {
        return if gives_labels {
            Ok(())
        } else {
            check_labels_stay(config)
        };
    };
    if previous.policy.is_none() {
        return Ok(());
    }
    if previous.principals_dir() != config.principals_dir()
        || previous.state_dir != config.state_dir
    {
        return Err(Error::Usage(
            "the policy's files are in the state directory and beside the trusted keys; to move \
             either, first run `krl-fetcher setup` without --policy"
                .into(),
        ));
    }
    if args.force || !config.enforces_policy() || config.portal.is_some() {
        return Ok(());
    }
    if previous.portal.is_some() && !gives_labels {
        return Err(Error::Usage(
            "this host enforces the policy, and would lose the labels that the portal gave it; \
             give its own with --label"
                .into(),
        ));
    }
    let was_reached = StoredPart::load(previous).is_ok_and(|it| is_reached(&it.part));
    match policy::part_by_own_labels(previous, config) {
        Some(part) if was_reached && !is_reached(&part) && !would_make_account(config, &part) => {
            Err(Error::Usage(format!(
                "the policy lets nobody reach a host with the labels {}, and open logins would end; \
             add --force if that is what you want",
                part.labels
            )))
        }
        _ => Ok(()),
    }
}

pub(super) fn warn(previous: Option<&HostConfig>, config: &HostConfig, args: &EnrollArgs) {
    if config.portal.is_some() && !args.labels.is_empty() {
        output::say(
            "note",
            "a registered host's labels are set at the CA, so --label only proposes them to whoever \
             approves a new registration; `sshca-cli hosts label` changes them",
        );
    }
    if previous.is_none() && config.policy.is_some() {
        output::warn(
            "this host goes on enforcing the access policy; if it had --sudo-exempt or \
             --keep-principals, run `krl-fetcher setup` with them again",
        );
    } else if config.policy.is_none() && PolicyFile::Part.path(config).exists() {
        output::warn(
            "this host has a stored access policy, which it no longer keeps current; run \
             `krl-fetcher setup` again",
        );
    }
}

/// A lost `host.toml` takes the host's labels with it. --force does not skip this check, because
/// replacing a damaged file needs that flag anyway.
fn check_labels_stay(config: &HostConfig) -> Result<(), Error> {
    let is_on_its_own = config.enforces_policy() && config.portal.is_none();
    match StoredPart::load(config).map(|it| it.part.labels) {
        Ok(had) if is_on_its_own && had != policy::own_labels(config) => {
            Err(Error::Usage(format!(
                "this host enforces the policy with the labels {had}; give them again with --label \
                 and --name, register the host again, or add --unset labels"
            )))
        }
        _ => Ok(()),
    }
}

fn is_reached(part: &HostPart) -> bool {
    given_accounts(part).iter().any(|it| has_usable_account(it))
}

fn would_make_account(config: &HostConfig, part: &HostPart) -> bool {
    let files = config.accounts().and_then(|_| AccountFiles::read().ok());
    files
        .zip(wanted_accounts(part).ok())
        .is_some_and(|(files, wanted)| {
            let obstacles = Obstacles::new(&files, part);
            wanted
                .values()
                .any(|it| it.is_by_uid && obstacles.check(it).is_ok())
        })
}
