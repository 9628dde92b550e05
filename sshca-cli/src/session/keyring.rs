//! The system's keyring, through its own tool. Secrets travel on pipes only.

use std::{
    io::{Read, Write},
    process::{Command, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};

use sshca_client::Secret;
use zeroize::Zeroizing;

const SERVICE: &str = "sshca";
const IS_MACOS: bool = cfg!(target_os = "macos");
/// Long enough to answer a dialog that unlocks it.
const PATIENCE: Duration = Duration::from_mins(1);
const MAX_BYTES: u64 = 128 << 10;

/// `account` holds only letters, digits and `. _ - :`.
pub(super) fn get(account: &str) -> Option<Secret> {
    let printed = if IS_MACOS {
        let find = ["find-generic-password", "-w", "-s", SERVICE, "-a", account];
        run("security", &find, "")
    } else {
        secret_tool(&["lookup"], account, "")
    }?;
    Some(Secret::new(printed.trim_end_matches('\n'))).filter(|secret| !secret.expose().is_empty())
}

/// Whether the keyring now holds it. The tools cut long secrets short, so it is read back.
pub(super) fn set(account: &str, secret: &Secret) -> bool {
    let stored = if IS_MACOS {
        let hex = Zeroizing::new(hex::encode(secret.expose()));
        let add = format!(
            "add-generic-password -U -s {SERVICE} -a {account} -X {}\n",
            *hex
        );
        run("security", &["-i"], &Zeroizing::new(add))
    } else {
        let label = format!("--label={SERVICE} {account}");
        secret_tool(&["store", &label], account, secret.expose())
    };
    stored.is_some() && get(account).as_ref() == Some(secret)
}

/// Whether an entry was removed.
pub(super) fn remove(account: &str) -> bool {
    let delete = ["delete-generic-password", "-s", SERVICE, "-a", account];
    if IS_MACOS {
        run("security", &delete, "").is_some()
    } else {
        secret_tool(&["clear"], account, "").is_some()
    }
}

fn secret_tool(action: &[&str], account: &str, input: &str) -> Option<Zeroizing<String>> {
    let arguments = [action, &["service", SERVICE, "account", account]].concat();
    run("secret-tool", &arguments, input)
}

/// What the tool printed, if it succeeded in time.
fn run(tool: &str, arguments: &[&str], input: &str) -> Option<Zeroizing<String>> {
    let mut command = Command::new(tool);
    command.args(arguments).stderr(Stdio::null());
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().ok()?;
    let (mut stdin, stdout) = (child.stdin.take()?, child.stdout.take()?);
    let input = Zeroizing::new(input.to_owned());
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let written = stdin.write_all(input.as_bytes());
        drop(stdin);
        let mut printed = Zeroizing::new(String::new());
        let read = stdout.take(MAX_BYTES).read_to_string(&mut printed);
        sender.send(written.and(read).map(|_| printed)).is_ok()
    });
    let printed = receiver.recv_timeout(PATIENCE).ok().and_then(Result::ok);
    if printed.is_none() {
        let _ = child.kill();
    }
    let status = child.wait().ok()?;
    printed.filter(|_| status.success())
}
