//! The Debian packages under dpkg and a real systemd, on a clean root: run `make test-packages`.

#![allow(clippy::expect_used, reason = "helpers fail their test by panicking")]

mod life;
mod machine;
mod make_install;
mod portal;
mod removal;
mod upgrade;
