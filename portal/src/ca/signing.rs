//! Signings that wait together share one commit.

use std::sync::Arc;

use sshca_authority::{Actor, Authority, Error, Issued, Refusal, SignRequest};

use super::{
    Connection,
    queue::{Job, Queue, Reply, send_outcome},
};
use crate::metrics::Metrics;

/// One for each request of an order.
pub(crate) type Verdicts = Vec<Result<Issued, Refusal>>;

/// Requests that are recorded together or not at all.
pub(super) struct Order {
    pub(super) actor: Actor,
    pub(super) requests: Vec<SignRequest>,
}

pub(super) struct Signing {
    order: Arc<Order>,
    /// Gets `None` if the shared commit failed, which may be another order's fault.
    reply: Reply<Option<Verdicts>>,
}

impl Signing {
    pub(super) fn certificates(&self) -> usize {
        self.order.requests.len()
    }

    pub(super) fn is_awaited(&self) -> bool {
        !self.reply.is_closed()
    }
}

impl<W: AsMut<Connection>> Queue<W> {
    pub(super) async fn sign(&self, order: &Arc<Order>) -> Result<Verdicts, Error> {
        let shared = self.submit(|reply| {
            let order = Arc::clone(order);
            Job::Sign(Signing { order, reply })
        });
        if let Some(verdicts) = shared.await? {
            return Ok(verdicts);
        }
        // One issuer's key may be out of reach while the others' are not.
        let order = Arc::clone(order);
        self.sign_alone(move |ca| ca.sign(&order.actor, &order.requests))
            .await
    }

    /// Runs `work` in a commit of its own, unless the caller has stopped waiting by then.
    pub(super) async fn sign_alone<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.submit(|reply| {
            Job::Change(Box::new(move |thread| {
                if !reply.is_closed() {
                    send_outcome(reply, || thread.as_mut().authority().and_then(work));
                }
            }))
        })
        .await
    }
}

pub(super) fn sign_together(
    connection: &mut Connection,
    metrics: &Metrics,
    mut batch: Vec<Signing>,
) {
    let requests = batch.iter().flat_map(|Signing { order, .. }| {
        order.requests.iter().map(|request| (&order.actor, request))
    });
    match connection
        .authority()
        .and_then(|ca| ca.sign_together(requests))
    {
        Ok(verdicts) => {
            metrics.count("sign-commit", "done");
            let mut verdicts = verdicts.into_iter();
            for signing in batch {
                let own = verdicts.by_ref().take(signing.certificates()).collect();
                let _ = signing.reply.send(Ok(Ok(Some(own))));
            }
        }
        Err(_) if batch.len() > 1 => {
            for signing in batch {
                let _ = signing.reply.send(Ok(Ok(None)));
            }
        }
        Err(cause) => drop(batch.pop().map(|only| only.reply.send(Ok(Err(cause))))),
    }
}
