//! The protocol client against a real portal's recorded exchanges.
//!
//! Each recorded answer is replayed to the call that it belongs to. Many recorded requests are
//! wrong on purpose, in ways that the client cannot be, so ours are compared with the good ones.

use std::collections::BTreeMap;
use std::fs;
use std::net::TcpListener;
use std::thread;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use sshca_client::llng::{
    Authorization, Denial, LlngClient, LlngError, Login, OauthClient, Poll, Verification,
};
use sshca_client::{Client, Secret};
use sshca_formats::{Fingerprint, Service};
use sshca_tests::{HttpAnswer, HttpRequest};

const LIMIT: Duration = Duration::from_secs(60);
const DEVICE: &str = "POST /oauth2/device";
const TOKEN: &str = "POST /oauth2/token";

#[derive(Clone, Copy, Debug)]
enum Integers {
    AsRecorded,
    Strings,
    Numbers,
}

struct Replay {
    exchanges: Vec<Value>,
    integers: Integers,
    listener: TcpListener,
    client: LlngClient,
}

#[test]
fn every_exchange_of_a_host_is_understood() {
    let Some(directory) = crate::data::directory("llng") else {
        return;
    };
    let recording = fs::read(directory.join("transcripts.json")).unwrap();
    for integers in [Integers::AsRecorded, Integers::Strings, Integers::Numbers] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        let replay = Replay {
            exchanges: serde_json::from_slice(&recording).unwrap(),
            integers,
            listener,
            client: LlngClient::new(Client::new(None, None).unwrap(), &url).unwrap(),
        };
        let mut counts = BTreeMap::<_, u32>::new();
        for exchange in &replay.exchanges {
            *counts.entry(replay.check(exchange)).or_default() += 1;
        }
        let expected = [
            ("ca", 3),
            ("revoked", 5),
            ("device", 7),
            ("token", 15),
            ("verify", 15),
            ("authorize", 30),
            ("heartbeat", 7),
            ("unused: other grants", 3),
            ("unused: userinfo and HEAD", 9),
            ("unused: for people", 94),
        ];
        assert_eq!(counts, expected.into(), "{integers:?}");
    }
}

