//! The metrics of SCIM. They are counts, since anybody may read `/metrics`.

use prometheus_client::{
    metrics::{family::Family, gauge::Gauge},
    registry::Registry,
};
use sshca_authority::{Scim, ScimSummary};

use crate::app::App;

/// Clones count together.
#[derive(Clone, Default)]
pub(crate) struct ScimMetrics {
    users: Gauge,
    unmatched: Family<[(&'static str, &'static str); 1], Gauge>,
    token_expiry: Gauge,
}

impl ScimMetrics {
    pub(crate) fn register(&self, registry: &mut Registry) {
        registry.register(
            "scim_users",
            "Users that the provider has sent",
            self.users.clone(),
        );
        registry.register(
            "scim_unmatched_users",
            "SCIM users who match nobody; the disabled include the deleted",
            self.unmatched.clone(),
        );
        registry.register(
            "scim_token_expiry_timestamp_seconds",
            "When the last SCIM token expires, or 0 if none works",
            self.token_expiry.clone(),
        );
    }

    pub(crate) async fn refresh(&self, app: &App) {
        if let Ok(summary) = app.read(|ca| Scim::of(ca).summary()).await {
            self.set(&summary.unwrap_or_default());
        }
    }

    fn set(&self, summary: &ScimSummary) {
        self.users.set(summary.users.cast_signed());
        let expiry = summary.token_valid_until.unwrap_or(0);
        self.token_expiry.set(expiry.cast_signed());
        for (state, count) in [
            ("active", summary.unmatched_active),
            ("disabled", summary.unmatched_disabled),
        ] {
            let gauge = self.unmatched.get_or_create(&[("state", state)]);
            gauge.set(count.cast_signed());
        }
    }
}
