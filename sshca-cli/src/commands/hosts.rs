use serde::Deserialize;
use serde_json::json;
use sshca_authority::{Host, HostApproval, HostFilter, PendingHost, Policies};
use sshca_client::{PortalClient, portal::PortalError};
use sshca_formats::{HostName, time::format_time};
use sshca_policy::Labels;

use super::rollout::{contact_text, version_text};
use crate::{
    administration::{Administration, nothing},
    args::hosts::{HostsArgs, HostsCommand},
    backend::{Backend, Place},
    context::Context,
    failure::{Failure, Outcome},
    output,
};

const PORTAL_PAGE: u64 = 1000;

#[derive(Deserialize)]
struct Page {
    hosts: Vec<Host>,
}

#[derive(Deserialize)]
struct Approved {
    host: Host,
    claims: Option<PendingHost>,
}

pub(super) fn run(context: &Context, args: &HostsArgs) -> Outcome {
    match &args.command {
        None => list(context, args),
        Some(HostsCommand::Label {
            name,
            labels,
            remove,
            force,
        }) => label(
            context,
            name,
            &Labels::parse(labels).map_err(Failure::usage)?,
            remove,
            *force,
        ),
        Some(HostsCommand::Approve {
            code,
            name,
            group,
            labels,
            replace,
        }) => {
            let mut approval = HostApproval::default();
            approval.name.clone_from(name);
            approval.group.clone_from(group);
            approval.replace = *replace;
            approval.labels = Some(labels.labels()?).filter(|labels| !labels.is_empty());
            approve(context, code, &approval)
        }
        Some(HostsCommand::Deny { code }) => {
            let ca = Administration::open(context)?;
            let denied = ca.call("hosts/deny", &json!({ "code": code }), |ca, actor| {
                ca.deny_host(actor, code)
            })?;
            let text = format!("Denied {}, from {}", denied.code, denied.address);
            context.print(&denied, || output::line(text))
        }
        Some(HostsCommand::Remove { name, reason }) => {
            let order = json!({ "name": name, "reason": reason });
            let host =
                Administration::open(context)?.call("hosts/remove", &order, |ca, actor| {
                    ca.remove_host(actor, name, reason.as_deref())
                })?;
            context.print(&host, || output::line(format_args!("Removed {name}")))
        }
    }
}

fn label(
    context: &Context,
    name: &HostName,
    set: &Labels,
    remove: &[String],
    force: bool,
) -> Outcome {
    let backend = Backend::open(context)?;
    let host: Host = match &backend.place {
        Place::Local(ca) => Policies::of(ca).label(&context.actor, name, set, remove, force)?,
        Place::Portal(portal) => {
            let order = json!({ "name": name, "set": set, "remove": remove, "force": force });
            portal.post("/api/v1/hosts/label", &order)?
        }
    };
    backend.sync()?;
    context.print(&host, || {
        output::line(format_args!("{name} has the labels {}", host.all_labels()))
    })
}

fn approve(context: &Context, code: &str, approval: &HostApproval) -> Outcome {
    let order = json!({
        "code": code, "name": approval.name, "group": approval.group, "labels": approval.labels,
        "replace": approval.replace,
    });
    let ca = Administration::open(context)?;
    let Approved { host, claims } = ca.call("hosts/approve", &order, |ca, actor| {
        let claims = ca.pending_host(code)?;
        let host = ca.approve_host(actor, code, approval)?;
        Ok(Approved { host, claims })
    })?;
    let (name, group) = (&host.name, &host.group);
    if let Some(pending) = claims {
        if let Some(claimed) = pending.claimed_name.filter(|claimed| claimed != name) {
            output::warning(format_args!(
                "the host calls itself {claimed}, and takes signed tokens for {name} only once that is its name in host.toml"
            ));
        }
        let mut proposed = pending.proposed_labels.iter();
        let given = host.all_labels();
        if proposed.any(|(key, value)| given.get(key) != Some(value)) {
            output::notice(format_args!(
                "the host proposes the labels {}, and has only those that you give it; `sshca-cli hosts label {name} KEY=VALUE` adds one",
                pending.proposed_labels
            ));
        }
        let differs = |claimed: &String| claimed != group && claimed != Host::DEFAULT_GROUP;
        if let Some(claimed) = pending.claimed_group.filter(differs) {
            output::warning(format_args!(
                "the host claims the group {claimed}, and /pam/authorize refuses it while it does; change that on the host, or enrol it again and approve with --replace --group"
            ));
        }
    }
    context.print(&host, || {
        output::line(format_args!("Approved {name} in the group {group}"))
    })
}

