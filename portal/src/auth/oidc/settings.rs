//! `[[provider]]`.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::Deserialize;
use sshca_client::{Client, Secret, oidc};
use sshca_system::files;
use toml::Spanned;

use super::Provider;
use crate::config::Problem;

const MAX_SECRET_BYTES: usize = 4096;
const MAX_CA_FILE_BYTES: usize = 1 << 20;
const MAX_ATTRIBUTES: usize = 32;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    pub(super) name: Spanned<String>,
    pub(super) label: Option<String>,
    pub(super) issuer: Spanned<String>,
    pub(super) client_id: Spanned<String>,
    client_secret_file: Option<Spanned<PathBuf>>,
    pub(super) cli_client_id: Option<String>,
    #[serde(default)]
    pub(super) audiences: Vec<String>,
    ca_file: Option<Spanned<PathBuf>>,
    proxy: Option<Spanned<String>>,
    #[serde(default = "default_scopes")]
    scopes: Vec<String>,
    pub(super) user_claim: Option<String>,
    #[serde(default = "default_groups_claim")]
    pub(super) groups_claim: String,
    group_prefix: Option<String>,
    #[serde(default = "default_attributes")]
    pub(super) attributes: BTreeMap<String, String>,
    #[serde(default)]
    pub(super) shared_attributes: BTreeMap<String, String>,
    #[serde(default)]
    pub(super) trust_email: bool,
    pub(super) allowed_groups: Option<Vec<String>>,
    pub(super) allowed_domains: Option<Vec<String>>,
    #[serde(default)]
    pub(super) allowed_system_names: Vec<String>,
    #[serde(default)]
    pub(super) adopt_existing_users: bool,
}

/// Checks the providers and reads their files, and asks none of them anything yet.
pub(crate) fn open_providers(all: &[Settings], base: &Path) -> Result<Vec<Arc<Provider>>, Problem> {
    let mut opened: Vec<Arc<Provider>> = Vec::new();
    for settings in all {
        settings.check()?;
        let prefix = match &settings.group_prefix {
            Some(prefix) => prefix.clone(),
            None if all.len() > 1 => format!("{}:", settings.name),
            None => String::new(),
        };
        for earlier in &opened {
            let other = &earlier.group_prefix;
            let clash = if earlier.settings.name == settings.name {
                "has the same name"
            } else if earlier.settings.issuer == settings.issuer {
                "has the same issuer; list further clients in `audiences`"
            } else if other.starts_with(&prefix) || prefix.starts_with(other) {
                "could name the same groups; neither `group-prefix` may begin with the other"
            } else {
                continue;
            };
            let message = format!("the provider {:?} {clash}", earlier.name());
            return Err(Problem::at(settings.name.span(), message));
        }
        let (remote, secret) = (settings.remote(base)?, settings.secret(base)?);
        let provider = Provider::new(settings.clone(), remote, secret, prefix);
        opened.push(Arc::new(provider));
    }
    Ok(opened)
}

impl Settings {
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
            .chain([self.client_id.get_ref()]);
        let problem = if !(1..=64).contains(&name.len()) || !name.chars().all(is_plain) {
            "a provider's name is 1 to 64 letters, digits, - and _; `label` may be any text"
        } else if clients.any(String::is_empty) {
            "this provider has an empty client ID or audience"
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

    fn remote(&self, base: &Path) -> Result<oidc::Provider, Problem> {
        let roots = self.ca_file.as_ref();
        let pem = roots.map(|file| read(base, file, MAX_CA_FILE_BYTES));
        let proxy = self.proxy.as_ref();
        let client = Client::new(
            pem.transpose()?.as_deref(),
            proxy.map(|url| url.get_ref().as_str()),
        );
        let client = client.map_err(|error| Problem {
            span: match error {
                sshca_client::HttpError::BadProxy => proxy.map(Spanned::span),
                _ => roots.map(Spanned::span),
            },
            message: error.to_string(),
        })?;
        oidc::Provider::new(self.issuer.get_ref(), client)
            .map_err(|error| Problem::at(self.issuer.span(), error.to_string()))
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
