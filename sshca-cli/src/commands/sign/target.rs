//! Where a certificate's file goes, and what it must never replace.

use std::path::{Path, PathBuf};

use sshca_formats::keyfile;
use sshca_system::files;

use crate::{
    args::SignArgs,
    failure::{Failure, Outcome},
    input,
};

/// Where the certificate goes. This is settled before signing, which supersedes the old one.
pub(super) fn target(args: &SignArgs, source: &Path) -> Outcome<Option<PathBuf>> {
    let is_stream = |path: &Path| {
        input::is_standard_stream(path)
            || ["/dev/stdin", "/dev/stdout", "/dev/fd"]
                .iter()
                .any(|device| path.starts_with(device))
    };
    let target = match &args.out {
        Some(out) if is_stream(out) => return Ok(None),
        Some(out) if holds_a_key(out) => {
            return Err(input::about(
                out,
                "it holds a key, which is never overwritten; choose another --out",
            ));
        }
        Some(out) => out.clone(),
        None if is_stream(source) || !source.is_file() => return Ok(None),
        None => certificate_path(source),
    };
    if target.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(input::about(
            &target,
            "it is not a regular file; choose another --out, or - to print the certificate",
        ));
    }
    files::check_replaceable(&target).map_err(|error| {
        Failure::new(format_args!(
            "cannot write {error}; choose another place with --out"
        ))
    })?;
    Ok(Some(target))
}

/// Where ssh looks for the certificate of a key.
fn certificate_path(key: &Path) -> PathBuf {
    let stem = if key.extension().is_some_and(|extension| extension == "pub") {
        key.with_extension("")
    } else {
        key.to_owned()
    };
    let mut name = stem.into_os_string();
    name.push("-cert.pub");
    name.into()
}

/// Whether `path` is a file of the CA directory, other than a certificate that was put there.
pub(super) fn is_ca_file(dir: &Path, path: &Path) -> bool {
    if sshca_authority::Authority::is_ledger_file(dir, path) {
        return true;
    }
    let (Ok(dir), Ok(path)) = (dir.canonicalize(), path.canonicalize()) else {
        return false;
    };
    path.parent() == Some(&dir)
        && path.is_file()
        && !matches!(
            input::key_or_certificate(&path),
            Ok(keyfile::KeyOrCertificate::Certificate(_))
        )
}

fn holds_a_key(path: &Path) -> bool {
    files::read(path, keyfile::MAX_BYTES).is_ok_and(|contents| {
        let text = String::from_utf8_lossy(&contents);
        let is_key_line = |line: &str| line.contains(" AAAA") && !line.contains("-cert-v01@");
        keyfile::read_public_key(&contents).is_ok()
            || text.contains("PRIVATE KEY")
            || text.lines().any(is_key_line)
    })
}
