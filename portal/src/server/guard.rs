//! What happens around every request: limits before it, and headers, metrics and a log line after.

use std::{
    future::poll_fn,
    hash::{BuildHasher, RandomState},
    net::IpAddr,
    panic::{self, AssertUnwindSafe},
    pin::{Pin, pin},
    sync::Arc,
    task::Poll,
    time::{Duration, Instant},
};

use axum::{
    Router,
    body::{Body, HttpBody},
    extract::{DefaultBodyLimit, MatchedPath, Request, State},
    http::{HeaderMap, Method, StatusCode, header, uri::Authority},
    middleware::{self, Next},
    response::{IntoResponse, Response},
};
use sshca_formats::history::UPLOAD_PATH;
use tokio::time::timeout;
use url::Url;

use super::{
    clients::{Proxies, subscriber},
    connection::Peer,
    headers,
    throttle::{Recent, Throttle},
};
use crate::{
    auth,
    ca::Caller,
    client_address::ClientAddress,
    config::{Config, Limits},
    error::{ApiError, FailedAuthentication},
    hosts::{fleet::REPORT_PATH, hand_back::HAND_BACK_PATH, policy::POLICY_PATH},
    metrics::Metrics,
    native::{
        administration::{SET_ROLE_PATH, VERIFY_PATH},
        policy::APPLY_PATH,
    },
    public,
    routes::{Access, Route},
};

const METHODS: [&str; 6] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];

pub(super) struct Guard {
    limits: Limits,
    metrics: Metrics,
    proxies: Proxies,
    routes: Vec<Route>,
    polled: Vec<Route>,
    url: Option<Url>,
    is_https: bool,
    /// Nothing else keeps a web page from reaching loopback under its own name.
    checks_host: bool,
    polls: Throttle<IpAddr>,
    requests: Throttle<IpAddr>,
    /// By client, and by whether the route is for hosts.
    failures: Throttle<(IpAddr, bool)>,
    /// Keyed hashes of credentials that worked when last shown.
    proven: Recent<u64, ()>,
    hasher: RandomState,
}

/// What a request asks for, in terms that do not come from the client.
struct Target {
    route: &'static str,
    access: Access,
    is_polled: bool,
}

impl Guard {
    pub(super) fn new(config: &Config, metrics: Metrics, routes: Vec<Route>) -> Self {
        let (limits, has_tls) = (config.limits, config.tls.is_some());
        let url = config.url.as_ref().map(|url| url.get_ref().0.clone());
        Self {
            limits,
            metrics,
            proxies: Proxies::new(config),
            routes,
            polled: public::routes().into_table(),
            is_https: has_tls || url.as_ref().is_some_and(|url| url.scheme() == "https"),
            url,
            checks_host: !has_tls && config.address().ip().to_canonical().is_loopback(),
            polls: Throttle::per_minute(limits.polls_per_minute),
            requests: Throttle::per_minute(limits.requests_per_minute),
            failures: Throttle::per_minute(limits.failed_authentications_per_minute),
            proven: Recent::new(),
            hasher: RandomState::new(),
        }
    }

    pub(super) fn around(self, router: Router) -> Router {
        router
            .method_not_allowed_fallback(async || {
                let message = "this route does not take that method";
                ApiError::new(StatusCode::METHOD_NOT_ALLOWED, message)
            })
            .fallback(async || ApiError::not_found("there is no such route"))
            .layer(middleware::from_fn_with_state(Arc::new(self), handle))
    }

    fn target(&self, request: &Request) -> Target {
        let matched = request.extensions().get().map(MatchedPath::as_str);
        let method = request.method();
        let on_path = |route: &&Route| Some(route.path) == matched;
        let routes = self.routes.iter().filter(on_path);
        let route = routes.max_by_key(|route| (method == route.method, route.method == "GET"));
        Target {
            route: route.map_or("other", |route| route.path),
            access: route.map_or(Access::Public, |route| route.access),
            is_polled: self.polled.iter().any(|route| on_path(&route)),
        }
    }

