//! Whether this host would accept one certificate for one account.

use std::net::IpAddr;

use sshca_formats::text::quoted;
use sshca_formats::time::format_time;
use sshca_formats::{Certificate, CertificateKind};
use sshca_host::{HostConfig, gate};
use sshca_system::now;

use super::account::{Account, UNKNOWN, key_lines, read_text};
use super::pam::Pam;
use super::report::{Findings, Judgement, Level, Verdict};
use super::settings::Settings;
use super::sshd::{self, RevokedKeys};
use super::{central, pattern, principals};

pub(super) const REFUSED: &str = "sshd refuses the certificate";
pub(super) const SIGN_AGAIN: &str = "have the key signed again";
const NOT_CHECKED: &[&str] = &[
    "whether the client has the private key and a good token",
    "other PAM modules",
    "whether sshd is running with the settings now on disk",
    "Match blocks on the client's host name or the server's address",
];

pub(super) struct Question {
    pub(super) certificate: Certificate,
    pub(super) account: String,
    pub(super) from: Option<IpAddr>,
}

struct Login<'a> {
    certificate: &'a Certificate,
    account: &'a Account,
    from: Option<IpAddr>,
    settings: &'a Settings,
    pam: &'a Pam,
    config: Option<&'a HostConfig>,
}

pub(super) fn judge(question: &Question, config: Option<&HostConfig>, pam: &Pam) -> Judgement {
    let Question {
        certificate, from, ..
    } = question;
    let mut reasons = Findings::default();
    let mut needs_token = false;
    check_terms(&mut reasons, certificate);
    check_options(&mut reasons, certificate, *from);
    match Account::find(&question.account) {
        None => reasons.fail(
            "account-missing",
            format!("there is no account {}", quoted(&question.account)),
            REFUSED,
            "create the account; a certificate does not",
        ),
        Some(account) => match Settings::of(account.name(), *from) {
            Err(problem) => reasons.warn(
                UNKNOWN,
                format!("sshd's settings cannot be read: {problem}"),
                "only the certificate itself was checked",
                "run this as root, and correct what `sshd -t` reports",
            ),
            Ok(settings) => {
                needs_token = pam.asks_at_login() && settings.always_prompts();
                let (account, settings) = (&account, &settings);
                Login {
                    certificate,
                    account,
                    from: *from,
                    settings,
                    pam,
                    config,
                }
                .check(&mut reasons);
            }
        },
    }
    let verdict = if reasons.count(Level::Failure) > 0 {
        Verdict::Refused
    } else if reasons.has(UNKNOWN) {
        Verdict::Unknown
    } else {
        Verdict::Accepted
    };
    Judgement {
        verdict,
        account: question.account.clone(),
        key_id: certificate.key_id().to_owned(),
        serial: certificate.serial().to_string(),
        needs_token,
        reasons,
        not_checked: NOT_CHECKED,
    }
}

