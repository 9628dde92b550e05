//! A throwaway host that has both a release's programs and today's.

use sshca_tests::Age::{self, New, Old};
use sshca_tests::{Daemon, Host, Release};

pub(crate) const CLI: &str = "sshca-cli";
pub(crate) const PORTAL: &str = "sshca-portal";
pub(crate) const FETCHER: &str = "krl-fetcher";
pub(crate) const MODULE: &str = "pam_sshca.so";

/// Today's programs are the installed ones at first.
pub(crate) struct Machine {
    pub(crate) host: Host,
    pub(crate) release: Release,
}

/// Runs `test` on a new machine for each release.
pub(crate) fn with_each_release(test: impl Fn(&Machine)) {
    for release in Release::all() {
        println!("with release {}", release.version);
        test(&Machine::boot(release));
    }
}

/// Where the part of that age is, whichever is installed.
pub(crate) fn path_of(age: Age, part: &str) -> String {
    format!("/usr/lib/sshca-test/{age:?}/{part}")
}

fn installed(part: &str) -> String {
    match part {
        MODULE => format!("/usr/lib/*/security/{MODULE}"),
        program => format!("/usr/bin/{program}"),
    }
}

impl Machine {
    fn boot(release: Release) -> Self {
        let host = Host::boot();
        let (old, new) = (path_of(Old, ""), path_of(New, ""));
        let parts = [CLI, PORTAL, FETCHER, MODULE];
        let todays = parts.map(installed).join(" ");
        host.run(&format!("mkdir -p {old} {new}; cp {todays} {new}"))
            .succeeds();
        for part in parts {
            release.copy(part, &host, &path_of(Old, part));
        }
        host.run(&format!("chmod 755 {old}*; chmod 644 {old}{MODULE}"))
            .succeeds();
        Self { host, release }
    }

    /// Replaces the installed parts by renaming, as dpkg does. Running processes keep their files.
    #[track_caller]
    pub(crate) fn install(&self, age: Age, parts: &[&str]) {
        for part in parts {
            let (from, to) = (path_of(age, part), installed(part));
            self.host
                .run(&format!(
                    "cp -p {from} /usr/lib/next; mv /usr/lib/next {to}"
                ))
                .succeeds();
            assert_eq!(self.release.age_of(&self.host, &to), age, "{part}");
        }
    }

    #[track_caller]
    pub(crate) fn assert_runs(&self, daemon: &Daemon<'_>, age: Age) {
        let program = format!("/proc/{}/exe", daemon.pid());
        assert_eq!(self.release.age_of(&self.host, &program), age);
    }

    /// Starts the installed fetcher's daemon, which must be of that age.
    #[track_caller]
    pub(crate) fn start_fetcher(&self, age: Age) -> Daemon<'_> {
        let log = self.host.log().after_now();
        let daemon = self.host.spawn("krl-fetcher run");
        log.wait_for(&["answering the PAM module"]);
        self.assert_runs(&daemon, age);
        daemon
    }
}

#[test]
fn the_old_programs_are_the_releases_and_the_new_ones_are_todays() {
    with_each_release(|Machine { host, release }| {
        for (age, version) in [(Old, release.version), (New, env!("CARGO_PKG_VERSION"))] {
            assert_eq!(release.age_of(host, &path_of(age, MODULE)), age);
            for program in [CLI, PORTAL, FETCHER] {
                let path = path_of(age, program);
                assert_eq!(release.age_of(host, &path), age);
                host.run(&format!("{path} --version"))
                    .prints(&format!("{program} {version}"));
            }
        }
    });
}
