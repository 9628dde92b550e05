//! What hosts meet when a balancer sends them now to one node and now to another.

use std::{
    io::{self, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use sha2::{Digest, Sha256};
use sshca_authority::{Authority, Database};
use sshca_client::{Client, Download, HttpError, Limits, Validator};

use super::{copy_of, new_ca};
use crate::support::{Answer, PATIENCE, Portal, wait_until};

const LIMITS: Limits = Limits {
    timeout: PATIENCE,
    max_bytes: 1 << 20,
};

/// Passes each connection to the next of its addresses. While it is silent, nothing gets through.
struct Relay {
    address: String,
    is_silent: Arc<AtomicBool>,
}

impl Relay {
    fn to(addresses: &[&str]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            address: listener.local_addr().unwrap().to_string(),
            is_silent: Arc::default(),
        };
        let addresses: Vec<_> = addresses.iter().map(ToString::to_string).collect();
        let is_silent = Arc::clone(&relay.is_silent);
        thread::spawn(move || {
            for (near, address) in listener.incoming().flatten().zip(addresses.iter().cycle()) {
                let Ok(far) = TcpStream::connect(address) else {
                    return;
                };
                for (from, to) in [(&near, &far), (&far, &near)] {
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let is_silent = Arc::clone(&is_silent);
                    thread::spawn(move || pass_on(from, to, &is_silent));
                }
            }
        });
        relay
    }
}

fn pass_on(mut from: TcpStream, mut to: TcpStream, is_silent: &AtomicBool) -> io::Result<()> {
    let mut buffer = [0; 8192];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        while is_silent.load(Ordering::Relaxed) {
            thread::sleep(Duration::from_millis(20));
        }
        to.write_all(&buffer[..length])?;
    }
    to.shutdown(Shutdown::Write)
}

fn etag(node: &Portal) -> String {
    let answer = node.get("/ssh/bundle").send().expect(200);
    answer.header("etag").unwrap().to_owned()
}

fn ask(node: &Portal, path: &str, etag: &str) -> Answer {
    node.get(path).header("if-none-match", etag).send()
}

#[test]
fn a_node_whose_database_falls_silent_lets_go_of_its_hosts() {
    let (_postgres, url, desk) = new_ca();
    let server = url.split(['@', '/']).nth(3).unwrap();
    let link = Relay::to(&[server]);
    let sound = copy_of(&desk, Some(url.clone())).serve(&[]);
    let lost = copy_of(&desk, Some(url.replace(server, &link.address))).serve(&[]);
    let old = etag(&lost);
    ask(&lost, "/ssh/bundle", &old).expect(304);
    // It would otherwise fall silent while it holds the writers' lock.
    wait_until("serving has been recorded", || {
        desk.cli(&["status"]).contains("by the portal")
    });

    let held = thread::scope(|scope| {
        let held = scope.spawn(|| ask(&lost, "/ssh/bundle?wait=300", &old));
        link.is_silent.store(true, Ordering::Relaxed);
        desk.cli(&["revoke", "--user=alice", "--all"]);
        held.join().unwrap().expect(503)
    });
    assert!(held.text().contains("cannot read its ledger"));
    assert_eq!(held.header("connection"), Some("close"));
    ask(&lost, "/ssh/bundle", &old).expect(503);
    lost.get("/healthz").send().expect(503);
    let for_a_laggard = ask(&lost, "/ssh/bundle?wait=300", "\"older\"").expect(200);
    assert_eq!(for_a_laggard.header("etag"), Some(old.as_str()));
    assert_eq!(for_a_laggard.header("sshca-unconfirmed"), Some("true"));

    // This is the released fetcher's request. One attempt gets past three wrong choices.
    let poll = |nodes: &[&str]| {
        let url = format!("http://{}/ssh/bundle?wait=300", Relay::to(nodes).address);
        let known = Validator::WaitableEtag(old.clone());
        let client = Client::persistent(None, None).unwrap();
        client.get(&url, Some(&known), LIMITS)
    };
    let (bad, good) = (lost.address(), sound.address());
    let newest = Some(Validator::WaitableEtag(etag(&sound)));
    assert_ne!(etag(&sound), old);
    let found = poll(&[bad, bad, bad, good]);
    assert!(matches!(found, Ok(Download::Body { validator, .. }) if validator == newest));
    assert!(matches!(poll(&[bad]), Err(HttpError::Unconfirmed)));

    // A host that has the newer bundle already is passed on too, and a laggard still gets this one.
    let ask_through = |nodes: &[&str], tag: &str| {
        let url = format!("http://{}/ssh/bundle", Relay::to(nodes).address);
        let known = Validator::WaitableEtag(tag.to_owned());
        let client = Client::new(None, None).unwrap();
        client.get(&url, Some(&known), LIMITS).unwrap()
    };
    let ahead = ask_through(&[bad, good], &etag(&sound));
    assert!(matches!(ahead, Download::NotModified));
    let behind = ask_through(&[bad], "\"older\"");
    assert!(matches!(behind, Download::Body { .. }));

    link.is_silent.store(false, Ordering::Relaxed);
    wait_until("the node is current again", || {
        ask(&lost, "/ssh/bundle", &etag(&sound)).status == 304
    });
}

#[test]
fn a_host_that_comes_from_a_quicker_node_is_not_offered_the_older_bundle() {
    let (postgres, url, desk) = new_ca();
    let node = copy_of(&desk, Some(url.clone())).serve(&[]);
    let (_, server) = url.split_once('@').unwrap();
    let password = postgres.dir.join("password");
    let database = Database::new(&format!("postgres://sshca@{server}"), Some(&password)).unwrap();
    let authority = Authority::open_with(&desk.dir(), Some(&database)).unwrap();
    for _ in 0..5 {
        // The host has the new bundle before the node has acted on the notification.
        let version = authority.bundle_state().unwrap().version;
        authority.renew_bundle(version).unwrap();
        let newest = authority.host_files().unwrap().bundle;
        let tag = format!("\"{}\"", hex::encode(Sha256::digest(newest)));
        ask(&node, "/ssh/bundle?wait=0", &tag).expect(304);
    }
    let answer = ask(&node, "/ssh/bundle?wait=300", "\"of a later bundle\"").expect(200);
    assert_eq!(answer.body, authority.host_files().unwrap().bundle);
}
