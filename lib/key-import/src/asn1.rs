//! The DER inside OpenSSL's files: PKCS#1, SEC1 and PKCS#8.

use rsa::pkcs1::RsaPrivateKeyRef;
use rsa::pkcs8::der::asn1::{AnyRef, BitStringRef};
use rsa::pkcs8::der::{Decode, Tag, Tagged};
use rsa::pkcs8::{AssociatedOid, ObjectIdentifier, PrivateKeyInfoRef};
use ssh_key::private::KeypairData;

use crate::{
    ImportError,
    numbers::{self, Curve},
};

type Pair = Result<KeypairData, ImportError>;

pub(crate) fn pkcs1(der: &[u8]) -> Pair {
    let key = RsaPrivateKeyRef::from_der(der).map_err(damaged)?;
    // Any further primes are found again when the key is loaded.
    let numbers = [
        key.modulus,
        key.public_exponent,
        key.private_exponent,
        key.prime1,
        key.prime2,
    ];
    numbers::rsa(numbers.each_ref().map(|number| number.as_bytes()))
}

pub(crate) fn sec1(der: &[u8]) -> Pair {
    ec_key(der, None)
}

pub(crate) fn pkcs8(der: &[u8]) -> Pair {
    let info = PrivateKeyInfoRef::from_der(der).map_err(damaged)?;
    let key = info.private_key.as_bytes();
    match info.algorithm.oid.to_string().as_str() {
        "1.2.840.113549.1.1.1" => pkcs1(key),
        "1.2.840.10045.2.1" => ec_key(key, info.algorithm.parameters),
        "1.3.101.112" => numbers::ed25519(
            AnyRef::from_der(key).map_err(damaged)?.value(),
            info.public_key.map(|bits| bits.raw_bytes()),
        ),
        "1.2.840.10040.4.1" => Err(ImportError::Dsa),
        "1.2.840.113549.1.1.10" => Err(ImportError::Unsupported("PSS-only RSA")),
        "1.3.101.110" | "1.3.101.111" => Err(ImportError::Unsupported("key-exchange")),
        _ => Err(ImportError::Unsupported("non-SSH")),
    }
}

/// The members of a SEQUENCE.
pub(crate) fn members(der: &[u8]) -> Result<Vec<AnyRef<'_>>, ImportError> {
    Vec::from_der(der).map_err(damaged)
}

/// Read by hand because the sec1 crate knows named curves only.
fn ec_key<'a>(der: &'a [u8], mut parameters: Option<AnyRef<'a>>) -> Pair {
    let members = members(der)?;
    let [_version, scalar, optional @ ..] = members.as_slice() else {
        return Err(ImportError::Damaged);
    };
    let mut point = None;
    for member in optional {
        match member.tag() {
            Tag::ContextSpecific { number, .. } if number.value() == 0 => {
                parameters = Some(AnyRef::from_der(member.value()).map_err(damaged)?);
            }
            _ => {
                point = Some(
                    BitStringRef::from_der(member.value())
                        .map_err(damaged)?
                        .raw_bytes(),
                )
            }
        }
    }
    curve(parameters.ok_or(ImportError::Damaged)?)?.pair(scalar.value(), point)
}

fn curve(parameters: AnyRef<'_>) -> Result<Curve, ImportError> {
    match parameters.decode_as::<ObjectIdentifier>() {
        Ok(name) => match name {
            p256::NistP256::OID => Some(Curve::P256),
            p384::NistP384::OID => Some(Curve::P384),
            p521::NistP521::OID => Some(Curve::P521),
            _ => None,
        },
        // Explicit parameters only pick one of our curves; none of them is computed with.
        Err(_) => match parameters
            .decode_as::<Vec<AnyRef<'_>>>()
            .map_err(damaged)?
            .as_slice()
        {
            [_version, _field, _equation, generator, ..] => {
                Curve::with_generator(generator.value())
            }
            _ => return Err(ImportError::Damaged),
        },
    }
    .ok_or(ImportError::Unsupported("non-SSH elliptic-curve"))
}

pub(crate) fn damaged<E>(_: E) -> ImportError {
    ImportError::Damaged
}
