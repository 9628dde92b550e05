use std::env;
use std::fs::File;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use sshca_formats::PublicKey;
use sshca_formats::time::format_time;

use crate::run::run;
use crate::{Account, DeployError, Server};

const SCRIPT: &str = include_str!("edit.sh");
/// The script's last words. A forced command or a nologin shell can exit with 0 as well.
const DONE: &str = "sshca-edit-done";
const TIME_LIMIT: Duration = Duration::from_secs(60);
const END_OF_9999: u64 = 253_402_300_799;

/// These win over ssh_config, which still supplies aliases and jump hosts.
const SSH_OPTIONS: &[&str] = &[
    "BatchMode=yes",
    "StrictHostKeyChecking=yes",
    "NoHostAuthenticationForLocalhost=no",
    "UpdateHostKeys=no",
    "IdentitiesOnly=yes",
    "PreferredAuthentications=publickey",
    "AddKeysToAgent=no",
    "ForwardAgent=no",
    "ForwardX11=no",
    "ClearAllForwardings=yes",
    "Tunnel=no",
    "PermitLocalCommand=no",
    "RemoteCommand=none",
    "RequestTTY=no",
    "ControlPath=none",
    "ConnectTimeout=15",
    "ServerAliveInterval=10",
    "LogLevel=ERROR",
];

/// Who edits authorized_keys files, and which host keys they believe.
#[derive(Clone, Debug)]
pub struct Provisioner {
    /// The private key that servers accept.
    pub key: PathBuf,
    /// Whom to log in as: root, or by default the account whose file is edited.
    pub user: Option<Account>,
    /// The only known_hosts file to believe, in place of ssh's usual ones.
    pub known_hosts: Option<PathBuf>,
}

/// What one line of authorized_keys allows.
#[derive(Clone, Copy, Debug)]
pub struct Grant<'a> {
    /// The temporary key.
    pub key: &'a PublicKey,
    /// When sshd stops accepting it, in Unix seconds.
    pub expires_at: u64,
    /// The addresses or networks that it may come from, with commas between.
    pub allowed_ip: Option<&'a str>,
}

