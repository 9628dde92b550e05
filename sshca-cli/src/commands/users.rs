use serde_json::json;
use sshca_authority::{Authority, ScimPerson, UserGroup, UserList, UserReport, UserSummary, Users};
use sshca_formats::time::format_time;

use crate::{
    administration::Administration,
    args::users::UsersArgs,
    backend::{Backend, Place},
    context::Context,
    failure::{Failure, Outcome},
    output,
};

pub(super) fn run(context: &Context, args: &UsersArgs) -> Outcome {
    let ca = Administration::of(context, Backend::open(context)?.place);
    if let Some(user) = &args.user {
        let asked = json!({ "user": user });
        let report = ca.call("users/show", &asked, |ca, _| Users::of(ca).show(user))?;
        return context.print(&report, || show(&report));
    }
    let (find, mut all) = (
        args.find.as_deref().unwrap_or_default(),
        UserList::default(),
    );
    ca.in_pages((args.page.limit, args.page.offset), |limit, offset| {
        let asked = json!({ "find": find, "limit": limit, "offset": offset });
        let page = ca.call("users/list", &asked, |ca, _| {
            Users::of(ca).list(find, limit.unwrap_or(u64::MAX), offset)
        })?;
        let count = page.users.len();
        all.users.extend(page.users);
        all.unmatched_scim_users = page.unmatched_scim_users;
        Ok(count)
    })?;
    context.print(&all, || list(&all))
}

pub(super) fn whoami(context: &Context) -> Outcome {
    let options = &context.options;
    let names_ca = options.dir.is_some() || options.database.is_some();
    if !names_ca
        && context.portal_url()?.is_none()
        && !Authority::ledger_file(&context.dir()?).exists()
    {
        return Err(Failure::new(
            "you are not signed in to a portal; run `sshca-cli login URL`",
        ));
    }
    let report: UserReport = match Backend::open(context)?.place {
        Place::Portal(portal) => portal.get("/api/v1/whoami")?,
        Place::Local(ca) => {
            let mut report = Users::of(&ca).report(context.actor.name())?;
            report.summary.administrator = context.actor.is_administrator();
            report
        }
    };
    context.print(&report, || show(&report))
}

fn list(all: &UserList) -> Outcome {
    if all.users.is_empty() {
        output::notice("no users match");
    } else {
        let header = [
            "USER",
            "STATUS",
            "ADMIN",
            "CERTIFICATES",
            "LAST SIGN-IN",
            "SCIM",
            "GROUPS",
        ];
        output::table(header, all.users.iter().map(user_row))?;
    }
    section(
        "SCIM users who match nobody",
        &all.unmatched_scim_users,
        |people| {
            let header = ["USERNAME", "AT THE PROVIDER", "LOOKED FOR", "ID"];
            output::table(header, people.iter().map(unmatched_row))
        },
    )
}

fn show(report: &UserReport) -> Outcome {
    let who = &report.summary;
    let status = match &who.lock {
        Some(lock) => {
            let reason = lock.reason.as_ref().map(|it| format!(": {it}"));
            format!(
                "locked at {} by {}{}",
                format_time(lock.since),
                lock.by,
                reason.unwrap_or_default()
            )
        }
        None => state(who),
    };
    let scim = (who.scim.as_ref())
        .map(|it| format!("{}, {} ({})", it.scim_name, it.state.as_str(), it.id));
    let access = match &report.access {
        None => "no policy is in force, so certificates open the accounts that they name",
        Some(access) if access.is_empty() => "the policy gives no account on any host",
        Some(_) => "",
    };
    output::fields(&[
        ("User", who.user.clone()),
        ("Status", status),
        ("Workload", if who.workload { "yes" } else { "" }.to_owned()),
        ("UID", who.uid.map(|it| it.to_string()).unwrap_or_default()),
        ("Administrator", yes_or_no(who.administrator)),
        (
            "Last sign-in",
            who.last_sign_in.map(format_time).unwrap_or_default(),
        ),
        ("SCIM", scim.unwrap_or_default()),
        ("Web sessions", report.sessions.to_string()),
        (
            "Certificates",
            format!("{} active", who.active_certificates),
        ),
        ("Access", access.to_owned()),
    ])?;
    section("Identities", &report.identities, super::identity::table)?;
    section("Groups", &who.groups, |groups| {
        output::table(
            ["GROUP", "FROM", "IN THE POLICY"],
            groups.iter().map(group_row),
        )
    })?;
    section("Certificates", &report.certificates, super::list::table)?;
    section("API tokens", &report.api_tokens, super::api_token::table)?;
    let access = report.access.as_deref().unwrap_or_default();
    section("Access", access, super::policy::access_table)
}

/// Nothing for an empty list.
fn section<T>(title: &str, items: &[T], table: impl FnOnce(&[T]) -> Outcome) -> Outcome {
    if items.is_empty() {
        return Ok(());
    }
    output::line("")?;
    output::line(format_args!("{title}:"))?;
    table(items)
}

fn user_row(who: &UserSummary) -> [String; 7] {
    let scim = who.scim.as_ref().map(|it| it.state.as_str());
    [
        who.user.clone(),
        state(who),
        yes_or_no(who.administrator),
        who.active_certificates.to_string(),
        who.last_sign_in.map(format_time).unwrap_or_default(),
        scim.unwrap_or_default().to_owned(),
        who.counting_groups().join(","),
    ]
}

fn unmatched_row(person: &ScimPerson) -> [String; 4] {
    [
        person.scim_name.clone(),
        person.state.as_str().to_owned(),
        person.looked_for.clone().unwrap_or_default(),
        person.id.clone(),
    ]
}

fn group_row(group: &UserGroup) -> [String; 3] {
    let until = group.until.map(|it| format!(" until {}", format_time(it)));
    [
        group.name.clone(),
        group.source.describe().to_owned(),
        format!("{}{}", group.effect.describe(), until.unwrap_or_default()),
    ]
}

fn state(who: &UserSummary) -> String {
    if who.locked { "locked" } else { "active" }.to_owned()
}

fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.to_owned()
}
