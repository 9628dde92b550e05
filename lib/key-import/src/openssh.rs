//! OpenSSH's own format, `openssh-key-v1`.

use ssh_key::{Kdf, LineEnding, PrivateKey, encoding::Encode};
use zeroize::Zeroizing;

use crate::{ImportError, block_cipher::Cipher, fields::Fields};

const MAGIC: &[u8] = b"openssh-key-v1\0";
/// ssh-keygen uses 16 or 24, and hardening guides up to 1,000.
const MAX_ROUNDS: u32 = 4096;

/// The key as an OpenSSH file under a passphrase. `random` must be fresh random bytes.
pub fn encrypt(
    key: &PrivateKey,
    passphrase: &[u8],
    random: &[u8; 32],
) -> ssh_key::Result<Zeroizing<String>> {
    const ROUNDS: u32 = 32;

    let [a, b, c, d, salt @ ..] = *random;
    let kdf = Kdf::Bcrypt {
        salt: salt.to_vec(),
        rounds: ROUNDS,
    };
    let check = u32::from_be_bytes([a, b, c, d]);
    key.encrypt_with(ssh_key::Cipher::Aes256Ctr, kdf, check, passphrase)?
        .to_openssh(LineEnding::LF)
}

pub(crate) fn public_half(bytes: &[u8]) -> Result<&[u8], ImportError> {
    Ok(Header::read(bytes)?.public)
}

pub(crate) fn read(bytes: &[u8], passphrase: Option<&[u8]>) -> Result<PrivateKey, ImportError> {
    let mut header = Header::read(bytes)?;
    if header.cipher == b"none" {
        return parse(bytes);
    }

    let mut options = Fields(header.kdf_options);
    let (salt, rounds) = (options.string()?, options.u32()?);
    if rounds > MAX_ROUNDS {
        return Err(ImportError::TooCostly("4,096 bcrypt rounds"));
    }
    if header.cipher == b"3des-cbc" {
        let passphrase = passphrase.ok_or(ImportError::Encrypted)?;
        let kdf = Kdf::Bcrypt {
            salt: salt.to_vec(),
            rounds,
        };
        return read_triple_des(header.public, header.rest.string()?, &kdf, passphrase);
    }
    if !str::from_utf8(header.cipher).is_ok_and(|name| ssh_key::Cipher::new(name).is_ok()) {
        return Err(ImportError::UnknownEncryption);
    }
    parse(bytes)?
        .decrypt(passphrase.ok_or(ImportError::Encrypted)?)
        .map_err(|error| match error {
            ssh_key::Error::PublicKey => ImportError::MismatchedHalves,
            _ => ImportError::WrongPassphrase,
        })
}

/// The part of a file that is never encrypted.
struct Header<'a> {
    cipher: &'a [u8],
    kdf_options: &'a [u8],
    public: &'a [u8],
    rest: Fields<'a>,
}

impl<'a> Header<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self, ImportError> {
        let mut fields = Fields(bytes.strip_prefix(MAGIC).ok_or(ImportError::Damaged)?);
        let (cipher, _kdf, kdf_options) = (fields.string()?, fields.string()?, fields.string()?);
        if fields.u32()? > 1 {
            return Err(ImportError::SeveralKeys);
        }
        Ok(Self {
            cipher,
            kdf_options,
            public: fields.string()?,
            rest: fields,
        })
    }
}

/// Decrypts the private section, and reads it as that of a file without a passphrase.
fn read_triple_des(
    public: &[u8],
    encrypted: &[u8],
    kdf: &Kdf,
    passphrase: &[u8],
) -> Result<PrivateKey, ImportError> {
    let mut secrets = Zeroizing::new([0; 32]);
    kdf.derive(passphrase, &mut *secrets)
        .map_err(|_| ImportError::WrongPassphrase)?;
    let (key, iv) = secrets.split_at(Cipher::DES_EDE3_CBC.key_length());
    let file = plain_file(public, encrypted).map_err(|_| ImportError::Damaged)?;
    let mut file = Zeroizing::new(file);
    let start = file.len().saturating_sub(encrypted.len());
    Cipher::DES_EDE3_CBC.decrypt(key, iv, file.split_at_mut(start).1)?;
    parse(&file).map_err(|error| match error {
        ImportError::Damaged => ImportError::WrongPassphrase,
        other => other,
    })
}

/// A file of one key that names no cipher and no key derivation.
fn plain_file(public: &[u8], private: &[u8]) -> ssh_key::Result<Vec<u8>> {
    let mut file = MAGIC.to_vec();
    "none".encode(&mut file)?;
    Kdf::None.encode(&mut file)?;
    1_u32.encode(&mut file)?;
    public.encode(&mut file)?;
    private.encode(&mut file)?;
    Ok(file)
}

fn parse(bytes: &[u8]) -> Result<PrivateKey, ImportError> {
    PrivateKey::from_bytes(bytes).map_err(|error| match error {
        ssh_key::Error::PublicKey => ImportError::MismatchedHalves,
        _ => ImportError::Damaged,
    })
}
