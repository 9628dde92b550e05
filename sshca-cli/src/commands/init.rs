use serde_json::json;
use sshca_authority::Authority;

use crate::{args::InitArgs, context::Context, failure::Outcome, output, secrets};

pub(super) fn run(context: &Context, args: &InitArgs) -> Outcome {
    let dir = context.dir()?;
    Authority::check_vacant(&dir)?;
    super::move_ledger::check_vacant(context)?;
    let (issuer, imported_passphrase) = args.issuer.source_and_passphrase(context)?;
    let passphrase = match (context.secrets.passphrase()?, imported_passphrase) {
        (Some(given), _) => Some(given),
        (None, _) if args.encrypt => Some(secrets::ask_new("--passphrase-file")?),
        (None, imported) => imported.inspect(|_| {
            output::notice("the imported key's passphrase is to protect all of the CA's keys")
        }),
    };
    let passphrase = passphrase.as_deref().map(String::as_str);
    let ca = Authority::init_with(&dir, &issuer, passphrase, &context.keyring, &context.actor)?;
    if let Some(name) = &args.name {
        ca.rename_issuer(&context.actor, "default", Some(name))?;
    }
    if let Some(serial) = args.next_serial {
        ca.set_next_serial(&context.actor, serial.get())?;
    }
    let status = ca.status()?;
    drop(ca);
    super::move_ledger::settle(context)?;
    let directory = dir.to_string_lossy();
    context.print(&json!({ "directory": directory, "pin": status.pin, "issuers": status.issuers }), || {
        let mut fields = vec![("Directory", directory.to_string()), ("Pin", status.pin.to_string())];
        fields.extend(status.issuers.iter().map(|issuer| ("Issuer", super::status::describe_issuer(issuer))));
        output::fields(&fields)?;
        output::notice(format_args!("next, `sshca-cli publish DIR` here, and `krl-fetcher enroll DIR --pin {}` on each host; or start `sshca-portal`", status.pin));
        Ok(())
    })
}
