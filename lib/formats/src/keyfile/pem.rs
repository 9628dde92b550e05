//! PEM public keys as OpenSSL and key services write them: SubjectPublicKeyInfo and PKCS#1.

use rsa::pkcs1::RsaPublicKeyRef;
use rsa::pkcs8::der::asn1::UintRef;
use rsa::pkcs8::der::{self, Decode};
use rsa::pkcs8::{AssociatedOid, ObjectIdentifier, SubjectPublicKeyInfoRef};

use super::{Entry, KeyFileError, blob};
use crate::wire::Writer;

pub(super) const BEGIN: &str = "-----BEGIN ";

pub(super) fn read(text: &str) -> Result<(Entry, &str), KeyFileError> {
    let (label, rest) = text.split_once("-----").ok_or(KeyFileError::CutOff)?;
    let convert = match label {
        "PUBLIC KEY" => from_key_info,
        "RSA PUBLIC KEY" => from_pkcs1,
        "CERTIFICATE" => return Err(KeyFileError::X509Certificate),
        "PGP PUBLIC KEY BLOCK" => return Err(KeyFileError::OpenPgpKey),
        _ => return Err(KeyFileError::Unrecognized),
    };
    let (body, after) = rest.split_once("-----END ").ok_or(KeyFileError::CutOff)?;
    let entry = Entry {
        blob: convert(&blob::decode_block(body)?)?,
        comment: String::new(),
    };
    Ok((entry, after))
}

fn from_key_info(der: &[u8]) -> Result<Vec<u8>, KeyFileError> {
    let info = SubjectPublicKeyInfoRef::from_der(der).map_err(der_error)?;
    let key = info
        .subject_public_key
        .as_bytes()
        .ok_or(KeyFileError::Damaged)?;
    match info.algorithm.oid.to_string().as_str() {
        "1.2.840.113549.1.1.1" => from_pkcs1(key),
        "1.3.101.112" => Ok(string_blob(&[b"ssh-ed25519", key])),
        "1.2.840.10045.2.1" => match info.algorithm.parameters_oid() {
            Ok(curve) => from_point(curve, key),
            Err(_) => Err(KeyFileError::UnusualEcdsaEncoding),
        },
        "1.2.840.10040.4.1" => {
            let parameters = info.algorithm.parameters.ok_or(KeyFileError::Damaged)?;
            let mut numbers: Vec<UintRef> = parameters.decode_as().map_err(der_error)?;
            numbers.push(UintRef::from_der(key).map_err(der_error)?);
            Ok(number_blob("ssh-dss", &numbers))
        }
        other => Err(unknown_type(other)),
    }
}

fn from_pkcs1(der: &[u8]) -> Result<Vec<u8>, KeyFileError> {
    let key = RsaPublicKeyRef::from_der(der).map_err(der_error)?;
    Ok(number_blob("ssh-rsa", &[key.public_exponent, key.modulus]))
}

fn from_point(curve: ObjectIdentifier, point: &[u8]) -> Result<Vec<u8>, KeyFileError> {
    const UNCOMPRESSED: u8 = 4;

    let curve = match curve {
        p256::NistP256::OID => "nistp256",
        p384::NistP384::OID => "nistp384",
        p521::NistP521::OID => "nistp521",
        other => return Err(unknown_type(&other.to_string())),
    };
    if point.first() != Some(&UNCOMPRESSED) {
        return Err(KeyFileError::UnusualEcdsaEncoding);
    }
    let name = format!("ecdsa-sha2-{curve}");
    Ok(string_blob(&[name.as_bytes(), curve.as_bytes(), point]))
}

fn string_blob(fields: &[&[u8]]) -> Vec<u8> {
    let mut writer = Writer::default();
    for field in fields {
        writer.string(field);
    }
    writer.into_bytes()
}

fn number_blob(name: &str, numbers: &[UintRef]) -> Vec<u8> {
    let mut writer = Writer::default();
    writer.string(name.as_bytes());
    for number in numbers {
        writer.mpint(number.as_bytes());
    }
    writer.into_bytes()
}

fn unknown_type(oid: &str) -> KeyFileError {
    let name = match oid {
        "1.2.840.113549.1.1.10" => "RSA-PSS".into(),
        "1.3.101.110" => "X25519".into(),
        "1.3.101.111" => "X448".into(),
        "1.3.101.113" => "Ed448".into(),
        "1.3.132.0.10" => "secp256k1".into(),
        _ => format!("with OID {oid}"),
    };
    KeyFileError::UnknownType { name }
}

fn der_error(error: der::Error) -> KeyFileError {
    match error.kind() {
        der::ErrorKind::Incomplete { .. } => KeyFileError::CutOff,
        _ => KeyFileError::Damaged,
    }
}
