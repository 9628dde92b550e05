//! The ciphers of OpenSSL's and PuTTY's key files. They are only ever used to decrypt.

use cbc::cipher::{BlockCipherDecrypt, BlockCipherEncrypt, KeyInit, KeyIvInit};
use cbc::cipher::{StreamCipher, StreamCipherSeek};

use crate::{
    ImportError,
    modes::{BlockSize, Keyed, Mode},
};

#[derive(Clone, Copy)]
pub(crate) struct Cipher {
    algorithm: Algorithm,
    mode: Mode,
}

#[derive(Clone, Copy)]
struct Algorithm {
    key_length: usize,
    decrypt: Decrypt,
}

/// Takes the key, the IV and the data, and gives the length of the result.
type Decrypt = fn(Mode, &[u8], &[u8], &mut [u8]) -> Option<usize>;

/// By OpenSSL's names.
const ALGORITHMS: [(&str, Algorithm); 12] = [
    ("AES-128", algorithm::<aes::Aes128>()),
    ("AES-192", algorithm::<aes::Aes192>()),
    ("AES-256", algorithm::<aes::Aes256>()),
    ("ARIA-128", algorithm::<aria::Aria128>()),
    ("ARIA-192", algorithm::<aria::Aria192>()),
    ("ARIA-256", algorithm::<aria::Aria256>()),
    ("CAMELLIA-128", algorithm::<camellia::Camellia128>()),
    ("CAMELLIA-192", algorithm::<camellia::Camellia192>()),
    ("CAMELLIA-256", algorithm::<camellia::Camellia256>()),
    ("DES-EDE", algorithm::<des::TdesEde2>()),
    ("DES-EDE3", algorithm::<des::TdesEde3>()),
    ("SM4", algorithm::<sm4::Sm4>()),
];

