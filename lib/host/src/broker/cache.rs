//! The portal's recent permissions, one file each: `RUN_DIR/authorized/ACCOUNT-KEY-SERVICE`.
//!
//! Ages are measured in time since boot, which counts suspension and which setting the clock
//! does not move.

use std::fs;
use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sshca_formats::Fingerprint;

use super::{Access, Reply};
use crate::HostConfig;
use crate::process::ProcessTable;
use crate::state::{StateDirectory, StateError};

const FORMAT: u32 = 1;
const MAX_ENTRY_BYTES: usize = 4096;

pub struct AuthorizationCache<'a> {
    directory: StateDirectory,
    proc_dir: &'a Path,
    /// A digest of whom the host asks, and as what: another enrolment's answers do not count.
    enrolment: Fingerprint,
}

/// Which permissions an answer of no takes back.
#[derive(Clone, Copy, Debug)]
pub enum Forget<'a> {
    /// An account's sudo, with whichever key.
    Sudo(&'a str),
    Key(Fingerprint),
    Account(&'a str),
    Everything,
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct CacheError(#[from] StateError);

#[derive(Deserialize, Serialize)]
struct Entry {
    format: u32,
    enrolment: Fingerprint,
    boot_id: String,
    uptime: u64,
    serial: Option<u64>,
}

impl AuthorizationCache<'_> {
    pub fn new(config: &HostConfig) -> Self {
        let client = config
            .portal
            .as_ref()
            .map(|portal| (&portal.client_id, &portal.server_group));
        let enrolment = format!(
            "{} {} {} {client:?}",
            config.source, config.pin, config.name
        );
        Self {
            directory: StateDirectory::new(&config.run_dir, "authorized"),
            proc_dir: Path::new("/proc"),
            enrolment: Fingerprint::of_blob(enrolment.as_bytes()),
        }
    }

    pub fn remember(&self, access: &Access, serial: Option<u64>) -> Result<(), CacheError> {
        let entry = Entry {
            serial,
            ..self.entry_for_now()?
        };
        let json = serde_json::to_vec(&entry)
            .map_err(|error| StateError::new(self.directory.path(), error))?;
        self.directory.create()?;
        Ok(self.directory.write(&name(access), &json)?)
    }

    /// A [`Reply::Cached`], if there is a permission younger than `limit`.
    pub fn recall(&self, access: &Access, limit: Duration) -> Result<Option<Reply>, CacheError> {
        let now = self.entry_for_now()?;
        let bytes = self.directory.read(&name(access), MAX_ENTRY_BYTES)?;
        Ok(bytes
            .and_then(|bytes| serde_json::from_slice::<Entry>(&bytes).ok())
            .filter(|then| then.format == FORMAT && then.enrolment == now.enrolment)
            .filter(|then| then.boot_id == now.boot_id)
            .and_then(|then| Some((then.serial, now.uptime.checked_sub(then.uptime)?)))
            .filter(|(_, age)| *age < limit.as_secs())
            .map(|(serial, age)| Reply::Cached { serial, age }))
    }

    pub fn forget(&self, what: Forget) -> Result<(), CacheError> {
        let (start, middle, end) = match what {
            Forget::Sudo(account) => (account_digest(account), String::new(), "-sudo"),
            Forget::Key(key) => (String::new(), format!("-{}-", hex(key)), ""),
            Forget::Account(account) => (account_digest(account), String::new(), ""),
            Forget::Everything => Default::default(),
        };
        if !self.directory.path().exists() {
            return Ok(());
        }
        let names = self.directory.names()?;
        let mut matching = names.iter().filter(|name| {
            name.starts_with(&start) && name.contains(&middle) && name.ends_with(end)
        });
        Ok(matching.try_for_each(|name| self.directory.remove(name))?)
    }

    fn entry_for_now(&self) -> Result<Entry, StateError> {
        let path = self.proc_dir.join("uptime");
        let text = fs::read_to_string(&path).map_err(|error| StateError::new(&path, error))?;
        let uptime = text.split('.').next().and_then(|whole| whole.parse().ok());
        Ok(Entry {
            format: FORMAT,
            enrolment: self.enrolment,
            serial: None,
            boot_id: ProcessTable(self.proc_dir).boot_id()?,
            uptime: uptime.ok_or_else(|| StateError::new(&path, "not a number of seconds"))?,
        })
    }
}

fn name(access: &Access) -> String {
    let (account, key) = (account_digest(&access.account), hex(access.fingerprint));
    format!("{account}-{key}-{}", access.service)
}

/// An account's name may hold anything, and a file's may not.
fn account_digest(account: &str) -> String {
    hex(Fingerprint::of_blob(account.as_bytes()))
}

fn hex(digest: Fingerprint) -> String {
    base16ct::lower::encode_string(digest.as_bytes())
}

#[cfg(test)]
mod tests {
    use sshca_formats::Service::{self, Sshd, Sudo};

    use super::*;

    fn access(account: &str, key: u8, service: Service) -> Access {
        Access {
            account: account.into(),
            service,
            fingerprint: Fingerprint::from_bytes([key; 32]),
        }
    }

    #[test]
    fn a_permission_is_for_one_access_one_boot_and_a_limited_time() {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir_all(dir.path().join("sys/kernel/random")).unwrap();
        let set = |file, text| fs::write(dir.path().join(file), text).unwrap();
        set("sys/kernel/random/boot_id", "first");
        set("uptime", "100.50 7.00");
        let cache = AuthorizationCache {
            directory: StateDirectory::new(&dir.path().join("run"), "authorized"),
            proc_dir: dir.path(),
            enrolment: Fingerprint::from_bytes([0; 32]),
        };
        let age = |access: &Access| match cache.recall(access, Duration::from_secs(60)).unwrap()? {
            Reply::Cached {
                serial: Some(7),
                age,
            } => Some(age),
            other => panic!("{other:?}"),
        };
        let login = access("alice", 1, Sshd);
        let others = [
            access("bob", 1, Sshd),
            access("alice", 2, Sshd),
            access("alice", 1, Sudo),
        ];
        for (what, left) in [
            (Forget::Sudo("alice"), Some(0)),
            (Forget::Key(others[1].fingerprint), Some(0)),
            (Forget::Account("bob"), Some(0)),
            (Forget::Key(login.fingerprint), None),
            (Forget::Account("alice"), None),
            (Forget::Everything, None),
        ] {
            cache.remember(&login, Some(7)).unwrap();
            cache.forget(what).unwrap();
            assert_eq!(age(&login), left, "{what:?}");
        }
        cache.remember(&others[2], Some(7)).unwrap();
        cache.forget(Forget::Sudo("alice")).unwrap();
        cache.remember(&login, Some(7)).unwrap();
        assert_eq!(others.each_ref().map(age), [None; 3]);
        for (uptime, expected) in [("99.0", None), ("160.0", None), ("159.0", Some(59))] {
            set("uptime", uptime);
            assert_eq!(age(&login), expected);
        }
        set("sys/kernel/random/boot_id", "second");
        assert_eq!(age(&login), None);
    }
}
