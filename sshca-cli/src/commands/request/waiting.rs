//! `--wait`: until a request is answered, and its hosts have heard.

use std::{
    thread,
    time::{Duration, Instant},
};

use sshca_authority::{RequestState, RequestView};
use sshca_client::portal::PortalError;
use sshca_formats::{HostName, time::format_time};
use sshca_policy::Labels;

use super::{ROUTE, printing, show};
use crate::{
    backend::{Backend, Place},
    context::Context,
    failure::{Failure, Outcome},
    output,
};

const PAUSE: Duration = Duration::from_millis(500);
/// Long enough for a portal's restart.
const OUTAGE_PATIENCE: Duration = Duration::from_secs(120);
/// A host that is switched off must not hold up the login to another.
const HOST_PATIENCE: Duration = Duration::from_secs(3);

pub(super) fn for_answer(
    context: &Context,
    backend: &Backend<'_>,
    mut view: RequestView,
) -> Outcome {
    let id = view.request.id.clone();
    if view.request.state == RequestState::Pending {
        let page = printing::page(backend, &id).map(|it| format!(", or open {it}"));
        output::notice(format_args!(
            "waiting until {} for an answer; an approver can run `sshca-cli request approve {id}`{}",
            format_time(view.request.until),
            page.unwrap_or_default()
        ));
    }
    while view.request.state == RequestState::Pending {
        view = look_again(context, backend, &id)?;
    }
    let answered = Instant::now();
    while !hosts_behind(&view).is_empty() && answered.elapsed() < HOST_PATIENCE {
        view = look_again(context, backend, &id)?;
    }
    printing::one(context, backend, &view)?;
    if let behind @ [_, ..] = hosts_behind(&view) {
        output::notice(format_args!(
            "these hosts have not confirmed it yet: {}",
            behind.join(", ")
        ));
    }
    if let unknown @ [_, ..] = &unknown_hosts(&view)[..] {
        output::notice(format_args!(
            "these hosts are not registered, or the request does not open them, so they cannot confirm it: {}",
            unknown.join(", ")
        ));
    }
    match (view.request.state, view.outlook.and_then(|it| it.problem)) {
        (RequestState::Active, None) => Ok(()),
        (RequestState::Active, Some(problem)) => Err(Failure::new(format_args!(
            "the request {id} is approved, but gives nothing, since {problem}"
        ))),
        (state, _) => Err(Failure::new(format_args!(
            "the request {id} is {state}, so it gives no access"
        ))),
    }
}

fn hosts_behind(view: &RequestView) -> &[String] {
    view.outlook.as_ref().map_or(&[], |it| &it.hosts_behind)
}

/// The hosts that the request names, and that are not among the registered ones that it opens.
fn unknown_hosts(view: &RequestView) -> Vec<&str> {
    let outlook = view.outlook.as_ref();
    let outlook = outlook.filter(|it| it.problem.is_none() && it.hosts.len() == it.host_count);
    let (Some(outlook), Some(named)) = (outlook, view.request.terms.hosts.get(Labels::NAME)) else {
        return Vec::new();
    };
    // A rule's pattern, such as `web*`, is no host's name.
    let names = named.iter().filter(|it| it.parse::<HostName>().is_ok());
    let unknown = names.filter(|it| !outlook.hosts.contains(it));
    unknown.map(String::as_str).collect()
}

fn look_again(context: &Context, backend: &Backend<'_>, id: &str) -> Outcome<RequestView> {
    let start = Instant::now();
    loop {
        thread::sleep(PAUSE);
        let Place::Portal(portal) = &backend.place else {
            return show(context, backend, id);
        };
        let route = format!("{ROUTE}/{id}");
        match portal.get(&route) {
            // A provider's token can expire long before the answer comes, and this renews it.
            Err(PortalError::Unauthenticated(_)) => {
                return show(context, &Backend::open(context)?, id);
            }
            Err(error) if is_passing(&error) && start.elapsed() < OUTAGE_PATIENCE => {}
            answer => return Ok(answer?),
        }
    }
}

fn is_passing(error: &PortalError) -> bool {
    match error {
        PortalError::Unreachable { .. } => true,
        PortalError::Refused { status, .. } | PortalError::Unexpected { status, .. } => {
            status.is_server_error() || status.as_u16() == 429
        }
        _ => false,
    }
}
