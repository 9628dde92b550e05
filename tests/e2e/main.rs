//! sshca as judged by the real sshd, sudo and libpam. These tests need root: run `make test`.

#![allow(clippy::panic, reason = "helpers fail their test by panicking")]

mod certificates;
mod forgery;
mod module_file;
mod revocation;
mod sandbox;
mod sudo;
mod tokens;
mod trusted_files;
