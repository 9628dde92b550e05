//! The CA behind an administrator's commands, such as `role` and `api-token`: a directory, or a
//! portal. Each call gives the route and its local twin side by side.

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use sshca_authority::{Actor, Authority, Error};
use sshca_client::{PortalClient, Secret, portal::PortalError};

use crate::{
    backend::Place,
    context::{self, Context},
    failure::{Failure, Outcome},
    output,
};

/// The most that a portal gives in one answer.
const PAGE: u64 = 1000;
/// What release 0.1.0 answers.
const NO_SUCH_ROUTE: &str = "there is no such route";
pub(crate) const PORTAL_TOO_OLD: &str = "the portal is of an earlier release, which lacks this command; upgrade it, or run the command on its machine, with --dir";

pub(crate) struct Administration<'a> {
    context: &'a Context,
    pub(crate) place: Place,
}

/// A token that was just made.
#[derive(Deserialize)]
pub(crate) struct Minted<T> {
    pub(crate) token: Secret,
    pub(crate) record: T,
    pub(crate) notices: Vec<String>,
}

impl<'a> Administration<'a> {
    pub(crate) fn of(context: &'a Context, place: Place) -> Self {
        Self { context, place }
    }

    pub(crate) fn open(context: &'a Context) -> Outcome<Self> {
        let opened = Self::open_as_it_is(context)?;
        if let Place::Local(ca) = &opened.place {
            context::catch_up(ca);
        }
        Ok(opened)
    }

    /// Release 0.1.0 ran these commands on this machine's CA whatever portal was saved, and an
    /// upgrade must not send them elsewhere. So while there is a CA here, only `--portal` does.
    pub(crate) fn open_as_it_is(context: &'a Context) -> Outcome<Self> {
        let options = &context.options;
        let has_ca = |dir: std::path::PathBuf| Authority::ledger_file(&dir).exists();
        let is_here = options.database.is_some() || context.dir().is_ok_and(has_ca);
        if (options.portal.is_some() || !is_here)
            && let Some(portal) = context.portal()?
        {
            return Ok(Self::of(context, Place::Portal(portal)));
        }
        if let (Ok(Some(url)), Ok(dir)) = (context.portal_url(), context.dir()) {
            output::notice(format_args!(
                "this command works on the CA directory {}, and not through the portal {url}; for that portal's CA, give --portal {url}",
                dir.display()
            ));
        }
        let ca = context
            .open_as_it_is()?
            .with_keyring(context.keyring.clone());
        Ok(Self::of(context, Place::Local(Box::new(ca))))
    }

    /// Posts `body` to `/api/v1/ROUTE`, or runs `local`.
    pub(crate) fn call<T: DeserializeOwned>(
        &self,
        route: &str,
        body: &Value,
        local: impl FnOnce(&Authority, &Actor) -> Result<T, Error>,
    ) -> Outcome<T> {
        match &self.place {
            Place::Local(ca) => Ok(local(ca, &self.context.actor)?),
            Place::Portal(portal) => post(portal, route, body),
        }
    }

    /// Calls `fetch` with each limit and offset that a list needs. It gives how many it found.
    pub(crate) fn in_pages(
        &self,
        (limit, offset): (Option<u64>, u64),
        mut fetch: impl FnMut(Option<u64>, u64) -> Outcome<usize>,
    ) -> Outcome {
        if matches!(self.place, Place::Local(_)) {
            return fetch(limit, offset).map(drop);
        }
        let mut have = 0_u64;
        loop {
            let left = limit.unwrap_or(u64::MAX).saturating_sub(have);
            let found = fetch(Some(left.min(PAGE)), offset.saturating_add(have))? as u64;
            have = have.saturating_add(found);
            if found < PAGE {
                return Ok(());
            }
        }
    }

    /// The user that `--user` names, else the caller as the CA knows them.
    pub(crate) fn user(&self, named: Option<&String>) -> Outcome<String> {
        match (&self.place, named) {
            (Place::Portal(portal), None) => Ok(portal.whoami()?.user),
            _ => Ok(self.context.user(named)),
        }
    }

    /// For a change that may have reached the bundle. A portal does this by itself.
    pub(crate) fn sync_if_pressing(&self) -> Outcome {
        match &self.place {
            Place::Local(ca) if ca.bundle_state()?.pressing_changes > 0 => {
                context::sync_after_change(ca)
            }
            _ => Ok(()),
        }
    }
}

/// The portal's half of [`Administration::call`].
pub(crate) fn post<T: DeserializeOwned>(
    portal: &PortalClient,
    route: &str,
    body: &Value,
) -> Outcome<T> {
    match portal.post(&format!("/api/v1/{route}"), body) {
        Err(PortalError::Refused { message, .. }) if message == NO_SUCH_ROUTE => {
            Err(Failure::new(PORTAL_TOO_OLD))
        }
        answer => Ok(answer?),
    }
}

/// The body of a route that takes nothing.
pub(crate) fn nothing() -> Value {
    json!({})
}
