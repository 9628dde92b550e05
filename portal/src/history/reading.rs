//! Reading the history, so that a history which hangs holds up nothing else.

use std::time::Duration;

use sshca_authority::{Actor, Error, History};
use tokio::time::timeout;

use crate::{app::App, ca::Caller};

const PATIENCE: Duration = Duration::from_secs(20);

/// It uses none of the actor's own share of the readers, which their next revocation needs.
pub(crate) async fn read<T: Send + 'static>(
    app: &App,
    actor: &Actor,
    work: impl FnOnce(History<'_>) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    read_within(PATIENCE, app, actor, work).await
}

pub(crate) async fn read_within<T: Send + 'static>(
    patience: Duration,
    app: &App,
    actor: &Actor,
    work: impl FnOnce(History<'_>) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let readers = Caller::History {
        for_administrator: actor.is_administrator(),
    };
    let reading = readers.scope(app.read(move |ca| work(History::of(ca))));
    let late = |_| Error::History(format!("a search took longer than {patience:?}"));
    timeout(patience, reading).await.map_err(late)?
}
