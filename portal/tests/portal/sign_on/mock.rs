//! A provider that says whatever a test wants. It honours a code any number of times.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use ed25519_dalek::{Signer, SigningKey};
use serde_json::{Value, json};

pub(crate) struct Mock {
    pub(crate) issuer: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(crate) struct State {
    pub(super) is_down: bool,
    /// The key that it publishes and signs with.
    pub(super) key: u8,
    pub(crate) key_fetches: usize,
    /// Laid over the discovery document.
    pub(super) discovery: Value,
    pub(super) id_token: String,
    /// With null, the endpoint fails.
    pub(super) userinfo: Value,
    pub(super) token_request: HashMap<String, String>,
    /// By path: the status and the JSON that take the place of the usual answer.
    pub(super) answers: HashMap<&'static str, (u16, Value)>,
    /// If it is set, it answers refreshes in place of all that.
    pub(super) refreshed: Option<Value>,
    /// By path: the head and the body of the last request.
    pub(super) requests: HashMap<String, String>,
}

impl Mock {
    pub(crate) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let issuer = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::<Mutex<State>>::default();
        let server = Self {
            issuer: issuer.clone(),
            state: Arc::clone(&state),
        };
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let _ = server.answer(&stream);
            }
        });
        Self { issuer, state }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(crate) fn config(&self, name: &str, more: &str) -> String {
        let issuer = &self.issuer;
        format!("[[provider]]\nname = {name:?}\nissuer = {issuer:?}\nclient-id = 'sshca'\n{more}\n")
    }

    /// A good token for the subject and user name `name`, with `changes` laid over its claims.
    pub(crate) fn token(&self, name: &str, changes: &Value) -> String {
        let key = self.state().key;
        let header = json!({"alg": "EdDSA", "kid": key.to_string()});
        self.signed(key, &header, name, changes)
    }

    pub(super) fn signed(&self, key: u8, header: &Value, name: &str, changes: &Value) -> String {
        let now = sshca_system::now();
        let good = json!({
            "iss": self.issuer, "aud": "sshca", "sub": name, "preferred_username": name,
            "iat": now, "exp": now + 3600,
        });
        let [header, claims] = [header, &overlaid(good, changes)].map(|v| encode(v.to_string()));
        let signed = format!("{header}.{claims}");
        let signature = SigningKey::from_bytes(&[key; 32]).sign(signed.as_bytes());
        format!("{signed}.{}", encode(signature.to_bytes()))
    }

    fn answer(&self, mut stream: &TcpStream) -> std::io::Result<()> {
        let mut reader = BufReader::new(stream);
        let lines = reader.by_ref().lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let length = |line: &String| line.strip_prefix("content-length: ")?.parse().ok();
        let mut form = vec![0; head.iter().find_map(length).unwrap_or(0)];
        reader.read_exact(&mut form)?;

        let (mut state, issuer) = (self.state(), &self.issuer);
        let path = head.first().and_then(|line| line.split(' ').nth(1));
        let request = format!("{}\n\n{}", head.join("\n"), String::from_utf8_lossy(&form));
        let takes_key_sets = request.contains("application/jwk-set+json");
        state
            .requests
            .insert(path.unwrap_or_default().to_owned(), request);
        let mut status = 200;
        let body = match path {
            _ if state.is_down => return Ok(()),
            Some("/token") if state.refreshed.is_some() && form.starts_with(b"grant_type=refresh") => {
                state.refreshed.clone().unwrap()
            }
            Some(path) if state.answers.contains_key(path) => {
                status = state.answers[path].0;
                state.answers[path].1.clone()
            }
            // As Kubernetes answers.
            Some("/keys") if !takes_key_sets => {
                status = 406;
                Value::Null
            }
            Some("/keys") => {
                state.key_fetches += 1;
                let public = SigningKey::from_bytes(&[state.key; 32]).verifying_key();
                json!({"keys": [
                    7,
                    {"kty": "future"},
                    {"kty": "oct", "k": "c2VjcmV0"},
                    {"kty": "RSA", "n": "AQAB", "e": "AQAB"},
                    {"kty": "OKP", "crv": "Ed25519", "kid": state.key.to_string(), "x": encode(public)},
                ]})
            }
            Some("/token") => {
                state.token_request = url::form_urlencoded::parse(&form).into_owned().collect();
                json!({"id_token": state.id_token, "access_token": "opaque"})
            }
            Some("/userinfo") => state.userinfo.clone(),
            _ => overlaid(
                json!({
                    "issuer": issuer,
                    "jwks_uri": format!("{issuer}/keys"),
                    "authorization_endpoint": format!("{issuer}/authorize?tenant=a"),
                    "token_endpoint": format!("{issuer}/token"),
                    "device_authorization_endpoint": format!("{issuer}/device"),
                    "revocation_endpoint": format!("{issuer}/revoke"),
                    "userinfo_endpoint": format!("{issuer}/userinfo"),
                }),
                &state.discovery,
            ),
        }
        .to_string();
        let length = body.len();
        write!(
            stream,
            "HTTP/1.1 {status} Answer\r\ncontent-length: {length}\r\n\r\n{body}"
        )
    }
}

pub(super) fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

fn overlaid(mut base: Value, changes: &Value) -> Value {
    for (name, value) in changes.as_object().into_iter().flatten() {
        base[name] = value.clone();
    }
    base
}
