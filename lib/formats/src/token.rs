//! One-time tokens, short enough to paste and checked with no network.
//!
//! Key, account and host travel as digests, salted with the CA's nonce so that nobody can prepare
//! a collision. That keeps the line under 200 characters and still lets a refusal name its cause.

use std::{fmt, str::FromStr};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{
    Fingerprint, HostName, PublicKey, SignError, Signer,
    json::serde_as_text,
    time::{HOUR, MINUTE},
    wire::{Reader, Truncated, Writer},
};

/// How a host asks for a token. `sshca-cli connect` answers only these words.
pub const TOKEN_PROMPT: &str = "sshca token: ";
/// How it asks for a one-time password. Programs that type a password for ssh wait for that word.
pub const PASSWORD_PROMPT: &str = "One-time password: ";

const PREFIX: &str = "sshca1.";
const CONTEXT: &[u8] = b"token@sshca\0";
const ALGORITHM: &[u8] = b"ssh-ed25519";
/// How far the CA's clock may run ahead of a host's.
const CLOCK_ALLOWANCE: u64 = 10 * MINUTE;

/// What a token opens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    /// A login.
    Sshd,
    /// `sudo` or `sudo -i` within a login.
    Sudo,
}

/// Text that names no service.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the service must be sshd or sudo")]
pub struct ServiceError;

/// One use of a token: what the CA signs for, and what a host sees.
#[derive(Clone, Copy, Debug)]
pub struct TokenUse<'a> {
    /// The key of the login.
    pub fingerprint: Fingerprint,
    /// The serial of its certificate.
    pub serial: u64,
    /// The account that is opened, or that runs sudo.
    pub account: &'a str,
    /// The host's enrolled name.
    pub host: &'a HostName,
    /// Login or sudo.
    pub service: Service,
}

/// A token that has been read or made, and not yet checked. It never prints by accident.
pub struct Token {
    claims: Claims,
    signature: [u8; 64],
}

/// Proof that [`Token::verify`] passed. It remains to check [`VerifiedToken::serial`] for
/// revocation and to spend [`VerifiedToken::id`]. Any certificate of the token's record passes,
/// so a login must also refuse a superseded one.
#[derive(Clone, Debug)]
pub struct VerifiedToken(Claims);

/// Why a token is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TokenError {
    /// Nothing was typed.
    #[error("the token is empty")]
    Empty,
    /// Probably a password, or half a token.
    #[error("the answer is not a token, or not all of one")]
    Malformed,
    /// Altered, or from another CA.
    #[error("the token's signature does not verify")]
    BadSignature,
    /// Too late.
    #[error("the token has expired")]
    Expired,
    /// One of the two clocks is wrong.
    #[error("the token expires too far in the future; check the clocks of this host and the CA")]
    FromTheFuture,
    /// Made for another key.
    #[error("the token is for another key")]
    OtherKey,
    /// Made for another user's certificate on the same key, or before the key was signed again.
    #[error("the token is for another certificate")]
    OtherCertificate,
    /// Made for another account.
    #[error("the token is for another account")]
    OtherAccount,
    /// Made for another host.
    #[error("the token is for another host")]
    OtherHost,
    /// Made for sshd and shown to sudo, or the reverse.
    #[error("the token is for another service")]
    OtherService,
}

impl Token {
    /// The longest time for which a token may be valid, in seconds.
    pub const MAX_VALIDITY: u64 = HOUR;
    /// The longest token, in characters.
    pub const MAX_LENGTH: usize = 200;

    /// Signs a token with an Ed25519 key. `first_serial` is the earliest certificate of the record
    /// that `granted.serial` belongs to: logins opened with those may still use sudo.
    /// The nonce must be fresh random bytes.
    pub fn sign(
        granted: &TokenUse<'_>,
        first_serial: u64,
        expires_at: u64,
        nonce: [u8; 10],
        token_key: &dyn Signer,
    ) -> Result<Self, SignError> {
        let claims = Claims::new(granted, first_serial, expires_at, nonce);
        let encoded = token_key.sign(&claims.signed_bytes())?;
        let mut reader = Reader::new(&encoded);
        let signature = match (reader.string(), reader.string()) {
            (Ok(ALGORITHM), Ok(signature)) => signature.try_into().map_err(SignError::new)?,
            _ => return Err(SignError::new("a token key must be an Ed25519 key")),
        };
        Ok(Self { claims, signature })
    }

    /// Reads a token, ignoring white space around it.
    pub fn parse(text: &str) -> Result<Self, TokenError> {
        let text = text.trim();
        if text.is_empty() {
            return Err(TokenError::Empty);
        }
        let encoded = text
            .strip_prefix(PREFIX)
            .filter(|_| text.len() <= Self::MAX_LENGTH)
            .ok_or(TokenError::Malformed)?;
        let bytes = Zeroizing::new(
            URL_SAFE_NO_PAD
                .decode(encoded)
                .map_err(|_| TokenError::Malformed)?,
        );
        let mut reader = Reader::new(&bytes);
        let claims = Claims::read(&mut reader)?;
        let signature = reader
            .rest()
            .try_into()
            .map_err(|_| TokenError::Malformed)?;
        Ok(Self { claims, signature })
    }

