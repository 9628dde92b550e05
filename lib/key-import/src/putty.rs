//! PuTTY's `.ppk`, versions 2 and 3.
//!
//! ssh-key's reader takes only UTF-8, while PuTTY on Windows writes comments in the local code page.

use argon2::{Algorithm, Argon2, Params, Version};
use hmac::{Hmac, KeyInit, Mac};
use sha1::{Digest, Sha1};
use sha2::Sha256;
use ssh_key::private::KeypairData;
use zeroize::Zeroizing;

use crate::{
    ImportError, armor,
    block_cipher::Cipher,
    fields::Fields,
    numbers::{self, Curve},
};

const BEGIN: &str = "PuTTY-User-Key-File-";

type Result<T> = std::result::Result<T, ImportError>;

/// An AES-256 key, an IV, then the MAC key.
type Secrets = Zeroizing<Vec<u8>>;
const MAC_KEY_START: usize = 48;

pub(crate) struct Ppk<'a> {
    file: &'a [u8],
    /// What follows [`BEGIN`].
    text: &'a str,
    version_2: bool,
}

impl<'a> Ppk<'a> {
    pub(crate) fn find(file: &'a [u8], text: &'a str) -> Result<Option<Self>> {
        let Some((_, text)) = text.split_once(BEGIN) else {
            return Ok(None);
        };
        if text.contains(BEGIN) {
            return Err(ImportError::SeveralKeys);
        }
        let version_2 = match text.split_once(':') {
            Some(("2", _)) => true,
            Some(("3", _)) => false,
            _ => return Err(ImportError::Unreadable),
        };
        Ok(Some(Self {
            file,
            text,
            version_2,
        }))
    }

    pub(crate) fn public_half(&self) -> Result<Zeroizing<Vec<u8>>> {
        self.lines("Public-Lines")
    }

    pub(crate) fn read(&self, passphrase: Option<&[u8]>) -> Result<KeypairData> {
        let public = self.public_half()?;
        let algorithm = Fields(&public).string()?;
        let mut private = self.lines("Private-Lines")?;
        let mac = self.hex("Private-MAC")?;
        let encryption = self.field("Encryption")?;
        let passphrase = match encryption {
            "none" => None,
            "aes256-cbc" => Some(passphrase.ok_or(ImportError::Encrypted)?),
            _ => return Err(ImportError::UnknownEncryption),
        };
        let secrets = match passphrase {
            _ if self.version_2 => sha1_secrets(passphrase.unwrap_or_default()),
            Some(passphrase) => self.argon2_secrets(passphrase)?,
            None => Zeroizing::new(vec![0; MAC_KEY_START]),
        };
        let (cipher_secrets, mac_key) = secrets.split_at(MAC_KEY_START);
        if passphrase.is_some() {
            let (key, iv) = cipher_secrets.split_at(Cipher::AES_256_CBC.key_length());
            Cipher::AES_256_CBC.decrypt(key, iv, &mut private)?;
        }

        // The MAC covers the comment's bytes: those in the file, unless an editor has recoded it.
        let comments = [raw_comment(self.file), self.field("Comment")?.as_bytes()];
        let verify = if self.version_2 {
            verify::<Hmac<Sha1>>
        } else {
            verify::<Hmac<Sha256>>
        };
        let intact = comments.into_iter().any(|comment| {
            let fields = [algorithm, encryption.as_bytes(), comment, &public, &private];
            verify(mac_key, &fields, &mac)
        });
        match (intact, passphrase) {
            (true, _) => pair(&public, &private),
            (false, Some(_)) => Err(ImportError::WrongPassphrase),
            (false, None) => Err(ImportError::Damaged),
        }
    }

