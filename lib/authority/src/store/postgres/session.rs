//! One connection. It has a runtime of its own, so that every wait has a limit on this side too.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    error::Error as _,
    future::poll_fn,
    sync::Arc,
    time::Duration,
};

use tokio::{
    runtime::{self, Handle, Runtime},
    sync::Notify,
    task::JoinHandle,
    time::timeout,
};
use tokio_postgres::{
    AsyncMessage, Client, Config, Statement,
    error::SqlState,
    types::{ToSql, Type},
};

use super::{address::Database, dialect, hosts};
use crate::{
    model::{Error, Result},
    store::value::Value,
};

/// For what a server that is there answers at once.
pub(super) const PROMPTLY: Duration = Duration::from_secs(5);

/// A little longer than the server's own limit, whose message says more.
pub(super) const PATIENTLY: Duration = Duration::from_secs(65);

const MAX_PREPARED: usize = 256;

/// A stricter `synchronous_commit` stays; a laxer one could lose what was acknowledged.
/// A plan made while a table was small would go on reading all of it as it grows.
const SETTINGS: &str = "SET statement_timeout = '60s'; SET standard_conforming_strings = on; \
    SET enable_seqscan = off; SET jit = off; \
    SELECT set_config('synchronous_commit', 'on', false) \
    WHERE current_setting('synchronous_commit') IN ('off', 'local')";

pub(super) struct Session {
    // Dropped in this order: the server is told goodbye once the client is gone.
    prepared: RefCell<HashMap<(String, Vec<Type>), Statement>>,
    client: Client,
    driver: Driver,
    notified: Arc<Notify>,
}

struct Driver {
    runtime: Option<Runtime>,
    connection: Option<JoinHandle<()>>,
    /// After a wait that ran out, nobody knows what the server is doing.
    abandoned: Cell<bool>,
}

impl Session {
    pub(super) fn connect(database: &Database) -> Result<Self> {
        let mut outcome = Err(Error::Database(format!("{database}: there is no host")));
        for host in hosts::one_by_one(&database.config) {
            outcome = outcome.or_else(|_| Self::connect_to(database, &host));
        }
        outcome
    }

