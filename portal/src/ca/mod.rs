//! The CA, as many requests use it at once.

use std::sync::{Arc, Mutex, PoisonError};

use sshca_authority::{Actor, Authority, Error, Issued, SignRequest};
use tokio::sync::watch;

pub(crate) struct Trust {
    pub(crate) version: u64,
    pub(crate) generated_at: u64,
}

pub(crate) struct Ca {
    authority: Arc<Mutex<Authority>>,
    trust: watch::Receiver<Arc<Trust>>,
}

impl Ca {
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        work(&self.authority.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.read(work).await
    }

    pub(crate) async fn sign(&self, actor: Actor, request: SignRequest) -> Result<Issued, Error> {
        Ok(self.write(move |ca| ca.sign(&actor, &[request])).await?.remove(0)?)
    }

    pub(crate) fn trust(&self) -> watch::Receiver<Arc<Trust>> {
        self.trust.clone()
    }
}
