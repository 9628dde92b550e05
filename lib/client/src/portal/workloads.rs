//! A CI job's or a pod's certificate, for both ends.

use serde::{Deserialize, Serialize, de::DeserializeOwned, de::IgnoredAny};
use sshca_formats::{Certificate, Proof, PublicKey};

use super::{PortalClient, PortalError, SignOrder, Signed, certificates::checked};
use crate::Secret;

/// A platform's token, in exchange for a certificate.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorkloadOrder {
    pub token: Secret,
    pub public_key: PublicKey,
    /// Chooses among the roles that the portal's rules give this job.
    pub role: Option<String>,
    pub validity_seconds: Option<u64>,
}

/// A workload's certificate to revoke, with a [`Proof`] of holding its key.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorkloadLogout {
    pub certificate: Certificate,
    pub proof: String,
}

impl WorkloadOrder {
    /// The audience of a token that is good for one key only. The portal's URL alone is for any.
    pub fn audience_for_key(portal_url: &str, key: &PublicKey) -> String {
        format!("{portal_url}#{}", key.fingerprint())
    }
}

impl PortalClient {
    /// The certificate is for the key that was sent, and its signature holds.
    pub fn sign_workload<R: DeserializeOwned>(
        &self,
        order: &WorkloadOrder,
    ) -> Result<Signed<R>, PortalError> {
        let signed = self.post("/api/v1/workload/sign", order)?;
        checked(&SignOrder::new(order.public_key.clone()), signed)
    }

    /// The proof must be in [`Proof::NAMESPACE_LOGOUT`].
    pub fn revoke_workload(
        &self,
        certificate: &Certificate,
        proof: &Proof,
    ) -> Result<(), PortalError> {
        let logout = WorkloadLogout {
            certificate: certificate.clone(),
            proof: proof.to_string(),
        };
        self.post::<IgnoredAny>("/api/v1/workload/revoke", &logout)
            .map(drop)
    }
}