impl Provisioner {
    /// Reads `PROVISIONING_SSH_KEY`, `PROVISIONING_SSH_USER` and `PROVISIONING_SSH_KNOWN_HOSTS`.
    pub fn from_env() -> Result<Self, DeployError> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let user = variable("PROVISIONING_SSH_USER")
            .map(|name| name.to_string_lossy().parse())
            .transpose()
            .map_err(|error| DeployError::Grant(format!("PROVISIONING_SSH_USER: {error}")))?;
        Ok(Self {
            key: variable("PROVISIONING_SSH_KEY")
                .ok_or(DeployError::NoKey)?
                .into(),
            user,
            known_hosts: variable("PROVISIONING_SSH_KNOWN_HOSTS").map(PathBuf::from),
        })
    }

    /// Lists the key in the account's `~/.ssh/authorized_keys`, once however often it is called.
    /// A user in `server` is ignored. Blocks for up to a minute.
    pub fn deploy(
        &self,
        server: &Server,
        account: &Account,
        grant: &Grant<'_>,
    ) -> Result<(), DeployError> {
        let from = grant.allowed_ip.map(checked_networks).transpose()?;
        if grant.expires_at > END_OF_9999 {
            return Err(DeployError::Grant(
                "it must expire before the year 10000".into(),
            ));
        }
        let mut utc = format_time(grant.expires_at);
        utc.retain(|character| character.is_ascii_digit());
        let settings = [
            ("action", "add"),
            ("expires", &grant.expires_at.to_string()),
            ("expires_utc", &utc),
            ("from", from.unwrap_or_default()),
        ];
        self.edit(server, account, grant.key, &settings)
    }

    /// Takes out every line with this key. It is no error if there is none.
    pub fn remove(
        &self,
        server: &Server,
        account: &Account,
        key: &PublicKey,
    ) -> Result<(), DeployError> {
        self.edit(server, account, key, &[("action", "remove")])
    }

    fn edit(
        &self,
        server: &Server,
        account: &Account,
        key: &PublicKey,
        settings: &[(&str, &str)],
    ) -> Result<(), DeployError> {
        let line = key.to_string();
        let key = line.split(' ').take(2).collect::<Vec<_>>().join(" ");
        let mut program = String::new();
        for (name, value) in settings
            .iter()
            .chain(&[("account", account.as_str()), ("key", &key)])
        {
            program.push_str(&format!("{name}={}\n", shell_quoted(value)));
        }
        program.push_str(SCRIPT);
        // As one word, the program cannot run in part if the connection breaks.
        let input = format!("program={}; eval \"$program\"\n", shell_quoted(&program));

        let ended =
            run(self.ssh(server, account)?, input, TIME_LIMIT).map_err(DeployError::Start)?;
        let server = server.address();
        let Some(ended) = ended else {
            let seconds = TIME_LIMIT.as_secs();
            return Err(DeployError::TimedOut { server, seconds });
        };
        let said = last_words(&ended.stderr);
        match ended.status.code() {
            Some(0) if ended.stdout.contains(DONE) => Ok(()),
            Some(255) if said.contains("Host key verification failed") => {
                Err(DeployError::HostKey { server, said })
            }
            Some(255) | None => Err(DeployError::Connection { server, said }),
            _ if said.is_empty() => {
                let said =
                    "the provisioning login did not run sh; has it a forced command, or no shell?"
                        .into();
                Err(DeployError::Edit { server, said })
            }
            _ => Err(DeployError::Edit { server, said }),
        }
    }

    fn ssh(&self, server: &Server, account: &Account) -> Result<Command, DeployError> {
        let mut ssh = Command::new("ssh");
        for option in SSH_OPTIONS {
            ssh.args(["-o", option]);
        }
        ssh.args(["-i", &literal_path(&self.key)?]);
        if let Some(file) = &self.known_hosts {
            let option = format!("UserKnownHostsFile=\"{}\"", literal_path(file)?);
            ssh.args(["-o", &option, "-o", "GlobalKnownHostsFile=/dev/null"]);
        }
        ssh.args(server.ssh_arguments(self.user.as_ref().unwrap_or(account)));
        ssh.arg("/bin/sh -s");
        Ok(ssh)
    }
}

/// The path of a readable file, in which ssh will find nothing to expand.
fn literal_path(file: &Path) -> Result<String, DeployError> {
    let refuse = |reason: String| DeployError::File {
        path: file.to_owned(),
        reason,
    };
    let absolute = File::open(file)
        .and_then(|_| path::absolute(file))
        .map_err(|error| refuse(error.to_string()))?;
    absolute
        .to_str()
        .filter(|text| !text.contains(|c: char| c.is_control() || "\"\\%$".contains(c)))
        .map(str::to_owned)
        .ok_or_else(|| refuse("ssh gives \", \\, % and $ in a path a meaning; rename it".into()))
}

fn checked_networks(list: &str) -> Result<&str, DeployError> {
    let is_network = |text: &str| {
        let (address, bits) = text.split_once('/').unwrap_or((text, "0"));
        address.parse::<std::net::IpAddr>().is_ok()
            && bits.parse::<u8>().is_ok_and(|bits| bits <= 128)
    };
    if list.len() <= 4096 && list.split(',').all(is_network) {
        Ok(list)
    } else {
        Err(DeployError::Grant(
            "the allowed addresses must be IP addresses or networks, with commas between".into(),
        ))
    }
}

fn shell_quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// The end of what the server or ssh said, as one line that is safe in a terminal or a log.
fn last_words(stderr: &str) -> String {
    let mut lines: Vec<_> = stderr
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .rev()
        .take(3)
        .collect();
    lines.reverse();
    let printable = |c: char| {
        if c == ' ' || c.is_ascii_graphic() {
            c
        } else {
            '?'
        }
    };
    lines.join(" ").chars().take(1000).map(printable).collect()
}