fn list(context: &Context, args: &HostsArgs) -> Outcome {
    let mut filter = HostFilter::default();
    filter.group.clone_from(&args.group);
    filter.limit = args.page.limit;
    filter.offset = args.page.offset;
    let (hosts, pending) = match Backend::open(context)?.place {
        Place::Local(ca) => (ca.hosts(&filter)?, ca.pending_hosts()?),
        Place::Portal(portal) => (hosts_at(&portal, args)?, pending_at(&portal)?),
    };
    context.print(&json!({"hosts": hosts, "pending": pending}), || {
        show_hosts(&hosts)?;
        if pending.is_empty() {
            return Ok(());
        }
        output::line("")?;
        let header = [
            "CODE",
            "CLAIMED NAME",
            "CLAIMED GROUP",
            "FROM",
            "WAITS UNTIL",
            "PROPOSED LABELS",
        ];
        output::table(header, pending.iter().map(pending_row))
    })
}

fn hosts_at(portal: &PortalClient, args: &HostsArgs) -> Outcome<Vec<Host>> {
    let mut path = "/api/v1/hosts?".to_owned();
    if let Some(group) = &args.group {
        // No group has a character that a URL would need escaped.
        Host::check_group(group)?;
        path += &format!("group={group}&");
    }
    let mut hosts = Vec::new();
    loop {
        let have = hosts.len() as u64;
        let left = args.page.limit.unwrap_or(u64::MAX).saturating_sub(have);
        let (limit, offset) = (left.min(PORTAL_PAGE), args.page.offset.saturating_add(have));
        let page: Page = portal.get(&format!("{path}limit={limit}&offset={offset}"))?;
        let is_last = (page.hosts.len() as u64) < PORTAL_PAGE;
        hosts.extend(page.hosts);
        if is_last {
            return Ok(hosts);
        }
    }
}

fn pending_at(portal: &PortalClient) -> Outcome<Vec<PendingHost>> {
    match portal.post("/api/v1/hosts/pending", &nothing()) {
        // Release 0.1.0 has no such route.
        Err(PortalError::Refused { status, .. }) if status == 404 => Ok(Vec::new()),
        pending => Ok(pending?),
    }
}

fn show_hosts(hosts: &[Host]) -> Outcome {
    if hosts.is_empty() {
        output::notice("no enrolled hosts match");
        return Ok(());
    }
    let header = [
        "NAME",
        "GROUP",
        "BUNDLE",
        "LAST CONTACT",
        "APPROVED BY",
        "APPROVED",
        "RELEASE",
        "POLICY",
        "LABELS",
    ];
    output::table(header, hosts.iter().map(host_row))
}

fn host_row(host: &Host) -> [String; 9] {
    [
        host.name.to_string(),
        host.group.clone(),
        version_text(host.bundle_version),
        contact_text(host.last_contact),
        host.approved_by.clone(),
        format_time(host.approved_at),
        host.release.clone().unwrap_or_else(|| "unknown".to_owned()),
        super::policy::describe_mode(host),
        host.labels.to_string(),
    ]
}

fn pending_row(host: &PendingHost) -> [String; 6] {
    let name = host.claimed_name.as_ref().map(ToString::to_string);
    [
        host.code.clone(),
        name.unwrap_or_default(),
        host.claimed_group.clone().unwrap_or_default(),
        host.address.clone(),
        format_time(host.valid_until),
        host.proposed_labels.to_string(),
    ]
}
