//! `[[provider]]`.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::Deserialize;
use sshca_client::{Secret, oidc};
use sshca_system::files;
use tokio::sync::Semaphore;
use toml::Spanned;

use super::{CALLS_AT_ONCE, Provider, domain::Domain, limits::Limit};
use crate::config::{Problem, http_client};

const MAX_SECRET_BYTES: usize = 4096;
const MAX_ATTRIBUTES: usize = 32;
const MAX_REDIRECT_URIS: usize = 32;
const ENTRA_ISSUERS: [&str; 3] = [
    "https://login.microsoftonline.com/",
    "https://login.microsoftonline.us/",
    "https://login.partner.microsoftonline.cn/",
];

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    pub(super) name: Spanned<String>,
    pub(super) label: Option<String>,
    pub(super) issuer: Spanned<String>,
    pub(super) client_id: Spanned<String>,
    client_secret_file: Option<Spanned<PathBuf>>,
    kind: Option<Kind>,
    pub(super) cli_client_id: Option<String>,
    /// The portal tells it to everybody, so it needs no file of its own.
    pub(super) cli_client_secret: Option<Secret>,
    cli_issuer: Option<Spanned<String>>,
    #[serde(default)]
    pub(super) cli_redirect_uris: Vec<String>,
    pub(super) device_client_id: Option<String>,
    pub(super) device_client_secret: Option<Secret>,
    #[serde(default)]
    pub(super) audiences: Vec<String>,
    ca_file: Option<Spanned<PathBuf>>,
    proxy: Option<Spanned<String>>,
    #[serde(default = "default_scopes")]
    scopes: Vec<String>,
    pub(super) subject_claim: Option<String>,
    pub(super) user_claim: Option<String>,
    pub(super) user_domain: Option<Domain>,
    #[serde(default = "default_groups_claim")]
    pub(super) groups_claim: String,
    pub(super) group_prefix: Option<String>,
    #[serde(default = "default_attributes")]
    pub(super) attributes: BTreeMap<String, String>,
    #[serde(default)]
    pub(super) shared_attributes: BTreeMap<String, String>,
    #[serde(default)]
    pub(super) trust_email: bool,
    pub(super) allowed_groups: Option<Vec<String>>,
    pub(super) allowed_domains: Option<Vec<Domain>>,
    #[serde(default)]
    pub(super) allowed_system_names: Vec<String>,
    #[serde(default)]
    pub(super) adopt_existing_users: bool,
    pub(super) trust_auth_time: Option<bool>,
    pub(super) trust_access_tokens: Option<bool>,
    pub(super) max_sign_in_age: Option<Limit>,
    pub(super) max_certificate_validity: Option<Limit>,
    pub(super) max_groups_age: Option<Limit>,
}

/// The providers that differ from the standard in ways that matter here.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Google,
    Entra,
    Other,
}

/// Checks the providers and reads their files, and asks none of them anything yet.
pub(crate) fn open_providers(all: &[Settings], base: &Path) -> Result<Vec<Arc<Provider>>, Problem> {
    let prefix_of = |settings: &Settings| match &settings.group_prefix {
        Some(prefix) => prefix.clone(),
        None if all.len() > 1 => format!("{}:", settings.name),
        None => String::new(),
    };
    let mut opened: Vec<Arc<Provider>> = Vec::new();
    for settings in all {
        settings.check()?;
        let prefix = prefix_of(settings);
        for earlier in &opened {
            let other = &earlier.group_prefix;
            // One provider may have none. It then gives no group that begins with another's.
            let could_meet = other.is_empty() == prefix.is_empty()
                && (other.starts_with(&prefix) || prefix.starts_with(other));
            let clash = if earlier.settings.name == settings.name {
                "has the same name"
            } else if (earlier.settings.issuers()).any(|one| settings.issuers().any(|it| it == one))
            {
                "has the same issuer; list further clients in `audiences`"
            } else if could_meet {
                "could name the same groups; only one `group-prefix` may be empty, and no other may begin with another"
            } else {
                continue;
            };
            let message = format!("the provider {:?} {clash}", earlier.name());
            return Err(Problem::at(settings.name.span(), message));
        }
        let others = all
            .iter()
            .map(prefix_of)
            .filter(|it| !it.is_empty() && *it != prefix);
        let cli_issuer = settings
            .cli_issuer
            .as_ref()
            .filter(|it| **it != settings.issuer);
        let secret = settings.secret(base)?;
        let published = [&settings.cli_client_secret, &settings.device_client_secret];
        if secret.is_some() && published.contains(&&secret) {
            let message = "the portal tells everybody the secrets of the command line's clients, so they cannot be its own; register another client";
            return Err(Problem::at(settings.name.span(), message));
        }
        opened.push(Arc::new(Provider {
            settings: settings.clone(),
            remote: settings.remote(base, &settings.issuer)?,
            cli_remote: cli_issuer.map(|it| settings.remote(base, it)).transpose()?,
            secret,
            other_prefixes: others.collect(),
            group_prefix: prefix,
            calls: Arc::new(Semaphore::new(CALLS_AT_ONCE)),
        }));
    }
    Ok(opened)
}

