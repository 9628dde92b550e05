//! Whatever a network process answers, root takes no more than it allowed, and can log its error.

#![no_main]

use sshca_client::Download;
use sshca_client::network_process::fuzzing::{read_answer, valid_answers};
use sshca_fuzz::{accepted, seed};

const MAX_BODY_BYTES: usize = 64;

libfuzzer_sys::fuzz_target!(
    init: {
        for (number, frame) in valid_answers().iter().enumerate() {
            seed(&format!("answer-{number}"), frame);
        }
    },
    |frame: &[u8]| check(frame)
);

fn check(frame: &[u8]) {
    let (download, response) = read_answer(frame, MAX_BODY_BYTES as u64);
    if let Some(Download::Body { bytes, .. }) = accepted(download) {
        assert!(bytes.len() <= MAX_BODY_BYTES);
    }
    if let Some(response) = accepted(response) {
        assert!(response.body.len() <= MAX_BODY_BYTES);
    }
}
