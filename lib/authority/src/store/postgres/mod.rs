//! The ledger in PostgreSQL, where several machines share it.

pub(crate) mod address;

mod dialect;
mod hosts;
mod inserts;
mod session;

use std::{
    cell::{Cell, RefCell},
    sync::PoisonError,
    time::{Duration, Instant},
};

use self::{
    address::Database,
    inserts::Inserts,
    session::{PATIENTLY, PROMPTLY, Session},
};
use super::value::{Access, Insert, Row, Value};
use crate::model::{Error, Result};

const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

/// Each statement sees what was committed before it, and so all that the lock's last holder wrote.
/// A node that hangs with the lock loses it.
const BEGIN_WRITING: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; \
    SET LOCAL idle_in_transaction_session_timeout = '30s'";

/// The number is "sshca" in ASCII.
const TAKE_TURN: &str = "SELECT pg_advisory_xact_lock(495857001313)";

const TAKE_HISTORY_TURN: &str = "SELECT pg_advisory_xact_lock(495857001314)";

/// The history changes no bundle, so it wakes no other node.
const COMMIT_HISTORY: &str = "SELECT 1; COMMIT";

/// COMMIT alone would roll a failed transaction back and report success; NOTIFY fails in one.
const COMMIT_WRITING: &str = "NOTIFY sshca; COMMIT";

/// Indexing a large table takes longer than any other statement may. Waiting for a table that
/// something else has locked must not, since revocations wait behind the migration. Autovacuum
/// gives way after one second.
const MIGRATION_LIMITS: &str = "SET LOCAL statement_timeout = '1h'; SET LOCAL lock_timeout = '2s'";

const MIGRATION_TIME: Duration = Duration::from_secs(3605);

const MIGRATE_AGAIN_AFTER: Duration = Duration::from_secs(30);

/// Work that queued up behind a failed attempt to connect fails at once.
const RECONNECT_AFTER: Duration = Duration::from_millis(250);

const SLOW_FAILURE: Duration = Duration::from_secs(1);

const LISTENER_CHECK: Duration = Duration::from_secs(10);

const ROWS_AT_ONCE: usize = 1000;

/// It connects when it is first used, and again after a failure.
pub(super) struct Connection {
    database: Database,
    idle: RefCell<Option<Session>>,
    /// Until when connecting is not tried, and why.
    outage: RefCell<Option<(Instant, String)>>,
}

pub(super) struct Transaction {
    session: Session,
    open_cursors: Cell<usize>,
    inserts: RefCell<Inserts>,
}

impl Database {
    /// Calls `changed` once it listens, and then after each commit by anyone, until the connection
    /// fails. It blocks, and needs a thread of its own.
    pub fn listen(&self, changed: impl Fn()) -> Result<std::convert::Infallible> {
        let session = Session::connect(self)?;
        session.script(PROMPTLY, "LISTEN sshca")?;
        changed();
        loop {
            if session.await_notification(LISTENER_CHECK) && !session.is_closed() {
                changed();
            } else {
                session.script(PROMPTLY, "SELECT 1")?;
            }
        }
    }
}

impl Connection {
    pub(super) fn new(database: &Database) -> Self {
        Self {
            database: database.clone(),
            idle: RefCell::default(),
            outage: RefCell::default(),
        }
    }

    /// Lets one connection of this program migrate at a time, and none for a while after a failure.
    /// A portal tries at every request, and each try keeps the other nodes' revocations waiting.
    pub(super) fn pace_migration(&self, migrate: impl FnOnce() -> Result<()>) -> Result<()> {
        let failure = self.database.failed_migration.lock();
        let mut failure = failure.unwrap_or_else(PoisonError::into_inner);
        if let Some((at, cause)) = &*failure
            && at.elapsed() < MIGRATE_AGAIN_AFTER
        {
            return Err(Error::Database(cause.clone()));
        }
        migrate().inspect_err(|error| {
            if let Error::Database(cause) = error {
                *failure = Some((Instant::now(), cause.clone()));
            }
        })
    }

