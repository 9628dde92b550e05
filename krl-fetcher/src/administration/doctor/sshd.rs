//! sshd's effective settings.

use std::fs;
use std::path::Path;

use sshca_formats::{Certificate, Krl, PublicKey};
use sshca_host::HostConfig;

use super::account::{key_lines, read_text};
use super::files::{self, Reader};
use super::pam::Pam;
use super::policy;
use super::report::{Findings, Level};
use super::settings::Settings;
use crate::administration::sshd_config::KEY_OR_PROMPT;

pub(super) const RUN_SETUP: &str = "run `krl-fetcher setup`";

/// sshd takes either form for `RevokedKeys`.
pub(super) enum RevokedKeys {
    Krl(Krl),
    Keys(Vec<PublicKey>),
}

impl RevokedKeys {
    pub(super) fn read(path: &Path) -> Result<Self, String> {
        let shown = path.display();
        let bytes = sshca_system::files::read(path, Krl::MAX_BYTES).map_err(|it| it.to_string())?;
        if bytes.starts_with(b"SSHKRL") {
            let krl = Krl::parse(&bytes).map_err(|error| format!("{shown}: {error}"));
            return krl.map(Self::Krl);
        }
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.lines().map(str::trim);
        let keys = lines
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
            .map(|line| {
                let certified = || Certificate::from_line(line).map(|it| it.key().clone());
                PublicKey::from_line(line).or_else(|_| certified())
            });
        keys.collect::<Result<_, _>>()
            .map(Self::Keys)
            .map_err(|_| format!("{shown} is neither a KRL nor a list of keys"))
    }

    pub(super) fn refuses(&self, certificate: &Certificate) -> bool {
        match self {
            Self::Krl(krl) => krl.check_certificate(certificate).is_some(),
            Self::Keys(keys) => {
                keys.contains(certificate.key()) || keys.contains(certificate.issuer())
            }
        }
    }
}

/// Checks the settings of an ordinary account, and gives them.
pub(super) fn check(
    findings: &mut Findings,
    config: Option<&HostConfig>,
    pam: &Pam,
) -> Option<Settings> {
    let drop_ins = fs::read_dir("/etc/ssh/sshd_config.d")
        .into_iter()
        .flatten()
        .flatten();
    for path in drop_ins.map(|entry| entry.path()) {
        files::check(findings, &path, Reader::Other);
    }
    files::check(findings, Path::new("/etc/ssh/sshd_config"), Reader::Other);
    let settings = Settings::general().map_err(|problem| {
        let effect = "sshd will not start or reload, and its settings were not checked";
        findings.fail(
            "sshd-config",
            problem,
            effect,
            "correct what `sshd -t` reports; if only /run/sshd is missing, start sshd",
        );
    });
    let settings = settings.ok()?;
    let takes_passwords = config.is_some_and(HostConfig::takes_one_time_passwords);
    findings.group("sshd-config", "sshd's settings suit sshca", |findings| {
        check_settings(findings, &settings, config, pam);
        check_weaknesses(findings, &settings, pam, takes_passwords);
    });
    check_one_time_passwords(findings, &settings, pam, takes_passwords);
    Some(settings)
}

pub(super) fn check_settings(
    findings: &mut Findings,
    settings: &Settings,
    config: Option<&HostConfig>,
    pam: &Pam,
) {
    check_methods(findings, settings, pam);
    if let Some(path) = settings.path("revokedkeys") {
        files::check(findings, path, Reader::Other);
        if let Err(problem) = RevokedKeys::read(path) {
            report_unusable_krl(findings, &problem);
        }
    }
    if let Some(config) = config {
        check_trust(findings, settings, config);
        policy::check_sshd(findings, settings, config);
    }
    let needs_pam = config.is_some() || pam.is_in_use() || !settings.takes_opk();
    if needs_pam && !settings.is_on("usepam") {
        let level = if pam.guards_sudo() || pam.asks_at_login() {
            Level::Failure
        } else {
            Level::Warning
        };
        let effect = "pam_sshca.so never sees a login: there is no token and no login record, \
                      without which it refuses sudo";
        findings.add(
            level,
            "sshd-use-pam",
            "UsePAM is off",
            effect,
            "set UsePAM yes",
        );
    }
}

/// What stops every certificate login.
pub(super) fn check_methods(findings: &mut Findings, settings: &Settings, pam: &Pam) {
    let ways = settings.ways_in();
    let with_key: Vec<_> = ways
        .iter()
        .filter(|list| list.contains(&"publickey"))
        .collect();
    let prompts_first = |list: &&Vec<&str>| {
        let mut before_key = list.iter().take_while(|method| **method != "publickey");
        before_key.any(|method| *method == "keyboard-interactive")
    };
    let methods = settings.value("authenticationmethods");
    let problem = if !settings.is_on("pubkeyauthentication") {
        "PubkeyAuthentication is off".to_owned()
    } else if with_key.is_empty() {
        format!(
            "AuthenticationMethods is {methods}: no list has publickey and only methods that are on"
        )
    } else if pam.asks_at_login() && with_key.iter().all(prompts_first) {
        format!("AuthenticationMethods is {methods}, which asks for the token before the key")
    } else {
        return;
    };
    findings.fail(
        "sshd-methods",
        problem,
        "no certificate can log in",
        RUN_SETUP,
    );
}