    fn connect_to(database: &Database, host: &Config) -> Result<Self> {
        let runtime = runtime::Builder::new_current_thread().enable_all().build();
        let mut driver = Driver {
            runtime: Some(runtime.map_err(|error| Error::Database(error.to_string()))?),
            connection: None,
            abandoned: Cell::new(false),
        };
        let connecting = host.connect(database.tls.clone());
        let (client, mut connection) =
            driver
                .wait(database.connect_limit(), connecting)
                .map_err(|error| match error {
                    Error::Database(cause) => Error::Database(format!("{database}: {cause}")),
                    other => other,
                })?;
        let notified = Arc::new(Notify::new());
        let notify = Arc::clone(&notified);
        let carrying = async move {
            while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
                if matches!(message, AsyncMessage::Notification(_)) {
                    notify.notify_one();
                }
            }
            notify.notify_one();
        };
        driver.connection = driver.runtime.as_ref().map(|it| it.spawn(carrying));
        let session = Self {
            prepared: RefCell::default(),
            client,
            driver,
            notified,
        };
        session.script(PROMPTLY, SETTINGS)?;
        Ok(session)
    }

    pub(super) fn script(&self, limit: Duration, sql: &str) -> Result<()> {
        self.driver.wait(limit, self.client.batch_execute(sql))
    }

    pub(super) fn execute(&self, sql: &str, parameters: &[Value]) -> Result<u64> {
        let (statement, parameters) = self.prepare(sql, parameters)?;
        let parameters = borrowed(&parameters);
        self.driver
            .wait(PATIENTLY, self.client.execute(&statement, &parameters))
    }

    /// For a statement that is in PostgreSQL's own dialect already.
    pub(super) fn execute_native(
        &self,
        sql: String,
        parameters: Vec<(dialect::Parameter, Type)>,
    ) -> Result<()> {
        let (parameters, types): (Vec<_>, _) = parameters.into_iter().unzip();
        let (statement, parameters) = (self.prepared(sql, types)?, borrowed(&parameters));
        let running = self.client.execute(&statement, &parameters);
        self.driver.wait(PATIENTLY, running).map(drop)
    }

    pub(super) fn query(&self, sql: &str, parameters: &[Value]) -> Result<Vec<Vec<Value>>> {
        let (statement, parameters) = self.prepare(sql, parameters)?;
        let parameters = borrowed(&parameters);
        let rows = self.client.query(&statement, &parameters);
        decoded(&self.driver.wait(PATIENTLY, rows)?)
    }

    /// For a statement whose columns differ from one time to the next.
    pub(super) fn query_unprepared(&self, sql: &str) -> Result<Vec<Vec<Value>>> {
        decoded(
            &self
                .driver
                .wait(PATIENTLY, self.client.query_typed(sql, &[]))?,
        )
    }

    /// Whether a notification came, or the connection ended, within `limit`.
    pub(super) fn await_notification(&self, limit: Duration) -> bool {
        let waiting = async { timeout(limit, self.notified.notified()).await.is_ok() };
        let runtime = self.driver.runtime.as_ref();
        runtime.is_some_and(|runtime| runtime.block_on(waiting))
    }

    pub(super) fn is_closed(&self) -> bool {
        self.client.is_closed() || self.driver.abandoned.get()
    }

    fn prepare(&self, sql: &str, values: &[Value]) -> Result<(Statement, Vec<dialect::Parameter>)> {
        let (parameters, types): (_, Vec<_>) = values.iter().map(dialect::parameter).unzip();
        let statement = self.prepared(dialect::statement(sql, values), types)?;
        Ok((statement, parameters))
    }

    fn prepared(&self, sql: String, types: Vec<Type>) -> Result<Statement> {
        let key = (sql, types);
        let mut prepared = self.prepared.borrow_mut();
        if let Some(statement) = prepared.get(&key) {
            return Ok(statement.clone());
        }
        let preparing = self.client.prepare_typed(&key.0, &key.1);
        let statement = self.driver.wait(PATIENTLY, preparing)?;
        if prepared.len() >= MAX_PREPARED {
            prepared.clear();
        }
        prepared.insert(key, statement.clone());
        Ok(statement)
    }
}

impl Driver {
    fn wait<T>(
        &self,
        limit: Duration,
        work: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T> {
        let runtime = self.runtime.as_ref().filter(|_| !self.abandoned.get());
        match runtime.map(|runtime| runtime.block_on(async { timeout(limit, work).await })) {
            Some(Ok(outcome)) => outcome.map_err(|error| explained(&error)),
            _ => {
                self.abandoned.set(true);
                Err(Error::Database("it did not answer in time".to_owned()))
            }
        }
    }
}

impl Drop for Driver {
    /// Inside another runtime this must not block, and the socket just closes.
    fn drop(&mut self) {
        if let (Some(connection), Err(_)) = (self.connection.take(), Handle::try_current()) {
            let _ = self.wait(Duration::from_millis(100), async { Ok(connection.await) });
        }
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

fn borrowed(parameters: &[dialect::Parameter]) -> Vec<&(dyn ToSql + Sync)> {
    parameters.iter().map(|boxed| &**boxed).collect()
}

fn decoded(rows: &[tokio_postgres::Row]) -> Result<Vec<Vec<Value>>> {
    let values = |row: &tokio_postgres::Row| {
        let value = |index| row.try_get(index).map_err(Error::damaged);
        (0..row.len()).map(value).collect()
    };
    rows.iter().map(values).collect()
}

/// The server's detail is left out, since it can quote a row.
fn explained(error: &tokio_postgres::Error) -> Error {
    match (error.as_db_error(), error.source()) {
        (Some(said), _) if *said.code() == SqlState::DATA_CORRUPTED => {
            Error::damaged(said.message())
        }
        (Some(said), _) => Error::Database(said.message().to_owned()),
        (None, Some(cause)) => Error::Database(format!("{error}: {cause}")),
        (None, None) => Error::Database(error.to_string()),
    }
}
