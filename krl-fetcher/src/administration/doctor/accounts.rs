//! What Match blocks and `authorized_keys` change for each local account.

use sshca_host::HostConfig;

use super::account::Account;
use super::pam::Pam;
use super::report::{Findings, Level};
use super::settings::Settings;
use super::way_in::Means;
use super::{policy_bypass, sshd};

/// Each costs one run of sshd.
pub(super) const MAX_ACCOUNTS: usize = 200;
const NAME_ONE: &str =
    "give an account a key, and name it in `krl-fetcher setup --break-glass-user`";

pub(super) fn check(
    findings: &mut Findings,
    general: &Settings,
    config: Option<&HostConfig>,
    pam: &Pam,
) {
    let is_token_mode = pam.asks_at_login() && general.always_prompts();
    let has_policy = config.is_some_and(|config| config.policy.is_some());
    if has_policy {
        policy_bypass::check_general(findings, general, pam);
    }
    let mut break_glass = Vec::new();
    let mut accounts = Account::local();
    for account in accounts.by_ref().take(MAX_ACCOUNTS) {
        let name = account.name();
        let mut own = Findings::default();
        match Settings::of(name, None) {
            Err(problem) => {
                let remedy = "correct the Match block for this account";
                own.fail("sshd-config", problem, "sshd refuses the account", remedy);
            }
            Ok(settings) => {
                let has_other_way = has_way_without_sshca(&account, &settings, pam);
                let takes_keys = settings.ways_in().concat().contains(&"publickey");
                // Break-glass accounts are not meant to take certificates.
                let is_spared = pam.spares(&account);
                if !is_spared && (takes_keys || !has_other_way) {
                    sshd::check_settings(&mut own, &settings, config, pam);
                }
                if has_policy && is_spared {
                    policy_bypass::check_break_glass(&mut own, &settings);
                } else if has_policy {
                    policy_bypass::check(&mut own, &account, &settings, pam);
                }
                if has_other_way && (is_spared || !has_policy) {
                    break_glass.push(name.to_owned());
                } else if !has_other_way && is_token_mode && settings.always_prompts() {
                    check_bare_keys(&mut own, &account, &settings);
                }
            }
        }
        findings.adopt_for(own, name);
    }
    if accounts.next().is_some() {
        findings.warn(
            "accounts-skipped",
            format!("only the first {MAX_ACCOUNTS} local accounts were checked"),
            "a Match block or key of a later one may have been missed",
            "ask about one with --certificate and --account",
        );
    }
    if !break_glass.is_empty() {
        let names = break_glass.join(", ");
        findings.ok(
            "break-glass",
            format!("can log in with no certificate or token: {names}"),
        );
    } else if is_token_mode {
        findings.warn(
            "break-glass",
            "no local account has a key or password that works without a token",
            "if no token can be had, only the console is left",
            NAME_ONE,
        );
    } else if config.is_some_and(HostConfig::enforces_policy) {
        findings.warn(
            "break-glass",
            "no local break-glass account has a key or password that works",
            "a mistake in the policy can shut out everyone who has only a certificate",
            NAME_ONE,
        );
    }
}

/// Unlike `setup`, this counts only what it can see.
fn has_way_without_sshca(account: &Account, settings: &Settings, pam: &Pam) -> bool {
    let mut obstacles = Findings::default();
    account.check(&mut obstacles, settings, None);
    let keys = account.authorized_keys(settings);
    let means = Means {
        key: keys.iter().any(|line| !line.is_authority),
        password: account.has_password()
            && (!settings.is_on("usepam") || pam.takes_password_of(account)),
        other: false,
    };
    obstacles.count(Level::Failure) == 0 && means.pass_any(&settings.ways_in(), account, settings)
}

fn check_bare_keys(findings: &mut Findings, account: &Account, settings: &Settings) {
    let keys = account.authorized_keys(settings);
    if let Some(line) = keys.iter().find(|line| !line.is_authority) {
        findings.warn(
            "bare-key",
            format!(
                "{} lists a bare key, in an account that needs a token",
                line.file.display()
            ),
            "if ssh offers that key before the certificate, the login is refused",
            "remove the key from that file",
        );
    }
}
