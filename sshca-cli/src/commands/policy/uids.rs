//! `policy uids` and `policy set-uid`.

use serde::{Deserialize, Serialize};
use serde_json::json;
use sshca_authority::UserUid;
use sshca_formats::time::format_time;

use super::{get, post};
use crate::{backend::Backend, context::Context, failure::Outcome, output};

#[derive(Serialize, Deserialize)]
struct Listing {
    uids: Vec<UserUid>,
}

pub(super) fn list(context: &Context, user: Option<&str>) -> Outcome {
    let mut listing = get(&Backend::open(context)?, "/uids", |policies| {
        policies.uids().map(|uids| Listing { uids })
    })?;
    (listing.uids).retain(|it| user.is_none_or(|user| it.user == user));
    context.print(&listing, || {
        if listing.uids.is_empty() {
            output::notice("no UID has been given; a user gets one when a rule gives them $uid");
            return Ok(());
        }
        let row = |it: &UserUid| {
            [
                it.uid.to_string(),
                it.user.clone(),
                if it.current { "current" } else { "retired" }.to_owned(),
                format_time(it.given_at),
                it.set_by.clone().unwrap_or_default(),
            ]
        };
        let rows = listing.uids.iter().map(row);
        output::table(["UID", "USER", "STATE", "GIVEN", "SET BY"], rows)
    })
}

pub(super) fn set(context: &Context, user: &str, uid: u32, force: bool) -> Outcome {
    let backend = Backend::open(context)?;
    let order = json!({ "user": user, "uid": uid, "force": force });
    let given: UserUid = post(&backend, "/uids", &order, |policies| {
        policies.set_uid(&context.actor, user, uid, force)
    })?;
    backend.sync()?;
    context.print(&given, || {
        output::notice("a host that has made the account already keeps its UID, and reports that");
        output::line(format_args!("{user} has the UID {uid}"))
    })
}
