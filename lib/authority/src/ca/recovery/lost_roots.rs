//! Catching up with a rotation of the root key that the ledger has lost and `keys/` has not.
//!
//! A rotation removes the outgoing private key, so without this no bundle could be signed again.

use sshca_formats::Bundle;

use crate::{
    ca::keys::KeyStore,
    model::{Error, Result},
    store::{KeyRow, Purpose, Transaction},
};

/// The key that signed `bundle`, if it seems to be in a root key's file that the ledger lacks.
pub(super) fn find_signer(
    keys: &KeyStore,
    tx: &Transaction<'_>,
    bundle: &Bundle,
) -> Result<Option<KeyRow>> {
    let Some(last) = bundle.handovers.last() else {
        return Ok(None);
    };
    let known = tx.keys_for(Purpose::Root)?;
    let mut rows: Vec<_> = (keys.stored_ids(Purpose::Root).into_iter())
        .filter(|id| known.iter().all(|row| row.id != *id))
        .map(|id| KeyRow {
            id,
            ..KeyRow::new(Purpose::Root, &last.key, 0, bundle.generated_at)
        })
        .collect();
    // A key under a passphrase or in a token cannot be tried here. It counts if it is the only one.
    rows.retain(|row| !matches!(keys.signer_in_memory(row), Err(Error::WrongKey(_))));
    Ok(rows.pop().filter(|_| rows.is_empty()))
}

/// Records the hand-overs of a verified bundle from the ledger's root key on, up to `signer`.
pub(super) fn adopt(tx: &Transaction<'_>, bundle: &Bundle, signer: &KeyRow) -> Result<()> {
    for handover in bundle.handovers.iter().skip(tx.handovers()?.len()) {
        let row = match handover.key == signer.public_key {
            true => signer.clone(),
            false => KeyRow::new(Purpose::Root, &handover.key, 0, signer.created_at),
        };
        tx.insert_key(&row)?;
        tx.insert_handover(&row, handover)?;
    }
    tx.make_current(signer)
}
