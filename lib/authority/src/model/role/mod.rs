//! What a role holds, and what makes one valid.

pub(crate) mod otp_terms;
pub(crate) mod server_pattern;
pub(crate) mod template;

mod seconds;

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sshca_formats::{
    PublicKey, same_user,
    text::quoted,
    time::{DAY, MINUTE, format_duration},
};

use self::{otp_terms::OtpTerms, server_pattern::ServerPattern, template::Template};
use super::{
    actor::Identity,
    names, options,
    refusal::{Refusal, role::RoleRefusal},
    temporary::TemporaryKeyType,
};

/// As an item of a list of what is allowed: anything.
pub(crate) const ANY: &str = "*";

const VERSION: u64 = 1;

const LONGEST: Duration = Duration::from_secs(36_500 * DAY);

/// Each key type's name in a role, and how its algorithm's name starts.
const KEY_TYPES: [(&str, &str); 5] = [
    ("ed25519", "ssh-ed25519"),
    ("ecdsa", "ecdsa-"),
    ("rsa", "ssh-rsa"),
    ("ed25519-sk", "sk-ssh-ed25519"),
    ("ecdsa-sk", "sk-ecdsa-"),
];

/// What certificates may contain, and who may get them. Start from [`Role::default`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Role {
    version: u64,
    /// Who may use it besides administrators; `*` is everybody.
    pub users: Vec<String>,
    /// Groups whose members may use it.
    pub groups: Vec<String>,
    /// An issuer's id or name, or `default`. With `None` an administrator may choose.
    pub issuer: Option<String>,
    /// Whether it signs user certificates.
    pub user_certificates: bool,
    /// Whether it signs host certificates.
    pub host_certificates: bool,
    /// Templates for the principals of a user certificate that asks for none.
    pub principals: Vec<String>,
    /// Templates for further principals that may be asked for, or `*`.
    pub allowed_principals: Vec<String>,
    /// Names that, like `root`, a non-administrator gets only if the role spells them out.
    pub reserved_principals: Vec<String>,
    /// Templates for the domains of host certificates, or `*`.
    pub allowed_domains: Vec<String>,
    /// Whether a host name may be one of those domains.
    pub bare_domains: bool,
    /// Whether a host name may be below one of those domains.
    pub subdomains: bool,
    /// The default validity; `None` for 30 days or the maximum, whichever is less.
    #[serde(with = "seconds::optional")]
    pub validity: Option<Duration>,
    /// The longest validity.
    #[serde(with = "seconds")]
    pub max_validity: Duration,
    /// How long before signing a certificate starts, for hosts whose clock is behind.
    #[serde(with = "seconds")]
    pub backdate: Duration,
    /// The default extensions. Their values are templates.
    pub extensions: BTreeMap<String, String>,
    /// Extensions that a caller may add or change, or `*`.
    pub allowed_extensions: Vec<String>,
    /// Restrictions on every user certificate, which no caller can drop or change.
    pub critical_options: BTreeMap<String, String>,
    /// Further restrictions that a caller may add, or `*`.
    pub allowed_critical_options: Vec<String>,
    /// Key types and their exact sizes. No types means any type, and no sizes any size.
    pub key_types: BTreeMap<String, Vec<u32>>,
    /// The template for key IDs.
    pub key_id: String,
    /// Whether a caller may choose the key ID.
    pub caller_key_ids: bool,
    /// Whether signing a key again supersedes its earlier certificate.
    pub supersede: bool,
    /// Where it gives one-time passwords; `None` for nowhere.
    pub one_time_passwords: Option<OtpTerms>,
    /// The types of temporary key that it gives: `dynamic`, `ca`.
    pub temporary_keys: Vec<String>,
    /// The servers that those may be for, each as a [`crate::ServerPattern`].
    pub servers: Vec<String>,
    /// Notes for people and programs, with no effect on signing.
    pub annotations: BTreeMap<String, String>,
    /// Whether a certificate with no chosen principals opens all that the access policy gives its
    /// owner. It is left out when false, since release 0.1.0 cannot read a role that has it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub policy: bool,
}

