//! Reading what the arguments name.

use std::{fs::File, io, path::Path};

use sshca_formats::{
    Fingerprint,
    keyfile::{self, KeyFile, KeyOrCertificate},
};
use sshca_system::files::{self, FileError};

use crate::failure::{Failure, Outcome};

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A file, a pipe, or standard input for `-`.
pub(crate) fn read(path: &Path, limit: usize) -> Outcome<Vec<u8>> {
    if is_standard_stream(path) {
        return Ok(files::read_stream(
            io::stdin().lock(),
            Path::new("standard input"),
            limit,
        )?);
    }
    // The name goes into the message, and people do paste a key where its file belongs.
    if path.as_os_str().to_string_lossy().contains("PRIVATE KEY") {
        return Err(Failure::new(
            "that is a private key, not the name of a file",
        ));
    }
    let file = File::open(path).map_err(|error| FileError::io(path, error))?;
    Ok(files::read_stream(file, path, limit)?)
}

pub(crate) fn public_key(path: &Path) -> Outcome<KeyFile> {
    let file = keyfile::read_public_key(&read(path, keyfile::MAX_BYTES)?)
        .map_err(|error| about(path, error))?;
    if file.comment_is_guessed {
        let guess = "its comment is not UTF-8 and was read as Windows-1252; if the label is garbled, give one with --label";
        crate::output::notice(about(path, guess).message());
    }
    Ok(file)
}

pub(crate) fn key_or_certificate(path: &Path) -> Outcome<KeyOrCertificate> {
    keyfile::read_key_or_certificate(&read(path, keyfile::MAX_BYTES)?)
        .map_err(|error| about(path, error))
}

/// A key given as `SHA256:…`, as its file, or as a certificate for it, which adds the serial.
pub(crate) fn fingerprint_and_serial(argument: &Path) -> Outcome<(Fingerprint, Option<u64>)> {
    if let Some(text) = argument
        .to_str()
        .filter(|text| text.starts_with(Fingerprint::PREFIX))
    {
        return Ok((text.parse().map_err(|error| about(argument, error))?, None));
    }
    Ok(match key_or_certificate(argument)? {
        KeyOrCertificate::Key(file) => (file.key.fingerprint(), None),
        KeyOrCertificate::Certificate(certificate) => {
            (certificate.key().fingerprint(), Some(certificate.serial()))
        }
    })
}

/// A failure that names its file.
pub(crate) fn about(path: &Path, problem: impl std::fmt::Display) -> Failure {
    let name = if is_standard_stream(path) {
        Path::new("standard input")
    } else {
        path
    };
    Failure::new(format_args!("{}: {problem}", name.display()))
}
