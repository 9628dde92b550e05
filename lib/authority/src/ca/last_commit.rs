//! The file `last-commit`: how far the ledger had come when this directory last changed it.
//!
//! Signing makes no bundle, so without it nothing would show that a ledger has lost some records.

use std::{
    fs::File,
    io,
    os::unix::fs::{FileExt, OpenOptionsExt},
};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sshca_system::files::{self, AsOwner};

use super::directory::Directory;
use crate::model::Position;

const FORMAT: u32 = 1;
const LINE_BYTES: usize = 319;
const MAX_BYTES: usize = 4096;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    position: Position,
}

/// `None` if the file is missing, torn or of another format.
pub(crate) fn read(dir: &Directory) -> Option<Position> {
    let _owner = AsOwner::of(&dir.root);
    let file = files::read(&dir.last_commit(), MAX_BYTES).ok()?;
    let mut lines = str::from_utf8(&file).ok()?.lines();
    let line = lines
        .next()
        .filter(|line| lines.next() == Some(&sum(line)))?;
    let stored: Stored = serde_json::from_str(line).ok()?;
    (stored.format == FORMAT).then_some(stored.position)
}

/// Call it after the commit, so that the file is never ahead of a ledger that lost nothing.
///
/// It follows every commit, so it is one write in place, with a checksum to show a torn one. A
/// failure leaves an earlier position, and is no reason to fail a change that is already durable.
pub(crate) fn write(dir: &Directory, position: Position) {
    let _owner = AsOwner::of(&dir.root);
    let _ = overwrite(dir, position);
}

fn overwrite(dir: &Directory, position: Position) -> io::Result<()> {
    let format = FORMAT;
    let json = serde_json::to_string(&Stored { format, position })?;
    let line = format!("{json:LINE_BYTES$}");
    let mut options = File::options();
    let file = options.write(true).create(true).truncate(false).mode(0o600);
    file.open(dir.last_commit())?
        .write_all_at(format!("{line}\n{}\n", sum(&line)).as_bytes(), 0)
}

fn sum(line: &str) -> String {
    hex::encode(Sha256::digest(line))
}
