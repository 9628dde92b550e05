//! Earlier releases, as scripts/build-releases.sh builds them. See docs/develop/old-and-new.md.

use std::io::{self, Write};
use std::path::PathBuf;
use std::{env, fs};

use crate::{Host, Programs};

const RELEASES: &str = include_str!("../released/releases.txt");

pub struct Release {
    pub version: &'static str,
    pub commit: &'static str,
    /// Holds its programs, its module and its packages.
    pub directory: PathBuf,
}

/// Whose code a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Age {
    /// A release's.
    Old,
    /// This checkout's.
    New,
}

impl Release {
    /// Every listed release. One that is not built is left out loudly, or fails when `CI=true`.
    pub fn all() -> Vec<Release> {
        let target = Programs::get().module.ancestors().nth(2);
        let built = target.expect("cargo's target directory").join("released");
        let lines = RELEASES.lines().filter(|line| !line.starts_with('#'));
        let releases = lines.map(|line| {
            let (version, commit) = line.split_once(' ').expect("a version and a commit");
            Release {
                version,
                commit,
                directory: built.join(version),
            }
        });
        releases.filter(Release::check_built).collect()
    }

    /// Copies one of the release's files to `path` in the host.
    pub fn copy(&self, name: &str, host: &Host, path: &str) {
        let content = fs::read(self.directory.join(name)).expect("a file of the release");
        host.write(path, content);
    }

    /// Tells by the source paths in a program or module, which have a prefix in a release's build.
    /// `file` is a shell word, and may be `/proc/PID/exe`.
    #[track_caller]
    pub fn age_of(&self, host: &Host, file: &str) -> Age {
        let ours = "lib/(formats|system|host|client|authority)/src/";
        let search =
            format!("LC_ALL=C grep -aoE '(sshca-[0-9a-f]{{40}}/)?{ours}' {file} | sort -u");
        let paths = host.run(&search).text();
        let prefix = format!("sshca-{}/", self.commit);
        if paths.lines().all(|path| path.starts_with(&prefix)) {
            return Age::Old;
        }
        assert!(!paths.contains("sshca-"), "{file} is a mixture:\n{paths}");
        Age::New
    }

    /// The age of the module in each process that has loaded it, oldest process first.
    #[track_caller]
    pub fn loaded_modules(&self, host: &Host) -> Vec<Age> {
        let files = host.run(
            "for pid in $(ps -eo pid= --sort start_time); do
                 find /proc/$pid/map_files -lname '*/pam_sshca.so*' -print -quit || true
             done",
        );
        let files = files.text();
        files.lines().map(|file| self.age_of(host, file)).collect()
    }

    fn check_built(&self) -> bool {
        let recipe = fs::read_to_string(self.directory.join("recipe"));
        if recipe.is_ok_and(|recipe| recipe.starts_with(self.commit)) {
            return true;
        }
        let problem = format!(
            "release {} is not built; run `make test-released` in a full git clone",
            self.version
        );
        assert!(env::var("CI").as_deref() != Ok("true"), "{problem}");
        // The test runner would swallow eprintln! from a test that passes.
        let _ = writeln!(io::stderr(), "\n*** NOT CHECKED: {problem} ***");
        false
    }
}
