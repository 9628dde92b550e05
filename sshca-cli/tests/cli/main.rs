//! The built sshca-cli, with ssh-keygen as the judge.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod audit_trail;
mod backup;
mod batch_writes;
mod custody;
mod durability;
mod edge_cases;
mod inspecting;
mod issuers;
mod key_files;
mod key_import;
#[allow(dead_code, reason = "shared with the portal's tests")]
mod ledger;
mod limits;
mod locking;
mod moving_in;
mod opk_login;
mod opk_policy;
mod opk_verify;
mod policy;
mod record_ids;
mod revoking;
mod roles;
mod rollback;
mod signing;
mod sqlite_file;
mod support;
