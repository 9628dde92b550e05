use serde_json::json;
use sshca_formats::time::format_time;

use crate::{
    context::{self, Context},
    failure::Outcome,
    output,
};

pub(super) fn run(context: &Context) -> Outcome {
    let ca = context.open()?;
    let time = format_time(ca.confirm_clock(&context.actor)?);
    context::catch_up(&ca);
    if let Some(publish) = context::publish_command(&ca)? {
        output::notice(format_args!(
            "give hosts a bundle of this time with {publish}"
        ));
    }
    context.print(&json!({ "time": time }), || {
        output::line(format_args!("The CA takes {time} for the right time"))
    })
}
