//! Chooses among a KRL's three ways of listing serials, so that the file comes out small.

use std::collections::VecDeque;

use super::protocol::MAX_BITMAP_BITS;
use crate::serial_set::Run;

/// How some neighbouring runs are written.
pub(super) enum Piece<'a> {
    /// Serial by serial, in the one list that an issuer's section has.
    Listed(Run),
    Range(Run),
    /// Runs that together span at most [`MAX_BITMAP_BITS`].
    Bitmap(&'a [Run]),
}

// Sizes in bits. A subsection starts with a type byte and a four-byte length.
const LISTED_SERIAL: i128 = 8 * 8;
const RANGE: i128 = 8 * (5 + 8 + 8);
/// Subsection header, offset, the number's length, and a byte for its sign or its rounding up.
const BITMAP_OVERHEAD: i128 = 8 * (5 + 8 + 4 + 1);

/// The cheapest way to write `runs`, in ascending order. Takes linear time.
pub(super) fn choose(runs: &[Run]) -> Vec<Piece<'_>> {
    let bitmap_starts = cheapest_bitmap_starts(runs);
    let mut pieces = Vec::new();
    let mut rest = runs;
    while let Some((&last, before)) = rest.split_last() {
        let start = bitmap_starts.get(before.len()).copied().flatten();
        let (earlier, piece) = match start.and_then(|start| rest.split_at_checked(start)) {
            Some((earlier, covered)) => (earlier, Piece::Bitmap(covered)),
            None if listed_size(last) < RANGE => (before, Piece::Listed(last)),
            None => (before, Piece::Range(last)),
        };
        pieces.push(piece);
        rest = earlier;
    }
    pieces.reverse();
    pieces
}

/// A run at which a bitmap could start.
struct Start {
    index: usize,
    first: u64,
    /// The size of all before it, less `first`: adding a bitmap's end gives the total.
    base_size: i128,
}

/// For each run: if the cheapest way to write everything up to it ends in a bitmap, the index of
/// that bitmap's first run.
fn cheapest_bitmap_starts(runs: &[Run]) -> Vec<Option<usize>> {
    let mut chosen = Vec::with_capacity(runs.len());
    // The starts still within a bitmap's reach, cheapest first.
    let mut starts: VecDeque<Start> = VecDeque::new();
    let mut size = 0;
    for (index, &run) in runs.iter().enumerate() {
        let base_size = size - i128::from(run.first);
        while starts.pop_back_if(|s| s.base_size >= base_size).is_some() {}
        starts.push_back(Start {
            index,
            first: run.first,
            base_size,
        });
        let out_of_reach = |start: &mut Start| run.last - start.first >= MAX_BITMAP_BITS;
        while starts.pop_front_if(out_of_reach).is_some() {}

        size += listed_size(run).min(RANGE);
        let mut bitmap_start = None;
        if let Some(start) = starts.front() {
            let with_bitmap = start.base_size + i128::from(run.last) + 1 + BITMAP_OVERHEAD;
            if with_bitmap < size {
                size = with_bitmap;
                bitmap_start = Some(start.index);
            }
        }
        chosen.push(bitmap_start);
    }
    chosen
}

fn listed_size(run: Run) -> i128 {
    (i128::from(run.last - run.first) + 1) * LISTED_SERIAL
}
