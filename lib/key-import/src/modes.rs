//! Modes of operation, compiled once for each block size instead of once for each cipher.

use cbc::cipher::{
    Array, BlockCipherDecBackend, BlockCipherDecClosure, BlockCipherDecrypt, BlockCipherEncBackend,
    BlockCipherEncClosure, BlockCipherEncrypt, BlockModeDecrypt, BlockSizeUser, InOut, InnerIvInit,
    ParBlocksSizeUser, StreamCipherCore,
    array::ArraySize,
    block_padding::NoPadding,
    common::InnerInit,
    consts::{U1, U8, U16},
};
use sha1::{Digest, Sha1};
use zeroize::Zeroizing;

#[derive(Clone, Copy)]
pub(crate) enum Mode {
    Cbc,
    Cfb,
    Cfb1,
    Cfb8,
    Ctr,
    Ecb,
    Ofb,
    Wrap,
    WrapPad,
}

/// Any block cipher with its key.
#[derive(Clone, Copy)]
pub(crate) struct Keyed<'a, N: ArraySize> {
    pub(crate) encrypt: &'a dyn Fn(&mut Array<u8, N>),
    pub(crate) decrypt: &'a dyn Fn(&mut Array<u8, N>),
}

pub(crate) trait BlockSize: ArraySize {
    /// Decrypts in place, and gives the length of the result.
    fn decrypt(cipher: Keyed<'_, Self>, mode: Mode, iv: &[u8], data: &mut [u8]) -> Option<usize>;
}

impl BlockSize for U8 {
    fn decrypt(cipher: Keyed<'_, Self>, mode: Mode, iv: &[u8], data: &mut [u8]) -> Option<usize> {
        match mode {
            Mode::Wrap => unwrap_triple_des(cipher, data),
            _ => any_size(cipher, mode, iv, data),
        }
    }
}

impl BlockSize for U16 {
    fn decrypt(cipher: Keyed<'_, Self>, mode: Mode, iv: &[u8], data: &mut [u8]) -> Option<usize> {
        let input = Zeroizing::new(data.to_vec());
        let unwrapped = match mode {
            Mode::Wrap => aes_kw::AesKw::inner_init(cipher).unwrap_key(&input, data),
            Mode::WrapPad => aes_kw::AesKwp::inner_init(cipher).unwrap_key(&input, data),
            Mode::Ctr => {
                ctr::CtrCore::<_, ctr::flavors::Ctr128BE>::inner_iv_slice_init(cipher, iv)
                    .ok()?
                    .try_apply_keystream_partial(data.into())
                    .ok()?;
                return Some(data.len());
            }
            _ => return any_size(cipher, mode, iv, data),
        };
        unwrapped.ok().map(<[u8]>::len)
    }
}

fn any_size<C>(cipher: C, mode: Mode, iv: &[u8], data: &mut [u8]) -> Option<usize>
where
    C: BlockCipherEncrypt + BlockCipherDecrypt,
{
    match mode {
        Mode::Cbc => {
            let mode = cbc::Decryptor::inner_iv_slice_init(cipher, iv).ok()?;
            mode.decrypt_padded::<NoPadding>(data).ok()?;
        }
        Mode::Ecb => {
            let mode = ecb::Decryptor::inner_init(cipher);
            mode.decrypt_padded::<NoPadding>(data).ok()?;
        }
        Mode::Cfb => cfb_mode::Decryptor::inner_iv_slice_init(cipher, iv)
            .ok()?
            .decrypt(data),
        Mode::Cfb8 => cfb8::Decryptor::inner_iv_slice_init(cipher, iv)
            .ok()?
            .decrypt(data),
        Mode::Cfb1 => cfb1(&cipher, iv, data)?,
        Mode::Ofb => ofb::OfbCore::inner_iv_slice_init(cipher, iv)
            .ok()?
            .try_apply_keystream_partial(data.into())
            .ok()?,
        Mode::Ctr | Mode::Wrap | Mode::WrapPad => return None,
    }
    Some(data.len())
}

/// RFC 3217: CBC twice, with the bytes reversed in between. No crate offers it.
fn unwrap_triple_des(cipher: Keyed<'_, U8>, data: &mut [u8]) -> Option<usize> {
    const OUTER_IV: [u8; 8] = 0x4add_a22c_79e8_2105_u64.to_be_bytes();

    any_size(cipher, Mode::Cbc, &OUTER_IV, data)?;
    data.reverse();
    let (iv, inner) = data.split_first_chunk_mut::<8>()?;
    any_size(cipher, Mode::Cbc, iv, inner)?;
    let (key, checksum) = inner.split_last_chunk::<8>()?;
    let length = Sha1::digest(key)
        .starts_with(checksum)
        .then_some(key.len())?;
    data.rotate_left(8);
    Some(length)
}

/// CFB with one-bit segments (NIST SP 800-38A, 6.3). Written out because no crate offers it.
fn cfb1<C: BlockCipherEncrypt>(cipher: &C, iv: &[u8], data: &mut [u8]) -> Option<()> {
    let mut register = Array::<u8, C::BlockSize>::try_from(iv).ok()?;
    for byte in data {
        for bit in (0..8).rev() {
            let mut stream = register.clone();
            cipher.encrypt_block(&mut stream);
            let mut carry = (*byte >> bit) & 1;
            for cell in register.iter_mut().rev() {
                (*cell, carry) = ((*cell << 1) | carry, *cell >> 7);
            }
            *byte ^= (stream.first()? >> 7) << bit;
        }
    }
    Some(())
}

impl<N: ArraySize> BlockSizeUser for Keyed<'_, N> {
    type BlockSize = N;
}

impl<N: ArraySize> ParBlocksSizeUser for Keyed<'_, N> {
    type ParBlocksSize = U1;
}

impl<N: ArraySize> BlockCipherEncBackend for Keyed<'_, N> {
    fn encrypt_block(&self, mut block: InOut<'_, '_, Array<u8, N>>) {
        *block.get_out() = block.clone_in();
        (self.encrypt)(block.get_out());
    }
}

impl<N: ArraySize> BlockCipherDecBackend for Keyed<'_, N> {
    fn decrypt_block(&self, mut block: InOut<'_, '_, Array<u8, N>>) {
        *block.get_out() = block.clone_in();
        (self.decrypt)(block.get_out());
    }
}

impl<N: ArraySize> BlockCipherEncrypt for Keyed<'_, N> {
    fn encrypt_with_backend(&self, mode: impl BlockCipherEncClosure<BlockSize = N>) {
        mode.call(self);
    }
}

impl<N: ArraySize> BlockCipherDecrypt for Keyed<'_, N> {
    fn decrypt_with_backend(&self, mode: impl BlockCipherDecClosure<BlockSize = N>) {
        mode.call(self);
    }
}
