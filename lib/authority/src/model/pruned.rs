//! The revoked serials that bundles no longer list as ending logins.

use sshca_formats::Krl;

#[derive(Default)]
pub(crate) struct Pruned {
    /// Exactly those that were pruned.
    pub(crate) serials: Krl,
    /// What the bundle says: the same, joined across other long-expired serials to stay small.
    pub(crate) ranges: Krl,
}
