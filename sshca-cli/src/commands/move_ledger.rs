//! `move-ledger`, and the same move as the last step of `init` and `restore`.

use serde_json::json;
use sshca_authority::Authority;

use crate::{
    args::backup::{Engine, MoveLedgerArgs},
    context::{self, Context},
    failure::{Failure, Outcome},
    output,
};

pub(super) fn run(context: &Context, args: &MoveLedgerArgs) -> Outcome {
    let dir = context.dir()?;
    let database = context.database()?.ok_or_else(|| {
        Failure::usage("name the PostgreSQL database with --database or SSHCA_DATABASE")
    })?;
    let (place, advice, database) = match args.to {
        Engine::Postgres => {
            Authority::move_to_database(&dir, &database, Some(&context.actor))?;
            let advice = "restart the portal with --database, and give it to every command";
            (database.to_string(), advice, Some(database))
        }
        Engine::Sqlite => {
            Authority::move_to_directory(&dir, &database, &context.actor)?;
            let advice = "restart one portal without --database, and stop the others";
            let file = Authority::ledger_file(&dir);
            (file.display().to_string(), advice, None)
        }
    };
    let ca = Authority::open_with(&dir, database.as_ref())?;
    context::catch_up(&ca.with_keyring(context.keyring.clone()));
    context.print(&json!({ "ledger": place }), || {
        output::line(format_args!("Moved the ledger to {place}"))?;
        output::notice(advice);
        Ok(())
    })
}

/// Before a CA is made or restored.
pub(super) fn check_vacant(context: &Context) -> Outcome {
    let database = context.database()?;
    Ok(database
        .as_ref()
        .map_or(Ok(()), Authority::check_database_vacant)?)
}

/// A CA is built in its directory, so that it is whole before any other node sees it.
pub(super) fn settle(context: &Context) -> Outcome {
    let Some(database) = context.database()? else {
        return Ok(());
    };
    Authority::move_to_database(&context.dir()?, &database, None).map_err(|error| {
        Failure::new(format_args!(
            "the CA is in its directory, and `sshca-cli move-ledger --to postgres` finishes the job: {error}"
        ))
    })
}
