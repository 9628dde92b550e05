//! The portal: a CA directory served over HTTP. The rules live in `sshca-authority`.

#![forbid(unsafe_code)]

mod app;
mod auth;
mod ca;
mod certificates;
mod client_address;
mod config;
mod cookies;
mod error;
mod history;
mod hosts;
mod housekeeping;
mod llng;
mod long_poll;
mod lookout;
mod metrics;
mod native;
mod openapi;
mod openbao;
mod packer;
mod policy_metrics;
mod program;
mod public;
mod routes;
mod scim;
mod server;
mod serverless;
mod temporary;
mod web;
mod webhooks;
mod workloads;

pub use program::main;
pub use routes::{Access, Route, route_table};
