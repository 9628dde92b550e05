//! The bundles that simulated hosts hold. Equal answers are unpacked and verified once, since real
//! hosts each have a processor for that.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use sshca_difference::ENCODING;
use sshca_formats::{Bundle, Fingerprint, SignedBundle};

use super::http::Answer;
use crate::Result;

/// A bundle that the root key signed.
#[derive(Default)]
pub(crate) struct Edition {
    pub(crate) contents: Bundle,
    etag: String,
    file: Vec<u8>,
}

pub(super) struct Editions {
    pin: Fingerprint,
    known: Mutex<HashMap<Received, Arc<Edition>>>,
}

/// The version that a host had, and the body that it then got.
type Received = (u64, Vec<u8>);

impl Edition {
    /// What a fetcher sends to get the next one.
    pub(super) fn headers(&self) -> String {
        let known = match self.etag.as_str() {
            "" => String::new(),
            etag => format!("If-None-Match: {etag}\r\n"),
        };
        format!(
            "User-Agent: sshca/bench\r\nAccept: */*\r\nCache-Control: max-age=0\r\nA-IM: {ENCODING}\r\n{known}"
        )
    }

    pub(super) fn followed_by(&self, answer: Answer, pin: &Fingerprint) -> Result<Self> {
        let file = match answer.status {
            226 => sshca_difference::unpack(&answer.body, &self.file)?,
            _ => answer.body,
        };
        Ok(Self {
            contents: SignedBundle::parse(&file)?.verify(pin)?,
            etag: answer.etag,
            file,
        })
    }
}

impl Editions {
    pub(super) fn of(pin: Fingerprint) -> Self {
        let known = Mutex::default();
        Self { pin, known }
    }

    pub(super) fn after(&self, base: &Edition, answer: Answer) -> Result<Arc<Edition>> {
        let mut known = self.known.lock().map_err(|_| "a client panicked")?;
        let received = (base.contents.version, answer.body.clone());
        if let Some(edition) = known.get(&received) {
            return Ok(Arc::clone(edition));
        }
        let edition = Arc::new(base.followed_by(answer, &self.pin)?);
        known.insert(received, Arc::clone(&edition));
        Ok(edition)
    }
}
