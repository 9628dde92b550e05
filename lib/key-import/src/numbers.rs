//! Makes a key pair of the numbers in a file.

use crypto_bigint::{BoxedUint, Odd};
use ssh_key::Mpint;
use ssh_key::private::{EcdsaKeypair, Ed25519Keypair, KeypairData, RsaKeypair, RsaPrivateKey};
use ssh_key::public::RsaPublicKey;
use zeroize::Zeroizing;

use crate::ImportError;

#[derive(Clone, Copy)]
pub(crate) enum Curve {
    P256,
    P384,
    P521,
}

impl Curve {
    /// The curve that has this generator, in either SEC1 encoding.
    pub(crate) fn with_generator(point: &[u8]) -> Option<Self> {
        [Self::P256, Self::P384, Self::P521]
            .into_iter()
            .find(|curve| curve.pair(&[1], Some(point)).is_ok())
    }

    /// The public point is derived, and compared with `claimed` if the file has one.
    pub(crate) fn pair(
        self,
        scalar: &[u8],
        claimed: Option<&[u8]>,
    ) -> Result<KeypairData, ImportError> {
        macro_rules! pair {
            ($curve:ident, $variant:ident, $size:literal) => {{
                let secret = $curve::SecretKey::from_slice(&*padded::<$size>(scalar)?)
                    .map_err(|_| ImportError::Damaged)?;
                let public = secret.public_key();
                if claimed
                    .is_some_and(|point| $curve::PublicKey::from_sec1_bytes(point) != Ok(public))
                {
                    return Err(ImportError::MismatchedHalves);
                }
                EcdsaKeypair::$variant {
                    public: public.into(),
                    private: secret.into(),
                }
            }};
        }
        Ok(KeypairData::Ecdsa(match self {
            Self::P256 => pair!(p256, NistP256, 32),
            Self::P384 => pair!(p384, NistP384, 48),
            Self::P521 => pair!(p521, NistP521, 66),
        }))
    }
}

pub(crate) fn ed25519(seed: &[u8], claimed: Option<&[u8]>) -> Result<KeypairData, ImportError> {
    let pair = Ed25519Keypair::from_seed(seed.try_into().map_err(|_| ImportError::Damaged)?);
    if claimed.is_some_and(|point| point != pair.public.0) {
        return Err(ImportError::MismatchedHalves);
    }
    Ok(pair.into())
}

/// Takes n, e, d, p and q. Whether they belong together shows when the key is loaded.
pub(crate) fn rsa(numbers: [&[u8]; 5]) -> Result<KeypairData, ImportError> {
    /// OpenSSH's limit of 16,384 bits, which also bounds the work of checking.
    const MAX_BYTES: usize = 2048;

    let numbers = numbers.map(significant);
    if numbers
        .iter()
        .any(|digits| !(1..=MAX_BYTES).contains(&digits.len()))
    {
        return Err(ImportError::Damaged);
    }
    let [.., p, q] = numbers;
    let coefficient = inverse(q, p).ok_or(ImportError::MismatchedHalves)?;
    let pair = || -> ssh_key::Result<_> {
        let [n, e, d, p, q] = numbers.map(Mpint::from_bytes);
        let private = RsaPrivateKey::new(d?, Mpint::from_bytes(&coefficient)?, p?, q?)?;
        RsaKeypair::new(RsaPublicKey::new(e?, n?)?, private)
    };
    pair()
        .map(KeypairData::Rsa)
        .map_err(|_| ImportError::Damaged)
}

fn inverse(number: &[u8], modulus: &[u8]) -> Option<Zeroizing<Box<[u8]>>> {
    let bits = u32::try_from(number.len().max(modulus.len()) * 8).ok()?;
    let wide = |digits| BoxedUint::from_be_slice(digits, bits).ok();
    let modulus = Zeroizing::new(Odd::new(wide(modulus)?).into_option()?);
    let inverse = Zeroizing::new(wide(number)?).invert_odd_mod(&modulus);
    Some(Zeroizing::new(
        Zeroizing::new(inverse.into_option()?).to_be_bytes(),
    ))
}

fn significant(mut digits: &[u8]) -> &[u8] {
    while let [0, rest @ ..] = digits {
        digits = rest;
    }
    digits
}

fn padded<const N: usize>(digits: &[u8]) -> Result<Zeroizing<[u8; N]>, ImportError> {
    let digits = significant(digits);
    let mut number = Zeroizing::new([0; N]);
    N.checked_sub(digits.len())
        .and_then(|start| number.get_mut(start..))
        .ok_or(ImportError::Damaged)?
        .copy_from_slice(digits);
    Ok(number)
}
