use serde_json::json;
use sshca_authority::IdentityLink;
use sshca_formats::{text::quoted, time::format_time};

use crate::{
    administration::Administration, args::identity::IdentityCommand, context::Context,
    failure::Outcome, output,
};

pub(super) fn run(context: &Context, command: &IdentityCommand) -> Outcome {
    let ca = Administration::open(context)?;
    let (link, verb) = match command {
        IdentityCommand::List { user } => {
            let asked = json!({ "user": user });
            let links = ca.call("identities/list", &asked, |ca, _| {
                ca.identity_links(user.as_deref())
            })?;
            return context.print(&links, || table(&links));
        }
        IdentityCommand::Link { identity, user } => {
            let (issuer, subject) = (&identity.issuer, &identity.subject);
            let order = json!({ "issuer": issuer, "subject": subject, "user": user });
            let link = ca.call("identities/link", &order, |ca, actor| {
                ca.link_identity(actor, issuer, subject, user)
            })?;
            (link, "now")
        }
        IdentityCommand::Unlink(identity) => {
            let (issuer, subject) = (&identity.issuer, &identity.subject);
            let order = json!({ "issuer": issuer, "subject": subject });
            let link = ca.call("identities/unlink", &order, |ca, actor| {
                ca.unlink_identity(actor, issuer, subject)
            })?;
            (link, "no longer")
        }
    };
    // The identities of a locked user are in the bundle.
    ca.sync_if_pressing()?;
    context.print(&link, || {
        let (subject, user) = (quoted(&link.subject), quoted(&link.user));
        output::line(format_args!(
            "{subject} of {} is {verb} the user {user}",
            link.issuer
        ))
    })
}

pub(super) fn table(links: &[IdentityLink]) -> Outcome {
    if links.is_empty() {
        output::notice("there are no identities; each is linked at its first sign-in");
        return Ok(());
    }
    let rows = links.iter().map(|link| {
        [
            link.user.clone(),
            link.issuer.clone(),
            link.subject.clone(),
            format_time(link.linked_at),
            link.linked_by.clone(),
        ]
    });
    output::table(["USER", "ISSUER", "SUBJECT", "LINKED", "BY"], rows)
}
