//! `sshca-cli login --workload` and `logout`, as a runner would run them.

use std::{fs, path::PathBuf, process::Command};

use serde_json::{Value, json};
use sshca_tests::{Health, Vendor};

use super::{VENDORS, count, start};
use crate::{
    accounts::token,
    serving::is_refused,
    support::{Portal, cli_program},
};

struct Job<'a> {
    portal: &'a Portal,
    home: PathBuf,
    variables: Vec<(&'static str, String)>,
}

impl<'a> Job<'a> {
    fn new(portal: &'a Portal, home: &str, variables: Vec<(&'static str, String)>) -> Self {
        let home = portal.path(home);
        fs::create_dir_all(&home).unwrap();
        Self {
            portal,
            home,
            variables,
        }
    }

    /// The exit status, the result and the messages.
    fn run(&self, arguments: &str) -> (i32, Value, String) {
        let mut command = Command::new(cli_program());
        command
            .env_clear()
            .envs(self.variables.clone())
            .current_dir(&self.home);
        command
            .env("HOME", &self.home)
            .env("SSHCA_PORTAL", &self.portal.url);
        let output = command
            .arg("--json")
            .args(arguments.split(' '))
            .output()
            .unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(
            !said.contains("eyJ") && !said.contains("runner-secret"),
            "{said}"
        );
        let result = serde_json::from_slice(&output.stdout).unwrap_or_default();
        (output.status.code().unwrap(), result, said)
    }

    #[track_caller]
    fn succeeds(&self, arguments: &str) -> Value {
        let (status, result, said) = self.run(arguments);
        assert_eq!(status, 0, "{said}");
        result
    }

    #[track_caller]
    fn fails(&self, arguments: &str, wanted: i32, reason: &str) {
        let (status, _, said) = self.run(arguments);
        assert!(
            status == wanted && said.contains(reason),
            "{status}: {said}"
        );
    }

    fn keys(&self) -> usize {
        let files = fs::read_dir(self.home.join(".ssh")).unwrap();
        let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
        names
            .filter(|name| name.starts_with("sshca-") && !name.ends_with(".pub"))
            .count()
    }
}

#[test]
fn each_platforms_token_is_found_and_logout_revokes() {
    for vendor in VENDORS {
        let (platform, portal) = start(vendor);
        let job = Job::new(&portal, "home", platform.variables(&portal.url, 7));
        let mut login = "login --workload";
        if vendor == Vendor::Kubernetes {
            let token = platform.token(&portal.url, 7, &json!({}));
            fs::write(job.home.join("token"), token).unwrap();
            login = "login --workload --workload-token-file token";
        }
        let first = job.succeeds(login);
        assert_eq!(first["principals"], json!(["deploy"]));
        assert_eq!(job.succeeds(login)["renewed"], false);
        assert!(
            platform
                .state()
                .audiences
                .iter()
                .all(|it| *it == portal.url)
        );
        fs::copy(
            first["certificate_file"].as_str().unwrap(),
            portal.path("kept.pub"),
        )
        .unwrap();
        assert!(!is_refused(&portal, "kept.pub"));
        match vendor {
            Vendor::GitLab => job.fails("login --workload --force", 1, "already used"),
            _ => assert_eq!(job.succeeds(&format!("{login} --force"))["renewed"], true),
        }

        platform.state().health = Health::Down;
        job.succeeds("logout");
        assert!(is_refused(&portal, "kept.pub"));
        assert_eq!((count(&portal, "active"), job.keys()), (0, 0));
        assert_eq!(
            fs::read_to_string(job.home.join(".ssh/config")).unwrap(),
            ""
        );
    }
}

#[test]
fn forgejos_jobs_that_get_the_same_token_each_get_a_certificate() {
    let (platform, portal) = start(Vendor::Forgejo);
    for home in ["one", "two", "three"] {
        Job::new(&portal, home, platform.variables(&portal.url, 7)).succeeds("login --workload");
    }
    assert_eq!(count(&portal, "active"), 3);
    assert_eq!(
        platform
            .state()
            .audiences
            .iter()
            .filter(|it| it.contains('#'))
            .count(),
        2
    );
}

