//! The built sshca-cli, with ssh-keygen as the judge.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod custody;
mod audit_trail;
mod backup;
mod durability;
mod edge_cases;
mod inspecting;
mod issuers;
mod key_files;
mod moving_in;
mod key_import;
mod revoking;
mod roles;
mod signing;
mod support;
