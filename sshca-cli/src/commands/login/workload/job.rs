//! One job's own key, certificate and profile.
//!
//! A runner may run several jobs under one account, at once or in turn. They share only what is
//! known of the CA, and leave that account's own login alone.

use std::{fs, path::PathBuf, time::Duration};

use serde::{Deserialize, Serialize};
use sshca_formats::Fingerprint;
use sshca_system::{
    files::{self, FileError, FileLock},
    now,
};

use super::{
    super::logout::remove_files,
    platform::{MARKS, Platform, variable},
    ssh_config,
};
use crate::{
    failure::Outcome,
    output,
    session::profile::{self, Place, Profile},
};

/// Where neither a runner nor its variables are at hand, as in a pod.
const ONLY_JOB: &str = "only";
const LAST_TOKEN_FILE: &str = "last-token.json";
const LONGEST_JOB: Duration = Duration::from_hours(24);
const LOCK_PATIENCE: Duration = Duration::from_mins(5);

/// This job, while no other changes the account's files.
pub(crate) struct Job {
    pub(crate) place: Place,
    /// The variables that tell it from others, with their values.
    pub(super) marks: Vec<(&'static str, String)>,
    portal: Place,
    _lock: FileLock,
}

/// What one job learns of the CA for the next.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Shared {
    pins: Vec<Fingerprint>,
    bundle_version: u64,
    known_hosts_lines: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct LastToken {
    digest: Fingerprint,
}

impl Job {
    pub(super) fn enter(portal: &Place) -> Outcome<Self> {
        let dir = profile::config_dir().ok_or_else(profile::no_home)?;
        files::create_dir(&dir, 0o700)?;
        let marks = marks();
        Ok(Self {
            _lock: FileLock::acquire(&dir.join("jobs.lock"), LOCK_PATIENCE)?,
            place: portal.for_job(&tag(&marks)),
            portal: portal.clone(),
            marks,
        })
    }

    /// This job, if it has logged in as a workload.
    pub(crate) fn logged_in(portal: &Place) -> Outcome<Option<Self>> {
        let exists = portal.for_job(&tag(&marks())).dir().exists();
        exists.then(|| Self::enter(portal)).transpose()
    }

    /// The portal at which this job has a certificate. The account's saved one may be another.
    pub(crate) fn portal_url() -> Option<String> {
        let (dir, ending) = (profile::config_dir()?, format!("+job-{}", tag(&marks())));
        let entries = dir.read_dir().ok()?.flatten();
        let mut own = entries.filter(|it| it.file_name().to_string_lossy().ends_with(&ending));
        own.find_map(|it| {
            Some(
                profile::read_json::<Profile>(&it.path().join("profile.json"))
                    .ok()??
                    .url,
            )
        })
    }

    /// Removes what jobs know of this portal's CA.
    pub(crate) fn forget(portal: &Place) -> Outcome {
        profile::remove(&shared_file(portal))
    }

    /// Removes all that is left of it.
    pub(crate) fn end(&self) -> Outcome {
        remove(&self.place)?;
        if !self.portal.load()?.issued.is_empty() {
            output::notice("this account has a login of its own too, which another `logout` ends");
        }
        Ok(())
    }

    /// For a login that failed. A runner's job keeps its empty directory, so that the `logout` that
    /// always follows does not end the account's own login.
    pub(super) fn give_up(&self) -> Outcome {
        remove(&self.place)?;
        if !self.marks.is_empty() {
            files::create_dir(self.place.dir(), 0o700)?;
        }
        Ok(())
    }

    /// Cleans up after jobs that did not log out. What they left does this one no harm.
    pub(super) fn remove_ended_jobs(&self) {
        for place in self.portal.jobs() {
            let has_ended = |profile: Profile| {
                let mut issued = profile.issued.iter();
                issued.all(|it| it.certificate.terms().valid_before <= now())
            };
            if place.name != self.place.name
                && place.load().is_ok_and(has_ended)
                && let Err(cause) = clear(&place)
            {
                let cause = cause.message();
                output::warning(format_args!("an earlier job's files stay: {cause}"));
            }
        }
    }

    pub(super) fn got_certificate_with(&self, platform: &Platform) -> Outcome<bool> {
        let last = profile::read_json(&self.place.file(LAST_TOKEN_FILE))?;
        Ok(last.is_some_and(|last: LastToken| last.digest == platform.digest()))
    }

    /// Takes over the pin, and those lines of known_hosts that this job is to keep up to date.
    pub(super) fn inherit(&self, profile: &mut Profile) -> Outcome {
        let mut shared = self.shared()?;
        if profile.pins.is_empty() {
            (profile.pins, profile.bundle_version) = (shared.pins, shared.bundle_version);
            (shared.known_hosts_lines).retain(|line| is_kept_by(profile, line));
            profile.known_hosts_lines = shared.known_hosts_lines;
        }
        Ok(())
    }

    pub(super) fn remember(&self, profile: &Profile, platform: &Platform) -> Outcome {
        let mut lines = self.shared()?.known_hosts_lines;
        lines.retain(|line| !is_kept_by(profile, line));
        lines.extend(profile.known_hosts_lines.iter().cloned());
        let shared = Shared {
            pins: profile.pins.clone(),
            bundle_version: profile.bundle_version,
            known_hosts_lines: lines,
        };
        profile::write_json(&shared_file(&self.portal), &shared)?;
        let digest = platform.digest();
        profile::write_json(&self.place.file(LAST_TOKEN_FILE), &LastToken { digest })
    }

    fn shared(&self) -> Outcome<Shared> {
        Ok(profile::read_json(&shared_file(&self.portal))?.unwrap_or_default())
    }
}

fn shared_file(portal: &Place) -> PathBuf {
    let name = format!("jobs-{}.json", portal.name);
    portal.dir().with_file_name(name)
}

/// The job may still be running, so its empty directory stays for a while, as after [`Job::give_up`].
fn clear(place: &Place) -> Outcome {
    let is_empty = place
        .dir()
        .read_dir()
        .is_ok_and(|mut it| it.next().is_none());
    let changed = place.dir().metadata().and_then(|it| it.modified());
    let is_recent = changed.is_ok_and(|it| it.elapsed().unwrap_or_default() < LONGEST_JOB);
    if is_empty && is_recent {
        return Ok(());
    }
    remove(place)?;
    if is_recent && !place.name.ends_with(ONLY_JOB) {
        files::create_dir(place.dir(), 0o700)?;
    }
    Ok(())
}

fn remove(place: &Place) -> Outcome {
    remove_files(place, &mut place.load()?)?;
    ssh_config::remove(place)?;
    Ok(fs::remove_dir_all(place.dir()).map_err(|error| FileError::io(place.dir(), error))?)
}

/// Another job may trust the CA for other hosts, and those lines are its own.
fn is_kept_by(profile: &Profile, line: &str) -> bool {
    let is_for = |hosts: &String| line.split(' ').nth(1) == Some(hosts);
    let hosts = profile.known_hosts.as_ref();
    hosts.is_some_and(|hosts| line.starts_with("@revoked ") || is_for(hosts))
}

fn marks() -> Vec<(&'static str, String)> {
    let set = MARKS.map(|name| Some((name, variable(name)?)));
    set.into_iter().flatten().collect()
}

fn tag(marks: &[(&str, String)]) -> String {
    if marks.is_empty() {
        return ONLY_JOB.to_owned();
    }
    let digest = Fingerprint::of_blob(format!("{marks:?}").as_bytes());
    format!("{:.12}", hex::encode(digest.as_bytes()))
}
