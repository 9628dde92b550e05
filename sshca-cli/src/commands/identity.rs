use sshca_authority::IdentityLink;
use sshca_formats::{text::quoted, time::format_time};

use crate::{args::identity::IdentityCommand, context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context, command: &IdentityCommand) -> Outcome {
    let (ca, actor) = (context.open()?, &context.actor);
    let (link, verb) = match command {
        IdentityCommand::List { user } => {
            return list(context, &ca.identity_links(user.as_deref())?);
        }
        IdentityCommand::Link { identity, user } => (
            ca.link_identity(actor, &identity.issuer, &identity.subject, user)?,
            "now",
        ),
        IdentityCommand::Unlink(identity) => (
            ca.unlink_identity(actor, &identity.issuer, &identity.subject)?,
            "no longer",
        ),
    };
    // The identities of a locked user are in the bundle.
    if ca.bundle_state()?.pressing_changes > 0 {
        crate::context::sync_after_change(&ca)?;
    }
    context.print(&link, || {
        let (subject, user) = (quoted(&link.subject), quoted(&link.user));
        output::line(format_args!(
            "{subject} of {} is {verb} the user {user}",
            link.issuer
        ))
    })
}

fn list(context: &Context, links: &[IdentityLink]) -> Outcome {
    context.print(&links, || {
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
    })
}
