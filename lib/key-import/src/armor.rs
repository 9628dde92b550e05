//! Finds the private key's `BEGIN`…`END` block, at any line width and among any other text.

use base64::{Engine, engine::general_purpose::STANDARD};
use zeroize::Zeroizing;

use crate::ImportError;

pub(crate) struct Block<'a> {
    pub(crate) label: &'a str,
    /// The `Name: value` headers, if any, and the base64.
    pub(crate) body: &'a str,
}

impl<'a> Block<'a> {
    /// Other blocks, such as `EC PARAMETERS` or a certificate, are passed over.
    pub(crate) fn find(text: &'a str) -> Result<Option<Self>, ImportError> {
        let mut blocks = text
            .split("-----BEGIN ")
            .skip(1)
            .filter_map(|rest| rest.split_once("-----"))
            .filter(|(label, _)| label.ends_with("PRIVATE KEY"));
        let Some((label, rest)) = blocks.next() else {
            return Ok(None);
        };
        if blocks.next().is_some() {
            return Err(ImportError::SeveralKeys);
        }
        let (body, _) = rest.split_once("-----END ").ok_or(ImportError::Damaged)?;
        Ok(Some(Self { label, body }))
    }

    pub(crate) fn contents(&self) -> Result<Zeroizing<Vec<u8>>, ImportError> {
        let lines = self.body.lines().filter(|line| !line.contains(':'));
        decode_lines(lines, self.body.len())
    }
}

/// Decodes base64 lines that are at most `length` bytes together.
pub(crate) fn decode_lines<'a>(
    lines: impl Iterator<Item = &'a str>,
    length: usize,
) -> Result<Zeroizing<Vec<u8>>, ImportError> {
    // Sized at once, since growing would leave an unwiped copy behind.
    let mut encoded = Zeroizing::new(String::with_capacity(length));
    encoded.extend(lines.flat_map(str::split_whitespace));
    let mut decoded = Zeroizing::new(Vec::new());
    STANDARD
        .decode_vec(encoded.as_bytes(), &mut decoded)
        .map_err(|_| ImportError::Damaged)?;
    Ok(decoded)
}
