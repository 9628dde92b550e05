//! The real `sshca-portal`, on a scratch CA.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod access;
mod accounts;
mod callers;
mod cluster;
mod history;
mod hosts;
mod hung_signers;
mod large_answers;
mod large_counts;
mod limits;
mod login_pages;
mod names;
mod openapi;
mod openbao;
mod packing;
mod policy;
mod policy_pages;
mod postgres;
mod quotas;
mod remote;
mod requests;
mod scim;
mod serverless;
mod serving;
mod sign_on;
mod ssh_api;
mod starting;
mod support;
mod temporary_keys;
mod visitor;
mod webhooks;
mod workloads;
