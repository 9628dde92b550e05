//! The portal's own TLS.

use std::{io, path::Path, sync::Arc};

use rustls::{
    NamedGroup, ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use sshca_system::files;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::{LazyConfigAcceptor, server::TlsStream};
use zeroize::Zeroizing;

use crate::config::Tls;

const MAX_FILE_BYTES: usize = 1024 * 1024;

/// rustls takes P-384 wherever it can, which makes a handshake ten times as dear as with X25519.
/// After each bundle a whole fleet connects to report, so P-384 is only for clients that need it.
#[derive(Clone)]
pub(crate) struct Acceptor {
    without_p384: Arc<ServerConfig>,
    complete: Arc<ServerConfig>,
}

/// Reads both files, and checks that they belong together.
pub(crate) fn acceptor(Tls { certificate, key }: &Tls) -> Result<Acceptor, String> {
    let chain = CertificateDer::pem_slice_iter(&read(certificate)?)
        .collect::<Result<Vec<_>, _>>()
        .ok()
        .filter(|chain| !chain.is_empty())
        .ok_or_else(|| format!("{certificate:?} holds no certificate in PEM"))?;
    let private = PrivateKeyDer::from_pem_slice(&read(key)?)
        .map_err(|_| format!("{key:?} holds no unencrypted private key in PEM"))?;
    let config = |takes_p384: bool| {
        #[allow(deprecated, reason = "ring is the provider that the client links too")]
        let mut provider = rustls::crypto::ring::default_provider();
        (provider.kx_groups).retain(|group| takes_p384 || group.name() != NamedGroup::secp384r1);
        let mut config = ServerConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain.clone(), private.clone_key())?;
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Arc::new(config))
    };
    let unusable =
        |error: rustls::Error| format!("cannot use {certificate:?} with the key {key:?}: {error}");
    Ok(Acceptor {
        without_p384: config(false).map_err(unusable)?,
        complete: config(true).map_err(unusable)?,
    })
}

impl Acceptor {
    pub(super) async fn accept<S: AsyncRead + AsyncWrite + Unpin>(
        self,
        stream: S,
    ) -> io::Result<TlsStream<S>> {
        let start = LazyConfigAcceptor::new(Default::default(), stream).await?;
        let groups = start.client_hello().named_groups();
        let config = match groups.is_some_and(|groups| groups.contains(&NamedGroup::X25519)) {
            true => self.without_p384,
            false => self.complete,
        };
        start.into_stream(config).await
    }
}

fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>, String> {
    let bytes = files::read(path, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    Ok(bytes.into())
}
