//! What the ledger keeps for a portal's webhooks.

use sshca_formats::HostName;

/// How far one webhook has come.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WebhookRecord {
    /// Its name in the portal's configuration.
    pub name: String,
    /// Grows with each write. It is 0 before the first.
    pub revision: u64,
    /// The portal's own notes, which carry their version.
    pub state: String,
    /// What administrators should be told.
    pub problem: Option<String>,
    /// From when that is no longer worth telling.
    pub problem_until: u64,
    /// When a portal started without this webhook, unless another has used it since.
    pub retired_at: Option<u64>,
}

/// A registered host, as one webhook watches it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WatchedHost {
    /// The name that it was approved under.
    pub name: HostName,
    /// When, in Unix seconds.
    pub approved_at: u64,
    /// The bundle that it last reported as installed.
    pub bundle_version: Option<u64>,
    /// When it last reported, or got a new access token.
    pub last_contact: Option<u64>,
    /// When the webhook announced it as behind, unless it has caught up since.
    pub announced_at: Option<u64>,
}

impl WebhookRecord {
    /// Its problem, while that is worth telling.
    pub fn problem_at(&self, now: u64) -> Option<&str> {
        let is_current = self.retired_at.is_none() && now < self.problem_until;
        self.problem.as_deref().filter(|_| is_current)
    }
}
