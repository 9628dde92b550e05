//! One connection.

use std::{net::IpAddr, pin::pin};

use axum::{
    Router,
    body::Body,
    http::{HeaderValue, Request},
};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    sync::watch,
    time::timeout,
};

use super::{dialects, slots::Slot, stall::StallLimit, tls::Acceptor};
use crate::{
    app::App,
    hosts::{fleet::REPORT_PATH, policy::POLICY_PATH},
    public::BUNDLE_PATH,
};

const MAX_HEADER_BYTES: usize = 64 * 1024;

/// The other end of a request's connection, which may be a proxy.
#[derive(Clone, Copy)]
pub(super) struct Peer(pub(super) IpAddr);

#[derive(Clone)]
pub(super) struct Service {
    pub(super) router: Router,
    pub(super) app: App,
}

/// A request's address and headers point into its connection's buffer of 8 KiB. While they do,
/// hyper takes a second buffer to watch for a hang-up, and a whole fleet's requests wait at once.
fn release_read_buffer(request: &mut Request<Incoming>) {
    if let Ok(copy) = request.uri().to_string().parse() {
        *request.uri_mut() = copy;
    }
    for value in request.headers_mut().values_mut() {
        if let Ok(copy) = HeaderValue::from_bytes(value.as_bytes()) {
            *value = copy;
        }
    }
}

impl Service {
    /// It holds the slot itself, since a future that wrapped this one would take twice its size.
    pub(super) async fn serve(
        self,
        stream: TcpStream,
        peer: IpAddr,
        tls: Option<Acceptor>,
        mut stop: watch::Receiver<()>,
        _slot: Slot,
    ) {
        // Without it, answers are merely later.
        let _ = stream.set_nodelay(true);
        let stream = StallLimit::new(stream, self.app.config.limits.body_timeout.0);
        let Some(tls) = tls else {
            return self.speak_http(stream, peer, stop).await;
        };
        let handshake = timeout(
            self.app.config.limits.header_timeout.0,
            Box::pin(tls.accept(stream)),
        );
        let outcome = tokio::select! {
            outcome = handshake => outcome,
            _ = stop.changed() => return,
        };
        match outcome.unwrap_or_else(|elapsed| Err(elapsed.into())) {
            Ok(stream) => self.speak_http(Box::new(stream), peer, stop).await,
            Err(cause) => tracing::debug!(%peer, %cause, "a TLS handshake failed"),
        }
    }

    async fn speak_http(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin,
        peer: IpAddr,
        mut stop: watch::Receiver<()>,
    ) {
        let answer = service_fn(|mut request: Request<Incoming>| {
            if matches!(
                request.uri().path(),
                BUNDLE_PATH | POLICY_PATH | REPORT_PATH
            ) {
                release_read_buffer(&mut request);
            }
            request.extensions_mut().insert(Peer(peer));
            dialects::answer(&self.app, &self.router, request.map(Body::new))
        });
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(self.app.config.limits.header_timeout.0)
                .max_buf_size(MAX_HEADER_BYTES)
                .max_header_size(MAX_HEADER_BYTES)
                .serve_connection(TokioIo::new(stream), answer)
        );
        let outcome = tokio::select! {
            outcome = connection.as_mut() => outcome,
            _ = stop.changed() => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
        if let Err(cause) = outcome {
            tracing::debug!(%peer, %cause, "a connection broke off");
        }
    }
}
