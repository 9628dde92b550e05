//! `[[webhook]]` in `portal.toml`. No error repeats a URL or a secret.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use sshca_client::{Client, Secret};
use sshca_system::files;
use toml::Spanned;
use url::{Host, Url};
use zeroize::Zeroizing;

use crate::config::{Period, Problem, http_client};

const MAX_WEBHOOKS: usize = 32;
const MAX_FILE_BYTES: usize = 4096;
const MAX_TIMEOUT: Duration = Duration::from_mins(1);
const MAKE_A_SECRET: &str = "make one with `echo whsec_$(openssl rand -base64 32)`";

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    name: Spanned<String>,
    url: Option<Spanned<Secret>>,
    url_file: Option<Spanned<PathBuf>>,
    secret_file: Option<Spanned<PathBuf>>,
    #[serde(default)]
    format: Format,
    events: Option<Spanned<BTreeSet<Topic>>>,
    behind_after: Option<Period>,
    retry_for: Option<Period>,
    timeout: Option<Spanned<Period>>,
    ca_file: Option<Spanned<PathBuf>>,
    proxy: Option<Spanned<String>>,
}

pub(crate) struct Webhook {
    pub(super) name: String,
    pub(super) url: Secret,
    /// Each signs every message, so that a receiver can move from one to the next.
    pub(super) keys: Vec<Zeroizing<Vec<u8>>>,
    pub(super) format: Format,
    pub(super) topics: BTreeSet<Topic>,
    pub(super) behind_after: Duration,
    pub(super) retry_for: Duration,
    pub(super) timeout: Duration,
    pub(super) client: Client,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Format {
    #[default]
    Json,
    #[serde(alias = "mattermost")]
    Slack,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Topic {
    Requests,
    BreakGlass,
    Locks,
    Hosts,
}

impl Topic {
    const ALL: [Self; 4] = [Self::Requests, Self::BreakGlass, Self::Locks, Self::Hosts];
}

/// Relative paths start at `base`.
pub(crate) fn open(all: &[Settings], base: &Path) -> Result<Vec<Arc<Webhook>>, Problem> {
    let mut webhooks: Vec<Arc<Webhook>> = Vec::new();
    for settings in all {
        if webhooks.len() == MAX_WEBHOOKS {
            return Err(settings.problem(format!("there can be {MAX_WEBHOOKS} webhooks at most")));
        }
        if (webhooks.iter()).any(|it| it.name == *settings.name.get_ref()) {
            return Err(settings.problem("another webhook has this name"));
        }
        webhooks.push(Arc::new(settings.open(base)?));
    }
    Ok(webhooks)
}

impl Settings {
    fn open(&self, base: &Path) -> Result<Webhook, Problem> {
        let name = self.name.get_ref();
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        if !(1..=64).contains(&name.len()) || !name.bytes().all(allowed) {
            return Err(self.problem("a webhook's name is 1 to 64 letters, digits, - and _"));
        }
        let topics = match &self.events {
            None => Topic::ALL.into(),
            Some(events) if events.get_ref().is_empty() => {
                let message = "this webhook would send nothing; leave events out for all of them";
                return Err(Problem::at(events.span(), message));
            }
            Some(events) => events.get_ref().clone(),
        };
        let timeout = match &self.timeout {
            None => Duration::from_secs(15),
            Some(timeout) if timeout.get_ref().0 > MAX_TIMEOUT => {
                return Err(Problem::at(
                    timeout.span(),
                    "give a duration from 1s to 1min",
                ));
            }
            Some(timeout) => timeout.get_ref().0,
        };
        Ok(Webhook {
            name: name.clone(),
            url: self.url(base)?,
            keys: self.keys(base)?,
            format: self.format,
            topics,
            behind_after: self.behind_after.map_or(Duration::from_mins(5), |it| it.0),
            retry_for: self.retry_for.map_or(Duration::from_hours(24), |it| it.0),
            timeout,
            client: http_client(base, self.ca_file.as_ref(), self.proxy.as_ref())?,
        })
    }

    fn url(&self, base: &Path) -> Result<Secret, Problem> {
        let (url, span) = match (&self.url, &self.url_file) {
            (Some(url), None) => (Url::parse(url.get_ref().expose()), url.span()),
            (None, Some(file)) => (Url::parse(read(base, file)?.trim()), file.span()),
            _ => return Err(self.problem("a webhook needs either url or url-file")),
        };
        let Ok(url) = url else {
            return Err(Problem::at(span, "the webhook's URL is not valid"));
        };
        let is_loopback = url.host().is_some_and(|host| match host {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(address) => address.is_loopback(),
            Host::Ipv6(address) => address.is_loopback(),
        });
        if url.scheme() != "https" && !(url.scheme() == "http" && is_loopback) {
            let message = "a webhook's URL must begin with https://; only loopback may go without";
            return Err(Problem::at(span, message));
        }
        Ok(Secret::new(url.as_str()))
    }

    fn keys(&self, base: &Path) -> Result<Vec<Zeroizing<Vec<u8>>>, Problem> {
        let file = match (&self.secret_file, self.format) {
            (Some(file), _) => file,
            // A chat checks no signature: its URL is the secret.
            (None, Format::Slack) => return Ok(Vec::new()),
            (None, Format::Json) => {
                let message =
                    format!("a JSON webhook needs a secret in a secret-file; {MAKE_A_SECRET}");
                return Err(self.problem(message));
            }
        };
        let key = |secret: &str| {
            let key = BASE64_STANDARD
                .decode(secret.strip_prefix("whsec_")?)
                .ok()?;
            Some(Zeroizing::new(key)).filter(|key| (24..=64).contains(&key.len()))
        };
        let keys: Option<Vec<_>> = read(base, file)?.split_whitespace().map(key).collect();
        keys.filter(|it| (1..=2).contains(&it.len())).ok_or_else(|| {
            let message = format!(
                "that file must hold one or two secrets, each whsec_ and 24 to 64 bytes in base64; {MAKE_A_SECRET}"
            );
            Problem::at(file.span(), message)
        })
    }

    fn problem(&self, message: impl Into<String>) -> Problem {
        Problem::at(self.name.span(), message)
    }
}

fn read(base: &Path, file: &Spanned<PathBuf>) -> Result<Zeroizing<String>, Problem> {
    // The error would repeat the path.
    let path = file.get_ref().to_string_lossy();
    if path.contains("://") || path.starts_with("whsec_") {
        let message = "give the name of a file here, and put this value in that file";
        return Err(Problem::at(file.span(), message));
    }
    let bytes = files::read(&base.join(file.get_ref()), MAX_FILE_BYTES);
    let bytes = bytes.map_err(|error| Problem::at(file.span(), error.to_string()))?;
    Ok(Zeroizing::new(String::from_utf8(bytes).unwrap_or_default()))
}
