//! Who goes first, judged by the order of the audit trail and by counts.

use std::sync::RwLock;

use super::*;

fn user(name: &str) -> Actor {
    Actor::new(Identity::new(name), "test")
}

fn revoking(
    actor: Actor,
    owner: &'static str,
    serial: u64,
) -> impl FnOnce(&Authority) -> Result<(), Error> {
    move |ca| {
        ca.revoke(&actor, owner, &RevocationTarget::Serial(serial), None)
            .map(drop)
    }
}

impl Bed {
    async fn sign_as(&self, name: &str, seeds: impl IntoIterator<Item = u8>) -> Verdicts {
        let requests = seeds.into_iter().map(|seed| request(name, seed)).collect();
        let signing = self.ca.sign_all(user(name), requests);
        Caller::from(&user(name)).scope(signing).await.unwrap()
    }

    async fn revoke_as(&self, actor: Actor, owner: &'static str, serial: u64) {
        let caller = Caller::from(&actor);
        let revoked = caller.scope(self.ca.revoke(revoking(actor, owner, serial)));
        revoked.await.unwrap();
    }

    fn version(&self) -> u64 {
        self.ca.trust().borrow().version
    }

    /// Who made each entry, oldest first.
    async fn actors(&self) -> Vec<String> {
        let trail = self.ca.read(|ca| ca.audit_trail(&AuditFilter::default()));
        let entries = trail.await.unwrap().into_iter().rev();
        entries.map(|entry| entry.actor).collect()
    }
}

#[tokio::test]
async fn one_users_batches_delay_neither_a_revocation_nor_another_user() {
    let bed = Bed::new();
    let serial = bed.sign_for_alice().await;
    let before = bed.actors().await.len();
    let release = bed.hold_writer().await;
    let mut flood = Vec::new();
    for _ in 0..3 {
        flood.push(queued(bed.sign_as("eve", 100..200)).await);
    }
    let bob = queued(bed.sign_as("bob", [2])).await;
    let revocation = queued(bed.revoke_as(admin(), "alice", serial)).await;
    release.send(()).unwrap();
    revocation.await;
    assert!(bob.await[0].is_ok());
    for batch in flood {
        assert!(batch.await.iter().all(Result::is_ok));
    }

    let actors = bed.actors().await.split_off(before);
    let place = |name| actors.iter().position(|actor| actor == name);
    assert_eq!((place("admin"), place("bob")), (Some(0), Some(101)));
}

#[tokio::test]
async fn a_users_waiting_revocations_share_bundles_and_none_is_lost_at_a_stop() {
    let bed = Bed::new();
    bed.sign_as("eve", 1..=30).await;
    let first = bed.version();
    let release = bed.hold_writer().await;
    for serial in 1..=30 {
        drop(queued(bed.revoke_as(user("eve"), "eve", serial)).await);
    }
    release.send(()).unwrap();
    bed.ca.flush().await.unwrap();

    let krl = Krl::parse(&bed.ca.trust().borrow().krl.bytes).unwrap();
    let issuer = bed.ca.read(Authority::default_issuer_key).await.unwrap();
    assert_eq!(krl.serials(&issuer).unwrap().len(), 30);
    assert!(bed.version() - first < 15, "{}", bed.version() - first);
}

#[tokio::test]
async fn a_user_who_has_used_their_burst_waits_and_nobody_else_does() {
    let bed = Bed::new();
    bed.sign_as("eve", 1..=8).await;
    bed.sign_as("bob", [9]).await;
    // As if eve had woken the hosts for an hour to come, so that the test depends on no timing.
    (0..3600).for_each(|_| bed.ca.jobs.count_wake_up(Caller::from(&user("eve"))));
    let before = bed.actors().await.len();
    let own = queued(bed.revoke_as(user("eve"), "eve", 1)).await;
    for serial in 2..=8 {
        bed.revoke_as(admin(), "eve", serial).await;
    }
    bed.revoke_as(user("bob"), "bob", 9).await;
    assert!(!bed.actors().await[before..].contains(&"eve".to_owned()));

    bed.ca.flush().await.unwrap();
    own.await;
    assert_eq!(bed.actors().await.last().unwrap(), "eve");
}

#[tokio::test]
async fn slow_reads_leave_connections_for_others_and_for_look_ups() {
    let bed = Bed::new();
    let gate = Arc::new(RwLock::new(()));
    let (release, held) = mpsc::channel::<()>();
    let (closing, is_closed) = mpsc::channel();
    let keeper = Arc::clone(&gate);
    thread::spawn(move || {
        let _closed = keeper.write().unwrap();
        closing.send(()).unwrap();
        let _ = held.recv();
    });
    is_closed.recv().unwrap();
    let slow_read = |name: String| {
        let gate = Arc::clone(&gate);
        queued(Caller::User(name).scope(bed.ca.read(move |_| Ok(gate.read().is_ok()))))
    };
    let mut slow = Vec::new();
    for _ in 0..40 {
        slow.push(slow_read("eve".to_owned()).await);
    }
    let bobs = Caller::from(&user("bob")).scope(bed.ca.read(Authority::pin));
    bobs.await.unwrap();

    for number in 0..40 {
        slow.push(slow_read(format!("user {number}")).await);
    }
    bed.ca.look_up(Authority::pin).await.unwrap();
    drop(release);
}
