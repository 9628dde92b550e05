use serde_json::json;
use sshca_client::portal::TokenOrder;
use sshca_formats::time::format_time;

use crate::{args::TokenArgs, backend::Backend, context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context, args: &TokenArgs) -> Outcome {
    let ca = Backend::open(context)?;
    let user = ca.user(args.user.as_ref())?;
    let named = args
        .key
        .as_deref()
        .map(|key| ca.named_key("token", &user, key));
    let (fingerprint, serial_of_file) = named.transpose()?.unzip();
    let issued = ca.token(&TokenOrder {
        user: Some(user.clone()),
        fingerprint,
        serial: args.serial.or(serial_of_file.flatten()),
        host: args.host.clone(),
        account: args.account.clone(),
        service: Some(args.service),
        validity_seconds: args.validity.map(|validity| validity.as_secs()),
        reason: args.reason.clone(),
    })?;
    issued.notices.iter().for_each(output::notice);

    let token = issued.token.expose();
    let shown = json!({
        "token": token,
        "user": user,
        "fingerprint": issued.fingerprint,
        "serial": issued.serial.to_string(),
        "account": issued.account,
        "host": args.host,
        "service": args.service,
        "valid_until": format_time(issued.valid_until),
    });
    context.print(&shown, || output::line(token))
}
