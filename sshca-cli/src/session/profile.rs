//! What is remembered of each portal, in a directory of its own. None of it is secret.

use std::{
    collections::BTreeSet,
    env,
    path::{Path, PathBuf},
    time::Duration,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use sshca_client::Secret;
use sshca_formats::{Certificate, Fingerprint};
use sshca_system::files::{self, FileLock};

use super::vault::TokenKind;
use crate::{
    failure::{Failure, Outcome},
    input::about,
};

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 4 << 20;
/// Whoever holds the lock may be waiting for a person to sign in.
const LOCK_PATIENCE: Duration = Duration::from_mins(16);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Profile {
    pub(crate) url: String,
    pub(crate) ca_file: Option<PathBuf>,
    /// The CA's root keys, oldest first. The last is the pin.
    pub(crate) pins: Vec<Fingerprint>,
    /// The newest bundle seen, so that an older one cannot bring back an issuer.
    pub(crate) bundle_version: u64,
    pub(crate) provider: Option<SavedProvider>,
    pub(crate) provider_ca_file: Option<PathBuf>,
    /// Who signed in at the provider.
    pub(crate) subject: String,
    pub(crate) id_token_until: u64,
    /// Whether the portal cares when the last sign-in was.
    pub(crate) sign_in_time_counts: bool,
    /// The keyring is asked for no others.
    pub(crate) in_keyring: BTreeSet<TokenKind>,
    /// The user's own key, from `--key`.
    pub(crate) key: Option<PathBuf>,
    /// The key that `login` made, which alone it may delete.
    pub(crate) made_key: Option<Fingerprint>,
    pub(crate) role: Option<String>,
    pub(crate) validity_seconds: Option<u64>,
    /// Certificates that `login` got and `logout` must revoke, the current one last.
    pub(crate) issued: Vec<Issued>,
    /// The patterns for which known_hosts is kept up to date.
    pub(crate) known_hosts: Option<String>,
    /// The lines that were put there.
    pub(crate) known_hosts_lines: Vec<String>,
    pub(crate) known_hosts_offered: bool,
    /// After a failed renewal, the valid certificate serves until then with no new attempt.
    pub(crate) retry_at: u64,
    /// When to ask again whether the CA has got an access policy.
    pub(crate) policy_check_at: u64,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedProvider {
    pub(crate) name: String,
    pub(crate) issuer: String,
    pub(crate) client_id: String,
    /// The portal tells it to everybody.
    #[serde(default)]
    pub(crate) client_secret: Option<Secret>,
    /// The claims that the portal reads. A portal that names none takes no access token.
    #[serde(default)]
    pub(crate) wanted_claims: Vec<String>,
    #[serde(default)]
    pub(crate) distrusts_auth_time: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Issued {
    pub(crate) certificate: Certificate,
    pub(crate) file: PathBuf,
    pub(crate) received_at: u64,
    /// As asked for.
    pub(crate) role: Option<String>,
    pub(crate) validity_seconds: Option<u64>,
}

/// Where one portal's files are.
#[derive(Clone)]
pub(crate) struct Place {
    pub(crate) url: String,
    /// The URL as a file name.
    pub(crate) name: String,
    dir: PathBuf,
    /// Tells one CI job's files from the account's own, and from other jobs'.
    job: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    contents: T,
}

#[derive(Serialize, Deserialize)]
struct DefaultPortal {
    portal: String,
}

impl Place {
    pub(crate) fn of(url: &str) -> Outcome<Self> {
        let url = url.trim_end_matches('/');
        let address = url.split_once("://").map_or(url, |(_, rest)| rest);
        let is_kept = |c: char| c.is_ascii_alphanumeric() || c == '.' || c == '-';
        let name = address.replace(|c| !is_kept(c), "_");
        let dir = config_dir().ok_or_else(no_home)?;
        Ok(Self {
            url: url.to_owned(),
            dir: dir.join(format!("portal-{name}")),
            name,
            job: None,
        })
    }

    /// Where one CI job keeps its files for this portal. No portal's own name has a `+`.
    pub(crate) fn for_job(&self, tag: &str) -> Self {
        let name = format!("{}+job-{tag}", self.name);
        Self {
            url: self.url.clone(),
            dir: self.dir.with_file_name(format!("portal-{name}")),
            name,
            job: Some(tag.to_owned()),
        }
    }

    /// The jobs that have files for this portal.
    pub(crate) fn jobs(&self) -> Vec<Self> {
        let start = format!("portal-{}+job-", self.name);
        let entries = self.dir.parent().and_then(|dir| dir.read_dir().ok());
        let names = entries
            .into_iter()
            .flatten()
            .flatten()
            .map(|it| it.file_name());
        let jobs =
            names.filter_map(|name| Some(self.for_job(name.to_str()?.strip_prefix(&start)?)));
        jobs.collect()
    }

    pub(crate) fn dir(&self) -> &Path {
        &self.dir
    }

    /// What marks our entries in ssh-agent.
    pub(crate) fn agent_comment(&self) -> String {
        match &self.job {
            Some(tag) => format!("sshca login {} job {tag}", self.url),
            None => format!("sshca login {}", self.url),
        }
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }

    /// Held for every change, since a refresh token may work only once.
    pub(crate) fn lock(&self) -> Outcome<FileLock> {
        files::create_dir(&self.dir, 0o700)?;
        Ok(FileLock::acquire(&self.file("lock"), LOCK_PATIENCE)?)
    }

    pub(crate) fn load(&self) -> Outcome<Profile> {
        let path = self.file("profile.json");
        match read_json::<Profile>(&path)? {
            Some(profile) if profile.url == self.url => Ok(profile),
            Some(other) => Err(about(
                &path,
                format_args!("it belongs to {}; use that address", other.url),
            )),
            None => Ok(Profile {
                url: self.url.clone(),
                ..Profile::default()
            }),
        }
    }

    pub(crate) fn save(&self, profile: &Profile) -> Outcome {
        write_json(&self.file("profile.json"), profile)
    }

    /// Makes it the portal of commands that name none.
    pub(crate) fn make_default(&self) -> Outcome {
        if default_url()?.as_ref() == Some(&self.url) {
            return Ok(());
        }
        let portal = self.url.clone();
        write_json(
            &default_file().ok_or_else(no_home)?,
            &DefaultPortal { portal },
        )
    }

    pub(crate) fn forget(&self) -> Outcome {
        if default_url()?.as_ref() == Some(&self.url) {
            remove(&default_file().ok_or_else(no_home)?)?;
        }
        remove(&self.file("profile.json"))
    }
}

pub(super) fn default_url() -> Outcome<Option<String>> {
    let Some(path) = default_file() else {
        return Ok(None);
    };
    Ok(read_json(&path)?.map(|saved: DefaultPortal| saved.portal))
}

pub(crate) fn ssh_dir() -> Outcome<PathBuf> {
    Ok(env::home_dir().ok_or_else(no_home)?.join(".ssh"))
}

pub(crate) fn remove(path: &Path) -> Outcome {
    Ok(files::remove_if_present(path)?)
}

pub(crate) fn read_if_present(path: &Path, limit: usize) -> Outcome<Option<Vec<u8>>> {
    match files::read(path, limit) {
        Err(error) if error.is_not_found() => Ok(None),
        read => Ok(Some(read?)),
    }
}

pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Outcome<Option<T>> {
    let Some(bytes) = read_if_present(path, MAX_BYTES)? else {
        return Ok(None);
    };
    // The parser's own message could quote a token.
    let damaged = |_| about(path, "it is damaged; remove it and run `sshca-cli login`");
    let head: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
    if head["format"].as_u64() > Some(FORMAT.into()) {
        return Err(about(path, "a newer sshca-cli wrote it; upgrade this one"));
    }
    let file: Versioned<T> = serde_json::from_value(head).map_err(damaged)?;
    Ok(Some(file.contents))
}

pub(crate) fn write_json(path: &Path, contents: &impl Serialize) -> Outcome {
    let format = FORMAT;
    let json = serde_json::to_vec_pretty(&Versioned { format, contents })?;
    Ok(files::write_atomic(path, &json, 0o600)?)
}

fn default_file() -> Option<PathBuf> {
    Some(config_dir()?.join("login.json"))
}

pub(crate) fn config_dir() -> Option<PathBuf> {
    let named = env::var_os("XDG_CONFIG_HOME").map(PathBuf::from);
    let base = named.filter(|dir| dir.is_absolute());
    Some(
        base.or_else(|| Some(env::home_dir()?.join(".config")))?
            .join("sshca"),
    )
}

pub(crate) fn no_home() -> Failure {
    Failure::new("there is no home directory to keep the login in; set HOME")
}
