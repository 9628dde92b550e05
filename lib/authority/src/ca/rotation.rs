//! Replacing the root key and the token key.

use sshca_formats::{Fingerprint, Handover, Token, time::MINUTE};

use super::{
    audit::Event,
    authority::Authority,
    keys::{Candidate, source::KeySource},
    token_keys::{TokenKeyState, listed_token_keys},
};
use crate::{
    model::{Actor, BackupError, Result, RotationRefusal, names},
    store::{KeyRow, Purpose, Transaction},
};

/// How long a token key stays listed after its last token, with room for hosts' slow clocks.
const TOKEN_KEY_OVERLAP: u64 = Token::MAX_VALIDITY + 10 * MINUTE;

impl Authority {
    /// Hands over to a new root key, and gives its fingerprint. Hosts follow on their next fetch.
    /// [`Authority::sync`] then removes the outgoing private key.
    pub fn rotate_root_key(
        &self,
        actor: &Actor,
        source: &KeySource,
        reason: Option<&str>,
    ) -> Result<Fingerprint> {
        let action = "rotate-root-key";
        let candidate = self.candidate_key(actor, action, Purpose::Root, source)?;
        self.change(actor, Event::new(action), |tx, now, event| {
            note_reason(event, reason)?;
            // Afterwards the published bundle would be a replaced root's, and could not be merged.
            if let Some(backup_time) = tx.awaited_merge()? {
                return Err(BackupError::AwaitsMerge(backup_time).into());
            }
            let roots = root_fingerprints(tx)?;
            if roots.len() > Handover::MAX_CHAIN {
                return Err(RotationRefusal::ChainFull.into());
            }
            let outgoing = self.keys.signer(&tx.current_key(Purpose::Root)?)?;
            self.with_new_key(tx, candidate, now, |incoming| {
                let handover = Handover::sign(&roots, &incoming.public_key, &*outgoing)?;
                tx.insert_handover(incoming, &handover)?;
                tx.make_current(incoming)?;
                // The hand-over counts only together with a bundle that proves the new key works.
                self.next_version(tx, tx.lists()?)?;
                tx.mark_policy_outdated()?;
                event.fingerprint = Some(incoming.public_key.fingerprint());
                event.detail = format!("from {}", outgoing.public_key().fingerprint());
                Ok(())
            })
        })
    }

    /// Lists a new token key in the bundle. It signs nothing before
    /// [`Authority::activate_token_key`].
    pub fn stage_token_key(
        &self,
        actor: &Actor,
        source: &KeySource,
        reason: Option<&str>,
    ) -> Result<Fingerprint> {
        let action = "stage-token-key";
        let candidate = self.candidate_key(actor, action, Purpose::Token, source)?;
        self.change(actor, Event::new(action), |tx, now, event| {
            note_reason(event, reason)?;
            if tx.staged_token_key()?.is_some() {
                return Err(RotationRefusal::AlreadyStaged.into());
            }
            self.with_new_key(tx, candidate, now, |key| {
                event.fingerprint = Some(key.public_key.fingerprint());
                tx.stage_token_key(key)
            })
        })
    }

    /// Lets the staged token key sign. `force` skips the check that hosts have had time to fetch it.
    pub fn activate_token_key(
        &self,
        actor: &Actor,
        force: bool,
        reason: Option<&str>,
    ) -> Result<Fingerprint> {
        let action = "activate-token-key";
        self.require_administrator(actor, action)?;
        // Opened now, so that the transaction does not wait for an agent or a token.
        for (key, state) in self.ledger.read(|tx| listed_token_keys(tx, self.now()))? {
            if is_staged(&state) && matches!(self.keys.signer_in_memory(&key), Ok(None)) {
                self.keys.signer(&key)?;
            }
        }
        self.change(actor, Event::new(action), |tx, now, event| {
            note_reason(event, reason)?;
            let (key, state) = listed_token_keys(tx, now)?
                .into_iter()
                .find(|(_, state)| is_staged(state))
                .ok_or(RotationRefusal::NothingStaged)?;
            match state {
                _ if force => event.detail = "forced".to_owned(),
                TokenKeyState::Published { version, ready_at } if now < ready_at => {
                    return Err(RotationRefusal::TooSoon { version, ready_at }.into());
                }
                TokenKeyState::Published { .. } => {}
                _ => return Err(RotationRefusal::Unpublished.into()),
            }
            // The old key is about to be removed, so the new one must be usable.
            self.keys.signer(&key)?;
            let until = now.saturating_add(TOKEN_KEY_OVERLAP);
            tx.keep_token_key_until(&tx.current_key(Purpose::Token)?, until)?;
            tx.unstage_token_key()?;
            tx.make_current(&key)?;
            event.fingerprint = Some(key.public_key.fingerprint());
            Ok(key.public_key.fingerprint())
        })
    }

    /// For a compromise: drops every token key, and signs with a new one at once. A host refuses
    /// the old tokens, and accepts the new ones, from its next fetch.
    pub fn replace_token_keys(
        &self,
        actor: &Actor,
        source: &KeySource,
        reason: Option<&str>,
    ) -> Result<Fingerprint> {
        let action = "replace-token-keys";
        let candidate = self.candidate_key(actor, action, Purpose::Token, source)?;
        self.change(actor, Event::new(action), |tx, now, event| {
            note_reason(event, reason)?;
            self.with_new_key(tx, candidate, now, |key| {
                event.fingerprint = Some(key.public_key.fingerprint());
                tx.unstage_token_key()?;
                tx.drop_outgoing_token_keys()?;
                tx.make_current(key)
            })
        })
    }

    /// Adds a key and runs `adopt` on it. If that fails, no key file stays behind.
    fn with_new_key(
        &self,
        tx: &Transaction<'_>,
        candidate: Candidate<'_>,
        now: u64,
        adopt: impl FnOnce(&KeyRow) -> Result<()>,
    ) -> Result<Fingerprint> {
        let known = tx.all_keys()?;
        let key = self.keys.create(candidate, 0, now)?;
        let fingerprint = key.public_key.fingerprint();
        let adopted = if known.iter().any(|row| row.public_key == key.public_key) {
            Err(RotationRefusal::KeyKnown(fingerprint).into())
        } else {
            tx.insert_key(&key).and_then(|()| adopt(&key))
        };
        if adopted.is_err() {
            // The first failure is the one to report.
            let _ = self.keys.remove(&key);
        }
        adopted.map(|()| fingerprint)
    }
}

/// Oldest first; the last is the current one.
pub(crate) fn root_fingerprints(tx: &Transaction<'_>) -> Result<Vec<Fingerprint>> {
    let roots = tx.keys_for(Purpose::Root)?;
    Ok(roots
        .iter()
        .map(|row| row.public_key.fingerprint())
        .collect())
}

fn is_staged(state: &TokenKeyState) -> bool {
    matches!(
        state,
        TokenKeyState::Staged | TokenKeyState::Published { .. }
    )
}

fn note_reason(event: &mut Event, reason: Option<&str>) -> Result<()> {
    reason.map_or(Ok(()), names::check_reason)?;
    event.reason = reason.map(str::to_owned);
    Ok(())
}
