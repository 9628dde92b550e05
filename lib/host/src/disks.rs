//! Whether the disks that a host writes to have room. This asks the kernel, because a disk that
//! is full may hold no note that says so.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::sys::statvfs::{FsFlags, statvfs};

use crate::HostConfig;
use crate::reserve::{Reserve, wide};

/// Some file systems refuse a new file before their last block or inode is used.
const MIN_FREE_BYTES: u64 = 256 << 10;
const MIN_FREE_INODES: u64 = 4;

/// A file system with one or more of the host's directories.
#[derive(Debug)]
#[non_exhaustive]
pub struct Disk {
    pub mount_point: PathBuf,
    pub directories: Vec<PathBuf>,
    pub fault: Option<DiskFault>,
    /// What the fault can stop, because no reserve makes up for it.
    pub at_risk: Vec<DiskUse>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiskFault {
    NoSpace,
    NoInodes,
    ReadOnly,
}

/// What a host needs room for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiskUse {
    Updates,
    Logins,
    Tokens,
}

impl Disk {
    /// Any user may ask.
    pub fn survey(config: &HostConfig) -> Vec<Self> {
        let mut disks = Vec::<Self>::new();
        for reserve in Reserve::all(config) {
            let directory = reserve.directory().to_owned();
            let Some(existing) = directory.ancestors().find_map(|it| it.canonicalize().ok()) else {
                continue;
            };
            let mount_point = mount_point(&existing);
            let known = disks.iter().position(|it| it.mount_point == mount_point);
            let index = known.unwrap_or_else(|| {
                disks.push(Self {
                    mount_point,
                    directories: Vec::new(),
                    fault: None,
                    at_risk: Vec::new(),
                });
                disks.len() - 1
            });
            let Some(disk) = disks.get_mut(index) else {
                continue;
            };
            let fault = fault(&existing);
            let is_at_risk = match fault {
                Some(DiskFault::ReadOnly) => true,
                Some(_) => !reserve.suffices(),
                None => false,
            };
            disk.fault = disk.fault.or(fault);
            if is_at_risk && !disk.at_risk.contains(&reserve.purpose) {
                disk.at_risk.push(reserve.purpose);
            }
            if !disk.directories.contains(&directory) {
                disk.directories.push(directory);
            }
        }
        disks
    }
}

fn fault(path: &Path) -> Option<DiskFault> {
    let disk = statvfs(path).ok()?;
    let free_bytes = wide(disk.blocks_available()) * wide(disk.fragment_size());
    // A monitoring agent's own sandbox often shows it every disk as read-only.
    if disk.flags().contains(FsFlags::ST_RDONLY) && nix::unistd::geteuid().is_root() {
        Some(DiskFault::ReadOnly)
    } else if disk.blocks() > 0 && free_bytes < MIN_FREE_BYTES {
        Some(DiskFault::NoSpace)
    } else if disk.files() > 0 && wide(disk.files_available()) < MIN_FREE_INODES {
        Some(DiskFault::NoInodes)
    } else {
        None
    }
}

fn mount_point(path: &Path) -> PathBuf {
    let device = |path: &Path| fs::metadata(path).ok().map(|found| found.dev());
    let same_disk = path
        .ancestors()
        .take_while(|above| device(above) == device(path));
    same_disk.last().unwrap_or(path).to_owned()
}
