//! `/api/v1/workload`: certificates for CI jobs and pods, in exchange for their platform's token.
//!
//! Such a token comes in the body of one route, and is never a bearer. So it opens nothing else.

mod conditions;
mod issuer;
mod job;
mod review;
mod rules;
mod settings;

use std::{
    num::NonZeroU32,
    sync::LazyLock,
    time::{Duration, Instant},
};

use axum::{
    Json,
    extract::State,
    http::{StatusCode, request::Parts},
};
use sshca_authority::{
    Actor, Authority, CertificateRecord, Error, Refusal, Revocation, RevocationTarget, TokenUse,
    WorkloadRefusal, WorkloadRequest, Workloads,
};
use sshca_client::portal::{Signed, WorkloadLogout, WorkloadOrder};
use sshca_formats::Proof;

pub(crate) use rules::Rules;
pub(crate) use settings::Settings;

use crate::{
    app::App,
    auth::via,
    ca::Caller,
    error::ApiError,
    native::Body,
    routes::{Access, Routes},
    server::throttle::Throttle,
};

/// By workload: how many refusals of used or ended tokens reach the audit trail. All are logged.
static AUDITED_REPLAYS: LazyLock<Throttle<String>> =
    LazyLock::new(|| Throttle::per_minute(NonZeroU32::new(30).unwrap_or(NonZeroU32::MIN)));

pub(crate) fn routes() -> Routes {
    Routes::new()
        .post("/api/v1/workload/sign", Access::Public, sign)
        .post("/api/v1/workload/revoke", Access::Public, revoke)
}

async fn sign(
    State(app): State<App>,
    parts: Parts,
    Body(order): Body<WorkloadOrder>,
) -> Result<Json<Signed<CertificateRecord>>, ApiError> {
    let identified = app.config.workloads.identify(app.base_url(), &order).await;
    let (rule, job) = identified.inspect_err(|_| app.metrics.count("signing", "refused"))?;
    let workload = rule.workload.clone();
    Caller::User(workload.user.to_ascii_lowercase()).identified();
    let request = WorkloadRequest {
        key: order.public_key,
        validity: order.validity_seconds.map(Duration::from_secs),
        label: job.label(),
        job: job.to_string(),
        issued_at: job.issued_at(),
        token: match rule.is_for_pods() {
            true => TokenUse::Repeatedly,
            false => job.used_once(&order.token),
        },
    };
    let via = via(&parts, "workload token");
    let (user, asked) = (workload.user.clone(), request.clone());
    let precheck = app
        .read(move |ca| Workloads::of(ca).check_token(&user, &asked))
        .await;
    let signing = move |ca: &Authority| Workloads::of(ca).sign(&via, &workload, &request);
    let outcome = match precheck {
        // Whoever finds a dead token must not be able to keep the writer busy with it.
        Err(error)
            if AUDITED_REPLAYS
                .spend(rule.workload.user.clone(), Instant::now())
                .is_err() =>
        {
            Err(error)
        }
        _ => app.ca.sign_with(signing).await,
    };
    app.metrics.count_signing(&outcome);
    let issued = outcome.map_err(|error| match error {
        Error::Refused(refusal) => {
            let (user, reason) = (&rule.workload.user, refusal.to_string());
            tracing::warn!(user, %job, reason, "refused a workload");
            match refusal {
                Refusal::Workload(WorkloadRefusal::TokenUsed) => {
                    ApiError::new(StatusCode::CONFLICT, reason)
                }
                Refusal::Workload(_) => ApiError::forbidden(reason),
                other => other.into(),
            }
        }
        other => other.into(),
    })?;
    Ok(Json(Signed {
        certificate: issued.certificate,
        record: issued.record,
        superseded: Vec::new(),
        notices: issued.notices,
    }))
}

/// The job's token is spent or has expired by now, so its key speaks for it.
async fn revoke(
    State(app): State<App>,
    parts: Parts,
    Body(WorkloadLogout { certificate, proof }): Body<WorkloadLogout>,
) -> Result<Json<Revocation>, ApiError> {
    let proof = Proof::parse(&proof).map_err(|error| ApiError::bad_request(error.to_string()))?;
    let target = RevocationTarget::Serial(certificate.serial());
    let holder = app.read(move |ca| Workloads::of(ca).holder(&certificate, &proof));
    let holder = holder.await.map_err(|error| match error {
        Error::Refused(refusal @ Refusal::AlreadyRevoked(_)) => refusal.into(),
        Error::Refused(refusal) => {
            tracing::warn!(reason = %refusal, "refused a workload's logout");
            ApiError::forbidden(refusal.to_string())
        }
        other => other.into(),
    })?;
    let actor = Actor::new(holder, via(&parts, "workload's key"));
    Caller::from(&actor).identified();
    let revoking = app.revoke(move |ca| ca.revoke(&actor, actor.name(), &target, Some("logout")));
    Ok(Json(revoking.await?))
}
