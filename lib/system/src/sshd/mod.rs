//! The installed sshd: what it makes of its configuration, and how to make it read that again.

mod reload;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use self::reload::Reload;
use crate::files::{self, FileError};

const PROGRAMS: [&str; 4] = [
    "/usr/sbin/sshd",
    "/usr/bin/sshd",
    "/sbin/sshd",
    "/usr/local/sbin/sshd",
];

/// The installed sshd program.
pub struct Sshd(&'static str);

/// The output of `sshd -T`, by lower-case keyword.
pub struct Settings(BTreeMap<String, Vec<String>>);

/// Why sshd could not be asked, or reloaded.
#[derive(Debug, thiserror::Error)]
pub enum SshdError {
    /// There is no such program.
    #[error("sshd is not installed; install the OpenSSH server")]
    NotInstalled,
    /// sshd does not accept its configuration, or the question.
    #[error("`sshd {flag}` failed: {message}")]
    Refused {
        /// `-t` or `-T`.
        flag: &'static str,
        /// What sshd said.
        message: String,
    },
    /// The configuration cannot be followed beyond this file.
    #[error("{}: Include goes too deep or names too many files", .0.display())]
    TooManyIncludes(PathBuf),
    /// The running sshd could not be told, or did not come back.
    #[error("{0}")]
    NotReloaded(String),
    /// A file or the program could not be read.
    #[error(transparent)]
    File(#[from] FileError),
}

impl Sshd {
    /// Looks where distributions put it, and never in `PATH`.
    pub fn find() -> Result<Self, SshdError> {
        let program = PROGRAMS.into_iter().find(|path| Path::new(path).is_file());
        program.map(Self).ok_or(SshdError::NotInstalled)
    }

    /// An sshd that accepts its configuration, and so would survive a reload.
    pub fn find_checked() -> Result<Self, SshdError> {
        let sshd = Self::find()?;
        if let Err(error) = sshd.check() {
            // Debian makes this directory only while the service runs.
            if !error.to_string().contains("directory: /run/sshd") {
                return Err(error);
            }
            files::create_dir(Path::new("/run/sshd"), 0o755)?;
            sshd.check()?;
        }
        Ok(sshd)
    }

    /// `sshd -t`.
    pub fn check(&self) -> Result<(), SshdError> {
        self.run("-t", &[]).map(drop)
    }

    /// The settings outside every Match block.
    pub fn settings(&self) -> Result<Settings, SshdError> {
        self.run("-T", &[]).map(|text| Settings::parse(&text))
    }

    /// The settings for a login to `account` from `address`.
    pub fn settings_for(&self, account: &str, address: &str) -> Result<Settings, SshdError> {
        if account.contains(',') || address.contains(',') {
            let message = "an account or address cannot contain a comma".to_owned();
            return Err(SshdError::Refused {
                flag: "-T",
                message,
            });
        }
        let connection = format!("user={account},host={address},addr={address}");
        self.run("-T", &["-C", &connection])
            .map(|text| Settings::parse(&text))
    }

    fn run(&self, flag: &'static str, more: &[&str]) -> Result<String, SshdError> {
        let output = Command::new(self.0)
            .arg(flag)
            .args(more)
            .stdin(Stdio::null())
            .output()
            .map_err(|error| FileError::io(Path::new(self.0), error))?;
        if output.status.success() {
            return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
        }
        let said = String::from_utf8_lossy(&output.stderr);
        let message = said.lines().map(str::trim).collect::<Vec<_>>().join("; ");
        Err(SshdError::Refused { flag, message })
    }
}

impl Settings {
    /// The first value of a lower-case keyword.
    pub fn get(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword)?.first().map(String::as_str)
    }

    /// Every value of a keyword that `sshd -T` repeats, such as `allowusers`.
    pub fn all(&self, keyword: &str) -> &[String] {
        self.0.get(keyword).map_or(&[], Vec::as_slice)
    }

    /// Whether the first value of a lower-case keyword is `value`.
    pub fn is(&self, keyword: &str, value: &str) -> bool {
        self.get(keyword) == Some(value)
    }

    /// The keywords whose values are not the same in both.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a str> {
        let keywords = self.0.keys().chain(other.0.keys());
        keywords
            .filter(|keyword| self.0.get(*keyword) != other.0.get(*keyword))
            .map(String::as_str)
    }

    fn parse(text: &str) -> Self {
        let mut settings = BTreeMap::<_, Vec<_>>::new();
        for (keyword, value) in text.lines().filter_map(|line| line.split_once(' ')) {
            let values = settings.entry(keyword.to_ascii_lowercase()).or_default();
            values.push(value.to_owned());
        }
        Self(settings)
    }
}
