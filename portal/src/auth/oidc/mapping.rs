//! What one provider's claims mean here.

use std::collections::{BTreeMap, BTreeSet};

use sshca_client::oidc::Claims;
use sshca_formats::text::{is_unprintable, quoted};

use super::{Provider, domain::Domain, settings::Kind, told::Told};

const EMAIL: &str = "email";
const EMAIL_VERIFIED: &str = "email_verified";
const GMAIL: &str = "gmail.com";
const USER_NAME: &str = "preferred_username";
const MAX_VALUE_BYTES: usize = 255;
const MAX_GROUPS: usize = 4096;

/// Accounts that distributions, cloud images and common services make.
const SYSTEM_NAMES: &str = "root toor adm admin administrator almalinux apache azureuser backup \
    bin centos chrony cloud-user core daemon dbus debian docker ec2-user fedora ftp games git \
    gnats halt irc jenkins list lp mail man messagebus mysql news nfsnobody nginx nobody ntp opc \
    operator oracle pi polkitd postfix postgres proxy redis rocky shutdown sshca sshca-portal \
    sshd sync sys syslog tomcat ubuntu uucp vagrant www-data";

impl Provider {
    /// If a token lacks one of these, the userinfo endpoint could tell us more.
    pub(super) fn wanted_claims(&self) -> Vec<&str> {
        let settings = &self.settings;
        let attributes = (settings.attributes.values()).chain(settings.shared_attributes.values());
        let user = settings.user_claim.as_deref().unwrap_or(USER_NAME);
        let mut wanted = BTreeSet::from([user, &settings.groups_claim, EMAIL, EMAIL_VERIFIED]);
        wanted.extend(attributes.map(String::as_str));
        let never_sent: &[&str] = match settings.kind() {
            Kind::Google => &[USER_NAME, "groups"],
            Kind::Entra => &[EMAIL_VERIFIED],
            Kind::Other => &[],
        };
        wanted
            .into_iter()
            .filter(|it| !never_sent.contains(it))
            .collect()
    }

