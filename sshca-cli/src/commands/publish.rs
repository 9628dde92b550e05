use sshca_authority::{Policies, PolicySummary};

use crate::{args::PublishArgs, context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context, args: &PublishArgs) -> Outcome {
    let ca = context.open_minding_clock()?;
    let published = ca.with_keys(|| match args.with_policy {
        true => Policies::of(&ca).publish(&context.actor, &args.target),
        false => ca.publish(&context.actor, &args.target),
    })?;
    let has_policy = args.target.join("ssh/policy").exists();
    match Policies::of(&ca).summary() {
        Ok(PolicySummary {
            problem: Some(problem),
            ..
        }) => output::warning(problem),
        Ok(PolicySummary {
            version: Some(_), ..
        }) if !has_policy => output::notice(
            "the access policy was not published, since it names users; --with-policy adds it for unregistered hosts",
        ),
        Ok(_) => {}
        Err(error) => output::warning(error),
    }
    crate::context::warn_of_rollback(&ca);
    context.print(&published, || {
        output::line(format_args!(
            "Published bundle version {}{} to {}",
            published.version,
            if has_policy { " and the policy" } else { "" },
            published.directory
        ))
    })
}