impl Default for Role {
    fn default() -> Self {
        Self {
            version: VERSION,
            users: Vec::new(),
            groups: Vec::new(),
            issuer: None,
            user_certificates: true,
            host_certificates: false,
            principals: vec!["$uid".to_owned()],
            allowed_principals: Vec::new(),
            reserved_principals: Vec::new(),
            allowed_domains: Vec::new(),
            bare_domains: false,
            subdomains: false,
            validity: None,
            max_validity: Duration::from_secs(365 * DAY),
            backdate: Duration::from_secs(5 * MINUTE),
            extensions: options::usual_extensions(),
            allowed_extensions: Vec::new(),
            critical_options: BTreeMap::new(),
            allowed_critical_options: vec![ANY.to_owned()],
            key_types: BTreeMap::new(),
            key_id: "$uid@sshca-$serial".to_owned(),
            caller_key_ids: false,
            supersede: true,
            one_time_passwords: None,
            temporary_keys: Vec::new(),
            servers: Vec::new(),
            annotations: BTreeMap::new(),
            policy: false,
        }
    }
}

impl Role {
    /// The size limit of a role as JSON.
    pub const MAX_BYTES: usize = 256 * 1024;

    /// This role with the keys that a JSON object gives. A null puts its key back to the default.
    pub fn with_json(self, json: &[u8]) -> Result<Self, Refusal> {
        check_role_size(json.len())?;
        let given: Map<String, Value> = serde_json::from_slice(json).map_err(invalid)?;
        if let Some(version) = given.get("version").and_then(Value::as_u64)
            && version > VERSION
        {
            return Err(RoleRefusal::Newer(version).into());
        }
        let mut fields: Map<String, Value> = serde_json::to_value(self)
            .and_then(serde_json::from_value)
            .map_err(invalid)?;
        for (key, value) in given {
            if fields.remove(&key).is_none() && key != "policy" {
                return Err(invalid(format_args!("unknown key {}", quoted(&key))));
            }
            if !value.is_null() {
                // Alone first, so that the message can name the key.
                let alone = Map::from_iter([(key.clone(), value.clone())]);
                Self::deserialize(Value::Object(alone))
                    .map_err(|error| invalid(format_args!("{key}: {error}")))?;
                fields.insert(key, value);
            }
        }
        Self::deserialize(Value::Object(fields)).map_err(invalid)
    }

    /// Whether this person may sign under the role.
    pub fn admits(&self, who: &Identity) -> bool {
        who.administrator
            || lists_user(&self.users, &who.user)
            || who.groups.iter().any(|group| self.groups.contains(group))
    }

    /// What applies where there is no role.
    pub(crate) fn built_in(administrator: bool) -> Self {
        let any = || vec![ANY.to_owned()];
        let own_name = Self {
            users: any(),
            ..Self::default()
        };
        if !administrator {
            return own_name;
        }
        Self {
            host_certificates: true,
            allowed_principals: any(),
            allowed_domains: any(),
            allowed_extensions: any(),
            caller_key_ids: true,
            ..own_name
        }
    }

