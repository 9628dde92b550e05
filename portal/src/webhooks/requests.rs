//! The messages about requests for access, and what becomes of them.

use std::time::Duration;

use serde_json::json;
use sshca_authority::{AccessRequest, AuditEntry, Authority, Error, Requests, Webhooks};
use sshca_formats::time::{format_duration, format_time};

use super::{event::Event, slack::Text};
use crate::web;

const GRANT: &str = "request-grant";

pub(super) const ACTIONS: [&str; 7] = [
    "request-create",
    "request-approve",
    GRANT,
    "request-deny",
    "request-end",
    "request-lapse",
    "request-expire",
];

/// Nothing for a step that put the request in force, since the grant's own message tells of both.
pub(super) fn event(
    ca: &Authority,
    entry: &AuditEntry,
    base_url: &str,
) -> Result<Option<Event>, Error> {
    let id = request_id(entry);
    let next_grant = Webhooks::of(ca).next_entry(&[GRANT], entry.sequence)?;
    if next_grant.is_some_and(|it| it.sequence - 1 == entry.sequence && request_id(&it) == id) {
        return Ok(None);
    }
    // The entry alone still says what happened, and a damaged request must not block the webhook.
    let request = match Requests::of(ca).get(id) {
        Err(Error::DamagedLedger(_)) => None,
        found => found?,
    };
    let request = request.as_ref();
    let url = request.map(|it| format!("{base_url}{}", web::request_path(&it.id)));
    let (kind, text) = headline(entry, request);
    let text = text.field("Reason", entry.reason.as_deref());
    let text = match (request, entry.action.as_str()) {
        (Some(request), "request-create" | GRANT) => with_terms(text, request),
        _ => text.field("Rule", request.map(|it| it.terms.rule.as_str())),
    };
    Ok(Some(Event {
        kind: format!("request.{kind}"),
        key: entry.hash.clone(),
        time: entry.time,
        data: json!({
            "id": id, "user": entry.user, "actor": entry.actor, "reason": entry.reason, "url": url,
            "audit_sequence": entry.sequence,
            "request": request.map(|it| facts(it, entry.action == GRANT)),
        }),
        text: text.field("Request", Some(id)).link(url),
    }))
}

fn request_id(entry: &AuditEntry) -> &str {
    entry.detail.split(' ').next().unwrap_or_default()
}

fn headline(entry: &AuditEntry, request: Option<&AccessRequest>) -> (&'static str, Text) {
    let name = entry.user.as_deref().unwrap_or_default();
    let (user, actor) = (
        Text::default().value(name),
        Text::default().value(&entry.actor),
    );
    let of_user = Text::default().words("The request of ").value(name);
    let is_self_service = request.is_some_and(|it| it.terms.approvals == 0);
    let (kind, text) = match entry.action.as_str() {
        "request-create" => (
            "created",
            user.words(" asks for access, and waits for approval"),
        ),
        "request-approve" => {
            let text = actor.words(" approved the request of ").value(name);
            ("approved", text.words(", which needs another approval"))
        }
        GRANT if is_self_service => {
            let text = Text::default().words("Self-service: ").value(name);
            ("granted", text.words(" took access that needs no approval"))
        }
        GRANT => ("granted", user.words(" was granted access")),
        "request-deny" => ("denied", actor.words(" denied the request of ").value(name)),
        "request-end" => ("ended", actor.words(" ended the request of ").value(name)),
        "request-lapse" => ("lapsed", of_user.words(" has lapsed without approval")),
        _ => (
            "expired",
            of_user.words(" has expired, and its access is over"),
        ),
    };
    let text = match request.filter(|_| entry.action == GRANT) {
        Some(request) => {
            let approvers = Vec::from_iter(request.approved_by.iter().map(|it| it.user.as_str()));
            let text = text
                .words(", until ")
                .time(entry.time + request.terms.seconds);
            text.words(".").list("Approved by", approvers)
        }
        None => text.words("."),
    };
    (kind, text)
}

fn with_terms(text: Text, request: &AccessRequest) -> Text {
    let terms = &request.terms;
    let text = text.field("Rule", Some(&terms.rule));
    let text = text.list("Accounts", terms.account_names());
    text.words(if terms.sudo { ", with sudo" } else { "" })
        .list(
            "Local groups",
            terms.local_groups.iter().map(String::as_str),
        )
        .field("Hosts", Some(&terms.labels()))
        .field(
            "For",
            Some(&format_duration(Duration::from_secs(terms.seconds))),
        )
        .list("Approvers", terms.approvers.iter().map(String::as_str))
}

/// A message may go late, so it has only what was true at its own step.
fn facts(request: &AccessRequest, is_grant: bool) -> serde_json::Value {
    let terms = &request.terms;
    let approvers = Vec::from_iter(request.approved_by.iter().map(|it| &it.user));
    let until = request.granted_at.map(|it| format_time(it + terms.seconds));
    json!({
        "rule": terms.rule, "reason": request.reason, "accounts": terms.account_names(),
        "sudo": terms.sudo, "local_groups": terms.local_groups, "hosts": terms.hosts,
        "seconds": terms.seconds, "approvers": terms.approvers, "approvals": terms.approvals,
        "self_service": terms.approvals == 0,
        "approved_by": is_grant.then_some(approvers), "until": until.filter(|_| is_grant),
    })
}
