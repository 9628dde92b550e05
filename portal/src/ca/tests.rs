use std::{fs, future::poll_fn, pin::Pin, sync::mpsc, task::Poll};

use sshca_authority::{
    AuditFilter, Identity, KeySource, Keyring, Refusal, RevocationTarget, RoleRefusal,
};
use sshca_formats::{Krl, PrivateKey, Signer};
use tempfile::TempDir;

use super::*;

mod fairness;

struct Bed {
    ca: Ca,
    metrics: Metrics,
    dir: TempDir,
}

fn admin() -> Actor {
    Actor::administrator("admin", "test")
}

fn request(user: &str, seed: u8) -> SignRequest {
    let key = PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap();
    let mut request = SignRequest::new(key.public_key().clone(), user);
    request.label = Some(format!("key {seed}"));
    request
}

/// Runs a request until it has to wait.
async fn queued<F: Future>(request: F) -> Pin<Box<F>> {
    let mut request = Box::pin(request);
    assert!(poll_fn(|cx| Poll::Ready(request.as_mut().poll(cx).is_pending())).await);
    request
}

impl Bed {
    /// Keeps the writer busy until something is sent.
    async fn hold_writer(&self) -> mpsc::Sender<()> {
        let ((release, held), (holding, is_held)) = (mpsc::channel(), mpsc::channel());
        let hold = self.ca.on_writer(Job::Change, move |_| {
            holding.send(()).unwrap();
            held.recv().unwrap();
            Ok(())
        });
        drop(queued(hold).await);
        is_held.recv().unwrap();
        release
    }

    fn new() -> Self {
        Self::with(|_| {})
    }

    fn with(prepare: impl FnOnce(&std::path::Path)) -> Self {
        let (dir, metrics) = (TempDir::new().unwrap(), Metrics::default());
        Authority::init(dir.path(), KeySource::default(), &admin()).unwrap();
        prepare(dir.path());
        let location = Location {
            dir: dir.path().to_owned(),
            database: None,
            keyring: Keyring::default(),
        };
        let ca = Ca::open(location, Duration::from_secs(3600), metrics.clone()).unwrap();
        Self { ca, metrics, dir }
    }

    async fn version_after(&self, seconds: u64) -> u64 {
        let wait = move |writer: &mut Writer| {
            writer.tick();
            let time = Duration::from_secs(seconds);
            writer.upkeep.pretend_gathered_for(time);
            writer.tick();
            Ok(())
        };
        self.ca.on_writer(Job::Change, wait).await.unwrap();
        self.ca.trust().borrow().version
    }

    async fn revoke(&self, serial: u64) -> Result<(), Error> {
        let target = RevocationTarget::Serial(serial);
        let revoke = move |ca: &Authority| ca.revoke(&admin(), "alice", &target, None).map(drop);
        self.ca.write(revoke).await
    }

    async fn sign_for_alice(&self) -> u64 {
        let issued = self.ca.sign(admin(), request("alice", 1)).await;
        issued.unwrap().record.serial
    }
}

#[tokio::test]
async fn signing_makes_no_bundle_superseding_waits_and_revoking_does_not() {
    let bed = Bed::new();
    let first = bed.version_after(0).await;
    bed.sign_for_alice().await;
    assert_eq!(bed.version_after(60).await, first);

    bed.sign_for_alice().await;
    let serial = bed.sign_for_alice().await;
    assert_eq!(bed.version_after(0).await, first);
    assert_eq!(bed.version_after(60).await, first + 1);

    bed.revoke(serial).await.unwrap();
    assert_eq!(bed.ca.trust().borrow().version, first + 2);
}

#[tokio::test]
async fn a_new_issuer_can_sign_with_no_tick_in_between() {
    let bed = Bed::new();
    let add_and_sign = |writer: &mut Writer| {
        writer.tick();
        let issuer = writer.change(|ca| ca.add_issuer(&admin(), None, &KeySource::default()))?;
        let mut request = request("alice", 1);
        request.issuer = Some(issuer.id);
        writer.connection.authority()?.sign(&admin(), &[request])
    };
    let outcomes = bed.ca.on_writer(Job::Change, add_and_sign).await.unwrap();
    assert!(matches!(outcomes[..], [Ok(_)]), "{outcomes:?}");
}

#[tokio::test]
async fn waiting_requests_share_one_commit_and_keep_their_own_actors() {
    let bed = Bed::new();
    let release = bed.hold_writer().await;
    let mut waiting = Vec::new();
    for (actor, user, seed) in [
        ("alice", "alice", 1),
        ("bob", "alice", 2),
        ("bob", "bob", 3),
    ] {
        let actor = Actor::new(Identity::new(actor), "test");
        waiting.push(queued(bed.ca.sign(actor, request(user, seed))).await);
    }
    release.send(()).unwrap();

    assert_eq!(waiting.remove(0).await.unwrap().record.user, "alice");
    assert!(matches!(
        waiting.remove(0).await,
        Err(Error::Refused(Refusal::Role(RoleRefusal::ForAnotherUser)))
    ));
    assert_eq!(waiting.remove(0).await.unwrap().record.user, "bob");
    let metrics = bed.metrics.text().unwrap();
    assert!(metrics.contains("{event=\"sign-commit\",outcome=\"done\"} 1\n"));
    let trail = bed.ca.read(|ca| ca.audit_trail(&AuditFilter::default()));
    let trail = trail.await.unwrap();
    let actors: Vec<_> = trail.iter().map(|entry| &entry.actor).take(3).collect();
    assert_eq!(actors, ["bob", "bob", "alice"]);
}

#[tokio::test]
async fn without_the_root_key_only_a_revocation_fails_and_the_krl_still_moves() {
    let bed = Bed::with(|dir| {
        let mut keys = fs::read_dir(dir.join("keys")).unwrap().flatten();
        let root = keys.find(|key| key.file_name().to_string_lossy().starts_with("root"));
        fs::remove_file(root.unwrap().path()).unwrap();
    });
    let before = bed.ca.trust().borrow().clone();
    let outcome = bed.revoke(bed.sign_for_alice().await).await;
    assert!(matches!(outcome, Err(Error::BundleUnsigned(_))));
    let after = bed.ca.trust().borrow().clone();
    assert!(after.krl != before.krl && after.bundle == before.bundle);
    let file = fs::read(bed.dir.path().join("revoked_keys")).unwrap();
    assert_eq!(
        Krl::parse(&after.krl.bytes).unwrap(),
        Krl::parse(&file).unwrap()
    );

    bed.ca.write(|ca| ca.pin()).await.unwrap();
    bed.version_after(0).await;
    assert_eq!(bed.ca.health(), Health::BundleUnsigned);
}

#[tokio::test]
async fn the_writer_outlives_a_panic() {
    let bed = Arc::new(Bed::new());
    let shared = Arc::clone(&bed);
    let task = tokio::spawn(async move { shared.ca.write::<()>(|_| panic!("a fault")).await });
    assert!(task.await.unwrap_err().is_panic());
    assert_eq!(bed.sign_for_alice().await, 1);
}
