//! Makes a key's comment fit to be a label.

use crate::text::is_unprintable;

/// Gives one trimmed line. Control characters leave a visible mark rather than vanish.
pub(super) fn clean(comment: &str) -> String {
    let lines = comment
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty());
    let joined = lines.collect::<Vec<_>>().join(" ");
    joined.chars().map(harmless).collect()
}

fn harmless(character: char) -> char {
    if is_unprintable(character) {
        char::REPLACEMENT_CHARACTER
    } else {
        character
    }
}
