use crate::{args::PublishArgs, context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context, args: &PublishArgs) -> Outcome {
    let ca = context.open_minding_clock()?;
    let published = ca.with_keys(|| ca.publish(&context.actor, &args.target))?;
    crate::context::warn_of_rollback(&ca);
    context.print(&published, || {
        output::line(format_args!(
            "Published bundle version {} to {}",
            published.version, published.directory
        ))
    })
}
