//! `backup`, `restore`, and what mends a restored CA.

use std::{fs::File, io, path::Path};

use serde_json::json;
use sshca_authority::{Authority, BackupError, BackupFile, Merged};
use sshca_formats::{Bundle, time::format_time};
use sshca_system::files::FileError;

use crate::{
    args::backup::{BackupArgs, ImportBundleArgs, RestoreArgs},
    context::{self, Context},
    failure::{Failure, Outcome},
    input, output, secrets,
};

const PASSPHRASE_FLAG: &str = "--backup-passphrase-file";
const NOT_IN_A_BUNDLE: &str = "a bundle holds no roles or settings: make those changes again. Certificates issued since still work and have no record: revoke one with `revoke --key` or `revoke --serial N --unrecorded`";

pub(super) fn run(context: &Context, args: &BackupArgs) -> Outcome {
    if input::is_standard_stream(&args.file) {
        return Err(Failure::usage("a backup goes to a file; give its name"));
    }
    let ca = context.open()?;
    let passphrase = args
        .encrypt
        .then(|| passphrase(args.backup_passphrase_file.as_deref(), true))
        .transpose()?;
    let passphrase = passphrase.as_ref().map(|text| text.as_str());
    let summary = ca.backup(&context.actor, &args.file, passphrase)?;
    let has_portal_config = context.dir()?.join("portal.toml").exists();
    context.print(&summary, || {
        let rows = |table| summary.rows.get(table).copied().unwrap_or(0);
        if !summary.encrypted {
            output::notice("the backup holds the CA's private keys; --encrypt protects it");
        }
        if sshca_authority::History::of(&ca).last_id().is_ok_and(|id| id > 0) {
            output::notice(
                "the login history is not in the backup; docs/guides/logins.md says how to copy it",
            );
        }
        if has_portal_config {
            output::notice(
                "the backup holds portal.toml, but not the files named in it, such as client secrets and TLS keys; keep those too",
            );
        }
        output::line(format_args!(
            "Backed up {}, {} and the audit trail to {}",
            output::counted(rows("certificates"), "certificate"),
            output::counted(summary.key_files, "key file"),
            args.file.display()
        ))
    })
}

pub(super) fn restore(context: &Context, args: &RestoreArgs) -> Outcome {
    super::move_ledger::check_vacant(context)?;
    let bundle = args.merge.as_deref().map(read_bundle).transpose()?;
    let backup = match input::is_standard_stream(&args.file) {
        true => BackupFile::new(io::stdin())?,
        false => BackupFile::new(
            File::open(&args.file).map_err(|error| FileError::io(&args.file, error))?,
        )?,
    };
    let passphrase = backup
        .is_encrypted()
        .then(|| passphrase(args.backup_passphrase_file.as_deref(), false))
        .transpose()?;
    let dir = context.dir()?;
    let restored = Authority::restore(
        &dir,
        backup,
        passphrase.as_ref().map(|text| text.as_str()),
        bundle.as_deref(),
        &context.actor,
    )?;
    super::move_ledger::settle(context)?;
    context.open()?;
    context.print(&restored, || {
        output::line(format_args!(
            "Restored the CA in {} as it was at {}",
            dir.display(),
            format_time(restored.backup_created_at)
        ))?;
        restored.merged.as_ref().map_or(Ok(()), describe)
    })?;
    match &restored.merged {
        Some(merged) => advise(merged),
        None => output::warning(BackupError::AwaitsMerge(restored.backup_created_at)),
    }
    Ok(())
}

pub(super) fn import_bundle(context: &Context, ca: &Authority, args: &ImportBundleArgs) -> Outcome {
    let Some(file) = &args.file else {
        ca.decline_merge(&context.actor)?;
        context::sync_after_change(ca)?;
        output::warning("the next bundle undoes whatever was revoked after the backup");
        return context.print(&json!({ "declined": true }), || {
            output::line("Merged nothing. The CA may give hosts bundles again.")
        });
    };
    let merged = ca.merge_bundle(&context.actor, &read_bundle(file)?)?;
    context::sync_after_change(ca)?;
    context.print(&merged, || describe(&merged))?;
    advise(&merged);
    Ok(())
}

pub(super) fn read_bundle(path: &Path) -> Outcome<Vec<u8>> {
    input::read(path, Bundle::MAX_BYTES)
}

fn describe(merged: &Merged) -> Outcome {
    output::line(format_args!(
        "Merged bundle version {}: {} revoked, {} superseded, {} banned, {} revoked, {} locked",
        merged.bundle_version,
        output::counted(merged.revoked, "record"),
        merged.superseded,
        output::counted(merged.banned_keys, "key"),
        output::counted(merged.revoked_issuers.len(), "issuer"),
        output::counted(merged.locked_users.len(), "user"),
    ))
}

fn advise(merged: &Merged) {
    if !merged.is_later {
        output::warning(
            "this CA already knew that bundle, so it brought nothing back; if a later one was published, import it before hosts get the next",
        );
    }
    merged.warnings().into_iter().for_each(output::warning);
    output::notice(NOT_IN_A_BUNDLE);
}

fn passphrase(file: Option<&Path>, is_new: bool) -> Outcome<secrets::Text> {
    match file {
        Some(file) => secrets::from_file(file, PASSPHRASE_FLAG),
        None if is_new => secrets::ask_new(PASSPHRASE_FLAG),
        None => secrets::ask("Enter the backup's passphrase", PASSPHRASE_FLAG),
    }
}