impl Settings {
    pub(super) fn kind(&self) -> Kind {
        let issuer = self.issuer.get_ref();
        self.kind
            .unwrap_or(if issuer == "https://accounts.google.com" {
                Kind::Google
            } else if ENTRA_ISSUERS.iter().any(|it| issuer.starts_with(it)) {
                Kind::Entra
            } else {
                Kind::Other
            })
    }

    /// The last is that of the command line.
    pub(super) fn issuers(&self) -> impl Iterator<Item = &str> {
        let all = [&self.issuer].into_iter().chain(&self.cli_issuer);
        all.map(|issuer| issuer.get_ref().as_str())
    }

    pub(super) fn scope(&self) -> String {
        let others = self.scopes.iter().map(String::as_str);
        let mut scopes = vec!["openid"];
        scopes.extend(others.filter(|scope| *scope != "openid"));
        scopes.join(" ")
    }

    fn check(&self) -> Result<(), Problem> {
        let name = self.name.get_ref();
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        let (personal, shared) = (&self.attributes, &self.shared_attributes);
        let mut attributes = personal.keys().chain(shared.keys());
        let mut clients = (self.audiences.iter())
            .chain(&self.cli_client_id)
            .chain(&self.device_client_id)
            .chain([self.client_id.get_ref()]);
        let has_cli_settings = self.cli_client_secret.is_some()
            || self.cli_issuer.is_some()
            || self.device_client_id.is_some()
            || !self.cli_redirect_uris.is_empty();
        let problem = if !(1..=64).contains(&name.len()) || !name.chars().all(is_plain) {
            "a provider's name is 1 to 64 letters, digits, - and _; `label` may be any text"
        } else if clients.any(String::is_empty) {
            "this provider has an empty client ID or audience"
        } else if self.cli_client_id.is_none() && has_cli_settings {
            "settings for the command line have no effect without `cli-client-id`"
        } else if self.device_client_id.is_none() && self.device_client_secret.is_some() {
            "`device-client-secret` has no effect without `device-client-id`"
        } else if !self
            .cli_redirect_uris
            .iter()
            .all(|it| oidc::Loopback::can_listen_at(it))
        {
            "each of `cli-redirect-uris` is an http address on loopback, such as http://127.0.0.1:8250/callback"
        } else if self.cli_redirect_uris.len() > MAX_REDIRECT_URIS {
            "a provider has at most 32 `cli-redirect-uris`"
        } else if attributes.any(|name| name == "uid" || name == "groups") {
            "`uid` and `groups` are not attributes; set `user-claim` or `groups-claim`"
        } else if personal.keys().any(|name| shared.contains_key(name)) {
            "an attribute is in both `attributes` and `shared-attributes`"
        } else if personal.len().max(shared.len()) > MAX_ATTRIBUTES {
            "a provider has at most 32 attributes of each kind"
        } else {
            return Ok(());
        };
        Err(Problem::at(self.name.span(), problem))
    }

    fn remote(&self, base: &Path, issuer: &Spanned<String>) -> Result<oidc::Provider, Problem> {
        let client = http_client(base, self.ca_file.as_ref(), self.proxy.as_ref())?;
        oidc::Provider::new(issuer.get_ref(), client)
            .map(oidc::Provider::explaining)
            .map_err(|error| Problem::at(issuer.span(), error.to_string()))
    }

    fn secret(&self, base: &Path) -> Result<Option<Secret>, Problem> {
        let Some(file) = &self.client_secret_file else {
            return Ok(None);
        };
        let text = String::from_utf8(read(base, file, MAX_SECRET_BYTES)?).unwrap_or_default();
        match text.trim() {
            "" => Err(Problem::at(file.span(), "that file holds no client secret")),
            secret => Ok(Some(Secret::new(secret))),
        }
    }
}

fn read(base: &Path, file: &Spanned<PathBuf>, limit: usize) -> Result<Vec<u8>, Problem> {
    files::read(&base.join(file.get_ref()), limit)
        .map_err(|error| Problem::at(file.span(), error.to_string()))
}

fn default_scopes() -> Vec<String> {
    vec!["profile".to_owned(), "email".to_owned()]
}

fn default_groups_claim() -> String {
    "groups".to_owned()
}

fn default_attributes() -> BTreeMap<String, String> {
    BTreeMap::from([("mail".to_owned(), "email".to_owned())])
}
