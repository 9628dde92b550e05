//! A KRL that is read can be written, and then reads back as the same list.

#![no_main]

use sshca_formats::Krl;
use sshca_fuzz::accepted;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Some(krl) = accepted(Krl::parse(file)) {
        let written = krl.to_bytes();
        let reread = Krl::parse(&written).unwrap();
        assert_eq!(reread, krl);
        assert_eq!(reread.to_bytes(), written);
    }
});