    /// The line to hand to the user.
    pub fn expose(&self) -> Zeroizing<String> {
        let mut bytes = Writer::default();
        self.claims.write(&mut bytes);
        bytes.raw(&self.signature);
        Zeroizing::new(format!(
            "{PREFIX}{}",
            URL_SAFE_NO_PAD.encode(bytes.as_bytes())
        ))
    }

    /// Checks that one of `token_keys` signed it, for exactly this use, and that it is in date.
    pub fn verify(
        &self,
        token_keys: &[PublicKey],
        attempt: &TokenUse<'_>,
        now: u64,
    ) -> Result<VerifiedToken, TokenError> {
        let claims = &self.claims;
        let signed = claims.signed_bytes();
        let mut signature = Writer::default();
        signature.string(ALGORITHM).string(&self.signature);
        let genuine = token_keys
            .iter()
            .any(|key| key.verify(&signed, signature.as_bytes()).is_ok());

        let wanted = Claims::new(
            attempt,
            claims.first_serial,
            claims.expires_at,
            claims.nonce,
        );
        let latest_expiry = now.saturating_add(Self::MAX_VALIDITY + CLOCK_ALLOWANCE);
        let checks = [
            (genuine, TokenError::BadSignature),
            (now < claims.expires_at, TokenError::Expired),
            (
                claims.expires_at <= latest_expiry,
                TokenError::FromTheFuture,
            ),
            (claims.key == wanted.key, TokenError::OtherKey),
            (claims.account == wanted.account, TokenError::OtherAccount),
            (
                // The span wraps when a record began with a high imported serial.
                attempt.serial.wrapping_sub(claims.first_serial)
                    <= claims.serial.wrapping_sub(claims.first_serial),
                TokenError::OtherCertificate,
            ),
            (claims.host == wanted.host, TokenError::OtherHost),
            (claims.service == wanted.service, TokenError::OtherService),
        ];
        match checks.into_iter().find(|(passed, _)| !passed) {
            Some((_, refusal)) => Err(refusal),
            None => Ok(VerifiedToken(claims.clone())),
        }
    }
}

impl VerifiedToken {
    /// Names this token among all others, in hexadecimal. It is no secret.
    pub fn id(&self) -> String {
        base16ct::lower::encode_string(&self.0.nonce)
    }

    /// The certificate that was active when the token was made.
    pub fn serial(&self) -> u64 {
        self.0.serial
    }

    /// The first second at which it is no longer valid.
    pub fn expires_at(&self) -> u64 {
        self.0.expires_at
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(…)")
    }
}

impl From<Truncated> for TokenError {
    fn from(_: Truncated) -> Self {
        Self::Malformed
    }
}

impl FromStr for Service {
    type Err = ServiceError;

    fn from_str(text: &str) -> Result<Self, ServiceError> {
        match text {
            "sshd" => Ok(Self::Sshd),
            "sudo" => Ok(Self::Sudo),
            _ => Err(ServiceError),
        }
    }
}

impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sshd => "sshd",
            Self::Sudo => "sudo",
        })
    }
}

serde_as_text!(Service);

#[derive(Clone, Debug)]
struct Claims {
    nonce: [u8; 10],
    first_serial: u64,
    serial: u64,
    expires_at: u64,
    service: u8,
    key: [u8; 16],
    account: [u8; 16],
    host: [u8; 16],
}

impl Claims {
    fn new(granted: &TokenUse<'_>, first_serial: u64, expires_at: u64, nonce: [u8; 10]) -> Self {
        let digest = |field: u8, value: &[u8]| {
            let whole = Sha256::new()
                .chain_update(nonce)
                .chain_update([field])
                .chain_update(value)
                .finalize();
            let mut half = [0; 16];
            half.iter_mut()
                .zip(whole)
                .for_each(|(kept, byte)| *kept = byte);
            half
        };
        Self {
            nonce,
            first_serial,
            serial: granted.serial,
            expires_at,
            service: match granted.service {
                Service::Sshd => 1,
                Service::Sudo => 2,
            },
            key: digest(b'k', granted.fingerprint.as_bytes()),
            account: digest(b'a', granted.account.as_bytes()),
            host: digest(b'h', granted.host.as_str().as_bytes()),
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, Truncated> {
        Ok(Self {
            nonce: reader.array()?,
            first_serial: reader.u64()?,
            serial: reader.u64()?,
            expires_at: reader
                .array()
                .map(|[a, b, c, d, e]| u64::from_be_bytes([0, 0, 0, a, b, c, d, e]))?,
            service: reader.u8()?,
            key: reader.array()?,
            account: reader.array()?,
            host: reader.array()?,
        })
    }

    fn write(&self, out: &mut Writer) {
        // Forty bits of seconds last for 34,000 years.
        let [_, _, _, expiry @ ..] = self.expires_at.to_be_bytes();
        out.raw(&self.nonce)
            .u64(self.first_serial)
            .u64(self.serial)
            .raw(&expiry)
            .u8(self.service);
        out.raw(&self.key).raw(&self.account).raw(&self.host);
    }

    fn signed_bytes(&self) -> Vec<u8> {
        let mut bytes = Writer::default();
        self.write(bytes.raw(CONTEXT));
        bytes.into_bytes()
    }
}
