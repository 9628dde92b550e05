//! `[temporary-keys]` in portal.toml.

use std::{
    fs::File,
    path::{Path, PathBuf},
    time::Duration,
};

use serde::Deserialize;
use sshca_authority::{Provisioning, ServerPattern};
use sshca_deploy::Provisioner;
use toml::Spanned;

use crate::config::{Period, Problem};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(300);
const OFF: &str = "deploying from the portal is off until servers, provisioning-key and known-hosts are set under [temporary-keys] in its configuration";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct TemporaryConfig {
    cleanup_interval: Option<Period>,
    servers: Option<Spanned<Vec<ServerPattern>>>,
    provisioning_key: Option<Spanned<PathBuf>>,
    provisioning_user: Option<Spanned<String>>,
    known_hosts: Option<Spanned<PathBuf>>,
    /// What [`TemporaryConfig::check`] makes of those four.
    #[serde(skip)]
    provisioning: Option<Provisioning>,
}

impl TemporaryConfig {
    pub(crate) fn check(&mut self, base: &Path) -> Result<(), Problem> {
        let Some(servers) = self.servers.as_ref().filter(|it| !it.get_ref().is_empty()) else {
            return Ok(());
        };
        let (Some(key), Some(known_hosts)) = (&self.provisioning_key, &self.known_hosts) else {
            let message = "servers needs provisioning-key and known-hosts beside it";
            return Err(Problem::at(servers.span(), message));
        };
        let user = self.provisioning_user.as_ref().map(|name| {
            let account = name.get_ref().parse::<sshca_deploy::Account>();
            account.map_err(|cause| Problem::at(name.span(), cause.to_string()))
        });
        let provisioner = Provisioner {
            key: readable(base, key)?,
            user: user.transpose()?,
            known_hosts: Some(readable(base, known_hosts)?),
        };
        self.provisioning = Some(Provisioning::within(provisioner, servers.get_ref().clone()));
        Ok(())
    }

    pub(super) fn cleanup_interval(&self) -> Duration {
        self.cleanup_interval.map_or(DEFAULT_INTERVAL, |it| it.0)
    }

    pub(super) fn deploys(&self) -> bool {
        self.provisioning.is_some()
    }

    pub(super) fn provisioning(&self) -> Provisioning {
        let configured = self.provisioning.clone();
        configured.unwrap_or_else(|| Provisioning::off(OFF))
    }
}

fn readable(base: &Path, named: &Spanned<PathBuf>) -> Result<PathBuf, Problem> {
    let path = base.join(named.get_ref());
    match File::open(&path) {
        Ok(_) => Ok(path),
        Err(cause) => Err(Problem::at(
            named.span(),
            format!("cannot read {path:?}: {cause}"),
        )),
    }
}
