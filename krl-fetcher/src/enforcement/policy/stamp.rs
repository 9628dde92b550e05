//! Telling cheaply that nothing has changed, since a host may have a file for each of 10,000 people.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;

use sshca_formats::Fingerprint;
use sshca_host::{HostConfig, PolicyFile, local_system_accounts};

use super::{principals, stored};
use crate::network::portal::Credentials;

/// Changes with anything that the part and the principals files are made from, and with those
/// files. It reads none of them: no write can leave a file's ctime as it was.
pub(super) fn stamp(config: &HostConfig) -> Fingerprint {
    let holder = config.portal.as_ref().map(|_| Credentials::load(config));
    let holder = holder.map(|credentials| credentials.ok().map(|it| it.holder()));
    let mut bytes = format!(
        "{} {} {holder:?} {:?}",
        env!("CARGO_PKG_VERSION"),
        stored::own_labels(config),
        local_system_accounts()
    )
    .into_bytes();
    let signed = [PolicyFile::Document, PolicyFile::Labels, PolicyFile::Part];
    let paths = signed.map(|file| file.path(config)).into_iter();
    let own = paths.chain([config.principals_dir()]).map(fs::metadata);
    let entries = principals::entries(&config.principals_dir()).unwrap_or_default();
    for found in own.chain(entries.iter().map(fs::DirEntry::metadata)) {
        bytes.extend(
            found
                .as_ref()
                .map(marks)
                .unwrap_or_default()
                .iter()
                .flat_map(|it| it.to_le_bytes()),
        );
    }
    Fingerprint::of_blob(&bytes)
}

fn marks(found: &Metadata) -> [u64; 5] {
    [
        found.ino(),
        found.len(),
        found.mode().into(),
        found.ctime().cast_unsigned(),
        found.ctime_nsec().cast_unsigned(),
    ]
}
