//! OpenSSL's PEM files, and their two kinds of encryption.

use md5::{Digest, Md5};
use ssh_key::private::KeypairData;
use zeroize::Zeroizing;

use crate::{ImportError, armor::Block, asn1, block_cipher::Cipher, pbe};

type Secret = Zeroizing<Vec<u8>>;

pub(crate) fn read(
    block: &Block<'_>,
    passphrase: Option<&[u8]>,
) -> Result<KeypairData, ImportError> {
    let parse = match block.label {
        "RSA PRIVATE KEY" => asn1::pkcs1,
        "EC PRIVATE KEY" => asn1::sec1,
        "PRIVATE KEY" | "ENCRYPTED PRIVATE KEY" => asn1::pkcs8,
        "DSA PRIVATE KEY" => return Err(ImportError::Dsa),
        _ => return Err(ImportError::Unreadable),
    };
    let contents = block.contents()?;
    let dek_info = block
        .body
        .lines()
        .find_map(|line| line.trim().strip_prefix("DEK-Info:"));
    let decrypted = match dek_info {
        Some(header) => decrypt_legacy(header, contents, passphrase)?,
        None if block.label.starts_with("ENCRYPTED") => pbe::decrypt(&contents, passphrase)?,
        None => return parse(&contents),
    };
    // Most of these ciphers cannot tell a wrong passphrase themselves.
    parse(&decrypted).map_err(|error| match error {
        ImportError::Damaged => ImportError::WrongPassphrase,
        other => other,
    })
}

/// RFC 1421's headers, with OpenSSL's `EVP_BytesToKey` salted by the start of the IV.
fn decrypt_legacy(
    header: &str,
    mut data: Secret,
    passphrase: Option<&[u8]>,
) -> Result<Secret, ImportError> {
    let (name, iv) = header.split_once(',').ok_or(ImportError::Damaged)?;
    let cipher = Cipher::named(name.trim()).ok_or(ImportError::LegacyEncryption)?;
    let iv = hex::decode(iv.trim()).map_err(|_| ImportError::Damaged)?;
    let salt = iv.get(..8).ok_or(ImportError::Damaged)?;
    let passphrase = passphrase.ok_or(ImportError::Encrypted)?;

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
    cipher.decrypt_padded(&key, &iv, &mut data)?;
    Ok(data)
}
