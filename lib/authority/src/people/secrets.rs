//! Bearer secrets, of which the ledger keeps only the hash.

use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::model::{Error, Result};

/// 256 random bits in hexadecimal.
pub(crate) fn new_secret() -> Result<Zeroizing<String>> {
    let random = Zeroizing::new(sshca_system::random_bytes::<32>().map_err(Error::Random)?);
    Ok(Zeroizing::new(hex::encode(*random)))
}

pub(crate) fn hash(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}
