//! What SSH clients need in order to judge host certificates.

use sshca_formats::{Krl, PublicKey};

use super::gathered_krl;
use crate::{
    ca::authority::Authority,
    model::{Error, Result},
    store::Purpose,
};

/// One consistent view of whom clients should trust.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClientTrust {
    /// The issuers in `ca.pub`.
    pub trusted: Vec<PublicKey>,
    /// The issuers whose own key is in the KRL.
    pub revoked: Vec<PublicKey>,
    /// The list for `RevokedHostKeys`.
    pub krl: Krl,
}

impl Authority {
    /// The issuers and the KRL as of the last [`Authority::catch_up`].
    pub fn client_trust(&self) -> Result<ClientTrust> {
        let (krl, trusted, issuers) = self.ledger.read(|tx| {
            Ok((
                gathered_krl(tx)?,
                tx.trusted_keys()?,
                tx.keys_for(Purpose::Issuer)?,
            ))
        })?;
        let krl = Krl::parse(&krl).map_err(Error::damaged)?;
        let trusted = String::from_utf8_lossy(&trusted)
            .lines()
            .map(|line| PublicKey::from_line(line).map_err(Error::damaged))
            .collect::<Result<_>>()?;
        let revoked = issuers
            .into_iter()
            .map(|row| row.public_key)
            .filter(|key| krl.check_key(key).is_some())
            .collect();
        Ok(ClientTrust {
            trusted,
            revoked,
            krl,
        })
    }
}
