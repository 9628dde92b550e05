//! The messages about locks and unlocks, whoever made them.

use serde_json::json;
use sshca_authority::AuditEntry;

use super::{event::Event, slack::Text};

pub(super) const ACTIONS: [&str; 2] = ["revoke-user", "unlock"];

pub(super) fn event(entry: &AuditEntry) -> Event {
    let (kind, words) = match entry.action.as_str() {
        "unlock" => ("user.unlocked", " was unlocked by "),
        _ => ("user.locked", " was locked by "),
    };
    let user = entry.user.as_deref().unwrap_or_default();
    let text = Text::default().value(user).words(words).value(&entry.actor);
    let text = text.words(" at ").time(entry.time).words(".");
    Event {
        kind: kind.to_owned(),
        key: entry.hash.clone(),
        time: entry.time,
        data: json!({
            "user": user, "actor": entry.actor, "via": entry.via, "reason": entry.reason,
            "audit_sequence": entry.sequence,
        }),
        text: text.field("Reason", entry.reason.as_deref()),
    }
}
