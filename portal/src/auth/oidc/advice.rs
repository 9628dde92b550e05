//! What `sshca-portal check` says of providers whose settings are valid.

use std::time::Duration;

use serde::Serialize;
use sshca_formats::{
    text::quoted,
    time::{DAY, HOUR, format_duration},
};

use super::{Provider, settings::Kind};
use crate::config::Config;

/// What the built-in role allows.
const USUAL_MAX_VALIDITY: Duration = Duration::from_secs(365 * DAY);
/// Anybody can make an account there.
const PUBLIC_ISSUERS: [&str; 2] = ["https://accounts.google.com", "https://gitlab.com"];

/// How long somebody who is disabled at a provider can still log in, if nobody locks them here.
#[derive(Serialize)]
pub(crate) struct LeaverWindow {
    provider: String,
    /// Rounded up.
    worst_case_hours: u64,
    #[serde(skip)]
    pub(crate) sentence: String,
}

pub(crate) fn leaver_windows(config: &Config) -> Vec<LeaverWindow> {
    let providers = config.providers.iter();
    providers.map(|it| it.leaver_window(config)).collect()
}

pub(crate) fn warnings(config: &Config) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, provider) in config.providers.iter().enumerate() {
        let mut own = provider.doubts();
        if index == 0 && provider.settings.group_prefix.is_none() && config.providers.len() > 1 {
            own.push(format!(
                "with several providers its groups are called {0}NAME, and admin-groups, roles and policies that say NAME no longer match. Set group-prefix = \"\" to keep the names that they had, or group-prefix = \"{0}\" if you have renamed them",
                provider.group_prefix
            ));
        }
        let hours = provider.leaver_window(config).worst_case_hours;
        if hours > 24 {
            own.push(format!(
                "somebody who is disabled there can log in for up to {hours} hours more, unless SCIM or an administrator locks them. Set max-sign-in-age and max-certificate-validity so that together they are a day at most"
            ));
        }
        let name = quoted(provider.name());
        warnings.extend(own.iter().map(|it| format!("the provider {name}: {it}")));
    }
    let can_give = |group: &str| {
        config
            .providers
            .iter()
            .any(|it| group.starts_with(&it.group_prefix))
    };
    for group in &config.admin_groups {
        if !config.providers.is_empty() && !can_give(group) {
            warnings.push(format!(
                "admin-groups has {}, which begins with no provider's group-prefix, so nobody is in it",
                quoted(group)
            ));
        }
    }
    warnings
}

impl Provider {
    fn leaver_window(&self, config: &Config) -> LeaverWindow {
        let (signing, why_signing) = match self.settings.max_sign_in_age {
            Some(age) => (age.0, "max-sign-in-age"),
            None => (
                config.session.lifetime(),
                "a web session, if the provider stops renewing their tokens",
            ),
        };
        let (validity, why_validity) = match self.max_validity() {
            Some(limit) => (limit, "the provider's limit"),
            None => (
                USUAL_MAX_VALIDITY,
                "the usual maximum, which roles can change",
            ),
        };
        let hours = signing.saturating_add(validity).as_secs().div_ceil(HOUR);
        LeaverWindow {
            provider: self.name().to_owned(),
            worst_case_hours: hours,
            sentence: format!(
                "Somebody who is disabled at {} can log in for up to {hours} {}: they can sign for {} ({why_signing}), and a certificate lasts {} ({why_validity}).",
                self.name(),
                if hours == 1 { "hour" } else { "hours" },
                format_duration(signing),
                format_duration(validity),
            ),
        }
    }

    /// Settings that admit nobody, or everybody.
    fn doubts(&self) -> Vec<String> {
        let (settings, mut doubts) = (&self.settings, Vec::new());
        let (groups, domains) = (&settings.allowed_groups, &settings.allowed_domains);
        let counts = [
            ("allowed-groups", groups.as_ref().map(Vec::len)),
            ("allowed-domains", domains.as_ref().map(Vec::len)),
        ];
        for (key, count) in counts {
            if count == Some(0) {
                doubts.push(format!("{key} is empty, so nobody can sign in"));
            }
        }
        let listed = domains.iter().flatten().map(|it| ("allowed-domains", it));
        for (key, domain) in listed.chain(settings.user_domain.iter().map(|it| ("user-domain", it)))
        {
            if !domain.is_plausible() {
                doubts.push(format!(
                    "{key} has {}, which no address ends in; write each domain in full, such as example.com",
                    quoted(domain.as_str())
                ));
            }
        }
        for group in groups.iter().flatten() {
            if !self.group_prefix.is_empty() && group.starts_with(&self.group_prefix) {
                doubts.push(format!(
                    "allowed-groups has {}, but takes the provider's own names, without the prefix",
                    quoted(group)
                ));
            }
        }
        if groups.is_none() && domains.is_none() && PUBLIC_ISSUERS.contains(&self.issuer()) {
            doubts.push("anybody can make an account there and sign in; set allowed-domains or allowed-groups".to_owned());
        }
        let has_two_clients = settings
            .cli_client_id
            .iter()
            .any(|it| it != settings.client_id.get_ref());
        if settings.kind() == Kind::Entra && has_two_clients && settings.subject_claim.is_none() {
            doubts.push("Entra ID gives a person another subject for each client, so nobody can use both the pages and `sshca-cli login`; set subject-claim = \"oid\"".to_owned());
        }
        if settings.kind() != Kind::Entra && settings.subject_claim.iter().any(|it| it != "sub") {
            doubts.push("with subject-claim, locks and the policy recognise an OpenPubkey login by its address alone, and not by its subject".to_owned());
        }
        if !self.trusts_auth_time()
            && settings.max_sign_in_age.is_some()
            && settings.device_client_id.is_some()
        {
            doubts.push("its device flow does not show when somebody signed in, so with max-sign-in-age it gets no certificate".to_owned());
        }
        doubts
    }
}
