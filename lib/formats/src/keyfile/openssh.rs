//! OpenSSH's `TYPE BASE64 COMMENT` line, which may have been wrapped anywhere.

use std::borrow::Cow;

use super::blob::{self, Outline};
use super::{Entry, KeyFileError};

/// The authorized_keys options that take no value, as they are spelled without `no-`.
const FLAG_OPTIONS: [&str; 9] = [
    "agent-forwarding",
    "cert-authority",
    "port-forwarding",
    "pty",
    "restrict",
    "touch-required",
    "user-rc",
    "verify-required",
    "x11-forwarding",
];

/// A run of base64 this long is key material, perhaps private, rather than words.
const KEY_MATERIAL_DIGITS: usize = 40;

pub(super) fn read(file: &str) -> Result<Entry, KeyFileError> {
    let text = without_shell_quotes(file);
    let Some((start, type_name)) = blob::find(&text) else {
        return Err(match text.split_whitespace().next().and_then(Outline::of) {
            Some(_) => KeyFileError::CutOff,
            None => KeyFileError::Unrecognized,
        });
    };
    let (before, encoded) = text.split_at_checked(start).ok_or(KeyFileError::Damaged)?;
    check_type_word(before, &type_name)?;
    let (blob, after) = split_blob(encoded)?;
    if blob::find(after).is_some() {
        return Err(KeyFileError::SeveralKeys);
    }
    let through_key = text.strip_suffix(after).unwrap_or_default();
    let comment = comment(through_key, after)?;
    Ok(Entry { blob, comment })
}

/// Windows' `echo "ssh-ed25519 …" > key.pub` writes the quotes too.
fn without_shell_quotes(text: &str) -> Cow<'_, str> {
    let unquoted = ['"', '\''].into_iter().find_map(|quote| {
        let (blanks, rest) = text.split_once(quote)?;
        let inside = rest.trim_end().strip_suffix(quote)?;
        (blanks.trim().is_empty() && blob::find(inside).is_some())
            .then(|| [blanks, inside].concat())
    });
    unquoted.map_or(text.into(), Into::into)
}

/// Only the key's type may stand before its base64. That names the type too, so it may be absent.
fn check_type_word(before: &str, actual: &str) -> Result<(), KeyFileError> {
    let unwrapped: String = before.split_whitespace().collect();
    if unwrapped.is_empty() || unwrapped.eq_ignore_ascii_case(actual) {
        return Ok(());
    }
    let words: Vec<&str> = before.split_whitespace().collect();
    let first_line = before.trim_start().lines().next().unwrap_or_default();
    let is_alone = |word: &str| first_line.trim_end() == word;
    match words.as_slice() {
        [stated] if blob::is_type_name(stated) => blob::check_stated_type(stated, actual),
        [first, _, ..] if is_option_list(first) => Err(KeyFileError::AuthorizedKeysOptions),
        ["@cert-authority" | "@revoked", ..] => Err(KeyFileError::KnownHostsLine),
        [hosts, _] if is_host_list(hosts) && (hosts.contains(['.', '|']) || !is_alone(hosts)) => {
            Err(KeyFileError::KnownHostsLine)
        }
        _ => Err(KeyFileError::StrayText {
            line: before
                .chars()
                .take_while(|c| c.is_whitespace())
                .filter(|&c| c == '\n')
                .count()
                + 1,
        }),
    }
}

fn is_option_list(word: &str) -> bool {
    let first = word
        .split(',')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    let has_value = |(name, _): (&str, &str)| {
        name.bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte == b'-')
    };
    FLAG_OPTIONS.contains(&first.trim_start_matches("no-"))
        || first.split_once('=').is_some_and(has_value)
}

fn is_host_list(word: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_,:[]*?!%".contains(&byte);
    word.starts_with("|1|") || (word.bytes().all(is_allowed) && !word.ends_with([',', ':']))
}

/// Decodes the blob at the start of `text`. Its own length tells where the comment begins.
fn split_blob(text: &str) -> Result<(Vec<u8>, &str), KeyFileError> {
    let digits: Vec<u8> = blob::base64_run(text).map(|(_, digit)| digit).collect();
    let (_, length) = blob::measure(&blob::decode_start(&digits))?;
    let digit_count = (length * 4).div_ceil(3);
    let (encoded, mut after) = blob::base64_run(text)
        .take(digit_count)
        .last()
        .and_then(|(offset, _)| text.split_at_checked(offset + 1))
        .ok_or(KeyFileError::CutOff)?;
    for _ in digit_count..digit_count.next_multiple_of(4) {
        after = after.trim_start().strip_prefix('=').unwrap_or(after);
    }
    if after.starts_with(|next: char| !next.is_whitespace()) {
        return Err(KeyFileError::Damaged);
    }
    Ok((blob::decode_block(encoded)?, after))
}

/// The comment runs from the key to the first empty line, and nothing may follow that.
fn comment(through_key: &str, after: &str) -> Result<String, KeyFileError> {
    let mut lines = after.lines();
    let mut parts = vec![lines.next().unwrap_or_default()];
    let mut has_ended = false;
    for (line, number) in lines.zip(through_key.lines().count() + 1..) {
        if line.is_empty() {
            has_ended = true;
        } else if !line.trim().is_empty() && (has_ended || holds_key_material(line)) {
            return Err(KeyFileError::StrayText { line: number });
        } else {
            parts.push(line);
        }
    }
    let is_cut_blindly = is_folded_at_one_width(&[through_key, after].concat());
    Ok(parts.join(if is_cut_blindly { "" } else { "\n" }))
}

fn holds_key_material(line: &str) -> bool {
    let mut runs = line.as_bytes().split(|&byte| !blob::is_base64(byte));
    runs.any(|run| run.len() >= KEY_MATERIAL_DIGITS)
}

/// A terminal or `fold` breaks within words, whereas a mail client breaks in place of a space.
fn is_folded_at_one_width(text: &str) -> bool {
    let lines = text.lines().filter(|line| !line.is_empty());
    let widths: Vec<usize> = lines.map(|line| line.chars().count()).collect();
    match widths.as_slice() {
        [first, middle @ .., last] => {
            !middle.is_empty() && middle.iter().all(|width| width == first) && last <= first
        }
        _ => false,
    }
}
