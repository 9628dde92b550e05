//! Finds the programs under test, building them first unless make already has.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

/// The release module and the debug programs of this checkout.
pub struct Programs {
    pub module: PathBuf,
    pub cli: PathBuf,
    pub fetcher: PathBuf,
    pub portal: PathBuf,
}

impl Programs {
    pub fn get() -> &'static Programs {
        static PROGRAMS: OnceLock<Result<Programs, String>> = OnceLock::new();
        match PROGRAMS.get_or_init(Programs::find) {
            Ok(programs) => programs,
            Err(problem) => panic!("{problem}"),
        }
    }

    fn find() -> Result<Programs, String> {
        // Tests are TARGET/PROFILE/deps/NAME, and examples TARGET/PROFILE/examples/NAME.
        let this_program = env::current_exe().expect("the path of this program");
        let target = this_program
            .ancestors()
            .nth(3)
            .expect("cargo's target directory");
        if env::var_os("SSHCA_TEST_PREBUILT").is_none() {
            build(target)?;
        }
        Ok(Programs {
            module: target.join("release/pam_sshca.so"),
            cli: target.join("debug/sshca-cli"),
            fetcher: target.join("debug/krl-fetcher"),
            portal: target.join("debug/sshca-portal"),
        })
    }
}

pub(crate) fn checkout() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// Runs even when the files exist: a test of yesterday's module proves nothing.
fn build(target: &Path) -> Result<(), String> {
    let mut make = Command::new("make");
    // Build scripts watch what cargo sets for a test, and would be rebuilt for nothing.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            make.env_remove(&name);
        }
    }
    let output = make
        .args(["test-programs", "SKIP_PACKAGES=1"])
        .current_dir(checkout())
        .env("CARGO_TARGET_DIR", target)
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("cannot run make: {error}. Install it and run `make test`."))?;
    if output.status.success() {
        return Ok(());
    }
    Err(format!(
        "{}\ncannot build the programs under test. `make test` also installs what they need.",
        String::from_utf8_lossy(&output.stderr)
    ))
}
