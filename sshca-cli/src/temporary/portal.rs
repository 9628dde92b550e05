//! The portal's routes under /api/v1/ssh.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::json;
use sshca_authority::{Cleanup, TemporaryKey};
use sshca_client::PortalClient;
use sshca_formats::text::quoted;

use crate::failure::{Failure, Outcome};

const BASE: &str = "/api/v1/ssh";
const PAGE: usize = 500;

#[derive(Deserialize)]
struct Reply<T> {
    data: T,
}

pub(super) fn get<T: DeserializeOwned>(portal: &PortalClient, route: &str) -> Outcome<T> {
    Ok(portal.get::<Reply<T>>(&format!("{BASE}/{route}"))?.data)
}

pub(super) fn post<T: DeserializeOwned>(
    portal: &PortalClient,
    route: &str,
    body: &impl Serialize,
) -> Outcome<T> {
    let reply: Reply<T> = portal.post(&format!("{BASE}/{route}"), body)?;
    Ok(reply.data)
}

pub(super) fn act_on<T: DeserializeOwned>(
    portal: &PortalClient,
    id: &str,
    action: &str,
) -> Outcome<T> {
    // Anything else could lead the request to another route.
    if id.is_empty() || !id.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
        return Err(Failure::new(format_args!(
            "{} is not the id of a temporary key; see `sshca-cli list-keys`",
            quoted(id)
        )));
    }
    post(portal, &format!("{id}/{action}"), &json!({}))
}

pub(super) fn list(portal: &PortalClient, include_expired: bool) -> Outcome<Vec<TemporaryKey>> {
    let (mut keys, mut seen) = (Vec::new(), BTreeSet::new());
    for offset in (0..).step_by(PAGE) {
        let route = format!("keys?include_expired={include_expired}&limit={PAGE}&offset={offset}");
        let page: Vec<TemporaryKey> = get(portal, &route)?;
        let (is_last, before) = (page.len() < PAGE, keys.len());
        // A key made between two pages pushes the end of one onto the next.
        keys.extend(page.into_iter().filter(|key| seen.insert(key.id.clone())));
        if is_last {
            break;
        }
        if keys.len() == before {
            return Err(Failure::new("the portal's pages of keys do not advance"));
        }
    }
    Ok(keys)
}

/// The reply names only what was cleaned up, and the list has the rest.
pub(super) fn clean_up(portal: &PortalClient) -> Outcome<Cleanup> {
    let mut cleanup: Cleanup = post(portal, "cleanup", &json!({}))?;
    cleanup.failed = list(portal, false)?;
    (cleanup.failed).retain(|key| key.removal_pending && key.removal_error.is_some());
    Ok(cleanup)
}
