//! An account, and whether sshd would let anyone into it.

use std::ffi::CString;
use std::fs;
use std::net::IpAddr;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::unistd::{Group, User, getgrouplist};
use sshca_formats::PublicKey;
use sshca_formats::time::DAY;
use sshca_system::{files, now};

use super::pattern;
use super::report::{Findings, Level};
use super::settings::Settings;
use crate::administration::account_files;

/// The finding for something that decides a login and that cannot be known here.
pub(super) const UNKNOWN: &str = "cannot-know";
const CLOSED: &str = "sshd refuses this account";
const MAX_BYTES: usize = 64 * 1024 * 1024;

pub(super) struct Account(User);

/// A line of `authorized_keys`.
pub(super) struct AuthorizedKey {
    pub(super) file: PathBuf,
    pub(super) key: PublicKey,
    pub(super) is_authority: bool,
}

#[derive(Default)]
struct Shadow {
    password: String,
    expires_on_day: Option<u64>,
}

impl Account {
    pub(super) fn find(name: &str) -> Option<Self> {
        User::from_name(name).ok().flatten().map(Self)
    }

    /// The accounts in /etc/passwd that have a shell.
    pub(super) fn local() -> impl Iterator<Item = Self> {
        Self::all_local().filter(Self::has_shell)
    }

    pub(super) fn all_local() -> impl Iterator<Item = Self> {
        let passwd = read_text(Path::new("/etc/passwd")).unwrap_or_default();
        let names = passwd.lines().filter_map(|line| line.split(':').next());
        let names: Vec<_> = names.map(str::to_owned).collect();
        names.into_iter().filter_map(|name| Self::find(&name))
    }

    pub(super) fn name(&self) -> &str {
        &self.0.name
    }

    pub(super) fn has_password(&self) -> bool {
        !self.shadow().password.is_empty() && self.may_have_password()
    }

    /// Also true where /etc/shadow does not say.
    pub(super) fn may_have_password(&self) -> bool {
        !self.shadow().password.starts_with(['!', '*'])
    }

    pub(super) fn is_usable(&self) -> bool {
        self.has_shell() && !self.has_expired()
    }

    /// Whether sshd's Allow and Deny lists keep it out, wherever the login comes from.
    pub(super) fn is_denied(&self, settings: &Settings) -> bool {
        let mut findings = Findings::default();
        self.check_users(&mut findings, settings, None);
        self.check_groups(&mut findings, settings);
        findings.count(Level::Failure) > 0
    }

    pub(super) fn is_root(&self) -> bool {
        self.0.uid.is_root()
    }

    /// A path from sshd's settings, with its `%` tokens filled in.
    pub(super) fn expand(&self, template: &str) -> PathBuf {
        let parts = template.split("%%").map(|part| {
            part.replace("%U", &self.0.uid.to_string())
                .replace("%u", &self.0.name)
                .replace("%h", &self.0.dir.to_string_lossy())
        });
        self.0.dir.join(parts.collect::<Vec<_>>().join("%"))
    }

    /// Reads a file on sshd's terms: under `StrictModes`, nobody else may be able to change it.
    pub(super) fn read(&self, path: &Path, settings: &Settings) -> Result<String, String> {
        account_files::read(&self.0, path, settings.is_on("strictmodes"))
    }

    pub(super) fn authorized_keys(&self, settings: &Settings) -> Vec<AuthorizedKey> {
        let mut keys = Vec::new();
        let templates = settings.words("authorizedkeysfile");
        for template in templates.filter(|template| *template != "none") {
            let file = self.expand(template);
            let text = self.read(&file, settings).unwrap_or_default();
            keys.extend(key_lines(&text).map(|(options, key)| AuthorizedKey {
                file: file.clone(),
                key,
                is_authority: options.contains("cert-authority"),
            }));
        }
        keys
    }

    /// Everything that closes the account whatever the key.
    pub(super) fn check(&self, findings: &mut Findings, settings: &Settings, from: Option<IpAddr>) {
        self.check_state(findings, settings);
        self.check_users(findings, settings, from);
        self.check_groups(findings, settings);
        if self.is_root() && settings.value("permitrootlogin") == "no" {
            let remedy = "log in to another account, or set PermitRootLogin prohibit-password";
            findings.fail("account-root", "PermitRootLogin is no", CLOSED, remedy);
        }
    }

