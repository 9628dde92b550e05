//! OpenSSH's own format, `openssh-key-v1`.

use super::PrivateKeyError;
use crate::{PublicKey, wire::Reader};

const MAGIC: &[u8] = b"openssh-key-v1\0";
/// ssh-keygen uses 16 or 24, and hardening guides up to 1,000.
const MAX_ROUNDS: u32 = 4096;

pub(super) fn read(
    bytes: &[u8],
    passphrase: Option<&[u8]>,
) -> Result<ssh_key::PrivateKey, PrivateKeyError> {
    let mut reader = Reader::new(bytes.strip_prefix(MAGIC).ok_or(PrivateKeyError::Damaged)?);
    let (cipher, _kdf, kdf_options) = (reader.string()?, reader.string()?, reader.string()?);
    if reader.u32()? > 1 {
        return Err(PrivateKeyError::SeveralKeys);
    }
    let public = reader.string()?;
    check_public_half(public)?;
    if cipher == b"none" {
        return parse(bytes);
    }

    let mut options = Reader::new(kdf_options);
    let (_salt, rounds) = (options.string()?, options.u32()?);
    if rounds > MAX_ROUNDS {
        return Err(PrivateKeyError::TooCostly("4,096 bcrypt rounds"));
    }
    #[cfg(feature = "key-import")]
    if cipher == b"3des-cbc" {
        let passphrase = passphrase.ok_or(PrivateKeyError::Encrypted)?;
        let kdf = ssh_key::Kdf::Bcrypt {
            salt: Reader::new(kdf_options).string()?.to_vec(),
            rounds,
        };
        return read_triple_des(public, reader.string()?, &kdf, passphrase);
    }
    if !str::from_utf8(cipher).is_ok_and(|name| ssh_key::Cipher::new(name).is_ok()) {
        return Err(PrivateKeyError::UnknownEncryption);
    }
    parse(bytes)?
        .decrypt(passphrase.ok_or(PrivateKeyError::Encrypted)?)
        .map_err(|error| match error {
            ssh_key::Error::PublicKey => PrivateKeyError::MismatchedHalves,
            _ => PrivateKeyError::WrongPassphrase,
        })
}

/// Refuses a key that could never sign, before anyone is asked for its passphrase.
pub(super) fn check_public_half(blob: &[u8]) -> Result<PublicKey, PrivateKeyError> {
    let public = PublicKey::from_blob(blob)?;
    if public.algorithm().starts_with("sk-") {
        return Err(PrivateKeyError::Fido);
    }
    public.check_strength()?;
    Ok(public)
}

/// Decrypts the private section, and reads it as that of a file without a passphrase.
#[cfg(feature = "key-import")]
fn read_triple_des(
    public: &[u8],
    encrypted: &[u8],
    kdf: &ssh_key::Kdf,
    passphrase: &[u8],
) -> Result<ssh_key::PrivateKey, PrivateKeyError> {
    use zeroize::Zeroizing;

    use super::block_cipher::Cipher;

    let mut secrets = Zeroizing::new([0; 32]);
    kdf.derive(passphrase, &mut *secrets)
        .map_err(|_| PrivateKeyError::WrongPassphrase)?;
    let (key, iv) = secrets.split_at(Cipher::DES_EDE3_CBC.key_length());
    let mut file = crate::wire::Writer::default();
    file.raw(MAGIC).string(b"none").string(b"none").string(b"");
    file.u32(1).string(public).string(encrypted);
    let mut file = Zeroizing::new(file.into_bytes());
    let start = file.len().saturating_sub(encrypted.len());
    Cipher::DES_EDE3_CBC.decrypt(key, iv, file.split_at_mut(start).1)?;
    parse(&file).map_err(|error| match error {
        PrivateKeyError::Damaged => PrivateKeyError::WrongPassphrase,
        other => other,
    })
}

fn parse(bytes: &[u8]) -> Result<ssh_key::PrivateKey, PrivateKeyError> {
    ssh_key::PrivateKey::from_bytes(bytes).map_err(|error| match error {
        ssh_key::Error::PublicKey => PrivateKeyError::MismatchedHalves,
        _ => PrivateKeyError::Damaged,
    })
}
