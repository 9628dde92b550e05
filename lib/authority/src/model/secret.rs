//! The passphrase or PIN that unlocks a key.

use std::{fmt, fs::File, path::Path};

use sshca_system::files;
use zeroize::Zeroizing;

const MAX_SECRET_FILE_BYTES: usize = 4096;

/// Something that unlocks keys.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Secret {
    /// The passphrase of the CA's key files.
    Passphrase,
    /// The user PIN of the PKCS#11 token with this label.
    Pin(String),
}

impl Secret {
    /// The first line of a file or a pipe. Errors leave out its name, which may be the secret
    /// itself, given by mistake.
    pub fn read_file(path: &Path) -> Result<Zeroizing<String>, String> {
        let file = File::open(path).map_err(|error| error.to_string())?;
        let bytes = files::read_stream(file, path, MAX_SECRET_FILE_BYTES)
            .map_err(|error| error.problem.to_string())?;
        let bytes = Zeroizing::new(bytes);
        let text = str::from_utf8(&bytes).map_err(|_| "the file is not UTF-8 text")?;
        let line = text.lines().next().filter(|line| !line.is_empty());
        Ok(line
            .ok_or("the file's first line is empty")?
            .to_owned()
            .into())
    }

    /// The option that names its file.
    pub fn flag(&self) -> &'static str {
        match self {
            Self::Passphrase => "--passphrase-file",
            Self::Pin(_) => "--pin-file",
        }
    }
}

impl fmt::Display for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passphrase => f.write_str("the CA's passphrase"),
            Self::Pin(token) => write!(f, "the PIN of the token {token:?}"),
        }
    }
}
