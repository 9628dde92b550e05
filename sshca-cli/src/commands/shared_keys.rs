//! A reminder that other nodes need the keys that a command makes here.

use std::{collections::BTreeSet, fs, path::PathBuf};

use crate::{context::Context, output};

/// Empty unless the ledger is in a database.
pub(super) fn files(context: &Context) -> BTreeSet<PathBuf> {
    let dir = context
        .options
        .database
        .as_ref()
        .and_then(|_| context.dir().ok());
    let entries = dir.and_then(|dir| fs::read_dir(dir.join("keys")).ok());
    let entries = entries.into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).collect()
}

pub(super) fn note_new(context: &Context, before: &BTreeSet<PathBuf>) {
    for file in files(context).difference(before) {
        output::notice(format_args!(
            "the database holds no keys; copy {} to every other node",
            file.display()
        ));
    }
}
