//! The token keys that hosts are told to trust.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint, PublicKey,
    json::{decimal, timestamp},
    time::MINUTE,
};

use crate::{
    model::Result,
    store::{KeyRow, Purpose, Transaction},
};

/// How long hosts get to fetch a new token key before it may sign.
const FETCH_ALLOWANCE: u64 = 10 * MINUTE;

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

pub(crate) fn listed_token_keys(
    tx: &Transaction<'_>,
    now: u64,
) -> Result<Vec<(KeyRow, TokenKeyState)>> {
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