/// Object identifiers come in families: an arc, an algorithm, and the last number for each mode.
type Family = (&'static str, &'static str, &'static [(u32, Mode)]);

#[rustfmt::skip]
const FAMILIES: [Family; 16] = {
    use Mode::{Cbc, Cfb, Ctr, Ecb, Ofb, Wrap, WrapPad};
    const AES: &str = "2.16.840.1.101.3.4.1";
    const ARIA: &str = "1.2.410.200046.1.1";
    const CAMELLIA: &str = "0.3.4401.5.3.1.9";
    const CAMELLIA_CBC: &str = "1.2.392.200011.61.1.1.1";
    [
        (AES, "AES-128", &[(1, Ecb), (2, Cbc), (3, Ofb), (4, Cfb), (5, Wrap), (8, WrapPad)]),
        (AES, "AES-192", &[(21, Ecb), (22, Cbc), (23, Ofb), (24, Cfb), (25, Wrap), (28, WrapPad)]),
        (AES, "AES-256", &[(41, Ecb), (42, Cbc), (43, Ofb), (44, Cfb), (45, Wrap), (48, WrapPad)]),
        (ARIA, "ARIA-128", &[(1, Ecb), (2, Cbc), (3, Cfb), (4, Ofb), (5, Ctr)]),
        (ARIA, "ARIA-192", &[(6, Ecb), (7, Cbc), (8, Cfb), (9, Ofb), (10, Ctr)]),
        (ARIA, "ARIA-256", &[(11, Ecb), (12, Cbc), (13, Cfb), (14, Ofb), (15, Ctr)]),
        (CAMELLIA, "CAMELLIA-128", &[(1, Ecb), (3, Ofb), (4, Cfb), (9, Ctr)]),
        (CAMELLIA, "CAMELLIA-192", &[(21, Ecb), (23, Ofb), (24, Cfb), (29, Ctr)]),
        (CAMELLIA, "CAMELLIA-256", &[(41, Ecb), (43, Ofb), (44, Cfb), (49, Ctr)]),
        (CAMELLIA_CBC, "CAMELLIA-128", &[(2, Cbc)]),
        (CAMELLIA_CBC, "CAMELLIA-192", &[(3, Cbc)]),
        (CAMELLIA_CBC, "CAMELLIA-256", &[(4, Cbc)]),
        ("1.3.14.3.2", "DES-EDE", &[(17, Ecb)]),
        ("1.2.840.113549.3", "DES-EDE3", &[(7, Cbc)]),
        ("1.2.840.113549.1.9.16.3", "DES-EDE3", &[(6, Wrap)]),
        ("1.2.156.10197.1.104", "SM4", &[(1, Ecb), (2, Cbc), (3, Ofb), (4, Cfb), (7, Ctr)]),
    ]
};

impl Cipher {
    pub(crate) const AES_256_CBC: Self = Self::cbc(algorithm::<aes::Aes256>());
    pub(crate) const DES_EDE_CBC: Self = Self::cbc(algorithm::<des::TdesEde2>());
    pub(crate) const DES_EDE3_CBC: Self = Self::cbc(algorithm::<des::TdesEde3>());
    const CHACHA20: Self = Self {
        algorithm: Algorithm {
            key_length: 32,
            decrypt: |_, key, iv, data| chacha20(key, iv, data),
        },
        mode: Mode::Ctr,
    };

    /// The cipher that a `DEK-Info` header names.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase();
        if name == "CHACHA20" {
            return Some(Self::CHACHA20);
        }
        let (algorithm, mode) = name.rsplit_once('-')?;
        let mode = match mode {
            "CBC" => Mode::Cbc,
            "CFB" => Mode::Cfb,
            "CFB1" => Mode::Cfb1,
            "CFB8" => Mode::Cfb8,
            "CTR" => Mode::Ctr,
            "OFB" => Mode::Ofb,
            _ => return None,
        };
        Self::new(algorithm, mode)
    }

    /// The cipher with this dotted object identifier.
    pub(crate) fn identified(oid: &str) -> Option<Self> {
        let (arc, last) = oid.rsplit_once('.')?;
        let last: u32 = last.parse().ok()?;
        let mut families = FAMILIES.iter().filter(|family| family.0 == arc);
        families.find_map(|(_, algorithm, modes)| {
            let (_, mode) = modes.iter().find(|(number, _)| *number == last)?;
            Self::new(algorithm, *mode)
        })
    }

    pub(crate) fn key_length(self) -> usize {
        self.algorithm.key_length
    }

    /// Leaves any padding in place, and gives the length of the result.
    pub(crate) fn decrypt(
        self,
        key: &[u8],
        iv: &[u8],
        data: &mut [u8],
    ) -> Result<usize, ImportError> {
        (self.algorithm.decrypt)(self.mode, key, iv, data).ok_or(match self.mode {
            Mode::Wrap | Mode::WrapPad => ImportError::WrongPassphrase,
            _ => ImportError::Damaged,
        })
    }

    /// Also removes the padding, in the modes that OpenSSL pads.
    pub(crate) fn decrypt_padded(
        self,
        key: &[u8],
        iv: &[u8],
        data: &mut Vec<u8>,
    ) -> Result<(), ImportError> {
        let length = self.decrypt(key, iv, data)?;
        let padding = match (self.mode, data.last()) {
            (Mode::Cbc | Mode::Ecb, Some(&padding)) => padding.into(),
            _ => 0,
        };
        let length = length.checked_sub(padding);
        data.truncate(length.ok_or(ImportError::WrongPassphrase)?);
        Ok(())
    }

    fn new(name: &str, mode: Mode) -> Option<Self> {
        let (_, algorithm) = ALGORITHMS.into_iter().find(|entry| entry.0 == name)?;
        Some(Self { algorithm, mode })
    }

    const fn cbc(algorithm: Algorithm) -> Self {
        Self {
            algorithm,
            mode: Mode::Cbc,
        }
    }
}

const fn algorithm<C>() -> Algorithm
where
    C: BlockCipherEncrypt<BlockSize: BlockSize> + BlockCipherDecrypt + KeyInit,
{
    Algorithm {
        key_length: size_of::<cbc::cipher::Key<C>>(),
        decrypt: |mode, key, iv, data| {
            let cipher = C::new_from_slice(key).ok()?;
            let keyed = Keyed {
                encrypt: &|block| cipher.encrypt_block(block),
                decrypt: &|block| cipher.decrypt_block(block),
            };
            C::BlockSize::decrypt(keyed, mode, iv, data)
        },
    }
}

/// OpenSSL's IV is the block counter followed by the nonce.
fn chacha20(key: &[u8], iv: &[u8], data: &mut [u8]) -> Option<usize> {
    let (counter, nonce) = iv.split_first_chunk()?;
    let mut cipher = chacha20::ChaCha20Legacy::new_from_slices(key, nonce).ok()?;
    let position = u128::from(u64::from_le_bytes(*counter)) * 64;
    cipher.try_seek(position).ok()?;
    cipher.try_apply_keystream(data).ok()?;
    Some(data.len())
}
