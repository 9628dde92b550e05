//! Throwaway hosts on which the real sshd, sudo and libpam judge sshca. See docs/develop/testing.md.

#![allow(
    clippy::expect_used,
    clippy::panic,
    reason = "a harness fails its test by panicking"
)]

mod browser;
mod ca;
mod ci_platform;
mod desk;
mod history;
mod host;
mod log;
mod login;
mod network_process;
mod openbao;
mod openid;
mod outcome;
mod portal;
mod programs;
mod release;
mod served_ca;
mod site;
mod ssh;
mod systemd;
mod web_portal;

use std::thread;
use std::time::{Duration, Instant};

pub use browser::Browser;
pub use ca::Ca;
pub use ci_platform::{CiPlatform, PlatformState, Vendor};
pub use desk::Desk;
pub use host::{Daemon, HOST_NAME, Host};
pub use log::Log;
pub use login::Login;
pub use openbao::OpenBao;
pub use openid::{OpenIdProvider, Visit, Visitor};
pub use outcome::Outcome;
pub use portal::{Health, HttpAnswer, HttpRequest, Portal, Rights};
pub use programs::Programs;
pub use release::{Age, Release};
pub use served_ca::ServedCa;
pub use site::{Mode, Site};
pub use ssh::{ASKPASS, Key, Ssh};
pub use systemd::{Systemd, Unit};
pub use web_portal::WebPortal;

/// How long anything may take. Generous, because only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(90);

/// Waits until `condition` holds, and fails the test if it never does.
#[track_caller]
pub fn wait_until(what: &str, condition: impl FnMut() -> bool) {
    assert!(eventually(condition), "gave up waiting until {what}");
}

/// Makes `text` one shell word.
pub fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !condition() {
        if start.elapsed() > PATIENCE {
            return false;
        }
        thread::sleep(Duration::from_millis(20));
    }
    true
}
