//! The "SSH2 PUBLIC KEY" block of RFC 4716, which PuTTYgen's "Save public key" writes.

use super::{Entry, KeyFileError, blob};

pub(super) const BEGIN: &str = "---- BEGIN SSH2 PUBLIC KEY ----";
const END: &str = "---- END SSH2 PUBLIC KEY ----";

pub(super) fn read(text: &str) -> Result<(Entry, &str), KeyFileError> {
    let (inside, after) = text.split_once(END).ok_or(KeyFileError::CutOff)?;
    let inside = inside.replace("\\\n", "");
    let mut headers: Vec<(&str, String)> = Vec::new();
    let mut body = String::new();
    for line in inside
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
    {
        if !body.is_empty() || (line.starts_with("AAAA") && !line.contains(':')) {
            body.push_str(line);
            continue;
        }
        match (headers.last_mut(), line.split_once(':')) {
            // A mail client wraps a long header without the backslash.
            (Some((_, value)), header) if header.is_none() || has_open_quote(value) => {
                value.extend(["\n", line]);
            }
            (_, Some((tag, value))) => headers.push((tag, value.trim().into())),
            (_, None) => body.push_str(line),
        }
    }
    let comment = headers
        .iter()
        .find(|(tag, _)| tag.eq_ignore_ascii_case("Comment"))
        .map(|(_, value)| unquote(value.trim()))
        .unwrap_or_default();
    let blob = blob::decode_block(&body)?;
    Ok((Entry { blob, comment }, after))
}

fn has_open_quote(value: &str) -> bool {
    value.starts_with('"') && !value.ends_with('"')
}

/// The RFC has no escapes, but PuTTYgen puts a backslash before quotes and backslashes.
fn unquote(value: &str) -> String {
    match value
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
        Some(inside) => {
            let parts = inside.split(r"\\").map(|part| part.replace("\\\"", "\""));
            parts.collect::<Vec<_>>().join("\\")
        }
        None => value.into(),
    }
}
