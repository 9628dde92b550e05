//! The real krl-fetcher against directories and small loopback servers.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod ca;
mod conditional;
mod enroll;
mod freshness;
mod handover;
mod host;
mod install;
mod limits;
mod packing;
mod policy;
mod refusals;
mod salvage;
mod sandbox;
mod server;
mod status;
mod transport;
