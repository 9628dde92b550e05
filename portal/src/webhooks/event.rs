//! What a message says, in both formats.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use sshca_formats::time::format_time;

use super::{
    settings::{Format, Webhook},
    slack::Text,
};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Event {
    /// Such as `user.locked`.
    pub(super) kind: String,
    /// Tells it from all others of its kind, and is the same on every portal.
    pub(super) key: String,
    pub(super) time: u64,
    pub(super) data: Value,
    pub(super) text: Text,
}

impl Event {
    /// Two webhooks may share a receiver, which drops an ID that it has seen.
    pub(super) fn id(&self, webhook: &Webhook) -> String {
        let digest = Sha256::digest(format!("{} {} {}", webhook.name, self.kind, self.key));
        format!("msg_{:.32}", hex::encode(digest))
    }

    pub(super) fn body(&self, format: Format) -> Value {
        match format {
            Format::Json => json!({
                "version": 1,
                "type": self.kind,
                "timestamp": format_time(self.time),
                "data": self.data,
            }),
            Format::Slack => self.text.payload(),
        }
    }
}
