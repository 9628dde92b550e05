//! The portal's pages, in headless Chromium and behind a real OpenID provider.

mod admin;
mod logins;
mod looks;
mod people;
mod policy;
mod requests;
mod user;

use sshca_tests::{Browser, Ca, Host, WebPortal};

/// Markup for every context that text can land in.
const HOSTILE: &str = r#""'></textarea><img src=x onerror=alert(1)><b class=injected>&amp;"#;

struct Scene<'a> {
    ca: Ca<'a>,
    portal: WebPortal,
    browser: Browser<'a>,
}

impl<'a> Scene<'a> {
    fn new(host: &'a Host) -> Self {
        let ca = Ca::init(host, "ca", "ed25519");
        Self {
            portal: WebPortal::start(host, &ca, ""),
            browser: Browser::start(host),
            ca,
        }
    }

    #[track_caller]
    fn sign_in(&self, user: &str, path: &str) {
        self.portal.sign_in(&self.browser, user, path);
    }

    #[track_caller]
    fn open(&self, path: &str) -> &Browser<'a> {
        self.portal.open(&self.browser, path);
        &self.browser
    }
}

/// No CSP violation, exception or missing asset since the last call, and no injected element here.
#[track_caller]
fn assert_clean(browser: &Browser<'_>) {
    let mut errors = browser.console_errors();
    // Chromium also logs each page that is a refusal, and the provider has no icon.
    errors.retain(|error| !error.contains("with a status of 4") || error.contains("/assets/"));
    assert!(errors.is_empty(), "{errors:#?}");
    assert_eq!(browser.count(".injected, [onerror]"), 0);
}

/// Starts an enrolment as a host would, and gives its user code.
#[track_caller]
fn ask_to_enrol(host: &Host, portal: &WebPortal, client: &str) -> String {
    let client = sshca_tests::quote(&format!("client_id={client}"));
    let ask = format!(
        "curl -fsS --data-urlencode {client} -d scope=pam:server {}/oauth2/device",
        portal.url
    );
    host.run(&ask).json()["user_code"]
        .as_str()
        .unwrap()
        .to_owned()
}