    async fn admit(&self, target: &Target, who: IpAddr, request: Request, next: Next) -> Response {
        // A new policy wakes a whole fleet, as a new bundle does.
        let throttle = match target.is_polled || target.route == POLICY_PATH {
            true => &self.polls,
            false => &self.requests,
        };
        if let Err(wait) = throttle.spend(who, Instant::now()) {
            return too_many("requests", wait);
        }
        if target.is_polled {
            return next.run(request).await;
        }
        if self.checks_host && !self.is_own_host(request.headers()) {
            let message = "the portal is not known by this host name; set url in its configuration";
            return ApiError::new(StatusCode::MISDIRECTED_REQUEST, message).into_response();
        }
        // Inline, this large future would be part of every long poll.
        Box::pin(self.count_failures(target, who, request, next)).await
    }

    /// One bad client must not shut out all who share its address. So a credential that has
    /// worked is still looked at, and so is all that hosts send, since logins depend on it.
    async fn count_failures(
        &self,
        target: &Target,
        who: IpAddr,
        request: Request,
        next: Next,
    ) -> Response {
        let for_hosts = target.access == Access::Host || target.route.starts_with("/oauth2/");
        let bearer = request.headers().get(header::AUTHORIZATION);
        let has_bearer = bearer.is_some();
        let credential = bearer.or(request.headers().get(header::COOKIE));
        let credential = credential.map(|value| self.hasher.hash_one(value));
        let may_guess = has_bearer || request.method() == Method::POST;
        if may_guess
            && !for_hosts
            && let Err(wait) = self.failures.check((who, for_hosts), Instant::now())
            && !credential.is_some_and(|hash| self.proven.update(hash, |known| known.is_some()))
        {
            return too_many("failed authentications", wait);
        }

        let response = Caller::Address(who)
            .scope(self.run(request, next))
            .await
            .into_response();
        let failed = response
            .extensions()
            .get::<FailedAuthentication>()
            .is_some()
            || (has_bearer && response.status() == StatusCode::UNAUTHORIZED);
        let passed =
            response.status().is_success() && matches!(target.access, Access::User | Access::Admin);
        if let Some(hash) = credential.filter(|_| failed || passed) {
            let proof = (!failed).then_some(());
            self.proven.update(hash, |known| *known = proof);
        }
        if failed {
            self.metrics.count("authentication", "failed");
            if let Err(wait) = self.failures.spend((who, for_hosts), Instant::now()) {
                return too_many("failed authentications", wait);
            }
        }
        response
    }

    async fn with_body_read(&self, request: Request) -> Result<Request, ApiError> {
        let (mut parts, body) = request.into_parts();
        let reading = read_body(body, self.limits.body_bytes.get() as usize);
        let body = timeout(self.limits.body_timeout.0, reading)
            .await
            .map_err(|_| {
                ApiError::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly")
            })??;
        auth::lift_form_token(&mut parts, &body);
        Ok(Request::from_parts(parts, body.into()))
    }

    async fn run(&self, mut request: Request, next: Next) -> Result<Response, ApiError> {
        let path = request.uri().path();
        let reads_own_body = matches!(
            path,
            HAND_BACK_PATH | UPLOAD_PATH | APPLY_PATH | SET_ROLE_PATH | VERIFY_PATH
        );
        if !reads_own_body && !crate::scim::is_under(path) {
            request = self.with_body_read(request).await?;
        }
        DefaultBodyLimit::disable().apply(&mut request);
        let answering = next.run(request);
        timeout(self.limits.request_timeout.0, answering)
            .await
            .map_err(|_| {
                let message = "the request took too long, and may still take effect";
                ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)
            })
    }

    /// Any port will do, since a tunnel changes it.
    fn is_own_host(&self, headers: &HeaderMap) -> bool {
        let host = headers.get(header::HOST).map(|value| value.as_bytes());
        let Some(Ok(authority)) = host.map(Authority::try_from) else {
            return false;
        };
        let name = authority.host();
        let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
        let configured = self.url.as_ref().and_then(Url::host_str);
        let mut names = configured.into_iter().chain(["localhost"]);
        address.is_ok_and(|address| address.to_canonical().is_loopback())
            || names.any(|own| own.eq_ignore_ascii_case(name))
    }

    /// The route stands for the path and the query, which may hold secrets.
    fn record(&self, method: &Method, target: &Target, client: IpAddr, status: u16, at: Instant) {
        let known = METHODS.into_iter().find(|name| method == name);
        let (method, route, duration) = (known.unwrap_or("other"), target.route, at.elapsed());
        self.metrics.count_request(method, route, status, duration);
        let milliseconds = duration.as_micros() as f64 / 1000.0;
        if (target.is_polled || matches!(route, REPORT_PATH | UPLOAD_PATH | POLICY_PATH))
            && status < 400
        {
            tracing::debug!(method, route, status, %client, milliseconds, "request");
        } else {
            tracing::info!(method, route, status, %client, milliseconds, "request");
        }
    }
}

