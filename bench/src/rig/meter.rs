//! A relay in front of the portal that counts all that passes, in both directions.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{self, Runtime};

use super::Portal;
use crate::Result;

pub(crate) struct Meter {
    pub(super) address: SocketAddr,
    bytes: Arc<AtomicU64>,
    _runtime: Runtime,
}

impl Meter {
    pub(crate) fn before(portal: &Portal) -> Result<Self> {
        let runtime = runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()?;
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0"))?;
        let (address, to) = (listener.local_addr()?, portal.server.address);
        let bytes = Arc::<AtomicU64>::default();
        let counter = Arc::clone(&bytes);
        runtime.spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                tokio::spawn(relay(near, to, Arc::clone(&counter)));
            }
        });
        Ok(Self {
            address,
            bytes,
            _runtime: runtime,
        })
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }
}

async fn relay(mut near: TcpStream, to: SocketAddr, bytes: Arc<AtomicU64>) -> io::Result<()> {
    let mut far = TcpStream::connect(to).await?;
    let ((from_near, to_near), (from_far, to_far)) = (near.split(), far.split());
    let (up, down) = (
        copy(from_near, to_far, &bytes),
        copy(from_far, to_near, &bytes),
    );
    tokio::try_join!(up, down).map(drop)
}

async fn copy(mut from: ReadHalf<'_>, mut to: WriteHalf<'_>, bytes: &AtomicU64) -> io::Result<()> {
    let mut buffer = vec![0; 16 << 10];
    while let length @ 1.. = from.read(&mut buffer).await? {
        bytes.fetch_add(length as u64, Ordering::Relaxed);
        to.write_all(&buffer[..length]).await?;
    }
    to.shutdown().await
}
