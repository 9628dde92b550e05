//! The formats, judged by the real ssh-keygen.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod bundle;
mod handover;
mod key;
mod keyfile;
mod krl_agreement;
mod krl_difference;
mod krl_encoding;
mod krl_refusals;
mod krl_serial_set;
mod krl_support;
mod private_key;
mod proof;
mod token;
