//! The requests for the policy and for this host's labels.

use sshca_client::llng::LlngError;
use sshca_client::{Download, HttpError, Limits, Validator};
use sshca_formats::Fingerprint;

use super::{Portal, PortalError};
use crate::output;

impl Portal {
    /// Asks for the difference from `held`, and for the whole file if that does not work.
    pub(crate) fn policy(
        &self,
        held: Option<&[u8]>,
        limits: Limits,
    ) -> Result<Download, PortalError> {
        let hash = held.map(|file| hex::encode(Fingerprint::of_blob(file).as_bytes()));
        let known = hash.map(|hash| Validator::Etag(format!("\"{hash}\"")));
        let base = Some(held.unwrap_or_default());
        self.with_access_for(limits.timeout, |access, timeout| {
            let limits = Limits { timeout, ..limits };
            match self.client.policy(access, known.as_ref(), base, limits) {
                Err(doubt) if may_be_due_to_packing(&doubt) => {
                    let whole = self.client.policy(access, None, None, limits)?;
                    output::warn(&format!(
                        "the policy came only without asking for a difference: {doubt}"
                    ));
                    Ok(whole)
                }
                answer => answer,
            }
        })
    }

    pub(crate) fn labels(&self, limits: Limits) -> Result<Vec<u8>, PortalError> {
        self.with_access_for(limits.timeout, |access, timeout| {
            self.client.labels(access, Limits { timeout, ..limits })
        })
    }
}

/// A proxy may not know the request's header or the answer's status.
fn may_be_due_to_packing(error: &LlngError) -> bool {
    use HttpError::{BadPacking, CutOff, NotHttp};
    let is_unexpected = |status| !matches!(status, 401 | 404 | 429 | 503);
    error.status().is_some_and(is_unexpected)
        || matches!(error, LlngError::Http(BadPacking(_) | CutOff | NotHttp))
}
