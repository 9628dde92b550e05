//! `accounts`: listing, adopting, releasing and removing people's accounts.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::process::ExitCode;

use serde::Serialize;
use sshca_formats::text::{printable, quoted};
use sshca_formats::time::format_time;
use sshca_host::{HostConfig, StoredPart, Trust};

use crate::args::AccountsCommand;
use crate::enforcement::accounts::{
    self, AccountError, AccountFiles, AccountsNote, Record, wanted_accounts,
};
use crate::error::Error;
use crate::network::portal;
use crate::output::{self, LOG};

#[derive(Serialize)]
struct Listing {
    accounts: Vec<Listed>,
    problems: Vec<String>,
}

#[derive(Serialize)]
struct Listed {
    name: String,
    uid: u32,
    state: &'static str,
    disabled_at: Option<String>,
    adopted: bool,
    home: String,
    /// Those that rules gave it.
    groups: BTreeSet<String>,
}

#[derive(Serialize)]
struct Changed<'a> {
    action: &'static str,
    accounts: &'a [String],
}

pub(crate) fn run(path: &Path, command: &AccountsCommand, json: bool) -> Result<ExitCode, Error> {
    if !nix::unistd::geteuid().is_root() {
        return Err(AccountError::Refused("`accounts` must run as root".into()).into());
    }
    let config = HostConfig::load(path)?;
    let (action, names) = match command {
        AccountsCommand::List => {
            output::print(&list(&config)?, json)?;
            return Ok(ExitCode::SUCCESS);
        }
        AccountsCommand::Adopt { names, .. } => ("adopted", names),
        AccountsCommand::Release { names } => ("released", names),
        AccountsCommand::Remove { names } => ("removed", names),
    };
    let changed = change(&config, command, names);
    // Also after a refusal, since the names before it may have been dealt with.
    let enforced = accounts::sync(path, &config, None);
    portal::report_now(path, &config);
    output::logged("accounts", changed.map_err(Error::from))?;
    output::print(
        &Changed {
            action,
            accounts: names,
        },
        json,
    )?;
    let has_faults = AccountsNote::current(&config).is_some_and(|it| !it.faults.is_empty());
    Ok(ExitCode::from(u8::from(!enforced.report() || has_faults)))
}

fn change(
    config: &HostConfig,
    command: &AccountsCommand,
    names: &[String],
) -> Result<(), AccountError> {
    let _lock = accounts::lock(config)?;
    let files = AccountFiles::read()?;
    let part = StoredPart::load(config).ok();
    let wanted = part
        .and_then(|it| wanted_accounts(&it.part).ok())
        .unwrap_or_default();
    let mut record = Record::load(config, &files, &wanted)?;
    let force = match command {
        AccountsCommand::Adopt { force, .. } => *force,
        AccountsCommand::Remove { .. } => {
            return names.iter().try_for_each(|it| record.remove(&files, it));
        }
        _ => return names.iter().try_for_each(|it| record.release(&files, it)),
    };
    names.iter().try_for_each(|it| record.adopt(&files, it))?;
    let trust = Trust::load(config).map_err(|it| AccountError::Refused(it.to_string()))?;
    if let Some(name) = names.iter().find(|it| !force && trust.is_locked(it)) {
        return Err(AccountError::Refused(format!(
            "{} is locked, so adopting would disable the account; unlock them, or add --force",
            quoted(name)
        )));
    }
    if let Some(name) = names.iter().find(|it| !force && !wanted.contains_key(*it)) {
        return Err(AccountError::Refused(format!(
            "this host has no policy that gives {} $uid, so adopting would disable the account; give them a rule and run `krl-fetcher setup` with --policy, or add --force",
            quoted(name)
        )));
    }
    record.save()?;
    names
        .iter()
        .for_each(|it| LOG.info(&format!("adopted the account {it}")));
    Ok(())
}

fn list(config: &HostConfig) -> Result<Listing, AccountError> {
    let files = AccountFiles::read()?;
    let managed = Record::load(config, &files, &Default::default())?.managed;
    let listed = managed.0.into_iter().map(|(name, account)| Listed {
        home: files
            .users
            .get(&name)
            .map(|it| it.home.clone())
            .unwrap_or_default(),
        state: match &account.disabled {
            Some(_) => "disabled",
            None if account.is_unfinished => "unfinished",
            None => "active",
        },
        disabled_at: account.disabled.map(|it| format_time(it.since)),
        adopted: account.is_adopted,
        groups: account.groups,
        uid: account.uid,
        name,
    });
    if config.accounts().is_none() {
        output::say(
            "note",
            "this host makes and disables no accounts; `krl-fetcher setup` with --accounts turns that on",
        );
    }
    let note = AccountsNote::current(config).unwrap_or_default();
    Ok(Listing {
        accounts: listed.collect(),
        problems: note.problems().cloned().collect(),
    })
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = ["ACCOUNT", "UID", "ORIGIN", "STATE", "GROUPS"].map(String::from);
        let rows = self.accounts.iter().map(|it| {
            let since = it.disabled_at.as_ref().map(|time| format!(" since {time}"));
            [
                it.name.clone(),
                it.uid.to_string(),
                if it.adopted { "adopted" } else { "made" }.into(),
                format!("{}{}", it.state, since.unwrap_or_default()),
                Vec::from_iter(it.groups.iter().map(String::as_str)).join(","),
            ]
        });
        let rows = Vec::from_iter([header].into_iter().chain(rows));
        let width = |at: usize| {
            rows.iter()
                .filter_map(|row| row.get(at))
                .map(String::len)
                .max()
        };
        let widths = [0, 1, 2, 3, 4].map(|at| width(at).unwrap_or(0) + 2);
        let mut lines = Vec::from_iter(rows.iter().map(|row| {
            let cells = row
                .iter()
                .zip(widths)
                .map(|(cell, width)| format!("{cell:<width$}"));
            String::from_iter(cells).trim_end().to_owned()
        }));
        if !self.problems.is_empty() {
            lines.extend([String::new(), "Problems:".into()]);
            lines.extend(self.problems.iter().map(|it| format!("  {it}")));
        }
        f.write_str(&Vec::from_iter(lines.iter().map(|it| printable(it))).join("\n"))
    }
}

impl fmt::Display for Changed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.action, self.accounts.join(", "))
    }
}
