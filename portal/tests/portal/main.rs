//! The real `sshca-portal`, on a scratch CA.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod support;
