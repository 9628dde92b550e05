//! The built sshca-cli, with ssh-keygen as the judge.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod durability;
mod edge_cases;
mod inspecting;
mod key_files;
mod revoking;
mod signing;
mod support;