#[test]
fn jobs_that_share_an_account_keep_apart_from_each_other_and_from_its_own_login() {
    let (platform, portal) = start(Vendor::GitLab);
    let person = Job::new(
        &portal,
        "home",
        vec![("SSHCA_TOKEN", token(&portal, "alice", &[]))],
    );
    let own = person.succeeds("login");
    let [first, second] =
        [1, 2].map(|run| Job::new(&portal, "home", platform.variables(&portal.url, run)));
    let [one, two] = [&first, &second].map(|job| job.succeeds("login --workload"));
    assert_ne!(one["fingerprint"], two["fingerprint"]);

    // The same job's variables, with a token that no rule matches.
    let mut stranger = Job::new(&portal, "home", second.variables.clone());
    stranger.variables[0].1 = platform.token(&portal.url, 2, &json!({"project_id": "1"}));
    stranger.fails("login --workload", 1, "no [[workload]] matches");

    stranger.variables[1].1 = "3".to_owned();
    stranger.fails("login --workload", 1, "no [[workload]] matches");
    assert_eq!(stranger.succeeds("logout")["revoked"], json!([]));

    // So does a job that found no token, however many others have logged in since.
    let tokenless = Job::new(&portal, "home", vec![("CI_JOB_ID", "4".to_owned())]);
    tokenless.fails("login --workload", 1, "no workload token");
    first.succeeds("login --workload");
    assert_eq!(tokenless.succeeds("logout")["revoked"], json!([]));

    assert_eq!(first.succeeds("logout")["revoked"], json!([one["serial"]]));
    assert_eq!(second.succeeds("login --workload")["serial"], two["serial"]);
    assert_eq!(person.succeeds("login")["serial"], own["serial"]);
    assert_eq!((count(&portal, "active"), first.keys()), (1, 2));
}

#[test]
fn a_job_inherits_the_pin_and_removes_what_ended_jobs_left() {
    let (platform, portal) = start(Vendor::GitHub);
    let job = |run| Job::new(&portal, "home", platform.variables(&portal.url, run));
    let (status, _, said) = job(1).run("login --workload --validity 5s");
    assert!(status == 0 && said.contains("root key is"), "{said}");
    crate::support::wait_until("it expires", || count(&portal, "active") == 0);
    let (status, _, said) = job(2).run("login --workload");
    assert!(status == 0 && !said.contains("root key is"), "{said}");
    assert_eq!(job(2).keys(), 1);
    let read = |name| fs::read_to_string(portal.path("home/.ssh").join(name)).unwrap();
    assert_eq!(read("config").matches("# Begin").count(), 1);
    assert_eq!(read("known_hosts").lines().count(), 1);
}

#[test]
fn a_failure_says_what_to_do_and_leaves_no_key() {
    let (platform, portal) = start(Vendor::GitHub);
    let with = |name, value: &str| Job::new(&portal, "home", vec![(name, value.to_owned())]);
    with("GITHUB_ACTIONS", "true").fails("login --workload", 1, "id-token: write");
    with("GITLAB_CI", "true").fails(
        "login --workload",
        1,
        "`id_tokens:` with SSHCA_WORKLOAD_TOKEN",
    );
    let token = platform.token("https://vault.example", 1, &json!({}));
    let job = with("SSHCA_WORKLOAD_TOKEN", &token);
    job.fails(
        "login --workload",
        1,
        "was not sent: it is meant for another audience",
    );
    job.fails(
        &format!("login --workload --workload-token-file {token}"),
        2,
        "name of a file",
    );
    job.fails("login --workload-token-file token", 2, "--workload");

    let mut job = Job::new(&portal, "home", platform.variables(&portal.url, 1));
    job.variables[1].1 = "runner-secret-wrong".to_owned();
    job.fails("login --workload", 1, "it answered 401");
    assert_eq!(job.keys(), 0);
}

#[test]
fn logout_finds_the_job_s_own_portal() {
    let [(one, first), (two, second)] = [(); 2].map(|()| start(Vendor::GitLab));
    let run = |variables: Vec<_>, arguments: &[&str]| {
        let mut command = Command::new(cli_program());
        command
            .env_clear()
            .envs(variables)
            .env("HOME", first.path(""));
        assert!(command.args(arguments).output().unwrap().status.success());
    };
    run(
        one.variables(&first.url, 1),
        &["login", "--workload", &first.url],
    );
    run(
        two.variables(&second.url, 2),
        &["login", "--workload", &second.url],
    );
    run(two.variables(&second.url, 2), &["logout"]);
    assert_eq!([count(&first, "active"), count(&second, "active")], [1, 0]);
}
