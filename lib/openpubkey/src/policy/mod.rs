//! The server's files, as opkssh lays them out: which providers count, and who may be whom.

mod add;
mod decision;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod home;
mod identity;
mod pattern;
mod providers;
mod settings;
mod system_file;
mod table;
#[cfg(test)]
mod tests;
mod yaml;

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

pub use add::{Added, Grant};
pub use decision::{Decision, FileTrace, LineTrace, LineVerdict};
pub use home::{home_of, read_home, sudoers_rule};
pub(crate) use identity::is_email_believed;
pub use providers::{Expiration, Provider};
use settings::Settings;
use sshca_formats::text::printable;
use sshca_system::files::FileError;

/// Where the files are unless `--config-dir` says otherwise.
pub const DEFAULT_DIR: &str = "/etc/opk";

/// The payload of an ID token.
pub type Claims = serde_json::Map<String, serde_json::Value>;

/// The providers and the deny lists. The `auth_id` files are read for each decision.
pub struct Policy {
    dir: PathBuf,
    providers: Vec<Provider>,
    settings: Settings,
    warnings: Vec<String>,
}

/// Why a policy file cannot be used or changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PolicyError {
    /// It cannot be read or written.
    #[error(transparent)]
    File(#[from] FileError),
    /// Its contents, owner or mode are wrong.
    #[error("{}: {problem}", printable(&path.to_string_lossy()))]
    Unusable {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// A value given by the caller is wrong.
    #[error("{0}")]
    Argument(String),
}

impl Policy {
    /// Reads `providers` and `config.yml`. After an error, every login must be refused.
    pub fn load(dir: &Path) -> Result<Self, PolicyError> {
        let mut warnings = Vec::new();
        let providers = providers::load(dir, &mut warnings)?;
        let settings = Settings::load(dir, &mut warnings)?;
        warnings.extend(plugins(dir).iter().map(|path| {
            format!(
                "{}: policy plugins are not supported, so this one allows nobody",
                printable(&path.to_string_lossy())
            )
        }));
        Ok(Self {
            dir: dir.to_owned(),
            providers,
            settings,
            warnings,
        })
    }

    /// The row of `providers` with exactly this issuer.
    pub fn provider(&self, issuer: &str) -> Option<&Provider> {
        self.providers.iter().find(|row| row.issuer == issuer)
    }

    /// Every row of `providers`.
    pub fn providers(&self) -> &[Provider] {
        &self.providers
    }

    /// `env_vars` of `config.yml`, for calls to providers. Values may hold a proxy's password.
    pub fn env_vars(&self) -> &BTreeMap<String, String> {
        &self.settings.env_vars
    }

    /// What has no effect: skipped lines of `providers`, unknown keys and plugins.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl PolicyError {
    fn unusable(path: &Path, problem: impl Into<String>) -> Self {
        Self::Unusable {
            path: path.to_owned(),
            problem: problem.into(),
        }
    }

    /// The message without the file's name.
    fn problem(&self) -> String {
        match self {
            Self::File(error) => error.problem.to_string(),
            Self::Unusable { problem, .. } | Self::Argument(problem) => problem.clone(),
        }
    }
}

fn plugins(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir.join("policy.d")).into_iter().flatten();
    let mut paths: Vec<_> = entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "yml"))
        .collect();
    paths.sort();
    paths
}
