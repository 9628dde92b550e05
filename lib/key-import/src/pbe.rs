//! The passphrase schemes of encrypted PKCS#8: PBES2 and PKCS#12's.
//!
//! Read by hand because the pkcs5 crate knows few of the ciphers that OpenSSL writes.

use pbkdf2::pbkdf2_hmac;
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use rsa::pkcs8::ObjectIdentifier;
use rsa::pkcs8::der::{Decode, SliceReader, Tag, Tagged, asn1::AnyRef};
use zeroize::Zeroizing;

use crate::{
    ImportError::{self, Damaged, Encrypted, LegacyEncryption, TooCostly},
    asn1::{self, damaged},
    block_cipher::Cipher,
};

type Secret = Zeroizing<Vec<u8>>;
type Result<T> = std::result::Result<T, ImportError>;

pub(crate) fn decrypt(der: &[u8], passphrase: Option<&[u8]>) -> Result<Secret> {
    let [scheme, data] = asn1::members(der)?[..] else {
        return Err(Damaged);
    };
    let (scheme, parameters) = identified(scheme)?;
    let (cipher, key, iv) = match scheme.as_str() {
        "1.2.840.113549.1.5.13" => pbes2(parameters, passphrase),
        "1.2.840.113549.1.12.1.3" => pkcs12(Cipher::DES_EDE3_CBC, parameters, passphrase),
        "1.2.840.113549.1.12.1.4" => pkcs12(Cipher::DES_EDE_CBC, parameters, passphrase),
        _ => Err(LegacyEncryption),
    }?;
    let mut data = Zeroizing::new(data.value().to_vec());
    cipher.decrypt_padded(&key, &iv, &mut data)?;
    Ok(data)
}

/// Gives the cipher, its key and its IV.
fn pbes2(parameters: AnyRef<'_>, passphrase: Option<&[u8]>) -> Result<(Cipher, Secret, Vec<u8>)> {
    let [derivation, cipher] = members(parameters)?[..] else {
        return Err(Damaged);
    };
    let (cipher, iv) = identified(cipher)?;
    let cipher = Cipher::identified(&cipher).ok_or(LegacyEncryption)?;
    let mut key = Zeroizing::new(vec![0; cipher.key_length()]);
    let (derivation, parameters) = identified(derivation)?;
    let derive = match derivation.as_str() {
        "1.2.840.113549.1.5.12" => pbkdf2,
        "1.3.6.1.4.1.11591.4.11" => scrypt,
        _ => return Err(LegacyEncryption),
    };
    derive(&members(parameters)?, passphrase, &mut key)?;
    Ok((cipher, key, iv.value().to_vec()))
}

