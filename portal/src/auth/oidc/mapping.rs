//! What one provider's claims mean here.

use std::collections::{BTreeMap, BTreeSet};

use sshca_client::oidc::Claims;
use sshca_formats::text::{is_unprintable, quoted};

use super::Provider;

const EMAIL: &str = "email";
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
    /// Whether the userinfo endpoint could tell us more.
    pub(super) fn lacks_claims(&self, claims: &Claims) -> bool {
        let settings = &self.settings;
        let attributes = (settings.attributes.values()).chain(settings.shared_attributes.values());
        let user = settings.user_claim.as_deref().unwrap_or(USER_NAME);
        let mut wanted = vec![user, &settings.groups_claim, EMAIL, "email_verified"];
        wanted.extend(attributes.map(String::as_str));
        wanted.iter().any(|name| claims.get(name).is_none())
    }

    /// Each list that is set must be met.
    pub(super) fn check_gate(&self, claims: &Claims) -> Result<(), &'static str> {
        let groups = claims.texts(&self.settings.groups_claim);
        if let Some(allowed) = &self.settings.allowed_groups
            && !allowed.iter().any(|group| groups.contains(&group.as_str()))
        {
            return Err("you are in none of the groups that may use this portal");
        }
        let address = self.value(claims, EMAIL).unwrap_or_default();
        let is_within = |allowed: &String| {
            let parts = address.split_once('@');
            parts.is_some_and(|(_, domain)| domain.eq_ignore_ascii_case(allowed))
        };
        match &self.settings.allowed_domains {
            Some(allowed) if !allowed.iter().any(is_within) => {
                Err("you have no verified email address in a domain that may use this portal")
            }
            _ => Ok(()),
        }
    }

    /// The user name that the claims ask for, in lower case, or why there is none.
    pub(super) fn user_name(&self, claims: &Claims) -> Result<String, String> {
        let name = match self.settings.user_claim.as_deref() {
            Some(EMAIL) => (self.value(claims, EMAIL))
                .ok_or_else(|| "the provider sent no verified email address".to_owned()),
            Some(claim) => (self.value(claims, claim))
                .ok_or_else(|| format!("the provider sent no usable {} claim", quoted(claim))),
            // A name that looks like an address could be somebody else's address.
            None => (self.value(claims, USER_NAME))
                .filter(|name| !name.contains('@'))
                .or_else(|| self.value(claims, EMAIL))
                .ok_or_else(|| {
                    format!("the provider sent no plain {USER_NAME}, and no verified email address")
                }),
        }?
        .to_ascii_lowercase();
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
    pub(super) fn groups(&self, claims: &Claims) -> Result<Vec<String>, &'static str> {
        let named = claims.texts(&self.settings.groups_claim);
        if named.len() > MAX_GROUPS {
            return Err("the provider sent more than 4096 groups");
        }
        let usable = named.into_iter().filter(|group| is_usable(group));
        let prefixed = usable.map(|group| format!("{}{group}", self.group_prefix));
        Ok(prefixed.collect::<BTreeSet<_>>().into_iter().collect())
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
    fn value(&self, claims: &Claims, claim: &str) -> Option<String> {
        let is_verified = claims.flag("email_verified");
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
