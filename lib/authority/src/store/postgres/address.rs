//! Which PostgreSQL database, and how it is reached.

use std::{
    env, fmt,
    net::IpAddr,
    path::Path,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use percent_encoding::percent_decode_str;
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use sshca_system::files;
use tokio_postgres::{
    Config,
    config::{Host, SslMode, TargetSessionAttrs},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::model::{Error, Result, Secret};

const MAX_URL_BYTES: usize = 4096;

const MAX_ROOTS_BYTES: usize = 1 << 20;

const CONNECT_LIMIT: Duration = Duration::from_secs(3);

const SILENCE_LIMIT: Duration = Duration::from_secs(10);

/// A PostgreSQL database for the ledger. It displays without its password.
#[derive(Clone)]
pub struct Database {
    pub(super) config: Arc<Config>,
    pub(super) tls: MakeRustlsConnect,
    /// When a migration last failed, and why. Clones share it.
    pub(super) failed_migration: Arc<Mutex<Option<(Instant, String)>>>,
}

impl Database {
    /// Reads a `postgres://` URL, and connects to nothing yet.
    ///
    /// The password comes from `password_file`, else the URL, else `PGPASSWORD`. Only a URL that is
    /// the value of `SSHCA_DATABASE` may hold one, since every user can read a command line.
    pub fn new(url: &str, password_file: Option<&Path>) -> Result<Self> {
        let is_url = url.starts_with("postgres://") || url.starts_with("postgresql://");
        if !is_url || url.len() > MAX_URL_BYTES {
            return Err(bad(
                "give a URL of at most 4096 bytes, such as postgres://sshca@db.example.com/sshca",
            ));
        }
        let (base, query) = url.split_once('?').unwrap_or((url, ""));
        let (mut mode, mut roots, mut others) = (None, None, Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let decoded = |value| Some(percent_decode_str(value).decode_utf8_lossy());
            match pair.split_once('=') {
                Some(("sslmode", value)) => mode = decoded(value),
                Some(("sslrootcert", value)) => roots = decoded(value),
                _ => others.push(pair),
            }
        }
        // The parser's message could quote part of a password.
        let mut config: Config = format!("{base}?{}", others.join("&"))
            .parse()
            .map_err(|_| bad("the URL is malformed, or has an unknown parameter"))?;
        if config.get_hosts().is_empty() {
            return Err(bad(
                "the URL names no host; for a Unix socket, add ?host=/run/postgresql",
            ));
        }
        set_password(&mut config, url, password_file)?;

        let encrypted = match mode.as_deref() {
            None => roots.is_some() || !is_local(&config),
            Some("disable") => false,
            Some("require" | "verify-ca" | "verify-full") => true,
            Some(_) => return Err(bad("sslmode must be verify-full or disable")),
        };
        let (mode, roots) = match encrypted {
            true => (SslMode::Require, trusted_roots(roots.as_deref())?),
            false => (SslMode::Disable, RootCertStore::empty()),
        };
        let connect_limit = config.get_connect_timeout().copied();
        config
            .ssl_mode(mode)
            .connect_timeout(connect_limit.unwrap_or(CONNECT_LIMIT))
            .tcp_user_timeout(SILENCE_LIMIT)
            .keepalives_idle(SILENCE_LIMIT)
            // A standby may not know of a revocation yet.
            .target_session_attrs(TargetSessionAttrs::ReadWrite);
        if config.get_application_name().is_none() {
            config.application_name("sshca");
        }
        #[allow(deprecated, reason = "ring is the provider that the portal links too")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(bad)?
            .with_root_certificates(roots)
            .with_no_client_auth();
        Ok(Self {
            config: Arc::new(config),
            tls: MakeRustlsConnect::new(tls),
            failed_migration: Arc::default(),
        })
    }

    /// Time enough to reach one host and sign in.
    pub(super) fn connect_limit(&self) -> Duration {
        let each = self.config.get_connect_timeout().unwrap_or(&CONNECT_LIMIT);
        each.saturating_add(CONNECT_LIMIT)
    }
}

impl fmt::Display for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |host: &Host| match host {
            Host::Tcp(name) => name.clone(),
            Host::Unix(dir) => dir.display().to_string(),
        };
        let hosts: Vec<_> = self.config.get_hosts().iter().map(name).collect();
        let database = self.config.get_dbname().or(self.config.get_user());
        let database = database.unwrap_or("the default database");
        write!(formatter, "{database} on {}", hosts.join(","))
    }
}

fn set_password(config: &mut Config, url: &str, file: Option<&Path>) -> Result<()> {
    let in_url = config.get_password().is_some();
    if in_url && env::var("SSHCA_DATABASE").as_deref() != Ok(url) {
        return Err(bad(
            "other users can read a password on the command line; set PGPASSWORD or give --database-password-file",
        ));
    }
    if let Some(file) = file {
        let password = Secret::read_file(file)
            .map_err(|cause| bad(format_args!("cannot read the password's file: {cause}")))?;
        config.password(password.as_bytes());
    } else if let (false, Some(password)) = (in_url, env::var_os("PGPASSWORD")) {
        config.password(password.as_encoded_bytes());
    }
    Ok(())
}

fn is_local(config: &Config) -> bool {
    let is_here = |host: &Host| match host {
        Host::Unix(_) => true,
        Host::Tcp(name) => {
            name == "localhost" || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
        }
    };
    config.get_hosts().iter().all(is_here) && config.get_hostaddrs().iter().all(IpAddr::is_loopback)
}

fn trusted_roots(file: Option<&str>) -> Result<RootCertStore> {
    let certificates = match file {
        None | Some("system") => rustls_native_certs::load_native_certs().certs,
        Some(file) => {
            let pem = files::read(Path::new(file), MAX_ROOTS_BYTES)?;
            CertificateDer::pem_slice_iter(&pem).flatten().collect()
        }
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates);
    match roots.is_empty() {
        true => Err(bad("sslrootcert must name a file of PEM certificates")),
        false => Ok(roots),
    }
}

fn bad(problem: impl fmt::Display) -> Error {
    Error::DatabaseAddress(problem.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machine_goes_without_tls_by_default() {
        let is_local = |url: &str| is_local(&url.parse().unwrap());
        assert!(is_local("postgres://a@localhost/b"));
        assert!(is_local("postgres://a@[::1]/b"));
        assert!(is_local("postgres:///b?host=/run/postgresql"));
        assert!(!is_local("postgres://a@localhost,db.example.com/b"));
        assert!(!is_local("postgres://a@localhost/b?hostaddr=192.0.2.1"));
    }

    #[test]
    fn refusals_give_a_reason_and_no_password() {
        assert!(Database::new("postgres://a@localhost/b", None).is_ok());
        for (url, reason) in [
            ("postgres://a:sesame@localhost/b", "command line"),
            ("postgres://a@localhost/b?password=sesame", "command line"),
            ("postgres://a@localhost/b?sesame=1", "unknown parameter"),
            ("postgres://a@localhost/b?sslmode=prefer", "verify-full"),
            ("mysql://a:sesame@localhost/b", "give a URL"),
            ("postgres:///b", "no host"),
        ] {
            let message = Database::new(url, None).err().unwrap().to_string();
            assert!(message.contains(reason), "{message}");
            assert!(!message.contains("sesame"), "{message}");
        }
    }
}
