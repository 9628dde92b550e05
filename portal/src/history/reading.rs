//! Reading the history, so that a history which hangs holds up nothing else.

use std::time::Duration;

use sshca_authority::{Actor, Error, History};
use tokio::time::timeout;

use crate::{
    app::App,
    ca::{Caller, HistoryReader},
};

const PATIENCE: Duration = Duration::from_secs(20);
/// A webhook's other messages wait meanwhile.
const PORTALS_PATIENCE: Duration = Duration::from_secs(5);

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
    let reader = match actor.is_administrator() {
        true => HistoryReader::Administrators,
        false => HistoryReader::Users,
    };
    read_as(reader, patience, app, work).await
}

/// For webhooks and metrics.
pub(crate) async fn read_for_portal<T: Send + 'static>(
    app: &App,
    work: impl FnOnce(History<'_>) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    read_as(HistoryReader::Portal, PORTALS_PATIENCE, app, work).await
}

async fn read_as<T: Send + 'static>(
    reader: HistoryReader,
    patience: Duration,
    app: &App,
    work: impl FnOnce(History<'_>) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let reading = Caller::History(reader).scope(app.read(move |ca| work(History::of(ca))));
    let late = |_| Error::History(format!("a search took longer than {patience:?}"));
    timeout(patience, reading).await.map_err(late)?
}