    /// Each list that is set must be met.
    pub(super) fn check_gate(&self, told: &Told) -> Result<(), &'static str> {
        if told.subject.is_none() {
            return Err("the provider's token lacks the claim that `subject-claim` names");
        }
        if let Some(allowed) = &self.settings.allowed_groups
            && !told
                .groups
                .iter()
                .flatten()
                .any(|group| allowed.contains(group))
        {
            return Err(match told.groups {
                None if self.has_too_many_groups(told) => {
                    "you are in more groups than fit into the provider's token; an administrator can have it send only the groups that are assigned to this application"
                }
                None => {
                    "you are in none of the groups that may use this portal, or the provider did not send your groups"
                }
                Some(_) => "you are in none of the groups that may use this portal",
            });
        }
        let Some(allowed) = &self.settings.allowed_domains else {
            return Ok(());
        };
        let addresses = [
            self.value(&told.claims, EMAIL),
            self.entra_address(&told.claims),
        ];
        let is_within = |it: &Domain| {
            addresses
                .iter()
                .flatten()
                .any(|address| it.local_part(address).is_some())
        };
        // A Workspace may have addresses in several domains, but gmail.com vouches only for its own.
        let vouches =
            |it: &Domain| self.is_managed_by(&told.claims, it) && (!it.is(GMAIL) || is_within(it));
        if !allowed.iter().any(is_within) {
            Err("you have no verified email address in a domain that may use this portal")
        } else if !allowed.iter().any(vouches) {
            Err("your Google account does not belong to a Workspace that may use this portal (hd)")
        } else {
            Ok(())
        }
    }

    /// Anybody who can read mail at an address can make a private Google account with it, and keeps
    /// that account after leaving. Only `hd` shows that the domain's owner manages it.
    fn is_managed_by(&self, claims: &Claims, domain: &Domain) -> bool {
        self.settings.kind() != Kind::Google
            || domain.is(GMAIL)
            || claims.text("hd").is_some_and(|it| domain.is(it))
    }

    /// Entra ID does not vouch for `email`, but a sign-in name is in a domain that its owner proved.
    fn entra_address(&self, claims: &Claims) -> Option<String> {
        self.value(claims, USER_NAME)
            .filter(|_| self.settings.kind() == Kind::Entra)
    }

    /// The user name that the claims ask for, in lower case, or why there is none.
    pub(super) fn user_name(&self, told: &Told) -> Result<String, String> {
        let claims = &told.claims;
        let mut name = match self.settings.user_claim.as_deref() {
            Some(EMAIL) => (self.value(claims, EMAIL))
                .ok_or_else(|| "the provider sent no verified email address".to_owned()),
            Some(claim) => (self.value(claims, claim))
                .ok_or_else(|| format!("the provider sent no usable {} claim", quoted(claim))),
            // A name lasts, so an outage must not decide that it is the address.
            None if told.outage.is_some()
                && self.wanted_claims().contains(&USER_NAME)
                && claims.get(USER_NAME).is_none() =>
            {
                Err(format!("the provider sent no {USER_NAME}"))
            }
            // A name that looks like an address could be somebody else's address.
            None => (self.value(claims, USER_NAME))
                .filter(|name| !name.contains('@'))
                .or_else(|| self.value(claims, EMAIL))
                .or_else(|| self.entra_address(claims))
                .ok_or_else(|| {
                    format!("the provider sent no plain {USER_NAME}, and no verified email address")
                }),
        }?
        .to_ascii_lowercase();
        if let Some(domain) = &self.settings.user_domain
            && let Some(local) = domain.local_part(&name).filter(|it| !it.is_empty())
            && self.is_managed_by(claims, domain)
        {
            name = local.to_owned();
        }
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-+@".contains(c);
        let problem = if !name.chars().all(is_plain) || name.starts_with(['.', '-', '+', '@']) {
            "is not ASCII letters and digits, with . _ - + @ among them"
        } else if self.is_system_name(&name) {
            "is that of a system account"
        } else {
            return Ok(name);
        };
        Err(format!("the user name {} {problem}", quoted(&name)))
    }

    /// With the prefix. Too many are refused, since a rule may hang on any one of them.
    pub(super) fn groups(&self, told: &Told) -> Result<Vec<String>, &'static str> {
        let named = told.groups.as_deref().unwrap_or_default();
        if named.len() > MAX_GROUPS {
            return Err("the provider sent more than 4096 groups");
        }
        let usable = named.iter().filter(|group| is_usable(group));
        let prefixed = usable.map(|group| format!("{}{group}", self.group_prefix));
        let own = prefixed.filter(|group| {
            let is_anothers = self.other_prefixes.iter().any(|it| group.starts_with(it));
            if is_anothers {
                tracing::warn!(
                    provider = self.name(),
                    group,
                    "left out a group with another provider's prefix"
                );
            }
            !is_anothers
        });
        Ok(own.collect::<BTreeSet<_>>().into_iter().collect())
    }

    /// `wanted` maps each attribute to its claim.
    pub(super) fn attributes(
        &self,
        claims: &Claims,
        wanted: &BTreeMap<String, String>,
    ) -> BTreeMap<String, String> {
        let found = wanted.iter().filter_map(|(attribute, claim)| {
            let value = self.value(claims, claim)?;
            (!self.is_system_name(&value)).then(|| (attribute.clone(), value))
        });
        found.collect()
    }

    pub(super) fn is_system_name(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        let is_system = SYSTEM_NAMES.split(' ').any(|known| known == name)
            || name.starts_with('_')
            || name.starts_with("systemd-")
            // Many programs take a small number for a user ID.
            || name.parse::<u32>().is_ok_and(|id| id < 1000);
        let mut allowed = self.settings.allowed_system_names.iter();
        is_system && !allowed.any(|allowed| allowed.eq_ignore_ascii_case(&name))
    }

    /// A string or an integer. An email address counts only if it is verified.
    pub(super) fn value(&self, claims: &Claims, claim: &str) -> Option<String> {
        let is_verified = claims.flag(EMAIL_VERIFIED);
        if claim == EMAIL && !is_verified.unwrap_or(self.settings.trust_email) {
            return None;
        }
        let number = || Some(claims.get(claim)?.as_u64()?.to_string());
        let value = claims.text(claim).map(str::to_owned).or_else(number);
        value.filter(|value| is_usable(value))
    }
}

fn is_usable(value: &str) -> bool {
    (1..=MAX_VALUE_BYTES).contains(&value.len()) && !value.contains(is_unprintable)
}
