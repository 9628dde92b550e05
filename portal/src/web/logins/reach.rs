//! How many open logins a revocation would end. The script asks while its question is showing, so
//! no page and no revocation waits for the history.

use std::collections::BTreeMap;

use axum::extract::{Query, State};
use serde::Deserialize;
use sshca_authority::{Actor, HistoryEntry, HistoryFilter};
use sshca_formats::{Fingerprint, history::Method};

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

/// The open logins that match, or only those of one certificate among them.
type Search = (HistoryFilter, Option<Certificate>);

struct Certificate {
    serial: u64,
    key: Option<Fingerprint>,
}

pub(super) async fn describe(
    State(app): State<App>,
    User(actor): User,
    Query(revocation): Query<Revocation>,
) -> Result<String, ApiError> {
    let searches = revocation.searches(&actor)?;
    let found = history::read(&app, &actor, move |history| {
        let (mut reached, mut has_more) = (BTreeMap::new(), false);
        for (filter, certificate) in searches {
            let mut found = history.search(&filter)?;
            if let Some(certificate) = certificate {
                found.logins.retain(|login| certificate.takes_along(login));
            }
            has_more |= found.next.is_some();
            let ends = |it: &HistoryEntry| (it.id, it.ends_when_revoked());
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
        let certificate = serial
            .filter(|_| !self.lock)
            .map(|serial| Certificate { serial, key });
        let of_user = (serial.is_some() || !bans).then_some((of_user, certificate));
        Ok(Vec::from_iter(
            of_user.into_iter().chain(bans.then_some((of_key, None))),
        ))
    }
}

impl Certificate {
    /// Revoking a certificate also revokes the earlier ones of its key.
    fn takes_along(&self, login: &HistoryEntry) -> bool {
        let has_its_key = self.key.is_some() && login.fingerprint == self.key;
        let is_reached = |serial| serial == self.serial || has_its_key && serial < self.serial;
        login.method == Some(Method::Certificate) && login.serial.is_some_and(is_reached)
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
