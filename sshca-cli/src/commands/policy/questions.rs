//! `policy check`, `policy who` and `policy access`.

use serde::Deserialize;
use serde_json::json;
use sshca_authority::{PolicyAnswer, PolicyQuestion, Reacher, Reachers};
use sshca_formats::{HostName, time::format_time};
use sshca_policy::{Labels, Reach};

use super::{post, yes_or_no};
use crate::{
    backend::Backend,
    context::Context,
    failure::{Failure, Outcome},
    output::{self, counted},
};

/// `--json` names them all.
const HOSTS_IN_A_ROW: usize = 8;

#[derive(Deserialize)]
struct Access {
    access: Vec<Reach>,
}

pub(super) fn check(context: &Context, words: &[String], labels: Labels, sudo: bool) -> Outcome {
    let usage = || {
        Failure::usage(
            "name the login as ACCOUNT@HOST, as in `sshca-cli policy check alice deploy@web1`",
        )
    };
    let (login, user) = words.split_last().ok_or_else(usage)?;
    let (account, host) = login.rsplit_once('@').ok_or_else(usage)?;
    let host: HostName = host.parse().map_err(Failure::usage)?;
    let backend = Backend::open(context)?;
    let user = backend.user(user.first())?;

    let body =
        json!({ "user": user, "account": account, "host": host, "labels": labels, "sudo": sudo });
    let mut question = PolicyQuestion::new(&user, account, host.clone());
    (question.labels, question.sudo) = (labels, sudo);
    let answer: PolicyAnswer = post(&backend, "/check", &body, |it| it.check(&question))?;
    context.print(&answer, || {
        let (word, may) = if answer.allowed {
            ("Yes", "may")
        } else {
            ("No", "may not")
        };
        let what = if sudo { "use sudo" } else { "log in" };
        output::line(format_args!(
            "{word}: {user} {may} {what} as {account} on {host}; {}",
            answer.explanation
        ))
    })?;
    answer.notices.iter().for_each(output::notice);
    if answer.allowed {
        Ok(())
    } else {
        Err(Failure::Silent)
    }
}

pub(super) fn who(context: &Context, host: Option<&HostName>, labels: &Labels) -> Outcome {
    let body = json!({ "host": host, "labels": labels });
    let found: Reachers = post(&Backend::open(context)?, "/who", &body, |it| {
        it.who(host, labels)
    })?;
    context.print(&found, || {
        let rows = found.access.iter();
        let start = |it: &Reacher| (it.user.clone(), it.account.clone(), yes_or_no(it.sudo));
        if found.access.is_empty() {
            output::notice("the policy lets nobody in there");
            Ok(())
        } else if found.hosts == 1 {
            output::table(
                ["USER", "ACCOUNT", "SUDO", "RULE", "UNTIL"],
                rows.map(|it| {
                    let (user, account, sudo) = start(it);
                    [
                        user,
                        account,
                        sudo,
                        it.rule.clone().unwrap_or_default() + &by_request(it.request.as_ref()),
                        until(it.until),
                    ]
                }),
            )
        } else {
            output::table(
                ["USER", "ACCOUNT", "SUDO", "HOSTS"],
                rows.map(|it| {
                    let (user, account, sudo) = start(it);
                    [
                        user,
                        account,
                        sudo,
                        format!("{} of {}", it.hosts, found.hosts),
                    ]
                }),
            )
        }
    })?;
    found.notices.iter().for_each(output::notice);
    Ok(())
}

pub(super) fn access(context: &Context, user: Option<&String>) -> Outcome {
    let backend = Backend::open(context)?;
    let user = backend.user(user)?;
    let Access { access } = post(&backend, "/access", &json!({ "user": user }), |policies| {
        let access = policies.access_of(&user, usize::MAX)?;
        Ok(Access { access })
    })?;
    context.print(&json!({ "user": user, "access": access }), || {
        if access.is_empty() {
            output::notice(format_args!(
                "the policy gives {user} no account on any host"
            ));
            return Ok(());
        }
        access_table(&access)
    })
}

pub(in crate::commands) fn access_table(access: &[Reach]) -> Outcome {
    let header = ["ACCOUNT", "SUDO", "HOSTS WITH", "REGISTERED HOSTS", "UNTIL"];
    output::table(header, access.iter().map(access_row))
}

fn access_row(reach: &Reach) -> [String; 5] {
    let mut hosts = Vec::from_iter(reach.hosts.iter().take(HOSTS_IN_A_ROW).cloned());
    let more = reach.host_count.saturating_sub(hosts.len());
    hosts.extend((more > 0).then(|| format!("and {}", counted(more, "other"))));
    let exceptions = if reach.has_exceptions {
        " (with exceptions)"
    } else {
        ""
    };
    [
        reach.account.clone(),
        yes_or_no(reach.sudo),
        format!("{}{exceptions}", reach.labels),
        hosts.join(", "),
        until(reach.until) + &by_request(reach.request.as_ref()),
    ]
}

fn by_request(id: Option<&String>) -> String {
    id.map(|id| format!(" (request {id})")).unwrap_or_default()
}

fn until(time: Option<u64>) -> String {
    time.map(format_time).unwrap_or_default()
}
