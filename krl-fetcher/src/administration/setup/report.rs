//! What setup did, or would do.

use std::fmt;

use clap::ValueEnum;
use serde::Serialize;
use sshca_formats::text::printable;

use super::apply::Plan;
use super::opk_places::Place;
use crate::args::SetupArgs;
use crate::enforcement::accounts::{AccountError, AccountsNote};
use crate::error::Error;
use crate::output;

#[derive(Serialize)]
pub(super) struct Report {
    /// `None` for `--undo`.
    mode: Option<String>,
    policy: Option<String>,
    #[serde(skip)]
    policy_version: Option<u64>,
    /// Only with `--accounts`, once they are made.
    #[serde(skip_serializing_if = "Option::is_none")]
    accounts: Option<Accounts>,
    dry_run: bool,
    changes: Vec<Changed>,
    pub(super) reloaded: bool,
    pub(super) warnings: Vec<String>,
}

#[derive(Serialize)]
struct Accounts {
    active: usize,
    disabled: usize,
    faults: Vec<String>,
}

#[derive(Serialize)]
struct Changed {
    path: String,
    action: &'static str,
    diff: String,
}

impl Report {
    pub(super) fn new(args: &SetupArgs) -> Self {
        let mode = args.mode.and_then(|mode| mode.to_possible_value());
        let policy = args.policy.and_then(|mode| mode.to_possible_value());
        Self {
            mode: mode.map(|mode| mode.get_name().to_owned()),
            policy: policy.map(|mode| mode.get_name().to_owned()),
            policy_version: None,
            accounts: None,
            dry_run: args.dry_run,
            changes: Vec::new(),
            reloaded: false,
            warnings: Vec::new(),
        }
    }

    pub(super) fn note(&mut self, plan: &Plan) {
        self.changes.extend(plan.opk.places.iter().map(|place| {
            let (path, what) = place.describe();
            let (action, verb) = match plan.opk.is_wanted {
                true => ("created", "Make"),
                false => ("removed", "Remove"),
            };
            Changed {
                path: path.to_owned(),
                action: if *place == Place::Account {
                    "changed"
                } else {
                    action
                },
                diff: format!("# {verb} {what}\n"),
            }
        }));
        self.policy_version = plan.policy.version();
        let stored = plan.policy.describe();
        self.changes
            .extend(stored.map(|(path, action, diff)| Changed {
                path: path.display().to_string(),
                action,
                diff,
            }));
        self.changes.extend(plan.changes().map(|change| Changed {
            path: change.path.display().to_string(),
            action: match (&change.before, &change.after) {
                (None, _) => "created",
                (_, None) => "removed",
                _ => "changed",
            },
            diff: change.diff(),
        }));
    }

    pub(super) fn note_accounts(&mut self, note: Option<AccountsNote>) {
        self.accounts = note.map(|note| Accounts {
            active: note.active,
            disabled: note.disabled,
            faults: note.faults,
        });
    }

    pub(super) fn tell(&self, json: bool) -> Result<(), Error> {
        for warning in &self.warnings {
            output::say("warning", warning);
        }
        for Changed { path, action, .. } in self.changes.iter().filter(|_| !self.dry_run) {
            output::LOG.info(&format!("setup {action} {path}"));
        }
        let is_idle_undo = self.mode.is_none() && self.changes.is_empty() && !self.dry_run;
        if is_idle_undo && !json && !output::is_watched() {
            return Ok(());
        }
        output::print(self, json)?;
        match self.accounts.as_ref().and_then(|it| it.faults.first()) {
            Some(fault) => Err(Error::Account(AccountError::Refused(format!(
                "the host is set up, but its accounts are not all as they should be: {fault}; remove the cause, and run `krl-fetcher fetch`"
            )))),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        for Changed { path, action, diff } in &self.changes {
            if self.dry_run {
                lines.extend(diff.lines().map(printable_with_tabs));
            } else {
                lines.push(format!("{action} {}", printable(path)));
            }
        }
        if self.changes.is_empty() {
            lines.push("Nothing to change.".into());
        }
        if self.reloaded {
            lines.push("sshd has read its configuration again.".into());
        }
        if let (Some(verb), Some(version)) = (&self.policy, self.policy_version)
            && !self.dry_run
        {
            lines.push(format!(
                "This host {verb}s version {version} of the access policy."
            ));
        }
        if let Some(Accounts {
            active, disabled, ..
        }) = &self.accounts
        {
            lines.push(format!("Accounts: {active} active, {disabled} disabled."));
        }
        if self.mode.is_some() && !self.dry_run && !self.changes.is_empty() {
            lines.push(
                "Keep this shell open until a new login has worked. `krl-fetcher setup --undo` \
                 takes it all back."
                    .into(),
            );
        }
        f.write_str(&lines.join("\n"))
    }
}

fn printable_with_tabs(line: &str) -> String {
    let parts: Vec<_> = line.split('\t').map(printable).collect();
    parts.join("\t")
}
