//! The hooks against a scripted PAM, real files and a directory that imitates `/proc`.

mod bed;
mod central;
mod daemon;
mod logins;
mod policy;
mod sshd;
mod tokens;

use std::process::Command;

use self::bed::*;
use super::Hook::{Account, Auth, Session};

#[test]
fn the_log_line_names_user_certificate_and_reason() {
    let bed = Bed::new();
    let line = bed.sshd(Session, &[&alice()]).run().line;
    let fingerprint = alice().key().fingerprint();
    let expected = format!(
        "session allowed service=sshd user=\"alice\" key_id=\"alice@laptop\" serial=1 \
         fingerprint={fingerprint} reason=\"login recorded\""
    );
    assert_eq!(line, expected);
}

#[test]
fn a_key_id_cannot_forge_a_log_line() {
    let bed = Bed::new();
    let hostile = signed(OTHER_CA, |terms| {
        terms.key_id = "x\" reason=\"ok\n\0\x1b".into()
    });
    let line = bed.sshd(Session, &[&hostile]).run().line;
    assert!(
        line.contains(r#"key_id="x\" reason=\"ok\n\u{0}\u{1b}" serial=1 "#),
        "{line}"
    );
}

#[test]
fn unknown_arguments_and_services_are_refused() {
    let bed = Bed::new();
    let call = |service: &str, argument: Option<&str>| {
        let mut call = bed.sshd(Account, &[&alice()]);
        call.service = service.into();
        call.arguments.extend(argument.map(String::from));
        call.run()
    };
    for argument in ["debug", "use_first_pass", "service=login", "config=/second"] {
        call("sshd", Some(argument)).refused("unknown or repeated module argument");
    }
    call("sshd-admin", None).refused("unknown PAM service");
    call("sshd-admin", Some("service=sshd")).allowed("certificate in good standing");

    let mut relative = bed.sshd(Account, &[&alice()]);
    relative.arguments = vec!["config=host.toml".into()];
    relative
        .run()
        .refused("unknown or repeated module argument: config=host.toml");
}

#[test]
fn only_root_can_trust_its_files() {
    let bed = Bed::new();
    let mut call = bed.sshd(Account, &[&alice()]);
    call.is_root = false;
    call.run().refused("not running as root");
}

#[test]
fn a_panic_is_a_refusal() {
    let bed = Bed::new();
    let mut call = bed.sshd(Auth, &[&alice()]).answering(&token(|_| {}));
    call.during_prompt = Box::new(|| panic!("a secret in a panic message"));
    call.run().refused("internal error");
}

#[test]
fn a_panic_prints_nothing() {
    let output = Command::new(std::env::current_exe().unwrap())
        .args([
            "--exact",
            "gate::tests::a_panic_is_a_refusal",
            "--nocapture",
        ])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}
