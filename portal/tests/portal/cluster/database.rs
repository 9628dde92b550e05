//! Reaching the database, moving a CA there, and what it then holds.

use std::{fs, sync::mpsc, thread};

use base64::{Engine, prelude::BASE64_STANDARD};
use sshca_authority::Database;
use sshca_formats::{PrivateKey, Signer};

use super::{copy_of, new_ca, served};
use crate::{
    accounts::token,
    postgres::Postgres,
    serving::{is_refused, revoke_laptop, sign_laptop},
    support::{PATIENCE, Site},
};

#[test]
fn tls_checks_the_servers_issuer_and_name() {
    let postgres = Postgres::start();
    let url = postgres.new_database();
    let trusting = |url: &str, root: &str| {
        let root = postgres.dir.join(root);
        Some(format!(
            "{url}?sslmode=verify-full&sslrootcert={}",
            root.display()
        ))
    };
    let site = Site::on(trusting(&url, "ca.crt"));
    site.cli(&["init"]);
    let portal = site.serve(&[]);
    sign_laptop(&portal);
    let query = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE usename = 'sshca' AND state IS NOT NULL";
    assert_eq!(postgres.run("psql", &url, &["-XAtc", query]), "t");

    let by_name = url.replace("127.0.0.1", "localhost");
    let by_name = trusting(&by_name, "ca.crt").map(|url| url + "&hostaddr=127.0.0.1");
    for (database, reason) in [
        (trusting(&url, "other-ca.crt"), "invalid peer certificate"),
        (by_name, "not valid for name"),
        (
            Some(url.replace("sshca:", "sshca:x")),
            "authentication failed",
        ),
    ] {
        copy_of(&portal, database).assert_cli_refuses(&["status"], reason);
    }
}

#[test]
fn a_ca_moves_across_and_back_and_its_keys_stay_behind() {
    let postgres = Postgres::start();
    let url = postgres.new_database();
    let mut site = Site::on(None);
    site.cli(&["init"]);
    sign_laptop(&site);
    let secret = token(&site, "alice", &[]);
    let records = |site: &Site| site.cli_json(&["list", "--user=alice"]);
    let (before, bundle) = (records(&site), fs::read(site.dir().join("bundle")).unwrap());
    let twin = copy_of(&site, Some(url.clone()));

    site.database = Some(url.clone());
    site.cli(&["move-ledger", "--to=postgres"]);
    assert!(!site.dir().join("ledger.db").exists());
    assert_eq!(records(&site), before);
    copy_of(&site, None).assert_cli_refuses(&["status"], "is in PostgreSQL");
    twin.assert_cli_refuses(&["move-ledger"], "never overwritten");
    let node = copy_of(&site, Some(url.clone())).serve(&[]);
    assert_eq!(served(&node)[0], bundle);
    node.get("/ssh/whoami").bearer(&secret).send().expect(200);
    revoke_laptop(&site);
    let before = records(&site);

    let dump = postgres.run("pg_dump", &url, &[]);
    assert!(dump.contains("laptop") && !dump.contains(&secret));
    assert_holds_no_private_key(&dump, &site);

    site.cli(&["move-ledger", "--to=sqlite"]);
    node.assert_cli_refuses(&["status"], "moved away");
    let signing = super::sign(&node.url, &secret, 1, "desktop");
    signing.send().expect(503);
    site.database = None;
    assert_eq!(records(&site), before);
    site.cli(&["audit", "verify"]);
    let portal = site.serve(&[]);
    assert!(is_refused(&portal, "laptop-cert.pub"));
    let signing = super::sign(&portal.url, &secret, 1, "desktop");
    signing.send().expect(200);
}

#[test]
fn a_batch_leaves_no_pile_of_old_counters_to_read() {
    let (postgres, url, site) = new_ca();
    let file_for = |number: u8| {
        let key = PrivateKey::ed25519_from_seed(&[number; 32]).unwrap();
        let file = site.path(&format!("{number}.pub"));
        fs::write(&file, format!("{} key{number}", key.public_key())).unwrap();
        file.display().to_string()
    };
    let files: Vec<_> = (0..60).map(file_for).collect();
    let mut sign = vec!["sign", "--user=alice"];
    sign.extend(files.iter().map(String::as_str));
    site.cli(&sign);
    site.cli(&sign);
    let query = "SELECT next_serial, pg_relation_size('ca') / 8192 FROM ca";
    assert_eq!(postgres.run("psql", &url, &["-XAtc", query]), "121|1");
    site.cli(&["audit", "verify"]);
}

/// Looks for each key's file and for its seed, as text and as pg_dump writes bytes.
fn assert_holds_no_private_key(dump: &str, site: &Site) {
    let files = fs::read_dir(site.dir().join("keys")).unwrap();
    let files: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    assert_eq!(files.len(), 3);
    for file in files {
        let text = fs::read_to_string(file).unwrap();
        let key = ssh_key::PrivateKey::from_openssh(&text).unwrap();
        let seed = key.key_data().ed25519().unwrap().private.to_bytes();
        // The seed is on the fourth and fifth lines.
        let lines = text.lines().skip(3).take(2).map(str::to_owned);
        let forms = [
            hex::encode(seed),
            BASE64_STANDARD.encode(seed),
            "PRIVATE KEY".to_owned(),
        ];
        for form in lines.chain(forms) {
            assert!(!dump.contains(&form) && !dump.contains(&hex::encode(&form)));
        }
    }
}

/// Reconciling would hide a lack of notifications from the portals' tests.
#[test]
fn a_revocation_notifies_listeners() {
    let (postgres, url, site) = super::new_ca();
    sign_laptop(&site);
    let (user, place) = url.split_once('@').unwrap();
    let (user, password) = user.rsplit_once(':').unwrap();
    let file = site.path("password");
    sshca_system::files::write_atomic(&file, password.as_bytes(), 0o600).unwrap();
    let database = Database::new(&format!("{user}@{place}"), Some(&file)).unwrap();

    let (announce, heard) = mpsc::channel();
    let listener = thread::spawn(move || database.listen(|| announce.send(()).unwrap()));
    heard.recv_timeout(PATIENCE).expect("it listens");
    site.cli(&["list", "--user=alice"]);
    assert!(heard.try_recv().is_err());
    revoke_laptop(&site);
    heard.recv_timeout(PATIENCE).expect("it is notified");
    drop(postgres);
    assert!(listener.join().unwrap().is_err());
}
