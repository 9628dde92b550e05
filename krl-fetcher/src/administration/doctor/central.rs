//! What a host needs in order to ask a portal during a login.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use sshca_formats::time::format_duration;
use sshca_host::HostConfig;
use sshca_host::broker::Channel;

use super::account::UNKNOWN;
use super::report::Findings;
use super::source::UNCONFIRMED;
use crate::network::portal::{self, Credentials, Portal};

const REFUSED: &str = "logins and sudo that need the portal's answer are refused";

pub(super) fn check(findings: &mut Findings, config: &HostConfig) {
    if !config.portal.as_ref().is_some_and(|it| it.needs_daemon()) {
        return;
    }
    let path = config.credentials_path();
    let is_exposed = fs::metadata(&path).is_ok_and(|it| it.mode() & 0o077 != 0);
    match Credentials::load(config) {
        Err(error) => {
            let remedy = "run `krl-fetcher enroll --device-grant`";
            findings.fail("portal-credentials", error, REFUSED, remedy);
        }
        Ok(_) if is_exposed => findings.warn(
            "portal-credentials",
            format!("{} is open to other users", path.display()),
            "they can speak to the portal as this host",
            "run `krl-fetcher enroll --device-grant` for new ones, and revoke the old ones",
        ),
        Ok(_) => findings.ok(
            "portal-credentials",
            "portal credentials are stored (not tried)",
        ),
    }
    let socket = config.socket_path();
    match Channel::connect(&socket, Portal::TIME_LIMIT) {
        Ok(_) => findings.ok(
            "portal-socket",
            format!("{} takes connections", socket.display()),
        ),
        Err(error) => findings.fail(
            "portal-socket",
            format!("{}: {error}", socket.display()),
            REFUSED,
            "run `systemctl enable --now krl-fetcher-run.socket`",
        ),
    }
}

/// Comes after the check of the source, which learns whether a portal can read its ledger.
pub(super) fn check_portal(findings: &mut Findings, config: &HostConfig) {
    const ID: &str = "portal-down";
    let Some(settings) = config.portal.as_ref().filter(|it| it.authorize) else {
        return;
    };
    let asked = portal::connect(config).map_err(|error| error.to_string());
    let answer = asked.and_then(|client| {
        let keys = client.ca_keys(Portal::TIME_LIMIT);
        keys.map_err(|error| error.to_string())
    });
    let problem = match answer {
        Err(error) => format!("does not answer: {error}"),
        Ok(_) if findings.has(UNCONFIRMED) => "cannot read its ledger".to_owned(),
        Ok(_) => return findings.ok(ID, "the portal, which authorizes each login, answers"),
    };
    let effect = match settings.cache_authorization.map(format_duration) {
        None => "every login and sudo with a certificate is refused".to_owned(),
        Some(time) => format!(
            "a login or sudo with a certificate is refused, unless the portal allowed that same \
             key and account within the last {time} and this host has not restarted since"
        ),
    };
    findings.fail(
        ID,
        format!("the portal authorizes each login, and {problem}"),
        &effect,
        "bring the portal back; so that logins need no portal, enforce an access policy and \
         enroll with --no-authorize",
    );
}

/// The portal is not asked, as it would record the question as a login.
pub(super) fn note_unasked(reasons: &mut Findings, config_path: &Path) {
    let portal = HostConfig::load(config_path)
        .ok()
        .and_then(|config| config.portal);
    if portal.is_some_and(|portal| portal.authorize) {
        let what = "the portal authorizes each login, and was not asked";
        reasons.warn(
            UNKNOWN,
            what,
            "it may refuse this user",
            "look at the portal's rules",
        );
    }
}
