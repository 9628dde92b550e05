//! Whether sshd's configuration can take the drop-in, and whether it then does what was meant.

use std::path::Path;

use super::drop_in::{self, DROP_IN, Setting, method_settings, principals_setting, trust_settings};
use super::{SetupError, Wanted, refuse};
use crate::administration::principals_file;
use crate::administration::sshd_config::{Directive, MAIN_FILE, ORDINARY_ACCOUNT, Settings, Sshd};

const ADDRESS: &str = "127.0.0.1";
const PRINCIPALS_COMMAND: &str = "authorizedprincipalscommand";
/// Every keyword that a drop-in of any mode sets.
const OUR_KEYWORDS: [&str; 13] = [
    "authorizedkeysfile",
    "authorizedprincipalsfile",
    PRINCIPALS_COMMAND,
    "authorizedprincipalscommanduser",
    "passwordauthentication",
    "gssapiauthentication",
    "hostbasedauthentication",
    "authorizedkeyscommand",
    "authorizedkeyscommanduser",
    "trustedusercakeys",
    "revokedkeys",
    "authenticationmethods",
    "kbdinteractiveauthentication",
];

/// sshd's settings before the change.
pub(super) struct Before {
    ordinary: Settings,
    /// Empty if an earlier drop-in hides what the break-glass accounts had.
    break_glass: Vec<(String, Settings)>,
}

impl Before {
    pub(super) fn take(
        sshd: &Sshd,
        wanted: &Wanted,
        warnings: &mut Vec<String>,
    ) -> Result<Self, SetupError> {
        let settings = sshd.settings_for(ORDINARY_ACCOUNT, ADDRESS)?;
        if wanted.is_enrolled() && !settings.is("usepam", "yes") {
            return refuse(
                "sshd has UsePAM no, and sshca needs PAM. Turning it on changes how passwords, \
                 locked accounts and sessions are handled, so set UsePAM yes yourself, try a \
                 login, and run setup again",
            );
        }
        if !settings.is("pubkeyauthentication", "yes") {
            return refuse("sshd would refuse every certificate; set PubkeyAuthentication yes");
        }
        if let Some(service) = settings
            .get("pamservicename")
            .filter(|name| wanted.is_enrolled() && *name != "sshd")
        {
            return refuse(format!(
                "sshd uses the PAM service {service}, and setup edits only sshd; remove \
                 PAMServiceName or set the host up by hand"
            ));
        }
        for keyword in ["AuthorizedPrincipalsFile", "AuthorizedPrincipalsCommand"] {
            let is_set = |line: &Directive| {
                line.keyword.eq_ignore_ascii_case(keyword)
                    && line.conditions.is_empty()
                    && line.value != "none"
            };
            let value = settings.get(&keyword.to_ascii_lowercase());
            let stays_set = match drop_in::names_principals() {
                true => drop_in::other_lines()?.iter().any(is_set),
                false => value.is_some_and(|value| value != "none"),
            };
            if wanted.trusted_keys.is_some() && !wanted.enforces() && stays_set {
                warnings.push(format!(
                    "{keyword} is set, so a certificate opens only the accounts for which it \
                     lists one of the certificate's principals"
                ));
            }
        }
        if wanted.one_time_passwords {
            if settings.is("challengeresponseauthentication", "no") {
                return refuse("one-time passwords need OpenSSH 8.7 or later");
            }
            if !wanted.mode.asks_for_token() {
                warnings.push(
                    "only keys, certificates and one-time passwords log in now; account \
                     passwords work for break-glass accounts alone"
                        .into(),
                );
            }
        }
        if wanted.mode.asks_for_token() {
            if settings.is("challengeresponseauthentication", "no") {
                return refuse("token mode needs OpenSSH 8.7 or later; use --mode certificate");
            }
            let root_is_spared = wanted.break_glass.account_names().any(|n| n == "root");
            let root_had_keys = !["yes", "no"]
                .iter()
                .any(|v| settings.is("permitrootlogin", v));
            if root_had_keys && !root_is_spared {
                warnings.push(
                    "root cannot log in over SSH in token mode, since PermitRootLogin allows it \
                     no prompt; --break-glass-user root would keep its keys working"
                        .into(),
                );
            }
        }
        let mut break_glass = Vec::new();
        if !Path::new(DROP_IN).exists() {
            for account in wanted.break_glass.account_names() {
                break_glass.push((account.to_owned(), sshd.settings_for(account, ADDRESS)?));
            }
        }
        Ok(Self {
            ordinary: settings,
            break_glass,
        })
    }

    /// Asks sshd about the files that are now in place.
    pub(super) fn check_outcome(&self, sshd: &Sshd, wanted: &Wanted) -> Result<(), SetupError> {
        sshd.check()?;
        let now = sshd.settings_for(ORDINARY_ACCOUNT, ADDRESS)?;
        let (trust, methods) = (trust_settings(wanted), method_settings(wanted));
        let principals = principals_setting(wanted);
        for Setting { keyword, value, .. } in trust.iter().chain(&principals).chain(&methods) {
            let found = now.get(&keyword.to_ascii_lowercase()).unwrap_or("unset");
            if found != value {
                return refuse(format!(
                    "`sshd -T` shows {keyword} {found} in place of {value}; remove the line that \
                     sets it"
                ));
            }
        }
        if let Some(keyword) = now
            .differences(&self.ordinary)
            .find(|k| !OUR_KEYWORDS.contains(k))
        {
            return refuse(format!("the drop-in would also change sshd's {keyword}"));
        }
        let own_command = (self.ordinary.get(PRINCIPALS_COMMAND))
            .filter(|it| *it != "none" && principals_file::file_of(it).is_none());
        if own_command.is_some_and(|it| now.get(PRINCIPALS_COMMAND) != Some(it)) {
            return refuse(format!(
                "this sshd would no longer run the host's AuthorizedPrincipalsCommand; move that \
                 line to the top of {MAIN_FILE}"
            ));
        }
        for (account, before) in &self.break_glass {
            let now = sshd.settings_for(account, ADDRESS)?;
            if let Some(keyword) = now.differences(before).next() {
                return refuse(format!(
                    "the drop-in would change {keyword} for the break-glass account {account}"
                ));
            }
        }
        Ok(())
    }
}

