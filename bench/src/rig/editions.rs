//! The bundles and policies that simulated hosts hold. Equal answers are unpacked and verified once,
//! since real hosts each have a processor for that.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use sshca_difference::ENCODING;
use sshca_formats::{Bundle, Fingerprint, PolicyReference, SignedBundle};
use sshca_policy::Document;

use super::http::Answer;
use crate::Result;

/// A file that the root key signed.
#[derive(Default)]
pub(crate) struct Edition<T = Bundle> {
    pub(crate) contents: T,
    /// For a bundle, the policy that it names. A policy names itself.
    pub(super) policy: Option<PolicyReference>,
    etag: String,
    file: Vec<u8>,
}

/// The default has no document.
pub(super) type PolicyEdition = Edition<Option<Document>>;

pub(crate) trait Signed: Sized {
    fn verify(file: &[u8], pin: &Fingerprint) -> Result<(Self, Option<PolicyReference>)>;
}

pub(super) struct Editions<T = Bundle> {
    pin: Fingerprint,
    known: Mutex<HashMap<Received, Arc<Edition<T>>>>,
}

/// The tag of what a host had, and the body that it then got.
type Received = (String, Vec<u8>);

impl Signed for Bundle {
    fn verify(file: &[u8], pin: &Fingerprint) -> Result<(Self, Option<PolicyReference>)> {
        let signed = SignedBundle::parse(file)?;
        Ok((signed.verify(pin)?, signed.policy()?))
    }
}

impl Signed for Option<Document> {
    fn verify(file: &[u8], pin: &Fingerprint) -> Result<(Self, Option<PolicyReference>)> {
        let (document, signer) = Document::verify(file)?;
        if signer != *pin {
            return Err("the root key did not sign the policy".into());
        }
        let reference = document.reference(file);
        Ok((Some(document), Some(reference)))
    }
}

impl<T: Signed> Edition<T> {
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
        let (contents, policy) = T::verify(&file, pin)?;
        Ok(Self {
            contents,
            policy,
            etag: answer.etag,
            file,
        })
    }
}

impl<T: Signed> Editions<T> {
    pub(super) fn of(pin: Fingerprint) -> Self {
        let known = Mutex::default();
        Self { pin, known }
    }

    pub(super) fn after(&self, base: &Edition<T>, answer: Answer) -> Result<Arc<Edition<T>>> {
        let mut known = self.known.lock().map_err(|_| "a client panicked")?;
        let received = (base.etag.clone(), answer.body.clone());
        if let Some(edition) = known.get(&received) {
            return Ok(Arc::clone(edition));
        }
        let edition = Arc::new(base.followed_by(answer, &self.pin)?);
        known.insert(received, Arc::clone(&edition));
        Ok(edition)
    }
}
