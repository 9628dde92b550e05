//! Guessing what a misspelt name was meant to be.

use sshca_formats::text::quoted;

/// Comparing two names takes the product of their lengths.
const MAX_COMPARED: usize = 64;

/// `; did you mean "…"?`, or nothing if no name is close. Of equally close names it takes the first.
pub(super) fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let lower = typed.to_ascii_lowercase();
    let mut counts = [0_u16; 256];
    for byte in lower.bytes() {
        counts[usize::from(byte)] = counts[usize::from(byte)].saturating_add(1);
    }
    let (mut allowed, mut best) = ((typed.len() / 3).clamp(1, 3), None);
    for name in known {
        if name.eq_ignore_ascii_case(typed) {
            return format!("; did you mean {}? Capitals count", quoted(name));
        }
        if allowed > 0
            && name.len().abs_diff(typed.len()) <= allowed
            && extra_bytes(name, counts) <= allowed
            && let Some(distance) = distance(&lower, &name.to_ascii_lowercase())
            && distance <= allowed
        {
            (allowed, best) = (distance.saturating_sub(1), Some(name));
        }
    }
    best.map_or_else(String::new, |it| format!("; did you mean {}?", quoted(it)))
}

/// Each takes an edit. Counting them rules most names out far sooner than [`distance`] would.
fn extra_bytes(name: &str, mut counts: [u16; 256]) -> usize {
    let is_extra = |byte: &u8| {
        let left = &mut counts[usize::from(byte.to_ascii_lowercase())];
        std::mem::replace(left, left.saturating_sub(1)) == 0
    };
    name.bytes().filter(is_extra).count()
}

/// In edits, between what is left of the two without the start and the end that they share.
fn distance(one: &str, other: &str) -> Option<usize> {
    fn shared(pairs: impl Iterator<Item = (char, char)>) -> usize {
        let same = pairs.take_while(|(one, other)| one == other);
        same.map(|(it, _)| it.len_utf8()).sum()
    }
    let start = shared(one.chars().zip(other.chars()));
    let (one, other) = (one.get(start..)?, other.get(start..)?);
    let end = shared(one.chars().rev().zip(other.chars().rev()));
    let (one, other) = (one.get(..one.len() - end)?, other.get(..other.len() - end)?);
    (one.len() <= MAX_COMPARED).then(|| strsim::osa_distance(one, other))
}
