//! An ssh-agent for one temporary key, so that neither the disk nor the user's agent sees it.

use std::{
    io::{Read, Write},
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use sshca_agent::Agent;
use sshca_formats::{Certificate, PrivateKey, Signer};
use sshca_system::now;

use crate::failure::{Failure, Outcome};

pub(super) struct PrivateAgent {
    keeper: Child,
    is_kept: bool,
    pub(super) socket: PathBuf,
    /// The public key or certificate, which tells ssh what to offer first.
    pub(super) identity: PathBuf,
}

impl PrivateAgent {
    /// The agent's end removes `directory`.
    pub(super) fn start(directory: &Path) -> Outcome<Self> {
        let socket = directory.join("agent");
        let keeper = Command::new("ssh-agent")
            .arg("-a")
            .arg(&socket)
            .args(["/bin/sh", "-c", include_str!("keeper.sh"), "sshca-agent"])
            .arg(directory)
            .current_dir("/")
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .map_err(|error| {
                Failure::new(format_args!(
                    "cannot run ssh-agent: {error}; is the OpenSSH client installed?"
                ))
            })?;
        let mut agent = Self {
            keeper,
            is_kept: false,
            socket,
            identity: directory.join("key.pub"),
        };
        match agent
            .keeper
            .stdout
            .as_mut()
            .map(|ready| ready.read_exact(&mut [0]))
        {
            Some(Ok(())) => Ok(agent),
            _ => Err(Failure::new(format_args!(
                "ssh-agent cannot listen on {}; set TMPDIR to a short path",
                agent.socket.display()
            ))),
        }
    }

    pub(super) fn load(
        &self,
        key: &PrivateKey,
        certificate: Option<&Certificate>,
        expires_at: u64,
    ) -> Outcome {
        let seconds = expires_at.saturating_sub(now());
        Agent::at(&self.socket).add(key, certificate, "sshca-temporary", seconds)?;
        let public = certificate.map_or_else(|| key.public_key().to_string(), ToString::to_string);
        Ok(std::fs::write(&self.identity, public + "\n")?)
    }

    /// Lets the agent outlive this process.
    pub(super) fn keep_until(&mut self, time: u64) -> Outcome {
        if let Some(keeper) = &mut self.keeper.stdin {
            writeln!(keeper, "{}", time.saturating_sub(now()))?;
            self.is_kept = true;
        }
        Ok(())
    }
}

impl Drop for PrivateAgent {
    fn drop(&mut self) {
        if !self.is_kept {
            // Waiting closes the keeper's standard input, which is its signal.
            let _ = self.keeper.wait();
        }
    }
}
