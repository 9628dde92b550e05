//! The plain form of a bundle, in which a small change moves few bytes.
//!
//! One more serial can shift every later bitmap of a KRL, and all of its base64. So each KRL is
//! decoded, and its serials are written as ranges. KRLs are found by their first bytes, whichever
//! member holds them, and the rest of the file is kept as text.

use std::mem;

use base64::{Engine, engine::general_purpose::STANDARD};
use sshca_formats::{
    Bundle, Krl,
    wire::{Reader, Writer},
};

use crate::UnpackError;

const MAX_BYTES: usize = 64 << 20;
/// How every KRL starts in base64.
const KRL_START: &[u8] = b"U1NIS1JMCg";
// From OpenSSH's PROTOCOL.krl.
const CERTIFICATES: u8 = 1;
const SERIAL_RANGE: u8 = 0x21;
const RANGE_BYTES: usize = 21;

/// Text and KRLs in turn, each after its length, with text first and last. `None` if too large.
pub(crate) fn spell_out(bundle: &[u8]) -> Option<Vec<u8>> {
    let (mut plain, mut text) = (Writer::default(), Vec::new());
    for piece in bundle.split_inclusive(|byte| *byte == b'"') {
        match piece.strip_suffix(b"\"").and_then(restorable_krl) {
            Some(krl) => {
                let room = MAX_BYTES.checked_sub(plain.as_bytes().len())?;
                plain.string(&mem::replace(&mut text, b"\"".to_vec()));
                plain.string(&with_ranges(&krl, room)?);
            }
            None => text.extend_from_slice(piece),
        }
    }
    plain.string(&text);
    Some(plain.into_bytes()).filter(|plain| plain.len() <= MAX_BYTES)
}

/// The reverse of [`spell_out`].
pub(crate) fn restore(plain: &[u8]) -> Result<Vec<u8>, UnpackError> {
    let mut plain = Reader::new(plain);
    let mut bundle = plain.string()?.to_vec();
    while !plain.is_empty() && bundle.len() <= Bundle::MAX_BYTES {
        let krl = Krl::parse(plain.string()?).map_err(|_| UnpackError::Damaged)?;
        bundle.extend_from_slice(STANDARD.encode(krl.to_bytes()).as_bytes());
        bundle.extend_from_slice(plain.string()?);
    }
    match bundle.len() <= Bundle::MAX_BYTES {
        true => Ok(bundle),
        false => Err(UnpackError::TooLarge),
    }
}

/// A KRL that another encoder wrote would not come back the same, so it stays text.
fn restorable_krl(encoded: &[u8]) -> Option<Krl> {
    if !encoded.starts_with(KRL_START) {
        return None;
    }
    let bytes = STANDARD.decode(encoded).ok()?;
    Krl::parse(&bytes)
        .ok()
        .filter(|krl| krl.to_bytes() == bytes)
}

/// A KRL that says the same, with each issuer's serials in a section of ranges at its end.
fn with_ranges(krl: &Krl, room: usize) -> Option<Vec<u8>> {
    let runs = krl.certificate_sections().map(|it| it.serials.run_count());
    if runs.sum::<usize>() > room / RANGE_BYTES {
        return None;
    }
    let (mut rest, mut sections) = (krl.clone(), Writer::default());
    for section in krl.certificate_sections() {
        let Some(issuer) = &section.issuer else {
            continue;
        };
        rest.remove_serials(issuer, &section.serials);
        let mut body = Writer::default();
        body.string(issuer.blob()).string(b"");
        for range in section.serials.ranges() {
            body.u8(SERIAL_RANGE).u32(16);
            body.u64(*range.start()).u64(*range.end());
        }
        sections.u8(CERTIFICATES).string(body.as_bytes());
    }
    Some([rest.to_bytes(), sections.into_bytes()].concat())
}
