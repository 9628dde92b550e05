//! Listening, from the first connection to the last.

mod clients;
mod connection;
mod dialects;
mod guard;
mod headers;
mod slots;
mod stall;
pub(crate) mod throttle;
pub(crate) mod tls;

use std::{
    io::{self, Write},
    net::SocketAddr,
    time::Duration,
};

use connection::Service;
use guard::Guard;
use slots::Slots;
use tls::Acceptor;
use tokio::{
    net::{TcpListener, TcpSocket},
    signal::unix::{SignalKind, signal},
    sync::watch,
    time::{Instant, sleep, timeout, timeout_at},
};

use crate::{
    app::App, ca::Ca, config::Config, hosts::reports, housekeeping, lookout::Lookout,
    metrics::Metrics, routes,
};

/// A fleet reconnects all at once. The kernel caps this at `net.core.somaxconn`.
const BACKLOG: u32 = 65_535;
/// A ledger that another process holds must not keep the public routes down.
const SYNC_PATIENCE: Duration = Duration::from_secs(3);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// Serves until SIGTERM or SIGINT.
pub(crate) async fn run(
    config: Config,
    metrics: Metrics,
    ca: Ca,
    lookout: Lookout,
) -> Result<(), String> {
    let catch = |kind| signal(kind).map_err(|error| format!("cannot catch signals: {error}"));
    let mut terminate = catch(SignalKind::terminate())?;
    let mut interrupt = catch(SignalKind::interrupt())?;
    let mut hangup = catch(SignalKind::hangup())?;

    let wanted = config.address();
    let (listener, address) = listen(wanted)
        .map_err(|error| format!("cannot listen on {wanted}: {error}; see --listen"))?;
    let mut acceptor = load_tls(&config)?;
    let own_url = config.own_url(address);
    let base_url = config.base_url(address);
    if let Ok(Err(cause)) = timeout(SYNC_PATIENCE, ca.flush()).await {
        tracing::warn!(%cause, "the bundle may be out of date");
    }

    let slots = Slots::new(&config, metrics.clone());
    let guard = Guard::new(&config, metrics.clone(), routes::route_table());
    let share = config.limits.history_events_per_minute;
    let history = crate::history::Intake::start(ca.own_connection(), share, metrics.clone())
        .map_err(|error| format!("cannot start a thread: {error}"))?;
    let app = App::new(config, metrics, ca, history, lookout, base_url);
    let (stop, _) = watch::channel(());
    let router = guard.around(routes::all().into_router().with_state(app.clone()));
    let service = Service {
        // Giving it a state builds the routes now, rather than for each request.
        router: router.with_state(()),
        app: app.clone(),
    };
    let shared = app.clone();
    tokio::spawn(async move {
        tokio::join!(shared.lookout.keep_watch(), shared.packer.keep_documents())
    });
    tokio::spawn(crate::hosts::policy::keep_loading(app.clone()));
    tokio::spawn(housekeeping::run(app.clone()));
    tokio::spawn(crate::native::requests::keep_closing(app.clone()));
    tokio::spawn(crate::temporary::keep_cleaning(app.clone()));
    tokio::spawn(reports::keep_writing(app.clone()));
    crate::webhooks::start(&app, Instant::now() + SYNC_PATIENCE).await;
    tracing::info!(%address, url = app.base_url(), "listening");
    // Nobody need be reading.
    let _ = writeln!(io::stdout(), "Listening on {own_url}");

    loop {
        tokio::select! {
            accepted = listener.accept() => match accepted {
                Ok((stream, peer)) => {
                    let peer = peer.ip().to_canonical();
                    if let Some(slot) = slots.take(peer) {
                        let (tls, stop) = (acceptor.clone(), stop.subscribe());
                        tokio::spawn(service.clone().serve(stream, peer, tls, stop, slot));
                    }
                }
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    sleep(PAUSE_AFTER_ERROR).await;
                }
            },
            _ = hangup.recv() => reload_tls(&app.config, &mut acceptor),
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
        }
    }
    drop(listener);
    shut_down(&app, &stop).await;
    Ok(())
}

fn listen(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4(),
        SocketAddr::V6(_) => TcpSocket::new_v6(),
    }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    let bound = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, bound))
}

fn load_tls(config: &Config) -> Result<Option<Acceptor>, String> {
    let files = config.tls.as_ref().map(toml::Spanned::get_ref);
    files.map(tls::acceptor).transpose()
}

fn reload_tls(config: &Config, acceptor: &mut Option<Acceptor>) {
    match load_tls(config) {
        Ok(None) => tracing::info!("there is no TLS certificate to reload"),
        Ok(fresh) => {
            *acceptor = fresh;
            tracing::info!("reloaded the TLS certificate");
        }
        Err(cause) => tracing::error!(cause, "keeping the earlier TLS certificate"),
    }
}

/// Lets requests finish, and leaves nothing gathered out of the bundle or out of `ledger.db`.
async fn shut_down(app: &App, stop: &watch::Sender<()>) {
    stop.send_replace(());
    app.stopping.send_replace(true);
    tracing::info!("stopping");
    let deadline = Instant::now() + app.config.limits.shutdown_timeout.0;
    if timeout_at(deadline, stop.closed()).await.is_err() {
        let connections = stop.receiver_count();
        tracing::warn!(connections, "cutting off requests that did not finish");
    }
    let deadline = deadline.max(Instant::now() + SYNC_PATIENCE);
    let (flushed, _) = tokio::join!(
        timeout_at(deadline, app.ca.flush()),
        timeout_at(deadline, reports::write(app)),
    );
    match timeout(SYNC_PATIENCE, app.ca.close()).await {
        Ok(Ok(())) => {}
        Ok(Err(cause)) => tracing::warn!(%cause, "the ledger was not closed in good order"),
        Err(_) => tracing::warn!("the ledger was not closed in time"),
    }
    match flushed {
        Ok(Ok(())) => tracing::info!("stopped"),
        Ok(Err(cause)) => tracing::warn!(%cause, "stopped; the bundle may be out of date"),
        Err(_) => tracing::warn!("stopped while waiting for the ledger"),
    }
}