pub(super) fn report_unusable_krl(findings: &mut Findings, problem: &str) {
    findings.fail(
        "sshd-revoked-keys",
        format!("sshd cannot use RevokedKeys: {problem}"),
        "it refuses every key and certificate",
        "run `krl-fetcher fetch`, or correct the setting",
    );
}

fn check_trust(findings: &mut Findings, settings: &Settings, config: &HostConfig) {
    let is_same = |path: &Path, ours: &Path| {
        path == ours
            || fs::canonicalize(path).is_ok_and(|it| Some(it) == fs::canonicalize(ours).ok())
    };
    let differs = |key: &str, ours: &Path| {
        let lower = key.to_lowercase();
        let is_ours = settings
            .path(&lower)
            .is_some_and(|path| is_same(path, ours));
        let shown = settings.value(&lower);
        (!is_ours).then(|| format!("{key} is {shown}, not {}", ours.display()))
    };
    let is_opk_mode = settings.takes_opk() && settings.path("trustedusercakeys").is_none();
    if !is_opk_mode && let Some(what) = differs("TrustedUserCAKeys", &config.trusted_keys_path) {
        let keys =
            |path: &Path| -> Vec<_> { key_lines(&read_text(path).unwrap_or_default()).collect() };
        let theirs = settings
            .path("trustedusercakeys")
            .map(keys)
            .unwrap_or_default();
        let is_copy = !theirs.is_empty()
            && keys(&config.trusted_keys_path)
                .iter()
                .all(|key| theirs.contains(key));
        let (level, effect) = if is_copy {
            (
                Level::Warning,
                "it has the CA's keys today, but will not follow a change of keys",
            )
        } else {
            (Level::Failure, "sshd refuses the CA's certificates")
        };
        findings.add(level, "sshd-trusted-keys", what, effect, RUN_SETUP);
    }
    if let Some(path) = settings.path("trustedusercakeys") {
        files::check(findings, path, Reader::Other);
    }
    if let Some(what) = differs("RevokedKeys", &config.revoked_keys_path) {
        let effect = "sshd itself lets revoked certificates in; only pam_sshca.so can stop them";
        findings.warn("sshd-revoked-keys", what, effect, RUN_SETUP);
    }
}

fn check_one_time_passwords(findings: &mut Findings, settings: &Settings, pam: &Pam, is_on: bool) {
    const ID: &str = "one-time-passwords";
    let is_prompt = |list: &Vec<&str>| list[..] == ["keyboard-interactive"];
    match (
        is_on,
        pam.asks_at_login() && settings.ways_in().iter().any(is_prompt),
    ) {
        (true, true) => findings.ok(ID, "a one-time password can log in with no key"),
        (true, false) => findings.warn(
            ID,
            "one-time-passwords is on, but sshd does not offer the module's prompt without a key",
            "a one-time password alone cannot log in",
            "run `krl-fetcher setup` with --one-time-passwords",
        ),
        (false, _) => {}
    }
}

/// These are what a Match block for a break-glass account is meant to allow.
fn check_weaknesses(
    findings: &mut Findings,
    settings: &Settings,
    pam: &Pam,
    takes_passwords: bool,
) {
    let ways = settings.ways_in();
    let asks = pam.asks_at_login();
    let methods = settings.value("authenticationmethods");
    if asks && !settings.always_prompts() {
        const ID: &str = "sshd-token-optional";
        if methods != KEY_OR_PROMPT {
            findings.fail(
                ID,
                format!("PAM is set up for tokens, but AuthenticationMethods is {methods}"),
                "a login can succeed with no token",
                RUN_SETUP,
            );
        } else if !takes_passwords {
            findings.fail(
                ID,
                format!(
                    "sshd is still set up for one-time passwords, which are off: \
                     AuthenticationMethods is {methods}"
                ),
                "a key alone logs in, and sshd offers a prompt that refuses everyone",
                "run `krl-fetcher setup` again, without --one-time-passwords",
            );
        }
    }
    if !asks
        && ways
            .iter()
            .any(|list| *list == ["publickey", "keyboard-interactive"])
    {
        let level = if pam.takes_password_alone() {
            Level::Failure
        } else {
            Level::Warning
        };
        findings.add(
            level,
            "pam-auth-missing",
            "sshd prompts after the key, but its PAM stack has no auth line for pam_sshca.so",
            "the prompt takes a password or another module's answer, and no token",
            RUN_SETUP,
        );
    }
    let is_password = |list: &Vec<&str>| matches!(list[..], ["password" | "keyboard-interactive"]);
    if !asks && ways.iter().any(is_password) {
        let empty = settings.is_on("permitemptypasswords");
        findings.warn(
            "sshd-password",
            if empty {
                "sshd accepts a password alone, even an empty one"
            } else {
                "sshd accepts a password alone"
            },
            "a user who has a password can still log in after being revoked",
            "set AuthenticationMethods publickey",
        );
    }
}
