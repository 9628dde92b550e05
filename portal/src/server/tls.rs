//! The portal's own TLS.

use std::{path::Path, sync::Arc};

use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use sshca_system::files;
use tokio_rustls::TlsAcceptor;
use zeroize::Zeroizing;

use crate::config::Tls;

const MAX_FILE_BYTES: usize = 1024 * 1024;

/// Reads both files, and checks that they belong together.
pub(crate) fn acceptor(Tls { certificate, key }: &Tls) -> Result<TlsAcceptor, String> {
    let chain = CertificateDer::pem_slice_iter(&read(certificate)?)
        .collect::<Result<Vec<_>, _>>()
        .ok()
        .filter(|chain| !chain.is_empty())
        .ok_or_else(|| format!("{certificate:?} holds no certificate in PEM"))?;
    let private = PrivateKeyDer::from_pem_slice(&read(key)?)
        .map_err(|_| format!("{key:?} holds no unencrypted private key in PEM"))?;
    #[allow(deprecated, reason = "ring is the provider that the client links too")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            let builder = builder.with_no_client_auth();
            builder.with_single_cert(chain, private)
        })
        .map_err(|error| format!("cannot use {certificate:?} with the key {key:?}: {error}"))?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}

fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>, String> {
    let bytes = files::read(path, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    Ok(bytes.into())
}
