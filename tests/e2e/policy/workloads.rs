//! CI jobs under the policy, with plain ssh, no agent and no terminal.

use std::net::TcpListener;

use serde_json::json;
use sshca_tests::{CiPlatform, Host, Mode, Outcome, ServedCa, Vendor, quote};

use super::{Rig, rule};

const URL: &str = ServedCa::URL;
const DENIED: &str = "Permission denied (publickey)";

fn platform(host: &Host, vendor: Vendor) -> CiPlatform {
    let listener = host.on_its_network(|| TcpListener::bind("127.0.0.1:0"));
    CiPlatform::on(vendor, listener.unwrap())
}

/// Runs a script as a step of this run's job, under the account `runner`.
fn job<'a>(host: &'a Host, platform: &CiPlatform, run: u64) -> impl Fn(&str) -> Outcome + use<'a> {
    let variables = platform.variables(URL, run).into_iter();
    let set =
        String::from_iter(variables.map(|(name, value)| format!(" {name}={}", quote(&value))));
    move |script| {
        host.run_as(
            "runner",
            &format!("export SSHCA_PORTAL={URL}{set}\n{script}"),
        )
    }
}

#[test]
fn jobs_reach_what_the_policy_gives_their_workload_until_logout_or_a_lock() {
    let host = Host::boot();
    let vendors = [Vendor::GitHub, Vendor::GitLab, Vendor::Kubernetes];
    let [github, gitlab, cluster] = vendors.map(|vendor| platform(&host, vendor));
    let policy =
        rule("deploys", "deploy-app", "deploy", "") + &rule("backups", "nightly", "dumps", "");
    let rig = Rig::new(&host, &["runner", "deploy", "dumps"], &policy);
    rig.ca.cli("role set ci --policy").succeeds();
    rig.ca
        .cli("sign /etc/ssh/ssh_host_ed25519_key.pub --host --principal localhost")
        .succeeds();
    host.write(
        "/etc/ssh/sshd_config.d/host.conf",
        "HostCertificate /etc/ssh/ssh_host_ed25519_key-cert.pub\n",
    );
    rig.enroll();
    rig.enforce(Mode::Certificate);
    host.write(
        &format!("{}/cluster.jwks", rig.ca.directory),
        cluster.jwks().to_string(),
    );
    let rules = [
        github.rule("deploy-app"),
        gitlab.rule("nightly"),
        cluster.rule("nightly"),
    ];
    let _portal = ServedCa::start(&host, &rig.ca, &rules.concat());

    let (deploy, backup, pod) = (
        job(&host, &github, 1),
        job(&host, &gitlab, 2),
        job(&host, &cluster, 3),
    );
    deploy("ssh-keygen -qN '' -t ed25519 -f ~/.ssh/id_ed25519").succeeds();
    deploy("ssh deploy@localhost true")
        .fails()
        .says("Host key verification failed");
    deploy("sshca-cli login --workload").prints("");
    backup("sshca-cli login --workload").prints("");
    deploy("ssh deploy@localhost whoami").prints("deploy");
    backup("ssh dumps@localhost whoami").prints("dumps");
    deploy("ssh dumps@localhost true").fails().says(DENIED);
    backup("ssh deploy@localhost true").fails().says(DENIED);
    deploy("ssh -G localhost | grep -c '^identityfile .*/id_ed25519$'").prints("1");

    let copy = "for end in '' -cert.pub; do cp $key$end copy$end; done";
    deploy(&format!(
        r#"key=$(ssh -G localhost | awk '/^identityfile .*sshca-/ {{ print $2 }}'); {copy}"#
    ))
    .succeeds();
    let with_copy = "ssh -F none -i copy deploy@localhost whoami";
    deploy(with_copy).prints("deploy");
    deploy("sshca-cli logout").prints(&format!("Logged out of {URL}; 1 certificate revoked."));
    rig.ca.update_host();
    deploy(with_copy)
        .fails()
        .says(DENIED)
        .log
        .wait_for(&["revoked"]);
    backup("ssh dumps@localhost whoami; sshca-cli logout >&2").prints("dumps");

    rig.sh("mkdir -p /var/run/secrets/sshca");
    host.write(
        "/var/run/secrets/sshca/token",
        cluster.token(URL, 3, &json!({})),
    );
    pod("sshca-cli login --workload; ssh dumps@localhost whoami").prints("dumps");
    rig.ca.cli("lock nightly").succeeds();
    rig.ca.update_host();
    pod("ssh dumps@localhost true").fails().says(DENIED);
    pod("sshca-cli login --workload --force")
        .fails()
        .says("is locked");
}
