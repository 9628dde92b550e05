//! The backup file: a line naming the format, lines of JSON, and the SHA-256 of all before it.
//!
//! A backup has the format of the ledger that it was made from.

use std::io::{self, BufRead, Read, Write};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{
    model::{BackupError, Result},
    store::{Bytes, Cell, FORMAT},
};

pub(super) const MAGIC: &str = "sshca-backup ";

/// The largest row holds a bundle, or two KRLs, in base64.
const MAX_LINE_BYTES: u64 = 256 << 20;

const MAX_FIRST_LINE_BYTES: u64 = 64;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Item {
    CreatedAt(u64),
    Key { name: String, contents: Bytes },
    PortalConfig(Bytes),
    Table { name: String, columns: Vec<String> },
    Row(Vec<Cell>),
    Sha256(String),
}

pub(super) struct Writer<W> {
    output: W,
    hash: Sha256,
}

pub(super) struct Reader<R> {
    input: R,
    hash: Sha256,
    pub(super) format: u64,
}

impl<W: Write> Writer<W> {
    pub(super) fn new(output: W) -> io::Result<Self> {
        let mut writer = Self {
            output,
            hash: Sha256::new(),
        };
        writer.write(format!("{MAGIC}{FORMAT}\n").as_bytes())?;
        Ok(writer)
    }

    pub(super) fn add(&mut self, item: &Item) -> io::Result<()> {
        self.write(&Zeroizing::new(serde_json::to_vec(item)?))?;
        self.write(b"\n")
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.add(&Item::Sha256(hex::encode(self.hash.clone().finalize())))?;
        self.output.flush()
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hash.update(bytes);
        self.output.write_all(bytes)
    }
}

impl<R: BufRead> Reader<R> {
    pub(super) fn new(input: R) -> Result<Self> {
        let mut reader = Self {
            input,
            hash: Sha256::new(),
            format: FORMAT,
        };
        let line = reader.line(MAX_FIRST_LINE_BYTES)?;
        reader.hash.update(&*line);
        let format = str::from_utf8(&line)
            .ok()
            .and_then(|line| line.strip_prefix(MAGIC)?.trim_end().parse().ok());
        match format {
            Some(format @ 1..=FORMAT) => Ok(Self { format, ..reader }),
            Some(newer) if newer > FORMAT => Err(BackupError::NewerFormat(newer).into()),
            _ => Err(BackupError::NotABackup.into()),
        }
    }

    /// Gives `None` only at the end of a file that is whole.
    pub(super) fn next(&mut self) -> Result<Option<Item>> {
        let line = self.line(MAX_LINE_BYTES)?;
        if !line.ends_with(b"\n") {
            if line.len() as u64 == MAX_LINE_BYTES {
                let cause = format!("a line is longer than the limit of {MAX_LINE_BYTES} bytes");
                return Err(BackupError::damaged(cause));
            }
            return Err(BackupError::damaged("it is cut off"));
        }
        // The parser's message could quote a private key.
        let item = serde_json::from_slice(&line)
            .map_err(|_| BackupError::damaged("a line cannot be read"))?;
        let Item::Sha256(stated) = item else {
            self.hash.update(&*line);
            return Ok(Some(item));
        };
        if stated != hex::encode(self.hash.clone().finalize()) {
            return Err(BackupError::damaged("its checksum is wrong"));
        }
        if !self.line(1)?.is_empty() {
            return Err(BackupError::damaged("something follows its end"));
        }
        Ok(None)
    }

    fn line(&mut self, limit: u64) -> Result<Zeroizing<Vec<u8>>> {
        let mut line = Zeroizing::new(Vec::new());
        match (&mut self.input).take(limit).read_until(b'\n', &mut line) {
            Ok(_) => Ok(line),
            Err(error) => Err(match error.kind() {
                io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => {
                    BackupError::damaged("it is altered or cut off")
                }
                _ => BackupError::Read(error).into(),
            }),
        }
    }
}
