//! Finds the outside test files, which are never copied into this repository.

use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The directory `name` under `SSHCA_TEST_DATA`, or else under `../shared/data` beside the checkout.
///
/// Without it the calling check cannot run: this says so and gives `None`, or fails when `CI=true`.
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
    not_checked(&problem);
    None
}

/// Says that the calling check cannot run, or fails when `CI=true`.
pub(crate) fn not_checked(problem: &str) {
    assert!(env::var("CI").as_deref() != Ok("true"), "{problem}");
    // The test runner would swallow eprintln! from a test that passes.
    let _ = writeln!(io::stderr(), "\n*** NOT CHECKED: {problem} ***");
}
