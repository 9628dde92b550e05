//! A throwaway host whose process 1 is the real systemd.

use std::fs;
use std::path::PathBuf;

use crate::programs::checkout;
use crate::{Host, eventually, wait_until};

/// Where journald forwards each line, since /dev/log is its own.
const SYSLOG_SOCKET: &str = "/run/systemd/journal/syslog";

/// A host running systemd, journald, D-Bus and logind, with the checkout's units installed and none
/// of them enabled. Its log comes through journald a moment late, so use [`crate::Log::wait_for`].
pub struct Systemd {
    pub host: Host,
}

/// One unit of a booted host.
pub struct Unit<'a> {
    host: &'a Host,
    name: String,
}

impl Systemd {
    pub fn boot() -> Systemd {
        let host = Host::boot_with("scripts/sandbox-systemd.sh", SYSLOG_SOCKET);
        wait_until("systemd listens", || {
            host.run("test -S /run/systemd/private").is_success()
        });
        host.run("systemctl is-system-running --wait || systemctl --failed")
            .prints("running");
        Systemd::install_units(&host);
        host.run("systemctl daemon-reload").succeeds();
        Systemd { host }
    }

    /// Copies every file of systemd/ to /etc/systemd/system, on any host, and gives the new paths.
    pub fn install_units(host: &Host) -> Vec<String> {
        let files = fs::read_dir(checkout().join("systemd")).expect("list systemd/");
        files
            .map(|file| {
                let file = file.expect("list systemd/");
                let path = format!("/etc/systemd/system/{}", file.file_name().display());
                host.write(&path, fs::read(file.path()).expect("read a unit"));
                path
            })
            .collect()
    }

    /// Gives the services that have a network process the limits of release 0.1.0, which had none.
    pub fn take_away_setuid(&self) {
        self.host
            .run(
                "cd /etc/systemd/system
                 sed -i 's/ CAP_SETUID CAP_SETGID$//; s/=CAP_KILL$/=/; /^SystemCallFilter=@setuid/d' \
                     krl-fetcher*.service sshca-host-renew.service
                 systemctl daemon-reload",
            )
            .succeeds();
    }

    pub fn unit(&self, name: &str) -> Unit<'_> {
        Unit {
            host: &self.host,
            name: name.to_owned(),
        }
    }

    /// The machine's directory for the control group that holds the whole host.
    pub fn control_group(&self) -> PathBuf {
        let read = |path: &str| fs::read_to_string(path).expect("read from /proc");
        let mounts = read("/proc/self/mounts");
        let hierarchy = mounts
            .lines()
            .find_map(|line| line.split_once(" cgroup2 ")?.0.split_once(' '))
            .expect("a cgroup2 mount");
        let groups = read(&format!("/proc/{}/cgroup", self.host.init_pid));
        let group = groups
            .lines()
            .find_map(|line| line.strip_prefix("0::")?.strip_suffix("/init.scope"))
            .expect("systemd's control group");
        format!("{}{group}", hierarchy.1).into()
    }
}

impl Unit<'_> {
    /// Runs `systemctl VERB UNIT`, which must succeed.
    #[track_caller]
    pub fn control(&self, verb: &str) {
        self.host
            .run(&format!("systemctl {verb} {}", self.name))
            .succeeds();
    }

    /// A value from `systemctl show`.
    #[track_caller]
    pub fn property(&self, name: &str) -> String {
        self.host
            .run(&format!("systemctl show --value -p {name} {}", self.name))
            .text()
    }

    #[track_caller]
    pub fn wait_for(&self, property: &str, value: &str) {
        assert!(
            eventually(|| self.property(property) == value),
            "{property} of {} never became {value}:\n{}",
            self.name,
            self.host.log().lines().join("\n")
        );
    }

    /// Replaces the unit's drop-in, as `systemctl edit` does.
    #[track_caller]
    pub fn edit(&self, drop_in: &str) {
        let directory = format!("/etc/systemd/system/{}.d", self.name);
        self.host.run(&format!("mkdir -p {directory}")).succeeds();
        self.host
            .write(&format!("{directory}/override.conf"), drop_in);
        self.host.run("systemctl daemon-reload").succeeds();
    }
}