    pub(crate) fn takes_key(&self, key: &PublicKey) -> bool {
        self.key_types.is_empty()
            || KEY_TYPES
                .iter()
                .filter(|(_, start)| key.algorithm().starts_with(start))
                .filter_map(|(name, _)| self.key_types.get(*name))
                .any(|sizes| sizes.is_empty() || sizes.contains(&key.bits()))
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        let domains = &self.allowed_domains;
        let rules = [
            (self.version == VERSION, "version must be 1"),
            (
                self.user_certificates
                    || self.host_certificates
                    || !self.temporary_keys.is_empty()
                    || self.one_time_passwords.is_some(),
                "it signs nothing; turn on user-certificates or host-certificates",
            ),
            (
                domains.is_empty() || lists(domains, ANY) || self.bare_domains || self.subdomains,
                "allowed-domains needs bare-domains or subdomains",
            ),
            (
                self.max_validity.as_secs() > 0 && self.validity.is_none_or(|v| v.as_secs() > 0),
                "a validity is at least a second",
            ),
            (
                self.max_validity.max(self.backdate) <= LONGEST,
                "a duration is at most 36500d",
            ),
            (
                !lists(&self.groups, ANY),
                "groups takes no *; to admit everybody, put * in users",
            ),
        ];
        if let Some((_, problem)) = rules.iter().find(|(holds, _)| !holds) {
            return Err(invalid(problem));
        }
        if let Some(validity) = self.validity.filter(|v| *v > self.max_validity) {
            return Err(invalid(format_args!(
                "validity ({}) is longer than max-validity ({}); lower the one or raise the other",
                format_duration(validity),
                format_duration(self.max_validity)
            )));
        }
        self.one_time_passwords
            .iter()
            .try_for_each(OtpTerms::check)?;
        check_temporary_keys(self)?;
        let allowed = self.allowed_principals.iter().chain(domains);
        for item in allowed.filter(|item| *item != ANY).chain(&self.principals) {
            names::check_principals(std::slice::from_ref(item))?;
            let problem = "is a pattern; only a lone * in a list of what is allowed is one";
            names::refuse_if(item.contains(['*', '?']), "template", item, problem)?;
            Template::parse(item)?;
        }
        for name in &self.reserved_principals {
            names::check_principals(std::slice::from_ref(name))?;
            let problem = "must be a plain name";
            names::refuse_if(
                name.contains(['*', '?']),
                "reserved principal",
                name,
                problem,
            )?;
        }
        self.users.iter().try_for_each(|u| names::check_user(u))?;
        if let Some(issuer) = &self.issuer {
            names::check_word("issuer", issuer)?;
        }
        names::check_key_id(&self.key_id)?;
        for text in self.extensions.values().chain([&self.key_id]) {
            let several = Template::parse(text)?.has_groups();
            names::refuse_if(
                several,
                "template",
                text,
                "has $groups, but gives one value",
            )?;
        }
        options::check_extensions(&self.extensions)?;
        options::check_critical_options(&self.critical_options)?;
        self.key_types.keys().try_for_each(|name| {
            let unknown = KEY_TYPES.iter().all(|(known, _)| known != name);
            let problem = "is not one of ed25519, ecdsa, rsa, ed25519-sk and ecdsa-sk";
            names::refuse_if(unknown, "key type", name, problem)
        })
    }
}

/// Whether a list has this name, or `*`.
pub(crate) fn lists(list: &[String], name: &str) -> bool {
    list.iter().any(|item| item == ANY || item == name)
}

/// Whether a list of users has this one, or `*`.
pub(crate) fn lists_user(list: &[String], user: &str) -> bool {
    list.iter().any(|item| item == ANY || same_user(item, user))
}

pub(crate) fn check_role_size(bytes: usize) -> Result<(), Refusal> {
    names::check_count("bytes in the role", bytes, Role::MAX_BYTES)
}

fn invalid(problem: impl ToString) -> Refusal {
    RoleRefusal::Invalid(problem.to_string()).into()
}

/// The rules for a role's `temporary-keys` and `servers`.
fn check_temporary_keys(role: &Role) -> Result<(), Refusal> {
    for server in &role.servers {
        server.parse::<ServerPattern>()?;
    }
    for name in &role.temporary_keys {
        let problem = match name.parse()? {
            TemporaryKeyType::Otp => "otp is not for temporary-keys; set one-time-passwords",
            TemporaryKeyType::Dynamic if !role.critical_options.is_empty() => {
                "a dynamic key would escape the critical-options; give it a role of its own"
            }
            TemporaryKeyType::Certificate if !role.user_certificates => {
                "temporary keys of the type ca need user-certificates"
            }
            _ => continue,
        };
        return Err(RoleRefusal::Invalid(problem.to_owned()).into());
    }
    Ok(())
}
