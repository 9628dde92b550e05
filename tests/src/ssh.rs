//! The real ssh client, pointed at a throwaway host's own sshd.

use crate::{HOST_NAME, Host, Login, Outcome, quote};

/// The script that answers ssh's prompts with `$ANSWER`.
pub const ASKPASS: &str = "/usr/local/bin/test-askpass";
pub(crate) const ASKPASS_SCRIPT: &str = "#!/bin/sh\nprintf '%s\\n' \"$ANSWER\"\n";

/// A key pair inside a host. ssh picks up the certificate beside it, if there is one.
#[derive(Clone)]
pub struct Key {
    /// Of the private key; add `.pub` or `-cert.pub` for the others.
    pub path: String,
    pub fingerprint: String,
}

/// A connection about to be made.
#[derive(Clone)]
#[must_use]
pub struct Ssh<'a> {
    host: &'a Host,
    account: String,
    key_path: String,
    answer: String,
    arguments: String,
}

impl Key {
    /// `key_type` is as for `ssh-keygen -t`.
    pub fn generate(host: &Host, name: &str, key_type: &str) -> Key {
        let path = format!("/root/{name}");
        let script = format!(
            "ssh-keygen -q -t {key_type} -N '' -C {name} -f {path}
             ssh-keygen -l -f {path}.pub | cut -d ' ' -f 2"
        );
        Key {
            fingerprint: host.run(&script).text(),
            path,
        }
    }

    /// The same key under another name, with the certificate that it has now.
    pub fn copy(&self, host: &Host, name: &str) -> Key {
        let (from, path) = (&self.path, format!("/root/{name}"));
        host.run(&format!(
            "for end in '' .pub -cert.pub; do cp -p {from}$end {path}$end; done"
        ))
        .succeeds();
        Key {
            path,
            fingerprint: self.fingerprint.clone(),
        }
    }
}

impl<'a> Ssh<'a> {
    pub(crate) fn new(host: &'a Host, account: &str, key: &Key) -> Self {
        Ssh {
            host,
            account: account.to_owned(),
            key_path: key.path.clone(),
            answer: String::new(),
            arguments: String::new(),
        }
    }

    /// What to type at the one prompt that is answered. Without it the answer is empty.
    pub fn token(mut self, answer: &str) -> Self {
        answer.clone_into(&mut self.answer);
        self
    }

    /// More arguments for ssh, as shell words. An `-o` here wins over the defaults.
    pub fn arguments(mut self, words: &str) -> Self {
        self.arguments = format!("{} {words}", self.arguments);
        self
    }

    pub fn run(&self, command: &str) -> Outcome {
        self.host.run(&self.command_line(command))
    }

    /// Logs in, which must succeed, and keeps the shell open.
    #[track_caller]
    pub fn open(&self) -> Login<'a> {
        Login::open(self.host, &self.command_line("exec bash"))
    }

    /// The shell command that [`Ssh::run`] runs.
    pub fn command_line(&self, command: &str) -> String {
        let Ssh {
            account,
            key_path,
            arguments,
            ..
        } = self;
        format!(
            "env ANSWER={} SSH_ASKPASS={ASKPASS} SSH_ASKPASS_REQUIRE=force \
             ssh {arguments} -F none -i {key_path} -o IdentitiesOnly=yes \
             -o StrictHostKeyChecking=yes -o NumberOfPasswordPrompts=1 \
             -o KexAlgorithms=curve25519-sha256 {account}@{HOST_NAME} {}",
            quote(&self.answer),
            quote(command)
        )
    }
}
