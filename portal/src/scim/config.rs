//! `[scim]`.

use serde::Deserialize;
use sshca_authority::{Scim, ScimAttribute, ScimRules};
use toml::Spanned;

use crate::{
    app::App,
    config::{Config, Problem},
};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ScimConfig {
    provider: Option<Spanned<String>>,
    attribute: ScimAttribute,
    matches: Option<Spanned<Counterpart>>,
    strip_domain: Option<Spanned<String>>,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
enum Counterpart {
    Name,
    Subject,
}

impl ScimConfig {
    pub(crate) fn check(&self, config: &Config) -> Result<(), Problem> {
        if let Some(name) = &self.provider
            && !config
                .providers
                .iter()
                .any(|it| it.name() == name.get_ref())
        {
            return Err(Problem::at(name.span(), "no [[provider]] has this name"));
        }
        if let Some(matches) = self.matches.as_ref().filter(|_| self.is_subject())
            && config.providers.is_empty()
        {
            let problem = "only a [[provider]] gives subjects, and there is none";
            return Err(Problem::at(matches.span(), problem));
        }
        let Some(domain) = &self.strip_domain else {
            return Ok(());
        };
        let problem = if self.is_subject() {
            "strip-domain is for names, and a subject is compared exactly"
        } else if domain.get_ref().parse::<sshca_formats::HostName>().is_err() {
            "write the domain alone, such as example.com"
        } else {
            return Ok(());
        };
        Err(Problem::at(domain.span(), problem))
    }

    fn is_subject(&self) -> bool {
        (self.matches.as_ref()).is_some_and(|it| *it.get_ref() == Counterpart::Subject)
    }
}

/// A set of rules for each provider that may be the sender. The ledger remembers which one it is.
pub(super) fn offered_rules(config: &Config) -> Vec<ScimRules> {
    let scim = &config.scim;
    let mut common = ScimRules::default();
    common.attribute = scim.attribute;
    common.is_subject = scim.is_subject();
    common.strip_domain = scim.strip_domain.as_ref().map(|it| it.get_ref().clone());
    common.admins.clone_from(&config.admins);
    common.admin_groups.clone_from(&config.admin_groups);
    if config.providers.is_empty() {
        return vec![common];
    }
    let named = scim.provider.as_ref().map(Spanned::get_ref);
    let senders = config.providers.iter();
    let senders = senders.filter(|it| named.is_none_or(|name| name == it.name()));
    senders.map(|it| it.scim_rules(common.clone())).collect()
}

/// Part of housekeeping, so that a changed setting does not wait for the provider's next request.
pub(crate) async fn follow_config(app: &App) {
    let offered = offered_rules(&app.config);
    let followed = app.write(move |ca| Scim::of(ca).follow_rules(&offered));
    if let Err(cause) = followed.await {
        tracing::error!(%cause, "the SCIM settings are not in force");
    }
}
