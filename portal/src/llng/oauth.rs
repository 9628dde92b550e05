//! Enrolling hosts by the device grant (RFC 8628).
//!
//! Every client is public: trust comes from the approval, so client secrets and assertions are
//! accepted and not looked at.

use axum::{
    Extension, Json,
    body::Bytes,
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Map, Value, json};
use sshca_authority::{EnrolmentPoll, EnrolmentRequest, Error, HostAccess, HostRefusal, Refusal};
use zeroize::Zeroizing;

use super::parameters::Parameters;
use crate::{
    app::App,
    client_address::ClientAddress,
    error::{ApiError, FailedAuthentication},
    hosts,
    routes::{Access, Routes},
};

const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";
const OFFLINE: &str = "offline_access";
const DEFAULT_SCOPE: &str = "pam:server offline_access";

pub(crate) fn routes() -> Routes {
    Routes::new()
        .post("/oauth2/device", Access::Public, device)
        .post("/oauth2/token", Access::Public, token)
}

async fn device(
    State(app): State<App>,
    ClientAddress(address): ClientAddress,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Value>, OauthError> {
    let (given, config) = (Parameters::from_form(&body)?, &app.config.hosts);
    let client = client_id(&app, &given, &headers)?;
    let client = client.ok_or_else(|| ApiError::bad_request("client_id is required"))?;
    let scope = given.text("scope")?;
    let scope = scope.as_deref().unwrap_or(DEFAULT_SCOPE);
    let mut request = EnrolmentRequest::new(client, scope, address);
    request.challenge = challenge(&given)?;
    request.name = given.parsed("hostname")?;
    request.group = given.text("server_group")?;
    request.join_token = given.parsed("join_token")?.map(Zeroizing::new);
    let labels = given.text("labels")?.unwrap_or_default();
    let labels = sshca_policy::Labels::parse(labels.split_whitespace());
    request.labels = labels.map_err(|error| ApiError::bad_request(error.to_string()))?;
    request.validity = config.code_validity.0;
    request.max_pending = config.max_pending;

    let started = app.write(move |ca| ca.start_enrolment(&request)).await;
    let word = if started.is_ok() { "ok" } else { "refused" };
    app.metrics.count("enrolment", word);
    let started = started?;
    let page = format!("{}/device", app.base_url());
    let letters = started.user_code.replace('-', "");
    Ok(Json(json!({
        "device_code": *started.device_code,
        "user_code": started.user_code,
        "verification_uri": page,
        "verification_uri_complete": format!("{page}?user_code={letters}"),
        "expires_in": config.code_validity.0.as_secs(),
        "interval": config.poll_interval.0.as_secs(),
    })))
}

async fn token(
    State(app): State<App>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Map<String, Value>>, OauthError> {
    let given = Parameters::from_form(&body)?;
    let client = client_id(&app, &given, &headers)?;
    let grant = given.required("grant_type", "grant_type is required")?;
    match grant.as_str() {
        DEVICE_GRANT => poll(&app, &given, client).await.map(Json),
        "refresh_token" => {
            let secret = given.required("refresh_token", "refresh_token is required")?;
            let access = hosts::refresh(&app, &Zeroizing::new(secret)).await?;
            let access = access.ok_or_else(|| OauthError::new("invalid_grant").wrong_secret())?;
            Ok(Json(token_reply(&access)))
        }
        _ => Err(OauthError::new("unsupported_grant_type")),
    }
}

async fn poll(
    app: &App,
    given: &Parameters,
    client: Option<String>,
) -> Result<Map<String, Value>, OauthError> {
    let code = Zeroizing::new(given.required("device_code", "device_code is required")?);
    let verifier = given.text("code_verifier")?;
    let interval = app.config.hosts.poll_interval.0;
    // Anybody can send a code, so one that is unknown must not queue ahead of revocations.
    let sent = code.clone();
    if !app.read(move |ca| ca.knows_device_code(&sent)).await? {
        return Err(OauthError::new("expired_token"));
    }
    let state = app.write(move |ca| {
        ca.poll_enrolment(&code, client.as_deref(), verifier.as_deref(), interval)
    });
    let invalid_grant = OauthError::new("invalid_grant");
    Err(match state.await? {
        EnrolmentPoll::Approved {
            access,
            refresh_token,
        } => {
            let mut reply = token_reply(&access);
            if access.host.scope.split(' ').any(|word| word == OFFLINE) {
                reply.insert("refresh_token".into(), refresh_token.as_str().into());
            }
            return Ok(reply);
        }
        EnrolmentPoll::Pending => OauthError::new("authorization_pending"),
        EnrolmentPoll::TooSoon => OauthError::new("slow_down"),
        EnrolmentPoll::Denied => OauthError::new("access_denied"),
        EnrolmentPoll::Expired => OauthError::new("expired_token"),
        EnrolmentPoll::OtherClient => invalid_grant,
        EnrolmentPoll::VerifierMissing => invalid_grant.because("code_verifier is required"),
        EnrolmentPoll::VerifierWrong => invalid_grant.because("PKCE validation failed"),
    })
}

fn token_reply(access: &HostAccess) -> Map<String, Value> {
    let host = &access.host;
    let scope: Vec<_> = host.scope.split(' ').filter(|it| *it != OFFLINE).collect();
    let fields: [(&str, Value); 6] = [
        ("access_token", access.access_token.as_str().into()),
        ("token_type", "Bearer".into()),
        ("expires_in", access.expires_in.into()),
        ("scope", scope.join(" ").into()),
        ("hostname", host.name.as_str().into()),
        ("server_group", host.group.as_str().into()),
    ];
    Map::from_iter(fields.map(|(name, value)| (name.to_owned(), value)))
}

fn client_id(
    app: &App,
    given: &Parameters,
    headers: &HeaderMap,
) -> Result<Option<String>, OauthError> {
    match given.text("client_id")?.or_else(|| basic_user(headers)) {
        Some(id) if !app.config.hosts.accepts_client(&id) => Err(OauthError::new("invalid_client")),
        id => Ok(id),
    }
}

fn basic_user(headers: &HeaderMap) -> Option<String> {
    let value = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let pair = STANDARD.decode(value.strip_prefix("Basic ")?).ok()?;
    Some(str::from_utf8(&pair).ok()?.split_once(':')?.0.to_owned())
}

/// A plain challenge is the verifier itself, so it too is kept only as a hash.
fn challenge(given: &Parameters) -> Result<Option<String>, ApiError> {
    let challenge = given.text("code_challenge")?;
    match given.text("code_challenge_method")?.as_deref() {
        Some("S256") => Ok(challenge),
        None | Some("plain") => Ok(challenge.as_deref().map(EnrolmentRequest::challenge_of)),
        Some(_) => Err(ApiError::bad_request(
            "code_challenge_method must be plain or S256",
        )),
    }
}

/// An error as RFC 6749 words it.
struct OauthError {
    status: StatusCode,
    code: &'static str,
    description: Option<String>,
    is_wrong_secret: bool,
}

impl OauthError {
    fn new(code: &'static str) -> Self {
        Self {
            status: StatusCode::BAD_REQUEST,
            code,
            description: None,
            is_wrong_secret: false,
        }
    }

    fn because(mut self, description: impl ToString) -> Self {
        self.description = Some(description.to_string());
        self
    }

    fn wrong_secret(mut self) -> Self {
        self.is_wrong_secret = true;
        self
    }
}

impl From<ApiError> for OauthError {
    fn from(ApiError { status, message }: ApiError) -> Self {
        let code = match status {
            StatusCode::SERVICE_UNAVAILABLE | StatusCode::TOO_MANY_REQUESTS => {
                "temporarily_unavailable"
            }
            _ if status.is_server_error() => "server_error",
            _ => "invalid_request",
        };
        Self {
            status,
            ..Self::new(code).because(message)
        }
    }
}

impl From<Error> for OauthError {
    fn from(error: Error) -> Self {
        let Error::Refused(Refusal::Host(refusal)) = error else {
            return ApiError::from(error).into();
        };
        tracing::warn!(reason = %refusal, "refused an enrolment");
        match refusal {
            HostRefusal::TooManyPending => {
                ApiError::new(StatusCode::TOO_MANY_REQUESTS, refusal.to_string()).into()
            }
            HostRefusal::NoName => ApiError::bad_request("join_token needs hostname").into(),
            HostRefusal::BadJoinToken => Self::new("invalid_grant").because(refusal).wrong_secret(),
            refusal => Self::new("invalid_grant").because(refusal),
        }
    }
}

impl IntoResponse for OauthError {
    fn into_response(self) -> Response {
        let body = match self.description {
            Some(text) => json!({"error": self.code, "error_description": text}),
            None => json!({"error": self.code}),
        };
        let counted = self
            .is_wrong_secret
            .then_some(Extension(FailedAuthentication));
        (self.status, counted, Json(body)).into_response()
    }
}