impl Login<'_> {
    fn check(&self, reasons: &mut Findings) {
        self.account.check(reasons, self.settings, self.from);
        let mut general = Findings::default();
        sshd::check_methods(&mut general, self.settings, self.pam);
        if self.settings.is_on("usepam") {
            self.pam.check_login(&mut general);
        }
        reasons.adopt(general, Level::Failure);
        if self.from.is_none() && Settings::depend_on_address() {
            let what = "a Match block depends on where the login comes from";
            reasons.warn(UNKNOWN, what, "other settings may apply", "give --from");
        }
        self.check_issuer(reasons);
        self.check_revoked_keys(reasons);
        self.check_module(reasons);
        self.check_algorithms(reasons);
        self.check_root(reasons);
        self.check_other_factors(reasons);
        self.check_bare_key(reasons);
    }

    fn check_issuer(&self, reasons: &mut Findings) {
        let issuer = self.certificate.issuer();
        let file = self.settings.path("trustedusercakeys");
        let text = file
            .and_then(|path| read_text(path).ok())
            .unwrap_or_default();
        if key_lines(&text).any(|(options, key)| options.is_empty() && key == *issuer) {
            principals::check(
                reasons,
                self.certificate,
                self.account,
                self.settings,
                self.config,
            );
            return;
        }
        let fingerprint = issuer.fingerprint();
        let what = format!("its issuer {fingerprint} is not in sshd's TrustedUserCAKeys");
        let keys = self.account.authorized_keys(self.settings);
        if keys
            .iter()
            .any(|line| line.is_authority && line.key == *issuer)
        {
            let effect = "a cert-authority line in authorized_keys decides";
            reasons.warn(UNKNOWN, what, effect, "read that line's options");
        } else if self.settings.path("authorizedkeyscommand").is_some() {
            let effect = "sshd refuses it, unless AuthorizedKeysCommand names the issuer";
            reasons.warn(UNKNOWN, what, effect, "run that command for the account");
        } else {
            let remedy = "have this host's CA sign the key; if it did, run `krl-fetcher fetch`";
            reasons.fail("certificate-issuer", what, REFUSED, remedy);
        }
    }

    fn check_revoked_keys(&self, reasons: &mut Findings) {
        let Some(path) = self.settings.path("revokedkeys") else {
            return;
        };
        match RevokedKeys::read(path) {
            Err(problem) => sshd::report_unusable_krl(reasons, &problem),
            Ok(list) if list.refuses(self.certificate) => reasons.fail(
                "certificate-listed",
                format!("{} lists it, its key or its issuer", path.display()),
                REFUSED,
                "use the key's newest certificate, or have a new key signed",
            ),
            Ok(_) => {}
        }
    }

    fn check_module(&self, reasons: &mut Findings) {
        if !self.settings.is_on("usepam") {
            return;
        }
        let needs_token = self.pam.asks_at_login() && self.settings.always_prompts();
        for config in self.pam.login_configs(self.account) {
            let account = self.account.name();
            let verdict = gate::preview_login(&config, self.certificate, needs_token);
            // A refusal that is known already has better words than the module's.
            let is_open = reasons.count(Level::Failure) == 0;
            let verdict = verdict.and_then(|()| match is_open {
                true => gate::preview_policy(&config, self.certificate, account),
                false => Ok(()),
            });
            if let Err(reason) = verdict {
                reasons.fail(
                    "certificate-module",
                    format!("pam_sshca.so says: {reason}"),
                    "the login is refused",
                    "use a current certificate, or mend what the findings on this host name",
                );
            }
            central::note_unasked(reasons, &config);
        }
    }

    fn check_algorithms(&self, reasons: &mut Findings) {
        let mut require = |setting: &str, names: Vec<String>| {
            let allowed = self.settings.value(&setting.to_lowercase());
            let is_allowed =
                |name: &String| allowed.split(',').any(|it| pattern::matches(it, name));
            if !allowed.is_empty() && !names.iter().any(is_allowed) {
                let what = format!("{setting} lacks {}", names.join(" and "));
                let remedy = format!("use another kind of key, or extend {setting}");
                reasons.fail("certificate-algorithm", what, REFUSED, &remedy);
            }
        };
        let key = self.certificate.key();
        let algorithms = match key.algorithm() {
            "ssh-rsa" => vec!["rsa-sha2-512", "rsa-sha2-256", "ssh-rsa"],
            other => vec![other.trim_end_matches("@openssh.com")],
        };
        let names = algorithms
            .iter()
            .map(|it| format!("{it}-cert-v01@openssh.com"));
        require("PubkeyAcceptedAlgorithms", names.collect());
        let signed_with = self.certificate.signature_algorithm();
        require("CASignatureAlgorithms", signed_with.into_iter().collect());

        let least = self.settings.value("requiredrsasize").parse().unwrap_or(0);
        if key.algorithm() == "ssh-rsa" && key.bits() < least {
            let what = format!(
                "its key has {} bits, and RequiredRSASize is {least}",
                key.bits()
            );
            reasons.fail(
                "certificate-algorithm",
                what,
                REFUSED,
                "have a new key signed",
            );
        }
    }

    fn check_root(&self, reasons: &mut Findings) {
        if !self.account.is_root() {
            return;
        }
        let options = &self.certificate.terms().critical_options;
        let setting = self.settings.value("permitrootlogin");
        let problem = match setting {
            "forced-commands-only" if !options.contains_key("force-command") => {
                "the certificate forces no command"
            }
            "yes" | "no" => return,
            _ if self.settings.always_prompts() => "that rules out the prompt for a token",
            _ => return,
        };
        let what = format!("PermitRootLogin is {setting}, and {problem}");
        let remedy = "log in to another account, or change PermitRootLogin";
        reasons.fail("account-root", what, "sshd refuses root", remedy);
    }

    fn check_other_factors(&self, reasons: &mut Findings) {
        let is_enough = |list: &Vec<&str>| match list.as_slice() {
            ["publickey"] => true,
            ["publickey", "keyboard-interactive"] => self.pam.asks_at_login(),
            _ => false,
        };
        let ways = self.settings.ways_in();
        if ways.iter().any(|list| list.contains(&"publickey")) && !ways.iter().any(is_enough) {
            let methods = self.settings.value("authenticationmethods");
            reasons.warn(
                UNKNOWN,
                format!("AuthenticationMethods is {methods}"),
                "the login needs more than this certificate",
                "make sure that the user has the other factor",
            );
        }
    }

    fn check_bare_key(&self, reasons: &mut Findings) {
        for line in self.account.authorized_keys(self.settings) {
            if !line.is_authority && line.key == *self.certificate.key() {
                reasons.warn(
                    "bare-key",
                    format!(
                        "{} lists the certificate's key by itself",
                        line.file.display()
                    ),
                    "ssh may log in with the bare key: then tokens and sudo are refused, and the \
                     certificate's expiry and limits do not apply",
                    "remove the key from that file",
                );
            }
        }
    }
}

