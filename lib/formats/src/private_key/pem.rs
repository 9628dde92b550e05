//! OpenSSL's PEM files, and their two kinds of encryption.

use md5::{Digest, Md5};
use pkcs5::pbes2::Kdf;
use rsa::pkcs8::der::Encode;
use ssh_key::private::KeypairData;
use zeroize::Zeroizing;

use super::{PrivateKeyError, armor::Block, asn1, block_cipher::Cbc};
use crate::KeyError;

type Secret = Zeroizing<Vec<u8>>;

pub(super) fn read(
    block: &Block<'_>,
    passphrase: Option<&[u8]>,
) -> Result<KeypairData, PrivateKeyError> {
    let parse = match block.label {
        "RSA PRIVATE KEY" => asn1::pkcs1,
        "EC PRIVATE KEY" => asn1::sec1,
        "PRIVATE KEY" | "ENCRYPTED PRIVATE KEY" => asn1::pkcs8,
        "DSA PRIVATE KEY" => return Err(KeyError::Dsa.into()),
        _ => return Err(PrivateKeyError::Unreadable),
    };
    let contents = block.contents()?;
    let dek_info = block
        .body
        .lines()
        .find_map(|line| line.trim().strip_prefix("DEK-Info:"));
    let decrypted = match dek_info {
        Some(header) => decrypt_legacy(header, contents, passphrase)?,
        None if block.label.starts_with("ENCRYPTED") => decrypt_pbes2(&contents, passphrase)?,
        None => return parse(&contents),
    };
    // A wrong passphrase gives valid padding once in 256 times.
    parse(&decrypted).map_err(|error| match error {
        PrivateKeyError::Damaged => PrivateKeyError::WrongPassphrase,
        other => other,
    })
}

/// RFC 1421's headers, with OpenSSL's `EVP_BytesToKey` salted by the start of the IV.
fn decrypt_legacy(
    header: &str,
    mut data: Secret,
    passphrase: Option<&[u8]>,
) -> Result<Secret, PrivateKeyError> {
    let (name, iv) = header.split_once(',').ok_or(PrivateKeyError::Damaged)?;
    let cipher = match name.trim() {
        "AES-128-CBC" => Cbc::Aes128,
        "AES-192-CBC" => Cbc::Aes192,
        "AES-256-CBC" => Cbc::Aes256,
        "DES-EDE3-CBC" => Cbc::TripleDes,
        _ => return Err(PrivateKeyError::UnknownEncryption),
    };
    let iv = hex::decode(iv.trim()).map_err(|_| PrivateKeyError::Damaged)?;
    let salt = iv.get(..8).ok_or(PrivateKeyError::Damaged)?;
    let passphrase = passphrase.ok_or(PrivateKeyError::Encrypted)?;

    // Two digests cover the longest key, so all that came before is the previous digest.
    let mut key = Zeroizing::new(Vec::with_capacity(32));
    for _ in 0..2 {
        let digest = Md5::new()
            .chain_update(&*key)
            .chain_update(passphrase)
            .chain_update(salt);
        key.extend_from_slice(&digest.finalize());
    }
    key.truncate(cipher.key_length());
    cipher.decrypt(&key, &iv, &mut data)?;
    let length = data
        .last()
        .and_then(|&padding| data.len().checked_sub(padding.into()));
    data.truncate(length.ok_or(PrivateKeyError::WrongPassphrase)?);
    Ok(data)
}

fn decrypt_pbes2(der: &[u8], passphrase: Option<&[u8]>) -> Result<Secret, PrivateKeyError> {
    let members = asn1::members(der)?;
    let [algorithm, data] = members.as_slice() else {
        return Err(PrivateKeyError::Damaged);
    };
    let algorithm = algorithm.to_der().map_err(|_| PrivateKeyError::Damaged)?;
    let Ok(pkcs5::EncryptionScheme::Pbes2(scheme)) = algorithm.as_slice().try_into() else {
        return Err(PrivateKeyError::UnknownEncryption);
    };
    check_cost(&scheme.kdf)?;
    scheme
        .decrypt(passphrase.ok_or(PrivateKeyError::Encrypted)?, data.value())
        .map(Zeroizing::new)
        .map_err(|error| match error {
            pkcs5::Error::UnsupportedAlgorithm { .. } => PrivateKeyError::UnknownEncryption,
            _ => PrivateKeyError::WrongPassphrase,
        })
}

fn check_cost(kdf: &Kdf) -> Result<(), PrivateKeyError> {
    match kdf {
        Kdf::Pbkdf2(cost) if cost.iteration_count > 10_000_000 => {
            Err(PrivateKeyError::TooCostly("10 million PBKDF2 iterations"))
        }
        Kdf::Pbkdf2(_) => Ok(()),
        Kdf::Scrypt(cost) => {
            let factors = [
                cost.cost_parameter,
                cost.block_size.into(),
                cost.parallelization.into(),
            ];
            match factors.into_iter().fold(128, u64::saturating_mul) {
                0 => Err(PrivateKeyError::Damaged),
                1..=0x4000_0000 if cost.cost_parameter.is_power_of_two() => Ok(()),
                1..=0x4000_0000 => Err(PrivateKeyError::Damaged),
                _ => Err(PrivateKeyError::TooCostly("1 GiB of scrypt work")),
            }
        }
        _ => Err(PrivateKeyError::UnknownEncryption),
    }
}
