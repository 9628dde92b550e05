//! A packed bundle gives the file that it announces or an error, and any file survives packing.

#![no_main]

use std::sync::LazyLock;

use miniz_oxide::{deflate::compress_to_vec, inflate::decompress_to_vec};
use sshca_difference::{compress, difference, unpack};
use sshca_formats::{Bundle, Fingerprint, SerialSet, Signer};
use sshca_fuzz::{accepted, key, seed};

const HEADER_BYTES: usize = 38;

static BASE: LazyLock<Vec<u8>> = LazyLock::new(|| bundle(1));

fn bundle(version: u64) -> Vec<u8> {
    let mut bundle = Bundle {
        version,
        ..Bundle::default()
    };
    let serials: SerialSet = (1..40).map(|n| n * n * n).chain([version + 1]).collect();
    bundle.krl.revoke_serials(key(2).public_key(), &serials);
    bundle.revoked.ban_key(key(3).public_key().fingerprint());
    bundle.sign(&key(1)).unwrap()
}

libfuzzer_sys::fuzz_target!(
    init: {
        let packed = difference(&BASE, &bundle(2)).unwrap();
        let (header, steps) = packed.split_at(HEADER_BYTES);
        seed("steps", [header, &decompress_to_vec(steps).unwrap()].concat());
        seed("difference", packed);
        seed("whole", compress(&bundle(2)));
        seed("bundle", bundle(3));
    },
    |input: &[u8]| check(input)
);

fn check(input: &[u8]) {
    check_unpacking(input);
    // Few altered inputs would get through the decompression to the reader of the steps.
    if let Some((header, steps)) = input.split_at_checked(HEADER_BYTES) {
        check_unpacking(&[header, &compress_to_vec(steps, 0)].concat());
    }
    if let Some(packed) = difference(&BASE, input) {
        assert_eq!(unpack(&packed, &BASE).unwrap(), input);
    }
}

fn check_unpacking(packed: &[u8]) {
    if let Some(file) = accepted(unpack(packed, &BASE)) {
        assert_eq!(
            Fingerprint::of_blob(&file).as_bytes(),
            &packed[6..HEADER_BYTES]
        );
    }
}