/// Judges everybody else's lines, of which the first `earlier` come before the drop-in. Reading
/// them finds what `sshd -T` shows only for one particular user or address.
pub(super) fn check_other_lines(
    wanted: &Wanted,
    others: &[Directive],
    earlier: usize,
    warnings: &mut Vec<String>,
) -> Result<(), SetupError> {
    let (trust, methods) = (trust_settings(wanted), method_settings(wanted));
    let principals = principals_setting(wanted);
    for (index, line) in others.iter().enumerate() {
        // Some versions of sshd end the connection on reading this after any other methods, even
        // in a Match block for somebody else.
        let allows_any = line.keyword == "authenticationmethods" && line.value == "any";
        if allows_any && index >= earlier && wanted.prompts() {
            return refuse(format!(
                "{} has AuthenticationMethods any, which sshd may not accept after sshca's \
                 methods; remove it, or list the methods, such as `publickey password`",
                line.place()
            ));
        }
        if wanted.break_glass.covers(&line.conditions) {
            continue;
        }
        let differs = |setting: &&Setting| setting.is_set_by(line) && setting.value != line.value;
        let (place, in_match) = (line.place(), !line.conditions.is_empty());
        if let Some(setting) = trust.iter().find(differs)
            && (in_match || !line.value.eq_ignore_ascii_case("none"))
        {
            return refuse(conflict(setting, line));
        }
        if line.keyword == "trustedusercakeys"
            && !line.value.eq_ignore_ascii_case("none")
            && wanted.enforces()
            && !wanted.break_glass.is_empty()
        {
            return refuse(format!(
                "{place} sets TrustedUserCAKeys for the break-glass accounts too, so a certificate \
                 would open them with no rule; remove that line, since setup writes its own"
            ));
        }
        let sets_keys_command = |it: &Setting| it.keyword == "AuthorizedKeysCommand";
        if in_match
            && index >= earlier
            && line.keyword == PRINCIPALS_COMMAND
            && trust.iter().chain(&methods).any(sets_keys_command)
        {
            warnings.push(format!(
                "{place} sets AuthorizedPrincipalsCommand after sshca's AuthorizedKeysCommand, \
                 where OpenSSH before 9.4 does not use it; check it with `sshd -T -C user=NAME`"
            ));
        }
        if in_match && index < earlier && principals.iter().any(|it| differs(&it)) {
            return refuse(format!(
                "{place} sets AuthorizedPrincipalsFile in a Match block that comes before sshca's \
                 drop-in, and would take the place of the policy; move the block to the end of \
                 sshd_config"
            ));
        }
        let key_is_enough = line
            .value
            .split_whitespace()
            .any(|it| ["any", "publickey"].contains(&it));
        if line.keyword == "authenticationmethods"
            && !key_is_enough
            && wanted.one_time_passwords
            && !wanted.mode.asks_for_token()
        {
            return refuse(format!(
                "{place} asks for more than a key, which --one-time-passwords would undo in \
                 certificate mode; use --mode token, or remove the line"
            ));
        }
        let Some(Setting { keyword, .. }) = methods.iter().find(differs) else {
            continue;
        };
        if in_match && index < earlier {
            let effect = match wanted.closing.iter().any(|it| it.is_set_by(line)) {
                true => "keep that way in open",
                false => "take the place of the token",
            };
            return refuse(format!(
                "{place} sets {keyword} in a Match block that comes before sshca's drop-in, and \
                 would {effect}; remove it, or name its accounts as break-glass"
            ));
        } else if in_match {
            warnings.push(format!(
                "{keyword} at {place} now applies to break-glass accounts only"
            ));
        }
    }
    Ok(())
}

fn conflict(setting: &Setting, line: &Directive) -> String {
    if line.keyword.starts_with("authorizedkeyscommand") {
        let way_on = if line.value.contains("opkssh") {
            "To switch from opkssh, remove its AuthorizedKeysCommand and AuthorizedKeysCommandUser \
             lines without reloading sshd, and run setup again; /etc/opk is read as it is"
        } else {
            "If nobody needs the keys that it supplies, remove the AuthorizedKeysCommand and \
             AuthorizedKeysCommandUser lines"
        };
        return format!(
            "{} sets {} {}. sshd runs only one such command, so either that or sshca's would stop \
             working. {way_on}",
            line.place(),
            setting.keyword,
            line.value
        );
    }
    let way_on = if line.keyword == "revokedkeys" {
        "Ban its keys with `sshca-cli revoke --key`, publish unless a portal serves the CA, \
         and fetch, then remove the line"
    } else {
        "To keep that CA, list its key as a cert-authority in the authorized_keys of the accounts \
         that need it, then remove the line"
    };
    format!(
        "{} sets {} {}. sshd reads only one such file, so either that or sshca's would stop \
         working. {way_on}",
        line.place(),
        setting.keyword,
        line.value
    )
}
