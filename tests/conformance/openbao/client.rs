//! Our client against the real server.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use sshca_client::vault::{SignRequest, Vault};
use sshca_tests::{Host, OpenBao};

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

fn client(token: &str, namespace: &str) -> Vault {
    let lookup = |name: &str| match name {
        "VAULT_ADDR" => Some(OpenBao::URL.to_owned()),
        "BAO_TOKEN" => Some(token.to_owned()),
        "VAULT_NAMESPACE" => Some(namespace.to_owned()),
        _ => None,
    };
    Vault::from_variables(lookup).unwrap().unwrap()
}

#[test]
fn it_gets_certificates_and_passwords_from_a_nested_mount_in_a_namespace() {
    let host = Host::boot();
    let real = OpenBao::start(&host);
    real.run(
        "bao namespace create team
         export BAO_NAMESPACE=team
         bao secrets enable -path=web/ssh ssh
         bao write web/ssh/config/ca key_type=ed25519
         bao write web/ssh/roles/ca key_type=ca allow_user_certificates=true \
             allowed_users=alice allowed_extensions=permit-pty
         bao write web/ssh/roles/otp key_type=otp default_user=alice cidr_list=127.0.0.0/8",
    )
    .succeeds();
    let key = host.new_key("laptop");
    let request = SignRequest {
        public_key: &host.read(&format!("{}.pub", key.path)),
        principals: &["alice".to_owned()],
        ttl: Duration::from_secs(600),
        extensions: &["permit-pty"],
    };
    let verify = |otp: &str| real.run(&format!("bao write -ns=team web/ssh/verify otp={otp}"));

    host.on_its_network(|| {
        let vault = client(OpenBao::TOKEN, "team");
        let signed = vault.sign("web/ssh", "ca", &request).unwrap();
        host.write("/root/signed", &signed.certificate);
        let described = host.run("ssh-keygen -L -f signed").text();
        for part in [
            &format!("Serial: {}\n", signed.serial),
            "alice",
            "permit-pty",
        ] {
            assert!(described.contains(part), "{described}");
        }

        let [kept, revoked] =
            [(); 2].map(|()| vault.creds("web/ssh", "otp", "alice", LOOPBACK).unwrap());
        vault.revoke_lease(&revoked.lease_id).unwrap();
        verify(revoked.password.expose())
            .fails()
            .says("OTP not found");
        verify(kept.password.expose()).succeeds();
        vault.revoke_lease(&kept.lease_id).unwrap();

        let refusal = |vault: &Vault, role| {
            vault
                .sign("web/ssh", role, &request)
                .unwrap_err()
                .to_string()
        };
        assert!(refusal(&vault, "absent").contains("Unknown role"));
        assert!(refusal(&client("wrong", "team"), "ca").contains("permission denied"));
        assert!(refusal(&client(OpenBao::TOKEN, ""), "ca").contains("no handler for route"));
    });
}
