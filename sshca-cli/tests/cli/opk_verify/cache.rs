use std::{fs, path::PathBuf, thread};

use serde_json::Value;

use super::{
    mint::{Draft, Key, from_now},
    rig::{Rig, chmod},
};

const HOUR: i64 = 3600;

/// A rig that has fetched the keys once, and a token that they verify.
fn warm() -> (Rig, String) {
    let rig = Rig::new();
    let token = rig.draft().compact();
    rig.accepts(&token);
    (rig, token)
}

fn file(rig: &Rig) -> PathBuf {
    let mut files = fs::read_dir(rig.path("cache"))
        .unwrap()
        .map(|file| file.unwrap().path());
    files
        .find(|path| path.extension().is_some_and(|it| it == "json"))
        .unwrap()
}

fn edit(rig: &Rig, pointer: &str, value: impl Into<Value>) {
    let mut stored: Value = serde_json::from_slice(&fs::read(file(rig)).unwrap()).unwrap();
    *stored.pointer_mut(pointer).unwrap() = value.into();
    fs::write(file(rig), stored.to_string()).unwrap();
}

fn age(rig: &Rig, seconds: i64) {
    edit(rig, "/entry/keys/at/date", from_now(-seconds));
    edit(rig, "/entry/failure", Value::Null);
}

#[test]
fn a_crowd_shares_one_fetch_and_a_withdrawn_key_ends_with_its_freshness() {
    let rig = Rig::new();
    let token = rig.draft().compact();
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| rig.accepts(&token));
        }
    });
    rig.served().keys.clear();
    age(&rig, 600);
    rig.accepts(&token);
    assert_eq!(rig.served().fetches, 1);
    age(&rig, 901);
    rig.refuses(&token, "does not publish");
    rig.served().status = None;
    age(&rig, HOUR);
    rig.refuses(&token, "cannot use the provider's");
}

#[test]
fn old_keys_serve_an_outage_for_a_day() {
    let (rig, token) = warm();
    for status in [None, Some(503), Some(429)] {
        rig.served().status = status;
        age(&rig, 23 * HOUR);
        let before = rig.served().fetches;
        rig.accepts(&token);
        rig.accepts(&token);
        assert_eq!(rig.served().fetches, before + 1);
        age(&rig, 24 * HOUR + 1);
        rig.refuses(&token, "cannot use the provider's");
    }
}

#[test]
fn a_provider_that_is_gone_is_not_an_outage() {
    let (rig, token) = warm();
    age(&rig, HOUR);
    rig.served().status = Some(404);
    rig.refuses(&token, "404");
    rig.served().status = None;
    edit(&rig, "/entry/failure", Value::Null);
    rig.refuses(&token, "cannot use the provider's");
}

#[test]
fn a_new_key_is_fetched_at_a_limited_rate() {
    let (rig, _) = warm();
    let next = Key::new("ES256");
    let token = Draft::new(&rig.issuer, &next, &rig.client).compact();
    rig.served().keys.push(next.jwk.clone());
    age(&rig, 6);
    rig.accepts(&token);
    let unknown = Key::new("EdDSA");
    let token = Draft::new(&rig.issuer, &unknown, &rig.client).compact();
    let started = std::time::Instant::now();
    for _ in 0..8 {
        rig.refuses(&token, "does not publish");
    }
    assert!(rig.served().fetches as u64 <= 3 + started.elapsed().as_secs() / 4);
}

#[test]
fn keys_from_before_a_restart_are_not_fresh_and_from_the_future_not_usable() {
    let (rig, token) = warm();
    rig.served().status = None;
    edit(&rig, "/entry/keys/at/boot", "an earlier boot");
    age(&rig, -HOUR);
    rig.refuses(&token, "cannot use the provider's");
    rig.served().status = Some(200);
    age(&rig, 0);
    rig.accepts(&token);
    assert_eq!(rig.served().fetches, 3);
}

#[test]
fn a_cache_that_cannot_be_trusted_only_costs_a_fetch() {
    let faults: [fn(&Rig); 6] = [
        |rig| chmod(&file(rig), 0o664),
        |rig| chmod(&rig.path("cache"), 0o777),
        |rig| edit(rig, "/issuer", "https://other.test"),
        |rig| edit(rig, "/version", 2),
        |rig| fs::write(file(rig), "{").unwrap(),
        |rig| fs::remove_dir_all(rig.path("cache")).unwrap(),
    ];
    for fault in faults {
        let (rig, token) = warm();
        fault(&rig);
        rig.accepts(&token);
        assert_eq!(rig.served().fetches, 2);
    }
}
