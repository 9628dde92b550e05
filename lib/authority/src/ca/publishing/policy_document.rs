//! Deriving the signed policy document from the ledger. It has a transaction of its own, after the
//! bundle's, so that no revocation waits for it or fails with it.

use sshca_formats::{Fingerprint, PolicyReference, SignError};
use sshca_policy::{Document, Relabelled, Roster};

use super::uids;
use crate::{
    ca::{authority::Authority, requests},
    model::{Error, Result, names},
    store::{PolicyState, Purpose, Transaction},
};

/// A host that has missed more changes of labels than this asks for its own again.
const MAX_RELABELLED: u64 = 500;

impl Authority {
    /// Signs a new document, and a bundle that names it, if what the document says has changed.
    pub(crate) fn refresh_policy(&self) -> Result<()> {
        self.write(|tx| match self.sign_changed_policy(tx)? {
            true => self.next_version(tx, tx.lists()?),
            false => Ok(()),
        })
    }

    /// Says whether there is a new document, which the next bundle must name. A policy that cannot
    /// be used is noted for `status`, and hosts keep the document that they have.
    pub(super) fn sign_changed_policy(&self, tx: &Transaction<'_>) -> Result<bool> {
        if tx.pending_policy_changes()? == 0 {
            return Ok(false);
        }
        let (is_new, problem) = match self.sign_policy(tx) {
            Err(fault @ (Error::DamagedLedger(_) | Error::Refused(_))) => {
                (false, Some(fault.to_string()))
            }
            signed => (signed?, None),
        };
        tx.settle_policy(problem.as_deref()).map(|()| is_new)
    }

    fn sign_policy(&self, tx: &Transaction<'_>) -> Result<bool> {
        let Some(state) = tx.policy_state()?.filter(|it| !it.suspended) else {
            return Ok(false);
        };
        let root = tx.current_key(Purpose::Root)?;
        let now = self.now();
        requests::end_damaged(tx, now)?;
        let mut document = draft(tx, &state, now)?;
        let contents_hash = contents_hash(&document, &root.public_key.fingerprint());
        if state.contents_hash == Some(contents_hash) {
            return Ok(false);
        }
        document.salt = hex::encode(sshca_system::random_bytes::<16>().map_err(Error::Random)?);
        let unsigned = |cause| Error::BundleUnsigned(Box::new(cause));
        let root = self.keys.signer(&root).map_err(unsigned)?;
        let file = document
            .sign(&*root)
            .map_err(|cause: SignError| unsigned(cause.into()))?;
        names::check_count(
            "bytes in the policy document",
            file.len(),
            Document::MAX_BYTES,
        )?;
        tx.store_policy_document(&file, &document.reference(&file), &contents_hash)?;
        Ok(true)
    }
}

/// How the next bundle names the policy. A fault here must not stop that bundle.
pub(super) fn reference(tx: &Transaction<'_>) -> Result<Option<PolicyReference>> {
    let state = match tx.policy_state() {
        Err(Error::DamagedLedger(_)) => None,
        state => state?,
    };
    let (highest_uid, highest_ever) = match tx.highest_uids() {
        Err(Error::DamagedLedger(_)) => (None, None),
        highest => highest?,
    };
    Ok(state.map(|state| {
        let version = state
            .document_hash
            .map_or(state.version, |_| state.document_version);
        let mut reference =
            PolicyReference::withheld(version, state.document_revision, state.prefix.to_string());
        reference.hash = state.document_hash;
        reference.only_owner_principals = !state.plain_principals;
        reference.highest_uid = highest_uid;
        reference.highest_earlier_uid = highest_ever.filter(|uid| Some(*uid) > highest_uid);
        reference
    }))
}

fn draft(tx: &Transaction<'_>, state: &PolicyState, now: u64) -> Result<Document> {
    let latest = tx.latest_policy()?;
    let (version, mut policy) = latest.ok_or_else(|| Error::damaged("its policy is missing"))?;
    let mut hosts = tx.relabelled_hosts(MAX_RELABELLED + 1)?;
    let dropped = (hosts.len() as u64 > MAX_RELABELLED).then(|| hosts.pop());
    let forgotten = dropped.flatten().map_or(0, |(_, version)| version);
    hosts.reverse();
    let issuers = tx.issuer_rows()?.into_iter();
    let imported = issuers.filter(|issuer| issuer.imported && issuer.listed);
    let outside = tx.people(None, now)?;
    requests::admit(tx, &mut policy, None, &outside, now)?;
    let mut people = policy.resolve(outside);
    uids::give(tx, &policy, &mut people, now)?;
    Ok(Document {
        version,
        revision: tx.version()?.saturating_add(1),
        prefix: state.prefix.clone(),
        salt: String::new(),
        imported_issuers: imported.map(|it| it.key.public_key.fingerprint()).collect(),
        relabelled: Relabelled {
            hosts,
            forgotten: forgotten.max(state.labels_floor),
        },
        roster: Roster::of(&people).map_err(Error::damaged)?,
        rules: policy.rules().clone(),
    })
}

/// Most sign-ins change no group that the policy names, and must not wake the fleet.
fn contents_hash(document: &Document, root: &Fingerprint) -> Fingerprint {
    let Document {
        version,
        prefix,
        imported_issuers,
        relabelled,
        rules,
        roster,
        ..
    } = document;
    // The version stands for the file's own rules.
    let requested = rules.of_requests();
    let text = format!(
        "{version} {prefix} {root} {imported_issuers:?} {relabelled:?} {requested:?} {roster:?}"
    );
    Fingerprint::of_blob(text.as_bytes())
}
