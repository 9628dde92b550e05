//! Room for updates, login records and spent tokens.

use sshca_host::HostConfig;

use super::report::{Findings, Level};
use crate::administration::disks::{self, FREE_AND_FETCH, NO_REVOCATIONS};
use crate::enforcement::record::Record;

pub(super) fn check(findings: &mut Findings, config: &HostConfig) {
    findings.group("disk", "the disks have room", |findings| {
        for trouble in disks::troubles(config) {
            let level = if trouble.is_failing {
                Level::Failure
            } else {
                Level::Warning
            };
            findings.add(
                level,
                "disk",
                trouble.description(),
                &trouble.effect,
                trouble.remedy,
            );
        }
        if let Some(what) = disks::refused_update(&Record::load(config).unwrap_or_default()) {
            findings.fail("disk", what, NO_REVOCATIONS, FREE_AND_FETCH);
        }
        if let Some(what) = disks::unsaved_bundle(config) {
            let effect =
                "its revocations may hold only through pam_sshca.so, and only until a reboot";
            findings.fail("disk", what, effect, FREE_AND_FETCH);
        }
    });
}
