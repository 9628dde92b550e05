//! Signing what a batch has recorded, on a second processor while the batch goes on recording.

use std::{
    panic,
    sync::{Mutex, mpsc},
    thread,
};

use sshca_formats::{Certificate, CertificateTerms};

use super::request::Issued;
use crate::{
    ca::keys::{SharedSigner, keyring::locked},
    model::{CertificateRecord, Result},
};

/// For fewer, starting a thread costs more than it saves.
const WORTH_A_THREAD: usize = 4;

/// A certificate that has passed every check and has its record, but no signature yet.
pub(super) struct Recorded {
    pub(super) id: u64,
    pub(super) terms: CertificateTerms,
    pub(super) nonce: [u8; 32],
    pub(super) signer: SharedSigner,
    pub(super) record: CertificateRecord,
    pub(super) superseded: Vec<u64>,
    pub(super) notices: Vec<String>,
}

/// A certificate that is signed and verified, and is still to be stored.
pub(super) struct Signed {
    pub(super) id: u64,
    pub(super) issued: Issued,
}

impl Recorded {
    pub(super) fn sign(self) -> Result<Signed> {
        Ok(Signed {
            id: self.id,
            issued: Issued {
                certificate: Certificate::sign(&self.terms, self.nonce, &*self.signer)?,
                record: self.record,
                superseded: self.superseded,
                notices: self.notices,
            },
        })
    }
}

/// Signs all that `record` hands over, which is at most `count`, and gives them in that order.
pub(super) fn sign_alongside(
    count: usize,
    record: impl FnOnce(&dyn Fn(Recorded)) -> Result<()>,
) -> Result<Vec<Signed>> {
    let (to_sign, unsigned) = mpsc::channel();
    let unsigned = Mutex::new(unsigned);
    let sign_all = || -> Result<Vec<Signed>> {
        let next = || locked(&unsigned).recv().ok();
        std::iter::from_fn(next).map(Recorded::sign).collect()
    };
    thread::scope(|scope| {
        // If no helper starts, this thread signs them all.
        let start = || thread::Builder::new().spawn_scoped(scope, sign_all).ok();
        let helper = (count >= WORTH_A_THREAD).then(start).flatten();
        record(&move |recorded| drop(to_sign.send(recorded)))?;
        let mut signed = sign_all()?;
        if let Some(helper) = helper {
            let theirs = helper.join();
            signed.extend(theirs.unwrap_or_else(|payload| panic::resume_unwind(payload))?);
        }
        signed.sort_unstable_by_key(|each| each.id);
        Ok(signed)
    })
}
