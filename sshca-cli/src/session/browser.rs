//! Signing a person in at a provider, with a browser here or on another device.

use std::{
    env,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use sshca_client::oidc::{Attempt, Claims, Loopback, OidcError, Provider, Registration, Tokens};
use sshca_system::now;

use crate::output;

const PATIENCE: Duration = Duration::from_mins(10);

/// Whether a browser can be opened for the person who runs this.
pub(crate) fn is_at_hand() -> bool {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let always_has_desktop = cfg!(any(target_os = "macos", windows));
    ["BROWSER", "DISPLAY", "WAYLAND_DISPLAY"]
        .into_iter()
        .any(is_set)
        || always_has_desktop && !is_set("SSH_CONNECTION")
}

/// The code flow. `us` names the redirect URI of `loopback`.
pub(crate) fn sign_in_here(
    provider: &Provider,
    us: &Registration<'_>,
    scope: &str,
    attempt: &Attempt,
    loopback: &Loopback,
) -> Result<(Tokens, Claims), OidcError> {
    let url = provider.authorization_url(us, scope, attempt)?;
    output::notice(format_args!("sign in with your browser at {url}"));
    open(url);
    provider.finish_in_browser(us, attempt, loopback, PATIENCE, now)
}

pub(crate) fn sign_in_elsewhere(
    provider: &Provider,
    us: &Registration<'_>,
    scope: &str,
    attempt: &Attempt,
) -> Result<(Tokens, Claims), OidcError> {
    let grant = provider.begin_device_attempt(us, scope, attempt)?;
    output::notice(format_args!(
        "to sign in, open {} on any device and enter the code {}",
        grant.verification_uri, grant.user_code
    ));
    if let Some(url) = &grant.verification_uri_complete {
        output::notice(format_args!("or open {url}"));
    }
    provider.finish_device_flow(us, &grant, PATIENCE, now)
}

/// Tries each opener until one succeeds. That may take as long as the browser runs.
fn open(url: String) {
    let named = env::var("BROWSER").unwrap_or_default();
    thread::spawn(move || {
        let separator = if cfg!(windows) { ';' } else { ':' };
        let usual = match env::consts::OS {
            "macos" => "open",
            "windows" => "rundll32 url.dll,FileProtocolHandler",
            _ => "xdg-open",
        };
        let mut openers = named.split(separator).chain([usual]);
        if !openers.any(|opener| run_opener(opener, &url)) {
            output::notice(
                "no browser opened; open that address yourself, or for a portal use --device",
            );
        }
    });
}

/// No shell is involved: `%s` stands for the URL, which otherwise comes last.
fn run_opener(opener: &str, url: &str) -> bool {
    let mut words: Vec<_> = if std::path::Path::new(opener).is_file() {
        vec![opener]
    } else {
        opener.split_whitespace().collect()
    };
    if words.is_empty() {
        return false;
    }
    let mut command = Command::new(words.remove(0));
    if !opener.contains("%s") {
        words.push("%s");
    }
    command.args(words.iter().map(|word| word.replace("%s", url)));
    command.stdin(Stdio::null()).stdout(Stdio::null());
    let status = command.stderr(Stdio::null()).status();
    status.is_ok_and(|status| status.success())
}