async fn handle(State(guard): State<Arc<Guard>>, mut request: Request, next: Next) -> Response {
    let started = Instant::now();
    let Some(&Peer(peer)) = request.extensions().get() else {
        return ApiError::internal("a request has no peer").into_response();
    };
    let client = guard.proxies.client(peer, request.headers());
    request.extensions_mut().insert(ClientAddress(client));
    let (method, target) = (request.method().clone(), guard.target(&request));

    let mut answering = pin!(guard.admit(&target, subscriber(client), request, next));
    let mut response = poll_fn(|cx| {
        panic::catch_unwind(AssertUnwindSafe(|| answering.as_mut().poll(cx)))
            .unwrap_or_else(|_| Poll::Ready(ApiError::internal("a panic").into_response()))
    })
    .await;
    let status = response.status().as_u16();
    let is_routine = match status {
        200 => matches!(target.route, REPORT_PATH | UPLOAD_PATH),
        226 | 304 => target.is_polled || target.route == POLICY_PATH,
        _ => false,
    };
    match is_routine {
        true => headers::secure_briefly(response.headers_mut()),
        false => headers::secure(response.headers_mut(), guard.is_https),
    }
    guard.record(&method, &target, client, status, started);
    response
}

async fn read_body(mut body: Body, limit: usize) -> Result<Vec<u8>, ApiError> {
    let too_large = || {
        let message = format!("the body is larger than the limit of {limit} bytes");
        ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, message)
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    while let Some(frame) = poll_fn(|cx| Pin::new(&mut body).poll_frame(cx)).await {
        let frame = frame.map_err(|_| ApiError::bad_request("the body is cut off or malformed"))?;
        let data = frame.into_data().unwrap_or_default();
        if bytes.len().saturating_add(data.len()) > limit {
            return Err(too_large());
        }
        bytes.extend_from_slice(&data);
    }
    Ok(bytes)
}

fn too_many(what: &str, wait: Duration) -> Response {
    let seconds = wait.as_secs().saturating_add(1);
    let message = format!("too many {what} from this address; try again in {seconds} s");
    let error = ApiError::new(StatusCode::TOO_MANY_REQUESTS, message);
    ([(header::RETRY_AFTER, seconds.to_string())], error).into_response()
}

#[cfg(test)]
mod tests {
    use axum::routing::get;
    use tower::ServiceExt;

    use super::*;

    async fn status(path: &str) -> StatusCode {
        async fn faulty() {
            panic!("a fault");
        }
        let mut config = Config::default();
        config.limits.request_timeout.0 = Duration::from_millis(10);
        let router = Router::new()
            .route("/sound", get(async || ()))
            .route("/faulty", get(faulty))
            .route("/endless", get(std::future::pending::<()>));
        let router = Guard::new(&config, Metrics::default(), Vec::new()).around(router);
        let request = Request::get(path)
            .header("host", "localhost")
            .extension(Peer([127, 0, 0, 1].into()));
        let response = router.oneshot(request.body(Body::empty()).unwrap());
        let response = response.await.unwrap();
        assert_eq!(response.headers()["cache-control"], "no-store");
        response.status()
    }

    #[tokio::test]
    async fn a_handler_that_panics_or_hangs_still_gives_an_answer() {
        assert_eq!(status("/sound").await, 200);
        assert_eq!(status("/faulty").await, 500);
        assert_eq!(status("/endless").await, 503);
    }
}
