//! The real sshca-portal in a throwaway host, with a real OpenID provider to sign in to.

use std::path::Path;

use serde_json::json;

use crate::{Browser, Ca, Host, OpenIdProvider, ServedCa, wait_until};

const SECRET_FILE: &str = "/root/client-secret";

/// Its users are those of tests/peers/users.json, and carol is the administrator.
pub struct WebPortal {
    pub url: String,
    pid: String,
    _provider: Option<OpenIdProvider>,
}

impl WebPortal {
    /// `settings` are further tables for portal.toml.
    pub fn start(host: &Host, ca: &Ca<'_>, settings: &str) -> Self {
        let provider = OpenIdProvider::start_in(host, &json!({}));
        host.write(SECRET_FILE, OpenIdProvider::CLIENT_SECRET);
        host.run(&format!("chmod 600 {SECRET_FILE}")).succeeds();
        let section = provider.portal_config("example", Path::new(SECRET_FILE));
        let config = format!("admin-groups = [\"ssh-admins\"]\n{section}{settings}");
        Self {
            _provider: Some(provider),
            ..Self::with_config(host, ca, &config)
        }
    }

    /// With this portal.toml, and no provider of its own.
    pub fn with_config(host: &Host, ca: &Ca<'_>, config: &str) -> Self {
        Self {
            pid: ServedCa::start(host, ca, config).pid().to_owned(),
            url: ServedCa::URL.to_owned(),
            _provider: None,
        }
    }

    /// Runs `work` while the portal is stopped.
    pub fn while_stopped(&mut self, host: &Host, ca: &Ca<'_>, work: impl FnOnce()) {
        let signal = |name: &str| host.run(&format!("kill -{name} {}", self.pid));
        signal("TERM").succeeds();
        wait_until("the portal has ended", || !signal("0").is_success());
        work();
        let config = host.read(&format!("{}/portal.toml", ca.directory));
        self.pid = ServedCa::start(host, ca, &config).pid().to_owned();
    }

    /// Asks for `path` as a stranger, and signs in as `user` when told to.
    #[track_caller]
    pub fn sign_in(&self, browser: &Browser<'_>, user: &str, path: &str) {
        browser.forget_cookies();
        self.open(browser, path);
        browser.follow("a[href^='/login/oidc/']");
        browser.fill("[name=login]", user).follow("button");
    }

    #[track_caller]
    pub fn open(&self, browser: &Browser<'_>, path: &str) {
        browser.open(&format!("{}{path}", self.url));
    }
}
