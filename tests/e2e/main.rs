//! sshca as judged by the real sshd, sudo and libpam. These tests need root: run `make test`.

#![allow(
    clippy::panic,
    clippy::unwrap_used,
    reason = "helpers fail their test by panicking"
)]

mod certificates;
mod doctor;
mod doctor_verdicts;
mod ending;
mod faults;
mod foreign_directory;
mod forgery;
mod handover;
mod host_certificates;
mod host_renewal;
mod issuers;
mod llng_checks;
mod login_command;
mod module_file;
mod moving_in;
mod opk_policy;
mod opk_revocation;
mod own_portal;
mod policy;
mod portal_source;
mod provisioning;
mod released_format;
mod restore;
mod revocation;
mod roles;
mod rollback;
mod running;
mod sandbox;
mod setup;
mod sudo;
mod systemd;
mod temporary_commands;
mod tokens;
mod trusted_files;
