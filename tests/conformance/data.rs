//! Finds the outside test files, which are never copied into this repository.

use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The directory `name` under `SSHCA_TEST_DATA`, or else under `../shared/data` beside the checkout.
///
/// Without it the calling check cannot run: this says so and gives `None`, or fails when `CI=true`.
/// A public clone has no such files, so `SSHCA_TEST_DATA_OPTIONAL=true` takes that failure away.
pub(crate) fn directory(name: &str) -> Option<PathBuf> {
    let beside_checkout = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    let path = env::var_os("SSHCA_TEST_DATA")
        .map_or_else(beside_checkout, PathBuf::from)
        .join(name);
    if path.is_dir() {
        return Some(path);
    }
    let problem = format!(
        "{} is missing; set SSHCA_TEST_DATA to the directory that holds {name}/",
        path.display()
    );
    if is_true("SSHCA_TEST_DATA_OPTIONAL") {
        announce(&problem);
    } else {
        not_checked(&problem);
    }
    None
}

/// Says that the calling check cannot run, or fails when `CI=true`.
pub(crate) fn not_checked(problem: &str) {
    assert!(!is_true("CI"), "{problem}");
    announce(problem);
}

fn is_true(variable: &str) -> bool {
    env::var(variable).as_deref() == Ok("true")
}

fn announce(problem: &str) {
    // The test runner would swallow eprintln! from a test that passes.
    // One write keeps the line whole while other tests print.
    let line = format!("\n*** NOT CHECKED: {problem} ***\n");
    let _ = io::stderr().write_all(line.as_bytes());
}
