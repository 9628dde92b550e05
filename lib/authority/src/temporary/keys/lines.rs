//! The ledger's account of lines in authorized_keys. It always errs towards a line being there.

use sshca_formats::time::DAY;

use super::{
    messages::{Cleanup, TemporaryKeyRequest},
    permission, scope, visible,
};
use crate::{
    ca::{
        audit::{self, Event},
        authority::Authority,
    },
    model::{Actor, Result, TemporaryKey, TemporaryKeyStatus, TemporaryKeyType, TemporaryRefusal},
    store::TemporaryRow,
};

/// How long after its expiry a line is still tried. It has opened nothing since.
const RETRY_SECONDS: u64 = 30 * DAY;

const MAX_ERROR_CHARS: usize = 512;

impl Authority {
    /// Whether a revoked key has a line that nobody has tried to remove, as after locking a user.
    pub fn has_untried_removals(&self) -> Result<bool> {
        self.ledger.read(|tx| tx.has_untried_removals())
    }

    /// Records the intent to deploy, unless `reachable` objects to the key's server.
    pub(crate) fn begin_deploy(
        &self,
        actor: &Actor,
        id: &str,
        reachable: impl FnOnce(&TemporaryKey) -> Result<(), String>,
    ) -> Result<TemporaryKey> {
        self.change_temporary(actor, "temporary-deploy", id, |tx, row, now, _| {
            let key = row.key;
            if key.key_type != TemporaryKeyType::Dynamic {
                return Err(TemporaryRefusal::NothingToDeploy.into());
            }
            if key.status != TemporaryKeyStatus::Active {
                return Err(TemporaryRefusal::Ended(key.status.as_str()).into());
            }
            // The role may have been taken away since the key was made.
            let request = TemporaryKeyRequest {
                ttl_seconds: Some(key.expires_at.saturating_sub(now)),
                ..TemporaryKeyRequest::new(key.key_type, &key.user, &key.target_server)
            };
            permission::find(tx, actor, &request)?;
            reachable(&key).map_err(TemporaryRefusal::CannotDeploy)?;
            tx.open_deploy(id, now)?;
            Ok(key)
        })
    }

    /// Records how a deploy ended. The key may have ended meanwhile.
    pub(crate) fn end_deploy(
        &self,
        actor: &Actor,
        id: &str,
        failure: Option<&str>,
    ) -> Result<TemporaryRow> {
        let actor = &actor.even_if_locked();
        self.change_temporary(actor, "temporary-deployed", id, |tx, _, now, event| {
            if let Some(cause) = failure {
                event.action = "temporary-deploy-failed";
                event.reason = Some(shortened(cause));
            }
            tx.close_deploy(id, failure.is_none().then_some(now))?;
            visible(tx, actor, id, now)
        })
    }

    /// Records an attempt at removal, which began when the key was as in `before`.
    pub(crate) fn end_removal(
        &self,
        actor: &Actor,
        before: &TemporaryRow,
        failure: Option<&str>,
    ) -> Result<TemporaryKey> {
        let (actor, id) = (&actor.even_if_locked(), &before.key.id);
        let overtaken = "a deploy was under way, and may have added the line again";
        let failure = failure.or(before.is_deploying.then_some(overtaken));
        let failure = failure.map(shortened);
        // A server that stays down must not fill the audit trail.
        if failure.is_some() && before.key.removal_error.is_some() {
            return self.write(|tx| {
                tx.close_removal(id, failure.as_deref(), self.now())?;
                Ok(visible(tx, actor, id, self.now())?.key)
            });
        }
        self.change_temporary(actor, "temporary-removed", id, |tx, _, now, event| {
            if failure.is_some() {
                event.action = "temporary-removal-failed";
                event.reason.clone_from(&failure);
            }
            tx.close_removal(id, failure.as_deref(), now)?;
            tx.mark_temporary_cleaned(id, now)?;
            Ok(visible(tx, actor, id, now)?.key)
        })
    }

    /// The ended keys that may have a line: revoked ones first, then the longest untried.
    pub(super) fn pending_removals(&self, actor: &Actor) -> Result<Vec<TemporaryRow>> {
        let now = self.now();
        let expired_since = now.saturating_sub(RETRY_SECONDS);
        self.ledger
            .read(|tx| tx.pending_removals(scope(actor), expired_since, now))
    }

    /// Closes the records of the ended keys that have no line, and adds them to `cleanup`.
    pub(super) fn end_cleanup(&self, actor: &Actor, mut cleanup: Cleanup) -> Result<Cleanup> {
        self.write(|tx| {
            let now = self.now();
            let given_up = now.saturating_sub(RETRY_SECONDS);
            let closed = tx.clean_ended_temporary_keys(scope(actor), given_up, now)?;
            cleanup.cleaned_key_ids.extend(closed);
            cleanup.cleaned_count = cleanup.cleaned_key_ids.len() as u64;
            tx.record_cleanup(scope(actor), cleanup.cleaned_count, now)?;
            if cleanup.cleaned_count > 0 {
                let event = Event {
                    detail: format!("keys cleaned up: {}", cleanup.cleaned_count),
                    ..Event::own("temporary-cleanup", actor.name())
                };
                audit::attempt(tx, &actor.even_if_locked(), now, event, |_, _, _| Ok(()))??;
            }
            Ok(cleanup)
        })
    }
}

/// A server chooses part of this text.
fn shortened(cause: &str) -> String {
    let text = sshca_formats::text::printable(cause);
    text.chars().take(MAX_ERROR_CHARS).collect()
}
