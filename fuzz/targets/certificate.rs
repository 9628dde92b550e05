//! A certificate keeps its bytes, and its line reads back.

#![no_main]

use sshca_formats::{Certificate, keyfile};
use sshca_fuzz::accepted;

libfuzzer_sys::fuzz_target!(|blob: &[u8]| {
    if let Some(certificate) = accepted(Certificate::from_blob(blob)) {
        assert_eq!(certificate.blob(), blob);
        accepted(certificate.verify_signature_of_any_age());
        let line = certificate.to_string();
        assert_eq!(Certificate::from_line(&line).unwrap(), certificate);
        if let Some(from_file) = accepted(keyfile::read_certificate(line.as_bytes())) {
            assert_eq!(from_file, certificate);
        }
    }
});
