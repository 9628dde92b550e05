//! The built sshca-cli, with ssh-keygen as the judge.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod inspecting;
mod revoking;
mod signing;
mod support;
