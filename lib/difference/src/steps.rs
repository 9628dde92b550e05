//! The steps that make one string of bytes from another. Each adds some new bytes, and then copies
//! a stretch of the base.

use sshca_formats::wire::{Reader, Writer};

use crate::{MAX_STEP_BYTES, UnpackError};

/// A stretch of twice this length is always found.
const BLOCK: usize = 32;
/// A bundle's KRLs have stretches in common, so a block can stand in several places.
const MAX_CANDIDATES: usize = 8;

/// The base's blocks, sorted by their contents.
struct Index<'a> {
    base: &'a [u8],
    blocks: Vec<(&'a [u8], usize)>,
}

/// `None` if [`follow`] would refuse them as too large. Both arguments are shorter than 4 GiB.
pub(crate) fn find(base: &[u8], wanted: &[u8]) -> Option<Vec<u8>> {
    if wanted.len() > largest_result(base) {
        return None;
    }
    let (index, mut steps) = (Index::of(base), Writer::default());
    // How much of `wanted` the steps make, and where in the base the last copy ended.
    let (mut made, mut copied_to) = (0, 0_u32);
    let mut at = 0;
    while at < wanted.len() {
        let Some((from, length)) = index.longest_start_of(wanted.get(at..)?) else {
            at += 1;
            if at - made > MAX_STEP_BYTES {
                return None;
            }
            continue;
        };
        let (new, before) = (wanted.get(made..at)?, base.get(..from)?);
        let earlier = common_length(new.iter().rev(), before.iter().rev());
        let start = u32::try_from(from - earlier).ok()?;
        steps.string(new.get(..new.len() - earlier)?);
        steps.u32(start.wrapping_sub(copied_to));
        steps.u32(u32::try_from(earlier + length).ok()?);
        if steps.as_bytes().len() > MAX_STEP_BYTES {
            return None;
        }
        copied_to = u32::try_from(from + length).ok()?;
        at += length;
        made = at;
    }
    steps.string(wanted.get(made..)?).u32(0).u32(0);
    Some(steps.into_bytes()).filter(|steps| steps.len() <= MAX_STEP_BYTES)
}

pub(crate) fn follow(steps: &[u8], base: &[u8]) -> Result<Vec<u8>, UnpackError> {
    let (mut steps, mut made, mut copied_to) = (Reader::new(steps), Vec::new(), 0_u32);
    while !steps.is_empty() {
        let new = steps.string()?;
        let start = copied_to.wrapping_add(steps.u32()?);
        copied_to = start.saturating_add(steps.u32()?);
        let copied = base.get(start as usize..copied_to as usize);
        let copied = copied.ok_or(UnpackError::Damaged)?;
        if made.len() + new.len() + copied.len() > largest_result(base) {
            return Err(UnpackError::TooLarge);
        }
        made.extend_from_slice(new);
        made.extend_from_slice(copied);
    }
    Ok(made)
}

/// Copying the base again and again must not fill the receiver's memory.
fn largest_result(base: &[u8]) -> usize {
    base.len() + MAX_STEP_BYTES
}

fn common_length<'a>(
    one: impl IntoIterator<Item = &'a u8>,
    other: impl IntoIterator<Item = &'a u8>,
) -> usize {
    let pairs = one.into_iter().zip(other);
    pairs.take_while(|(one, other)| one == other).count()
}

impl<'a> Index<'a> {
    fn of(base: &'a [u8]) -> Self {
        let places = (0..).step_by(BLOCK);
        let mut blocks: Vec<_> = base.chunks_exact(BLOCK).zip(places).collect();
        blocks.sort_unstable();
        Self { base, blocks }
    }

    /// The place and length of a stretch of the base that `wanted` starts with.
    fn longest_start_of(&self, wanted: &[u8]) -> Option<(usize, usize)> {
        let block = wanted.get(..BLOCK)?;
        let first = self.blocks.partition_point(|(other, _)| *other < block);
        let candidates = self.blocks.get(first..)?.iter().take(MAX_CANDIDATES);
        candidates
            .filter(|(other, _)| *other == block)
            .filter_map(|&(_, from)| Some((from, common_length(self.base.get(from..)?, wanted))))
            .max_by_key(|&(_, length)| length)
    }
}
