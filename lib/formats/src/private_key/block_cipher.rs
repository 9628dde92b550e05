//! The CBC ciphers of older key files. They are only ever used to decrypt.

use cbc::cipher::{
    BlockCipherDecrypt, BlockModeDecrypt, KeyInit, KeyIvInit, block_padding::NoPadding,
};

use super::PrivateKeyError;

#[derive(Clone, Copy)]
pub(super) enum Cbc {
    Aes128,
    Aes192,
    Aes256,
    TripleDes,
}

impl Cbc {
    pub(super) fn key_length(self) -> usize {
        match self {
            Self::Aes128 => 16,
            Self::Aes192 | Self::TripleDes => 24,
            Self::Aes256 => 32,
        }
    }

    /// Leaves any padding in place.
    pub(super) fn decrypt(
        self,
        key: &[u8],
        iv: &[u8],
        data: &mut [u8],
    ) -> Result<(), PrivateKeyError> {
        match self {
            Self::Aes128 => decrypt::<aes::Aes128>(key, iv, data),
            Self::Aes192 => decrypt::<aes::Aes192>(key, iv, data),
            Self::Aes256 => decrypt::<aes::Aes256>(key, iv, data),
            Self::TripleDes => decrypt::<des::TdesEde3>(key, iv, data),
        }
        .ok_or(PrivateKeyError::Damaged)
    }
}

fn decrypt<C: BlockCipherDecrypt + KeyInit>(key: &[u8], iv: &[u8], data: &mut [u8]) -> Option<()> {
    let cipher = cbc::Decryptor::<C>::new_from_slices(key, iv).ok()?;
    cipher.decrypt_padded::<NoPadding>(data).ok().map(drop)
}
