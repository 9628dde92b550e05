//! Creating, reading, changing and deleting one user or group.

use std::{sync::LazyLock, time::Instant};

use axum::{
    body::Body,
    extract::{Path, State},
    http::{StatusCode, header},
    response::IntoResponse,
};
use sshca_authority::{Actor, Authority, Error, Scim, ScimKind, ScimResource};

use super::{
    Endpoint, Provider,
    config::offered_rules,
    fault::{Answer, reply},
    patch::Patch,
    read_object,
    search::Parameters,
    shape::location,
};
use crate::{app::App, server::throttle::Recent};

/// When each user's last disabling arrived. It overtakes the requests that wait, and one of those
/// must not then enable the user again.
static LAST_DISABLED: LazyLock<Recent<String, Instant>> = LazyLock::new(Recent::new);

pub(super) async fn show<E: Endpoint>(
    State(app): State<App>,
    _: Provider,
    Path(id): Path<String>,
    asked: Parameters,
) -> Answer {
    let members = asked.selection.has_members();
    let found = app.read(move |ca| Scim::of(ca).get(E::KIND, &id, members));
    let shown = asked.selection.shown(app.base_url(), &found.await?);
    Ok(reply(StatusCode::OK, &shown))
}

pub(super) async fn create<E: Endpoint>(
    State(app): State<App>,
    Provider(actor): Provider,
    asked: Parameters,
    body: Body,
) -> Answer {
    let patch = Patch::whole(read_object(body, E::MAX_BODY_BYTES).await?);
    let made = store(&app, actor, E::KIND, None, patch).await?;
    let shown = asked.selection.shown(app.base_url(), &made);
    let address = [(header::LOCATION, location(app.base_url(), &made))];
    Ok((address, reply(StatusCode::CREATED, &shown)).into_response())
}

pub(super) async fn replace<E: Endpoint>(
    State(app): State<App>,
    Provider(actor): Provider,
    Path(id): Path<String>,
    asked: Parameters,
    body: Body,
) -> Answer {
    let patch = Patch::whole(read_object(body, E::MAX_BODY_BYTES).await?);
    let stored = store(&app, actor, E::KIND, Some(id), patch).await?;
    Ok(reply(
        StatusCode::OK,
        &asked.selection.shown(app.base_url(), &stored),
    ))
}

pub(super) async fn modify<E: Endpoint>(
    State(app): State<App>,
    Provider(actor): Provider,
    Path(id): Path<String>,
    asked: Parameters,
    body: Body,
) -> Answer {
    let patch = Patch::listed(&read_object(body, E::MAX_BODY_BYTES).await?);
    let stored = store(&app, actor, E::KIND, Some(id), patch).await?;
    Ok(reply(
        StatusCode::OK,
        &asked.selection.shown(app.base_url(), &stored),
    ))
}

pub(super) async fn delete<E: Endpoint>(
    State(app): State<App>,
    Provider(actor): Provider,
    Path(id): Path<String>,
) -> Answer {
    let offered = offered_rules(&app.config);
    let deleting = app.revoke(move |ca| Scim::of(ca).delete(&actor, &offered, (E::KIND, &id)));
    deleting.await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

async fn store(
    app: &App,
    actor: Actor,
    kind: ScimKind,
    id: Option<String>,
    patch: Patch,
) -> Result<ScimResource, Error> {
    let offered = offered_rules(&app.config);
    let disables = kind == ScimKind::User && patch.disables();
    let arrived = Instant::now();
    if let Some(id) = id.clone().filter(|_| disables) {
        LAST_DISABLED.update(id, |at| *at = Some(arrived));
    }
    let work = move |ca: &Authority| {
        let (scim, which) = (Scim::of(ca), (kind, id.as_deref()));
        let is_overtaken = id
            .as_ref()
            .is_some_and(|id| was_disabled_since(id, arrived));
        let stored = scim.store(&actor, &offered, which, |old| {
            let mut new = patch.apply(kind, old)?;
            if is_overtaken {
                new.insert("active".to_owned(), false.into());
            }
            Ok(new)
        });
        // A mistake elsewhere in the request must not leave a leaver with access.
        if disables && id.is_some() && matches!(stored, Err(Error::Refused(_))) {
            scim.store(&actor, &offered, which, |mut old| {
                old.insert("active".to_owned(), false.into());
                Ok(old)
            })?;
        }
        stored
    };
    // The first upload of a large company must not hold signing up.
    match disables {
        true => app.revoke(work).await,
        false => app.write(work).await,
    }
}

fn was_disabled_since(id: &str, time: Instant) -> bool {
    LAST_DISABLED.update(id.to_owned(), |at| at.is_some_and(|at| at > time))
}
