//! A bundle in few bytes: compressed, or as its difference from one that the receiver has.
//!
//! Unpacking gives back the exact file or an error. It vouches for nothing, so the receiver still
//! checks the bundle's signature. docs/reference/formats.md describes the format.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod plain;
mod steps;

use miniz_oxide::{
    deflate::compress_to_vec,
    inflate::{TINFLStatus, decompress_to_vec_with_limit},
};
use sha2::{Digest, Sha256};
use sshca_formats::{
    Bundle,
    wire::{Reader, Truncated},
};

/// The name of this format in HTTP's `A-IM` and `IM` headers.
pub const ENCODING: &str = "sshca-1";

const MAGIC: [u8; 4] = *b"SCAP";
const FORMAT: u8 = 1;
const WHOLE: u8 = 0;
const DIFFERENCE: u8 = 1;
const COMPRESSION_LEVEL: u8 = 6;
/// Room for thousands of changed serials. It also bounds the bitmaps that a forged difference can
/// bring, each of which takes up to 64 times its size in memory.
const MAX_STEP_BYTES: usize = 256 << 10;

/// Why a packed bundle cannot be unpacked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UnpackError {
    /// Some other file.
    #[error("it is not a packed bundle")]
    NotPacked,
    /// Made by a later release.
    #[error("it has format {0}, and this program reads format {FORMAT}")]
    UnknownFormat(u8),
    /// Cut off, altered, or made from another base.
    #[error("it is damaged, or does not fit the bundle that is installed")]
    Damaged,
    /// Past a limit.
    #[error("it unpacks to more than is allowed")]
    TooLarge,
    /// Well-formed, and yet not the file that its sender meant.
    #[error("the result does not have the announced hash")]
    WrongHash,
}

/// The whole of `bundle`, for a receiver that has no usable one.
pub fn compress(bundle: &[u8]) -> Vec<u8> {
    pack(WHOLE, bundle, bundle)
}

/// `bundle`, for a receiver that has `base`. It is `None` if the two differ too much.
pub fn difference(base: &[u8], bundle: &[u8]) -> Option<Vec<u8>> {
    let steps = steps::find(&plain::spell_out(base)?, &plain::spell_out(bundle)?)?;
    Some(pack(DIFFERENCE, bundle, &steps))
}

/// The file that was packed, of at most [`Bundle::MAX_BYTES`]. Only a difference uses `base`.
pub fn unpack(packed: &[u8], base: &[u8]) -> Result<Vec<u8>, UnpackError> {
    let mut packed = Reader::new(packed);
    if packed.array() != Ok(MAGIC) {
        return Err(UnpackError::NotPacked);
    }
    match packed.u8()? {
        FORMAT => {}
        other => return Err(UnpackError::UnknownFormat(other)),
    }
    let (kind, hash) = (packed.u8()?, packed.array::<32>()?);
    let bundle = match kind {
        WHOLE => inflate(packed.rest(), Bundle::MAX_BYTES)?,
        DIFFERENCE => {
            let steps = inflate(packed.rest(), MAX_STEP_BYTES)?;
            let base = plain::spell_out(base).ok_or(UnpackError::TooLarge)?;
            plain::restore(&steps::follow(&steps, &base)?)?
        }
        _ => return Err(UnpackError::Damaged),
    };
    match <[u8; 32]>::from(Sha256::digest(&bundle)) == hash {
        true => Ok(bundle),
        false => Err(UnpackError::WrongHash),
    }
}

fn pack(kind: u8, bundle: &[u8], contents: &[u8]) -> Vec<u8> {
    let compressed = compress_to_vec(contents, COMPRESSION_LEVEL);
    let hash = Sha256::digest(bundle);
    [&MAGIC[..], &[FORMAT, kind], &hash, &compressed].concat()
}

fn inflate(compressed: &[u8], limit: usize) -> Result<Vec<u8>, UnpackError> {
    decompress_to_vec_with_limit(compressed, limit).map_err(|error| match error.status {
        TINFLStatus::HasMoreOutput => UnpackError::TooLarge,
        _ => UnpackError::Damaged,
    })
}

impl From<Truncated> for UnpackError {
    fn from(_: Truncated) -> Self {
        Self::Damaged
    }
}
