//! The ways into an account that the access policy does not govern.

use super::account::Account;
use super::pam::Pam;
use super::report::{Findings, Level};
use super::settings::Settings;
use super::way_in::Means;

const ID: &str = "policy-bypass";
const CLOSE: &str =
    "run `krl-fetcher setup` with --close-other-logins, or name the account as break-glass";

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
pub(super) fn check_general(findings: &mut Findings, settings: &Settings) {
    let command = settings.path("authorizedkeyscommand");
    if let Some(command) = command.filter(|_| !settings.takes_opk() && !settings.always_prompts()) {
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
