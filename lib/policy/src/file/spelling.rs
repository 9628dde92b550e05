//! Guessing what a misspelt name was meant to be.

use sshca_formats::text::quoted;

/// `; did you mean "…"?`, or nothing if no name is close.
pub(super) fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let lower = typed.to_lowercase();
    let allowed = (lower.len() / 3).clamp(1, 3);
    let scored = known.into_iter().filter_map(|name| {
        (name.len().abs_diff(typed.len()) <= allowed).then_some(())?;
        Some((strsim::osa_distance(&lower, &name.to_lowercase()), name))
    });
    match scored.min() {
        Some((0, name)) => format!("; did you mean {}? Capitals count", quoted(name)),
        Some((distance, name)) if distance <= allowed => {
            format!("; did you mean {}?", quoted(name))
        }
        _ => String::new(),
    }
}