/// What sshd asks of every certificate, also of those that the module leaves to it.
fn check_terms(reasons: &mut Findings, certificate: &Certificate) {
    let (terms, now) = (certificate.terms(), now());
    if terms.kind != CertificateKind::User {
        let remedy = "have the key signed for a user";
        reasons.fail(
            "certificate-type",
            "it is a host certificate",
            REFUSED,
            remedy,
        );
    }
    if let Err(error) = certificate.verify_signature() {
        let what = format!("its signature cannot be verified: {error}");
        reasons.fail("certificate-signature", what, REFUSED, SIGN_AGAIN);
    }
    if !certificate.is_valid_at(now) {
        let (what, remedy) = if now < terms.valid_after {
            let start = format_time(terms.valid_after);
            (
                format!("it is not valid until {start}"),
                "wait, or correct the clock here or at the CA",
            )
        } else {
            (
                format!("it expired at {}", format_time(terms.valid_before)),
                SIGN_AGAIN,
            )
        };
        reasons.fail("certificate-dates", what, REFUSED, remedy);
    }
}

fn check_options(reasons: &mut Findings, certificate: &Certificate, from: Option<IpAddr>) {
    for (name, value) in &certificate.terms().critical_options {
        match name.as_str() {
            "source-address" => check_source(reasons, value, from),
            "force-command" => {
                reasons.ok(
                    "certificate-option",
                    format!("it can run only {}", quoted(value)),
                );
            }
            "verify-required" => {
                reasons.ok("certificate-option", "a security key must verify its user");
            }
            _ => reasons.fail(
                "certificate-option",
                format!("sshd does not know its critical option {}", quoted(name)),
                REFUSED,
                "have the key signed without that option",
            ),
        }
    }
}

fn check_source(reasons: &mut Findings, list: &str, from: Option<IpAddr>) {
    const ID: &str = "certificate-source-address";
    let what = format!("it is good only from {}", quoted(list));
    match (pattern::networks(list), from) {
        (None, _) => {
            let what = format!("{what}, which is not a list of networks");
            reasons.fail(ID, what, REFUSED, SIGN_AGAIN);
        }
        (Some(_), None) => reasons.warn(UNKNOWN, what, "it is refused elsewhere", "give --from"),
        (Some(networks), Some(from)) if networks.iter().any(|it| it.contains(&from)) => {
            reasons.ok(ID, what);
        }
        (Some(_), Some(from)) => {
            let remedy = "connect from there, or have the key signed for this address";
            reasons.fail(ID, format!("{what}, not from {from}"), REFUSED, remedy);
        }
    }
}
