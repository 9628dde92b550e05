//! How many open logins a revocation would end. The script asks while its question is showing, so
//! no page and no revocation waits for the history.

use std::collections::BTreeMap;

use axum::extract::{Query, State};
use serde::Deserialize;
use sshca_authority::{Actor, HistoryEntry, HistoryFilter};
use sshca_formats::history::Method;

use crate::{
    app::App,
    auth::User,
    error::ApiError,
    history,
    web::{given, parsed},
};

/// The fields of the forms that revoke, ban and lock. With no serial, a user is locked and a key
/// is banned.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Revocation {
    user: String,
    fingerprint: String,
    serial: String,
    ban: bool,
    lock: bool,
}

/// The open logins that match, or with a serial only those of that certificate.
type Search = (HistoryFilter, Option<u64>);

pub(super) async fn describe(
    State(app): State<App>,
    User(actor): User,
    Query(revocation): Query<Revocation>,
) -> Result<String, ApiError> {
    let searches = revocation.searches(&actor)?;
    let found = history::read(&app, &actor, move |history| {
        let (mut reached, mut has_more) = (BTreeMap::new(), false);
        for (filter, serial) in searches {
            let mut found = history.search(&filter)?;
            let is_its =
                |it: &HistoryEntry| it.serial == serial && it.method == Some(Method::Certificate);
            found.logins.retain(|it| serial.is_none() || is_its(it));
            has_more |= found.next.is_some();
            let ends = |it: &HistoryEntry| (it.id, it.ends_when_revoked() && !it.break_glass);
            reached.extend(found.logins.iter().map(ends));
        }
        Ok((reached, has_more))
    });
    let (reached, has_more) = found.await?;
    let ended = reached.values().filter(|ends| **ends).count();
    Ok(sentences(ended, reached.len() - ended, has_more))
}

impl Revocation {
    fn searches(&self, actor: &Actor) -> Result<Vec<Search>, ApiError> {
        let serial = given(&self.serial).map(parsed::<u64>).transpose()?;
        let key = given(&self.fingerprint).map(parsed).transpose()?;
        let user = given(&self.user).filter(|_| actor.is_administrator());
        let mut open = HistoryFilter::default();
        (open.open, open.limit) = (true, Some(HistoryFilter::MAX_LIMIT));
        let (mut of_user, mut of_key) = (open.clone(), open);
        of_user.user = Some(user.unwrap_or(actor.name()).to_owned());
        of_key.key = key;
        of_key.user = (!actor.is_administrator()).then(|| actor.name().to_owned());
        let bans = key.is_some() && (self.ban || serial.is_none());
        let of_user = (serial.is_some() || !bans).then(|| (of_user, serial.filter(|_| !self.lock)));
        Ok(Vec::from_iter(
            of_user.into_iter().chain(bans.then_some((of_key, None))),
        ))
    }
}

fn sentences(ended: usize, left: usize, has_more: bool) -> String {
    let at_least = if has_more { "at least " } else { "" };
    let ended = match ended {
        0 if !has_more => "no open login".to_owned(),
        1 => format!("{at_least}1 open login"),
        count => format!("{at_least}{count} open logins"),
    };
    let left = match left {
        0 => String::new(),
        count => format!(
            " It leaves {count} open, since hosts do not end logins that are break-glass or used no certificate of this CA."
        ),
    };
    format!("This ends {ended}, as far as hosts have reported.{left}")
}
