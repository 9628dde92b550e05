use serde_json::json;
use sshca_authority::TokenRequest;
use sshca_formats::time::format_time;

use crate::{
    args::TokenArgs,
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

pub(super) fn run(context: &Context, args: &TokenArgs) -> Outcome {
    let named = args
        .key
        .as_deref()
        .map(input::fingerprint_and_serial)
        .transpose()?;
    let ca = context.open()?;
    let (fingerprint, serial) = match (named, args.serial) {
        (Some((fingerprint, of_file)), serial) => (fingerprint, serial.or(of_file)),
        (None, Some(serial)) => (ca.certificate(serial)?.0.key().fingerprint(), Some(serial)),
        (None, None) => return Err(Failure::usage("give --key or --serial")),
    };
    let mut request = TokenRequest::new(
        context.user(args.user.as_ref()),
        fingerprint,
        args.host.clone(),
    );
    request.serial = serial;
    request.account.clone_from(&args.account);
    request.service = args.service;
    request.validity = args.validity;
    request.reason.clone_from(&args.reason);
    let issued = ca.with_keys(|| ca.token(&context.actor, &request))?;
    // The keys may be unlocked now. Opening the CA has warned of anything that is left undone.
    let _ = ca.sync();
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
