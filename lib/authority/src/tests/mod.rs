//! The rules that depend on time, with a clock that the test turns.

mod clock;
mod compaction;
mod credentials;
mod engine;
mod issuers;
mod keyring;
mod locks;
mod merging;
mod otp;
mod overview;
mod records;
mod roles;
mod rotation;
mod search;
mod temporary;

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use sshca_formats::{Bundle, PrivateKey, PublicKey, SignedBundle, Signer};
use tempfile::TempDir;

use crate::{Actor, Authority, Issued, KeyKind, KeySource, RevocationTarget, SignRequest};

struct TestCa {
    ca: Authority,
    time: Arc<AtomicU64>,
    _scratch: TempDir,
}

fn admin() -> Actor {
    Actor::administrator("admin", "test")
}

fn key(number: u64) -> PublicKey {
    let mut seed = [0; 32];
    seed[..8].copy_from_slice(&number.to_be_bytes());
    PrivateKey::ed25519_from_seed(&seed)
        .unwrap()
        .public_key()
        .clone()
}

fn request(user: &str, key_number: u64, seconds: u64) -> SignRequest {
    SignRequest {
        comment: format!("key {key_number}"),
        validity: Some(Duration::from_secs(seconds)),
        ..SignRequest::new(key(key_number), user)
    }
}

impl TestCa {
    fn new() -> Self {
        let scratch = TempDir::new().unwrap();
        Authority::init(
            scratch.path(),
            KeySource::Generate(KeyKind::Ed25519),
            &admin(),
        )
        .unwrap();
        let database = engine::settle(scratch.path());
        let mut ca = Authority::open_with(scratch.path(), database.as_ref()).unwrap();
        let time = Arc::new(AtomicU64::new(ca.now()));
        let clock = Arc::clone(&time);
        ca.clock = Box::new(move || clock.load(Ordering::Relaxed));
        Self {
            ca,
            time,
            _scratch: scratch,
        }
    }

    fn wait(&self, seconds: u64) {
        self.time.fetch_add(seconds, Ordering::Relaxed);
    }

    fn turn_back(&self, seconds: u64) {
        self.time.fetch_sub(seconds, Ordering::Relaxed);
    }

    fn sign_all(&self, requests: &[SignRequest]) -> Vec<Issued> {
        self.ca
            .sign(&admin(), requests)
            .unwrap()
            .into_iter()
            .map(Result::unwrap)
            .collect()
    }

    fn sign(&self, user: &str, key_number: u64, seconds: u64) -> Issued {
        self.sign_all(&[request(user, key_number, seconds)])
            .remove(0)
    }

    fn revoke(&self, user: &str, target: RevocationTarget) {
        self.ca.revoke(&admin(), user, &target, None).unwrap();
    }

    fn bundle(&self) -> Bundle {
        self.ca.sync().unwrap();
        let file = std::fs::read(self.ca.dir.bundle()).unwrap();
        SignedBundle::parse(&file)
            .unwrap()
            .verify(&self.ca.pin().unwrap())
            .unwrap()
    }
}
