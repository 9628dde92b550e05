//! Replacing the root key and the token key.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint, Handover, PublicKey, Token,
    json::{decimal, timestamp},
    time::{MINUTE, format_time},
};

use crate::{
    Actor, Authority, Error, KeySource, Refusal,
    audit::Event,
    backup::BackupError,
    error::Result,
    ledger::{
        Transaction,
        keys::{KeyRow, Purpose},
    },
    names,
};

/// How long hosts get to fetch a new token key before it may sign.
const FETCH_ALLOWANCE: u64 = 10 * MINUTE;
/// How long a token key stays listed after its last token, with room for hosts' slow clocks.
const TOKEN_KEY_OVERLAP: u64 = Token::MAX_VALIDITY + 10 * MINUTE;

/// Why a root or token key cannot be replaced now.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum RotationRefusal {
    #[error(
        "the root key has been handed over {} times, which is all that a bundle can carry; make a new CA",
        Handover::MAX_CHAIN
    )]
    ChainFull,
    #[error("{0} is or was one of the CA's keys; a rotation needs a new key")]
    KeyKnown(Fingerprint),
    #[error(
        "a new token key is already waiting; see `sshca-cli status`, then run `sshca-cli rotate token-key --activate`"
    )]
    AlreadyStaged,
    #[error("no new token key is waiting; run `sshca-cli rotate token-key` first")]
    NothingStaged,
    #[error(
        "the new token key is not published, so hosts would refuse its tokens; run `sshca-cli publish DIR`, or try again in a moment if a portal serves the CA. Add --force only if every host has it"
    )]
    Unpublished,
    #[error(
        "hosts may not have fetched the new token key yet; wait until {}, or add --force if every host has bundle version {version} or later",
        format_time(*ready_at)
    )]
    TooSoon { version: u64, ready_at: u64 },
}

/// A token key that hosts are told to trust.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TokenKeySummary {
    /// The key.
    pub public_key: PublicKey,
    /// The key's fingerprint.
    pub fingerprint: Fingerprint,
    /// Where it is in a rotation.
    #[serde(flatten)]
    pub state: TokenKeyState,
}

/// Where a token key is in a rotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "lowercase")]
pub enum TokenKeyState {
    /// New, and in no published bundle yet.
    Staged,
    /// New, and on its way to hosts.
    Published {
        /// The first published bundle that listed it.
        #[serde(with = "decimal")]
        version: u64,
        /// From when it may be activated.
        #[serde(with = "timestamp")]
        ready_at: u64,
    },
    /// It signs tokens.
    Active,
    /// It signs no more, and its tokens may still be in date.
    Outgoing {
        /// Bundles signed from then on leave it out.
        #[serde(with = "timestamp")]
        listed_until: u64,
    },
}

impl Authority {
    /// Hands over to a new root key, and gives its fingerprint. Hosts follow on their next fetch.
    /// [`Authority::sync`] then removes the outgoing private key.
    pub fn rotate_root_key(
        &self,
        actor: &Actor,
        source: &KeySource,
        reason: Option<&str>,
    ) -> Result<Fingerprint> {
        self.change(actor, Event::new("rotate-root-key"), |tx, now, event| {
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
            self.with_new_key(tx, Purpose::Root, source, now, |incoming| {
                let handover = Handover::sign(&roots, &incoming.public_key, &*outgoing)?;
                tx.insert_handover(incoming, &handover)?;
                tx.make_current(incoming)?;
                // The hand-over counts only together with a bundle that proves the new key works.
                self.next_version(tx, tx.lists()?)?;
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
        self.change(actor, Event::new("stage-token-key"), |tx, now, event| {
            note_reason(event, reason)?;
            if tx.staged_token_key()?.is_some() {
                return Err(RotationRefusal::AlreadyStaged.into());
            }
            self.with_new_key(tx, Purpose::Token, source, now, |key| {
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
        self.change(actor, Event::new("activate-token-key"), |tx, now, event| {
            note_reason(event, reason)?;
            let (key, state) = listed_token_keys(tx, now)?
                .into_iter()
                .find(|(_, state)| {
                    matches!(
                        state,
                        TokenKeyState::Staged | TokenKeyState::Published { .. }
                    )
                })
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
        self.change(actor, Event::new("replace-token-keys"), |tx, now, event| {
            note_reason(event, reason)?;
            self.with_new_key(tx, Purpose::Token, source, now, |key| {
                event.fingerprint = Some(key.public_key.fingerprint());
                tx.unstage_token_key()?;
                tx.drop_outgoing_token_keys()?;
                tx.make_current(key)
            })
        })
    }

    /// Removes the private halves of the root and token keys that will never sign again.
    pub(crate) fn remove_replaced_keys(&self) -> Result<()> {
        let replaced = self.ledger.read(|tx| {
            let staged = tx.staged_token_key()?.map(|staged| staged.key_id);
            let mut keys = tx.keys_for(Purpose::Root)?;
            keys.extend(tx.keys_for(Purpose::Token)?);
            keys.retain(|key| !key.current && staged.as_ref() != Some(&key.id));
            Ok(keys)
        })?;
        replaced.iter().try_for_each(|key| self.keys.remove(key))
    }

    /// Adds a key and runs `adopt` on it. If that fails, no key file stays behind.
    fn with_new_key(
        &self,
        tx: &Transaction<'_>,
        purpose: Purpose,
        source: &KeySource,
        now: u64,
        adopt: impl FnOnce(&KeyRow) -> Result<()>,
    ) -> Result<Fingerprint> {
        let known = tx.all_keys()?;
        let key = self.keys.create(purpose, source, 0, now)?;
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

impl From<RotationRefusal> for Error {
    fn from(refusal: RotationRefusal) -> Self {
        Refusal::Rotation(refusal).into()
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

/// The token keys of a bundle signed at `now`, oldest first.
pub(crate) fn token_keys(tx: &Transaction<'_>, now: u64) -> Result<Vec<TokenKeySummary>> {
    let summary = |(key, state): (KeyRow, _)| TokenKeySummary {
        fingerprint: key.public_key.fingerprint(),
        public_key: key.public_key,
        state,
    };
    Ok(listed_token_keys(tx, now)?
        .into_iter()
        .map(summary)
        .collect())
}

fn listed_token_keys(tx: &Transaction<'_>, now: u64) -> Result<Vec<(KeyRow, TokenKeyState)>> {
    let (staged, outgoing) = (tx.staged_token_key()?, tx.outgoing_token_keys(now)?);
    let state = |key: &KeyRow| {
        if key.current {
            return Some(TokenKeyState::Active);
        }
        if let Some(staged) = staged.as_ref().filter(|staged| staged.key_id == key.id) {
            return Some(match staged.published {
                None => TokenKeyState::Staged,
                Some((version, at)) => TokenKeyState::Published {
                    version,
                    ready_at: at.saturating_add(FETCH_ALLOWANCE),
                },
            });
        }
        let &(_, listed_until) = outgoing.iter().find(|(id, _)| *id == key.id)?;
        Some(TokenKeyState::Outgoing { listed_until })
    };
    let keys = tx.keys_for(Purpose::Token)?.into_iter();
    Ok(keys
        .filter_map(|key| state(&key).map(|state| (key, state)))
        .collect())
}

fn note_reason(event: &mut Event, reason: Option<&str>) -> Result<()> {
    reason.map_or(Ok(()), names::check_reason)?;
    event.reason = reason.map(str::to_owned);
    Ok(())
}
