//! The outline of a key in SSH wire format: its type, and where it starts and ends in base64.

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::general_purpose::{GeneralPurpose, NO_PAD, STANDARD_PAD_INDIFFERENT};

use super::KeyFileError;
use crate::key_type::KeyType;
use crate::wire::{Reader, Truncated};

/// RFC 4251's limit on an algorithm name.
const MAX_NAME_BYTES: usize = 64;

/// What the type's name tells about the fields that follow it.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    pub(super) is_certificate: bool,
    key_fields: usize,
}

impl Outline {
    pub(super) fn of(name: &str) -> Option<Self> {
        let certified = KeyType::of_certificate(name.as_bytes());
        let key_type = certified.or_else(|| KeyType::named(name.as_bytes()))?;
        Some(Self {
            is_certificate: certified.is_some(),
            key_fields: key_type.fields.len(),
        })
    }

    fn skip_blob(self, reader: &mut Reader<'_>) -> Result<(), Truncated> {
        skip_strings(reader, 1)?; // type
        if !self.is_certificate {
            return skip_strings(reader, self.key_fields);
        }
        skip_strings(reader, 1 + self.key_fields)?; // nonce, key
        reader.array::<12>()?; // serial, kind
        skip_strings(reader, 2)?; // key id, principals
        reader.array::<16>()?; // validity
        skip_strings(reader, 5) // options, extensions, reserved, issuer, signature
    }
}

/// The outline and length of the blob at the start of `bytes`, which must be whole.
pub(super) fn measure(bytes: &[u8]) -> Result<(Outline, usize), KeyFileError> {
    let name = type_name(bytes).ok_or(KeyFileError::Damaged)?;
    let outline =
        Outline::of(name).ok_or_else(|| KeyFileError::UnknownType { name: name.into() })?;
    let mut reader = Reader::new(bytes);
    outline
        .skip_blob(&mut reader)
        .map_err(|Truncated| KeyFileError::CutOff)?;
    Ok((outline, bytes.len() - reader.rest().len()))
}

/// Compares the type that a file states with the blob's own.
pub(super) fn check_stated_type(stated: &str, actual: &str) -> Result<(), KeyFileError> {
    if stated.eq_ignore_ascii_case(actual) {
        Ok(())
    } else if is_type_name(stated) {
        Err(KeyFileError::TypeMismatch {
            stated: stated.into(),
            actual: actual.into(),
        })
    } else {
        Err(KeyFileError::Damaged)
    }
}

pub(super) fn type_name(blob: &[u8]) -> Option<&str> {
    let name = Reader::new(blob).string().ok()?;
    str::from_utf8(name).ok().filter(|name| is_type_name(name))
}

/// Whether `word` is shaped like a key type, and so is safe to quote in a message.
pub(super) fn is_type_name(word: &str) -> bool {
    const FAMILIES: [&str; 6] = ["ssh-", "sk-", "ecdsa-", "rsa-", "x509v3-", "webauthn-"];

    let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'.' | b'@');
    word.len() <= MAX_NAME_BYTES
        && word.bytes().all(is_allowed)
        && (word.contains('@') || FAMILIES.iter().any(|family| word.starts_with(family)))
}

/// The offset and type name of the first base64 blob in `text`, wherever it is wrapped.
pub(super) fn find(text: &str) -> Option<(usize, String)> {
    /// Enough base64 for the longest name and its length.
    const HEAD: usize = (4 + MAX_NAME_BYTES).div_ceil(3) * 4;

    text.match_indices('A').find_map(|(start, _)| {
        let head = || base64_run(text.get(start..).unwrap_or_default()).map(|(_, digit)| digit);
        // A name's length is three zero bytes and a small one: four or five `A`s.
        let zeros = head().take(6).take_while(|&digit| digit == b'A').count();
        if !(4..=5).contains(&zeros) {
            return None;
        }
        let bytes = decode_start(&head().take(HEAD).collect::<Vec<_>>());
        Some((start, type_name(&bytes)?.to_owned()))
    })
}

/// The base64 digits at the start of `text`, with their offsets.
///
/// They run on over line breaks but not over a blank within a line, or the comment after a
/// cut-off key could make up for what is missing and give a different key.
pub(super) fn base64_run(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let (gap, after_gap) = rest.split_at_checked(rest.len() - rest.trim_start().len())?;
        if !gap.is_empty() && !gap.contains('\n') {
            return None;
        }
        let digit = after_gap.bytes().next().filter(|&byte| is_base64(byte))?;
        rest = after_gap.get(1..)?;
        Some((text.len() - after_gap.len(), digit))
    })
}

pub(super) fn is_base64(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'+' || byte == b'/'
}

/// Decodes as many whole bytes as `digits` hold.
pub(super) fn decode_start(digits: &[u8]) -> Vec<u8> {
    const LENIENT: GeneralPurpose =
        GeneralPurpose::new(&STANDARD, NO_PAD.with_decode_allow_trailing_bits(true));

    let usable = match digits.split_last() {
        Some((_, whole_groups)) if digits.len() % 4 == 1 => whole_groups,
        _ => digits,
    };
    LENIENT.decode(usable).unwrap_or_default()
}

/// Decodes base64 whose bounds the file marks, so that blanks within it do no harm.
pub(super) fn decode_block(text: &str) -> Result<Vec<u8>, KeyFileError> {
    STANDARD_PAD_INDIFFERENT
        .decode(text.split_whitespace().collect::<String>())
        .map_err(|_| KeyFileError::CutOff)
}

fn skip_strings(reader: &mut Reader<'_>, count: usize) -> Result<(), Truncated> {
    (0..count).try_for_each(|_| reader.string().map(drop))
}
