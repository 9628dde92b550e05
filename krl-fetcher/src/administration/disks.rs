//! What `status` and `doctor` say about a disk that is full or read-only.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use sshca_host::{Disk, DiskFault, DiskUse, HostConfig, UnsavedBundle};

use crate::enforcement::record::Record;

pub(crate) const NO_REVOCATIONS: &str = "new revocations may not take effect here";
pub(crate) const FREE_AND_FETCH: &str = "free some space, and run `krl-fetcher fetch`";

#[derive(Serialize)]
pub(crate) struct Trouble {
    mount_point: PathBuf,
    directories: Vec<PathBuf>,
    fault: &'static str,
    /// Whether no reserve makes up for it.
    #[serde(rename = "failing")]
    pub(crate) is_failing: bool,
    #[serde(skip)]
    pub(crate) effect: String,
    #[serde(skip)]
    pub(crate) remedy: &'static str,
}

pub(crate) fn troubles(config: &HostConfig) -> Vec<Trouble> {
    let disks = Disk::survey(config).into_iter();
    disks.filter_map(Trouble::of).collect()
}

/// An update can be too large for a disk that has some room left, or meet a quota.
pub(crate) fn refused_update(record: &Record) -> Option<String> {
    let failure = record.last_error.as_ref().filter(|it| it.disk_full)?;
    Some(format!(
        "the last update found no room: {}",
        failure.message
    ))
}

/// `None` while the bundle in force is on disk.
pub(crate) fn unsaved_bundle(config: &HostConfig) -> Option<String> {
    UnsavedBundle::exists(config).then(|| {
        format!(
            "the last update found no room in {}, so it is held in {} and would not survive a reboot",
            config.state_dir.display(),
            UnsavedBundle::path(config).display()
        )
    })
}

impl Trouble {
    fn of(disk: Disk) -> Option<Self> {
        let (fault, remedy) = match disk.fault? {
            DiskFault::ReadOnly => ("read-only", "make it writable again"),
            DiskFault::NoInodes => ("out of inodes", "remove files from it"),
            _ => ("full", "free some space on it"),
        };
        let effects = disk.at_risk.iter().map(|purpose| match purpose {
            DiskUse::Logins => "certificate logins may be refused",
            DiskUse::Tokens => "login tokens may be refused",
            _ => NO_REVOCATIONS,
        });
        let effect = match effects.collect::<Vec<_>>().as_slice() {
            [] => "revocations and logins go on only while sshca's reserve lasts".to_owned(),
            effects => effects.join(", and "),
        };
        Some(Self {
            is_failing: !disk.at_risk.is_empty(),
            mount_point: disk.mount_point,
            directories: disk.directories,
            fault,
            effect,
            remedy,
        })
    }

    pub(crate) fn summary(&self) -> String {
        format!("{} is {}", self.mount_point.display(), self.fault)
    }

    pub(crate) fn description(&self) -> String {
        let directories = self.directories.iter().map(|it| it.display().to_string());
        format!(
            "the disk {}, which holds {}, is {}",
            self.mount_point.display(),
            directories.collect::<Vec<_>>().join(" and "),
            self.fault
        )
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}, so {}; {}",
            self.description(),
            self.effect,
            self.remedy
        )
    }
}
