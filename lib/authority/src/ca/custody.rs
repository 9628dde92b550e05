//! Unlocking the CA's keys, and changing their passphrase.

use super::{
    audit::Event,
    authority::Authority,
    keys::{Candidate, keyring::Keyring, source::KeySource},
};
use crate::{
    model::{Actor, CustodyError, Error, IssuerState, Result},
    store::{KeyRow, Purpose},
};

impl Authority {
    /// Takes secrets from `keyring`, and shares unlocked keys with its other users.
    #[must_use]
    pub fn with_keyring(mut self, keyring: Keyring) -> Self {
        self.keys.keyring = keyring;
        self
    }

    /// Runs `work`, one call on this CA. If that fails for want of a passphrase or PIN, asks the
    /// keyring's source and runs it again. No other method ever asks.
    pub fn with_keys<T>(&self, work: impl FnMut() -> Result<T>) -> Result<T> {
        self.keys.keyring.asking(work)
    }

    /// Checks the passphrase, if the CA has one.
    pub fn check_passphrase(&self) -> Result<()> {
        self.keys.passphrase().map(drop)
    }

    /// Writes every key file again under `new`, or with no passphrase, and says how many there
    /// are. If it is interrupted, the same call finishes the job.
    pub fn set_passphrase(&self, actor: &Actor, new: Option<&str>) -> Result<usize> {
        if new == Some("") {
            return Err(CustodyError::EmptyPassphrase.into());
        }
        // The write lock keeps a new key from being stored under the old passphrase meanwhile.
        self.change(actor, Event::new("passphrase"), |_, _, event| {
            let count = self.keys.rewrite_all(new)?;
            let verb = if new.is_some() { "set" } else { "removed" };
            event.detail = format!("{verb} the passphrase of {count} key files");
            Ok(count)
        })
    }

    /// Opens every key that may have to sign, and gives the errors of those that cannot.
    pub fn unlock_keys(&self) -> Result<Vec<Error>> {
        let failure = |key| self.keys.signer(key).err();
        Ok(self.keys_in_use()?.iter().filter_map(failure).collect())
    }

    /// Tries a new key before the transaction that adds it. `action` is audited if it is refused.
    pub(crate) fn candidate_key<'a>(
        &self,
        actor: &Actor,
        action: &'static str,
        purpose: Purpose,
        source: &'a KeySource,
    ) -> Result<Candidate<'a>> {
        self.require_administrator(actor, action)?;
        self.keys.candidate(purpose, source)
    }

    pub(crate) fn keys_in_use(&self) -> Result<Vec<KeyRow>> {
        self.ledger.read(|tx| {
            let mut issuers = tx.issuer_rows()?;
            issuers.retain(|row| row.state() == IssuerState::Active);
            let mut keys = vec![
                tx.current_key(Purpose::Root)?,
                tx.current_key(Purpose::Token)?,
            ];
            keys.extend(issuers.into_iter().map(|row| row.key));
            Ok(keys)
        })
    }

    /// The errors of the keys that may have to sign, and whose files this node lacks.
    pub fn missing_keys(&self) -> Result<Vec<Error>> {
        let keys = self.keys_in_use()?;
        Ok(keys
            .iter()
            .filter_map(|key| self.keys.missing(key))
            .collect())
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
}
