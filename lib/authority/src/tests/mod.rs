//! The rules that depend on time, with a clock that the test turns.

mod batches;
mod clock;
mod compaction;
mod credentials;
mod engine;
mod fences;
mod gathering;
mod history;
mod issuers;
mod keyring;
mod locks;
mod merging;
mod names;
mod otp;
mod overview;
mod pruning;
mod records;
mod roles;
mod room;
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

use crate::{
    Actor, Authority, Database, Issued, KeyKind, KeySource, RevocationTarget, SignRequest,
};

struct TestCa {
    ca: Authority,
    database: Option<Database>,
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
        Self::with_history(|_| {})
    }

    /// `history` is made in SQLite on either engine, since moving thousands of records into
    /// PostgreSQL is much quicker than signing them there.
    fn with_history(history: impl FnOnce(&Self)) -> Self {
        let scratch = TempDir::new().unwrap();
        let issuer = KeySource::Generate(KeyKind::Ed25519);
        let ca = Authority::init(scratch.path(), issuer, &admin()).unwrap();
        let mut test = Self {
            time: Arc::new(AtomicU64::new(ca.now())),
            ca,
            database: None,
            _scratch: scratch,
        };
        test.take_over_clock();
        history(&test);
        let dir = &test.ca.dir.root;
        test.database = engine::settle(dir);
        test.ca = Authority::open_with(dir, test.database.as_ref()).unwrap();
        test.take_over_clock();
        test
    }

    fn take_over_clock(&mut self) {
        let time = Arc::clone(&self.time);
        self.ca.clock = Box::new(move || time.load(Ordering::Relaxed));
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
