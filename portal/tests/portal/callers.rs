//! Becoming a signed-in person or an enrolled host, the way that each really does.

use serde_json::Value;

use crate::support::{Call, Portal};

const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

#[derive(Clone)]
pub(crate) struct Session {
    /// As `name=value`.
    pub(crate) cookie: String,
    pub(crate) csrf_token: String,
}

impl Session {
    /// `who` is the flags of `sshca-cli sign-in-link`.
    pub(crate) fn open(portal: &Portal, who: &[&str]) -> Self {
        let link = portal.cli(&[&["sign-in-link", "--url", &portal.url], who].concat());
        let spent = portal.post("/login/link").header("origin", &portal.url);
        let spent = spent.form(&[("token", link.trim())]).send().expect(303);
        let cookie = spent.header("set-cookie").unwrap().split(';').next();
        let cookie = cookie.unwrap().to_owned();
        let me = portal.get("/ssh/whoami").header("cookie", &cookie).send();
        let csrf_token = text(&me.expect(200).json(), "csrf_token");
        Self { cookie, csrf_token }
    }

    pub(crate) fn on(&self, call: Call) -> Call {
        call.header("cookie", &self.cookie)
            .header("x-csrf-token", &self.csrf_token)
    }
}

/// Begins a device grant, and gives its device code and user code.
pub(crate) fn ask_to_enrol(portal: &Portal, client: &str, scope: &str) -> (String, String) {
    let form = [("client_id", client), ("scope", scope)];
    let codes = portal
        .post("/oauth2/device")
        .form(&form)
        .send()
        .expect(200)
        .json();
    (text(&codes, "device_code"), text(&codes, "user_code"))
}

pub(crate) fn approve(portal: &Portal, user_code: &str, name: &str) {
    portal.cli(&["hosts", "approve", user_code, "--name", name]);
}

/// Gives the host's access token and refresh token.
pub(crate) fn enrol(portal: &Portal, name: &str) -> (String, String) {
    let (device_code, user_code) = ask_to_enrol(portal, "pam-access", "pam:server offline_access");
    approve(portal, &user_code, name);
    let form = [
        ("client_id", "pam-access"),
        ("grant_type", DEVICE_GRANT),
        ("device_code", &device_code),
    ];
    let tokens = portal
        .post("/oauth2/token")
        .form(&form)
        .send()
        .expect(200)
        .json();
    (
        text(&tokens, "access_token"),
        text(&tokens, "refresh_token"),
    )
}

#[track_caller]
pub(crate) fn text(object: &Value, field: &str) -> String {
    let text = object[field].as_str();
    text.unwrap_or_else(|| panic!("{object} has no {field}"))
        .to_owned()
}