    fn check_state(&self, findings: &mut Findings, settings: &Settings) {
        let (name, shadow) = (self.name(), self.shadow());
        let has_pam = settings.is_on("usepam");
        if !self.has_shell() {
            findings.fail(
                "account-shell",
                format!("the shell of {name} is {}", self.0.shell.display()),
                "no command can run in this account",
                "give it a shell with `usermod --shell`",
            );
        }
        if self.has_expired() {
            let remedy = "lift the date with `chage --expiredate -1`";
            findings.fail(
                "account-expired",
                format!("{name} has expired"),
                CLOSED,
                remedy,
            );
        }
        // With PAM, a locked password stops passwords only.
        if !has_pam && shadow.password.starts_with('!') {
            let what = format!("{name} is locked, and UsePAM is off");
            let remedy = "set UsePAM yes, or run `usermod --password '*'` on the account";
            findings.fail("account-locked", what, CLOSED, remedy);
        }
        let mut notices = ["/run/nologin", "/etc/nologin"].into_iter();
        if let Some(path) = notices.find(|path| !self.is_root() && Path::new(path).exists()) {
            let (effect, remedy) = ("only root can log in", "remove it when maintenance is over");
            findings.fail("account-nologin", format!("{path} exists"), effect, remedy);
        }
    }

    fn check_users(&self, findings: &mut Findings, settings: &Settings, from: Option<IpAddr>) {
        let has_names = settings.is_on("usedns");
        // `None` where the answer depends on where the login comes from.
        let applies = |entry: &str| match entry.rsplit_once('@') {
            None => Some(pattern::matches(entry, self.name())),
            Some((user, _)) if !pattern::matches(user, self.name()) => Some(false),
            Some((_, "*")) => Some(true),
            Some((_, hosts)) => Some(pattern::address_matches(hosts, from?))
                .filter(|&matched| matched || !has_names),
        };
        for (key, wanted) in [("DenyUsers", false), ("AllowUsers", true)] {
            let answers: Vec<_> = settings.words(&key.to_lowercase()).map(applies).collect();
            let listed = answers.contains(&Some(true));
            if !listed && answers.contains(&None) {
                findings.warn(
                    UNKNOWN,
                    format!("{key} depends on where the login comes from"),
                    "sshd may refuse this account",
                    "give --from; host names are not looked up",
                );
            } else if !answers.is_empty() && listed != wanted {
                self.excluded_by(findings, key);
            }
        }
    }

    fn check_groups(&self, findings: &mut Findings, settings: &Settings) {
        let groups = self.groups();
        let applies = |entry| groups.iter().any(|group| pattern::matches(entry, group));
        for (key, wanted) in [("DenyGroups", false), ("AllowGroups", true)] {
            let answers: Vec<_> = settings.words(&key.to_lowercase()).map(applies).collect();
            if !answers.is_empty() && answers.contains(&true) != wanted {
                self.excluded_by(findings, key);
            }
        }
    }

    fn excluded_by(&self, findings: &mut Findings, key: &str) {
        let what = format!("{key} keeps {} out", self.name());
        let remedy = format!("change {key} in sshd's settings");
        findings.fail("account-denied", what, CLOSED, &remedy);
    }

    pub(super) fn groups(&self) -> Vec<String> {
        let name = CString::new(self.name()).unwrap_or_default();
        let ids = getgrouplist(&name, self.0.gid).unwrap_or_default();
        let groups = ids.into_iter().filter_map(|id| Group::from_gid(id).ok()?);
        groups.map(|group| group.name).collect()
    }

    fn has_expired(&self) -> bool {
        let day = self.shadow().expires_on_day;
        day.is_some_and(|day| day > 0 && day <= now() / DAY)
    }

    pub(super) fn has_shell(&self) -> bool {
        let shell = &self.0.shell;
        let refuses = ["nologin", "false", "sync"]
            .iter()
            .any(|it| shell.ends_with(it));
        let runs = fs::metadata(shell).is_ok_and(|it| it.is_file() && it.mode() & 0o111 != 0);
        shell.as_os_str().is_empty() || (runs && !refuses)
    }

    fn shadow(&self) -> Shadow {
        let text = read_text(Path::new("/etc/shadow")).unwrap_or_default();
        let entry = text.lines().find_map(|line| {
            let mut fields = line
                .strip_prefix(self.name())?
                .strip_prefix(':')?
                .split(':');
            Some(Shadow {
                password: fields.next()?.to_owned(),
                expires_on_day: fields.nth(5).and_then(|day| day.parse().ok()),
            })
        });
        entry.unwrap_or_default()
    }
}

/// The keys in a file of one key a line, each with the options that stand before it.
pub(super) fn key_lines(text: &str) -> impl Iterator<Item = (String, PublicKey)> {
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'));
    lines.filter_map(|line| {
        let words: Vec<_> = line.split_whitespace().collect();
        words.windows(2).enumerate().find_map(|(index, pair)| {
            let key = PublicKey::from_line(&pair.join(" ")).ok()?;
            Some((words.get(..index)?.join(" "), key))
        })
    })
}

pub(super) fn read_text(path: &Path) -> Result<String, String> {
    let bytes = files::read(path, MAX_BYTES).map_err(|error| error.to_string())?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
