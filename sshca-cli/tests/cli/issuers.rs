//! Several issuers: rotating, going back, revoking and deleting.

use crate::support::Ca;

/// A CA that has published, whose one issuer is called `old`.
fn published_ca() -> Ca {
    let ca = Ca::uninitialised();
    ca.ok(&["init", "--name", "old"]);
    ca.ok(&["publish", "www"]);
    ca
}

fn switch_to_new(ca: &Ca) {
    ca.ok(&["issuer", "create", "new"]);
    ca.ok(&["publish", "www"]);
    ca.ok(&["issuer", "default", "new"]);
}

fn field(ca: &Ca, issuer: &str, name: &str) -> String {
    let shown = ca.json(&["issuer", "show", issuer]);
    shown[name].as_str().unwrap().to_owned()
}

fn is_trusted(ca: &Ca, issuer: &str) -> bool {
    ca.read("ca/ca.pub")
        .contains(&field(ca, issuer, "public_key"))
}

#[track_caller]
fn advises(ca: &Ca, stage: &str, step: &str) {
    let rotation = &ca.json(&["status"])["rotation"];
    assert_eq!(rotation["stage"], stage, "{rotation}");
    assert!(
        rotation["next_step"].as_str().unwrap().contains(step),
        "{rotation}"
    );
    assert!(ca.ok(&["status"]).contains(step));
}

#[test]
fn status_leads_through_a_rotation_and_a_roll_back() {
    let ca = published_ca();
    let key = ca.key("laptop");
    let first = ca.sign(&key, "alice");
    ca.refuses(&["issuer", "default", "--previous"], "no other issuer");
    ca.ok(&["issuer", "create", "new"]);
    assert!(is_trusted(&ca, "new"));
    assert_eq!(field(&ca, "default", "name"), "old");
    advises(&ca, "unpublished", "sshca-cli publish");
    ca.refuses(&["issuer", "default", "new"], "run `sshca-cli publish`");
    ca.refuses(
        &["sign", &key, "--issuer", "new"],
        "run `sshca-cli publish`",
    );

    ca.ok(&["publish", "www"]);
    advises(&ca, "ready", "issuer default new");
    ca.ok(&["issuer", "default", "new"]);
    advises(&ca, "switched", "issuer retire old");
    ca.refuses(&["issuer", "retire", "new"], "is the default");
    ca.ok(&["issuer", "retire", "old"]);
    advises(&ca, "retiring", "wait");
    ca.refuses(&["sign", &key, "--issuer", "old", "--force"], "is retired");

    ca.ok(&["issuer", "default", "--previous"]);
    assert_eq!(field(&ca, "DEFAULT", "name"), "old");
    advises(&ca, "rolled-back", "issuer retire new");
    ca.ok(&["issuer", "default", "new"]);
    ca.ok(&["issuer", "retire", "old"]);

    let second = ca.sign(&key, "alice");
    assert_eq!(ca.status_of(&first), "superseded");
    assert!(ca.openssh_finds_revoked(&format!("{first}.cert")));
    assert!(!ca.openssh_finds_revoked(&format!("{second}.cert")));
    assert!(!is_trusted(&ca, "old"));
    advises(&ca, "unpublished", "sshca-cli publish");
    ca.ok(&["publish", "www"]);
    advises(&ca, "finished", "issuer delete old");
    ca.ok(&["issuer", "delete", "old"]);
    assert_eq!(ca.json(&["status"])["rotation"]["stage"], "idle");
}

#[test]
fn force_uses_an_issuer_that_hosts_have_not_been_told_of() {
    let ca = published_ca();
    let key = ca.key("laptop");
    ca.ok(&["issuer", "create", "new", "--key-type", "ecdsa"]);
    let signed = ca.json(&["sign", &key, "--issuer", "new", "--force"]);
    assert_eq!(signed["issuer_id"], field(&ca, "new", "id"));
    ca.ok(&["issuer", "default", "new", "--force"]);
    assert_eq!(ca.json(&["sign", &key])["issuer_id"], signed["issuer_id"]);
}

#[test]
fn names_are_optional_unique_and_unlike_other_references() {
    let ca = Ca::new();
    assert!(ca.json(&["issuer", "list"])[0]["name"].is_null());
    let id = field(&ca, "default", "id");
    ca.ok(&["issuer", "create", "a.b-2"]);
    ca.refuses(&["issuer", "create", "a.b-2"], "another issuer is called");
    ca.refuses(
        &["issuer", "rename", &id, "a.b-2"],
        "another issuer is called",
    );
    for (name, reason) in [
        ("Default", "reserved"),
        (&id, "like an id"),
        ("a b", "letters"),
        ("a.", "letters"),
    ] {
        let output = ca.run(&["issuer", "create", name]);
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(reason));
    }
    ca.ok(&["issuer", "rename", "a.b-2", "--clear"]);
    ca.refuses(&["issuer", "show", "a.b-2"], "there is no issuer");
    ca.ok(&["issuer", "rename", "default", "a.b-2"]);
    assert_eq!(field(&ca, "a.b-2", "id"), id);
}

