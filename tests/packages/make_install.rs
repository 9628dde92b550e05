//! `make install` and `make uninstall`, in a staging directory.

use std::fs;
use std::path::Path;
use std::process::Command;

use sshca_tests::Programs;

fn make(target: &str, stage: &Path) {
    let release = Programs::get().module.parent().expect("target/release");
    let status = Command::new("make")
        .args([target, "PREFIX=/opt/x", "PAMDIR=/pam"])
        .env("DESTDIR", stage)
        .env(
            "BUILD_DIR",
            std::env::var_os("SSHCA_TEST_BUILT").unwrap_or(release.into()),
        )
        .env_remove("MAKEFLAGS")
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
        .status();
    assert!(status.expect("run make").success(), "make {target} failed");
}

fn files(stage: &Path) -> String {
    let found = Command::new("find")
        .arg(stage)
        .args(["-type", "f", "-printf", "%m %P\n"])
        .output();
    String::from_utf8_lossy(&found.expect("run find").stdout).into_owned()
}

#[test]
fn install_follows_the_variables_and_uninstall_leaves_nothing() {
    let stage = tempfile::tempdir().unwrap();
    let stage = stage.path();
    make("install", stage);
    let installed = files(stage);
    for file in [
        "755 opt/x/bin/krl-fetcher",
        "755 opt/x/bin/sshca-cli",
        "755 opt/x/bin/sshca-portal",
        "644 opt/x/lib/systemd/system/sshca-portal.service",
        "644 opt/x/share/sshca/nushell/sshca.nu",
        "644 pam/pam_sshca.so",
        "644 opt/x/share/man/man1/sshca-cli-sign.1",
        "644 opt/x/lib/systemd/system/krl-fetcher.timer",
        "644 opt/x/lib/systemd/system/krl-fetcher-run.path",
        "644 opt/x/lib/systemd/system/sshca-host-renew.timer",
    ] {
        assert!(installed.lines().any(|line| line == file), "{installed}");
    }
    let unit = stage.join("opt/x/lib/systemd/system/krl-fetcher.service");
    let unit = fs::read_to_string(unit).unwrap();
    assert!(unit.contains("\nExecStart=/opt/x/bin/krl-fetcher fetch\n"));

    make("uninstall", stage);
    assert_eq!(files(stage), "");
}
