//! What is in force, and what is wrong. Nothing here writes a file or asks the source.

use nix::unistd::geteuid;
use sshca_host::{HostConfig, PolicyFile, StoredPart};
use sshca_policy::HostPart;
use sshca_system::now;

use super::install::no_usable_policy;
use super::note::{Edition, Named, Note};
use super::own_accounts::OwnAccounts;
use super::principals::Changes;
use super::stored::LastGood;
use crate::administration::disks::FREE_AND_FETCH;

const REMEDY: &str = "run `krl-fetcher fetch`";

#[derive(Default)]
pub(crate) struct Standing {
    pub(crate) version: Option<u64>,
    pub(crate) revision: Option<u64>,
    /// Only [`standing`] gives it, and only to root.
    pub(crate) part: Option<HostPart>,
    pub(crate) problems: Vec<String>,
}

/// By the fetcher's own note. It is cheap, and any user may ask.
pub(crate) fn summary(config: &HostConfig) -> Standing {
    let note = Note::load(config);
    let mut faults = note.faults.clone();
    if note.in_force.is_none() && faults.is_empty() {
        faults.push(format!("{}; {REMEDY}", no_usable_policy(config)));
    }
    describe(config, &note, faults)
}

/// For root, by the files themselves.
pub(crate) fn standing(config: &HostConfig) -> Standing {
    if !geteuid().is_root() {
        return summary(config);
    }
    let mut note = Note::load(config);
    let LastGood { mut part, lack } = LastGood::load(config, &note);
    if let Some(stored) = part.as_mut().filter(|_| config.accounts().is_some()) {
        stored.part = OwnAccounts::load(config).limit(&stored.part).into_owned();
    }
    note.is_incomplete = lack.is_some();
    let mut faults = Vec::from_iter(lack);
    match &part {
        Some(part) => faults.extend(misplaced(config, part, &note)),
        None => faults.push(no_usable_policy(config).into()),
    }
    // They say why the last round could not put that right.
    let noted = note
        .faults
        .iter()
        .filter(|it| !faults.is_empty() && !faults.contains(it));
    faults.extend(Vec::from_iter(noted.cloned()));
    note.in_force = part.as_ref().map(Edition::of);
    Standing {
        part: part.map(|stored| stored.part),
        ..describe(config, &note, faults)
    }
}

fn describe(config: &HostConfig, note: &Note, faults: Vec<String>) -> Standing {
    let mut problems = Vec::from_iter(behind(config, note));
    problems.extend(faults);
    if PolicyFile::ALL.iter().any(|file| file.is_unsaved(config)) {
        problems.push(format!(
            "the policy found no room on disk, and would not survive a reboot; {FREE_AND_FETCH}"
        ));
    }
    Standing {
        version: note.in_force.map(|it| it.version),
        revision: note.in_force.map(|it| it.revision),
        part: None,
        problems,
    }
}

/// Why the host does not have all that the CA has, if it does not.
fn behind(config: &HostConfig, note: &Note) -> Option<String> {
    let keeping = match note.in_force {
        Some(Edition {
            version, revision, ..
        }) => {
            format!("this host keeps version {version}, revision {revision}, of the policy")
        }
        None => "this host lacks the policy".into(),
    };
    let named = match Named::load(config) {
        Ok(named) => named,
        Err(error) => return Some(format!("{keeping}: {error}")),
    };
    match named.check_published() {
        Err(_) if note.in_force.is_some_and(|held| named.accepts(&held)) => None,
        Err(reason) => Some(format!("{keeping}: {reason}")),
        Ok(reference) => note.lacks(&named).then(|| {
            let reason = note.download_error.as_deref().unwrap_or(REMEDY);
            format!(
                "{keeping}, and the bundle names revision {}: {reason}",
                reference.revision
            )
        }),
    }
}

fn misplaced(config: &HostConfig, stored: &StoredPart, note: &Note) -> Vec<String> {
    let found = PolicyFile::Part.read(config).ok();
    let has_part = found.is_some() && found == stored.to_bytes().ok();
    // sshd and the module keep a right's end by themselves until the next round.
    let time = note.stamp.map_or_else(now, |_| note.worked_out_at);
    let has_principals = Changes::find(config, &stored.part, time).is_ok_and(|it| it.is_empty());
    [
        (has_part, PolicyFile::Part.path(config)),
        (has_principals, config.principals_dir()),
    ]
    .into_iter()
    .filter(|(is_in_place, _)| !is_in_place)
    .map(|(_, path)| {
        format!(
            "{} is missing or differs from the stored policy; {REMEDY}",
            path.display()
        )
    })
    .collect()
}