impl Replay {
    /// Returns what the exchange counts as.
    fn check(&self, exchange: &Value) -> &'static str {
        let request = recorded_request(exchange);
        let is_device_grant = request.body.contains("grant-type%3Adevice_code");
        let (kind, check): (_, fn(&Self, &Value)) = match route(&request).as_str() {
            "GET /ssh/ca" => ("ca", Self::ca),
            "GET /ssh/revoked" => ("revoked", Self::revoked),
            DEVICE => ("device", Self::device),
            TOKEN if is_device_grant => ("token", Self::token),
            "POST /pam/verify" => ("verify", Self::verify),
            "POST /pam/authorize" => ("authorize", Self::authorize),
            "POST /pam/heartbeat" => ("heartbeat", Self::heartbeat),
            TOKEN => return "unused: other grants",
            "POST /pam/userinfo" | "HEAD /ssh/ca" => return "unused: userinfo and HEAD",
            _ => return "unused: for people",
        };
        println!("{} with integers {:?}", exchange["name"], self.integers);
        check(self, exchange);
        kind
    }

    fn ca(&self, exchange: &Value) {
        let (result, _) = self.play(exchange, || self.client.ca_keys(LIMIT));
        let body = text(&exchange["response"]["body"]);
        match body.split(' ').nth(1).filter(|_| body.starts_with("ssh-")) {
            Some(blob) => assert_eq!(BASE64_STANDARD.encode(result.unwrap()[0].blob()), blob),
            None => assert!(matches!(result, Err(LlngError::Html))),
        }
    }

    fn revoked(&self, exchange: &Value) {
        let (result, _) = self.play(exchange, || self.client.revoked(LIMIT));
        if let Some(krl) = unless_error(exchange, result) {
            let serials = krl.certificate_sections().map(|s| s.serials.len());
            let expected = match text(&exchange["name"]) {
                "revoked_one" => 1,
                "revoked_several" => 4,
                _ => 0,
            };
            assert_eq!(serials.sum::<u128>(), expected);
        }
    }

    fn device(&self, exchange: &Value) {
        let (result, sent) = self.play(exchange, || self.start_grant());
        assert_eq!(sent.fields(), self.good_fields("device_ok"));
        if let Some(grant) = unless_error(exchange, result) {
            let reply = reply(exchange);
            assert_eq!(grant.user_code, reply["user_code"]);
            assert_eq!(grant.verification_uri, reply["verification_uri"]);
            assert_eq!(
                (grant.expires_in.as_secs(), grant.interval.as_secs()),
                (600, 5)
            );
        }
    }

    fn token(&self, exchange: &Value) {
        let (grant, _) = self.play(self.named("device_ok"), || self.start_grant());
        let mut grant = grant.unwrap();
        let (result, sent) = self.play(exchange, || self.client.poll_grant(&mut grant, LIMIT));
        let mut good = self.good_fields("token_pending");
        good["code_verifier"] = self.verifier().into();
        assert_eq!(sent.fields(), good);
        let reply = reply(exchange);
        match text(&reply["error"]) {
            error @ ("authorization_pending" | "slow_down") => {
                assert!(matches!(result, Ok(Poll::Pending)));
                let interval = if error == "slow_down" { 10 } else { 5 };
                assert_eq!(grant.interval.as_secs(), interval);
            }
            "access_denied" => assert!(matches!(result, Err(LlngError::GrantDenied))),
            "expired_token" => assert!(matches!(result, Err(LlngError::GrantExpired))),
            "" if reply["refresh_token"].is_null() => {
                assert!(matches!(result, Err(LlngError::NoRefreshToken)));
            }
            _ => match unless_error(exchange, result) {
                Some(Poll::Approved(tokens)) => {
                    assert_eq!(tokens.access_token.expose(), reply["access_token"]);
                    assert_eq!(tokens.refresh_token.expose(), reply["refresh_token"]);
                    assert_eq!(tokens.expires_in, Some(3600));
                }
                other => assert!(other.is_none()),
            },
        }
    }

    fn verify(&self, exchange: &Value) {
        let good = self.good_fields("verify_ok_fingerprint");
        let (token, key) = (text(&good["token"]), fingerprint(&good));
        let access = Secret::new("access");
        let (result, sent) =
            self.play(exchange, || self.client.verify(&access, token, &key, LIMIT));
        assert_eq!(sent.fields(), good);
        let reply = reply(exchange);
        let expected = match reply["user"].as_str() {
            Some(user) => Verification::Valid {
                user: user.into(),
                serial: serial(&reply["attrs"]),
            },
            None => Verification::Invalid(text(&reply["error"]).into()),
        };
        if let Some(verdict) = unless_error(exchange, result) {
            assert_eq!(verdict, expected);
        }
    }

    fn authorize(&self, exchange: &Value) {
        let (asked, reply) = (recorded_request(exchange).fields(), reply(exchange));
        let mut good = self.good_fields("authorize_ok_fingerprint");
        let is_sudo = asked["service"] == "sudo";
        let login = Login {
            user: asked["user"].as_str().unwrap_or("dwho"),
            service: if is_sudo {
                Service::Sudo
            } else {
                Service::Sshd
            },
            fingerprint: &fingerprint(&good),
            host: "h1.example.invalid",
            server_group: asked["server_group"].as_str(),
        };
        let access = Secret::new("access");
        let (result, sent) = self.play(exchange, || self.client.authorize(&access, &login, LIMIT));
        good["user"] = login.user.into();
        good["service"] = if is_sudo { "sudo" } else { "sshd" }.into();
        if let Some(group) = login.server_group {
            good["server_group"] = group.into();
        }
        assert_eq!(sent.fields(), good);

        let expected = match (text(&exchange["name"]), text(&reply["reason"])) {
            ("authorize_with_session_cookie", _) => {
                return assert!(matches!(result, Err(LlngError::Malformed(_))));
            }
            ("authorize_sudo_not_allowed", _) => Authorization::Denied(Denial::Sudo),
            (_, "") => Authorization::Granted {
                serial: serial(&reply),
            },
            (_, "User not found") => Authorization::Denied(Denial::UnknownUser),
            (_, "SSH fingerprint not recognized") => Authorization::Denied(Denial::UnknownKey),
            (_, reason) => Authorization::Denied(Denial::Other(reason.into())),
        };
        if let Some(verdict) = unless_error(exchange, result) {
            assert_eq!(verdict, expected);
        }
    }

    fn heartbeat(&self, exchange: &Value) {
        let good = self.good_fields("heartbeat_ok");
        let token = Secret::new(text(&good["refresh_token"]));
        let call = || self.client.heartbeat(&token, "h1", Some("default"), LIMIT);
        let (result, sent) = self.play(exchange, call);
        let sent = sent.fields();
        let expected = json!({
            "refresh_token": good["refresh_token"], "hostname": good["hostname"],
            "server_group": good["server_group"], "version": text(&sent["version"]),
        });
        assert_eq!(sent, expected);
        if let Some(beat) = unless_error(exchange, result) {
            assert_eq!(beat.access_token.expose(), reply(exchange)["access_token"]);
            assert_eq!(
                (beat.expires_in, beat.next_heartbeat),
                (Some(3600), Some(300))
            );
        }
    }

    /// With the recorded verifier, so that the challenge must come out as the portal accepted it.
    fn start_grant(&self) -> Result<sshca_client::llng::DeviceGrant, LlngError> {
        let random = BASE64_URL_SAFE_NO_PAD.decode(self.verifier()).unwrap();
        let client = OauthClient {
            id: "pam-access".into(),
            secret: Some(Secret::new("pamsecret")),
        };
        self.client.start_grant::<40>(
            client,
            Default::default(),
            random.try_into().unwrap(),
            LIMIT,
        )
    }

    fn verifier(&self) -> String {
        text(&self.good_fields("token_ok_client_secret_jwt")["code_verifier"]).into()
    }

    fn named(&self, name: &str) -> &Value {
        self.exchanges.iter().find(|e| e["name"] == name).unwrap()
    }

    fn good_fields(&self, name: &str) -> Value {
        recorded_request(self.named(name)).fields()
    }

    /// Answers `call` as recorded, and checks what holds for every request.
    fn play<T>(&self, exchange: &Value, call: impl FnOnce() -> T) -> (T, HttpRequest) {
        let response = &exchange["response"];
        let body = match (reply(exchange), self.integers) {
            (Value::Null, _) | (_, Integers::AsRecorded) => match response["body"].as_str() {
                Some(body) => body.into(),
                None => BASE64_STANDARD
                    .decode(text(&response["body_base64"]))
                    .unwrap(),
            },
            (reply, integers) => retyped(reply, integers).to_string().into_bytes(),
        };
        let status = serde_json::from_value(response["status"].clone()).unwrap();
        let answer = HttpAnswer::new(status, text(&response["content_type"]), body)
            .header("Set-Cookie", "lemonldap=1; path=/");
        let listener = self.listener.try_clone().unwrap();
        let server = thread::spawn(move || {
            let (stream, _) = listener.accept().unwrap();
            let request = HttpRequest::read(&stream).unwrap();
            answer.write(&stream).unwrap();
            request
        });
        let (result, sent) = (call(), server.join().unwrap());
        assert_eq!(route(&sent), route(&recorded_request(exchange)));
        assert_eq!(sent.header("accept"), Some("application/json"));
        assert_eq!(sent.header("cookie"), None);
        let needs_bearer = matches!(sent.path.as_str(), "/pam/verify" | "/pam/authorize");
        assert_eq!(
            sent.header("authorization"),
            needs_bearer.then_some("Bearer access")
        );
        (result, sent)
    }
}

