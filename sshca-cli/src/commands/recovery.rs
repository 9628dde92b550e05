//! Telling an administrator that the ledger went back in time, and `confirm-recovery`.

use sshca_authority::{Recovery, Rollback};

use crate::{
    context::{self, Context},
    failure::Outcome,
    output,
};

pub(super) fn confirm(context: &Context) -> Outcome {
    let ca = context.open_unrepaired()?;
    // Until the merged revocations are in a signed bundle, the report must stay.
    context::sync_after_change(&ca)?;
    let rollback = Recovery::of(&ca).confirm(&context.actor)?;
    if let Some(publish) = context::publish_command(&ca)? {
        output::notice(format_args!(
            "if you have not done so yet, give hosts the new bundle with {publish}"
        ));
    }
    context.print(&rollback, || {
        output::fields(&fields("Confirmed", &rollback))
    })
}

/// The report, as rows of `status`.
pub(super) fn fields(title: &'static str, rollback: &Rollback) -> Vec<(&'static str, String)> {
    let mut fields = vec![
        (title, rollback.summary()),
        ("  Recovered", rollback.recovered()),
    ];
    let lines = rollback.not_recovered().into_iter();
    fields.extend(lines.map(|line| ("  Not recovered", line)));
    fields
}
