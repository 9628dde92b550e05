//! Stand-ins for the platforms that give jobs a token, built from their vendors' documents.

use std::io::{self, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::thread;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, EncodingKey};
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use crate::{Health, HttpAnswer, HttpRequest};

const REQUEST_TOKEN: &str = "runner-secret-";

/// Making an RSA key is slow, so all stand-ins choose between two.
static KEYS: [LazyLock<(EncodingKey, String)>; 2] = [const { LazyLock::new(rsa_key) }; 2];

#[derive(Clone, Copy, PartialEq)]
pub enum Vendor {
    GitHub,
    GitLab,
    Forgejo,
    Kubernetes,
}

/// Its jobs are those of project 4242 on the branch main, or pods of the service account ops/deployer.
#[derive(Clone)]
pub struct CiPlatform {
    pub issuer: String,
    vendor: Vendor,
    state: Arc<Mutex<PlatformState>>,
}

#[derive(Default)]
pub struct PlatformState {
    pub health: Health,
    /// Which of the two keys it publishes and signs with.
    pub key: usize,
    /// How many requests it has left without an answer.
    pub ignored: usize,
    /// Each audience that a job has asked for.
    pub audiences: Vec<String>,
    /// Its clock stands still, so that what happens within one second is repeatable.
    now: u64,
}

impl CiPlatform {
    pub fn start(vendor: Vendor) -> Self {
        Self::on(
            vendor,
            TcpListener::bind("127.0.0.1:0").expect("a free port"),
        )
    }

