use serde_json::json;
use sshca_formats::time::format_time;

use crate::{context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context) -> Outcome {
    let time = format_time(context.open()?.confirm_clock(&context.actor)?);
    context.print(&json!({ "time": time }), || {
        output::line(format_args!("The CA takes {time} for the right time"))
    })
}
