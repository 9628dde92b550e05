//! generate-key with a real OpenBao at VAULT_ADDR.

use serde_json::json;
use sshca_tests::{Ca, Host, OpenBao};

const ENGINE: &str = "
    bao secrets enable -path=teams/ssh ssh
    bao write -field=public_key teams/ssh/config/ca key_type=ssh-ed25519 >/etc/ssh/bao.pub
    echo TrustedUserCAKeys /etc/ssh/bao.pub >/etc/ssh/sshd_config.d/bao.conf
    bao write teams/ssh/roles/web key_type=ca allow_user_certificates=true allowed_users=alice
    bao write ssh/roles/otp key_type=otp default_user=alice cidr_list=127.0.0.0/8
    ssh-agent -a /root/agent &>/dev/null";
const CERTIFICATE: &str = "sshca-cli --json generate-key web1 --type ca --ttl 5min --vault-mount teams/ssh --role web --agent";

fn check_certificates(bao: &OpenBao<'_>) {
    let run = |script: &str| bao.run(&format!("export SSH_AUTH_SOCK=/root/agent\n{script}"));
    let ssh = "ssh -o BatchMode=yes alice@web1 whoami";
    run(&format!("ssh-add -D; {ssh}"))
        .fails()
        .says("Permission denied");
    let refused = run(&format!("{CERTIFICATE} --user bob"));
    refused.fails().says("bob is not a valid value");
    let refused = run(&format!("VAULT_TOKEN=wrong {CERTIFICATE} --user alice"));
    refused.fails().says("check VAULT_TOKEN");

    let made = run(&format!("{CERTIFICATE} --user alice"));
    made.says(&format!("comes from {} (mount teams/ssh", OpenBao::URL));
    run(ssh).prints("alice");
    let revoke = format!("sshca-cli revoke-key {}", made.json()["id"]);
    run(&revoke).fails().says("cannot be revoked");
}

fn check_passwords(bao: &OpenBao<'_>) {
    let [used, revoked] = [(); 2].map(|()| {
        let made = bao.run("sshca-cli --json generate-key alice@web1 --type otp");
        made.says("comes from").says("chose the lifetime").json()
    });
    bao.run(&format!("sshca-cli revoke-key {}", revoked["id"]))
        .succeeds();
    let verify = |otp| bao.run(&format!("bao write -field=username ssh/verify otp={otp}"));
    verify(&used["private_key"]).prints("alice");
    let refused = verify(&revoked["private_key"]);
    refused.fails().says("OTP not found");
}

#[test]
fn certificates_and_passwords_come_from_openbao_with_and_without_a_local_ca() {
    let host = Host::boot();
    host.add_user("alice");
    let bao = OpenBao::start(&host);
    bao.run(ENGINE).succeeds();
    host.start_sshd();

    check_certificates(&bao);
    check_passwords(&bao);
    host.run("test ! -e .local/share/sshca").succeeds();

    Ca::init_in(&host, "/root/.local/share/sshca", "ca", "ed25519");
    check_certificates(&bao);
    check_passwords(&bao);
    let stats = bao.run("sshca-cli --json stats").json();
    let recorded = json!({ "dynamic": 0, "otp": 2, "certificate": 1 });
    assert_eq!(stats["keys_by_type"], recorded);

    let own = bao.run("sshca-cli --dir .local/share/sshca generate-key alice@web1 --type ca");
    assert!(!own.succeeds().stderr.contains("comes from"), "{own}");
}
