//! A host's login history at the real portal.

use serde_json::Value;
use sshca_tests::{Daemon, Host, Key, ServedCa, wait_until};

use super::{CONFIG, Fleet, Person, text};

const HISTORY: &str = "/var/lib/sshca/history";

struct Bed<'a> {
    fleet: Fleet<'a>,
    alice: Person,
    /// It opens the accounts alice and rescue.
    plain: Key,
}

impl<'a> Bed<'a> {
    fn new(host: &'a Host, flags: &str) -> Self {
        let fleet = Fleet::new(host);
        let flags = format!("--poll-interval 1h --no-authorize {flags}");
        fleet.join(&flags).succeeds();
        let (alice, plain) = (fleet.person("alice", "ops"), host.new_key("plain"));
        host.add_user("rescue");
        host.authorize_key("alice", &plain);
        host.authorize_key("rescue", &plain);
        host.start_sshd();
        host.run(
            "krl-fetcher setup --mode certificate --break-glass-user rescue
             sed -i 's/) ALL$/) NOPASSWD: ALL/' /etc/sudoers",
        )
        .succeeds();
        Self {
            fleet,
            alice,
            plain,
        }
    }

    fn start_daemon(&self) -> Daemon<'a> {
        self.fleet.host.spawn("krl-fetcher run")
    }

    fn listed(&self, flags: &str) -> Vec<Value> {
        let page = self.fleet.ca.cli(&format!("--json logins {flags}")).json();
        page["logins"].as_array().unwrap().clone()
    }

    #[track_caller]
    fn wait_for(&self, flags: &str, count: usize) -> Vec<Value> {
        wait_until(&format!("`logins {flags}` lists {count}"), || {
            self.listed(flags).len() == count
        });
        self.listed(flags)
    }

    fn upload_status(&self) -> Value {
        let status = self.fleet.host.run("krl-fetcher status --json || true");
        status.json()["history"]["upload"].clone()
    }
}

#[test]
fn nothing_is_lost_or_doubled_through_an_outage_a_restart_and_a_reboot() {
    let host = Host::boot();
    let mut bed = Bed::new(&host, "");
    let daemon = bed.start_daemon();
    let mut first = bed.fleet.ssh(&bed.alice).open();
    let open = bed.wait_for("--open", 1);
    assert_eq!(open[0]["user"], "alice");
    assert_eq!(open[0]["serial"], *bed.alice.serial);

    bed.fleet.portal.stop();
    first.run("sudo whoami").prints("root");
    first.close();
    let _second = host.ssh("rescue", &bed.plain).open();
    wait_until("the failure shows", || {
        let upload = bed.upload_status();
        upload["backlog"] == 3 && upload["error"].is_string()
    });
    host.run("krl-fetcher status || true").says("3 events wait");
    assert_eq!(
        host.log()
            .matching(&["warning: ", "kept, but not uploaded"])
            .len(),
        1
    );
    daemon.stop();
    // The reboot also loses the note of what the portal has.
    host.run(&format!(
        "cat /proc/sys/kernel/random/uuid >/run/boot
         mount --bind /run/boot /proc/sys/kernel/random/boot_id
         rm -r /run/sshca {HISTORY}/uploaded.json"
    ))
    .succeeds();
    bed.fleet.portal = ServedCa::start(&host, &bed.fleet.ca, CONFIG);
    bed.start_daemon();
    wait_until("all is uploaded", || {
        bed.listed("").len() == 2 && bed.listed("--open").is_empty()
    });
    bed.fleet.ssh(&bed.alice).run("true").succeeds();
    bed.wait_for("", 3);
    assert_eq!(bed.listed("--kind all").len(), 4);
    assert_eq!(bed.listed("--kind sudo")[0]["login"], open[0]["id"]);
    assert_eq!(
        bed.listed("--break-glass")[0]["end_reason"],
        "the host restarted"
    );
    assert!(bed.upload_status()["error"].is_null());
}

