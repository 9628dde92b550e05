//! The bundle in few bytes, for hosts that ask for it so. The policy document is packed the same way.
//!
//! Each packed form is made once, and only from a bundle that this portal has served. So whatever
//! strangers ask for, a new bundle costs at most one compression and [`MAX_KEPT`] differences.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use axum::body::Bytes;
use tokio::{
    sync::{Semaphore, watch},
    task::spawn_blocking,
    time::timeout,
};

use crate::{ca::Document, metrics::Metrics};

/// Renewals make a bundle every half minute at most, so this is over half an hour of those.
const MAX_KEPT: usize = 64;
/// The current bundle and the one before are kept whatever their size.
const MAX_KEPT_BYTES: usize = 32 << 20;
/// After this, a revocation's speed counts for more than its size.
const PATIENCE_FOR_A_TURN: Duration = Duration::from_secs(1);

pub(crate) struct Packer<T> {
    served: watch::Receiver<Arc<T>>,
    document_in: fn(&T) -> &Document,
    /// Its name in the metrics.
    event: &'static str,
    shelf: Mutex<Shelf>,
    /// Differences from old bundles share one processor.
    turn: Arc<Semaphore>,
    metrics: Metrics,
}

#[derive(Default)]
struct Shelf {
    /// The current bundle first.
    bundles: VecDeque<Document>,
    /// The current bundle, by the place of its base in `bundles`, or whole.
    packed: HashMap<Option<usize>, Packing>,
}

/// It closes empty if nothing came of the work.
type Packing = watch::Receiver<Option<Bytes>>;

impl<T> Packer<T> {
    pub(crate) fn new(
        served: watch::Receiver<Arc<T>>,
        document_in: fn(&T) -> &Document,
        event: &'static str,
        metrics: Metrics,
    ) -> Self {
        Self {
            served,
            document_in,
            event,
            shelf: Mutex::default(),
            turn: Arc::new(Semaphore::new(1)),
            metrics,
        }
    }

    /// Also keeps the bundles that no host fetches here, since hosts come from other nodes.
    pub(crate) async fn keep_documents(&self) {
        let mut served = self.served.clone();
        loop {
            drop(self.shelf());
            if served.changed().await.is_err() {
                return;
            }
        }
    }

    /// `bundle` for a host that has the one tagged `known`. With `None`, send it as it is.
    pub(crate) async fn pack(&self, bundle: &Document, known: Option<&str>) -> Option<Bytes> {
        let packed = match finished(self.begin(bundle, known)?).await {
            None => finished(self.begin(bundle, None)?).await,
            packed => packed,
        };
        packed.filter(|packed| packed.len() < bundle.bytes.len())
    }

    /// The work is a task of its own, so a client that hangs up cannot make it start again.
    fn begin(&self, bundle: &Document, known: Option<&str>) -> Option<Packing> {
        let Shelf { bundles, packed } = &mut *self.shelf();
        if bundles.front()?.etag != bundle.etag {
            return None;
        }
        let place = bundles.iter().position(|it| Some(&*it.etag) == known);
        let packing = packed.entry(place).or_insert_with(|| {
            let base = place.and_then(|place| Some(bundles.get(place)?.bytes.clone()));
            // Nearly all hosts have the bundle just before, and must not wait behind the others.
            let turn = (place > Some(1)).then(|| Arc::clone(&self.turn));
            let kind = place.map_or("whole", |_| "difference");
            self.metrics.count(self.event, kind);
            let (done, packing) = watch::channel(None);
            tokio::spawn(pack_in_turn(base, bundle.bytes.clone(), turn, done));
            packing
        });
        Some(packing.clone())
    }

    /// With the bundle that is served now in front.
    fn shelf(&self) -> MutexGuard<'_, Shelf> {
        let mut shelf = self.shelf.lock().unwrap_or_else(PoisonError::into_inner);
        shelf.put((self.document_in)(&self.served.borrow()));
        shelf
    }
}

impl Shelf {
    fn put(&mut self, bundle: &Document) {
        if self
            .bundles
            .front()
            .is_some_and(|it| it.etag == bundle.etag)
        {
            return;
        }
        self.packed.clear();
        self.bundles.push_front(bundle.clone());
        self.bundles.truncate(MAX_KEPT);
        let size = |all: &VecDeque<Document>| all.iter().map(|it| it.bytes.len()).sum::<usize>();
        while self.bundles.len() > 2 && size(&self.bundles) > MAX_KEPT_BYTES {
            self.bundles.pop_back();
        }
    }
}

async fn pack_in_turn(
    base: Option<Bytes>,
    bundle: Bytes,
    turn: Option<Arc<Semaphore>>,
    done: watch::Sender<Option<Bytes>>,
) {
    let turn = match turn.map(|turn| timeout(PATIENCE_FOR_A_TURN, turn.acquire_owned())) {
        Some(waiting) => match waiting.await {
            Ok(turn) => Some(turn),
            Err(_) => return,
        },
        None => None,
    };
    // The thread hands the result over itself, since a task would queue behind every woken host.
    spawn_blocking(move || {
        let _turn = turn;
        let packed = match base {
            Some(base) => sshca_difference::difference(&base, &bundle),
            None => Some(sshca_difference::compress(&bundle)),
        };
        done.send_replace(packed.map(Bytes::from));
    });
}

async fn finished(mut packing: Packing) -> Option<Bytes> {
    packing.wait_for(Option::is_some).await.ok()?.clone()
}
