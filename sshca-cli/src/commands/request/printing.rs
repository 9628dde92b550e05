//! Requests, for people to read.

use std::time::Duration;

use sshca_authority::{RequestState, RequestView};
use sshca_formats::time::{format_duration, format_time};
use sshca_policy::Terms;

use crate::{
    backend::{Backend, Place},
    context::Context,
    failure::Outcome,
    output,
};

/// `request show` has the whole reason.
const REASON_CHARS: usize = 50;

pub(super) fn offers(offers: &[Terms]) -> Outcome {
    if offers.is_empty() {
        output::notice("no rule takes requests from you");
        return Ok(());
    }
    let row = |it: &Terms| {
        [
            it.rule.clone(),
            joined(it.account_names()),
            sudo(it),
            it.labels(),
            span(it),
            match it.approvals {
                0 => "none".to_owned(),
                count => format!("{count} of {}", it.approvers.join(", ")),
            },
        ]
    };
    let header = [
        "RULE",
        "ACCOUNTS",
        "SUDO",
        "HOSTS WITH",
        "AT MOST",
        "APPROVALS",
    ];
    output::table(header, offers.iter().map(row))
}

pub(super) fn list(views: &[RequestView]) -> Outcome {
    if views.is_empty() {
        output::notice("there are no requests to list");
        return Ok(());
    }
    let row = |view: &RequestView| {
        let request = &view.request;
        let mut reason = String::from_iter(request.reason.chars().take(REASON_CHARS));
        reason.extend((reason.len() < request.reason.len()).then_some('…'));
        [
            request.id.clone(),
            match view.may_approve {
                true => "waits for you".to_owned(),
                false => request.state.to_string(),
            },
            request.terms.user.clone(),
            request.terms.rule.clone(),
            span(&request.terms),
            format_time(request.created_at),
            reason,
        ]
    };
    let header = ["ID", "STATE", "USER", "RULE", "FOR", "ASKED", "REASON"];
    output::table(header, views.iter().map(row))
}

pub(super) fn one(context: &Context, backend: &Backend<'_>, view: &RequestView) -> Outcome {
    let (request, terms) = (&view.request, &view.request.terms);
    let outlook = view.outlook.clone().unwrap_or_default();
    context.print(view, || {
        let when = match request.state {
            RequestState::Pending => "lapses at",
            RequestState::Active => "until",
            _ => "at",
        };
        let mut hosts = outlook.hosts.clone();
        let more = outlook.host_count.saturating_sub(hosts.len());
        hosts.extend((more > 0).then(|| format!("and {more} more")));
        let approvers = request.approved_by.iter();
        let approvers = Vec::from_iter(approvers.map(|it| remarked(&it.user, &it.reason)));
        let closer = request.closed_by.as_ref();
        output::fields(&[
            ("ID", request.id.clone()),
            (
                "State",
                format!("{}, {when} {}", request.state, format_time(request.until)),
            ),
            ("User", terms.user.clone()),
            ("Reason", request.reason.clone()),
            ("Rule", terms.rule.clone()),
            ("Accounts", joined(terms.account_names())),
            ("Sudo", sudo(terms)),
            (
                "Local groups",
                joined(terms.local_groups.iter().map(String::as_str)),
            ),
            ("Hosts with", terms.labels()),
            ("Registered hosts", hosts.join(", ")),
            ("For", span(terms)),
            (
                "Approvals",
                format!("{} of {}", approvers.len(), view.approvals_needed),
            ),
            ("Approved by", approvers.join("; ")),
            (
                "Closed by",
                closer
                    .map(|it| remarked(it, &request.closing_reason))
                    .unwrap_or_default(),
            ),
            ("Page", page(backend, &request.id).unwrap_or_default()),
        ])
    })?;
    if let Some(problem) = &outlook.problem {
        output::warning(format_args!("it gives nothing now, since {problem}"));
    } else if outlook.is_reduced {
        output::notice(
            "it may give less than this, because of a changed rule, a denial, or a rule or membership that ends sooner",
        );
    }
    Ok(())
}

pub(super) fn page(backend: &Backend<'_>, id: &str) -> Option<String> {
    match &backend.place {
        Place::Portal(portal) => Some(format!("{}/ssh/my/requests/{id}", portal.url())),
        Place::Local(_) => None,
    }
}

fn remarked(user: &str, reason: &Option<String>) -> String {
    match reason {
        Some(reason) => format!("{user} ({reason})"),
        None => user.to_owned(),
    }
}

fn joined<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    Vec::from_iter(names).join(", ")
}

fn sudo(terms: &Terms) -> String {
    if terms.sudo { "yes" } else { "no" }.to_owned()
}

fn span(terms: &Terms) -> String {
    format_duration(Duration::from_secs(terms.seconds))
}
