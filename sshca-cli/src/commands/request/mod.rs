//! `request`: access for a time, on approval.
//!
//! On a CA directory the caller is their Unix account. They see and end every request, as any
//! administrator does, but ask and approve only as that person.

mod printing;
mod waiting;

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::json;
use sshca_authority::{
    Actor, Error, NewRequest, RequestFilter, RequestState, RequestView, Requests,
};
use sshca_policy::Terms;

use crate::{
    args::request::{CreateArgs, RequestCommand, StepArgs},
    backend::{Backend, Place},
    context::{self, Context},
    failure::Outcome,
    output,
};

const ROUTE: &str = "/api/v1/requests";

#[derive(Serialize, Deserialize)]
struct Offers {
    rules: Vec<Terms>,
}

#[derive(Serialize, Deserialize)]
struct Listing {
    requests: Vec<RequestView>,
}

pub(super) fn run(context: &Context, command: &RequestCommand) -> Outcome {
    let (backend, actor) = (&Backend::open(context)?, &context.actor);
    let step = |name, args, local| take(context, backend, name, args, local);
    match command {
        RequestCommand::Rules => {
            let offers = get(backend, "/rules", |it| {
                it.offers(actor.name()).map(|rules| Offers { rules })
            })?;
            context.print(&offers, || printing::offers(&offers.rules))
        }
        RequestCommand::Create(args) => create(context, backend, args),
        &RequestCommand::List {
            open,
            limit,
            offset,
        } => {
            let filter = RequestFilter {
                only_open: open,
                limit,
                offset: offset.into(),
            };
            let query = format!("?open={open}&limit={limit}&offset={offset}");
            let listing = get(backend, &query, |it| {
                it.list(actor, filter).map(|requests| Listing { requests })
            })?;
            context.print(&listing, || printing::list(&listing.requests))
        }
        RequestCommand::Show { id, wait } => {
            let view = show(context, backend, id)?;
            match wait {
                true => waiting::for_answer(context, backend, view),
                false => printing::one(context, backend, &view),
            }
        }
        RequestCommand::Approve(args) => step("approve", args, |it, actor, id, why| {
            it.approve(actor, id, why)
        }),
        RequestCommand::Deny(args) => {
            step("deny", args, |it, actor, id, why| it.deny(actor, id, why))
        }
        RequestCommand::End(args) => step("end", args, |it, actor, id, why| it.end(actor, id, why)),
    }
}

fn create(context: &Context, backend: &Backend<'_>, args: &CreateArgs) -> Outcome {
    let mut new = NewRequest::new(&args.rule, args.duration, &args.reason);
    new.hosts.clone_from(&args.hosts);
    let view = change(backend, "", &new, |it| it.create(&context.actor, &new))?;
    if args.wait {
        return waiting::for_answer(context, backend, view);
    }
    if view.request.state == RequestState::Pending {
        output::notice(format_args!(
            "it gives nothing until it is approved; `sshca-cli request show {} --wait` waits for that",
            view.request.id
        ));
    }
    printing::one(context, backend, &view)
}

type LocalStep = fn(Requests<'_>, &Actor, &str, Option<&str>) -> Result<RequestView, Error>;

fn take(
    context: &Context,
    backend: &Backend<'_>,
    name: &str,
    StepArgs { id, reason }: &StepArgs,
    local: LocalStep,
) -> Outcome {
    let (route, body) = (format!("/{id}/{name}"), json!({ "reason": reason }));
    let view = change(backend, &route, &body, |it| {
        local(it, &context.actor, id, reason.as_deref())
    })?;
    if view.request.state == RequestState::Pending {
        output::notice("it needs another person's approval too");
    }
    printing::one(context, backend, &view)
}

fn show(context: &Context, backend: &Backend<'_>, id: &str) -> Outcome<RequestView> {
    get(backend, &format!("/{id}"), |it| it.show(&context.actor, id))
}

fn get<T: DeserializeOwned>(
    backend: &Backend<'_>,
    route: &str,
    local: impl FnOnce(Requests<'_>) -> Result<T, Error>,
) -> Outcome<T> {
    Ok(match &backend.place {
        Place::Local(ca) => local(Requests::of(ca))?,
        Place::Portal(portal) => portal.get(&format!("{ROUTE}{route}"))?,
    })
}

fn change(
    backend: &Backend<'_>,
    route: &str,
    body: &impl Serialize,
    local: impl FnOnce(Requests<'_>) -> Result<RequestView, Error>,
) -> Outcome<RequestView> {
    let ca = match &backend.place {
        Place::Local(ca) => ca,
        Place::Portal(portal) => return Ok(portal.post(&format!("{ROUTE}{route}"), body)?),
    };
    let view = local(Requests::of(ca))?;
    backend.sync()?;
    Requests::of(ca).check_delivered(&view.request)?;
    if view.request.granted_at.is_some()
        && let Some(publish) = context::publish_command(ca)?
    {
        output::notice(format_args!(
            "hosts that read a directory learn of it with {publish}"
        ));
    }
    Ok(view)
}