    fn field(&self, name: &str) -> Result<&'a str> {
        self.text
            .lines()
            .find_map(|line| line.trim().strip_prefix(name)?.strip_prefix(':'))
            .map(str::trim)
            .ok_or(ImportError::Damaged)
    }

    fn number(&self, name: &str) -> Result<u32> {
        self.field(name)?.parse().map_err(|_| ImportError::Damaged)
    }

    fn hex(&self, name: &str) -> Result<Vec<u8>> {
        hex::decode(self.field(name)?).map_err(|_| ImportError::Damaged)
    }

    /// Goes by the next header rather than the stated count, so that any line width will do.
    fn lines(&self, name: &str) -> Result<Zeroizing<Vec<u8>>> {
        let lines = self
            .text
            .lines()
            .skip_while(|line| !line.trim().starts_with(name))
            .skip(1);
        armor::decode_lines(
            lines.take_while(|line| !line.contains(':')),
            self.text.len(),
        )
    }

    fn argon2_secrets(&self, passphrase: &[u8]) -> Result<Secrets> {
        let algorithm = match self.field("Key-Derivation")? {
            "Argon2id" => Algorithm::Argon2id,
            "Argon2i" => Algorithm::Argon2i,
            "Argon2d" => Algorithm::Argon2d,
            _ => return Err(ImportError::UnknownEncryption),
        };
        let (kib, passes) = (self.number("Argon2-Memory")?, self.number("Argon2-Passes")?);
        let lanes = self.number("Argon2-Parallelism")?;
        if kib > 1 << 20 || kib.saturating_mul(passes) > 16 << 20 || lanes > 64 {
            return Err(ImportError::TooCostly(
                "Argon2 with 1 GiB, 16 GiB over all passes, or 64 lanes",
            ));
        }
        let salt = self.hex("Argon2-Salt")?;
        let mut secrets = Zeroizing::new(vec![0; MAC_KEY_START + 32]);
        Params::new(kib, passes, lanes, None)
            .and_then(|cost| {
                Argon2::new(algorithm, Version::V0x13, cost).hash_password_into(
                    passphrase,
                    &salt,
                    &mut secrets,
                )
            })
            .map_err(|error| match error {
                argon2::Error::OutOfMemory => ImportError::TooCostly("the memory that is free"),
                _ => ImportError::Damaged,
            })?;
        Ok(secrets)
    }
}

fn sha1_secrets(passphrase: &[u8]) -> Secrets {
    let hash = |prefix: &[u8]| {
        Sha1::new()
            .chain_update(prefix)
            .chain_update(passphrase)
            .finalize()
    };
    let mut secrets = Zeroizing::new(Vec::with_capacity(MAC_KEY_START + 20));
    secrets.extend(hash(&[0, 0, 0, 0]));
    secrets.extend(hash(&[0, 0, 0, 1]));
    secrets.truncate(Cipher::AES_256_CBC.key_length());
    secrets.resize(MAC_KEY_START, 0);
    secrets.extend(hash(b"putty-private-key-file-mac-key"));
    secrets
}

fn raw_comment(file: &[u8]) -> &[u8] {
    file.split(|byte| b"\r\n".contains(byte))
        .find_map(|line| line.strip_prefix(b"Comment: "))
        .unwrap_or_default()
}

fn verify<M: Mac + KeyInit>(key: &[u8], fields: &[&[u8]], expected: &[u8]) -> bool {
    M::new_from_slice(key).is_ok_and(|mut mac| {
        for field in fields {
            mac.update(&u32::try_from(field.len()).unwrap_or(u32::MAX).to_be_bytes());
            mac.update(field);
        }
        mac.verify_slice(expected).is_ok()
    })
}

fn pair(public: &[u8], private: &[u8]) -> Result<KeypairData> {
    let (mut fields, mut private) = (Fields(public), Fields(private));
    let algorithm = fields.string()?;
    let (first, secret) = (fields.string()?, private.string()?);
    let curve = match (algorithm, first) {
        (b"ssh-ed25519", point) => return numbers::ed25519(secret, Some(point)),
        (b"ssh-rsa", e) => {
            return numbers::rsa([
                fields.string()?,
                e,
                secret,
                private.string()?,
                private.string()?,
            ]);
        }
        (_, b"nistp256") => Curve::P256,
        (_, b"nistp384") => Curve::P384,
        (_, b"nistp521") => Curve::P521,
        _ => return Err(ImportError::Unsupported("non-SSH")),
    };
    curve.pair(secret, Some(fields.string()?))
}
