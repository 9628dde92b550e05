//! Checks against files made by other projects. Run them with `make conformance`.

#![allow(
    clippy::expect_used,
    clippy::unwrap_used,
    reason = "a check fails by panicking"
)]

mod data;
mod external_keys;
mod glewlwyd;
mod llng_client;
mod llng_files;
mod llng_import;
mod login_command;
mod new_hire;
mod nushell;
mod openbao;
mod openid_provider;
mod openssh_keys;
mod opk_commitments;
mod opk_login;
mod opkssh;
mod pages;
mod scim;
mod stolen_laptop;
mod whole_chain;
