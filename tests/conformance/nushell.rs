//! contrib/nushell/sshca.nu in the real Nushell.

use std::fs;

use serde_json::json;
use sshca_tests::{Ca, Host, quote};

const CHECKOUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn install_nushell(host: &Host) {
    let cpu = std::env::consts::ARCH
        .replace("x86_64", "x64")
        .replace("aarch64", "arm64");
    let program = format!("{CHECKOUT}/tests/peers/node_modules/@nushell/linux-{cpu}/bin/nu");
    let program = fs::read(program).expect("Nushell is not installed. Run `make peers`.");
    host.write("/root/nu", program);
    host.run("chmod 755 nu").succeeds();
    let module = fs::read(format!("{CHECKOUT}/contrib/nushell/sshca.nu")).unwrap();
    host.write("/root/sshca.nu", module);
}

#[test]
fn keys_are_tables_with_real_types_and_completions() {
    let host = Host::boot();
    install_nushell(&host);
    host.add_user("alice");
    host.authorize_key("alice", &host.new_key("provisioning"));
    host.start_sshd();
    Ca::init(&host, "ca", "ed25519");
    let nu = |code: &str| {
        host.run(&format!(
            "SSHCA_DIR=/root/ca PROVISIONING_SSH_KEY=/root/provisioning ./nu -nc {}",
            quote(&format!("use sshca.nu *; {code} | to json"))
        ))
    };
    assert_eq!(nu("list-keys | where deployed").json(), json!([]));
    assert_eq!(nu("list-keys | revoke-key").json(), json!([]));

    nu("generate-key alice@web1").succeeds();
    let id = nu("generate-key web1 --user alice --ttl 30min | deploy-key | get 0.key_id").json();
    assert_eq!(nu("list-keys | length").json(), 2);
    for filter in [
        "deployed",
        "$it.expires_at - $it.created_at == 30min",
        "deployed and expires_at < (date now) + 40min",
    ] {
        let found = nu(&format!("list-keys | where {filter} | get id"));
        assert_eq!(found.json(), json!([id]));
    }

    let complete = |line: &str| nu(&format!("'{line}' | commandline complete | sort")).json();
    let types = complete("generate-key web1 --type ");
    assert_eq!(types, json!(["ca", "dynamic", "otp"]));
    assert_eq!(complete("generate-key w"), json!(["web1"]));
    assert!(complete("revoke-key ").as_array().unwrap().contains(&id));

    nu("generate-key '--help'").fails().says("is not a server");
    // The bad id comes first, and the key after it is still revoked.
    nu(&format!("[nonsense {id}] | revoke-key"))
        .fails()
        .says("there is no temporary key");
    assert_eq!(nu("list-keys | where deployed").json(), json!([]));
    let revoked = nu("list-keys --expired | where status == revoked | get id");
    assert_eq!(revoked.json(), json!([id]));
    let cleaned = nu("cleanup; stats | get last_cleanup_at | describe");
    assert_eq!(cleaned.json(), "datetime");
}
