//! Adding a row to an `auth_id` file.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::Duration,
};

use nix::unistd::{User, geteuid};
use sshca_formats::text::quoted;
use sshca_system::files::{
    FileLock, StagedFile, check_trusted_dir, create_dir, sync_dir, write_atomic,
};

use super::{
    PolicyError, decision::MAX_SYSTEM_BYTES, home, identity::Identity, system_file, table,
};

const LOCK_NAME: &str = ".auth_id.lock";
const LOCK_PATIENCE: Duration = Duration::from_secs(30);
const VERIFYING_USERS: [&str; 2] = ["opksshuser", "sshca-opk"];

/// A row that is known to read back as it was given.
#[derive(Debug)]
pub struct Grant {
    words: [String; 3],
    row: String,
    pitfall: Option<String>,
}

/// Where a [`Grant`] now stands.
#[derive(Debug)]
pub struct Added {
    /// The file.
    pub path: PathBuf,
    /// False if the row was there already.
    pub changed: bool,
}

impl Grant {
    /// `issuer` is a URL or a shorthand. An identity that can match nobody is refused.
    pub fn new(account: &str, identity: &str, issuer: &str) -> Result<Self, PolicyError> {
        let issuer = crate::expand_issuer(issuer);
        if !issuer.starts_with("https://") && !issuer.starts_with("http://") {
            return Err(PolicyError::Argument(format!(
                "{} is not an issuer; give its URL, or google, azure, gitlab or hello",
                quoted(issuer)
            )));
        }
        let words = [account, identity, issuer];
        Ok(Self {
            row: table::write_row(words)?,
            pitfall: Identity::parse(identity)
                .map_err(PolicyError::Argument)?
                .pitfall(),
            words: words.map(str::to_owned),
        })
    }

    /// The issuer, with a shorthand written out.
    pub fn issuer(&self) -> &str {
        &self.words[2]
    }

    /// The line as it is written.
    pub fn row(&self) -> &str {
        &self.row
    }

    /// How the row may mean something other than its author thinks.
    pub fn pitfall(&self) -> Option<&str> {
        self.pitfall.as_deref()
    }

    /// Adds the row to `dir/auth_id`. A file that fails its checks is left alone: rewriting it
    /// would bring to life whatever others had put there.
    pub fn add_to_system(&self, dir: &Path) -> Result<Added, PolicyError> {
        create_dir(dir, 0o755)?;
        check_trusted_dir(dir)?;
        let _lock = FileLock::acquire(&dir.join(LOCK_NAME), LOCK_PATIENCE)?;
        let path = dir.join("auth_id");
        let file = self.appended_to(
            system_file::read(&path, MAX_SYSTEM_BYTES)?,
            &path,
            MAX_SYSTEM_BYTES,
        )?;
        if let Some(file) = &file {
            let target = fs::canonicalize(&path).unwrap_or_else(|_| path.clone());
            let target_dir = target.parent().unwrap_or(dir);
            StagedFile::for_group(&target, file, system_file::MODE, reading_group(dir))?
                .commit()?;
            sync_dir(target_dir)?;
        }
        Ok(Added {
            path,
            changed: file.is_some(),
        })
    }

    /// Adds the row to the caller's own `home/.opk/auth_id`.
    pub fn add_to_home(&self, home: &Path) -> Result<Added, PolicyError> {
        let read = || home::read_directly(home, geteuid().as_raw());
        // Once before anything is made, in case `.opk` leads elsewhere.
        read()?;
        let dir = home.join(".opk");
        create_dir(&dir, 0o700)?;
        let _lock = FileLock::acquire(&dir.join(LOCK_NAME), LOCK_PATIENCE)?;
        let path = home::path_in(home);
        let file = self.appended_to(read()?, &path, home::MAX_BYTES)?;
        if let Some(file) = &file {
            write_atomic(&path, file, home::MODE)?;
        }
        Ok(Added {
            path,
            changed: file.is_some(),
        })
    }

    /// `None` if the file has the row, however it is quoted there.
    fn appended_to(
        &self,
        file: Option<Vec<u8>>,
        path: &Path,
        limit: usize,
    ) -> Result<Option<Vec<u8>>, PolicyError> {
        let mut file = file.unwrap_or_default();
        if table::lines(&file).any(|line| line.words().is_ok_and(|words| words == self.words)) {
            return Ok(None);
        }
        if file.last().is_some_and(|&byte| byte != b'\n') {
            file.push(b'\n');
        }
        file.extend(self.row.as_bytes());
        file.push(b'\n');
        if file.len() > limit {
            return Err(PolicyError::unusable(
                path,
                format!("the row would take it past the limit of {limit} bytes"),
            ));
        }
        Ok(Some(file))
    }
}

/// The group through which the verifying user reads: the one in use already, else that user's.
fn reading_group(dir: &Path) -> Option<u32> {
    let in_use = ["auth_id", "providers"]
        .into_iter()
        .filter_map(|name| Some(fs::metadata(dir.join(name)).ok()?.gid()));
    let verifiers = VERIFYING_USERS.into_iter().filter(|_| geteuid().is_root());
    let verifiers = verifiers.filter_map(|name| Some(User::from_name(name).ok()??.gid.as_raw()));
    in_use.chain(verifiers).find(|&group| group != 0)
}
