//! `make try`: the whole story on a throwaway host. It fails if a step does not do what it says.

use std::env;

use sshca_tests::{ASKPASS, HOST_NAME, Host, Login, Outcome, quote};

const SETUP: &str = "krl-fetcher setup --mode token --sudo --break-glass-user rescue";
const POLICY: &str = r#"version = 1

[groups]
ops = ["alice"]

[[rule]]
name = "ops-on-web"
groups = ["ops"]
hosts = { name = "web*" }
accounts = ["$uid"]
sudo = true
"#;
const LOG_IN: &str = "ssh -i laptop alice@web1";

fn main() {
    let host = boot();
    host.add_user("alice");
    host.add_user("bob");
    host.add_user("rescue");
    host.authorize_key("rescue", &host.new_key("rescue"));
    println!(
        "One throwaway host, {HOST_NAME}, plays the CA, the server and alice's laptop. Every command is\n\
         real, and this machine's own sshd, PAM and accounts are not touched."
    );
    let story = Story { host: &host };
    let pin = story.create_the_ca();
    story.set_up_the_server(&pin);
    let mut login = story.log_in_and_use_sudo();
    story.misuse_a_token();
    story.revoke(&mut login);
    story.enforce_a_policy();
    println!("\nEvery step did what it said. The host is gone now; README.md sets up a real one.");
}

/// Installs what `make try` has built along with this program, which is in `examples` beside them.
fn boot() -> Host {
    let this_program = env::current_exe().unwrap_or_default();
    let built = this_program.with_file_name("..");
    Host::boot_installing(
        &built.join("libpam_sshca.so"),
        &[&built.join("sshca-cli"), &built.join("krl-fetcher")],
    )
}

struct Story<'a> {
    host: &'a Host,
}

impl<'a> Story<'a> {
    fn create_the_ca(&self) -> String {
        heading("1. Create a CA, and sign two keys for alice");
        let created = self.run("ca", "sshca-cli init").text();
        self.run(
            "laptop",
            "ssh-keygen -q -t ed25519 -N '' -C laptop -f laptop",
        )
        .succeeds();
        self.run("laptop", "ssh-keygen -q -t ed25519 -N '' -C spare -f spare")
            .succeeds();
        self.run(
            "ca",
            "sshca-cli sign laptop.pub spare.pub --user alice --validity 8h",
        )
        .succeeds();
        self.run("ca", "sshca-cli list --user alice").succeeds();

        heading("2. Publish what servers must know; any web server or rsync can carry it");
        self.run("ca", "sshca-cli publish /srv/sshca").succeeds();
        let pin = created.lines().find_map(|line| line.strip_prefix("Pin:"));
        pin.unwrap_or_default().trim().to_owned()
    }

    fn set_up_the_server(&self, pin: &str) {
        heading("3. Enroll the server, and set up sshd and PAM; rescue keeps its old way in");
        self.run(
            HOST_NAME,
            &format!("krl-fetcher enroll /srv/sshca --pin {pin}"),
        )
        .succeeds();
        self.host.start_sshd();
        self.run(HOST_NAME, &format!("{SETUP} --dry-run"))
            .succeeds();
        self.run(HOST_NAME, SETUP).succeeds();
    }

    fn log_in_and_use_sudo(&self) -> Login<'a> {
        heading("4. Log in with the certificate and a one-time token");
        let token = self.token("");
        prompt("laptop", LOG_IN);
        println!("{PASTE}");
        let log = self.host.log().after_now();
        let mut login = Login::open(self.host, &answering(&token, LOG_IN));
        print_log_line(&log.wait_for(&["auth allowed"]));
        in_login(&mut login, "whoami").prints("alice");

