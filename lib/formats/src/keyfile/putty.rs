//! PuTTY's `.ppk` file. Its public lines are never encrypted, and nothing after them is decoded.

use super::{Entry, KeyFileError, blob};

pub(super) const BEGIN: &str = "PuTTY-User-Key-File-";

pub(super) fn read(text: &str) -> Result<(Entry, &str), KeyFileError> {
    let (version, rest) = text.split_once(':').ok_or(KeyFileError::CutOff)?;
    if !matches!(version, "2" | "3") {
        return Err(KeyFileError::UnknownPuttyVersion);
    }
    // Cut first, so that no damage to the lines above can let the private ones pass for them.
    let (public, private) = rest.split_once("Private-Lines").unwrap_or((rest, ""));
    let (headers, counted) = public
        .split_once("Public-Lines:")
        .ok_or(KeyFileError::CutOff)?;
    // The count of lines is wrong once they are wrapped again; the blob knows its own length.
    let (_count, body) = counted.split_once('\n').ok_or(KeyFileError::CutOff)?;
    let body = body
        .split_once("Key-Derivation:")
        .map_or(body, |(body, _)| body);
    let blob = blob::decode_block(body)?;

    let stated = headers.split_whitespace().next().unwrap_or_default();
    blob::check_stated_type(stated, blob::type_name(&blob).ok_or(KeyFileError::Damaged)?)?;
    let comment = headers
        .split_once("Comment:")
        .map_or("", |(_, comment)| comment)
        .into();
    Ok((Entry { blob, comment }, private))
}
