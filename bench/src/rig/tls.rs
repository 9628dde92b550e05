//! A certificate for a portal on loopback, and a client that trusts it.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use rustls::client::Resumption;
use rustls::pki_types::{CertificateDer, pem::PemObject};
use rustls::{ClientConfig, NamedGroup, RootCertStore};
use tokio_rustls::TlsConnector;

use super::Ca;
use super::process::output;
use crate::Result;

#[derive(Clone)]
pub(super) struct Tls {
    pub(super) certificate: PathBuf,
    pub(super) key: PathBuf,
    pub(super) connector: TlsConnector,
}

impl Tls {
    pub(super) fn new(ca: &Ca, name: &str) -> Result<Self> {
        let [certificate, key] = ["pem", "key"].map(|kind| ca.path(&format!("{name}.{kind}")));
        let options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench \
                       -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
        let mut openssl = Command::new("openssl");
        openssl.args(options.split(' ')).arg("-keyout").arg(&key);
        output(openssl.arg("-out").arg(&certificate))?;
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_file(&certificate)?)?;
        #[allow(deprecated, reason = "the provider that the fetcher is built with")]
        let mut provider = rustls::crypto::ring::default_provider();
        // As a fetcher orders them.
        (provider.kx_groups).sort_by_key(|group| group.name() != NamedGroup::X25519);
        let mut config = ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_no_client_auth();
        // A fetcher makes each connection from a new process.
        config.resumption = Resumption::disabled();
        Ok(Self {
            certificate,
            key,
            connector: Arc::new(config).into(),
        })
    }
}
