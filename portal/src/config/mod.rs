//! `portal.toml`.
//!
//! A value is checked while it is deserialized (`#[serde(try_from = "…")]`), so that its error has
//! a line. A check across values keeps a [`toml::Spanned`] and goes in [`Config::check`].

mod file;
mod http;
mod server;

use std::{net::SocketAddr, ops::Range};

pub(crate) use http::http_client;
use serde::Deserialize;
use server::PublicUrl;
pub(crate) use server::{Limits, Network, Period, Tls};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    pub(crate) admins: Vec<String>,
    pub(crate) admin_groups: Vec<String>,
    provider: Vec<crate::auth::oidc::Settings>,
    /// What [`Config::check`] makes of `provider`.
    #[serde(skip)]
    pub(crate) providers: Vec<std::sync::Arc<crate::auth::oidc::Provider>>,
    pub(crate) hosts: crate::hosts::HostsConfig,
    pub(crate) openbao: crate::openbao::OpenBaoConfig,
    #[serde(rename = "rule")]
    pub(crate) rules: sshca_authority::AccessRules,
    pub(crate) scim: crate::scim::ScimConfig,
    pub(crate) session: crate::auth::SessionConfig,
    pub(crate) temporary_keys: crate::temporary::TemporaryConfig,
    webhook: Vec<crate::webhooks::Settings>,
    /// What [`Config::check`] makes of `webhook`.
    #[serde(skip)]
    pub(crate) webhooks: Vec<std::sync::Arc<crate::webhooks::Webhook>>,
    workload: Vec<crate::workloads::Settings>,
    /// What [`Config::check`] makes of `workload`.
    #[serde(skip)]
    pub(crate) workloads: crate::workloads::Rules,
    listen: Option<toml::Spanned<SocketAddr>>,
    #[serde(skip)]
    listen_flag: Option<SocketAddr>,
    pub(crate) url: Option<toml::Spanned<PublicUrl>>,
    allow_plain_http: bool,
    pub(crate) trusted_proxies: Vec<Network>,
    bundle_refresh: Option<Period>,
    pub(crate) tls: Option<toml::Spanned<Tls>>,
    pub(crate) limits: Limits,
}

/// What is wrong with a configuration, and at which bytes of the file.
pub(crate) struct Problem {
    pub(crate) span: Option<Range<usize>>,
    pub(crate) message: String,
}

impl Config {
    /// Runs at start and for `sshca-portal check`. Relative paths start at `base`, the file's directory.
    fn check(&mut self, base: &std::path::Path) -> Result<(), Problem> {
        self.providers = crate::auth::oidc::open_providers(&self.provider, base)?;
        self.temporary_keys.check(base)?;
        self.workloads = crate::workloads::Rules::open(&self.workload, &self.admins, base)?;
        self.webhooks = crate::webhooks::open(&self.webhook, base)?;
        self.scim.check(self)?;
        Ok(())
    }
}

impl Problem {
    pub(crate) fn at(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            span: Some(span),
            message: message.into(),
        }
    }
}