fn pbkdf2(parameters: &[AnyRef<'_>], passphrase: Option<&[u8]>, key: &mut [u8]) -> Result<()> {
    let [salt, count, optional @ ..] = parameters else {
        return Err(Damaged);
    };
    let function = optional.iter().find(|member| member.tag() == Tag::Sequence);
    let function = function.copied().map(identified).transpose()?;
    let derive = match function.as_ref().map(|(oid, _)| oid.as_str()) {
        Some("1.2.840.113549.2.6" | "1.3.6.1.5.5.8.1.1") => pbkdf2_hmac::<md5::Md5>,
        Some("1.2.840.113549.2.7" | "1.3.6.1.5.5.8.1.2") | None => pbkdf2_hmac::<sha1::Sha1>,
        Some("1.2.840.113549.2.8") => pbkdf2_hmac::<sha2::Sha224>,
        Some("1.2.840.113549.2.9") => pbkdf2_hmac::<sha2::Sha256>,
        Some("1.2.840.113549.2.10") => pbkdf2_hmac::<sha2::Sha384>,
        Some("1.2.840.113549.2.11") => pbkdf2_hmac::<sha2::Sha512>,
        Some("1.2.840.113549.2.12") => pbkdf2_hmac::<sha2::Sha512_224>,
        Some("1.2.840.113549.2.13") => pbkdf2_hmac::<sha2::Sha512_256>,
        Some(_) => return Err(LegacyEncryption),
    };
    let count = iterations(*count, "10 million PBKDF2 iterations")?;
    derive(passphrase.ok_or(Encrypted)?, salt.value(), count, key);
    Ok(())
}

fn scrypt(parameters: &[AnyRef<'_>], passphrase: Option<&[u8]>, key: &mut [u8]) -> Result<()> {
    let [salt, n, r, p, ..] = *parameters else {
        return Err(Damaged);
    };
    let (n, r, p) = (number(n)?, number(r)?, number(p)?);
    if [n, r, p].into_iter().fold(128, u64::saturating_mul) > 1 << 30 {
        return Err(TooCostly("1 GiB of scrypt work"));
    }
    if !n.is_power_of_two() {
        return Err(Damaged);
    }
    let cost = scrypt::Params::new(
        n.ilog2().try_into().map_err(damaged)?,
        r.try_into().map_err(damaged)?,
        p.try_into().map_err(damaged)?,
    );
    let cost = cost.map_err(damaged)?;
    let passphrase = passphrase.ok_or(Encrypted)?;
    // The crate aborts the process if it cannot have its memory.
    let blocks = n.saturating_add(p).saturating_add(1);
    let bytes = usize::try_from(blocks.saturating_mul(r).saturating_mul(128));
    let mut room = Vec::<u8>::new();
    room.try_reserve_exact(bytes.unwrap_or(usize::MAX))
        .map_err(|_| TooCostly("the memory that is free"))?;
    drop(std::hint::black_box(room));
    scrypt::scrypt(passphrase, salt.value(), &cost, key).map_err(damaged)
}

fn pkcs12(
    cipher: Cipher,
    parameters: AnyRef<'_>,
    passphrase: Option<&[u8]>,
) -> Result<(Cipher, Secret, Vec<u8>)> {
    let [salt, count] = members(parameters)?[..] else {
        return Err(Damaged);
    };
    let count = iterations(count, "10 million PKCS#12 iterations")?;
    let count = count.try_into().map_err(damaged)?;
    let passphrase = utf16(passphrase.ok_or(Encrypted)?);
    let derive = |purpose, length| {
        derive_key::<sha1::Sha1>(&passphrase, salt.value(), purpose, count, length).map_err(damaged)
    };
    let key = Zeroizing::new(derive(Pkcs12KeyType::EncryptionKey, cipher.key_length())?);
    Ok((cipher, key, derive(Pkcs12KeyType::Iv, 8)?))
}

/// Big-endian, with a final zero. Like OpenSSL, it takes what is not UTF-8 for Latin-1.
fn utf16(passphrase: &[u8]) -> Secret {
    // Sized at once, since growing would leave an unwiped copy behind.
    let size = passphrase.len().saturating_add(1).saturating_mul(2);
    let mut wide = Zeroizing::new(Vec::with_capacity(size));
    match str::from_utf8(passphrase) {
        Ok(text) => wide.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
        Err(_) => wide.extend(passphrase.iter().flat_map(|&byte| [0, byte])),
    }
    wide.extend([0, 0]);
    wide
}

/// An algorithm's dotted identifier and its parameters. Those that are not DER count as absent,
/// since OpenSSL writes such for the key-wrap ciphers, which need none.
fn identified(algorithm: AnyRef<'_>) -> Result<(String, AnyRef<'_>)> {
    let mut reader = SliceReader::new(algorithm.value()).map_err(damaged)?;
    let oid: ObjectIdentifier = Decode::decode(&mut reader).map_err(damaged)?;
    let parameters = AnyRef::decode(&mut reader).unwrap_or(AnyRef::NULL);
    Ok((oid.to_string(), parameters))
}

fn iterations(count: AnyRef<'_>, limit: &'static str) -> Result<u32> {
    match u32::try_from(number(count)?) {
        Ok(0) => Err(Damaged),
        Ok(count @ ..=10_000_000) => Ok(count),
        _ => Err(TooCostly(limit)),
    }
}

fn members(sequence: AnyRef<'_>) -> Result<Vec<AnyRef<'_>>> {
    sequence.decode_as().map_err(damaged)
}

fn number(integer: AnyRef<'_>) -> Result<u64> {
    integer.decode_as().map_err(damaged)
}
