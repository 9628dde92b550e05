//! The ways into an account that the access policy does not govern.

use std::path::Path;

use sshca_formats::Fingerprint;

use super::account::Account;
use super::own_logins::OwnLogins;
use super::pam::Pam;
use super::report::{Findings, Level};
use super::settings::Settings;
use super::way_in::Means;
use crate::administration::listed;
use crate::administration::setup::DROP_IN;
use crate::administration::sshd_config::{self, Directive};

const ID: &str = "policy-bypass";
const CLOSE: &str =
    "run `krl-fetcher setup` with --close-other-logins, or name the account as break-glass";
const BY_CONNECTION: [&str; 5] = ["address", "host", "localaddress", "localport", "rdomain"];
/// sshd's keywords, each with the value that closes it.
const WAYS_IN: [(&str, &str); 4] = [
    ("passwordauthentication", "no"),
    ("kbdinteractiveauthentication", "no"),
    ("authorizedkeysfile", "none"),
    ("authorizedkeyscommand", "none"),
];

/// For an account that is not break-glass.
pub(super) fn check(findings: &mut Findings, account: &Account, settings: &Settings, pam: &Pam) {
    let mut obstacles = Findings::default();
    account.check(&mut obstacles, settings, None);
    if obstacles.count(Level::Failure) > 0 {
        return;
    }
    let opens = |key, password| {
        let other = false;
        let means = Means {
            key,
            password,
            other,
        };
        means.pass_any(&settings.ways_in(), account, settings)
    };
    let password =
        account.has_password() && (!settings.is_on("usepam") || pam.takes_password_of(account));
    let mut ways = Vec::new();
    if opens(true, password) {
        for line in account.authorized_keys(settings) {
            let file = line.file.display();
            ways.push(match line.is_authority {
                true => format!("the cert-authority {} in {file}", line.key.fingerprint()),
                false => format!("a key in {file}"),
            });
        }
        ways.dedup();
    }
    if opens(false, password) {
        ways.push("a password".to_owned());
    }
    if !ways.is_empty() {
        let what = format!("the policy can be got round with {}", ways.join(", or "));
        findings.warn(ID, what, "whoever has that needs no rule", CLOSE);
    }
}

/// What can open any account.
pub(super) fn check_general(findings: &mut Findings, settings: &Settings, pam: &Pam) {
    if settings.always_prompts() {
        return;
    }
    check_limited_accounts(findings, settings, pam);
    check_match_blocks(findings);
    let command = settings.path("authorizedkeyscommand");
    if let Some(command) = command.filter(|_| !settings.takes_opk()) {
        let what = format!("sshd takes keys from `{}`", command.display());
        findings.warn(ID, what, "whoever has one of those needs no rule", CLOSE);
    }
}

/// A break-glass account has no principals file, so a trusted CA opens it by its bare name.
pub(super) fn check_break_glass(findings: &mut Findings, settings: &Settings) {
    if let Some(keys) = settings.path("trustedusercakeys") {
        findings.warn(
            ID,
            format!(
                "this break-glass account trusts the CAs in {}",
                keys.display()
            ),
            "their certificates open it with no rule, and no denial applies",
            "remove the TrustedUserCAKeys line that `krl-fetcher setup` did not write",
        );
    }
}

pub(super) fn check_issuers(findings: &mut Findings, imported: &[Fingerprint]) {
    if !imported.is_empty() {
        findings.warn(
            ID,
            format!("this host trusts imported issuers: {}", listed(imported)),
            "whoever has a copy of such a key can sign a certificate in any user's name",
            "at the CA, replace each with a new issuer",
        );
    }
}

/// Those that can run no shell, and so are left out of the checks of each account.
fn check_limited_accounts(findings: &mut Findings, general: &Settings, pam: &Pam) {
    let mut open = OwnLogins::of_limited_accounts(general, &[]).unwrap_or_default();
    open.retain(|it| Account::find(&it.account).is_some_and(|account| !pam.spares(&account)));
    if !open.is_empty() {
        let names = listed(open.iter().map(|it| &it.account));
        let what =
            format!("these accounts have no shell, but a key or password opens them: {names}");
        let effect = "whoever has that needs no rule for sftp, a tunnel or a forced command";
        findings.warn(ID, what, effect, CLOSE);
    }
}

/// sshd is asked about one address only, so what it allows at others must be read from its files.
fn check_match_blocks(findings: &mut Findings) {
    let lines = sshd_config::directives(&[]).unwrap_or_default();
    for (keyword, closed) in WAYS_IN {
        // The first Match block that fits decides, so nothing counts after one that closes it for all.
        let closes = |line: &Directive| line.value.eq_ignore_ascii_case(closed);
        let open = lines
            .iter()
            .filter(|line| line.keyword == keyword && !line.conditions.is_empty())
            .take_while(|line| !(closes(line) && is_setups(line)))
            .filter(|line| !closes(line) && line.depends_on(&BY_CONNECTION));
        for line in open {
            let what = format!(
                "{} sets {keyword} for some addresses or ports",
                line.place()
            );
            let effect = "a key or password that works from there needs no rule";
            findings.warn(ID, what, effect, CLOSE);
        }
    }
}

fn is_setups(line: &Directive) -> bool {
    line.file == Path::new(DROP_IN)
}
