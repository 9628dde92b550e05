//! Handing registered hosts the access policy and their own labels.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use axum::{
    body::Bytes,
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use sshca_authority::{Error, Policies};
use sshca_difference::ENCODING;
use sshca_formats::{Fingerprint, HostName};
use sshca_policy::LabelStatement;
use tokio::sync::{Mutex, watch};

use super::{EnrolledHost, HostError};
use crate::{
    app::App,
    ca::Document,
    error::ApiError,
    long_poll::{is_known, known_tags},
    metrics::Metrics,
    packer::Packer,
    public::{BINARY, PACKED_AS, accepts_packed},
    routes::{Access, Routes},
};

pub(crate) const POLICY_PATH: &str = "/api/v1/hosts/policy";

/// A statement is asked for again only by a host that could not keep it.
const MAX_KEPT_STATEMENTS: usize = 4096;

/// The policy document in memory. It is read after the bundle that names it is being served, so
/// that no revocation waits for it.
pub(crate) struct ServedPolicy {
    /// It is empty while there is none.
    document: watch::Sender<Arc<Document>>,
    packer: Packer<Document>,
    /// The bundle that `document` was last compared with.
    bundle_version: AtomicU64,
    loading: Mutex<()>,
    /// With the root key that signed each. Holding the lock while that key signs keeps hosts from
    /// crowding a bundle out of an agent or a token.
    statements: Mutex<HashMap<HostName, (LabelStatement, Fingerprint, Bytes)>>,
}

pub(crate) fn routes() -> Routes {
    Routes::new().get(POLICY_PATH, Access::Host, policy).get(
        "/api/v1/hosts/labels",
        Access::Host,
        labels,
    )
}

impl ServedPolicy {
    pub(crate) fn new(metrics: Metrics) -> Self {
        let document = watch::Sender::new(Arc::new(Document::from(Vec::new())));
        Self {
            packer: Packer::new(document.subscribe(), |it| it, "policy-packing", metrics),
            document,
            bundle_version: AtomicU64::new(0),
            loading: Mutex::default(),
            statements: Mutex::default(),
        }
    }
}

/// Loads each new document before hosts ask, and keeps earlier ones to make differences from.
pub(crate) async fn keep_loading(app: App) {
    let follow = async {
        let mut trust = app.trust();
        loop {
            if let Err(cause) = current(&app).await {
                tracing::debug!(%cause, "the policy is loaded when a host asks for it");
            }
            if trust.changed().await.is_err() {
                return;
            }
        }
    };
    tokio::join!(follow, app.policy.packer.keep_documents());
}

async fn current(app: &App) -> Result<Arc<Document>, Error> {
    let (served, trust) = (&app.policy, app.trust().borrow().clone());
    let is_behind = || served.bundle_version.load(Ordering::SeqCst) != trust.version;
    if is_behind() {
        let _turn = served.loading.lock().await;
        if is_behind() {
            let hash = trust.policy().and_then(|it| it.hash);
            let tag = hash.map(|hash| format!("\"{}\"", hex::encode(hash.as_bytes())));
            if tag.as_ref() != Some(&served.document.borrow().etag) {
                let file = match tag {
                    Some(_) => app.ca.look_up(|ca| Policies::of(ca).document()).await?,
                    None => None,
                };
                served
                    .document
                    .send_replace(Arc::new(file.unwrap_or_default().into()));
            }
            served.bundle_version.store(trust.version, Ordering::SeqCst);
        }
    }
    Ok(served.document.borrow().clone())
}

async fn policy(
    State(app): State<App>,
    _: EnrolledHost,
    request: HeaderMap,
) -> Result<Response, HostError> {
    let mut document = current(&app).await?;
    if document.bytes.is_empty() || is_known(&request, &document.etag) {
        // The host may have its bundle from a node that is a moment ahead of this one.
        app.lookout.catch_up().await;
        app.ca.fresh_trust().await;
        document = current(&app).await?;
    }
    app.trust().borrow().check_offered()?;
    if document.bytes.is_empty() {
        return Err(ApiError::not_found(
            "the CA publishes no access policy; see `sshca-cli policy status`",
        )
        .into());
    }
    let headers = [
        (header::CACHE_CONTROL, "no-store"),
        (header::ETAG, &document.etag),
    ];
    if is_known(&request, &document.etag) {
        return Ok((StatusCode::NOT_MODIFIED, headers).into_response());
    }
    if accepts_packed(&request)
        && let Some(packed) = app
            .policy
            .packer
            .pack(&document, known_tags(&request).next())
            .await
    {
        return Ok((
            StatusCode::IM_USED,
            headers,
            [(PACKED_AS, ENCODING)],
            packed,
        )
            .into_response());
    }
    Ok((
        headers,
        [(header::CONTENT_TYPE, BINARY)],
        document.bytes.clone(),
    )
        .into_response())
}

async fn labels(
    State(app): State<App>,
    EnrolledHost(host): EnrolledHost,
) -> Result<Response, HostError> {
    let name = host.name.clone();
    let (wanted, root) = app
        .read(move |ca| Ok((Policies::of(ca).labels_of(&name)?, ca.pin()?)))
        .await?;
    let mut kept = app.policy.statements.lock().await;
    let file = match kept.get(&host.name) {
        Some((statement, signer, file)) if (statement, signer) == (&wanted, &root) => file.clone(),
        _ => {
            let name = host.name.clone();
            let (statement, file) = app
                .read(move |ca| Policies::of(ca).sign_labels(&name))
                .await?;
            if kept.len() >= MAX_KEPT_STATEMENTS {
                kept.clear();
            }
            let file = Bytes::from(file);
            kept.insert(host.name, (statement, root, file.clone()));
            file
        }
    };
    let headers = [
        (header::CACHE_CONTROL, "no-store"),
        (header::CONTENT_TYPE, BINARY),
    ];
    Ok((headers, file).into_response())
}
