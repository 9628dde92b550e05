//! Reading the audit trail, and adding a refusal from outside the CA.

mod actions;
pub(crate) mod verify;

use super::{
    audit::{self, Event},
    authority::Authority,
};
use crate::{
    model::{Actor, AuditEntry, AuditFilter, Refusal, Result},
    store::Transaction,
};

impl Authority {
    /// Audit entries, newest first. It refuses an action that does not exist.
    pub fn audit_trail(&self, filter: &AuditFilter) -> Result<Vec<AuditEntry>> {
        self.ledger.read(|tx| {
            actions::check(tx, &filter.actions)?;
            tx.audit_entries(filter)
        })
    }

    /// Audits a request about `user` that was refused before it could be put to the CA.
    pub fn audit_refusal(
        &self,
        actor: &Actor,
        action: &'static str,
        user: &str,
        reason: &str,
    ) -> Result<()> {
        let refuse = |_: &Transaction<'_>, _, _: &mut Event| {
            Err::<(), _>(Refusal::Other(reason.replace('\0', "")).into())
        };
        self.write(|tx| audit::attempt(tx, actor, self.now(), Event::own(action, user), refuse))
            .map(drop)
    }
}