#[test]
fn a_revoked_default_takes_its_certificates_along_and_never_returns() {
    let ca = published_ca();
    let (laptop, desktop) = (ca.key("laptop"), ca.key("desktop"));
    let spared = ca.sign(&desktop, "alice");
    ca.key("stolen");
    ca.ok(&["issuer", "import", "stolen", "stolen"]);
    ca.refuses(
        &["issuer", "import", "twin", "stolen"],
        "already the issuer stolen",
    );
    ca.ok(&["issuer", "default", "stolen", "--force"]);
    let lost = ca.sign(&laptop, "alice");
    let token = [
        "token", "--user", "alice", "--key", &laptop, "--host", "web1",
    ];
    ca.ok(&token);

    let notices = ca.notices(&["issuer", "revoke", "default", "--reason", "leaked"]);
    assert!(notices.contains("sshca-cli issuer default"), "{notices}");
    assert!(!is_trusted(&ca, "stolen"));
    assert_eq!(ca.status_of(&lost), "revoked");
    assert_eq!(ca.status_of(&spared), "active");
    assert!(ca.openssh_finds_revoked(&format!("{lost}.cert")));
    assert!(!ca.openssh_finds_revoked(&format!("{spared}.cert")));
    ca.refuses(&token, "no active user certificate");
    ca.refuses(&["sign", &laptop], "no default issuer");
    ca.refuses(&["issuer", "default", "stolen", "--force"], "is revoked");
    ca.ok(&["publish", "www"]);
    advises(&ca, "no-default", "issuer default old");

    ca.ok(&["issuer", "delete", "stolen"]);
    ca.refuses(
        &["issuer", "import", "again", "stolen"],
        "can never be an issuer",
    );
    ca.ok(&["krl", "rebuild"]);
    assert!(ca.openssh_finds_revoked(&format!("{lost}.cert")));
    assert!(ca.ok(&["audit"]).contains("leaked"));
}

#[test]
fn deleting_explains_its_effect_and_leaves_a_tombstone() {
    let ca = published_ca();
    let serial = ca.sign(&ca.key("laptop"), "alice");
    let id = field(&ca, "old", "id");
    let key_file = ca.dir().join(format!("keys/issuer-{id}"));
    std::fs::copy(&key_file, ca.path("saved")).unwrap();
    ca.refuses(&["issuer", "delete", "old"], "no default issuer");
    switch_to_new(&ca);
    ca.refuses(&["issuer", "delete", "old"], "valid certificates (1)");
    ca.ok(&["issuer", "delete", "old", "--force"]);
    assert!(!key_file.exists());
    assert_eq!(field(&ca, &id, "state"), "deleted");
    ca.ok(&["revoke", "--user", "alice", "--serial", &serial]);

    ca.ok(&["issuer", "delete", "new", "--force"]);
    assert_eq!(ca.read("ca/ca.pub"), "");
    assert_eq!(ca.ok(&["issuer", "list", "--json"]).trim(), "[]");
    ca.ok(&["publish", "www"]);
    advises(&ca, "no-default", "issuer create");

    assert_eq!(ca.json(&["issuer", "import", "old", "saved"])["id"], id);
    assert!(is_trusted(&ca, "old"));
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));
    ca.refuses(&["issuer", "delete", "old"], "outside this ledger");
}

#[test]
fn an_issuer_that_a_role_names_is_kept() {
    let ca = Ca::new();
    ca.ok(&["issuer", "create", "servers"]);
    ca.ok(&["issuer", "create", "spare"]);
    ca.ok(&["role", "set", "ops", "--issuer", "servers"]);
    ca.refuses(
        &["issuer", "delete", "servers"],
        "roles cannot sign without it: ops",
    );
    ca.ok(&["issuer", "delete", "spare"]);
    assert_eq!(ca.json(&["status"])["rotation"]["stage"], "idle");
    ca.ok(&["issuer", "delete", "servers", "--force"]);
}

#[test]
fn the_root_key_cannot_be_an_issuer() {
    let ca = Ca::new();
    let mut files = std::fs::read_dir(ca.dir().join("keys")).unwrap().flatten();
    let root = files.find(|file| file.file_name().to_string_lossy().starts_with("root-"));
    let path = root.unwrap().path();
    ca.refuses(
        &["issuer", "import", "root", path.to_str().unwrap()],
        "a key of its own",
    );
}
