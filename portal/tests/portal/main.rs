//! The real `sshca-portal`, on a scratch CA.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod access;
mod accounts;
mod callers;
mod openapi;
mod ssh_api;
mod sign_on;
mod limits;
mod serving;
mod starting;
mod hosts;
mod support;
