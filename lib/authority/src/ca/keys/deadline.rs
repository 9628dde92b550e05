//! A limit on the wait for an agent or a token.
//!
//! A call into a PKCS#11 module cannot be interrupted. So each call has a thread of its own, which
//! is left behind when the time is up.

use std::{
    sync::{Arc, Mutex, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

use sshca_formats::{PublicKey, SignError, Signer};

use super::{SharedSigner, keyring::locked};
use crate::model::{CustodyError, Result};

/// The call to one key's holder that ran out of time, if there is one.
pub(super) type Overdue = Arc<Mutex<Option<JoinHandle<()>>>>;

/// How long to wait for the agent or token that holds one key.
pub(super) struct Deadline {
    pub(super) limit: Duration,
    /// Names the key in messages.
    pub(super) key: String,
    pub(super) overdue: Overdue,
}

/// A signer in an agent or a token.
pub(super) struct Timed {
    pub(super) signer: SharedSigner,
    pub(super) deadline: Deadline,
}

impl Deadline {
    /// Fails at once while an earlier call is overdue, so that threads do not pile up.
    pub(super) fn run<T: Send + 'static>(
        &self,
        call: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let no_answer = || CustodyError::NoAnswer {
            key: self.key.clone(),
            seconds: self.limit.as_secs(),
        };
        let is_running = |thread: &JoinHandle<()>| !thread.is_finished();
        if locked(&self.overdue).as_ref().is_some_and(is_running) {
            return Err(no_answer().into());
        }
        let (reply, answer) = mpsc::channel();
        let thread = thread::Builder::new()
            .name("key holder".to_owned())
            .spawn(move || drop(reply.send(call())))
            .map_err(|error| SignError::new(format_args!("cannot start a thread: {error}")))?;
        answer.recv_timeout(self.limit).unwrap_or_else(|_| {
            *locked(&self.overdue) = Some(thread);
            Err(no_answer().into())
        })
    }

    pub(super) fn sign(&self, signer: &SharedSigner, message: &[u8]) -> Result<Vec<u8>> {
        let (signer, message) = (Arc::clone(signer), message.to_vec());
        self.run(move || Ok(signer.sign(&message)?))
    }
}

impl Signer for Timed {
    fn public_key(&self) -> &PublicKey {
        self.signer.public_key()
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        let signed = self.deadline.sign(&self.signer, message);
        signed.map_err(|error| match error {
            crate::model::Error::Sign(cause) => cause,
            other => SignError::new(other),
        })
    }
}
