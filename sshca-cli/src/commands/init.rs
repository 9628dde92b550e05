use serde_json::json;
use sshca_authority::{Authority, IssuerKey, KeyKind};
use sshca_formats::PrivateKey;
use zeroize::Zeroizing;

use crate::{
    args::{InitArgs, KeyType},
    context::Context,
    failure::Outcome,
    input, output,
};

pub(super) fn run(context: &Context, args: &InitArgs) -> Outcome {
    let issuer = match &args.import {
        Some(path) => {
            let file = Zeroizing::new(input::read(path, PrivateKey::MAX_BYTES)?);
            IssuerKey::Import(Box::new(
                PrivateKey::from_openssh(&file).map_err(|error| input::about(path, error))?,
            ))
        }
        None => IssuerKey::Generate(match args.key_type {
            KeyType::Ed25519 => KeyKind::Ed25519,
            KeyType::Ecdsa => KeyKind::Ecdsa,
            KeyType::Rsa => KeyKind::Rsa,
        }),
    };
    let dir = context.dir()?;
    let status = Authority::init(&dir, issuer, &context.actor)?.status()?;
    let directory = dir.to_string_lossy();
    context.print(&json!({ "directory": directory, "pin": status.pin, "issuers": status.issuers }), || {
        let mut fields = vec![("Directory", directory.to_string()), ("Pin", status.pin.to_string())];
        fields.extend(status.issuers.iter().map(|issuer| ("Issuer", super::status::describe_issuer(issuer))));
        output::fields(&fields)?;
        output::notice(format_args!("next, `sshca-cli publish DIR` here, and `krl-fetcher enroll DIR --pin {}` on each host", status.pin));
        Ok(())
    })
}
