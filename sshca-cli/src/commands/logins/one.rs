//! `logins show` and `logins end`.

use std::{
    thread,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};
use serde_json::json;
use sshca_authority::{History, HistoryEntry, HistoryFilter};
use sshca_formats::time::format_time;

use super::words;
use crate::{
    administration::Administration,
    backend::Place,
    context::{self, Context},
    failure::{Failure, Outcome},
    output,
};

const ASK_EVERY: Duration = Duration::from_millis(200);

#[derive(Serialize, Deserialize)]
pub(super) struct Shown {
    pub(super) login: HistoryEntry,
    sudo: Vec<HistoryEntry>,
}

pub(super) fn show(context: &Context, ca: &Administration<'_>, id: u64) -> Outcome {
    let shown = look_up(ca, id)?;
    let Shown { login, sudo } = &shown;
    if sudo.len() as u64 >= HistoryFilter::MAX_LIMIT {
        output::notice(format_args!(
            "these are only the first {} uses of sudo; `sshca-cli logins --kind sudo --host {} --csv` lists all of that host's",
            sudo.len(),
            login.host
        ));
    }
    let text = |value: &Option<String>| value.clone().unwrap_or_default();
    context.print(&shown, || {
        output::fields(&[
            ("Login", login.id.to_string()),
            ("User", text(&login.user)),
            ("Account", text(&login.account)),
            ("Host", login.host.to_string()),
            ("From", text(&login.from)),
            ("With", login.describe_method()),
            ("Key ID", text(&login.key_id)),
            ("Key", text(&login.fingerprint.map(|it| it.to_string()))),
            ("Rule", text(&login.rule)),
            ("Request", text(&login.request)),
            ("Would be refused", text(&login.reason)),
            ("Opened", format_time(login.at)),
            ("Closed", words::end(login)),
        ])?;
        if sudo.is_empty() {
            return Ok(());
        }
        output::line("")?;
        let row = |it: &HistoryEntry| [format_time(it.at), it.describe(), it.describe_rule()];
        output::table(["TIME", "WHAT", "RULE"], sudo.iter().map(row))
    })
}

pub(super) fn end(
    context: &Context,
    ca: &Administration<'_>,
    id: u64,
    reason: Option<&str>,
    patience: Duration,
) -> Outcome {
    let order = json!({ "id": id.to_string(), "reason": reason });
    let mut login = ca.call("logins/end", &order, |ca, actor| {
        let history = History::of(ca);
        history.end(actor, history.prepare_end(actor, id)?, reason)
    })?;
    if !login.is_open() {
        output::notice(format_args!(
            "the {} had ended already",
            words::named(&login)
        ));
        return context.print(&login, || Ok(()));
    }
    ca.sync_if_pressing()?;
    if let Place::Local(ca) = &ca.place
        && let Some(publish) = context::publish_command(ca)?
    {
        output::notice(format_args!("hosts learn of this once you run {publish}"));
    }
    let started = Instant::now();
    while login.is_open() && started.elapsed() < patience {
        thread::sleep(ASK_EVERY);
        // A portal that restarts meanwhile is waited for.
        login = look_up(ca, id).map_or(login, |shown| shown.login);
    }
    if login.is_open() {
        return Err(Failure::new(format_args!(
            "the order is recorded, but {} has not confirmed it{}; the host ends the login when it next fetches the bundle, and `sshca-cli logins show {id}` tells when it has",
            login.host,
            if login.host_silent {
                ", and is silent"
            } else {
                ""
            }
        )));
    }
    context.print(&login, || {
        output::line(format_args!("Ended the {}", words::named(&login)))
    })
}

pub(super) fn look_up(ca: &Administration<'_>, id: u64) -> Outcome<Shown> {
    ca.call("logins/show", &json!({ "id": id.to_string() }), |ca, _| {
        let login = History::of(ca).login(id)?;
        let sudo = History::of(ca).sudo_in(&login)?;
        Ok(Shown { login, sudo })
    })
}
