//! How one root key names the next, so that a host can follow from its pin to today's key.

use serde::{Deserialize, Serialize};

use crate::{
    BundleError, Fingerprint, PublicKey, SignError, Signer,
    sshsig::{self, DetachedSignature},
};

const NAMESPACE: &str = "handover@sshca";

/// An outgoing root key's signed word that another key takes its place.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Handover {
    /// The incoming root key.
    pub key: PublicKey,
    /// The outgoing key's armoured SSHSIG.
    pub signature: String,
}

impl Handover {
    /// The most hand-overs that a bundle may carry.
    pub const MAX_CHAIN: usize = 256;

    /// Hands over to `incoming`. `roots` are all root keys so far, oldest first, and so end with
    /// `outgoing`.
    pub fn sign(
        roots: &[Fingerprint],
        incoming: &PublicKey,
        outgoing: &dyn Signer,
    ) -> Result<Self, SignError> {
        Ok(Self {
            key: incoming.clone(),
            signature: sshsig::sign(NAMESPACE, &statement(roots, incoming), outgoing)?,
        })
    }
}

/// The root keys, oldest first, of a chain that leads from `pin` to the bundle's `signer`.
pub(crate) fn follow(
    chain: &[Handover],
    pin: &Fingerprint,
    signer: Fingerprint,
) -> Result<Vec<Fingerprint>, BundleError> {
    if chain.len() > Handover::MAX_CHAIN {
        return Err(BundleError::ChainTooLong);
    }
    let mut roots = Vec::new();
    for (place, handover) in (1..).zip(chain) {
        let broken = |problem| BundleError::BadHandover { place, problem };
        let signature = DetachedSignature::parse(handover.signature.as_bytes())
            .map_err(|_| broken("has no readable signature"))?;
        let outgoing = signature.claimed_signer().fingerprint();
        match roots.last() {
            None => roots.push(outgoing),
            Some(last) if *last == outgoing => {}
            Some(_) => return Err(broken("is not signed by the root key before it")),
        }
        signature
            .verify(NAMESPACE, &statement(&roots, &handover.key))
            .map_err(|_| broken("was not signed for this key and this place"))?;
        let incoming = handover.key.fingerprint();
        if roots.contains(&incoming) {
            return Err(broken("returns to an earlier root key"));
        }
        roots.push(incoming);
    }
    if roots.is_empty() {
        roots.push(signer);
    }
    if !roots.contains(pin) {
        return Err(BundleError::WrongSigner { signer, pin: *pin });
    }
    if roots.last() != Some(&signer) {
        return Err(BundleError::NotLastRoot(signer));
    }
    Ok(roots)
}

/// Naming every earlier root fixes the hand-over's place, and the chain that it belongs to.
fn statement(roots: &[Fingerprint], incoming: &PublicKey) -> Vec<u8> {
    let lines = roots.iter().copied().chain([incoming.fingerprint()]);
    let lines = lines
        .enumerate()
        .map(|(place, root)| format!("{place} {root}\n"));
    lines.collect::<String>().into_bytes()
}
