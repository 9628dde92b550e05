//! Signing with an agent or a token, which no transaction waits for.
//!
//! The transaction runs once to learn what is to be signed, and is rolled back. The agent or token
//! then signs while others are free to write. The transaction runs again, with every check, and
//! commits if it comes to the very bytes that were signed. With a key in memory it runs only once.

use std::{
    cell::{Cell, OnceCell, RefCell},
    collections::HashMap,
    mem,
    ops::RangeInclusive,
    sync::{Arc, Mutex},
};

use sshca_formats::{PublicKey, SignError, Signer};

use crate::{
    ca::{
        authority::Authority,
        keys::{KeyStore, SharedSigner, keyring::locked},
    },
    model::{CustodyError, Error, Result},
    store::KeyRow,
};

/// Another round is needed only when the ledger has changed what is to be signed.
const MAX_ROUNDS: usize = 8;

/// What stays the same from one run of a transaction to the next.
pub(crate) struct Rounds<'a> {
    keys: &'a KeyStore,
    now: OnceCell<u64>,
    /// By serial.
    nonces: RefCell<HashMap<u64, [u8; 32]>>,
    signatures: Arc<Mutex<Signatures>>,
    /// Serials that the counter has passed over, so that nobody else takes them.
    held: RefCell<Option<RangeInclusive<u64>>>,
    /// How many serials this run has taken.
    serials_taken: Cell<u64>,
}

#[derive(Default)]
struct Signatures {
    /// By the key's id and the message. Each has been verified.
    made: HashMap<(String, Vec<u8>), Vec<u8>>,
    wanted: Vec<(KeyRow, Vec<u8>)>,
}

/// Stands in for an agent or a token. It gives a signature that was made, or else an empty one.
struct StandIn {
    key: KeyRow,
    signatures: Arc<Mutex<Signatures>>,
}

impl Authority {
    /// Runs `transaction` until it has every signature that it needs.
    pub(crate) fn in_rounds<T>(
        &self,
        mut transaction: impl FnMut(&Rounds<'_>) -> Result<T>,
    ) -> Result<T> {
        let rounds = Rounds::new(&self.keys);
        let mut has_signed = false;
        for _ in 0..MAX_ROUNDS {
            match transaction(&rounds) {
                Err(Error::Custody(CustodyError::WouldWait(_)))
                    if !self.keys.keyring.never_waits() => {}
                outcome => return outcome,
            }
            let wanted = mem::take(&mut locked(&rounds.signatures).wanted);
            let count = rounds.serials_taken.take();
            if mem::take(&mut has_signed) && count > 0 {
                // Others took the serials meanwhile, and could do so every time.
                let held = self.write(|tx| tx.hold_serials(count))?;
                rounds.held.replace(Some(held));
                continue;
            }
            for (key, message) in wanted {
                let signature = self.keys.sign_elsewhere(&key, &message)?;
                let made = &mut locked(&rounds.signatures).made;
                made.insert((key.id, message), signature);
            }
            has_signed = true;
        }
        let cause = "the roles or issuers kept changing while the agent or token signed; try again";
        Err(SignError::new(cause).into())
    }
}

impl<'a> Rounds<'a> {
    fn new(keys: &'a KeyStore) -> Self {
        Self {
            keys,
            now: OnceCell::new(),
            nonces: RefCell::default(),
            signatures: Arc::default(),
            held: RefCell::default(),
            serials_taken: Cell::new(0),
        }
    }

    /// The time of the first run, since the time is part of what is signed.
    pub(crate) fn first_time(&self, now: u64) -> u64 {
        *self.now.get_or_init(|| now)
    }

    /// A signer that never waits. Call [`Rounds::check_signed`] before using what it signed.
    pub(crate) fn signer(&self, key: &KeyRow) -> Result<SharedSigner> {
        match self.keys.signer_in_memory(key)? {
            Some(signer) => Ok(signer),
            None if self.keys.keyring.never_waits() => Err(would_wait(key)),
            None => Ok(Arc::new(StandIn {
                key: key.clone(),
                signatures: Arc::clone(&self.signatures),
            })),
        }
    }

    /// Fails if a signature is still to be made, which rolls the transaction back.
    pub(crate) fn check_signed(&self) -> Result<()> {
        match locked(&self.signatures).wanted.first() {
            Some((key, _)) => Err(would_wait(key)),
            None => Ok(()),
        }
    }

    /// Notes that this run takes `serial`, and gives the nonce of its certificate.
    pub(super) fn take_serial(&self, serial: u64) -> Result<[u8; 32]> {
        self.serials_taken.update(|count| count.saturating_add(1));
        let fresh = sshca_system::random_bytes().map_err(Error::Random)?;
        Ok(*self.nonces.borrow_mut().entry(serial).or_insert(fresh))
    }

    pub(super) fn held_serials(&self) -> Option<RangeInclusive<u64>> {
        self.held.borrow().clone()
    }
}

impl Signer for StandIn {
    fn public_key(&self) -> &PublicKey {
        &self.key.public_key
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        let mut signatures = locked(&self.signatures);
        let asked = (self.key.id.clone(), message.to_vec());
        if let Some(signature) = signatures.made.get(&asked) {
            return Ok(signature.clone());
        }
        signatures.wanted.push((self.key.clone(), asked.1));
        Ok(Vec::new())
    }
}

fn would_wait(key: &KeyRow) -> Error {
    CustodyError::WouldWait(key.public_key.fingerprint()).into()
}