#[test]
fn fetch_uploads_unless_that_is_turned_off_and_tells_what_is_not_recorded() {
    let host = Host::boot();
    let bed = Bed::new(&host, "--upload-history false");
    let _login = bed.fleet.ssh(&bed.alice).open();
    bed.fleet.fetch();
    assert!(bed.listed("--kind all").is_empty() && bed.upload_status().is_null());

    host.run("sed -i /sshca/d /etc/pam.d/sudo").succeeds();
    bed.fleet.enroll("--upload-history true").succeeds();
    assert!(!host.read("/etc/sshca/host.toml").contains("history"));
    let page = bed.fleet.ca.cli("--json logins --open").json();
    assert_eq!(page["logins"][0]["user"], "alice");
    assert!(text(&page["hosts"]["unknown"][0], "problem").starts_with("sudo is not recorded"));

    host.run("echo 'account required pam_sshca.so' >/etc/pam.d/sudo")
        .succeeds();
    host.run_as("alice", "sudo true").fails();
    bed.fleet.fetch();
    assert_eq!(bed.listed("--kind refusal")[0]["reason"], "no login record");
    assert!(bed.listed("--kind gap").is_empty());
}

#[test]
fn a_login_that_the_journal_dropped_is_sent_when_the_portal_asks_for_it() {
    let host = Host::boot();
    let bed = Bed::new(&host, "");
    let _login = bed.fleet.ssh(&bed.alice).open();
    assert_eq!(host.history("--open").len(), 1);
    host.run(&format!("rm {HISTORY}/logins-0")).succeeds();
    bed.fleet.fetch();
    assert_eq!(bed.listed("--open")[0]["user"], "alice");
    assert_eq!(bed.listed("--kind gap")[0]["lost"], 1);
    host.run("krl-fetcher status").says("has a gap");
}

#[test]
fn an_administrator_ends_one_login_and_nothing_else() {
    let host = Host::boot();
    let bed = Bed::new(&host, "--end-revoked-logins false");
    bed.start_daemon();
    let mut by_certificate = bed.fleet.ssh(&bed.alice).open();
    let first = text(&bed.wait_for("--open", 1)[0], "id");
    let mut other = bed.fleet.ssh(&bed.alice).open();
    let by_key = host.ssh("alice", &bed.plain).arguments("-tt");
    let by_key = by_key.command_line("tmux -f /dev/null new -d 'exec sleep 601'; exec sleep 602");
    host.run(&format!("setsid -f {by_key} &>terminal"))
        .succeeds();
    let second = text(&bed.wait_for("--open --method key", 1)[0], "id");
    let runs = |pattern: &str| host.run(&format!("pgrep -f '{pattern}'")).is_success();
    wait_until("both have started", || {
        runs("^sleep 601") && runs("^sleep 602")
    });

    for id in [first, second] {
        bed.fleet
            .ca
            .cli(&format!("logins end {id} --wait 80s"))
            .succeeds();
    }
    by_certificate.wait_until_ended();
    assert!(!runs("^sleep 60[12]"));
    wait_until("the notice has arrived", || {
        host.read("terminal")
            .contains("user or an administrator has ended it")
    });
    other.run("sudo whoami").prints("root");
    assert_eq!(bed.listed("--open").len(), 1);
    assert_eq!(
        bed.listed("--method key")[0]["end_reason"],
        "ended by its user or an administrator"
    );
}

#[test]
fn the_host_ends_no_break_glass_login_even_if_the_portal_orders_it() {
    let host = Host::boot();
    let bed = Bed::new(&host, "");
    let mut rescue = host.ssh("rescue", &bed.plain).open();
    let mut alice = host.ssh("alice", &bed.plain).open();
    // The portal gives no such order for a login that it knows to be a break-glass one.
    let hide = format!("sed -i 's/\"break_glass\":true,//' {HISTORY}/spool-logins");
    host.run(&hide).succeeds();
    bed.fleet.fetch();
    for login in bed.wait_for("--open", 2) {
        let id = text(&login, "id");
        bed.fleet
            .ca
            .cli(&format!("logins end {id} --wait 1s"))
            .fails();
    }
    bed.fleet.fetch();
    alice.wait_until_ended();
    rescue.run("whoami").prints("rescue");
}