/// Checks that a recorded error came out with its status and message.
fn unless_error<T>(exchange: &Value, result: Result<T, LlngError>) -> Option<T> {
    let status = &exchange["response"]["status"];
    if status == 200 {
        return Some(result.unwrap());
    }
    let error = result.err().unwrap();
    assert_eq!(json!(error.status()), *status);
    assert_eq!(error.code(), reply(exchange)["error"].as_str());
    assert!(!error.is_outage());
    None
}

fn retyped(value: Value, integers: Integers) -> Value {
    match (value, integers) {
        (Value::Object(fields), _) => {
            let fields = fields.into_iter();
            fields
                .map(|(name, value)| (name, retyped(value, integers)))
                .collect()
        }
        (Value::Number(number), Integers::Strings) => number.to_string().into(),
        (Value::String(text), Integers::Numbers) => {
            text.parse::<u64>().map_or(text.into(), Value::from)
        }
        (other, _) => other,
    }
}

fn recorded_request(exchange: &Value) -> HttpRequest {
    let request = &exchange["request"];
    let content_type = text(&request["headers"]["Content-Type"]);
    HttpRequest {
        method: text(&request["method"]).into(),
        path: text(&request["path"]).into(),
        headers: [("content-type".into(), content_type.into())].into(),
        body: text(&request["body"]).into(),
    }
}

fn route(request: &HttpRequest) -> String {
    format!("{} {}", request.method, request.path)
}

fn reply(exchange: &Value) -> Value {
    serde_json::from_str(text(&exchange["response"]["body"])).unwrap_or_default()
}

fn fingerprint(fields: &Value) -> Fingerprint {
    text(&fields["fingerprint"]).parse().unwrap()
}

fn serial(fields: &Value) -> Option<u64> {
    Some(fields["ssh_cert_serial"].as_str()?.parse().unwrap())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
