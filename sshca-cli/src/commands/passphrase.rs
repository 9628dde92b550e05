use serde_json::json;

use crate::{args::PassphraseCommand, context::Context, failure::Outcome, output, secrets};

pub(super) fn run(context: &Context, command: &PassphraseCommand) -> Outcome {
    const FLAG: &str = "--new-passphrase-file";
    let ca = context.open()?;
    let new = match command {
        PassphraseCommand::Set {
            new_passphrase_file: Some(path),
        } => Some(secrets::from_file(path, FLAG)?),
        PassphraseCommand::Set { .. } => {
            ca.with_keys(|| ca.check_passphrase())?;
            Some(secrets::ask_new(FLAG)?)
        }
        PassphraseCommand::Remove => None,
    };
    let new = new.as_deref().map(String::as_str);
    let count = ca.with_keys(|| ca.set_passphrase(&context.actor, new))?;
    crate::context::catch_up(&ca);
    context.print(
        &json!({ "protected": new.is_some(), "key_files": count }),
        || {
            let verb = if new.is_some() { "Set" } else { "Removed" };
            let files = output::counted(count as u64, "key file");
            output::line(format_args!(
                "{verb} the passphrase of {files}. Earlier backups are as they were."
            ))
        },
    )
}
