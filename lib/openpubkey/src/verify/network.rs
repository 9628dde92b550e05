//! How a provider is reached. Nothing is set up until a request has to be made.

use std::{collections::BTreeMap, env, path::Path};

use sshca_client::{Client, oidc::OidcError};
use sshca_system::files;

const MAX_ROOTS_BYTES: usize = 4 << 20;

/// Fetches the provider's keys as a login would, with config.yml's `env_vars`, and keeps nothing.
pub fn probe_provider(issuer: &str, variables: &BTreeMap<String, String>) -> Result<(), OidcError> {
    let client = Network::new(variables).client(issuer)?;
    let fetched = sshca_client::oidc::Snapshot::fetch(&client, issuer);
    fetched.map(drop).map_err(|failed| failed.error)
}

/// `HTTPS_PROXY`, `NO_PROXY` and `SSL_CERT_FILE`: the ones given here, else the process's own.
pub(crate) struct Network {
    variables: BTreeMap<String, String>,
}

impl Network {
    /// From the `env_vars` of config.yml.
    pub(crate) fn new(variables: &BTreeMap<String, String>) -> Self {
        let variables = variables.clone();
        Self { variables }
    }

    pub(crate) fn client(&self, issuer: &str) -> Result<Client, OidcError> {
        let unusable = |cause| OidcError::Unavailable {
            what: "connection settings",
            cause,
        };
        let roots = self.variable("SSL_CERT_FILE");
        let roots = roots.map(|file| files::read(Path::new(&file), MAX_ROOTS_BYTES));
        let roots = roots
            .transpose()
            .map_err(|error| unusable(error.to_string()))?;
        Client::new(roots.as_deref(), self.proxy(issuer).as_deref())
            .map_err(|error| unusable(error.to_string()))
    }

    /// Plain HTTP is only for loopback, and must not leave the machine.
    fn proxy(&self, issuer: &str) -> Option<String> {
        let authority = issuer.strip_prefix("https://")?.split('/').next()?;
        let host = authority.split(':').next()?;
        let exempts = |entry: &str| {
            let domain = entry.trim_start_matches(['*', '.']);
            entry == "*"
                || [authority, host].contains(&entry)
                || host.ends_with(&format!(".{domain}"))
        };
        let exempt = self.variable("NO_PROXY").unwrap_or_default();
        let is_direct = exempt.split(',').map(str::trim).any(exempts);
        self.variable("HTTPS_PROXY").filter(|_| !is_direct)
    }

    fn variable(&self, name: &str) -> Option<String> {
        let names = [name.to_owned(), name.to_lowercase()];
        let given = names
            .iter()
            .find_map(|name| self.variables.get(name).cloned());
        let value = given.or_else(|| names.iter().find_map(|name| env::var(name).ok()));
        value.filter(|value| !value.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_proxy_serves_https_issuers_that_are_not_exempt() {
        let variables = [
            ("https_proxy", "http://proxy.test"),
            ("NO_PROXY", "a.test, .b.test"),
        ];
        let network = Network::new(&variables.map(|(k, v)| (k.into(), v.into())).into());
        for direct in [
            "https://a.test:8443/x",
            "https://id.b.test",
            "http://127.0.0.1",
        ] {
            assert_eq!(network.proxy(direct), None);
        }
        assert_eq!(
            network.proxy("https://not-a.test").as_deref(),
            Some("http://proxy.test")
        );
    }
}
