use std::{
    io::{Read, Write},
    process::Stdio,
};

use super::opened_by;
use crate::support::Ca;

/// Runs a command on a pty, and calls `answer` at each prompt. Gives its success and its output.
fn on_terminal(ca: &Ca, args: &str, mut answer: impl FnMut() -> &'static str) -> (bool, String) {
    let line = format!("\"$PROGRAM\" --dir ca {args}");
    let mut child = ca
        .tool("timeout", &["120", "script", "-qec", &line, "/dev/null"])
        .env("PROGRAM", env!("CARGO_BIN_EXE_sshca-cli"))
        .env("SHELL", "/bin/sh")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut keyboard, mut screen) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (mut shown, mut byte) = (String::new(), [0]);
    while screen.read(&mut byte).unwrap() == 1 {
        shown.push(char::from(byte[0]));
        if shown.ends_with(": ") && shown.lines().last().unwrap().contains("Enter ") {
            writeln!(keyboard, "{}", answer()).unwrap();
        }
    }
    (child.wait().unwrap().success(), shown)
}

#[test]
fn a_terminal_is_asked_once_and_under_no_lock() {
    let ca = Ca::uninitialised();
    let mut slip = ["sesame", "sesami"].into_iter();
    let (done, shown) = on_terminal(&ca, "init --encrypt", || slip.next().unwrap());
    assert!(!done && shown.contains("differ"), "{shown}");
    let (done, shown) = on_terminal(&ca, "init --encrypt", || "sesame");
    assert!(done, "{shown}");
    assert_eq!(opened_by(&ca, "sesame"), 3);

    ca.key("laptop");
    ca.write("right", "sesame");
    let sign = "sign laptop.pub --user alice";
    for command in [sign, "publish out"] {
        let (done, shown) = on_terminal(&ca, command, || {
            // This takes both the ledger's write lock and the directory's.
            ca.ok(&["publish", "out", "--passphrase-file", "right"]);
            "sesame"
        });
        assert!(done && shown.matches("Enter ").count() == 1, "{shown}");
    }

    let (done, shown) = on_terminal(&ca, "revoke --user alice --label laptop", || {
        assert!(ca.openssh_finds_revoked("laptop-cert.pub"));
        "wrong"
    });
    assert!(!done && shown.contains("passphrase is wrong"), "{shown}");
    assert_eq!(shown.matches("Enter ").count(), 1, "{shown}");
    for command in ["list", "status", "audit", "krl show"] {
        let (done, shown) = on_terminal(&ca, command, || panic!("{command} asked"));
        assert!(done, "{shown}");
    }
}
