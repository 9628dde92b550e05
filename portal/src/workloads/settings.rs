//! `[[workload]]`.

use std::{path::PathBuf, time::Duration};

use serde::Deserialize;
use sshca_authority::Workload;
use sshca_formats::time::HOUR;
use toml::Spanned;

use super::conditions::Conditions;
use crate::config::Period;

const DEFAULT_MAX_VALIDITY: Duration = Duration::from_secs(HOUR);

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    pub(super) user: Spanned<String>,
    pub(super) issuer: Spanned<String>,
    pub(super) claims: Conditions,
    role: String,
    max_validity: Option<Period>,
    pub(super) keys_file: Option<Spanned<PathBuf>>,
    pub(super) ca_file: Option<Spanned<PathBuf>>,
    pub(super) proxy: Option<Spanned<String>>,
    #[serde(default)]
    pub(super) private_issuer: bool,
    #[serde(default)]
    adopt_existing_user: bool,
}

impl Settings {
    pub(super) fn workload(&self) -> Workload {
        Workload {
            user: self.user.get_ref().clone(),
            role: self.role.clone(),
            max_validity: self.max_validity.map_or(DEFAULT_MAX_VALIDITY, |it| it.0),
            adopts: self.adopt_existing_user,
        }
    }

    /// Whether it names a service account of Kubernetes.
    pub(super) fn is_for_pods(&self) -> bool {
        let subject = self.claims.get("sub").unwrap_or_default();
        self.claims.names("kubernetes.io") || subject.starts_with("system:serviceaccount:")
    }

    /// Many clusters call themselves by the same issuer, and only their keys differ.
    pub(super) fn has_same_issuer(&self, other: &Self) -> bool {
        self.issuer == other.issuer && self.keys_file == other.keys_file
    }
}
