//! Alice's side of `sshca-cli login`: her agent, an ssh_config that logs in, and an sshd to reach.

use serde_json::Value;

use crate::{Ca, Host, Outcome};

const SSH_CONFIG: &str = r#"Match host 127.0.0.1 exec "sshca-cli login"
Host *
    BatchMode yes
    StrictHostKeyChecking no
    UserKnownHostsFile /dev/null
"#;

pub struct Desk<'a> {
    host: &'a Host,
}

impl<'a> Desk<'a> {
    /// The key that `login` makes for a portal at its default address.
    pub const KEY: &'static str = ".ssh/sshca-127.0.0.1_8080";

    /// For a user's home directory. It adds the agent's socket to the file `environment`.
    pub const START_GPG_AGENT: &'static str = r#"mkdir -m 700 .gnupg
        printf '#!/bin/sh\necho OK; while read -r line; do echo OK; done' >pinentry; chmod +x pinentry
        printf '%s\n' enable-ssh-support disable-scdaemon "pinentry-program $PWD/pinentry" >.gnupg/gpg-agent.conf
        gpg-agent --daemon &>/dev/null
        echo "export SSH_AUTH_SOCK=$(gpgconf --list-dirs agent-ssh-socket)" >>environment"#;

    pub fn new(host: &'a Host, ca: &Ca<'_>) -> Self {
        host.run("id alice || useradd -m -s /bin/bash -p '*' alice")
            .succeeds();
        let trust = format!("TrustedUserCAKeys {}/ca.pub\n", ca.directory);
        host.write("/etc/ssh/sshd_config.d/trust.conf", trust);
        host.start_sshd();
        let desk = Self { host };
        desk.run(&format!(
            "mkdir -pm 700 .ssh; echo '{SSH_CONFIG}' >.ssh/config; ssh-agent -a $SSH_AUTH_SOCK &>/dev/null"
        ))
        .succeeds();
        desk
    }

    /// Runs a script as alice, with her agent and what ~/environment sets.
    pub fn run(&self, script: &str) -> Outcome {
        let setup = "export SSH_AUTH_SOCK=~/agent; touch environment; . ./environment";
        self.host.run_as("alice", &format!("{setup}\n{script}"))
    }

    /// Starts gpg-agent and makes it alice's SSH agent. It gets an empty passphrase for each key.
    #[track_caller]
    pub fn use_gpg_agent(&self) {
        self.run(Self::START_GPG_AGENT).succeeds();
    }

    #[track_caller]
    pub fn login(&self, flags: &str) -> Value {
        self.run(&format!("sshca-cli login --json {flags}")).json()
    }

    /// Prints the account that ssh got into.
    pub fn ssh(&self) -> Outcome {
        self.run("ssh 127.0.0.1 whoami")
    }

    /// Makes `login` believe that most of the certificate's life is over.
    #[track_caller]
    pub fn make_due(&self) {
        let edit = r#"s/"received_at": [0-9]*/"received_at": 0/"#;
        self.run(&format!("sed -i '{edit}' .config/sshca/*/profile.json"))
            .succeeds();
    }
}
