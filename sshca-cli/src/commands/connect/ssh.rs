//! The user's ssh, watched until it ends.

use std::{
    os::unix::process::ExitStatusExt,
    process::{Child, Command},
    thread,
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use sshca_deploy::{Account, Server};
use zeroize::Zeroizing;

use super::{
    agent::PrivateAgent,
    askpass::Prompts,
    signals::{Signals, status_of},
};
use crate::{
    failure::{Failure, Outcome},
    output,
};

const POLL: Duration = Duration::from_millis(50);
const TIME_TO_END: Duration = Duration::from_secs(3);

/// The one secret that `connect` types, at one of these prompts.
pub(super) struct Reply<'a> {
    pub(super) prompts: &'a [&'a str],
    pub(super) secret: &'a dyn Fn() -> Outcome<Zeroizing<String>>,
}

/// With no agent, the login is by one-time password.
pub(super) fn command(
    server: &Server,
    account: &Account,
    agent: Option<&PrivateAgent>,
    remote: &[String],
) -> Command {
    let mut ssh = Command::new("ssh");
    // A shared connection would skip the login, or outlive the key.
    for option in [
        "ControlPath=none",
        "ForwardAgent=no",
        "BatchMode=no",
        "NumberOfPasswordPrompts=1",
        "KbdInteractiveAuthentication=yes",
    ] {
        ssh.args(["-o", option]);
    }
    match agent {
        Some(agent) => ssh
            .args([
                "-o",
                "PreferredAuthentications=publickey,keyboard-interactive",
            ])
            .args([
                "-o",
                "PubkeyAuthentication=yes",
                "-o",
                "IdentitiesOnly=yes",
                "-o",
            ])
            .arg(format!("IdentityAgent=\"{}\"", agent.socket.display()))
            .arg("-i")
            .arg(&agent.identity),
        None => ssh.args([
            "-o",
            "PreferredAuthentications=keyboard-interactive,password",
        ]),
    };
    ssh.args(server.ssh_arguments(account)).args(remote);
    ssh
}

/// Gives the exit status to pass on.
pub(super) fn run(
    mut ssh: Command,
    prompts: &Prompts,
    reply: Reply<'_>,
    signals: &Signals,
) -> Outcome<i32> {
    prompts.attach(&mut ssh);
    let mut ssh = ssh.spawn().map_err(|error| {
        Failure::new(format_args!(
            "cannot run ssh: {error}; is the OpenSSH client installed?"
        ))
    })?;
    let mut reply = Some(reply);
    loop {
        if let Some(status) = signals.status() {
            end(&mut ssh)?;
            return Ok(status);
        }
        if let Some(ended) = ssh.try_wait()? {
            let status = signals.status().or(ended.code());
            return Ok(status.or(ended.signal().map(status_of)).unwrap_or(1));
        }
        let Some(question) = prompts.waiting() else {
            thread::sleep(POLL);
            continue;
        };
        let is_ours = |reply: &mut Reply<'_>| {
            question.asker == ssh.id() && reply.prompts.contains(&without_origin(&question.prompt))
        };
        if let Some(reply) = reply.take_if(is_ours) {
            match (reply.secret)() {
                Ok(secret) => question.answer(&secret),
                Err(failure) => {
                    output::error(format_args!(
                        "the host asks for a token: {}",
                        failure.message()
                    ));
                    question.answer("");
                }
            }
        }
    }
}

/// ssh puts `(user@host) ` before what the server asks.
fn without_origin(prompt: &str) -> &str {
    let origin = prompt
        .strip_prefix('(')
        .and_then(|rest| rest.split_once(") "));
    origin.map_or(prompt, |(_, asked)| asked)
}

/// SIGTERM first, so that ssh restores the terminal.
fn end(ssh: &mut Child) -> Outcome {
    kill(Pid::from_raw(ssh.id().cast_signed()), Signal::SIGTERM)?;
    let asked = Instant::now();
    while ssh.try_wait()?.is_none() {
        if asked.elapsed() > TIME_TO_END {
            ssh.kill()?;
        }
        thread::sleep(POLL);
    }
    Ok(())
}