        heading("5. Use sudo with another token; it then remembers for a while, as usual");
        let token = self.token(" --service sudo");
        in_login(&mut login, &format!("sudo -S whoami <<<{token}"))
            .prints("root")
            .is_allowed_in("auth");
        in_login(&mut login, "sudo -n whoami").prints("root");
        login
    }

    fn misuse_a_token(&self) {
        heading("6. A token is refused with any other key, even alice's own, and a second time");
        let token = self.token("");
        self.ssh("spare", &token)
            .is_refused_in("auth", "another key");
        self.ssh("laptop", &token).prints("alice");
        self.ssh("laptop", &token)
            .is_refused_in("auth", "already used");
    }

    fn revoke(&self, login: &mut Login) {
        heading("7. The laptop is stolen, with an unused token on it. Revoke, publish, fetch");
        let token = self.token("");
        self.run(
            "ca",
            "sshca-cli revoke --user alice --label laptop --reason stolen",
        )
        .succeeds();
        self.run("ca", "sshca-cli publish /srv/sshca").succeeds();
        self.run(HOST_NAME, "krl-fetcher status").succeeds();
        self.run(HOST_NAME, "krl-fetcher fetch")
            .succeeds()
            .says("ended login");

        heading("8. The door is shut: the open login is closed, and no new one gets in");
        login.wait_until_ended();
        assert!(!in_login(login, "whoami").is_success());
        println!("(no answer: ssh has exited)");
        let refusal = self.ssh("laptop", &token);
        print_log_line(&refusal.fails().log.wait_for(&["revoked by file"]));

        heading("9. alice's other key still works, and the CA remembers everything");
        let token = self.run(
            "ca",
            "sshca-cli token --user alice --key spare.pub --host web1",
        );
        self.ssh("spare", &token.text()).prints("alice");
        self.run("ca", "sshca-cli audit").succeeds();
    }

    fn enforce_a_policy(&self) {
        heading("10. Write down who may log in where: one rule, which has alice and not bob");
        self.host.write("/root/policy.toml", POLICY);
        self.run("ca", "cat policy.toml").succeeds();
        self.run("ca", "sshca-cli policy apply policy.toml")
            .succeeds();
        self.run("ca", "sshca-cli policy check alice alice@web1")
            .succeeds();
        self.run("ca", "sshca-cli policy check bob bob@web1")
            .fails();

        heading("11. Certificates now say whose they are. Sign both, and enforce the policy");
        self.run("laptop", "ssh-keygen -q -t ed25519 -N '' -C bob -f bob")
            .succeeds();
        self.run("ca", "sshca-cli sign bob.pub --user bob --validity 8h")
            .succeeds();
        self.run("ca", "sshca-cli sign spare.pub --user alice --validity 8h")
            .succeeds();
        self.run("ca", "sshca-cli publish /srv/sshca --with-policy")
            .succeeds();
        self.run(HOST_NAME, "krl-fetcher fetch").succeeds();
        self.run(HOST_NAME, &format!("{SETUP} --policy enforce"))
            .succeeds();

        heading("12. sshd lets alice in. It refuses bob, whose certificate is just as valid");
        let token = self.run(
            "ca",
            "sshca-cli token --user alice --key spare.pub --host web1",
        );
        self.ssh("spare", &token.text()).prints("alice");
        let refusal = self.run("laptop", "ssh -i bob bob@web1 whoami");
        refusal.fails().says("Permission denied");
        let why = "krl-fetcher doctor --certificate bob-cert.pub --account bob | tail -n 5";
        let why = self.run(HOST_NAME, why);
        assert!(why.stdout.contains("no rule allows it"), "{why}");
    }

    fn token(&self, more_flags: &str) -> String {
        let command = "sshca-cli token --user alice --key laptop.pub --host web1";
        self.run("ca", &format!("{command}{more_flags}")).text()
    }

    fn ssh(&self, key: &str, token: &str) -> Outcome {
        let command = format!("ssh -i {key} alice@web1 whoami");
        prompt("laptop", &command);
        let outcome = self.host.run(&answering(token, &command));
        if !outcome.log.matching(&["auth ", " service=sshd"]).is_empty() {
            println!("{PASTE}");
        }
        shown(outcome)
    }

    fn run(&self, place: &str, command: &str) -> Outcome {
        prompt(place, command);
        shown(self.host.run(command))
    }
}

const PASTE: &str = "(alice pastes the token at the prompt)";

/// `ssh_command`, with one try at its prompt.
fn answering(token: &str, ssh_command: &str) -> String {
    format!(
        "cd; echo NumberOfPasswordPrompts 1 >.ssh/config
         ANSWER={} SSH_ASKPASS={ASKPASS} SSH_ASKPASS_REQUIRE=force {ssh_command}",
        quote(token)
    )
}

fn in_login(login: &mut Login, command: &str) -> Outcome {
    prompt("alice@web1", command);
    shown(login.run(command))
}

fn shown(outcome: Outcome) -> Outcome {
    for line in outcome.stderr.lines().chain(outcome.stdout.lines()) {
        println!("{line}");
    }
    for line in outcome.log.matching(&[" refused service="]) {
        print_log_line(&line);
    }
    outcome
}

fn print_log_line(line: &str) {
    // What comes before the program's name is the priority and the time.
    println!(
        "(syslog) {}",
        line.split_once(": ").map_or(line, |(_, message)| message)
    );
}

fn heading(text: &str) {
    println!("\n== {text}");
}

fn prompt(place: &str, command: &str) {
    println!("\n{place}$ {command}");
}