    pub fn on(vendor: Vendor, listener: TcpListener) -> Self {
        let address = listener.local_addr().expect("the stand-in's address");
        let now = SystemTime::UNIX_EPOCH.elapsed().expect("a clock").as_secs();
        let platform = Self {
            issuer: match vendor {
                Vendor::GitHub | Vendor::GitLab => format!("http://{address}"),
                Vendor::Forgejo => format!("http://{address}/api/actions"),
                // Its keys come from a file, so nobody looks this name up.
                Vendor::Kubernetes => "https://kubernetes.default.svc.cluster.local".to_owned(),
            },
            vendor,
            state: Arc::new(Mutex::new(PlatformState {
                now,
                ..PlatformState::default()
            })),
        };
        let server = platform.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = server.clone();
                thread::spawn(move || server.serve(&stream));
            }
        });
        platform
    }

    pub fn state(&self) -> MutexGuard<'_, PlatformState> {
        self.state.lock().expect("the stand-in's state")
    }

    /// A `[[workload]]` for its jobs under the role `ci`, as the manual writes one.
    pub fn rule(&self, user: &str) -> String {
        let claims = match self.vendor {
            Vendor::GitHub | Vendor::Forgejo => {
                "claims = { repository_id = '4242', ref = 'refs/heads/main' }"
            }
            Vendor::GitLab => {
                "claims = { project_id = '4242', ref_path = 'refs/heads/main', ref_protected = true }"
            }
            Vendor::Kubernetes => {
                "keys-file = 'cluster.jwks'\nclaims.'kubernetes.io' = { namespace = 'ops', serviceaccount.name = 'deployer' }"
            }
        };
        let issuer = &self.issuer;
        format!("[[workload]]\nuser = '{user}'\nissuer = '{issuer}'\nrole = 'ci'\n{claims}\n")
    }

    pub fn jwks(&self) -> Value {
        let key = self.state().key;
        json!({"keys": [{"kty": "RSA", "use": "sig", "alg": "RS256", "kid": key.to_string(), "e": "AQAB", "n": KEYS[key].1}]})
    }

    /// The variables that its runner gives a job of this run, for the portal at `audience`.
    pub fn variables(&self, audience: &str, run: u64) -> Vec<(&'static str, String)> {
        let url = format!("{}/idtoken?api-version=2.0", self.issuer);
        match self.vendor {
            Vendor::GitHub | Vendor::Forgejo => vec![
                ("ACTIONS_ID_TOKEN_REQUEST_URL", url),
                (
                    "ACTIONS_ID_TOKEN_REQUEST_TOKEN",
                    format!("{REQUEST_TOKEN}{run}"),
                ),
                ("GITHUB_RUN_ID", run.to_string()),
            ],
            Vendor::GitLab => vec![
                (
                    "SSHCA_WORKLOAD_TOKEN",
                    self.token(audience, run, &json!({})),
                ),
                ("CI_JOB_ID", run.to_string()),
            ],
            Vendor::Kubernetes => Vec::new(),
        }
    }

    /// A token for a job of this run, with `changes` laid over its claims.
    pub fn token(&self, audience: &str, run: u64, changes: &Value) -> String {
        let mut claims = self.claims(audience, run);
        for (name, value) in changes.as_object().into_iter().flatten() {
            claims[name] = value.clone();
        }
        let key = self.state().key;
        let header = json!({"alg": "RS256", "typ": "JWT", "kid": key.to_string()});
        let parts = [header, claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
        let signed = parts.join(".");
        let signature =
            jsonwebtoken::crypto::sign(signed.as_bytes(), &KEYS[key].0, Algorithm::RS256);
        format!("{signed}.{}", signature.expect("a signature"))
    }

    fn claims(&self, audience: &str, run: u64) -> Value {
        static TOKENS_MADE: AtomicU64 = AtomicU64::new(0);
        let jti = TOKENS_MADE.fetch_add(1, Ordering::Relaxed).to_string();
        let (now, run) = (self.state().now, run.to_string());
        let mut claims = match self.vendor {
            Vendor::GitHub | Vendor::Forgejo => json!({
                "sub": "repo:acme/app:ref:refs/heads/main", "actor": "olga", "event_name": "push",
                "repository": "acme/app", "repository_id": "4242", "repository_owner_id": "77",
                "ref": "refs/heads/main", "ref_type": "branch", "run_id": run, "run_attempt": "1",
            }),
            Vendor::GitLab => json!({
                "sub": "project_path:acme/app:ref_type:branch:ref:main",
                "project_id": "4242", "job_project_id": "4242", "project_path": "acme/app",
                "namespace_id": "77", "user_login": "olga", "user_email": "olga@example.com",
                "pipeline_id": "574", "pipeline_source": "push", "job_id": run, "runner_id": 1,
                "ref": "main", "ref_type": "branch", "ref_path": "refs/heads/main", "ref_protected": "true",
            }),
            Vendor::Kubernetes => json!({
                "sub": "system:serviceaccount:ops:deployer",
                "kubernetes.io": {
                    "namespace": "ops",
                    "serviceaccount": {"name": "deployer", "uid": "14ee3fa4"},
                    "pod": {"name": format!("deploy-{run}"), "uid": "778a530c"},
                },
            }),
        };
        claims["iss"] = json!(self.issuer);
        claims["aud"] = match self.vendor {
            Vendor::Kubernetes => json!([audience]),
            _ => json!(audience),
        };
        (claims["iat"], claims["nbf"], claims["exp"]) = (json!(now), json!(now), json!(now + 3600));
        if self.vendor != Vendor::Forgejo {
            claims["jti"] = json!(jti);
        }
        claims
    }

    fn serve(&self, mut stream: &TcpStream) -> io::Result<()> {
        let request = HttpRequest::read(stream)?;
        let health = self.state().health;
        match health {
            Health::Up => return self.answer(&request).write(stream),
            Health::Down => return Ok(()),
            Health::Silent => self.state().ignored += 1,
        }
        io::copy(&mut stream, &mut io::sink()).map(drop)
    }

    fn answer(&self, request: &HttpRequest) -> HttpAnswer {
        let (path, issuer) = (&request.path, &self.issuer);
        if path.ends_with("/.well-known/openid-configuration") {
            let document = json!({"issuer": issuer, "jwks_uri": format!("{issuer}/jwks")});
            return HttpAnswer::json(200, &document);
        }
        if path.ends_with("/jwks") {
            return HttpAnswer::json(200, &self.jwks());
        }
        let bearer = request.header("authorization").unwrap_or_default();
        let run = bearer.strip_prefix(&format!("Bearer {REQUEST_TOKEN}"));
        let asked = path.split_once("/idtoken?api-version=2.0&audience=");
        let (Some(Ok(run)), Some((_, audience))) = (run.map(str::parse), asked) else {
            return HttpAnswer::error(401, "not a job");
        };
        let audience = percent_decode_str(audience).decode_utf8_lossy();
        self.state().audiences.push(audience.to_string());
        HttpAnswer::json(
            200,
            &json!({"value": self.token(&audience, run, &json!({}))}),
        )
    }
}

/// With its modulus as a JWK writes it.
fn rsa_key() -> (EncodingKey, String) {
    let openssl = |arguments: &str, input: &str| {
        let mut command = Command::new("openssl");
        let command = command.args(arguments.split(' ')).stdin(Stdio::piped());
        let mut child = command.stdout(Stdio::piped()).spawn().expect("run openssl");
        let stdin = child.stdin.as_mut().expect("a pipe");
        stdin.write_all(input.as_bytes()).expect("write to openssl");
        String::from_utf8(child.wait_with_output().expect("openssl").stdout).expect("text")
    };
    let pem = openssl("genrsa -traditional 2048", "");
    let body: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
    let der = BASE64_STANDARD.decode(body).expect("PEM");
    let modulus = openssl("rsa -noout -modulus", &pem);
    let modulus = hex::decode(modulus.trim().trim_start_matches("Modulus=")).expect("a modulus");
    (
        EncodingKey::from_rsa_der(&der),
        BASE64_URL_SAFE_NO_PAD.encode(modulus),
    )
}
