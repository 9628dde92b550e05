use serde_json::json;
use sshca_authority::TokenRequest;
use sshca_formats::time::format_time;

use crate::{args::TokenArgs, context::Context, failure::Outcome, input, output};

pub(super) fn run(context: &Context, args: &TokenArgs) -> Outcome {
    let mut request = TokenRequest::new(
        context.user(args.user.as_ref()),
        input::fingerprint(&args.key)?,
        args.host.clone(),
    );
    request.account.clone_from(&args.account);
    request.service = args.service;
    request.validity = args.validity;
    request.reason.clone_from(&args.reason);
    let issued = context.open()?.token(&context.actor, &request)?;
    issued.notices.iter().for_each(output::notice);

    let token = issued.token.expose();
    let shown = json!({
        "token": *token,
        "user": request.user,
        "fingerprint": request.fingerprint,
        "serial": issued.serial.to_string(),
        "account": issued.account,
        "host": request.host,
        "service": request.service,
        "valid_until": format_time(issued.expires_at),
    });
    context.print(&shown, || output::line(&*token))
}