    /// A panic in `work` drops the session, and the server then rolls back.
    pub(super) fn transaction<T>(
        &self,
        access: Access,
        work: impl FnOnce(&Transaction) -> Result<T>,
    ) -> Result<T> {
        let tx = Transaction {
            session: self.begin(access)?,
            open_cursors: Cell::new(0),
            inserts: RefCell::default(),
        };
        let outcome = match access {
            Access::Read => work(&tx).and_then(|done| tx.execute_script("COMMIT").map(|()| done)),
            Access::Write => tx
                .execute_script(TAKE_TURN)
                .and_then(|()| work(&tx))
                .and_then(|done| tx.commit().map(|()| done)),
            Access::WriteHistory => tx
                .execute_script(TAKE_HISTORY_TURN)
                .and_then(|()| work(&tx))
                .and_then(|done| tx.execute_script(COMMIT_HISTORY).map(|()| done)),
        };
        if outcome.is_ok() || tx.session.script(PROMPTLY, "ROLLBACK").is_ok() {
            self.idle.replace(Some(tx.session));
        }
        outcome
    }

    /// Only here is anything tried twice, since nothing has been done yet.
    fn begin(&self, access: Access) -> Result<Session> {
        let begin = |session: Session| {
            let sql = match access {
                Access::Read => BEGIN_READING,
                Access::Write | Access::WriteHistory => BEGIN_WRITING,
            };
            session.script(PROMPTLY, sql).map(|()| session)
        };
        if let Some(Ok(session)) = self.idle.take().map(begin) {
            return Ok(session);
        }
        let started = Instant::now();
        if let Some((_, cause)) = self.outage.borrow().as_ref().filter(|it| started < it.0) {
            return Err(Error::Database(cause.clone()));
        }
        let begun = Session::connect(&self.database).and_then(begin);
        if let Err(Error::Database(cause)) = &begun
            && started.elapsed() >= SLOW_FAILURE
        {
            let until = Instant::now() + RECONNECT_AFTER;
            self.outage.replace(Some((until, cause.clone())));
        }
        begun
    }
}

impl Transaction {
    pub(super) fn define(&self, schema: &str) -> Result<()> {
        self.execute_script(MIGRATION_LIMITS)?;
        self.session
            .script(MIGRATION_TIME, &dialect::schema(schema))
    }

    pub(super) fn execute_script(&self, sql: &str) -> Result<()> {
        self.caught_up()?.script(PATIENTLY, sql)
    }

    pub(super) fn execute(&self, sql: &str, parameters: &[Value]) -> Result<u64> {
        self.caught_up()?.execute(sql, parameters)
    }

    pub(super) fn insert(&self, insert: &'static Insert, row: &[Value]) -> Result<()> {
        self.inserts.borrow_mut().add(insert, row);
        if self.inserts.borrow().rows() >= ROWS_AT_ONCE {
            self.caught_up()?;
        }
        Ok(())
    }

    /// In one exchange with the server.
    pub(super) fn all_rows(
        &self,
        sql: &str,
        parameters: &[Value],
        visit: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        visit_each(self.caught_up()?.query(sql, parameters)?, visit)
    }

    /// Through a cursor, so that neither memory nor the statement's time grows with the table.
    pub(super) fn for_each_row(
        &self,
        sql: &str,
        parameters: &[Value],
        mut visit: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        let depth = self.open_cursors.get();
        let declare = format!("DECLARE rows_{depth} NO SCROLL CURSOR FOR {sql}");
        self.execute(&declare, parameters)?;
        self.open_cursors.set(depth.saturating_add(1));
        let fetch = format!("FETCH {ROWS_AT_ONCE} FROM rows_{depth}");
        loop {
            let rows = self.session.query_unprepared(&fetch)?;
            let is_last = rows.len() < ROWS_AT_ONCE;
            visit_each(rows, &mut visit)?;
            if is_last {
                self.open_cursors.set(depth);
                return self.execute_script(&format!("CLOSE rows_{depth}"));
            }
        }
    }

    /// The session, once the server has every row that was waiting.
    fn caught_up(&self) -> Result<&Session> {
        let inserts = self.inserts.take();
        if inserts.rows() > 0 {
            let (sql, parameters) = inserts.into_statement()?;
            self.session.execute_native(sql, parameters)?;
        }
        Ok(&self.session)
    }

    fn commit(&self) -> Result<()> {
        self.caught_up()?;
        self.execute_script(COMMIT_WRITING)
            .map_err(|error| match error {
                Error::Database(cause) => {
                    Error::Database(format!("{cause}; the change may have been recorded"))
                }
                other => other,
            })
    }
}

fn visit_each(rows: Vec<Vec<Value>>, mut visit: impl FnMut(&mut Row) -> Result<()>) -> Result<()> {
    rows.into_iter()
        .try_for_each(|values| visit(&mut Row(values.into_iter())))
}
