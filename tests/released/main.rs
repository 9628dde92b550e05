//! Today's programs with those of each release: run `make test-released`.
//! See docs/develop/old-and-new.md.

#![allow(
    clippy::expect_used,
    clippy::panic,
    reason = "helpers fail their test by panicking"
)]

mod clients;
mod hosts;
mod ledger;
mod machine;
mod rollback;
mod running_portal;
mod stored;
