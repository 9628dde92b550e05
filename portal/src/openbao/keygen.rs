//! New key pairs, for issuers and for `issue`.

use std::error::Error;

use axum::http::StatusCode;
use getrandom::{SysRng, rand_core::UnwrapErr};
use rsa::pkcs1::{EncodeRsaPrivateKey, LineEnding};
use ssh_key::{EcdsaCurve, private::EcdsaKeypair};
use sshca_formats::PrivateKey;
use tokio::sync::Semaphore;
use zeroize::Zeroizing;

use super::reply::Fault;
use crate::error::ApiError;

/// An RSA key takes a core for a second or more, and logins must not wait for that.
static RSA_AT_WORK: Semaphore = Semaphore::const_new(1);
static RSA_IN_LINE: Semaphore = Semaphore::const_new(16);

#[derive(Clone, Copy)]
pub(super) enum KeySpec {
    Ed25519,
    Ecdsa(EcdsaCurve),
    Rsa(usize),
}

pub(super) struct NewKey {
    pub(super) key: PrivateKey,
    /// PKCS#1 for RSA, SEC1 for ECDSA, and OpenSSH's format for Ed25519.
    pub(super) file: Zeroizing<String>,
}

impl KeySpec {
    pub(super) fn new(key_type: &str, key_bits: Option<i64>) -> Result<Self, Fault> {
        Ok(match (key_type, key_bits.unwrap_or(0)) {
            ("ed25519" | "ssh-ed25519", _) => Self::Ed25519,
            ("ec", 0 | 256) | ("ecdsa-sha2-nistp256", _) => Self::Ecdsa(EcdsaCurve::NistP256),
            ("ec", 384) | ("ecdsa-sha2-nistp384", _) => Self::Ecdsa(EcdsaCurve::NistP384),
            ("ec", 521) | ("ecdsa-sha2-nistp521", _) => Self::Ecdsa(EcdsaCurve::NistP521),
            ("ec", _) => return Err(Fault::invalid("key_bits for ec is 256, 384 or 521")),
            ("rsa" | "ssh-rsa", 2048) => Self::Rsa(2048),
            ("rsa" | "ssh-rsa", 3072) => Self::Rsa(3072),
            ("rsa" | "ssh-rsa", 0 | 4096) => Self::Rsa(4096),
            ("rsa" | "ssh-rsa", _) => {
                return Err(Fault::invalid("key_bits for rsa is 2048, 3072 or 4096"));
            }
            _ => return Err(Fault::invalid("key_type must be rsa, ec or ed25519")),
        })
    }

    pub(super) async fn generate(self) -> Result<NewKey, ApiError> {
        let turn = match self {
            Self::Rsa(_) => {
                let place = RSA_IN_LINE.try_acquire().map_err(|_| {
                    let message = "too many RSA keys are being made; try again, or ask for ed25519";
                    ApiError::new(StatusCode::TOO_MANY_REQUESTS, message)
                })?;
                Some((place, RSA_AT_WORK.acquire().await))
            }
            _ => None,
        };
        // The turn lasts as long as the work, even if the caller leaves.
        let work = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            self.make()
        });
        let made = work.await.map_err(ApiError::internal)?;
        made.map_err(ApiError::internal)
    }

    fn make(self) -> Result<NewKey, Box<dyn Error + Send + Sync>> {
        let random = &mut UnwrapErr(SysRng);
        let file = match self {
            Self::Ed25519 => {
                let seed = Zeroizing::new(sshca_system::random_bytes()?);
                PrivateKey::ed25519_from_seed(&seed)?.to_openssh()?
            }
            Self::Rsa(bits) => rsa::PrivateKey::new(random, bits)?.to_pkcs1_pem(LineEnding::LF)?,
            Self::Ecdsa(curve) => {
                let pair = EcdsaKeypair::random(random, curve)?;
                let (secret, end) = (pair.private_key_bytes(), LineEnding::LF);
                match curve {
                    EcdsaCurve::NistP256 => {
                        p256::SecretKey::from_slice(secret)?.to_sec1_pem(end)?
                    }
                    EcdsaCurve::NistP384 => {
                        p384::SecretKey::from_slice(secret)?.to_sec1_pem(end)?
                    }
                    EcdsaCurve::NistP521 => {
                        p521::SecretKey::from_slice(secret)?.to_sec1_pem(end)?
                    }
                }
            }
        };
        let key = PrivateKey::read(file.as_bytes(), None)?;
        Ok(NewKey { key, file })
    }
}
